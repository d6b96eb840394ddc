//! `ecell run`.

use super::model::{ModelArguments, Solver, time};
use super::paths::{check_files, check_plot_name, is_standard_output, place};
use super::progress::Progress;
use super::table::{Table, is_ecd};
use super::{Extend, Failure, Outcome, report};
use crate::files::is_checkpoint;
use crate::{Caption, Error, Observer, Plot, Simulation, Times};
use clap::Args;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

/// The most numbers in a table, some 200 GB of CSV.
const MAX_VALUES: f64 = 1e10;
/// The most that are held in memory: those of an ECD file, or of one run of an ensemble.
const MAX_HELD_VALUES: f64 = 1e8;
/// A plot of an ensemble shows its first runs.
const PLOTTED_RUNS: u64 = 20;

#[derive(Args)]
pub(super) struct Run {
    #[command(flatten)]
    model: ModelArguments,
    /// The time to run to
    #[arg(short = 't', long, value_name = "END", value_parser = time)]
    end: f64,
    /// The time of the first row [default: 0, or the checkpoint's]
    #[arg(long, value_name = "T", value_parser = time)]
    start: Option<f64>,
    /// The number of rows, at even times
    #[arg(long, value_name = "N", default_value_t = 101, value_parser = clap::value_parser!(u32).range(1..))]
    points: u32,
    /// A column: S, [S], component.variable or a FullPN [default: every variable that can change]
    #[arg(long = "log", value_name = "NAME")]
    names: Vec<String>,
    #[command(flatten)]
    solver: Solver,
    /// The number of runs, each with random streams of its own
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u64).range(1..))]
    runs: u64,
    /// Print the mean and standard deviation over the runs
    #[arg(long)]
    summary: bool,
    /// Write the table to a file: ECD if its name ends in .ecd, else CSV
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Draw the time course as .svg or .png
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Save the run when it ends or is interrupted; `ecell run FILE` goes on from there
    #[arg(long, value_name = "FILE", conflicts_with_all = ["runs", "summary"])]
    checkpoint: Option<PathBuf>,
    /// Report times and work counts
    #[arg(long)]
    stats: bool,
}

/// Where rows go.
struct Outputs {
    table: Table,
    plot: Option<Plot>,
}

impl Run {
    pub(super) fn execute(self, extend: Extend) -> Outcome {
        self.check_files()?;
        let is_printed = self.output.as_deref().is_none_or(is_standard_output);
        let _reserved = is_printed.then(super::output::reserve);
        let began = Instant::now();
        let mut simulation = self.model.load(self.solver.options(), extend)?;
        let times = self.times(&simulation)?;
        let names = if self.names.is_empty() {
            simulation.changing_variables()?
        } else {
            simulation.expand_arrays(&self.names)?
        };
        let mut observer = simulation.observer(&names)?;
        let header = self.header(&names);
        self.check_size(header.len())?;
        if self.checkpoint.is_some() {
            simulation.check_checkpoint()?;
        }
        simulation.initialize()?;
        let load_time = began.elapsed();
        let progress = Progress::begin();
        let title = self.model.path.file_name().unwrap_or_default().to_string_lossy();
        let mut outputs = Outputs {
            table: Table::create(self.output.as_deref(), &header)?,
            plot: self.plot.as_ref().map(|_| Plot::new(&title, "time", &names)),
        };
        if let Some(plot) = &mut outputs.plot {
            plot.use_captions(Caption::time(&simulation), Caption::of_all(&mut simulation, &names));
        }

        // Said at once if it is known to matter, in case the run is killed.
        let mut is_seed_due = true;
        let mut report_seed = |simulation: &Simulation| {
            if simulation.has_used_seed() && std::mem::take(&mut is_seed_due) {
                report::seed(simulation);
            }
        };
        // A differential Stepper asks for its seed at its first step, whose failure the run reports.
        let _ = simulation.next_event();
        report_seed(&simulation);
        let outcome = match self.is_ensemble() {
            true => self.ensemble(&mut simulation, &observer, &times, &mut outputs, progress),
            false => self.single(&mut simulation, &mut observer, &times, &mut outputs, progress),
        };
        progress.end();
        report_seed(&simulation);
        if self.stats {
            self.report_statistics(&mut simulation, load_time, began.elapsed() - load_time);
        }
        // It shares the compiled model, which is slow to free and goes with the process anyway. In a static it is no leak.
        static KEPT: OnceLock<Observer> = OnceLock::new();
        KEPT.get_or_init(|| observer);
        self.conclude(&mut simulation, outputs, outcome)
    }

    fn is_ensemble(&self) -> bool {
        self.runs > 1 || self.summary
    }

    /// No output may be the model, or another output. A checkpoint may replace the one that the run came from.
    fn check_files(&self) -> Outcome {
        check_plot_name(self.plot.as_deref())?;
        let is_resumed = is_checkpoint(&self.model.path);
        if is_resumed && self.is_ensemble() {
            return Err(Failure::Usage("a checkpoint is one run, so it takes no --runs or --summary".into()));
        }
        let is_replaced =
            is_resumed && self.checkpoint.as_ref().is_some_and(|path| place(path) == place(&self.model.path));
        let input = (!is_replaced).then_some(&self.model.path);
        let others: Vec<_> = self.plot.iter().chain(&self.checkpoint).collect();
        check_files(input.as_slice(), self.output.as_ref(), &others)
    }

