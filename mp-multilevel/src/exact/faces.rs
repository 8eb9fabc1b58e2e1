//! The faces of a polyhedron in its inner coordinates, and the directions along and out of each.

use mp_core::Context;

use crate::geometry::{Polyhedron, Row};
use crate::halt::{Halt, Step, carry_on};

/// A normal of which elimination leaves relatively less than this depends on the earlier ones.
const DEPENDENT: f64 = 1e-11;

/// Directions in the free inner coordinates that suit some independent active sides. At a
/// minimiser the cost is level along each tangent, and does not rise along any exit.
pub(crate) struct Basis {
    /// They keep all these sides active.
    pub(crate) tangents: Vec<Row>,
    /// Each crosses one side and keeps the others, so the slope along it is minus that side's
    /// multiplier.
    pub(crate) exits: Vec<Row>,
}

pub(crate) struct Faces<'a> {
    set: &'a Polyhedron,
    /// The free inner coordinates.
    pub(crate) inner: Vec<usize>,
    /// The sides that depend on them. An active set is a list of places in this.
    pub(crate) rows: Vec<&'a Row>,
}

impl<'a> Faces<'a> {
    pub(crate) fn new(set: &'a Polyhedron, split: usize) -> Self {
        let rows = set.sides().iter().map(|side| &side.row).filter(|row| row.reaches(split));
        Self { set, inner: set.free(split).1, rows: rows.collect() }
    }

    pub(crate) fn face(&self, active: &[usize]) -> Polyhedron {
        let mut face = self.set.clone();
        active.iter().for_each(|&i| face.equate(self.rows[i]));
        face
    }

    /// Gauss–Jordan elimination on the normals, or `None` if they are dependent.
    pub(crate) fn basis(&self, active: &[usize]) -> Option<Basis> {
        let (count, size) = (active.len(), self.inner.len());
        let line = |(k, &j): (usize, &usize)| {
            let normals = active.iter().map(|&i| self.rows[i][j]);
            Row(normals.chain((0..size).map(|other| f64::from(other == k))).collect())
        };
        let mut lines: Vec<_> = self.inner.iter().enumerate().map(line).collect();
        for (column, &i) in active.iter().enumerate() {
            let entry = |k: &usize| lines[*k][column].abs();
            let pivot = (column..size).max_by(|a, b| entry(a).total_cmp(&entry(b)))?;
            let length =
                self.inner.iter().fold(0.0, |most: f64, &j| most.max(self.rows[i][j].abs()));
            if entry(&pivot) <= DEPENDENT * length {
                return None;
            }
            lines.swap(column, pivot);
            let unit = lines[column].times(1.0 / lines[column][column]);
            lines.iter_mut().for_each(|line| *line = line.plus(-line[column], &unit));
            lines[column] = unit;
        }
        let mut exits: Vec<_> = lines.iter().map(|line| Row(line[count..].to_vec())).collect();
        Some(Basis { tangents: exits.split_off(count), exits })
    }

    /// Calls `visit` on the face of every independent active set, unless there are over `most`.
    pub(crate) fn visit(
        &self,
        most: usize,
        context: &Context<'_>,
        mut visit: impl FnMut(&Polyhedron, &Basis) -> Step<()>,
    ) -> Step<()> {
        let (mut stack, mut visited) = (vec![(Vec::new(), self.set.clone())], 0);
        while let Some((active, face)) = stack.pop() {
            carry_on(context)?;
            let Some(basis) = self.basis(&active) else { continue };
            let Some(face) = face.settled()? else { continue };
            visited += 1;
            if visited > most {
                return Err(Halt::TooManyFaces);
            }
            visit(&face, &basis)?;
            let next = active.last().map_or(0, |last| last + 1);
            for i in (next..self.rows.len()).filter(|_| !basis.tangents.is_empty()) {
                let mut smaller = face.clone();
                smaller.equate(self.rows[i]);
                stack.push(([&active[..], &[i]].concat(), smaller));
            }
        }
        Ok(())
    }
}
