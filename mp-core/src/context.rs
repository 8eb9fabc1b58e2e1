//! What a method needs beside the problem: settings, a backend, limits and someone to report to.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use crate::{Backend, Problem, Result, Settings, Solution};

/// A method that solves a problem for all values of its parameters.
pub trait ParametricSolver: Sync {
    /// The name that `mp solve --method` takes.
    fn name(&self) -> &str;

    /// Solves `problem`. A problem that does not fit the method gets
    /// [`Error::Unsupported`](crate::Error::Unsupported) with the reason. A limit gives a partial
    /// solution, not an error.
    fn solve(&self, problem: &Problem, context: &Context<'_>) -> Result<Solution>;
}

/// Why a solve ended early.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stop {
    /// The time limit passed.
    TimeLimit,
    /// The region limit was reached.
    RegionLimit,
    /// Going on would have taken more memory than the method allows itself.
    SizeLimit,
    /// The solve was cancelled.
    Cancelled,
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::TimeLimit => "the time limit",
            Self::RegionLimit => "the region limit",
            Self::SizeLimit => "the size limit",
            Self::Cancelled => "an interrupt",
        })
    }
}

/// A switch that stops a solve from another thread or a signal handler. Clones share the switch.
#[derive(Clone, Debug, Default)]
pub struct Cancellation(Arc<AtomicBool>);

impl Cancellation {
    /// Asks the solve to stop and keep what it has.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether [`cancel`](Self::cancel) has been called.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// How far a solve has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The regions finished.
    pub regions: usize,
    /// The candidates, cells or nodes that wait. This may still grow.
    pub pending: usize,
}

/// The surroundings of one solve.
#[derive(Clone)]
pub struct Context<'a> {
    backend: &'a dyn Backend,
    settings: Settings,
    deadline: Option<Instant>,
    cancellation: Cancellation,
    observer: Option<&'a (dyn Fn(Progress) + Sync)>,
}

impl<'a> Context<'a> {
    /// A context whose time limit counts from now.
    pub fn new(backend: &'a dyn Backend, settings: Settings) -> Self {
        let deadline = settings.time_limit().and_then(|limit| Instant::now().checked_add(limit));
        Self { backend, settings, deadline, cancellation: Cancellation::default(), observer: None }
    }

    /// Lets `cancellation` stop the solve.
    pub fn with_cancellation(mut self, cancellation: Cancellation) -> Self {
        self.cancellation = cancellation;
        self
    }

    /// Sends progress to `observer`, from any thread.
    pub fn with_observer(mut self, observer: &'a (dyn Fn(Progress) + Sync)) -> Self {
        self.observer = Some(observer);
        self
    }

    /// The context for a solve within this one: other settings, the same deadline and
    /// cancellation, and no observer.
    pub fn nested(&self, settings: Settings) -> Self {
        Self { settings, observer: None, ..self.clone() }
    }

    /// The pointwise solvers.
    pub fn backend(&self) -> &'a dyn Backend {
        self.backend
    }

    /// The settings.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// Whether the solve was cancelled or is out of time.
    pub fn interrupted(&self) -> Option<Stop> {
        if self.cancellation.is_cancelled() {
            return Some(Stop::Cancelled);
        }
        self.deadline.filter(|&deadline| Instant::now() >= deadline).map(|_| Stop::TimeLimit)
    }

    /// Reports progress, and says whether to stop. The region limit stops only a solve that has
    /// work pending.
    pub fn checkpoint(&self, regions: usize, pending: usize) -> Option<Stop> {
        if let Some(observer) = self.observer {
            observer(Progress { regions, pending });
        }
        let full = self.settings.max_regions().is_some_and(|limit| regions >= limit);
        self.interrupted().or((full && pending > 0).then_some(Stop::RegionLimit))
    }
}

impl fmt::Debug for Context<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Context");
        fields
            .field("backend", &self.backend.name())
            .field("settings", &self.settings)
            .finish_non_exhaustive()
    }
}
