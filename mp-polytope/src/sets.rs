//! Relations between two polyhedra: inclusion, difference and union.

use mp_core::Result;

use crate::Polytope;
use crate::frame::Frame;

impl Polytope {
    /// Whether every point lies in `other`, up to rounding.
    pub fn is_subset_of(&self, other: &Self) -> Result<bool> {
        Ok(self.satisfied_rows(other)?.rows().len() == other.rows().len())
    }

    /// Region reversal (Dua and Pistikopoulos, 2000): what is left when `other` is cut out, as
    /// closed pieces without redundant rows that share only borders.
    ///
    /// Piece i violates the i-th row of `other` that matters and satisfies the earlier ones. All
    /// pieces have this set's dimension, and cutting out a set of lower dimension changes nothing.
    pub fn difference(&self, other: &Self) -> Result<Vec<Self>> {
        let common = self.intersection(other);
        let Some(frame) = Frame::of(&common)? else {
            return Ok(if self.is_empty()? { vec![] } else { vec![self.reduced()?] });
        };
        let span = |set: &Self| set.affine_hull().map(|hull| hull.map(|h| h.dimension()));
        if frame.is_flat() && span(&common)? < span(self)? {
            return Ok(vec![self.reduced()?]);
        }
        let (mut pieces, mut rest) = (Vec::new(), self.clone());
        let mut cuts = frame.necessary_rows()?;
        cuts.retain(|&row| row >= self.rows().len());
        for row in cuts.into_iter().map(|row| common.row(row)) {
            // In a flat set, a row may be needed only in place of one of the set's own equalities.
            if frame.is_flat()
                && rest.is_subset_of(&Self::unchecked(self.dimension(), row.to_vec()))?
            {
                continue;
            }
            let mut piece = rest.clone();
            piece.push_row(row.iter().map(|entry| -entry));
            pieces.push(piece.reduced()?);
            rest.push_row(row.iter().copied());
        }
        Ok(pieces)
    }

    /// The union of two sets with an interior, if it is convex (Bemporad, Fukuda and Torrisi, 2001).
    /// For flat sets, a convex union may be missed.
    pub fn convex_union(&self, other: &Self) -> Result<Option<Self>> {
        let envelope = other.satisfied_rows(self)?.intersection(&self.satisfied_rows(other)?);
        for piece in envelope.difference(self)? {
            if !piece.is_subset_of(other)? {
                return Ok(None);
            }
        }
        envelope.reduced().map(Some)
    }

    /// The rows of `other` that hold on all of this set.
    fn satisfied_rows(&self, other: &Self) -> Result<Self> {
        assert_eq!(other.dimension(), self.dimension(), "the other dimension");
        other.require_finite()?;
        let Some(frame) = Frame::of(self)? else {
            return Ok(other.clone());
        };
        let mut satisfied = Self::whole(self.dimension());
        let mut normal = vec![0.0; self.dimension()];
        frame.explore(|set| {
            for row in other.rows() {
                let threshold = frame.threshold(frame.convert(row, &mut normal));
                if threshold >= 0.0 && set.maximise(&normal)? <= threshold {
                    satisfied.push_row(row.iter().copied());
                }
            }
            Ok(satisfied)
        })
    }
}
