//! What must hold for the time course of any model, tried on random ones.

use super::*;
use ecell::files::export::{self, Target};
use ecell::{Options, Times};

const END: f64 = 10.0;
const POINTS: usize = 21;
/// In parts of a column's peak. Some cases amplify their errors a thousandfold.
const TOLERANCE: f64 = 3e-3;

/// A rate constant, a law in which `{i}` is a species and `{t}` the time, and the changes.
type Reaction = (f64, String, Vec<(usize, f64)>);

/// A network with stiff, saturating and autocatalytic reactions, species that start at 0, a pulse and a dose.
struct Case {
    seed: u64,
    starts: Vec<f64>,
    reactions: Vec<Reaction>,
    /// When which species is set to what.
    dose: Option<(f64, usize, f64)>,
    /// Other units: of the time, of the volume, and of each species.
    units: Units,
    /// The Stepper of each reaction, if they are split.
    homes: Vec<usize>,
}

type Units = (f64, f64, Vec<f64>);

impl Case {
    fn new(seed: u64) -> Self {
        let mut random = Random::new(seed);
        let n = 2 + random.below(5);
        let mut reactions: Vec<Reaction> = Vec::new();
        for i in (0..n).chain(0..n / 2) {
            let (j, k, half) = ((i + 1 + random.below(n - 1)) % n, random.below(n), 1e-2 * random.magnitude(2.0));
            let (constant, moved) = (random.magnitude(1.0), vec![(i, -1.0), (j, 1.0)]);
            reactions.push(match random.below(8) {
                0 => (constant, format!("{{{i}}}"), vec![(i, -1.0)]),
                1 => (random.magnitude(3.0), format!("{{{i}}}"), moved),
                2 => (constant, format!("{{{i}}} * {{{k}}}"), moved),
                3 => (constant, format!("{{{i}}} / ({half:e} + {{{i}}})"), moved),
                4 => (constant, format!("{{{i}}} * {{{i}}}"), vec![(i, -2.0), (j, 1.0)]),
                5 => (constant, format!("{{{k}}}^2 / (1 + {{{k}}}^2)"), vec![(i, 1.0)]),
                6 => (constant, format!("exp(-((({{t}} - 4.3) / {half:e})^2))"), vec![(i, 1.0)]),
                _ => (constant, format!("{{{i}}}"), moved),
            });
        }
        let starts = (0..n).map(|_| if random.below(2) == 0 { 0.0 } else { random.magnitude(1.5) }).collect();
        let dose =
            (random.below(2) == 0).then(|| (2.0 * random.magnitude(0.5), random.below(n), random.magnitude(1.0)));
        let units = (random.magnitude(15.0), random.magnitude(15.0), (0..n).map(|_| random.magnitude(15.0)).collect());
        let homes = reactions.iter().map(|_| random.below(3)).collect();
        Self { seed, starts, reactions, dose, units, homes }
    }

    /// Reactions become first-order, on whole numbers of molecules.
    fn first_order(seed: u64) -> Self {
        let mut case = Self::new(seed);
        case.starts.iter_mut().for_each(|start| *start = (30.0 * *start).ceil());
        case.dose = case.dose.map(|(time, species, amount)| (time, species, (30.0 * amount).ceil()));
        for (constant, law, changes) in &mut case.reactions {
            let (species, is_consumed) = (changes[0].0, changes[0].1 < 0.0);
            (*constant, changes[0].1) = (constant.min(3.0) / 3.0, changes[0].1.signum());
            *law = if is_consumed { format!("{{{species}}}") } else { "30".into() };
        }
        case
    }

    fn names(&self) -> Vec<String> {
        (0..self.starts.len()).map(|i| format!("x{i}")).collect()
    }

    fn text(&self, class: &str, (time, volume, amounts): &Units, is_split: bool) -> String {
        let (names, amount) = (self.names(), |i: usize| amounts[i] * volume);
        let mut body = variable("SIZE", *volume);
        (0..names.len()).for_each(|i| body += &variable(&names[i], self.starts[i] * amount(i)));
        for (j, (constant, law, changes)) in self.reactions.iter().enumerate() {
            let law = (0..names.len()).fold(law.replace("{t}", &format!("(<t> / {time:e})")), |law, i| {
                law.replace(&format!("{{{i}}}"), &format!("(x{i}.NumberConc / {:e})", amounts[i]))
            });
            let change =
                |i: usize| changes.iter().find(|change| change.0 == i).map_or(0.0, |change| change.1 * amount(i));
            let references: String = (0..names.len()).map(|i| format!(" [ x{i} :.:x{i} {:e} ]", change(i))).collect();
            let stepper = ["main", "second", "third"][if is_split { self.homes[j] } else { 0 }];
            body += &format!(
                "Process ExpressionFluxProcess( r{j} ) {{ StepperID {stepper}; k {:e}; Expression \"k * ({law})\"; \
                 VariableReferenceList{references}; }}\n",
                constant / time
            );
        }
        if let Some((when, i, dose)) = self.dose {
            let event = format!(
                "Trigger \"geq(<t>, {:e})\"; EventAssignmentList [ x{i} \"{:e}\" ];",
                when * time,
                dose * amount(i)
            );
            body += &process("ExpressionEventProcess", "dose", &event, &[(&names[i], 1.0)]);
        }
        let others = if is_split { "Stepper ODEStepper( second ) {}\nStepper DAEStepper( third ) {}\n" } else { "" };
        let text = format!("{others}{}", model(class, "", &body));
        // Shown if the test fails.
        println!("{text}");
        text
    }

