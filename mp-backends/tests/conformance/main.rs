//! One conformance suite, run on every backend that is compiled in.

mod binary;
mod linear;
mod nonlinear;
mod selection;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use mp_backends::{Embedded, by_names};
use mp_core::{Backend, Optimum, PointResult};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use tracing::span;

/// The embedded backend, and those of `names` that this build has.
fn backends(names: &[&str]) -> Vec<Box<dyn Backend>> {
    let chosen =
        names.iter().filter(|name| is_compiled_in(name)).map(|name| by_names(name).unwrap());
    chosen.chain([Box::new(Embedded) as _]).collect()
}

fn is_compiled_in(name: &str) -> bool {
    let features = [
        ("highs", cfg!(feature = "highs")),
        ("ipopt", cfg!(feature = "ipopt")),
        ("cbc", cfg!(feature = "cbc")),
    ];
    !features.contains(&(name, false))
}

/// Runs `check` for each backend and seed, and reports the faults together. The embedded solvers
/// are quick enough for ten times as many seeds.
fn for_each_seed(
    names: &[&str],
    count: u64,
    check: impl Fn(&dyn Backend, &mut ChaCha8Rng) -> Outcome,
) {
    let mut faults = Vec::new();
    for backend in backends(names) {
        let (name, takeovers) = (backend.name(), Arc::new(Takeovers::default()));
        let _counting = tracing::subscriber::set_default(takeovers.clone());
        for seed in 0..if name == "embedded" { 10 * count } else { count } {
            let outcome = check(&*backend, &mut ChaCha8Rng::seed_from_u64(seed));
            faults.extend(outcome.err().map(|fault| format!("{name}, seed {seed}: {fault}")));
        }
        // An adapter that never works must not pass on the strength of its fallback.
        let takeovers = takeovers.0.load(Relaxed);
        faults.extend((takeovers > count / 4).then(|| format!("{name} failed {takeovers} times")));
    }
    report(&faults);
}

/// Counts the crate's events, each of which says that the embedded solver has taken over.
#[derive(Default)]
struct Takeovers(AtomicU64);

impl tracing::Subscriber for Takeovers {
    fn enabled(&self, _: &tracing::Metadata) -> bool {
        true
    }
    fn event(&self, _: &tracing::Event) {
        self.0.fetch_add(1, Relaxed);
    }
    fn new_span(&self, _: &span::Attributes) -> span::Id {
        span::Id::from_u64(1)
    }
    fn record(&self, _: &span::Id, _: &span::Record) {}
    fn record_follows_from(&self, _: &span::Id, _: &span::Id) {}
    fn enter(&self, _: &span::Id) {}
    fn exit(&self, _: &span::Id) {}
}

fn report(faults: &[String]) {
    assert!(
        faults.is_empty(),
        "{} faults:\n{}",
        faults.len(),
        faults[..faults.len().min(20)].join("\n")
    );
}

type Outcome = Result<(), String>;

fn optimum(result: PointResult) -> Result<Optimum, String> {
    match result {
        PointResult::Optimal(optimum) => Ok(optimum),
        other => Err(format!("{other:?}")),
    }
}

fn expect(result: &PointResult, expected: &PointResult) -> Outcome {
    if result == expected { Ok(()) } else { Err(format!("{result:?}, not {expected:?}")) }
}

fn small(what: &str, error: f64, tolerance: f64) -> Outcome {
    if error.abs() <= tolerance { Ok(()) } else { Err(format!("{what} is off by {error:e}")) }
}

fn dot(u: &[f64], v: &[f64]) -> f64 {
    u.iter().zip(v).map(|(a, b)| a * b).sum()
}

/// A program's first-order data at a point.
struct Conditions<'a> {
    gradient: &'a [f64],
    values: &'a [f64],
    jacobian: &'a [f64],
    equalities: &'a [bool],
    lower: &'a [f64],
    upper: &'a [f64],
}

impl Conditions<'_> {
    /// Feasibility, stationarity, complementarity and the multipliers' signs.
    fn hold(&self, at: &Optimum, tolerance: f64) -> Outcome {
        let n = at.x.len();
        for (i, (&value, &multiplier)) in self.values.iter().zip(&at.multipliers).enumerate() {
            small("a row", if self.equalities[i] { value } else { value.max(0.0) }, tolerance)?;
            small("a sign", if self.equalities[i] { 0.0 } else { multiplier.min(0.0) }, 0.0)?;
            small("complementarity", value * multiplier, tolerance * (1.0 + multiplier.abs()))?;
        }
        for (j, (&x, &multiplier)) in at.x.iter().zip(&at.bound_multipliers).enumerate() {
            small("a bound", x - x.clamp(self.lower[j], self.upper[j]), 0.0)?;
            let room = if multiplier > 0.0 { self.upper[j] - x } else { x - self.lower[j] };
            small("a bound's complementarity", room.min(1.0) * multiplier, tolerance)?;
            let pulls =
                at.multipliers.iter().enumerate().map(|(i, l)| l * self.jacobian[i * n + j]);
            let size = 1.0 + pulls.clone().map(f64::abs).sum::<f64>();
            small(
                "stationarity",
                self.gradient[j] + multiplier + pulls.sum::<f64>(),
                tolerance * size,
            )?;
        }
        let complete = at.multipliers.len() == self.values.len() && at.bound_multipliers.len() == n;
        if complete { Ok(()) } else { Err("multipliers are missing".into()) }
    }
}
