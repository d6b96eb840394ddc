//! ABI tables made from authors' traits.
//!
//! In every function here the kernel passes an instance that `create` or `clone` made for the same `T`, uses it from
//! one thread at a time, and passes pointers that are valid for the call.

use super::Kernel;
use super::run::{DifferentialRun, DiscreteRun, Run};
use crate::abi::{self, Call, Class, Extension, Sink, Span, Text, Value};
use crate::properties::About;
use crate::{Assignments, Continuity, Interruption, Step};
use crate::{DifferentialStepper, DiscreteStepper, Setup};
use crate::{Error, Frame, Law, Process, Properties, Result, bail, state};
use std::ffi::c_void;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering::Relaxed;

const UNDECLARED_ACTIVITY: &str = "it sets an Activity, but its class does not say how it is fired, so that is no rate; \
                                   call `law.fires(Firing::Continuous)` in its `law`, or name another Firing there";

/// The functions of a class.
#[derive(Clone, Copy)]
pub struct Functions {
    pub(super) declare: fn(&mut Vec<crate::properties::Declaration>),
    pub(super) create: unsafe extern "C" fn(*const Class, *const Call) -> *mut c_void,
    pub(super) destroy: unsafe extern "C" fn(*mut c_void),
    pub(super) set: unsafe extern "C" fn(*mut c_void, *const Call, Text, *const Value) -> i32,
    pub(super) get: unsafe extern "C" fn(*mut c_void, *const Call, Text, *const Sink) -> i32,
    pub(super) extension: unsafe extern "C" fn(*const Class, Text, u32) -> Extension,
}

/// Runs an author's code, reporting its error or panic to the kernel.
#[inline]
unsafe fn guarded<R>(call: *const Call, body: impl FnOnce(Kernel) -> Result<R>) -> Option<R> {
    // SAFETY: the call is valid for the call.
    let kernel = Kernel(unsafe { &*call });
    match catch_unwind(AssertUnwindSafe(|| body(kernel))) {
        Ok(Ok(value)) => return Some(value),
        Ok(Err(Error { message: Some(message) })) => kernel.report(abi::SEVERITY_ERROR, &message),
        Ok(Err(Error { message: None })) => {}
        Err(panic) => report_panic(kernel, &*panic),
    }
    None
}

#[cold]
fn report_panic(kernel: Kernel, panic: &dyn std::any::Any) {
    let text = panic.downcast_ref::<&str>().copied().or_else(|| panic.downcast_ref::<String>().map(String::as_str));
    kernel.report(abi::SEVERITY_ERROR, &format!("the plugin panicked: {}", text.unwrap_or("no message")));
}

/// [`guarded`] for a method that returns a status.
#[inline]
unsafe fn method<T>(instance: *mut c_void, call: *const Call, body: impl FnOnce(&mut T, Kernel) -> Result) -> i32 {
    // SAFETY: see the module.
    unsafe { guarded(call, |kernel| body(&mut *instance.cast(), kernel)).map_or(abi::FAILED, |()| abi::OK) }
}

unsafe fn boxed<T>(call: *const Call, make: impl FnOnce() -> T) -> *mut c_void {
    // SAFETY: see the module.
    unsafe { guarded(call, |_| Ok(Box::into_raw(Box::new(make())).cast())).unwrap_or(std::ptr::null_mut()) }
}

unsafe extern "C" fn create<T: Properties>(_: *const Class, call: *const Call) -> *mut c_void {
    // SAFETY: see the module.
    unsafe { boxed(call, T::default) }
}

unsafe extern "C" fn clone<T: Clone + Sync>(instance: *const c_void, call: *const Call) -> *mut c_void {
    // SAFETY: see the module; `T` is `Sync`, so threads may share the original.
    unsafe { boxed(call, || (*instance.cast::<T>()).clone()) }
}

unsafe extern "C" fn destroy<T>(instance: *mut c_void) {
    // SAFETY: see the module; the kernel destroys an instance once.
    let instance = unsafe { Box::from_raw(instance.cast::<T>()) };
    // There is nobody left to tell of a panic in a destructor.
    let _ = catch_unwind(AssertUnwindSafe(|| drop(instance)));
}

unsafe extern "C" fn set<T: Properties>(
    instance: *mut c_void,
    call: *const Call,
    name: Text,
    value: *const Value,
) -> i32 {
    // SAFETY: see the module.
    unsafe {
        method(instance, call, |this: &mut T, _| match this.set(&name.text(), &(*value).to_polymorph())? {
            true => Ok(()),
            false => bail!("there is no property `{}`", name.text()),
        })
    }
}

unsafe extern "C" fn get<T: Properties>(
    instance: *mut c_void,
    call: *const Call,
    name: Text,
    sink: *const Sink,
) -> i32 {
    // SAFETY: see the module.
    unsafe {
        method(instance, call, |this: &mut T, _| {
            let Some(value) = this.get(&name.text()) else { bail!("there is no property `{}`", name.text()) };
            (*sink).give(&value);
            Ok(())
        })
    }
}

