//! The points of a follower's candidate replies at which no other reply costs less.
//!
//! An envelope keeps one function at each outer point. A follower must keep every tie, on faces and
//! borders of any dimension, and the level above stays exact only if those sets are polyhedra with
//! the right open sides. So candidates are cut in the space of all coordinates.

mod sign;

use mp_core::Context;
pub(crate) use sign::Value;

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

impl Fragment {
    /// What is left when `other` has taken the points at which `own` costs more, or `None` if it
    /// takes nothing.
    fn against(
        &self,
        own: &Rival,
        other: &Rival,
        context: &Context<'_>,
    ) -> Step<Option<Vec<Self>>> {
        let Some(overlap) = self.set.intersection(&other.set).settled()? else { return Ok(None) };
        let lost = match (&own.value, &other.value) {
            (Some(own), Some(other)) => positive_part(&own.minus(other), &overlap, context)?,
            (Some(_), None) => Positive::On(vec![overlap.clone()]),
            (None, _) => return Ok(None),
        };
        let (lost, rest) = match lost {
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

/// Exactly the points of `candidate` at which none of `rivals` costs less.
pub(crate) fn undefeated<'a>(
    candidate: &Rival,
    rivals: impl Iterator<Item = &'a Rival>,
    context: &Context<'_>,
) -> Step<Vec<Fragment>> {
    let mut fragments = vec![Fragment { set: candidate.set.clone(), curves: Vec::new() }];
    for rival in rivals.filter(|rival| candidate.may_meet(rival)) {
        if fragments.is_empty() {
            break;
        }
        carry_on(context)?;
        for fragment in std::mem::take(&mut fragments) {
            match fragment.against(candidate, rival, context)? {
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
