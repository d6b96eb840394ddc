use super::{Kernel, collect_text};
use crate::abi::{self, SetupTable, Sink, Span, Text};
use crate::{Builder, Expr, Polymorph, Result};
use std::borrow::Cow;

/// What a Stepper can ask for while the model is compiled.
pub struct Setup<'a> {
    builder: Builder<'a>,
    table: &'a SetupTable,
}

/// A Variable, for as long as the model keeps its structure.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Variable(pub(crate) u32);

/// Expressions compiled by [`Setup::compile`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Function(pub(super) u32);

/// One of a Stepper's Processes.
#[derive(Clone, Copy)]
pub struct Member<'a> {
    setup: &'a Setup<'a>,
    index: u32,
    raw: &'a abi::Member,
}

/// One of a [`Member`]'s VariableReferences.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MemberReference<'a> {
    pub name: Cow<'a, str>,
    pub variable: Variable,
    pub coefficient: f64,
}

/// A rate of one of a Stepper's Processes, with assignments substituted and constant factors gathered in front.
#[derive(Clone, Copy)]
pub struct Reaction<'a> {
    builder: Builder<'a>,
    raw: &'a abi::Reaction,
}

/// Where a square matrix may be non-zero: compressed columns, rows ascending, with the whole diagonal.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct SparsePattern {
    /// One more than there are columns.
    pub column_starts: Vec<u32>,
    pub rows: Vec<u32>,
}

impl Variable {
    /// Its place in [`DiscreteRun::values`](crate::DiscreteRun::values).
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl Default for Variable {
    /// No Variable; using it is an error.
    fn default() -> Self {
        // In a direction, `NONE` itself stands for time.
        Self(abi::NONE - 1)
    }
}

impl Default for Function {
    /// No function; evaluating it is an error.
    fn default() -> Self {
        Self(abi::NONE)
    }
}

impl<'a> std::ops::Deref for Setup<'a> {
    type Target = Builder<'a>;

    fn deref(&self) -> &Builder<'a> {
        &self.builder
    }
}

fn nodes(exprs: &[Expr]) -> Vec<u32> {
    exprs.iter().map(|expr| expr.node).collect()
}

impl<'a> Setup<'a> {
    pub(super) fn new(kernel: Kernel<'a>) -> Result<Self> {
        Ok(Self { builder: Builder::new(kernel)?, table: kernel.table()? })
    }

    fn context(&self) -> *mut std::ffi::c_void {
        self.builder.kernel.context()
    }

    fn name(&self, kind: u32, index: u32) -> String {
        // SAFETY: the kernel's table.
        collect_text(|sink| unsafe { (self.table.name)(self.context(), kind, index, sink) })
    }

    /// Its FullID.
    pub fn variable_name(&self, variable: Variable) -> String {
        self.name(abi::NAME_VARIABLE, variable.0)
    }

    /// What to call it in a message, such as "species ATP".
    pub fn variable_term(&self, variable: Variable) -> String {
        self.name(abi::NAME_VARIABLE_TERM, variable.0)
    }

    /// Whether another Stepper, a trigger or a history must hear of each change to it.
    pub fn is_shared(&self, variable: Variable) -> bool {
        // SAFETY: the kernel's table.
        unsafe { (self.table.variable_flags)(self.context(), variable.0) & abi::VARIABLE_SHARED != 0 }
    }

