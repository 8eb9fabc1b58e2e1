//! The matrix form: a JSON object under PPOPT's names.

use std::fmt::{self, Display};

use mp_core::{Matrices, Problem};
use nalgebra::{DMatrix, DVector};
use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::{MOST_PARAMETERS, MOST_VARIABLES, check_constraints, check_count};
use crate::error::clipped;
use crate::{Error, Result, names};

const KEYS: [&str; 11] =
    ["c", "A", "b", "F", "A_t", "b_t", "Q", "H", "equality_indices", "binary_indices", "name"];

/// Reads the text of a model in matrix form: minimise ½xᵀQx + (c + Hθ)ᵀx subject to Ax ≤ b + Fθ and
/// Aₜθ ≤ bₜ.
pub fn from_json(text: &str) -> Result<Problem> {
    let source = text.trim_start_matches('\u{feff}');
    let fields = fields(source)?;
    let [c, a, b, f, a_t, b_t, q, h, equalities, binaries, name] = fields;
    let (cost, limits, parameter_limits) = (c.vector()?, b.vector()?, b_t.vector()?);
    let (rows, mut limit_gain, mut parameter_rows) = (a.matrix()?, f.matrix()?, a_t.matrix()?);
    let (hessian, cost_gain) = (q.optional(Field::matrix)?, h.optional(Field::matrix)?);
    // A list without rows does not show its width, so the other matrices must.
    if parameter_rows.nrows() == 0 {
        let width = cost_gain.as_ref().map_or(0, DMatrix::ncols).max(limit_gain.ncols());
        parameter_rows = DMatrix::zeros(0, width);
    }
    if limit_gain.is_empty() && parameter_rows.ncols() == 0 {
        limit_gain = DMatrix::zeros(rows.nrows(), 0);
    }
    check_count("variables", cost.len(), MOST_VARIABLES).map_err(|fault| c.fault(fault))?;
    check_count("parameters", parameter_rows.ncols(), MOST_PARAMETERS)
        .map_err(|fault| a_t.fault(fault))?;
    check_constraints(rows.nrows() + parameter_rows.nrows(), cost.len() + parameter_rows.ncols())
        .map_err(|fault| a.fault(fault))?;

    let mut matrices =
        Matrices::new(cost, (rows, limits, limit_gain), (parameter_rows, parameter_limits));
    matrices.hessian = hessian.filter(|hessian| hessian.nrows() > 0);
    matrices.cost_gain = cost_gain.filter(|gain| gain.nrows() > 0).unwrap_or(matrices.cost_gain);
    matrices.equalities = equalities.optional(Field::indices)?.unwrap_or_default();
    matrices.binaries = binaries.optional(Field::indices)?.unwrap_or_default();
    let problem = Problem::from_matrices(&matrices).map_err(|error| {
        let message = error.to_string();
        let quoted = fields.iter().find(|field| message.split('`').nth(1) == Some(field.key));
        quoted.map_or(Error::input(&message), |field| field.fault(&message))
    })?;
    match name.optional(|name| {
        serde_json::from_str::<String>(name.raw).map_err(|_| name.expected("text"))
    })? {
        Some(name) => Ok(problem.to_builder().name(name).build()?),
        None => Ok(problem),
    }
}

/// The entries of an object in their order, repeated keys included.
struct Entries;

impl<'a> Visitor<'a> for Entries {
    type Value = Vec<(&'a RawValue, &'a RawValue)>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object with the keys `c`, `A`, `b`, `F`, `A_t` and `b_t`")
    }

    fn visit_map<M: MapAccess<'a>>(self, mut map: M) -> Result<Self::Value, M::Error> {
        std::iter::from_fn(|| map.next_entry().transpose()).collect()
    }
}

