//! `mp solve`.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use mp_io::Formulas;
use mp_solve::{Error, Method, Settings, Solution, Solver, Stop};
use serde_json::json;

use crate::failure::{Exit, Failure, Outcome};

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub(crate) struct Options {
    /// The model: TOML, or matrices in JSON
    model: PathBuf,
    /// Write the solution to this file
    #[arg(short, long, value_name = "SOLUTION")]
    output: Option<PathBuf>,
    /// The method; with binaries or levels, that of each node or level
    #[arg(long, default_value = "auto")]
    #[arg(value_parser = clap::builder::PossibleValuesParser::new(Method::ALL.iter().map(|m| m.name())))]
    method: String,
    /// The pointwise solvers: embedded, clarabel, highs, ipopt, cbc, or a comma-separated list
    #[arg(long, default_value = "embedded")]
    backend: String,
    /// How much worse than the optimum an approximate objective may be
    #[arg(long, default_value = "1e-3")]
    tol: f64,
    /// How far an approximate answer may violate a constraint [default: --tol]
    #[arg(long, value_name = "TOL")]
    feas_tol: Option<f64>,
    /// Stop after this long, and keep the partial solution
    #[arg(long, value_name = "SECONDS", value_parser = crate::arguments::seconds)]
    time_limit: Option<Duration>,
    /// Stop at this many regions, and keep the partial solution
    #[arg(long, value_name = "N")]
    max_regions: Option<usize>,
    /// Keep only these variables, and merge the regions whose laws then agree
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    keep: Vec<String>,
    /// The bound on the value function's Hessian that basm-lem assumes
    #[arg(long, value_name = "M")]
    hessian_bound: Option<f64>,
    /// With the symbolic method, list every candidate solution of the KKT system
    #[arg(long)]
    all_candidates: bool,
    /// Print the summary as one JSON object
    #[arg(long)]
    json: bool,
}

impl Options {
    fn solver(&self) -> Result<Solver, Error> {
        let mut settings = Settings::default().with_tolerance(self.tol)?;
        if let Some(tolerance) = self.feas_tol {
            settings = settings.with_feasibility_tolerance(tolerance)?;
        }
        if let Some(limit) = self.time_limit {
            settings = settings.with_time_limit(limit);
        }
        if let Some(regions) = self.max_regions {
            settings = settings.with_max_regions(regions)?;
        }
        let solver = Solver::new()
            .method(self.method.parse()?)
            .backend_names(&self.backend)?
            .settings(settings)
            .all_candidates(self.all_candidates);
        Ok(self.hessian_bound.into_iter().fold(solver, Solver::hessian_bound))
    }
}

pub(crate) fn run(options: &Options) -> Outcome {
    let mut solver = options.solver()?;
    let problem = mp_io::read_model(&options.model)?;
    if let Some(output) = &options.output {
        crate::check_output(output, &options.model)?;
    }
    let kept = crate::arguments::variables(&problem, &options.keep)?;
    solver = solver.cancellation(crate::interrupt());
    let bar = std::io::stderr().is_terminal().then(progress_bar);
    if let Some(bar) = bar.clone() {
        solver = solver.observer(move |progress| {
            bar.set_length((progress.regions + progress.pending) as u64);
            bar.set_position(progress.regions as u64);
        });
    }

    let started = Instant::now();
    let solved = solver.solve(&problem);
    let seconds = started.elapsed().as_secs_f64();
    bar.inspect(ProgressBar::finish_and_clear);
    let mut solution =
        solved.map_err(|error| Failure::from(error).about(options.model.display()))?;

    for (is_given, option, method) in [
        (options.hessian_bound.is_some(), "--hessian-bound", "basm-lem"),
        (options.all_candidates, "--all-candidates", "symbolic"),
    ] {
        if is_given && options.method != method && !solution.method().contains(method) {
            crate::say(format_args!("note: {option} has no effect without --method {method}"));
        }
    }
    if !kept.is_empty() {
        solution = mp_solve::keep(solution, &kept)?;
    }
    if let Some(output) = &options.output {
        solution = mp_solve::index(solution)?;
        mp_io::save_solution(&solution, output)?;
    }
    let summary = match options.json {
        true => format!("{}\n", summary_object(&solution, seconds)),
        false => report(&solution, seconds, options.output.as_deref()),
    };
    crate::print_beside(options.output.as_deref(), summary)?;
    match solution.stop() {
        Some(stop) => crate::say(format_args!("stopped by {stop}: the solution is partial")),
        None if !solution.is_complete() => {
            crate::say("some parameter values are unresolved: the solution is partial")
        }
        None => return Ok(Exit::Done),
    }
    Ok(Exit::Partial)
}

fn progress_bar() -> ProgressBar {
    let style = ProgressStyle::with_template(
        "{spinner} {elapsed} [{bar:30}] {human_pos} regions done of {human_len} found",
    );
    let style = style.unwrap_or_else(|_| ProgressStyle::default_bar()).progress_chars("=> ");
    let bar = ProgressBar::new(0).with_style(style);
    bar.enable_steady_tick(Duration::from_millis(100));
    bar
}

fn report(solution: &Solution, seconds: f64, output: Option<&Path>) -> String {
    /// More regions, or longer formulas, would push the summary off the screen.
    const MOST_REGIONS: usize = 12;
    const MOST_BYTES: usize = 6000;
    let few = solution.regions().len() <= MOST_REGIONS;
    let formulas = few.then(|| Formulas::new(solution).multipliers(false).to_string());
    let rest = match (formulas.filter(|text| text.len() <= MOST_BYTES), output) {
        (Some(formulas), _) => formulas,
        (None, Some(output)) => format!("`mp show {}` prints the regions.\n", output.display()),
        (None, None) => "Add `-o FILE` to keep the solution.\n".into(),
    };
    format!("{}time       {seconds:.3} s\n\n{rest}", crate::show::summary(solution))
}

fn summary_object(solution: &Solution, seconds: f64) -> serde_json::Value {
    let statistics = solution.statistics().iter().map(|(name, value)| (name.clone(), json!(value)));
    json!({
        "class": solution.class(),
        "method": solution.method(),
        "guarantee": solution.guarantee().to_string(),
        "complete": solution.is_complete(),
        "regions": solution.region_count(),
        "seconds": seconds,
        "variables": solution.problem().variables().len(),
        "parameters": solution.problem().parameters().len(),
        "tol": solution.tolerances().map(|(objective, _)| objective),
        "feas_tol": solution.tolerances().map(|(_, feasibility)| feasibility),
        "stopped_by": solution.stop().map(stop_name),
        "notes": solution.notes(),
        "statistics": statistics.collect::<serde_json::Map<_, _>>(),
    })
}

/// The word that the solution file has too.
fn stop_name(stop: Stop) -> &'static str {
    match stop {
        Stop::TimeLimit => "time-limit",
        Stop::RegionLimit => "region-limit",
        Stop::SizeLimit => "size-limit",
        _ => "interrupt",
    }
}
