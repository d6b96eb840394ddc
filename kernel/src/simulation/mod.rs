//! The kernel's interface: one model and one run of it.

mod access;
mod amounts;
mod carry;
mod checkpoint;
mod columns;
mod copy;
mod describe;
mod dynamics;
mod effect;
mod ensemble;
mod fork;
mod info;
mod label;
mod logging;
mod missing;
mod observer;
mod restructure;
mod sampling;
mod start;
mod statistics;
mod stepper_states;

pub use checkpoint::cache_folder;
pub use dynamics::{Dynamics, Omissions, Quantity, ReactionInfo, Sensitivity, StateInfo, TermInfo};
pub use ensemble::Summary;
pub use info::{LawInfo, ModelInfo, QuantityInfo};
pub use label::Label;
pub use observer::Observer;
pub use sampling::Times;
pub use statistics::{Statistics, StepperStatistics};

use crate::plan::Compiled;
use crate::run::{EventKind, Partition, Scheduler, Settings, Watchdog};
use crate::structure::method::use_method;
use crate::{Error, Factory, LibraryInfo, Options, Result, Warnings};
use ecell_model::{Description, Diagnostics, plain::Model};
use start::Presets;
use std::sync::Arc;

/// Is told the time that a run has reached, about once a millisecond and on any thread, and says whether to go on.
pub type Poll = Arc<dyn Fn(f64) -> bool + Send + Sync>;

/// A model and a run of it.
///
/// Properties are named as `docs/names.md` says. Looking at a run, in any way and at any times, never changes it.
pub struct Simulation {
    factory: Arc<Factory>,
    options: Options,
    settings: Settings,
    /// The model as it was loaded, and as it is now.
    origin: Arc<Compiled>,
    compiled: Arc<Compiled>,
    /// What was set before the run began.
    presets: Presets,
    /// The model and presets that the run began with, once its structure has changed.
    outset: Option<(Arc<Compiled>, Presets)>,
    /// Changes to the structure that have not been compiled yet.
    draft: Option<Description>,
    presets_before_draft: Option<Presets>,
    /// Empty until the initial values are needed.
    partitions: Vec<Partition>,
    time: f64,
    /// Until the run has begun, a new value is an initial value.
    has_begun: bool,
    /// The first name that has been set since.
    late_setting: Option<String>,
    loggers: Vec<logging::Attached>,
    poll: Option<Poll>,
}

fn check_tolerance(name: &str, tolerance: Option<f64>) -> Result {
    match tolerance {
        Some(tolerance) if !(tolerance > 0.0 && tolerance.is_finite()) => {
            Err(Error::argument(format!("the {name} tolerance must be above 0, not {tolerance}")))
        }
        _ => Ok(()),
    }
}

/// From the operating system, since forked processes share any state of this one. Small enough to be typed again.
fn draw_seed() -> Result<u64> {
    getrandom::u64()
        .map(|bits| bits >> 24)
        .map_err(|error| Error::argument(format!("no seed can be drawn ({error}); give one")))
}

/// Warnings go to `warnings` if it compiles, and come with the errors if not.
fn compile(
    model: Description,
    factory: &Factory,
    options: &Options,
    warnings: &mut Diagnostics,
) -> Result<Arc<Compiled>> {
    let mut problems = Diagnostics::default();
    let compiled = Compiled::new(model, factory, options, &mut problems)
        .ok_or_else(|| Error::Model(std::mem::take(&mut problems)))?;
    warnings.extend(problems);
    Ok(Arc::new(compiled))
}

impl Simulation {
    /// Resolves and compiles a model. What is amiss but does not stop it is added to `warnings`.
    pub fn new(model: Model, factory: Arc<Factory>, options: Options, warnings: &mut Diagnostics) -> Result<Self> {
        Self::from_description(model.into(), factory, options, warnings)
    }

