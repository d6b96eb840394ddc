//! The analyses, with plain tuples and lists. `ecell.analysis` gives them their types.

use crate::error::{ArgumentError, raise};
use crate::interrupt::{self, Threads};
use crate::simulation::Core;
use crate::warnings::{checked, give, messages};
use ecell::analysis::matrices::{self, Reduction};
use ecell::analysis::{
    self, Axis, Column, Error, Experiment, FitOptions, FluxAnalysis, FluxOptions, Measure, Scaling, Span,
    SteadyOptions, Table,
};
use ecell::model::Diagnostics;
use ecell::{Simulation, Times};
use pyo3::prelude::*;
use std::path::PathBuf;

pyo3::import_exception!(ecell._errors, AnalysisError);

type Rows = Vec<Vec<f64>>;
/// The names of the rows and of the columns, and the rows.
type Named = (Vec<String>, Vec<String>, Rows);
/// A name, both ends, and whether the scale is logarithmic.
type Range = (String, f64, f64, bool);
/// Whether to hold the time, to allow negative amounts, and to take any root.
type Search = (bool, bool, bool);
/// A result with the text of its warnings.
type Warned<T> = PyResult<(T, Vec<String>)>;
/// A name, settings, times, and columns with their names and deviations.
type Data = (String, Vec<(String, f64)>, Vec<f64>, Vec<(String, Vec<f64>, Option<Vec<f64>>)>);
/// Its kind, the parameter, the values and the period.
type Point = (String, f64, Vec<f64>, Option<f64>);
/// Values, eigenvalues as real and imaginary parts, stability, and the states by FullPN.
type Steady = (Vec<f64>, Vec<(f64, f64)>, String, Vec<(String, f64)>);
/// Stoichiometry, reversibility, link matrix, conservation laws and their totals.
type Structure = (Named, Vec<bool>, Named, Named, Vec<f64>);

/// It reaches Python as a dict.
#[derive(IntoPyObject)]
struct Fitted {
    estimates: Vec<f64>,
    standard_errors: Vec<f64>,
    correlations: Named,
    cost: f64,
    measurements: usize,
    has_converged: bool,
    costs: Vec<f64>,
    is_exact: bool,
    curves: Vec<Rows>,
    warnings: Vec<String>,
}

fn exception(error: Error) -> PyErr {
    let message = error.to_string().replacen("error: ", "", 1);
    match error {
        Error::Kernel(error) => raise(error),
        Error::Argument { .. } => ArgumentError::new_err(message),
        _ => AnalysisError::new_err(message),
    }
}

fn run<T: Send>(
    py: Python,
    core: &Core,
    work: impl FnOnce(&mut Simulation) -> analysis::Result<T> + Send,
) -> PyResult<T> {
    // The kernel's errors go the usual way, which finds what a class written in Python has raised.
    let outcome = interrupt::run(py, &mut *core.lock()?, Threads::Several, |simulation, _| match work(simulation) {
        Err(Error::Kernel(error)) => Err(error),
        other => Ok(other),
    });
    outcome?.map_err(exception)
}

/// Raises the warnings in the calling thread.
fn warned<T>(py: Python, result: T, warnings: &Diagnostics) -> Warned<T> {
    give(py, warnings).map(|()| (result, messages(warnings)))
}

fn named(Table { rows, columns, values, .. }: Table) -> Named {
    (rows, columns, values)
}

fn span((name, from, to, is_logarithmic): Range) -> PyResult<Span> {
    let scale = if is_logarithmic { Span::logarithmic } else { Span::linear };
    scale(&name, from, to).map_err(exception)
}

fn options((holds_time, allows_negative, takes_any_root): Search) -> SteadyOptions {
    let mut options = SteadyOptions::default();
    options.holds_time = holds_time;
    options.allows_negative = allows_negative;
    options.takes_any_root = takes_any_root;
    options
}

fn experiment((name, settings, times, columns): Data) -> Experiment {
    let column = |(name, values, deviations): (String, _, _)| {
        let mut column = Column::new(&name, values);
        column.deviations = deviations;
        column
    };
    let mut experiment = Experiment::new(&name, times, columns.into_iter().map(column).collect());
    experiment.settings = settings;
    experiment
}

