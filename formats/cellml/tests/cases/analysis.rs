use super::notation::*;
use super::*;
use ecell_cellml::Version;

#[test]
fn equations_in_any_order_give_exponential_decay() {
    let mut run = start(&single("t x=x0 x0=3 k r slope", "slope = x'; x' = -r; r = k * x; k = 0.5"));
    assert_eq!(run.stepper, "ODEStepper");
    assert_near(run.until(2.0).get("c.x"), 3.0 / 1f64.exp());
    assert_near(run.get("c.slope"), -1.5 / 1f64.exp());
    assert_eq!(run.get("c.t"), 2.0);
}

#[test]
fn a_second_derivative_starts_from_a_named_rate_or_from_zero() {
    assert_near(start(&single("t x=0 v=2", "x'' = -x; v = x'")).until(1.0).get("c.x"), 2.0 * 1f64.sin());
    let (mut run, warnings) = start_at(&single("t x=1", "x'' + x = 0"), "m.cellml");
    assert_holds(warnings, "the rate of `c.x` has no initial value");
    assert_near(run.until(1.0).get("c.x"), 1f64.cos());
}

#[test]
fn linear_and_invertible_equations_are_solved_symbolically() {
    for (equation, x) in [
        ("a = 1 - (x - 4) / 5", -1.0),
        ("6 / (1 + x) = a", 2.0),
        ("a * exp(-x) = 1", 2f64.ln()),
        ("power(a, x) = 8", 3.0),
        ("log(x) = a", 100.0),
        ("x = a * (3 - x) + x / 4", 6.0 / 2.75),
        ("x = piecewise(3 * x + 1, gt(a, 0), 5)", -0.5),
    ] {
        let run = start(&single("x a=2", equation));
        assert_eq!(run.stepper, "ODEStepper", "{equation}");
        assert_near(run.get("c.x"), x);
    }
}

#[test]
fn only_the_smallest_block_is_left_to_the_solver() {
    let mut run = start(&single("a u v w", "w = u + v; u * v = a; u - v = 1; a = 6"));
    assert_eq!(run.stepper, "DAEStepper");
    assert!(run.residuals().iter().all(|&residual| residual != 0.0));
    run.set("c.u", 3.0);
    run.set("c.v", 2.0);
    assert_eq!((run.residuals(), run.get("c.w")), (vec![0.0, 0.0], 5.0));
}

#[test]
fn an_initial_value_is_a_first_guess_when_an_equation_is_left_over() {
    let run = start(&single("x=-3", "x * x = 4"));
    assert_eq!((run.get("c.x"), run.residuals()), (-3.0, vec![5.0]));
}

#[test]
fn what_cannot_be_simulated_is_named() {
    for (words, equations, reason) in [
        ("x k", "x * k = 1", "nothing determines `c.k`, which occurs in the equations for `c.x`"),
        ("a b y", "y = a + b; y * y = 4", "underconstrained"),
        ("x k=1", "x = 1; x = k", "m.cellml:3: error: the model is overconstrained: `c.x` is also given at m.cellml:2"),
        ("t x=1", "x' = 1; x * t = 2", "only what is known already: `c.t`, `c.x`"),
        ("x=1 k=2", "k * x = 3", "`c.x`, `c.k` all have initial values"),
        ("x=1", "lt(x, 2)", "not an equation"),
        ("x=y y=x", "", "the initial value of `c.x` depends on itself"),
    ] {
        assert_holds(refusal(&single(words, equations)), reason);
    }
    let apart = v2(&[&component("a", "t x=0", "x' = 1"), &component("b", "t x=0", "x' = 1")]);
    assert_holds(refusal(&apart), "both `a.t` and `b.t`");
}

#[test]
fn names_with_a_meaning_elsewhere_stay_plain_names() {
    let text = single("SIZE=2 pi=3 self", "self = SIZE * pi");
    assert_eq!((start(&text).get("c.self"), start(&text).get("c.SIZE")), (6.0, 2.0));
    let model = ecell_cellml::read(&text, "m.cellml", &mut Diagnostics::default()).unwrap();
    assert_eq!(model.systems[1].processes[0].get("Expression").unwrap().to_text().unwrap(), "v_SIZE.Value * pi_.Value");
}

