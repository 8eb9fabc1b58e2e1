//! The conditions of a cell as text: intervals in one parameter, and inequalities in more.

use std::ops::Bound;

use mp_algebra::{Condition, Poly, RealRoot, Signs, decimal, intervals};
use mp_core::{Cell, Polynomial, Problem, Relation, Sign};

use super::exact;
use super::rounded::Rounding;

pub(super) fn lines(problem: &Problem, cell: &Cell, rounding: &Rounding<'_>) -> Vec<String> {
    let width = rounding.names.len() + 1;
    let residual =
        |row: &[f64]| Polynomial::affine(&[&row[..width - 1], &[-row[width - 1]]].concat());
    // Each is at most zero, or below zero.
    let sides: Vec<_> = (cell.rows().chunks_exact(width).map(|row| (residual(row), false)))
        .chain(cell.strict_rows().chunks_exact(width).map(|row| (residual(row), true)))
        .chain(cell.curves().iter().map(|curve| (curve.clone(), false)))
        .map(|(side, strict)| (rounding.cleared(&side, 0.0), strict))
        .collect();
    if width == 2
        && let Some(lines) = interval_lines(problem, cell, &sides, rounding)
    {
        return lines;
    }
    let exact = cell.signs().iter().map(|condition| {
        let flip = condition.polynomial().leads_negative();
        let sign = match (condition.sign(), flip) {
            (Sign::Positive, false) => ">",
            (Sign::Positive, true) => "<",
            (Sign::NonNegative, false) => ">=",
            (Sign::NonNegative, true) => "<=",
            (Sign::Zero, _) => "==",
            (Sign::NonZero, _) => "!=",
        };
        let polynomial =
            if flip { -condition.polynomial() } else { condition.polynomial().clone() };
        format!("{} {sign} 0", polynomial.format(&rounding.names))
    });
    inequalities(problem, &sides, rounding).into_iter().chain(exact).collect()
}

/// A limit on an expression, and whether it is strict.
type Limit = Option<(f64, bool)>;

/// The sides as limits on expressions with a positive first term and a largest coefficient of 1.
/// The limits on one expression share a line.
fn inequalities(
    problem: &Problem,
    sides: &[(Polynomial, bool)],
    rounding: &Rounding<'_>,
) -> Vec<String> {
    let mut ranges: Vec<(Polynomial, Limit, Limit)> = Vec::new();
    for (side, strict) in sides {
        let moving = || side.terms().filter(|(_, factors)| !factors.is_empty());
        let first = moving().min_by_key(|(_, factors)| std::cmp::Reverse(factors.len()));
        let largest = moving().map(|(a, _)| a.abs()).reduce(f64::max).unwrap_or(1.0);
        let unit = largest.copysign(first.map_or(1.0, |(a, _)| a));
        let middle = Polynomial::from_terms(moving().map(|(a, factors)| (a / unit, factors)));
        let limit =
            side.terms().find(|(_, factors)| factors.is_empty()).map_or(0.0, |(a, _)| -a / unit);
        let place = ranges.iter().position(|(known, ..)| *known == middle).unwrap_or_else(|| {
            ranges.push((middle, None, None));
            ranges.len() - 1
        });
        let end = if unit > 0.0 { &mut ranges[place].2 } else { &mut ranges[place].1 };
        if end.is_none_or(|(known, _)| (known - limit) * unit > 0.0 || known == limit && *strict) {
            *end = Some((limit, *strict));
        }
    }
    let end = |limit: Limit| {
        limit.map(|(value, strict)| End { text: rounding.number(value).to_string(), value, strict })
    };
    let line =
        |(middle, from, to)| range(&problem.text(&rounding.expr(&middle)), end(from), end(to));
    ranges.into_iter().map(line).collect()
}

#[derive(PartialEq)]
struct End {
    text: String,
    value: f64,
    strict: bool,
}

fn range(middle: &str, from: Option<End>, to: Option<End>) -> String {
    let equal = |end: &End| if end.strict { "" } else { "=" };
    match (from, to) {
        (Some(from), Some(to)) if from == to && !from.strict => {
            format!("{middle} == {}", from.text)
        }
        (Some(from), Some(to)) => {
            format!("{} <{} {middle} <{} {}", from.text, equal(&from), equal(&to), to.text)
        }
        (Some(from), None) => format!("{middle} >{} {}", equal(&from), from.text),
        (None, Some(to)) => format!("{middle} <{} {}", equal(&to), to.text),
        (None, None) => format!("{middle} has any value"),
    }
}

/// The conditions of the parameter set, if they are all polynomial.
fn parameter_set(problem: &Problem) -> Option<Vec<Condition>> {
    let parameter = &problem.parameters()[0];
    let bounds = [(parameter.min(), Signs::NONNEGATIVE), (parameter.max(), Signs::NONPOSITIVE)];
    let bounds = bounds.into_iter().filter_map(|(bound, signs)| {
        Some(Condition::new(&Poly::variable(0) - &Poly::constant(decimal(bound)?), signs))
    });
    let constraints = problem.parameter_set().iter().map(|constraint| {
        let residual = exact::fraction(&constraint.residual(), &[])?;
        let signs =
            if constraint.relation() == Relation::Equal { Signs::ZERO } else { Signs::NONPOSITIVE };
        residual
            .denominator()
            .is_constant()
            .then(|| Condition::new(residual.numerator().clone(), signs))
    });
    bounds.map(Some).chain(constraints).collect()
}

/// The intervals of the one parameter, and then a line for each end that is not rational.
fn interval_lines(
    problem: &Problem,
    cell: &Cell,
    sides: &[(Polynomial, bool)],
    rounding: &Rounding<'_>,
) -> Option<Vec<String>> {
    let mut conditions = parameter_set(problem)?;
    for (side, strict) in sides {
        let terms =
            side.terms().map(|(a, factors)| Some((decimal(a)?, vec![factors.len() as u32])));
        let signs = if *strict { Signs::NEGATIVE } else { Signs::NONPOSITIVE };
        conditions
            .push(Condition::new(Poly::from_terms(terms.collect::<Option<Vec<_>>>()?), signs));
    }
    conditions.extend(cell.signs().iter().map(Condition::from));

    let (name, mut roots) = (rounding.names[0], Vec::new());
    let mut value = |root: &RealRoot| match root.as_rational() {
        _ if !sides.is_empty() => rounding.number(root.to_f64()).to_string(),
        Some(fraction) => fraction.to_string(),
        None => {
            let near = format!("{}…", rounding.number(root.to_f64()));
            roots.push(format!(
                "({near} is a root of {})",
                root.polynomial().format(&rounding.names)
            ));
            near
        }
    };
    let mut end = |bound: &Bound<RealRoot>| match bound {
        Bound::Included(root) | Bound::Excluded(root) => Some(End {
            text: value(root),
            value: root.to_f64(),
            strict: matches!(bound, Bound::Excluded(_)),
        }),
        Bound::Unbounded => None,
    };
    let text = |(from, to): &(Bound<RealRoot>, Bound<RealRoot>)| range(name, end(from), end(to));
    let parts: Vec<_> = intervals(&conditions)?.iter().map(text).collect();
    roots.dedup();
    (!parts.is_empty()).then(|| [vec![parts.join("  or  ")], roots].concat())
}
