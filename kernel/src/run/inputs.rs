//! Stop times for laws that read the time. Error control sees only the times that a method samples, so no step may span
//! a pulse or a steep edge of such an input.

use super::scheduler::Scheduler;
use super::state::State;
use crate::code::{Interval, Program};
use crate::graph::{Slot, TIME};
use crate::plan::Conditions;
use serde::{Deserialize, Serialize};

/// Where a span is sampled. Round fractions would meet the round times of a model.
const SAMPLES: [f64; 4] = [0.0, 0.381_966_011_250_105_1, std::f64::consts::FRAC_1_SQRT_2, 1.0];
/// A change below this fraction of the largest value that an input has shown is of no account.
const NEGLIGIBLE: f64 = 1e-7;
/// An input has an edge if it makes this share of its change between two samples,
const EDGE: f64 = 0.98;
/// and a pulse if it goes beyond its values at the ends by this share of their difference.
const OVERSHOOT: f64 = 0.5;
/// How often parts of one span are split in search of a pulse, since intervals may never rule one out.
const MAX_SPLITS: usize = 48;
/// If they still allow for one as high as this, in widths of a flat band, the span is shortened,
const TOWERING: f64 = 0.2 / NEGLIGIBLE;
/// though not below this fraction of the time.
const UNDECIDED_WIDTH: f64 = 0.02;
/// The shortest span, relative to the time. An input that is not plain even there is noise, or has a pole.
const MIN_WIDTH: f64 = 1e-12;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct InputScan {
    /// The inputs are plain up to this time.
    pub(super) end: f64,
    width: f64,
    magnitudes: Vec<f64>,
    /// Scratch: the inputs at the samples, the bands that they are to stay in, and the parts that may leave them, each
    /// with the most that it may do so by.
    #[serde(skip)]
    samples: [Vec<f64>; SAMPLES.len()],
    #[serde(skip)]
    bands: Vec<Interval>,
    #[serde(skip)]
    parts: Vec<(f64, Interval)>,
}

struct Inputs<'a> {
    state: &'a mut State,
    program: &'a Program,
    formulas: &'a Conditions,
}

/// The most that any of `bounds` leaves its band by, in widths of the band.
fn excess(bands: &[Interval], bounds: impl Iterator<Item = Interval>) -> f64 {
    let excess = |(band, bound): (&Interval, Interval)| match band.is_unknown() {
        true => 0.0,
        false if bound.is_unknown() => 1.0,
        false => (bound.high - band.high).max(band.low - bound.low) / (band.high - band.low).max(f64::MIN_POSITIVE),
    };
    bands.iter().zip(bounds).map(excess).fold(0.0, f64::max)
}

impl Inputs<'_> {
    fn evaluate(&mut self, time: f64, out: &mut Vec<f64>, magnitudes: &mut [f64]) {
        out.resize(magnitudes.len(), 0.0);
        self.state.memory[TIME as usize] = time;
        self.formulas.routine.run(self.program, &mut self.state.memory, &(), out);
        let finite = magnitudes.iter_mut().zip(&*out).filter(|(_, value)| value.is_finite());
        finite.for_each(|(magnitude, value)| *magnitude = magnitude.max(value.abs()));
    }

    fn bound_excess(&mut self, times: Interval, bands: &[Interval]) -> f64 {
        let State { memory, intervals, .. } = &mut *self.state;
        let input = |slot: Slot| if slot == TIME { times } else { Interval::point(memory[slot as usize]) };
        excess(bands, self.formulas.bounds(self.program).evaluate(input, &(), intervals))
    }
}

impl InputScan {
    /// An earlier end for the span, unless every input is plain over it.
    fn shorten(&mut self, inputs: &mut Inputs, start: f64, end: f64) -> Option<f64> {
        let times = SAMPLES.map(|fraction| start + fraction * (end - start));
        self.samples.iter_mut().zip(times).for_each(|(out, time)| inputs.evaluate(time, out, &mut self.magnitudes));
        self.bands.clear();
        for (i, magnitude) in self.magnitudes.iter().enumerate() {
            let values = self.samples.each_ref().map(|sample| sample[i]);
            let changes = [0, 1, 2].map(|j| (values[j + 1] - values[j]).abs());
            let (total, slack) = (changes.iter().sum::<f64>(), NEGLIGIBLE * magnitude);
            if let Some(edge) = changes.iter().position(|&change| total > slack && change > EDGE * total) {
                return Some(times[edge.max(1)]);
            }
            let (ends, margin) =
                (Interval::hull(values[0], values[3]), OVERSHOOT * (values[3] - values[0]).abs() + slack);
            let band = Interval::hull(ends.low - margin, ends.high + margin);
            self.bands.push(if total.is_finite() { band } else { Interval::UNKNOWN });
        }
        let is_outside = |bands: &[Interval], values: &[f64]| {
            excess(bands, values.iter().map(|&value| Interval::point(value))) > 0.0
        };
        if let Some(j) = (1..3).find(|&j| is_outside(&self.bands, &self.samples[j])) {
            return Some(times[j]);
        }
        // Branch and bound, the most suspect part first.
        let whole = Interval::hull(start, end);
        self.parts.clear();
        self.parts.push((inputs.bound_excess(whole, &self.bands), whole));
        for splits in 0.. {
            let urgency = |i: usize| (self.parts[i].0, self.parts[i].1.high - self.parts[i].1.low);
            let worst = (0..self.parts.len()).filter(|&i| self.parts[i].0 > 0.0);
            let worst = worst.reduce(|a, b| if urgency(b) > urgency(a) { b } else { a })?;
            let (most, Interval { low, high }) = self.parts.swap_remove(worst);
            if splits == MAX_SPLITS {
                return (most > TOWERING && end - start > UNDECIDED_WIDTH * start).then_some(times[1]);
            }
            // Near time 0 a model's own scale may be any.
            let middle = if low == 0.0 { high / 16.0 } else { low.midpoint(high) };
            inputs.evaluate(middle, &mut self.samples[0], &mut self.magnitudes);
            if is_outside(&self.bands, &self.samples[0]) {
                return Some(middle);
            }
            for part in [Interval::hull(low, middle), Interval::hull(middle, high)] {
                self.parts.push((inputs.bound_excess(part, &self.bands), part));
            }
        }
        None
    }
}

impl Scheduler<'_> {
    /// Finds the next stop time for the inputs. Their switches hold as they are up to `limit`.
    pub(super) fn scan_inputs(&mut self, limit: f64) {
        let (now, mut scan) = (self.state.time, std::mem::take(&mut self.state.detector.inputs));
        let mut inputs = Inputs { state: self.state, program: &self.compiled.program, formulas: &self.plan.inputs };
        scan.magnitudes.resize(inputs.formulas.routine.roots.len(), 0.0);
        // The search resolves a fixed share of a span, so a span must not dwarf the time so far.
        let mut width = if scan.width > 0.0 && now > 0.0 { (4.0 * scan.width).min(3.0 * now) } else { now.max(1.0) };
        let least = (MIN_WIDTH * now).max(1e-100);
        scan.end = (now + width).min(limit).min(f64::MAX);
        while let Some(end) = scan.shorten(&mut inputs, now, scan.end) {
            (scan.end, width) = (end.max(now + least).min(limit), (end - now).max(least));
            if width == least {
                scan.magnitudes.iter_mut().for_each(|magnitude| *magnitude *= 10.0);
                break;
            }
        }
        (scan.width, scan.end) = (width, if scan.end == f64::MAX { f64::INFINITY } else { scan.end });
        self.state.detector.inputs = scan;
    }
}
