//! Telling the margins that are zero from those that are small.
//!
//! Degeneracy makes margins vanish identically, and rounding turns them into random half-spaces. A
//! margin counts as zero if that changes b or c by no more than rounding might have. A small one
//! that does not is real, and calls for doubled precision, so that neighbours agree on its border.

use super::Basis;
use super::pivot::curvature_along;
use crate::active_set::reduced::{Curvature, Reduced, RowSet};
use crate::active_set::table::{add_scaled, larger, largest, length, smaller};

/// The relative error of the data after presolve, which nearly dependent active rows magnify.
const DATA_ERROR: f64 = 4e-15;
/// A margin's slope or constant below that share of the data behind it is zero, within these limits.
const NEGLIGIBLE: [f64; 2] = [1e-12, 1e-9];
/// The size of the laws moves that threshold, but by no more than this factor either way.
const STEEPNESS: f64 = 100.0;
/// If rounding may move a border further than this, margins are recomputed in doubled precision.
const BORDER_ERROR: f64 = 1e-10;

/// Below this curvature, even a tiny multiplier holds z back by a distance that matters.
const WEAK_CURVATURE: f64 = 1e-3;

/// The largest slope of some affine functions, and their largest coefficient of any kind.
#[derive(Clone, Copy, Default)]
struct Size {
    slope: f64,
    whole: f64,
}

impl Size {
    fn of<'a>(functions: impl Iterator<Item = &'a [f64]>, p: usize) -> Self {
        let (slope, constant) = functions.fold((0.0, 0.0), |(slope, constant), function| {
            (larger(largest(&function[..p]), slope), larger(function[p].abs(), constant))
        });
        Self { slope, whole: larger(slope, constant) }
    }

    fn merged(self, other: Self, merge: impl Fn(f64, f64) -> f64) -> Self {
        Self { slope: merge(self.slope, other.slope), whole: merge(self.whole, other.whole) }
    }
}

/// For one kind of margin, the size of the data behind it and of its rounding errors.
#[derive(Clone, Copy)]
struct Yardstick {
    data: Size,
    error: Size,
}

impl Basis {
    /// Sets negligible margins to zero. Returns whether working precision was enough for all.
    #[inline(always)]
    pub(super) fn settle_zeros(&mut self, program: &Reduced, set: &RowSet) -> bool {
        let p = program.parameters();
        let (slacks, multipliers) = self.yardsticks(program, set);
        let mut accurate = f64::EPSILON * self.system.condition <= BORDER_ERROR;
        let mut position = 0;
        self.steepness.clear();
        for i in 0..program.constraints() {
            let is_active = self.system.active.get(position) == Some(&i);
            let (Yardstick { data, error }, sensitivity) = if is_active {
                position += 1;
                (multipliers, self.system.rows.sensitivities[position - 1])
            } else {
                (slacks, self.system.row_condition)
            };
            let mut share = (DATA_ERROR * sensitivity).clamp(NEGLIGIBLE[0], NEGLIGIBLE[1]);
            let mut steepness = length(&self.margins[i][..p]);
            if is_active && steepness <= share * data.slope {
                share *= self.stiffness(program, i);
            }
            let margin = &mut self.margins[i][..=p];
            if steepness <= share * data.slope {
                margin[..p].fill(0.0);
                steepness = 0.0;
                if margin[p].abs() <= share * data.whole {
                    margin[p] = 0.0;
                }
            }
            let magnitude = larger(steepness, margin[p].abs());
            // A border beyond all parameter values need not be placed well.
            let is_remote = steepness == 0.0 || magnitude > 2.0 * steepness * program.radius;
            accurate &= (magnitude == 0.0) | (error.whole <= BORDER_ERROR * magnitude);
            accurate &= is_remote | (error.slope <= BORDER_ERROR * steepness);
            self.steepness.push(steepness);
        }
        accurate
    }

    /// For slacks, and for multipliers.
    #[inline(always)]
    fn yardsticks(&mut self, program: &Reduced, set: &RowSet) -> (Yardstick, Yardstick) {
        let (p, k) = (program.parameters(), self.system.active.len());
        let solution = Size::of(self.variables.rows(), p);
        let cost = Size::of(program.cost.rows(), p);
        let mut data = Size::of(self.system.active.iter().map(|&i| &program.rhs[i]), p);
        if k < program.variables() {
            if k > 0 && solution.whole > STEEPNESS * self.system.row_condition * data.whole {
                self.refill_dependent_rows(program, set);
            }
            data = data.merged(cost, larger);
        }
        let primal = solution.merged(data, |solution, data| {
            larger(smaller(solution, STEEPNESS * data), data / STEEPNESS)
        });
        let (dual, gradient) = match &program.curvature {
            Curvature::Root(root) if root.height() == 0 => (cost, cost),
            _ => (cost.merged(primal, larger), cost.merged(solution, larger)),
        };
        let multipliers = Size::of(self.system.active.iter().map(|&i| &self.margins[i]), p);
        let error = |a, b| f64::EPSILON * self.system.condition * larger(a, b);
        (
            Yardstick { data: primal, error: solution.merged(data, error) },
            Yardstick { data: dual, error: gradient.merged(multipliers, error) },
        )
    }

    /// The factor by which the threshold for the multiplier of `row` shrinks. Without the row, its
    /// slack would be the multiplier over the curvature, and both must be judged alike.
    #[cold]
    fn stiffness(&mut self, program: &Reduced, row: usize) -> f64 {
        match &program.curvature {
            Curvature::Root(root) if root.height() > 0 => self
                .freed_direction(program, row)
                .and_then(|direction| curvature_along(root, &direction))
                .map_or(1.0, |curvature| smaller(curvature / WEAK_CURVATURE, 1.0)),
            _ => 1.0,
        }
    }

    /// Recomputes the slacks of rows that depend on the active ones from the right-hand sides alone.
    /// Weak curvature can make z huge, and with it the rounding in a·z.
    #[cold]
    fn refill_dependent_rows(&mut self, program: &Reduced, set: &RowSet) {
        for i in (0..program.constraints()).filter(|&i| !set.contains(i)) {
            if self.dependence(program, i).is_some() {
                let margin = &mut self.margins[i];
                margin.copy_from_slice(&program.rhs[i]);
                for (&other, weight) in self.system.active.iter().zip(&self.pair.variables) {
                    add_scaled(margin, -weight[0], &program.rhs[other]);
                }
            }
        }
    }
}
