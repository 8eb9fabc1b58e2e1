//! Which plane splits a node.
//!
//! A look-up that has a region stops at it, and the likely regions are listed first. One that has
//! none must try the whole list. So planes that fence off the empty space count for most.

use rand::Rng;
use rand_chacha::ChaCha8Rng;

use super::atlas::Atlas;
use super::grow::{Node, Sample};
use super::piece::{Piece, Row};

/// A candidate plane is judged on at most this many pieces, and this many samples.
const JURY: usize = 24;

/// A plane must save this share of the node's work, per unit of growth, to be worth its own test.
const LEAST_MERIT: f64 = 0.05;

/// A plane with the pieces of the jury on its two sides.
pub(super) struct Choice<const P: usize> {
    pub(super) plane: Row<P>,
    pub(super) sides: [Vec<Piece<P>>; 2],
    /// Whether the jury was the whole node.
    pub(super) is_whole: bool,
}

/// Up to `count` entries, evenly spaced.
pub(super) fn spread<T>(entries: &[T], count: usize) -> impl ExactSizeIterator<Item = &T> {
    entries.iter().step_by(entries.len().div_ceil(count).max(1))
}

/// The share of a list that a look-up at a sample is expected to try.
fn weight<const P: usize>(sample: &Sample<P>) -> f64 {
    match sample.home {
        Some(Some(_)) => 0.2,
        None => 0.4,
        Some(None) => 1.0,
    }
}

/// What each entry of a node's list costs look-ups: those at `samples`, and some more where regions
/// crowd, which keeps the worst case down.
pub(super) fn traffic<const P: usize>(samples: &[Sample<P>], pieces: f64) -> f64 {
    let first = &samples[..samples.len().min(JURY)];
    first.iter().map(weight).sum::<f64>() * samples.len() as f64 / first.len().max(1) as f64
        + CROWDING * pieces
}

const CROWDING: f64 = 0.05;

impl<const P: usize> Node<P> {
    /// The candidate that saves look-ups most for the regions that it cuts in two.
    pub(super) fn choose_plane(
        &mut self,
        atlas: &Atlas<P>,
        random: &mut ChaCha8Rng,
    ) -> Option<Choice<P>> {
        self.find_homes(atlas);
        let (count, jury) = (self.pieces.len(), spread(&self.pieces, JURY).len());
        let trials = (self.budget / (16 * jury) as f64)
            .min((3 + count / jury) as f64)
            .clamp(1.0, 48.0) as usize;
        let (mut best, mut best_merit) = (None, LEAST_MERIT);
        // Giving up leaves a long list for good, so a node without a plane tries for longer.
        for trial in 0..3 * trials + count / 4 {
            if (trial >= trials && best.is_some()) || self.budget < (count + jury) as f64 {
                break;
            }
            let fence =
                trial.is_multiple_of(4).then(|| self.propose_fence(atlas, random)).flatten();
            let Some(plane) = fence.or_else(|| self.propose_divider(atlas, random)) else {
                continue;
            };
            let sides = self.divide(spread(&self.pieces, JURY), &plane, atlas);
            self.budget -= jury as f64;
            let merit =
                self.merit(&plane, sides.each_ref().map(|side| side.len() as f64 / jury as f64));
            if merit > best_merit {
                (best, best_merit) =
                    (Some(Choice { plane, sides, is_whole: jury == count }), merit);
            }
        }
        best
    }

    /// The samples are in random order, so the first few are a fair jury.
    fn witnesses(&self) -> &[Sample<P>] {
        &self.samples[..self.samples.len().min(JURY)]
    }

    fn find_homes(&mut self, atlas: &Atlas<P>) {
        for sample in self.samples.iter_mut().take(JURY).filter(|sample| sample.home.is_none()) {
            let mut regions = self.pieces.iter().map(|piece| piece.region);
            sample.home = Some(regions.find(|&region| atlas.holds(region, &sample.point)));
        }
    }

    /// The share of the work that a plane saves, over the growth that it causes. `listed` is the
    /// share of the pieces on each side.
    fn merit(&self, plane: &Row<P>, listed: [f64; 2]) -> f64 {
        let mut load = listed.map(|share| CROWDING * share * self.pieces.len() as f64);
        let stands_for = self.samples.len() as f64 / self.witnesses().len().max(1) as f64;
        for sample in self.witnesses() {
            load[usize::from(plane.excess(&sample.point) >= 0.0)] += stands_for * weight(sample);
        }
        let remaining = (load[0] * listed[0] + load[1] * listed[1]) / (load[0] + load[1]);
        (1.0 - remaining) / (listed[0] + listed[1] - 0.7)
    }

    /// The outer facet that has most of the homeless samples beyond it.
    fn propose_fence(&self, atlas: &Atlas<P>, random: &mut ChaCha8Rng) -> Option<Row<P>> {
        let homeless: Vec<_> =
            self.witnesses().iter().filter(|sample| sample.home == Some(None)).collect();
        homeless.first()?;
        let start = random.random_range(0..self.pieces.len().div_ceil(4 * JURY));
        let facets = spread(&self.pieces[start..], 4 * JURY)
            .flat_map(|piece| atlas.outer_rows_of(piece.region));
        let fenced = facets.map(|row| {
            (homeless.iter().filter(|sample| row.excess(&sample.point) > 0.0).count(), row)
        });
        fenced.filter(|(count, _)| *count > 0).max_by_key(|(count, _)| *count).map(|(_, row)| *row)
    }

    /// The facet, of a likely region and a random one, that passes nearest the middle of the node.
    fn propose_divider(&self, atlas: &Atlas<P>, random: &mut ChaCha8Rng) -> Option<Row<P>> {
        let (samples, pieces) = (self.witnesses(), &self.pieces);
        let points: [[f64; P]; 8] = std::array::from_fn(|k| match samples.len() {
            count if count > k && k % 2 == 0 => samples[random.random_range(0..count)].point,
            _ => pieces[random.random_range(0..pieces.len())].point,
        });
        let likely = samples
            .get(random.random_range(0..=samples.len()))
            .and_then(|sample| sample.home.flatten());
        let regions =
            likely.into_iter().chain([pieces[random.random_range(0..pieces.len())].region]);
        let balance = |row: &&Row<P>| {
            let count =
                |sign: f64| points.iter().filter(|point| sign * row.excess(point) > 1e-8).count();
            (2 * count(1.0) + 1) * (2 * count(-1.0) + 1) * usize::from(count(1.0) > 0)
        };
        regions.flat_map(|region| atlas.rows_of(region)).max_by_key(balance).copied()
    }
}
