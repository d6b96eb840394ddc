//! Ensembles against distributions that are known in closed form. The seed is fixed, so a verdict never flickers.

use super::stepper::Task;
use super::trial::{Trial, em, flux, process, seeded, variables};
use super::{Check, Finding, Subject, Verdict, check, refusable, require};
use ecell_library::{Result, Times};

pub(super) const CHECKS: &[Check] = &[
    check("runs differ", runs_differ),
    check("birth, death", birth_and_death),
    check("timed rate", timed_rate),
    check("low counts", low_counts),
    check("odd dimer", odd_dimer),
    check("non-negative", non_negative),
    check("reversible", reversible),
    check("any threads", any_threads),
];

const RUNS: u64 = 2000;
/// How many standard errors count as chance.
const CHANCE: f64 = 4.5;
/// The relative bias allowed to an approximate method, in a mean and in a variance.
const BIAS: [f64; 2] = [0.02, 0.05];
const SHORT_STEPS: &str = "MaxStepInterval 0.02;";

/// A trial that looks at X. It ends the check if the Stepper takes no rate laws.
fn trial_of<'a>(subject: &'a Subject, settings: &str, body: &str) -> Finding<Trial<'a>> {
    Task::require_rates(subject)?;
    Ok(Trial::new(subject, &em(subject.class.name(), settings, body), &["X"])?)
}

/// X at time 1 in each run.
fn sample(subject: &Subject, body: &str, runs: u64, threads: usize) -> Finding<Vec<f64>> {
    let trial = trial_of(subject, SHORT_STEPS, body)?;
    let mut options = seeded();
    options.threads = Some(threads);
    let mut simulation = trial.start_with(options)?;
    trial.finish(&mut simulation, 1)?;
    if !simulation.has_used_seed() {
        return Err(Verdict::Skipped("it draws no random numbers".into()));
    }
    let (observer, mut counts) = (simulation.observer(&trial.names)?, Vec::new());
    let keep = |_, values: &[f64]| -> Result {
        counts.push(values[0]);
        Ok(())
    };
    simulation.ensemble(&observer, &Times::list(vec![trial.end])?, runs, keep)?;
    Ok(counts)
}

/// X arrives at `rate`, and each molecule lives for one unit of time on average.
fn turnover(start: f64, rate: &str) -> String {
    variables(&[("X", start)]) + &flux("birth", rate, &[("X", 1.0)]) + &flux("death", "X.Value", &[("X", -1.0)])
}

/// The survivors of the start are binomial, and those of the arrivals Poisson with the mean `arrived`.
fn moments(subject: &Subject, rate: &str, arrived: f64, runs: u64) -> Finding {
    const START: f64 = 1000.0;
    let survival = (-1.0_f64).exp();
    let wanted = [START * survival + arrived, START * survival * (1.0 - survival) + arrived];
    compare_moments(&sample(subject, &turnover(START, rate), runs, 1)?, wanted)
}

/// `wanted` are the mean and the variance.
fn compare_moments(counts: &[f64], wanted: [f64; 2]) -> Finding {
    let runs = counts.len() as f64;
    let mean = counts.iter().sum::<f64>() / runs;
    let variance = counts.iter().map(|count| (count - mean).powi(2)).sum::<f64>() / (runs - 1.0);
    let errors = [(wanted[1] / runs).sqrt(), wanted[1] * (2.0 / runs).sqrt()];
    let finding = format!("mean {mean:.1} for {:.1}, variance {variance:.0} for {:.0}", wanted[0], wanted[1]);
    let is_near = |i: usize| ([mean, variance][i] - wanted[i]).abs() <= CHANCE * errors[i] + BIAS[i] * wanted[i];
    require(is_near(0) && is_near(1), || finding.clone())?;
    Ok(finding)
}

fn birth_and_death(subject: &Subject) -> Finding {
    moments(subject, "1500", 1500.0 * (1.0 - (-1.0_f64).exp()), RUNS)
}

fn timed_rate(subject: &Subject) -> Finding {
    // Fewer runs, since an exact method integrates the rate between firings.
    moments(subject, "3000 * <t>", 3000.0 * (-1.0_f64).exp(), RUNS / 8)
}

