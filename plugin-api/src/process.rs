use crate::{Frame, Law, Properties, Result, bail};

/// A class of Processes. Implement [`Process::law`] if the behaviour can be written as expressions: the kernel then
/// compiles and differentiates it, and calls nothing else. Otherwise implement [`Process::fire`].
pub trait Process: Properties {
    /// States the law, or says with [`Law::fires`] how the Process is fired. Called on a fresh instance whenever the
    /// model is compiled; it must depend on properties and references alone.
    fn law(&self, law: &Law) -> Result {
        Self::has_default_law().store(true, std::sync::atomic::Ordering::Relaxed);
        law.fires(Firing::Discrete);
        Ok(())
    }

    /// Prepares a fired Process. Each run has its own instance. Called before the first firing, when initial values
    /// are in place, and again after one of its properties or the model's structure has changed.
    fn initialize(&mut self, _frame: &mut Frame) -> Result {
        Ok(())
    }

    /// One firing. This is the hot call: do not allocate.
    fn fire(&mut self, _frame: &mut Frame) -> Result {
        bail!("the class implements neither `law` nor `fire`")
    }
}

/// When a Process without a law is fired.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Firing {
    /// At every evaluation of the rates, trial ones included. Its Activity is a rate.
    Continuous,
    /// Once a step, never on trial. It may keep state and write any Variable that it references.
    Discrete,
    /// Like `Continuous`, but its Activity is the residual of an algebraic equation.
    Residual,
}

/// When the values of an event's assignments are computed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Timing {
    /// At execution, one after another, each seeing the writes before it.
    Sequential,
    /// At execution, all before any is written.
    Simultaneous,
    /// When the trigger turns true.
    Triggered,
}
