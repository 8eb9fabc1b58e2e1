//! Pseudo-division and resultants, by the subresultant sequence of Collins and Brown.

use crate::Poly;
use crate::budget::{Budget, Exhausted};

/// A polynomial in one variable, as its coefficients from the constant one up. The last is not zero.
type Coefficients = Vec<Poly>;

/// The quotient and remainder of lead(b)^(deg a − deg b + 1) · a by b, which need no division.
pub(crate) fn pseudo_divide(
    a: &[Poly],
    b: &[Poly],
    budget: &mut Budget,
) -> Result<(Coefficients, Coefficients), Exhausted> {
    let (lead, lower) = b.split_last().expect("the divisor is not zero");
    let (mut tops, mut rest) = (Vec::new(), a.to_vec());
    while rest.len() >= b.len() {
        let top = rest.pop().unwrap_or_default();
        for entry in &mut rest {
            *entry = budget.product(entry, lead)?;
        }
        for (entry, other) in rest.iter_mut().rev().zip(lower.iter().rev()) {
            *entry = &*entry - &budget.product(&top, other)?;
        }
        tops.push(top);
    }
    let scaled = |(k, top): (usize, &Poly)| {
        let power = budget.power(lead, k)?;
        budget.product(top, &power)
    };
    let quotient = tops.iter().rev().enumerate().map(scaled).collect::<Result<_, _>>()?;
    while rest.pop_if(|top| top.is_zero()).is_some() {}
    Ok((quotient, rest))
}

/// The resultant, and the last remainder that is not zero: a multiple of the gcd by a coefficient.
pub(crate) fn subresultants(
    mut a: Coefficients,
    mut b: Coefficients,
    budget: &mut Budget,
) -> Result<(Poly, Coefficients), Exhausted> {
    let both_odd = |a: &[Poly], b: &[Poly]| a.len().is_multiple_of(2) && b.len().is_multiple_of(2);
    let mut negative = false;
    if a.len() < b.len() {
        negative = both_odd(&a, &b);
        std::mem::swap(&mut a, &mut b);
    }
    let (mut lead, mut scale) = (Poly::from(1), Poly::from(1));
    while b.len() > 1 {
        let gap = a.len() - b.len();
        negative ^= both_odd(&a, &b);
        let known_factor = &lead * &budget.power(&scale, gap)?;
        let (_, mut remainder) = pseudo_divide(&a, &b, budget)?;
        for entry in &mut remainder {
            budget.spend_on(entry, &known_factor)?;
            *entry = entry.cancel(&known_factor);
        }
        (a, b) = (b, remainder);
        lead = a[a.len() - 1].clone();
        scale = next_scale(&lead, &scale, gap, budget)?;
    }
    let Some(last) = b.first() else { return Ok((Poly::default(), a)) };
    let resultant = next_scale(last, &scale, a.len() - 1, budget)?;
    Ok((if negative { -&resultant } else { resultant }, b))
}

/// lead^gap / scale^(gap − 1).
fn next_scale(
    lead: &Poly,
    scale: &Poly,
    gap: usize,
    budget: &mut Budget,
) -> Result<Poly, Exhausted> {
    match gap {
        0 => Ok(scale.clone()),
        _ => Ok(budget.power(lead, gap)?.cancel(&budget.power(scale, gap - 1)?)),
    }
}

impl Poly {
    /// The resultant with respect to `variable`: the determinant of Sylvester's matrix.
    ///
    /// It vanishes where the two share a complex root in `variable`, or both lose their degree.
    pub fn resultant(&self, other: &Self, variable: usize) -> Self {
        let (a, b) = (self.coefficients_in(variable), other.coefficients_in(variable));
        subresultants(a, b, &mut Budget::unlimited()).expect("the budget is unlimited").0
    }
}
