//! Answers as CSV, looked up and formatted in parallel.

use std::io::Write;

use mp_core::{Evaluator, Problem, Solution, Status};
use rayon::prelude::*;

use crate::number::{push_integer, push_number};
use crate::{Error, Result, names};

/// Rows per task: enough to hide the cost of making an evaluator.
const TASK_ROWS: usize = 512;

/// The columns of `mp eval`: the parameters, `status`, `objective`, the variables, each level's
/// objective, the named objectives, and `region`. Numbers read back to the same bits.
#[derive(Clone, Debug)]
pub struct AnswerTable<'a> {
    solution: &'a Solution,
    /// The variables shown, as places among the solution's outputs.
    shown: Vec<usize>,
}

impl<'a> AnswerTable<'a> {
    /// The table with every variable that `solution` keeps.
    pub fn new(solution: &'a Solution) -> Self {
        Self { solution, shown: (0..solution.outputs().len()).collect() }
    }

    /// Shows only the variables with these names, in their order of declaration.
    pub fn keep(mut self, kept: &[impl AsRef<str>]) -> Result<Self> {
        let known = names::outputs(self.solution);
        let find = |name: &str| names::require("variable", name, &known);
        let places = kept.iter().map(|name| find(name.as_ref())).collect::<Result<Vec<_>>>()?;
        self.shown.retain(|place| places.contains(place));
        Ok(self)
    }

    fn problem(&self) -> &Problem {
        self.solution.problem()
    }

    /// Which of an evaluator's objectives have a column after the variables.
    fn further_objectives(&self) -> std::ops::Range<usize> {
        let levels = self.problem().levels().len();
        let count = if self.solution.has_whole_laws() {
            levels + self.problem().objectives().len()
        } else {
            0
        };
        usize::from(levels == 1).min(count)..count
    }

    /// Writes the header. A model's name that is also a fixed column's gets its kind in front, as
    /// in `variable.status`.
    pub fn write_header(&self, mut writer: impl Write) -> Result<()> {
        let problem = self.problem();
        let column = |kind: &str, name: &str| match name {
            "status" | "objective" | "region" => format!("{kind}.{name}"),
            _ => name.to_owned(),
        };
        let mut columns: Vec<_> =
            problem.parameters().iter().map(|p| column("parameter", p.name())).collect();
        columns.extend(["status".into(), "objective".into()]);
        let variables =
            self.shown.iter().map(|&place| &problem.variables()[self.solution.outputs()[place]]);
        columns.extend(variables.map(|variable| column("variable", variable.name())));
        columns.extend(self.further_objectives().map(
            |k| match k.checked_sub(problem.levels().len()) {
                Some(named) => column("objective", &problem.objectives()[named].0),
                None => format!("level{}.objective", k + 1),
            },
        ));
        writeln!(writer, "{},region", columns.join(",")).map_err(Error::output)
    }

    /// Writes a row for each of `points`, which stand one after another. A model without
    /// parameters has one row.
    pub fn write_rows(&self, points: &[f64], mut writer: impl Write) -> Result<()> {
        let width = self.problem().parameters().len();
        if !points.len().is_multiple_of(width) {
            return Err(Error::input(format!("each point needs {width} values")));
        }
        let count = points.len().checked_div(width).unwrap_or(1);
        let task = |task: usize| {
            let (mut text, mut evaluator) = (String::new(), self.solution.evaluator());
            let (mut x, mut objectives) = (vec![0.0; self.solution.outputs().len()], Vec::new());
            for row in (task * TASK_ROWS..count).take(TASK_ROWS) {
                let point = &points[row * width..][..width];
                self.push_row(&mut text, point, &mut evaluator, &mut x, &mut objectives);
            }
            text
        };
        let texts: Vec<_> = (0..count.div_ceil(TASK_ROWS)).into_par_iter().map(task).collect();
        texts.iter().try_for_each(|text| writer.write_all(text.as_bytes())).map_err(Error::output)
    }

    fn push_row(
        &self,
        text: &mut String,
        point: &[f64],
        evaluator: &mut Evaluator<'_>,
        x: &mut [f64],
        objectives: &mut Vec<f64>,
    ) {
        let status = evaluator.evaluate_into(point, x);
        objectives.clear();
        objectives.extend(evaluator.objectives());
        let cell = |text: &mut String, value: Option<&f64>| {
            value.into_iter().for_each(|&value| push_number(text, value + 0.0));
            text.push(',');
        };
        point.iter().for_each(|value| cell(text, Some(value)));
        // Writing to a string cannot fail.
        let _ = std::fmt::Write::write_fmt(text, format_args!("{status},"));
        cell(text, objectives.first());
        self.shown
            .iter()
            .for_each(|&place| cell(text, x.get(place).filter(|_| status == Status::Optimal)));
        self.further_objectives().for_each(|k| cell(text, objectives.get(k)));
        evaluator.region().into_iter().for_each(|index| push_integer(text, index + 1));
        text.push('\n');
    }
}
