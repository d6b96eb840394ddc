//! What must hold for any model, tried on random ones.

use super::*;

const PARAMETERS: [&str; 3] = ["r0.k", "r1.k", "x0"];

/// A rate constant, a law in which `{i}` is a species, and the changes.
type Reaction = (f64, String, Vec<(usize, f64)>);

/// A bounded network with feedback, which often has several steady states. Its last two species are a conserved pair.
struct Case {
    seed: u64,
    starts: Vec<f64>,
    reactions: Vec<Reaction>,
    /// Other units: of the time, and of each species.
    units: (f64, Vec<f64>),
}

impl Case {
    fn new(seed: u64) -> Self {
        let mut random = Random::new(seed);
        let n = 2 + random.below(3);
        let mut reactions: Vec<Reaction> = Vec::new();
        for i in 0..n {
            let (j, k) = ((i + 1 + random.below(n - 1)) % n, random.below(n + 2));
            let made = match random.below(4) {
                0 => format!("0.02 + 4 * {{{i}}}^2 / (1 + {{{i}}}^2)"),
                1 => format!("4 / (1 + {{{j}}}^3)"),
                2 => format!("3 * {{{i}}} / (1 + {{{i}}}^2)"),
                _ => format!("{{{k}}} / (1 + {{{k}}})"),
            };
            reactions.push((random.magnitude(0.4), made, vec![(i, 1.0)]));
            reactions.push((random.magnitude(0.5), format!("{{{i}}}"), vec![(i, -1.0)]));
            reactions.push((0.1 * random.magnitude(2.0), format!("{{{i}}} * {{{k}}}"), vec![(i, -1.0), (j, 1.0)]));
        }
        reactions.push((random.magnitude(2.0), format!("{{0}} * {{{n}}}"), vec![(n, -1.0), (n + 1, 1.0)]));
        reactions.push((random.magnitude(1.0), format!("{{{}}}", n + 1), vec![(n, 1.0), (n + 1, -1.0)]));
        let starts =
            (0..n + 2).map(|i| if i % n > 0 && random.below(3) == 0 { 0.0 } else { random.magnitude(1.5) }).collect();
        let units = (random.magnitude(15.0), (0..n + 2).map(|_| random.magnitude(15.0)).collect());
        Self { seed, starts, reactions, units }
    }

    fn names(&self) -> Vec<String> {
        (0..self.starts.len()).map(|i| format!("x{i}")).collect()
    }

    fn text(&self, (time, amounts): &(f64, Vec<f64>), more: &str) -> String {
        let names = self.names();
        let mut parts: Vec<_> = (0..names.len()).map(|i| variable(&names[i], self.starts[i] * amounts[i])).collect();
        for (j, (constant, law, changes)) in self.reactions.iter().enumerate() {
            let law = (0..names.len()).fold(law.clone(), |law, i| {
                law.replace(&format!("{{{i}}}"), &format!("(x{i}.Value / {:e})", amounts[i]))
            });
            let coefficient =
                |i: usize| changes.iter().find(|change| change.0 == i).map_or(0.0, |change| change.1 * amounts[i]);
            let references: String =
                (0..names.len()).map(|i| format!(" [ x{i} :.:x{i} {:e} ]", coefficient(i))).collect();
            let properties =
                format!("k {:e}; Expression \"k * ({law})\"; VariableReferenceList{references};", constant / time);
            parts.push(format!("Process ExpressionFluxProcess( r{j} ) {{ {properties} }}\n"));
        }
        ode(&[parts.concat(), more.into()])
    }

    fn plain(&self, more: &str) -> String {
        self.text(&(1.0, vec![1.0; self.starts.len()]), more)
    }

    #[track_caller]
    fn assert_same(&self, what: &str, got: &[f64], wanted: &[f64], tolerance: f64) {
        let is_close = |(got, wanted): (&f64, &f64)| {
            (got - wanted).abs() <= tolerance * wanted.abs().max(1.0) || (got.is_nan() && wanted.is_nan())
        };
        assert!(got.iter().zip(wanted).all(is_close), "{what} of case {}:\n{got:?}\n{wanted:?}", self.seed);
    }
}

fn for_cases(check: fn(&Case)) {
    for_seeds(|seed| check(&Case::new(seed)));
}

fn steady_of(case: &Case, text: &str) -> SteadyState {
    steady(&mut load(text), &case.names(), SteadyOptions::default())
        .unwrap_or_else(|error| panic!("{}: {error}", case.seed))
}