/// By section 7.5.5 of CellML 1.1 the rate is negative while `A -> 2 B` goes forward.
#[test]
fn a_reaction_implies_its_deltas() {
    let role = |variable, role| format!("<variable_ref variable='{variable}'><role {role}</role></variable_ref>");
    let roles = [
        role("A", "role='reactant' delta_variable='dA' stoichiometry='1'>".into()),
        role("B", "role='product' delta_variable='dB' stoichiometry='2'>".into()),
        role("r", format!("role='rate'>{}", math("r = -A"))),
    ];
    let (variables, math) = (variables("t A=1 B=0 dA dB r", ""), math("A' = dA; B' = dB"));
    let body = format!("<component name='c'>{variables}{math}<reaction>{}</reaction></component>", roles.concat());
    for version in [Version::V1_0, Version::V1_1] {
        let mut run = start(&model(version, &body));
        assert_eq!(["c.r", "c.dA", "c.dB"].map(|name| run.get(name)), [-1.0, -1.0, 2.0]);
        assert_near(run.until(1.0).get("c.A"), 1.0 / 1f64.exp());
        assert_near(run.get("c.B"), 2.0 - 2.0 / 1f64.exp());
    }
}

#[test]
fn long_sums_long_chains_and_deep_nesting_are_read() {
    let read = |text: &str| ecell_cellml::read(text, "m.cellml", &mut Diagnostics::default()).unwrap();
    let sum = read(&single("x a=1", &format!("x = plus({})", vec!["a"; 100_000].join(","))));
    assert_eq!(sum.systems[1].processes[0].get("Expression").unwrap().to_text().unwrap().matches('+').count(), 99_999);

    let words: String = (0..20_000).map(|i| format!("x{i} ")).collect();
    let chain: String = (0..20_000).map(|i| format!("x{i} = x{} * 2;", i + 1)).collect();
    assert_eq!(read(&single(&(words + "x20000=1"), &chain)).systems[1].processes.len(), 20_000);

    let nested = format!("{}<ci>x</ci>{}", "<apply><minus/>".repeat(1990), "</apply>".repeat(1990));
    let deep = single("x a=1", "x = a").replace("<ci>x</ci>", &nested);
    assert!(check(&deep).is_empty());
    assert_eq!(start(&deep).get("c.x"), 1.0);
}

#[test]
fn a_missing_input_or_initial_value_is_left_to_be_set() {
    let input = format!(
        "<component name='c'>{}{}{}</component>",
        variables("I", "public_interface='in'"),
        variables("z", ""),
        math("I * z = 1")
    );
    for (text, wanted) in [
        (single("t x k", "x' = k"), &["x", "k"][..]),
        (single("t I V=0 C=2", "C * V' = -I"), &["I"]),
        (single("I y z", "y = 2 * I; z * z * z + z = y"), &["I"]),
        (single("t x=x0 x0", "x' = 1"), &["x0"]),
        (model(Version::V1_1, &input), &["I"]),
    ] {
        let model = ecell_cellml::read(&text, "m.cellml", &mut Diagnostics::default()).unwrap();
        let needing = model.systems[1].variables.iter().filter(|variable| variable.meaning.needs_value);
        assert!(needing.map(|variable| &variable.id).eq(wanted), "{text}");
        assert_holds(check(&text), &format!("warning: cannot be simulated: `c.{}` has no value", wanted[0]));
    }
}

#[test]
fn each_entity_says_what_it_is() {
    use ecell_model::Kind::*;
    let text = single("t:second x:volt=1 k=2 y", "x' = -k; y = x'").replace("name='x'", "name='x' id='volts'");
    let model = ecell_cellml::read(&text, "m.cellml", &mut Diagnostics::default()).unwrap();
    let (variables, processes) = (&model.systems[1].variables, &model.systems[1].processes);
    assert!(variables.iter().map(|one| one.meaning.kind.unwrap()).eq([Time, State, Parameter, Parameter, Helper]));
    assert_eq!(processes.iter().filter(|one| one.meaning.kind == Some(RateRule)).count(), 1);
    assert_eq!(variables[1].meaning.metadata.as_ref().unwrap().id.as_deref(), Some("volts"));
    assert_eq!(variables[4].get("Units").unwrap().to_text().unwrap().parse(), "V/s".parse::<ecell_model::Unit>());
}
