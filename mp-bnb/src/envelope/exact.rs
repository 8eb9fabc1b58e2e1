//! The parts of one piece that no rival takes, in exact arithmetic.
//!
//! A set of sign conditions may have thin parts of its own, so here every fragment is kept unless
//! it is proven empty. An undecided one is harmless, since evaluation tests its conditions.

use std::ops::ControlFlow;

use mp_algebra::{Condition, Poly, RationalFunction, SemialgebraicSet, Signs, decimal};
use mp_core::Cell;

use super::conditions::{
    domain, exact_polynomial, rounded_condition, rounded_polynomial, row_conditions, with_condition,
};
use super::lead::{Reach, difference};
use super::site::{Rule, Site, Takes};
use super::{Part, Value, Visit};
use crate::geometry::Space;

/// The points of a piece's polyhedron that are tried before an exact decision.
const SAMPLES: usize = 48;

/// A piece in exact numbers.
#[derive(Clone, Debug)]
pub(super) struct ExactSite {
    signs: Vec<Condition>,
    /// The half-spaces and curves, widened so that rounding leaves no gap between neighbours.
    rounded: Vec<Condition>,
    thin: bool,
    /// Points that seem to lie in it. They can only show that a set is not empty, which is the
    /// safe answer, so rounding does no harm.
    samples: Vec<Vec<f64>>,
    /// A finite value, and the signs that its denominator takes in the cell.
    value: Option<(RationalFunction, Signs)>,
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
            let signs: Vec<_> = cell.signs().iter().map(Condition::from).collect();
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
            let samples = meeting(&inner_points(site), &[&signs[..], &rounded].concat());
            let is_roomy = 4 * samples.len() > SAMPLES;
            let thin =
                site.chart.dimension() < space.dimension || (!is_roomy && is_flat(&set, domain));
            Self { signs, rounded, thin, samples, value }
        })
    }
}

fn is_flat(set: &SemialgebraicSet, domain: &SemialgebraicSet) -> bool {
    set.has_interior() == Some(false) && domain.has_interior() == Some(true)
}

/// A fragment that has met all its rivals.
pub(crate) struct Remnant<'a> {
    site: &'a Site,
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
        let signs = essential(
            &around,
            [&own.signs, self.cuts].concat(),
            &meeting(&inner_points(self.site), &own.rounded),
        );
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
}

/// Whether `conditions` cut nothing out of the parameter set that `others` do not cover.
pub(super) fn is_covered(conditions: &[Condition], others: &[&[Condition]], space: &Space) -> bool {
    narrowed(&domain(space), conditions).is_covered_by(others.iter().copied()) == Some(true)
}

