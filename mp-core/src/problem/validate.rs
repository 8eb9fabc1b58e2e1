//! The checks that every problem passes, whichever way it was made.

use rustc_hash::FxHashSet;

use super::{Constraint, Problem, Scalarization};
use crate::{Error, Expr, Result, Symbol};

/// The most nodes of one expression, with its shared parts written out as a file must have them.
const MOST_NODES: u32 = 50_000_000;

fn refuse<T>(message: String) -> Result<T> {
    Err(Error::Model(message))
}

pub(super) fn validate(problem: &Problem) -> Result<()> {
    if problem.variables().is_empty() {
        return refuse("the model has no variables".into());
    }
    check_declarations(problem)?;
    check_controls(problem)?;
    for (k, level) in problem.levels().iter().enumerate() {
        let of_level = || {
            if problem.levels().len() > 1 { format!(" of level {}", k + 1) } else { String::new() }
        };
        check_expr(problem, level.objective(), &|| format!("the objective{}", of_level()))?;
        for (i, constraint) in level.constraints().iter().enumerate() {
            check_constraint(problem, constraint, &|| {
                format!("constraint {}{}", i + 1, of_level())
            })?;
        }
    }
    for (name, objective) in problem.objectives() {
        check_expr(problem, objective, &|| format!("the objective `{name}`"))?;
    }
    for (i, constraint) in problem.parameter_set().iter().enumerate() {
        let place = || format!("entry {} of `parameter_set`", i + 1);
        check_constraint(problem, constraint, &place)?;
        let sides = [constraint.left(), constraint.right()];
        if let Some(side) = sides.iter().find(|side| side.has_variables()) {
            let name = problem.name_of(side.symbols()[0]);
            return refuse(format!(
                "{} names the variable `{name}`, but may name only parameters",
                place()
            ));
        }
    }
    problem
        .scalarization()
        .map_or(Ok(()), |scalarization| check_scalarization(problem, scalarization))
}

fn check_declarations(problem: &Problem) -> Result<()> {
    let variables = problem.variables().iter().map(|v| ("variable", v.name(), v.min(), v.max()));
    let parameters = problem.parameters().iter().map(|p| ("parameter", p.name(), p.min(), p.max()));
    let objectives =
        problem.objectives().iter().map(|(name, _)| ("objective", name.as_str(), 0.0, 0.0));
    let mut seen = FxHashSet::default();
    for (kind, name, min, max) in variables.chain(parameters).chain(objectives) {
        let starts_well = name.starts_with(|c: char| c.is_alphabetic() || c == '_');
        if !starts_well || !name.chars().all(|c| c.is_alphanumeric() || c == '_') {
            return refuse(format!(
                "the {kind} name {name:?} must start with a letter or `_`, and hold only letters, digits and `_`"
            ));
        }
        if !seen.insert(name) {
            return refuse(format!("the name `{name}` is declared twice"));
        }
        check_range(&|| format!("the {kind} `{name}`"), min, max)?;
    }
    Ok(())
}

fn check_range(place: &dyn Fn() -> String, min: f64, max: f64) -> Result<()> {
    if min <= max && min != f64::INFINITY && max != f64::NEG_INFINITY {
        return Ok(());
    }
    refuse(format!("{} has an empty range: its min is {min} and its max is {max}", place()))
}

fn check_controls(problem: &Problem) -> Result<()> {
    let mut owners = vec![None; problem.variables().len()];
    for (k, level) in (1..).zip(problem.levels()) {
        if level.controls.is_empty() {
            return refuse(format!("level {k} controls no variable"));
        }
        if level.controls().filter(|&i| i < owners.len()).count() != level.controls.len() {
            return refuse(format!(
                "level {k} controls something that is not a variable of the model"
            ));
        }
        for i in level.controls() {
            let name = problem.name_of(Symbol::Variable(i));
            match owners[i].replace(k) {
                Some(first) if first == k => {
                    return refuse(format!("level {k} lists `{name}` twice in `controls`"));
                }
                Some(first) => {
                    return refuse(format!(
                        "the variable `{name}` is controlled by both level {first} and level {k}"
                    ));
                }
                None => {}
            }
        }
    }
    match owners.iter().position(Option::is_none) {
        Some(i) => {
            refuse(format!("no level controls the variable `{}`", problem.variables()[i].name()))
        }
        None => Ok(()),
    }
}

fn check_constraint(
    problem: &Problem,
    constraint: &Constraint,
    place: &dyn Fn() -> String,
) -> Result<()> {
    check_expr(problem, constraint.left(), place)?;
    check_expr(problem, constraint.right(), place)
}

fn check_expr(problem: &Problem, expr: &Expr, place: &dyn Fn() -> String) -> Result<()> {
    let shape = expr.shape();
    let fault = if expr.depth() > Expr::MAX_DEPTH {
        format!("is nested more than {} levels deep", Expr::MAX_DEPTH)
    } else if shape.size > MOST_NODES {
        format!(
            "has more than {MOST_NODES} operations when written out: give its repeated parts variables of their own"
        )
    } else if shape.variables > problem.variables().len()
        || shape.parameters > problem.parameters().len()
    {
        "uses a variable or parameter that this model does not declare".into()
    } else if shape.not_finite {
        "holds a number that is not finite".into()
    } else if shape.calls_sign {
        "calls `sign`, which is not continuous".into()
    } else {
        return Ok(());
    };
    refuse(format!("{} {fault}", place()))
}

fn check_scalarization(problem: &Problem, scalarization: &Scalarization) -> Result<()> {
    let check_list = |place: &str, names: &[String]| {
        if names.is_empty() {
            return refuse(format!("{place} names no objective"));
        }
        for (i, name) in names.iter().enumerate() {
            if !problem.objectives().iter().any(|(known, _)| known == name) {
                return refuse(format!(
                    "{place} names {name:?}, which is not one of the objectives"
                ));
            }
            if names[..i].contains(name) {
                return refuse(format!("{place} names `{name}` twice"));
            }
        }
        Ok(())
    };
    check_list("the scalarization's `minimize`", scalarization.minimized())?;
    for (j, limit) in (1..).zip(scalarization.limits()) {
        let place = format!("limit {j} of the scalarization");
        check_list(&place, limit.objectives())?;
        let (min, max) =
            (limit.min().unwrap_or(f64::NEG_INFINITY), limit.max().unwrap_or(f64::INFINITY));
        check_range(&|| place.clone(), min, max)?;
    }
    Ok(())
}
