//! The options of a solve, and the steps around the method.

use std::fmt;
use std::sync::Arc;

use mp_core::{
    Backend, Cancellation, Context, Error, ParametricSolver, Problem, Progress, Result, Settings,
    Solution,
};

use crate::choice::Choice;
use crate::{Method, classify, emptiness, undefined};

/// Solves problems of every class.
#[derive(Clone)]
#[must_use]
pub struct Solver {
    choice: Choice,
    backend: Arc<dyn Backend>,
    settings: Settings,
    threads: Option<usize>,
    cancellation: Cancellation,
    observer: Option<Arc<dyn Fn(Progress) + Send + Sync>>,
}

impl Default for Solver {
    fn default() -> Self {
        Self {
            choice: Choice::default(),
            backend: Arc::new(mp_backends::Embedded),
            settings: Settings::default(),
            threads: None,
            cancellation: Cancellation::default(),
            observer: None,
        }
    }
}

impl Solver {
    /// A solver that chooses the method itself, with the embedded backend and on all cores.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the method.
    pub fn method(mut self, method: Method) -> Self {
        self.choice.method = method;
        self
    }

    /// Sets the pointwise solvers by name: `embedded`, `highs`, `ipopt`, `cbc`, or a
    /// comma-separated list.
    pub fn backend_names(self, names: &str) -> Result<Self> {
        Ok(self.backend(mp_backends::by_names(names)?))
    }

    /// Sets the pointwise solvers.
    pub fn backend(mut self, backend: Box<dyn Backend>) -> Self {
        self.backend = backend.into();
        self
    }

    /// Sets the tolerances and limits.
    pub fn settings(mut self, settings: Settings) -> Self {
        self.settings = settings;
        self
    }

    /// Sets the number of threads. Without it, a solve runs in the current rayon pool.
    pub fn threads(mut self, threads: usize) -> Result<Self> {
        /// Far above any machine's cores, and low enough to start at once.
        const MOST_THREADS: usize = 1024;
        if !(1..=MOST_THREADS).contains(&threads) {
            return Err(Error::Setting(format!(
                "the number of threads must be from 1 to {MOST_THREADS}, not {threads}"
            )));
        }
        self.threads = Some(threads);
        Ok(self)
    }

    /// Sets the bound on the value function's Hessian that [`Method::BasmLem`] assumes.
    pub fn hessian_bound(mut self, bound: f64) -> Self {
        self.choice.hessian_bound = Some(bound);
        self
    }

    /// Makes [`Method::Symbolic`] build every candidate solution of the KKT system.
    pub fn all_candidates(mut self, all: bool) -> Self {
        self.choice.all_candidates = all;
        self
    }

    /// Lets `cancellation` stop a solve, which then gives a partial solution.
    pub fn cancellation(mut self, cancellation: Cancellation) -> Self {
        self.cancellation = cancellation;
        self
    }

    /// Sends progress to `observer`, from any thread.
    pub fn observer(mut self, observer: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        self.observer = Some(Arc::new(observer));
        self
    }

    /// Solves `problem` for all values of its parameters. Pass the solution to
    /// [`index`](crate::index()) before many look-ups.
    pub fn solve(&self, problem: &Problem) -> Result<Solution> {
        self.in_context(|context| {
            let _span = tracing::info_span!("solve", method = self.choice.name()).entered();
            emptiness::require_parameter_values(problem, context)?;
            let solution = self.choice.solve(problem, context)?;
            undefined::require_defined(&solution)?;
            let class = classify::class(solution.problem());
            Ok(solution.with_class(class))
        })
    }

    /// Runs `work` on this solver's threads.
    pub(crate) fn in_context<T: Send>(
        &self,
        work: impl FnOnce(&Context<'_>) -> Result<T> + Send,
    ) -> Result<T> {
        let mut context = Context::new(&*self.backend, self.settings.clone())
            .with_cancellation(self.cancellation.clone());
        if let Some(observer) = &self.observer {
            context = context.with_observer(&**observer);
        }
        match self.threads {
            None => work(&context),
            Some(threads) => rayon::ThreadPoolBuilder::new()
                .num_threads(threads)
                .build()
                .map_err(|error| {
                    Error::Setting(format!("cannot start {threads} threads: {error}"))
                })?
                .install(|| work(&context)),
        }
    }
}

impl fmt::Debug for Solver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Solver")
            .field("method", &self.choice.method)
            .field("backend", &self.backend.name())
            .field("settings", &self.settings)
            .field("threads", &self.threads)
            .finish_non_exhaustive()
    }
}
