//! The ecell kernel. It loads classes, compiles the laws that they state, and schedules Steppers. It knows no algorithm
//! and no file format.
//!
//! A [`Factory`] resolves the class names of a [`Description`](ecell_model::Description), and a [`Simulation`] runs it.

mod abi;
mod code;
mod compile;
mod error;
mod factory;
mod graph;
mod laws;
mod lists;
mod logger;
mod options;
mod plan;
mod random;
mod run;
mod simulation;
mod structure;
mod warnings;

pub use abi::{Class, ClassKind, LibraryInfo, PropertyInfo, PropertyType};
pub use code::Compilation;
pub use error::{Error, Result};
pub use factory::{Factory, Refusal};
pub use logger::{Bin, Logger, LoggerPolicy};
pub use options::{Amounts, Options};
pub use simulation::cache_folder;
pub use simulation::{Dynamics, Omissions, Quantity, ReactionInfo, Sensitivity, StateInfo, TermInfo};
pub use simulation::{Label, Observer, Poll, Simulation, Statistics, StepperStatistics, Summary, Times};
pub use simulation::{LawInfo, ModelInfo, QuantityInfo};
pub use structure::properties::kernel_classes;
pub use warnings::Warnings;
