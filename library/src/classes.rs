//! Where classes come from.

use crate::Factory;
use ecell_model::plain::Model;
use std::path::PathBuf;

/// The classes that run Python code which stands in a model's file.
const PYTHON_CLASSES: [&str; 2] = ["PythonProcess", "PythonFluxProcess"];

/// Takes those classes away, for a user who has not allowed them. `permission` is how to.
pub fn withhold_python(factory: &mut Factory, permission: &str) {
    let help =
        format!("it runs the Python code in the model, which can do anything; if you trust it, pass {permission}");
    PYTHON_CLASSES.iter().for_each(|class| factory.withhold(class, &help));
}

/// Where `ecell dm install` puts libraries.
pub fn data_folder() -> Option<PathBuf> {
    let given = std::env::var_os("XDG_DATA_HOME").map(PathBuf::from).filter(|path| path.is_absolute());
    Some(given.or_else(|| Some(std::env::home_dir()?.join(".local/share")))?.join("ecell"))
}

/// One for each installed library, by name. Hidden ones are work in progress.
pub fn installed_folders() -> Vec<PathBuf> {
    let entries = data_folder().and_then(|folder| folder.read_dir().ok()).into_iter().flatten().flatten();
    let shown = entries.filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
    let mut folders: Vec<_> = shown.map(|entry| entry.path()).filter(|path| path.is_dir()).collect();
    folders.sort();
    folders
}

/// The classes in `dm_path`, then on `ECELL_DM_PATH`, then on `ECELL3_DM_PATH`, then those that `ecell dm install` has
/// installed, then the built-in ones. The first of a name wins.
pub fn standard_factory(dm_path: &[PathBuf]) -> Factory {
    let mut factory = Factory::default();
    let lists = ["ECELL_DM_PATH", "ECELL3_DM_PATH"].map(|name| std::env::var_os(name).unwrap_or_default());
    // An empty entry must not stand for the working directory, as it does in PATH.
    let paths = dm_path.iter().cloned().chain(lists.iter().flat_map(std::env::split_paths));
    let paths = paths.chain(data_folder().filter(|folder| folder.exists())).chain(installed_folders());
    paths.filter(|path| !path.as_os_str().is_empty()).for_each(|path| factory.search(&path));
    with_built_in(factory)
}

/// The built-in classes alone.
pub fn built_in() -> Factory {
    with_built_in(Factory::default())
}

fn with_built_in(mut factory: Factory) -> Factory {
    let built_in = [
        ecell_discrete::library(),
        ecell_expression::library(),
        ecell_flux::library(),
        ecell_metabolic::library(),
        ecell_ode::library(),
        ecell_stochastic::library(),
    ];
    built_in.into_iter().for_each(|library| factory.register(library));
    for class in PYTHON_CLASSES {
        factory.hint(class, "it comes with the Python package: install that, and use its `ecell` with --allow-python");
    }
    crate::hints::add_hints(&mut factory);
    factory
}

/// The class of Stepper for `ode`, `ssa`, `tau-leap`, `langevin` or `hybrid`. Any other name is a class's own.
pub fn method_class(method: &str, model: &Model, factory: &Factory) -> String {
    class_for(method, model.steppers.iter().map(|stepper| &*stepper.class), factory)
}

/// [`method_class`] for a model whose Steppers are of these classes.
pub(crate) fn class_for<'c>(method: &str, mut classes: impl Iterator<Item = &'c str>, factory: &Factory) -> String {
    let solves_residuals = |class: &str| factory.class(class).is_some_and(|class| class.solves_residuals());
    ecell_model::stepper_class(method, classes.any(solves_residuals)).into()
}