fn scaling(is_scaled: bool) -> Scaling {
    if is_scaled { Scaling::Scaled } else { Scaling::Unscaled }
}

#[pyfunction]
fn structure(py: Python, core: &Core) -> PyResult<Structure> {
    let found = run(py, core, analysis::structure)?;
    let tables =
        (named(found.stoichiometry), found.is_reversible, named(found.link), named(found.conservation), found.totals);
    warned(py, tables, &found.warnings).map(|(tables, _)| tables)
}

/// The independent rows, the link matrix, and the weights of the sums of rows that are 0.
#[pyfunction]
fn reduce_rows(rows: Rows) -> (Vec<usize>, Rows, Rows) {
    let reduction = Reduction::new(&rows);
    let link = reduction.link();
    (reduction.independent, link, reduction.relations.into_iter().map(|relation| relation.1).collect())
}

#[pyfunction]
fn elementary_modes(py: Python, stoichiometry: Rows, is_reversible: Vec<bool>) -> PyResult<Rows> {
    py.detach(|| matrices::elementary_modes(&stoichiometry, &is_reversible)).map_err(exception)
}

#[pyfunction]
fn steady(py: Python, core: &Core, names: Vec<String>, search: Search) -> Warned<Steady> {
    let state = run(py, core, |simulation| analysis::steady(simulation, &names, options(search)))?;
    let eigenvalues = state.eigenvalues.iter().map(|value| (value.re, value.im)).collect();
    warned(py, (state.values, eigenvalues, state.stability.to_string(), state.states), &state.warnings)
}

#[pyfunction]
fn set_states(py: Python, core: &Core, states: Vec<(String, f64)>) -> PyResult<()> {
    run(py, core, |simulation| analysis::set_states(simulation, &states))
}

#[pyfunction]
fn mca(
    py: Python,
    core: &Core,
    names: Vec<String>,
    by: Vec<String>,
    is_scaled: bool,
    search: Search,
) -> Warned<(Named, Named, Named)> {
    let found =
        run(py, core, |simulation| analysis::mca(simulation, &names, &by, scaling(is_scaled), options(search)))?;
    warned(py, (named(found.elasticities), named(found.concentration), named(found.flux)), &found.warnings)
}

#[pyfunction]
fn sensitivity(
    py: Python,
    core: &Core,
    names: Vec<String>,
    by: Vec<String>,
    times: Vec<f64>,
    is_scaled: bool,
) -> Warned<(Vec<f64>, Vec<f64>, bool)> {
    let times = Times::list(times).map_err(raise)?;
    let found = run(py, core, |simulation| analysis::sensitivity(simulation, &names, &by, &times, scaling(is_scaled)))?;
    warned(py, (found.values, found.derivatives, found.is_exact), &found.warnings)
}

/// Of steady states, unless there are `times`.
#[pyfunction]
fn scan(
    py: Python,
    core: &Core,
    axes: Vec<(String, Vec<f64>)>,
    names: Vec<String>,
    times: Option<Vec<f64>>,
    search: Search,
) -> Warned<Vec<f64>> {
    let times = times.map(Times::list).transpose().map_err(raise)?;
    let (measure, mut all) = (times.map_or(Measure::Steady(options(search)), Measure::Course), Vec::new());
    let axes: Vec<_> = axes.into_iter().map(|(name, values)| Axis::new(&name, values)).collect();
    let keep = |_: &[f64], values: &[f64]| {
        all.extend_from_slice(values);
        Ok(())
    };
    let summary = run(py, core, |simulation| analysis::scan(simulation, &axes, &names, &measure, keep))?;
    warned(py, all, &summary.warnings)
}

