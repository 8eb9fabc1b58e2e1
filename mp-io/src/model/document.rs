//! The values of a TOML document, each of which knows its place in the source.

use std::borrow::Cow;
use std::fmt::Display;
use std::ops::Range;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::expression::{Fault, Scope};
use crate::{Error, Result, names};

/// Parses TOML, in which a bare key may also have letters beyond ASCII, as `θ1` does.
pub(super) fn parse(source: &str) -> Result<Spanned<DeValue<'_>>> {
    let (table, errors) = DeTable::parse_recoverable(source);
    let place = |error: &toml::de::Error| error.span().unwrap_or(0..0);
    let is_foreign_letter = |error: &&toml::de::Error| {
        let letter = source[source.floor_char_boundary(place(error).start)..].chars().next();
        error.message().contains("unquoted key")
            && letter.is_some_and(|c| !c.is_ascii() && c.is_alphanumeric())
    };
    match errors.iter().filter(|error| !is_foreign_letter(error)).min_by_key(|e| place(e).start) {
        Some(error) if error.message().contains("recurs") => {
            Err(Error::at(source, place(error), "lists or tables are nested too deeply"))
        }
        Some(error)
            if is_decimal_comma(&source[..source.floor_char_boundary(place(error).start)]) =>
        {
            let message = format!("{}: decimals take a point", error.message());
            Err(Error::at(source, place(error), message))
        }
        Some(error) => Err(Error::at(source, place(error), error.message())),
        None => Ok(Spanned::new(0..0, DeValue::Table(table.into_inner()))),
    }
}

/// Whether `text` ends in a number such as `0,5`.
fn is_decimal_comma(text: &str) -> bool {
    let is_digit = |c: char| c.is_ascii_digit();
    let whole = text.trim_end().strip_suffix(is_digit).map(|rest| rest.trim_end_matches(is_digit));
    whole.and_then(|whole| whole.strip_suffix(',')).is_some_and(|whole| whole.ends_with(is_digit))
}

/// Words of other modelling languages, and the key that each stands for.
const SYNONYMS: [(&[&str], &str); 6] = [
    (&["objective", "cost", "min"], "minimize"),
    (&["max"], "maximize"),
    (&["constraints", "constraint", "st"], "subject_to"),
    (&["vars"], "variables"),
    (&["lower", "lb", "low"], "min"),
    (&["upper", "ub", "high"], "max"),
];

fn unknown_key(key: &str, known: &[&str]) -> String {
    match SYNONYMS.iter().find(|(words, meant)| words.contains(&key) && known.contains(meant)) {
        Some((_, meant)) => format!("unknown key `{key}`: did you mean `{meant}`?"),
        None => names::unknown("key", key, known),
    }
}

/// `source` with the ASCII that a word processor replaced, character for character.
pub(super) fn plain(source: &str) -> Cow<'_, str> {
    let plain = |c| match c {
        '−' | '–' => '-',
        '“' | '”' | '„' => '"',
        '‘' | '’' => '\'',
        '\u{a0}' | '\u{2009}' | '\u{202f}' | '\u{200b}' | '\u{feff}' | '\u{1a}' => ' ',
        other => other,
    };
    source.chars().map(plain).collect()
}

/// A value and the key that it stands under.
#[derive(Clone, Copy)]
pub(super) struct Item<'a> {
    source: &'a str,
    pub(super) key: &'a str,
    key_start: usize,
    value: &'a Spanned<DeValue<'a>>,
}

impl<'a> Item<'a> {
    pub(super) fn root(source: &'a str, value: &'a Spanned<DeValue<'a>>) -> Self {
        Self { source, key: "", key_start: 0, value }
    }

    pub(super) fn fault(&self, message: impl Display) -> Error {
        Error::at(self.source, self.value.span(), message)
    }

    pub(super) fn key_fault(&self, message: impl Display) -> Error {
        Error::at(self.source, self.key_start..self.key_start + self.key.len(), message)
    }

