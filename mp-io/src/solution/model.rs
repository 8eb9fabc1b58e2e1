//! The model inside a solution file. Unlike a model file, it can say which parameters are
//! preferences, and hold named objectives beside the scalarized one.

use std::ops::RangeInclusive;

use mp_core::{Constraint, Problem, Scalarization, Sense};
use serde::{Deserialize, Serialize};

use super::head::{meaning, word};
use crate::model::expression::{Fault, Scope};
use crate::model::{MOST_PARAMETERS, check_count};

const SENSES: [(&str, Sense); 2] = [("minimize", Sense::Minimize), ("maximize", Sense::Maximize)];

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Model {
    #[serde(skip_serializing_if = "Option::is_none")]
    name: Option<String>,
    variables: Vec<Declaration>,
    parameters: Vec<Declaration>,
    parameter_set: Vec<String>,
    levels: Vec<Level>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    objectives: Vec<(String, String)>,
    #[serde(skip_serializing_if = "Option::is_none")]
    scalarization: Option<Weighting>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Declaration {
    name: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    min: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    max: Option<f64>,
    /// `binary` or `preference`.
    #[serde(rename = "type", skip_serializing_if = "Option::is_none")]
    kind: Option<String>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Level {
    controls: Vec<String>,
    sense: String,
    objective: String,
    subject_to: Vec<String>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Weighting {
    minimize: Vec<String>,
    limits: Vec<Limit>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Limit {
    of: Vec<String>,
    min: Option<f64>,
    max: Option<f64>,
}

fn declaration(name: &str, min: f64, max: f64, kind: Option<&str>) -> Declaration {
    let [min, max] = [min, max].map(|bound| bound.is_finite().then_some(bound));
    Declaration { name: name.into(), min, max, kind: kind.map(Into::into) }
}

fn range(min: Option<f64>, max: Option<f64>) -> RangeInclusive<f64> {
    min.unwrap_or(f64::NEG_INFINITY)..=max.unwrap_or(f64::INFINITY)
}

impl From<Fault> for String {
    fn from(fault: Fault) -> Self {
        fault.message
    }
}

impl Model {
    pub(super) fn of(problem: &Problem) -> Self {
        let texts = |list: &[Constraint]| list.iter().map(|c| problem.constraint_text(c)).collect();
        let level = |level: &mp_core::Level| Level {
            controls: level.controls().map(|i| problem.variables()[i].name().into()).collect(),
            sense: word(&SENSES, level.sense()).into(),
            objective: problem.text(level.objective()),
            subject_to: texts(level.constraints()),
        };
        let weighting = |scalarization: &Scalarization| Weighting {
            minimize: scalarization.minimized().to_vec(),
            limits: (scalarization.limits().iter())
                .map(|limit| Limit {
                    of: limit.objectives().to_vec(),
                    min: limit.min(),
                    max: limit.max(),
                })
                .collect(),
        };
        Self {
            name: problem.name().map(Into::into),
            variables: (problem.variables().iter())
                .map(|v| declaration(v.name(), v.min(), v.max(), v.is_binary().then_some("binary")))
                .collect(),
            parameters: (problem.parameters().iter())
                .map(|p| {
                    declaration(
                        p.name(),
                        p.min(),
                        p.max(),
                        p.is_preference().then_some("preference"),
                    )
                })
                .collect(),
            parameter_set: texts(problem.parameter_set()),
            levels: problem.levels().iter().map(level).collect(),
            objectives: problem
                .objectives()
                .iter()
                .map(|(name, expr)| (name.clone(), problem.text(expr)))
                .collect(),
            scalarization: problem.scalarization().map(weighting),
        }
    }

    pub(super) fn into_problem(self) -> Result<Problem, String> {
        check_count("parameters", self.parameters.len(), MOST_PARAMETERS)?;
        let (mut builder, mut scope) = (Problem::builder(), Scope::default());
        if let Some(name) = self.name {
            builder.name(name);
        }
        let variables = self.variables.iter().map(|variable| (true, variable));
        for (is_variable, Declaration { name, min, max, kind }) in
            variables.chain(self.parameters.iter().map(|parameter| (false, parameter)))
        {
            let symbol = match (is_variable, kind.as_deref()) {
                (true, None) => builder.variable(name, range(*min, *max)),
                (true, Some("binary")) => builder.binary(name),
                (false, None) => builder.parameter(name, range(*min, *max)),
                (false, Some("preference")) => builder.preference(name, range(*min, *max)),
                _ => return Err(format!("`{name}` has an unknown type")),
            };
            scope.declare(name, symbol);
        }
        let constraints = |texts: &[String]| -> Result<Vec<Constraint>, Fault> {
            Ok(texts
                .iter()
                .map(|text| scope.constraints(text))
                .collect::<Result<Vec<_>, _>>()?
                .concat())
        };
        for constraint in constraints(&self.parameter_set)? {
            builder.parameter_set(constraint);
        }
        for level in &self.levels {
            let sense = meaning(&SENSES, "sense", &level.sense)?;
            let (objective, subject_to) =
                (scope.expression(&level.objective)?, constraints(&level.subject_to)?);
            if self.levels.len() == 1 {
                subject_to
                    .into_iter()
                    .fold(builder.optimize(sense, objective), |builder, c| builder.subject_to(c));
            } else {
                let controls = level.controls.iter().map(|name| scope.get(name)).collect::<Result<
                    Vec<_>,
                    _,
                >>(
                )?;
                let level = mp_core::Level::new(controls, sense, objective);
                builder.level(subject_to.into_iter().fold(level, mp_core::Level::subject_to));
            }
        }
        for (name, text) in &self.objectives {
            builder.objective(name, scope.expression(text)?);
        }
        if let Some(Weighting { minimize, limits }) = self.scalarization {
            let add =
                |sum: Scalarization, limit: Limit| sum.limit(limit.of, range(limit.min, limit.max));
            builder.scalarization(limits.into_iter().fold(Scalarization::minimize(minimize), add));
        }
        builder.build().map_err(|error| error.to_string())
    }
}
