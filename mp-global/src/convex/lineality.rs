//! Free variables that may be held still, because others can do all that they do.
//!
//! If every function sees x only through linear forms that vanish along a direction, a point can
//! slide along it at no cost. No box and no curvature can exist there, and none is needed.

use std::collections::BTreeMap;

use mp_convexify::{Along, Domain};
use mp_core::{Expr, Node, Polynomial, Tolerances};

/// The highest degree of a linear form's coefficients, plus one.
const DEGREE: usize = 8;

/// Whether each variable can be held at any value without losing a value of `functions`.
pub(super) fn redundant_variables(functions: &[Expr], domain: &Domain) -> Vec<bool> {
    let sides = domain.variables();
    let mut is_redundant: Vec<_> =
        sides.iter().map(|s| s.lower().is_infinite() && s.upper().is_infinite()).collect();
    let mut rows = Vec::new();
    if !is_redundant.contains(&true)
        || functions.iter().try_for_each(|f| push_forms(f, domain, &mut rows)).is_none()
    {
        return vec![false; sides.len()];
    }
    // Elimination on the free columns, each entry beside the size of the terms that made it.
    let mut rows: Vec<Vec<[f64; 2]>> =
        rows.iter().map(|row| row.iter().map(|a| [*a, a.abs()]).collect()).collect();
    for (j, is_redundant) in is_redundant.iter_mut().enumerate().filter(|(_, free)| **free) {
        let clarity = |i: usize| rows[i][j][0].abs() / rows[i][j][1].max(f64::MIN_POSITIVE);
        let pivot = (0..rows.len()).max_by(|&a, &b| clarity(a).total_cmp(&clarity(b)));
        let Some(pivot) = pivot.filter(|&i| clarity(i) > 1e-3 * Tolerances::DEFAULT.rank) else {
            continue;
        };
        let pivot = rows.swap_remove(pivot);
        for row in &mut rows {
            let factor = row[j][0] / pivot[j][0];
            for ([entry, size], [by, by_size]) in row.iter_mut().zip(&pivot) {
                (*entry, *size) = (*entry - factor * by, *size + factor.abs() * by_size);
            }
        }
        *is_redundant = false;
    }
    is_redundant
}

/// Adds the slopes of each largest affine part of `expr`, one row per monomial of the parameters.
fn push_forms(expr: &Expr, domain: &Domain, rows: &mut Vec<Vec<f64>>) -> Option<()> {
    if !expr.has_variables() {
        return Some(());
    }
    let is_affine = |part: &&Expr| domain.is_affine(part, Along::Variables);
    let (affine, curved): (Vec<&Expr>, Vec<&Expr>) = match expr.node() {
        Node::Sum(terms) => terms.iter().filter(|term| term.has_variables()).partition(is_affine),
        _ if is_affine(&expr) => (vec![expr], Vec::new()),
        node => (Vec::new(), node.operands().iter().collect()),
    };
    let count = domain.variables().len();
    let mut by_monomial = BTreeMap::new();
    let form = Polynomial::from_expr(&affine.into_iter().sum(), count, DEGREE)?;
    for (slope, factors) in form.terms() {
        if let Some((&j, monomial)) = factors.split_first().filter(|(j, _)| (**j as usize) < count)
        {
            by_monomial.entry(monomial).or_insert_with(|| vec![0.0; count])[j as usize] = slope;
        }
    }
    rows.extend(by_monomial.into_values());
    curved.into_iter().try_for_each(|part| push_forms(part, domain, rows))
}
