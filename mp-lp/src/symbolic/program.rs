//! The standard form: minimise ½yᵀQy + cᵀy subject to b − Ay ≥ 0 and y ≥ 0, with polynomial data.
//!
//! Each variable and each row makes a complementary pair: (y, its bound's multiplier), or (the
//! row's multiplier, its slack). A free variable or an equality is two pairs of opposite sign, its
//! twins. Rows and the cost are scaled by positive functions to have integer coefficients.

use std::collections::BTreeMap;

use mp_algebra::{Poly, Rational, RationalFunction, Signs, decimal};
use mp_core::{Context, Error, Problem, RationalLaw, Restriction, Result};

use super::domain::Domain;
use super::expand::{Expansion, Form, Obstacle, Product};
use super::refusal;

/// A sparse affine function of the variables, whose constant has no index.
pub(super) type Row = Vec<(Option<usize>, Poly)>;

/// The data, without twins.
#[derive(Clone, Default)]
pub(super) struct Program {
    /// Whether each variable is free of sign.
    pub(super) free: Vec<bool>,
    /// The gradient Qy + c of the cost, one row per variable.
    pub(super) gradient: Vec<Row>,
    /// The slacks b − Ay, and whether each must be zero.
    pub(super) slacks: Vec<(Row, bool)>,
}

impl Program {
    pub(super) fn is_linear(&self) -> bool {
        self.gradient.iter().flatten().all(|(variable, _)| variable.is_none())
    }

    /// A program that has an optimum wherever this one is feasible: its cost is never negative.
    pub(super) fn feasibility(&self) -> Self {
        let cost = |&free: &bool| if free { Row::new() } else { vec![(None, Poly::from(1))] };
        Self { gradient: self.free.iter().map(cost).collect(), ..self.clone() }
    }

    /// The program that is feasible wherever a ray d has Ad ≤ 0, Qd = 0 and cᵀd ≤ −1.
    pub(super) fn descent(&self) -> Self {
        let homogeneous = |row: &Row| row.iter().filter(|term| term.0.is_some()).cloned().collect();
        let mut slacks: Vec<(Row, bool)> =
            self.slacks.iter().map(|(row, is_equality)| (homogeneous(row), *is_equality)).collect();
        slacks.extend(self.gradient.iter().map(|row| (homogeneous(row), true)));
        slacks.retain(|(row, _)| !row.is_empty());
        let costs = self.gradient.iter().enumerate().filter_map(|(variable, row)| {
            row.iter().find(|term| term.0.is_none()).map(|term| (Some(variable), -&term.1))
        });
        slacks.push((costs.chain([(None, Poly::from(-1))]).collect(), false));
        Self { slacks, ..self.feasibility() }
    }
}

/// A problem's variable, as `origin` plus `direction` times the standard one of this index.
struct Shift {
    origin: Rational,
    direction: i64,
    index: usize,
}

/// The way back from the standard form to a problem.
pub(super) struct Recovery {
    shifts: Vec<Shift>,
    /// For each variable and then each row, what its multiplier belongs to, and the row's scale.
    owners: Vec<Option<(Restriction, Poly)>>,
    cost_scale: Poly,
}

/// Puts `problem` in standard form, or says why it has none.
pub(super) fn standardise(
    problem: &Problem,
    domain: &Domain,
    context: &Context<'_>,
) -> Result<(Program, Recovery)> {
    let (mut program, mut shifts, mut owners) = (Program::default(), Vec::new(), Vec::new());
    let mut ranges = Vec::new();
    for (k, variable) in problem.variables().iter().enumerate() {
        let index = program.free.len();
        let (origin, direction, bound) = match (decimal(variable.min()), decimal(variable.max())) {
            (Some(min), Some(max)) if min == max => (min, 0, None),
            (Some(min), max) => {
                ranges.extend(max.map(|max| (k, index, max - &min)));
                (min, 1, Some(Restriction::Lower(k)))
            }
            (None, Some(max)) => (max, -1, Some(Restriction::Upper(k))),
            (None, None) => (Rational::ZERO, 1, None),
        };
        if direction != 0 {
            program.free.push(bound.is_none());
            owners.push(bound.map(|bound| (bound, Poly::from(1))));
        }
        shifts.push(Shift { origin, direction, index });
    }
    let variables: Vec<_> =
        shifts.iter().map(|s| Form::line(&s.origin, s.direction, s.index)).collect();
    let divisors = &mut Vec::new();
    let mut expansion = Expansion {
        variables: &variables,
        parameters: &domain.parameters,
        degree: 1,
        divisors,
        context,
    };
    let mut rows = Vec::new();
    for constraint in problem.constraints() {
        let terms = expansion.expand(&constraint.residual()).and_then(Form::terms);
        rows.push(
            terms.map_err(|why| {
                misfit(&format!("`{}`", problem.constraint_text(constraint)), why)
            })?,
        );
    }
    expansion.degree = 2;
    let cost = expansion.expand(&problem.cost()).map_err(|why| misfit("the objective", why))?;
    require_nonzero(divisors, problem, domain)?;

    for (k, (terms, constraint)) in rows.iter().zip(problem.constraints()).enumerate() {
        let (terms, scale) = cleared(terms, domain);
        let slack = terms.into_iter().map(|(product, value)| (product.first().copied(), -&value));
        program.slacks.push((slack.collect(), constraint.is_equality()));
        owners.push(Some((Restriction::Constraint(k), scale)));
    }
    for (k, index, width) in ranges {
        let (width, scale) = width.into_parts();
        let scale = Poly::constant(scale.into());
        program.slacks.push((vec![(None, width.into()), (Some(index), -&scale)], false));
        owners.push(Some((Restriction::Upper(k), scale)));
    }
    let (cost, cost_scale) = cleared(&cost.varying_terms(), domain);
    program.gradient = gradient(cost, program.free.len());
    Ok((program, Recovery { shifts, owners, cost_scale }))
}

