//! Polytopes from and to the sets of `mp-core`.

use mp_core::{Cell, Error, Problem, Result};

use crate::Polytope;

impl Polytope {
    /// The half-spaces of a cell over `dimension` parameters, with the open ones closed. Curved
    /// sides are left out, so the polytope holds the cell.
    pub fn from_cell(dimension: usize, cell: &Cell) -> Result<Self> {
        Self::from_rows(dimension, [cell.rows(), cell.strict_rows()].concat())
    }

    /// The same set as a closed cell.
    pub fn to_cell(&self) -> Cell {
        Cell::new(self.as_flat().to_vec())
    }

    /// The parameter set of `problem`, bounds included. A curved one is [`Error::Unsupported`];
    /// [`Problem::parameter_rows`] has its linear part.
    pub fn parameter_set(problem: &Problem) -> Result<Self> {
        let (rows, curved) = problem.parameter_rows();
        match curved.first() {
            None => Self::from_rows(problem.parameters().len(), rows),
            Some(constraint) => Err(Error::Unsupported(format!(
                "the parameter set must be a polyhedron, and `{}` is not linear",
                problem.constraint_text(constraint)
            ))),
        }
    }
}
