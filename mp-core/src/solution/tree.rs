//! Point location: a flat binary tree of hyperplanes with short lists of regions at its leaves.

use super::Region;
use super::cell::{normalise_rows, row_excess};
use crate::{Error, Result};

/// A search tree over the regions of a solution.
///
/// Node i has the row `[a, b]` and two children, for a·θ ≤ b and for a·θ ≥ b. A child below the
/// number of nodes is a later node; any other is that number plus the index of a leaf. The root is
/// child 0. A look-up within the border tolerance of a plane follows both children, so a leaf need
/// not list a region that only touches it.
#[derive(Clone, Debug, PartialEq)]
pub struct SearchTree {
    planes: Vec<f64>,
    children: Vec<[u32; 2]>,
    /// Leaf k lists `entries[starts[k]..starts[k + 1]]`.
    starts: Vec<u32>,
    entries: Vec<u32>,
    fences: Vec<f64>,
}

impl SearchTree {
    /// The most planes on the way from the root to a leaf.
    pub const MAX_DEPTH: usize = 64;

    /// A tree from its nodes' rows and children, and each leaf's regions with the thin ones first.
    pub fn new<L: AsRef<[u32]>>(
        planes: Vec<f64>,
        children: Vec<[u32; 2]>,
        leaves: impl IntoIterator<Item = L>,
    ) -> Result<Self> {
        let (mut starts, mut entries) = (vec![0], Vec::new());
        let damaged = || {
            Error::Solution(
                "the nodes of the search tree do not form a tree of allowed size".into(),
            )
        };
        for leaf in leaves {
            entries.extend_from_slice(leaf.as_ref());
            starts.push(u32::try_from(entries.len()).map_err(|_| damaged())?);
        }
        let mut depths = vec![None; children.len() + starts.len() - 1];
        *depths.first_mut().ok_or_else(damaged)? = Some(0);
        for (node, pair) in children.iter().enumerate() {
            let depth =
                depths[node].filter(|&depth| depth < Self::MAX_DEPTH).ok_or_else(damaged)?;
            for &child in pair {
                let earlier =
                    depths.get_mut(child as usize).ok_or_else(damaged)?.replace(depth + 1);
                // With shared children, a small tree could make a look-up take for ever.
                if earlier.is_some() {
                    return Err(damaged());
                }
            }
        }
        Ok(Self { planes, children, starts, entries, fences: Vec::new() })
    }

    /// Adds rows a·θ ≤ b that hold in every region, so that a value beyond one is in none. Those
    /// that stop most look-ups come first.
    pub fn with_fences(self, fences: Vec<f64>) -> Self {
        Self { fences, ..self }
    }

    /// The fences' rows, one after another.
    pub fn fences(&self) -> &[f64] {
        &self.fences
    }

    /// The nodes' rows, one after another.
    pub fn planes(&self) -> &[f64] {
        &self.planes
    }

    /// The nodes' children.
    pub fn children(&self) -> &[[u32; 2]] {
        &self.children
    }

    /// The regions at each leaf.
    pub fn leaves(&self) -> impl ExactSizeIterator<Item = &[u32]> {
        (0..self.starts.len() - 1).map(|leaf| self.leaf(leaf))
    }

    #[inline(always)]
    fn leaf(&self, leaf: usize) -> &[u32] {
        &self.entries[self.starts[leaf] as usize..self.starts[leaf + 1] as usize]
    }

    pub(super) fn fits(&self, parameters: usize, regions: &[Region]) -> bool {
        let solid = regions.partition_point(|region| !region.is_thin());
        self.planes.len() == self.children.len() * (parameters + 1)
            && self.fences.len().is_multiple_of(parameters + 1)
            && self.planes.iter().chain(&self.fences).all(|a| a.is_finite())
            && self.entries.iter().all(|&region| (region as usize) < regions.len())
            && self.leaves().all(|leaf| leaf.is_sorted_by_key(|&region| (region as usize) < solid))
    }

    pub(super) fn normalise(&mut self, scales: &[f64]) {
        normalise_rows(&mut self.planes, scales);
        normalise_rows(&mut self.fences, scales);
    }

    /// Whether `point` lies more than `band` beyond a fence.
    #[inline(always)]
    pub(super) fn excludes(&self, point: &[f64], band: f64) -> bool {
        self.fences.chunks_exact(point.len() + 1).any(|row| row_excess(row, point) > band)
    }

    /// Goes down from `node` to a leaf's regions, or to a node whose plane is within `band`.
    #[inline(always)]
    pub(super) fn descend(
        &self,
        mut node: usize,
        point: &[f64],
        band: f64,
    ) -> Result<&[u32], [u32; 2]> {
        let width = point.len() + 1;
        while let Some(&children) = self.children.get(node) {
            let excess = row_excess(&self.planes[node * width..][..width], point);
            if excess.abs() <= band {
                return Err(children);
            }
            node = children[usize::from(excess > 0.0)] as usize;
        }
        Ok(self.leaf(node - self.children.len()))
    }

    /// Calls `visit` with the regions of every leaf within `band` of `point`.
    pub(super) fn visit_near(
        &self,
        node: usize,
        point: &[f64],
        band: f64,
        visit: &mut impl FnMut(&[u32]),
    ) {
        match self.descend(node, point, band) {
            Ok(regions) => visit(regions),
            Err(children) => children
                .into_iter()
                .for_each(|child| self.visit_near(child as usize, point, band, visit)),
        }
    }
}
