//! Matching what people type against known names.

use mp_core::{Problem, Solution};

use crate::error::clipped;
use crate::{Error, Result};

/// The most names that a message lists.
const MOST_LISTED: usize = 12;
/// Longer text is no misspelling of a name, and would be slow to compare.
const LONGEST_COMPARED: usize = 100;

fn same_letters(a: &str, b: &str) -> bool {
    a.chars().flat_map(char::to_lowercase).eq(b.chars().flat_map(char::to_lowercase))
}

/// The place of `name` in `known`. Another letter case will do if it fits just one name.
pub(crate) fn find(name: &str, known: &[&str]) -> Option<usize> {
    known.iter().position(|known| *known == name).or_else(|| {
        let mut alike = (0..known.len()).filter(|&i| same_letters(known[i], name));
        alike.next().filter(|_| alike.next().is_none())
    })
}

/// As [`find`], with an error that suggests the nearest `kind`.
pub(crate) fn require(kind: &str, name: &str, known: &[&str]) -> Result<usize> {
    find(name.trim(), known).ok_or_else(|| Error::input(unknown(kind, name, known)))
}

/// The index of the variable that someone means by `name`, which may have another letter case if
/// that leaves no doubt. The error suggests the nearest name.
pub fn find_variable(problem: &Problem, name: &str) -> Result<usize> {
    require("variable", name, &problem.variables().iter().map(|v| v.name()).collect::<Vec<_>>())
}

pub(crate) fn parameters(problem: &Problem) -> Vec<&str> {
    problem.parameters().iter().map(|parameter| parameter.name()).collect()
}

/// The names of the variables that `solution` keeps.
pub(crate) fn outputs(solution: &Solution) -> Vec<&str> {
    solution.outputs().iter().map(|&i| solution.problem().variables()[i].name()).collect()
}

/// The first few of `names`, quoted.
pub(crate) fn list(names: &[&str]) -> String {
    let quoted = names.iter().take(MOST_LISTED).map(|name| format!("`{}`", clipped(name)));
    let more = (names.len() > MOST_LISTED).then(|| "…".to_owned());
    quoted.chain(more).collect::<Vec<_>>().join(", ")
}

/// Says that `name` is no known `kind`, and suggests the nearest one or lists them.
pub(crate) fn unknown(kind: &str, name: &str, known: &[&str]) -> String {
    let lower = name.to_lowercase();
    let distance = |known: &str| strsim::osa_distance(&lower, &known.to_lowercase());
    let is_near = |known: &&str| {
        let (a, b) = (lower.chars().count(), known.chars().count());
        a.max(b) <= LONGEST_COMPARED
            && (3 * distance(known) <= a.max(b) + 1
                || a.min(b) >= 3 && (known.starts_with(&lower) || lower.starts_with(known)))
    };
    let advice = match known.iter().copied().filter(is_near).min_by_key(|known| distance(known)) {
        Some(nearest) => format!("did you mean `{nearest}`?"),
        None if known.is_empty() => "the model has none".into(),
        None => format!("expected one of {}", list(known)),
    };
    format!("unknown {kind} `{}`: {advice}", clipped(name))
}
