//! The kernel's side of the ABI. No other module sees a pointer.
//!
//! A library on the DM path is trusted to keep the ABI's contract: its pointers are valid as documented, and it passes
//! back the context that it was given, during the call that gave it. "The contract" in a safety argument means that.
//! Indices and lengths from a plugin are checked all the same, so that an author's mistake is an error.
//!
//! What the kernel does for a plugin in each kind of call is a trait here, which the compiler or the scheduler
//! implements. A panic in it fails the call, and never unwinds into the plugin.

#![allow(unsafe_code)]

mod class;
mod dynamic;
mod expression;
mod frame;
mod instance;
mod law;
mod library;
mod loader;
mod panics;
mod property;
mod run;
mod setup;
mod statement;

pub(crate) use class::StepperTraits;
pub use class::{Class, ClassKind};
pub(crate) use expression::Expressions;
pub(crate) use frame::{Edit, Firer, FrameHost, FrameLayout, References};
pub(crate) use instance::Instance;
pub(crate) use law::LawHost;
pub use library::LibraryInfo;
pub(crate) use library::content_hash;
pub(crate) use loader::{Described, LoadError, classes_of, load};
pub use property::{PropertyInfo, PropertyType};
pub(crate) use run::RunHost;
pub(crate) use setup::{Member, Reaction, SetupHost};
pub(crate) use statement::{Assigned, Assignment, Event, EventAssignment, Rate};

use ecell_plugin_api::abi::{self, Call, Extension, Text};
use std::ffi::c_void;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// A plugin's account of why a call failed.
pub(crate) type Fault = String;

/// The fault of a plugin that uses what this kernel does not know.
fn too_new(what: impl std::fmt::Display) -> Fault {
    format!("it uses {what}, which needs a later version of ecell")
}

/// Refuses flags of `owner` that are neither `known` nor hints.
fn check_flags(flags: u32, known: u32, owner: &str) -> Result<(), Fault> {
    match flags & !(known | abi::HINT_FLAGS) {
        0 => Ok(()),
        unknown => Err(too_new(format_args!("the flag {unknown:#x} of {owner}"))),
    }
}

/// Whether this kernel knows what a `name` function is asked for.
fn is_named(kind: u32) -> bool {
    matches!(kind, abi::NAME_VARIABLE | abi::NAME_MEMBER | abi::NAME_VARIABLE_TERM | abi::NAME_MEMBER_TERM)
}

/// What the kernel has at hand during one kind of call.
pub(crate) trait Host {
    fn warn(&mut self, message: &str);
}

impl<H: Host + ?Sized> Host for &mut H {
    fn warn(&mut self, message: &str) {
        H::warn(self, message)
    }
}

/// For a call that offers nothing.
impl Host for Vec<String> {
    fn warn(&mut self, message: &str) {
        const MOST: usize = 20;
        if self.len() < MOST {
            self.push(message.into());
        }
    }
}

/// The extensions that a kind of call offers.
trait Offers: Host + Sized {
    fn offer(_name: &[u8], _revision: u32) -> Option<Extension> {
        None
    }
}

impl Offers for &mut Vec<String> {}

/// What a plugin's `context` points to.
struct Context<H> {
    host: H,
    fault: Option<Fault>,
}

impl<H: Offers> Context<H> {
    #[inline]
    fn new(host: H) -> Self {
        Self { host, fault: None }
    }

    /// `self` must not be used otherwise until the plugin has returned.
    #[inline]
    fn call(&mut self) -> Call {
        unsafe extern "C" fn report<H: Offers>(context: *mut c_void, severity: u32, message: Text) {
            // SAFETY: by the contract the context is this call's, and the text is valid during it.
            unsafe {
                let message = message.text();
                Context::<H>::enter(context, (), |context| {
                    if severity != abi::SEVERITY_ERROR {
                        return context.host.warn(&message);
                    }
                    panics::note(&message);
                    context.fail(message);
                })
            }
        }
        unsafe extern "C" fn extension<H: Offers>(_: *mut c_void, name: Text, revision: u32) -> Extension {
            // SAFETY: the contract.
            H::offer(unsafe { name.items() }, revision).unwrap_or(Extension::ABSENT)
        }
        Call { context: std::ptr::from_mut(self).cast(), report: report::<H>, extension: extension::<H> }
    }

    /// Serves a plugin. If `service` panics, the call fails and the plugin is given `fallback`.
    ///
    /// # Safety
    /// `context` must be that of a call under way which a `Context<H>` made.
    #[inline(always)]
    unsafe fn enter<R>(context: *mut c_void, fallback: R, service: impl FnOnce(&mut Self) -> R) -> R {
        // SAFETY: the caller's promise; the kernel does not touch the context while the plugin runs.
        let context: &mut Self = unsafe { &mut *context.cast() };
        catch_unwind(AssertUnwindSafe(|| service(context))).unwrap_or_else(|panic| {
            context.fail(crate::error::internal(&*panic));
            fallback
        })
    }

    /// [`Context::enter`] for a service that gives a status.
    ///
    /// # Safety
    /// The same.
    #[inline(always)]
    unsafe fn attempt(context: *mut c_void, service: impl FnOnce(&mut H) -> Result<(), Fault>) -> i32 {
        let serve = |context: &mut Self| match service(&mut context.host) {
            Ok(()) => abi::OK,
            Err(fault) => {
                context.fail(fault);
                abi::FAILED
            }
        };
        // SAFETY: the caller's promise.
        unsafe { Self::enter(context, abi::FAILED, serve) }
    }

    /// The first fault is the cause, so it is the one that is kept.
    #[cold]
    fn fail(&mut self, fault: impl Into<Fault>) {
        self.fault.get_or_insert_with(|| fault.into());
    }

    /// The outcome of the call, given the plugin's status.
    #[inline]
    fn finish(&mut self, status: i32) -> Result<(), Fault> {
        match self.fault.take() {
            None if status == abi::OK => Ok(()),
            fault => Err(fault.unwrap_or_else(|| "the plugin failed and gave no reason".into())),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Faulty;

    impl Host for Faulty {
        fn warn(&mut self, message: &str) {
            panic!("cannot take `{message}`")
        }
    }

    impl Offers for Faulty {}

    #[test]
    fn a_panic_in_a_callback_fails_the_call() {
        let mut context = Context::new(Faulty);
        let call = context.call();
        // SAFETY: the call is used as a plugin would, while its context lives.
        unsafe { (call.report)(call.context, abi::SEVERITY_WARNING, Text::of("this")) };
        assert!(context.finish(abi::OK).unwrap_err().contains("cannot take `this`"));
    }
}
