//! Fraction-free simplex dictionaries whose entries are polynomials, computed when first read.
//!
//! A dictionary says basic = (T·nonbasic + last column)/D, where D and every entry of T is a minor
//! of the data. A pivot makes a new dictionary that only remembers its parent. Most are left after
//! a look at one column and a row or two, so most entries are never computed.

use std::hash::BuildHasher;
use std::ops::Neg;

use mp_algebra::Poly;
use mp_algebra::internal::{SignTest, eliminate};
use mp_core::{Context, Stop};
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

/// The memory that the dictionaries of one program may take.
const MOST_BYTES: usize = 600 << 20;
/// The largest product of two polynomials, whose result may have as many terms.
pub(super) const MOST_TERM_PRODUCTS: usize = 1 << 22;
/// The bookkeeping of one polynomial or one dictionary.
const OVERHEAD_BYTES: usize = 400;

/// A stored polynomial, or its negative.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Entry {
    atom: u32,
    pub(super) negated: bool,
}

impl Entry {
    pub(super) const ZERO: Self = Self { atom: 0, negated: false };

    /// The index of the polynomial, which equal and opposite entries share.
    pub(super) fn atom(self) -> usize {
        self.atom as usize
    }
}

impl Neg for Entry {
    type Output = Self;
    fn neg(self) -> Self {
        Self { negated: self.atom != 0 && !self.negated, ..self }
    }
}

/// A row and a column.
pub(super) type Place = (usize, usize);

#[derive(Clone, Copy)]
struct Pivot {
    parent: usize,
    place: Place,
    /// Whether the determinant and all entries change sign, which changes no ratio.
    negated: bool,
}

struct Dictionary {
    entries: Vec<Option<Entry>>,
    determinant: Entry,
    origin: Option<Pivot>,
}

/// All the dictionaries of one program. The first is the data.
pub(super) struct Tableau<'a> {
    context: &'a Context<'a>,
    atoms: Vec<SignTest>,
    by_hash: FxHashMap<u64, SmallVec<[u32; 1]>>,
    dictionaries: Vec<Dictionary>,
    height: usize,
    width: usize,
    bytes: usize,
}

impl<'a> Tableau<'a> {
    pub(super) fn new(
        (height, width): Place,
        data: impl IntoIterator<Item = (Place, Poly)>,
        context: &'a Context<'a>,
    ) -> Result<Self, Stop> {
        let (atoms, dictionaries, by_hash) = Default::default();
        let mut tableau = Self { context, atoms, by_hash, dictionaries, height, width, bytes: 0 };
        let zero = tableau.store(Poly::default())?;
        let determinant = tableau.store(Poly::from(1))?;
        tableau.add_dictionary(Some(zero), determinant, None)?;
        for ((row, column), poly) in data {
            tableau.dictionaries[0].entries[row * width + column] = Some(tableau.store(poly)?);
        }
        Ok(tableau)
    }

    /// The last row and the last column.
    pub(super) fn corner(&self) -> Place {
        (self.height - 1, self.width - 1)
    }

    pub(super) fn test(&self, atom: usize) -> &SignTest {
        &self.atoms[atom]
    }

    pub(super) fn poly(&self, entry: Entry) -> Poly {
        let poly = self.atoms[entry.atom()].poly();
        if entry.negated { -poly } else { poly.clone() }
    }

    pub(super) fn determinant(&self, dictionary: usize) -> Entry {
        self.dictionaries[dictionary].determinant
    }

    /// The dictionary after a pivot at `place`, unless the entry there is zero.
    pub(super) fn pivot(
        &mut self,
        parent: usize,
        place: Place,
        negated: bool,
    ) -> Result<Option<usize>, Stop> {
        let pivot = self.entry(parent, place)?;
        if pivot == Entry::ZERO {
            return Ok(None);
        }
        let determinant = if negated { -pivot } else { pivot };
        self.add_dictionary(None, determinant, Some(Pivot { parent, place, negated }))?;
        Ok(Some(self.dictionaries.len() - 1))
    }

