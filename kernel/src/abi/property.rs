//! What a class says of its properties.

use super::{Fault, check_flags, too_new};
use ecell_model::{ConversionError, Polymorph};
use ecell_plugin_api::abi;

const KNOWN_FLAGS: u32 = abi::PROPERTY_OUTPUT | abi::PROPERTY_WORK | abi::PROPERTY_POSITIVE | abi::PROPERTY_TRANSIENT;

/// The description of a property.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PropertyInfo {
    pub name: String,
    pub doc: String,
    pub unit: String,
    pub kind: PropertyType,
    pub is_settable: bool,
    /// Whether model files hold it.
    pub is_stored: bool,
    /// Whether it counts work.
    pub is_work: bool,
    /// Whether it must be above 0.
    pub is_positive: bool,
    /// Whether it holds formulas, which the class takes from the kernel.
    pub is_formula: bool,
    /// Whether it is the path of a file to read.
    pub is_path: bool,
    /// Whether it is a list of numbers.
    pub is_array: bool,
    /// Whether only a law can read it.
    pub(crate) is_parameter: bool,
}

/// What a property converts its values to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PropertyType {
    Real,
    Integer,
    String,
    /// Any value, lists included.
    Polymorph,
}

impl PropertyInfo {
    pub(crate) fn new(name: &str, kind: PropertyType, flags: u32, unit: &str, doc: &str) -> Self {
        Self {
            name: name.into(),
            doc: doc.into(),
            unit: unit.into(),
            kind,
            is_settable: flags & abi::PROPERTY_OUTPUT == 0,
            is_stored: flags & (abi::PROPERTY_OUTPUT | abi::PROPERTY_TRANSIENT) == 0,
            is_work: flags & abi::PROPERTY_WORK != 0,
            is_positive: flags & abi::PROPERTY_POSITIVE != 0,
            is_formula: flags & abi::PROPERTY_FORMULA != 0,
            is_path: flags & abi::PROPERTY_PATH != 0,
            is_array: flags & abi::PROPERTY_ARRAY != 0,
            is_parameter: flags & abi::PROPERTY_PARAMETER != 0,
        }
    }

    /// # Safety
    /// The contract.
    pub(super) unsafe fn of(raw: &abi::Property) -> Result<Self, Fault> {
        let kind = match raw.kind {
            abi::VALUE_REAL => PropertyType::Real,
            abi::VALUE_INTEGER => PropertyType::Integer,
            abi::VALUE_STRING => PropertyType::String,
            abi::VALUE_NONE | abi::VALUE_TUPLE => PropertyType::Polymorph,
            other => return Err(too_new(format_args!("the type {other} of a property"))),
        };
        check_flags(raw.flags, KNOWN_FLAGS, "a property")?;
        // SAFETY: the caller's promise.
        Ok(unsafe { Self::new(&raw.name.text(), kind, raw.flags, &raw.unit.text(), &raw.doc.text()) })
    }

    /// `value` as this property holds it.
    pub(crate) fn convert(&self, value: &Polymorph) -> Result<Polymorph, String> {
        let converted = self.kind.convert(value).map_err(|error| format!("{}: {error}", self.name))?;
        if self.is_positive && !converted.to_real().is_ok_and(|number| number > 0.0) {
            return Err(format!("{} must be above 0, not {converted}", self.name));
        }
        Ok(converted)
    }
}

impl PropertyType {
    fn convert(self, value: &Polymorph) -> Result<Polymorph, ConversionError> {
        match self {
            Self::Real => value.to_real().map(Into::into),
            Self::Integer => value.to_integer().map(Into::into),
            Self::String => value.to_text().map(Into::into),
            Self::Polymorph => Ok(value.clone()),
        }
    }
}
