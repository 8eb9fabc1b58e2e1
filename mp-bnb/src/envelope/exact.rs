//! The parts of one piece that no rival takes, in exact arithmetic.
//!
//! A set of sign conditions may have thin parts of its own, so here every fragment is kept unless
//! it is proven empty. An undecided one is harmless, since evaluation tests its conditions.

use std::ops::ControlFlow;

use mp_algebra::{
    Condition, Interval, Poly, RationalFunction, SemialgebraicSet, Signs, decimal, to_f64,
};
use mp_core::{Cell, Polynomial, Sign};

use super::site::{Rule, Site, Takes, difference};
use super::{Part, Value, Visit};
use crate::geometry::{Bounds, Space, THIN, half_space, opposite, size};

/// The work allowed to one decision. Beyond it, a needless condition or region is cheaper.
const WORK: u64 = 4_000_000;
/// A number with no more digits than this was written by someone, and is not a rounded result.
const WRITTEN_DIGITS: usize = 12;

/// A piece in exact numbers.
#[derive(Clone, Debug)]
pub(super) struct ExactSite {
    signs: Vec<Condition>,
    /// The half-spaces and curves, widened so that rounding leaves no gap between neighbours.
    rounded: Vec<Condition>,
    thin: bool,
    /// A finite value, and the signs that its denominator takes in the cell.
    value: Option<(RationalFunction, Signs)>,
}

/// The polynomial whose coefficients are the decimals that those of `polynomial` print as.
pub(crate) fn exact_polynomial(polynomial: &Polynomial) -> Poly {
    Poly::from_terms(polynomial.terms().map(|(coefficient, factors)| {
        let mut exponents = vec![0; factors.last().map_or(0, |&last| last as usize + 1)];
        factors.iter().for_each(|&j| exponents[j as usize] += 1);
        (decimal(coefficient).unwrap_or_default(), exponents)
    }))
}

/// a·θ − b − `widening` for the row `[a, b]`.
pub(crate) fn exact_row(row: &[f64], widening: f64) -> Poly {
    let mut affine = row.to_vec();
    affine[row.len() - 1] = -row[row.len() - 1] - widening;
    exact_polynomial(&Polynomial::affine(&affine))
}

fn rounded_polynomial(polynomial: &Poly) -> Polynomial {
    Polynomial::from_terms(polynomial.terms().map(|(coefficient, exponents)| {
        let repeated = |(j, exponent): (u32, u32)| std::iter::repeat_n(j, exponent as usize);
        (to_f64(&coefficient), (0..).zip(exponents).flat_map(repeated).collect::<Vec<_>>())
    }))
}

/// The closed half-spaces that the affine sign conditions of `cell` imply.
pub(super) fn linear_signs(cell: &Cell, count: usize) -> Vec<f64> {
    let mut rows = Vec::new();
    for condition in cell.signs().iter().filter(|condition| condition.polynomial().degree() == 1) {
        let row = half_space(&rounded_polynomial(condition.polynomial()), count);
        let Some(row) = row.filter(|row| row.iter().all(|a| a.abs() < 1e150)) else { continue };
        if condition.sign() != Sign::NonZero {
            rows.extend(opposite(&row));
        }
        if condition.sign() == Sign::Zero {
            rows.extend(row);
        }
    }
    rows
}

fn with_condition(cell: Cell, condition: &Condition) -> Cell {
    let polynomial = condition.poly().clone();
    match condition.signs() {
        Signs::POSITIVE => cell.with_sign(polynomial, Sign::Positive),
        Signs::NEGATIVE => cell.with_sign(-&polynomial, Sign::Positive),
        Signs::NONNEGATIVE => cell.with_sign(polynomial, Sign::NonNegative),
        Signs::NONPOSITIVE => cell.with_sign(-&polynomial, Sign::NonNegative),
        Signs::ZERO => cell.with_sign(polynomial, Sign::Zero),
        Signs::NONZERO => cell.with_sign(polynomial, Sign::NonZero),
        Signs::ANY => cell,
        _ => cell.with_sign(Poly::from(0), Sign::Positive),
    }
}

/// The condition `side` ≤ 0, or < 0 if `strict`.
fn rounded_condition(side: &Polynomial, strict: bool, space: &Space) -> Condition {
    let is_written = |a: f64| format!("{a:.WRITTEN_DIGITS$e}").parse() == Ok(a);
    let is_rounded = !strict && !side.terms().all(|(a, _)| is_written(a));
    let widening = if is_rounded { 0.1 * THIN * size(side, &space.scales) } else { 0.0 };
    let side = exact_polynomial(&(side - &Polynomial::constant(widening)));
    Condition::new(side, if strict { Signs::NEGATIVE } else { Signs::NONPOSITIVE })
}

