//! Coordinates u, with x = origin + lengths ∘ u, in which a polyhedron has about unit size and
//! holds the origin well inside. Every linear program of this crate is solved in them, so that
//! tolerances mean the same whatever the units and wherever the polyhedron lies.

use std::cell::RefCell;

use mp_core::Result;

use crate::kernel::{Program, Status, Workspace};
use crate::scaling::axis_lengths;
use crate::vector::{divide, dot, largest, norm, split};
use crate::{Polytope, solver_failure};

/// No larger ball is sought, since its centre could lie so far out that the offsets lose digits.
pub(crate) const DEEP: f64 = 16.0;
/// With no larger ball inside, the frame is magnified by `ZOOM` and the ball is sought again.
const THIN: f64 = 1e-4;
const ZOOM: f64 = 1024.0;
/// After the zoom, a radius below this is no thickness.
const FLAT: f64 = 1e-8;
/// The relative error of an offset after the origin has moved.
const SHIFT_ROUNDING: f64 = 1e-14;
/// A row that cuts off no more than this, times 1 + its offset, cuts off nothing.
const GRAZING: f64 = 1e-10;

pub(crate) struct Frame {
    pub(crate) origin: Vec<f64>,
    pub(crate) lengths: Vec<f64>,
    /// Of unit length, or zero for a row that says nothing, whose offset is then +∞.
    pub(crate) normals: Vec<f64>,
    /// Never negative: the origin is feasible.
    pub(crate) offsets: Vec<f64>,
    /// The radius of the largest ball, which is centred at the origin, or `DEEP`.
    pub(crate) depth: f64,
    /// The row with the largest multiplier in the program for that ball.
    pub(crate) tightest: usize,
    /// How far the origin has moved, which bounds the rounding in the offsets.
    travelled: f64,
}

impl Frame {
    /// The frame of `polytope`, or `None` if that is empty.
    pub(crate) fn of(polytope: &Polytope) -> Result<Option<Frame>> {
        polytope.require_finite()?;
        let dimension = polytope.dimension();
        let mut frame = Frame {
            origin: vec![0.0; dimension],
            lengths: axis_lengths(dimension, polytope.as_flat()),
            normals: Vec::with_capacity(polytope.as_flat().len()),
            offsets: Vec::with_capacity(polytope.rows().len()),
            depth: 0.0,
            tightest: 0,
            travelled: 0.0,
        };
        let mut normal = vec![0.0; dimension];
        for row in polytope.rows() {
            let offset = frame.convert(row, &mut normal);
            if offset == f64::NEG_INFINITY {
                return Ok(None);
            }
            frame.normals.extend_from_slice(&normal);
            frame.offsets.push(offset);
        }
        frame.centre()?;
        if frame.depth.abs() < THIN {
            divide(&mut frame.lengths, ZOOM);
            frame.offsets.iter_mut().for_each(|offset| *offset *= ZOOM);
            frame.travelled *= ZOOM;
            frame.centre()?;
        }
        if frame.depth < -frame.thickness() {
            return Ok(None);
        }
        frame.admit_origin();
        Ok(Some(frame))
    }

    /// Writes the unit normal of `row` in this frame, and returns its offset, which is ±∞ if the
    /// row holds everywhere or nowhere.
    pub(crate) fn convert(&self, row: &[f64], normal: &mut [f64]) -> f64 {
        for ((scaled, a), length) in normal.iter_mut().zip(row).zip(&self.lengths) {
            *scaled = a * length;
        }
        let (size, offset) = (norm(normal), row[normal.len()] - dot(row, &self.origin));
        if size == 0.0 {
            return if offset < 0.0 { f64::NEG_INFINITY } else { f64::INFINITY };
        }
        divide(normal, size);
        offset / size
    }

    /// Moves the origin to the centre of the largest ball. Its radius is negative if the rows
    /// contradict each other.
    pub(crate) fn centre(&mut self) -> Result<()> {
        let ball = self.largest_ball(|_| 1.0, DEEP)?;
        let shift;
        (shift, self.depth, self.tightest) = ball.ok_or_else(solver_failure)?;
        let normals = split(&self.normals, shift.len(), self.offsets.len());
        for (offset, normal) in self.offsets.iter_mut().zip(normals) {
            *offset -= dot(normal, &shift);
        }
        self.origin = self.point(&shift);
        self.travelled += largest(&shift);
        Ok(())
    }

    /// Moves the rows that the origin breaks by rounding, so that they pass through it.
    pub(crate) fn admit_origin(&mut self) {
        self.offsets.iter_mut().for_each(|b| *b = b.max(0.0));
    }

