//! Compares a solution with pointwise solves of the plain program, and its multipliers with the
//! optimality conditions.

use mp_core::{Evaluator, Law, Matrices, Restriction, Solution, Status};
use mp_polytope::kernel::{self, Program, Workspace};
use nalgebra::DVector;
use rand::Rng;
use rand_chacha::ChaCha8Rng;

use crate::awkward::Awkward;

const TOLERANCE: f64 = 1e-6;

/// The status and the minimiser at `point`, with every row loosened by `slack`.
fn solve_at(plain: &Matrices, point: &DVector<f64>, slack: f64) -> (kernel::Status, DVector<f64>) {
    let limits = &plain.limits + &plain.limit_gain * point;
    let (mut matrix, mut rhs) = (Vec::new(), Vec::new());
    let sides =
        (0..limits.len()).map(|i| (i, 1.0)).chain(plain.equalities.iter().map(|&i| (i, -1.0)));
    for (i, sign) in sides {
        matrix.extend(plain.rows.row(i).iter().map(|entry| sign * entry));
        rhs.push(sign * limits[i] + slack);
    }
    let cost = &plain.cost + &plain.cost_gain * point;
    let program = match &plain.hessian {
        Some(hessian) => Program::quadratic(hessian.as_slice(), cost.as_slice()),
        None => Program::linear(cost.as_slice()),
    };
    let mut workspace = Workspace::new();
    let status = workspace.solve(&program.rows(&matrix, &rhs).tolerance(1e-13));
    (status, DVector::from_column_slice(workspace.x()))
}

struct Judge<'a> {
    case: &'a Awkward,
    solution: &'a Solution,
    evaluator: Evaluator<'a>,
}

