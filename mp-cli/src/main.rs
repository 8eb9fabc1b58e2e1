//! The `mp` command: arguments in, text out.

mod arguments;
mod eval;
mod export;
mod failure;
mod output;
#[cfg(feature = "plot")]
mod plot;
mod show;
mod solve;
mod trace;
mod verify;

use std::process::ExitCode;

use arguments::{Arguments, Command};
use clap::Parser;
use failure::{Exit, Failure, Outcome};
use mp_solve::Cancellation;
use output::{check_output, print, print_beside, say};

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
