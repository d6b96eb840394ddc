//! Names, properties, loggers and changes of structure.

use ecell::model::{N_A, Polymorph};
use ecell::{LoggerPolicy, Simulation};
use ecell_tests::*;

const CELL: &str = r#"
Stepper ODEStepper( main ) { Tolerance 1e-9; }
System System( / ) {
    StepperID main;
    Variable Variable( scale ) { Value 3; }
    Variable Variable( B ) { Value 7; Aliases other; }
}
System System( /cell ) {
    StepperID main;
    Variable Variable( A ) { NumberConc 5; Name "the substrate"; }
    Variable Variable( B ) {}
    Variable Variable( SIZE ) {}
    Process ExpressionInitialProcess( size ) { Expression "2 * s.Value"; VariableReferenceList [ V :.:SIZE 1 ] [ s :..:scale ]; }
    Process ExpressionFluxProcess( turn ) { k 1; Expression "k * A.Value"; VariableReferenceList [ B :.:B 1 ] [ A :.:A -1 ]; }
}"#;

#[test]
fn every_form_of_name() {
    let mut simulation = load(CELL);
    #[rustfmt::skip]
    let cases = [
        ("A", 30.0), ("[A]", 5.0), ("cell", 6.0), ("cell.B", 0.0), ("other", 7.0), ("B", 7.0), ("[the substrate]", 5.0), ("turn", 30.0), ("turn.k", 1.0), ("[cell.A]", 5.0),
        ("Variable:/:B", 7.0), ("Variable:/cell:A:MolarConc", 5.0 / N_A), ("System:/:cell:Size", 6.0), ("System::/:Size", 1.0),
        ("main.Tolerance", 1e-9), ("Stepper:main:Priority", 0.0), ("Process:/cell:turn:IsContinuous", 1.0),
    ];
    cases.into_iter().for_each(|(name, wanted)| {
        assert!((simulation.value(name).unwrap() - wanted).abs() <= 1e-15 * wanted, "{name}")
    });
    assert_eq!(simulation.get("A.Name").unwrap(), "the substrate".into());
    assert_eq!(
        simulation.get("turn.VariableReferenceList").unwrap().to_string(),
        "[[A :/cell:A -1 1] [B :/cell:B 1 1]]"
    );
    assert_eq!(simulation.changing_variables().unwrap(), ["A", "cell.B"]);
    #[rustfmt::skip]
    let wrong = [
        ("scales", "did you mean `scale`?"), ("turn.K", "did you mean `k`?"),
        ("Variable:/:A:Value", "did you mean Variable:/cell:A?"), ("Variable:/cell:A:Valeu", "`Value`"), ("[turn]", "not a Variable"),
    ];
    for (name, help) in wrong {
        let error = simulation.get(name).unwrap_err().to_string();
        assert!(error.contains(help), "{name}: {error}");
    }
}

#[test]
fn loading_reports_every_problem_with_its_line() {
    let text = CELL
        .replace("Value 3", "Value three")
        .replace(":.:B 1", ":.:C 1")
        .replace("Tolerance", "Tolerence")
        .replace("InitialProcess", "InitalProcess");
    let error = try_load(&text, factory(), options(|_| ())).err().unwrap().to_string();
    for wanted in [
        "test.em:2: error",
        "`Tolerance`",
        "test.em:5: error",
        "`three` is not a number",
        "test.em:13: error",
        "`ExpressionInitialProcess`",
        "test.em:14: error",
        "Variable:/cell:C",
    ] {
        assert!(error.contains(wanted), "no {wanted} in {error}");
    }
}

#[test]
fn values_set_before_the_start_are_initial_values() {
    let mut simulation = load(CELL);
    let sizes = |simulation: &mut Simulation| ["cell", "A", "cell.B"].map(|name| simulation.value(name).unwrap());
    simulation.set("scale", 4.0).unwrap();
    assert_eq!(sizes(&mut simulation), [8.0, 40.0, 0.0]);
    simulation.set("[cell.B]", 0.5).unwrap();
    simulation.set("cell", 10.0).unwrap();
    assert_eq!(sizes(&mut simulation), [10.0, 50.0, 5.0]);
    // A change that needs compiling keeps them all.
    simulation.set("turn.Expression", "2 * k * A.Value").unwrap();
    assert_eq!(sizes(&mut simulation), [10.0, 50.0, 5.0]);
    assert_close(value_at(&mut simulation, "A", 1.0), 50.0 * (-2f64).exp(), 1e-7);
    simulation.set("scale", 100.0).unwrap();
    simulation.rewind();
    assert_eq!((sizes(&mut simulation), simulation.value("scale").unwrap()), ([10.0, 50.0, 5.0], 4.0));
    simulation.reset();
    assert_eq!(sizes(&mut simulation), [6.0, 30.0, 0.0]);
}

