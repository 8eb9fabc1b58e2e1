//! Time, memory and summary statistics.

use std::time::Instant;

use mp_core::{Problem, Solution};
use mp_solve::Solver;

use crate::Result;

/// A quick piece of work is repeated until this many seconds have passed, or this many times.
const ENOUGH_SECONDS: f64 = 0.1;
const ENOUGH_RUNS: usize = 9;

pub(crate) struct Measured<T> {
    pub(crate) result: T,
    /// The median over the runs.
    pub(crate) seconds: f64,
    /// The process's peak resident memory meanwhile, where the system tells.
    pub(crate) megabytes: Option<f64>,
}

fn peak_megabytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(line.split_whitespace().next()?.parse::<f64>().ok()? * 1024.0 / 1e6)
}

/// Runs `work` on `threads` threads, several times if it is quick.
pub(crate) fn measure<T: Send>(
    threads: usize,
    mut work: impl FnMut() -> Result<T> + Send,
) -> Result<Measured<T>> {
    // This resets the peak on Linux. Where it fails, the figure is the peak so far: too large.
    let _ = std::fs::write("/proc/self/clear_refs", "5");
    rayon::ThreadPoolBuilder::new().num_threads(threads).build()?.install(|| {
        let mut times = Vec::new();
        loop {
            let started = Instant::now();
            let result = work()?;
            times.push(started.elapsed().as_secs_f64());
            if times.len() >= ENOUGH_RUNS || times.iter().sum::<f64>() >= ENOUGH_SECONDS {
                return Ok(Measured {
                    result,
                    seconds: median(&times),
                    megabytes: peak_megabytes(),
                });
            }
        }
    })
}

/// Measures a solve on one thread.
pub(crate) fn solve(solver: &Solver, problem: &Problem) -> Result<Measured<Solution>> {
    measure(1, || Ok(solver.solve(problem)?))
}

/// The seconds of a solve on one and on two threads, as medians of three turns each, and whether the
/// solutions are the same. Taking turns evens out the machine's slow spells.
pub(crate) fn on_one_and_two_threads(problem: &Problem) -> Result<([f64; 2], bool)> {
    let (mut times, mut is_same) = ([Vec::new(), Vec::new()], true);
    for _ in 0..3 {
        let on = |threads| measure(threads, || Ok(Solver::new().solve(problem)?));
        let runs = [on(1)?, on(2)?];
        times.iter_mut().zip(&runs).for_each(|(times, run)| times.push(run.seconds));
        is_same &= runs[0].result == runs[1].result;
    }
    Ok((times.map(|times| median(&times)), is_same))
}

pub(crate) fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

pub(crate) fn median(values: &[f64]) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    match sorted.len() {
        0 => f64::NAN,
        count => sorted[(count - 1) / 2].midpoint(sorted[count / 2]),
    }
}

/// The sample standard deviation.
pub(crate) fn deviation(values: &[f64]) -> f64 {
    let mean = mean(values);
    (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (values.len() as f64 - 1.0))
        .sqrt()
}

pub(crate) fn largest(values: &[f64]) -> f64 {
    values.iter().copied().fold(f64::NAN, f64::max)
}
