//! The warnings that a run raises.

use ecell_model::{Diagnostic, Diagnostics, Location};
use rustc_hash::FxHashSet;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// No more than this many wait to be taken, since each run of an ensemble may raise its own.
const MAX_WAITING: usize = 100;

/// The warnings of one [`Simulation`](crate::Simulation), its ensembles' included. Copies of this handle share them, so
/// another thread or a poll can take them while the run goes on.
#[derive(Clone, Debug, Default)]
pub struct Warnings(Arc<Shared>);

#[derive(Debug, Default)]
struct Shared {
    waiting: Mutex<Waiting>,
    topics: Mutex<FxHashSet<Topic>>,
    listener: OnceLock<fn()>,
}

/// What is warned of only once, however many runs meet it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Topic {
    NegativeSpecies,
    /// With the Process.
    TrueAtStart(usize),
}

#[derive(Debug, Default)]
struct Waiting {
    warnings: Vec<Diagnostic>,
    left_out: u64,
}

impl Warnings {
    /// Those raised since they were last taken, without repeats.
    ///
    /// Each is also a `tracing` event with the target `ecell::warning`, which a program that prints these leaves out.
    pub fn take(&self) -> Diagnostics {
        let Waiting { warnings, left_out } =
            std::mem::take(&mut *self.0.waiting.lock().unwrap_or_else(PoisonError::into_inner));
        let rest = || Diagnostic::warning(&Location::default(), format!("{left_out} further warnings are not shown"));
        let mut all = Diagnostics::default();
        all.extend(warnings.into_iter().chain((left_out > 0).then(rest)));
        all
    }

    /// Also for analyses, whose warnings wait with those of their runs.
    #[cold]
    #[doc(hidden)]
    pub fn raise(&self, problem: Diagnostic) {
        let warning = problem.into_warning();
        tracing::warn!(target: "ecell::warning", "{warning}");
        let mut waiting = self.0.waiting.lock().unwrap_or_else(PoisonError::into_inner);
        match waiting.warnings.len() {
            _ if waiting.warnings.contains(&warning) => {}
            ..MAX_WAITING => waiting.warnings.push(warning),
            _ => waiting.left_out += 1,
        }
        drop(waiting);
        self.0.listener.get().inspect(|listener| listener());
    }

    pub(crate) fn raise_once(&self, topic: Topic, problem: impl FnOnce() -> Diagnostic) {
        if self.0.topics.lock().unwrap_or_else(PoisonError::into_inner).insert(topic) {
            self.raise(problem());
        }
    }

    /// Has `listener` called after each warning, on the thread that raised it. Only the first listener counts.
    #[doc(hidden)]
    pub fn listen(&self, listener: fn()) {
        _ = self.0.listener.set(listener);
    }
}
