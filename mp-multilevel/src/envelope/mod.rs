//! The least of several piecewise costs over the outer coordinates.
//!
//! [`undefeated`] keeps every tie, as a follower's set of optimal replies must. [`lower_envelope`]
//! keeps one law at each point, as a map must.

mod sign;
mod taylor;

use mp_core::Context;
pub(crate) use sign::Value;
pub(crate) use taylor::{MOST_DEGREE, rivals};

use self::sign::{Positive, positive_part};
use crate::geometry::Polyhedron;
use crate::halt::{Step, carry_on};

/// Boxes this far apart, relative to their coordinates, surely hold no common point.
const APART: f64 = 1e-6;

/// A set, and a cost on it that depends only on the outer coordinates.
#[derive(Clone)]
pub(crate) struct Rival {
    pub(crate) set: Polyhedron,
    /// `None` stands for −∞.
    pub(crate) value: Option<Value>,
    /// The range of each outer coordinate.
    bounds: Vec<(f64, f64)>,
}

impl Rival {
    pub(crate) fn new(set: Polyhedron, value: Option<Value>, split: usize) -> Step<Self> {
        let bounds = set.ranges(&Vec::from_iter(0..split))?;
        Ok(Self { set, value, bounds })
    }

    pub(crate) fn typical_value(&self) -> f64 {
        self.value.as_ref().map_or(f64::NEG_INFINITY, |value| value.at(self.set.centre()))
    }

    fn may_meet(&self, other: &Self) -> bool {
        let is_below = |max: f64, min: f64| max < min - APART * (1.0 + min.abs());
        (self.bounds.iter().zip(&other.bounds))
            .all(|(a, b)| !is_below(a.1, b.0) && !is_below(b.1, a.0))
    }
}

/// The points of `set` at which none of `curves` is positive.
#[derive(Clone)]
pub(crate) struct Fragment {
    pub(crate) set: Polyhedron,
    pub(crate) curves: Vec<Value>,
}

/// What counts as losing a comparison.
#[derive(Clone, Copy)]
struct Rules {
    /// Whether the same cost on the whole overlap loses.
    ties_lose: bool,
    /// Whether an overlap of a lower dimension is left alone.
    skips_borders: bool,
}

impl Fragment {
    fn whole(rival: &Rival) -> Self {
        Self { set: rival.set.clone(), curves: Vec::new() }
    }

    /// What is left when a rival has taken the points of `region` at which `own` costs more than
    /// `other`, or `None` if it takes nothing.
    fn against(
        &self,
        region: &Polyhedron,
        (own, other): (&Rival, &Rival),
        rules: Rules,
        context: &Context<'_>,
    ) -> Step<Option<Vec<Self>>> {
        if !own.may_meet(other) {
            return Ok(None);
        }
        let Some(overlap) = self.set.intersection(region).settled()? else { return Ok(None) };
        if rules.skips_borders && overlap.dimension() < self.set.dimension() {
            return Ok(None);
        }
        let lost = match (&own.value, &other.value) {
            (Some(own), Some(other)) => positive_part(&own.minus(other), &overlap, context)?,
            (Some(_), None) => Positive::On(vec![overlap.clone()]),
            (None, Some(_)) => Positive::On(Vec::new()),
            (None, None) => Positive::Zero,
        };
        let (lost, rest) = match lost {
            Positive::Zero if rules.ties_lose => (vec![overlap], None),
            Positive::Zero => return Ok(None),
            Positive::On(parts) if parts.is_empty() => return Ok(None),
            Positive::On(parts) => (parts, None),
            Positive::Beyond(curve) => {
                let curves = self.curves.iter().cloned().chain([curve]).collect();
                (vec![overlap.clone()], Some(Self { set: overlap.pruned()?, curves }))
            }
        };
        let mut left = self.without(&lost)?;
        left.extend(rest);
        Ok(Some(left))
    }

    fn without(&self, parts: &[Polyhedron]) -> Step<Vec<Self>> {
        let mut sets = vec![self.set.clone()];
        for part in parts {
            let differences = sets.iter().map(|set| set.difference(part));
            sets = differences.collect::<Step<Vec<_>>>()?.concat();
        }
        Ok(sets.into_iter().map(|set| Self { set, curves: self.curves.clone() }).collect())
    }

