//! The parameter set as numbers: its linear rows, its bounding box and its scales.

use super::{Constraint, Problem};
use crate::{LinearProgram, Polynomial};

/// The rows `[a, b]` for a·θ ≤ b of a constraint on the parameters, if it is linear.
fn linear_rows(constraint: &Constraint, parameters: usize) -> Option<Vec<f64>> {
    let mut rows = Polynomial::from_expr(&constraint.residual(), 0, 1)?.as_affine(parameters)?;
    rows[parameters] = 0.0 - rows[parameters];
    if constraint.is_equality() {
        rows.extend(rows.clone().iter().map(|a| 0.0 - a));
    }
    Some(rows)
}

impl Problem {
    /// The parameter set with its bounds as rows `[a₁ … aₚ, b]` for a·θ ≤ b, one after another, and
    /// the constraints of it that are not linear. An equality is two rows.
    pub fn parameter_rows(&self) -> (Vec<f64>, Vec<&Constraint>) {
        let count = self.parameters().len();
        let (mut rows, mut curved) = (Vec::new(), Vec::new());
        for (j, parameter) in self.parameters().iter().enumerate() {
            for (sign, bound) in [(-1.0, parameter.min()), (1.0, parameter.max())] {
                if bound.is_finite() {
                    rows.extend((0..count).map(|k| if k == j { sign } else { 0.0 }));
                    rows.push(sign * bound + 0.0);
                }
            }
        }
        for constraint in self.parameter_set() {
            match linear_rows(constraint, count) {
                Some(linear) => rows.extend(linear),
                None => curved.push(constraint),
            }
        }
        (rows, curved)
    }

    /// The linear part of the parameter set as a program over the parameters, with zero cost.
    pub fn parameter_program(&self) -> LinearProgram {
        let count = self.parameters().len();
        let mut program = LinearProgram::new(vec![0.0; count]);
        for row in self.parameter_rows().0.chunks_exact(count + 1) {
            program.at_most(&row[..count], row[count]);
        }
        program
    }

    /// The range of each parameter, from its bounds and from the rows that name it alone.
    pub fn parameter_ranges(&self) -> Vec<(f64, f64)> {
        let count = self.parameters().len();
        let mut ranges = vec![(f64::NEG_INFINITY, f64::INFINITY); count];
        for row in self.parameter_rows().0.chunks_exact(count + 1) {
            let mut named = (0..count).filter(|&j| row[j] != 0.0);
            if let (Some(j), None) = (named.next(), named.next()) {
                let (bound, (min, max)) = (row[count] / row[j] + 0.0, &mut ranges[j]);
                if row[j] > 0.0 { *max = max.min(bound) } else { *min = min.max(bound) }
            }
        }
        ranges
    }

    /// A typical size of each parameter: the width of its range, or failing that the size of a
    /// bound, or 1.
    pub(crate) fn parameter_scales(&self) -> Vec<f64> {
        let scale = |(min, max): (f64, f64)| {
            [max - min, min.abs(), max.abs()]
                .into_iter()
                .find(|size| size.is_normal() && *size > 0.0)
                .unwrap_or(1.0)
        };
        self.parameter_ranges().into_iter().map(scale).collect()
    }
}
