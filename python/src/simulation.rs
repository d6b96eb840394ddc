//! A [`Simulation`] for Python. `ecell.Simulation` and E-Cell 3's `Simulator` are both written on it.

use crate::classes::{self, Classes};
use crate::error::{EcellError, argument, raise, take_cause};
use crate::interrupt::{self, Threads};
use crate::value::{Numbers, Value};
use crate::warnings;
use ecell::files::export::{self, Export, Target};
use ecell::model::{EntityKind, SystemPath};
use ecell::{Error, LoggerPolicy, Options, Simulation, Times};
use ecell_plot::Caption;
use pyo3::exceptions::PyMemoryError;
use pyo3::prelude::*;
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, TryLockError};

/// Start, end and number of points, or the times themselves.
#[derive(FromPyObject)]
enum Grid {
    Even((f64, f64, usize)),
    List(Vec<f64>),
}

impl Grid {
    fn times(self) -> PyResult<Times> {
        match self {
            Self::Even((start, end, points)) => Times::even(start, end, points).map_err(raise),
            Self::List(times) => Times::list(times).map_err(raise),
        }
    }
}

/// Method, relative and absolute tolerance, seed and threads.
type Settings = (Option<String>, Option<f64>, Option<f64>, Option<u64>, Option<usize>);
/// A text and a unit.
type Captioned = (String, Option<String>);
type Policy = (u64, f64, bool, u64);

fn options(settings: Settings) -> Options {
    let mut options = Options::default();
    (options.method, options.relative_tolerance, options.absolute_tolerance, options.seed, options.threads) = settings;
    options
}

fn policy((minimum_step, minimum_interval, overwrites, max_space): Policy) -> LoggerPolicy {
    LoggerPolicy { minimum_step, minimum_interval, overwrites, max_space }
}

fn room_for(shape: &[usize]) -> PyResult<Vec<f64>> {
    let (mut values, count) = (Vec::new(), shape.iter().fold(1, |count: usize, &length| count.saturating_mul(length)));
    let refuse = |_| PyMemoryError::new_err(format!("{count} values do not fit in memory; ask for fewer"));
    values.try_reserve_exact(count).map_err(refuse)?;
    Ok(values)
}

/// What it takes to advance one run.
fn threads_of_run(simulation: &mut Simulation) -> PyResult<Threads> {
    simulation.initialize().map_err(raise)?;
    let is_serial = simulation.options().threads == Some(1) || simulation.statistics().islands <= 1;
    Ok(if is_serial { Threads::One } else { Threads::Several })
}

#[pyclass(frozen, module = "ecell._native")]
pub(crate) struct Core(Mutex<Simulation>);

impl Core {
    fn new(simulation: Simulation) -> Self {
        Self(Mutex::new(simulation))
    }

    /// It never waits, since whoever has the simulation may be waiting for the GIL.
    pub(crate) fn lock(&self) -> PyResult<MutexGuard<'_, Simulation>> {
        match self.0.try_lock() {
            Ok(simulation) => Ok(simulation),
            Err(TryLockError::Poisoned(poisoned)) => Ok(poisoned.into_inner()),
            Err(TryLockError::WouldBlock) => {
                Err(EcellError::new_err("the simulation is running; give each thread its own copy()"))
            }
        }
    }

    /// Brief work, with the GIL held. It must start no thread.
    pub(crate) fn with<T>(&self, work: impl FnOnce(&mut Simulation) -> ecell::Result<T>) -> PyResult<T> {
        take_cause();
        work(&mut *self.lock()?).map_err(raise)
    }
}

#[pymethods]
impl Core {
    /// Loads a model or a checkpoint. With `text`, the path is only for messages and includes.
    #[staticmethod]
    #[pyo3(signature = (path, text, classes, settings, amounts=None))]
    fn load(
        py: Python,
        path: PathBuf,
        text: Option<&str>,
        classes: &Classes,
        settings: Settings,
        amounts: Option<&str>,
    ) -> PyResult<Self> {
        let (factory, mut options) = (classes.0.clone(), options(settings));
        options.amounts = amounts.map(str::parse).transpose().map_err(|help| argument(format!("amounts: {help}")))?;
        let loaded = warnings::checked(py, |found| {
            let Some(text) = text else { return ecell::load_with(&path, factory, options, found) };
            ecell::load_description(ecell::parse_description(text, &path, found)?, factory, options, found)
        });
        loaded.map(Self::new)
    }

    #[staticmethod]
    fn resume(py: Python, checkpoint: &[u8], classes: &Classes, threads: Option<usize>) -> PyResult<Self> {
        let options = options((None, None, None, None, threads));
        warnings::checked(py, |found| Simulation::resume(checkpoint, classes.0.clone(), options, found)).map(Self::new)
    }

    fn checkpoint(&self) -> PyResult<Vec<u8>> {
        self.with(Simulation::checkpoint)
    }

