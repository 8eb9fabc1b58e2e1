//! Parameter values in and answers out, as CSV.

mod answers;
mod decimal;
mod header;
mod points;

pub use answers::AnswerTable;
pub use decimal::DecimalMark;
use mp_core::Problem;
pub use points::PointReader;

use crate::error::clipped;
use crate::{Error, Result, names};

/// Reads `a=1,b=2` as the value, if one is given, of each parameter of `problem`.
///
/// A value may be a constant expression such as `1/3`, and a name may have another letter case.
pub fn parse_assignments(problem: &Problem, text: &str) -> Result<Vec<Option<f64>>> {
    let known = names::parameters(problem);
    let mut values = vec![None; known.len()];
    for entry in text.split([',', ';']).map(str::trim).filter(|entry| !entry.is_empty()) {
        let Some((name, value)) = entry.split_once('=') else {
            return Err(Error::input(format!(
                "`{}` is not of the form name=value: commas separate parameters, and decimals take a point",
                clipped(entry)
            )));
        };
        let (name, value) = (name.trim(), value.trim());
        let place = names::require("parameter", name, &known)?;
        let number = parse_number(value).ok_or_else(|| {
            Error::input(format!(
                "the value `{}` of `{name}` is not a finite number",
                clipped(value)
            ))
        })?;
        if values[place].replace(number).is_some() {
            return Err(Error::input(format!("`{name}` is given twice")));
        }
    }
    Ok(values)
}

/// Reads a finite number, or a constant expression such as `1/3`.
pub fn parse_number(text: &str) -> Option<f64> {
    let expr = crate::model::expression::Scope::default().expression(text.trim()).ok()?;
    expr.constant().filter(|number| number.is_finite())
}
