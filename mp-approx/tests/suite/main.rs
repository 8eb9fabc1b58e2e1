//! The methods against closed forms.

mod awkward;
mod limits;
mod published;
mod singular;

use mp_backends::Embedded;
use mp_core::{
    Context, Guarantee, ParametricSolver, Problem, ProblemBuilder, Result, Settings, Solution,
    Status,
};
use rand::{Rng, SeedableRng};

fn solve(method: &dyn ParametricSolver, problem: &Problem, tolerance: f64) -> Result<Solution> {
    let settings = Settings::default().with_tolerance(tolerance)?.with_max_regions(50_000)?;
    method.solve(problem, &Context::new(&Embedded, settings))
}

fn solved(model: &ProblemBuilder, tolerance: f64) -> Solution {
    solve(&mp_approx::Simplex::new(), &model.build().unwrap(), tolerance).unwrap()
}

/// Checks the guarantee against the optimal cost, which is `None` where nothing is feasible, and
/// gives the largest violation. A third of the coordinates lie on the border of their range.
fn check(solution: &Solution, optimum: impl Fn(&[f64]) -> Option<f64>) -> f64 {
    assert!(solution.is_complete(), "{:?}", solution.notes());
    assert_eq!(solution.guarantee(), Guarantee::Certified);
    let (problem, (tolerance, feasibility)) = (solution.problem(), solution.tolerances().unwrap());
    let (mut random, mut largest, mut checked) =
        (rand_chacha::ChaCha8Rng::seed_from_u64(0), 0.0f64, 0);
    for _ in 0..400 {
        let coordinate = |(min, max): (f64, f64)| {
            min + (max - min) * random.random_range(-0.25..1.25f64).clamp(0.0, 1.0)
        };
        let point: Vec<_> = problem.parameter_ranges().into_iter().map(coordinate).collect();
        let answer = solution.evaluate(&point).unwrap();
        checked += usize::from(answer.status != Status::Outside);
        match answer.status {
            Status::Outside => {}
            Status::Infeasible => assert_eq!(optimum(&point), None, "at {point:?}"),
            status => {
                assert_eq!(status, Status::Optimal);
                let cost = problem.cost().eval(&answer.x, &point);
                assert!(
                    optimum(&point).is_none_or(|best| cost <= best + tolerance),
                    "at {point:?}"
                );
                for constraint in problem.constraints() {
                    let residual = constraint.residual().eval(&answer.x, &point);
                    largest = largest.max(if constraint.is_equality() {
                        residual.abs()
                    } else {
                        residual
                    });
                }
            }
        }
    }
    assert!(checked > 10 && largest <= feasibility, "{checked} points, violation {largest}");
    largest
}

/// The point of the unit disc nearest to θ, which is jointly convex.
fn projection() -> (Problem, impl Fn(&[f64]) -> Option<f64>) {
    let mut model = Problem::builder();
    let [x, y] = ["x", "y"].map(|name| model.variable(name, ..));
    let [s, t] = ["s", "t"].map(|name| model.parameter(name, -1.0..=2.0));
    model.minimize((&x - s).pow(2) + (&y - t).pow(2)).subject_to((x.pow(2) + y.pow(2)).at_most(1));
    (model.build().unwrap(), |t: &[f64]| Some((t[0].hypot(t[1]) - 1.0).max(0.0).powi(2)))
}
