//! What the plugin API offers a third party's classes, and the mistakes that it warns of.

use ecell::model::Diagnostics;
use ecell::{Simulation, Times};
use ecell_tests::*;

fn text(stepper: &str, class: &str, properties: &str) -> String {
    model(stepper, "StepInterval 1;", &(variable("x", 0.0) + &process(class, "p", properties, &[("x", 1.0)])))
}

fn with_plugin(text: &str) -> Simulation {
    try_load(text, plugin_factory(), options(|_| ())).unwrap()
}

fn dm_path() -> String {
    format!("--dm-path {}", library("ecell_test_plugin").display())
}

#[test]
fn a_seed_is_fit_to_be_a_generators_state() {
    let mut simulation = with_plugin(&text("DiscreteTimeStepper", "SeedProcess", ""));
    let (observer, mut words) = (simulation.observer(&["x"]).unwrap(), Vec::new());
    let keep = |_, row: &[f64]| -> ecell::Result {
        words.push(row[0]);
        Ok(())
    };
    simulation.ensemble(&observer, &Times::list(vec![1.0]).unwrap(), 4000, keep).unwrap();
    let moment = |power| words.iter().map(|word| word.powi(power)).sum::<f64>() / 4000.0;
    assert_close(moment(1), 0.5, 0.02);
    assert_close(moment(2), 1.0 / 3.0, 0.02);
}

#[test]
fn a_setting_repeats_no_random_numbers() {
    let mut reseeded = with_plugin(&text("DiscreteTimeStepper", "SeedProcess", ""));
    let first = value_at(&mut reseeded, "x", 2.5);
    reseeded.set("p.unused", 1.0).unwrap();
    assert_ne!(reseeded.value("x").unwrap(), first);

    let [mut left, mut set] = [(); 2].map(|()| with_plugin(&text("DiscreteTimeStepper", "NoiseProcess", "")));
    set.run_until(2.5).unwrap();
    set.set("p.unused", 1.0).unwrap();
    set.create("Variable", "Variable:/:y").unwrap();
    assert_eq!(value_at(&mut set, "x", 5.5), value_at(&mut left, "x", 5.5));
}

#[test]
fn a_discrete_process_is_fired_at_its_stop_times() {
    for stepper in ["ODEStepper", "ODE45Stepper", "FixedODE1Stepper"] {
        let body = variable("x", 0.0)
            + &flux("decay", "x.Value / 10", &[("x", -1.0)])
            + &process("DoseProcess", "p", "", &[("x", 1.0)]);
        let mut simulation = with_plugin(&model(stepper, "", &body));
        simulation.run_until(2.0).unwrap();
        simulation.create("Variable", "Variable:/:y").unwrap();
        let wanted = [1.5, 3.0, 4.5].map(|given: f64| ((given - 5.0) / 10.0).exp()).iter().sum();
        assert_close(value_at(&mut simulation, "x", 5.0), wanted, 1e-4);
    }
}

#[test]
fn a_file_is_found_beside_the_model_and_travels_in_a_checkpoint() {
    let folder = tempfile::tempdir().unwrap();
    let (here, models) = (folder.path(), folder.path().join("models"));
    std::fs::create_dir(&models).unwrap();
    std::fs::write(models.join("m.em"), text("ODEStepper", "PulseProcess", "file \"height.txt\";")).unwrap();
    let run = |line: &str| {
        let mut command = command_in(here, &format!("run {line} --points 2 {}", dm_path()));
        let (_, table, errors) = outcome(command.env("XDG_CACHE_HOME", here.join("cache")));
        table.lines().last().and_then(|row| row.split_once(',')?.1.parse::<f64>().ok()).ok_or(errors)
    };
    assert!(run("models/m.em -t 1").unwrap_err().contains("m.em:5: error: file names models/height.txt"));
    std::fs::write(models.join("height.txt"), "1024").unwrap();
    std::fs::write(here.join("height.txt"), "2048").unwrap();
    // Only their stop times keep the pulses from being stepped over.
    assert_close(run("models/m.em -t 200 --checkpoint m.ckpt").unwrap(), 3.0, 1e-9);
    assert_close(run("models/m.em -t 200 --set p.file=height.txt").unwrap(), 6.0, 1e-9);
    std::fs::remove_dir_all(&models).unwrap();
    assert_close(run("m.ckpt -t 400").unwrap(), 6.0, 1e-9);
    assert!(!models.exists());
}

fn lattice() -> String {
    model("LatticeStepper", "", &(variable("total", 0.0) + &flux("filling", "0", &[("total", 1.0)])))
}

#[test]
fn an_array_is_logged_whole_or_by_element() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("m.em"), lattice()).unwrap();
    let table =
        run_in(folder.path(), &format!("run m.em -t 3 --points 2 --log main.sites --log main.sites[1] {}", dm_path()));
    assert_eq!(table, "time,main.sites[0],main.sites[1],main.sites[2],main.sites[1]\n0,0,0,0,0\n3,175,100,25,100\n");
}

#[test]
fn a_steppers_parameter_is_fitted() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("m.em"), lattice()).unwrap();
    std::fs::write(folder.path().join("d.csv"), "time,total\n1.5,70\n2.5,140\n4.5,280\n").unwrap();
    let table = run_in(folder.path(), &format!("fit m.em --data d.csv --vary main.inflow {}", dm_path()));
    let row = table.lines().find(|row| row.starts_with("main.inflow,")).unwrap_or_else(|| panic!("{table}"));
    assert_close(row.split(',').nth(1).unwrap().parse().unwrap(), 70.0, 1e-6);
}

#[test]
fn an_authors_oversights_are_warned_of() {
    let warnings = |class, properties| {
        let mut warnings = Diagnostics::default();
        let model = ecell::parse_model(&text("ODEStepper", class, properties), "m.em".as_ref(), &mut warnings).unwrap();
        let mut simulation = Simulation::new(model, plugin_factory(), options(|_| ()), &mut warnings).unwrap();
        simulation.run_until(3.0).unwrap();
        format!("{warnings}{}", simulation.take_warnings())
    };
    assert_eq!(warnings("UndeclaredProcess", "").matches("does not say how it is fired").count(), 1);
    assert!(warnings("MuteProcess", "").contains("states no rate"));
    let careless = warnings("CarelessProcess", "unread 2;");
    assert!(
        careless.contains("does not read unread") && careless.contains("`hidden` of its class lacks"),
        "{careless}"
    );
    assert_eq!(warnings("NoiseProcess", "") + &warnings("DoseProcess", ""), "");
}
