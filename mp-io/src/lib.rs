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
mod file;
mod model;
mod names;
mod number;
mod solution;
mod table;

pub use error::{Error, Result};
pub use file::write_file;
pub use model::{from_json, from_toml, read_model, to_toml};
pub use solution::{load_solution, read_solution, save_solution, write_solution};
pub use table::{AnswerTable, DecimalMark, PointReader, parse_assignments};
