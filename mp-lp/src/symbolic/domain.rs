//! The parameter set, as a box and exact sign conditions.
//!
//! A linear equality is solved for one parameter, which then occurs nowhere else. So a flat set has
//! an interior in the parameters that remain.

use mp_algebra::internal::SignTest;
use mp_algebra::{Condition, Interval, Poly, Rational, SemialgebraicSet, Signs, decimal};
use mp_core::{Constraint, Context, Problem, Result};

use super::expand::Expansion;
use super::refusal;

/// The work allowed for a proof on which the acceptance of a problem rests: about a second.
const PROOF_WORK: u64 = 200_000_000;

pub(super) struct Domain {
    pub(super) bounds: Vec<Interval>,
    pub(super) conditions: Vec<Condition>,
    /// Each parameter, in terms of those that remain.
    pub(super) parameters: Vec<Poly>,
    pub(super) has_interior: bool,
}

impl Domain {
    pub(super) fn new(problem: &Problem, context: &Context<'_>) -> Result<Self> {
        let count = problem.parameters().len();
        let mut parameters: Vec<_> = (0..count).map(Poly::variable).collect();
        let mut conditions = Vec::new();
        for (parameter, variable) in problem.parameters().iter().zip(&parameters) {
            for (end, signs) in
                [(parameter.min(), Signs::NONNEGATIVE), (parameter.max(), Signs::NONPOSITIVE)]
            {
                conditions.extend(
                    decimal(end).map(|end| Condition::new(variable - &Poly::constant(end), signs)),
                );
            }
        }
        for constraint in problem.parameter_set() {
            conditions.push(condition(problem, constraint, &parameters, context)?);
        }
        let mut bounds = vec![Interval::whole(); count];
        while let Some((variable, value)) = solved_equality(&conditions) {
            let replace = |poly: &Poly| poly.substitute(variable, &value);
            parameters = parameters.iter().map(replace).collect();
            conditions =
                conditions.iter().map(|c| Condition::new(replace(c.poly()), c.signs())).collect();
            bounds[variable] = Interval::point(Rational::ZERO);
        }
        let mut others = Vec::new();
        for condition in conditions {
            let narrowed = half_line(&condition)
                .and_then(|(k, side)| Some((k, bounds[k].intersection(&side)?)));
            match narrowed {
                Some((k, side)) => bounds[k] = side,
                None => others.push(condition),
            }
        }
        others.retain(|c| !SignTest::new(c.poly().clone()).over(&bounds).implies(c.signs()));
        let mut domain = Self { bounds, conditions: others, parameters, has_interior: true };
        domain.has_interior = domain.set().has_interior() == Some(true);
        Ok(domain)
    }

    pub(super) fn set(&self) -> SemialgebraicSet {
        self.within(&self.bounds)
    }

    pub(super) fn within(&self, bounds: &[Interval]) -> SemialgebraicSet {
        SemialgebraicSet::new(bounds.to_vec()).with_conditions(self.conditions.iter().cloned())
    }

    /// Whether `poly` has one of `signs` on the whole set, if that can be decided.
    pub(super) fn proves(&self, poly: &Poly, signs: Signs) -> Option<bool> {
        let broken = Condition::new(poly.clone(), !signs);
        self.set().with_conditions([broken]).with_work(PROOF_WORK).is_empty()
    }

    /// A factor of `poly` that has its sign wherever in the box `poly` is not zero.
    pub(super) fn sign_carrier(&self, poly: &Poly) -> Poly {
        let mut carrier = poly.clone();
        for (factor, multiplicity) in poly.square_free_factors() {
            let positive = match SignTest::new(factor.clone()).over(&self.bounds) & Signs::NONZERO {
                Signs::POSITIVE => factor.pow(multiplicity),
                Signs::NEGATIVE => (-&factor).pow(multiplicity),
                _ => factor.pow(multiplicity - multiplicity % 2),
            };
            carrier = carrier.divided_by(&positive).unwrap_or(carrier);
        }
        carrier
    }
}

fn condition(
    problem: &Problem,
    constraint: &Constraint,
    parameters: &[Poly],
    context: &Context<'_>,
) -> Result<Condition> {
    let divisors = &mut Vec::new();
    let form = Expansion { variables: &[], parameters, degree: 1, divisors, context }
        .expand(&constraint.residual());
    match form.and_then(|form| form.terms()) {
        Ok(terms) if divisors.is_empty() => {
            let value = terms.into_values().next().unwrap_or_default();
            let signs = if constraint.is_equality() { Signs::ZERO } else { Signs::NONPOSITIVE };
            Ok(Condition::new(value.numerator().clone(), signs))
        }
        _ => {
            let text = problem.constraint_text(constraint);
            Err(refusal(format_args!("a polynomial parameter set, and `{text}` is not")))
        }
    }
}

/// A parameter and its value, from a linear equality or from two opposite inequalities.
fn solved_equality(conditions: &[Condition]) -> Option<(usize, Poly)> {
    let linear = conditions.iter().filter(|condition| condition.poly().degree() == 1);
    let is_equality = |poly: &&Poly| {
        let alike = conditions.iter().filter(|condition| condition.poly() == *poly);
        alike.fold(Signs::ANY, |signs, condition| signs & condition.signs()) == Signs::ZERO
    };
    let poly = linear.map(Condition::poly).find(is_equality)?;
    let variable = poly.variable_count() - 1;
    let parts = poly.coefficients_in(variable);
    Some((variable, (-&parts[0]).divided_by(&parts[1])?))
}

/// The values of one parameter that a linear inequality in it alone allows.
fn half_line(condition: &Condition) -> Option<(usize, Interval)> {
    let variable = condition.poly().variable_count().checked_sub(1)?;
    let [constant, slope] = &condition.poly().coefficients_in(variable)[..] else { return None };
    let end = Some(-constant.as_constant()? / slope.as_constant()?);
    let side = match condition.signs() {
        Signs::NONNEGATIVE => Interval::new(end, None),
        Signs::NONPOSITIVE => Interval::new(None, end),
        _ => None,
    };
    Some((variable, side?))
}
