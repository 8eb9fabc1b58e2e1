//! A limit leaves a partial solution that says nothing wrong.

use std::time::Duration;

use mp_core::{Context, Expr, ParametricSolver, Problem, Settings, Status, Stop};
use mp_lp::Symbolic;

use crate::random::Instance;
use crate::{solve, solve_with, status};

#[test]
fn the_region_limit_keeps_right_regions() {
    let problem = Instance::generic(1, 5, 6, 2).problem();
    let whole = solve(&problem);
    let part = solve_with(&problem, Settings::default().with_max_regions(2).unwrap()).unwrap();
    assert!(whole.region_count() > 2 && part.region_count() == 2);
    assert_eq!((part.stop(), part.is_complete()), (Some(Stop::RegionLimit), false));
    let mut answered = 0;
    for point in (0..400).map(|k| [f64::from(k % 20) / 5.0 - 1.91, f64::from(k / 20) / 5.0 - 1.93])
    {
        if status(&part, &point) != Status::Unresolved {
            assert_eq!(part.evaluate(&point).unwrap().x, whole.evaluate(&point).unwrap().x);
            answered += 1;
        }
    }
    assert!((1..400).contains(&answered));
}

#[test]
fn the_time_limit_leaves_the_rest_unresolved() {
    let settings = Settings::default().with_time_limit(Duration::ZERO);
    let solution = solve_with(&Instance::generic(1, 5, 6, 2).problem(), settings).unwrap();
    assert_eq!(
        (solution.stop(), status(&solution, &[0.0, 0.0])),
        (Some(Stop::TimeLimit), Status::Unresolved)
    );
}

#[test]
fn a_tableau_too_large_for_memory_is_not_built() {
    let mut model = Problem::builder();
    let t = &model.parameter("t", 1.0..=2.0);
    let x: Vec<_> = (0..10_000).map(|k| model.variable(format!("x{k}"), 0.0..=1.0)).collect();
    let problem = model.maximize(t * x.into_iter().sum::<Expr>()).build().unwrap();
    assert_eq!(solve_with(&problem, Settings::default()).unwrap().stop(), Some(Stop::SizeLimit));
}

#[test]
fn the_thread_count_changes_nothing() {
    let problem = Instance::generic(2, 5, 6, 2).problem();
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| solve(&problem))
    });
    assert_eq!(one.regions(), three.regions());
}

#[test]
fn a_coefficient_of_thousands_of_digits_is_refused() {
    let mut model = Problem::builder();
    let (x, t) = (model.variable("x", 0.0..), model.parameter("t", 1.0..=2.0));
    model.minimize((2..20_000).map(|k| &x / k).sum::<Expr>()).subject_to((t * x).at_least(1));
    let context = Context::new(&mp_backends::Embedded, Settings::default());
    let refusal = Symbolic::new().solve(&model.build().unwrap(), &context).unwrap_err();
    assert!(refusal.to_string().contains("too large"), "{refusal}");
}
