//! `cargo xtask stress`: seeded awkward problems of every class, against pointwise solves.

mod affine;
mod binary;
mod convex;
mod disguise;
mod grid;
mod lemke;
mod levels;
mod nonconvex;
mod objectives;
mod planted;
mod points;
mod symbolic;

use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use mp_core::{Guarantee, Problem, Settings, Solution};
use mp_solve::{Fault, Solver};
use rayon::prelude::*;

use crate::Result;
use crate::families::{Random, seeded};
use crate::table::{Table, row};

/// Random points per problem, beside each region's centre and border.
const SAMPLES: usize = 20;

#[derive(clap::Args)]
pub(crate) struct Options {
    /// The families to run (default: all)
    families: Vec<String>,
    /// Problems per family (default: each family's own number)
    #[arg(long)]
    count: Option<u64>,
    /// The seed of the first problem
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// The backend of the pointwise solves
    #[arg(long, default_value = "clarabel")]
    backend: String,
    /// Seconds after which a solve, or its verification, counts as unfinished
    #[arg(long, default_value_t = 20)]
    time_limit: u64,
    /// A folder for the models that fail
    #[arg(long, value_name = "FOLDER")]
    keep: Option<PathBuf>,
}

/// A problem, and the tolerances to solve it to.
struct Case {
    problem: Problem,
    settings: Settings,
    check: Option<Box<Check>>,
    arbiter: Option<Arbiter>,
}

/// A comparison at one point with a reference that does not round.
type Arbiter = fn(&Solution, &[f64]) -> Result<bool, String>;

/// Compares a solution with the family's own reference, at points drawn from a seed. It gives the
/// number of points compared, or what is wrong.
type Check = dyn Fn(&Solution, u64) -> Result<usize, String> + Sync;

impl Case {
    fn new(problem: Problem, settings: Settings) -> Self {
        Self { problem, settings, check: None, arbiter: None }
    }

    /// Lets exact arithmetic decide wherever a pointwise solver differs.
    fn settled_by(self, arbiter: Arbiter) -> Self {
        Self { arbiter: Some(arbiter), ..self }
    }

    /// Adds a check to the verification, for a class whose pointwise solves share code with its method.
    fn checked_by(
        self,
        check: impl Fn(&Solution, u64) -> Result<usize, String> + Sync + 'static,
    ) -> Self {
        Self { check: Some(Box::new(check)), ..self }
    }
}

/// A name, a generator, and the default number of problems.
type Family = (&'static str, fn(&mut Random) -> Result<Case>, u64);

const FAMILIES: &[Family] = &[
    ("affine", affine::case, 10_000),
    ("symbolic", symbolic::case, 1000),
    ("convex", convex::case, 600),
    ("planted", planted::case, 600),
    ("nonconvex", nonconvex::case, 400),
    ("binary", binary::case, 1000),
    ("levels", levels::case, 1000),
    ("wells", levels::wells, 200),
    ("objectives", objectives::case, 300),
];

enum Verdict {
    /// Right at this many points.
    Right(Guarantee, usize),
    /// Nothing wrong was said, but something was left unsaid or unchecked.
    Unfinished(String),
    Wrong(String),
}

fn judge(case: &Case, seed: u64, options: &Options) -> Result<Verdict> {
    let settings = case.settings.clone().with_time_limit(Duration::from_secs(options.time_limit));
    let solution = match Solver::new()
        .settings(settings.clone())
        .solve(&case.problem)
        .and_then(mp_solve::index)
    {
        Ok(solution) => solution,
        Err(error) => return Ok(Verdict::Unfinished(error.to_string())),
    };
    if solution.guarantee() == Guarantee::Estimated {
        return Ok(Verdict::Unfinished("only estimated".into()));
    }
    let checked = match case.check.as_ref().map_or(Ok(0), |check| check(&solution, seed)) {
        Ok(points) => points,
        Err(fault) => return Ok(Verdict::Wrong(fault)),
    };
    let verifier = Solver::new().backend_names(&options.backend)?.settings(settings);
    let mut report = match verifier.verify(&solution, SAMPLES, seed) {
        Ok(report) => report,
        Err(error) => return Ok(Verdict::Unfinished(error.to_string())),
    };
    if let Some(arbiter) = case.arbiter {
        let is_right = |at: &[f64]| arbiter(&solution, at) == Ok(true);
        report.differences.retain(|d| d.fault == Fault::Overlap || !is_right(&d.parameters));
    }
    Ok(match report.differences.first() {
        Some(difference) => Verdict::Wrong(difference.to_string()),
        None if !solution.is_complete() => Verdict::Unfinished("incomplete".into()),
        None if report.compared + checked == 0 => {
            Verdict::Unfinished("every pointwise solve failed".into())
        }
        None => Verdict::Right(solution.guarantee(), report.compared + checked),
    })
}

fn run_one((name, generate, _): &Family, seed: u64, options: &Options) -> Result<Verdict> {
    let case = generate(&mut seeded(seed))?;
    // A pool of its own, so that waiting for a task never starts another problem on the clock.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
    let verdict = std::thread::scope(|scope| {
        scope
            .spawn(|| {
                catch_unwind(AssertUnwindSafe(|| pool.install(|| judge(&case, seed, options))))
            })
            .join()
    });
    let verdict = verdict.flatten().unwrap_or_else(|_| Ok(Verdict::Wrong("panicked".into())))?;
    let (kind, reason) = match &verdict {
        Verdict::Right(..) => return Ok(verdict),
        Verdict::Unfinished(reason) => ("unfinished", reason),
        Verdict::Wrong(reason) => ("WRONG", reason),
    };
    eprintln!("{name} --seed {seed}: {kind}: {reason}");
    if let Some(folder) = &options.keep {
        std::fs::create_dir_all(folder)?;
        std::fs::write(folder.join(format!("{name}-{seed}.toml")), mp_io::to_toml(&case.problem))?;
    }
    Ok(verdict)
}

pub(crate) fn run(options: &Options) -> Result<()> {
    let mut table = Table::new(
        "Stress test",
        &format!(
            "Each solution is verified against pointwise solves with the backend `{}`.",
            options.backend
        ),
        &[
            "family",
            "problems",
            "exact",
            "certified",
            "unfinished",
            "wrong",
            "points compared",
            "seconds",
        ],
    );
    let mut all_wrong = 0;
    for family in crate::select(FAMILIES, |family| family.0, &options.families)? {
        let (started, count) = (Instant::now(), options.count.unwrap_or(family.2));
        let seeds = (options.seed..options.seed.saturating_add(count)).into_par_iter();
        let (mut exact, mut certified, mut unfinished, mut wrong, mut points) = (0, 0, 0, 0, 0);
        for verdict in
            seeds.map(|seed| run_one(family, seed, options)).collect::<Result<Vec<_>>>()?
        {
            match verdict {
                Verdict::Right(guarantee, compared) => {
                    *(if guarantee == Guarantee::Exact { &mut exact } else { &mut certified }) += 1;
                    points += compared;
                }
                Verdict::Unfinished(_) => unfinished += 1,
                Verdict::Wrong(_) => wrong += 1,
            }
        }
        table.push(row![
            family.0,
            count,
            exact,
            certified,
            unfinished,
            wrong,
            points,
            started.elapsed().as_secs_f64()
        ]);
        all_wrong += wrong;
    }
    writeln!(std::io::stdout(), "{table}")?;
    if all_wrong > 0 { Err(format!("{all_wrong} solutions are wrong").into()) } else { Ok(()) }
}
