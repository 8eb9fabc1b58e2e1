//! The user's own model files: the whole job from model to solution file, and PPOPT beside it.

use std::path::{Path, PathBuf};
use std::process::Command;

use mp_core::Problem;
use mp_solve::Solver;
use serde_json::Value;

use super::Options;
use crate::Result;
use crate::measure::{self, measure};
use crate::table::{Table, row};

fn model_files(options: &Options) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for path in &options.cases {
        if !path.is_dir() {
            files.push(path.clone());
            continue;
        }
        let entries = path.read_dir()?.map(|entry| Ok(entry?.path()));
        let mut inside = entries.collect::<Result<Vec<_>>>()?;
        inside.retain(|file| file.extension().is_some_and(|kind| kind == "toml" || kind == "json"));
        inside.sort();
        files.extend(inside);
    }
    Ok(files)
}

fn name(file: &Path) -> String {
    file.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

/// The models that `--cases` names, each with its file's name.
pub(super) fn load(options: &Options) -> Result<Vec<(String, Problem)>> {
    model_files(options)?.iter().map(|file| Ok((name(file), mp_io::read_model(file)?))).collect()
}

/// The fastest algorithm's name and seconds, from one line of JSON per algorithm.
fn time_peer(command: &str, file: &Path) -> Result<Option<(String, f64)>> {
    let mut words = command.split_whitespace();
    let program = words.next().ok_or("--ppopt is empty")?;
    let output = Command::new(program).args(words).arg(file).output();
    let output = output.map_err(|error| format!("cannot run {program}: {error}"))?;
    if !output.status.success() {
        return Err(format!("{command} failed: {}", String::from_utf8_lossy(&output.stderr)).into());
    }
    let finished = |line: &str| {
        let run: Value = serde_json::from_str(line).ok()?;
        Some((run["algorithm"].as_str()?.to_owned(), run["seconds"].as_f64()?))
    };
    let runs =
        String::from_utf8_lossy(&output.stdout).lines().filter_map(finished).collect::<Vec<_>>();
    Ok(runs.into_iter().min_by(|a, b| a.1.total_cmp(&b.1)))
}

fn against_peer(command: &str, files: &[PathBuf]) -> Result<Table> {
    let mut table = Table::new(
        "Against PPOPT",
        "Presolve and solve on one thread. PPOPT's time is that of its fastest algorithm on each model.",
        &["model", "regions", "mp (ms)", "µs per region", "PPOPT (s)", "its algorithm", "speed-up"],
    );
    let mut logarithms = Vec::new();
    for file in files {
        let ours = measure::solve(&Solver::new(), &mp_io::read_model(file)?)?;
        let (algorithm, seconds) = time_peer(command, file)?.unzip();
        let (regions, speed_up) =
            (ours.result.region_count(), seconds.map(|seconds| seconds / ours.seconds));
        logarithms.extend(speed_up.map(f64::ln));
        table.push(row![
            name(file),
            regions,
            1e3 * ours.seconds,
            1e6 * ours.seconds / regions as f64,
            seconds,
            algorithm,
            speed_up
        ]);
    }
    table.push(row!["geometric mean", "", "", "", "", "", measure::mean(&logarithms).exp()]);
    Ok(table)
}

fn whole_jobs(files: &[PathBuf]) -> Result<Table> {
    let mut table = Table::new(
        "Model files",
        "The solve at the default tolerance on one and on two threads, as medians of three runs; then, on two, the whole job of \
         reading, solving, indexing and writing the solution file.",
        &[
            "model",
            "guarantee",
            "regions",
            "1 thread (s)",
            "2 threads (s)",
            "speed-up",
            "whole job (s)",
            "peak (MB)",
            "file (MB)",
        ],
    );
    let folder = tempfile::tempdir()?;
    let output = folder.path().join("solution.json");
    for file in files {
        let job = measure(2, || {
            let solution = mp_solve::solve(&mp_io::read_model(file)?)?;
            mp_io::save_solution(&solution, &output)?;
            Ok((solution.guarantee(), solution.region_count()))
        })?;
        let ([one, two], _) = measure::on_one_and_two_threads(&mp_io::read_model(file)?)?;
        let size = output.metadata()?.len() as f64 / 1e6;
        table.push(row![
            name(file),
            job.result.0.to_string(),
            job.result.1,
            one,
            two,
            one / two,
            job.seconds,
            job.megabytes,
            size
        ]);
    }
    Ok(table)
}

pub(super) fn tables(options: &Options) -> Result<Vec<Table>> {
    let files = model_files(options)?;
    Ok(match &options.ppopt {
        _ if files.is_empty() => Vec::new(),
        Some(command) => vec![against_peer(command, &files)?],
        None => vec![whole_jobs(&files)?],
    })
}
