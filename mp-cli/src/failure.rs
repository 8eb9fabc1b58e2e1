//! Exit codes, and the errors that lead to them.

use std::io::ErrorKind;

#[derive(Clone, Copy)]
pub(crate) enum Exit {
    Done = 0,
    Failed = 1,
    BadInput = 2,
    Partial = 3,
}

pub(crate) type Outcome = Result<Exit, Failure>;

pub(crate) struct Failure {
    exit: Exit,
    message: String,
}

impl Failure {
    pub(crate) fn new(exit: Exit, message: impl ToString) -> Self {
        Self { exit, message: message.to_string() }
    }

    pub(crate) fn usage(message: impl ToString) -> Self {
        Self::new(Exit::BadInput, message)
    }

    /// Puts the file or the option at fault in front of the message.
    pub(crate) fn about(self, place: impl std::fmt::Display) -> Self {
        Self { message: format!("{place}: {}", self.message), ..self }
    }

    pub(crate) fn report(self) -> Exit {
        if !matches!(self.exit, Exit::Done) {
            crate::say(format_args!("error: {}", self.message));
        }
        self.exit
    }
}

impl From<mp_solve::Error> for Failure {
    fn from(error: mp_solve::Error) -> Self {
        use mp_solve::Error::{Model, Setting, Unsupported};
        match error {
            Model(_) | Unsupported(_) | Setting(_) => Self::usage(error),
            _ => Self::new(Exit::Failed, error),
        }
    }
}

impl From<mp_io::Error> for Failure {
    fn from(error: mp_io::Error) -> Self {
        match error.write_failure().map(std::io::Error::kind) {
            // The reader has all that it wants, as `head` does.
            Some(ErrorKind::BrokenPipe) => Self::new(Exit::Done, error),
            Some(_) => Self::new(Exit::Failed, error),
            None => Self::usage(error),
        }
    }
}
