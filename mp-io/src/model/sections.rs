//! The sections of a TOML model, read into a [`Problem`].

use std::ops::RangeInclusive;

use mp_core::{Constraint, Expr, Level, Problem, ProblemBuilder, Scalarization, Sense};
use rustc_hash::FxHashMap;

use super::document::{self, Item};
use super::expression::Scope;
use super::{MOST_PARAMETERS, MOST_VARIABLES, check_constraints, check_count};
use crate::{Error, Result, names};

const KEYS: [&str; 10] = [
    "name",
    "minimize",
    "maximize",
    "subject_to",
    "parameter_set",
    "variables",
    "parameters",
    "objectives",
    "scalarization",
    "level",
];
const BOUNDS: &str = "a table such as `{ min = 0, max = 1 }`";

/// Reads the text of a TOML model.
pub fn from_toml(text: &str) -> Result<Problem> {
    let text = text.trim_start_matches('\u{feff}');
    match document::parse(text) {
        Ok(root) => Reader::default().model(Item::root(text, &root)),
        Err(_) => {
            let text = document::plain(text);
            let root = document::parse(&text)?;
            Reader::default().model(Item::root(&text, &root))
        }
    }
}

#[derive(Default)]
struct Reader<'a> {
    builder: ProblemBuilder,
    scope: Scope,
    /// The kind and the place of every declared name.
    declared: FxHashMap<&'a str, (&'static str, Item<'a>)>,
    constraint_count: usize,
}

