//! Tolerances that follow each state's size.

use super::*;

#[test]
fn a_state_takes_its_scale_from_a_dose_or_a_setting() {
    for (class, dose) in ADAPTIVE.into_iter().flat_map(|class| [(class, 1e-24), (class, 1e-40), (class, 1e20)]) {
        let states = [("big", 80.0, "-1e-3 * big"), ("a", 0.0, "-2 * a"), ("b", 0.0, "2 * a - 2 * b")];
        let mut dosed = load(&system(class, &states, &[["geq(t, 60)", "a", &format!("{dose:e}")]]));
        let mut set = load(&system(class, &states, &[]));
        set.run_until(60.0).and_then(|()| set.set("a", dose)).unwrap();
        for simulation in [&mut dosed, &mut set] {
            assert_relative(value_at(simulation, "b", 64.0), dose * 8.0 * (-8f64).exp(), 1e-4);
            assert_relative(simulation.value("a").unwrap(), dose * (-8f64).exp(), 1e-4);
        }
    }
}

#[test]
fn a_state_takes_its_scale_from_its_inflow() {
    for (class, size) in ADAPTIVE.into_iter().flat_map(|class| [(class, 1e-15), (class, 1e-35)]) {
        let inflow = format!("{size:e} * geq(t, 60) - 5 * a");
        let states = [("big", 80.0, "-1e-3 * big"), ("a", 0.0, inflow.as_str()), ("b", 0.0, "a - 5 * b")];
        let mut simulation = load(&system(class, &states, &[]));
        assert_relative(value_at(&mut simulation, "a", 60.4), size / 5.0 * (1.0 - (-2f64).exp()), 2e-5);
        assert_relative(simulation.value("b").unwrap(), size / 25.0 * (1.0 - 3.0 * (-2f64).exp()), 1e-4);
    }
}

#[test]
fn a_state_that_falls_by_thirty_orders_comes_back() {
    for class in ADAPTIVE {
        let mut simulation = load(&system(class, &[("other", 1.0, "1 - other"), ("x", 1.0, "-35 * sin(t) * x")], &[]));
        assert_relative(value_at(&mut simulation, "x", std::f64::consts::TAU), 1.0, 3e-3);
        assert_eq!(warnings(&simulation), "");
    }
}

#[test]
fn a_state_that_would_return_from_beyond_that_is_warned_of() {
    for class in ADAPTIVE {
        let mut simulation = load(&system(class, &[("x", 1.0, "20 * (t - 10) * x")], &[]));
        simulation.run_until(9.0).unwrap();
        assert_eq!(warnings(&simulation), "");
        simulation.run_until(15.0).unwrap();
        assert!(warnings(&simulation).contains("Variable:/:x would now grow"), "{class}");
    }
}

#[test]
fn a_state_is_not_followed_into_the_rounding_errors_of_its_rate() {
    for class in STIFF {
        let states = [("x", 0.3, "0.7 - x"), ("y", 1.0, "1e3 * (x * x - 0.49 - y)"), ("z", 0.0, "(x + 0.1) - 0.1 - x")];
        let mut simulation = load(&system(class, &states, &[]));
        assert!(value_at(&mut simulation, "y", 1e4).abs() < 1e-10);
        assert!(simulation.statistics().steppers[0].steps < 3000, "{class}");
    }
}

#[test]
fn a_state_leaves_0_at_a_kink_or_through_rounding_errors() {
    for class in ADAPTIVE {
        let states = [
            ("clock", 0.0, "1"),
            ("x", 0.0, "max(0, clock - 2.7)"),
            ("y", 0.0, "x"),
            ("z", 0.0, "1 - exp(-clock / 66)"),
        ];
        let mut simulation = load(&system(class, &states, &[]));
        assert_relative(value_at(&mut simulation, "y", 5.7), 4.5, 1e-5);
        assert_relative(simulation.value("z").unwrap(), 5.7 + 66.0 * (-5.7f64 / 66.0).exp_m1(), 1e-5);
        assert!(simulation.statistics().steppers[0].steps < 5000, "{class}");
    }
}

#[test]
fn a_run_that_has_nearly_stalled_names_the_state_that_limits_it() {
    // One becomes too stiff for its method, and one always was.
    for rate in ["(1 + 1e9 * geq(t, 1)) * (slow - fast)", "1e10 * (slow - fast)"] {
        let mut simulation = load(&system("ODE45Stepper", &[("slow", 1.0, "-slow"), ("fast", 1.0, rate)], &[]));
        (0..210_000).for_each(|_| assert!(simulation.step().unwrap()));
        let said = warnings(&simulation);
        assert!(said.contains("nearly stalled") && said.contains("limited by Variable:/:fast"), "{said}");
    }
    let mut healthy = load(&system("ODE45Stepper", &[("x", 2.0, "y - 2"), ("y", 1.0, "2 - x")], &[]));
    (0..210_000).for_each(|_| assert!(healthy.step().unwrap()));
    assert_eq!(warnings(&healthy), "");
}
