//! A third party's Stepper keeps its own state through changes and releases, or the change is refused.

use ecell::Simulation;
use ecell::model::Diagnostics;
use ecell_tests::*;

/// At time 10.5, with 1000 on the lattice.
fn filled(class: &str) -> Simulation {
    let body = variable("before", 0.0) + &variable("other", 0.0) + &variable("total", 0.0);
    let text = model(class, "", &(body + &flux("filling", "0", &[("total", 1.0)])));
    let mut simulation = try_load(&text, plugin_factory(), options(|_| ())).unwrap();
    assert_eq!(value_at(&mut simulation, "total", 10.5), 1000.0);
    simulation
}

fn add_reaction(simulation: &mut Simulation, variable: &str) {
    simulation.copy_entity("Process:/:filling", "Process:/:more").unwrap();
    let reference = ecell::model::Polymorph::Tuple(vec!["P".into(), format!(":.:{variable}").into(), 1.into()]);
    simulation.set("Process:/:more:VariableReferenceList", ecell::model::Polymorph::Tuple(vec![reference])).unwrap();
}

#[test]
fn it_survives_edits_and_settings() {
    let changes: [fn(&mut Simulation) -> ecell::Result; 5] = [
        |it| it.set("other.Name", "renamed"),
        |it| it.remove("Variable:/:other"),
        |it| it.set("main.StepInterval", 0.5),
        |it| it.set("filling.Expression", "0 * 1"),
        |it| {
            it.create("Variable", "Variable:/:after")?;
            add_reaction(it, "after");
            Ok(())
        },
    ];
    for change in changes {
        let mut simulation = filled("LatticeStepper");
        change(&mut simulation).unwrap();
        assert_eq!(value_at(&mut simulation, "total", 11.5), 1100.0);
        assert_eq!(simulation.take_warnings().iter().len(), 0);
    }
    let mut simulation = filled("LatticeStepper");
    simulation.set("main.inflow", 1.0).unwrap();
    assert_eq!(value_at(&mut simulation, "total", 12.5), 1002.0);
}

#[test]
fn a_change_that_it_may_not_fit_is_refused_and_can_be_dropped() {
    let changes: [fn(&mut Simulation); 2] = [|it| add_reaction(it, "before"), |it| it.set("main.length", 5).unwrap()];
    for change in changes {
        let mut simulation = filled("LatticeStepper");
        change(&mut simulation);
        let error = simulation.run_until(11.5).unwrap_err().to_string();
        assert!(error.contains("Stepper main") && error.contains("its own state would be lost"), "{error}");
        simulation.discard_changes();
        assert_eq!(value_at(&mut simulation, "total", 11.5), 1100.0);
    }
}

#[test]
fn a_portable_state_fits_any_change() {
    let mut simulation = filled("PortableLatticeStepper");
    add_reaction(&mut simulation, "before");
    assert_eq!(value_at(&mut simulation, "before", 11.5), 1100.0);
}

#[test]
fn an_integrator_whose_states_change_starts_afresh_and_says_so() {
    let body = variable("x", 0.0) + &variable("y", 0.0) + &flux("filling", "1", &[("x", 1.0)]);
    let mut simulation = try_load(&model("EulerStepper", "", &body), plugin_factory(), options(|_| ())).unwrap();
    simulation.run_until(1.0).unwrap();
    add_reaction(&mut simulation, "y");
    assert_close(value_at(&mut simulation, "y", 3.0), 2.0, 1e-9);
    assert!(simulation.take_warnings().to_string().contains("starts afresh"));
}

#[test]
fn it_is_found_in_a_checkpoint_of_the_first_release() {
    let (path, mut warnings) = (project("tests/fixtures/version_1/lattice.ckpt"), Diagnostics::default());
    let mut simulation = ecell::load_with(&path, plugin_factory(), options(|_| ()), &mut warnings).unwrap();
    assert_eq!(value_at(&mut simulation, "total", 12.5), 1200.0);
    assert_eq!(simulation.value("y").unwrap(), 5.0);
}
