//! Matching what people type against known names.

use crate::error::clipped;

/// The most names that a message lists.
const MOST_LISTED: usize = 12;
/// Longer text is no misspelling of a name, and would be slow to compare.
const LONGEST_COMPARED: usize = 100;

pub(crate) fn same_letters(a: &str, b: &str) -> bool {
    a.chars().flat_map(char::to_lowercase).eq(b.chars().flat_map(char::to_lowercase))
}

/// The place of `name` in `known`. Another letter case will do if it fits just one name.
pub(crate) fn find(name: &str, known: &[&str]) -> Option<usize> {
    known.iter().position(|known| *known == name).or_else(|| {
        let mut alike = (0..known.len()).filter(|&i| same_letters(known[i], name));
        alike.next().filter(|_| alike.next().is_none())
    })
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
