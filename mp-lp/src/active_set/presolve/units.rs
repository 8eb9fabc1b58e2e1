//! Units in which a program's coefficients are near 1, whatever units it was written in.
//!
//! The logarithms of the units are fitted so that the coefficients within each row, and within the
//! objective, are alike (Curtis and Reid, 1972). The fit is then reweighted towards least absolute
//! deviations, so that a stand-in for infinity or a coefficient that is only noise cannot sway it.

use nalgebra::{DMatrix, DVector};

use super::Data;
use crate::active_set::table::only_entry;

/// A parameter's unit is at most this many times the size at which it matters to the data. A range
/// far wider than that must not hide the regions in its middle.
const WIDEST: f64 = 64.0;
/// On an endless range it is between these factors below that size, which generous bounds on the
/// variables may have inflated.
const OPEN: [f64; 2] = [1024.0, 16.0];
/// Misfits, in bits, below which an entry has its full weight, and above which it is an outlier.
const ORDINARY: f64 = 2.0;
const OUTLYING: f64 = 12.0;
/// A constant this many bits above the rest of its row may stand for infinity, and one this many
/// below it for zero. Either gets little weight, and so sets the units only if nothing else does.
const GENEROUS: f64 = 16.0;
const NOISY: f64 = 36.0;
const DOUBTED: f64 = 1.0 / 256.0;
const REWEIGHTINGS: usize = 5;
/// Keeps the user's units where the data say nothing: of a variable, and more firmly of a parameter.
const RIDGE: [f64; 2] = [1e-9, 1e-6];

/// Powers of two, so that changing to them rounds nothing.
#[derive(Clone, Debug)]
pub(super) struct Units {
    pub(super) variables: Vec<f64>,
    pub(super) parameters: Vec<f64>,
    /// What a look-up should measure each parameter against.
    pub(super) scales: Vec<f64>,
}

/// The logarithm of a coefficient, and the columns whose units multiply it.
struct Entry {
    bits: f64,
    columns: [usize; 2],
    trust: f64,
    weight: f64,
}

struct Fit {
    variables: usize,
    /// The number of unknown units. This index stands for the constant, whose unit is 1.
    constant: usize,
    entries: Vec<Entry>,
    /// Where each group of entries with a common free factor ends.
    ends: Vec<usize>,
}

impl Units {
    pub(super) fn fit(data: &Data, ranges: &[(f64, f64)]) -> Self {
        let widths: Vec<f64> = ranges.iter().map(|&(min, max)| extent(min, max)).collect();
        let (n, p) = (data.cost.height(), widths.len());
        let one = n + p;
        let mut fit = Fit { variables: n, constant: one, entries: Vec::new(), ends: Vec::new() };
        for row in data.rows.rows() {
            fit.add_group(row.iter().enumerate().map(|(j, &entry)| (entry, [j, one])));
        }
        for row in data.domain.rows().filter(|row| only_entry(&row[..p]).is_none()) {
            fit.add_group(row.iter().enumerate().map(|(k, &entry)| (entry, [n + k, one])));
        }
        for (k, &width) in widths.iter().enumerate().filter(|(_, width)| width.is_finite()) {
            fit.add_group([(1.0, [n + k, one]), (width, [one, one])].into_iter());
        }
        let linear = (0..n).flat_map(|j| (0..=p).map(move |k| (data.cost[j][k], [j, n + k])));
        let squares = data.hessian.rows().enumerate().map(|(j, row)| (row[j], [j, j]));
        fit.add_group(linear.chain(squares));

        let bits = fit.solve();
        let unit = |bits: f64| bits.clamp(-300.0, 300.0).round().exp2();
        let parameter = |k: usize| {
            let (size, half_width) = (unit(bits[n + k]), unit((0.5 * widths[k]).log2()));
            match ranges[k].1 - ranges[k].0 {
                f64::INFINITY => half_width.clamp(size / OPEN[0], size / OPEN[1]),
                width if width > 0.0 => half_width.min(WIDEST * size),
                // A fixed parameter must not outweigh the others in a side of the parameter set.
                _ if ranges[k].0 == 0.0 => size,
                _ => {
                    let value = power_of_two(ranges[k].0.abs());
                    size.clamp(value / OPEN[0], value)
                }
            }
        };
        let parameters: Vec<f64> = (0..p).map(parameter).collect();
        // Where all rows pass through the origin, small values of a parameter matter as much as large ones.
        let scale = |k: usize| match widths[k] {
            f64::INFINITY => {
                (2.0 * parameters[k]).min(power_of_two(nearest_intercept(data, k)).max(1.0))
            }
            _ => 2.0 * parameters[k],
        };
        let scales = (0..p).map(scale).collect();
        Self { variables: bits[..n].iter().map(|&bits| unit(bits)).collect(), parameters, scales }
    }
}