impl Judge<'_> {
    fn check(&mut self, point: &DVector<f64>) -> Result<(), String> {
        let Awkward { plain, units } = self.case;
        let given = point.component_div(&units.parameters);
        let mut x = DVector::zeros(plain.cost.len());
        let status = self.evaluator.evaluate_into(given.as_slice(), x.as_mut_slice());
        let (x, region) = (x.component_mul(&units.variables), self.evaluator.region());
        let fault = |what: String| {
            Err(format!("at {:?}, {status} in {region:?}: {what}", point.as_slice()))
        };
        let around = self.evaluator.regions_around(given.as_slice());
        if around.len() > 1 {
            return fault(format!("regions {around:?} overlap"));
        }
        let (truth, best) = solve_at(plain, point, 0.0);
        match (status, truth) {
            (Status::Outside, _) | (_, kernel::Status::Failed) => Ok(()),
            (Status::Infeasible, kernel::Status::Infeasible) => Ok(()),
            (Status::Unbounded, kernel::Status::Unbounded) => Ok(()),
            (Status::Optimal, kernel::Status::Optimal) => {
                self.is_optimal(point, &x, &best, region).or_else(fault)
            }
            _ if self.holds_nearby(point, status) => Ok(()),
            _ => fault(format!("the truth is {truth:?}")),
        }
    }

    /// Whether `status` is true within the width of a border around `point`.
    fn holds_nearby(&self, point: &DVector<f64>, status: Status) -> bool {
        let Awkward { plain, units } = self.case;
        let band = DVector::from_column_slice(self.solution.scales())
            .component_mul(&units.parameters)
            * 4e-9;
        (0..1 << point.len()).any(|corner: usize| {
            let shift = band
                .map_with_location(|k, _, width| if corner >> k & 1 == 1 { width } else { -width });
            matches!(
                (status, solve_at(plain, &(point + shift), 1e-8).0),
                (Status::Optimal, kernel::Status::Optimal)
                    | (Status::Unbounded, kernel::Status::Unbounded)
            )
        })
    }

    fn is_optimal(
        &self,
        point: &DVector<f64>,
        x: &DVector<f64>,
        best: &DVector<f64>,
        region: Option<usize>,
    ) -> Result<(), String> {
        let Awkward { plain, units } = self.case;
        let cost = &plain.cost + &plain.cost_gain * point;
        let bend = |x: &DVector<f64>| plain.hessian.as_ref().map_or(x * 0.0, |hessian| hessian * x);
        let value = |x: &DVector<f64>| (bend(x) * 0.5 + &cost).dot(x);
        let size = 1.0 + x.amax().max(best.amax());
        let mut slacks = &plain.limits + &plain.limit_gain * point - &plain.rows * x;
        plain.equalities.iter().for_each(|&i| slacks[i] = -slacks[i].abs());
        if let Some(slack) = slacks.iter().find(|&&slack| slack < -TOLERANCE * size) {
            return Err(format!("a row is violated by {slack:e}"));
        }
        if value(x) - value(best) > TOLERANCE * (size + value(best).abs() + 1e-8 * size * size) {
            return Err(format!("the value is {}, not {}", value(x), value(best)));
        }

        let Some(Law::Affine(law)) = region.and_then(|r| self.solution.regions()[r].law()) else {
            return Err("the law is not affine".into());
        };
        let given = point.component_div(&units.parameters).push(1.0);
        let (mut gradient, mut size) = (bend(x) + &cost, size);
        let mut multipliers = Vec::new();
        for (restriction, row) in law.active().iter().zip(law.multipliers().chunks(given.len())) {
            let &Restriction::Constraint(i) = restriction else {
                unreachable!("there are no bounds")
            };
            let terms = DVector::from_column_slice(row).component_mul(&given) * units.objective
                / units.rows[i];
            gradient += plain.rows.row(i).transpose() * terms.sum();
            size += terms.sum().abs() + 1e-2 * terms.amax();
            multipliers.push((i, terms.sum()));
        }
        let is_two_sided = |i: usize| {
            let opposite =
                |j| (plain.rows.row(i).normalize() + plain.rows.row(j).normalize()).amax() < 1e-12;
            plain.equalities.contains(&i) || (0..slacks.len()).any(opposite)
        };
        for (i, multiplier) in multipliers {
            if slacks[i] > TOLERANCE * size || multiplier < -TOLERANCE * size && !is_two_sided(i) {
                return Err(format!("row {i} has slack {} and multiplier {multiplier}", slacks[i]));
            }
        }
        if gradient.amax() > TOLERANCE * size {
            return Err(format!("the Lagrangian has slope {:e}", gradient.amax()));
        }
        Ok(())
    }

    /// Looks for a hole on both sides of each border that a line from `start` in a region meets.
    fn check_borders(
        &mut self,
        start: &DVector<f64>,
        direction: &DVector<f64>,
    ) -> Result<(), String> {
        let units = &self.case.units.parameters;
        let (from, along) = (start.component_div(units), direction.component_div(units));
        let answer = self.solution.evaluate(from.as_slice()).map_err(|error| error.to_string())?;
        let Some(region) = answer.region.filter(|_| answer.status == Status::Optimal) else {
            return Ok(());
        };
        let rows = self.solution.regions()[region].cell().rows().chunks(from.len() + 1);
        let exits = rows.filter_map(|row| {
            let normal = DVector::from_column_slice(&row[..from.len()]);
            let rate = normal.dot(&along);
            (rate > 0.0).then(|| (row[from.len()] - normal.dot(&from)) / rate)
        });
        let exit = exits.fold(f64::INFINITY, f64::min);
        if (1e-3..10.0).contains(&exit) {
            for offset in [-1e-6, 1e-6, 1e-5, 1e-3] {
                self.check(&(start + direction * (exit + offset)))?;
            }
        }
        Ok(())
    }
}

/// Checks at random points, at the grid points where integer data has its borders and flat parts,
/// and next to borders.
pub(crate) fn check(
    case: &Awkward,
    solution: &Solution,
    random: &mut ChaCha8Rng,
) -> Result<(), String> {
    if !solution.is_complete() {
        return Err("the solution is incomplete".into());
    }
    let p = case.units.parameters.len();
    let mut judge = Judge { case, solution, evaluator: solution.evaluator() };
    for _ in 0..1 + 8 * p {
        let mut draw = || DVector::from_fn(p, |_, _| random.random_range(-2.0..2.0));
        let (point, direction) = (draw(), draw());
        judge.check(&point)?;
        judge.check(&point.map(f64::round))?;
        judge.check(&direction.map(|entry| 0.5 * entry.round()))?;
        judge.check(&(&point * 0.1))?;
        judge.check(&(&point * 30.0))?;
        judge.check_borders(&(point * 0.7), &direction)?;
    }
    Ok(())
}
