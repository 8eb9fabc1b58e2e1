//! One region of a solution file, as JSON.

use std::fmt;

use mp_core::{AffineLaw, Cell, Law, Outcome, RationalLaw, Region, Restriction, Sign, Status};
use serde::Deserialize;
use serde::de::{self, DeserializeSeed, Deserializer, SeqAccess, Visitor};

use super::head::{STATUSES, meaning, word};
use super::polynomial::{Allowance, Terms, push_curve, push_exact};
use super::{push_list, push_row};
use crate::number::push_integer;

const SIGNS: [(&str, Sign); 4] =
    [(">", Sign::Positive), (">=", Sign::NonNegative), ("==", Sign::Zero), ("!=", Sign::NonZero)];

/// Appends `region`, whose rows have `width` entries.
pub(super) fn push(text: &mut String, region: &Region, width: usize) {
    let key = |text: &mut String, key: &str| text.extend([",\"", key, "\":"]);
    let rows = |text: &mut String, name, rows: &[f64]| {
        if !rows.is_empty() {
            key(text, name);
            push_list(text, rows.chunks_exact(width), push_row);
        }
    };
    let cell = region.cell();
    text.extend(["{\"status\":\"", word(&STATUSES, region.status()), "\""]);
    if region.is_thin() {
        text.push_str(",\"thin\":true");
    }
    rows(text, "rows", cell.rows());
    rows(text, "strict_rows", cell.strict_rows());
    if !cell.curves().is_empty() {
        key(text, "curves");
        push_list(text, cell.curves(), push_curve);
    }
    if !cell.signs().is_empty() {
        key(text, "signs");
        push_list(text, cell.signs(), |text, condition| {
            text.push('[');
            push_exact(text, condition.polynomial());
            text.extend([",\"", word(&SIGNS, condition.sign()), "\"]"]);
        });
    }
    match region.law() {
        Some(Law::Affine(law)) => {
            rows(text, "law", law.rows());
            if !law.active().is_empty() {
                key(text, "active");
                push_list(text, law.active().iter().copied(), push_restriction);
            }
            rows(text, "multipliers", law.multipliers());
        }
        Some(Law::Rational(law)) => {
            key(text, "numerators");
            push_list(text, law.numerators(), push_exact);
            key(text, "denominator");
            push_exact(text, law.denominator());
            key(text, "active");
            push_list(text, law.multipliers().iter().map(|(active, _)| *active), push_restriction);
            key(text, "multiplier_numerators");
            push_list(text, law.multipliers().iter().map(|(_, numerator)| numerator), push_exact);
        }
        None => {}
    }
    text.push('}');
}

fn push_restriction(text: &mut String, restriction: Restriction) {
    let (letter, index) = match restriction {
        Restriction::Constraint(i) => ("\"c", i),
        Restriction::Lower(i) => ("\"l", i),
        Restriction::Upper(i) => ("\"u", i),
    };
    text.push_str(letter);
    push_integer(text, index);
    text.push('"');
}

/// A list of rows of one length, read into one vector.
#[derive(Default)]
pub(super) struct Rows {
    pub(super) entries: Vec<f64>,
    pub(super) width: Option<usize>,
}

impl<'a> Deserialize<'a> for Rows {
    fn deserialize<D: Deserializer<'a>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_seq(Self::default())
    }
}

impl<'a> Visitor<'a> for Rows {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list of rows")
    }

    fn visit_seq<S: SeqAccess<'a>>(mut self, mut rows: S) -> Result<Self, S::Error> {
        while let Some(width) = rows.next_element_seed(Row(&mut self.entries))? {
            if *self.width.get_or_insert(width) != width {
                return Err(de::Error::custom("the rows differ in length"));
            }
        }
        self.entries.shrink_to_fit();
        Ok(self)
    }
}

/// Appends a row to a vector, and gives its length.
struct Row<'a>(&'a mut Vec<f64>);

