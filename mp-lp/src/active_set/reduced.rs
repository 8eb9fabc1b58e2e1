//! The program that presolve leaves: min ½zᵀQz + c(θ)ᵀz subject to Az ≤ b(θ), with rows of unit
//! length, no equalities, and at least one active set whose optimality conditions are regular.
//!
//! Both c and b carry one more column, the direction of an infinitesimal perturbation ε. It makes
//! every optimum unique and nondegenerate, so it is the rule for ties that keeps regions apart.

use smallvec::SmallVec;

use super::lanes::LANES;
use super::table::{Table, only_entry, scatter};

/// A set of row indices.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct RowSet(SmallVec<[u64; 2]>);

impl RowSet {
    pub(super) fn new(rows: usize, members: &[usize]) -> Self {
        let mut set = Self(SmallVec::from_elem(0, rows.div_ceil(64)));
        members.iter().for_each(|&row| set.toggle(row));
        set
    }

    pub(super) fn contains(&self, row: usize) -> bool {
        self.0[row / 64] >> (row % 64) & 1 == 1
    }

    fn toggle(&mut self, row: usize) {
        self.0[row / 64] ^= 1 << (row % 64);
    }

    /// The set after a pivot, which toggles `row` and, if it is another one, `partner`.
    pub(super) fn pivoted(&self, row: usize, partner: usize) -> Self {
        let mut set = Self(SmallVec::from_slice(&self.0));
        set.toggle(row);
        if partner != row {
            set.toggle(partner);
        }
        set
    }

    pub(super) fn members(&self) -> impl Iterator<Item = usize> {
        self.0.iter().enumerate().flat_map(|(index, &word)| {
            let lowest_cleared = |rest: &u64| Some(rest & rest.wrapping_sub(1));
            std::iter::successors(Some(word), lowest_cleared)
                .take_while(|&rest| rest != 0)
                .map(move |rest| 64 * index + rest.trailing_zeros() as usize)
        })
    }
}

/// The Hessian Q.
#[derive(Clone, Debug)]
pub(super) enum Curvature {
    /// Q = I, after a change of variables.
    Identity,
    /// Q = LᵀL, for an L with independent rows. A linear program has none.
    Root(Table),
}

#[derive(Clone, Debug)]
pub(super) struct Reduced {
    pub(super) curvature: Curvature,
    /// A.
    pub(super) rows: Table,
    /// b, as rows `[slopes.., constant, ε, zeros..]`.
    pub(super) rhs: Table,
    /// c, in the same form.
    pub(super) cost: Table,
    /// The parameter set, as half-spaces with unit normals.
    pub(super) domain: Table,
    /// No parameter value is further from the origin. It may be infinite.
    pub(super) radius: f64,
    /// The active set that is optimal for large ε.
    pub(super) reference: RowSet,
}

impl Reduced {
    /// Takes `rhs` and `cost` as affine functions, and adds the perturbation: one that raises each
    /// slack and multiplier of the regular active set `reference` by an unrelated amount.
    pub(super) fn new(
        curvature: Curvature,
        rows: Table,
        (rhs, cost): (&Table, &Table),
        domain: Table,
        reference: RowSet,
    ) -> Self {
        let columns = domain.width();
        let width = (columns + 1).next_multiple_of(LANES);
        let padded = |table: &Table| {
            Table::from_fn(
                table.height(),
                width,
                |i, j| if j < columns { table[i][j] } else { 0.0 },
            )
        };
        let (mut rhs, mut cost) = (padded(rhs), padded(cost));
        for (i, row) in rows.rows().enumerate() {
            let amount = 1.0 + scatter(i);
            if reference.contains(i) {
                row.iter().enumerate().for_each(|(j, entry)| cost[j][columns] -= amount * entry);
            } else {
                rhs[i][columns] = amount;
            }
        }
        Self { curvature, rows, rhs, cost, radius: radius(&domain), domain, reference }
    }

    pub(super) fn variables(&self) -> usize {
        self.rows.width()
    }

    pub(super) fn constraints(&self) -> usize {
        self.rows.height()
    }

    pub(super) fn parameters(&self) -> usize {
        self.domain.width() - 1
    }

    /// The search for the shortest feasible z, which is solvable wherever this program is feasible.
    pub(super) fn feasibility(&self) -> Self {
        let cost = Table::zeros(self.variables(), self.domain.width());
        let none = RowSet::new(self.constraints(), &[]);
        let (rows, domain) = (self.rows.clone(), self.domain.clone());
        Self::new(Curvature::Identity, rows, (&self.rhs, &cost), domain, none)
    }
}

/// The distance to the furthest corner of the box that the sides along the axes make.
fn radius(domain: &Table) -> f64 {
    let p = domain.width() - 1;
    let mut sides = vec![[f64::INFINITY; 2]; p];
    for row in domain.rows() {
        if let Some(axis) = only_entry(&row[..p]) {
            let side = &mut sides[axis][usize::from(row[axis] > 0.0)];
            *side = side.min(row[p]);
        }
    }
    sides.iter().map(|[upper, lower]| upper.abs().max(lower.abs()).powi(2)).sum::<f64>().sqrt()
}
