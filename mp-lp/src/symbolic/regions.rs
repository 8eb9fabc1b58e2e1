//! From the pieces of a cover to regions: without empty ones, thin ones that add nothing, and
//! redundant conditions.
//!
//! All of this only tidies. Every piece is right wherever its conditions hold, so whatever is not
//! decided within the work allowed is kept.

use mp_algebra::{Condition, SemialgebraicSet, Signs};
use mp_core::{Cell, Context, Outcome, Region, Sign, Status, Stop};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::domain::Domain;
use super::piece::Extent;

/// The work allowed for finding out whether a region is there, and whether a condition is needed.
const EXISTENCE_WORK: u64 = 4_000_000;
const REDUNDANCY_WORK: u64 = 400_000;

/// A set on which one outcome holds.
pub(super) struct Draft {
    pub(super) conditions: Vec<Condition>,
    pub(super) extent: Extent,
}

/// A draft that is kept.
struct Kept {
    index: usize,
    draft: Draft,
    has_interior: Option<bool>,
}

/// What a solve has found.
pub(super) struct Map {
    pub(super) regions: Vec<Region>,
    pub(super) elsewhere: Status,
    pub(super) stop: Option<Stop>,
    /// How many of the thin regions may in truth have an interior.
    pub(super) undecided: usize,
    /// The bases built for the optimal regions.
    pub(super) bases: usize,
}

impl Map {
    /// Keeps at most `limit` full regions with a law.
    pub(super) fn limit(&mut self, limit: Option<usize>) {
        let mut counted = 0;
        self.regions.retain(|region| {
            let counts = region.law().is_some() && !region.is_thin();
            counted += usize::from(counts);
            !counts || limit.is_none_or(|limit| counted <= limit)
        });
        if limit.is_some_and(|limit| counted > limit) {
            (self.elsewhere, self.stop) =
                (Status::Unresolved, self.stop.or(Some(Stop::RegionLimit)));
        }
    }

    /// Adds the regions of `drafts`, where the one of index k has `outcome(k)`. After a stop, some may
    /// be missing.
    pub(super) fn add(
        &mut self,
        drafts: Vec<Draft>,
        outcome: impl Fn(usize) -> Outcome + Sync,
        domain: &Domain,
        context: &Context<'_>,
    ) -> Result<(), Stop> {
        let examined =
            distinct(drafts).into_par_iter().filter_map(|kept| examine(kept, domain, context));
        let (mut kept, thin): (Vec<_>, Vec<_>) =
            examined.partition(|kept| kept.has_interior == Some(true));
        let escaping =
            thin.into_par_iter().filter(|thin| !is_covered(thin, &kept, domain, context));
        let mut thin: Vec<_> = escaping.map(|thin| reduce(thin, domain, context)).collect();
        // Sets with fewer conditions tend to hold the others.
        thin.sort_by_key(|thin| thin.draft.conditions.len());
        let solid = kept.len();
        for thin in thin {
            if kept.len() == solid || !is_covered(&thin, &kept, domain, context) {
                kept.push(thin);
            }
        }
        let region = |kept: &Kept| {
            let is_thin = domain.has_interior && kept.has_interior != Some(true);
            Region::new(cell(&kept.draft.conditions, domain), outcome(kept.index))
                .with_thin(is_thin)
        };
        self.regions.par_extend(kept.par_iter().map(region));
        self.undecided += kept.iter().filter(|kept| kept.has_interior.is_none()).count();
        context.interrupted().map_or(Ok(()), Err)
    }
}

/// The intersections of each of `first` with each of `second`, where both are needed.
pub(super) fn intersections(
    first: Vec<Draft>,
    second: Vec<Draft>,
    domain: &Domain,
    context: &Context<'_>,
) -> Vec<Draft> {
    let [first, second] = [first, second].map(|drafts| {
        let is_empty = |kept: &Kept| {
            needed_part(&kept.draft, domain).is_none_or(|part| part.is_empty() == Some(true))
        };
        let inhabited = distinct(drafts)
            .into_par_iter()
            .filter(|kept| context.interrupted().is_none() && !is_empty(kept));
        inhabited.map(|kept| kept.draft).collect::<Vec<_>>()
    });
    let both = |a: &Draft, b: &Draft| {
        let extent = a.extent.intersection(&b.extent)?;
        Some(Draft { conditions: [&a.conditions[..], &b.conditions].concat(), extent })
    };
    first.iter().flat_map(|a| second.iter().filter_map(move |b| both(a, b))).collect()
}

