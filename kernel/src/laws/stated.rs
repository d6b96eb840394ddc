//! What the Processes have stated.

use crate::abi::{Assigned, Assignment, Event, Rate};
use crate::graph::{Graph, NodeId, Slot, depends};
use crate::structure::Structure;
use ecell_plugin_api::Firing;
use rustc_hash::FxHashMap;

/// What the Processes have stated. Each list is in order of Process.
#[derive(Default)]
pub(crate) struct Laws {
    pub(crate) rates: Vec<Rate>,
    pub(crate) assignments: Vec<Assignment>,
    pub(crate) residuals: Vec<(usize, NodeId)>,
    pub(crate) events: Vec<Event>,
    pub(crate) firings: Vec<(usize, Firing)>,
    pub(crate) outputs: Vec<Named<NodeId>>,
    pub(crate) parameters: Vec<Named<Slot>>,
    /// By shared Variable, how it follows from the one that holds its Value.
    pub(crate) views: FxHashMap<usize, AffineMap>,
    /// Some laws write Variables that their Processes do not reference, so there can be only one partition.
    pub(crate) has_tangents: bool,
}

/// A view is `slope × holder + intercept`.
#[derive(Clone, Copy)]
pub(crate) struct AffineMap {
    pub(crate) holder: usize,
    pub(crate) slope: NodeId,
    pub(crate) intercept: NodeId,
}

/// A property of a Process.
pub(crate) struct Named<T> {
    pub(crate) process: usize,
    pub(crate) name: Box<str>,
    pub(crate) item: T,
}

/// The items of one Process, in a list that is in order of Process.
pub(crate) fn of_process<T>(items: &[T], process: usize, key: impl Fn(&T) -> usize) -> &[T] {
    let rest = &items[items.partition_point(|item| key(item) < process)..];
    &rest[..rest.iter().take_while(|item| key(item) == process).count()]
}

pub(crate) fn find_named<T: Copy>(items: &[Named<T>], process: usize, name: &str) -> Option<T> {
    of_process(items, process, |item| item.process).iter().find(|item| &*item.name == name).map(|item| item.item)
}

impl Laws {
    pub(super) fn statement_count(&self) -> usize {
        let Self { rates, assignments, residuals, events, firings, outputs, .. } = self;
        rates.len() + assignments.len() + residuals.len() + events.len() + firings.len() + outputs.len()
    }

    pub(crate) fn firing(&self, process: usize) -> Option<Firing> {
        of_process(&self.firings, process, |firing| firing.0).first().map(|firing| firing.1)
    }

    pub(crate) fn rates_of(&self, process: usize) -> &[Rate] {
        of_process(&self.rates, process, |rate| rate.process)
    }

    /// The assignments that hold beyond the start and are not to a Fixed Variable, with their positions.
    pub(crate) fn lasting(&self, structure: &Structure) -> impl Iterator<Item = (usize, &Assignment)> {
        let all = self.assignments.iter().enumerate();
        all.filter(|(_, law)| law.kind != Assigned::Initial && !structure.is_fixed(law.target))
    }

    /// Whether a rate is not stated, but worked out by the Process's Stepper.
    pub(crate) fn is_left_to_stepper(&self, graph: &Graph, law: &Rate) -> bool {
        graph.dependence(law.rate) & depends::FIRED != 0 && self.firing(law.process).is_none()
    }

    /// The root of every formula.
    pub(super) fn nodes_mut(&mut self) -> impl Iterator<Item = &mut NodeId> {
        let rates = self.rates.iter_mut().flat_map(|Rate { rate, propensity, terms, .. }| {
            terms.iter_mut().map(|term| &mut term.coefficient).chain([rate, propensity])
        });
        (rates.chain(self.assignments.iter_mut().map(|law| &mut law.value)))
            .chain(self.residuals.iter_mut().map(|residual| &mut residual.1))
            .chain(self.events.iter_mut().flat_map(Event::nodes_mut))
            .chain(self.outputs.iter_mut().map(|output| &mut output.item))
    }

    pub(crate) fn residuals_of(&self, process: usize) -> &[(usize, NodeId)] {
        of_process(&self.residuals, process, |residual| residual.0)
    }
}
