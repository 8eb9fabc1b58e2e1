//! The shortfall from the growth of the cost around the law.
//!
//! With d = x − x̂, a feasible point costs at least L(x̂) + rᵀd + ½ dᵀMd − c, so the shortfall is at
//! most ½ rᵀM⁻¹r + c. M is the Hessian of L, plus w JJᵀ at a price c = ½ w e² for each row J that
//! holds d back:
//!
//! - an equality, with e its largest residual, or a side of a box, with e the distance to it;
//! - a constraint whose multiplier stays above a > 0, since slack s in it costs a·s. That is at least
//!   ½ w ((Jd)² − e²) while |Jd| < 2a/w − e. A curved constraint has slack in its tangent instead, and
//!   gives up that share of its multiplier, and so of its curvature.
//!
//! The last kind, and a Hessian that depends on x, hold only near x̂. The minorant is convex, so that
//! is enough if the ellipsoid where it is no higher than at d = 0 lies inside that neighbourhood.

use mp_convexify::Interval;
use mp_convexify::internal::SimplexModels;

use super::inputs::Inputs;
use super::program::Program;
use super::shortfall::Slopes;
use super::tapes::{Evaluators, FIRST_ROW, Part};

/// The shares of the room that pay for rows, and for the sides of a box.
const ROW_PRICE: f64 = 0.05;
const BOX_PRICE: f64 = 0.25;
/// The share of a curved constraint's multiplier that goes to its tangent.
const TANGENT_SHARE: f64 = 0.2;
/// Weights are chosen for an ellipsoid of this radius, in units of the room's square root.
const PLANNED_RADIUS: f64 = 8.0;
/// A constant row may be this much stiffer than the rest of M before rounding hides the rest.
const STIFFEST: f64 = 1e4;
/// The share of the diagonal that covers the rounding of the factorisation, per variable.
const ROUNDING: f64 = 1e-14;
/// A lifted variable without a bound is given one this far out, to be justified afterwards.
const LIFTED_REACH: f64 = 100.0;

#[derive(Clone, Copy)]
pub(super) struct Question<'a> {
    pub(super) program: &'a Program,
    pub(super) cell: &'a Inputs,
    /// The Lagrangian's Hessian, or a floor under it.
    pub(super) hessian: Part,
    /// A larger shortfall is of no use.
    pub(super) room: f64,
    /// The scale of the prices paid for rows and sides.
    pub(super) budget: f64,
    pub(super) parameters: &'a [Interval],
    /// A box around the better points. Without one, only the Hessian and the bounds are used.
    pub(super) sides: Option<&'a [Interval]>,
}

impl<'a> Question<'a> {
    pub(super) fn new(
        program: &'a Program,
        cell: &'a Inputs,
        parameters: &'a [Interval],
        hessian: Part,
        room: f64,
    ) -> Self {
        Self { program, cell, hessian, room, budget: room, parameters, sides: None }
    }
}

/// M at each corner, and what was assumed to get it.
#[derive(Clone, Debug, Default)]
pub(super) struct Growth {
    order: usize,
    /// A lower triangle for each corner, stored square.
    matrices: Vec<f64>,
    /// How far each entry of M may be from the mean of the corners'.
    radii: Vec<f64>,
    /// c.
    price: f64,
    /// How far the minorant at d = 0 lies above L(x̂).
    start: f64,
    /// The largest radius of the ellipsoid for which every row's growth holds.
    valid_radius: f64,
    /// The largest √(M⁻¹)ⱼⱼ: the ellipsoid of radius 1 reaches so far along each variable.
    pub(super) spreads: Vec<f64>,
    work: Vec<f64>,
}

