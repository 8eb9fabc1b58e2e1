//! `mp export`.

use std::path::PathBuf;

use mp_io::{Export, Language, Precision};

use crate::failure::{Exit, Failure, Outcome};

#[derive(clap::Args)]
pub(crate) struct Options {
    /// The solution file
    solution: PathBuf,
    /// The language [default: from the ending of the output]
    #[arg(long, ignore_case = true)]
    lang: Option<Lang>,
    /// The file to write
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// The prefix of the function `NAME_evaluate`
    #[arg(long, default_value = "mp")]
    name: String,
    /// The floating-point type
    #[arg(long, default_value = "double")]
    precision: Width,
    /// Keep only these variables, and merge the regions whose laws then agree
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    keep: Vec<String>,
    /// The work on the search tree, from 0.01 to 100: more lowers the worst case and takes more memory
    #[arg(long, default_value = "1", allow_negative_numbers = true)]
    effort: f64,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Lang {
    C,
    Rust,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Width {
    #[value(alias = "f64")]
    Double,
    #[value(alias = "f32", alias = "float")]
    Single,
}

pub(crate) fn run(options: &Options) -> Outcome {
    let language =
        match (options.lang, options.output.extension().and_then(|ending| ending.to_str())) {
            (Some(Lang::C), _) | (None, Some("c" | "h")) => Language::C,
            (Some(Lang::Rust), _) | (None, Some("rs")) => Language::Rust,
            (None, _) => return Err(Failure::usage("give `--lang c` or `--lang rust`")),
        };
    let precision = match options.precision {
        Width::Double => Precision::Double,
        Width::Single => Precision::Single,
    };
    crate::check_output(&options.output, &options.solution)?;
    let mut solution = mp_io::load_solution(&options.solution)?;
    if !options.keep.is_empty() {
        let kept = crate::arguments::variables(solution.problem(), &options.keep)?;
        solution = mp_solve::keep(solution, &kept)?;
    }
    solution = mp_solve::index_with_effort(solution, options.effort)?;
    let code =
        Export::new(&solution, language).name(&options.name)?.precision(precision).generate()?;
    code.save(&options.output)?;

    let summary = format!(
        "function    {}_evaluate\n\
         regions     {}\n\
         memory      {} bytes of constants, {} bytes of arrays on the stack\n\
         operations  {} in the worst case ({} on a plane of the search tree)\n",
        options.name,
        solution.region_count(),
        code.constant_bytes(),
        code.stack_bytes(),
        code.operations(),
        code.operations_on_borders(),
    );
    crate::print_beside(Some(&options.output), summary)?;
    if !solution.is_complete() {
        crate::say(
            "note: the solution is partial, so some parameter values give the status unresolved",
        );
    }
    Ok(Exit::Done)
}
