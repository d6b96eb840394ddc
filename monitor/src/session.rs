//! One run, and what the page can do with it.

use super::command::Command;
use super::pace::Pace;
use super::problem::{MOST_PROBLEMS, Problem};
use super::sources::{CHECK_INTERVAL, Sources};
use super::{Reply, SharedBoard, export, refusal, tree, views};
use ecell_library::{Error, Label, Observer, Result, Simulation, Times};
use ecell_model::{Diagnostic, Diagnostics, Kind};
use ecell_plot::Caption;
use serde_json::{Value, json};
use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

const MOST_TRACES: usize = 64;
const MOST_PANELS: usize = 16;
/// How many Variables are plotted if the user names none.
const DEFAULT_TRACES: usize = 6;
/// How many of the user's changes are marked in the plots.
const MOST_CHANGES: usize = 50;
/// In model time per second.
const DEFAULT_SPEED: f64 = 10.0;
/// A slice that takes this long is broken off.
const LONGEST_SLICE: Duration = Duration::from_millis(400);

/// Loads the model from its file, adding its warnings.
pub type Loader<'a> = &'a dyn Fn(&mut Diagnostics) -> Result<Simulation>;

pub(super) struct Session<'a> {
    path: PathBuf,
    /// The SVG of a composition, as it was when it was loaded.
    diagram: Option<String>,
    loader: Loader<'a>,
    sources: Sources,
    simulation: Simulation,
    board: SharedBoard,
    /// FullPNs, which `observer` reads.
    panels: Vec<Vec<String>>,
    observer: Observer,
    /// What the page calls each of them.
    captions: Value,
    /// `None` while it is paused.
    pace: Option<Pace>,
    speed: Option<f64>,
    /// The times of the user's changes, with what each changed and what became of it.
    changes: VecDeque<(f64, String, String)>,
    file_problems: Vec<Problem>,
    run_problems: Vec<Problem>,
    /// Those of this run, without repeats.
    warnings: Vec<Diagnostic>,
    /// These count up when the entities may have changed, when the run starts anew, and when anything has changed.
    revision: u64,
    run: u64,
    version: u64,
}

/// A file that has just loaded and fails now has changed again, and will be reloaded.
fn diagram(path: &Path) -> Option<String> {
    ecell_library::read_diagram(path).ok()?.map(|diagram| diagram.svg())
}

impl<'a> Session<'a> {
    pub(super) fn new(
        path: &Path,
        loader: Loader<'a>,
        (mut simulation, warnings): (Simulation, Diagnostics),
        plotted: &[String],
        board: SharedBoard,
    ) -> Result<Self> {
        let plotted = match plotted {
            [] => {
                let names = simulation.changing_variables()?.into_iter();
                let is_time = |label: Label| label.kind == Some(Kind::Time);
                names.filter(|name| !simulation.label(name).is_ok_and(is_time)).take(DEFAULT_TRACES).collect()
            }
            names => names.to_vec(),
        };
        let sizes = plotted.iter().map(|name| simulation.value(name).map(f64::abs)).collect::<Result<Vec<_>>>()?;
        let names = |panel: Vec<usize>| panel.into_iter().map(|i| plotted[i].clone()).collect();
        let captions = Caption::of_all(&mut simulation, &plotted);
        let curves: Vec<_> = captions.iter().map(|caption| caption.unit.as_deref()).zip(sizes).collect();
        let panels: Vec<_> = ecell_plot::panels(&curves).into_iter().map(names).collect();
        let mut session = Self {
            path: path.into(),
            diagram: diagram(path),
            loader,
            sources: Sources::new(path),
            simulation,
            board,
            panels: Vec::new(),
            observer: Observer::default(),
            captions: Value::Null,
            pace: None,
            speed: Some(DEFAULT_SPEED),
            changes: VecDeque::new(),
            file_problems: Vec::new(),
            run_problems: Vec::new(),
            warnings: Vec::new(),
            revision: 0,
            run: 0,
            version: 0,
        };
        session.note_files(Problem::list(warnings))?;
        session.plot(&panels)?;
        session.publish();
        Ok(session)
    }

    /// How long [`Session::work`] has nothing to do.
    pub(super) fn idle_time(&self) -> Duration {
        self.pace.as_ref().map_or(CHECK_INTERVAL, Pace::idle_time)
    }

    /// Reloads the model if its files have changed, or advances by a slice if it is running.
    pub(super) fn work(&mut self) {
        let outcome = if self.sources.have_changed() {
            self.reload()
        } else if self.idle_time().is_zero() {
            self.advance()
        } else {
            return;
        };
        self.stop_at(outcome);
        self.publish();
    }