impl Growth {
    pub(super) fn shortfall(
        &mut self,
        question: &Question<'_>,
        slopes: &Slopes,
        models: &mut Evaluators,
    ) -> Option<f64> {
        let Question { program, cell, .. } = *question;
        let sides = question.sides.unwrap_or(&program.feasible);
        let mut distances: Vec<f64> =
            sides
                .iter()
                .enumerate()
                .map(|(j, side)| {
                    if program.is_redundant[j] { 0.0 } else { (cell.range(j) - *side).magnitude() }
                })
                .collect();
        let lifted = program.first_lifted..distances.len();
        let is_provisional = question.sides.is_some()
            && program.has_affine_kinks
            && distances[lifted.clone()].contains(&f64::INFINITY);
        let ceiling =
            LIFTED_REACH * lifted.clone().map(|j| cell.range(j).upper()).fold(1.0, f64::max);
        if is_provisional {
            distances[lifted].iter_mut().for_each(|distance| *distance = distance.min(ceiling));
        }
        let (mut drop, mut radius) = self.attempt(question, slopes, models, &distances, &[])?;
        // The Hessian at the law alone proves nothing, but says how much too large the cell is.
        if drop > question.room {
            return Some(drop);
        }
        if models.compiled(question.hessian).has_variables {
            let reaches = self.spreads.iter().zip(&distances);
            let trust: Vec<_> =
                reaches.map(|(spread, far)| far.min(2.0 * radius * spread)).collect();
            (drop, radius) = self.attempt(question, slopes, models, &distances, &trust)?;
            let is_inside =
                |j: usize| trust[j] >= distances[j] || radius * self.spreads[j] < trust[j];
            (0..trust.len()).all(is_inside).then_some(())?;
        }
        if is_provisional {
            // On the way from the law to a better point beyond the ceiling, x stays in the ellipsoid,
            // and a lifted variable exceeds its |u| by at most twice its size at the law.
            let side = |(j, spread)| cell.range(j) + Interval::new(-radius, radius) * spread;
            let near: Vec<_> = self.spreads.iter().copied().enumerate().map(side).collect();
            (4.0 * program.largest_kink(&near, question.parameters) < ceiling).then_some(())?;
        }
        Some(drop)
    }

    /// The shortfall and the ellipsoid's radius, with the Hessian bounded within `trust` of the law.
    fn attempt(
        &mut self,
        question: &Question<'_>,
        slopes: &Slopes,
        models: &mut Evaluators,
        distances: &[f64],
        trust: &[f64],
    ) -> Option<(f64, f64)> {
        let Question { program, cell, .. } = *question;
        if question.sides.is_none() || models.compiled(question.hessian).has_variables {
            cell.run(&mut models[question.hessian], trust);
        }
        let has_tangents =
            question.sides.is_some() && program.rows.iter().any(|row| !row.is_affine);
        let share = if has_tangents { 1.0 - TANGENT_SHARE } else { 1.0 };
        self.start_from(question, &models[question.hessian], share);
        self.add_rows(question, slopes, models, distances);
        let norm = self.largest_norm(slopes, distances)?;
        let radius = norm + (norm * norm + 2.0 * (self.price + self.start)).sqrt();
        // A drop beyond the room is only an estimate, which tells a large cell from a missing bound.
        let drop = 0.5 * norm * norm + self.price;
        (radius < self.valid_radius || drop > question.room).then_some((drop, radius))
    }

    fn start_from(&mut self, question: &Question<'_>, hessian: &SimplexModels, share: f64) {
        let order = question.program.variable_count();
        (self.order, self.price, self.start, self.valid_radius) = (order, 0.0, 0.0, f64::INFINITY);
        self.matrices.clear();
        self.matrices.resize(question.cell.corners * order * order, 0.0);
        self.radii.clear();
        self.radii.resize(order * order, 0.0);
        let places = (0..order).flat_map(|i| (0..=i).map(move |j| i * order + j));
        for (output, place) in places.enumerate() {
            let entry = hessian.output(output);
            let bend = entry.bend();
            self.radii[place] = 0.5 * share * bend.width();
            for (corner, matrix) in self.matrices.chunks_exact_mut(order * order).enumerate() {
                matrix[place] = share * (entry.at_vertex(corner) + bend.midpoint());
            }
        }
        if !self.radii.iter().all(|radius| radius.is_finite()) {
            // The Hessian is at least semidefinite.
            self.radii.fill(0.0);
            self.matrices.fill(0.0);
        }
    }

    fn stiffness(&self) -> f64 {
        (0..self.order).map(|j| self.matrices[j * self.order + j]).fold(0.0, f64::max)
    }