    /// The Stepper's Processes in firing order.
    pub fn members(&'a self) -> impl ExactSizeIterator<Item = Member<'a>> {
        // SAFETY: the kernel's table; what it returns is valid for the call.
        let members = unsafe { (self.table.members)(self.context()).items() };
        members.iter().enumerate().map(|(index, raw)| Member { setup: self, index: index as u32, raw })
    }

    /// The member at a position that [`Reaction::member`] gave.
    pub fn member(&'a self, index: usize) -> Member<'a> {
        // SAFETY: as in `members`.
        let members = unsafe { (self.table.members)(self.context()).items() };
        Member { setup: self, index: index as u32, raw: &members[index] }
    }

    pub fn reactions(&self) -> impl ExactSizeIterator<Item = Reaction<'a>> + use<'a> {
        // SAFETY: as in `members`.
        let (reactions, builder) = (unsafe { (self.table.reactions)(self.context()).items() }, self.builder);
        reactions.iter().map(move |raw| Reaction { builder, raw })
    }

    /// The Variables that its reactions change, then the unknowns of its residuals. A differential Stepper's vectors
    /// are in this order.
    pub fn states(&self) -> Vec<Variable> {
        // SAFETY: as in `members`.
        unsafe { (self.table.states)(self.context()).items() }.iter().map(|&slot| Variable(slot)).collect()
    }

    /// How many of the states are unknowns.
    pub fn algebraic_count(&self) -> usize {
        // SAFETY: the kernel's table.
        unsafe { (self.table.algebraic_count)(self.context()) as usize }
    }

    /// What [`DifferentialRun::rates`](crate::DifferentialRun::rates) evaluates.
    pub fn rates(&self) -> Vec<Expr<'a>> {
        // SAFETY: as in `members`.
        unsafe { (self.table.rates)(self.context()).items() }.iter().map(|&node| self.wrap(node)).collect()
    }

    /// Has the kernel prepare [`DifferentialRun::jacobian`](crate::DifferentialRun::jacobian), and gives its pattern.
    pub fn jacobian(&self) -> SparsePattern {
        // SAFETY: as in `members`.
        unsafe {
            let pattern = (self.table.jacobian)(self.context());
            SparsePattern { column_starts: pattern.column_starts.items().to_vec(), rows: pattern.rows.items().to_vec() }
        }
    }

    /// The Variables that `expr` depends on and the run can change, ascending.
    pub fn reads(&self, expr: Expr<'a>) -> Vec<Variable> {
        // SAFETY: the kernel's table; the slots are copied before the next call.
        unsafe { (self.table.reads)(self.context(), expr.node).items() }.iter().map(|&slot| Variable(slot)).collect()
    }

    /// Each expression's rate of change when the Variables move at the given speeds and time at `time_speed`. A fired
    /// Process's Activity counts as constant.
    pub fn differentiate(&self, exprs: &[Expr<'a>], speeds: &[(Variable, Expr<'a>)], time_speed: f64) -> Vec<Expr<'a>> {
        let time = abi::Term { variable: abi::NONE, coefficient: self.number(time_speed).node };
        let terms = speeds.iter().map(|(variable, speed)| abi::Term { variable: variable.0, coefficient: speed.node });
        let (direction, inputs): (Vec<_>, _) = (terms.chain([time]).collect(), nodes(exprs));
        let mut derivatives = vec![abi::NONE; exprs.len()];
        // SAFETY: the kernel's table, which writes one node for each input.
        unsafe {
            (self.table.differentiate)(
                self.context(),
                Span::new(&inputs),
                Span::new(&direction),
                derivatives.as_mut_ptr(),
            );
        }
        derivatives.into_iter().map(|node| self.wrap(node)).collect()
    }

    /// A function with one output for each expression. It becomes native code once it has been evaluated often.
    pub fn compile(&self, outputs: &[Expr<'a>]) -> Function {
        // SAFETY: the kernel's table, and the nodes outlive the call.
        Function(unsafe { (self.table.compile)(self.context(), Span::new(&nodes(outputs))) })
    }
}

impl<'a> Member<'a> {
    /// Its FullID.
    pub fn name(self) -> String {
        self.setup.name(abi::NAME_MEMBER, self.index)
    }

    /// What to call it in a message, such as "reaction uptake".
    pub fn term(self) -> String {
        self.setup.name(abi::NAME_MEMBER_TERM, self.index)
    }

    pub fn class(self) -> Cow<'a, str> {
        // SAFETY: valid for as long as the member is.
        unsafe { self.raw.class.text() }
    }

    /// Whether it has a rate.
    pub fn is_continuous(self) -> bool {
        self.raw.flags & abi::MEMBER_CONTINUOUS != 0
    }

    /// Whether it must be fired once a step. The kernel does that for a differential Stepper; a discrete one calls
    /// [`DiscreteRun::fire`](crate::DiscreteRun::fire).
    pub fn is_fired(self) -> bool {
        self.raw.flags & abi::MEMBER_FIRED != 0
    }

    /// By ascending coefficient, then by FullID as written.
    pub fn references(self) -> impl ExactSizeIterator<Item = MemberReference<'a>> {
        // SAFETY: valid for as long as the member is.
        unsafe { self.raw.references.items() }.iter().map(|raw| MemberReference {
            // SAFETY: as above.
            name: unsafe { raw.name.text() },
            variable: Variable(raw.value),
            coefficient: raw.coefficient,
        })
    }

    /// A property as it stands. Changing one that is not a [`Parameter`](crate::Parameter) initialises the Stepper again.
    pub fn property(self, name: &str) -> Option<Polymorph> {
        let setup = self.setup;
        // SAFETY: the kernel's table, and the text outlives the call.
        let ((), value) = Sink::collect(|sink| unsafe {
            (setup.table.member_property)(setup.context(), self.index, Text::of(name), sink)
        });
        value
    }
}

impl<'a> Reaction<'a> {
    /// The position of its Process among [`Setup::members`].
    pub fn member(self) -> usize {
        self.raw.member as usize
    }

    pub fn rate(self) -> Expr<'a> {
        self.builder.wrap(self.raw.rate)
    }

    /// The rate for whole molecules.
    pub fn propensity(self) -> Expr<'a> {
        self.builder.wrap(self.raw.propensity)
    }

    /// Whether its law says that the rate is a difference of two directions.
    pub fn is_reversible(self) -> bool {
        self.raw.flags & abi::RATE_REVERSIBLE != 0
    }

    /// The propensities forwards and backwards, either of which may be absent. A reversible law is split where it is
    /// plainly a difference, and gives `None` otherwise: a stochastic method must then refuse it.
    pub fn directions(self) -> Option<[Option<Expr<'a>>; 2]> {
        match self.is_reversible() {
            true => crate::reversible::split(self.propensity(), self.builder),
            false => Some([Some(self.propensity()), None]),
        }
    }

    /// The net coefficient of each Variable that it changes; mostly plain numbers.
    pub fn stoichiometry(self) -> impl ExactSizeIterator<Item = (Variable, Expr<'a>)> {
        // SAFETY: valid for as long as the reaction is.
        let terms = unsafe { self.raw.terms.items() };
        terms.iter().map(move |term| (Variable(term.variable), self.builder.wrap(term.coefficient)))
    }
}
