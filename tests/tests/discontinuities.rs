//! Stop times, roots, events and delays.

use ecell_tests::*;

const ADAPTIVE: [&str; 4] = ["ODEStepper", "ODE45Stepper", "ODE23Stepper", "DAEStepper"];

/// The integral of a rate that may use a Variable `clock`, which counts the time.
fn integral(class: &str, rate: &str, end: f64) -> f64 {
    let body = variable("x", 0.0)
        + &variable("clock", 0.0)
        + &flux("tick", "1", &[("clock", 1.0)])
        + &flux("dx", rate, &[("x", 1.0), ("clock", 0.0)]);
    value_at(&mut load(&model(class, "", &body)), "x", end)
}

#[test]
fn a_millisecond_pulse_in_a_thousand_seconds_is_not_missed() {
    let pulses = ["and(geq(T, 617.3), lt(T, 617.301))", "lt(abs(T - 617.3), 0.0005)", "lt((T - 617.3)^2, 0.0005^2)"];
    for (class, time) in ADAPTIVE.into_iter().flat_map(|class| [(class, "<t>"), (class, "clock.Value")]) {
        for pulse in pulses {
            assert_close(integral(class, &format!("1000 * {}", pulse.replace('T', time)), 1000.0), 1.0, 1e-6);
        }
    }
}

#[test]
fn a_narrow_ramp_in_time_is_not_missed() {
    for class in ADAPTIVE {
        assert_close(integral(class, "1000 * max(0, 1 - 1000 * abs(<t> - 617.3))", 1000.0), 1.0, 1e-6);
    }
}

#[test]
fn a_smooth_pulse_in_time_is_not_missed() {
    let pi = std::f64::consts::PI;
    for (pulse, area) in [
        ("0.5 * (tanh(10 * (<t> - 617)) - tanh(10 * (<t> - 622)))", 5.0),
        ("1 / (1 + exp(20 * (617 - <t>))) - 1 / (1 + exp(20 * (619 - <t>)))", 2.0),
        ("exp(-(((<t> - 617.3) / 0.01)^2))", 0.01 * pi.sqrt()),
        ("1 / cosh(50 * (<t> - 617.3))", pi / 50.0),
        // Ten half periods. The mean of sin^2n is the product of (2k - 1) / 2k up to n.
        ("sin(pi * <t> / 100)^20000", 1000.0 * (1..=10_000).map(|k| 1.0 - 0.5 / f64::from(k)).product::<f64>()),
    ] {
        for class in ADAPTIVE {
            assert_close(integral(class, pulse, 1000.0) / area, 1.0, 1e-4);
        }
    }
}

#[test]
fn a_smooth_pulse_in_time_makes_its_molecules() {
    let body = variable("x", 0.0) + &flux("dx", "1e6 * exp(-(((<t> - 617.3) / 0.01)^2))", &[("x", 1.0)]);
    let mean = 1e4 * std::f64::consts::PI.sqrt();
    for class in ["DiscreteEventStepper", "TauLeapStepper", "LangevinStepper", "HybridStepper"] {
        let made = value_at(&mut load(&model(class, "RngSeed 1;", &body)), "x", 1000.0);
        assert!((made - mean).abs() < 5.0 * mean.sqrt(), "{class}: {made}");
    }
}

#[test]
fn a_step_function_may_be_undefined_at_its_jump() {
    for class in ADAPTIVE {
        assert_close(integral(class, "0.5 * (1 + (<t> - 7) / abs(<t> - 7))", 20.0), 13.0, 1e-9);
        assert_close(integral(class, "(0.3 - <t> / 7) / abs(0.3 - <t> / 7)", 20.0), 2.1 - 17.9, 1e-5);
    }
}

#[test]
fn periodic_pulses_are_all_counted() {
    for class in ADAPTIVE {
        assert_close(integral(class, "1000 * lt(rem(<t> - 3, 10), 0.001)", 1000.0), 100.0, 1e-8);
        assert_close(integral(class, "1000 * lt(rem(clock.Value - 3, 10), 0.001)", 1000.0), 100.0, 1e-7);
        let width = 2.0 * 0.999999f64.acos();
        assert_close(integral(class, "gt(sin(<t>), 0.999999)", 1000.0) / width, 159.0, 1e-8);
    }
}