    fn add_rows(
        &mut self,
        question: &Question<'_>,
        slopes: &Slopes,
        models: &Evaluators,
        distances: &[f64],
    ) {
        let Question { program, cell, budget: room, .. } = *question;
        let order = self.order;
        let price = ROW_PRICE * room / (program.rows.len() + order) as f64;
        let curvature = self.stiffness();
        for (bound, &pressure) in program.bounds.iter().zip(&slopes.pressures) {
            let error = (cell.range(bound.variable) - bound.value).magnitude();
            let most = if curvature > 0.0 { STIFFEST * curvature } else { f64::INFINITY };
            let weight = self.weigh(pressure, error, most, price, room);
            self.add_diagonal(bound.variable, weight);
        }
        if question.sides.is_none() {
            return;
        }
        for (j, distance) in distances.iter().enumerate().filter(|(_, d)| d.is_normal()) {
            let weight = 2.0 * BOX_PRICE * room / (order as f64 * distance * distance);
            let weight = weight.min(STIFFEST * self.stiffness().max(1.0 / room));
            self.price += 0.5 * weight * distance * distance;
            self.add_diagonal(j, weight);
        }
        // Equalities come last: nothing but the rest of M limits their weight.
        for is_equality in [false, true] {
            let scale = if is_equality { self.stiffness().max(room) } else { curvature };
            for (i, row) in
                program.rows.iter().enumerate().filter(|(_, r)| r.is_equality == is_equality)
            {
                let entries = || (0..order).map(|j| models[Part::Jacobian].output(i * order + j));
                let length: f64 = entries().map(|entry| entry.range().magnitude().powi(2)).sum();
                let error = models[Part::Values].output(FIRST_ROW + i).range().magnitude();
                if !(length.is_normal() && error.is_finite()) {
                    continue;
                }
                // A row that turns within the cell takes curvature from the directions beside it.
                let factor =
                    if entries().all(|entry| entry.degree() == 0) { STIFFEST } else { 1.0 };
                let most = if scale > 0.0 { factor * scale / length } else { f64::INFINITY };
                let weight = if is_equality {
                    let weight = most.min(2.0 * price / (error * error));
                    self.price += 0.5 * weight * error * error;
                    weight
                } else {
                    let share = if row.is_affine { 1.0 } else { TANGENT_SHARE };
                    self.weigh(
                        share * cell.range(program.multiplier(i)).lower(),
                        error,
                        most,
                        price,
                        room,
                    )
                };
                if weight > 0.0 {
                    self.add_outer(weight, &models[Part::Jacobian], i * order);
                }
            }
        }
    }

    /// Chooses and pays for the weight of an inequality whose multiplier is at least `pressure`.
    fn weigh(&mut self, pressure: f64, error: f64, most: f64, price: f64, room: f64) -> f64 {
        let planned = PLANNED_RADIUS * room.sqrt();
        let limits =
            [(pressure / planned).powi(2), pressure / error, 2.0 * price / (error * error)];
        let weight = limits.into_iter().fold(most, f64::min);
        if !(weight.is_normal() && weight > 0.0) {
            return 0.0;
        }
        let pressure = pressure.min(planned * weight.sqrt() + weight * error);
        self.price += 0.5 * weight * error * error;
        self.start += pressure * error;
        self.valid_radius =
            self.valid_radius.min((2.0 * pressure - weight * error) / weight.sqrt());
        weight
    }

    fn add_diagonal(&mut self, j: usize, weight: f64) {
        let order = self.order;
        self.matrices.chunks_exact_mut(order * order).for_each(|m| m[j * order + j] += weight);
    }

    /// Adds w (J Kᵀ + K Jᵀ − K Kᵀ), which is affine in J and never above w JJᵀ. K is J's mean.
    fn add_outer(&mut self, weight: f64, models: &SimplexModels, first: usize) {
        let (order, corners) = (self.order, self.matrices.len() / self.radii.len());
        let entry = |j: usize| {
            let model = models.output(first + j);
            let mean = (0..corners).map(|v| model.at_vertex(v)).sum::<f64>() / corners as f64;
            (model, mean, model.bend().magnitude())
        };
        let row: Vec<_> = (0..order).map(entry).collect();
        for (i, &(a, mean_a, bend_a)) in row.iter().enumerate() {
            for (j, &(b, mean_b, bend_b)) in row[..=i].iter().enumerate() {
                self.radii[i * order + j] +=
                    weight * (bend_a * mean_b.abs() + bend_b * mean_a.abs());
                for (v, matrix) in self.matrices.chunks_exact_mut(order * order).enumerate() {
                    matrix[i * order + j] += weight
                        * (a.at_vertex(v) * mean_b + mean_a * b.at_vertex(v) - mean_a * mean_b);
                }
            }
        }
    }

