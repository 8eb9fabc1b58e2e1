//! A reference for programs in a few bounded variables that owes nothing to branch-and-bound: a
//! dense grid, and local solves from its best points and from others all over the box.
//!
//! Each point that it finds is checked by evaluation, so it can miss a fault but not invent one.

use mp_backends::Embedded;
use mp_core::{CompiledProblem, NlpSolver, Polynomial, Problem, Solution, Status};

use super::points;

const GRID_POINTS: f64 = 2500.0;
/// The local solves that start from the best points of the grid, and from any.
const BEST_STARTS: usize = 3;
const SPREAD_STARTS: usize = 9;
/// Shares of a function's size: by which a witness may violate it, and which are lost in rounding.
const FEASIBLE: f64 = 1e-12;
const ROUNDING: f64 = 1e-7;
/// Borders are approached this often by halves, which stays outside the band that both sides share.
const HALVINGS: usize = 20;

/// Checks the guarantee of `solution`, and gives the number of points compared or what is wrong.
pub(super) fn compare(solution: &Solution, seed: u64) -> Result<usize, String> {
    let problem = solution.problem();
    let (compiled, grid) = (CompiledProblem::new(problem), grid(problem));
    let mut compared = 0;
    for at in points::awkward(solution, seed, HALVINGS) {
        let answer = solution.evaluate(&at).map_err(|error| error.to_string())?;
        if matches!(answer.status, Status::Outside | Status::Unresolved) {
            continue;
        }
        let slice = Slice::new(problem, &compiled, &at, &grid);
        let (tolerance, feasibility) = solution.tolerances().unwrap_or_default();
        let mut claimed = f64::INFINITY;
        if answer.status == Status::Optimal {
            claimed =
                slice.cost_of(&answer.x, feasibility).map_err(|why| format!("at {at:?}, {why}"))?;
        }
        if let Some((cost, x)) = slice.best(&grid)
            && cost + tolerance + ROUNDING * slice.sizes[0] < claimed
        {
            return Err(format!(
                "at {at:?}, the cost is given as {claimed}, but {x:?} costs {cost}"
            ));
        }
        compared += 1;
    }
    Ok(compared)
}

fn grid(problem: &Problem) -> Vec<Vec<f64>> {
    let steps = 2 * (0.5 * GRID_POINTS.powf(1.0 / problem.variables().len() as f64)) as u32;
    problem.variables().iter().fold(vec![Vec::new()], |points, variable| {
        let (min, max) = (variable.min(), variable.max());
        let values =
            (0..=steps).map(|k| max.min(min + (max - min) * f64::from(k) / f64::from(steps)));
        values.flat_map(|x| points.iter().map(move |point| [&point[..], &[x]].concat())).collect()
    })
}

/// The problem at one parameter value.
struct Slice<'a> {
    problem: &'a Problem,
    compiled: &'a CompiledProblem,
    at: &'a [f64],
    /// The cost and the violations at each point of the grid, and the largest size of each.
    table: Vec<f64>,
    sizes: Vec<f64>,
}

impl<'a> Slice<'a> {
    fn new(
        problem: &'a Problem,
        compiled: &'a CompiledProblem,
        at: &'a [f64],
        grid: &[Vec<f64>],
    ) -> Self {
        let count = 1 + problem.constraints().len();
        let mut slice =
            Self { problem, compiled, at, table: Vec::new(), sizes: vec![1e-300; count] };
        slice.table = slice.values(grid);
        for (k, value) in slice.table.iter().enumerate().filter(|(_, value)| value.is_finite()) {
            slice.sizes[k % count] = slice.sizes[k % count].max(value.abs());
        }
        slice
    }

    fn values(&self, points: &[Vec<f64>]) -> Vec<f64> {
        let (mut tape, mut values) = (self.compiled.tape().point(), Vec::new());
        for x in points {
            tape.set(x, self.at);
            values.push(tape.value(0));
            for (i, constraint) in self.problem.constraints().iter().enumerate() {
                let residual = tape.value(i + 1);
                values.push(if constraint.is_equality() { residual.abs() } else { residual });
            }
        }
        values
    }

    /// The cost of an answer, if that keeps the bounds and the constraints as it must.
    fn cost_of(&self, x: &[f64], feasibility: f64) -> Result<f64, String> {
        let (values, variables) = (self.values(&[x.to_vec()]), self.problem.variables());
        if !values.iter().all(|value| value.is_finite()) {
            return Err(format!("a function is undefined at {x:?}"));
        }
        if !variables.iter().zip(x).all(|(v, x)| (v.min()..=v.max()).contains(x)) {
            return Err(format!("{x:?} is out of bounds"));
        }
        let constraints = self.problem.constraints();
        let rows = constraints.iter().map(|c| Polynomial::from_expr(&c.residual(), x.len(), 1));
        let ranges = self.problem.parameter_ranges();
        let reaches = variables.iter().map(|v| (v.min(), v.max())).chain(ranges);
        let reaches: Vec<f64> = reaches.map(|(min, max)| max.max(-min)).chain([1.0]).collect();
        for (i, row) in rows.enumerate() {
            let allowed = match row.and_then(|row| row.as_affine(reaches.len() - 1)) {
                Some(row) => {
                    ROUNDING * row.iter().zip(&reaches).map(|(a, r)| a.abs() * r).sum::<f64>()
                }
                None => feasibility + ROUNDING * self.sizes[i + 1],
            };
            if values[i + 1] > allowed {
                return Err(format!("{x:?} violates constraint {} by {}", i + 1, values[i + 1]));
            }
        }
        Ok(values[0])
    }

    /// The largest violation among `values`, against its size.
    fn violation(&self, values: &[f64]) -> f64 {
        let shares = values.iter().zip(&self.sizes).skip(1).map(|(value, size)| value / size);
        if values.iter().any(|v| v.is_nan()) { f64::INFINITY } else { shares.fold(0.0, f64::max) }
    }

    /// The best feasible point that is found, after its cost.
    fn best(&self, grid: &[Vec<f64>]) -> Option<(f64, Vec<f64>)> {
        let width = self.sizes.len();
        let merit = |values: &[f64]| values[0] / self.sizes[0] + 3.0 * self.violation(values);
        let mut ranked: Vec<_> = self.table.chunks_exact(width).map(merit).zip(grid).collect();
        ranked.retain(|(merit, _)| merit.is_finite());
        ranked.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let best = ranked.iter().take(BEST_STARTS).map(|(_, x)| *x);
        let spread = (1..=SPREAD_STARTS).map(|k| &grid[k * 1013 % grid.len()]);
        let descend = |start: &Vec<f64>| {
            Some(Embedded.solve_nlp(&mut self.compiled.at(self.at), start, None).optimum()?.x)
        };
        let optima: Vec<Vec<f64>> = best.chain(spread).filter_map(descend).collect();
        let values = self.values(&optima);
        let all =
            values.chunks_exact(width).zip(&optima).chain(self.table.chunks_exact(width).zip(grid));
        let feasible = all.filter(|(values, _)| self.violation(values) <= FEASIBLE);
        feasible.min_by(|a, b| a.0[0].total_cmp(&b.0[0])).map(|(values, x)| (values[0], x.clone()))
    }
}
