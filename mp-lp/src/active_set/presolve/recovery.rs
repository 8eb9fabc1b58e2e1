//! The way back from presolve: laws, multipliers and half-spaces in the model's own terms.

use mp_core::{AffineLaw, Error, Restriction, Result};

use super::elimination::inverse;
use super::units::Units;
use super::{Data, Role};
use crate::active_set::kkt::Basis;
use crate::active_set::lanes::{LANES, ZERO, plus};
use crate::active_set::table::{
    Table, add_scaled, dot, larger, largest, only_entry, scale, value_at,
};

/// A coefficient below this share of the largest like it is rounding, and is shown as zero.
const ROUNDING: f64 = 8.0 * f64::EPSILON;

/// What became of one of the model's rows.
#[derive(Clone, Debug)]
pub(super) struct Row {
    pub(super) source: usize,
    pub(super) restriction: Restriction,
    /// It was divided by `unit` with the change of units, and by `length` at the end.
    pub(super) unit: f64,
    pub(super) length: f64,
    /// If it names one variable: that variable, and its law while the row is active.
    pub(super) bound: Option<(usize, Vec<f64>)>,
}

impl Row {
    pub(super) fn bound(row: &[f64], variables: usize) -> Option<(usize, Vec<f64>)> {
        let j = only_entry(&row[..variables])?;
        Some((j, row[variables..].iter().map(|entry| entry / row[j] + 0.0).collect()))
    }
}

/// The eliminated equalities, whose multipliers cancel what is left of the gradient.
#[derive(Debug)]
pub(super) struct Equalities {
    data: Data,
    /// Each with its negative, if it is a pair of inequalities.
    rows: Vec<(Row, Option<Row>)>,
    /// The variables that they were solved for.
    variables: Vec<usize>,
    /// Takes the gradient in those variables to the negated multipliers.
    response: Table,
}

impl Equalities {
    pub(super) fn new(
        data: Data,
        pivots: &[(usize, usize)],
        row: impl Fn(usize) -> Row,
    ) -> Result<Self> {
        let count = pivots.len();
        let square = Table::from_fn(count, count, |i, j| data.rows[pivots[j].0][pivots[i].1]);
        let response = inverse(&square)
            .ok_or_else(|| Error::Numerical("the equalities are too ill-conditioned".into()))?;
        let with_negative = |&(source, _): &(usize, usize)| match data.roles[source] {
            Role::Pair(other) => {
                let length = -largest(&data.rows[other]) / largest(&data.rows[source]);
                (row(source), Some(Row { length, ..row(other) }))
            }
            _ => (row(source), None),
        };
        let rows = pivots.iter().map(with_negative).collect();
        Ok(Self { variables: pivots.iter().map(|pivot| pivot.1).collect(), data, rows, response })
    }

    /// Given x, and the multipliers of the `active` inequalities, in scaled units.
    fn multipliers(&self, x: &Table, active: &[&Row], multipliers: &Table) -> Table {
        let mut gradient = self.data.cost.select(&self.variables);
        for (i, &j) in self.variables.iter().enumerate() {
            for (row, value) in self.data.hessian.rows().zip(x.rows()) {
                add_scaled(&mut gradient[i], row[j], value);
            }
            for (row, multiplier) in active.iter().zip(multipliers.rows()) {
                add_scaled(&mut gradient[i], self.data.rows[row.source][j], multiplier);
            }
        }
        scale(gradient.entries_mut(), -1.0);
        self.response.times(&gradient)
    }
}

#[derive(Debug)]
pub(in crate::active_set) struct Recovery {
    /// The model's parameter values at which the scaled ones vanish.
    pub(super) origin: Vec<f64>,
    pub(super) units: Units,
    pub(super) objective_unit: f64,
    /// The scaled variables are `map` · z + `offset`(θ).
    pub(super) map: Table,
    pub(super) offset: Table,
    pub(super) rows: Vec<Row>,
    pub(super) equalities: Equalities,
}

impl Recovery {
    /// The size of each parameter against which distances to borders should be measured.
    pub(in crate::active_set) fn scales(&self) -> Vec<f64> {
        self.units.scales.clone()
    }

    /// Rewrites `factor` times an affine function of the scaled parameters in the model's.
    fn restore(&self, function: &mut [f64], factor: f64) {
        let (slopes, constant) = function.split_at_mut(self.origin.len());
        for (slope, unit) in slopes.iter_mut().zip(&self.units.parameters) {
            *slope = *slope * factor / unit + 0.0;
        }
        let (at_origin, shift) = (factor * constant[0], dot(slopes, &self.origin));
        let cancels = (at_origin - shift).abs() <= ROUNDING * shift.abs();
        constant[0] = if cancels { 0.0 } else { at_origin - shift };
    }

