//! One run of a compiled model: the meta-algorithm (Takahashi, Kaizu, Hu and Tomita 2004) and all that changes.
//!
//! Nothing here depends on when the run is looked at: a partition only ever asks whether its next event is due yet.

mod coupling;
mod delays;
mod dense_output;
mod diagnosis;
mod differential;
mod discrete;
mod events;
mod extrema;
mod firing;
mod history;
mod inputs;
mod queue;
mod scheduler;
mod search;
mod services;
mod signs;
mod sliding;
mod state;
mod stops;
mod switches;
mod tolerance;

pub(crate) use events::{CarriedEvent, CarriedEvents};
pub(crate) use extrema::{Probe, Probes};
pub(crate) use history::Record;
pub(crate) use scheduler::{EventKind, Partition, Scheduler, Watchdog};
pub(crate) use state::{Settings, State};
pub(crate) use stops::Series;
pub(crate) use switches::SAME_TIME;