/// Compares how often each count comes up with its probability.
fn frequencies(subject: &Subject, body: &str, probability: impl Fn(f64) -> f64) -> Finding {
    let (counts, runs) = (sample(subject, body, RUNS, 1)?, RUNS as f64);
    if counts.iter().any(|count| count.is_finite() && count.fract() != 0.0) {
        return Err(Verdict::Skipped("its counts are not whole".into()));
    }
    for &count in &counts {
        require((0.0..100.0).contains(&count) && probability(count) > 0.0, || {
            format!("the count {count} cannot occur")
        })?;
    }
    for count in (0..100).map(f64::from) {
        let (seen, p) = (counts.iter().filter(|&&other| other == count).count() as f64, probability(count));
        // The 1 allows for rare counts, whose frequencies are far from normal.
        require((seen - runs * p).abs() <= CHANCE * (runs * p * (1.0 - p)).sqrt() + 1.0, || {
            format!("the count {count} came up in {seen} of {RUNS} runs, where {:.0} are expected", runs * p)
        })?;
    }
    Ok(format!("{RUNS} runs"))
}

fn low_counts(subject: &Subject) -> Finding {
    let mean = 5.0 * (1.0 - (-1.0_f64).exp());
    let poisson = |count: f64| (1..=count as u32).fold((-mean).exp(), |p, k| p * mean / f64::from(k));
    frequencies(subject, &turnover(0.0, "5"), poisson)
}

/// Five molecules pair off at k X (X − 1), and the last is left alone.
fn odd_dimer(subject: &Subject) -> Finding {
    const K: f64 = 0.1;
    // In this volume a concentration is a count.
    let body = variables(&[("SIZE", 1.0 / ecell_model::N_A), ("X", 5.0)])
        + &process("MassActionFluxProcess", "pairing", &format!("k {K};"), &[("X", -2.0)]);
    let (first, second) = (20.0 * K, 6.0 * K);
    let five = (-first).exp();
    let three = first / (first - second) * ((-second).exp() - five);
    frequencies(subject, &body, |count| {
        [0.0, 1.0 - three - five, 0.0, three, 0.0, five].get(count as usize).map_or(0.0, |&p| p)
    })
}

fn runs_differ(subject: &Subject) -> Finding {
    let trial = trial_of(subject, "", &turnover(1000.0, "1500"))?;
    trial.runs_differ().map_err(|verdict| match verdict {
        Verdict::Skipped(_) => Verdict::Failed(
            "it asks for no seed, so its runs are all the same; if it is deterministic, mark this check `unclaimed`"
                .into(),
        ),
        failed => failed,
    })
}

/// A few molecules, each of which lives for less than a step.
fn non_negative(subject: &Subject) -> Finding {
    let body = variables(&[("X", 3.0)])
        + &flux("birth", "60", &[("X", 1.0)])
        + &flux("death", "120 * X.Value", &[("X", -1.0)]);
    let trial = trial_of(subject, SHORT_STEPS, &body)?;
    let mut simulation = trial.start()?;
    for run in 0..20 {
        simulation.reseed(1, run);
        for (time, counts) in trial.finish(&mut simulation, 101)? {
            require(counts[0] >= 0.0, || format!("a count falls to {} at time {time}", counts[0]))?;
        }
    }
    Ok(String::new())
}

/// X ⇌ Y at equilibrium, as one law. Each molecule changes sides by itself, although the net rate is 0.
fn reversible(subject: &Subject) -> Finding {
    let law = "isReversible 1; Expression \"2 * X.Value - 2 * Y.Value\";";
    let body = variables(&[("X", 500.0), ("Y", 500.0)])
        + &process("ExpressionFluxProcess", "exchange", law, &[("X", -1.0), ("Y", 1.0)]);
    let trial = trial_of(subject, "", &body)?;
    if refusable(|| trial.start())?.is_err() {
        return Ok("it refuses such a law".into());
    }
    let moved = (1.0 - (-4.0_f64).exp()) / 2.0;
    let moments = sample(subject, &body, RUNS / 8, 1)
        .and_then(|it| compare_moments(&it, [500.0, 1000.0 * moved * (1.0 - moved)]));
    moments.map_err(|verdict| match verdict {
        Verdict::Failed(reason) => Verdict::Failed(reason + "\nfire both of `Reaction::directions`, or refuse the law"),
        other => other,
    })
}

fn any_threads(subject: &Subject) -> Finding {
    let body = turnover(1000.0, "1500");
    let (alone, together) = (sample(subject, &body, 40, 1)?, sample(subject, &body, 40, 3)?);
    require(alone == together, || {
        "an ensemble depends on the number of threads; keep no state outside the instance".into()
    })?;
    Ok(String::new())
}
