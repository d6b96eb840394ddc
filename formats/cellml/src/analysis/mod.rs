//! Decides what determines each quantity of a model.
//!
//! `lower` restates the equations over quantities, `causality` pairs each with an unknown and orders them into blocks,
//! `isolate` solves what it can.

mod algebra;
mod causality;
mod isolate;
mod lower;

pub(crate) use algebra::{Algebra, Math, operation, quantities_in};

use crate::flatten::Flat;
use ecell_model::math::NodeId;
use ecell_model::{Diagnostics, Location};
use ecell_units::Conversion;
use std::rc::Rc;

pub(crate) struct System {
    /// First one for each set of connected variables, in the same order; then their derivatives.
    pub(crate) quantities: Vec<Quantity>,
    /// For each member, from its quantity's value to its own.
    pub(crate) conversions: Vec<Conversion>,
    pub(crate) resets: Vec<Reset>,
}

/// A set of connected variables, or a derivative of one.
pub(crate) struct Quantity {
    /// The member whose name and units it takes.
    pub(crate) member: usize,
    /// How many times that member is differentiated.
    pub(crate) order: usize,
    pub(crate) initial: Option<NodeId>,
    pub(crate) role: Role,
}

pub(crate) enum Role {
    /// Not determined, which is allowed only if nothing uses it.
    Open,
    Time,
    Constant,
    State {
        derivative: usize,
    },
    Rule(NodeId, Origin),
    /// Found together with the others of its block, so that all their residuals are 0.
    Implicit {
        residual: NodeId,
        block: usize,
        origin: Origin,
    },
}

/// Where an equation stands, and its metadata ID.
pub(crate) struct Origin {
    pub(crate) location: Location,
    pub(crate) id: Option<Rc<str>>,
}

impl Origin {
    pub(crate) fn at(location: Location) -> Self {
        Self { location, id: None }
    }
}

pub(crate) struct Reset {
    pub(crate) location: Location,
    pub(crate) id: Option<Rc<str>>,
    pub(crate) target: usize,
    pub(crate) value: NodeId,
    pub(crate) test: NodeId,
    pub(crate) test_value: NodeId,
    pub(crate) order: f64,
}

struct Equation {
    left: NodeId,
    right: NodeId,
    /// The quantity that stands alone on the left, or else on the right.
    subject: Option<usize>,
    is_subject_left: bool,
    /// Those that occur in it, in order and each once.
    quantities: Vec<usize>,
    origin: Origin,
}

/// The system, and the mathematics that it refers to.
pub(crate) fn analyse(flat: &Flat, diagnostics: &mut Diagnostics) -> Option<(System, Math)> {
    let mut math = Math::default();
    let (mut system, equations) = lower::lower(flat, &mut math, diagnostics)?;
    causality::assign(flat, &mut system, &mut math, equations, diagnostics);
    (!diagnostics.has_errors()).then_some((system, math))
}

impl Quantity {
    /// Whether it is a state or an input that the file gives no value.
    pub(crate) fn needs_value(&self) -> bool {
        self.initial.is_none() && matches!(self.role, Role::Constant | Role::State { .. })
    }

    /// For messages.
    pub(crate) fn describe(&self, flat: &Flat) -> String {
        let name = flat.name(self.member);
        match self.order {
            0 => format!("`{name}`"),
            1 => format!("the rate of `{name}`"),
            order => format!("derivative {order} of `{name}`"),
        }
    }
}

impl System {
    /// Every use of a quantity outside the equations.
    pub(crate) fn side_uses(&self, math: &Math) -> Vec<usize> {
        let resets = self.resets.iter().flat_map(|reset| [reset.value, reset.test, reset.test_value]);
        let initials = self.quantities.iter().filter_map(|quantity| quantity.initial);
        resets.chain(initials).flat_map(|root| quantities_in(math, root)).collect()
    }
}
