//! The primal method for linear and semidefinite programs: from a feasible point, descend within
//! the working rows until another row blocks, and release a row whose multiplier is negative.

use super::{DEPENDENCE, ROUNDING, Status, Workspace, add_scaled, dot, largest, reset};

/// A slope or multiplier below this share of the gradient counts as zero.
const STATIONARY: f64 = 1e-11;
/// A pivot of the normalised Hessian below this counts as no curvature.
const FLAT: f64 = 1e-13;
/// What elimination may leave of a semidefinite normalised Hessian.
const INDEFINITE: f64 = 1e-9;
/// Steps without progress after which Bland's rule, which cannot cycle, picks the rows.
const PATIENCE: usize = 12;

impl Workspace {
    /// Minimises from the feasible point `x`. The factors must be those for H = I.
    pub(super) fn descend(&mut self) -> Status {
        let m = self.rhs.len();
        self.rates.resize(m, 0.0);
        self.slacks.clear();
        for row in 0..m {
            self.slacks.push(self.rhs[row] - dot(self.row(row), &self.x));
        }
        let (mut stalled, mut at_minimum) = (0, false);
        for _ in 0..self.iteration_limit() {
            let noise = self.update_gradient();
            let (slope, _) = self.factors.project(&self.gradient);
            let by_index = stalled > PATIENCE + self.n;
            if at_minimum || slope <= noise * noise {
                match self.row_to_release(noise, by_index) {
                    Some(position) => self.release(position),
                    None => return self.finish(),
                }
                at_minimum = false;
                continue;
            }
            let reach = self.choose_direction(noise);
            let blocking = self.blocking_row(reach, by_index);
            let step = blocking.map_or(reach, |(_, step)| step);
            if step == f64::INFINITY {
                return Status::Unbounded;
            }
            add_scaled(&mut self.x, step, &self.direction);
            add_scaled(&mut self.slacks, -step, &self.rates);
            stalled = if step > self.tolerance { 0 } else { stalled + 1 };
            match blocking {
                Some((row, _)) => {
                    // The direction raises this row and no working row, so it is independent.
                    self.independent_part(row);
                    self.activate(row, 0.0);
                }
                None => at_minimum = true,
            }
        }
        Status::Failed
    }

    /// Returns the size below which a part of the gradient counts as zero.
    fn update_gradient(&mut self) -> f64 {
        self.gradient.clone_from(&self.cost);
        if self.hessian.is_empty() {
            return STATIONARY;
        }
        for (entry, row) in self.gradient.iter_mut().zip(self.hessian.chunks_exact(self.n)) {
            *entry += dot(row, &self.x);
        }
        STATIONARY * largest(&self.gradient)
            + 10.0 * ROUNDING * (largest(&self.cost) + largest(&self.x))
    }

    fn row_to_release(&mut self, noise: f64, by_index: bool) -> Option<usize> {
        for (dual, weight) in self.duals.iter_mut().zip(&self.factors.weights) {
            *dual = -weight;
        }
        let noise = noise + ROUNDING * largest(&self.duals);
        let negative = (0..self.working.len())
            .filter(|&k| self.working[k] >= self.equalities && self.duals[k] < -noise);
        if by_index {
            negative.min_by_key(|&k| self.working[k])
        } else {
            negative.min_by(|&a, &b| self.duals[a].total_cmp(&self.duals[b]))
        }
    }

    /// Sets a direction of unit length, and returns how far along it the objective falls.
    fn choose_direction(&mut self, noise: f64) -> f64 {
        self.direction.fill(0.0);
        let mut bounded = false;
        if self.hessian.is_empty() {
            add_scaled(&mut self.direction, -1.0, &self.factors.remainder);
        } else {
            let free = self.factors.free_directions();
            bounded = self.curvature.step(free, &self.hessian, &self.gradient, noise);
            for (column, &amount) in free.chunks_exact(self.n).zip(&self.curvature.step) {
                add_scaled(&mut self.direction, amount, column);
            }
        }
        let length = dot(&self.direction, &self.direction).sqrt();
        if length > 0.0 {
            self.direction.iter_mut().for_each(|entry| *entry /= length);
        }
        if bounded { length } else { f64::INFINITY }
    }

