//! Tables of results, as Markdown and as JSON.

use std::fmt;

use serde_json::{Map, Value, json};

/// The cells of a row, each a number, a text or `None`.
macro_rules! row {
    ($($cell:expr),* $(,)?) => { vec![$(serde_json::json!($cell)),*] };
}
pub(crate) use row;

pub(crate) struct Table {
    title: String,
    /// How the figures were measured.
    method: String,
    columns: Vec<String>,
    rows: Vec<Vec<Value>>,
}

impl Table {
    pub(crate) fn new(title: &str, method: &str, columns: &[&str]) -> Self {
        let columns = columns.iter().map(ToString::to_string).collect();
        Self { title: title.into(), method: method.into(), columns, rows: Vec::new() }
    }

    pub(crate) fn push(&mut self, row: Vec<Value>) {
        assert_eq!(row.len(), self.columns.len(), "a row of {:?} has the wrong length", self.title);
        self.rows.push(row);
    }

    pub(crate) fn to_json(&self) -> Value {
        let object = |row: &Vec<Value>| {
            self.columns.iter().cloned().zip(row.iter().cloned()).collect::<Map<_, _>>()
        };
        json!({ "title": self.title, "method": self.method, "rows": self.rows.iter().map(object).collect::<Vec<_>>() })
    }
}

/// A cell, with a real number rounded to three significant digits.
fn text(cell: &Value) -> String {
    match (cell, cell.as_f64().filter(|_| cell.is_f64())) {
        (_, Some(0.0)) => "0".into(),
        (_, Some(x)) if (1e-3..1e7).contains(&x.abs()) => {
            format!("{x:.*}", (2.0 - x.abs().log10().floor()).max(0.0) as usize)
        }
        (_, Some(x)) => format!("{x:.1e}"),
        (Value::Null, _) => "–".into(),
        (Value::String(text), _) => text.replace('|', "\\|"),
        (other, _) => other.to_string(),
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "### {}\n\n{}\n\n| {} |", self.title, self.method, self.columns.join(" | "))?;
        writeln!(f, "|{}", " --- |".repeat(self.columns.len()))?;
        self.rows.iter().try_for_each(|row| {
            writeln!(f, "| {} |", row.iter().map(text).collect::<Vec<_>>().join(" | "))
        })
    }
}