#[pyfunction]
fn bifurcate(py: Python, core: &Core, range: Range, names: Vec<String>, search: Search) -> Warned<Vec<Vec<Point>>> {
    let span = span(range)?;
    let diagram = run(py, core, |simulation| analysis::bifurcate(simulation, &span, &names, options(search)))?;
    let point = |point: analysis::BranchPoint| (point.kind.to_string(), point.parameter, point.values, point.period);
    let branches = diagram.branches.into_iter().map(|branch| branch.into_iter().map(point).collect());
    warned(py, branches.collect(), &diagram.warnings)
}

#[pyfunction]
fn default_range(name: &str, value: f64) -> PyResult<Range> {
    Span::around(name, value).map(|span| (span.name, span.from, span.to, span.is_logarithmic)).map_err(exception)
}

#[pyfunction]
fn read_experiment(py: Python, path: PathBuf) -> PyResult<Data> {
    let Experiment { name, settings, times, columns, .. } = checked(py, |found| ecell::read_experiment(&path, found))?;
    Ok((
        name,
        settings,
        times,
        columns.into_iter().map(|column| (column.name, column.values, column.deviations)).collect(),
    ))
}

/// `how` is the optimizer, the weights and the seed.
#[pyfunction]
fn fit(
    py: Python,
    core: &Core,
    ranges: Vec<Range>,
    data: Vec<Data>,
    how: (String, String, u64),
    starts: (usize, usize),
) -> PyResult<Fitted> {
    let spans = ranges.into_iter().map(span).collect::<PyResult<Vec<_>>>()?;
    let experiments: Vec<_> = data.into_iter().map(experiment).collect();
    let mut options = FitOptions::default();
    options.optimizer = how.0.parse().map_err(exception)?;
    options.weights = how.1.parse().map_err(exception)?;
    options.seed = how.2;
    options.starts = starts.0..starts.1;
    let fit = run(py, core, |simulation| analysis::fit(simulation, &spans, &experiments, &options, |_| ()))?;
    Ok(Fitted {
        estimates: fit.estimates,
        standard_errors: fit.standard_errors,
        correlations: named(fit.correlations),
        cost: fit.cost,
        measurements: fit.measurements,
        has_converged: fit.has_converged,
        costs: fit.costs,
        is_exact: fit.is_exact,
        curves: fit.curves,
        warnings: warned(py, (), &fit.warnings)?.1,
    })
}

/// The status, the optimum, each objective's value, and the table.
type Balance = (String, f64, Vec<(String, f64)>, Named);

#[pyfunction]
fn fba(
    py: Python,
    core: &Core,
    kind: &str,
    names: Vec<String>,
    knock_outs: Vec<String>,
    objective: Option<String>,
    fraction: f64,
) -> Warned<Balance> {
    let mut options = FluxOptions::default();
    options.analysis = match kind {
        "parsimonious" => FluxAnalysis::Parsimonious,
        "variability" => FluxAnalysis::Variability,
        "deletions" => FluxAnalysis::Deletions,
        _ => FluxAnalysis::Optimal,
    };
    (options.knock_outs, options.objective, options.fraction) = (knock_outs, objective, fraction);
    let found = run(py, core, |simulation| analysis::fba(simulation, &names, &options))?;
    warned(py, (found.status.to_string(), found.optimum, found.objectives, named(found.table)), &found.warnings)
}

pub(crate) fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(structure, module)?)?;
    module.add_function(wrap_pyfunction!(reduce_rows, module)?)?;
    module.add_function(wrap_pyfunction!(elementary_modes, module)?)?;
    module.add_function(wrap_pyfunction!(steady, module)?)?;
    module.add_function(wrap_pyfunction!(set_states, module)?)?;
    module.add_function(wrap_pyfunction!(fba, module)?)?;
    module.add_function(wrap_pyfunction!(mca, module)?)?;
    module.add_function(wrap_pyfunction!(sensitivity, module)?)?;
    module.add_function(wrap_pyfunction!(scan, module)?)?;
    module.add_function(wrap_pyfunction!(bifurcate, module)?)?;
    module.add_function(wrap_pyfunction!(default_range, module)?)?;
    module.add_function(wrap_pyfunction!(read_experiment, module)?)?;
    module.add_function(wrap_pyfunction!(fit, module)?)
}
