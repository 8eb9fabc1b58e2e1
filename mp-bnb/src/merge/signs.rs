//! Merging regions whose borders are exact sign conditions.
//!
//! The candidate for the union of two regions is cut out by those conditions of each that hold in the
//! other. It stands only if the two are proven to cover it.

use mp_algebra::{Condition, Poly, SemialgebraicSet};
use mp_core::{Cell, Law, RationalLaw, Region};

use crate::envelope::conditions::{domain, with_condition};
use crate::geometry::Space;

/// `regions`, with neighbours of one rational law merged.
pub(super) fn merged(regions: Vec<Region>, space: &Space) -> Vec<Region> {
    let (domain, mut done) = (domain(space), Vec::<Option<Region>>::new());
    for mut region in regions.into_iter().map(in_lowest_terms) {
        let mut place = done.len();
        done.push(None);
        while is_candidate(&region)
            && let Some((k, union)) = (done.iter().enumerate())
                .find_map(|(k, other)| Some((k, union(other.as_ref()?, &region, &domain)?)))
        {
            (done[k], region, place) = (None, union, place.min(k));
        }
        done[place] = Some(region);
    }
    done.into_iter().flatten().collect()
}

/// Without the dropped variables, a law may have a common factor left.
fn in_lowest_terms(region: Region) -> Region {
    let Some(Law::Rational(law)) = region.law() else { return region };
    let common = law.numerators().fold(law.denominator().clone(), |common, n| common.gcd(n));
    let reduced = || {
        let below = law.denominator().divided_by(&common)?.primitive();
        let factor = law.denominator().divided_by(&below)?;
        let above = law.numerators().map(|above| above.divided_by(&factor));
        Some(RationalLaw::new(above.collect::<Option<Vec<Poly>>>()?, below))
    };
    match reduced() {
        Some(law) => Region::optimal(region.cell().clone(), law).with_thin(region.is_thin()),
        None => region,
    }
}

/// Whether it is a whole region with a rational law, and with sign conditions alone.
fn is_candidate(region: &Region) -> bool {
    let cell = region.cell();
    matches!(region.law(), Some(Law::Rational(_)))
        && !region.is_thin()
        && cell.rows().is_empty()
        && cell.strict_rows().is_empty()
        && cell.curves().is_empty()
}

/// The union of `one` with the candidate `other`, if that is a region.
fn union(one: &Region, other: &Region, domain: &SemialgebraicSet) -> Option<Region> {
    (is_candidate(one) && one.outcome() == other.outcome()).then_some(())?;
    let [first, second] = [one, other]
        .map(|region| Vec::from_iter(region.cell().signs().iter().map(Condition::from)));
    let is_same = |a: &Poly, b: &Poly| a == b || *a == -b;
    first.iter().any(|a| second.iter().any(|b| is_same(a.poly(), b.poly()))).then_some(())?;

    let within = |conditions: &[Condition]| domain.clone().with_conditions(conditions.to_vec());
    let mut envelope = Vec::new();
    for (own, rest) in [(&first, &second), (&second, &first)] {
        let holds = |condition: &&Condition| {
            let broken = Condition::new(condition.poly().clone(), !condition.signs());
            within(rest).with_conditions([broken]).is_empty() == Some(true)
        };
        envelope.extend(own.iter().filter(holds).cloned());
    }
    within(&envelope).is_covered_by([&first[..], &second[..]])?.then_some(())?;
    let cell = domain.essential(envelope).iter().fold(Cell::default(), with_condition);
    Some(Region::new(cell, one.outcome().clone()))
}
