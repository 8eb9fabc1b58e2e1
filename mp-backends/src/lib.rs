//! Pointwise LP, QP, NLP and mixed-binary solvers behind the traits of `mp-core`.
//!
//! [`Embedded`] is pure Rust, and made for programs with a handful of unknowns. [`by_names`] mixes
//! it with Clarabel and, behind the features `highs`, `ipopt` and `cbc`, with those solvers. Every
//! backend is silent, and may be called from many threads at once.
//!
//! ```
//! use mp_backends::Embedded;
//! use mp_core::{CompiledProblem, LinearProgram, LpSolver, NlpSolver, Problem};
//!
//! // Maximise x + y subject to x + 2y ≤ 4 and x ≤ 3.
//! let mut program = LinearProgram::new(vec![-1.0, -1.0]);
//! program.at_most(&[1.0, 2.0], 4.0);
//! program.upper[0] = 3.0;
//! let optimum = Embedded.solve_lp(&program).optimum().expect("it has one");
//! assert!((optimum.objective + 3.5).abs() < 1e-12);
//!
//! // Minimise x subject to x² ≤ t, at t = 4.
//! let mut model = Problem::builder();
//! let (x, t) = (model.variable("x", ..), model.parameter("t", 1.0..=9.0));
//! let problem = model.minimize(&x).subject_to(x.pow(2).at_most(t)).build()?;
//! let compiled = CompiledProblem::new(&problem);
//! let optimum = Embedded.solve_nlp(&mut compiled.at(&[4.0]), &[0.0], None).optimum();
//! assert!((optimum.expect("it has one").x[0] + 2.0).abs() < 1e-9);
//! # Ok::<(), mp_core::Error>(())
//! ```

mod audit;
mod branch;
#[cfg(feature = "cbc")]
mod cbc;
mod clarabel;
mod cone;
mod dense;
mod embedded;
#[cfg(feature = "highs")]
mod highs;
#[cfg(feature = "ipopt")]
mod ipopt;
mod nlp;
mod scaled;
mod selection;
mod units;

pub use embedded::Embedded;
pub use selection::by_names;

use mp_core::PointResult;

fn failed(reason: impl Into<String>) -> PointResult {
    PointResult::Failed(reason.into())
}

fn dot(u: &[f64], v: &[f64]) -> f64 {
    u.iter().zip(v).map(|(a, b)| a * b).sum()
}

fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, v| if v.abs() > most { v.abs() } else { most })
}

fn reset(buffer: &mut Vec<f64>, length: usize, value: f64) {
    buffer.clear();
    buffer.resize(length, value);
}

/// Whether some number lies between the two bounds.
fn is_range(lower: f64, upper: f64) -> bool {
    lower <= upper && lower < f64::INFINITY && upper > f64::NEG_INFINITY
}

/// Whether `matrix` + `shift` I is positive definite, by Cholesky's factorisation into `factor`.
fn is_definite(n: usize, matrix: &[f64], shift: f64, factor: &mut Vec<f64>) -> bool {
    reset(factor, n * n, 0.0);
    for i in 0..n {
        for j in 0..=i {
            let rest = matrix[i * n + j] - dot(&factor[i * n..][..j], &factor[j * n..][..j]);
            factor[i * n + j] = match j < i {
                true => rest / factor[j * n + j],
                false if rest + shift > 0.0 => (rest + shift).sqrt(),
                false => return false,
            };
        }
    }
    true
}
