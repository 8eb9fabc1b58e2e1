//! The part of one region that lies in a node of the tree, and the sides of a plane that it reaches.
//!
//! A piece keeps a point of itself with the edges that leave it, and walks from there by the simplex
//! method until it is across the plane or provably cannot get there. Near the plane that takes a
//! pivot or two, a tenth of the cost of a fresh linear program. Only the proof decides that a region
//! is left out, so rounding in the walk can lengthen a list but never lose a region.

use mp_core::Tolerances;

/// How far beyond a plane a region must reach to be listed there: less than the band within which a
/// look-up follows both sides.
const REACH: f64 = 0.5 * Tolerances::DEFAULT.border;

/// A rate of change below this, along an edge of unit length, is rounding error.
const FLAT: f64 = 1e-12;

/// Marks an edge that no row holds back, so that it may be walked either way.
const FREE: u32 = u32::MAX;

pub(super) fn dot<const P: usize>(a: &[f64; P], b: &[f64; P]) -> f64 {
    (0..P).map(|j| a[j] * b[j]).sum()
}

/// The half-space normal·u ≤ offset, in scaled parameters padded with zeros.
#[derive(Clone, Copy)]
pub(super) struct Row<const P: usize> {
    pub(super) normal: [f64; P],
    pub(super) offset: f64,
}

impl<const P: usize> Row<P> {
    pub(super) fn excess(&self, point: &[f64; P]) -> f64 {
        dot(&self.normal, point) - self.offset
    }

    pub(super) fn reversed(&self) -> Self {
        Self { normal: self.normal.map(|a| -a), offset: -self.offset }
    }
}

/// The rows of a piece: its region's own, numbered first, then the planes above its node.
#[derive(Clone, Copy)]
pub(super) struct Rows<'a, const P: usize> {
    pub(super) own: &'a [Row<P>],
    pub(super) path: &'a [Row<P>],
    /// How far each coordinate can be from zero, which may be without end.
    pub(super) extent: &'a [f64; P],
}

#[derive(Clone, Copy)]
pub(super) struct Piece<const P: usize> {
    pub(super) region: u32,
    /// One bit for each plane of the path that cut it.
    cuts: u64,
    pub(super) point: [f64; P],
    /// Edge j leaves row `basis[j]` at unit rate, and stays on the others.
    edges: [[f64; P]; P],
    basis: [u32; P],
}

impl<const P: usize> Piece<P> {
    /// The whole of a region, given a point of it.
    pub(super) fn new(region: u32, point: [f64; P]) -> Self {
        let edges = std::array::from_fn(|j| std::array::from_fn(|k| f64::from(j == k)));
        Self { region, cuts: 0, point, edges, basis: [FREE; P] }
    }

    /// The pieces below and above `plane`, which is to be the next of the path.
    pub(super) fn split(&self, plane: &Row<P>, rows: Rows<'_, P>) -> [Option<Self>; 2] {
        let mut sides = [self.beyond(&plane.reversed(), rows), self.beyond(plane, rows)];
        match &mut sides {
            [Some(below), Some(above)] => {
                below.cuts |= 1 << rows.path.len();
                above.cuts |= 1 << rows.path.len();
            }
            // It lies within the plane, where a look-up sees both sides.
            [below @ None, None] => *below = Some(*self),
            _ => {}
        }
        sides
    }

    /// This piece with its point beyond `plane`, or `None` if it has no such point.
    fn beyond(&self, plane: &Row<P>, rows: Rows<'_, P>) -> Option<Self> {
        let mut piece = *self;
        for _ in 0..4 * P + 8 {
            let missing = REACH - plane.excess(&piece.point);
            if missing <= 0.0 {
                break;
            }
            let rates = piece.edges.map(|edge| dot(&plane.normal, &edge));
            let Some((j, length)) = piece.steepest_edge(&rates) else {
                return (!piece.is_proven_short(plane, &rates, rows)).then_some(piece);
            };
            let direction = piece.edges[j].map(|d| d * rates[j].signum() / length);
            let to_plane = missing * length / rates[j].abs();
            let (step, blocker) = piece.first_blocker(&direction, to_plane, rows);
            (0..P).for_each(|k| piece.point[k] += step * direction[k]);
            let Some(blocker) = blocker else {
                piece.pivot(j, &plane.normal, FREE);
                break;
            };
            piece.pivot(j, &rows.get(blocker).normal, blocker);
        }
        Some(piece)
    }

