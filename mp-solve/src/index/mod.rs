//! Building the index of a solution: a search tree, [`fences`] around its regions, and a [`Walk`].
//!
//! The tree's planes are facets of the regions. A region that a plane cuts is listed on both sides, so in
//! many dimensions a tree with one region per leaf would be enormous. The work is therefore limited
//! to a fixed amount per region, spent where look-ups are likeliest, and a leaf lists what is left.

mod atlas;
mod choose;
mod fences;
mod grow;
mod piece;

use mp_core::internal::{SearchTree, Walk, with_index};
use mp_core::{Error, Result, Solution};

use atlas::Atlas;
use grow::{Branch, Node};

/// The tests of a piece against a plane that the whole tree may take per region at an effort of 1,
/// and more for each parameter.
const TESTS_PER_REGION: usize = 32;
const TESTS_PER_PARAMETER: usize = 5;

/// The effort where a walk settles nearly all look-ups, and the tree is for borders. It keeps the
/// build within three times the fastest solves.
const EFFORT_BESIDE_A_WALK: f64 = 0.25;

/// The points, per region, that stand for future look-ups.
const SAMPLES_PER_REGION: usize = 6;
const MOST_SAMPLES: usize = 1 << 19;

/// Adds an index, which makes look-ups fast and changes no answer.
pub fn index(solution: Solution) -> Result<Solution> {
    add_index(solution, None)
}

/// Adds an index with a chosen `effort` for its search tree, from 0.01 to 100. [`index`] takes 1 or
/// less, and the time grows in proportion.
///
/// Exported code relies on that tree. More effort lowers its worst-case number of operations, and
/// raises its memory.
pub fn index_with_effort(solution: Solution, effort: f64) -> Result<Solution> {
    if !(0.01..=100.0).contains(&effort) {
        return Err(Error::Setting(format!("the effort must be from 0.01 to 100, not {effort}")));
    }
    add_index(solution, Some(effort))
}

fn add_index(solution: Solution, effort: Option<f64>) -> Result<Solution> {
    let _span = tracing::info_span!("index").entered();
    if solution.regions().len() < 2 || solution.scales().is_empty() {
        return Ok(solution);
    }
    let walk = Walk::new(&solution);
    let build = match solution.scales().len() {
        ..=2 => build::<2>,
        3..=4 => build::<4>,
        5..=6 => build::<6>,
        7..=8 => build::<8>,
        9..=16 => build::<16>,
        _ => one_leaf,
    };
    let effort = effort.unwrap_or(if walk.is_some() { EFFORT_BESIDE_A_WALK } else { 1.0 });
    let tree = build(&solution, walk.as_ref(), effort)?;
    with_index(solution, tree, walk)
}

/// In more than 16 dimensions, too few regions lie wholly on one side of any plane.
fn one_leaf(solution: &Solution, _: Option<&Walk>, _: f64) -> Result<SearchTree> {
    let thin_first: Vec<_> = (0..solution.regions().len() as u32).rev().collect();
    SearchTree::new(Vec::new(), Vec::new(), [thin_first])
}

fn build<const P: usize>(
    solution: &Solution,
    walk: Option<&Walk>,
    effort: f64,
) -> Result<SearchTree> {
    let (mut atlas, regions) = (Atlas::<P>::new(solution), solution.regions());
    let pieces = atlas.pieces();
    let mut samples = atlas.samples((SAMPLES_PER_REGION * regions.len()).min(MOST_SAMPLES), walk);
    let fences = walk.and_then(|_| fences::find(solution, &atlas, &pieces, &mut samples));
    if fences.is_none() {
        atlas.find_outer_rows();
    }
    let budget = effort * ((TESTS_PER_REGION + TESTS_PER_PARAMETER * P) * regions.len()) as f64;
    let root = Node { pieces, samples, path: Vec::new(), budget, seed: 0 };
    let mut flat = Flat::default();
    flat.add(root.grow(&atlas), &atlas);
    let nodes = flat.children.len() as u32;
    let number = |child: Child| match child {
        Child::Node(node) => node,
        Child::Leaf(leaf) => nodes + leaf,
    };
    flat.leaves
        .iter_mut()
        .for_each(|leaf| leaf.sort_by_key(|&region| !regions[region as usize].is_thin()));
    let tree = SearchTree::new(
        flat.planes,
        flat.children.into_iter().map(|pair| pair.map(number)).collect(),
        flat.leaves,
    )?;
    Ok(tree.with_fences(fences.iter().flatten().flat_map(|row| atlas.unscaled(row)).collect()))
}

#[derive(Clone, Copy)]
enum Child {
    Node(u32),
    Leaf(u32),
}

/// A tree laid out depth first.
#[derive(Default)]
struct Flat {
    planes: Vec<f64>,
    children: Vec<[Child; 2]>,
    leaves: Vec<Vec<u32>>,
}

impl Flat {
    fn add<const P: usize>(&mut self, branch: Branch<P>, atlas: &Atlas<P>) -> Child {
        match branch {
            Branch::Leaf(regions) => {
                self.leaves.push(regions);
                Child::Leaf(self.leaves.len() as u32 - 1)
            }
            Branch::Fork(plane, branches) => {
                let node = self.children.len();
                self.planes.extend(atlas.unscaled(&plane));
                self.children.push([Child::Node(0); 2]);
                self.children[node] = branches.map(|branch| self.add(branch, atlas));
                Child::Node(node as u32)
            }
        }
    }
}
