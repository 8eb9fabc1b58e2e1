//! Lower bounds from a linear relaxation, made safe through its multipliers (Neumaier and
//! Shcherbina, 2004).
//!
//! For any λ ≥ 0, cᵀz ≥ −λᵀb + min (c + Aᵀλ)ᵀz over the box. So a solver that is inaccurate, or
//! wrong, only weakens the bound.

use mp_convexify::Interval;
use mp_convexify::internal::Factorable;
use mp_core::LinearProgram;
use mp_polytope::internal::kernel::{Program, Status, Workspace};

use super::cut_by_slope;
use super::simplex::{DualSimplex, End};

/// The relative error of the rows' entries and of the sums over them.
const ROUNDING: f64 = 2e-14;
/// The reduced cost of an unbounded column is zero if it is this small against its terms.
const CANCELLED: f64 = 1e-10;
/// The longest unit of a column, in multiples of its distance from zero or of one.
const LONGEST_UNIT: f64 = 1e5;
/// A bound found by optimisation is moved out by this share, which covers [`CANCELLED`].
const PADDING: f64 = 1e-7;

/// What a relaxation says of a box.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Bound {
    /// The cost is at least this, which is ∞ if nothing is feasible.
    AtLeast(f64),
    /// The relaxed cost falls without end along this input.
    Falls(usize),
    Unknown,
}

#[derive(Default)]
pub(super) struct Bounder {
    pub(super) program: LinearProgram,
    /// The minimiser and the multipliers of the last relaxation that had one.
    pub(super) point: Vec<f64>,
    pub(super) multipliers: Vec<f64>,
    reduced_costs: Vec<f64>,
    sizes: Vec<f64>,
    /// The program in the columns (z − origin)/unit.
    scaled: LinearProgram,
    origins: Vec<f64>,
    units: Vec<f64>,
    simplex: DualSimplex,
    workspace: Workspace,
}

impl Bounder {
    /// Bounds the cost on tightened `ranges`, of which the first `inputs` belong to inputs.
    pub(super) fn bound(
        &mut self,
        factorable: &Factorable,
        ranges: &[Interval],
        near: &[f64],
        cutoff: f64,
        inputs: usize,
    ) -> Bound {
        let constant = factorable.relax(ranges, near, &mut self.program);
        self.solve(constant, cutoff, inputs)
    }

    /// Shrinks the `inputs` to where the last bound, `least`, does not rise above `cutoff`.
    pub(super) fn cut_by_reduced_costs(&self, least: f64, cutoff: f64, inputs: &mut [Interval]) {
        for ((range, &cost), size) in inputs.iter_mut().zip(&self.reduced_costs).zip(&self.sizes) {
            let slope = (cost.abs() - ROUNDING * size).max(0.0).copysign(cost);
            *range = cut_by_slope(*range, slope, cutoff - least);
        }
    }

    /// Shrinks the `chosen` inputs to their extent on the relaxation with a cost up to `cutoff`.
    /// Gives false if that is empty.
    pub(super) fn squeeze(
        &mut self,
        factorable: &Factorable,
        ranges: &mut [Interval],
        chosen: &[usize],
        cutoff: f64,
    ) -> bool {
        let constant = factorable.relax(ranges, &[], &mut self.program);
        let (cost, limit) = (self.program.cost.clone(), cutoff - constant);
        if limit.is_finite() {
            self.program.at_most(&cost, limit + ROUNDING * (cutoff.abs() + constant.abs()));
        }
        for (&input, sign) in chosen.iter().flat_map(|input| [(input, 1.0), (input, -1.0)]) {
            self.program.cost.fill(0.0);
            self.program.cost[input] = sign;
            let Bound::AtLeast(least) = self.solve(0.0, f64::INFINITY, 0) else { continue };
            let side = Interval::new(least - PADDING * least.abs(), f64::INFINITY) * sign;
            ranges[input] = ranges[input].intersection(side);
            if least == f64::INFINITY || ranges[input].is_empty() {
                return false;
            }
        }
        true
    }

    fn solve(&mut self, constant: f64, cutoff: f64, inputs: usize) -> Bound {
        self.scale();
        let shift: f64 = self.program.cost.iter().zip(&self.origins).map(|(c, z)| c * z).sum();
        // The margin keeps rounding from taking a bound that ended early back below the cutoff.
        let end = self
            .simplex
            .solve(&self.scaled, cutoff + 1e-3 * cutoff.abs().min(1.0) - constant - shift);
        self.multipliers.clone_from(&self.simplex.multipliers);
        match end {
            End::Solved => {
                self.point.clone_from(&self.simplex.point);
                self.conclude(constant)
            }
            End::Infeasible if self.dual_value(0.0) > 0.0 => Bound::AtLeast(f64::INFINITY),
            _ => self.solve_by_kernel(constant, inputs),
        }
    }

