//! A polyhedron with open and closed sides, whose equalities are solved for its deepest coordinates.
//!
//! So it reads as a law and a region: some coordinates are affine functions of the *free* ones, and
//! an outer coordinate never depends on an inner one.

use std::sync::Arc;

use mp_core::Expr;
use mp_polytope::Polytope;
use mp_polytope::internal::kernel::{Program, Status, Workspace};

use super::{Row, THIN, cleared};
use crate::halt::{Step, unfinished};

/// An entry this small in a row of unit length is rounding error.
const NEGLIGIBLE: f64 = 1e-11;

/// The half-space `row` ≤ 0, or `row` < 0.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Side {
    pub(crate) row: Row,
    pub(crate) is_strict: bool,
}

impl Side {
    pub(crate) fn complement(&self) -> Self {
        Self { row: self.row.times(-1.0), is_strict: !self.is_strict }
    }
}

/// Most queries need it [`settled`](Self::settled) since the last change.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Polyhedron {
    /// The level of each coordinate, from 0 for a parameter.
    depths: Arc<[usize]>,
    /// The function of the free coordinates that each other coordinate equals.
    laws: Vec<Option<Row>>,
    /// Of unit length, in the free coordinates.
    sides: Vec<Side>,
    /// A point of the relative interior.
    centre: Vec<f64>,
    is_void: bool,
}

impl Polyhedron {
    pub(crate) fn whole(depths: Arc<[usize]>) -> Self {
        let (laws, centre) = (vec![None; depths.len()], vec![0.0; depths.len()]);
        Self { depths, laws, sides: Vec::new(), centre, is_void: false }
    }

    /// The number of coordinates.
    pub(crate) fn count(&self) -> usize {
        self.laws.len()
    }

    pub(crate) fn law(&self, index: usize) -> Option<&Row> {
        self.laws[index].as_ref()
    }

    pub(crate) fn sides(&self) -> &[Side] {
        &self.sides
    }

    pub(crate) fn centre(&self) -> &[f64] {
        &self.centre
    }

    /// The free coordinates: the outer ones, and the inner ones.
    pub(crate) fn free(&self, split: usize) -> (Vec<usize>, Vec<usize>) {
        (0..self.count()).filter(|&i| self.laws[i].is_none()).partition(|&i| i < split)
    }

    pub(crate) fn dimension(&self) -> usize {
        self.laws.iter().filter(|law| law.is_none()).count()
    }

    pub(crate) fn is_closed(&self) -> bool {
        self.sides.iter().all(|side| !side.is_strict)
    }

    /// The rows that are zero on it.
    pub(crate) fn equalities(&self) -> impl Iterator<Item = Row> {
        (0..self.count()).filter_map(|i| {
            let mut row = self.law(i)?.clone();
            row[i] = -1.0;
            Some(row)
        })
    }

    /// `row` in the free coordinates.
    pub(crate) fn reduce(&self, row: &Row) -> Row {
        let mut rest = row.clone();
        let terms = row.iter().zip(&self.laws).filter(|(weight, _)| **weight != 0.0);
        let terms = terms.filter_map(|(weight, law)| Some((*weight, law.as_ref()?)));
        if terms.clone().next().is_none() {
            return rest;
        }
        (0..self.count()).filter(|&i| self.laws[i].is_some()).for_each(|i| rest[i] = 0.0);
        Row::sum(self.count(), terms.chain([(1.0, &rest)]))
    }

    /// Each coordinate as an expression, given `symbols` for the free ones.
    pub(crate) fn expressions(&self, symbols: &[Expr]) -> Vec<Expr> {
        let expression = |(law, symbol): (&Option<Row>, &Expr)| {
            law.as_ref().map_or_else(|| symbol.clone(), |law| law.to_expr(symbols))
        };
        self.laws.iter().zip(symbols).map(expression).collect()
    }

    /// `row` in the free coordinates and of unit length, or else its constant value as a distance.
    fn unit(&self, row: &Row) -> Result<Row, f64> {
        let length = row.steepness();
        if length == 0.0 {
            return Err(if row.constant() == 0.0 { 0.0 } else { row.constant().signum() });
        }
        let mut row = self.reduce(row);
        let floor = NEGLIGIBLE * length.max(row.steepness());
        row.iter_mut().filter(|a| a.abs() < floor).for_each(|a| *a = 0.0);
        match row.steepness() {
            0.0 if row.constant().abs() <= THIN * length => Err(0.0),
            0.0 => Err(row.constant() / length),
            reduced => Ok(row.times(1.0 / reduced)),
        }
    }