fn row_conditions(rows: &[f64], strict: bool, space: &Space) -> Vec<Condition> {
    let condition =
        |row: &[f64]| rounded_condition(&rounded_polynomial(&exact_row(row, 0.0)), strict, space);
    rows.chunks_exact(space.count() + 1).map(condition).collect()
}

/// The parameter set.
pub(super) fn domain(space: &Space) -> SemialgebraicSet {
    let count = space.count();
    let mut stated = Bounds::whole(count);
    let mut conditions = Vec::new();
    for row in space.rows.chunks_exact(count + 1) {
        let mut named = (0..count).filter(|&j| row[j] != 0.0);
        match (named.next(), named.next()) {
            (Some(j), None) if row[j] == 1.0 => stated.0[j][1] = stated.0[j][1].min(row[count]),
            (Some(j), None) if row[j] == -1.0 => stated.0[j][0] = stated.0[j][0].max(-row[count]),
            _ => conditions.extend(row_conditions(row, false, space)),
        }
    }
    let interval = |&[low, high]: &[f64; 2]| {
        Interval::new(decimal(low), decimal(high)).unwrap_or_else(Interval::whole)
    };
    SemialgebraicSet::new(stated.0.iter().map(interval).collect())
        .with_conditions(conditions)
        .with_work(WORK)
}

fn narrowed(set: &SemialgebraicSet, conditions: &[Condition]) -> SemialgebraicSet {
    set.clone().with_conditions(conditions.iter().cloned())
}

fn is_empty(set: &SemialgebraicSet, conditions: &[Condition]) -> bool {
    narrowed(set, conditions).is_empty() == Some(true)
}

impl ExactSite {
    fn of<'a>(site: &'a Site, domain: &SemialgebraicSet, space: &Space) -> &'a Self {
        site.exact.get_or_init(|| {
            let cell = &site.cell;
            let sign = |condition: &mp_core::SignCondition| {
                let signs = match condition.sign() {
                    Sign::Positive => Signs::POSITIVE,
                    Sign::NonNegative => Signs::NONNEGATIVE,
                    Sign::Zero => Signs::ZERO,
                    Sign::NonZero => Signs::NONZERO,
                };
                Condition::new(condition.polynomial().clone(), signs)
            };
            let signs: Vec<_> = cell.signs().iter().map(sign).collect();
            let mut rounded = row_conditions(cell.rows(), false, space);
            rounded.extend(row_conditions(cell.strict_rows(), true, space));
            rounded.extend(cell.curves().iter().map(|c| rounded_condition(c, false, space)));
            let set = narrowed(&narrowed(domain, &signs), &rounded);
            let value = match &site.value {
                Value::Rational(value) => Some(value.clone()),
                Value::Polynomial(value) => RationalFunction::new(
                    &exact_polynomial(&space.unshifted(value)),
                    &Poly::from(1),
                ),
                _ => None,
            };
            let value = value.map(|value| {
                let never =
                    |signs| is_empty(&set, &[Condition::new(value.denominator().clone(), signs)]);
                let signs = [Signs::POSITIVE, Signs::NEGATIVE].into_iter().find(|&s| never(-s));
                (value, signs.unwrap_or(Signs::NONZERO))
            });
            let thin = site.chart.dimension() < space.dimension || is_flat(&set, domain);
            Self { signs, rounded, thin, value }
        })
    }
}

fn is_flat(set: &SemialgebraicSet, domain: &SemialgebraicSet) -> bool {
    set.has_interior() == Some(false) && domain.has_interior() == Some(true)
}

/// A fragment that has met all its rivals.
pub(crate) struct Remnant<'a> {
    pub(super) site: &'a Site,
    own: &'a ExactSite,
    domain: &'a SemialgebraicSet,
    cuts: &'a [Condition],
}

/// What is known of a remnant once its needless conditions are gone.
pub(super) struct Tidied {
    pub(super) cell: Cell,
    pub(super) thin: bool,
    /// All its conditions, unless it is cut from a thin piece.
    pub(super) conditions: Option<Vec<Condition>>,
}

impl Remnant<'_> {
    pub(super) fn tidied(&self) -> Tidied {
        let (cell, own) = (&self.site.cell, self.own);
        let around = narrowed(self.domain, &own.rounded);
        let signs = around.essential([&own.signs, self.cuts].concat());
        let thin =
            own.thin || (!self.cuts.is_empty() && is_flat(&narrowed(&around, &signs), self.domain));
        let rounded = Cell::new(cell.rows().to_vec()).with_strict_rows(cell.strict_rows());
        let rounded = cell.curves().iter().cloned().fold(rounded, Cell::with_curve);
        Tidied {
            cell: signs.iter().fold(rounded, with_condition),
            conditions: (!own.thin).then(|| [&signs[..], &own.rounded].concat()),
            thin,
        }
    }

    pub(super) fn bounds(&self, space: &Space) -> Bounds {
        let cell = self.cuts.iter().fold(self.site.cell.clone(), with_condition);
        Site::new(cell, space).map_or_else(|| self.site.bounds.clone(), |site| site.bounds)
    }
}