    fn mistyped(&self, wanted: &str) -> Error {
        let found = match self.source.get(self.value.span()) {
            Some(text) if text.trim_start_matches(['+', '-']) == "nan" => "`nan`".into(),
            _ => format!("this {}", self.value.get_ref().type_str()),
        };
        self.fault(format!("`{}` needs {wanted}, not {found}", self.key))
    }

    /// The entries of a table, in the order of the source.
    pub(super) fn entries(&self, wanted: &str) -> Result<Vec<Self>> {
        let table = self.value.get_ref().as_table().ok_or_else(|| self.mistyped(wanted))?;
        let mut entries: Vec<_> = table
            .iter()
            .map(|(key, value)| Self {
                key: key.get_ref(),
                key_start: key.span().start,
                value,
                ..*self
            })
            .collect();
        entries.sort_by_key(|entry| entry.key_start);
        Ok(entries)
    }

    /// The entry under each of `keys`, of a table that may have no others.
    pub(super) fn fields<const N: usize>(
        &self,
        wanted: &str,
        keys: [&str; N],
    ) -> Result<[Option<Self>; N]> {
        let mut fields = [None; N];
        for entry in self.entries(wanted)? {
            let place = names::find(entry.key, &keys)
                .ok_or_else(|| entry.key_fault(unknown_key(entry.key, &keys)))?;
            if fields[place].replace(entry).is_some() {
                return Err(entry.key_fault(format!("`{}` is given twice", keys[place])));
            }
        }
        Ok(fields)
    }

    /// The members of an array. Any other value stands for an array of one.
    pub(super) fn members(&self) -> Vec<Self> {
        match self.value.get_ref() {
            DeValue::Array(array) => array.iter().map(|value| Self { value, ..*self }).collect(),
            _ => vec![*self],
        }
    }

    pub(super) fn is_table(&self) -> bool {
        self.value.get_ref().is_table()
    }

    pub(super) fn text(&self) -> Result<&'a str> {
        self.value.get_ref().as_str().ok_or_else(|| self.mistyped("text in quotes"))
    }

    /// A number, or an expression in quotes that names nothing.
    pub(super) fn number(&self) -> Result<f64> {
        let value = match self.value.get_ref() {
            DeValue::Integer(integer) if integer.radix() != 10 => {
                i64::from_str_radix(integer.as_str(), integer.radix()).ok().map(|i| i as f64)
            }
            DeValue::Integer(integer) => integer.as_str().parse().ok(),
            DeValue::Float(float) => float.as_str().parse().ok(),
            DeValue::String(text) => {
                (text.parse().ok()).or_else(|| Scope::default().expression(text).ok()?.constant())
            }
            _ => None,
        };
        value.filter(|value| !value.is_nan()).ok_or_else(|| match self.text() {
            Ok(_) => self.fault(format!(
                "`{}` needs a number: a limit that names something belongs in `subject_to` or `parameter_set`",
                self.key
            )),
            Err(_) => self.mistyped("a number"),
        })
    }

    /// Reads the text with `parse`, and places a fault within the source.
    pub(super) fn parsed<T>(&self, parse: impl FnOnce(&str) -> Result<T, Fault>) -> Result<T> {
        let text = match self.value.get_ref() {
            DeValue::Integer(_) | DeValue::Float(_) => &self.source[self.value.span()],
            _ => self.text()?,
        };
        parse(text)
            .map_err(|fault| Error::at(self.source, self.locate(text, fault.span), fault.message))
    }

    /// The bytes of the source that hold the bytes `span` of this value's `text`.
    fn locate(&self, text: &str, span: Range<usize>) -> Range<usize> {
        let whole = self.value.span();
        let raw = &self.source[whole.clone()];
        // Quotes and escapes only add characters, so the text is a subsequence of its source.
        let mut rest = raw.trim_start_matches(['"', '\'']);
        for c in text[..span.start].chars().filter(|c| !c.is_whitespace()) {
            let Some((_, after)) = rest.split_once(c) else { return whole };
            rest = after;
        }
        let start =
            whole.end - rest.trim_start_matches(|c: char| c.is_whitespace() || c == '\\').len();
        start..start + span.len()
    }
}