fn fields(source: &str) -> Result<[Field<'_>; KEYS.len()]> {
    let mut reader = serde_json::Deserializer::from_str(source);
    let entries =
        reader.deserialize_map(Entries).and_then(|entries| reader.end().map(|()| entries));
    let mut fields = KEYS.map(|key| Field { source, key, raw: "" });
    for (quoted, value) in entries.map_err(|error| syntax_error(source, &error))? {
        let place = Field { source, key: "", raw: quoted.get() };
        let key = quoted.get().trim_matches('"');
        let field = match names::find(key, &KEYS) {
            Some(index) => &mut fields[index],
            None if key == "format" => {
                return Err(place.fault("this is a solution file, not a model"));
            }
            None => return Err(place.fault(names::unknown("key", key, &KEYS))),
        };
        if !field.raw.is_empty() {
            return Err(place.fault(format!("`{}` is given twice", field.key)));
        }
        field.raw = value.get();
    }
    Ok(fields)
}

fn syntax_error(source: &str, error: &serde_json::Error) -> Error {
    let before: usize =
        source.split_inclusive('\n').take(error.line().saturating_sub(1)).map(str::len).sum();
    let start = before + error.column().saturating_sub(1);
    let message = error.to_string();
    let cause = message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause);
    // Python writes these, though JSON has no such numbers.
    let rest = &source[source.floor_char_boundary(start)..];
    let cause = match rest.starts_with("Infinity") || rest.starts_with("NaN") {
        true => "numbers must be finite, so leave out a row without a limit",
        false => cause,
    };
    Error::at(source, start..start + 1, format!("not a JSON model: {}", clipped(cause)))
}

/// A value under `key`, or a part of one.
#[derive(Clone, Copy)]
struct Field<'a> {
    source: &'a str,
    key: &'static str,
    /// A slice of `source`, or empty if the key is missing.
    raw: &'a str,
}

impl Field<'_> {
    fn fault(&self, message: impl Display) -> Error {
        if self.raw.is_empty() {
            return Error::input(message);
        }
        let start = self.raw.as_ptr().addr() - self.source.as_ptr().addr();
        Error::at(self.source, start..start + self.raw.len(), message)
    }

    fn expected(&self, wanted: &str) -> Error {
        match self.raw {
            "" => self.fault(format!("the key `{}` is missing", self.key)),
            _ => self.fault(format!("`{}` needs {wanted} here", self.key)),
        }
    }

    fn optional<T>(&self, read: impl FnOnce(&Self) -> Result<T>) -> Result<Option<T>> {
        (!matches!(self.raw, "" | "null")).then(|| read(self)).transpose()
    }

    fn members(&self, wanted: &str) -> Result<Vec<Self>> {
        let members: Vec<&RawValue> =
            serde_json::from_str(self.raw).map_err(|_| self.expected(wanted))?;
        Ok(members.into_iter().map(|member| Self { raw: member.get(), ..*self }).collect())
    }

    fn number(&self) -> Result<f64> {
        let number = self.raw.parse().ok().filter(|number: &f64| number.is_finite());
        number.ok_or_else(|| self.expected("a finite number"))
    }

    /// A list of rows. A list of numbers is one column.
    fn matrix(&self) -> Result<DMatrix<f64>> {
        let rows = self.members("a list")?;
        let (mut entries, mut width) = (Vec::new(), None);
        for (number, row) in (1..).zip(&rows) {
            let cells = if row.raw.starts_with('[') { row.members("a row")? } else { vec![*row] };
            let first = *width.get_or_insert(cells.len());
            if cells.len() != first {
                return Err(row.fault(format!(
                    "row {number} of `{}` has {} entries, but its first row has {first}",
                    self.key,
                    cells.len()
                )));
            }
            for cell in cells {
                entries.push(cell.number()?);
            }
        }
        Ok(DMatrix::from_row_slice(rows.len(), width.unwrap_or(0), &entries))
    }

    fn vector(&self) -> Result<DVector<f64>> {
        match self.matrix()? {
            matrix if matrix.nrows().min(matrix.ncols()) <= 1 => {
                Ok(DVector::from_column_slice(matrix.as_slice()))
            }
            _ => Err(self.expected("a list of numbers or one column")),
        }
    }

    fn indices(&self) -> Result<Vec<usize>> {
        let index = |member: &Self| match member.number() {
            Ok(index) if index >= 0.0 && index.fract() == 0.0 => Ok(index as usize),
            _ => Err(member.expected("a whole number, counted from 0,")),
        };
        self.members("a list of indices")?.iter().map(index).collect()
    }
}