    fn plain(&self, class: &str, is_split: bool) -> String {
        self.text(class, &(1.0, 1.0, vec![1.0; self.starts.len()]), is_split)
    }

    /// The columns.
    fn course(&self, mut simulation: Simulation, end: f64) -> Vec<Vec<f64>> {
        let names = self.names();
        let rows = trajectory(&mut simulation, &names.iter().map(String::as_str).collect::<Vec<_>>(), end, POINTS);
        assert_eq!(warnings(&simulation), "", "case {}", self.seed);
        (1..=names.len()).map(|i| rows.iter().map(|row| row[i]).collect()).collect()
    }

    fn reference(&self) -> Vec<Vec<f64>> {
        let tight = |options: &mut Options| {
            (options.relative_tolerance, options.absolute_tolerance) = (Some(1e-10), Some(1e-45))
        };
        self.course(load_with(&self.plain("DAEStepper", false), options(tight)), END)
    }

    /// Each column to a fraction of its peak.
    #[track_caller]
    fn assert_same(&self, what: &str, got: &[Vec<f64>], wanted: &[Vec<f64>], tolerance: f64) {
        for (i, (got, wanted)) in got.iter().zip(wanted).enumerate() {
            let peak = wanted.iter().fold(1e-12, |peak: f64, value| peak.max(*value));
            let error = got.iter().zip(wanted).map(|(got, wanted)| (got - wanted).abs() / peak).fold(0.0, f64::max);
            let is_sound = got.iter().all(|&value| value >= -1e-6 * peak);
            assert!(error <= tolerance && is_sound, "{what}: x{i} of case {} errs by {error:e} of {peak:e}", self.seed);
        }
    }
}

#[test]
fn the_default_run_agrees_with_a_tight_one_and_stays_positive() {
    for_seeds(|seed| {
        let case = Case::new(seed);
        let wanted = case.reference();
        for class in STIFF {
            let got = case.course(load(&case.plain(class, false)), END);
            case.assert_same(class, &got, &wanted, TOLERANCE);
            assert!(got.iter().flatten().all(|&value| value >= 0.0), "{class}: case {seed} is negative: {got:?}");
        }
    });
}

#[test]
fn other_units_only_rescale_the_course() {
    for_seeds(|seed| {
        let case = Case::new(seed);
        let (wanted, (time, volume, amounts)) = (case.reference(), &case.units);
        for class in STIFF {
            let mut got = case.course(load(&case.text(class, &case.units, false)), END * time);
            got.iter_mut().zip(amounts).for_each(|(column, unit)| column.iter_mut().for_each(|x| *x /= unit * volume));
            case.assert_same(class, &got, &wanted, TOLERANCE);
        }
    });
}

#[test]
fn every_format_gives_the_same_course() {
    for_seeds(|seed| {
        let case = Case::new(seed);
        let (wanted, mut simulation) = (case.reference(), load(&case.plain("ODEStepper", false)));
        let sbml = export::model(&mut simulation, Target::Sbml).unwrap().text;
        let cellml = ecell::cellml::write(&mut simulation, "m", &mut Default::default()).unwrap();
        for (format, text) in [("SBML", sbml), ("CellML", cellml)] {
            case.assert_same(format, &case.course(load(&text), END), &wanted, TOLERANCE);
        }
    });
}

#[test]
fn any_split_among_steppers_gives_the_same_course() {
    for_seeds(|seed| {
        let case = Case::new(seed);
        case.assert_same(
            "the split",
            &case.course(load(&case.plain("ODEStepper", true)), END),
            &case.reference(),
            TOLERANCE,
        );
    });
}

#[test]
fn the_stochastic_mean_of_a_first_order_network_is_its_ode() {
    const RUNS: u64 = 100;
    for_seeds(|seed| {
        let case = Case::first_order(seed);
        let wanted = case.reference();
        // The approximate methods have a bias, in parts of a column's peak.
        for (class, bias) in [("DiscreteEventStepper", 0.0), ("TauLeapStepper", 0.02), ("HybridStepper", 0.01)] {
            let mut simulation = load_with(&case.plain(class, false), options(|options| options.seed = Some(seed)));
            let observer = simulation.observer(&case.names()).unwrap();
            let summary = simulation.summary(&observer, &Times::even(0.0, END, POINTS).unwrap(), RUNS, |_| ()).unwrap();
            for (at, (mean, deviation)) in summary.means.iter().zip(&summary.deviations).enumerate() {
                let column = &wanted[at % wanted.len()];
                let (wanted, peak) = (column[at / wanted.len()], column.iter().copied().fold(0.0, f64::max));
                // Rare molecules leave the sample's deviation too small.
                let allowed = 6.0 * (deviation.max(0.3) / (RUNS as f64).sqrt()) + bias * peak;
                assert!((mean - wanted).abs() <= allowed, "{class}: case {seed} has {mean} for {wanted} at {at}");
            }
        }
    });
}