    fn copy(&self) -> PyResult<Self> {
        self.with(Simulation::try_clone).map(Self::new)
    }

    /// The model with its present values, as `em`, `eml` or `sbml`.
    fn write(&self, py: Python, format: &str) -> PyResult<String> {
        let target = match format {
            "sbml" => Target::Sbml,
            "em" => Target::Em,
            _ => Target::Eml,
        };
        let Export { text, warnings } = self.with(|simulation| export::model(simulation, target))?;
        warnings::give(py, &warnings)?;
        Ok(text)
    }

    fn set_classes(&self, classes: &Classes) -> PyResult<()> {
        self.lock().map(|mut simulation| simulation.set_factory(classes.0.clone()))
    }

    #[getter]
    fn time(&self) -> PyResult<f64> {
        Ok(self.lock()?.time())
    }

    #[getter]
    fn seed(&self) -> PyResult<u64> {
        Ok(self.lock()?.seed())
    }

    fn reseed(&self, seed: u64, run: u64) -> PyResult<()> {
        self.lock().map(|mut simulation| simulation.reseed(seed, run))
    }

    fn reset(&self) -> PyResult<()> {
        self.lock().map(|mut simulation| simulation.reset())
    }

    fn rewind(&self) -> PyResult<()> {
        self.lock().map(|mut simulation| simulation.rewind())
    }

    fn initialize(&self) -> PyResult<()> {
        self.with(Simulation::initialize)
    }

    fn use_method(&self, method: &str) -> PyResult<()> {
        self.with(|simulation| {
            let class = ecell::method_class(method, &simulation.describe()?, simulation.factory());
            simulation.use_method(&class)
        })
    }

    fn get(&self, name: &str) -> PyResult<Value> {
        self.with(|simulation| simulation.get(name)).map(Value)
    }

    fn set(&self, name: &str, value: Value) -> PyResult<()> {
        self.with(|simulation| simulation.set(name, value.0))
    }

    fn libraries(&self) -> PyResult<Vec<crate::classes::Library>> {
        Ok(self.lock()?.libraries().into_iter().map(crate::classes::library).collect())
    }

    fn expand_arrays(&self, names: Vec<String>) -> PyResult<Vec<String>> {
        self.with(|simulation| simulation.expand_arrays(&names))
    }

    fn setting_warning(&self, name: &str) -> PyResult<Option<String>> {
        self.with(|simulation| simulation.setting_warning(name))
    }

    fn is_assigned(&self, name: &str) -> PyResult<bool> {
        self.with(|simulation| simulation.is_assigned(name))
    }

    fn full_name(&self, name: &str) -> PyResult<String> {
        self.with(|simulation| simulation.full_name(name))
    }

    /// Those of the time, and of each name.
    fn captions(&self, names: Vec<String>) -> PyResult<(Captioned, Vec<Captioned>)> {
        let (simulation, plain) = (&mut *self.lock()?, |Caption { text, unit }| (text, unit));
        Ok((plain(Caption::time(simulation)), Caption::of_all(simulation, &names).into_iter().map(plain).collect()))
    }

    fn info(&self) -> PyResult<crate::info::Info> {
        self.with(Simulation::info).map(crate::info::Info::from)
    }

    fn changing_variables(&self) -> PyResult<Vec<String>> {
        self.with(Simulation::changing_variables)
    }

    fn steppers(&self) -> PyResult<Vec<String>> {
        Ok(self.lock()?.steppers())
    }

    /// The FullIDs of the entities of one kind that a System holds itself.
    fn entities(&self, kind: &str, path: &str) -> PyResult<Vec<String>> {
        let kind = match kind {
            "Variable" => EntityKind::Variable,
            "Process" => EntityKind::Process,
            "System" => EntityKind::System,
            _ => return Err(argument(format!("an entity is a Variable, a Process or a System, not `{kind}`"))),
        };
        let path: SystemPath = path.parse().map_err(argument)?;
        Ok(self.with(|simulation| simulation.entities(kind, &path))?.iter().map(ToString::to_string).collect())
    }

    fn inspect(&self, name: &str) -> PyResult<(String, Vec<classes::Property>)> {
        let (class, properties) = self.with(|simulation| simulation.inspect(name))?;
        Ok((class, properties.iter().map(classes::property).collect()))
    }

    fn create(&self, class: &str, name: &str) -> PyResult<()> {
        self.with(|simulation| simulation.create(class, name))
    }

    fn copy_entity(&self, source: &str, target: &str) -> PyResult<()> {
        self.with(|simulation| simulation.copy_entity(source, target))
    }

    fn remove(&self, name: &str) -> PyResult<()> {
        self.with(|simulation| simulation.remove(name))
    }

    fn discard_changes(&self) -> PyResult<()> {
        self.lock().map(|mut simulation| simulation.discard_changes())
    }

