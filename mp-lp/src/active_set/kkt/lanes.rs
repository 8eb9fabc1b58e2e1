//! Arithmetic on a block of columns at once, in working and in doubled precision.

use crate::active_set::reduced::LANES;
use crate::active_set::table::Table;

pub(super) type Lanes = [f64; LANES];

pub(super) const ZERO: Lanes = [0.0; LANES];

/// `sum + factor · term`.
#[inline(always)]
pub(super) fn plus(sum: Lanes, factor: f64, term: Lanes) -> Lanes {
    std::array::from_fn(|lane| sum[lane] + factor * term[lane])
}

#[inline(always)]
pub(super) fn times(factor: f64, term: Lanes) -> Lanes {
    term.map(|entry| factor * entry)
}

#[inline(always)]
pub(super) fn combine(factors: &[f64], terms: &[Lanes]) -> Lanes {
    factors.iter().zip(terms).fold(ZERO, |sum, (&factor, &term)| plus(sum, factor, term))
}

#[inline(always)]
pub(super) fn spread(targets: &mut [Lanes], factors: &[f64], term: Lanes) {
    for (target, &factor) in targets.iter_mut().zip(factors) {
        *target = plus(*target, factor, term);
    }
}

#[inline(always)]
pub(super) fn block_of(table: &Table, row: usize, block: usize) -> Lanes {
    table[row].as_chunks().0[block]
}

#[inline(always)]
pub(super) fn set_block(table: &mut Table, row: usize, block: usize, value: Lanes) {
    table[row].as_chunks_mut().0[block] = value;
}

/// A sum of products that keeps its rounding errors (Ogita, Rump and Oishi's compensated dot
/// product), so that it is right even when nearly everything cancels.
#[derive(Clone, Copy)]
pub(super) struct LongSum {
    pub(super) high: Lanes,
    pub(super) low: Lanes,
}

impl LongSum {
    pub(super) fn new(start: Lanes) -> Self {
        Self { high: start, low: ZERO }
    }

    #[inline]
    pub(super) fn add(&mut self, factor: f64, term: Lanes) {
        let (a_high, a_low) = halves(factor);
        for (lane, &entry) in term.iter().enumerate() {
            let (b_high, b_low) = halves(entry);
            let product = factor * entry;
            let product_error =
                (a_high * b_high - product + a_high * b_low + a_low * b_high) + a_low * b_low;
            let sum = self.high[lane] + product;
            let taken = sum - self.high[lane];
            let sum_error = (self.high[lane] - (sum - taken)) + (product - taken);
            self.high[lane] = sum;
            self.low[lane] += product_error + sum_error;
        }
    }

    pub(super) fn with(mut self, sign: f64, factors: &[f64], terms: &[Lanes]) -> Self {
        for (&factor, &term) in factors.iter().zip(terms) {
            self.add(sign * factor, term);
        }
        self
    }

    pub(super) fn rounded(self) -> Lanes {
        plus(self.high, 1.0, self.low)
    }
}

/// Two numbers of 26 bits each that add up to `value`, so that their products are exact.
#[inline(always)]
fn halves(value: f64) -> (f64, f64) {
    let stretched = value * 134_217_729.0;
    let high = stretched - (stretched - value);
    (high, value - high)
}