fn members(item: Option<Item<'_>>) -> Vec<Item<'_>> {
    item.map_or(Vec::new(), |item| item.members())
}

fn range(min: Option<Item<'_>>, max: Option<Item<'_>>) -> Result<RangeInclusive<f64>> {
    let min = min.map_or(Ok(f64::NEG_INFINITY), |min| min.number())?;
    Ok(min..=max.map_or(Ok(f64::INFINITY), |max| max.number())?)
}

/// Refuses `item`, if it is there, because of `reason`.
fn forbid(item: Option<Item<'_>>, reason: &str) -> Result<()> {
    item.map_or(Ok(()), |item| Err(item.key_fault(format!("`{}` {reason}", item.key))))
}

impl<'a> Reader<'a> {
    fn model(mut self, root: Item<'a>) -> Result<Problem> {
        let [
            name,
            minimize,
            maximize,
            subject_to,
            set,
            variables,
            parameters,
            objectives,
            scalarization,
            levels,
        ] = root.fields("a table", KEYS)?;
        if let Some(name) = name {
            self.builder.name(name.text()?);
        }
        for variable in self.declarations(variables, "variable", MOST_VARIABLES)? {
            self.variable(variable)?;
        }
        for parameter in self.declarations(parameters, "parameter", MOST_PARAMETERS)? {
            let [min, max] = parameter.fields(BOUNDS, ["min", "max"])?;
            self.scope
                .declare(parameter.key, self.builder.parameter(parameter.key, range(min, max)?));
        }
        for entry in members(set) {
            self.parameter_set(entry)?;
        }
        if levels.is_some() {
            let reason =
                "cannot stand beside `[[level]]`: each level has its own objective and constraints";
            [minimize, maximize, subject_to, objectives, scalarization]
                .into_iter()
                .try_for_each(|item| forbid(item, reason))?;
        } else if objectives.is_some() {
            forbid(minimize.or(maximize), "cannot stand beside `[objectives]`, which replaces it")?;
            self.objectives(objectives, scalarization)?;
        } else {
            forbid(scalarization, "needs a table `[objectives]`")?;
        }
        for level in members(levels) {
            self.level(level)?;
        }
        if let Some((sense, objective)) = self.objective(minimize, maximize)? {
            self.builder.optimize(sense, objective);
        }
        for constraint in self.constraints(subject_to)? {
            self.builder.subject_to(constraint);
        }
        self.builder.build().map_err(|error| self.placed(&error.to_string()))
    }

    /// An error of the whole model, at the declaration of the first name that it quotes.
    fn placed(&self, message: &str) -> Error {
        match message.split(['`', '"']).nth(1).and_then(|name| self.declared.get(name)) {
            Some((_, item)) => item.key_fault(message),
            None => Error::input(message),
        }
    }

    fn declarations(
        &mut self,
        section: Option<Item<'a>>,
        kind: &'static str,
        most: usize,
    ) -> Result<Vec<Item<'a>>> {
        let Some(section) = section else { return Ok(Vec::new()) };
        let entries = section.entries(&format!("a table with a line per {kind}"))?;
        check_count(&format!("{kind}s"), entries.len(), most)
            .map_err(|fault| section.key_fault(fault))?;
        for entry in &entries {
            if KEYS[1..5].contains(&entry.key) && !entry.is_table() {
                return Err(entry.key_fault(format!(
                    "`{}` stands inside `[{}]`: move it above the first table",
                    entry.key, section.key
                )));
            }
            if let Some((first, _)) = self.declared.insert(entry.key, (kind, *entry)) {
                return Err(entry.key_fault(format!(
                    "the name `{}` is declared twice: among the {first}s and among the {kind}s",
                    entry.key
                )));
            }
        }
        Ok(entries)
    }

    fn variable(&mut self, item: Item<'a>) -> Result<()> {
        const TYPES: [&str; 2] = ["continuous", "binary"];
        let [min, max, kind] = item.fields(BOUNDS, ["min", "max", "type"])?;
        let is_binary = match kind {
            Some(kind) => {
                let word = kind.text()?;
                let unknown = || kind.fault(names::unknown("type", word, &TYPES));
                TYPES[names::find(word, &TYPES).ok_or_else(unknown)?] == "binary"
            }
            None => false,
        };
        let range = range(min, max)?;
        if is_binary && !(range.contains(&0.0) && range.contains(&1.0)) {
            return Err(item.key_fault(format!(
                "the bounds of the binary variable `{}` exclude 0 or 1: fix it by a constraint instead",
                item.key
            )));
        }
        let variable = if is_binary {
            self.builder.binary(item.key)
        } else {
            self.builder.variable(item.key, range)
        };
        self.scope.declare(item.key, variable);
        Ok(())
    }

    fn constraints(&mut self, list: Option<Item<'a>>) -> Result<Vec<Constraint>> {
        let mut constraints = Vec::new();
        for entry in members(list) {
            constraints.extend(entry.parsed(|text| self.scope.constraints(text))?);
        }
        self.constraint_count += constraints.len();
        check_constraints(self.constraint_count, self.scope.len()).map_err(Error::input)?;
        Ok(constraints)
    }

    fn parameter_set(&mut self, entry: Item<'a>) -> Result<()> {
        for constraint in self.constraints(Some(entry))? {
            if constraint.left().has_variables() || constraint.right().has_variables() {
                return Err(entry.fault(
                    "`parameter_set` may name only parameters: a constraint on variables belongs in `subject_to`",
                ));
            }
            self.builder.parameter_set(constraint);
        }
        Ok(())
    }

    fn objective(
        &self,
        minimize: Option<Item<'a>>,
        maximize: Option<Item<'a>>,
    ) -> Result<Option<(Sense, Expr)>> {
        let (sense, item) = match (minimize, maximize) {
            (Some(_), Some(second)) => {
                return Err(second.key_fault("give `minimize` or `maximize`, not both"));
            }
            (Some(item), None) => (Sense::Minimize, item),
            (None, Some(item)) => (Sense::Maximize, item),
            (None, None) => return Ok(None),
        };
        Ok(Some((sense, item.parsed(|text| self.scope.expression(text))?)))
    }

    fn level(&mut self, item: Item<'a>) -> Result<()> {
        let [controls, minimize, maximize, subject_to] =
            item.fields("a table", ["controls", "minimize", "maximize", "subject_to"])?;
        let controls = controls.ok_or_else(|| item.fault("a level needs `controls`"))?;
        let control = |entry: &Item<'a>| match self.scope.get(entry.text()?) {
            Ok(control) if control.has_variables() => Ok(control.clone()),
            Ok(_) => Err(entry.fault("`controls` lists variables, and this is a parameter")),
            Err(fault) => Err(entry.fault(fault)),
        };
        let controls = controls.members().iter().map(control).collect::<Result<Vec<_>>>()?;
        let (sense, objective) = self
            .objective(minimize, maximize)?
            .ok_or_else(|| item.fault("a level needs `minimize` or `maximize`"))?;
        let level = Level::new(controls, sense, objective);
        let level = self.constraints(subject_to)?.into_iter().fold(level, Level::subject_to);
        self.builder.level(level);
        Ok(())
    }

    fn objectives(
        &mut self,
        objectives: Option<Item<'a>>,
        scalarization: Option<Item<'a>>,
    ) -> Result<()> {
        let mut known = Vec::new();
        for entry in self.declarations(objectives, "objective", MOST_PARAMETERS)? {
            self.builder.objective(entry.key, entry.parsed(|text| self.scope.expression(text))?);
            known.push(entry.key);
        }
        let Some(section) = scalarization else { return Ok(()) };
        let listed = |list: Option<Item<'a>>, owner: Item<'a>, key: &str| -> Result<Vec<&str>> {
            let missing =
                || owner.fault(format!("`{}` needs `{key}`, a list of objectives", owner.key));
            let name = |entry: &Item<'a>| match entry.text()? {
                name if known.contains(&name) => Ok(name),
                name => Err(entry.fault(names::unknown("objective", name, &known))),
            };
            list.ok_or_else(missing)?.members().iter().map(name).collect()
        };
        let [minimize, limits] = section.fields("a table", ["minimize", "limit"])?;
        let mut scalarization = Scalarization::minimize(listed(minimize, section, "minimize")?);
        let mut added = scalarization.minimized().len().saturating_sub(1);
        for limit in members(limits) {
            let [of, min, max] = limit.fields("a table", ["of", "min", "max"])?;
            let of = listed(of, limit, "of")?;
            added += of.len();
            check_count("weights and limits", added, MOST_PARAMETERS)
                .map_err(|fault| limit.fault(fault))?;
            scalarization = scalarization.limit(of, range(min, max)?);
        }
        self.builder.scalarization(scalarization);
        Ok(())
    }
}