/// Whether `conditions` cut nothing out of the parameter set that `others` do not cover.
pub(super) fn is_covered(conditions: &[Condition], others: &[&[Condition]], space: &Space) -> bool {
    narrowed(&domain(space), conditions).is_covered_by(others.iter().copied()) == Some(true)
}

/// The conditions of what `rival` takes from `site`, with the one on the values first.
fn taken(
    [site, rival]: [&Site; 2],
    [own, other]: [&ExactSite; 2],
    rule: Rule,
    space: &Space,
) -> Option<Vec<Condition>> {
    let mut conditions = Vec::new();
    match (site.loses_to(rival, rule), &own.value, &other.value) {
        (Takes::All, ..) => {}
        (Takes::ByValue, Some((own_value, own_signs)), Some((value, signs))) => {
            let own_below = own_value.denominator();
            let common = own_below.gcd(value.denominator());
            let mut below = own_below * &value.denominator().divided_by(&common)?;
            let mut lead = &(value.numerator() * &own_below.divided_by(&common)?)
                - &(own_value.numerator() * &value.denominator().divided_by(&common)?);
            if let (Value::Polynomial(a), Value::Polynomial(b)) = (&site.value, &rival.value) {
                let rounded = difference(a, b, &site.reach(rival, space)).0;
                (lead, below) = (exact_polynomial(&space.unshifted(&rounded)), Poly::from(1));
            }
            let wins_ties = match rule {
                Rule::Within(slack) => {
                    lead = &lead - &below.scaled(&decimal(slack)?);
                    true
                }
                // Pieces with an interior both keep a border on which they tie.
                _ if own.thin != other.thin => own.thin,
                _ => (own.thin || lead.is_zero()) && !site.outranks(rival),
            };
            let lower = if wins_ties { Signs::NONPOSITIVE } else { Signs::NEGATIVE };
            let signs = *own_signs * *signs;
            conditions.push(match (below.as_constant(), signs.is_single()) {
                (None, true) if common.is_constant() => Condition::new(lead, lower * signs),
                _ => Condition::new(&lead * &sign_part(&below), lower),
            });
        }
        _ => return None,
    }
    conditions.extend(other.signs.iter().chain(&other.rounded).cloned());
    Some(conditions)
}

/// A polynomial of low degree that has the sign of `polynomial` wherever that is not zero.
fn sign_part(polynomial: &Poly) -> Poly {
    let mut part = polynomial.clone();
    for (factor, count) in polynomial.square_free_factors() {
        part = part.divided_by(&factor.pow(count - count % 2)).unwrap_or(part);
    }
    part
}

/// Visits the parts of `site` that none of `rivals` takes.
pub(super) fn carve(
    site: &Site,
    rivals: &[&Site],
    rule: Rule,
    space: &Space,
    visit: &mut Visit<'_>,
) -> ControlFlow<()> {
    let domain = domain(space);
    let own = ExactSite::of(site, &domain, space);
    let whole = narrowed(&narrowed(&domain, &own.signs), &own.rounded);
    let losses: Vec<_> = rivals.iter().map(|_| std::cell::OnceCell::new()).collect();
    let loss = |k: usize| {
        losses[k].get_or_init(|| {
            let other = ExactSite::of(rivals[k], &domain, space);
            // A thin region overrules the one around it, which can stay whole.
            let overrules = rule == Rule::Lower && other.thin && !own.thin;
            let conditions =
                (!overrules).then(|| taken([site, rivals[k]], [own, other], rule, space));
            conditions.flatten().filter(|conditions| !is_empty(&whole, conditions))
        })
    };
    let mut waiting = if is_empty(&whole, &[]) { Vec::new() } else { vec![(Vec::new(), 0)] };
    while let Some((mut cuts, first)) = waiting.pop() {
        let set = narrowed(&whole, &cuts);
        let next = (first..rivals.len()).find_map(|k| {
            let conditions = loss(k).as_ref()?;
            (cuts.is_empty() || !is_empty(&set, conditions)).then_some((k, conditions))
        });
        let Some((rival, conditions)) = next else {
            visit(Part::Exact(Remnant { site, own, domain: &domain, cuts: &cuts }))?;
            continue;
        };
        for condition in set.essential(conditions.clone()).into_iter().rev() {
            let reversed = Condition::new(condition.poly().clone(), !condition.signs());
            waiting.push(([&cuts[..], &[reversed]].concat(), rival + 1));
            cuts.push(condition);
        }
    }
    ControlFlow::Continue(())
}