#[test]
fn a_switch_on_the_state_is_located() {
    for class in ADAPTIVE {
        // Growth to 2, at time ln 2, and a straight line from there.
        let body = variable("x", 1.0) + &flux("dx", "piecewise(x.Value, lt(x.Value, 2), 0.5)", &[("x", 1.0)]);
        assert_close(value_at(&mut load(&model(class, "", &body)), "x", 3.0), 2.0 + 0.5 * (3.0 - 2f64.ln()), 1e-5);
    }
}

#[test]
fn a_branch_need_not_be_defined_beyond_its_condition() {
    for class in ADAPTIVE {
        assert_close(integral(class, "piecewise(sqrt(1 - clock.Value), lt(clock.Value, 1), 0)", 2.0), 2.0 / 3.0, 1e-4);
    }
}

#[test]
fn a_condition_that_intervals_cannot_decide_does_not_stall_the_run() {
    assert_eq!(integral("ODEStepper", "gt(sin(<t>) - sin(<t>), 0) + gt(clock.Value - clock.Value, 0)", 1e4), 0.0);
}

#[test]
fn a_state_slides_along_its_threshold() {
    // Consumption outruns supply until the pool is empty, and again takes all until the supply grows at time 4.
    let body = variable("x", 1.0)
        + &flux("supply", "1 + 2 * gt(<t>, 4)", &[("x", 1.0)])
        + &flux("use", "2 * gt(x.Value, 0)", &[("x", -1.0)]);
    for class in ADAPTIVE {
        let mut simulation = load(&model(class, "", &body));
        assert_close(value_at(&mut simulation, "x", 3.0), 0.0, 1e-4);
        assert_close(value_at(&mut simulation, "x", 6.0), 2.0, 1e-4);
        assert!(simulation.statistics().steppers[0].steps < 200);
    }
}

#[test]
fn pools_in_a_row_slide_together() {
    // Both run dry, and then pass on just what comes in. The second law names both of its sides.
    let body = [("a", 1.0), ("b", 0.5), ("out", 0.0)].map(|(id, value)| variable(id, value)).concat()
        + &flux("supply", "1 + sin(<t>) / 2", &[("a", 1.0)])
        + &flux("first", "2 * gt(a.Value, 0)", &[("a", -1.0), ("b", 1.0)])
        + &flux("second", "piecewise(3, gt(b.Value, 0), 0, leq(b.Value, 0))", &[("b", -1.0), ("out", 1.0)]);
    for class in ADAPTIVE {
        let mut simulation = load(&model(class, "", &body));
        assert_close(value_at(&mut simulation, "out", 10.0), 11.5 + (1.0 - 10f64.cos()) / 2.0, 3e-5);
        assert_close(simulation.value("b").unwrap(), 0.0, 1e-8);
        simulation.set("a", 4.0).unwrap();
        assert_close(value_at(&mut simulation, "a", 11.0), 3.0 + (10f64.cos() - 11f64.cos()) / 2.0, 1e-5);
    }
}

#[test]
fn a_state_that_cannot_slide_is_not_caught_in_a_narrow_band() {
    // The rate is reversed within 1e-9 of 1, as in a guard round a singularity that has the wrong sign.
    let body = variable("x", 0.0)
        + &variable("speed", 0.0)
        + &process("ExpressionAlgebraicProcess", "a", "Expression \"speed.Value - 1\";", &[("speed", 1.0)])
        + &flux("dx", "speed.Value * (1 - 2 * lt(abs(x.Value - 1), 1e-9))", &[("x", 1.0), ("speed", 0.0)]);
    assert_close(value_at(&mut load(&model("DAEStepper", "", &body)), "x", 3.0), 3.0, 1e-4);
}

fn event(id: &str, trigger: &str, rest: &str, references: &[(&str, f64)]) -> String {
    process("ExpressionEventProcess", id, &format!("Trigger \"{trigger}\"; {rest}"), references)
}