    pub(super) fn entry(&mut self, dictionary: usize, place: Place) -> Result<Entry, Stop> {
        // A chain of parents can be longer than the call stack allows.
        let mut wanted = SmallVec::<[_; 16]>::new();
        let mut next = (dictionary, place);
        loop {
            let (index, (row, column)) = next;
            let entry = match self.known(index, (row, column)) {
                Ok(entry) => entry,
                Err(_) => match self.sources(index, (row, column)) {
                    Ok((pivot, sources)) => self.compute(pivot, (row, column), sources)?,
                    Err(missing) => {
                        wanted.push(std::mem::replace(&mut next, missing));
                        continue;
                    }
                },
            };
            self.dictionaries[index].entries[row * self.width + column] = Some(entry);
            let Some(waiting) = wanted.pop() else { return Ok(entry) };
            next = waiting;
        }
    }

    /// Counts memory against the limit.
    pub(super) fn reserve(&mut self, bytes: usize) -> Result<(), Stop> {
        self.bytes = self.bytes.saturating_add(bytes).saturating_add(OVERHEAD_BYTES);
        if self.bytes > MOST_BYTES {
            Err(Stop::SizeLimit)
        } else {
            self.context.interrupted().map_or(Ok(()), Err)
        }
    }

    fn known(&self, dictionary: usize, (row, column): Place) -> Result<Entry, (usize, Place)> {
        self.dictionaries[dictionary].entries[row * self.width + column]
            .ok_or((dictionary, (row, column)))
    }

    /// The parent's entries in the pivot's row, in its column, and at the place itself; or the first
    /// of them that is not known yet.
    fn sources(
        &self,
        dictionary: usize,
        (row, column): Place,
    ) -> Result<(Pivot, [Entry; 3]), (usize, Place)> {
        let pivot = self.dictionaries[dictionary].origin.expect("the data are all known");
        let own = self.known(pivot.parent, (row, column))?;
        let across = self.known(pivot.parent, (row, pivot.place.1))?;
        let above = if across == Entry::ZERO {
            across
        } else {
            self.known(pivot.parent, (pivot.place.0, column))?
        };
        Ok((pivot, [above, across, own]))
    }

    fn compute(
        &mut self,
        pivot: Pivot,
        (row, column): Place,
        [above, across, own]: [Entry; 3],
    ) -> Result<Entry, Stop> {
        let previous = self.determinant(pivot.parent);
        let entry = match (row == pivot.place.0, column == pivot.place.1) {
            (true, true) => previous,
            (true, false) => -own,
            (false, true) => own,
            (false, false) if own == Entry::ZERO && above == Entry::ZERO => Entry::ZERO,
            (false, false) => {
                let lead = self.entry(pivot.parent, pivot.place)?;
                let [a, b, c, d, divisor] =
                    [lead, above, across, own, previous].map(|e| self.atoms[e.atom()].poly());
                if (a.term_count() * d.term_count()).max(b.term_count() * c.term_count())
                    > MOST_TERM_PRODUCTS
                {
                    return Err(Stop::SizeLimit);
                }
                // The signs of the four factors come down to one on the result and one on `b`.
                let opposite =
                    (lead.negated ^ own.negated ^ above.negated ^ across.negated).then(|| -b);
                let minor = eliminate([[a, opposite.as_ref().unwrap_or(b)], [c, d]], divisor);
                let entry =
                    self.store(minor.expect("Sylvester's identity makes the division exact"))?;
                if lead.negated ^ own.negated ^ previous.negated { -entry } else { entry }
            }
        };
        Ok(if pivot.negated { -entry } else { entry })
    }

    fn store(&mut self, poly: Poly) -> Result<Entry, Stop> {
        let negated = poly.leads_negative();
        let poly = if negated { -&poly } else { poly };
        let alike = self.by_hash.entry(FxBuildHasher.hash_one(&poly)).or_default();
        if let Some(&atom) = alike.iter().find(|&&atom| *self.atoms[atom as usize].poly() == poly) {
            return Ok(Entry { atom, negated });
        }
        let (atom, bytes) =
            (self.atoms.len() as u32, poly.bytes() + poly.term_count() * size_of::<f64>());
        alike.push(atom);
        self.atoms.push(SignTest::new(poly));
        self.reserve(bytes).map(|()| Entry { atom, negated })
    }

    fn add_dictionary(
        &mut self,
        fill: Option<Entry>,
        determinant: Entry,
        origin: Option<Pivot>,
    ) -> Result<(), Stop> {
        let cells = self.height.saturating_mul(self.width);
        self.reserve(cells.saturating_mul(size_of::<Option<Entry>>()))?;
        self.dictionaries.push(Dictionary { entries: vec![fill; cells], determinant, origin });
        Ok(())
    }
}