#[test]
fn properties_can_be_set_during_a_run() {
    let mut simulation = load(CELL);
    let mut go_on = |name: &str, value: Polymorph, wanted: f64| {
        simulation.set(name, value).unwrap();
        let time = simulation.time() + 1.0;
        assert_close(value_at(&mut simulation, "A", time), wanted, 1e-7);
    };
    go_on("turn.k", 2.0.into(), 30.0 * (-2f64).exp());
    go_on("turn.k", "0.5".into(), 30.0 * (-2.5f64).exp());
    go_on("[A]", 2.0.into(), 12.0 * (-0.5f64).exp());
    go_on("turn.Expression", "k".into(), 12.0 * (-0.5f64).exp() - 0.5);
    go_on("A.Fixed", true.into(), 12.0 * (-0.5f64).exp() - 0.5);
    go_on("A", 1.0.into(), 1.0);
    for (name, value, reason) in [
        ("turn.k", "fast", "not a number"),
        ("A.Velocity", "1", "cannot be set"),
        ("main.StepInterval", "0", "above 0"),
    ] {
        assert!(simulation.set(name, value).unwrap_err().to_string().contains(reason), "{name}");
    }
}

#[test]
fn entities_come_and_go_during_a_run() {
    let mut simulation = load(CELL);
    let mut observer = simulation.observer(&["A", "turn"]).unwrap();
    simulation.run_until(1.0).unwrap();
    simulation.create("Variable", "Variable:/cell:C").unwrap();
    simulation.create("DecayFluxProcess", "Process:/cell:leak").unwrap();
    let reference =
        |name: &str, id: &str, coefficient: &str| [name, id, coefficient].into_iter().collect::<Polymorph>();
    simulation
        .set(
            "Process:/cell:leak:VariableReferenceList",
            Polymorph::Tuple(vec![reference("S0", ":.:A", "-1"), reference("P", ":.:C", "1")]),
        )
        .unwrap();
    simulation.remove("Process:/cell:turn").unwrap();
    assert_close(value_at(&mut simulation, "C", 2.0), 15.0 / 1f64.exp(), 1e-7);
    let mut row = [0.0; 2];
    simulation.observe(&mut observer, &mut row).unwrap();
    assert!(row[0] == simulation.value("A").unwrap() && row[1].is_nan());

    simulation.remove("Variable:/cell:C").unwrap();
    assert!(simulation.run_until(3.0).unwrap_err().to_string().contains("Variable:/cell:C, which does not exist"));
    simulation.discard_changes();
    assert_close(value_at(&mut simulation, "A", 3.0), 7.5 / 1f64.exp(), 1e-7);
    simulation.reset();
    assert!(simulation.get("C").is_err() && simulation.value("turn").unwrap() == 30.0);
}

#[test]
fn waiting_events_history_and_clocks_survive_a_change_of_structure() {
    let body = ["x", "late", "ticks", "fired"].map(|id| variable(id, 0.0)).concat()
        + &flux("rise", "1", &[("x", 1.0)])
        + &process("ExpressionRuleProcess", "lag", "Expression \"delay(x.Value, 2)\";", &[("late", 1.0), ("x", 0.0)])
        + &process(
            "ExpressionAssignmentProcess",
            "tick",
            "StepperID clock; Expression \"ticks.Value + 1\";",
            &[("ticks", 1.0)],
        )
        + &process(
            "ExpressionEventProcess",
            "once",
            "Trigger \"gt(x.Value, 1)\"; Delay \"1.5\"; EventAssignmentList [ fired \"fired.Value + <t>\" ];",
            &[("fired", 1.0), ("x", 0.0)],
        );
    let mut simulation = load(
        &("Stepper DiscreteTimeStepper( clock ) { StepInterval 1; }\n".to_owned() + &model("ODEStepper", "", &body)),
    );
    for i in 1..=9 {
        simulation.run_until(0.45 * f64::from(i)).unwrap();
        simulation.create("Variable", &format!("Variable:/:extra{i}")).unwrap();
    }
    assert_eq!(value_at(&mut simulation, "ticks", 4.5), 4.0);
    assert_close(simulation.value("late").unwrap(), 2.5, 1e-9);
    assert_close(simulation.value("fired").unwrap(), 2.5, 1e-9);
}