    /// Harris's ratio test: of the rows that block within their allowance, the steepest, since it
    /// keeps the factors best conditioned.
    fn blocking_row(&mut self, reach: f64, by_index: bool) -> Option<(usize, f64)> {
        let mut limit = reach;
        for row in self.equalities..self.rhs.len() {
            let rate = dot(self.row(row), &self.direction);
            self.rates[row] = rate;
            if rate > DEPENDENCE && !self.is_working[row] {
                let room = (self.slacks[row] + 0.5 * self.allowance(row)).max(0.0);
                if room < limit * rate {
                    limit = room / rate;
                }
            }
        }
        if limit == reach {
            return None;
        }
        let mut blocking = (self.equalities..self.rhs.len()).filter(|&row| {
            let rate = self.rates[row];
            rate > DEPENDENCE
                && self.slacks[row] <= limit * rate * (1.0 + ROUNDING)
                && !self.is_working[row]
        });
        let row = if by_index {
            blocking.next()
        } else {
            blocking.max_by(|&a, &b| self.rates[a].total_cmp(&self.rates[b]))
        }?;
        Some((row, self.slacks[row].max(0.0) / self.rates[row]))
    }

    /// Moves `x` exactly onto the working rows, unless they are so nearly dependent that this
    /// would break another row, and checks the point against the data.
    fn finish(&mut self) -> Status {
        self.direction.copy_from_slice(&self.x);
        self.polish();
        if self.most_violated().is_none() {
            return Status::Optimal;
        }
        self.x.copy_from_slice(&self.direction);
        let drift = 100.0 * (ROUNDING + self.tolerance) * largest(&self.x);
        let holds = |row| {
            dot(self.row(row), &self.x) - self.rhs[row] <= 100.0 * self.allowance(row) + drift
        };
        if (0..self.rhs.len()).all(holds) { Status::Optimal } else { Status::Failed }
    }
}

/// The Hessian within the working rows, eliminated with diagonal pivoting to reveal its rank.
#[derive(Clone, Debug, Default)]
pub(super) struct Curvature {
    matrix: Vec<f64>,
    /// The pivots in their order, then the flat coordinates.
    order: Vec<usize>,
    slope: Vec<f64>,
    step: Vec<f64>,
}

impl Curvature {
    pub(super) fn is_semidefinite(&mut self, n: usize, hessian: &[f64]) -> bool {
        if hessian.is_empty() {
            return true;
        }
        self.matrix.clear();
        self.matrix.extend_from_slice(hessian);
        reset(&mut self.slope, n, 0.0);
        let rank = self.eliminate(n);
        let flat = &self.order[rank..];
        flat.iter().all(|i| flat.iter().all(|j| self.matrix[i * n + j].abs() <= INDEFINITE))
    }

    fn eliminate(&mut self, size: usize) -> usize {
        let Self { matrix, order, slope, .. } = self;
        order.clear();
        order.extend(0..size);
        for rank in 0..size {
            let diagonal = |k: usize| matrix[order[k] * (size + 1)];
            let best =
                (rank..size).fold(rank, |a, b| if diagonal(b) > diagonal(a) { b } else { a });
            let pivot = diagonal(best);
            if pivot <= FLAT {
                return rank;
            }
            order.swap(rank, best);
            let p = order[rank];
            for &i in &order[rank + 1..] {
                let factor = matrix[i * size + p] / pivot;
                slope[i] -= factor * slope[p];
                for &j in &order[rank + 1..] {
                    matrix[i * size + j] -= factor * matrix[p * size + j];
                }
            }
        }
        size
    }

    /// Finds, in the coordinates of `free`, the Newton step (true) or else a direction of descent
    /// without curvature (false).
    fn step(&mut self, free: &[f64], hessian: &[f64], gradient: &[f64], noise: f64) -> bool {
        let n = gradient.len();
        let size = free.len() / n;
        self.matrix.clear();
        self.slope.clear();
        for column in free.chunks_exact(n) {
            self.slope.push(dot(column, gradient));
            self.step.clear();
            self.step.extend(hessian.chunks_exact(n).map(|row| dot(row, column)));
            self.matrix.extend(free.chunks_exact(n).map(|other| dot(other, &self.step)));
        }
        let rank = self.eliminate(size);
        let Self { matrix, order, slope, step } = self;
        let newton = order[rank..].iter().all(|&i| slope[i].abs() <= noise);
        reset(step, size, 0.0);
        if !newton {
            order[rank..].iter().for_each(|&i| step[i] = -slope[i]);
        }
        for k in (0..rank).rev() {
            let p = order[k];
            let later: f64 = order[k + 1..].iter().map(|&j| matrix[p * size + j] * step[j]).sum();
            step[p] = -(later + if newton { slope[p] } else { 0.0 }) / matrix[p * (size + 1)];
        }
        newton
    }
}
