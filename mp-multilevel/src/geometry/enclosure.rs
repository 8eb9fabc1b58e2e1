//! Bounds on the values of an expression over a settled polyhedron.

use mp_convexify::internal::SimplexModels;
use mp_convexify::{Domain, Interval};
use mp_core::{Expr, Symbol, Tape};
use mp_polytope::Polytope;

use super::Polyhedron;
use crate::halt::Step;

/// Polynomial models are used up to this dimension and this many corners.
const MOST_DIMENSIONS: usize = 4;
const MOST_CORNERS: usize = 12;

impl Polyhedron {
    /// The box around it, for interval arithmetic.
    pub(crate) fn domain(&self) -> Step<Domain> {
        let side = |(min, max)| Interval::new(min, max);
        let ranges = self.ranges(&Vec::from_iter(0..self.count()))?;
        Ok(Domain::new(ranges.into_iter().map(side).collect(), Vec::new()))
    }

    /// Encloses `expr`, which names only free coordinates, where it is defined.
    pub(crate) fn range(&self, expr: &Expr) -> Step<Interval> {
        let named = expr.symbols();
        let matters = |&i: &usize| {
            named.contains(&Symbol::Variable(i))
                || self.sides().iter().any(|side| side.row[i] != 0.0)
        };
        let axes: Vec<_> = (0..self.count()).filter(matters).collect();
        let plain = self.domain()?.range(expr);
        if !(1..=MOST_DIMENSIONS).contains(&axes.len()) {
            return Ok(plain);
        }
        let rows = self
            .sides()
            .iter()
            .flat_map(|s| axes.iter().map(|&i| s.row[i]).chain([-s.row.constant()]));
        let corners = Polytope::from_rows(axes.len(), rows.collect())?.generators();
        if !corners.is_bounded() || !(1..=MOST_CORNERS).contains(&corners.vertices().len()) {
            return Ok(plain);
        }
        let tape = Tape::new(std::slice::from_ref(expr), self.count(), 0);
        let mut models = SimplexModels::new(&tape, corners.vertices().len());
        for i in 0..self.count() {
            let axis = axes.iter().position(|&axis| axis == i);
            let values = corners.vertices().map(|corner| axis.map_or(0.0, |k| corner[k]));
            models.set_input(i, &Vec::from_iter(values), 0.0);
        }
        models.run();
        Ok(plain.intersection(models.output(0).range()))
    }
}