    /// Maximises r ≤ `limit` subject to n·u + weight(n)·r ≤ b. Returns u, r and the row with the
    /// largest multiplier, or `None` if r has no bound.
    pub(crate) fn largest_ball(
        &self,
        weight: impl Fn(&[f64]) -> f64,
        limit: f64,
    ) -> Result<Option<(Vec<f64>, f64, usize)>> {
        let (dimension, count) = (self.origin.len(), self.offsets.len());
        let mut matrix = Vec::with_capacity((count + 1) * (dimension + 1));
        let mut start = vec![0.0; dimension + 1];
        start[dimension] = limit.min(DEEP);
        for (row, &offset) in self.offsets.iter().enumerate() {
            let weight = weight(self.normal(row));
            matrix.extend_from_slice(self.normal(row));
            matrix.push(weight);
            start[dimension] = start[dimension].min(offset / weight);
        }
        let mut cost = vec![0.0; dimension + 1];
        cost[dimension] = -1.0;
        matrix.extend(cost.iter().map(|c| -c));
        let rhs = [&self.offsets[..], &[limit]].concat();
        let program = Program::linear(&cost).rows(&matrix, &rhs).start(&start);
        with_workspace(|workspace| match workspace.solve(&program) {
            Status::Optimal => {
                let multipliers = workspace.multipliers();
                let tightest =
                    (0..count).max_by(|&i, &j| multipliers[i].total_cmp(&multipliers[j]));
                let x = workspace.x();
                Ok(Some((x[..dimension].to_vec(), x[dimension], tightest.unwrap_or(0))))
            }
            Status::Unbounded => Ok(None),
            _ => Err(solver_failure()),
        })
    }

    /// The radius below which a ball is rounding noise.
    pub(crate) fn thickness(&self) -> f64 {
        FLAT + SHIFT_ROUNDING * self.travelled
    }

    pub(crate) fn is_flat(&self) -> bool {
        self.depth <= self.thickness()
    }

    /// The value of n·u above which a row with this offset counts as violated.
    pub(crate) fn threshold(&self, offset: f64) -> f64 {
        let noise = if self.is_flat() { self.thickness() } else { SHIFT_ROUNDING * self.travelled };
        offset + GRAZING * (1.0 + offset.abs()) + noise
    }

    pub(crate) fn normal(&self, row: usize) -> &[f64] {
        &self.normals[row * self.origin.len()..][..self.origin.len()]
    }

    /// The point with the coordinates `u`.
    pub(crate) fn point(&self, u: &[f64]) -> Vec<f64> {
        let axes = self.origin.iter().zip(&self.lengths).zip(u);
        axes.map(|((origin, length), u)| origin + length * u).collect()
    }

    /// Runs `job`, which can maximise any number of linear functions of u over the polyhedron.
    pub(crate) fn explore<T>(&self, job: impl FnOnce(&mut Explorer) -> Result<T>) -> Result<T> {
        let cost = vec![0.0; self.origin.len()];
        let program = Program::nearest(&cost).rows(&self.normals, &self.offsets);
        with_workspace(|workspace| match workspace.solve(&program) {
            Status::Optimal => job(&mut Explorer { workspace, cost: cost.clone() }),
            _ => Err(solver_failure()),
        })
    }
}

/// Linear programs over one polyhedron, each of which starts where the last one ended.
pub(crate) struct Explorer<'a> {
    workspace: &'a mut Workspace,
    cost: Vec<f64>,
}

impl Explorer<'_> {
    /// The largest value of direction·u, which may be +∞.
    pub(crate) fn maximise(&mut self, direction: &[f64]) -> Result<f64> {
        self.cost.iter_mut().zip(direction).for_each(|(c, d)| *c = -d);
        match self.workspace.minimise(&self.cost) {
            Status::Optimal | Status::Unbounded => Ok(-self.workspace.value()),
            _ => Err(solver_failure()),
        }
    }

    /// Where the last finite maximum was reached.
    pub(crate) fn maximiser(&self) -> &[f64] {
        self.workspace.x()
    }
}

/// Lends out this thread's scratch memory, or fresh memory if that is in use.
pub(crate) fn with_workspace<T>(job: impl FnOnce(&mut Workspace) -> T) -> T {
    thread_local!(static SCRATCH: RefCell<Workspace> = RefCell::default());
    SCRATCH.with(|scratch| match scratch.try_borrow_mut() {
        Ok(mut workspace) => job(&mut workspace),
        Err(_) => job(&mut Workspace::new()),
    })
}