    /// Takes the point back to the program's own units, and gives the bound of the multipliers.
    fn conclude(&mut self, constant: f64) -> Bound {
        let columns = self.point.iter_mut().zip(&self.units).zip(&self.origins);
        columns.for_each(|((z, unit), origin)| *z = origin + unit * *z);
        let least = constant - ROUNDING * constant.abs() + self.dual_value(1.0);
        match self.point.iter().all(|z| z.is_finite()) && least < f64::INFINITY {
            true => Bound::AtLeast(least),
            false => Bound::Unknown,
        }
    }

    /// The slower and sturdier way, which also takes unbounded columns.
    fn solve_by_kernel(&mut self, constant: f64, inputs: usize) -> Bound {
        let LinearProgram { cost, rows, limits, lower, upper, .. } = &self.scaled;
        let equalities = self.program.equalities.iter().take_while(|is| **is).count();
        let program =
            Program::linear(cost).rows(rows, limits).equalities(equalities).bounds(lower, upper);
        let status = self.workspace.solve(&program);
        self.workspace.multipliers().clone_into(&mut self.multipliers);
        match status {
            Status::Optimal => {
                self.workspace.x().clone_into(&mut self.point);
                self.conclude(constant)
            }
            Status::Infeasible => match self.dual_value(0.0) > 0.0 {
                true => Bound::AtLeast(f64::INFINITY),
                false => Bound::Unknown,
            },
            Status::Unbounded => {
                let ray = self.workspace.ray();
                let open = (0..inputs).filter(|&j| (upper[j] - lower[j]).is_infinite());
                let steepest = open.max_by(|&a, &b| ray[a].abs().total_cmp(&ray[b].abs()));
                steepest.filter(|&j| ray[j].abs() > CANCELLED).map_or(Bound::Unknown, Bound::Falls)
            }
            Status::Failed => Bound::Unknown,
        }
    }

    fn scale(&mut self) {
        let (program, scaled) = (&self.program, &mut self.scaled);
        self.origins.clear();
        self.units.clear();
        scaled.cost.clone_from(&program.cost);
        scaled.rows.clone_from(&program.rows);
        scaled.limits.clone_from(&program.limits);
        scaled.equalities.clone_from(&program.equalities);
        scaled.lower.clone_from(&program.lower);
        scaled.upper.clone_from(&program.upper);
        for j in 0..program.cost.len() {
            let (low, high) = (program.lower[j], program.upper[j]);
            let origin = low.max(0.0).min(high);
            let size = origin.abs().max(1.0);
            let unit = if (high - low).is_finite() { high - low } else { size };
            let unit = unit.min(LONGEST_UNIT * size);
            let end = |end: f64| if unit > 0.0 { (end - origin) / unit } else { 0.0 };
            (scaled.lower[j], scaled.upper[j]) = (end(low), end(high));
            scaled.cost[j] *= unit;
            self.origins.push(origin);
            self.units.push(unit);
        }
        let rows = scaled.rows.chunks_exact_mut(self.units.len().max(1));
        for (row, limit) in rows.zip(&mut scaled.limits) {
            let mut moves = false;
            for (j, entry) in row.iter_mut().enumerate() {
                *limit -= *entry * self.origins[j];
                *entry *= self.units[j];
                moves |= *entry != 0.0;
            }
            // Intervals have judged a row of fixed columns, and rounding must not overrule them.
            *limit = if moves { *limit } else { 0.0 };
        }
    }

    /// −λᵀb + min (`weight`·c + Aᵀλ)ᵀz, rounded down.
    fn dual_value(&mut self, weight: f64) -> f64 {
        let program = &self.program;
        self.reduced_costs.clear();
        self.reduced_costs.extend(program.cost.iter().map(|cost| weight * cost));
        self.sizes.clear();
        self.sizes.extend(self.reduced_costs.iter().map(|cost| cost.abs()));
        let mut value = 0.0;
        for (i, row) in program.rows.chunks_exact(self.sizes.len().max(1)).enumerate() {
            let multiplier = self.multipliers[i];
            if multiplier > 0.0 || (multiplier < 0.0 && program.equalities[i]) {
                let charge = multiplier * program.limits[i];
                value -= charge + ROUNDING * charge.abs();
                for (j, entry) in row.iter().enumerate() {
                    self.reduced_costs[j] += multiplier * entry;
                    self.sizes[j] += (multiplier * entry).abs();
                }
            }
        }
        for (j, (&cost, &size)) in self.reduced_costs.iter().zip(&self.sizes).enumerate() {
            let range = Interval::new(program.lower[j], program.upper[j]);
            let error = ROUNDING * size;
            value += match (Interval::new(cost - error, cost + error) * range).lower() {
                f64::NEG_INFINITY if cost.abs() <= CANCELLED * size => {
                    -(cost.abs() + error) * self.origins[j].abs()
                }
                least => least,
            };
        }
        if self.sizes.iter().all(|size| size.is_finite()) { value } else { f64::NEG_INFINITY }
    }
}
