//! Bounded sets in the plane, cut from a box. Clipping costs a tenth of a linear program.

use super::{Bounds, THIN, excess};

/// Within this distance of the origin, clipping rounds far less than [`THIN`].
const REACH: f64 = 64.0;

/// Its corners, in order.
pub(crate) struct Polygon(pub(crate) Vec<[f64; 2]>);

impl Polygon {
    /// The set of `rows`, which lies in `outer`, if that is a box in the plane near the origin.
    pub(crate) fn new(rows: &[f64], outer: &Bounds) -> Option<Self> {
        let [first, second] = outer.0[..] else { return None };
        first.iter().chain(&second).all(|end| end.abs() <= REACH).then_some(())?;
        // The box may itself be a rounded result, so only the rows may cut.
        let [[left, right], [bottom, top]] = [first, second].map(|[low, high]| {
            let room = 0.1 * (high - low).abs() + THIN;
            [low - room, high + room]
        });
        let mut corners = Vec::with_capacity(16);
        corners.extend([[left, bottom], [right, bottom], [right, top], [left, top]]);
        let mut clipped = Vec::with_capacity(16);
        for row in rows.chunks_exact(3) {
            let beyond = |[u, v]: [f64; 2]| row[0] * u + row[1] * v - row[2];
            let Some(&(mut last)) = corners.last() else { break };
            let mut before = beyond(last);
            clipped.clear();
            for &corner in &corners {
                let now = beyond(corner);
                if before * now < 0.0 {
                    let share = before / (before - now);
                    clipped.push([0, 1].map(|j| last[j] + share * (corner[j] - last[j])));
                }
                clipped.extend((now <= 0.0).then_some(corner));
                (last, before) = (corner, now);
            }
            std::mem::swap(&mut corners, &mut clipped);
        }
        Some(Self(corners))
    }

    /// The mean of its corners, if that is well inside `rows`.
    pub(crate) fn centre(&self, rows: &[f64]) -> Option<Vec<f64>> {
        let mean = |j: usize| self.0.iter().map(|c| c[j]).sum::<f64>() / self.0.len() as f64;
        let centre = [mean(0), mean(1)];
        let is_inside = rows.chunks_exact(3).all(|row| excess(row, &centre) < -THIN);
        (is_inside && !self.0.is_empty()).then(|| centre.to_vec())
    }

    /// Whether it surely holds no disc of radius [`THIN`]: no radius exceeds twice the area over
    /// the perimeter.
    pub(crate) fn is_flat(&self) -> bool {
        let (mut doubled_area, mut perimeter) = (0.0, 0.0);
        for (a, b) in self.0.iter().zip(self.0.iter().cycle().skip(1)) {
            let [a, b] = [a, b].map(|corner| [corner[0] - self.0[0][0], corner[1] - self.0[0][1]]);
            doubled_area += a[0] * b[1] - a[1] * b[0];
            perimeter += (a[0] - b[0]).abs().max((a[1] - b[1]).abs());
        }
        doubled_area <= THIN * perimeter
    }

    /// The box around it, unless it is empty.
    pub(crate) fn bounds(&self) -> Option<Bounds> {
        let first = self.0.first()?;
        let ends = |j: usize| {
            self.0.iter().fold([first[j]; 2], |[low, high], c| [low.min(c[j]), high.max(c[j])])
        };
        Some(Bounds(vec![ends(0), ends(1)]))
    }
}
