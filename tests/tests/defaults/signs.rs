//! Species cross 0 only where their laws take them.

use super::*;

#[test]
fn a_saturating_law_stops_at_0() {
    for class in STIFF {
        for law in ["S / (1e-5 + S)", "S / (1e-12 + S)", "S^2 / (1e-8 + S^2)", "tanh(1e6 * S)^2"] {
            for atol in [None, Some(1e-14)] {
                let (loss, gain) = (format!("-0.7 * {law}"), format!("0.7 * {law}"));
                let text = system(class, &[("S", 10.0, &loss), ("P", 0.0, &gain)], &[]);
                let mut simulation = load_with(&text, options(|options| options.absolute_tolerance = atol));
                let rows = trajectory(&mut simulation, &["S", "P"], 100.0, 1001);
                assert!(rows.iter().all(|row| row[1] >= -10.0 * atol.unwrap_or(0.0)), "{class} {law}");
                assert_close(rows[1000][2], 10.0, 1e-8);
                assert_eq!(warnings(&simulation), "");
            }
        }
    }
}

#[test]
fn a_second_order_loss_follows_its_hyperbola() {
    for class in ADAPTIVE {
        let text = system(class, &[("A", 100.0, "-2e5 * A * A")], &[]);
        assert_relative(value_at(&mut load(&text), "A", 1e6), 1.0 / (0.01 + 2e11), 1e-3);
        let mut coarse = load_with(&text, options(|options| options.absolute_tolerance = Some(1e-6)));
        let left = value_at(&mut coarse, "A", 1e9);
        assert!(left.abs() < 1e-6, "{class}: {left}");
    }
}

#[test]
fn a_species_that_its_law_drives_negative_goes_with_one_warning() {
    for class in ADAPTIVE.into_iter().chain(["FixedODE1Stepper"]) {
        let mut simulation = load(&system(class, &[("A", 3e-20, "-1e-20"), ("B", 4.0, "-1")], &[]));
        simulation.run_until(2.9).unwrap();
        assert_eq!(warnings(&simulation), "", "{class}");
        assert_relative(value_at(&mut simulation, "A", 3.5), -0.5e-20, 1e-9);
        assert!(warnings(&simulation).contains("Variable:/:A: at time 3"), "{class}");
        assert_relative(value_at(&mut simulation, "B", 10.0), -6.0, 1e-9);
        assert_eq!(warnings(&simulation), "");
    }
}

#[test]
fn a_guard_an_event_or_a_negative_start_is_no_cause_for_the_warning() {
    let states = [("A", 3.0, "-0.7 * gt(A, 0)"), ("B", 1.0, "-0.3"), ("V", -1.0, "2 * sin(t)")];
    let mut simulation = load(&system("ODEStepper", &states, &[["leq(B, 0)", "B", "1"]]));
    simulation.run_until(50.0).unwrap();
    assert_eq!(warnings(&simulation), "");
}
