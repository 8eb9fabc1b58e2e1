//! What one active set gives: the variables, and for each row its *margin*, as affine functions.
//!
//! The margin of an active row is its multiplier, and that of any other row is its slack. The set
//! is optimal exactly where no margin is negative.

mod pivot;
mod qr;
mod system;

pub(super) use pivot::Pivot;

use self::system::{Pair, System};
use super::lanes::{LANES, LongSum, block_of, combine, plus, set_block, with_wide_vectors};
use super::reduced::{Curvature, Reduced, RowSet};
use super::table::{Table, larger, largest, length};

/// A margin's slope or constant below this share of the data behind it is zero.
const NEGLIGIBLE: f64 = 1e-12;
/// The size of the laws moves that threshold, but by no more than this factor either way.
const STEEPNESS: f64 = 100.0;
/// If rounding may move a border further than this, margins are recomputed in doubled precision.
const BORDER_ERROR: f64 = 1e-10;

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
        for (i, row) in program.rows.rows().enumerate() {
            let slack =
                LongSum::new(block_of(&program.rhs, i, block)).with(-1.0, row, &pair.variables);
            let slack = plus(slack.rounded(), -1.0, combine(row, &rest.variables));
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

    /// Sets negligible margins to zero, which changes b or c by no more than rounding might have.
    /// Returns whether working precision was enough for all margins.
    #[inline(always)]
    fn settle_zeros(&mut self, program: &Reduced, set: &RowSet) -> bool {
        let p = program.parameters();
        let active = &self.system.active;
        let solution = Size::of(self.variables.rows(), p);
        let cost = Size::of(program.cost.rows(), p);
        let mut data = Size::of(active.iter().map(|&i| &program.rhs[i]), p);
        if active.len() < program.variables() {
            data = data.merged(cost, larger);
        }
        let primal = solution
            .merged(data, |solution, data| solution.min(STEEPNESS * data).max(data / STEEPNESS));
        let (dual, gradient) = match &program.curvature {
            Curvature::Root(root) if root.height() == 0 => (cost, cost),
            _ => (cost.merged(primal, larger), cost.merged(solution, larger)),
        };
        let multipliers = Size::of(active.iter().map(|&i| &self.margins[i]), p);
        let error = f64::EPSILON * self.system.condition;
        let primal = (primal, solution.merged(data, |a, b| error * larger(a, b)));
        let dual = (dual, gradient.merged(multipliers, |a, b| error * larger(a, b)));

        let mut accurate = error <= BORDER_ERROR;
        self.steepness.clear();
        for i in 0..program.constraints() {
            let (size, error) = if set.contains(i) { dual } else { primal };
            let margin = &mut self.margins[i][..=p];
            let mut steepness = length(&margin[..p]);
            if steepness <= NEGLIGIBLE * size.slope {
                margin[..p].fill(0.0);
                steepness = 0.0;
                if margin[p].abs() <= NEGLIGIBLE * size.whole {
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
}