#[test]
fn a_cell_divides_and_the_run_goes_on() {
    let mut factory = ecell::standard_factory(&[]);
    factory.register(dividing_cell::library());
    let (factory, text) =
        (std::sync::Arc::new(factory), std::fs::read_to_string(project("examples/dividing-cell/colony.em")).unwrap());
    let mut colony = try_load(&text, factory.clone(), options(|_| ())).unwrap();
    colony.run_until(3.0).unwrap();
    let mut resumed =
        Simulation::resume(&colony.checkpoint().unwrap(), factory, Default::default(), &mut Default::default())
            .unwrap();
    let nutrient = value_at(&mut colony, "Nutrient", 7.0);
    assert_eq!(value_at(&mut resumed, "Nutrient", 7.0), nutrient);
    let cells = colony.entities(ecell::model::EntityKind::System, &"/".parse().unwrap()).unwrap();
    let biomass: f64 = cells.iter().map(|cell| colony.value(&cell.to_string()).unwrap()).sum();
    assert_eq!((cells.len(), colony.get("Process:/cell:divide:daughters").unwrap()), (16, 4.into()));
    assert_close(biomass + nutrient, 31.0, 1e-12);
    // Monod growth has an implicit closed form, whatever the number of cells.
    assert_close((36.0 * biomass.ln() - 5.0 * (nutrient / 30.0).ln()) / 31.0, 0.7 * 7.0, 1e-4);
}

#[test]
fn a_logger_gets_a_point_at_each_step_that_changes_its_variable() {
    let body = variable("x", 0.0) + &variable("still", 1.0) + &flux("rise", "2", &[("x", 1.0)]);
    let mut simulation = load(&model("FixedODE1Stepper", "StepInterval 0.25;", &body));
    ["x", "still"].iter().for_each(|name| simulation.create_logger(name, LoggerPolicy::default()).unwrap());
    simulation.run_until(0.625).unwrap();
    let mut data = |name| simulation.logger(name).unwrap().data(0.0, 1.0).unwrap();
    assert_eq!(data("Variable:/:x:Value"), [[0.0, 0.0], [0.25, 0.5], [0.5, 1.0], [0.625, 1.25]]);
    assert_eq!(data("still"), [[0.0, 1.0]]);
}

#[test]
fn a_delay_still_sees_the_initial_law_after_a_change_of_structure() {
    let body = variable("x", 0.0)
        + &variable("y", 0.0)
        + &process("ExpressionInitialProcess", "before", "Expression \"3 + <t>\";", &[("x", 1.0)])
        + &flux("rise", "2", &[("x", 1.0)])
        + &process("ExpressionRuleProcess", "late", "Expression \"past(x.Value, 1)\";", &[("y", 1.0), ("x", 0.0)]);
    for (initial, wanted) in [(None, [2.5, 4.0]), (Some(7.0), [7.0, 8.0])] {
        let mut simulation = load(&model("ODEStepper", "", &body));
        if let Some(initial) = initial {
            simulation.set("x", initial).unwrap();
        }
        simulation.run_until(0.25).unwrap();
        simulation.create("Variable", "Variable:/:new").unwrap();
        assert_close(value_at(&mut simulation, "y", 0.5), wanted[0], 1e-9);
        assert_close(value_at(&mut simulation, "y", 1.5), wanted[1], 1e-9);
    }
}

#[test]
fn a_wrong_name_among_nested_systems_of_one_id_is_refused() {
    let system = |depth| {
        format!("System System( {} ) {{ StepperID main; {} }}\n", "/a".repeat(depth), variable("x", depth as f64))
    };
    let mut simulation = load(&(model("ODEStepper", "", "") + &(1..=40).map(system).collect::<String>()));
    assert_eq!(simulation.value(&format!("{}x", "a.".repeat(20))).unwrap(), 20.0);
    let error = simulation.value(&format!("{}y", "a.".repeat(20))).unwrap_err();
    assert!(error.to_string().contains("the model has no"), "{error}");
}
