//! Building the search tree of a solution.
//!
//! The planes are facets of the regions. A region that a plane cuts is listed on both sides, so in
//! many dimensions a tree with one region per leaf would be enormous. The work is therefore limited
//! to a fixed amount per region, spent where look-ups are likeliest, and a leaf lists what is left.

mod atlas;
mod choose;
mod grow;
mod piece;

use mp_core::{Result, SearchTree, Solution};

use atlas::Atlas;
use grow::{Branch, Node};

/// The tests of a piece against a plane that the whole tree may take per region, and more for each
/// parameter. They keep the build within three times the fastest solves.
const TESTS_PER_REGION: usize = 32;
const TESTS_PER_PARAMETER: usize = 5;

/// The points, per region, that stand for future look-ups.
const SAMPLES_PER_REGION: usize = 8;
const MOST_SAMPLES: usize = 1 << 20;

/// Adds a search tree, which makes look-ups fast and changes no answer.
///
/// A solution with more than 16 parameters stays as it is, since few of its regions lie wholly on
/// one side of any plane.
pub fn index(solution: Solution) -> Result<Solution> {
    let _span = tracing::info_span!("index").entered();
    let tree = match solution.problem().parameters().len() {
        _ if solution.regions().len() < 2 => return Ok(solution),
        1..=2 => build::<2>(&solution),
        3..=4 => build::<4>(&solution),
        5..=6 => build::<6>(&solution),
        7..=8 => build::<8>(&solution),
        9..=16 => build::<16>(&solution),
        _ => return Ok(solution),
    };
    solution.into_builder().tree(tree?).build()
}

fn build<const P: usize>(solution: &Solution) -> Result<SearchTree> {
    let (atlas, regions) = (Atlas::<P>::new(solution), solution.regions());
    let root = Node {
        pieces: atlas.pieces(),
        samples: atlas.samples((SAMPLES_PER_REGION * regions.len()).min(MOST_SAMPLES)),
        path: Vec::new(),
        budget: ((TESTS_PER_REGION + TESTS_PER_PARAMETER * P) * regions.len()) as f64,
        seed: 0,
    };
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
    SearchTree::new(
        flat.planes,
        flat.children.into_iter().map(|pair| pair.map(number)).collect(),
        flat.leaves,
    )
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