impl Fit {
    fn add_group(&mut self, coefficients: impl Iterator<Item = (f64, [usize; 2])>) {
        let start = self.entries.len();
        for (value, columns) in coefficients.filter(|(value, _)| *value != 0.0) {
            self.entries.push(Entry { bits: rough_log2(value), columns, trust: 1.0, weight: 1.0 });
        }
        if let [rest @ .., last] = &mut self.entries[start..]
            && !rest.is_empty()
        {
            if last.columns == [self.constant; 2]
                && rest.iter().all(|entry| !(-NOISY..=GENEROUS).contains(&(last.bits - entry.bits)))
            {
                (last.trust, last.weight) = (DOUBTED, DOUBTED);
            }
            self.ends.push(self.entries.len());
        } else {
            self.entries.truncate(start);
        }
    }

    fn solve(&mut self) -> Vec<f64> {
        let mut bits = self.least_squares();
        for _ in 0..REWEIGHTINGS {
            if self.reweight(&bits) < OUTLYING {
                break;
            }
            bits = self.least_squares();
        }
        bits
    }

    /// Solves the normal equations, from which each group's own factor has been eliminated.
    fn least_squares(&self) -> Vec<f64> {
        let size = self.constant + 1;
        let (mut normal, mut right) = (vec![0.0; size * size], vec![0.0; size]);
        let (mut pull, mut touched) = (vec![0.0; size], Vec::with_capacity(size));
        let mut start = 0;
        for &end in &self.ends {
            let group = &self.entries[std::mem::replace(&mut start, end)..end];
            let total: f64 = group.iter().map(|entry| entry.weight).sum();
            let mean = group.iter().map(|entry| entry.weight * entry.bits).sum::<f64>() / total;
            for &Entry { bits, columns, weight, .. } in group {
                for a in columns.into_iter().filter(|&a| a != self.constant) {
                    touched.extend((pull[a] == 0.0).then_some(a));
                    pull[a] += weight;
                    right[a] -= weight * (bits - mean);
                    columns.into_iter().for_each(|b| normal[a * size + b] += weight);
                }
            }
            for &a in &touched {
                let (row, share) = (&mut normal[a * size..][..size], pull[a] / total);
                touched.iter().for_each(|&b| row[b] -= share * pull[b]);
            }
            touched.drain(..).for_each(|a| pull[a] = 0.0);
        }
        let count = self.constant;
        let ridge = |a: usize| RIDGE[usize::from(a >= self.variables)];
        let entry = |a: usize, b: usize| normal[a * size + b] + if a == b { ridge(a) } else { 0.0 };
        let mut bits = DVector::from_column_slice(&right[..count]);
        match DMatrix::from_fn(count, count, entry).cholesky() {
            Some(factor) => factor.solve_mut(&mut bits),
            None => bits.fill(0.0),
        }
        bits.iter().copied().chain([0.0]).collect()
    }

    /// Returns the largest misfit.
    fn reweight(&mut self, bits: &[f64]) -> f64 {
        let scaled = |entry: &Entry| entry.bits + bits[entry.columns[0]] + bits[entry.columns[1]];
        let (mut start, mut worst) = (0, 0.0_f64);
        for &end in &self.ends {
            let group = &mut self.entries[std::mem::replace(&mut start, end)..end];
            let total: f64 = group.iter().map(|entry| entry.weight).sum();
            let mean = group.iter().map(|entry| entry.weight * scaled(entry)).sum::<f64>() / total;
            for entry in group {
                let misfit = (scaled(entry) - mean).abs();
                entry.weight = entry.trust * ORDINARY / misfit.max(ORDINARY);
                worst = worst.max(misfit);
            }
        }
        worst
    }
}

/// The least value of parameter `k` that cancels a constant in the data, or +∞ if none does.
fn nearest_intercept(data: &Data, k: usize) -> f64 {
    let rhs = data.rows.rows().map(|row| &row[data.cost.height()..]);
    let functions = rhs.chain(data.cost.rows()).chain(data.domain.rows());
    let intercepts = functions.map(|function| (function[function.len() - 1] / function[k]).abs());
    intercepts.filter(|&intercept| intercept > 0.0).fold(f64::INFINITY, f64::min)
}

/// The width of a range. For a half-line that holds zero, it is twice the distance to its end.
fn extent(min: f64, max: f64) -> f64 {
    let to_end = max.min(-min);
    if (max - min).is_infinite() && to_end > 0.0 { 2.0 * to_end } else { max - min }
}

/// log₂|value| to within a tenth, read off the bits.
fn rough_log2(value: f64) -> f64 {
    value.abs().to_bits() as f64 / (1u64 << 52) as f64 - 1023.0
}

/// The power of two at or just below `size`, or 1 if there is none.
pub(super) fn power_of_two(size: f64) -> f64 {
    if size.is_normal() { f64::from_bits(size.to_bits() & (0x7ff << 52)) } else { 1.0 }
}
