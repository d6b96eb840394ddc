//! The properties that the kernel holds for every entity and Stepper, and how they combine with a class's own.

use crate::abi::{Class, ClassKind, Instance, PropertyInfo, PropertyType};
use crate::error::suggest;
use ecell_model::{Polymorph, Property};
use ecell_plugin_api::abi::{
    PROPERTY_OUTPUT as OUTPUT, PROPERTY_POSITIVE as POSITIVE, PROPERTY_TRANSIENT as TRANSIENT,
};
use std::borrow::Cow;
use std::sync::{Arc, LazyLock};

pub(crate) const REFERENCES: &str = "VariableReferenceList";
pub(crate) const FIXED_ACTIVITY: &str = "FixedActivity";

/// Whether a property of a Variable is its Value, or that as a concentration.
pub(crate) fn is_amount(name: &str) -> bool {
    matches!(name, "Value" | "MolarConc" | "NumberConc")
}

type Table = LazyLock<Vec<(PropertyInfo, Polymorph)>>;

macro_rules! table {
    ($($name:expr, $kind:ident, $default:expr, $flags:expr, $unit:literal, $doc:literal;)*) => {
        LazyLock::new(|| vec![$((PropertyInfo::new($name, PropertyType::$kind, $flags, $unit, $doc), $default.into()),)*])
    };
}

const EMPTY: Polymorph = Polymorph::Tuple(Vec::new());

static SYSTEM: Table = table! {
    "Name", String, "", 0, "", "A label.";
    "StepperID", String, "", 0, "", "The Stepper of those of its Processes that name none.";
    "Size", Real, 1.0, OUTPUT, "L", "The Value of its SIZE Variable, or of its nearest ancestor's.";
    "IsModule", Integer, 0, 0, "", "Not 0 if it is a model of its own: the root for its Processes, and the head of its names.";
    "TimeScale", Real, 1.0, POSITIVE, "", "How much time passes for what lies in it, in a unit of its parent's time.";
    "TimeUnits", String, "second", 0, "", "Of a root or module: the units of its time.";
    "ExtentUnits", String, "", 0, "", "Of a root or module: the units that its reactions' rates count, if not those of the species.";
    "DefaultUnits", String, "", 0, "", "Of a root or module: the Units of Variables that give none, if not molecules and litres.";
    super::requirements::REQUIRES, Polymorph, EMPTY, 0, "", "The libraries that it needs, each as `NAME [VERSIONS] [from SOURCE]`.";
};

static VARIABLE: Table = table! {
    "Name", String, "", 0, "", "A label.";
    "Value", Real, 0.0, 0, "molecules", "The amount.";
    "Fixed", Integer, 0, 0, "", "Not 0 if no law may change the Value.";
    "MolarConc", Real, 0.0, 0, "M", "The concentration in moles per litre, by its Units and those of its System's size.";
    "NumberConc", Real, 0.0, 0, "molecules/L", "The Value over the size of its System.";
    "Velocity", Real, 0.0, OUTPUT, "molecules/s", "The rate at which differential Steppers change the Value.";
    "TotalVelocity", Real, 0.0, OUTPUT, "molecules/s", "An older name for Velocity.";
    "DiffusionCoeff", Real, 0.0, 0, "", "Stored, and otherwise unused.";
    "Aliases", Polymorph, EMPTY, 0, "", "Further names for it.";
    "Units", String, "", 0, "", "The units of its Value.";
    "DrivenBy", String, "", 0, "", "The FullID of the Process whose rule defines it, whatever else writes it.";
    "SharedWith", String, "", 0, "", "The FullID of a Variable that its rule is linear in, and that takes what is written to it.";
    "GivesValue", Integer, 0, 0, "", "Not 0 if what it is SharedWith starts from this Variable's initial value.";
    "KeepsValue", Integer, 0, 0, "", "Not 0 if it starts from its declared value, whatever initial assignment it has.";
};

static PROCESS: Table = table! {
    "Name", String, "", 0, "", "A label.";
    REFERENCES, Polymorph, EMPTY, 0, "", "Items of a name, a FullID, a coefficient (0) and an accessor flag (1).";
    "StepperID", String, "", 0, "", "Its Stepper, if not its System's.";
    "Priority", Integer, 0, 0, "", "Higher ones are fired first.";
    "Activity", Real, 0.0, TRANSIENT, "molecules/s", "Its rate or residual. Setting a rate sets FixedActivity.";
    FIXED_ACTIVITY, Real, f64::NAN, 0, "molecules/s", "Unless it is NaN, the rate in place of its law's: 0 is a knock-out.";
    "MolarActivity", Real, 0.0, OUTPUT, "M/s", "The Activity as a molar concentration per unit of time.";
    "IsContinuous", Integer, 0, OUTPUT, "", "Whether it has a rate.";
};

static STEPPER: Table = table! {
    "Priority", Integer, 0, 0, "", "Of Steppers due at once, the lowest goes first.";
    "StepInterval", Real, 1e-3, POSITIVE, "s", "The fixed step, or a bound on the first one.";
    "MinStepInterval", Real, 1e-100, 0, "s", "Needing a shorter step is an error.";
    "MaxStepInterval", Real, f64::INFINITY, POSITIVE, "s", "No step of a differential Stepper is longer.";
    "RngSeed", String, "TIME", 0, "", "A whole number that seeds its random stream unless the run is given a seed.";
    "NextTime", Real, 1e-3, 0, "s", "When it is due. A loaded value is ignored.";
    "CurrentTime", Real, 0.0, OUTPUT, "s", "When it last stepped.";
    "TolerableStepInterval", Real, 1e-3, 0, "s", "The step under way. A loaded value is ignored.";
    "NextStepInterval", Real, 1e-3, OUTPUT, "s", "The step under way.";
    "ProcessList", Polymorph, EMPTY, OUTPUT, "", "Its Processes in firing order.";
    "SystemList", Polymorph, EMPTY, OUTPUT, "", "The Systems that name it.";
    "ReadVariableList", Polymorph, EMPTY, OUTPUT, "", "The Variables that its Processes read.";
    "WriteVariableList", Polymorph, EMPTY, OUTPUT, "", "The Variables that have a coefficient in its Processes.";
};

