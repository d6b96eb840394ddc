//! Advancing through a list of times, with independent partitions on separate threads.

use super::columns::Columns;
use super::{Observer, Simulation};
use crate::plan::Compiled;
use crate::run::{Partition, SAME_TIME, Settings, Watchdog};
use crate::{Error, Result};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// Partitions work through at most this many values between meetings.
const VALUES_PER_ROUND: usize = 1 << 16;
const ROWS_PER_ROUND: usize = 256;
/// Threads are started only for a round that has taken this long on one, so that they never cost much.
const SERIAL_TIME: Duration = Duration::from_millis(4);

/// Times to sample at, ascending.
#[derive(Clone, Debug)]
pub struct Times(Kind);

#[derive(Clone, Debug)]
enum Kind {
    Even { start: f64, end: f64, points: usize },
    List(Vec<f64>),
}

impl Times {
    /// `points` even times from `start` to `end`, both included. One point is `end`.
    pub fn even(start: f64, end: f64, points: usize) -> Result<Self> {
        Self::list(vec![start, end])?;
        if points == 0 {
            return Err(Error::argument("there must be at least one point"));
        }
        Ok(Self(Kind::Even { start, end, points }))
    }

    pub fn list(times: Vec<f64>) -> Result<Self> {
        if times.iter().all(|time| (0.0..=f64::MAX).contains(time)) && times.is_sorted() {
            return Ok(Self(Kind::List(times)));
        }
        Err(Error::argument("times must be finite, 0 or more, and in ascending order"))
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = f64> + Clone {
        let count = match &self.0 {
            Kind::Even { points, .. } => *points,
            Kind::List(times) => times.len(),
        };
        (0..count).map(|i| match self.0 {
            Kind::List(ref times) => times[i],
            Kind::Even { end, points, .. } if i + 1 == points => end,
            Kind::Even { start, .. } if i == 0 => start,
            Kind::Even { start, end, points } => {
                tidy(start + (end - start) * i as f64 / (points - 1) as f64).clamp(start, end)
            }
        })
    }
}

/// The short decimal that `time` was meant to be, if it is within rounding of one: an event at 0.3 must not miss the
/// row at 0.29999999999999993.
fn tidy(time: f64) -> f64 {
    let digits = 11.0 - time.log10().floor();
    if !(0.0..=22.0).contains(&digits) {
        return time;
    }
    let scale = 10f64.powi(digits as i32);
    let short = (time * scale).round() / scale;
    if (short - time).abs() <= 4.0 * f64::EPSILON * time { short } else { time }
}

/// One partition's share of a round.
struct Job<'a> {
    partition: &'a mut Partition,
    index: usize,
    columns: &'a Columns,
    /// Its own columns of the rows that are done.
    values: Vec<f64>,
    rows: usize,
    failure: Option<Error>,
}

impl Job<'_> {
    fn work(&mut self, model: (&Compiled, &Settings), times: &[f64], proceed: &dyn Fn(f64) -> bool) {
        let (mut watchdog, mut scratch) = (Watchdog::new(proceed), Vec::new());
        let mut sample = |time: f64| {
            let mut scheduler = self.partition.activate(model.0, self.index, model.1);
            scheduler.advance(time, &mut watchdog)?;
            while let Some(due) = scheduler.due_just_after(time) {
                scheduler.advance(due, &mut watchdog)?;
            }
            self.columns
                .read((self.partition, self.index), model, time, &mut scratch, |_, value| self.values.push(value))
        };
        self.failure = times[self.rows..].iter().try_for_each(|&time| sample(time).map(|()| self.rows += 1)).err();
    }
}

impl Simulation {
    /// Advances through `times`, and passes each with the observer's values to `row`.
    pub fn sample<E: From<Error>>(
        &mut self,
        observer: &mut Observer,
        times: &Times,
        mut row: impl FnMut(f64, &[f64]) -> Result<(), E>,
    ) -> Result<(), E> {
        self.initialize()?;
        let _span = tracing::info_span!("run", from = self.time).entered();
        if let Some(first) = times.iter().next().filter(|&first| first + SAME_TIME * first < self.time) {
            return Err(
                Error::argument(format!("the run is at time {}, and cannot go back to {first}", self.time)).into()
            );
        }
        let (poll, mut values) = (self.poll.clone(), vec![0.0; observer.names().len()]);
        let proceed = |time: f64| poll.as_ref().is_none_or(|poll| poll(time));
        self.has_begun |= times.iter().any(|time| time > 0.0);
        if self.partitions.len() > 1 && self.loggers.is_empty() {
            let (mut times, mut round) = (times.iter().peekable(), Vec::new());
            while times.peek().is_some() {
                round.clear();
                round.extend(times.by_ref().take((VALUES_PER_ROUND / values.len().max(1)).clamp(1, ROWS_PER_ROUND)));
                self.sample_round(observer, &round, &proceed, &mut values, &mut row)?;
            }
            return Ok(());
        }
        let mut watchdog = Watchdog::new(&proceed);
        for time in times.iter() {
            self.advance_to_row(time, &mut watchdog)?;
            self.read_row(observer, &mut values)?;
            row(time, &values)?;
            watchdog.count(16 + 8 * values.len(), time)?;
        }
        Ok(())
    }

