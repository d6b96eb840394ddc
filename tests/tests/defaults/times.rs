//! Pulses, doses and delays at any scale of time.

use super::*;

#[test]
fn a_pulse_of_any_form_is_found_at_any_scale() {
    let pi = std::f64::consts::PI;
    let hill_area = 5.0 * (pi / 100.0) / (pi / 100.0).sin();
    for (pulse, area) in [
        ("exp(-100 * (T * T - 1234 * T + 380689))", 0.1 * pi.sqrt()),
        ("1 / (1 + (50 / T)^100) - 1 / (1 + (55 / T)^100)", hill_area),
        ("T * exp(-1e4 * T)", 1e-8),
        ("exp(5000 * (cos(T / 100 - 6) - 1))", 100.0 * (pi / 2500.0).sqrt() * (1.0 + 1.0 / 40000.0)),
        ("1e-3 * T + one * exp(-1e4 * (T - 617.3)^2)", 500.0 + 0.01 * pi.sqrt()),
        ("piecewise(1 / cosh(50 * (T - 617.3)), gt(T, 600), 0)", pi / 50.0),
    ] {
        for (class, unit) in STIFF.into_iter().flat_map(|class| [(class, 1.0), (class, 1e-15), (class, 1e15)]) {
            let rate = format!("({}) / {unit:e}", pulse.replace('T', &format!("(t / {unit:e})")));
            let mut simulation = load(&system(class, &[("x", 0.0, &rate), ("one", 1.0, "0 * x")], &[]));
            let got = value_at(&mut simulation, "x", 1000.0 * unit);
            assert!((got / area - 1.0).abs() < 3e-5, "{class} {pulse} in {unit:e}: {got} for {area}");
        }
    }
}

#[test]
fn a_pulse_follows_the_event_that_times_it() {
    let states = [("x", 0.0, "exp(-1e4 * (t - due)^2)"), ("due", 1e9, "")];
    let mut simulation = load(&system("ODEStepper", &states, &[["geq(t, 500)", "due", "t + 117.3"]]));
    assert_relative(value_at(&mut simulation, "x", 1000.0), 0.01 * std::f64::consts::PI.sqrt(), 1e-4);
}

#[test]
fn a_piece_that_does_not_apply_costs_no_steps() {
    let mut simulation = load(&system("ODEStepper", &[("x", 1.0, "piecewise(x * sin(1e3 * t), gt(t, 2e3), 0)")], &[]));
    simulation.run_until(1e3).unwrap();
    assert!(simulation.statistics().steppers[0].steps < 30);
}

#[test]
fn an_equality_on_a_state_holds_at_each_crossing_and_not_at_a_jump() {
    for class in ADAPTIVE {
        for (trigger, count) in [
            ("eq(x, 2.3)", 7.0),
            ("eq(x - 2, 0)", 6.0),
            ("eq(1e-20 * x, 1e-20 * clock / 9)", 4.0),
            ("eq(rem(clock, 3), 1.1)", 7.0),
            ("eq(floor(clock), 2.5)", 0.0),
            ("eq(x, 3.001)", 0.0),
        ] {
            let states = [("x", 2.0 + 0.1f64.sin(), "cos(t + 0.1)"), ("clock", 0.0, "1"), ("n", 0.0, "")];
            let mut simulation = load(&system(class, &states, &[[trigger, "n", "n + 1"]]));
            assert_eq!(value_at(&mut simulation, "n", 20.0), count, "{class} {trigger}");
        }
    }
}

#[test]
fn a_row_shows_the_dose_that_rounding_puts_just_after_it() {
    let counts = |trigger: &str| {
        let states = [("A", 0.0, "-A"), ("n", 0.0, ""), ("next", 0.0, "")];
        let events = [[trigger, "n", "n + 1"], ["gt(n, 10 * next + 0.5)", "next", "next + 0.1"]];
        let rows = trajectory(&mut load(&system("ODEStepper", &states, &events)), &["n"], 30.0, 301);
        rows.into_iter().map(|row| row[1]).collect::<Vec<_>>()
    };
    for trigger in ["geq(t, n * 0.1)", "geq(t, next)", "not(lt(t, n * 0.1))"] {
        assert!(counts(trigger).into_iter().eq((1..=301).map(f64::from)), "{trigger}");
    }
    assert_eq!(counts("gt(t, n * 0.5)")[..7], [0.0, 1.0, 1.0, 1.0, 1.0, 1.0, 2.0]);
}

#[test]
fn a_change_of_structure_at_such_a_row_does_not_repeat_the_dose() {
    let mut simulation =
        load(&system("ODEStepper", &[("A", 1.0, "-A"), ("n", 0.0, "")], &[["geq(t, 3 * 0.1)", "n", "n + 1"]]));
    assert_eq!((value_at(&mut simulation, "n", 0.3), simulation.time()), (1.0, 0.3));
    simulation.set("dA.Expression", "0").unwrap();
    assert_eq!([0.3, 1.0].map(|time| value_at(&mut simulation, "n", time)), [1.0; 2]);
}

#[test]
fn steps_beyond_a_delay_keep_their_accuracy() {
    for (class, delay) in STIFF.into_iter().flat_map(|class| [(class, 0.05), (class, 1e-7)]) {
        let rate = format!("sin(t / 20) - 20 * delay(x, {delay:e})");
        let mut simulation = load(&system(class, &[("x", 0.0, &rate)], &[]));
        // The periodic solution is Im(exp(iωt) / (iω + 20 exp(−iωτ))).
        let (real, imaginary) = (20.0 * f64::cos(delay / 20.0), 0.05 - 20.0 * f64::sin(delay / 20.0));
        for time in [100.0, 200.0, 3000.0] {
            let (sine, cosine) = f64::sin_cos(time / 20.0);
            let wanted = (real * sine - imaginary * cosine) / (real * real + imaginary * imaginary);
            assert_relative(value_at(&mut simulation, "x", time), wanted, 4e-6);
        }
        let steps = simulation.statistics().steppers[0].steps;
        assert!(steps < 200_000, "{class} {delay}: {steps}");
    }
}