    pub(super) fn obey(&mut self, command: Command) -> Result<Reply> {
        let simulation = &mut self.simulation;
        let done = match command {
            Command::Entities {} => return tree::entities(simulation).map(Reply::Json),
            Command::Properties { name } => return views::properties(simulation, &name).map(Reply::Json),
            Command::Values { names } => return views::values(simulation, &names).map(Reply::Json),
            Command::Steppers {} => return views::steppers(simulation).map(Reply::Json),
            Command::Classes {} => return Ok(Reply::Json(views::classes(simulation.factory()))),
            Command::Diagram {} => return Ok(Reply::Json(json!(self.diagram))),
            Command::FullName { name } => return Ok(Reply::Json(simulation.full_name(&name)?.into())),
            Command::Save { format } => {
                let (bytes, warnings) = export::model(simulation, format)?;
                self.note_warnings(warnings);
                self.publish();
                return Ok(Reply::File(bytes));
            }
            Command::Start { duration } => self.start(duration),
            Command::Pause {} => {
                self.pace = None;
                Ok(())
            }
            Command::Step {} => self.step(),
            Command::Reset {} => {
                simulation.rewind();
                self.pace = None;
                self.begin_anew()
            }
            Command::Reload {} => self.reload(),
            Command::Speed { speed: Some(..=0.0) } => Err(refusal("the speed must be above 0")),
            Command::Speed { speed } => {
                self.speed = speed;
                Ok(())
            }
            Command::Plot { panels } => self.plot(&panels),
            Command::Set { name, value } => self.set(&name, &value),
            Command::Create { class, name, properties } => self.restructure(&name, "added", |simulation| {
                simulation.create(&class, &name)?;
                let set = |(key, value): &(_, _)| simulation.set(&format!("{name}:{key}"), views::from_json(value));
                properties.iter().try_for_each(set)
            }),
            Command::Remove { name } => self.restructure(&name, "removed", |simulation| simulation.remove(&name)),
        };
        self.publish();
        done.map(|()| Reply::Json(self.board.lock().status.clone()))
    }

    fn note_warnings(&mut self, warnings: impl IntoIterator<Item = Diagnostic>) {
        for warning in warnings {
            if self.warnings.len() < MOST_PROBLEMS && !self.warnings.contains(&warning) {
                self.warnings.push(warning);
            }
        }
    }

    fn publish(&mut self) {
        self.version += 1;
        let warnings = self.simulation.take_warnings();
        self.note_warnings(warnings);
        let status = json!({
            "title": self.path.file_name().unwrap_or_default().to_string_lossy(),
            "time": self.simulation.time(), "speed": self.speed,
            "isRunning": self.pace.is_some(), "end": self.pace.as_ref().and_then(|pace| pace.end),
            "seed": self.simulation.has_used_seed().then(|| self.simulation.seed().to_string()),
            "panels": self.panels, "captions": self.captions, "timeUnit": self.simulation.time_unit(), "changes": self.changes,
            "fileProblems": self.file_problems, "runProblems": self.run_problems,
            "runWarnings": Problem::list(self.warnings.iter().cloned()),
            "revision": format!("{}.{}", self.revision, self.simulation.generation()),
            "run": self.run, "version": self.version,
        });
        self.board.lock().status = status;
    }

    /// Pauses at a failure, which the page then shows.
    fn stop_at(&mut self, outcome: Result) {
        if let Err(error) = outcome {
            (self.pace, self.run_problems) = (None, Problem::of(error));
        }
    }

    fn start(&mut self, duration: Option<f64>) -> Result {
        let time = self.simulation.time();
        let end = duration.map(|duration| time + duration);
        if end.is_some_and(|end| !(end > time && end < 1e200)) {
            return Err(refusal("the duration must be above 0, and long enough to change the time"));
        }
        (self.pace, self.run_problems) = (Some(Pace::new(time, end)), Vec::new());
        Ok(())
    }

    fn step(&mut self) -> Result {
        (self.pace, self.run_problems) = (None, Vec::new());
        match self.simulation.step() {
            Ok(false) => return Err(refusal("no Stepper has anything left to do")),
            stepped => self.stop_at(stepped.map(drop)),
        }
        self.record_present()
    }

    fn advance(&mut self) -> Result {
        let Some(pace) = &mut self.pace else { return Ok(()) };
        let (start, deadline, mut rows) = (self.simulation.time(), Instant::now() + LONGEST_SLICE, Vec::new());
        let times = Times::list(pace.plan(start, self.speed))?;
        self.simulation.set_poll(Some(Arc::new(move |_| Instant::now() < deadline)));
        let sampled = self.simulation.sample(&mut self.observer, &times, |time, values| {
            rows.push(time);
            rows.extend_from_slice(values);
            Result::<()>::Ok(())
        });
        pace.learn(self.simulation.time() - start);
        if sampled.is_ok() && pace.is_over(self.simulation.time()) {
            self.pace = None;
        }
        let mut board = self.board.lock();
        rows.chunks(1 + self.observer.names().len()).for_each(|row| board.recording.push(row[0], &row[1..]));
        drop(board);
        match sampled {
            Ok(()) => Ok(()),
            Err(Error::Interrupted { .. }) => self.record_present(),
            Err(error) => {
                // The failure says more than a second one in reading would.
                _ = self.record_present();
                Err(error)
            }
        }
    }

