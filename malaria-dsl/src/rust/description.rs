//! A layout as the Rust expression that builds it.

use std::ops::Range;

use malaria_core::layout::*;
use malaria_core::topology::{Compartment, Link, OUTSIDE};
use malaria_core::{Interpolation, Series};

/// Longer lists of numbers are embedded as bytes, which cost the Rust compiler next to nothing.
const LONGEST_LIST: usize = 64;

/// A value that can be written as a Rust expression. A list of structs has a line for each.
pub(super) trait ToRust: Sized {
    fn to_rust(&self) -> String;

    fn vec_to_rust(items: &[Self]) -> String {
        format!("[{}].into()", comma_separated(items))
    }
}

fn comma_separated(items: &[impl ToRust]) -> String {
    items.iter().map(ToRust::to_rust).collect::<Vec<_>>().join(", ")
}

impl ToRust for f64 {
    fn to_rust(&self) -> String {
        match *self {
            f64::INFINITY => "f64::INFINITY".to_owned(),
            f64::NEG_INFINITY => "f64::NEG_INFINITY".to_owned(),
            value if value.is_nan() => "f64::NAN".to_owned(),
            value => format!("{:?}", value + 0.0),
        }
    }

    fn vec_to_rust(numbers: &[Self]) -> String {
        if numbers.len() <= LONGEST_LIST {
            return format!("[{}].into()", comma_separated(numbers));
        }
        let bytes: Vec<u8> = numbers.iter().flat_map(|number| number.to_le_bytes()).collect();
        format!("rt::numbers(b\"{}\")", bytes.escape_ascii())
    }
}

impl ToRust for usize {
    fn to_rust(&self) -> String {
        if *self == OUTSIDE { "rt::OUTSIDE".to_owned() } else { self.to_string() }
    }
}

impl ToRust for i64 {
    fn to_rust(&self) -> String {
        self.to_string()
    }
}

impl ToRust for bool {
    fn to_rust(&self) -> String {
        self.to_string()
    }
}

impl ToRust for String {
    fn to_rust(&self) -> String {
        format!("{self:?}.into()")
    }
}

impl<T: ToRust> ToRust for Vec<T> {
    fn to_rust(&self) -> String {
        T::vec_to_rust(self)
    }
}

impl<T: ToRust> ToRust for &[T] {
    fn to_rust(&self) -> String {
        format!("&[{}]", comma_separated(self))
    }
}

impl<T: ToRust> ToRust for Option<T> {
    fn to_rust(&self) -> String {
        self.as_ref().map_or("None".to_owned(), |value| format!("Some({})", value.to_rust()))
    }
}

impl ToRust for (f64, f64) {
    fn to_rust(&self) -> String {
        format!("({}, {})", self.0.to_rust(), self.1.to_rust())
    }
}

impl ToRust for Range<usize> {
    fn to_rust(&self) -> String {
        format!("{}..{}", self.start, self.end)
    }
}

impl ToRust for Effect {
    fn to_rust(&self) -> String {
        match self {
            Self::SetState(view) => format!("rt::Effect::SetState({})", view.to_rust()),
            Self::SetParam(view) => format!("rt::Effect::SetParam({})", view.to_rust()),
            Self::Move(from, to) => format!("rt::Effect::Move({}, {})", from.to_rust(), to.to_rust()),
        }
    }
}

macro_rules! enums {
    ($($name:ident)*) => {$(
        impl ToRust for $name {
            fn to_rust(&self) -> String {
                format!("rt::{}::{self:?}", stringify!($name))
            }
        }
    )*};
}

enums!(Interpolation Kernel QuantityKind RateSign StateKind SwitchKind Transform Trigger);

macro_rules! structs {
    ($($name:ident $(<$life:lifetime>)? { $($field:ident)* })*) => {$(
        impl ToRust for $name $(<$life>)? {
            fn to_rust(&self) -> String {
                let Self { $($field),* } = self;
                let fields = [$(format!("{}: {}", stringify!($field), $field.to_rust())),*];
                format!("rt::{} {{ {} }}", stringify!($name), fields.join(", "))
            }

            fn vec_to_rust(items: &[Self]) -> String {
                let lines: String = items.iter().map(|item| format!("\n{},", item.to_rust())).collect();
                format!("[{lines}{}].into()", if items.is_empty() { "" } else { "\n" })
            }
        }
    )*};
}

structs! {
    Action { dims offset effect }
    Compartment<'_> { position signed looks_back inflows outflows }
    Delay { text offset len }
    Event { text line count trigger offset actions }
    Flow { name line dims offset from to signed sign recovered uses_time first_state }
    Index { name labels first len }
    Layout {
        name doc epoch indices params states infected populations quantities flows reactions series switches events delays stays
        denominators matrices has_jacobian trigger_count action_count quantity_count
    }
    Link { flow other }
    Param { symbol defaults range }
    Participant { compartment multiple }
    Population { name doc members }
    Product { rows columns row_stride column_stride vector_stride target_stride }
    Quantity { symbol kind constant }
    Reaction { flows first_multiple reactants products }
    Series { name doc interpolation times values period }
    Sizes { states flows switches delayed constants rows row }
    State { symbol kind }
    Stay { dims source target hazard entry_slot hazard_slot }
    Switch { kind text offset len uses_state uses_past }
    Symbol { name doc indices offset len }
    View { offset strides }
}
