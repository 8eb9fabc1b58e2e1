use mp_approx::{BasmLem, Simplex};
use mp_backends::Embedded;
use mp_core::{Context, Expr, ParametricSolver, Problem, Settings, Status, Stop};

use crate::{projection, solve};

#[test]
fn bad_input_gets_an_error_that_names_the_cause() {
    let message = |largest: f64, cost: fn(&Expr, &Expr) -> Expr| {
        let mut model = Problem::builder();
        let (x, t) = (model.variable("x", -1.0..), model.parameter("price", -1.0..=largest));
        solve(&Simplex::new(), &model.minimize(cost(&x, &t)).build().unwrap(), 1e-3)
            .unwrap_err()
            .to_string()
    };
    for (message, cause) in [
        (message(f64::INFINITY, |x, t| (x - t).pow(4)), "`price` is unbounded"),
        (message(1.0, |x, t| (x - t.sqrt()).pow(4)), "`sqrt(price)` is undefined at price = -1"),
        (message(1.3, |x, t| (x - 1 / t).pow(4)), "`1/price` is undefined"),
        (message(1.0, |x, _| x - x.log()), "`log(x)` is undefined at x = -"),
        (message(1.0, |x, t| t * x.pow(2)), "not known to be convex"),
        (message(1.0, |x, t| t * x), "unbounded at price = -1"),
        (BasmLem::new(0.0).unwrap_err().to_string(), "Hessian bound"),
    ] {
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn a_limit_leaves_the_rest_unresolved() {
    let settings = Settings::default().with_max_regions(20).unwrap();
    let solution =
        Simplex::new().solve(&projection().0, &Context::new(&Embedded, settings)).unwrap();
    assert_eq!((solution.stop(), solution.region_count()), (Some(Stop::RegionLimit), 20));
    let statuses =
        (0..=30).map(|k| solution.evaluate(&[0.1 * f64::from(k) - 1.0, 1.0]).unwrap().status);
    let statuses: Vec<_> = statuses.collect();
    assert!(statuses.contains(&Status::Unresolved) && !statuses.contains(&Status::Infeasible));
}

#[test]
fn the_regions_do_not_depend_on_the_threads() {
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| solve(&Simplex::new(), &projection().0, 3e-3).unwrap())
    });
    assert!(one.regions().len() > 100 && one.regions() == three.regions());
}
