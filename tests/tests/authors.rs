//! `ecell dm check` and `ecell dm new`.

use ecell::ClassKind;
use ecell::dm::{Subject, Verdict};
use ecell_tests::*;

fn check(class: &str, more: &[&str]) -> (i32, String) {
    let (status, report, _) =
        outcome(ecell().args(["dm", "check", "--class", class]).arg(library("ecell_test_plugin")).args(more));
    (status, report)
}

#[test]
fn every_standard_stepper_passes_the_shared_suite() {
    let factory = factory();
    for class in factory.classes().iter().filter(|class| class.kind() != ClassKind::Process) {
        let (name, mut passed) = (class.name(), Vec::new());
        let subject = Subject::new(factory.clone(), name).unwrap();
        for check in subject.checks() {
            match check.run(&subject) {
                Verdict::Passed(_) => passed.push(check.name),
                Verdict::Skipped(_) => {}
                Verdict::Failed(reason) => panic!("{name}, {}: {reason}", check.name),
            }
        }
        // Only checks that do not apply to it may be skipped.
        let own: &[_] = match name {
            "DiscreteTimeStepper" | "PassiveStepper" | "FluxDistributionStepper" => &[],
            "LangevinStepper" => {
                &["runs differ", "birth, death", "timed rate", "non-negative", "reversible", "any threads"]
            }
            _ if class.solves_residuals() => &["order", "interpolant", "algebraic"],
            _ if class.order() > Some(0) => &["order", "interpolant"],
            _ => &[
                "runs differ",
                "birth, death",
                "timed rate",
                "low counts",
                "odd dimer",
                "non-negative",
                "reversible",
                "any threads",
            ],
        };
        let common = ["properties", "closed form", "conservation", "jump", "any grid", "save, restore"];
        assert_eq!(passed, [&common, own].concat(), "{name}");
    }
}

#[test]
fn sound_classes_pass() {
    for (class, total) in [("LeakProcess", "5 passed, 0 failed, 1 skipped"), ("EulerStepper", "9 passed, 0 failed")] {
        let (status, report) = check(class, &[]);
        assert!(status == 0 && report.contains(total), "{report}");
    }
}

#[test]
fn each_fault_is_caught_by_its_check() {
    let faults = [
        ("CrashingProcess", "finite output", "it crashed"),
        ("HangingProcess", "finite output", "it hangs"),
        ("PanickingProcess", "finite output", "out of order"),
        ("LawlessProcess", "finite output", "no law today"),
        ("UndefinedProcess", "finite output", "at time"),
        ("ForgetfulProcess", "save, restore", "state is lost"),
        ("UnsetProcess", "properties", "km has the default 0"),
        ("BoastfulStepper", "order", "but it claims 2"),
        ("JerkyStepper", "interpolant", "misses the end"),
        ("LeakyStepper", "conservation", "a total of"),
        ("QuietStepper", "birth, death", "variance 0 "),
        ("QuietStepper", "runs differ", "all the same"),
        ("NaiveStepper", "non-negative", "falls to -"),
        ("NaiveStepper", "reversible", "variance 0 "),
        ("AbsentProcess", "abi", "no class `AbsentProcess`"),
    ];
    for (class, name, reason) in faults {
        let (status, report) = check(class, if class == "HangingProcess" { &["--timeout", "2"] } else { &[] });
        let is_caught = |line: &str| line.starts_with(&format!("  FAILED   {name}")) && line.contains(reason);
        assert!(status == 1 && report.lines().any(is_caught), "{report}");
    }
}

#[test]
fn a_process_can_be_checked_in_a_model_of_the_author() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("own.em");
    let body = variable("x", 0.0) + &process("UndefinedProcess", "late", "", &[("x", 1.0)]);
    std::fs::write(&path, model("FixedODE1Stepper", "", &body)).unwrap();
    let until = |end| check("UndefinedProcess", &["--model", path.to_str().unwrap(), "-t", end]).0;
    assert_eq!((until("0.4"), until("0.6")), (0, 1));
}

#[test]
fn a_class_can_disclaim_a_check() {
    assert!(check("NaiveStepper", &[]).1.contains("skipped  birth, death    its class does not claim this"));
}

#[test]
fn steppers_and_random_processes_are_checked_in_a_model_of_the_author() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("own.em");
    let report = |class, stepper, body: String| {
        std::fs::write(&path, model(stepper, "", &(variable("x", 1.0) + &body))).unwrap();
        check(class, &["--model", path.to_str().unwrap()]).1
    };
    let euler = |rate| report("EulerStepper", "EulerStepper", flux("r", rate, &[("x", 1.0)]));
    assert!(euler("x.Value").contains("ok       own model"));
    assert!(euler("sqrt(0.5 - <t>)").contains("FAILED   own model"));
    let noise =
        |stuck| report("NoiseProcess", "DiscreteTimeStepper", process("NoiseProcess", "p", stuck, &[("x", 1.0)]));
    assert!(noise("").contains("ok       runs differ") && noise("stuck 1;").contains("FAILED   runs differ"));
}

#[test]
fn new_crates_share_a_workspace_or_take_the_api_from_elsewhere() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("Cargo.toml"), "[workspace]\nmembers = [\"a\", \"b\"]\n").unwrap();
    let manifest = |name: &str, more: &str| {
        run_in(folder.path(), &format!("dm new {name}{more}"));
        assert!(!folder.path().join(name).join("plugin-api").exists());
        read_in(folder.path(), &format!("{name}/Cargo.toml"))
    };
    for member in ["a", "b"].map(|name| manifest(name, "")) {
        assert!(member.contains("{ path = \"../plugin-api\" }") && !member.contains("[workspace]"), "{member}");
    }
    assert!(folder.path().join("plugin-api/Cargo.toml").exists());
    assert!(manifest("c", " --api 1.0").contains("{ version = \"1.0\" }\n\n[workspace]"));
    assert!(manifest("d", " --api file:///ecell").contains("{ git = \"file:///ecell\" }"));
}

#[test]
fn a_new_crate_needs_no_checkout_and_replaces_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let new = || outcome(ecell().current_dir(&folder).args(["dm", "new", "heun-stepper"]));
    assert_eq!(new().0, 0);
    let read = |path: &str| std::fs::read_to_string(folder.path().join("heun-stepper").join(path)).unwrap();
    assert!(read("src/lib.rs").contains("impl DifferentialStepper for HeunStepper"));
    assert!(read("example.em").contains("Stepper HeunStepper( main )"));
    assert!(read("tests/closed_form.rs").contains("\"heun_stepper\""));
    for part in ["", "derive/", "numerics/", "values/"] {
        let manifest = read(&format!("plugin-api/{part}Cargo.toml"));
        assert!(
            !manifest.contains("workspace") && manifest.contains(concat!("\nversion = \"", env!("CARGO_PKG_VERSION")))
        );
        assert_eq!(
            read(&format!("plugin-api/{part}src/lib.rs")),
            std::fs::read_to_string(project(&format!("plugin-api/{part}src/lib.rs"))).unwrap()
        );
    }
    let (status, _, complaint) = new();
    assert!(status == 1 && complaint.contains("exists already"), "{complaint}");
    let renew = |path| outcome(ecell().current_dir(&folder).args(["dm", "api", path])).0;
    assert_eq!((renew("heun-stepper/plugin-api"), renew("heun-stepper")), (0, 1));
}
