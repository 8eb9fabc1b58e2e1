//! The regions found so far, and how they border on one another.

use mp_core::AffineLaw;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::geometry::{coincide, gap};
use super::region::{Crossing, Shape};
use super::table::{Table, value_at};

/// The most regions that one look-up examines.
const LONGEST_WALK: usize = 96;

#[derive(Debug)]
pub(super) struct Found {
    pub(super) shape: Shape,
    /// Redundant half-spaces that keep a law from being used past a tip, or where it breaks a row.
    pub(super) guards: Table,
    pub(super) law: Option<AffineLaw>,
}

/// What became of a candidate active set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Fate {
    Waiting,
    Rejected,
    Built(u32),
}

#[derive(Debug, Default)]
pub(super) struct Atlas {
    pub(super) regions: Vec<Found>,
    pub(super) fates: Vec<Fate>,
    /// For each rejected candidate, the regions that expected it as a neighbour.
    around: FxHashMap<u32, SmallVec<[u32; 12]>>,
}

impl Atlas {
    pub(super) fn shape(&self, region: usize) -> &Shape {
        &self.regions[region].shape
    }

    fn neighbour(&self, crossing: &Crossing) -> Option<usize> {
        match self.fates[crossing.candidate as usize] {
            Fate::Built(region) => Some(region as usize),
            _ => None,
        }
    }

    /// The neighbours that pivoting found across one facet.
    pub(super) fn across(&self, region: usize, facet: usize) -> impl Iterator<Item = usize> {
        let crossings = self.shape(region).crossings.iter();
        crossings.filter(move |crossing| crossing.facet() == facet).flat_map(|c| self.neighbour(c))
    }

    /// The facets for which some expected neighbour is missing or does not have the same border.
    pub(super) fn open_facets(&self, shape: &Shape) -> Vec<usize> {
        let mut open = shape.unclear.clone();
        // Fetching all neighbours first lets their cache misses overlap.
        let fetch = |crossing| {
            self.neighbour(crossing).map_or(&[][..], |region| self.shape(region).facets.entries())
        };
        let neighbours: SmallVec<[_; 32]> = shape.crossings.iter().map(fetch).collect();
        for (crossing, neighbour) in shape.crossings.iter().zip(neighbours) {
            let plane = &shape.facets[crossing.facet()];
            let closed = neighbour.chunks_exact(plane.len()).any(|row| coincide(plane, -1.0, row));
            if !closed && open.last() != Some(&crossing.facet()) {
                open.push(crossing.facet());
            }
        }
        open
    }

    /// Notes that `region` borders on the candidates that it lacks as neighbours.
    pub(super) fn note_gaps(&mut self, region: usize) {
        for crossing in &self.regions[region].shape.crossings {
            if self.neighbour(crossing).is_none() {
                self.around.entry(crossing.candidate).or_default().push(region as u32);
            }
        }
    }

    /// A region within `tolerance` of `target`, if a short walk from `starts` meets one. The walk
    /// goes on from the nearest region seen, across the facets that the target lies beyond. Where
    /// the neighbour is too thin to be kept, it goes to the other regions around that one.
    pub(super) fn locate(&self, starts: &[usize], target: &[f64], tolerance: f64) -> Option<usize> {
        let mut seen: SmallVec<[usize; 64]> = SmallVec::new();
        let mut frontier: SmallVec<[(f64, usize); 64]> = SmallVec::new();
        let mut next: SmallVec<[usize; 64]> = starts.into();
        while seen.len() < starts.len() + LONGEST_WALK {
            for region in next.drain(..) {
                if !seen.contains(&region) {
                    let distance = gap(&self.shape(region).facets, target);
                    if distance <= tolerance {
                        return Some(region);
                    }
                    seen.push(region);
                    frontier.push((distance, region));
                }
            }
            let nearest =
                (0..frontier.len()).min_by(|&a, &b| frontier[a].0.total_cmp(&frontier[b].0))?;
            let shape = self.shape(frontier.swap_remove(nearest).1);
            for crossing in &shape.crossings {
                if value_at(&shape.facets[crossing.facet()], target) < 0.0 {
                    next.extend(self.neighbour(crossing));
                    let around = self.around.get(&crossing.candidate).into_iter().flatten();
                    next.extend(around.map(|&region| region as usize));
                }
            }
        }
        None
    }
}