unsafe extern "C" fn save<T: Properties>(instance: *mut c_void, call: *const Call, writer: *const abi::Writer) -> i32 {
    // SAFETY: see the module.
    unsafe {
        method(instance, call, |this: &mut T, _| {
            let bytes = state::save(this)?;
            ((*writer).write)((*writer).context, Span::new(&bytes));
            Ok(())
        })
    }
}

unsafe extern "C" fn restore<T: Properties>(instance: *mut c_void, call: *const Call, bytes: Span<u8>) -> i32 {
    // SAFETY: see the module.
    unsafe { method(instance, call, |this: &mut T, _| state::restore(this, bytes.items())) }
}

/// Offers a class's own table, its state and its origin.
unsafe fn offer<T: Properties>(own: &'static impl abi::Table, name: Text, revision: u32) -> Extension {
    // SAFETY: see the module.
    let name = unsafe { name.items() };
    let state = &const { abi::StateTable { save: save::<T>, restore: restore::<T> } };
    let about = &const {
        let About { library, version, unclaimed, plain_fields } = T::ABOUT;
        abi::AboutTable {
            library: Text::of(library),
            version: Text::of(version),
            unclaimed: Text::of(unclaimed),
            plain_fields: Text::of(plain_fields),
        }
    };
    Extension::offer(own, name, revision)
        .or_else(|| Extension::offer(about, name, revision))
        .or_else(|| Extension::offer(state, name, revision))
        .unwrap_or(Extension::ABSENT)
}

const fn functions<T: Properties>(extension: unsafe extern "C" fn(*const Class, Text, u32) -> Extension) -> Functions {
    Functions {
        declare: T::declare,
        create: create::<T>,
        destroy: destroy::<T>,
        set: set::<T>,
        get: get::<T>,
        extension,
    }
}

const fn assignments_code(assignments: Assignments) -> u32 {
    match assignments {
        Assignments::Substituted => abi::ASSIGNMENTS_SUBSTITUTED,
        Assignments::Fired => abi::ASSIGNMENTS_FIRED,
        Assignments::Reactive => abi::ASSIGNMENTS_REACTIVE,
    }
}

pub const fn process<T: Process>() -> Functions {
    unsafe extern "C" fn law<T: Process>(
        instance: *mut c_void,
        call: *const Call,
        references: Span<abi::Reference>,
    ) -> i32 {
        // SAFETY: see the module.
        unsafe { method(instance, call, |this: &mut T, kernel| this.law(&Law::new(kernel, references.items())?)) }
    }
    unsafe extern "C" fn initialize<T: Process>(instance: *mut c_void, frame: *mut abi::Frame) -> i32 {
        // SAFETY: see the module.
        unsafe { method(instance, (*frame).call, |this: &mut T, _| this.initialize(&mut Frame::new(&mut *frame))) }
    }
    unsafe extern "C" fn fire<T: Process>(instance: *mut c_void, frame: *mut abi::Frame) -> i32 {
        // SAFETY: see the module.
        unsafe {
            method(instance, (*frame).call, |this: &mut T, kernel| {
                let was_idle = (*frame).activity == 0.0;
                this.fire(&mut Frame::new(&mut *frame))?;
                if was_idle && (*frame).activity != 0.0 && T::has_default_law().load(Relaxed) {
                    kernel.report(abi::SEVERITY_WARNING, UNDECLARED_ACTIVITY);
                }
                Ok(())
            })
        }
    }
    unsafe extern "C" fn extension<T: Process>(_: *const Class, name: Text, revision: u32) -> Extension {
        let table = &const { abi::ProcessTable { law: law::<T>, initialize: initialize::<T>, fire: fire::<T> } };
        // SAFETY: see the module.
        unsafe { offer::<T>(table, name, revision) }
    }
    functions::<T>(extension::<T>)
}

