//! Lazard's projection, as proven by McCallum, Parusiński and Paunescu (2019).
//!
//! Over a connected set on which the leading and trailing coefficients, the discriminants and the
//! resultants of some polynomials each keep their valuation, the polynomials' real roots are
//! continuous and never cross.

use crate::budget::{Budget, Exhausted};
use crate::gcd::{gcd, gcd_of_all, square_free_factors};
use crate::internal::SignTest;
use crate::resultant::subresultants;
use crate::{Interval, Poly, Signs};

/// For each variable, coprime square-free polynomials that have it as their last.
struct Levels<'a> {
    levels: Vec<Vec<Poly>>,
    bounds: &'a [Interval],
    budget: &'a mut Budget,
}

/// The polynomials whose roots cut each axis of `bounds`, so that all of `polys` keep their signs
/// on every cell; or with `open_cells`, on every cell of full dimension.
pub(super) fn project(
    polys: &[Poly],
    bounds: &[Interval],
    open_cells: bool,
    budget: &mut Budget,
) -> Result<Vec<Vec<Poly>>, Exhausted> {
    let mut basis = Levels { levels: vec![Vec::new(); bounds.len()], bounds, budget };
    for (variable, side) in bounds.iter().enumerate() {
        for end in side.lower().into_iter().chain(side.upper()) {
            basis.insert(&(&Poly::variable(variable) - &Poly::constant(end.clone())))?;
        }
    }
    polys.iter().try_for_each(|poly| basis.insert(poly))?;
    for variable in (1..bounds.len()).rev() {
        let level = basis.levels[variable].clone();
        for (k, poly) in level.iter().enumerate() {
            let coefficients = poly.coefficients_in(variable);
            basis.insert(&coefficients[coefficients.len() - 1])?;
            if !open_cells {
                basis.insert(coefficients.iter().find(|c| !c.is_zero()).unwrap_or(poly))?;
            }
            let slope = (coefficients.len() > 2).then(|| poly.derivative(variable));
            for other in level[..k].iter().chain(&slope) {
                let other = other.coefficients_in(variable);
                let (resultant, _) = subresultants(coefficients.clone(), other, basis.budget)?;
                basis.insert(&resultant)?;
            }
        }
    }
    Ok(basis.levels)
}

impl Levels<'_> {
    /// Whether `poly` has no zero in the box, so that it cuts nothing.
    fn is_harmless(&mut self, poly: &Poly) -> Result<bool, Exhausted> {
        if poly.is_constant() {
            return Ok(true);
        }
        let test = SignTest::new(poly.clone());
        self.budget.spend(test.cost() * (2 + poly.bits() / 64))?;
        Ok(!test.over(self.bounds).meets(Signs::ZERO))
    }

    fn insert(&mut self, poly: &Poly) -> Result<(), Exhausted> {
        if self.is_harmless(poly)? {
            return Ok(());
        }
        let variable = poly.variable_count() - 1;
        let content = gcd_of_all(poly.coefficients_in(variable), self.budget)?;
        self.insert(&content)?;
        for (factor, _) in square_free_factors(&poly.cancel(&content), self.budget)? {
            // The theorem needs a trailing coefficient, so the variable itself stands apart.
            match factor.divided_by(&Poly::variable(variable)) {
                Some(rest) => {
                    self.insert_square_free(Poly::variable(variable), variable)?;
                    self.insert_square_free(rest, variable)?;
                }
                None => self.insert_square_free(factor, variable)?,
            }
        }
        Ok(())
    }

    fn insert_square_free(&mut self, mut new: Poly, variable: usize) -> Result<(), Exhausted> {
        if self.levels[variable].contains(&new) {
            return Ok(());
        }
        for old in std::mem::take(&mut self.levels[variable]) {
            let shared = gcd(&new, &old, self.budget)?;
            if shared.is_constant() {
                self.levels[variable].push(old);
                continue;
            }
            new = new.cancel(&shared);
            self.keep(old.cancel(&shared), variable)?;
            self.keep(shared, variable)?;
        }
        self.keep(new, variable)
    }

    fn keep(&mut self, poly: Poly, variable: usize) -> Result<(), Exhausted> {
        if !self.is_harmless(&poly)? {
            self.levels[variable].push(poly.normalised());
        }
        Ok(())
    }
}