#[test]
fn an_equality_on_time_holds_once_at_each_crossing_and_not_at_a_jump() {
    for (trigger, count) in [
        ("eq(rem(<t>, 24), 8.1)", 10.0),
        ("eq(rem(<t>, 24), 8)", 10.0),
        ("eq(rem(<t> + 0.05, 0.7), 0)", 342.0),
        ("eq(100.1 - 3 * <t>, 0.2)", 1.0),
        ("eq(sin(<t>), 0.3)", 77.0),
        ("eq(<t> + floor(<t>), 3.5)", 0.0),
        ("eq(floor(<t>), 3)", 1.0),
    ] {
        let count_it = event("e", trigger, "EventAssignmentList [ n \"n.Value + 1\" ];", &[("n", 1.0)]);
        let text = model("ODEStepper", "", &(variable("n", 0.0) + &count_it));
        assert_eq!(value_at(&mut load(&text), "n", 240.0), count, "{trigger}");
    }
}

#[test]
fn events_are_located_under_any_stepper_and_rearm() {
    // A sawtooth that falls back at every third of a second, counting its teeth and noting the time.
    let assignments = "EventAssignmentList [ x \"0\" ] [ n \"n.Value + 1\" ] [ last \"<t>\" ];";
    let body = ["x", "n", "last"].map(|id| variable(id, 0.0)).concat()
        + &flux("rise", "3", &[("x", 1.0)])
        + &event("fall", "geq(x.Value, 1)", assignments, &[("x", 1.0), ("n", 1.0), ("last", 1.0)]);
    for class in ADAPTIVE.into_iter().chain(["FixedODE1Stepper", "FixedDAE1Stepper"]) {
        let mut simulation = load(&model(class, "StepInterval 0.1;", &body));
        assert_eq!(value_at(&mut simulation, "n", 3.5), 10.0, "{class}");
        assert_close(simulation.value("last").unwrap(), 10.0 / 3.0, 1e-9);
    }
    let mut exact = load(&model("DiscreteEventStepper", "", &body));
    assert!(
        trajectory(&mut exact, &["x"], 100.0, 1000).iter().all(|row| row[1] == 0.0)
            && exact.value("n").unwrap() > 200.0
    );
}

#[test]
fn a_bouncing_ball_follows_its_closed_form() {
    let body = variable("h", 5.0)
        + &variable("v", 0.0)
        + &flux("fall", "-10", &[("v", 1.0)])
        + &flux("move", "v.Value", &[("h", 1.0), ("v", 0.0)])
        + &event(
            "bounce",
            "lt(h.Value, 0)",
            "EventAssignmentList [ v \"-0.5 * v.Value\" ];",
            &[("v", 1.0), ("h", 0.0)],
        );
    // It lands at times 1, 2 and 2.5, and leaves the ground at 5, 2.5 and 1.25.
    assert_close(value_at(&mut load(&model("ODEStepper", "", &body)), "h", 2.625), 1.25 * 1.25 / 20.0, 1e-9);
}

/// The value of x at time 5, after these events. y is the time.
fn after(events: &[(&str, &str)]) -> f64 {
    let events: String = events
        .iter()
        .enumerate()
        .map(|(i, (trigger, rest))| event(&format!("e{i}"), trigger, rest, &[("x", 1.0), ("y", 1.0)]))
        .collect();
    let body = variable("x", 0.0) + &variable("y", 0.0) + &flux("tick", "1", &[("y", 1.0)]) + &events;
    value_at(&mut load(&model("ODEStepper", "", &body)), "x", 5.0)
}

#[test]
fn event_options() {
    let delayed = |options: &str| {
        after(&[(
            "and(geq(<t>, 1), lt(<t>, 2))",
            &format!("Delay \"2\"; {options} EventAssignmentList [ x \"y.Value\" ];"),
        )])
    };
    assert_close(delayed(""), 3.0, 1e-12);
    assert_close(delayed("Timing triggered;"), 1.0, 1e-12);
    assert_eq!(delayed("Persistent 0;"), 0.0);
    let swap = |timing: &str| {
        after(&[("geq(<t>, 2)", &format!("Timing {timing}; EventAssignmentList [ y \"7\" ] [ x \"y.Value\" ];"))])
    };
    assert_eq!(swap("sequential"), 7.0);
    assert_close(swap("simultaneous"), 2.0, 1e-12);
    assert_eq!(after(&[("true", "EventAssignmentList [ x \"1\" ];")]), 1.0);
    assert_eq!(after(&[("true", "InitialTrigger 1; EventAssignmentList [ x \"1\" ];")]), 0.0);
    let append =
        |digit: u32| format!("PriorityExpression \"{digit}\"; EventAssignmentList [ x \"10 * x.Value + {digit}\" ];");
    assert_eq!(
        after(&[("geq(<t>, 1)", &append(1)), ("geq(<t>, 1)", &append(3)), ("gt(x.Value, 0)", &append(2))]),
        321.0
    );
}

