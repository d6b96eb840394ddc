//! One Stepper's share of the laws, and its links to the others.

use super::jacobian::Jacobian;
use crate::abi::{FrameLayout, StepperTraits};
use crate::code::{Assignment, Bounds, Routine};
use crate::graph::Slot;
use crate::structure::{Owner, Structure};
use ecell_plugin_api::abi;
use std::sync::OnceLock;

/// Other Steppers are named by their position in the partition, and so are fired Processes.
pub(crate) struct StepperPlan {
    /// Its position in the structure.
    pub(crate) index: usize,
    pub(crate) traits: StepperTraits,
    /// In firing order.
    pub(crate) members: Vec<Member>,
    /// What its rates change, ascending, and then its unknowns.
    pub(crate) states: Vec<Slot>,
    pub(crate) algebraic_count: usize,
    pub(crate) rates: Function,
    pub(crate) rate_bounds: OnceLock<Bounds>,
    pub(crate) held: Held,
    pub(crate) jacobian: Option<Jacobian>,
    pub(crate) functions: Vec<Function>,
    /// What one firing of its discrete Processes does.
    pub(crate) actions: Vec<Action>,
    pub(crate) links: Links,
}

/// The states that are declared Fixed and that a fired Process sees. Models use them to sum up rates, so their slopes
/// are what the rates would make them.
#[derive(Default)]
pub(crate) struct Held {
    /// Their positions among the states, ascending.
    pub(crate) states: Vec<usize>,
    /// The rate that each is denied.
    pub(crate) rates: Routine,
}

pub(crate) struct Member {
    pub(crate) process: usize,
    /// As the ABI has them.
    pub(crate) flags: u32,
}

#[derive(Default)]
pub(crate) struct Function {
    /// The continuous Processes to fire first.
    pub(crate) fired: Vec<usize>,
    pub(crate) routine: Routine,
}

pub(crate) enum Action {
    Assign(Assignment),
    Fire(usize),
}

pub(crate) struct FiredProcess {
    pub(crate) process: usize,
    pub(crate) frame: FrameLayout,
    /// Stores the defined Variables that it references.
    pub(crate) inputs: Assignment,
    /// Passes on what it wrote to Variables that are shared in other units.
    pub(crate) outputs: Assignment,
    /// How much of its own time passes in a unit of the model's.
    pub(crate) time_scale: f64,
}

impl FiredProcess {
    /// The slots that it can see.
    pub(crate) fn slots(&self) -> impl Iterator<Item = Slot> {
        let references = self.frame.references.raw().iter();
        references.flat_map(|raw| [raw.value, raw.size, raw.fixed, raw.velocity]).chain([self.frame.size])
    }

    /// The slots that it may change.
    pub(crate) fn writes(&self) -> impl Iterator<Item = Slot> {
        let own = self.frame.references.raw().iter().flat_map(|raw| [raw.value, raw.fixed]);
        own.chain(self.outputs.targets.iter().copied())
    }
}

impl StepperPlan {
    /// The position among the states at which the unknowns begin.
    pub(crate) fn first_unknown(&self) -> usize {
        self.states.len() - self.algebraic_count
    }

    pub(crate) fn name_of(&self, structure: &Structure, kind: u32, index: u32) -> String {
        let owner = match kind {
            abi::NAME_VARIABLE | abi::NAME_VARIABLE_TERM => structure.layout.owner_of(index).map(Owner::Variable),
            _ => self.members.get(index as usize).map(|member| Owner::Process(member.process)),
        };
        let is_term = matches!(kind, abi::NAME_VARIABLE_TERM | abi::NAME_MEMBER_TERM);
        owner
            .map_or_else(String::new, |owner| if is_term { structure.term(owner) } else { structure.owner_name(owner) })
    }
}

/// How a Stepper is coupled to the rest of its partition.
#[derive(Default)]
pub(crate) struct Links {
    /// Moving Variables that its rates read and that are not its states.
    pub(crate) foreign: Vec<Slot>,
    /// The same: those that one Stepper moves, by that Stepper, and those that several do.
    pub(crate) inflows: Vec<Flow>,
    pub(crate) shared_inputs: Vec<Slot>,
    /// The positions of the states that other Steppers move too.
    pub(crate) shared_states: Vec<usize>,
    /// Moving Variables that its jumps and firings read or write.
    pub(crate) gathered: Vec<Slot>,
    /// What its jumps and firings may write that others must hear of: moving Variables, and the rest.
    pub(crate) written_moving: Vec<Slot>,
    pub(crate) written_still: Vec<Slot>,
    /// The other Steppers that move anything above.
    pub(crate) providers: Vec<usize>,
    /// Those of them that move what its rates read.
    pub(crate) sources: Vec<usize>,
    /// The Steppers whose rates read what it moves, with those Variables.
    pub(crate) outflows: Vec<Flow>,
    /// The reactive Steppers that fire after each of its steps.
    pub(crate) reactive: Vec<usize>,
    /// The positions of the states whose last slope is read.
    pub(crate) sloped_states: Vec<usize>,
    /// The positions of the states that are species.
    pub(crate) species: Vec<usize>,
    pub(crate) reads_slopes: bool,
    pub(crate) moves_watched: bool,
    /// The modes of its switches on the state.
    pub(crate) modes: Vec<Slot>,
}

/// Variables that one Stepper moves and another reads.
pub(crate) struct Flow {
    /// The one at the other end.
    pub(crate) stepper: usize,
    /// Their slots, and their positions among the writer's states.
    pub(crate) states: Vec<(Slot, u32)>,
}
