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

/// The classes in `dm_path`, then on `ECELL_DM_PATH`, then on `ECELL3_DM_PATH`, then the built-in ones. The first of
/// a name wins.
pub fn standard_factory(dm_path: &[PathBuf]) -> Factory {
    let mut factory = Factory::default();
    let lists = ["ECELL_DM_PATH", "ECELL3_DM_PATH"].map(|name| std::env::var_os(name).unwrap_or_default());
    // An empty entry must not stand for the working directory, as it does in PATH.
    let paths = dm_path.iter().cloned().chain(lists.iter().flat_map(std::env::split_paths));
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
