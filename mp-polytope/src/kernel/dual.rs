//! The dual method of Goldfarb and Idnani (1983): from the free minimum, take in one violated row
//! after another, and keep every multiplier of an inequality from turning negative.

use super::{DEPENDENCE, ROUNDING, Status, Workspace, add_scaled, dot, largest};

impl Workspace {
    /// Solves the strictly convex program whose free minimum is `x`. Unless `exact_minimum` is
    /// set, any feasible point will do, and the guessed rows merely move the start.
    pub(super) fn ascend(&mut self, guess: &[usize], exact_minimum: bool) -> Status {
        for row in 0..self.equalities {
            if !self.force(row) && !self.equality_is_implied(row) {
                return Status::Infeasible;
            }
        }
        self.take_guess(guess, exact_minimum);
        let mut polished = self.working.is_empty();
        for _ in 0..self.iteration_limit() {
            match self.most_violated() {
                Some(row) if self.take_in(row) => polished = false,
                Some(_) => return Status::Infeasible,
                None if polished => return Status::Optimal,
                None => {
                    self.polish();
                    polished = true;
                }
            }
        }
        Status::Failed
    }

    pub(super) fn iteration_limit(&self) -> usize {
        200 + 30 * (self.n + self.rhs.len())
    }

    #[inline]
    pub(super) fn row(&self, row: usize) -> &[f64] {
        &self.rows[row * self.n..(row + 1) * self.n]
    }

    fn violation(&self, row: usize) -> f64 {
        dot(self.row(row), &self.x) - self.rhs[row]
    }

    #[inline]
    pub(super) fn allowance(&self, row: usize) -> f64 {
        self.tolerance * (1.0 + self.rhs[row].abs())
    }

    pub(super) fn most_violated(&self) -> Option<usize> {
        let noise = ROUNDING * largest(&self.x);
        let (mut worst, mut found) = (0.0, None);
        for row in self.equalities..self.rhs.len() {
            let violation = self.violation(row);
            if violation > worst && violation > self.allowance(row) + noise && !self.is_working[row]
            {
                (worst, found) = (violation, Some(row));
            }
        }
        found
    }

    pub(super) fn independent_part(&mut self, row: usize) -> Option<f64> {
        self.factors.independent_part(&self.rows[row * self.n..(row + 1) * self.n])
    }

    /// Makes the row last projected a working row.
    pub(super) fn activate(&mut self, row: usize, dual: f64) {
        self.factors.push();
        self.working.push(row);
        self.duals.push(dual);
        self.is_working[row] = true;
    }

    pub(super) fn release(&mut self, position: usize) {
        self.factors.remove(position);
        self.is_working[self.working.remove(position)] = false;
        self.duals.remove(position);
    }

    pub(super) fn activate_equalities(&mut self) {
        for row in 0..self.equalities {
            if self.independent_part(row).is_some() {
                self.activate(row, 0.0);
            }
        }
    }

    /// Raises the multiplier of the row last projected by `step`.
    fn advance(&mut self, step: f64, independent: bool) {
        if independent {
            add_scaled(&mut self.x, -step, &self.factors.remainder);
        }
        add_scaled(&mut self.duals, -step, &self.factors.weights);
    }

    /// Makes an independent row active, whatever that does to the multipliers' signs.
    fn force(&mut self, row: usize) -> bool {
        let Some(outside) = self.independent_part(row) else {
            return false;
        };
        let step = self.violation(row) / outside;
        self.advance(step, true);
        self.activate(row, step);
        true
    }

    fn take_guess(&mut self, guess: &[usize], exact_minimum: bool) {
        for index in guess {
            if let Ok(row) = self.sources.binary_search_by_key(index, |source| source.index) {
                self.force(row);
            }
        }
        if !exact_minimum {
            self.duals.fill(0.0);
        }
        let negative = |this: &Self| {
            (0..this.working.len())
                .filter(|&k| this.working[k] >= this.equalities && this.duals[k] < 0.0)
                .min_by(|&a, &b| this.duals[a].total_cmp(&this.duals[b]))
        };
        while let Some(position) = negative(self) {
            let (row, dual) = (self.working[position], self.duals[position]);
            self.release(position);
            self.independent_part(row);
            self.advance(-dual, true);
        }
    }

    /// For the dependent row last projected: its violation wherever the working rows hold with
    /// equality, and how much of that their allowances explain. Neither involves `x`, which may
    /// carry the rounding of a distant start.
    fn implied_violation(&self, row: usize) -> (f64, f64) {
        let (mut violation, mut allowance) = (-self.rhs[row], self.allowance(row));
        for (&other, weight) in self.working.iter().zip(&self.factors.weights) {
            violation += weight * self.rhs[other];
            allowance += weight.abs() * self.allowance(other) + ROUNDING * self.rhs[other].abs();
        }
        (violation, allowance)
    }

    fn equality_is_implied(&mut self, row: usize) -> bool {
        let (violation, allowance) = self.implied_violation(row);
        let implied = violation.abs() <= allowance;
        if !implied {
            self.record_contradiction(row, violation.signum());
        }
        implied
    }

    fn record_contradiction(&mut self, row: usize, sign: f64) {
        for (dual, weight) in self.duals.iter_mut().zip(&self.factors.weights) {
            *dual = -sign * weight;
        }
        self.working.push(row);
        self.duals.push(sign);
    }

    /// Makes a violated row hold, and releases the rows whose multipliers reach zero on the way.
    /// Returns false if the working rows contradict it.
    fn take_in(&mut self, row: usize) -> bool {
        let mut dual = 0.0;
        loop {
            let outside = self.independent_part(row);
            let blocking = self.first_multiplier_to_vanish();
            let full_step = outside.map(|outside| self.violation(row).max(0.0) / outside);
            if outside.is_none() && dual == 0.0 {
                let (violation, allowance) = self.implied_violation(row);
                // At a degenerate vertex, exchanging rows over rounding noise could cycle.
                if violation <= self.allowance(row) || blocking.is_none() && violation <= allowance
                {
                    self.polish();
                    self.rhs[row] += self.violation(row).max(0.0);
                    return true;
                }
            }
            match (full_step, blocking) {
                (Some(step), _) if blocking.is_none_or(|(_, limit)| step <= limit) => {
                    self.advance(step, true);
                    self.activate(row, dual + step);
                    return true;
                }
                (_, Some((position, step))) => {
                    self.advance(step, outside.is_some());
                    dual += step;
                    self.release(position);
                }
                _ => {
                    self.record_contradiction(row, 1.0);
                    return false;
                }
            }
        }
    }

    fn first_multiplier_to_vanish(&self) -> Option<(usize, f64)> {
        let weights = &self.factors.weights[..self.working.len()];
        let noise = DEPENDENCE * largest(weights);
        let mut first: Option<(usize, f64)> = None;
        for (position, &weight) in weights.iter().enumerate() {
            if weight > noise && self.working[position] >= self.equalities {
                let step = self.duals[position].max(0.0) / weight;
                if first.is_none_or(|(_, least)| step < least) {
                    first = Some((position, step));
                }
            }
        }
        first
    }

    /// Puts `x` back on the working rows, from which long steps let it drift.
    pub(super) fn polish(&mut self) {
        let Self { factors, x, working, rows, rhs, n, .. } = self;
        factors.correct(x, |k, x| rhs[working[k]] - dot(&rows[working[k] * *n..], x));
    }
}
