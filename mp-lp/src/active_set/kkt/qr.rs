//! The factors U [R; 0] of a few vectors, by Householder reflections, with R⁻¹ written out.
//!
//! Each reflection pivots on its vector's largest entry. A bound on a variable then only permutes
//! coordinates, and a huge value in one part of a program leaves no rounding in unrelated parts.

use crate::active_set::lanes::{Lanes, ZERO, combine, plus, spread, times};
use crate::active_set::table::{Table, add_scaled, dot, larger, position_of_largest, scale};

#[derive(Debug, Default)]
pub(super) struct Qr {
    /// Before factoring, the vectors. After it, row j holds reflector j from entry j on.
    pub(super) vectors: Table,
    /// For each reflection, the coordinate it swaps in and its scale.
    steps: Vec<(usize, f64)>,
    /// Column j of R⁻¹ starts at j(j + 1)/2.
    inverse: Vec<f64>,
    /// The length of each row of R⁻¹: one over that vector's distance from the span of the others.
    pub(super) sensitivities: Vec<f64>,
}

impl Qr {
    /// Returns the largest sensitivity, or nothing if the vectors are dependent.
    #[inline(always)]
    pub(super) fn factor(&mut self) -> Option<f64> {
        let (count, size) = (self.vectors.height(), self.vectors.width());
        self.steps.clear();
        self.inverse.clear();
        self.inverse.resize(count * (count + 1) / 2, 0.0);
        self.sensitivities.clear();
        self.sensitivities.resize(count, 0.0);
        if count > size {
            return None;
        }
        for j in 0..count {
            let (vector, later) = self.vectors.entries_mut()[j * size..].split_at_mut(size);
            let (above, reflector) = vector.split_at_mut(j);
            let swap = position_of_largest(reflector);
            reflector.swap(0, swap);
            let norm = dot(reflector, reflector).sqrt().copysign(reflector[0]);
            if norm == 0.0 {
                return None;
            }
            reflector[0] += norm;
            let factor = -1.0 / (norm * reflector[0]);
            self.steps.push((j + swap, factor));
            for other in later.chunks_exact_mut(size) {
                let other = &mut other[j..];
                other.swap(0, swap);
                add_scaled(other, factor * dot(reflector, other), reflector);
            }

            let (done, column) = self.inverse.split_at_mut(j * (j + 1) / 2);
            let column = &mut column[..=j];
            for (i, &entry) in above.iter().enumerate() {
                add_scaled(column, entry, &done[i * (i + 1) / 2..][..=i]);
            }
            column[j] = -1.0;
            scale(column, norm.recip());
            for (sum, entry) in self.sensitivities.iter_mut().zip(column) {
                *sum += *entry * *entry;
            }
        }
        self.sensitivities.iter_mut().for_each(|sum| *sum = sum.sqrt());
        let worst = self.sensitivities.iter().fold(0.0, |most, &one| larger(most, one));
        worst.is_finite().then_some(worst)
    }

    #[inline(always)]
    fn reflect(&self, j: usize, factor: f64, vector: &mut [Lanes]) {
        let (reflector, tail) = (&self.vectors[j][j..], &mut vector[j..]);
        let amount = times(factor, combine(reflector, tail));
        spread(tail, reflector, amount);
    }

    /// Multiplies by Uᵀ.
    #[inline(always)]
    pub(super) fn rotate(&self, vector: &mut [Lanes]) {
        for (j, &(swap, factor)) in self.steps.iter().enumerate() {
            vector.swap(j, swap);
            self.reflect(j, factor, vector);
        }
    }

    /// Multiplies by U.
    #[inline(always)]
    pub(super) fn rotate_back(&self, vector: &mut [Lanes]) {
        for (j, &(swap, factor)) in self.steps.iter().enumerate().rev() {
            self.reflect(j, factor, vector);
            vector.swap(j, swap);
        }
    }

    #[inline(always)]
    fn inverse_column(&self, j: usize) -> &[f64] {
        &self.inverse[j * (j + 1) / 2..][..=j]
    }

    /// Multiplies the leading entries by R⁻ᵀ.
    #[inline(always)]
    pub(super) fn solve_transposed(&self, vector: &mut [Lanes]) {
        for j in (0..self.steps.len()).rev() {
            vector[j] = combine(self.inverse_column(j), vector);
        }
    }

    /// Multiplies the leading entries by `sign` · R⁻¹.
    #[inline(always)]
    pub(super) fn solve(&self, sign: f64, vector: &mut [Lanes]) {
        for j in 0..self.steps.len() {
            let entry = plus(ZERO, sign, std::mem::replace(&mut vector[j], ZERO));
            spread(vector, self.inverse_column(j), entry);
        }
    }
}
