//! The ways in which a step ends without its result.

use mp_core::{Context, Error, Stop};
use rayon::prelude::*;

#[derive(Debug)]
pub(crate) enum Halt {
    /// The caller gets this error.
    Error(Error),
    /// A limit was reached.
    Stopped(Stop),
    /// The step gave up, for this reason. That says nothing of the problem.
    Unfinished(String),
    /// An exact enumeration would take too long, so another way should be tried.
    TooManyFaces,
}

pub(crate) type Step<T> = Result<T, Halt>;

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        match error {
            Error::Numerical(reason) => Self::Unfinished(reason),
            error => Self::Error(error),
        }
    }
}

pub(crate) fn unfinished<T>(reason: &str) -> Step<T> {
    Err(Halt::Unfinished(reason.into()))
}

pub(crate) fn carry_on(context: &Context<'_>) -> Step<()> {
    context.interrupted().map_or(Ok(()), |stop| Err(Halt::Stopped(stop)))
}

/// `work` on all `items` in parallel. The first halt in their order counts, whichever came first.
pub(crate) fn for_all<T: Sync, R: Send>(
    items: &[T],
    context: &Context<'_>,
    work: impl Fn(&T) -> Step<R> + Sync,
) -> Step<Vec<R>> {
    let checked = |item| carry_on(context).and_then(|()| work(item));
    items.par_iter().map(checked).collect::<Vec<_>>().into_iter().collect()
}
