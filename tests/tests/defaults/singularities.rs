//! Laws that read 0/0 have their limits.

use super::*;
use ecell::analysis::{Scaling, sensitivity};

/// A rule for `y` in `V`, constants, and `u` and `n`, which have rules of their own.
fn with_rule(formula: &str) -> Simulation {
    let constants = [("V", 1.5), ("F", 2.0), ("T", 5.0), ("C", -1.0), ("H", -40.0)];
    let names = ["V", "F", "T", "C", "H", "u", "n", "y"];
    let rule = |(target, formula): (&str, &str)| {
        let references: Vec<_> = names.iter().map(|&name| (name, f64::from(name == target))).collect();
        let properties = format!("Expression \"{}\";", expression(formula, &names));
        variable(target, 0.0)
            + &process("ExpressionAssignmentProcess", &format!("rule_{target}"), &properties, &references)
    };
    let rules = [("u", "V * F / T"), ("n", "V + 40"), ("y", formula)].map(rule).concat();
    load(&model("ODEStepper", "", &(constants.map(|(name, value)| variable(name, value)).concat() + &rules)))
}

#[test]
fn every_spelling_has_its_limit_and_keeps_its_values() {
    type Formula = fn(f64) -> f64;
    let gate: Formula = |v| 0.1 * (v + 40.0) / -(-(v + 40.0) / 10.0).exp_m1();
    let cases: [(&str, f64, f64, Formula); 19] = [
        ("0.1 * (V + 40) / (1 - exp(-(V + 40) / 10))", -40.0, 1.0, gate),
        ("(-0.1 * V - 4) / (exp(-0.1 * V - 4) + -1)", -40.0, 1.0, gate),
        ("1 / (10 - 10 * exp(-n / 10)) * n", -40.0, 1.0, gate),
        ("0.1 * n * (1 - exp(-n / 10))^(-1)", -40.0, 1.0, gate),
        ("0.1 * (H - V) / (exp((H - V) / (2 * T)) - 1) * -1 * -1", -40.0, 1.0, gate),
        ("0.1 * (V + 40) / (1 - exp((H - V) / 10))", -40.0, 1.0, gate),
        ("(-4 - 0.1 * V) / (C + exp(-n / 10))", -40.0, 1.0, gate),
        ("0.1 * n / (1 - exp(-4) * exp(-V / 10))", -40.0, 1.0, gate),
        ("0.1 * n * exp(n / 20) / (exp(n / 20) - exp(-n / 20))", -40.0, 1.0, gate),
        ("0.05 * n * exp(n / 20) / sinh((V + 40) / 20)", -40.0, 1.0, gate),
        ("(exp(2 * V) - 1) / V", 0.0, 2.0, |v| (2.0 * v).exp_m1() / v),
        ("V * F * F / T * (3 * exp(u) - 1) / (exp(u) - 1)", 0.0, 4.0, |v| {
            0.8 * v * (3.0 * (0.4 * v).exp() - 1.0) / (0.4 * v).exp_m1()
        }),
        ("u / (1 - exp(-u))", 0.0, 1.0, |v| 0.4 * v / -(-0.4 * v).exp_m1()),
        ("(exp(-V * T) - exp(-F * T)) / (F - V)", 2.0, 5.0 * (-10f64).exp(), |v| {
            ((-5.0 * v).exp() - (-10f64).exp()) / (2.0 - v)
        }),
        ("sin(3 * V) / V", 0.0, 3.0, |v| (3.0 * v).sin() / v),
        ("(V - F) / log(V / F)", 2.0, 2.0, |v| (v - 2.0) / (v / 2.0).ln()),
        ("(V^3 - 1) / (V - 1)", 1.0, 3.0, |v| v * v + v + 1.0),
        ("V / (exp(V) - 2)", 0.0, 0.0, |v| v / (v.exp() - 2.0)),
        ("0 * V / (exp(V) - 1)", 0.0, 0.0, |_| 0.0),
    ];
    for (formula, point, limit, direct) in cases {
        let mut simulation = with_rule(formula);
        let mut at = |v: f64| simulation.set("V", v).and_then(|()| simulation.value("y")).unwrap();
        for (v, wanted, tolerance) in
            [(1.5, direct(1.5), 1e-13), (point, limit, 1e-13), (point * (1.0 + 1e-15), limit, 1e-7)]
        {
            assert!((at(v) - wanted).abs() <= tolerance * wanted.abs(), "{formula} is {} at {v}", at(v));
        }
    }
}

#[test]
fn a_pole_stays_one() {
    let mut simulation = with_rule("(V + 40) / (1 - exp((H - V) / 10))");
    simulation.set("H", -30.0).and_then(|()| simulation.set("V", -30.0)).unwrap();
    assert!(simulation.value("y").unwrap().is_infinite());
}

#[test]
fn a_guard_goes_unless_it_may_cover_another_singularity() {
    for (other, at_zero) in [("tanh(V) / V", 7.0), ("V * log(V * V)", 7.0), ("4 / (1 + exp(V))", 3.0)] {
        let mut simulation = with_rule(&format!("piecewise(7, lt(abs(V), 1e-7), V / (exp(V) - 1) + {other})"));
        simulation.set("V", 0.0).unwrap();
        assert_eq!(simulation.value("y").unwrap(), at_zero);
    }
}

#[test]
fn a_clamp_on_the_singularity_runs_and_has_exact_sensitivities() {
    let rate = "0.1 * (V + 40) / (1 - exp(-(V + 40) / 10)) * (1 - m) - m";
    let mut simulation = load(&system("ODEStepper", &[("V", -40.0, ""), ("m", 0.05, rate)], &[]));
    let (times, [m, v]) = (ecell::Times::list(vec![20.0]).unwrap(), ["m", "V"].map(|name| [name.to_string()]));
    let found = sensitivity(&mut simulation, &m, &v, &times, Scaling::Unscaled).unwrap();
    assert_relative(found.derivatives[0], 0.05 / 4.0, 1e-5);
    assert_close(value_at(&mut simulation, "m", 20.0), 0.5, 1e-6);
}
