//! What one active set gives: the variables, and for each row its *margin*, as affine functions.
//!
//! The margin of an active row is its multiplier, and that of any other row is its slack. The set
//! is optimal exactly where no margin is negative.

mod pivot;
mod qr;
mod system;
mod zeros;

pub(super) use pivot::Pivot;

use self::system::{Pair, System};
use super::lanes::{LANES, LongSum, block_of, combine, plus, set_block, with_wide_vectors};
use super::reduced::{Reduced, RowSet};
use super::table::{Table, largest};

/// A slack with less slope than this share of z needs doubled precision even once z is right.
const CANCELLED: f64 = 1e-2;

/// The laws of the active set last evaluated, and the memory to find them.
#[derive(Debug, Default)]
pub(super) struct Basis {
    /// One row `[slopes.., constant, ε, ..]` per variable.
    pub(super) variables: Table,
    /// The same per constraint.
    pub(super) margins: Table,
    /// The length of each margin's slope. It is exactly zero for a constant margin.
    pub(super) steepness: Vec<f64>,
    system: System,
    /// A generic vector, of length at most 1, that all active rows are orthogonal to. Empty until it is needed.
    probe: Vec<f64>,
    pair: Pair,
    rest: Pair,
}

impl Basis {
    pub(super) fn active(&self) -> &[usize] {
        &self.system.active
    }

    /// Whether the margin of `row` is zero for all parameters, and negative under the perturbation.
    pub(super) fn loses_tie(&self, row: usize, p: usize) -> bool {
        self.steepness[row] == 0.0 && self.margins[row][p] == 0.0 && self.margins[row][p + 1] < 0.0
    }

    /// Fails if the optimality conditions of `set` are singular.
    pub(super) fn evaluate(&mut self, program: &Reduced, set: &RowSet) -> Option<()> {
        let width = program.rhs.width();
        self.margins.reshape(program.constraints(), width);
        self.variables.reshape(program.variables(), width);
        self.probe.clear();
        let accurate = with_wide_vectors(
            #[inline(always)]
            || {
                self.system.factor(program, set)?;
                for block in 0..width / LANES {
                    self.fill(program, block);
                }
                Some(self.settle_zeros(program, set))
            },
        )?;
        if !accurate {
            with_wide_vectors(
                #[inline(always)]
                || {
                    for block in 0..width / LANES {
                        self.fill_precisely(program, block)?;
                    }
                    Some(self.settle_zeros(program, set))
                },
            )?;
        }
        Some(())
    }

    #[inline(always)]
    fn load(&mut self, program: &Reduced, block: usize) {
        let Pair { variables, rows } = &mut self.pair;
        variables.clear();
        variables.extend((0..program.variables()).map(|j| block_of(&program.cost, j, block)));
        rows.clear();
        rows.extend(self.system.active.iter().map(|&i| block_of(&program.rhs, i, block)));
    }

    #[inline(always)]
    fn fill(&mut self, program: &Reduced, block: usize) {
        self.load(program, block);
        self.system.solve(program, &mut self.pair);
        for (i, row) in program.rows.rows().enumerate() {
            let used = combine(row, &self.pair.variables);
            set_block(
                &mut self.margins,
                i,
                block,
                plus(block_of(&program.rhs, i, block), -1.0, used),
            );
        }
        for (&i, &multiplier) in self.system.active.iter().zip(&self.pair.rows) {
            set_block(&mut self.margins, i, block, multiplier);
        }
        for (j, &value) in self.pair.variables.iter().enumerate() {
            set_block(&mut self.variables, j, block, value);
        }
    }

    #[inline(always)]
    fn fill_precisely(&mut self, program: &Reduced, block: usize) -> Option<()> {
        self.load(program, block);
        self.system.solve_precisely(program, &mut self.pair, &mut self.rest)?;
        let (pair, rest) = (&self.pair, &self.rest);
        let cancelled = CANCELLED * largest(pair.variables.as_flattened());
        for (i, row) in program.rows.rows().enumerate() {
            let rhs = block_of(&program.rhs, i, block);
            let slack = if self.steepness[i] > cancelled {
                plus(rhs, -1.0, combine(row, &pair.variables))
            } else {
                let slack = LongSum::new(rhs).with(-1.0, row, &pair.variables).rounded();
                plus(slack, -1.0, combine(row, &rest.variables))
            };
            set_block(&mut self.margins, i, block, slack);
        }
        for (k, &i) in self.system.active.iter().enumerate() {
            set_block(&mut self.margins, i, block, plus(pair.rows[k], 1.0, rest.rows[k]));
        }
        for (j, &value) in pair.variables.iter().enumerate() {
            set_block(&mut self.variables, j, block, plus(value, 1.0, rest.variables[j]));
        }
        Some(())
    }
}
