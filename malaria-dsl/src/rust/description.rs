//! A layout as the Rust expression that builds it.

use std::ops::Range;

use malaria_core::layout::*;
use malaria_core::topology::{Compartment, Link, OUTSIDE};
use malaria_core::{Interpolation, Series};
use proc_macro2::{Literal, TokenStream};
use quote::{format_ident, quote};

/// Longer lists of numbers are embedded as bytes, which cost the Rust compiler next to nothing.
const LONGEST_LIST: usize = 64;

pub(super) trait Emit {
    fn emit(&self) -> TokenStream;

    fn emit_all(all: &[Self]) -> TokenStream
    where
        Self: Sized,
    {
        let each = all.iter().map(Self::emit);
        quote!([#(#each),*].into())
    }
}

impl Emit for f64 {
    fn emit(&self) -> TokenStream {
        let sign = (*self < 0.0).then(|| quote!(-));
        let magnitude: TokenStream = match self.abs() {
            own if own.is_nan() => quote!(f64::NAN),
            f64::INFINITY => quote!(f64::INFINITY),
            own => format!("{own:?}").parse().expect("a finite number is a literal"),
        };
        quote!(#sign #magnitude)
    }

    fn emit_all(all: &[Self]) -> TokenStream {
        if all.len() > LONGEST_LIST {
            let bytes =
                Literal::byte_string(&all.iter().flat_map(|own| own.to_le_bytes()).collect::<Vec<u8>>());
            return quote!(rt::numbers(#bytes));
        }
        let each = all.iter().map(Self::emit);
        quote!([#(#each),*].into())
    }
}

impl Emit for usize {
    fn emit(&self) -> TokenStream {
        let literal = Literal::usize_unsuffixed(*self);
        if *self == OUTSIDE { quote!(rt::OUTSIDE) } else { quote!(#literal) }
    }
}

impl Emit for i64 {
    fn emit(&self) -> TokenStream {
        quote!(#self)
    }
}

impl Emit for bool {
    fn emit(&self) -> TokenStream {
        quote!(#self)
    }
}

impl Emit for String {
    fn emit(&self) -> TokenStream {
        quote!(#self.into())
    }
}

impl<T: Emit> Emit for Vec<T> {
    fn emit(&self) -> TokenStream {
        T::emit_all(self)
    }
}

impl<T: Emit> Emit for &[T] {
    fn emit(&self) -> TokenStream {
        let each = self.iter().map(T::emit);
        quote!(&[#(#each),*])
    }
}

impl<T: Emit> Emit for Option<T> {
    fn emit(&self) -> TokenStream {
        self.as_ref().map(T::emit).map_or(quote!(None), |inner| quote!(Some(#inner)))
    }
}

impl Emit for (f64, f64) {
    fn emit(&self) -> TokenStream {
        let (a, b) = (self.0.emit(), self.1.emit());
        quote!((#a, #b))
    }
}

impl Emit for Range<usize> {
    fn emit(&self) -> TokenStream {
        let (start, end) = (self.start.emit(), self.end.emit());
        quote!(#start..#end)
    }
}

impl Emit for Effect {
    fn emit(&self) -> TokenStream {
        let (variant, parts) = match self {
            Self::SetState(view) => (quote!(SetState), vec![view.emit()]),
            Self::SetParam(view) => (quote!(SetParam), vec![view.emit()]),
            Self::Move(from, to) => (quote!(Move), vec![from.emit(), to.emit()]),
        };
        quote!(rt::Effect::#variant(#(#parts),*))
    }
}

macro_rules! enums {
    ($($name:ident)*) => {$(
        impl Emit for $name {
            fn emit(&self) -> TokenStream {
                let variant = format_ident!("{}", format!("{self:?}"));
                quote!(rt::$name::#variant)
            }
        }
    )*};
}

enums!(Interpolation Kernel QuantityKind StateKind SwitchKind Transform Trigger);

macro_rules! structs {
    ($($name:ident $(<$life:lifetime>)? { $($field:ident)* })*) => {$(
        impl Emit for $name $(<$life>)? {
            fn emit(&self) -> TokenStream {
                let Self { $($field),* } = self;
                $(let $field = $field.emit();)*
                quote!(rt::$name { $($field: #$field),* })
            }
        }
    )*};
}

structs! {
    Action { dims offset effect }
    Compartment<'_> { position signed looks_back inflows outflows }
    Event { text line count trigger offset actions }
    Flow { name line dims offset from to signed uses_time first_state }
    Index { name labels first len }
    Layout {
        name doc epoch indices params states infected populations quantities flows series switches events
        denominators matrices has_jacobian trigger_count action_count quantity_count
    }
    Link { flow other }
    Param { symbol defaults range }
    Population { name doc members }
    Product { rows columns row_stride column_stride vector_stride target_stride }
    Quantity { symbol kind constant }
    Series { name doc interpolation times values }
    Sizes { states flows switches constants rows row }
    State { symbol kind }
    Switch { kind text offset len uses_state }
    Symbol { name doc indices offset len }
    View { offset strides }
}
