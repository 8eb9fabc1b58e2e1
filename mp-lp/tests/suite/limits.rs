//! Limits, cancellation and threads.

use std::time::Duration;

use mp_backends::Embedded;
use mp_core::{
    Cancellation, Context, Expr, ParametricSolver, Problem, Progress, Settings, Status, Stop,
};
use mp_lp::ActiveSet;

use crate::{context, solve, status};

/// Projection on a cube in six dimensions with one corner cut off: some hundreds of regions.
fn cube() -> Problem {
    let mut model = Problem::builder();
    let x: Vec<Expr> = (0..6).map(|k| model.variable(format!("x{k}"), -1.0..=1.0)).collect();
    let mut term =
        |(k, x): (usize, &Expr)| (x - model.parameter(format!("t{k}"), -2.0..=2.0)).pow(2);
    let objective: Expr = x.iter().enumerate().map(&mut term).sum();
    model.subject_to(x.into_iter().sum::<Expr>().at_most(2)).minimize(objective).build().unwrap()
}

#[test]
fn the_thread_count_changes_nothing() {
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| solve(&cube()))
    });
    assert!(one.region_count() > 700 && one == three);
}

#[test]
fn a_region_limit_keeps_the_first_regions_and_leaves_the_rest_unresolved() {
    let context = Context::new(&Embedded, Settings::default().with_max_regions(50).unwrap());
    let partial = ActiveSet::new().solve(&cube(), &context).unwrap();
    assert_eq!(partial.stop(), Some(Stop::RegionLimit));
    assert_eq!(partial.regions(), &solve(&cube()).regions()[..50]);
    assert_eq!(status(&partial, &[-2.0; 6]), Status::Unresolved);
}

#[test]
fn cancelling_keeps_what_was_found() {
    let cancellation = Cancellation::default();
    let switch = cancellation.clone();
    let observer = move |progress: Progress| {
        if progress.regions >= 20 {
            switch.cancel();
        }
    };
    let context = context().with_cancellation(cancellation).with_observer(&observer);
    let partial = ActiveSet::new().solve(&cube(), &context).unwrap();
    assert_eq!((partial.stop(), partial.is_complete()), (Some(Stop::Cancelled), false));
    assert!((20..700).contains(&partial.region_count()));
}

#[test]
fn no_time_at_all_resolves_nothing() {
    let context = Context::new(&Embedded, Settings::default().with_time_limit(Duration::ZERO));
    let partial = ActiveSet::new().solve(&cube(), &context).unwrap();
    assert_eq!(partial.stop(), Some(Stop::TimeLimit));
    assert_eq!(status(&partial, &[0.0; 6]), Status::Unresolved);
}
