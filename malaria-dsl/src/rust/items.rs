//! The types that the user sees, and the traits that tie them to the runtime.

use malaria_core::layout::{Layout, StateKind, Symbol};
use malaria_core::topology::Topology;
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use super::description::Emit;
use super::identifiers::Identifiers;
use super::routine::{Names, Printer};
use crate::{Model, Program};

/// A larger array is boxed, to keep it off the stack.
const LARGEST_INLINE: usize = 4096;
/// Up to these numbers of states and flows, a scheme's pass over the compartments is written out.
const SMALL: (usize, usize) = (16, 48);

struct Field {
    name: Ident,
    declaration: TokenStream,
    range: TokenStream,
}

pub(super) fn items(model: &Model, program: &Program, runtime: &TokenStream) -> TokenStream {
    let layout = &program.layout;
    let mut types = Identifiers::new(&["rt", "derived", "f64", "Box", "Default"], std::iter::empty());
    let (name, state) = (types.user(&layout.name), types.user(&format!("{}State", layout.name)));
    let module = format_ident!("__malaria_{}", layout.name);
    let params: Vec<&Symbol> = layout.params.iter().map(|param| &param.symbol).collect();
    let states: Vec<&Symbol> = layout.states.iter().map(|state| &state.symbol).collect();
    let (params_item, params) = structure(layout, &name, &layout.doc, "The parameters of", &params);
    let (state_item, states) = structure(layout, &state, "", "The state of", &states);
    let defaults = layout.params.iter().zip(&params).enumerate().map(|(at, (param, Field { name, .. }))| {
        let (value, at) = (param.defaults[0].emit(), at.emit());
        if param.symbol.indices.is_empty() {
            quote!(#name: #value)
        } else {
            quote!(#name: rt::default_of(&derived::Kernels, #at))
        }
    });
    let write = |fields: &[Field], of: TokenStream| -> TokenStream {
        fields
            .iter()
            .map(|Field { name, range, .. }| quote!(rt::Field::write(&#of.#name, &mut values[#range]);))
            .collect()
    };
    let (write_params, write_state) = (write(&params, quote!(self)), write(&states, quote!(state)));
    let read_state =
        states.iter().map(|Field { name, range, .. }| quote!(#name: rt::Field::read(&values[#range])));
    let derived = derived(model, program);
    quote! {
        #[allow(unused_imports, unreachable_pub)]
        pub use #module::{#name, #state};

        #[allow(nonstandard_style, unused, unreachable_pub, missing_copy_implementations, clippy::all, clippy::pedantic)]
        mod #module {
            use #runtime::__private as rt;

            #params_item
            #state_item

            impl Default for #name {
                fn default() -> Self {
                    Self { #(#defaults),* }
                }
            }

            impl rt::Model for #name {
                type State = #state;
                type Kernels = derived::Kernels;

                fn kernels(&self) -> &derived::Kernels {
                    &derived::Kernels
                }

                fn write_params(&self, values: &mut [f64]) { #write_params }

                fn write_state(&self, state: &#state, values: &mut [f64]) { #write_state }

                fn read_state(&self, values: &[f64]) -> #state {
                    #state { #(#read_state),* }
                }
            }

            mod derived {
                use super::rt::{self, Isa, Real, Term};

                #derived
            }
        }
    }
}

fn structure(
    layout: &Layout,
    name: &Ident,
    doc: &str,
    noun: &str,
    symbols: &[&Symbol],
) -> (TokenStream, Vec<Field>) {
    let mut names = Identifiers::new(&[], symbols.iter().map(|symbol| symbol.name.as_str()));
    let documented = |doc: &str, otherwise: String| {
        let lines = if doc.is_empty() { &otherwise } else { doc }.lines().map(|line| format!(" {line}"));
        quote!(#(#[doc = #lines])*)
    };
    let field = |symbol: &&Symbol| {
        let (name, len) = (names.user(&symbol.name), symbol.len.emit());
        let array = layout
            .dims(symbol)
            .iter()
            .rev()
            .map(usize::emit)
            .fold(quote!(f64), |inner, len| quote!([#inner; #len]));
        let kind = if symbol.len > LARGEST_INLINE { quote!(Box<[f64; #len]>) } else { array };
        let integral =
            layout.states.iter().any(|own| own.kind == StateKind::Count && own.symbol.name == symbol.name);
        let doc = documented(
            &symbol.doc,
            format!("`{}`{}.", symbol.name, if integral { " since the start" } else { "" }),
        );
        Field { declaration: quote!(#doc pub #name: #kind), name, range: symbol.range().emit() }
    };
    let fields: Vec<Field> = symbols.iter().map(field).collect();
    let declarations = fields.iter().map(|field| &field.declaration);
    let copy = symbols.iter().all(|symbol| symbol.len <= LARGEST_INLINE).then(|| quote!(Copy,));
    let doc = documented(doc, format!("{noun} the model `{}`.", layout.name));
    (quote!(#doc #[derive(Clone, #copy Debug, PartialEq)] pub struct #name { #(#declarations),* }), fields)
}

fn derived(model: &Model, program: &Program) -> TokenStream {
    let (layout, sizes) = (&program.layout, program.sizes);
    let names = Names::new(model, program);
    let (mut functions, mut kernel_arms, mut transform_arms) = (Vec::new(), Vec::new(), Vec::new());
    let function_name = |name: String| {
        let snake =
            name.chars().flat_map(|c| c.is_uppercase().then_some('_').into_iter().chain(c.to_lowercase()));
        format_ident!("{}", snake.skip(1).collect::<String>())
    };
    for (kernel, routine) in program.kernels.iter().filter(|(_, routine)| !routine.once.is_empty()) {
        let (name, kernel) = (function_name(format!("{kernel:?}")), kernel.emit());
        let body = Printer::new(&names, routine).kernel();
        kernel_arms.push(quote!(#kernel => #name(isa, memory, t, y, out),));
        functions.push(quote! {
            #[inline(always)]
            fn #name<A: Isa>(isa: A, memory: &mut [A::V], t: A::V, y: &[A::V], out: &mut [A::V]) { #body }
        });
    }
    for (transform, routine) in program.transforms.iter().filter(|(_, routine)| !routine.once.is_empty()) {
        let (name, transform) = (function_name(format!("Transform{transform:?}")), transform.emit());
        let body = Printer::new(&names, routine).transform();
        transform_arms.push(quote!(#transform => #name(isa, memory, shared, t, order),));
        functions.push(quote! {
            #[inline(always)]
            fn #name<A: Isa>(isa: A, memory: &mut [A::V], shared: &[f64], t: A::V, order: usize) { #body }
        });
    }
    let small = layout.indices.is_empty() && sizes.states <= SMALL.0 && sizes.flows <= SMALL.1;
    let written_out = small.then(|| {
        let each: Vec<TokenStream> = Topology::new(layout).compartments().map(|own| own.emit()).collect();
        quote! {
            const WRITTEN_OUT: bool = true;

            #[inline(always)]
            fn compartments(&self, mut visit: impl FnMut(rt::Compartment<'_>)) { #(visit(#each);)* }
        }
    });
    let (sizes, layout) = (sizes.emit(), layout.emit());
    quote! {
        const SIZES: rt::Sizes = #sizes;

        #(#functions)*

        #[derive(Debug)]
        pub struct Kernels;

        impl rt::Kernels for Kernels {
            #[inline(always)]
            fn sizes(&self) -> rt::Sizes { SIZES }

            #[inline(always)]
            fn evaluate<A: Isa>(&self, isa: A, kernel: rt::Kernel, memory: &mut [A::V], t: A::V, y: &[A::V], out: &mut [A::V]) {
                match kernel { #(#kernel_arms)* _ => {} }
            }

            #[inline(always)]
            fn transform<A: Isa>(&self, isa: A, transform: rt::Transform, memory: &mut [A::V], shared: &[f64], t: A::V, order: usize) {
                match transform { #(#transform_arms)* _ => {} }
            }

            #written_out

            fn description(&self) -> &rt::Description {
                static DESCRIPTION: rt::LazyLock<rt::Description> = rt::LazyLock::new(|| rt::Description::new(#layout));
                &DESCRIPTION
            }
        }
    }
}
