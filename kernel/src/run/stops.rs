//! The stop times that fired Processes ask for.

use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;

/// The times `first + n × period` in a Process's own time, or `first` alone if the period is 0.
#[derive(Clone, Copy)]
pub(crate) struct Series {
    pub(crate) first: f64,
    pub(crate) period: f64,
}

impl Series {
    /// Its first time after `now`, in the model's time. The Process's own clock shows no less there.
    fn after(self, now: f64, time_scale: f64) -> Option<f64> {
        let time = |n: f64| {
            let own = self.first + n * self.period;
            Some(own / time_scale).filter(|time| time * time_scale >= own).unwrap_or((own / time_scale).next_up())
        };
        let past = if self.period > 0.0 { ((now * time_scale - self.first) / self.period).floor() } else { 0.0 };
        [0.0, 1.0, 2.0].map(|more| time(past.max(0.0) + more)).into_iter().find(|&time| time > now)
    }
}

/// The next time, the Process and the series, with numbers as bits. Times are positive, so their bits are in order.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Stops(BTreeSet<(u64, usize, [u64; 2])>);

fn series_of(bits: [u64; 2]) -> Series {
    Series { first: f64::from_bits(bits[0]), period: f64::from_bits(bits[1]) }
}

impl Stops {
    /// Asking twice adds nothing.
    pub(crate) fn add(&mut self, process: usize, series: Series, now: f64, time_scale: f64) {
        let bits = [series.first, series.period].map(f64::to_bits);
        self.0.extend(series.after(now, time_scale).map(|time| (time.to_bits(), process, bits)));
    }

    #[inline]
    pub(super) fn next(&self) -> f64 {
        self.0.first().map_or(f64::INFINITY, |stop| f64::from_bits(stop.0))
    }

    pub(super) fn pop_due(&mut self, now: f64) -> Option<(usize, Series)> {
        (self.next() <= now).then(|| self.0.pop_first()).flatten().map(|(_, process, bits)| (process, series_of(bits)))
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (usize, Series)> {
        self.0.iter().map(|&(_, process, bits)| (process, series_of(bits)))
    }
}
