//! Model and solution files, formulas, code export and plots.
//!
//! ```
//! let problem = mp_io::from_toml(
//!     r#"
//!     minimize = "(x - t)^2"
//!     variables.x = { min = 0 }
//!     parameters.t = { min = -1, max = 1 }
//!     "#,
//! )?;
//! assert_eq!(problem.text(problem.objective()), "(x - t)^2");
//!
//! let error = mp_io::from_toml("minimise = 'x'").unwrap_err();
//! assert!(error.to_string().contains("did you mean `minimize`?"));
//! assert_eq!(error.line(), Some(1));
//! # Ok::<(), mp_io::Error>(())
//! ```

mod encoding;
mod error;
mod export;
mod file;
mod formulas;
mod model;
mod names;
mod number;
#[cfg(feature = "plot")]
mod plot;
mod solution;
mod table;

pub use error::{Error, Result};
pub use export::{Code, Export, Language, Precision};
pub use file::write_file;
pub use formulas::Formulas;
pub use model::{from_json, from_toml, read_model, to_toml};
#[cfg(feature = "plot")]
pub use plot::{Plot, Slice};
pub use solution::{load_solution, read_solution, save_solution, write_solution};
pub use table::{AnswerTable, DecimalMark, PointReader};

/// What the `mp` command needs. It is no part of the stable interface.
#[doc(hidden)]
pub mod internal {
    pub use crate::names::find_variable;
    pub use crate::table::{parse_assignments, parse_number};
}
