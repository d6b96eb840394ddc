//! The inputs of a partition: the smooth functions of time that its rates are made of.

use super::stepper::StepperLaws;
use crate::graph::{Graph, Memo, Node, NodeId, Slot, depends};
use crate::lists::sorted_set;
use crate::plan::{Conditions, PartitionPlan};
use ecell_model::Op;
use ecell_plugin_api::Assignments;
use rustc_hash::FxHashMap;

/// `roots` with `a / (c + a)` as `1 / (1 + c / a)` where `a` is a function of time, since intervals are tight only
/// where that occurs once.
fn with_tight_saturations(graph: &mut Graph, roots: &[NodeId]) -> Vec<NodeId> {
    let reads_time = |graph: &Graph, id| graph.dependence(id) & depends::TIME != 0;
    let finish = |graph: &mut Graph, _, id| {
        let Node::Apply(Op::Div, [above, below, _]) = graph.node(id) else { return id };
        let Node::Apply(Op::Add, [x, y, _]) = graph.node(below) else { return id };
        let ((a, c), one) = (if reads_time(graph, x) { (x, y) } else { (y, x) }, graph.number(1.0));
        let factor = match graph.node(above) {
            _ if above == a => one,
            Node::Apply(Op::Mul, [other, same, _] | [same, other, _]) if same == a => other,
            _ => return id,
        };
        let ratio = graph.binary(Op::Div, c, a);
        let sum = graph.binary(Op::Add, one, ratio);
        let share = graph.binary(Op::Div, one, sum);
        graph.binary(Op::Mul, factor, share)
    };
    let (mut memo, timeless) = (Memo::default(), |graph: &mut Graph, id| (!reads_time(graph, id)).then_some(id));
    let timed: Vec<_> = roots.iter().copied().filter(|&root| reads_time(graph, root)).collect();
    timed.into_iter().map(|root| graph.substitute(root, &mut memo, timeless, finish)).collect()
}

/// The terms under `roots` that are not linear in time and read nothing that moves, without their constant factors.
/// Each is 0 while it lies in pieces that do not apply.
fn terms(graph: &mut Graph, roots: &[NodeId]) -> Vec<NodeId> {
    let reads_time = |id| graph.dependence(id) & depends::TIME != 0;
    let is_term = |id| {
        graph.dependence(id) & (depends::MOVES | depends::FIRED) == 0
            && match graph.node(id) {
                Node::Apply(Op::Mul, [a, b, _]) => reads_time(a) && reads_time(b),
                Node::Apply(Op::Div, [_, other, _]) | Node::Apply(Op::Select, [other, ..]) => reads_time(other),
                Node::Apply(op, _) => !matches!(op, Op::Add | Op::Sub | Op::Neg),
                _ => false,
            }
    };
    let above = graph.reachable(roots, |id| reads_time(id) && !is_term(id));
    let operands = above.iter().flat_map(|&id| graph.node(id).operands().to_vec());
    let terms = sorted_set(operands.chain(roots.iter().copied()).filter(|&id| reads_time(id) && is_term(id)));
    if terms.is_empty() {
        return terms;
    }
    let (zero, one) = (graph.number(0.0), graph.number(1.0));
    let mut applies: FxHashMap<_, _> = roots.iter().map(|&root| (root, one)).collect();
    for id in above.into_iter().rev() {
        let (node, whole) = (graph.node(id), applies[&id]);
        for (place, &operand) in node.operands().iter().enumerate() {
            let own = match node {
                Node::Apply(Op::Select, [condition, ..])
                    if place > 0 && graph.dependence(condition) & !depends::VARIES == 0 =>
                {
                    if place == 1 {
                        graph.select(condition, whole, zero)
                    } else {
                        graph.select(condition, zero, whole)
                    }
                }
                _ => whole,
            };
            let either = match applies.get(&operand) {
                Some(&other) if other != own => graph.select(other, one, own),
                _ => own,
            };
            applies.insert(operand, either);
        }
    }
    terms.into_iter().map(|term| graph.select(applies[&term], term, zero)).collect()
}

/// Returns the slots that they read and that may jump.
pub(super) fn add_inputs(graph: &mut Graph, partition: &mut PartitionPlan, outlines: &[StepperLaws]) -> Vec<Slot> {
    let mut inputs = Vec::new();
    for (plan, outline) in partition.steppers.iter().zip(outlines) {
        if plan.traits.assignments == Assignments::Substituted {
            // A stochastic Stepper would have them scanned anew at each jump of what they read.
            let roots = with_tight_saturations(graph, &outline.roots[..outline.continuous_roots]);
            let terms = terms(graph, &roots);
            let is_wanted = |&id: &NodeId| plan.traits.is_differential || graph.dependence(id) & depends::VARIES == 0;
            inputs.extend(terms.into_iter().filter(is_wanted));
        }
    }
    let reads = graph.reads(&inputs);
    (partition.inputs, partition.inputs_read_variables) = (Conditions::new(sorted_set(inputs)), !reads.is_empty());
    reads
}
