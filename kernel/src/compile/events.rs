//! Finding the switches in rates and triggers, and planning events.

use super::context::Compiler;
use crate::code::Routine;
use crate::graph::{Graph, Memo, Node, NodeId, Slot, TIME, depends};
use crate::laws::{Event, View};
use crate::plan::{Conditions, EventPlan, RootFunction, Switch, Timer};
use ecell_model::Op;
use rustc_hash::FxHashMap;

/// An equality holds for this fraction of the time after its sides cross, which allows for rounding in them. On a state,
/// whose crossing is located less closely, it also holds until they differ by this fraction.
const CROSSING_SPAN: f64 = 1e-13;
const STATE_CROSSING_SPAN: f64 = 1e-12;

const DRIFTS: u8 = depends::TIME | depends::MOVES;

/// The switches of one partition so far.
#[derive(Default)]
pub(super) struct Switches {
    pub(super) all: Vec<Switch>,
    by_node: FxHashMap<NodeId, usize>,
}

/// Who freezes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum User {
    Differential(usize),
    /// It integrates its drifting propensities by quadrature, and needs only the stop times.
    Discrete(usize),
    Trigger,
}

pub(super) fn is_timer(graph: &Graph, node: NodeId) -> bool {
    graph.dependence(node) & depends::MOVES == 0
}

/// With every Variable held.
fn time_derivatives(graph: &mut Graph, nodes: &[NodeId]) -> Vec<NodeId> {
    let one = graph.number(1.0);
    graph.differentiate(nodes, |graph, leaf| (graph.as_slot(leaf) == Some(TIME)).then_some(one))
}

impl Switches {
    /// The switches on the state, once the timers have been taken out.
    pub(super) fn with_root_functions(mut self, graph: &mut Graph) -> Vec<Switch> {
        let level = |switch: &Switch| match graph.node(switch.live) {
            Node::Apply(Op::Lt | Op::Le, [a, b, _]) => graph.binary(Op::Sub, b, a),
            other => other.operands()[0],
        };
        let levels: Vec<_> = self.all.iter().map(level).collect();
        let by_time = time_derivatives(graph, &levels);
        let gradients = graph.gradients(&levels, Some);
        for (((switch, gradient), by_time), level) in self.all.iter_mut().zip(gradients).zip(by_time).zip(levels) {
            let moving = gradient.into_iter().filter(|entry| graph.slot_dependence(entry.0) & depends::MOVES != 0);
            let (slots, partials) = moving.chain([(TIME, by_time)]).unzip();
            switch.root_function =
                RootFunction { gradient: Routine::new(partials), slots, reads: graph.reads(&[level]) };
            switch.users.dedup();
        }
        self.all
    }

    pub(super) fn timers(&mut self, graph: &Graph) -> Vec<Timer> {
        let timer = |switch: Switch| Timer {
            condition: Conditions::new(vec![switch.live]),
            reads_variables: graph.dependence(switch.live) & depends::VARIES != 0,
            switch,
        };
        self.all.extract_if(.., |switch| is_timer(graph, switch.live)).map(timer).collect()
    }
}

/// `root` with its switches frozen.
pub(super) fn freeze(
    compiler: &mut Compiler,
    root: NodeId,
    (user, process): (User, usize),
    memo: &mut Memo,
    switches: &mut Switches,
) -> NodeId {
    let memory = &mut compiler.memory;
    let mut switch = |graph: &mut Graph, live: NodeId, rebuilt: NodeId| {
        let is_timer = is_timer(graph, live);
        let position = *switches.by_node.entry(live).or_insert_with(|| {
            memory.push(0.0);
            let mode = memory.len() as Slot - 1;
            graph.mark(mode, if is_timer { 0 } else { depends::VARIES });
            let (users, root_function) = Default::default();
            switches.all.push(Switch { live, mode, users, is_in_trigger: false, process, root_function });
            switches.all.len() - 1
        });
        let switch = &mut switches.all[position];
        match user {
            User::Differential(stepper) | User::Discrete(stepper) => switch.users.push(stepper),
            User::Trigger => switch.is_in_trigger = true,
        }
        let mode = graph.slot(switch.mode);
        let is_frozen = graph.binary(Op::Eq, mode, mode);
        if is_timer { mode } else { graph.select(is_frozen, mode, rebuilt) }
    };
    let finish = |graph: &mut Graph, live: NodeId, rebuilt: NodeId| {
        let (is_timer, zero) = (is_timer(graph, live), graph.number(0.0));
        let (Node::Apply(op, [a, b, _]), 0) = (graph.node(live), graph.dependence(live) & depends::FIRED) else {
            return rebuilt;
        };
        match op {
            Op::Lt | Op::Le | Op::Floor | Op::Ceil if is_timer || !matches!(user, User::Discrete(_)) => {
                switch(graph, live, rebuilt)
            }
            // In a rate, equality with a state guards a single point, such as a removable singularity.
            Op::Eq if user == User::Trigger => switch(graph, live, rebuilt),
            // A kink needs no freezing, but a ramp in time may be as narrow as a pulse, so it gets a stop time.
            Op::Min | Op::Max | Op::Abs if is_timer => {
                let side = graph.binary(Op::Lt, a, if op == Op::Abs { zero } else { b });
                switch(graph, side, side);
                rebuilt
            }
            _ => rebuilt,
        }
    };
    if compiler.graph.dependence(root) & DRIFTS == 0 {
        return root;
    }
    compiler.graph.substitute(root, memo, |graph, id| (graph.dependence(id) & DRIFTS == 0).then_some(id), finish)
}

