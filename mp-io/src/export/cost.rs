//! The memory and the worst-case work of the exported routine.

use mp_core::Tape;

use super::steps;
use super::tables::{Entries, Tables};

#[derive(Clone, Debug)]
pub(super) struct Cost {
    pub(super) constant_bytes: usize,
    pub(super) stack_bytes: usize,
    pub(super) operations: usize,
    pub(super) operations_on_borders: usize,
    /// The most planes between the root and a leaf.
    pub(super) depth: usize,
}

impl Cost {
    pub(super) fn of(tables: &Tables) -> Self {
        let (parameters, variables) = (tables.parameters, tables.binary.len());
        let row = 2 * parameters + 5;
        let polynomial = |k: &usize| {
            let terms = tables.term_start[*k]..tables.term_start[k + 1];
            let factors = &tables.exponents[terms.start * parameters..terms.end * parameters];
            4 * terms.len() + factors.iter().sum::<usize>() + 8
        };
        let polynomials = |list: &[usize]| list.iter().map(polynomial).sum();
        let rational = tables.fractions.chunks(variables + 1).map(polynomials).max();
        let law = rational.unwrap_or(0).max((2 * parameters + 1) * variables) + 4 * variables;
        let tape = |tape: Option<&Tape>| tape.map_or(0, steps::operations);
        let weighing = 4 + tables.cost.as_ref().map_or(0, |cost| law + tape(Some(cost)));
        let region = |&r: &usize| {
            let sides = &tables.side[2 * tables.side_start[r]..2 * tables.side_start[r + 1]];
            let rows = tables.row_start[r + 1] - tables.row_start[r];
            rows * row + sides.iter().step_by(2).map(polynomial).sum::<usize>() + weighing
        };

        // For each node and then each leaf: its depth, its dearest leaf, and all of its leaves.
        let mut below = vec![[0; 3]; tables.children.len() / 2];
        for ends in tables.leaf_start.windows(2) {
            let work = tables.leaf[ends[0]..ends[1]].iter().map(region).sum();
            below.push([0, work, work]);
        }
        for (node, children) in tables.children.chunks_exact(2).enumerate().rev() {
            let (left, right) = (below[children[0]], below[children[1]]);
            below[node] =
                [1 + left[0].max(right[0]), row + left[1].max(right[1]), row + left[2] + right[2]];
        }
        let [depth, one_leaf, all_leaves] = below[0];

        let curves = tables.set_curves.as_ref();
        let admission = 11 * parameters
            + 6
            + tables.set_rows.len() / (parameters + 1) * row
            + curves.map_or(0, |(sides, relations)| tape(Some(sides)) + 8 * relations.len());
        let fences = tables.fences.len() / (parameters + 1) * row;
        let most_rows = tables.row_start.windows(2).map(|ends| ends[1] - ends[0]).max();
        let attraction = 2 * parameters * (most_rows.unwrap_or(0) * row + 8 * parameters + 3);
        let always = admission + fences + attraction + law;
        let arrays = tables.arrays();
        Self {
            constant_bytes: arrays
                .iter()
                .map(|(_, entries)| entries.len() * tables.entry_bytes(entries))
                .sum(),
            stack_bytes: (parameters + 1 + variables) * tables.entry_bytes(&Entries::Real(&[]))
                + 8 * (depth + 1),
            operations: always + one_leaf,
            operations_on_borders: always + all_leaves,
            depth,
        }
    }
}
