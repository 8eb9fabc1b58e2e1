//! How the active set changes when one margin turns negative.
//!
//! Mostly that row alone enters or leaves. But a row that depends on the active ones can enter
//! only if another leaves, and a row whose release frees a direction without curvature can leave
//! only if another enters. If no row can be that partner, no optimum exists beyond the border.

use super::Basis;
use crate::active_set::lanes::ZERO;
use crate::active_set::reduced::{Curvature, Reduced, RowSet};
use crate::active_set::table::{Table, dot, length, scatter};

/// The angle below which a row counts as dependent on others, or as parallel to a direction.
const DEPENDENT: f64 = 1e-11;
/// However ill-conditioned the active rows, a weight above this share of all is never ignored.
const WEIGHTY: f64 = 1e-9;
/// The angle below which a direction counts as lying in the Hessian's null space.
const FLAT: f64 = 1e-9;
/// Above this condition, the direction that a release frees is refined.
const WELL_CONDITIONED: f64 = 1e3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::active_set) enum Pivot {
    /// The row enters or leaves alone.
    Single,
    /// It is exchanged for the partner whose margin runs out first.
    Exchange,
}

impl Basis {
    /// Classifies the pivot on `row`. For an exchange, lists each possible partner with the rate
    /// at which its margin falls.
    pub(in crate::active_set) fn pivot(
        &mut self,
        program: &Reduced,
        set: &RowSet,
        row: usize,
        partners: &mut Vec<(usize, f64)>,
    ) -> Option<Pivot> {
        partners.clear();
        if set.contains(row) {
            self.release(program, set, row, partners)
        } else {
            Some(self.admit(program, row, partners))
        }
    }

    fn probe(&mut self, program: &Reduced) -> &[f64] {
        if self.probe.is_empty() {
            let (k, n) = (self.system.active.len(), program.variables());
            let vector = &mut self.pair.variables;
            vector.clear();
            vector.resize(k, ZERO);
            vector.extend(
                (k..n).map(|j| [(0.5 + 0.5 * scatter(j)) / ((n - k) as f64).sqrt(), 0.0, 0.0, 0.0]),
            );
            self.system.rows.rotate_back(vector);
            self.probe.extend(vector.iter().map(|entry| entry[0]));
        }
        &self.probe
    }

    /// If `row` depends on the active rows, leaves its weights in the first lane of the pair's
    /// variables, and returns one more than the sum of their sizes.
    pub(super) fn dependence(&mut self, program: &Reduced, row: usize) -> Option<f64> {
        let k = self.system.active.len();
        // Most rows show their independence on one direction that the active rows leave free.
        let clear = DEPENDENT * (1.0 + k as f64 * self.system.row_condition);
        if k < program.variables() && dot(self.probe(program), &program.rows[row]).abs() > clear {
            return None;
        }
        let (factors, vector) = (&self.system.rows, &mut self.pair.variables);
        vector.clear();
        vector.extend(program.rows[row].iter().map(|&entry| [entry, 0.0, 0.0, 0.0]));
        factors.rotate(vector);
        let outside = vector[k..].iter().map(|entry| entry[0] * entry[0]).sum::<f64>().sqrt();
        factors.solve(1.0, vector);
        let total = 1.0 + vector[..k].iter().map(|weight| weight[0].abs()).sum::<f64>();
        (outside <= DEPENDENT * total).then_some(total)
    }

    fn admit(&mut self, program: &Reduced, row: usize, partners: &mut Vec<(usize, f64)>) -> Pivot {
        let Some(total) = self.dependence(program, row) else { return Pivot::Single };
        for (position, &partner) in self.system.active.iter().enumerate() {
            // The weight over the sensitivity is the angle that the exchange would leave.
            let least = WEIGHTY.min(DEPENDENT * self.system.rows.sensitivities[position]) * total;
            let weight = self.pair.variables[position][0];
            if weight > least {
                partners.push((partner, weight));
            }
        }
        Pivot::Exchange
    }

    /// How z moves, with the least curvature, as the slack of the active `row` rises by one.
    pub(super) fn freed_direction(&mut self, program: &Reduced, row: usize) -> Option<Vec<f64>> {
        let unit = |&other: &usize| if other == row { [-1.0, 0.0, 0.0, 0.0] } else { ZERO };
        self.pair.rows.clear();
        self.pair.rows.extend(self.system.active.iter().map(unit));
        self.pair.variables.clear();
        self.pair.variables.resize(program.variables(), ZERO);
        if self.system.condition > WELL_CONDITIONED {
            self.system.solve_precisely(program, &mut self.pair, &mut self.rest)?;
        } else {
            self.system.solve(program, &mut self.pair);
        }
        Some(self.pair.variables.iter().map(|entry| entry[0]).collect())
    }

    fn release(
        &mut self,
        program: &Reduced,
        set: &RowSet,
        row: usize,
        partners: &mut Vec<(usize, f64)>,
    ) -> Option<Pivot> {
        let root = match &program.curvature {
            Curvature::Root(root) if root.height() < program.variables() => root,
            _ => return Some(Pivot::Single),
        };
        let direction = self.freed_direction(program, row)?;
        if curvature_along(root, &direction).is_some() {
            return Some(Pivot::Single);
        }
        let size = length(&direction);
        for (partner, normal) in program.rows.rows().enumerate() {
            let rate = dot(normal, &direction);
            if rate > DEPENDENT * size && !set.contains(partner) {
                partners.push((partner, rate));
            }
        }
        Some(Pivot::Exchange)
    }
}

/// dᵀQd, unless the direction d lies in the null space of Q.
pub(super) fn curvature_along(root: &Table, direction: &[f64]) -> Option<f64> {
    let flat = FLAT * length(direction);
    let is_curved = root.rows().any(|row| dot(row, direction).abs() > flat * length(row));
    is_curved.then(|| root.rows().map(|row| dot(row, direction).powi(2)).sum())
}
