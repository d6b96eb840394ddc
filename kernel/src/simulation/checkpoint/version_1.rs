//! Version 1 of the checkpoint's body, in postcard's encoding.
//!
//! That encoding is positional, and users keep checkpoints, so these types must never change. They use no type from
//! elsewhere. Anything more is a version 2, with a conversion from this one.

use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub(super) struct Checkpoint {
    pub(super) seed: u64,
    pub(super) is_seed_given: bool,
    /// The run's number in an ensemble.
    pub(super) run: u64,
    /// How often the Steppers have started afresh.
    pub(super) generation: u64,
    pub(super) relative_tolerance: Option<f64>,
    pub(super) absolute_tolerance: Option<f64>,
    pub(super) time: f64,
    pub(super) has_begun: bool,
    /// The model as it was loaded, as the run began if that differs, and with the present values.
    pub(super) origin: Model,
    pub(super) outset: Option<Start>,
    pub(super) present: Start,
    pub(super) carry: Carry,
    /// The build of the kernel that wrote `exact`, which is an `exact_1::Exact`.
    pub(super) build: String,
    pub(super) exact: Vec<u8>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Start {
    pub(super) model: Model,
    /// Variables whose declared value stands although they have an initial assignment.
    pub(super) overridden: Vec<Entity>,
    /// Variables whose initial assignment has been made already.
    pub(super) started: Vec<Entity>,
}

/// The path of its System, and its ID.
pub(super) type Entity = (String, String);

#[derive(Serialize, Deserialize)]
pub(super) struct Model {
    pub(super) files: Vec<String>,
    pub(super) steppers: Vec<Object>,
    pub(super) systems: Vec<System>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct System {
    /// Its ID is its path.
    pub(super) own: Object,
    pub(super) variables: Vec<Object>,
    pub(super) processes: Vec<Object>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Object {
    pub(super) class: String,
    pub(super) id: String,
    pub(super) properties: Vec<(String, Value, Location)>,
    pub(super) location: Location,
}

/// A position among the model's files, and a line.
pub(super) type Location = (Option<u32>, u32);

#[derive(Serialize, Deserialize)]
pub(super) enum Value {
    None,
    Real(f64),
    Integer(i64),
    String(String),
    Tuple(Vec<Value>),
}

/// What the run has besides its values.
#[derive(Serialize, Deserialize)]
pub(super) struct Carry {
    pub(super) events: Vec<Event>,
    pub(super) records: Vec<Record>,
    pub(super) clocks: Vec<Clock>,
    /// What the fired Processes have saved.
    pub(super) states: Vec<(Entity, Vec<u8>)>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Event {
    /// The FullID of its Process, and its position among the events of that.
    pub(super) process: String,
    pub(super) position: u32,
    /// Its trigger's last value.
    pub(super) trigger: bool,
    /// When its executions are due, with the values that were computed at triggering.
    pub(super) pending: Vec<(f64, Vec<f64>)>,
}

/// The past of a Variable that a delay reads.
#[derive(Serialize, Deserialize)]
pub(super) struct Record {
    pub(super) variable: Entity,
    /// The Value before the first piece.
    pub(super) initial: f64,
    /// How far back a fired Process asked to see.
    pub(super) span: f64,
    /// Polynomials: a start, an end, and the forward differences at evenly spaced times from one to the other.
    pub(super) pieces: Vec<(f64, f64, Vec<f64>)>,
}

/// What a Stepper that keeps its own time has saved.
#[derive(Serialize, Deserialize)]
pub(super) struct Clock {
    pub(super) stepper: String,
    pub(super) class: String,
    pub(super) step_interval: f64,
    pub(super) state: Vec<u8>,
}
