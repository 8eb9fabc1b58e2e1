//! Questions about polyhedra in the parameters, given as half-spaces with unit normals.
//!
//! Rounding grows with the distance from the origin, so every tolerance here is relative to
//! [`reach`], and unbounded polyhedra need no special care.

mod dictionary;
mod tips;
mod walk;

use mp_polytope::internal::kernel::{Program, Status, Workspace};

pub(super) use self::tips::blunt_tips;
pub(super) use self::walk::{Setback, Walk};
use super::table::{Table, add_scaled, dot, larger, largest, length, reach, scatter, value_at};

/// Two computations of one border may differ by this much.
pub(super) const SAME_BORDER: f64 = 1e-10;
/// A set with a smaller radius has no interior, and a narrower gap holds no region.
pub(super) const RESOLUTION: f64 = 1e-9;
/// A row that cuts off less than this is redundant.
const REDUNDANT: f64 = 1e-11;
/// This near the origin, it hardly matters where a ball is centred.
const NEAR: f64 = 8.0;
/// The kernel's tolerance is well below anything decided with its answers, unless it then fails.
const KERNEL_TOLERANCES: [f64; 3] = [1e-13, 1e-11, RESOLUTION];

#[derive(Clone, Debug)]
pub(super) struct Ball {
    pub(super) centre: Vec<f64>,
    /// Negative if the polyhedron is empty.
    pub(super) radius: f64,
    /// The row that does most to limit the radius.
    pub(super) tightest: Option<usize>,
}

impl Ball {
    pub(super) fn relative_radius(&self) -> f64 {
        self.radius / reach(&self.centre)
    }

    /// A point well inside, which for practical purposes lies on no given hyperplane.
    pub(super) fn generic_point(&self, seed: usize) -> Vec<f64> {
        let p = self.centre.len();
        let stride = self.radius / (p as f64).sqrt();
        let offset = |j: usize| stride * (scatter(1000 + seed * p + j) - 0.5);
        self.centre.iter().enumerate().map(|(j, centre)| centre + offset(j)).collect()
    }
}

/// Answers by linear programs with orthogonal factors: slower than [`Walk`], but sure.
#[derive(Debug, Default)]
pub(super) struct Geometry {
    kernel: Workspace,
    matrix: Table,
    rhs: Vec<f64>,
    cost: Vec<f64>,
}

impl Geometry {
    /// A ball inside `rows` that is as large as can be, up to a cap, and not much further out than
    /// it must be. Its centre lies on `plane`, if given.
    pub(super) fn ball(&mut self, rows: &Table, plane: Option<&[f64]>) -> Option<Ball> {
        let any = self.capped_ball(rows, plane, 1.0, false);
        if any.as_ref().is_some_and(|ball| largest(&ball.centre) <= NEAR) {
            return any;
        }
        let ball = self.capped_ball(rows, plane, 1.0, true)?;
        match 1e-3 * largest(&ball.centre) {
            cap if cap > 1.0 && ball.radius > 0.5 => self.capped_ball(rows, plane, cap, true),
            _ => Some(ball),
        }
    }

    /// Maximises the radius, less `RESOLUTION` · ‖centre‖∞ if the ball should `stay_near`.
    fn capped_ball(
        &mut self,
        rows: &Table,
        plane: Option<&[f64]>,
        cap: f64,
        stay_near: bool,
    ) -> Option<Ball> {
        let p = rows.width() - 1;
        let (first, width) = (usize::from(plane.is_some()), p + 1 + usize::from(stay_near));
        self.matrix.clear(width);
        self.rhs.clear();
        for (i, row) in plane.into_iter().chain(rows.rows()).enumerate() {
            let normal = row[..p].iter().map(|slope| -slope);
            self.matrix.push(normal.chain([f64::from(i >= first), 0.0]).take(width));
            self.rhs.push(row[p]);
        }
        for (axis, sign) in
            (0..p).flat_map(|axis| [(axis, 1.0), (axis, -1.0)]).filter(|_| stay_near)
        {
            let unit = (0..p).map(|j| if j == axis { sign } else { 0.0 });
            self.matrix.push(unit.chain([0.0, -1.0]));
            self.rhs.push(0.0);
        }
        self.matrix.push((0..width).map(|j| f64::from(j == p)));
        self.rhs.push(cap);
        self.cost.clear();
        self.cost.extend(std::iter::repeat_n(0.0, p).chain([-1.0, RESOLUTION]).take(width));
        self.minimise(first).filter(|&status| status == Status::Optimal)?;
        let centre = self.kernel.x()[..p].to_vec();
        let radius = rows.rows().map(|row| value_at(row, &centre)).fold(cap, f64::min);
        let weights = &self.kernel.multipliers()[first..];
        let tightest = (0..rows.height()).max_by(|&a, &b| weights[a].total_cmp(&weights[b]));
        Some(Ball { centre, radius, tightest })
    }

    /// Solves the program loaded, which is known to be feasible up to the resolution.
    fn minimise(&mut self, equalities: usize) -> Option<Status> {
        let program = Program::linear(&self.cost).rows(self.matrix.entries(), &self.rhs);
        let solve =
            |tolerance| self.kernel.solve(&program.equalities(equalities).tolerance(tolerance));
        let mut statuses = KERNEL_TOLERANCES.into_iter().map(solve);
        statuses.find(|status| matches!(status, Status::Optimal | Status::Unbounded))
    }

