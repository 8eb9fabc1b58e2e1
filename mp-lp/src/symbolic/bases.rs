//! The KKT conditions as a linear complementarity problem, and its bases.
//!
//! With z = (y, λ), the conditions read w = Mz + q ≥ 0, z ≥ 0 and wᵀz = 0, where
//! M = [Q Aᵀ; −A 0] is positive semidefinite. A basis picks z or w from each pair, and is one of the
//! paper's candidates. For an LP, half of each dictionary mirrors the other half and its
//! determinant is a square, so only the simplex dictionary is kept: half the degree.

use mp_algebra::{Poly, Signs};
use mp_core::{Context, Stop};
use rustc_hash::FxHashMap;

use super::domain::Domain;
use super::program::Program;
use super::tableau::{Entry, Place, Tableau};

/// The work allowed for showing that a pivot never vanishes, which is only a shortcut.
const SHORTCUT_WORK: u64 = 100_000;

/// A complementary pair.
#[derive(Clone, Copy)]
pub(super) struct Pair {
    /// The variable, or the row after all variables, that it comes from.
    pub(super) source: usize,
    /// The pair of opposite sign, if z is free. The later of two twins is the negated one.
    pub(super) twin: Option<usize>,
}

#[derive(Clone)]
struct Basis {
    dictionary: usize,
    /// Whether z is the basic one of each pair.
    has_z: Vec<bool>,
    /// The row of each pair's basic variable and the column of its nonbasic one, where kept.
    places: Vec<(Option<u32>, Option<u32>)>,
}

/// A basis, and the sign of its determinant at the parameter values in question.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Signed {
    pub(super) basis: usize,
    pub(super) sign: Signs,
}

pub(super) struct Bases<'a> {
    pub(super) tableau: Tableau<'a>,
    pub(super) pairs: Vec<Pair>,
    /// The pairs that may still pivot. The others have a free z that is basic for good, or its twin.
    pub(super) live: Vec<usize>,
    /// A basis whose determinant is nowhere zero on the parameter set.
    pub(super) root: Signed,
    variables: usize,
    is_linear: bool,
    bases: Vec<Basis>,
    by_members: FxHashMap<Vec<bool>, usize>,
}

impl<'a> Bases<'a> {
    pub(super) fn new(
        program: &Program,
        domain: &Domain,
        context: &'a Context<'a>,
    ) -> Result<Self, Stop> {
        let is_free =
            program.free.iter().copied().chain(program.slacks.iter().map(|slack| slack.1));
        let (mut pairs, mut firsts) = (Vec::new(), Vec::new());
        for (source, is_free) in is_free.enumerate() {
            let first = pairs.len();
            firsts.push(first);
            pairs.push(Pair { source, twin: is_free.then_some(first + 1) });
            pairs.extend(is_free.then_some(Pair { source, twin: Some(first) }));
        }
        let (variables, is_linear) = (program.free.len(), program.is_linear());
        let columns = firsts.get(variables).copied().unwrap_or(pairs.len());
        let place = |pair: usize| match (is_linear, pair < columns) {
            (true, true) => (None, Some(pair as u32)),
            (true, false) => (Some((pair - columns) as u32), None),
            (false, _) => (Some(pair as u32), Some(pair as u32)),
        };
        let first = Basis {
            dictionary: 0,
            has_z: vec![false; pairs.len()],
            places: (0..pairs.len()).map(place).collect(),
        };
        let size = if is_linear {
            (pairs.len() - columns + 1, columns + 1)
        } else {
            (pairs.len(), pairs.len() + 1)
        };
        let copies = |source: usize| {
            [(firsts[source], false)]
                .into_iter()
                .chain(pairs[firsts[source]].twin.map(|twin| (twin, true)))
        };
        let mut data = Vec::new();
        for (row, column, poly) in complementarity_data(program) {
            for (i, row_negated) in copies(row) {
                let others: Vec<_> = column.map_or(vec![(None, false)], |c| {
                    copies(c).map(|(j, negated)| (Some(j), negated)).collect()
                });
                for (j, negated) in others {
                    let place = first
                        .place(i, j, (size.0 - 1, size.1 - 1))
                        .filter(|(_, mirrored)| !mirrored);
                    data.extend(place.map(|(place, _)| {
                        (place, if row_negated ^ negated { -&poly } else { poly.clone() })
                    }));
                }
            }
        }
        let mut bases = Self {
            tableau: Tableau::new(size, data, context)?,
            live: (0..pairs.len()).collect(),
            root: Signed { basis: 0, sign: Signs::POSITIVE },
            by_members: FxHashMap::from_iter([(first.has_z.clone(), 0)]),
            bases: vec![first],
            pairs,
            variables,
            is_linear,
        };
        while bases.eliminate_free(domain)? {}
        Ok(bases)
    }

