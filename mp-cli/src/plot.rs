//! `mp plot`.

use std::path::PathBuf;

use mp_io::internal::parse_number;
use mp_io::{Plot, Slice};
use mp_solve::nlp::PathEvent;
use mp_solve::{Problem, Solution};

use crate::failure::{Exit, Failure, Outcome};

/// Enough points for a front to look like a line or a surface.
const FRONT_SAMPLES: usize = 8000;

#[derive(clap::Args)]
pub(crate) struct Options {
    /// The solution file
    solution: PathBuf,
    /// The picture to write: FILE.svg or FILE.png
    #[arg(short, long, value_name = "FILE", value_parser = picture)]
    output: PathBuf,
    /// Draw the regions, which is the default
    #[arg(long, group = "subject")]
    regions: bool,
    /// Draw the objective's value
    #[arg(long, group = "subject", visible_alias = "objective")]
    value: bool,
    /// Draw a variable or, over one parameter, several
    #[arg(long, group = "subject", value_name = "NAMES", value_delimiter = ',')]
    variable: Vec<String>,
    /// Draw the Pareto front of the named objectives
    #[arg(long, group = "subject", visible_alias = "front", conflicts_with = "range")]
    pareto: bool,
    /// Fix parameters, such as a=1,b=2; the first two that are left are the axes
    #[arg(long, value_name = "VALUES")]
    fix: Vec<String>,
    /// The part of an axis to show, such as a=0:5
    #[arg(long, value_name = "NAME=MIN:MAX", value_delimiter = ',', value_parser = range)]
    range: Vec<(String, f64, f64)>,
}

pub(crate) fn picture(name: &str) -> Result<PathBuf, &'static str> {
    let is_picture = [".svg", ".png"].iter().any(|ending| name.to_lowercase().ends_with(ending));
    is_picture.then(|| name.into()).ok_or("a picture's name must end in .svg or .png")
}

fn range(text: &str) -> Result<(String, f64, f64), &'static str> {
    let parts = || {
        let (name, ends) = text.split_once('=')?;
        let (min, max) = ends.split_once(':')?;
        Some((name.into(), parse_number(min)?, parse_number(max)?))
    };
    parts().ok_or("expected a name and two numbers, such as a=0:5")
}

pub(crate) fn run(options: &Options) -> Outcome {
    crate::check_output(&options.output, &options.solution)?;
    let solution = mp_io::load_solution(&options.solution)?;
    let fixed = crate::arguments::assignments(solution.problem(), "--fix", &options.fix)?;
    let mut slice = Slice::new(&solution);
    for (name, min, max) in &options.range {
        slice = slice.range(name, *min, *max)?;
        let named = mp_io::internal::parse_assignments(solution.problem(), &format!("{name}=0"))?;
        if named.iter().zip(&fixed).any(|(named, fixed)| named.and(*fixed).is_some()) {
            return Err(Failure::usage(format!("`{name}` has both a `--range` and a `--fix`")));
        }
    }
    for (parameter, value) in solution.problem().parameters().iter().zip(&fixed) {
        if let Some(value) = value {
            slice = slice.fix(parameter.name(), *value)?;
        }
    }
    let plot = if options.pareto {
        front(&solution, &fixed)?
    } else if options.value {
        Plot::objective(&slice)?
    } else if options.variable.is_empty() {
        Plot::regions(&slice)?
    } else {
        Plot::variables(&slice, &options.variable)?
    };
    plot.save(&options.output)?;
    Ok(Exit::Done)
}

fn front(solution: &Solution, fixed: &[Option<f64>]) -> Result<Plot, Failure> {
    let mut values = Vec::new();
    for (parameter, value) in solution.problem().parameters().iter().zip(fixed) {
        let (name, middle) = (parameter.name(), parameter.min().midpoint(parameter.max()));
        match (parameter.is_preference(), value) {
            (false, Some(value)) => values.push(*value),
            (true, None) => {}
            (false, None) if middle.is_finite() => values.push(middle),
            (false, None) => {
                return Err(Failure::usage(format!("a Pareto front needs `--fix {name}=…`")));
            }
            (true, Some(_)) => {
                return Err(Failure::usage(format!(
                    "a Pareto front ranges over `{name}`, so it cannot be fixed"
                )));
            }
        }
    }
    let front = mp_solve::multiobjective::pareto_front(solution, &values, FRONT_SAMPLES)?;
    Ok(Plot::front(solution.problem(), &values, front.iter().map(|point| point.objectives()))?)
}

pub(crate) fn path(problem: &Problem, path: &mp_solve::nlp::Path) -> mp_io::Result<Plot> {
    let points =
        path.points().iter().map(|point| (point.arc_length(), point.parameters(), point.x()));
    let lengths = |event: PathEvent| -> Vec<f64> {
        let points = path.points().iter().filter(|point| point.event() == Some(event));
        points.map(|point| point.arc_length()).collect()
    };
    Plot::path(problem, points, &lengths(PathEvent::ActiveSetChange), &lengths(PathEvent::Jump))
}
