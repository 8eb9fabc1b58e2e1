//! Inequalities that repeat one another, or that together make an equality.

use super::{Data, Role};
use crate::active_set::table::{Table, dot, largest, scatter};

/// The relative difference up to which two coefficients are the same number, rounded differently.
const SAME: f64 = 1e-14;

/// Drops the looser of two rows that differ only in their constants, and turns a row and its
/// negative into one equality.
pub(super) fn merge(data: &mut Data) {
    let (n, last) = (data.cost.height(), data.rows.width() - 1);
    let probe: Vec<f64> = (0..last).map(|j| 1.0 + scatter(j)).collect();
    let mut rows = Table::empty(last + 1);
    let mut keys = Vec::new();
    for (i, row) in data.rows.rows().enumerate() {
        let size = largest(&row[..last]);
        rows.push_scaled(if size > 0.0 { size.recip() } else { 1.0 }, row);
        if data.roles[i] == Role::Inequality && largest(&row[..n]) > 0.0 {
            keys.push((dot(&probe, &rows[i]).abs(), i));
        }
    }
    keys.sort_by(|a, b| a.0.total_cmp(&b.0));
    let same = |a: f64, b: f64| (a - b).abs() <= SAME * a.abs();
    let window = 4.0 * SAME * last as f64;
    for sign in [1.0, -1.0] {
        for (position, &(key, one)) in keys.iter().enumerate() {
            let near = keys[position + 1..].iter().take_while(|other| other.0 - key <= window);
            for &(_, other) in near {
                if data.roles[one] != Role::Inequality {
                    break;
                }
                let (i, j) = (one.min(other), one.max(other));
                let (a, b) = (&rows[i], &rows[j]);
                if data.roles[other] != Role::Inequality
                    || !(0..last).all(|k| same(a[k], sign * b[k]))
                {
                    continue;
                }
                if sign > 0.0 {
                    let second_is_tighter = b[last] < a[last] && !same(a[last], b[last]);
                    data.roles[if second_is_tighter { i } else { j }] = Role::Repeat;
                } else if same(a[last], -b[last]) {
                    (data.roles[i], data.roles[j]) = (Role::Pair(j), Role::Repeat);
                }
            }
        }
    }
}