pub const fn differential_stepper<T: DifferentialStepper>() -> Functions {
    unsafe extern "C" fn initialize<T: DifferentialStepper>(instance: *mut c_void, call: *const Call) -> i32 {
        // SAFETY: see the module.
        unsafe { method(instance, call, |this: &mut T, kernel| this.initialize(&Setup::new(kernel)?)) }
    }
    unsafe extern "C" fn step<T: DifferentialStepper>(
        instance: *mut c_void,
        run: *const abi::Run,
        raw: *mut abi::Step,
    ) -> i32 {
        // SAFETY: see the module; the two arrays are distinct and hold `state_count` numbers.
        unsafe {
            method(instance, &raw const (*run).call, |this: &mut T, _| {
                let raw = &mut *raw;
                let continuity = match raw.continuity {
                    abi::CONTINUITY_START => Continuity::Start,
                    abi::CONTINUITY_CONTINUED => Continuity::Continued,
                    abi::CONTINUITY_PERTURBED => Continuity::Perturbed,
                    _ => Continuity::Restart,
                };
                let values = std::slice::from_raw_parts(raw.values, raw.state_count);
                let end_values = std::slice::from_raw_parts_mut(raw.end_values, raw.state_count);
                let step = Step { time: raw.time, limit: raw.limit, continuity, values, end_values };
                raw.end_time = this.step(&mut DifferentialRun(Run::new(&*run)), step)?;
                Ok(())
            })
        }
    }
    unsafe extern "C" fn interpolant<T: DifferentialStepper>(
        instance: *mut c_void,
        call: *const Call,
        coefficients: *mut f64,
        room: usize,
    ) -> i32 {
        // SAFETY: see the module; the array holds `room` numbers.
        unsafe {
            let (this, coefficients) = (&mut *instance.cast::<T>(), std::slice::from_raw_parts_mut(coefficients, room));
            guarded(call, |_| Ok(i32::try_from(this.interpolant(coefficients))?)).unwrap_or(-1)
        }
    }
    unsafe extern "C" fn settle<T: DifferentialStepper>(
        instance: *mut c_void,
        run: *const abi::Run,
        time: f64,
        values: *mut f64,
        count: usize,
    ) -> i32 {
        // SAFETY: see the module; the array holds `count` numbers.
        unsafe {
            method(instance, &raw const (*run).call, |this: &mut T, _| {
                this.settle(&mut DifferentialRun(Run::new(&*run)), time, std::slice::from_raw_parts_mut(values, count))
            })
        }
    }
    unsafe extern "C" fn extension<T: DifferentialStepper>(_: *const Class, name: Text, revision: u32) -> Extension {
        let table = &const {
            abi::DifferentialTable {
                assignments: assignments_code(T::ASSIGNMENTS),
                flags: T::SOLVES_RESIDUALS as u32 * abi::STEPPER_SOLVES_RESIDUALS
                    + T::FOLLOWS as u32 * abi::STEPPER_FOLLOWS
                    + T::COUNTS_MOLECULES as u32 * abi::STEPPER_COUNTS_MOLECULES,
                order: T::ORDER,
                initialize: initialize::<T>,
                clone: clone::<T>,
                step: step::<T>,
                interpolant: interpolant::<T>,
                settle: settle::<T>,
            }
        };
        // SAFETY: see the module.
        unsafe { offer::<T>(table, name, revision) }
    }
    functions::<T>(extension::<T>)
}

pub const fn discrete_stepper<T: DiscreteStepper>() -> Functions {
    unsafe extern "C" fn initialize<T: DiscreteStepper>(instance: *mut c_void, call: *const Call) -> i32 {
        // SAFETY: see the module.
        unsafe { method(instance, call, |this: &mut T, kernel| this.initialize(&Setup::new(kernel)?)) }
    }
    unsafe extern "C" fn interrupt<T: DiscreteStepper>(
        instance: *mut c_void,
        run: *const abi::Run,
        cause: u32,
        schedule: *mut abi::Schedule,
    ) -> i32 {
        let cause = match cause {
            abi::INTERRUPTION_START => Interruption::Start,
            abi::INTERRUPTION_DRIFT => Interruption::Drift,
            _ => Interruption::Jump,
        };
        // SAFETY: see the module.
        unsafe {
            method(instance, &raw const (*run).call, |this: &mut T, _| {
                (*schedule).next = this.interrupt(&mut DiscreteRun(Run::new(&*run)), (*schedule).time, cause)?;
                Ok(())
            })
        }
    }
    unsafe extern "C" fn step<T: DiscreteStepper>(
        instance: *mut c_void,
        run: *const abi::Run,
        schedule: *mut abi::Schedule,
    ) -> i32 {
        // SAFETY: see the module.
        unsafe {
            method(instance, &raw const (*run).call, |this: &mut T, _| {
                let schedule = &mut *schedule;
                let next = this.step(&mut DiscreteRun(Run::new(&*run)), schedule.time, schedule.horizon)?;
                (schedule.time, schedule.next, schedule.steps) = (next.last, next.next, next.steps);
                Ok(())
            })
        }
    }
    unsafe extern "C" fn extension<T: DiscreteStepper>(_: *const Class, name: Text, revision: u32) -> Extension {
        let table = &const {
            abi::DiscreteTable {
                assignments: assignments_code(T::ASSIGNMENTS),
                flags: 0,
                initialize: initialize::<T>,
                clone: clone::<T>,
                interrupt: interrupt::<T>,
                step: step::<T>,
            }
        };
        // SAFETY: see the module.
        unsafe { offer::<T>(table, name, revision) }
    }
    functions::<T>(extension::<T>)
}