fn misfit(place: &str, why: Obstacle) -> Error {
    refusal(format_args!("an LP or a QP with polynomial coefficients, and {place} {why}"))
}

fn require_nonzero(divisors: &[Poly], problem: &Problem, domain: &Domain) -> Result<()> {
    let Some(divisor) = divisors.iter().find(|d| domain.proves(d, Signs::NONZERO) != Some(true))
    else {
        return Ok(());
    };
    let names: Vec<_> = problem.parameters().iter().map(|parameter| parameter.name()).collect();
    let text = divisor.format(&names);
    Err(refusal(format_args!("divisors that are never zero, and `{text}` may be")))
}

/// The terms times a function that is positive on the set and leaves coprime integer coefficients,
/// and that function.
fn cleared(
    terms: &BTreeMap<Product, RationalFunction>,
    domain: &Domain,
) -> (Vec<(Product, Poly)>, Poly) {
    let quotient = |a: &Poly, b: &Poly| a.divided_by(b).expect("a common multiple is divisible");
    let mut scale = Poly::from(1);
    for below in terms.values().map(RationalFunction::denominator) {
        scale = &scale * &quotient(below, &below.gcd(&scale)).primitive();
    }
    scale = [scale.clone(), -&scale]
        .into_iter()
        .find(|scale| scale.is_constant() || domain.proves(scale, Signs::POSITIVE) == Some(true))
        .unwrap_or_else(|| scale.pow(2));
    let times =
        |value: &RationalFunction| value.numerator() * &quotient(&scale, value.denominator());
    let polys: Vec<_> = terms.values().map(times).collect();
    let contents = polys.iter().zip(0..).map(|(poly, power)| (poly.content(), vec![power]));
    let content = Poly::from_terms(contents).content();
    let factor = if content.is_zero() { Rational::ONE } else { Rational::ONE / content };
    let terms = terms.keys().cloned().zip(polys.iter().map(|poly| poly.scaled(&factor)));
    (terms.collect(), scale.scaled(&factor))
}

fn gradient(cost: Vec<(Product, Poly)>, variables: usize) -> Vec<Row> {
    let mut rows = vec![Row::new(); variables];
    for (product, value) in cost {
        match product[..] {
            [i] => rows[i].push((None, value)),
            [i, j] if i == j => rows[i].push((Some(i), &value + &value)),
            [i, j] => {
                rows[i].push((Some(j), value.clone()));
                rows[j].push((Some(i), value));
            }
            _ => {}
        }
    }
    rows
}

impl Recovery {
    /// The law in lowest terms, from numerators over `denominator`: of the standard variables, and
    /// of the multipliers of their bounds and then of the rows.
    pub(super) fn law(
        &self,
        variables: &[Poly],
        multipliers: &[Poly],
        denominator: &Poly,
    ) -> RationalLaw {
        let shifted = |shift: &Shift| {
            let origin = denominator.scaled(&shift.origin);
            let Some(moved) = variables.get(shift.index) else { return origin };
            &origin + &(moved * &Poly::from(shift.direction))
        };
        let mut x: Vec<_> = self.shifts.iter().map(|s| &shifted(s) * &self.cost_scale).collect();
        let owned = self.owners.iter().zip(multipliers).filter(|(_, value)| !value.is_zero());
        let mut multipliers: Vec<_> = owned
            .filter_map(|(owner, value)| {
                owner.as_ref().map(|(owner, scale)| (*owner, value * scale))
            })
            .collect();
        multipliers.sort_by_key(|(owner, _)| *owner);
        let denominator = denominator * &self.cost_scale;
        let all = x.iter().chain(multipliers.iter().map(|(_, value)| value));
        let common = all.fold(denominator.clone(), |common, value| common.gcd(value));
        let quotient = |a: &Poly, b: &Poly| a.divided_by(b).expect("a common factor divides");
        let reduced = quotient(&denominator, &common).primitive();
        let reduced = if reduced.leads_negative() { -&reduced } else { reduced };
        let common = quotient(&denominator, &reduced);
        for value in x.iter_mut().chain(multipliers.iter_mut().map(|(_, value)| value)) {
            *value = quotient(value, &common);
        }
        RationalLaw::new(x, reduced).with_multipliers(multipliers)
    }
}