    /// [`Simulation::new`] for what a reader yields.
    #[doc(hidden)]
    pub fn from_description(
        mut model: Description,
        factory: Arc<Factory>,
        options: Options,
        warnings: &mut Diagnostics,
    ) -> Result<Self> {
        check_tolerance("relative", options.relative_tolerance)?;
        check_tolerance("absolute", options.absolute_tolerance)?;
        if let Some(class) = &options.method {
            use_method(&mut model, &factory, class)?;
        }
        let objects = || model.systems.iter().flat_map(|system| &system.processes).chain(&model.steppers);
        let notes = factory.warnings(|class| objects().any(|object| object.class == class));
        let compiled = compile(model, &factory, &options, warnings)?;
        warnings.extend(notes);
        let settings = Settings {
            seed: options.seed.map_or_else(draw_seed, Ok)?,
            is_seed_given: options.seed.is_some(),
            relative_tolerance: options.relative_tolerance,
            absolute_tolerance: options.absolute_tolerance,
            ..Settings::default()
        };
        Ok(Self::assemble(factory, options, settings, compiled))
    }

    fn assemble(factory: Arc<Factory>, options: Options, settings: Settings, compiled: Arc<Compiled>) -> Self {
        Self {
            factory,
            options,
            settings,
            origin: compiled.clone(),
            compiled,
            presets: Presets::default(),
            outset: None,
            draft: None,
            presets_before_draft: None,
            partitions: Vec::new(),
            time: 0.0,
            has_begun: false,
            late_setting: None,
            loggers: Vec::new(),
            poll: None,
        }
    }

    pub fn factory(&self) -> &Arc<Factory> {
        &self.factory
    }

    /// The classes with which further entities are made, and the model compiled after its next change.
    #[doc(hidden)]
    pub fn set_factory(&mut self, factory: Arc<Factory>) {
        self.factory = factory;
    }

    /// The libraries of the model's classes, by name. Built-in classes have none.
    pub fn libraries(&self) -> Vec<&LibraryInfo> {
        let structure = &self.compiled.structure;
        let classes =
            structure.processes.iter().map(|it| &it.class).chain(structure.steppers.iter().map(|it| &it.class));
        let libraries =
            classes.filter_map(|class| class.library()).map(|library| ((&library.name, &library.hash), library));
        libraries.collect::<std::collections::BTreeMap<_, _>>().into_values().collect()
    }

    pub fn options(&self) -> &Options {
        &self.options
    }

    /// The warnings that have been raised since the model was loaded, or since they were last taken.
    pub fn take_warnings(&self) -> Diagnostics {
        self.settings.warnings.take()
    }

    /// A handle by which the warnings can be taken while the run goes on.
    pub fn warnings(&self) -> Warnings {
        self.settings.warnings.clone()
    }

    pub fn time(&self) -> f64 {
        self.time
    }

    /// How often the structure has changed since the run began.
    #[doc(hidden)]
    pub fn generation(&self) -> u64 {
        self.settings.generation
    }

    /// The seed of this run, given or drawn.
    pub fn seed(&self) -> u64 {
        self.settings.seed
    }

    /// Whether anything so far has depended on [`Simulation::seed`].
    pub fn has_used_seed(&self) -> bool {
        self.partitions.iter().any(|partition| partition.state.has_drawn)
    }

    /// Goes back to time 0 as run number `run` of the ensemble with this seed, keeping what was set before the start.
    pub fn reseed(&mut self, seed: u64, run: u64) {
        self.rewind();
        (self.settings.seed, self.settings.is_seed_given, self.settings.run) = (seed, true, run);
    }

    pub fn set_poll(&mut self, poll: Option<Poll>) {
        self.poll = poll;
    }

    /// Goes back to time 0, keeping what was set before the run began. Loggers are removed.
    pub fn rewind(&mut self) {
        if let Some((compiled, presets)) = self.outset.take() {
            (self.compiled, self.presets) = (compiled, presets);
        }
        self.draft = self.draft.take().filter(|_| !self.has_begun);
        (self.time, self.has_begun, self.settings.generation) = (0.0, false, 0);
        self.late_setting = None;
        self.partitions.clear();
        self.loggers.clear();
    }

    /// Goes back to the model as it was loaded, with the same seed.
    pub fn reset(&mut self) {
        self.rewind();
        (self.compiled, self.presets, self.draft) = (self.origin.clone(), Presets::default(), None);
    }

    /// Compiles any changes to the structure and computes the initial values. Whatever needs them does this by itself.
    pub fn initialize(&mut self) -> Result {
        self.compile_draft()?;
        if self.partitions.is_empty() { self.start(None) } else { Ok(()) }
    }