    /// The edge that gains most per unit of length, and its length.
    fn steepest_edge(&self, rates: &[f64; P]) -> Option<(usize, f64)> {
        let (mut best, mut best_gain) = (None, FLAT * FLAT);
        for (j, &rate) in rates.iter().enumerate() {
            if rate > 0.0 || self.basis[j] == FREE {
                let square = dot(&self.edges[j], &self.edges[j]);
                if rate * rate > best_gain * square {
                    (best, best_gain) = (Some((j, square)), rate * rate / square);
                }
            }
        }
        best.map(|(j, square)| (j, square.sqrt()))
    }

    /// How far the point can move along `direction`, up to `step`, and the row that stops it.
    fn first_blocker(
        &self,
        direction: &[f64; P],
        mut step: f64,
        rows: Rows<'_, P>,
    ) -> (f64, Option<u32>) {
        let mut blocker = None;
        let mut consider = |index: usize, row: &Row<P>| {
            let (rate, slack) = (dot(&row.normal, direction), (-row.excess(&self.point)).max(0.0));
            if (rate > 1e3 * FLAT) & (slack < step * rate) {
                (step, blocker) = (slack / rate, Some(index as u32));
            }
        };
        rows.own.iter().enumerate().for_each(|(index, row)| consider(index, row));
        let mut cuts = self.cuts;
        while cuts != 0 {
            let depth = cuts.trailing_zeros() as usize;
            consider(rows.own.len() + depth, &rows.path[depth]);
            cuts &= cuts - 1;
        }
        (step, blocker)
    }

    fn pivot(&mut self, j: usize, normal: &[f64; P], row: u32) {
        let inverse = -1.0 / dot(normal, &self.edges[j]);
        let leaving = self.edges[j].map(|d| d * inverse);
        for edge in &mut self.edges {
            let rate = dot(normal, edge);
            (0..P).for_each(|k| edge[k] += rate * leaving[k]);
        }
        (self.edges[j], self.basis[j]) = (leaving, row);
    }

    /// Whether the rows of the basis, weighted by their multipliers, add up to `plane` and end
    /// before it.
    fn is_proven_short(&self, plane: &Row<P>, rates: &[f64; P], rows: Rows<'_, P>) -> bool {
        let (mut rest, mut rounding) = (*plane, 0.0);
        for (&row, &rate) in
            self.basis.iter().zip(rates).filter(|(row, rate)| **row != FREE && **rate < 0.0)
        {
            let row = rows.get(row);
            (0..P).for_each(|k| rest.normal[k] += rate * row.normal[k]);
            rest.offset += rate * row.offset;
            rounding -= rate * f64::EPSILON * (P as f64 + row.offset.abs());
        }
        // A look-up's band widens with the distance from the origin, and covers a slope this small.
        let covered = Tolerances::DEFAULT.border * Tolerances::DEFAULT.magnitude;
        let slopes = rest.normal.iter().zip(rows.extent).filter(|(a, _)| a.abs() > covered);
        slopes.map(|(a, extent)| a.abs() * extent).sum::<f64>() + rounding - rest.offset
            <= 1.5 * REACH
    }
}

impl<const P: usize> Rows<'_, P> {
    fn get(&self, index: u32) -> &Row<P> {
        self.own.get(index as usize).unwrap_or_else(|| &self.path[index as usize - self.own.len()])
    }
}
