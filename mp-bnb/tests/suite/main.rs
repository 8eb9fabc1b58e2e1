//! Tests against enumeration, pointwise minima and closed forms.

mod awkward;
mod enumeration;
mod envelope;
mod merge;
mod relaxation;

use mp_backends::Embedded;
use mp_core::{Context, ParametricSolver, Problem, Settings, Solution};
use rand::{Rng, SeedableRng};

type Random = rand_chacha::ChaCha8Rng;

fn seeded(seed: u64) -> Random {
    Random::seed_from_u64(seed)
}

fn within(tolerance: f64) -> Settings {
    Settings::default().with_tolerance(tolerance).unwrap()
}

fn solve(method: &dyn ParametricSolver, problem: &Problem, settings: Settings) -> Solution {
    method.solve(problem, &Context::new(&Embedded, settings)).unwrap()
}

/// Random points of the parameters' box. Every other one is on a grid of halves, where problems
/// with small whole numbers have their borders.
fn points(problem: &Problem, count: usize, random: &mut Random) -> Vec<Vec<f64>> {
    let mut point = |k: usize| {
        let coordinate = |t: &mp_core::Parameter| {
            let value: f64 = random.random_range(t.min().max(-9.0)..=t.max().min(9.0));
            if k.is_multiple_of(2) {
                value
            } else {
                ((2.0 * value).round() / 2.0).clamp(t.min(), t.max())
            }
        };
        problem.parameters().iter().map(coordinate).collect()
    };
    (0..count).map(&mut point).collect()
}

/// The largest violation of a constraint.
fn violation(problem: &Problem, x: &[f64], point: &[f64]) -> f64 {
    let broken = |constraint: &mp_core::Constraint| {
        let residual = constraint.residual().eval(x, point);
        if constraint.is_equality() { residual.abs() } else { residual }
    };
    problem.constraints().iter().map(broken).fold(0.0, f64::max)
}

fn assert_no_overlap(solution: &Solution, point: &[f64]) {
    let around = solution.evaluator().regions_around(point);
    let full = around.iter().filter(|&&k| !solution.regions()[k].is_thin()).count();
    assert!(full <= 1, "the regions {around:?} overlap at {point:?}");
}