    fn partition(&mut self, index: usize) -> Scheduler<'_> {
        self.partitions[index].activate(&self.compiled, index, &self.settings)
    }

    /// Advances to `time`. What is due at exactly that time takes place.
    pub fn run_until(&mut self, time: f64) -> Result {
        self.sample(&mut Observer::default(), &Times::list(vec![time])?, |_, _| Result::<()>::Ok(()))?;
        self.log_arrival()
    }

    /// The next iteration of any partition.
    fn next_iteration(&mut self) -> Result<Option<(usize, (f64, EventKind))>> {
        self.initialize()?;
        let mut first: Option<(usize, (f64, EventKind))> = None;
        for index in 0..self.partitions.len() {
            let next = self.partition(index).next()?;
            if next.0 < first.map_or(f64::INFINITY, |first| first.1.0) {
                first = Some((index, next));
            }
        }
        Ok(first)
    }

    /// When the next step will be and whose, if there will be one. An event or a switch has no Stepper.
    pub fn next_event(&mut self) -> Result<Option<(f64, Option<String>)>> {
        self.look()?;
        let Some((partition, (time, kind))) = self.next_iteration()? else { return Ok(None) };
        let EventKind::Step(k) = kind else { return Ok(Some((time, None))) };
        let stepper = self.compiled.partitions[partition].steppers[k].index;
        Ok(Some((time, Some(self.compiled.structure.model.steppers[stepper].id.clone()))))
    }

    /// One iteration of the meta-algorithm. False if nothing will ever happen again.
    pub fn step(&mut self) -> Result<bool> {
        self.look()?;
        self.step_within(f64::MAX).map(|work| work > 0)
    }

    /// Takes the next iteration unless it is due after `until`. Returns the work done, which is 0 only then.
    fn step_within(&mut self, until: f64) -> Result<usize> {
        let Some((partition, next)) = self.next_iteration()?.filter(|(_, next)| next.0 <= until) else { return Ok(0) };
        (self.time, self.has_begun) = (self.time.max(next.0), true);
        let work = self.partition(partition).iterate(next, next.0)?;
        self.log(partition, next.1)?;
        self.apply_edits()?;
        Ok(work)
    }

    /// Advances on this thread.
    fn advance(&mut self, until: f64, watchdog: &mut Watchdog) -> Result {
        while !self.loggers.is_empty() {
            match self.step_within(until)? {
                0 => break,
                work => watchdog.count(work, self.time)?,
            }
        }
        let mut index = 0;
        while index < self.partitions.len() {
            let advanced = self.partition(index).advance(until, watchdog);
            if advanced.is_err() || !self.partitions[index].state.edits.is_empty() {
                self.time = self.latest_time();
                self.has_begun = true;
                advanced.and_then(|()| self.apply_edits())?;
                index = 0;
            } else {
                index += 1;
            }
        }
        self.time = self.time.max(until);
        Ok(())
    }

    /// [`Simulation::advance`] for a row, which shows what is due within rounding of its time.
    fn advance_to_row(&mut self, time: f64, watchdog: &mut Watchdog) -> Result {
        self.advance(time, watchdog)?;
        while let Some(due) = (0..self.partitions.len()).find_map(|index| self.partition(index).due_just_after(time)) {
            self.advance(due, watchdog)?;
            self.time = time;
        }
        Ok(())
    }

    /// The time to go on from with a model that is compiled anew, after all that has taken place.
    fn latest_time(&self) -> f64 {
        self.partitions.iter().fold(self.time, |time, partition| time.max(partition.state.time))
    }

    /// Readies the run to be read at the present time.
    fn look(&mut self) -> Result {
        self.initialize()?;
        // An interrupted run may have left some partitions behind. Otherwise only what is due at the start is still to do.
        let until = if self.has_begun { self.time.next_down() } else { self.time };
        let (kept, time) = (std::mem::take(&mut self.loggers), self.time);
        let caught_up = self.advance(until, &mut Watchdog::new(&|_| true));
        (self.loggers, self.time) = (kept, time);
        caught_up
            .or_else(|error| if self.has_begun && matches!(error, Error::Run { .. }) { Ok(()) } else { Err(error) })
    }
}
