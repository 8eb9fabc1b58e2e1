//! Compares a solution with pointwise solves of the plain program, and its multipliers with the
//! optimality conditions.

use mp_core::{Evaluator, Law, Matrices, Restriction, Solution, Status};
use mp_polytope::Polytope;
use mp_polytope::internal::kernel::{self, Program, Workspace};
use nalgebra::DVector;
use rand::Rng;
use rand_chacha::ChaCha8Rng;

use crate::awkward::Awkward;

const TOLERANCE: f64 = 1e-6;
const MOST_CENTRES: usize = 32;

/// The status and the minimiser at `point`, with every row loosened by `slack`. If that is
/// negative, the inequalities are tightened.
fn solve_at(plain: &Matrices, point: &DVector<f64>, slack: f64) -> (kernel::Status, DVector<f64>) {
    let limits = &plain.limits + &plain.limit_gain * point;
    let (mut matrix, mut rhs) = (Vec::new(), Vec::new());
    let sides =
        (0..limits.len()).map(|i| (i, 1.0)).chain(plain.equalities.iter().map(|&i| (i, -1.0)));
    for (i, sign) in sides {
        matrix.extend(plain.rows.row(i).iter().map(|entry| sign * entry));
        rhs.push(
            sign * limits[i] + if plain.equalities.contains(&i) { slack.max(0.0) } else { slack },
        );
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
    ranges: Vec<(f64, f64)>,
    /// Whether the points are chosen so close to borders that either side may answer.
    on_borders: bool,
}

impl Judge<'_> {
    fn check(&mut self, point: &DVector<f64>) -> Result<(), String> {
        let Awkward { plain, units } = self.case;
        let mut given = point.component_div(&units.parameters);
        // Clipping puts many points on the sides of the parameter set.
        given.iter_mut().zip(&self.ranges).for_each(|(t, &(min, max))| *t = t.clamp(min, max));
        let point = &given.component_mul(&units.parameters);
        let mut x = DVector::zeros(plain.cost.len());
        let status = self.evaluator.evaluate_into(given.as_slice(), x.as_mut_slice());
        let (x, region) = (x.component_mul(&units.variables), self.evaluator.region());
        let fault = |what: String| {
            Err(format!("at {:?}, {status} in {region:?}: {what}", point.as_slice()))
        };
        let around = self.evaluator.regions_around(given.as_slice());
        let overlap = |near: DVector<f64>| {
            let near = near.component_div(&units.parameters);
            self.solution.evaluator().regions_around(near.as_slice()) == around
        };
        if around.len() > 1 && self.corners(point).all(overlap) {
            return fault(format!("regions {around:?} overlap"));
        }
        let holds_nearby =
            |claim, slack| self.corners(point).any(|near| solve_at(plain, &near, slack).0 == claim);
        let (truth, best) = solve_at(plain, point, 0.0);
        match (status, truth) {
            // The optimality conditions prove an optimum, whatever the pointwise solver says.
            (Status::Optimal, _) => {
                let best = if truth == kernel::Status::Optimal { &best } else { &x };
                self.is_optimal(point, &x, best, region).or_else(fault)
            }
            (Status::Outside, _) | (_, kernel::Status::Failed) => Ok(()),
            (Status::Infeasible, kernel::Status::Infeasible) => Ok(()),
            (Status::Unbounded, kernel::Status::Unbounded) => Ok(()),
            (Status::Unbounded, _) if holds_nearby(kernel::Status::Unbounded, 1e-8) => Ok(()),
            (Status::Infeasible, _)
                if self.on_borders
                    && holds_nearby(
                        kernel::Status::Infeasible,
                        -1e-11 * self.reach(point).amax().max(1.0),
                    ) =>
            {
                Ok(())
            }
            _ => fault(format!("the truth is {truth:?}")),
        }
    }

    /// What distances to borders are measured against near `point`.
    fn reach(&self, point: &DVector<f64>) -> DVector<f64> {
        let scales = DVector::from_column_slice(self.solution.scales());
        scales.component_mul(&self.case.units.parameters).add_scalar(point.amax())
    }

    /// The corners of a box around `point` that is as wide as a border.
    fn corners(&self, point: &DVector<f64>) -> impl Iterator<Item = DVector<f64>> {
        let band = self.reach(point) * 4e-9;
        (0..1 << point.len()).map(move |corner: usize| {
            point
                + band
                    .map_with_location(|k, _, side| if corner >> k & 1 == 1 { side } else { -side })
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
        let Some(Law::Affine(law)) = region.and_then(|r| self.solution.regions()[r].law()) else {
            return Err("the law is not affine".into());
        };
        let given = point.component_div(&units.parameters).push(1.0);
        // A steep law loses digits to the rounding of its own terms.
        let terms = law.rows().chunks(given.len()).zip(&units.variables);
        let steepest = terms.fold(0.0, |most: f64, (row, unit)| {
            most.max(unit * DVector::from_column_slice(row).component_mul(&given).amax())
        });
        let size =
            1.0 + x.amax().max(best.amax()) + 1e-2 * self.reach(point).amax() + 1e-8 * steepest;
        let mut slacks = &plain.limits + &plain.limit_gain * point - &plain.rows * x;
        plain.equalities.iter().for_each(|&i| slacks[i] = -slacks[i].abs());
        if let Some(slack) = slacks.iter().find(|&&slack| slack < -TOLERANCE * size) {
            return Err(format!("a row is violated by {slack:e}"));
        }
        if value(x) - value(best) > TOLERANCE * (size + value(best).abs() + 1e-8 * size * size) {
            return Err(format!("the value is {}, not {}", value(x), value(best)));
        }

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
        if (0.0..10.0).contains(&exit) {
            for offset in [-1e-6, -1e-10, 0.0, 1e-10, 1e-9, 1e-6, 1e-5, 1e-3] {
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
    let mut judge = Judge {
        case,
        solution,
        evaluator: solution.evaluator(),
        ranges: solution.problem().parameter_ranges().to_vec(),
        on_borders: false,
    };
    for _ in 0..1 + 8 * p {
        judge.on_borders = false;
        let mut draw = || DVector::from_fn(p, |_, _| random.random_range(-2.0..2.0));
        let (point, direction) = (draw(), draw());
        judge.check(&point)?;
        judge.check(&point.map(f64::round))?;
        judge.check(&direction.map(|entry| 0.5 * entry.round()))?;
        judge.check(&(&point * 0.1))?;
        judge.check(&(&point * 30.0))?;
        judge.on_borders = true;
        judge.check_borders(&(point * 0.7), &direction)?;
    }
    // Random points miss the thin regions, whose laws are the steepest.
    let stride = solution.regions().len() / MOST_CENTRES + 1;
    for region in solution.regions().iter().step_by(stride).filter(|_| p > 0) {
        let hull = Polytope::from_cell(p, region.cell()).and_then(|cell| cell.affine_hull());
        if let Ok(Some(hull)) = hull {
            let centre =
                DVector::from_row_slice(hull.origin()).component_mul(&case.units.parameters);
            judge.check(&centre)?;
            judge.check_borders(
                &centre,
                &DVector::from_fn(p, |_, _| random.random_range(-2.0..2.0)),
            )?;
        }
    }
    Ok(())
}