    /// Narrows it to `row` ≤ 0, or to `row` < 0.
    pub(crate) fn require(&mut self, row: &Row, is_strict: bool) {
        let row = match self.unit(row) {
            Ok(row) => row,
            Err(value) => return self.is_void |= value > 0.0 || (value == 0.0 && is_strict),
        };
        let is_parallel = |side: &&mut Side| {
            side.row.slopes().iter().zip(row.slopes()).all(|(a, b)| (a - b).abs() < NEGLIGIBLE)
        };
        match self.sides.iter_mut().find(is_parallel) {
            None => self.sides.push(Side { row, is_strict }),
            Some(side) => {
                let (old, new) = (side.row.constant(), row.constant());
                match cleared(new - old, 1.0 + new.abs()) {
                    0.0 => side.is_strict |= is_strict,
                    tighter if tighter > 0.0 => *side = Side { row, is_strict },
                    _ => {}
                }
            }
        }
    }

    /// Narrows it to `row` = 0.
    pub(crate) fn equate(&mut self, row: &Row) {
        let row = match self.unit(row) {
            Ok(row) => row,
            Err(value) => return self.is_void |= value != 0.0,
        };
        let rank = |&i: &usize| (self.depths[i], row[i].abs().to_bits());
        let Some(pivot) = (0..self.count()).filter(|&i| row[i] != 0.0).max_by_key(rank) else {
            return;
        };
        let mut law = Row(row.iter().map(|a| -a / row[pivot]).collect());
        law[pivot] = 0.0;
        self.define(pivot, &law);
    }

    /// Narrows it to where the free coordinate `index` equals `law`, a function of other free ones.
    pub(crate) fn define(&mut self, index: usize, law: &Row) {
        for other in self.laws.iter_mut().flatten().filter(|other| other[index] != 0.0) {
            let weight = std::mem::take(&mut other[index]);
            *other = other.plus(weight, law);
        }
        self.laws[index] = Some(law.clone());
        let moved: Vec<_> = self.sides.extract_if(.., |side| side.row[index] != 0.0).collect();
        moved.iter().for_each(|side| self.require(&side.row, side.is_strict));
    }

    /// Narrows it to where these `coordinates` are as in `point`.
    pub(crate) fn pin(&mut self, coordinates: impl IntoIterator<Item = usize>, point: &[f64]) {
        for i in coordinates {
            self.equate(&Row::offset(self.count(), i, point[i]));
        }
    }

    pub(crate) fn with(&self, side: &Side) -> Self {
        let mut narrowed = self.clone();
        narrowed.require(&side.row, side.is_strict);
        narrowed
    }

    pub(crate) fn intersection(&self, other: &Self) -> Self {
        let mut common = self.clone();
        other.equalities().for_each(|row| common.equate(&row));
        other.sides.iter().for_each(|side| common.require(&side.row, side.is_strict));
        common.is_void |= other.is_void;
        common
    }

    pub(crate) fn closure(&self) -> Self {
        let mut closure = self.clone();
        closure.sides.iter_mut().for_each(|side| side.is_strict = false);
        closure
    }

    /// The set without its sides that reach the inner coordinates.
    pub(crate) fn without_inner_sides(&self, split: usize) -> Self {
        let mut wider = self.clone();
        wider.sides.retain(|side| !side.row.reaches(split));
        wider
    }

    /// Only the conditions on the outer coordinates. For a law, that is the region where it holds.
    pub(crate) fn outer(&self, split: usize) -> Self {
        let mut outer = self.without_inner_sides(split);
        outer.laws[split..].fill(None);
        outer
    }

    /// The distance that is rounding error at its coordinates.
    pub(crate) fn noise(&self) -> f64 {
        THIN * (1.0 + self.centre.iter().fold(0.0, |size: f64, z| size.max(z.abs())))
    }

    /// The free coordinates, and the sides in them as a matrix and its limits.
    pub(crate) fn matrix(&self) -> (Vec<usize>, Vec<f64>, Vec<f64>) {
        let free = self.free(0).1;
        let matrix = self.sides.iter().flat_map(|side| free.iter().map(|&i| side.row[i])).collect();
        (free, matrix, self.sides.iter().map(|side| -side.row.constant()).collect())
    }

    /// The point of its affine hull whose `free` coordinates have these `values`.
    pub(crate) fn lift(&self, free: &[usize], values: &[f64]) -> Vec<f64> {
        let mut point = vec![0.0; self.count()];
        free.iter().zip(values).for_each(|(&i, value)| point[i] = *value);
        (0..self.count()).map(|i| self.law(i).map_or(point[i], |law| law.at(&point))).collect()
    }