    fn record_present(&mut self) -> Result {
        let (time, mut row) = (self.simulation.time(), vec![0.0; self.observer.names().len()]);
        self.simulation.observe(&mut self.observer, &mut row)?;
        let recording = &mut self.board.lock().recording;
        // What is set at the start replaces the initial values.
        if time == 0.0 {
            recording.clear();
        }
        recording.push(time, &row);
        Ok(())
    }

    fn plot(&mut self, panels: &[Vec<String>]) -> Result {
        if panels.len() > MOST_PANELS || panels.iter().map(Vec::len).sum::<usize>() > MOST_TRACES {
            return Err(refusal(format!("at most {MOST_TRACES} properties can be plotted, in {MOST_PANELS} panels")));
        }
        // One that is plotted already may belong to an entity that has been removed since.
        let mut resolve = |name: &String| match self.panels.iter().flatten().any(|known| known == name) {
            true => Ok(name.clone()),
            false => self.simulation.observer(&[name]).and_then(|_| self.simulation.full_name(name)),
        };
        let panels = panels.iter().map(|names| names.iter().map(&mut resolve).collect()).collect::<Result<_>>()?;
        self.panels = panels;
        self.watch_panels()
    }

    /// Records what the panels name, dropping from them what the model no longer has.
    fn watch_panels(&mut self) -> Result {
        let mut names = Vec::new();
        for panel in &mut self.panels {
            panel.retain(|name| self.simulation.observer(&[name]).is_ok());
            for name in panel {
                names.extend((!names.contains(name)).then(|| name.clone()));
            }
        }
        self.observer = self.simulation.observer_with_extremes(&names)?;
        self.board.lock().recording.select(&names);
        self.update_captions();
        self.record_present()
    }

    fn update_captions(&mut self) {
        let names = self.observer.names();
        let captions = Caption::of_all(&mut self.simulation, names).into_iter();
        self.captions = names.iter().zip(captions.map(|caption| json!([caption.text, caption.unit]))).collect();
    }

    fn begin_anew(&mut self) -> Result {
        (self.revision, self.run) = (self.revision + 1, self.run + 1);
        self.changes.clear();
        self.run_problems.clear();
        self.warnings.clear();
        self.board.lock().recording.clear();
        self.watch_panels()
    }

    fn set(&mut self, name: &str, value: &Value) -> Result {
        let (name, value) = (self.simulation.full_name(name)?, views::from_json(value));
        if self.simulation.is_assigned(&name)? {
            return Err(refusal("an assignment determines this Variable, so it cannot be set"));
        }
        let warning = self.simulation.setting_warning(&name)?;
        self.note_warnings(warning.map(|message| Diagnostic::warning(&Default::default(), message)));
        let result = match value.to_real() {
            Ok(number) if number.is_nan() => return Err(refusal("NaN cannot be set")),
            Ok(_) if !matches!(value, ecell_model::Polymorph::Tuple(_)) => format!("= {value}"),
            _ => "changed".into(),
        };
        // The tree and the network show these.
        self.revision += u64::from([":Name", ":Units", ":VariableReferenceList"].iter().any(|end| name.ends_with(end)));
        self.change(&name, result, |simulation| simulation.set(&name, value))
    }

    fn restructure(&mut self, name: &str, result: &str, edit: impl FnOnce(&mut Simulation) -> Result) -> Result {
        self.revision += 1;
        self.change(name, result.into(), edit)
    }

    /// A change that the model does not compile with is undone.
    fn change(&mut self, name: &str, result: String, edit: impl FnOnce(&mut Simulation) -> Result) -> Result {
        let before = self.simulation.label(name).ok();
        let done = edit(&mut self.simulation).and_then(|()| self.simulation.initialize());
        done.inspect_err(|_| self.simulation.discard_changes())?;
        if self.simulation.time() > 0.0 {
            self.changes.drain(..self.changes.len().saturating_sub(MOST_CHANGES - 1));
            let text = before.map_or_else(|| Caption::of(&mut self.simulation, name).text, |label| label.text);
            self.changes.push_back((self.simulation.time(), text, result));
        }
        self.update_captions();
        self.record_present()
    }

    /// If the files are faulty, the model that was loaded last stays.
    fn reload(&mut self) -> Result {
        let mut warnings = Diagnostics::default();
        match (self.loader)(&mut warnings).and_then(|mut loaded| loaded.initialize().map(|()| loaded)) {
            Ok(loaded) => (self.simulation, self.diagram) = (loaded, diagram(&self.path)),
            Err(error) => return self.note_files(Problem::of(error)),
        }
        self.pace = self.pace.take().map(|pace| Pace::new(self.simulation.time(), pace.end));
        self.note_files(Problem::list(warnings))?;
        self.begin_anew()
    }

    /// Takes in the outcome of loading.
    fn note_files(&mut self, mut problems: Vec<Problem>) -> Result {
        problems.iter().filter_map(|problem| problem.file.as_deref()).for_each(|file| self.sources.add(file));
        Problem::add_excerpts(&mut problems);
        self.file_problems = problems;
        self.simulation.libraries().iter().for_each(|library| self.sources.add(&library.path.to_string_lossy()));
        self.simulation.describe().map(|model| self.sources.add_files_of(&model))
    }
}