    /// The positions of the `functions` that may turn negative in the polyhedron `rows`.
    pub(super) fn falling_below<'a>(
        &mut self,
        functions: impl Iterator<Item = &'a [f64]>,
        rows: &Table,
        inside: &[f64],
    ) -> Vec<usize> {
        let p = inside.len();
        self.load_around(rows.rows(), inside);
        self.cost.clear();
        self.cost.resize(p, 0.0);
        let is_loaded = self.minimise(0).is_some();
        let falls = |(_, function): &(usize, &[f64])| {
            !is_loaded
                || self.kernel.minimise(&function[..p]) != Status::Optimal
                || self.least_value(function, inside) < 0.0
        };
        functions.enumerate().filter(falls).map(|(position, _)| position).collect()
    }

    /// The minimum of `function` that the last solve found, rounded up. It is taken from the
    /// multipliers, since the minimiser may be so far away that no digit of the value is right there.
    fn least_value(&self, function: &[f64], origin: &[f64]) -> f64 {
        let fall = dot(self.kernel.multipliers(), &self.rhs);
        value_at(function, origin) - fall + 16.0 * f64::EPSILON * fall.abs()
    }

    /// Loads half-spaces, with `origin` as the origin.
    fn load_around<'a>(&mut self, rows: impl Iterator<Item = &'a [f64]>, origin: &[f64]) {
        self.matrix.clear(origin.len());
        self.rhs.clear();
        for row in rows {
            self.matrix.push_scaled(-1.0, &row[..origin.len()]);
            self.rhs.push(value_at(row, origin));
        }
    }

    /// A point of the half-spaces `others` that violates `row`, if there is one. `inside` is any
    /// point nearby. The outer `None` is a failure to decide.
    pub(super) fn violator<'a>(
        &mut self,
        row: &[f64],
        others: impl Iterator<Item = &'a [f64]>,
        inside: &[f64],
        tolerance: f64,
    ) -> Option<Option<Vec<f64>>> {
        let p = inside.len();
        self.load_around(others, inside);
        self.cost.clear();
        self.cost.extend_from_slice(&row[..p]);
        let status = self.minimise(0)?;
        let mut point = inside.to_vec();
        add_scaled(&mut point, 1.0, self.kernel.x());
        if status == Status::Unbounded {
            let distance =
                (value_at(row, &point).abs() + reach(&point)) / dot(row, self.kernel.ray());
            add_scaled(&mut point, -2.0 * distance, self.kernel.ray());
        }
        let is_violated = match status {
            Status::Optimal => self.least_value(row, inside) < -tolerance * reach(inside),
            _ => value_at(row, &point) < -tolerance * reach(&point),
        };
        Some(is_violated.then_some(point))
    }

    /// The facets of a polyhedron around the point `inside`, by Clarkson's method: rows are tested
    /// against the facets known so far, and a ray to each violator finds one more. A row whose
    /// test fails is kept, which is always safe.
    pub(super) fn facets(&mut self, rows: &Table, inside: &[f64], facets: &mut Vec<usize>) {
        let slacks: Vec<f64> = rows.rows().map(|row| value_at(row, inside)).collect();
        let mut open: Vec<usize> = (0..rows.height()).collect();
        open.sort_by(|&a, &b| slacks[b].total_cmp(&slacks[a]));
        facets.clear();
        while let Some(&row) = open.last() {
            let known = facets.iter().map(|&facet| &rows[facet]);
            let position = match self.violator(&rows[row], known, inside, REDUNDANT) {
                Some(None) => {
                    open.pop();
                    continue;
                }
                Some(Some(target)) => {
                    let pace = |&k: &usize| -value_at(&rows[open[k]], &target) / slacks[open[k]];
                    (0..open.len()).max_by(|a, b| pace(a).total_cmp(&pace(b)))
                }
                None => None,
            };
            facets.push(open.remove(position.unwrap_or(open.len() - 1)));
        }
        // A ray that leaves through a ridge may have named a row that only touches.
        for position in (0..facets.len()).rev() {
            let row = facets[position];
            let others = facets.iter().filter(|&&other| other != row).map(|&other| &rows[other]);
            if self.violator(&rows[row], others, inside, REDUNDANT) == Some(None) {
                facets.remove(position);
            }
        }
        facets.sort_unstable();
    }
}

/// Adds to `rows` the half-space of `function`, with a unit normal. A function with less slope
/// than `flat` is a constant, and the result says whether that constant is not negative.
pub(super) fn push_half_space(rows: &mut Table, function: &[f64], flat: f64) -> bool {
    let p = rows.width() - 1;
    let steepness = length(&function[..p]);
    if steepness > flat {
        rows.push_scaled(steepness.recip(), &function[..=p]);
    }
    steepness > flat || function[p] >= 0.0
}

/// The function that equals `row` on the hyperplane where `plane` vanishes, and is constant across
/// it.
pub(super) fn along(plane: &[f64], row: &[f64]) -> Vec<f64> {
    let mut function = row.to_vec();
    add_scaled(&mut function, -dot(&plane[..plane.len() - 1], row), plane);
    function
}

/// How far `point` lies beyond the half-spaces `rows`.
pub(super) fn gap(rows: &Table, point: &[f64]) -> f64 {
    rows.rows().fold(0.0, |most, row| larger(-value_at(row, point), most))
}

/// Whether `a` and `sign` · `b` are the same half-space.
pub(super) fn coincide(a: &[f64], sign: f64, b: &[f64]) -> bool {
    let p = a.len() - 1;
    (0..p).all(|j| (a[j] - sign * b[j]).abs() <= SAME_BORDER)
        && (a[p] - sign * b[p]).abs() <= SAME_BORDER * (1.0 + a[p].abs())
}
