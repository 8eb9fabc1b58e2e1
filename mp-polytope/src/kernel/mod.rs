//! A dense active-set solver for small linear, convex quadratic and least-distance programs.
//!
//! It minimises ½xᵀHx + cᵀx subject to Ax ≤ b, of which the first rows may be equalities, and to
//! bounds on x. Matrices are row-major slices. A [`Workspace`] holds all memory, and stops
//! allocating once it has seen the largest program.
//!
//! A strictly convex program is solved by the dual method of Goldfarb and Idnani (1983). For a
//! linear or semidefinite one, that method finds the nearest feasible point, and a primal method
//! carries on with the same factors.
//!
//! Rows and the objective are normalised here. The variables are not: give them units in which
//! the answer is neither tiny nor huge.
//!
//! ```
//! use mp_polytope::internal::kernel::{Program, Status, Workspace};
//!
//! // Maximise x + y subject to x + 2y ≤ 4 and 0 ≤ x, y ≤ 3.
//! let program = Program::linear(&[-1.0, -1.0])
//!     .rows(&[1.0, 2.0], &[4.0])
//!     .bounds(&[0.0, 0.0], &[3.0, 3.0]);
//! let mut workspace = Workspace::new();
//! assert_eq!(workspace.solve(&program), Status::Optimal);
//! assert!((workspace.value() + 3.5).abs() < 1e-12);
//! assert!((workspace.multipliers()[0] - 0.5).abs() < 1e-12);
//! ```

mod dual;
mod factors;
mod primal;
mod program;
#[cfg(test)]
mod tests;
mod workspace;

pub use program::{Program, Status};
pub use workspace::Workspace;

/// A row whose part outside the span of the active rows is relatively smaller depends on them.
const DEPENDENCE: f64 = 1e-11;
/// The relative error that a short chain of floating-point operations may leave.
const ROUNDING: f64 = 1e-14;

#[inline]
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let length = a.len().min(b.len());
    if length < 8 {
        return a.iter().zip(b).map(|(a, b)| a * b).sum();
    }
    // One long sum would wait for each addition in turn.
    let ((a, a_rest), (b, b_rest)) = (a[..length].as_chunks::<4>(), b[..length].as_chunks::<4>());
    let sums = a
        .iter()
        .zip(b)
        .fold([0.0; 4], |sums, (a, b)| std::array::from_fn(|k| sums[k] + a[k] * b[k]));
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum();
    (sums[0] + sums[2]) + (sums[1] + sums[3]) + rest
}

#[inline]
fn add_scaled(target: &mut [f64], factor: f64, source: &[f64]) {
    for (t, s) in target.iter_mut().zip(source) {
        *t += factor * s;
    }
}

#[inline]
fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, v| if v.abs() > most { v.abs() } else { most })
}

#[inline]
fn reset<T: Copy>(buffer: &mut Vec<T>, length: usize, value: T) {
    buffer.clear();
    buffer.resize(length, value);
}
