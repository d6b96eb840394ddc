//! A setting takes effect, or says that it does not.

use super::*;

fn conversion(class: &str) -> String {
    let convert = flux("convert", "k.Value * A.Value", &[("A", -1.0), ("B", 1.0), ("k", 0.0)]);
    let constant = "Variable Variable( k ) { Value 1; Fixed 1; }";
    model(class, "", &(variable("A", 2000.0) + &variable("B", 0.0) + constant + &convert))
}

#[test]
fn a_reaction_that_is_set_keeps_that_rate_until_it_is_released() {
    for class in ["ODEStepper", "FixedODE1Stepper", "DiscreteEventStepper"] {
        let mut simulation = load(&conversion(class));
        simulation.set("convert", 0.0).unwrap();
        assert_eq!(value_at(&mut simulation, "A", 1.0), 2000.0);
        let saved = simulation.checkpoint().unwrap();
        simulation = Simulation::resume(&saved, factory(), options(|_| ()), &mut Default::default()).unwrap();
        assert_eq!(value_at(&mut simulation, "A", 2.0), 2000.0);
        simulation.set("convert.FixedActivity", f64::NAN).unwrap();
        assert_relative(value_at(&mut simulation, "A", 3.0), 2000.0 / 1f64.exp(), 0.1);
    }
    let mut simulation = load(&conversion("ODEStepper"));
    simulation.run_until(1.0).and_then(|()| simulation.set("convert", 100.0)).unwrap();
    assert_relative(value_at(&mut simulation, "A", 3.0), 2000.0 / 1f64.exp() - 200.0, 1e-5);
    assert_eq!(simulation.value("convert").unwrap(), 100.0);
}

#[test]
fn a_fixed_variable_can_be_set_during_a_run() {
    let mut simulation = load(&conversion("ODEStepper"));
    simulation.run_until(1.0).and_then(|()| simulation.set("k", 3.0)).unwrap();
    assert_relative(value_at(&mut simulation, "A", 2.0), 2000.0 * (-4f64).exp(), 1e-5);
}

#[test]
fn a_setting_without_effect_is_warned_of() {
    let body = ["x", "z", "x0"].map(|id| variable(id, 1.0)).concat()
        + &process("ExpressionFluxProcess", "loss", "Expression \"k * x.Value\"; k 1; spare 2;", &[("x", -1.0)])
        + &process("ExpressionAlgebraicProcess", "tie", "Expression \"z.Value - x.Value\";", &[("z", 1.0), ("x", 0.0)])
        + &process("ExpressionInitialProcess", "start", "Expression \"x0.Value\";", &[("x", 1.0), ("x0", 0.0)]);
    let mut simulation = load(&model("DAEStepper", "", &body));
    assert_eq!(simulation.setting_warning("x0").unwrap(), None);
    simulation.run_until(1.0).unwrap();
    let mut said = |name| simulation.setting_warning(name).unwrap().unwrap_or_default();
    for (name, reason) in
        [("x0", "only initial"), ("z", "first guess"), ("loss.spare", "no formula"), ("tie", "no reaction")]
    {
        assert!(said(name).contains(reason), "{name}: {}", said(name));
    }
    assert_eq!(["x", "loss", "loss.k", "loss.Expression"].map(said).concat(), "");
}

#[test]
fn a_trigger_that_is_true_from_the_start_is_warned_of_once() {
    let text =
        system("ODEStepper", &[("Drug", 0.0, "-Drug")], &[["geq(t, 0)", "Drug", "100"], ["geq(t, 1)", "Drug", "1"]]);
    let mut firing = load(&text);
    assert_eq!((firing.value("Drug").unwrap(), warnings(&firing)), (100.0, String::new()));
    let text = text.replace("Trigger", "InitialTrigger 1; Trigger");
    let mut simulation = load(&text);
    assert_eq!(simulation.value("Drug").unwrap(), 0.0);
    assert_eq!(warnings(&simulation).matches("true from the start").count(), 1);
    simulation.rewind();
    simulation.run_until(2.0).unwrap();
    assert_eq!(warnings(&simulation), "");

    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("m.em"), text).unwrap();
    assert!(run_in(folder.path(), "check m.em").contains("1 warning"));
}
