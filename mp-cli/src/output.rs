//! Where results and messages go.

use std::fmt::Display;
use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::Path;

use crate::failure::{Exit, Failure};

/// Writes a line to standard error, where a failure has nobody left to tell.
pub(crate) fn say(line: impl Display) {
    let _ = writeln!(io::stderr(), "{line}");
}

/// Writes to standard output. A reader that has gone, as `head` does, changes no exit code.
pub(crate) fn print(text: impl Display) -> Result<(), Failure> {
    let mut output = BufWriter::new(io::stdout().lock());
    match write!(output, "{text}").and_then(|()| output.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Failure::new(Exit::Failed, format!("cannot write the output: {error}")))
        }
        _ => Ok(()),
    }
}

/// Refuses an output path that cannot work or would replace the input, before any long work.
pub(crate) fn check_output(output: &Path, input: &Path) -> Result<(), Failure> {
    let refusal = |exit, fault: &dyn Display| {
        Err(Failure::new(exit, format!("cannot write to {}: {fault}", output.display())))
    };
    let earlier = output.canonicalize().ok();
    let folder = output.parent().filter(|folder| !folder.as_os_str().is_empty());
    let fault = if output == "-" {
        "give the name of a file"
    } else if output.is_dir() {
        "it is a folder"
    } else if folder.is_some_and(|folder| !folder.is_dir()) {
        "its folder does not exist"
    } else if earlier.is_some() && earlier == input.canonicalize().ok() {
        "it is the input file"
    } else if output.exists() && (!output.is_file() || output.starts_with("/dev")) {
        return Ok(());
    } else {
        // The file is first written under another name, so the folder must take a new one.
        let name = format!(".mp-{}.tmp", std::process::id());
        let trial = earlier.as_deref().unwrap_or(output).with_file_name(name);
        return match File::create_new(&trial).map(drop).and_then(|()| fs::remove_file(&trial)) {
            Err(error) if error.kind() != ErrorKind::AlreadyExists => refusal(Exit::Failed, &error),
            _ => Ok(()),
        };
    };
    refusal(Exit::BadInput, &fault)
}

/// Whether `output` names the standard output, which then has no room for a summary.
fn is_standard_output(output: &Path) -> bool {
    ["/dev/stdout", "/dev/fd/1", "/proc/self/fd/1"].iter().any(|name| output == Path::new(name))
}

/// Prints the summary of a command that has written `output`, to standard error if need be.
pub(crate) fn print_beside(output: Option<&Path>, text: impl Display) -> Result<(), Failure> {
    if !output.is_some_and(is_standard_output) {
        return print(text);
    }
    say(text.to_string().trim_end());
    Ok(())
}