/// Whatever has properties.
#[derive(Clone, Copy)]
pub(crate) enum Holder<'a> {
    System,
    Variable,
    Plugin(&'a Arc<Class>),
}

impl<'a> Holder<'a> {
    fn table(self) -> &'static [(PropertyInfo, Polymorph)] {
        match self {
            Holder::System => &SYSTEM,
            Holder::Variable => &VARIABLE,
            Holder::Plugin(class) if class.kind() == ClassKind::Process => &PROCESS,
            Holder::Plugin(_) => &STEPPER,
        }
    }

    pub(crate) fn class_name(self) -> &'a str {
        match self {
            Holder::System => "System",
            Holder::Variable => "Variable",
            Holder::Plugin(class) => class.name(),
        }
    }

    fn class(self) -> Option<&'a Arc<Class>> {
        if let Holder::Plugin(class) = self { Some(class) } else { None }
    }

    /// The class's own property of that name. A class may take over an output of the kernel's, but nothing that is stored.
    pub(crate) fn own(self, name: &str) -> Option<&'a PropertyInfo> {
        self.class()?.property(name).filter(|_| !self.common(name).is_some_and(|(info, _)| info.is_stored))
    }

    fn common(self, name: &str) -> Option<&'static (PropertyInfo, Polymorph)> {
        self.table().iter().find(|(info, _)| info.name == name)
    }

    pub(crate) fn declared(self, name: &str) -> Option<&'a PropertyInfo> {
        self.own(name).or_else(|| Some(&self.common(name)?.0))
    }

    /// Also an open class's parameter of that name.
    pub(crate) fn info(self, name: &str) -> Option<Cow<'a, PropertyInfo>> {
        let parameter = || Cow::Owned(PropertyInfo::new(name, PropertyType::Real, 0, "", "A parameter."));
        self.declared(name)
            .map(Cow::Borrowed)
            .or_else(|| self.class().filter(|class| class.is_open()).map(|_| parameter()))
    }

    /// The kernel's, the class's, then the parameters among `properties`.
    pub(crate) fn list(self, properties: &[Property]) -> Vec<PropertyInfo> {
        let common = self.table().iter().map(|(info, _)| info).filter(|info| self.own(&info.name).is_none());
        let own =
            self.class().into_iter().flat_map(|class| class.properties()).filter(|info| self.own(&info.name).is_some());
        let parameters = properties.iter().filter(|property| self.declared(&property.name).is_none());
        common
            .chain(own)
            .cloned()
            .chain(parameters.filter_map(|property| Some(self.info(&property.name)?.into_owned())))
            .collect()
    }

    pub(crate) fn unknown(self, name: &str, properties: &[Property]) -> (String, Option<String>) {
        let names: Vec<_> = self.list(properties).into_iter().map(|info| info.name).collect();
        let help = suggest(name, &names).unwrap_or_else(|| format!("it has {}", names.join(", ")));
        (format!("there is no property `{name}`"), Some(help))
    }

    /// The converted value among `properties`, or the default.
    pub(crate) fn read(self, properties: &[Property], name: &str) -> Option<Polymorph> {
        match properties.iter().find(|property| property.name == name) {
            Some(property) => self.info(name)?.convert(&property.value.plain()).ok(),
            None if self.own(name).is_some() => self.class()?.default_of(name),
            None => Some(self.common(name)?.1.clone()),
        }
    }

    /// Gives an instance its class's own properties. A failure comes with the property.
    pub(crate) fn apply<'p>(
        self,
        properties: &'p [Property],
        instance: &mut Instance,
    ) -> Result<(), (&'p Property, String)> {
        let is_told_all = instance.class().is_told_all;
        for property in properties {
            let info =
                if is_told_all { self.info(&property.name) } else { self.own(&property.name).map(Cow::Borrowed) };
            if let Some(info) = info {
                let value = match info.is_formula {
                    true => property.value.with_formulas_as(|_| Polymorph::None),
                    false => property.value.plain(),
                };
                let set = info.convert(&value).and_then(|value| instance.set(&property.name, &value));
                set.map_err(|fault| (property, fault))?;
            }
        }
        Ok(())
    }
}

/// The kernel's own classes, System and Variable, each with its properties and their defaults.
pub fn kernel_classes() -> [(&'static str, &'static [(PropertyInfo, Polymorph)]); 2] {
    [Holder::System, Holder::Variable].map(|holder| (holder.class_name(), holder.table()))
}

impl Class {
    /// The properties that the kernel holds for every class of this kind, with their defaults.
    pub fn common_properties(self: &Arc<Self>) -> impl Iterator<Item = (&PropertyInfo, &Polymorph)> {
        let holder = Holder::Plugin(self);
        holder
            .table()
            .iter()
            .filter(move |(info, _)| holder.own(&info.name).is_none())
            .map(|(info, default)| (info, default))
    }
}
