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
    let rounded = sides.iter().map(|(side, strict)| inequality(problem, side, *strict, rounding));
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
    rounded.chain(exact).collect()
}

/// `side` ≤ 0 with the constant on the right, a positive first term and a largest coefficient of 1.
fn inequality(
    problem: &Problem,
    side: &Polynomial,
    strict: bool,
    rounding: &Rounding<'_>,
) -> String {
    let moving = || side.terms().filter(|(_, factors)| !factors.is_empty());
    let first = moving().min_by_key(|(_, factors)| std::cmp::Reverse(factors.len()));
    let largest = moving().map(|(a, _)| a.abs()).reduce(f64::max).unwrap_or(1.0);
    let unit = largest.copysign(first.map_or(1.0, |(a, _)| a));
    let left = Polynomial::from_terms(moving().map(|(a, factors)| (a / unit, factors)));
    let constant = side.terms().find(|(_, factors)| factors.is_empty()).map_or(0.0, |(a, _)| a);
    format!(
        "{} {}{} {}",
        problem.text(&rounding.expr(&left)),
        if unit > 0.0 { "<" } else { ">" },
        if strict { "" } else { "=" },
        rounding.number(-constant / unit)
    )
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
    conditions.extend(cell.signs().iter().map(|condition| {
        let signs = match condition.sign() {
            Sign::Positive => Signs::POSITIVE,
            Sign::NonNegative => Signs::NONNEGATIVE,
            Sign::Zero => Signs::ZERO,
            Sign::NonZero => Signs::NONZERO,
        };
        Condition::new(condition.polynomial().clone(), signs)
    }));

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
        Bound::Included(root) => Some((value(root), "=", root.to_f64())),
        Bound::Excluded(root) => Some((value(root), "", root.to_f64())),
        Bound::Unbounded => None,
    };
    let text = |(from, to): &(Bound<RealRoot>, Bound<RealRoot>)| match (end(from), end(to)) {
        (Some(from), Some(to)) if from == to => format!("{name} == {}", from.0),
        (Some((from, left, _)), Some((to, right, _))) => {
            format!("{from} <{left} {name} <{right} {to}")
        }
        (Some((from, closed, _)), None) => format!("{name} >{closed} {from}"),
        (None, Some((to, closed, _))) => format!("{name} <{closed} {to}"),
        (None, None) => format!("{name} has any value"),
    };
    let parts: Vec<_> = intervals(&conditions)?.iter().map(text).collect();
    roots.dedup();
    (!parts.is_empty()).then(|| [vec![parts.join("  or  ")], roots].concat())
}
