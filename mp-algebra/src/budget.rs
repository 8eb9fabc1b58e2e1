//! A count of arithmetic work, which ends a decision at the same step on every machine.

use crate::Poly;

/// The work was used up before the answer was known.
#[derive(Debug)]
pub(crate) struct Exhausted;

/// The work left, in units of about one product of machine words.
pub(crate) struct Budget(pub(crate) u64);

impl Budget {
    /// What it costs to allocate and fill a small polynomial.
    const OVERHEAD: usize = 100;

    pub(crate) fn unlimited() -> Self {
        Self(u64::MAX)
    }

    pub(crate) fn spend(&mut self, work: usize) -> Result<(), Exhausted> {
        let left = self.0.checked_sub(work.saturating_add(Self::OVERHEAD) as u64);
        self.0 = left.unwrap_or(0);
        left.map(drop).ok_or(Exhausted)
    }

    /// Pays for an operation that pairs every term of `left` with every term of `right`.
    pub(crate) fn spend_on(&mut self, left: &Poly, right: &Poly) -> Result<(), Exhausted> {
        let words = |poly: &Poly| poly.term_count() * (2 + poly.bits() / 64);
        self.spend(words(left).saturating_mul(words(right)))
    }

    pub(crate) fn product(&mut self, left: &Poly, right: &Poly) -> Result<Poly, Exhausted> {
        self.spend_on(left, right)?;
        Ok(left * right)
    }

    pub(crate) fn power(&mut self, base: &Poly, exponent: usize) -> Result<Poly, Exhausted> {
        (0..exponent).try_fold(Poly::from(1), |power, _| self.product(&power, base))
    }
}