#[test]
fn events_that_trigger_each_other_for_ever_are_an_error() {
    let flip = |id: &str, from: u32| {
        event(id, &format!("eq(x.Value, {from})"), "EventAssignmentList [ x \"1 - x.Value\" ];", &[("x", 1.0)])
    };
    let error = load(&model("ODEStepper", "", &(variable("x", 0.0) + &flip("up", 0) + &flip("down", 1))))
        .run_until(1.0)
        .unwrap_err();
    assert!(error.to_string().contains("events keep triggering each other"), "{error}");
}

#[test]
fn a_delay_equation_follows_the_method_of_steps() {
    // x' = -x(t - d) with x = 1 before the start is the sum of (-1)^k (t - (k - 1) d)^k / k! over the k that have begun.
    let exact = |time: f64, delay: f64| {
        let terms = (0..30).filter(|&k| time > f64::from(k - 1) * delay);
        terms
            .map(|k| (-(time - f64::from(k - 1) * delay)).powi(k) / (1..=k).map(f64::from).product::<f64>())
            .sum::<f64>()
    };
    for (class, delay) in ADAPTIVE.into_iter().flat_map(|class| [(class, 1.0), (class, 1e-4)]) {
        let body = variable("x", 1.0) + &flux("dx", &format!("delay(x.Value, {delay})"), &[("x", -1.0)]);
        let mut simulation =
            load_with(&model(class, "", &body), options(|options| options.relative_tolerance = Some(1e-9)));
        for row in trajectory(&mut simulation, &["x"], 5.0, 11) {
            assert_close(row[1], exact(row[0], delay), 1e-6);
        }
    }
}

#[test]
fn delays_nest_and_see_jumps() {
    let rule = |target: &str, law: &str| {
        process(
            "ExpressionRuleProcess",
            &format!("set_{target}"),
            &format!("Expression \"{law}\";"),
            &[(target, 1.0), ("x", 0.0)],
        )
    };
    let body = ["x", "late", "later"].map(|id| variable(id, 0.0)).concat()
        + &flux("rise", "1", &[("x", 1.0)])
        + &event("jump", "geq(<t>, 2)", "EventAssignmentList [ x \"10\" ];", &[("x", 1.0)])
        + &rule("late", "delay(x.Value, 1)")
        + &rule("later", "delay(2 * delay(x.Value, 1), 1.5)");
    let x = |time: f64| if time < 2.0 { time.max(0.0) } else { time + 8.0 };
    for row in trajectory(&mut load(&model("ODEStepper", "", &body)), &["late", "later"], 6.3, 10) {
        assert_close(row[1], x(row[0] - 1.0), 1e-9);
        assert_close(row[2], 2.0 * x(row[0] - 2.5), 1e-9);
    }
}

#[test]
fn a_cascade_that_leaves_events_waiting_is_stopped_like_any_other() {
    let event = |id, trigger: &str, rest: &str| {
        process("ExpressionEventProcess", id, &format!("Trigger \"{trigger}\"; {rest}"), &[("x", 1.0), ("y", 1.0)])
    };
    let body = variable("x", 0.0)
        + &variable("y", 0.0)
        + &event("up", "lt(x.Value, 0.5)", "Persistent 0; EventAssignmentList [ x 1 ];")
        + &event("down", "gt(x.Value, 0.5)", "Persistent 0; EventAssignmentList [ x 0 ];")
        + &event("later", "gt(x.Value, 0.5)", "Delay 1; EventAssignmentList [ y 1 ];");
    let error = load(&model("ODEStepper", "", &body)).run_until(2.0).unwrap_err();
    assert!(error.to_string().contains("events keep triggering each other"), "{error}");
}