    /// The largest √(rᵀM⁻¹r) on the cell. It is convex in r and in M, so the Bernstein coefficients
    /// of r and the corners' M decide it. Gives `None` unless M is positive definite.
    fn largest_norm(&mut self, slopes: &Slopes, distances: &[f64]) -> Option<f64> {
        let (order, count) = (self.order, slopes.controls.len() / self.order);
        let is_still = |j: usize| distances[j] == 0.0;
        self.spreads.clear();
        self.spreads.resize(order, 0.0);
        // Any positive scales turn the radii into a shift of the diagonal; these keep it small.
        let scales: Vec<f64> = (0..order).map(|j| self.matrices[j * order + j].sqrt()).collect();
        let mut largest = 0.0f64;
        for matrix in self.matrices.chunks_exact_mut(order * order) {
            for i in (0..order).filter(|&i| !is_still(i)) {
                let radius =
                    |j: usize| self.radii[i.max(j) * order + i.min(j)] * scales[i] / scales[j];
                let shift: f64 = (0..order).filter(|&j| !is_still(j)).map(radius).sum();
                matrix[i * order + i] -=
                    shift + ROUNDING * order as f64 * matrix[i * order + i].abs();
            }
            factorise(matrix, order, is_still)?;
            // The columns of the identity follow the coefficients of r.
            let width = count + order;
            self.work.clear();
            for (j, controls) in slopes.controls.chunks_exact(count).enumerate() {
                self.work
                    .extend(controls.iter().copied().chain((0..order).map(|k| f64::from(j == k))));
            }
            self.work.resize((order + 1) * width, 0.0);
            let squares = solve_and_square(matrix, &mut self.work, order, is_still);
            largest = squares[..count].iter().copied().fold(largest, f64::max);
            self.spreads
                .iter_mut()
                .zip(&squares[count..])
                .for_each(|(s, square)| *s = s.max(square.sqrt()));
        }
        let slips = (0..order).filter(|&j| !is_still(j)).map(|j| slopes.radii[j] * self.spreads[j]);
        Some(largest.sqrt() + slips.sum::<f64>()).filter(|norm| norm.is_finite())
    }
}

/// Cholesky's factorisation in place, without the variables that cannot move.
fn factorise(matrix: &mut [f64], order: usize, is_still: impl Fn(usize) -> bool) -> Option<()> {
    for i in (0..order).filter(|&i| !is_still(i)) {
        for j in 0..=i {
            let known: f64 = (0..j).map(|k| matrix[i * order + k] * matrix[j * order + k]).sum();
            let rest = matrix[i * order + j] - known;
            matrix[i * order + j] = match j {
                _ if is_still(j) => 0.0,
                _ if j < i => rest / matrix[j * order + j],
                _ => (rest > 0.0).then(|| rest.sqrt())?,
            };
        }
    }
    Some(())
}

/// Solves with the factor for each column of `work`, and gives the squared lengths of the results,
/// which it adds up in the last row.
fn solve_and_square<'a>(
    factor: &[f64],
    work: &'a mut [f64],
    order: usize,
    is_still: impl Fn(usize) -> bool,
) -> &'a [f64] {
    let width = work.len() / (order + 1);
    let (rows, squares) = work.split_at_mut(order * width);
    for i in (0..order).filter(|&i| !is_still(i)) {
        let (earlier, row) = rows[..(i + 1) * width].split_at_mut(i * width);
        for (known, &entry) in earlier.chunks_exact(width).zip(&factor[i * order..]) {
            if entry != 0.0 {
                row.iter_mut().zip(known).for_each(|(value, known)| *value -= entry * known);
            }
        }
        let inverse = 1.0 / factor[i * order + i];
        for (value, square) in row.iter_mut().zip(&mut *squares) {
            *value *= inverse;
            *square += *value * *value;
        }
    }
    squares
}
