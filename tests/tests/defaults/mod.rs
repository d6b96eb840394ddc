//! With no option given, a result is right to about its tolerance, or a warning says why it may not be.

mod properties;
mod scales;
mod settings;
mod signs;
mod singularities;
mod times;

use ecell::Simulation;
use ecell_tests::*;

const ADAPTIVE: [&str; 4] = ["ODEStepper", "ODE45Stepper", "ODE23Stepper", "DAEStepper"];
const STIFF: [&str; 2] = ["ODEStepper", "DAEStepper"];

/// `formula` with each of `names` as a Variable's Value, and `t` as the time.
fn expression(formula: &str, names: &[&str]) -> String {
    let words = formula.split_inclusive(|c: char| !c.is_alphanumeric());
    let convert = |piece: &str| match piece.trim_end_matches(|c: char| !c.is_alphanumeric()) {
        "t" => piece.replacen('t', "<t>", 1),
        word if names.contains(&word) => piece.replacen(word, &format!("{word}.Value"), 1),
        _ => piece.into(),
    };
    words.map(convert).collect()
}

/// A model of Variables, each with its initial Value and its rate, and of events, each a trigger, a target and its value.
fn system(class: &str, states: &[(&str, f64, &str)], events: &[[&str; 3]]) -> String {
    let names: Vec<_> = states.iter().map(|state| state.0).collect();
    let references = |own: &str| names.iter().map(|&name| (name, f64::from(name == own))).collect::<Vec<_>>();
    let mut body: String = states.iter().map(|&(name, value, _)| variable(name, value)).collect();
    for &(name, _, rate) in states.iter().filter(|state| !state.2.is_empty()) {
        body += &flux(&format!("d{name}"), &expression(rate, &names), &references(name));
    }
    for (i, &[trigger, target, value]) in events.iter().enumerate() {
        let [trigger, value] = [trigger, value].map(|formula| expression(formula, &names));
        let properties = format!("Trigger \"{trigger}\"; EventAssignmentList [ {target} \"{value}\" ];");
        body += &process("ExpressionEventProcess", &format!("e{i}"), &properties, &references(target));
    }
    model(class, "", &body)
}

#[track_caller]
fn assert_relative(got: f64, wanted: f64, tolerance: f64) {
    assert!((got / wanted - 1.0).abs() <= tolerance, "got {got:e}, wanted {wanted:e} within {tolerance}");
}

fn warnings(simulation: &Simulation) -> String {
    simulation.take_warnings().to_string()
}
