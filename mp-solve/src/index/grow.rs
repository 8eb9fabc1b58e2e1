//! Growing the tree from the top, within a budget of work.

use mp_core::internal::SearchTree;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use super::atlas::Atlas;
use super::choose::{Choice, spread, traffic};
use super::piece::{Piece, Row, Rows};

/// Nodes with fewer pieces than this are not worth a parallel task.
const PARALLEL_PIECES: usize = 128;

pub(super) enum Branch<const P: usize> {
    Leaf(Vec<u32>),
    Fork(Row<P>, Box<[Self; 2]>),
}

/// A point that stands for future look-ups.
#[derive(Clone, Copy)]
pub(super) struct Sample<const P: usize> {
    pub(super) point: [f64; P],
    /// Its region, if any. It is looked for only when needed, since high in the tree that is slow.
    pub(super) home: Option<Option<u32>>,
}

pub(super) struct Node<const P: usize> {
    pub(super) pieces: Vec<Piece<P>>,
    pub(super) samples: Vec<Sample<P>>,
    /// The planes above it, each turned so that the node is below it.
    pub(super) path: Vec<Row<P>>,
    /// How many times this node and those under it may test a piece against a plane.
    pub(super) budget: f64,
    pub(super) seed: u64,
}

impl<const P: usize> Node<P> {
    pub(super) fn grow(mut self, atlas: &Atlas<P>) -> Branch<P> {
        let (mut random, count) = (ChaCha8Rng::seed_from_u64(self.seed), self.pieces.len());
        let may_split = count > 1
            && self.budget >= 2.0 * count as f64
            && self.path.len() + 1 < SearchTree::MAX_DEPTH;
        let Some(choice) = may_split.then(|| self.choose_plane(atlas, &mut random)).flatten()
        else {
            return self.leaf(atlas);
        };
        let plane = choice.plane;
        let [below, above] = self.split(choice, atlas, &mut random);
        let (below, above) = if count < PARALLEL_PIECES {
            (below.grow(atlas), above.grow(atlas))
        } else {
            rayon::join(|| below.grow(atlas), || above.grow(atlas))
        };
        Branch::Fork(plane, Box::new([below, above]))
    }

    /// The parts of `pieces` below and above `plane`.
    pub(super) fn divide<'a>(
        &self,
        pieces: impl ExactSizeIterator<Item = &'a Piece<P>>,
        plane: &Row<P>,
        atlas: &Atlas<P>,
    ) -> [Vec<Piece<P>>; 2] {
        let mut sides = [0, 1].map(|_| Vec::with_capacity(pieces.len()));
        for piece in pieces {
            let rows =
                Rows { own: atlas.rows_of(piece.region), path: &self.path, extent: &atlas.extent };
            sides
                .iter_mut()
                .zip(piece.split(plane, rows))
                .for_each(|(side, part)| side.extend(part));
        }
        sides
    }

    fn split(
        mut self,
        mut choice: Choice<P>,
        atlas: &Atlas<P>,
        random: &mut ChaCha8Rng,
    ) -> [Self; 2] {
        if !choice.is_whole {
            let (plane, node) = (&choice.plane, &self);
            let part = |pieces: &[Piece<P>]| node.divide(pieces.iter(), plane, atlas);
            let parts: Vec<_> = self.pieces.par_chunks(8 * PARALLEL_PIECES).map(part).collect();
            let side =
                |k: usize| parts.iter().map(|part| &part[k][..]).collect::<Vec<_>>().concat();
            choice.sides = match parts.len() {
                1 => [0, 1].map(side),
                _ => rayon::join(|| side(0), || side(1)).into(),
            };
            self.budget -= self.pieces.len() as f64;
        }
        let [below, above] = choice.sides;
        let mut children =
            [(choice.plane, below), (choice.plane.reversed(), above)].map(|(side, pieces)| Self {
                pieces,
                samples: self
                    .samples
                    .iter()
                    .filter(|sample| side.excess(&sample.point) < 0.0)
                    .copied()
                    .collect(),
                path: [&self.path[..], &[side]].concat(),
                budget: 0.0,
                seed: random.random(),
            });
        let claims = children.each_ref().map(Self::claim);
        for (child, claim) in children.iter_mut().zip(claims) {
            child.budget = self.budget * claim / (claims[0] + claims[1]).max(f64::MIN_POSITIVE);
        }
        children
    }

    /// The node's share of its parent's budget.
    fn claim(&self) -> f64 {
        let pieces = self.pieces.len() as f64;
        (pieces - 1.0).max(0.0) * traffic(&self.samples, pieces).sqrt()
    }

    /// The node's regions, with the most often hit first.
    fn leaf(self, atlas: &Atlas<P>) -> Branch<P> {
        /// Ordering a long list by all its samples would take time of the square of its length.
        const MOST_SAMPLES: usize = 96;
        let mut hits: Vec<(u32, u32)> = self.pieces.iter().map(|piece| (0, piece.region)).collect();
        for sample in spread(&self.samples, MOST_SAMPLES).filter(|sample| sample.home != Some(None))
        {
            let is_home = |region| {
                sample
                    .home
                    .map_or_else(|| atlas.holds(region, &sample.point), |home| home == Some(region))
            };
            if let Some(found) = hits.iter().position(|&(_, region)| is_home(region)) {
                hits[found].0 += 1;
                let place = hits[..found].partition_point(|&(count, _)| count >= hits[found].0);
                hits.swap(place, found);
            }
        }
        Branch::Leaf(hits.into_iter().map(|(_, region)| region).collect())
    }
}
