//! A [`Problem`] as the text of a TOML model.

use mp_core::{Constraint, Level, Problem, Sense};

/// The text of a model file that [`from_toml`](crate::from_toml) reads as the same program.
///
/// A problem that has been scalarized is written with its one objective, and its weights as
/// ordinary parameters.
pub fn to_toml(problem: &Problem) -> String {
    let mut lines = Vec::new();
    lines.extend(problem.name().map(|name| format!("name = {}", toml::Value::from(name))));
    let has_levels = problem.levels().len() > 1;
    if !has_levels {
        lines.extend(
            problem.scalarization().is_none().then(|| objective(problem, &problem.levels()[0])),
        );
        lines.extend(constraints(problem, "subject_to", problem.constraints()));
    }
    lines.extend(constraints(problem, "parameter_set", problem.parameter_set()));

    lines.push("\n[variables]".into());
    lines.extend(problem.variables().iter().map(|variable| match variable.is_binary() {
        true => declaration(variable.name(), &["type = \"binary\"".into()]),
        false => declaration(variable.name(), &bounds(variable.min(), variable.max())),
    }));
    lines.extend((!problem.parameters().is_empty()).then(|| "\n[parameters]".into()));
    lines.extend(
        problem.parameters().iter().map(|p| declaration(p.name(), &bounds(p.min(), p.max()))),
    );

    if let Some(scalarization) = problem.scalarization() {
        lines.push("\n[objectives]".into());
        for (name, objective) in problem.objectives() {
            lines.push(format!("{} = \"{}\"", key(name), problem.text(objective)));
        }
        lines.push(format!("\n[scalarization]\nminimize = {}", list(scalarization.minimized())));
        for limit in scalarization.limits() {
            lines.push(format!("\n[[scalarization.limit]]\nof = {}", list(limit.objectives())));
            lines.extend(bounds(limit.min().unwrap_or(f64::NAN), limit.max().unwrap_or(f64::NAN)));
        }
    }
    for level in problem.levels().iter().filter(|_| has_levels) {
        let controls = level.controls().map(|i| problem.variables()[i].name());
        lines.push(format!("\n[[level]]\ncontrols = {}", list(controls)));
        lines.push(objective(problem, level));
        lines.extend(constraints(problem, "subject_to", level.constraints()));
    }
    lines.join("\n").trim_start().to_owned() + "\n"
}

fn objective(problem: &Problem, level: &Level) -> String {
    let key = if level.sense() == Sense::Minimize { "minimize" } else { "maximize" };
    format!("{key} = \"{}\"", problem.text(level.objective()))
}

fn constraints(problem: &Problem, key: &str, constraints: &[Constraint]) -> Option<String> {
    let lines = constraints.iter().map(|c| format!("    \"{}\",\n", problem.constraint_text(c)));
    (!constraints.is_empty()).then(|| format!("{key} = [\n{}]", lines.collect::<String>()))
}

fn bounds(min: f64, max: f64) -> Vec<String> {
    let finite = [("min", min), ("max", max)].into_iter().filter(|(_, bound)| bound.is_finite());
    finite.map(|(key, bound)| format!("{key} = {}", mp_core::Number::from(bound))).collect()
}

fn declaration(name: &str, fields: &[String]) -> String {
    match fields {
        [] => format!("{} = {{}}", key(name)),
        _ => format!("{} = {{ {} }}", key(name), fields.join(", ")),
    }
}

fn key(name: &str) -> String {
    if name.is_ascii() { name.into() } else { format!("\"{name}\"") }
}

fn list(names: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let quoted: Vec<_> = names.into_iter().map(|name| format!("\"{}\"", name.as_ref())).collect();
    format!("[{}]", quoted.join(", "))
}