    /// The same set with its hidden equalities solved and a centre, or `None` if it is empty.
    ///
    /// Where no ball fits, a side with a multiplier in the program for the largest ball is tight.
    pub(crate) fn settled(mut self) -> Step<Option<Self>> {
        let mut workspace = Workspace::new();
        while !self.is_void {
            let free = self.free(0).1;
            if self.sides.is_empty() {
                self.centre = self.lift(&[], &[]);
                return Ok(Some(self));
            }
            let rows = self.sides.iter().flat_map(|s| free.iter().map(|&i| s.row[i]).chain([1.0]));
            let mut cost = vec![0.0; free.len() + 1];
            cost[free.len()] = 1.0;
            let matrix: Vec<_> = rows.chain(cost.iter().copied()).collect();
            let limits: Vec<_> =
                self.sides.iter().map(|s| -s.row.constant()).chain([1.0]).collect();
            let mut start: Vec<_> = free.iter().map(|&i| self.centre[i]).collect();
            start.push(self.sides.iter().map(|s| -s.row.at(&self.centre)).fold(1.0, f64::min));
            cost[free.len()] = -1.0;
            let program = Program::linear(&cost).rows(&matrix, &limits).start(&start);
            if workspace.solve(&program) != Status::Optimal {
                return unfinished("rounding errors defeated a linear program");
            }
            self.centre = self.lift(&free, workspace.x());
            let radius = workspace.x()[free.len()];
            if radius.abs() > self.noise().min(0.5) {
                return Ok((radius > 0.0).then_some(self));
            }
            let weight = |i: &usize| workspace.multipliers()[*i];
            let tight = (0..self.sides.len()).max_by(|i, j| weight(i).total_cmp(&weight(j)));
            let side = self.sides.swap_remove(tight.unwrap_or(0));
            self.is_void |= side.is_strict;
            // Sides that it leaves constant may be broken by as much as the radius was off.
            let slack = 2.0 * self.noise();
            let is_opposite = |other: &Side| {
                let sum = other.row.plus(1.0, &side.row);
                sum.steepness() < NEGLIGIBLE && sum.constant().abs() <= slack
            };
            let strict = self.sides.extract_if(.., |s| is_opposite(s)).filter(|s| s.is_strict);
            self.is_void |= strict.count() > 0;
            self.equate(&side.row);
        }
        Ok(None)
    }

    /// The largest value of each of `rows` on its closure, which may be ∞.
    pub(crate) fn maxima<'a>(&self, rows: impl IntoIterator<Item = &'a Row>) -> Step<Vec<f64>> {
        let (free, matrix, limits) = self.matrix();
        let start: Vec<_> = free.iter().map(|&i| self.centre[i]).collect();
        let (mut workspace, mut is_ready) = (Workspace::new(), false);
        let maximum = |row: &Row| {
            let row = self.reduce(row);
            if !row.reaches(0) {
                return Ok(row.constant());
            }
            let cost: Vec<_> = free.iter().map(|&i| -row[i]).collect();
            let status = match std::mem::replace(&mut is_ready, true) {
                true => workspace.minimise(&cost),
                false => {
                    workspace.solve(&Program::linear(&cost).rows(&matrix, &limits).start(&start))
                }
            };
            match status {
                Status::Optimal | Status::Unbounded => Ok(row.constant() - workspace.value()),
                _ => unfinished("rounding errors defeated a linear program"),
            }
        };
        rows.into_iter().map(maximum).collect()
    }

    /// The least and the largest value of each of these `coordinates`.
    pub(crate) fn ranges(&self, coordinates: &[usize]) -> Step<Vec<(f64, f64)>> {
        let axes = coordinates.iter().map(|&i| Row::offset(self.count(), i, 0.0));
        let rows: Vec<_> = axes.flat_map(|axis| [axis.times(-1.0), axis]).collect();
        // Noise in place of a zero would pass for a very small unit, or for a root's negative argument.
        let end = |end: f64| if end.abs() < NEGLIGIBLE { 0.0 } else { end };
        let range = |pair: &[f64]| (end(pair[1].min(-pair[0])), end(pair[1]));
        Ok(self.maxima(&rows)?.chunks_exact(2).map(range).collect())
    }

    /// Its closure in the free coordinates.
    pub(crate) fn to_polytope(&self) -> Step<Polytope> {
        let free = self.free(0).1;
        let entries = |side: &Side| {
            free.iter().map(|&i| side.row[i]).chain([-side.row.constant()]).collect::<Vec<_>>()
        };
        Ok(Polytope::from_rows(free.len(), self.sides.iter().flat_map(entries).collect())?)
    }

    /// The same set without the sides that cut nothing off.
    pub(crate) fn pruned(mut self) -> Step<Self> {
        if self.sides.len() < 3 {
            return Ok(self);
        }
        let necessary = self.to_polytope()?.necessary_rows()?;
        let mut keep: Vec<_> = (0..self.sides.len()).map(|i| necessary.contains(&i)).collect();
        // An open side that only touches a corner still takes that corner away.
        let open: Vec<_> =
            (0..keep.len()).filter(|&i| !keep[i] && self.sides[i].is_strict).collect();
        if !open.is_empty() {
            let reaches = self.maxima(open.iter().map(|&i| &self.sides[i].row))?;
            open.iter().zip(reaches).for_each(|(&i, reach)| keep[i] = reach >= -self.noise());
        }
        let mut keep = keep.into_iter();
        self.sides.retain(|_| keep.next().unwrap_or(true));
        Ok(self)
    }
}
