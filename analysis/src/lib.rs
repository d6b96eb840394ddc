//! Analyses of a [`Simulation`](ecell_kernel::Simulation) of any format, on the kernel's derivatives.
//!
//! Each function has the name of its command. None changes the run that it is given. All use its poll and its number of
//! threads. Each result takes the Simulation's warnings, along with its own. After a failure they are left with the Simulation.

mod continuation;
mod control;
mod course;
mod differences;
mod error;
mod fba;
mod fit;
mod linear;
mod modes;
mod parallel;
mod reduction;
mod scan;
mod sensitivity;
mod span;
mod steady;
mod structure;
mod table;

pub use continuation::{BranchPoint, Diagram, PointKind, bifurcate};
pub use control::{Control, Scaling, mca};
pub use error::{Error, Result};
pub use fba::{FluxAnalysis, FluxBalance, FluxOptions, FluxStatus, fba};
pub use fit::{Column, Experiment, Fit, FitOptions, Optimizer, Weights, fit};
pub use scan::{Axis, Measure, ScanSummary, scan};
pub use sensitivity::{Sensitivities, sensitivity};
pub use span::Span;
pub use steady::{Eigenvalue, Stability, SteadyOptions, SteadyState, steady};
pub use structure::{Network, structure};
pub use table::Table;

#[doc(hidden)]
pub use steady::set_states;

/// For E-Cell 3's functions of bare matrices in the Python package. It may change in any release.
#[doc(hidden)]
pub mod matrices {
    pub use crate::modes::elementary_modes;
    pub use crate::reduction::Reduction;
}
