//! The optimality conditions of one active set W, solved in the null space of its rows:
//! Qz + A_Wᵀλ = −c and A_W z = b.

use super::qr::Qr;
use crate::active_set::lanes::{LANES, Lanes, LongSum, ZERO, combine, plus, spread, times};
use crate::active_set::reduced::{Curvature, Reduced, RowSet};
use crate::active_set::table::{Table, largest};

/// Active rows closer than the inverse of this to being dependent cannot be solved with.
const SINGULAR: f64 = 1e14;
/// A correction this small against the solution ends refinement.
const SETTLED: f64 = 1e-13;
const REFINEMENTS: usize = 12;

/// A value for the variables and one for the active rows: (c, b) before a solve, (z, λ) after it.
#[derive(Clone, Debug, Default)]
pub(super) struct Pair {
    pub(super) variables: Vec<Lanes>,
    pub(super) rows: Vec<Lanes>,
}

impl Pair {
    pub(super) fn copy_from(&mut self, other: &Self) {
        self.variables.clone_from(&other.variables);
        self.rows.clone_from(&other.rows);
    }
}

#[derive(Debug, Default)]
pub(super) struct System {
    pub(super) active: Vec<usize>,
    /// The factors of A_Wᵀ.
    pub(super) rows: Qr,
    /// About how much a solve magnifies rounding errors.
    pub(super) condition: f64,
    /// The part of that which is due to the active rows.
    pub(super) row_condition: f64,
    /// LU, for the root L of the Hessian.
    root: Table,
    /// The factors of the columns of LU that lie in the null space.
    curvature: Qr,
    work: Vec<Lanes>,
    given: Pair,
}

impl System {
    /// Fails if the conditions are singular.
    #[inline(always)]
    pub(super) fn factor(&mut self, program: &Reduced, set: &RowSet) -> Option<()> {
        let n = program.variables();
        self.active.clear();
        self.active.extend(set.members());
        self.rows.vectors.clear(n);
        for &row in &self.active {
            self.rows.vectors.push_row(&program.rows[row]);
        }
        self.row_condition = self.rows.factor().filter(|&worst| worst < SINGULAR)?.max(1.0);
        self.condition = self.row_condition;
        if let Curvature::Root(root) = &program.curvature {
            self.rotate_root(root);
            self.curvature.vectors.clear(root.height());
            for j in self.active.len()..n {
                self.curvature.vectors.push(self.root.rows().map(|row| row[j]));
            }
            self.condition *= self.curvature.factor()?.powi(2).max(1.0);
        }
        Some(())
    }

    fn rotate_root(&mut self, root: &Table) {
        self.root.clear(root.width());
        for first in (0..root.height()).step_by(LANES) {
            let count = LANES.min(root.height() - first);
            let column = |j| std::array::from_fn(|lane| root[first + lane.min(count - 1)][j]);
            self.work.clear();
            self.work.extend((0..root.width()).map(column));
            self.rows.rotate(&mut self.work);
            for lane in 0..count {
                self.root.push(self.work.iter().map(|entry| entry[lane]));
            }
        }
    }

    #[inline(always)]
    pub(super) fn solve(&mut self, program: &Reduced, pair: &mut Pair) {
        let k = self.active.len();
        let Pair { variables, rows } = pair;
        self.rows.rotate(variables);
        self.rows.solve_transposed(rows);
        let (spanned, free) = variables.split_at_mut(k);
        // From here on `spanned` and `free` become Uᵀz, and `rows` the gradient's spanned part.
        spanned.swap_with_slice(rows);
        match program.curvature {
            Curvature::Identity => {
                rows.iter_mut().zip(spanned).for_each(|(g, z)| *g = plus(*g, 1.0, *z));
                free.iter_mut().for_each(|z| *z = times(-1.0, *z));
            }
            Curvature::Root(_) => {
                for row in self.root.rows() {
                    spread(free, &row[k..], combine(row, spanned));
                }
                self.curvature.solve_transposed(free);
                self.curvature.solve(-1.0, free);
                for row in self.root.rows() {
                    spread(rows, row, combine(row, variables));
                }
            }
        }
        self.rows.solve(-1.0, rows);
        self.rows.rotate_back(variables);
    }

    /// Solves with residuals in doubled precision, so that the result does not suffer from the
    /// condition. The solution is `pair` plus the small `rest`. Fails if it does not settle.
    #[inline(always)]
    pub(super) fn solve_precisely(
        &mut self,
        program: &Reduced,
        pair: &mut Pair,
        rest: &mut Pair,
    ) -> Option<()> {
        self.given.copy_from(pair);
        self.solve(program, pair);
        for _ in 0..REFINEMENTS {
            self.residual(program, pair, rest);
            self.solve(program, rest);
            let size = |pair: &Pair| {
                largest(pair.variables.as_flattened()) + largest(pair.rows.as_flattened())
            };
            let primal = |pair: &Pair| largest(pair.variables.as_flattened());
            if size(rest) <= SETTLED * size(pair)
                && primal(rest) <= SETTLED * (primal(pair) + size(&self.given))
            {
                return Some(());
            }
            let corrections = rest.variables.iter().chain(&rest.rows);
            for (entry, &more) in pair.variables.iter_mut().chain(&mut pair.rows).zip(corrections) {
                *entry = plus(*entry, 1.0, more);
            }
        }
        None
    }

    #[inline(always)]
    fn residual(&self, program: &Reduced, pair: &Pair, residual: &mut Pair) {
        let z = &pair.variables;
        residual.rows.clear();
        for (&row, &given) in self.active.iter().zip(&self.given.rows) {
            residual.rows.push(LongSum::new(given).with(-1.0, &program.rows[row], z).rounded());
        }
        let mut sums: Vec<_> = self.given.variables.iter().map(|&c| LongSum::new(c)).collect();
        let mut add_row = |row: &[f64], amount: Lanes| {
            sums.iter_mut().zip(row).for_each(|(sum, &entry)| sum.add(entry, amount));
        };
        for (&row, &multiplier) in self.active.iter().zip(&pair.rows) {
            add_row(&program.rows[row], multiplier);
        }
        match &program.curvature {
            Curvature::Identity => sums.iter_mut().zip(z).for_each(|(sum, &z)| sum.add(1.0, z)),
            Curvature::Root(root) => {
                for row in root.rows() {
                    let stretch = LongSum::new(ZERO).with(1.0, row, z);
                    add_row(row, stretch.high);
                    add_row(row, stretch.low);
                }
            }
        }
        residual.variables.clear();
        residual.variables.extend(sums.into_iter().map(LongSum::rounded));
    }
}