fn sensitivities(case: &Case, text: &str, end: f64) -> Sensitivities {
    let times = Times::even(end / 3.0, end, 3).unwrap();
    sensitivity(&mut load(text), &case.names(), &names(&PARAMETERS), &times, Scaling::Unscaled).unwrap()
}

#[test]
fn a_steady_state_is_where_a_long_run_ends() {
    for_cases(|case| {
        let tight =
            options(|options| (options.relative_tolerance, options.absolute_tolerance) = (Some(1e-9), Some(1e-30)));
        let (state, mut run) = (steady_of(case, &case.plain("")), load_with(&case.plain(""), tight));
        let [late, last] = [1700.0, 3000.0]
            .map(|time| case.names().iter().map(|name| value_at(&mut run, name, time)).collect::<Vec<_>>());
        let movement = late.iter().zip(&last).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
        if movement < 1e-8 {
            case.assert_same("the steady state", &state.values, &last, 1e-6);
        } else if movement > 1e-2 {
            assert!(!state.warnings.is_empty(), "case {} does not settle", case.seed);
        }
    });
}

#[test]
fn a_sensitivity_is_a_converged_difference() {
    for_cases(|case| {
        // It never fires, but it might, so the kernel gives no exact derivatives.
        let event = "Trigger \"lt(x0.Value, -1)\"; EventAssignmentList [ x0 \"0\" ];";
        let event = process("ExpressionEventProcess", "never", event, &[("x0", 1.0)]);
        let (exact, differences) =
            (sensitivities(case, &case.plain(""), 3.0), sensitivities(case, &case.plain(&event), 3.0));
        assert!(exact.is_exact && differences.warnings.is_empty(), "case {}: {}", case.seed, differences.warnings);
        case.assert_same("the differences", &differences.derivatives, &exact.derivatives, 1e-4);
    });
}

#[test]
fn other_units_only_rescale_a_steady_state_and_its_control() {
    for_cases(|case| {
        let (texts, (time, amounts)) = ([case.plain(""), case.text(&case.units, "")], &case.units);
        let [plain, scaled] = texts.each_ref().map(|text| steady_of(case, text));
        let values: Vec<_> = scaled.values.iter().zip(amounts).map(|(value, unit)| value / unit).collect();
        case.assert_same("the steady state", &values, &plain.values, 1e-9);
        assert_eq!(plain.stability, scaled.stability, "case {}", case.seed);
        case.assert_same("the eigenvalue", &[scaled.eigenvalues[0].re * time], &[plain.eigenvalues[0].re], 1e-8);
        // The relative control of what has died out means nothing.
        if plain.values.iter().all(|&value| value > 0.0) {
            let [plain, scaled] = texts.each_ref().map(|text| {
                let control =
                    mca(&mut load(text), &[], &names(&PARAMETERS), Scaling::Scaled, SteadyOptions::default()).unwrap();
                [control.flux.values, control.concentration.values].concat().concat()
            });
            case.assert_same("the control", &scaled, &plain, 1e-7);
        }
    });
}

#[test]
fn other_units_only_rescale_a_diagram() {
    for_cases(|case| {
        let k = case.reactions[0].0;
        let [plain, scaled] =
            [(case.plain(""), 1.0), (case.text(&case.units, ""), case.units.0)].map(|(text, time)| {
                let span = Span::logarithmic("r0.k", k / time / 5.0, k / time * 5.0).unwrap();
                let mut places: Vec<_> =
                    bifurcations(&text, span, "x0").iter().map(|point| point.parameter * time).collect();
                places.sort_by(f64::total_cmp);
                places.dedup_by(|a, b| (*a - *b).abs() < 1e-5 * *b);
                places
            });
        assert_eq!(plain.len(), scaled.len(), "case {}: {plain:?} {scaled:?}", case.seed);
        case.assert_same("the bifurcations", &scaled, &plain, 1e-5);
    });
}

#[test]
fn other_units_only_rescale_sensitivities() {
    for_cases(|case| {
        // One unit for all amounts: the runs' absolute tolerances are those of a compartment.
        let (time, amount) = (case.units.0, case.units.1[0]);
        let scaled = sensitivities(case, &case.text(&(time, vec![amount; case.starts.len()]), ""), 3.0 * time);
        let units = [time * amount, time * amount, 1.0].into_iter().cycle();
        let scaled: Vec<_> = scaled.derivatives.iter().zip(units).map(|(slope, unit)| slope / unit).collect();
        case.assert_same("the sensitivities", &scaled, &sensitivities(case, &case.plain(""), 3.0).derivatives, 1e-4);
    });
}
