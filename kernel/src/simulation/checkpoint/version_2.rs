//! Version 2 of the checkpoint's body, in postcard's encoding. Its models have formulas and meanings, its
//! `Carry::clocks` hold every Stepper that has a state of its own, and it keeps libraries' names and properties' files.
//!
//! That encoding is positional, and users keep checkpoints, so these types must never change once they are released.
//! They use no type from elsewhere than version 1.

pub(super) use super::version_1::{Carry, Entity, Location, Value as Plain};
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
    /// Whether the user chose that stochastic Steppers convert amounts by their declared units, and whether they do.
    pub(super) amounts: Option<bool>,
    pub(super) counts_molecules: Option<bool>,
    pub(super) time: f64,
    pub(super) has_begun: bool,
    /// What the models share: the names of files and of symbols, and the texts of files.
    pub(super) texts: Vec<String>,
    /// The model as it was loaded, as the run began if that differs, and with the present values.
    pub(super) origin: Model,
    pub(super) outset: Option<Start>,
    pub(super) present: Start,
    pub(super) carry: Carry,
    pub(super) stops: Stops,
    /// The name, version and hash of each library that the model uses.
    pub(super) libraries: Vec<(String, String, String)>,
    /// The path and the content of each file that a property names.
    pub(super) files: Vec<(String, Vec<u8>)>,
    /// The build of the kernel that wrote `exact`. No other reads that, so its layout is free.
    pub(super) build: String,
    pub(super) exact: Vec<u8>,
}

/// For each fired Process, the first time and the period of each series of stop times.
pub(super) type Stops = Vec<(Entity, Vec<(f64, f64)>)>;

/// A position among the checkpoint's texts. The file of a location is one too.
pub(super) type Text = u32;

#[derive(Serialize, Deserialize)]
pub(super) struct Start {
    pub(super) model: Model,
    /// Variables whose declared value stands although they have an initial assignment.
    pub(super) overridden: Vec<Entity>,
    /// Variables whose initial assignment has been made already.
    pub(super) started: Vec<Entity>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Model {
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
    /// The properties that state its meaning in EM, apart from the three below.
    pub(super) meaning: Vec<(String, Plain)>,
    pub(super) notes: Option<Fragment>,
    pub(super) annotation: Option<Fragment>,
    pub(super) document: Option<Text>,
    pub(super) location: Location,
}

/// A text, the bytes where an element starts and ends in it, and the declarations of the prefixes that it uses.
pub(super) type Fragment = (Text, u64, u64, Text);

#[derive(Serialize, Deserialize)]
pub(super) enum Value {
    Plain(Plain),
    Formula(Vec<Node>),
    /// Each has the name of a reference, and formulas.
    Rows(Vec<(Text, Vec<Vec<Node>>)>),
}

/// Operands are positions of earlier nodes. The last node is the whole formula.
#[derive(Serialize, Deserialize)]
pub(super) enum Node {
    Number(f64),
    Time,
    Parameter(Text),
    /// The name of a reference, and 0 to 4 for its Value, MolarConc, NumberConc, Velocity or Coefficient.
    Member(Text, u8),
    /// Of the System so many levels above that of a reference, or of the Process.
    Size(Option<Text>, u32),
    /// The value and the delay.
    Delay(u64, u64),
    /// The ABI's code of an operation, and its operands.
    Apply(u32, Vec<u64>),
}
