//! What the tests of ecell as a whole share.

mod random;

pub use random::{Random, for_seeds};

use ecell::model::Diagnostics;
use ecell::{Factory, Options, Simulation, Times};
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::sync::{Arc, LazyLock};

static FACTORY: LazyLock<Arc<Factory>> = LazyLock::new(|| Arc::new(ecell::standard_factory(&[])));

/// The standard classes.
pub fn factory() -> Arc<Factory> {
    FACTORY.clone()
}

/// EM text for a root System with this body on one Stepper, `main`, of this class and with these properties.
pub fn model(class: &str, properties: &str, body: &str) -> String {
    format!("Stepper {class}( main ) {{ {properties} }}\nSystem System( / ) {{\nStepperID main;\n{body}\n}}\n")
}

/// EM text for a Variable.
pub fn variable(id: &str, value: f64) -> String {
    format!("Variable Variable( {id} ) {{ Value {value:?}; }}\n")
}

/// EM text for a Process. `references` are Variables of its own System, each with its coefficient and under its own ID.
pub fn process(class: &str, id: &str, properties: &str, references: &[(&str, f64)]) -> String {
    let items: String = references.iter().map(|(id, coefficient)| format!(" [ {id} :.:{id} {coefficient} ]")).collect();
    format!("Process {class}( {id} ) {{ {properties} VariableReferenceList{items}; }}\n")
}

/// EM text for an ExpressionFluxProcess.
pub fn flux(id: &str, expression: &str, references: &[(&str, f64)]) -> String {
    process("ExpressionFluxProcess", id, &format!("Expression \"{expression}\";"), references)
}

/// The default options with the seed 1, as `change` leaves them.
pub fn options(change: impl FnOnce(&mut Options)) -> Options {
    let mut options = Options::default();
    options.seed = Some(1);
    change(&mut options);
    options
}

/// Loads the text of a model in any format. The method may be one of the command line's.
pub fn try_load(text: &str, factory: Arc<Factory>, mut options: Options) -> ecell::Result<Simulation> {
    let mut warnings = Diagnostics::default();
    let model = ecell::parse_model(text, Path::new("test.em"), &mut warnings)?;
    options.method = options.method.map(|method| ecell::method_class(&method, &model, &factory));
    Simulation::new(model, factory, options, &mut warnings)
}

pub fn load_with(text: &str, options: Options) -> Simulation {
    try_load(text, factory(), options).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

pub fn load(text: &str) -> Simulation {
    load_with(text, options(|_| ()))
}

/// Runs on from the present time, and gives a row of the time and the values at each of `points` even times.
pub fn trajectory(simulation: &mut Simulation, names: &[&str], end: f64, points: usize) -> Vec<Vec<f64>> {
    let (mut observer, mut rows) = (simulation.observer(names).unwrap(), Vec::new());
    let times = Times::even(simulation.time(), end, points).unwrap();
    let keep = |time, values: &[f64]| {
        rows.push([&[time], values].concat());
        ecell::Result::<()>::Ok(())
    };
    simulation.sample(&mut observer, &times, keep).unwrap_or_else(|error| panic!("{error}"));
    rows
}

/// Runs on to `time`, and gives one value there.
pub fn value_at(simulation: &mut Simulation, name: &str, time: f64) -> f64 {
    simulation.run_until(time).and_then(|()| simulation.value(name)).unwrap_or_else(|error| panic!("{error}"))
}

/// Asserts that `got` is within `tolerance` of `wanted`, relative to it where that is above 1.
#[track_caller]
pub fn assert_close(got: f64, wanted: f64, tolerance: f64) {
    assert!((got - wanted).abs() <= tolerance * wanted.abs().max(1.0), "got {got}, wanted {wanted} within {tolerance}");
}

/// A path in the project.
pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

/// A file that cargo has built with these tests' profile. The command and the DMs are built on first use.
pub fn built(name: &str) -> PathBuf {
    static FOLDER: LazyLock<PathBuf> = LazyLock::new(|| {
        let folder = std::env::current_exe().unwrap().ancestors().nth(2).unwrap().to_owned();
        let profile = folder.file_name().unwrap().to_str().unwrap().replace("debug", "dev");
        let mut cargo = Command::new(env!("CARGO"));
        cargo.current_dir(project("")).args(["build", "--quiet", "--workspace", "--profile", &profile]);
        cargo.args(["--exclude", "ecell-python"]);
        // What cargo sets for a test would have build scripts that watch it run again.
        for (name, _) in
            std::env::vars().filter(|(name, _)| name.starts_with("CARGO_PKG") || name.starts_with("CARGO_MANIFEST"))
        {
            cargo.env_remove(name);
        }
        assert!(cargo.status().unwrap().success());
        folder
    });
    FOLDER.join(name)
}

/// The shared library of a crate in the workspace.
pub fn library(crate_name: &str) -> PathBuf {
    built(&format!("{}{crate_name}{}", std::env::consts::DLL_PREFIX, std::env::consts::DLL_SUFFIX))
}

/// The standard classes and those of the test plugin.
pub fn plugin_factory() -> Arc<Factory> {
    Arc::new(ecell::standard_factory(&[library("ecell_test_plugin")]))
}

/// The `ecell` command, with nothing on the DM path and nothing installed.
pub fn ecell() -> Command {
    let mut command = Command::new(built("ecell"));
    command.env_remove("ECELL_DM_PATH").env_remove("ECELL3_DM_PATH").env("XDG_DATA_HOME", built("no data"));
    command
}

/// The command in a folder. `line` is split at blanks, and an argument that begins with `examples/` is the project's.
pub fn command_in(folder: &Path, line: &str) -> Command {
    let mut command = ecell();
    command
        .current_dir(folder)
        .args(line.split(' ').map(|word| if word.starts_with("examples/") { project(word) } else { word.into() }));
    command
}

/// The standard output of [`command_in`], which must succeed.
pub fn run_in(folder: &Path, line: &str) -> String {
    let (status, out, errors) = outcome(&mut command_in(folder, line));
    assert_eq!(status, 0, "{line}\n{errors}");
    out
}

pub fn read_in(folder: &Path, name: &str) -> String {
    std::fs::read_to_string(folder.join(name)).unwrap()
}

/// A command's exit status, standard output and standard error.
pub fn outcome(command: &mut Command) -> (i32, String, String) {
    let Output { status, stdout, stderr } = command.output().unwrap();
    (status.code().unwrap_or(-1), String::from_utf8_lossy(&stdout).into(), String::from_utf8_lossy(&stderr).into())
}

/// The rows of CSV below its header.
pub fn rows(csv: &str) -> Vec<Vec<f64>> {
    csv.lines().skip(1).map(|line| line.split(',').map(|cell| cell.parse().unwrap()).collect()).collect()
}