/// One draft for each list of conditions.
fn distinct(drafts: Vec<Draft>) -> Vec<Kept> {
    let (mut kept, mut places) = (Vec::<Kept>::new(), FxHashMap::default());
    for (index, draft) in drafts.into_iter().enumerate() {
        let place = *places.entry(draft.conditions.clone()).or_insert(kept.len());
        match kept.get_mut(place).map(|first| &mut first.draft.extent) {
            Some(extent) => {
                extent.witnessed |= draft.extent.witnessed;
                draft.extent.bounds.inspect(|bounds| extent.include(bounds));
            }
            None => kept.push(Kept { index, draft, has_interior: None }),
        }
    }
    kept
}

/// The part of a draft that it is needed for.
fn needed_part(draft: &Draft, domain: &Domain) -> Option<SemialgebraicSet> {
    let set = domain.within(draft.extent.bounds.as_ref()?);
    Some(set.with_conditions(draft.conditions.iter().cloned()).with_work(EXISTENCE_WORK))
}

/// Finds out whether a draft has an interior, and if so reduces it.
fn examine(mut kept: Kept, domain: &Domain, context: &Context<'_>) -> Option<Kept> {
    let sides = kept.draft.extent.bounds.iter().flatten().zip(&domain.bounds);
    let is_flat = sides.into_iter().any(|(own, whole)| own.is_point() && !whole.is_point());
    kept.has_interior = match kept.draft.extent.witnessed {
        true => Some(true),
        false if is_flat => Some(false),
        false if context.interrupted().is_some() => return None,
        false => needed_part(&kept.draft, domain)?.has_interior(),
    };
    Some(if kept.has_interior == Some(true) { reduce(kept, domain, context) } else { kept })
}

fn reduce(mut kept: Kept, domain: &Domain, context: &Context<'_>) -> Kept {
    if context.interrupted().is_none() {
        kept.draft.conditions =
            domain.set().with_work(REDUNDANCY_WORK).essential(kept.draft.conditions);
    }
    kept
}

/// Whether `others` hold every point that `thin` is needed for, or there is no time to find out.
fn is_covered(thin: &Kept, others: &[Kept], domain: &Domain, context: &Context<'_>) -> bool {
    let near =
        others.iter().filter(|other| other.draft.extent.intersection(&thin.draft.extent).is_some());
    let near: Vec<_> = near.map(|other| &other.draft.conditions[..]).collect();
    context.interrupted().is_some()
        || needed_part(&thin.draft, domain).is_none_or(|part| {
            part.is_empty() == Some(true) || part.is_covered_by(near) == Some(true)
        })
}

fn cell(conditions: &[Condition], domain: &Domain) -> Cell {
    conditions.iter().fold(Cell::default(), |cell, condition| {
        let (poly, mut signs) = (condition.poly(), condition.signs());
        // A look-up admits values that rounding put just beyond a border of the parameter set.
        // They go with the region that holds the border.
        for border in domain.conditions.iter().filter(|border| border.poly() == poly) {
            let beyond = !border.signs();
            signs = if signs.meets(Signs::ZERO) { signs | beyond } else { signs & !beyond };
        }
        match signs {
            Signs::ANY => cell,
            Signs::POSITIVE => cell.with_sign(poly.clone(), Sign::Positive),
            Signs::NEGATIVE => cell.with_sign(-poly, Sign::Positive),
            Signs::NONNEGATIVE => cell.with_sign(poly.clone(), Sign::NonNegative),
            Signs::NONPOSITIVE => cell.with_sign(-poly, Sign::NonNegative),
            Signs::NONZERO => cell.with_sign(poly.clone(), Sign::NonZero),
            Signs::ZERO => cell.with_sign(poly.clone(), Sign::Zero),
            _ => cell.with_sign(0.into(), Sign::Positive),
        }
    })
}
