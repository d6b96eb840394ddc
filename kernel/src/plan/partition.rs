//! Partitions: groups of Steppers that share no changing Variable with any other group.
//!
//! Nothing that one partition does can be seen from another, so each has a scheduler and a memory of its own, and they
//! may advance on separate threads with the same result.

use super::events::{Conditions, EventPlan, Switch, Timer};
use super::stepper::{FiredProcess, StepperPlan};
use crate::abi::Instance;
use crate::code::Routine;
use crate::graph::Slot;
use crate::lists::{Lists, sorted_set};

/// The partition of each. What nothing changes is in the first.
pub(crate) struct Partitioning {
    pub(crate) steppers: Vec<u8>,
    pub(crate) variables: Vec<u8>,
    pub(crate) processes: Vec<u8>,
}

#[derive(Default)]
pub(crate) struct PartitionPlan {
    /// In the order in which they go when due at once.
    pub(crate) steppers: Vec<StepperPlan>,
    /// Their instances, initialised, to be cloned for each run.
    pub(crate) prototypes: Vec<Instance>,
    /// In order of Process.
    pub(crate) fired: Vec<FiredProcess>,
    /// By slot: the differential Steppers that move it, with its position among their states.
    pub(crate) writers: Lists<(u32, u32)>,
    /// By slot: the Steppers that must hear when it jumps.
    pub(crate) readers: Lists<u32>,
    pub(crate) timers: Vec<Timer>,
    /// The smooth functions of time in the rates.
    pub(crate) inputs: Conditions,
    pub(crate) inputs_read_variables: bool,
    /// The switches on the state, and their live values.
    pub(crate) switches: Vec<Switch>,
    pub(crate) conditions: Conditions,
    pub(crate) events: Vec<EventPlan>,
    pub(crate) triggers: Routine,
    /// What switches, inputs and triggers read, and the moving Variables among that; ascending.
    pub(crate) watched: Vec<Slot>,
    pub(crate) watched_moving: Vec<Slot>,
    /// The moving Variables that any part of an event reads.
    pub(crate) event_moving: Vec<Slot>,
    /// The Variables whose past is read, and the times that are looked up.
    pub(crate) recorded: Vec<Slot>,
    pub(crate) lookups: Conditions,
    pub(crate) lookup_moving: Vec<Slot>,
}

impl PartitionPlan {
    pub(crate) fn fired_position(&self, process: usize) -> Option<usize> {
        self.fired.binary_search_by_key(&process, |fired| fired.process).ok()
    }

    pub(crate) fn is_watched(&self, slot: Slot) -> bool {
        self.watched.binary_search(&slot).is_ok()
    }

    pub(crate) fn moving(&self, slots: impl IntoIterator<Item = Slot>) -> Vec<Slot> {
        sorted_set(slots.into_iter().filter(|&slot| !self.writers[slot].is_empty()))
    }
}