    fn next_event(&self) -> PyResult<Option<(f64, Option<String>)>> {
        self.with(Simulation::next_event)
    }

    fn run_until(&self, py: Python, time: f64) -> PyResult<()> {
        let simulation = &mut *self.lock()?;
        let threads = threads_of_run(simulation)?;
        interrupt::run(py, simulation, threads, |simulation, _| simulation.run_until(time))
    }

    /// Takes up to `count` steps, but none that is due after `until`. Returns how many.
    fn step(&self, py: Python, count: u64, until: Option<f64>) -> PyResult<u64> {
        interrupt::run(py, &mut *self.lock()?, Threads::One, |simulation, poll| {
            for done in 0..count {
                let is_due = match until {
                    Some(until) => simulation.next_event()?.is_some_and(|(time, _)| time <= until),
                    None => true,
                };
                if !is_due || !simulation.step()? {
                    return Ok(done);
                }
                if done % 64 == 63 && !poll(simulation.time()) {
                    return Err(Error::Interrupted { time: simulation.time() });
                }
            }
            Ok(count)
        })
    }

    /// The times at which [`Core::sample`] would read those names, which are checked.
    fn times(&self, names: Vec<String>, grid: Grid) -> PyResult<Vec<f64>> {
        self.with(|simulation| simulation.observer(&names))?;
        let times = grid.times()?;
        let mut listed = room_for(&[times.iter().len()])?;
        listed.extend(times.iter());
        Ok(listed)
    }

    /// The times, and the values row after row. With `runs`, of that many runs from time 0, one after another; then this
    /// run stays where it is. What stopped it early comes third, so that the rows so far are not lost. Last come
    /// the warnings, which are the caller's to give.
    fn sample(
        &self,
        py: Python,
        names: Vec<String>,
        grid: Grid,
        runs: Option<usize>,
    ) -> PyResult<(Numbers, Numbers, Option<PyErr>, Vec<String>)> {
        let (times, mut observer) = (grid.times()?, self.with(|simulation| simulation.observer(&names))?);
        let mut values = room_for(&[runs.unwrap_or(1), times.iter().len(), names.len()])?;
        let mut reached = room_for(&[times.iter().len()])?;
        let simulation = &mut *self.lock()?;
        let threads = if runs.is_none() { threads_of_run(simulation)? } else { Threads::Several };
        let outcome = interrupt::run_quietly(py, simulation, threads, |simulation, _| match runs {
            None => simulation.sample(&mut observer, &times, |time, row| {
                reached.push(time);
                values.extend_from_slice(row);
                Ok(())
            }),
            Some(runs) => {
                reached.extend(times.iter());
                simulation.ensemble(&observer, &times, runs as u64, |_, run| {
                    values.extend_from_slice(run);
                    Ok(())
                })
            }
        });
        Ok((Numbers(reached), Numbers(values), outcome.err(), warnings::messages(&simulation.take_warnings())))
    }

    fn create_logger(&self, name: &str, wanted: Policy) -> PyResult<()> {
        self.with(|simulation| simulation.create_logger(name, policy(wanted)))
    }

    fn remove_logger(&self, name: &str) -> PyResult<()> {
        self.with(|simulation| simulation.remove_logger(name))
    }

    fn loggers(&self) -> PyResult<Vec<String>> {
        Ok(self.lock()?.loggers().map(Into::into).collect())
    }

    fn logger_policy(&self, name: &str) -> PyResult<Policy> {
        let LoggerPolicy { minimum_step, minimum_interval, overwrites, max_space } =
            self.with(|simulation| Ok(simulation.logger(name)?.policy()))?;
        Ok((minimum_step, minimum_interval, overwrites, max_space))
    }

    fn set_logger_policy(&self, name: &str, wanted: Policy) -> PyResult<()> {
        self.with(|simulation| simulation.logger(name)?.set_policy(policy(wanted)))
    }

    /// The number of points, and the times of the first and the last.
    fn logger_extent(&self, name: &str) -> PyResult<(u64, f64, f64)> {
        self.with(|simulation| {
            let logger = simulation.logger(name)?;
            let (start, end) = logger.span()?.unwrap_or_default();
            Ok((logger.len(), start, end))
        })
    }

    /// Rows of time and value; with `interval`, also of mean, minimum and maximum.
    fn logger_data(&self, name: &str, start: f64, end: f64, interval: Option<f64>) -> PyResult<Numbers> {
        self.with(|simulation| {
            let logger = simulation.logger(name)?;
            let Some(interval) = interval else { return Ok(Numbers(logger.data(start, end)?.into_flattened())) };
            let bins = logger.bins(start, end, interval)?;
            Ok(Numbers(bins.iter().flat_map(|bin| [bin.time, bin.value, bin.mean, bin.min, bin.max]).collect()))
        })
    }
}
