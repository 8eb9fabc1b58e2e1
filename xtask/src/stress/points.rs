//! Parameter values at which a solution is most likely to be wrong.

use mp_algebra::{Rational, decimal, to_f64};
use mp_core::Solution;
use rand::Rng;
use rand::seq::IndexedRandom;

use crate::families::seeded;

/// Into how many steps a range is divided. The coarse lattices meet ties, corners and poles.
const STEPS: [u32; 6] = [1, 2, 4, 8, 20, 997];
const LATTICE_POINTS: usize = 24;
const BORDERS: usize = 6;

/// Short decimals on lattices, and pairs on both sides of a border after so many `halvings`.
pub(super) fn awkward(solution: &Solution, seed: u64, halvings: usize) -> Vec<Vec<f64>> {
    let (random, parameters) = (&mut seeded(!seed), solution.problem().parameters());
    if parameters.is_empty() {
        return vec![Vec::new()];
    }
    let mut points: Vec<Vec<f64>> = Vec::new();
    for _ in 0..LATTICE_POINTS {
        let steps = *STEPS.choose(random).unwrap_or(&1);
        let place = |parameter: &mp_core::Parameter| {
            let low = decimal(parameter.min()).unwrap_or(Rational::from(-2));
            let high = decimal(parameter.max()).unwrap_or(&low * Rational::from(-3));
            let share = Rational::from(random.random_range(0..=steps)) / Rational::from(steps);
            to_f64(&(&low + (high - &low) * share))
        };
        points.push(parameters.iter().map(place).collect());
    }
    let region = |point: &[f64]| solution.evaluate(point).ok().and_then(|answer| answer.region);
    let apart = points.windows(2).filter(|pair| region(&pair[0]) != region(&pair[1]));
    let mut borders: Vec<Vec<f64>> = apart.take(BORDERS).flatten().cloned().collect();
    for pair in borders.chunks_exact_mut(2) {
        let first = region(&pair[0]);
        for _ in 0..halvings {
            let middle: Vec<f64> =
                pair[0].iter().zip(&pair[1]).map(|(a, b)| a.midpoint(*b)).collect();
            let side = usize::from(region(&middle) != first);
            pair[side] = middle;
        }
    }
    points.extend(borders);
    points
}

#[cfg(test)]
mod tests {
    use mp_core::{Expr, Problem, Solution};

    use crate::stress::{grid, lemke};

    /// The solution for a cost with one `tilt`, and the same regions under the opposite tilt.
    fn right_and_wrong(cost: fn(&Expr, &Expr) -> Expr) -> [Solution; 2] {
        let problem = |tilt: f64| {
            let mut model = Problem::builder();
            let (x, t) = (model.variable("x", -1.0..=1.0), model.parameter("t", 1.0..=2.0));
            model.minimize(cost(&x, &t) + tilt * x).build().unwrap()
        };
        let right = mp_solve::Solver::new().solve(&problem(0.5)).unwrap();
        let wrong = Solution::builder(&problem(-0.5), right.method(), right.guarantee());
        let wrong = wrong.tolerances(1e-3, 1e-3).regions(right.regions().to_vec());
        [right, wrong.build().unwrap()]
    }

    #[test]
    fn both_references_tell_a_wrong_law_from_a_right_one() {
        let exact = right_and_wrong(|x, t| t * x.pow(2));
        assert_eq!(exact.map(|solution| lemke::compare(&solution, 0).is_ok()), [true, false]);
        let certified = right_and_wrong(|x, t| -t * x.pow(4));
        assert_eq!(certified.map(|solution| grid::compare(&solution, 0).is_ok()), [true, false]);
    }
}
