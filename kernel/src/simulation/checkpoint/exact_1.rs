//! The working memory in a checkpoint of version 1, which is the only place where that has most Steppers' states.
//!
//! These types must never change. They are there to be skipped, so they give no more than the layout.

use super::version_1::{Entity, Model, Value};
use crate::plan::Compiled;
use crate::simulation::stepper_states::StepperStates;

type Numbers = Vec<f64>;
type Exact = (Option<Model>, u64, Vec<(u32, f64)>, Vec<(u64, f64)>, Vec<Entity>, Vec<Entity>, Vec<Partition>);
/// The kernel's state, the Steppers' and the fired Processes'.
type Partition = (State, Vec<Vec<u8>>, Vec<(Vec<(String, Value)>, Vec<u8>)>);
type State = (f64, [Numbers; 2], Vec<Stepper>, Vec<(f64, u64)>, History, Detector, Events, [Vec<u64>; 2], u64, bool);
type Stepper = (DenseOutput, u32, Option<u32>, f64, u32, bool, f64, [Numbers; 6], [u64; 3]);
type DenseOutput = (bool, [f64; 2], [Numbers; 3], Option<u64>);
type History = Vec<(u32, [f64; 2], Vec<([f64; 2], [u64; 2])>, Numbers, u64)>;
type Detector = ([bool; 2], [f64; 2], Numbers, Vec<Switch>, Vec<Slide>, Numbers, u32, [f64; 2]);
type Switch = (Option<f64>, f64, u32, [bool; 3]);
type Slide = (u64, Vec<(u64, [f64; 2])>, bool);
type Events = (Vec<bool>, Vec<(u64, f64, Numbers)>, Vec<u32>, u64);

/// Adds the Steppers' states. They are there by position, so partitions and their Steppers must keep the order that
/// they had in version 1. `None` if they do not match.
pub(super) fn add_states(exact: &[u8], compiled: &Compiled, states: &mut StepperStates) -> Option<()> {
    let (.., partitions) = postcard::from_bytes::<Exact>(exact).ok()?;
    let counts = compiled.partitions.iter().map(|plan| plan.steppers.len());
    counts.eq(partitions.iter().map(|partition| partition.1.len())).then_some(())?;
    let steppers = compiled.partitions.iter().flat_map(|plan| &plan.steppers);
    for (stepper, state) in steppers.zip(partitions.into_iter().flat_map(|partition| partition.1)) {
        states.add(compiled, stepper.index, state);
    }
    Some(())
}