    /// The number of bases built so far.
    pub(super) fn count(&self) -> usize {
        self.bases.len()
    }

    /// The number of standard variables.
    pub(super) fn variables(&self) -> usize {
        self.variables
    }

    pub(super) fn has_z(&self, basis: usize, pair: usize) -> bool {
        self.bases[basis].has_z[pair]
    }

    /// Whether the basic variable of `pair` is a multiplier, rather than a variable or a slack.
    pub(super) fn is_dual(&self, basis: usize, pair: usize) -> bool {
        self.has_z(basis, pair) != (self.pairs[pair].source < self.variables)
    }

    /// The denominator of all values and slopes. For a QP it is a principal minor of M.
    pub(super) fn determinant(&self, basis: usize) -> Entry {
        self.tableau.determinant(self.bases[basis].dictionary)
    }

    /// The numerator of the basic variable of `pair`.
    pub(super) fn value(&mut self, basis: usize, pair: usize) -> Result<Entry, Stop> {
        self.entry(basis, pair, None)
    }

    /// The numerator of the slope of the basic variable of `pair` in the nonbasic one of `other`.
    pub(super) fn slope(&mut self, basis: usize, pair: usize, other: usize) -> Result<Entry, Stop> {
        self.entry(basis, pair, Some(other))
    }

    /// The coefficient of ε^`order` in that value, once ε, ε², … are added to the root's values.
    /// Then no value is zero, and at most one basis is optimal at any parameter value.
    pub(super) fn perturbed_value(
        &mut self,
        basis: usize,
        pair: usize,
        order: usize,
    ) -> Result<Entry, Stop> {
        let Some(other) = order.checked_sub(1).map(|k| self.live[k]) else {
            return self.value(basis, pair);
        };
        if self.has_z(basis, other) != self.has_z(self.root.basis, other) {
            Ok(-self.slope(basis, pair, other)?)
        } else {
            Ok(if other == pair { self.determinant(basis) } else { Entry::ZERO })
        }
    }

    /// The first coefficient of the perturbed value that is not the zero polynomial.
    pub(super) fn leading_value(&mut self, basis: usize, pair: usize) -> Result<Entry, Stop> {
        let mut terms = (0..=self.live.len()).map(|order| self.perturbed_value(basis, pair, order));
        terms.find(|term| *term != Ok(Entry::ZERO)).unwrap_or(Ok(Entry::ZERO))
    }

    /// The basis with the other variable of `pair` and of `other`, which may be the same pair.
    /// There is none if the slope between them, or the new determinant, is the zero polynomial.
    pub(super) fn neighbour(
        &mut self,
        basis: usize,
        pair: usize,
        other: usize,
    ) -> Result<Option<usize>, Stop> {
        if self.slope(basis, pair, other)? == Entry::ZERO {
            return Ok(None);
        }
        let old = &self.bases[basis];
        let mut has_z = old.has_z.clone();
        (has_z[pair], has_z[other]) = (!has_z[pair], !has_z[other]);
        if let Some(&known) = self.by_members.get(&has_z) {
            return Ok(Some(known));
        }
        let corner = self.tableau.corner();
        let [first, second] = [(pair, other), (other, pair)]
            .map(|(i, j)| old.place(i, Some(j), corner).map(|found| found.0));
        let (mut dictionary, mut places) = (old.dictionary, old.places.clone());
        // Two pivots off the diagonal give minus the principal minor, so the second one negates.
        let second = second.filter(|_| second != first).map(|place| (place, true));
        for (place, negated) in first.map(|place| (place, false)).into_iter().chain(second) {
            let Some(next) = self.tableau.pivot(dictionary, place, negated)? else {
                return Ok(None);
            };
            dictionary = next;
        }
        places.swap(pair, other);
        self.tableau.reserve(size_of_val(&places[..]) + 2 * has_z.len())?;
        self.by_members.insert(has_z.clone(), self.bases.len());
        self.bases.push(Basis { dictionary, has_z, places });
        Ok(Some(self.bases.len() - 1))
    }

