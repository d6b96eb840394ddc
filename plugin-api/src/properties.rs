use crate::{Polymorph, Result, SavedState, abi};
use std::path::PathBuf;
use std::sync::atomic::AtomicBool;

/// A class's `migrate` function.
type Migrate<T> = fn(&mut T, &mut SavedState) -> Result;

/// A class's properties and saved state. Always derived, which also implements `Default`.
///
/// On the struct, whose doc comment describes the class:
///
/// | `#[dm(…)]` | Meaning |
/// | --- | --- |
/// | `process`, `differential_stepper`, `discrete_stepper` | exports the struct as a class of that kind |
/// | `name = "…"`, `alias = "…"` | the class name, if not the struct's; a further name |
/// | `open` | any undeclared property is a numeric parameter (see [`Builder::parameter`](crate::Builder::parameter)) |
/// | `state_version = …` | a `u32` that is saved with the state; 1 if not given |
/// | `migrate = …` | a `fn(&mut Self, &mut SavedState) -> Result` that restores a state of a lower version |
/// | `restartable` | a Stepper's state holds nothing that the Values do not, so it starts afresh when the model changes |
/// | `portable_state` | a Stepper's state holds no positions of Variables or reactions, so it fits any changed model |
/// | `unclaimed = "…"` | a check of `ecell dm check` that does not apply to the class; may be repeated |
///
/// On a field of type [`Parameter`], `f64`, `i64`, `bool`, `String`, `Vec<f64>`, `PathBuf` or [`Polymorph`], whose doc
/// comment describes it:
///
/// | `#[property(…)]` | Meaning |
/// | --- | --- |
/// | `name = "…"` | the name in models, if not the field's |
/// | `default = …`, `unit = "…"` | |
/// | `positive` | values that are not above 0 are refused |
/// | `formula` | it holds formulas for [`Law::formula`](crate::Law::formula); the field may then lack their text |
/// | `output` | can be read and logged but not set |
/// | `work` | an output that counts work, shown by `--stats` |
/// | `flatten` | the field is another struct with derived `Properties` |
///
/// A `PathBuf` names a file to read. It is given as an absolute path, found beside the model, and checkpoints keep the
/// file. The elements of a `Vec<f64>` can be logged.
///
/// `#[state]` marks a field, of any serde type, that copies and checkpoints must keep; outputs are kept too. All other
/// fields start at their `Default`, and must be set up by `initialize`.
///
/// What is kept is saved by position. Raise `state_version` when one of those fields is added, removed, moved or changed
/// in type or meaning, here or in a flattened struct. A state of another version is refused unless it is migrated.
pub trait Properties: Default + Send + 'static {
    #[doc(hidden)]
    const STATE_VERSION: u32 = 1;
    #[doc(hidden)]
    const MIGRATE: Option<Migrate<Self>> = None;
    #[doc(hidden)]
    const ABOUT: About = About { library: "", version: "", unclaimed: "", plain_fields: "" };
    /// Set once the class has turned out to leave `Process::law` at its default.
    #[doc(hidden)]
    fn has_default_law() -> &'static AtomicBool {
        static UNUSED: AtomicBool = AtomicBool::new(false);
        &UNUSED
    }
    #[doc(hidden)]
    fn declare(declarations: &mut Vec<Declaration>);
    /// False if there is no such property.
    #[doc(hidden)]
    fn set(&mut self, name: &str, value: &Polymorph) -> Result<bool>;
    #[doc(hidden)]
    fn get(&self, name: &str) -> Option<Polymorph>;
    #[doc(hidden)]
    fn save(&self, bytes: &mut Vec<u8>) -> Result;
    #[doc(hidden)]
    fn restore(&mut self, saved: &mut SavedState) -> Result;
}

/// A real property for use in a law. Changing it needs no recompilation, so its value cannot be read while the law is
/// stated; a property that shapes the law, or that `fire` reads, is a plain `f64`.
#[derive(Clone, Copy, Debug)]
pub struct Parameter {
    pub(crate) name: &'static str,
    value: f64,
}

/// As [`abi::AboutTable`].
pub struct About {
    pub library: &'static str,
    pub version: &'static str,
    pub unclaimed: &'static str,
    pub plain_fields: &'static str,
}

pub struct Declaration {
    pub name: &'static str,
    pub doc: &'static str,
    pub unit: &'static str,
    pub kind: u32,
    pub flags: u32,
}

pub trait PropertyType {
    const KIND: u32;
    const FLAGS: u32 = 0;
    fn named(name: &'static str) -> Self;
    fn assign(&mut self, value: &Polymorph) -> Result;
    fn value(&self) -> Polymorph;
}

macro_rules! plain_property {
    ($($type:ty: $kind:ident, $convert:expr;)*) => {$(
        impl PropertyType for $type {
            const KIND: u32 = abi::$kind;

            fn named(_: &'static str) -> Self {
                Self::default()
            }

            fn assign(&mut self, value: &Polymorph) -> Result {
                *self = $convert(value)?;
                Ok(())
            }

            fn value(&self) -> Polymorph {
                self.to_owned().into()
            }
        }
    )*};
}

plain_property! {
    f64: VALUE_REAL, Polymorph::to_real;
    i64: VALUE_INTEGER, Polymorph::to_integer;
    bool: VALUE_INTEGER, |value: &Polymorph| value.to_integer().map(|n| n != 0);
    String: VALUE_STRING, Polymorph::to_text;
    Polymorph: VALUE_TUPLE, |value: &Polymorph| Result::<_>::Ok(value.clone());
}

impl PropertyType for PathBuf {
    const KIND: u32 = abi::VALUE_STRING;
    const FLAGS: u32 = abi::PROPERTY_PATH;

    fn named(_: &'static str) -> Self {
        Self::new()
    }

    fn assign(&mut self, value: &Polymorph) -> Result {
        *self = value.to_text()?.into();
        Ok(())
    }

    fn value(&self) -> Polymorph {
        self.to_string_lossy().into_owned().into()
    }
}

impl PropertyType for Vec<f64> {
    const KIND: u32 = abi::VALUE_TUPLE;
    const FLAGS: u32 = abi::PROPERTY_ARRAY;

    fn named(_: &'static str) -> Self {
        Self::new()
    }

    fn assign(&mut self, value: &Polymorph) -> Result {
        *self = value.items().iter().map(Polymorph::to_real).collect::<std::result::Result<_, _>>()?;
        Ok(())
    }

    fn value(&self) -> Polymorph {
        Polymorph::Tuple(self.iter().map(|&number| number.into()).collect())
    }
}

impl PropertyType for Parameter {
    const KIND: u32 = abi::VALUE_REAL;
    const FLAGS: u32 = abi::PROPERTY_PARAMETER;

    fn named(name: &'static str) -> Self {
        Self { name, value: 0.0 }
    }

    fn assign(&mut self, value: &Polymorph) -> Result {
        self.value.assign(value)
    }

    fn value(&self) -> Polymorph {
        self.value.into()
    }
}