/// The conditions of what `rival` takes from `site`.
fn taken(
    [site, rival]: [&Site; 2],
    [own, other]: [&ExactSite; 2],
    rule: Rule,
    space: &Space,
) -> Option<Vec<Condition>> {
    // A thin region overrules the one around it, which can stay whole.
    if rule == Rule::Lower && other.thin && !own.thin {
        return None;
    }
    let mut conditions = Vec::new();
    match (site.loses_to(rival, rule, space), &own.value, &other.value) {
        (Takes::All, ..) => {}
        (Takes::ByValue, Some((own_value, own_signs)), Some((value, signs))) => {
            let own_below = own_value.denominator();
            let common = own_below.gcd(value.denominator());
            let mut below = own_below * &value.denominator().divided_by(&common)?;
            let mut lead = &(value.numerator() * &own_below.divided_by(&common)?)
                - &(own_value.numerator() * &value.denominator().divided_by(&common)?);
            if let (Value::Polynomial(a), Value::Polynomial(b)) = (&site.value, &rival.value) {
                let rounded = difference(a, b, &Reach::new(site, rival, space)).0;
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

/// Points of the polyhedron around `site` without its corners, at which rounding would decide.
fn inner_points(site: &Site) -> Vec<Vec<f64>> {
    site.spread(SAMPLES).into_iter().skip(4).collect()
}

/// Those of `points` at which all of `conditions` seem to hold.
fn meeting(points: &[Vec<f64>], conditions: &[Condition]) -> Vec<Vec<f64>> {
    let mut points = points.to_vec();
    for condition in conditions {
        let polynomial = rounded_polynomial(condition.poly());
        let sign = |point: &[f64]| polynomial.eval(point).partial_cmp(&0.0).map(Signs::from);
        points.retain(|point| sign(point).is_some_and(|sign| sign.meets(condition.signs())));
    }
    points
}

fn reversed(condition: &Condition) -> Condition {
    Condition::new(condition.poly().clone(), !condition.signs())
}

/// Those of `conditions` that cut something out of `set`, of which `samples` are points.
fn essential(
    set: &SemialgebraicSet,
    conditions: Vec<Condition>,
    samples: &[Vec<f64>],
) -> Vec<Condition> {
    let is_shown = |k: usize| {
        let mut broken = conditions.clone();
        broken[k] = reversed(&conditions[k]);
        !meeting(samples, &broken).is_empty()
    };
    let (shown, doubtful): (Vec<usize>, Vec<usize>) =
        (0..conditions.len()).partition(|&k| is_shown(k));
    let [shown, doubtful] = [shown, doubtful]
        .map(|list| list.iter().map(|&k| conditions[k].clone()).collect::<Vec<_>>());
    [narrowed(set, &shown).essential(doubtful), shown].concat()
}

/// The set of `site`, and what each rival takes, with those that take the most samples first.
fn losses<'a>(
    site: &'a Site,
    rivals: &[&Site],
    rule: Rule,
    domain: &SemialgebraicSet,
    space: &Space,
) -> (&'a ExactSite, SemialgebraicSet, Vec<Vec<Condition>>) {
    let own = ExactSite::of(site, domain, space);
    let loss = |rival: &&Site| {
        taken([site, rival], [own, ExactSite::of(rival, domain, space)], rule, space)
    };
    let mut losses: Vec<_> = rivals.iter().filter_map(loss).collect();
    losses.sort_by_cached_key(|loss| std::cmp::Reverse(meeting(&own.samples, loss).len()));
    (own, narrowed(&narrowed(domain, &own.signs), &own.rounded), losses)
}

/// Whether some of `site` may be left by `rivals`.
pub(super) fn survives(site: &Site, rivals: &[&Site], rule: Rule, space: &Space) -> bool {
    let (own, whole, losses) = losses(site, rivals, rule, &domain(space), space);
    let (mut left, mut takers) = (own.samples.clone(), Vec::new());
    for loss in &losses {
        let taken = meeting(&left, loss);
        left.retain(|point| !taken.contains(point));
        takers.extend((!taken.is_empty()).then_some(&loss[..]));
    }
    let is_covered_by = |losses: Vec<&[Condition]>| whole.is_covered_by(losses) == Some(true);
    // The few rivals that take the samples mostly take all, and make a far smaller question.
    let has_others = takers.len() < losses.len();
    !left.is_empty()
        || !(is_covered_by(takers)
            || (has_others && is_covered_by(losses.iter().map(Vec::as_slice).collect())))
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
    let (own, whole, mut losses) = losses(site, rivals, rule, &domain, space);
    let meets = |set: &SemialgebraicSet, samples: &[Vec<f64>], conditions: &[Condition]| {
        !meeting(samples, conditions).is_empty() || !is_empty(set, conditions)
    };
    losses.retain(|loss| meets(&whole, &own.samples, loss));
    let mut waiting = Vec::from_iter(meets(&whole, &own.samples, &[]).then_some((Vec::new(), 0)));
    while let Some((mut cuts, first)) = waiting.pop() {
        let (set, samples) = (narrowed(&whole, &cuts), meeting(&own.samples, &cuts));
        let next =
            (first..losses.len()).find(|&k| cuts.is_empty() || meets(&set, &samples, &losses[k]));
        let Some(next) = next else {
            visit(Part::Exact(Remnant { site, own, domain: &domain, cuts: &cuts }))?;
            continue;
        };
        let mut sides = essential(&set, losses[next].clone(), &samples);
        sides.sort_by_key(|side| side.poly().degree());
        for side in sides {
            waiting.push(([&cuts[..], &[reversed(&side)]].concat(), next + 1));
            cuts.push(side);
        }
    }
    ControlFlow::Continue(())
}