    fn sample_round<E: From<Error>>(
        &mut self,
        observer: &mut Observer,
        times: &[f64],
        proceed: &(dyn Fn(f64) -> bool + Sync),
        values: &mut [f64],
        row: &mut impl FnMut(f64, &[f64]) -> Result<(), E>,
    ) -> Result<(), E> {
        let (columns, may_use_threads) = (self.columns(observer)?, self.options.threads != Some(1));
        let (options, model) = (&self.options, (&*self.compiled, &self.settings));
        let job = |(index, (partition, columns))| Job {
            partition,
            index,
            columns,
            values: Vec::new(),
            rows: 0,
            failure: None,
        };
        let mut jobs: Vec<_> = self.partitions.iter_mut().zip(columns.iter()).enumerate().map(job).collect();
        let (began, is_stopped) = (Instant::now(), AtomicBool::new(false));
        let is_wanted = |time| !is_stopped.fetch_or(!proceed(time), Relaxed) && !is_stopped.load(Relaxed);
        let is_unfinished =
            |job: &&mut Job| job.rows < times.len() && matches!(job.failure, None | Some(Error::Interrupted { .. }));
        // Row by row at first, so that no partition is far ahead if the run is stopped.
        for rows in 1..=times.len() {
            let is_in_time = |time| is_wanted(time) && (!may_use_threads || began.elapsed() < SERIAL_TIME);
            jobs.iter_mut()
                .filter(|job| job.failure.is_none())
                .for_each(|job| job.work(model, &times[..rows], &is_in_time));
            if jobs.iter().any(|job| job.failure.is_some()) || !is_in_time(times[rows - 1]) {
                break;
            }
        }
        let has_failed = jobs.iter().any(|job| !matches!(job.failure, None | Some(Error::Interrupted { .. })));
        let times = if has_failed { &times[..jobs.iter().map(|job| job.rows).min().unwrap_or(0)] } else { times };
        if !has_failed && !is_stopped.load(Relaxed) && jobs.iter().any(|job| job.rows < times.len()) {
            let threads = options.thread_count().min(jobs.len());
            let waiting = Mutex::new(jobs.iter_mut().filter(is_unfinished));
            let work = || {
                while let Some(job) = waiting.lock().map_or(None, |mut waiting| waiting.next()) {
                    job.work(model, times, &is_wanted);
                }
            };
            std::thread::scope(|scope| {
                (1..threads).for_each(|_| _ = scope.spawn(work));
                work();
            });
        }
        let done = jobs.iter().map(|job| job.rows).min().unwrap_or(0);
        let reached = jobs.iter().fold(self.time, |time, job| time.max(job.partition.state.time));
        self.time = if done == times.len() && !has_failed {
            times[done - 1]
        } else {
            reached.max(done.checked_sub(1).map_or(0.0, |last| times[last]))
        };
        for (i, &time) in times[..done].iter().enumerate() {
            for Job { columns, values: own, .. } in &jobs {
                columns
                    .sources
                    .iter()
                    .zip(&own[i * columns.sources.len()..])
                    .for_each(|((column, _), &value)| values[*column] = value);
            }
            row(time, values)?;
        }
        let order = |error: &Error| if let Error::Run { time, .. } = error { *time } else { f64::INFINITY };
        match jobs.into_iter().filter_map(|job| job.failure).min_by(|a, b| order(a).total_cmp(&order(b))) {
            None if done == times.len() => Ok(()),
            None | Some(Error::Interrupted { .. }) => Err(Error::Interrupted { time: self.time }.into()),
            Some(error) => Err(error.into()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn even_times_are_the_decimals_that_they_look_like() {
        let times: Vec<_> = Times::even(0.0, 0.7, 8).unwrap().iter().collect();
        assert_eq!(times, [0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]);
        assert_eq!(Times::even(0.0, 1.0, 4).unwrap().iter().nth(1), Some(1.0 / 3.0));
        assert!(Times::even(0.0, 0.0, 3).unwrap().iter().eq([0.0; 3]));
    }
}
