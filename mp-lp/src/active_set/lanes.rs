//! Arithmetic on a block of numbers at once, in working and in doubled precision.

use super::table::Table;

/// Numbers are processed in blocks of this many, which the compiler turns into vector operations.
pub(super) const LANES: usize = 4;

pub(super) type Lanes = [f64; LANES];

pub(super) const ZERO: Lanes = [0.0; LANES];

/// Runs `work` with 256-bit vector instructions where the processor has them. That helps only what
/// is inlined into it. No operation is fused or reordered, so the results are the same bits.
/// It makes a whole solve about a tenth faster.
#[inline(always)]
#[allow(unsafe_code)]
pub(super) fn with_wide_vectors<R>(work: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    if std::arch::is_x86_feature_detected!("avx2") {
        #[target_feature(enable = "avx2")]
        fn wide<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        // SAFETY: the processor has just been found to have AVX2.
        return unsafe { wide(work) };
    }
    work()
}

#[inline(always)]
pub(super) fn each([a, b, c, d]: Lanes, change: impl Fn(f64) -> f64) -> Lanes {
    [change(a), change(b), change(c), change(d)]
}

/// `sum + factor · term`.
#[inline(always)]
pub(super) fn plus(sum: Lanes, factor: f64, term: Lanes) -> Lanes {
    std::array::from_fn(|lane| sum[lane] + factor * term[lane])
}

#[inline(always)]
pub(super) fn times(factor: f64, term: Lanes) -> Lanes {
    each(term, |entry| factor * entry)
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

    #[inline(always)]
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

    #[inline(always)]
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
