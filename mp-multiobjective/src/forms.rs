//! The six named cases of the general scalarization (Pangia, 2023, corollary 1).

use std::ops::RangeInclusive;

use mp_core::Scalarization;

/// The range of a limit ε whose ends both come from the payoff table.
pub const FROM_PAYOFF_TABLE: RangeInclusive<f64> = f64::NEG_INFINITY..=f64::INFINITY;

fn limit_each(start: Scalarization, limited: &[(&str, RangeInclusive<f64>)]) -> Scalarization {
    limited.iter().fold(start, |form, (name, range)| form.limit([*name], range.clone()))
}

/// Minimises a weighted sum of the objectives.
pub fn weighted_sum(objectives: &[&str]) -> Scalarization {
    Scalarization::minimize(objectives.iter().copied())
}

/// Minimises one objective, and limits each of the others by an ε in its range.
pub fn epsilon_constraint(
    minimized: &str,
    limited: &[(&str, RangeInclusive<f64>)],
) -> Scalarization {
    modified_hybrid(&[minimized], limited)
}

/// Minimises a weighted sum of the objectives, and limits each of them too.
pub fn hybrid(objectives: &[(&str, RangeInclusive<f64>)]) -> Scalarization {
    limit_each(Scalarization::minimize(objectives.iter().map(|(name, _)| *name)), objectives)
}

/// Minimises a weighted sum of some objectives, and limits each of the others.
pub fn modified_hybrid(
    weighted: &[&str],
    limited: &[(&str, RangeInclusive<f64>)],
) -> Scalarization {
    limit_each(weighted_sum(weighted), limited)
}

/// Minimises a weighted sum of some objectives, and limits a weighted sum of each group.
pub fn weighted_hybrid(
    weighted: &[&str],
    groups: &[(&[&str], RangeInclusive<f64>)],
) -> Scalarization {
    groups.iter().fold(weighted_sum(weighted), |form, (names, range)| {
        form.limit(names.iter().copied(), range.clone())
    })
}

/// Minimises one objective, limits a weighted sum of the `combined` ones by a single ε, and limits
/// each of the rest.
pub fn reduced_epsilon_constraint(
    minimized: &str,
    combined: (&[&str], RangeInclusive<f64>),
    limited: &[(&str, RangeInclusive<f64>)],
) -> Scalarization {
    limit_each(weighted_hybrid(&[minimized], &[combined]), limited)
}