    /// The neighbour, at parameter values where the slope between the two pairs is positive.
    pub(super) fn pivot(
        &mut self,
        from: Signed,
        pair: usize,
        other: usize,
    ) -> Result<Option<Signed>, Stop> {
        let Some(basis) = self.neighbour(from.basis, pair, other)? else { return Ok(None) };
        // An LP's new determinant is plus or minus the slope's numerator, which has the old sign.
        let flips =
            self.is_linear && self.determinant(basis) != self.slope(from.basis, pair, other)?;
        Ok(Some(Signed { basis, sign: if flips { -from.sign } else { from.sign } }))
    }

    fn entry(&mut self, basis: usize, pair: usize, other: Option<usize>) -> Result<Entry, Stop> {
        let basis = &self.bases[basis];
        let Some((place, mirrored)) = basis.place(pair, other, self.tableau.corner()) else {
            return Ok(Entry::ZERO);
        };
        let entry = self.tableau.entry(basis.dictionary, place)?;
        Ok(if mirrored { -entry } else { entry })
    }

    /// Makes one free z basic for good, if some pivot for it never vanishes. Says whether it did.
    fn eliminate_free(&mut self, domain: &Domain) -> Result<bool, Stop> {
        let sign_on_set = |poly: Poly| {
            let broken = |sign: Signs| mp_algebra::Condition::new(poly.clone(), !sign);
            let holds = |sign: &Signs| {
                domain.set().with_conditions([broken(*sign)]).with_work(SHORTCUT_WORK).is_empty()
                    == Some(true)
            };
            [Signs::POSITIVE, Signs::NEGATIVE].into_iter().find(holds)
        };
        let (root, live) = (self.root.basis, self.live.clone());
        let (free, bound): (Vec<usize>, Vec<usize>) =
            live.iter().partition(|&&k| self.pairs[k].twin.is_some());
        let free: Vec<_> = free.into_iter().filter(|&k| self.pairs[k].twin > Some(k)).collect();
        for &pair in &free {
            for &other in [pair].iter().chain(&free).chain(&bound) {
                let Some(basis) = self.neighbour(root, pair, other)? else { continue };
                if let Some(sign) = sign_on_set(self.tableau.poly(self.determinant(basis))) {
                    let settled = [pair, other].map(|k| self.pairs[k].twin.map(|twin| [k, twin]));
                    self.live.retain(|k| !settled.iter().flatten().any(|twins| twins.contains(k)));
                    self.root = Signed { basis, sign };
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }
}

impl Basis {
    /// Where the slope of `pair` in `other`, or its value, is kept; and whether as its negative.
    fn place(
        &self,
        pair: usize,
        other: Option<usize>,
        (costs, constants): Place,
    ) -> Option<(Place, bool)> {
        let index = |(row, column): (u32, u32)| (row as usize, column as usize);
        let (row, column) = self.places[pair];
        let Some((other_row, other_column)) = other.map(|other| self.places[other]) else {
            let value = row.map(|row| (row as usize, constants));
            return value
                .or(column.map(|column| (costs, column as usize)))
                .map(|place| (place, false));
        };
        let direct = row.zip(other_column).map(|place| (index(place), false));
        direct.or(other_row.zip(column).map(|place| (index(place), true)))
    }
}

/// The nonzero entries of M, and of q as the column `None`, numbered by variables and then rows.
fn complementarity_data(program: &Program) -> Vec<(usize, Option<usize>, Poly)> {
    let mut data = Vec::new();
    for (row, terms) in
        program.gradient.iter().chain(program.slacks.iter().map(|slack| &slack.0)).enumerate()
    {
        for (column, poly) in terms {
            data.push((row, *column, poly.clone()));
            let transposed = column.filter(|_| row >= program.free.len());
            data.extend(transposed.map(|variable| (variable, Some(row), -poly)));
        }
    }
    data
}
