//! `mp eval`.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use mp_io::{AnswerTable, DecimalMark, PointReader};
use mp_solve::Solution;

use crate::failure::{Exit, Failure, Outcome};

#[derive(clap::Args)]
pub(crate) struct Options {
    /// The solution file
    solution: PathBuf,
    /// One point, such as a=1,b=2; repeat the option for more
    #[arg(long, value_name = "VALUES", conflicts_with = "points")]
    at: Vec<String>,
    /// A CSV file with a column per parameter, or - for standard input
    #[arg(long, value_name = "FILE")]
    points: Option<PathBuf>,
    /// The decimal mark of that file, where its numbers leave it open
    #[arg(long, value_name = "MARK", requires = "points")]
    decimal: Option<Mark>,
    /// Show only these variables
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    keep: Vec<String>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Mark {
    Point,
    Comma,
}

pub(crate) fn run(options: &Options) -> Outcome {
    let solution = mp_io::load_solution(&options.solution)?;
    let problem = solution.problem();
    let mut table = AnswerTable::new(&solution);
    if !options.keep.is_empty() {
        table = table.keep(&crate::arguments::variables(problem, &options.keep)?)?;
    }
    if let Some(path) = &options.points {
        return stream(&solution, &table, path, options.decimal);
    }
    if options.at.is_empty() && !problem.parameters().is_empty() {
        let example: Vec<_> =
            problem.parameters().iter().map(|p| format!("{}=…", p.name())).collect();
        return Err(Failure::usage(format!(
            "give `--at {}` or `--points FILE.csv`",
            example.join(",")
        )));
    }
    let points = options.at.iter().map(|list| crate::arguments::point(problem, "--at", list));
    let points = points.collect::<Result<Vec<_>, _>>()?.concat();
    table.write_header(io::stdout())?;
    table.write_rows(&points, io::stdout())?;
    Ok(Exit::Done)
}

fn stream(
    solution: &Solution,
    table: &AnswerTable<'_>,
    path: &Path,
    mark: Option<Mark>,
) -> Outcome {
    let (source, path): (Box<dyn Read>, _) = if path == "-" {
        (Box::new(io::stdin()), Path::new("standard input"))
    } else {
        let unreadable =
            |error| Failure::usage(format!("cannot read the file: {error}")).about(path.display());
        (Box::new(File::open(path).map_err(unreadable)?), path)
    };
    let placed = |error: mp_io::Error| error.in_file(path);
    let mut reader = PointReader::new(solution.problem(), source).map_err(placed)?;
    reader = match mark {
        Some(Mark::Point) => reader.decimal_mark(DecimalMark::Point),
        Some(Mark::Comma) => reader.decimal_mark(DecimalMark::Comma),
        None => reader,
    };
    let mut points = reader.next_batch().map_err(placed)?;
    table.write_header(io::stdout())?;
    while !points.is_empty() {
        table.write_rows(points, io::stdout())?;
        points = reader.next_batch().map_err(placed)?;
    }
    Ok(Exit::Done)
}
