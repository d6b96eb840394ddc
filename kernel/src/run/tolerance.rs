//! Absolute tolerances that suit the size of each state.

use super::services::Running;
use super::state::State;
use crate::structure::variable_in;
use rustc_hash::FxHashMap;

/// A state's absolute tolerance is the relative one times this fraction of its scale.
pub(super) const NEGLIGIBLE_FRACTION: f64 = 1e-4;
/// It is at least this fraction of the median state, since a Value such as 1e-69 only stands for 0.
const LEAST_TOLERANCE: f64 = 1e-26;

impl Running<'_> {
    /// A state's scale is its present size. One that is 0 takes the geometric mean of the others in its System; failing
    /// that, the smaller of that of all states and the System's size.
    pub(super) fn scale_tolerances(&mut self, relative: f64, absolute: f64, out: &mut [f64]) -> f64 {
        let (structure, states) = (&self.compiled.structure, &self.stepper.states);
        let relative = self.settings.relative_tolerance.unwrap_or(relative);
        let system_of = |slot: u32| structure.variables[variable_in(slot)].system;
        let is_usable = |value: f64| value != 0.0 && value.is_finite();
        let mut logarithms: FxHashMap<Option<usize>, (f64, f64)> = FxHashMap::default();
        if !self.start_values.iter().all(|&value| is_usable(value)) {
            for (&slot, value) in states.iter().zip(self.start_values).filter(|(_, value)| is_usable(**value)) {
                for key in [None, Some(system_of(slot))] {
                    let (sum, count) = logarithms.entry(key).or_default();
                    (*sum, *count) = (*sum + value.abs().ln(), *count + 1.0);
                }
            }
        }
        let mean = |key| logarithms.get(&key).map(|(sum, count)| (sum / count).exp());
        let State { memory, stepper_states, .. } = &mut *self.state;
        let scale = |(&slot, &value): (&u32, &f64)| {
            let size = memory[structure.layout.value(structure.systems[system_of(slot)].size) as usize].abs();
            let fallback = || mean(None).unwrap_or(1.0).min(if is_usable(size) { size } else { 1.0 });
            NEGLIGIBLE_FRACTION
                * if is_usable(value) { value.abs() } else { mean(Some(system_of(slot))).unwrap_or_else(fallback) }
        };
        let own_state = &mut stepper_states[self.position];
        own_state.relative_tolerance = relative;
        own_state.scales.clear();
        own_state.scales.extend(states.iter().zip(self.start_values).map(scale));
        let mut sizes: Vec<_> =
            self.start_values.iter().map(|value| value.abs()).filter(|&size| is_usable(size)).collect();
        sizes.sort_unstable_by(f64::total_cmp);
        let least = sizes.get(sizes.len().saturating_sub(1) / 2).map_or(0.0, |median| LEAST_TOLERANCE * median);
        let tolerance = |(scale, &slot): (&f64, &u32)| {
            let given = self.settings.absolute_tolerance.map(|given| given * self.compiled.molecules_in(slot));
            given.unwrap_or((relative * scale).max(least).min(absolute).max(1e-150))
        };
        out.iter_mut()
            .zip(own_state.scales.iter().zip(states).map(tolerance))
            .for_each(|(out, tolerance)| *out = tolerance);
        relative
    }
}
