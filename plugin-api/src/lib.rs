//! Write Processes and Steppers for the ecell simulator, as Dynamic Modules (DMs).
//!
//! A DM is a `cdylib` crate with a struct of properties for each class, one trait for each struct, and one export line:
//!
//! ```
//! use ecell_plugin_api::{Law, Parameter, Process, Properties, Result};
//!
//! /// Saturable conversion of S0.
//! #[derive(Properties)]
//! #[dm(process)]
//! struct SaturableProcess {
//!     /// The rate at saturation.
//!     #[property(default = 1.0, unit = "1/s")]
//!     vmax: Parameter,
//!     /// The amount that gives half of it.
//!     #[property(default = 10.0, positive)]
//!     km: Parameter,
//! }
//!
//! impl Process for SaturableProcess {
//!     fn law(&self, law: &Law) -> Result {
//!         let s = law.reference("S0")?.value();
//!         law.rate(self.vmax * s / (self.km + s));
//!         Ok(())
//!     }
//! }
//!
//! ecell_plugin_api::export_dm!();
//! ```
//!
//! The kernel compiles stated laws to native code and differentiates them. A [`Process`] that cannot state a law
//! implements `fire`. Algorithms are a [`DifferentialStepper`] or a [`DiscreteStepper`]. A panic in any of them comes
//! back as an error that names the class.
//!
//! Source that compiles against version 1 goes on doing so: traits gain only items with defaults, and a class meets a
//! new variant of [`Continuity`] or [`Interruption`] only if it asks for it. What is hidden here is not promised.

// The derive macro names this crate.
#[cfg(test)]
extern crate self as ecell_plugin_api;

#[doc(hidden)]
pub mod abi;
mod error;
mod expr;
mod glue;
mod process;
#[doc(hidden)]
pub mod product;
mod properties;
mod random;
mod reversible;
mod state;
mod stepper;

pub use abi::MAX_DEGREE;
pub use ecell_derive::Properties;
/// With the feature `numerics`.
#[cfg(feature = "numerics")]
pub use ecell_numerics as numerics;
pub use ecell_values::{ConversionError, N_A, Op, Polymorph};
pub use error::{Error, Result};
pub use expr::{Expr, IntoExpr, Shape};
pub use glue::builder::Builder;
pub use glue::export::Exported;
pub use glue::frame::{Frame, Slot};
pub use glue::law::{Event, Law, Rate, Reference, System};
pub use glue::run::{DifferentialRun, DiscreteRun, Run};
pub use glue::setup::{Function, Member, MemberReference, Reaction, Setup, SparsePattern, Variable};
pub use process::{Firing, Process, Timing};
pub use properties::{Parameter, Properties};
pub use random::Random;
pub use state::SavedState;
pub use stepper::{Assignments, Continuity, DifferentialStepper, DiscreteStepper, Interruption, Next, Step};

/// What the macros expand to. Not part of the interface.
#[doc(hidden)]
pub mod __private {
    pub use crate::glue::export::{Registration, header, library, root_module};
    pub use crate::glue::tables::{differential_stepper, discrete_stepper, process};
    pub use crate::properties::{About, Declaration, PropertyType};
    pub use crate::state::{restore, save, write_field};
    pub use abi_stable::library::{LibHeader, RootModuleResult};
    pub use inventory;
}
