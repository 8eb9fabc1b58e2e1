//! `mp trace`.

use std::path::PathBuf;
use std::time::Duration;

use mp_solve::nlp::{Path, PathEnd, PathEvent};
use mp_solve::{Context, Number, Problem, Settings};

use crate::failure::{Exit, Failure, Outcome};

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub(crate) struct Options {
    /// The model, whose `parameter_set` defines a curve
    model: PathBuf,
    /// The point of the curve to start from, such as a=0,b=0
    #[arg(long, value_name = "VALUES")]
    from: String,
    /// The longest step, in arc length
    #[arg(long, value_name = "S")]
    step: f64,
    /// The pointwise solvers
    #[arg(long, default_value = "embedded")]
    backend: String,
    /// Stop after this long, and keep the path so far
    #[arg(long, value_name = "SECONDS", value_parser = crate::arguments::seconds)]
    time_limit: Option<Duration>,
    /// Also draw the path, as SVG or PNG
    #[cfg(feature = "plot")]
    #[arg(long, value_name = "FILE", value_parser = crate::plot::picture)]
    plot: Option<PathBuf>,
}

pub(crate) fn run(options: &Options) -> Outcome {
    let backend = mp_solve::backends::by_names(&options.backend)?;
    let problem = mp_io::read_model(&options.model)?;
    #[cfg(feature = "plot")]
    options.plot.iter().try_for_each(|output| crate::check_output(output, &options.model))?;
    let from = crate::arguments::point(&problem, "--from", &options.from)?;
    let settings =
        options.time_limit.into_iter().fold(Settings::default(), Settings::with_time_limit);
    let context = Context::new(&*backend, settings).with_cancellation(crate::interrupt());
    let path = mp_solve::nlp::trace(&problem, &from, options.step, &context)?;

    crate::print(table(&problem, &path))?;
    #[cfg(feature = "plot")]
    if let Some(output) = options.plot.as_ref().filter(|_| !path.points().is_empty()) {
        crate::plot::path(&problem, &path)?.save(output)?;
    }
    for point in path.points() {
        if let Some(event @ (PathEvent::Fold | PathEvent::Jump)) = point.event() {
            crate::say(format_args!("note: a {event} at arc length {:.6}", point.arc_length()));
        }
    }
    match path.end() {
        PathEnd::Boundary | PathEnd::Closed => Ok(Exit::Done),
        end @ PathEnd::Stopped(_) => {
            crate::say(format_args!("the path is partial: {end}"));
            Ok(Exit::Partial)
        }
        end => Err(Failure::new(Exit::Failed, end)),
    }
}

fn table(problem: &Problem, path: &Path) -> String {
    let column = |kind: &str, name: &str| match name {
        "status" | "objective" | "arc_length" | "event" => format!("{kind}.{name},"),
        _ => format!("{name},"),
    };
    let numbers = |values: &[f64]| {
        values.iter().map(|&value| format!("{},", Number::from(value))).collect::<String>()
    };
    let mut text: String =
        problem.parameters().iter().map(|p| column("parameter", p.name())).collect();
    text += "status,objective,";
    text.extend(problem.variables().iter().map(|variable| column("variable", variable.name())));
    text += "arc_length,event\n";
    for point in path.points() {
        text += &format!(
            "{}optimal,{}{}{}{}\n",
            numbers(point.parameters()),
            numbers(&[point.objective()]),
            numbers(point.x()),
            numbers(&[point.arc_length()]),
            point.event().map_or(String::new(), |event| event.to_string()),
        );
    }
    text
}