impl<'a> DeserializeSeed<'a> for Row<'_> {
    type Value = usize;

    fn deserialize<D: Deserializer<'a>>(self, deserializer: D) -> Result<usize, D::Error> {
        deserializer.deserialize_seq(self)
    }
}

impl<'a> Visitor<'a> for Row<'_> {
    type Value = usize;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a row of numbers")
    }

    fn visit_seq<S: SeqAccess<'a>>(self, mut row: S) -> Result<usize, S::Error> {
        let before = self.0.len();
        while let Some(entry) = row.next_element()? {
            self.0.push(entry);
        }
        Ok(self.0.len() - before)
    }
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Record {
    status: String,
    thin: bool,
    rows: Rows,
    strict_rows: Rows,
    curves: Vec<Terms<f64>>,
    signs: Vec<(Terms<String>, String)>,
    law: Rows,
    active: Vec<String>,
    multipliers: Rows,
    numerators: Vec<Terms<String>>,
    denominator: Option<Terms<String>>,
    multiplier_numerators: Vec<Terms<String>>,
}

/// Reads a region, and gives it with the length of its rows.
pub(super) fn parse(text: &[u8], allowance: &Allowance) -> Result<(Region, Option<usize>), String> {
    let record: Record = serde_json::from_slice(text).map_err(|error| {
        let message = error.to_string();
        message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause).to_owned()
    })?;
    let widths = [&record.rows, &record.strict_rows, &record.law, &record.multipliers]
        .map(|rows| rows.width);
    let width = widths.into_iter().flatten().next();
    if widths.iter().any(|other| other.is_some() && *other != width) {
        return Err("the rows differ in length".into());
    }
    let status = meaning(&STATUSES, "status", &record.status)?;
    let is_affine = !(record.law.entries.is_empty() && record.multipliers.entries.is_empty());
    let is_rational = record.denominator.is_some()
        || !(record.numerators.is_empty() && record.multiplier_numerators.is_empty());
    if usize::from(is_affine) + usize::from(is_rational) != usize::from(status == Status::Optimal) {
        return Err("an optimal region needs one law, and any other region none".into());
    }
    let exact = |terms| allowance.exact(terms);
    let mut cell = Cell::new(record.rows.entries).with_strict_rows(&record.strict_rows.entries);
    for terms in record.curves {
        cell = cell.with_curve(allowance.curve(terms)?);
    }
    for (terms, sign) in record.signs {
        cell = cell.with_sign(exact(terms)?, meaning(&SIGNS, "sign", &sign)?);
    }
    let active = record.active.iter().map(|name| restriction(name)).collect::<Option<Vec<_>>>();
    let active = active.ok_or("an entry of `active` names no constraint or bound")?;
    let exact_list = |list: Vec<_>| list.into_iter().map(exact).collect::<Result<Vec<_>, _>>();
    let outcome = match (status, record.denominator) {
        (Status::Optimal, None) => {
            let law = AffineLaw::new(record.law.entries);
            Outcome::Optimal(law.with_multipliers(active, record.multipliers.entries).into())
        }
        (Status::Optimal, Some(denominator)) => {
            if active.len() != record.multiplier_numerators.len() {
                return Err("`active` and `multiplier_numerators` differ in length".into());
            }
            let multipliers = active.into_iter().zip(exact_list(record.multiplier_numerators)?);
            let law = RationalLaw::new(exact_list(record.numerators)?, exact(denominator)?);
            Outcome::Optimal(law.with_multipliers(multipliers.collect()).into())
        }
        (Status::Infeasible, _) => Outcome::Infeasible,
        (Status::Unbounded, _) => Outcome::Unbounded,
        _ => Outcome::Unresolved,
    };
    Ok((Region::new(cell, outcome).with_thin(record.thin), width))
}

fn restriction(name: &str) -> Option<Restriction> {
    let (letter, index) = name.split_at_checked(1)?;
    let index = index.parse().ok()?;
    match letter {
        "c" => Some(Restriction::Constraint(index)),
        "l" => Some(Restriction::Lower(index)),
        "u" => Some(Restriction::Upper(index)),
        _ => None,
    }
}