    fn check_size(&self, columns: usize) -> Outcome {
        let of_run = f64::from(self.points) * columns as f64;
        let of_table = if self.summary { of_run } else { of_run * self.runs as f64 };
        let (what, values, most) = if self.is_ensemble() && of_run > MAX_HELD_VALUES {
            ("a run of an ensemble", of_run, MAX_HELD_VALUES)
        } else if self.output.as_deref().is_some_and(is_ecd) {
            ("an ECD file", of_table, MAX_HELD_VALUES)
        } else {
            ("a table", of_table, MAX_VALUES)
        };
        if values <= most {
            return Ok(());
        }
        Err(Failure::Usage(format!(
            "{what} may have {most:e} numbers, and this would have {values:.1e}; use fewer --points, --runs or names"
        )))
    }

    fn times(&self, simulation: &Simulation) -> Outcome<Times> {
        let (now, start) = (simulation.time(), self.start.unwrap_or(simulation.time()));
        if start < now || self.end < now {
            return Err(Failure::Usage(format!("the checkpoint is at time {now}, and cannot go back")));
        }
        Times::even(start, self.end, self.points as usize)
            .map_err(|_| Failure::Usage(format!("--start {start} is after the end, {}", self.end)))
    }

    fn header(&self, names: &[String]) -> Vec<String> {
        let columns = |name: &String| {
            if self.summary { vec![format!("mean({name})"), format!("sd({name})")] } else { vec![name.clone()] }
        };
        let leading = (self.runs > 1 && !self.summary).then_some("run").into_iter().chain(["time"]);
        leading.map(String::from).chain(names.iter().flat_map(columns)).collect()
    }

    fn single(
        &self,
        simulation: &mut Simulation,
        observer: &mut Observer,
        times: &Times,
        outputs: &mut Outputs,
        progress: Progress,
    ) -> crate::Result {
        let (start, end) = (simulation.time(), self.end);
        simulation.set_poll(Some(Arc::new(move |time| {
            progress.show((time - start) / (end - start));
            !progress.is_interrupted()
        })));
        simulation.sample(observer, times, |time, values| {
            if let Some(plot) = &mut outputs.plot {
                plot.add_row(time, values);
            }
            Ok(outputs.table.add_row([time].into_iter().chain(values.iter().copied()))?)
        })
    }

    fn ensemble(
        &self,
        simulation: &mut Simulation,
        observer: &Observer,
        times: &Times,
        outputs: &mut Outputs,
        progress: Progress,
    ) -> crate::Result {
        let (width, Outputs { table, plot }) = (observer.names().len(), outputs);
        simulation.set_poll(Some(Arc::new(move |_| !progress.is_interrupted())));
        let show = |done: u64| progress.show(done as f64 / self.runs as f64);
        if self.summary {
            let summary = simulation.summary(observer, times, self.runs, show)?;
            for (row, time) in times.iter().enumerate() {
                let (means, deviations) =
                    (&summary.means[row * width..][..width], &summary.deviations[row * width..][..width]);
                if let Some(plot) = plot {
                    plot.add_row(time, means);
                }
                table.add_row(
                    [time]
                        .into_iter()
                        .chain(means.iter().zip(deviations).flat_map(|(&mean, &deviation)| [mean, deviation])),
                )?;
            }
            return Ok(());
        }
        simulation.ensemble(observer, times, self.runs, |run, values| {
            let mut plot = plot.as_mut().filter(|_| run < PLOTTED_RUNS);
            for (row, time) in times.iter().enumerate() {
                let values = &values[row * width..][..width];
                if let Some(plot) = &mut plot {
                    plot.add_row(time, values);
                }
                table.add_row([(run + 1) as f64, time].into_iter().chain(values.iter().copied()))?;
            }
            if let Some(plot) = plot {
                plot.lift_pen();
            }
            show(run + 1);
            Ok(())
        })
    }

    /// Keeps what there is, whatever the outcome.
    fn conclude(
        &self,
        simulation: &mut Simulation,
        Outputs { table, plot }: Outputs,
        outcome: crate::Result,
    ) -> Outcome {
        let mut save = || {
            let Some(path) = &self.checkpoint else { return Outcome::Ok(()) };
            Ok(crate::write_atomically(path, &simulation.checkpoint()?)?)
        };
        let draw = |path: &PathBuf| plot.iter().try_for_each(|plot| plot.save(path));
        match outcome {
            Ok(()) => {
                table.finish()?;
                save()?;
                Ok(self.plot.iter().try_for_each(draw)?)
            }
            Err(Error::Io(error)) => Err(error.into()),
            Err(error) => {
                let kept = table.finish_partial();
                report::say(&error);
                if let Some(path) = kept? {
                    report::say(format_args!("the rows so far are in {}", path.display()));
                }
                if matches!(error, Error::Interrupted { .. }) {
                    save()?;
                }
                self.plot.iter().filter(|path| !path.exists()).try_for_each(draw)?;
                Err(Failure::Reported)
            }
        }
    }

    fn report_statistics(&self, simulation: &mut Simulation, load_time: Duration, run_time: Duration) {
        let statistics = simulation.statistics();
        let [load, compile, run] =
            [load_time, statistics.compile_time, run_time.saturating_sub(statistics.compile_time)]
                .map(|time| time.as_secs_f64() * 1e3);
        report::say(format_args!("load {load:.3} ms, compile {compile:.3} ms, run {run:.3} ms"));
        simulation.libraries().iter().for_each(|library| report::say(format_args!("library {library}")));
        for stepper in statistics.steppers.iter().filter(|_| !self.is_ensemble()) {
            let own: String = stepper.work.iter().map(|(name, count)| format!(", {name} {count}")).collect();
            let crate::StepperStatistics { id, class, steps, evaluations, jacobians, .. } = stepper;
            report::say(format_args!(
                "{id} ({class}): steps {steps}, evaluations {evaluations}, Jacobians {jacobians}{own}"
            ));
        }
    }
}
