//! The `mp` command: arguments in, text out.

mod arguments;
mod eval;
mod export;
mod failure;
#[cfg(feature = "plot")]
mod plot;
mod show;
mod solve;
mod trace;
mod verify;

use std::io::Write;
use std::path::Path;
use std::process::ExitCode;

use arguments::{Arguments, Command};
use clap::Parser;
use failure::{Exit, Failure, Outcome};
use mp_solve::Cancellation;

/// Room for the recursion over the deepest expression and its derivatives.
const STACK_BYTES: usize = 16 << 20;

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(arguments.threads.map_or(0, usize::from))
        .stack_size(STACK_BYTES)
        .build();
    let outcome = match pool {
        Ok(pool) => pool.install(|| run(&arguments.command)),
        Err(error) => Err(Failure::new(Exit::Failed, format!("cannot start the threads: {error}"))),
    };
    ExitCode::from(outcome.unwrap_or_else(Failure::report) as u8)
}

fn run(command: &Command) -> Outcome {
    match command {
        Command::Solve(options) => solve::run(options),
        Command::Eval(options) => eval::run(options),
        Command::Show(options) => show::run(options),
        #[cfg(feature = "plot")]
        Command::Plot(options) => plot::run(options),
        Command::Export(options) => export::run(options),
        Command::Verify(options) => verify::run(options),
        Command::Trace(options) => trace::run(options),
    }
}

/// Writes a line to standard error, where a failure has nobody left to tell.
fn say(line: impl std::fmt::Display) {
    let _ = writeln!(std::io::stderr(), "{line}");
}

/// Writes to standard output. A reader that has gone, as `head` does, changes no exit code.
fn print(text: impl std::fmt::Display) -> Result<(), Failure> {
    let mut output = std::io::BufWriter::new(std::io::stdout().lock());
    match write!(output, "{text}").and_then(|()| output.flush()) {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(Failure::new(Exit::Failed, format!("cannot write the output: {error}")))
        }
        _ => Ok(()),
    }
}

/// A switch that the first Ctrl-C throws. The second ends the process.
fn interrupt() -> Cancellation {
    /// What a shell reports for a process that Ctrl-C killed.
    const KILLED: i32 = 130;
    let cancellation = Cancellation::default();
    let switch = cancellation.clone();
    // Without a handler Ctrl-C ends the process, which is no reason not to start.
    let _ = ctrlc::set_handler(move || {
        if switch.is_cancelled() {
            std::process::exit(KILLED);
        }
        switch.cancel();
        say("\nstopping with what is done; a second Ctrl-C drops it");
    });
    cancellation
}

/// Refuses an output path that cannot work or would replace the input, before any long work.
fn check_output(output: &Path, input: &Path) -> Result<(), Failure> {
    let folder = output.parent().filter(|folder| !folder.as_os_str().is_empty());
    let fault = if output.is_dir() {
        "it is a folder"
    } else if folder.is_some_and(|folder| !folder.is_dir()) {
        "its folder does not exist"
    } else if output
        .canonicalize()
        .is_ok_and(|output| input.canonicalize().is_ok_and(|input| input == output))
    {
        "it is the input file"
    } else {
        return Ok(());
    };
    Err(Failure::usage(format!("cannot write to {}: {fault}", output.display())))
}
