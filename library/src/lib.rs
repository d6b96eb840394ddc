//! The kernel, with every reader and the standard classes. The crate `ecell` re-exports all of this.
//!
//! What this documentation shows is promised. Hidden items serve the command and the Python package, and may change.

pub mod cellml;
#[doc(hidden)]
pub mod cells;
mod classes;
mod data;
#[doc(hidden)]
pub mod files;
mod format;
mod hints;
mod info;
pub mod metadata;

pub use classes::{method_class, standard_factory};
pub use data::read_experiment;
pub use ecell_analysis as analysis;
pub use ecell_kernel::{
    Amounts, Bin, Class, ClassKind, Compilation, Error, Factory, Label, LawInfo, LibraryInfo, Logger, LoggerPolicy,
    ModelInfo, Observer, Options, Poll, PropertyInfo, PropertyType, QuantityInfo, Refusal, Result, Simulation,
    Statistics, StepperStatistics, Summary, Times, Warnings,
};
#[doc(hidden)]
pub use format::{parse_description, read_description};
pub use format::{parse_model, read_model};
#[doc(hidden)]
pub use {
    classes::{built_in, data_folder, installed_folders, withhold_python},
    ecell_compose::diagram,
    ecell_kernel::cache_folder,
    files::write_atomically,
    format::{Format, read_diagram},
    info::info_text,
};

/// A model as its file describes it, the names of its parts, and diagnostics.
pub mod model {
    pub use ecell_model::plain::{Model, Object, Property, System};
    pub use ecell_model::{
        ConversionError, Diagnostic, Diagnostics, EntityKind, FullId, FullPn, IdentifierError, Kind, Location, N_A,
        Polymorph, Severity, SystemPath,
    };
}

use ecell_model::Diagnostics;
use std::path::Path;
use std::sync::Arc;

/// Loads a model of any format with the default options and the standard search for classes. Warnings go to `tracing`.
pub fn load(path: impl AsRef<Path>) -> Result<Simulation> {
    let mut warnings = Diagnostics::default();
    let loaded = load_with(path.as_ref(), Arc::new(standard_factory(&[])), Options::default(), &mut warnings);
    warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
    loaded
}

/// Loads a model of any format, or resumes a checkpoint. `options.method` may be a name that [`method_class`] takes.
pub fn load_with(
    path: &Path,
    factory: Arc<Factory>,
    options: Options,
    warnings: &mut Diagnostics,
) -> Result<Simulation> {
    if files::is_checkpoint(path) {
        let checkpoint = std::fs::read(path).map_err(files::about(path))?;
        return Simulation::resume(&checkpoint, factory, options, warnings).map_err(|error| match error {
            Error::Checkpoint(message) => Error::Checkpoint(format!("{}: {message}", path.display())),
            other => other,
        });
    }
    load_description(read_description(path, warnings)?, factory, options, warnings)
}

/// [`load_with`] for a model that has been read.
#[doc(hidden)]
pub fn load_description(
    model: ecell_model::Description,
    factory: Arc<Factory>,
    mut options: Options,
    warnings: &mut Diagnostics,
) -> Result<Simulation> {
    let classes = model.steppers.iter().map(|stepper| &*stepper.class);
    options.method = options.method.map(|method| classes::class_for(&method, classes, &factory));
    Simulation::from_description(model, factory, options, warnings)
}