    /// The same points, without the curves that have become needless or straight on its smaller set.
    fn straightened(mut self, context: &Context<'_>) -> Step<Vec<Self>> {
        let Some(curve) = self.curves.pop() else { return Ok(vec![self]) };
        let mut fragments = Vec::new();
        for mut fragment in self.straightened(context)? {
            match positive_part(&curve, &fragment.set, context)? {
                Positive::Zero => fragments.push(fragment),
                Positive::On(parts) => fragments.extend(fragment.without(&parts)?),
                Positive::Beyond(curve) => {
                    fragment.curves.push(curve);
                    fragments.push(fragment);
                }
            }
        }
        Ok(fragments)
    }
}

/// What is left of `fragments` of `own` against each of `rivals` in its region.
fn survivors<'a>(
    mut fragments: Vec<Fragment>,
    own: &Rival,
    rivals: impl IntoIterator<Item = (&'a Polyhedron, &'a Rival)>,
    rules: Rules,
    context: &Context<'_>,
) -> Step<Vec<Fragment>> {
    for (region, rival) in rivals.into_iter().filter(|(_, rival)| own.may_meet(rival)) {
        if fragments.is_empty() {
            break;
        }
        carry_on(context)?;
        for fragment in std::mem::take(&mut fragments) {
            match fragment.against(region, (own, rival), rules, context)? {
                None => fragments.push(fragment),
                Some(left) => {
                    for fragment in left {
                        fragments.extend(fragment.straightened(context)?);
                    }
                }
            }
        }
    }
    Ok(fragments)
}

/// Exactly the points of `candidate` at which none of `rivals` costs less.
pub(crate) fn undefeated<'a>(
    candidate: &Rival,
    rivals: impl Iterator<Item = &'a Rival>,
    context: &Context<'_>,
) -> Step<Vec<Fragment>> {
    let rules = Rules { ties_lose: false, skips_borders: false };
    let rivals = rivals.map(|rival| (&rival.set, rival));
    survivors(vec![Fragment::whole(candidate)], candidate, rivals, rules, context)
}

/// Parts of the `rivals`, each with the index of its own, that share only borders. Among those that
/// hold a point is one of least cost. Of two that tie throughout, the earlier stays.
///
/// Each rival in turn meets the parts so far, and both sides of a meeting judge by the same
/// difference. So no point is lost, even if rounding makes three nearly equal costs a cycle.
pub(crate) fn lower_envelope(
    rivals: &[&Rival],
    context: &Context<'_>,
) -> Step<Vec<(usize, Fragment)>> {
    let (newcomer, holder) = (
        Rules { ties_lose: true, skips_borders: true },
        Rules { ties_lose: false, skips_borders: true },
    );
    // A rival is as valid on a border that it lost as inside, so each part gets its borders back.
    let closed = |index: usize, mut fragment: Fragment| {
        fragment.set = fragment.set.closure().intersection(&rivals[index].set);
        (index, fragment)
    };
    let mut parts: Vec<(usize, Fragment)> = Vec::new();
    for (index, rival) in rivals.iter().enumerate() {
        let held = parts.iter().map(|(owner, part)| (&part.set, rivals[*owner]));
        let won = survivors(vec![Fragment::whole(rival)], rival, held, newcomer, context)?;
        if won.is_empty() {
            continue;
        }
        let met: Vec<_> =
            parts.extract_if(.., |(owner, _)| rivals[*owner].may_meet(rival)).collect();
        for (owner, part) in met {
            let kept =
                survivors(vec![part], rivals[owner], [(&rival.set, *rival)], holder, context)?;
            parts.extend(kept.into_iter().map(|part| closed(owner, part)));
        }
        parts.extend(won.into_iter().map(|part| closed(index, part)));
    }
    // A thin part is needed only where no larger one does as well.
    parts.sort_by_key(|(owner, part)| (std::cmp::Reverse(part.set.dimension()), *owner));
    let thick =
        parts.partition_point(|(_, part)| part.set.dimension() == parts[0].1.set.dimension());
    for (owner, part) in parts.split_off(thick) {
        let held = parts.iter().map(|(owner, part)| (&part.set, rivals[*owner]));
        let needed = survivors(vec![part], rivals[owner], held, newcomer, context)?;
        parts.extend(needed.into_iter().map(|part| closed(owner, part)));
    }
    Ok(parts)
}