    /// Half-spaces in the scaled parameters `axes`, as rows `[a, b]` for a·θ ≤ b in the model's.
    pub(in crate::active_set) fn half_spaces(&self, rows: Table, axes: &[usize]) -> Vec<f64> {
        let p = self.origin.len();
        let mut table = if axes.len() == p { rows } else { widened(rows.rows(), axes, p) };
        for i in 0..table.height() {
            let row = &mut table[i];
            row.iter_mut().filter(|entry| entry.abs() <= ROUNDING).for_each(|entry| *entry = 0.0);
            self.restore(row, -1.0);
            row[p] = 0.0 - row[p];
        }
        table.into_entries()
    }

    /// The laws that `basis` holds, whose region has the point `inside`.
    pub(in crate::active_set) fn law(
        &self,
        basis: &Basis,
        axes: &[usize],
        inside: &[f64],
    ) -> AffineLaw {
        let p = self.origin.len();
        let mut x = self.offset.clone();
        for (j, weights) in self.map.rows().enumerate() {
            let law = &mut x[j];
            for block in 0..(axes.len() + 1).div_ceil(LANES) {
                let terms = basis.variables.entries().as_chunks().0.iter().skip(block);
                let terms = terms.step_by(basis.variables.width() / LANES).zip(weights);
                let sum = terms.fold(ZERO, |sum, (&term, &weight)| plus(sum, weight, term));
                let columns = axes.iter().chain([&p]).skip(block * LANES);
                columns.zip(sum).for_each(|(&column, entry)| law[column] += entry);
            }
        }
        let mut active: Vec<&Row> = basis.active().iter().map(|&i| &self.rows[i]).collect();
        let mut multipliers = widened(basis.active().iter().map(|&i| &basis.margins[i]), axes, p);
        for (k, row) in active.iter().enumerate() {
            scale(&mut multipliers[k], self.objective_unit / row.length);
        }
        if !self.equalities.rows.is_empty() {
            let mut point = vec![0.0; p];
            axes.iter().zip(inside).for_each(|(&axis, &value)| point[axis] = value);
            let more = self.equalities.multipliers(&x, &active, &multipliers);
            for ((row, negative), multiplier) in self.equalities.rows.iter().zip(more.rows()) {
                let side = negative.as_ref().filter(|_| value_at(multiplier, &point) < 0.0);
                let row = side.unwrap_or(row);
                multipliers.push_scaled(row.length.recip(), multiplier);
                active.push(row);
            }
        }

        tidy(&mut x);
        for (j, &unit) in self.units.variables.iter().enumerate() {
            self.restore(&mut x[j], unit);
        }
        for (k, row) in active.iter().enumerate() {
            let noise = ROUNDING * largest(&multipliers[k]);
            multipliers[k]
                .iter_mut()
                .filter(|entry| entry.abs() <= noise)
                .for_each(|entry| *entry = 0.0);
            self.restore(&mut multipliers[k], row.unit.recip());
            if let Some((j, law)) = &row.bound {
                x[*j].copy_from_slice(law);
            }
        }
        let restrictions = active.iter().map(|row| row.restriction).collect();
        AffineLaw::new(x.into_entries()).with_multipliers(restrictions, multipliers.into_entries())
    }
}

/// Functions of the parameters `axes` as functions of all `p`.
fn widened<'a>(
    functions: impl ExactSizeIterator<Item = &'a [f64]>,
    axes: &[usize],
    p: usize,
) -> Table {
    let mut table = Table::with_capacity(functions.len(), p + 1);
    for (i, function) in functions.enumerate() {
        table.push(std::iter::repeat_n(0.0, p).chain([function[axes.len()]]));
        axes.iter().zip(function).for_each(|(&axis, &slope)| table[i][axis] = slope);
    }
    table
}

/// Zeroes the entries that are only rounding against the largest of their column.
fn tidy(table: &mut Table) {
    for k in 0..table.width() {
        let noise = ROUNDING * table.rows().fold(0.0, |most, row| larger(row[k].abs(), most));
        for i in 0..table.height() {
            let entry = &mut table[i][k];
            *entry = if entry.abs() <= noise { 0.0 } else { *entry };
        }
    }
}
