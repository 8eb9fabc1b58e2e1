//! The errors that every crate of the workspace shares.

/// Why a problem could not be built or solved.
///
/// Infeasible, unbounded and incomplete are results, not errors.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The model is wrong, whatever the method.
    #[error("{0}")]
    Model(String),
    /// The method does not fit the model, though another method may.
    #[error("{0}")]
    Unsupported(String),
    /// A setting or an argument is out of its range.
    #[error("{0}")]
    Setting(String),
    /// The parts of a solution do not fit together.
    #[error("{0}")]
    Solution(String),
    /// A computation failed, and no part of the answer could be kept.
    #[error("{0}")]
    Numerical(String),
}

/// A result whose error is an [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;
