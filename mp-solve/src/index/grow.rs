//! Growing the tree from the top: which plane splits a node, and when a node stays a leaf.

use mp_core::SearchTree;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::atlas::Atlas;
use super::piece::{Piece, Row, Rows};

/// Nodes with fewer pieces than this are not worth a parallel task.
const PARALLEL_PIECES: usize = 128;

/// A candidate plane is judged on at most this many pieces, and as many samples again times four.
const JURY: usize = 24;

pub(super) enum Branch<const P: usize> {
    Leaf(Vec<u32>),
    Fork(Row<P>, Box<[Self; 2]>),
}

pub(super) struct Node<const P: usize> {
    pub(super) pieces: Vec<Piece<P>>,
    pub(super) samples: Vec<[f64; P]>,
    /// The planes above it, each turned so that the node is below it.
    pub(super) path: Vec<Row<P>>,
    /// How many times this node and those under it may test a piece against a plane.
    pub(super) budget: f64,
    pub(super) seed: u64,
}

/// Up to `count` entries, evenly spaced.
fn spread<T>(entries: &[T], count: usize) -> impl ExactSizeIterator<Item = &T> {
    entries.iter().step_by(entries.len().div_ceil(count).max(1))
}

impl<const P: usize> Node<P> {
    pub(super) fn grow(mut self, atlas: &Atlas<P>) -> Branch<P> {
        let mut random = ChaCha8Rng::seed_from_u64(self.seed);
        let count = self.pieces.len();
        let mut attempts = 0..if count > 1 && self.path.len() + 1 < SearchTree::MAX_DEPTH { count } else { 0 };
        let plane = loop {
            if attempts.next().is_none() || self.budget < 2.0 * count as f64 {
                return self.leaf(atlas);
            }
            if let Some(plane) = self.choose_plane(atlas, &mut random) {
                break plane;
            }
        };
        let mut children = [plane, plane.reversed()].map(|side| Self {
            pieces: Vec::with_capacity(count),
            samples: self
                .samples
                .iter()
                .filter(|sample| side.excess(sample) < 0.0)
                .copied()
                .collect(),
            path: [&self.path[..], &[side]].concat(),
            budget: 0.0,
            seed: random.random(),
        });
        for piece in &self.pieces {
            let parts = piece.split(&plane, self.rows(piece, atlas));
            children.iter_mut().zip(parts).for_each(|(child, part)| child.pieces.extend(part));
        }
        let (claims, budget) = (children.each_ref().map(Self::claim), self.budget - count as f64);
        for (child, claim) in children.iter_mut().zip(claims) {
            child.budget = budget * claim / (claims[0] + claims[1]).max(f64::MIN_POSITIVE);
        }
        drop(self);
        let [below, above] = children;
        let (below, above) = if count < PARALLEL_PIECES {
            (below.grow(atlas), above.grow(atlas))
        } else {
            rayon::join(|| below.grow(atlas), || above.grow(atlas))
        };
        Branch::Fork(plane, Box::new([below, above]))
    }

    fn rows<'a>(&'a self, piece: &Piece<P>, atlas: &'a Atlas<P>) -> Rows<'a, P> {
        Rows { own: atlas.rows_of(piece.region), path: &self.path }
    }

    /// How often look-ups come here: mostly evenly over the set, but also where regions crowd.
    fn traffic(samples: f64, pieces: f64) -> f64 {
        samples + 0.25 * pieces
    }

    /// The node's share of its parent's budget.
    fn claim(&self) -> f64 {
        let pieces = self.pieces.len() as f64;
        (pieces - 1.0).max(0.0) * Self::traffic(self.samples.len() as f64, pieces).sqrt()
    }

    /// The candidate that leaves look-ups the fewest regions to try, if any is worth its test.
    fn choose_plane(&mut self, atlas: &Atlas<P>, random: &mut ChaCha8Rng) -> Option<Row<P>> {
        let count = self.pieces.len() as f64;
        let jury = spread(&self.pieces, JURY).len() as f64;
        let trials = (self.budget / (12.0 * jury))
            .min(count.max(48.0) * 2.0 / jury)
            .clamp(1.0, 48.0) as usize;
        self.budget -= trials as f64 * jury;
        let mut best = (0.9, None);
        for _ in 0..trials {
            let Some(plane) = self.propose(atlas, random) else { continue };
            let mut listed = [0.0; 2];
            for piece in spread(&self.pieces, JURY) {
                let parts = piece.split(&plane, self.rows(piece, atlas));
                (0..2).for_each(|side| listed[side] += f64::from(parts[side].is_some()) / jury);
            }
            let below = self.share_below(&plane) * self.samples.len() as f64;
            let traffic = [(below, listed[0]), (self.samples.len() as f64 - below, listed[1])]
                .map(|(samples, listed)| Self::traffic(samples, listed * count));
            let remaining =
                (traffic[0] * listed[0] + traffic[1] * listed[1]) / (traffic[0] + traffic[1]);
            if remaining < best.0 {
                best = (remaining, Some(plane));
            }
        }
        best.1
    }

    fn share_below(&self, plane: &Row<P>) -> f64 {
        let samples = spread(&self.samples, 4 * JURY);
        let count = samples.len().max(1);
        samples.filter(|sample| plane.excess(sample) < 0.0).count() as f64 / count as f64
    }

    /// A facet that passes through the middle of the node, from a few regions drawn at random.
    fn propose(&self, atlas: &Atlas<P>, random: &mut ChaCha8Rng) -> Option<Row<P>> {
        const WITNESSES: usize = 8;
        let mut draw =
            || match random.random_range(0..self.samples.len() + self.pieces.len() / 4 + 1) {
                k if k < self.samples.len() => self.samples[k],
                _ => self.pieces[random.random_range(0..self.pieces.len())].point,
            };
        let witnesses: [[f64; P]; WITNESSES] = std::array::from_fn(|_| draw());
        let likely =
            spread(&self.pieces, 8 * JURY).find(|piece| atlas.holds(piece.region, &witnesses[0]));
        let drawn = &self.pieces[random.random_range(0..self.pieces.len())];
        let rows = likely.into_iter().chain([drawn]).flat_map(|piece| atlas.rows_of(piece.region));
        let balance = |row: &&Row<P>| {
            let count = |sign: f64| {
                witnesses.iter().filter(|point| sign * row.excess(point) > 1e-9).count()
            };
            (2 * count(1.0) + 1) * (2 * count(-1.0) + 1) * usize::from(count(1.0) > 0)
        };
        rows.max_by_key(balance).copied()
    }

    /// The node's regions, with the most often hit first.
    fn leaf(self, atlas: &Atlas<P>) -> Branch<P> {
        let mut hits: Vec<(u32, u32)> = self.pieces.iter().map(|piece| (0, piece.region)).collect();
        for sample in spread(&self.samples, 4 * hits.len() + 4) {
            if let Some(mut place) =
                hits.iter().position(|&(_, region)| atlas.holds(region, sample))
            {
                hits[place].0 += 1;
                while place > 0 && hits[place].0 > hits[place - 1].0 {
                    hits.swap(place, place - 1);
                    place -= 1;
                }
            }
        }
        Branch::Leaf(hits.into_iter().map(|(_, region)| region).collect())
    }
}
