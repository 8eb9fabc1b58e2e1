//! The rows that a polyhedron needs, by the method of Clarkson (1994).
//!
//! Each row is tested against the rows kept so far only. If some point of theirs violates it, the
//! way from the origin to that point leaves the polyhedron through a row that is needed. So no
//! linear program is larger than the answer.

use mp_core::Result;

use crate::frame::{Frame, with_workspace};
use crate::kernel::{Program, Status, Workspace};
use crate::vector::dot;
use crate::{Polytope, solver_failure};

impl Polytope {
    /// The indices, ascending, of rows that describe the same set and of which none can be left
    /// out. Of equal rows the first is kept. An empty set keeps all its rows.
    pub fn necessary_rows(&self) -> Result<Vec<usize>> {
        match Frame::of(self)? {
            Some(frame) => frame.necessary_rows(),
            None => Ok((0..self.rows().len()).collect()),
        }
    }

    /// The same set without redundant rows. Those that stay are unchanged, and keep their order.
    pub fn reduced(&self) -> Result<Self> {
        let Some(frame) = Frame::of(self)? else {
            return Ok(Self::empty(self.dimension()));
        };
        let mut reduced = Self::whole(self.dimension());
        for row in frame.necessary_rows()? {
            reduced.push_row(self.row(row).iter().copied());
        }
        Ok(reduced)
    }
}

impl Frame {
    pub(crate) fn necessary_rows(&self) -> Result<Vec<usize>> {
        with_workspace(|workspace| {
            let mut sieve = Sieve {
                frame: self,
                workspace,
                kept: Vec::new(),
                is_kept: vec![false; self.offsets.len()],
                doubtful: Vec::new(),
                normals: Vec::new(),
                offsets: Vec::new(),
                cost: Vec::new(),
            };
            for row in (0..self.offsets.len()).filter(|&row| self.offsets[row].is_finite()) {
                while !sieve.is_kept[row] && sieve.can_violate(row)? {
                    sieve.keep_first_crossed(row);
                }
            }
            while let Some(row) = sieve.doubtful.pop() {
                sieve.kept.retain(|&other| other != row);
                if sieve.can_violate(row)? {
                    sieve.kept.push(row);
                }
            }
            sieve.kept.sort_unstable();
            Ok(sieve.kept)
        })
    }
}

struct Sieve<'a> {
    frame: &'a Frame,
    workspace: &'a mut Workspace,
    kept: Vec<usize>,
    is_kept: Vec<bool>,
    /// Kept rows that were crossed together with another, and so may yet be redundant.
    doubtful: Vec<usize>,
    normals: Vec<f64>,
    offsets: Vec<f64>,
    cost: Vec<f64>,
}

impl Sieve<'_> {
    /// Whether a point of the kept rows violates `row`. If so, the workspace holds one.
    fn can_violate(&mut self, row: usize) -> Result<bool> {
        let frame = self.frame;
        self.normals.clear();
        self.offsets.clear();
        for &other in &self.kept {
            self.normals.extend_from_slice(frame.normal(other));
            self.offsets.push(frame.offsets[other]);
        }
        // The row itself, moved outwards, keeps the program bounded.
        let threshold = frame.threshold(frame.offsets[row]);
        self.normals.extend_from_slice(frame.normal(row));
        self.offsets.push(2.0 * threshold + 1.0);
        self.cost.clear();
        self.cost.extend(frame.normal(row).iter().map(|n| -n));
        let program = Program::linear(&self.cost).rows(&self.normals, &self.offsets);
        match self.workspace.solve(&program) {
            Status::Optimal => Ok(-self.workspace.value() > threshold),
            _ => Err(solver_failure()),
        }
    }

    /// Keeps the row that is crossed first on the way to the workspace's point, which violates
    /// `violated`.
    fn keep_first_crossed(&mut self, violated: usize) {
        let (frame, target) = (self.frame, self.workspace.x());
        let rate = |row: usize| dot(frame.normal(row), target);
        let crossings = (0..frame.offsets.len())
            .filter(|&row| !self.is_kept[row])
            .map(|row| (row, rate(row)))
            .filter(|&(row, rate)| rate > frame.offsets[row])
            .map(|(row, rate)| (row, frame.offsets[row] / rate));
        let (mut first, mut earliest, mut second) = (violated, 1.0, 1.0);
        for (row, at) in crossings {
            if at < earliest {
                (first, second, earliest) = (row, earliest, at);
            } else {
                second = at.min(second);
            }
        }
        if second * rate(first) <= frame.threshold(frame.offsets[first]) {
            // Of equal rows the first is kept, whichever rounding favours.
            let tied = |&row: &usize| {
                let (rate, offset) = (rate(row), frame.offsets[row]);
                !self.is_kept[row] && rate > offset && frame.threshold(earliest * rate) >= offset
            };
            first = (0..first).find(tied).unwrap_or(first);
            self.doubtful.push(first);
        }
        self.kept.push(first);
        self.is_kept[first] = true;
    }
}
