//! What every stage of compiling works on.

use crate::graph::{Graph, Memo, Node, NodeId, Slot};
use crate::laws::{Expander, Kinds, Laws, View};
use crate::options::Options;
use crate::plan::Counts;
use crate::structure::Structure;
use ecell_model::{Diagnostics, Op};

pub(super) struct Compiler<'a> {
    pub(super) structure: &'a Structure,
    pub(super) laws: &'a Laws,
    pub(super) kinds: &'a Kinds,
    pub(super) options: &'a Options,
    pub(super) expander: Expander<'a>,
    pub(super) graph: Graph,
    pub(super) memory: Vec<f64>,
    pub(super) problems: &'a mut Diagnostics,
    pub(super) counts: Option<&'a Counts>,
    pub(super) counted_nodes: Memo,
}

impl Compiler<'_> {
    pub(super) fn allocate(&mut self, value: f64) -> Slot {
        self.memory.push(value);
        self.memory.len() as Slot - 1
    }

    /// A law's node as a run computes it from its memory. The value is in the model's units.
    pub(super) fn expand(&mut self, node: NodeId, view: View) -> NodeId {
        let (expanded, layout) = (self.expander.expand(&mut self.graph, node, view), self.structure.layout);
        let Some(counts) = self.counts else { return expanded };
        let unit = |graph: &mut Graph, variable: usize| graph.number(1.0 / counts.per_value[variable]);
        let leaf = |graph: &mut Graph, id| {
            let slot = graph.as_slot(id)?;
            let variable = layout.owner_of(slot).filter(|&variable| slot != layout.fixed(variable))?;
            let unit = unit(graph, variable);
            Some(graph.binary(Op::Mul, id, unit))
        };
        // The first operand of a past names its record, and must stay a bare Variable.
        let past = |graph: &mut Graph, original, rebuilt| {
            let (Node::Past([bare, ..]), Node::Past([_, then, now])) = (graph.node(original), graph.node(rebuilt))
            else {
                return rebuilt;
            };
            let past = graph.intern(Node::Past([bare, then, now]));
            graph.as_slot(bare).and_then(|slot| layout.variable_at(slot)).map_or(past, |variable| {
                let unit = unit(graph, variable);
                graph.binary(Op::Mul, past, unit)
            })
        };
        self.graph.substitute(expanded, &mut self.counted_nodes, leaf, past)
    }

    pub(super) fn value_of(&mut self, variable: usize, view: View) -> NodeId {
        let node = self.graph.slot(self.structure.layout.value(variable));
        self.expand(node, view)
    }

    pub(super) fn activity_of(&mut self, process: usize) -> NodeId {
        let rate = self.laws.rates_of(process).first().map(|rate| rate.rate);
        let stated = rate.or_else(|| self.laws.residuals_of(process).first().map(|residual| residual.1));
        let node = stated.unwrap_or_else(|| self.graph.slot(self.structure.layout.activity(process)));
        self.expand(node, View::Continuous)
    }
}
