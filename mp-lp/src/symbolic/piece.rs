//! A basis as a law, and the sign conditions under which it is optimal.

use mp_algebra::{Condition, Interval, Poly, Signs};
use mp_core::{RationalLaw, Stop};

use super::bases::{Bases, Signed};
use super::domain::Domain;
use super::program::Recovery;
use super::tableau::Entry;

/// Where a piece is needed.
#[derive(Clone, Default)]
pub(super) struct Extent {
    /// A box outside which other pieces answer, or `None` if they do everywhere.
    pub(super) bounds: Option<Vec<Interval>>,
    /// Whether the piece is known to have an interior.
    pub(super) witnessed: bool,
}

impl Extent {
    pub(super) fn include(&mut self, bounds: &[Interval]) {
        let own = self.bounds.get_or_insert_with(|| bounds.to_vec());
        own.iter_mut().zip(bounds).for_each(|(own, other)| *own = own.hull(other));
    }

    /// The part that two extents share.
    pub(super) fn intersection(&self, other: &Self) -> Option<Self> {
        let sides = self.bounds.as_ref()?.iter().zip(other.bounds.as_ref()?);
        let bounds = sides.map(|(a, b)| a.intersection(b)).collect::<Option<_>>()?;
        Some(Self { bounds: Some(bounds), witnessed: false })
    }
}

/// What a region needs of a basis. Reading it takes no more elimination, so a stop cannot lose it.
pub(super) struct Piece {
    basis: Signed,
    /// The numerator of each pair's basic variable.
    values: Vec<Entry>,
    /// The numerators that must have the sign of the determinant, or be zero.
    guards: Vec<Entry>,
    pub(super) extent: Extent,
}

impl Piece {
    pub(super) fn new(bases: &mut Bases<'_>, basis: Signed) -> Result<Self, Stop> {
        let values = (0..bases.pairs.len()).map(|pair| bases.value(basis.basis, pair));
        let values = values.collect::<Result<Vec<_>, _>>()?;
        let has_z = |pair: usize| bases.has_z(basis.basis, pair);
        let is_free =
            |pair: usize| bases.pairs[pair].twin.is_some_and(|twin| has_z(pair) || has_z(twin));
        let mut guarded = bases.live.clone();
        // Without ties the optimum is unique, so the bases that differ in the signs of free
        // variables make one region. With ties the perturbation tells them apart.
        if guarded.iter().all(|&pair| values[pair] != Entry::ZERO || is_free(pair) && !has_z(pair))
        {
            guarded.retain(|&pair| !is_free(pair));
        }
        let guards = guarded.into_iter().map(|pair| bases.leading_value(basis.basis, pair));
        Ok(Self {
            basis,
            guards: guards.collect::<Result<_, _>>()?,
            values,
            extent: Extent::default(),
        })
    }

    /// The conditions, without the factors whose signs the determinant or the box settles.
    pub(super) fn conditions(&self, bases: &Bases<'_>, domain: &Domain) -> Vec<Condition> {
        let determinant = bases.tableau.poly(bases.determinant(self.basis.basis));
        let carrier = domain.sign_carrier(&determinant);
        let dropped = determinant.divided_by(&carrier).unwrap_or_else(|| determinant.clone());
        let mut conditions = vec![Condition::new(carrier, self.basis.sign)];
        let factors = dropped.square_free_factors().into_iter();
        conditions.extend(factors.map(|(factor, _)| Condition::new(factor, Signs::NONZERO)));
        for &guard in &self.guards {
            let guard = bases.tableau.poly(guard);
            let shared = guard.gcd(&determinant);
            let [above, below] =
                [&guard, &determinant].map(|poly| poly.divided_by(&shared).expect("a gcd divides"));
            // The sign of guard/determinant is that of above·below, and of above·shared·determinant.
            let mut ways = vec![(domain.sign_carrier(&shared), self.basis.sign)];
            ways.extend(
                (!shared.is_constant()).then(|| (domain.sign_carrier(&below), Signs::POSITIVE)),
            );
            if let Some((factor, sign)) = ways.into_iter().min_by_key(|(factor, _)| factor.degree())
            {
                conditions.push(Condition::new(&above * &factor, sign | Signs::ZERO));
            }
        }
        conditions.retain(|c| !(c.poly().is_constant() && c.holds_at(&[])));
        conditions
    }

    pub(super) fn law(&self, bases: &Bases<'_>, recovery: &Recovery) -> RationalLaw {
        let mut variables = vec![Poly::default(); bases.variables()];
        let mut multipliers =
            vec![Poly::default(); bases.pairs.last().map_or(0, |pair| pair.source + 1)];
        for (index, (pair, &value)) in bases.pairs.iter().zip(&self.values).enumerate() {
            let is_dual = bases.is_dual(self.basis.basis, index);
            let slot = if is_dual {
                multipliers.get_mut(pair.source)
            } else {
                variables.get_mut(pair.source)
            };
            let is_negated = pair.twin.is_some_and(|twin| twin < index);
            if let Some(slot) = slot {
                *slot = &*slot + &bases.tableau.poly(if is_negated { -value } else { value });
            }
        }
        recovery.law(
            &variables,
            &multipliers,
            &bases.tableau.poly(bases.determinant(self.basis.basis)),
        )
    }
}