/// An expanded `trigger` in which an equality also holds just after its sides cross, since no time may make them equal.
fn with_crossings(compiler: &mut Compiler, trigger: NodeId) -> NodeId {
    let (graph, mut speeds) = (&compiler.graph, FxHashMap::default());
    let mut equalities = graph.reachable(&[trigger], |id| graph.dependence(id) & DRIFTS != 0);
    equalities.retain(|&id| matches!(graph.node(id), Node::Apply(Op::Eq, _)));
    if equalities.is_empty() {
        return trigger;
    }
    for slot in graph.reads(&equalities) {
        if let Some(variable) = compiler.structure.layout.variable_at(slot) {
            let velocity = compiler.graph.intern(Node::Velocity(slot));
            let velocity = compiler.expand(velocity, View::Continuous);
            let count = compiler.graph.number(compiler.counts.map_or(1.0, |counts| counts.per_value[variable]));
            speeds.insert(slot, compiler.graph.binary(Op::Mul, count, velocity));
        }
    }
    speeds.insert(TIME, compiler.graph.number(1.0));
    let finish = |graph: &mut Graph, original: NodeId, rebuilt: NodeId| {
        let Node::Apply(Op::Eq, [a, b, _]) = graph.node(rebuilt) else { return rebuilt };
        let (gap, zero) = (graph.binary(Op::Sub, a, b), graph.number(0.0));
        let speed = |graph: &mut Graph, leaf| speeds.get(&graph.as_slot(leaf)?).copied().filter(|&speed| speed != zero);
        let slope = graph.differentiate(&[gap], speed)[0];
        if slope == zero {
            return rebuilt;
        }
        // The time since the crossing is gap / slope. Both sides are multiplied by the square of the slope, which may be 0.
        let (since, square) = (graph.binary(Op::Mul, gap, slope), graph.binary(Op::Mul, slope, slope));
        let (time, mut fraction) = (graph.slot(TIME), CROSSING_SPAN);
        let mut span = graph.binary(Op::Mul, time, square);
        if !is_timer(graph, original) {
            let level = graph.binary(Op::Mul, b, slope);
            let level = graph.unary(Op::Abs, level);
            (span, fraction) = (graph.binary(Op::Add, span, level), STATE_CROSSING_SPAN);
        }
        let fraction = graph.number(fraction);
        let span = graph.binary(Op::Mul, fraction, span);
        let conditions = [(Op::Lt, zero, square), (Op::Le, zero, since), (Op::Le, since, span)];
        let [moves, is_past, is_recent] = conditions.map(|(op, a, b)| graph.binary(op, a, b));
        let has_crossed = [is_past, is_recent].into_iter().fold(moves, |all, next| graph.binary(Op::And, all, next));
        graph.binary(Op::Or, rebuilt, has_crossed)
    };
    let still = |graph: &mut Graph, id| (graph.dependence(id) & DRIFTS == 0).then_some(id);
    compiler.graph.substitute(trigger, &mut Memo::default(), still, finish)
}

/// The plan of an event, its expanded trigger, and all its expanded nodes.
pub(super) fn event_plan(
    compiler: &mut Compiler,
    event: &Event,
    memo: &mut Memo,
    switches: &mut Switches,
) -> (EventPlan, NodeId, Vec<NodeId>) {
    let mut event = event.clone();
    event.assignments.retain(|law| !compiler.expander.roles().of_slot(law.target).is_some_and(|role| role.is_locked));
    event.nodes_mut().for_each(|node| *node = compiler.expand(*node, View::Continuous));
    event.trigger = with_crossings(compiler, event.trigger);
    let nodes = event.nodes().collect();
    let is_logical = matches!(
        compiler.graph.node(event.trigger),
        Node::Apply(Op::Lt | Op::Le | Op::Eq | Op::And | Op::Or | Op::Not, _)
    );
    let zero = compiler.graph.number(0.0);
    let watched = if is_logical { event.trigger } else { compiler.graph.binary(Op::Eq, event.trigger, zero) };
    freeze(compiler, watched, (User::Trigger, event.process), memo, switches);
    let routine = |node| Routine::new(vec![node]);
    let plan = EventPlan {
        process: event.process,
        timing: event.timing,
        is_initially_true: event.is_initially_true,
        is_cancellable: event.is_cancellable,
        delay: event.delay.map(routine),
        priority: event.priority.map(routine),
        assignments: event
            .assignments
            .iter()
            .map(|law| (law.target, routine(law.value), law.scale.map(routine)))
            .collect(),
        message: event.message,
    };
    (plan, event.trigger, nodes)
}
