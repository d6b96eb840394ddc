//! The layout of every struct that crosses the ABI, as the compiler has it.

use abi_stable::StableAbi;
use abi_stable::type_layout::{TLData, TLField, TypeLayout};
use ecell_plugin_api::abi::*;
use std::fmt;

pub(crate) struct Struct {
    pub(crate) name: &'static str,
    pub(crate) size: usize,
    /// Name, offset and type.
    pub(crate) fields: Vec<(&'static str, usize, String)>,
}

impl fmt::Display for Struct {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "{}: {} fields in {} bytes", self.name, self.fields.len(), self.size)?;
        self.fields
            .iter()
            .try_for_each(|(field, offset, kind)| writeln!(f, "{}.{field} at {offset}: {kind}", self.name))
    }
}

fn name_of(layout: &'static TypeLayout) -> String {
    match layout.get_fields().and_then(|fields| fields.get(0)) {
        Some(data) if layout.name() == "Span" => format!("Span({})", name_of(data.layout())),
        _ => layout.full_type().to_string().trim().into(),
    }
}

fn type_of(field: TLField) -> String {
    let Some(function) = field.function_range().iter().next() else { return name_of(field.layout()) };
    let parameters: Vec<_> = function.param_type_layouts.iter().map(|layout| name_of(layout())).collect();
    let result = function.return_type_layout().map(|layout| format!(" -> {}", name_of(layout())));
    format!("fn({}){}", parameters.join(", "), result.unwrap_or_default())
}

fn describe(layout: &'static TypeLayout) -> Struct {
    let TLData::Struct { fields } = layout.data() else { panic!("{} is no struct", layout.name()) };
    let mut end = 0_usize;
    let place = |field: TLField| {
        let offset = end.next_multiple_of(field.layout().alignment());
        end = offset + field.layout().size();
        (field.name(), offset, type_of(field))
    };
    Struct { name: layout.name(), size: layout.size(), fields: fields.iter().map(place).collect() }
}

pub(crate) fn structs() -> Vec<Struct> {
    macro_rules! described {
        ($($type:ty)*) => { vec![$(describe(<$type>::LAYOUT)),*] };
    }
    let mut structs = described! {
        Value Sink Library Class Property Extension Call StateTable Writer SeedTable
        ProcessTable Reference Frame HistoryTable StructureTable Node ExpressionTable Term Rate EventAssignment Event
        LawTable Step DifferentialTable Schedule DiscreteTable Member Reaction Pattern SetupTable Run Output RunTable
        FormulaTable TraceTable RoundingTable AboutTable StopTable
    };
    structs.push(Struct { name: "Text", ..describe(Text::LAYOUT) });
    structs
}
