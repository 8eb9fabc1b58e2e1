//! How the active set changes when one margin turns negative.
//!
//! Mostly that row alone enters or leaves. But a row that depends on the active ones can enter
//! only if another leaves, and a row whose release frees a direction without curvature can leave
//! only if another enters. If no row can be that partner, no optimum exists beyond the border.

use super::Basis;
use crate::active_set::lanes::ZERO;
use crate::active_set::reduced::{Curvature, Reduced, RowSet};
use crate::active_set::table::{dot, length, scatter};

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
            self.admit(program, row, partners)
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

    fn admit(
        &mut self,
        program: &Reduced,
        row: usize,
        partners: &mut Vec<(usize, f64)>,
    ) -> Option<Pivot> {
        let k = self.system.active.len();
        // Most rows show their independence on one direction that the active rows leave free.
        let clear = DEPENDENT * (1.0 + k as f64 * self.system.condition);
        if k < program.variables() && dot(self.probe(program), &program.rows[row]).abs() > clear {
            return Some(Pivot::Single);
        }
        let (factors, vector) = (&self.system.rows, &mut self.pair.variables);
        vector.clear();
        vector.extend(program.rows[row].iter().map(|&entry| [entry, 0.0, 0.0, 0.0]));
        factors.rotate(vector);
        let outside = vector[k..].iter().map(|entry| entry[0] * entry[0]).sum::<f64>().sqrt();
        factors.solve(1.0, vector);
        let total = 1.0 + vector[..k].iter().map(|weight| weight[0].abs()).sum::<f64>();
        if outside > DEPENDENT * total {
            return Some(Pivot::Single);
        }
        for (position, &partner) in self.system.active.iter().enumerate() {
            // The weight over the sensitivity is the angle that the exchange would leave.
            let least = WEIGHTY.min(DEPENDENT * factors.sensitivities[position]) * total;
            if vector[position][0] > least {
                partners.push((partner, vector[position][0]));
            }
        }
        Some(Pivot::Exchange)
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
        let direction: Vec<f64> = self.pair.variables.iter().map(|entry| entry[0]).collect();
        let size = length(&direction);
        if root.rows().any(|curved| dot(curved, &direction).abs() > FLAT * size * length(curved)) {
            return Some(Pivot::Single);
        }
        for (partner, normal) in program.rows.rows().enumerate() {
            let rate = dot(normal, &direction);
            if rate > DEPENDENT * size && !set.contains(partner) {
                partners.push((partner, rate));
            }
        }
        Some(Pivot::Exchange)
    }
}
