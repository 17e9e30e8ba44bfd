//! One routine as the body of a Rust function, in the user's names.

use std::collections::BTreeMap;

use malaria_core::Operator;
use malaria_core::layout::Symbol;
use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, format_ident, quote};
use rustc_hash::FxHashMap;

use super::description::Emit;
use super::identifiers::{Identifiers, spell};
use crate::graph::{Id, Order};
use crate::program::{Area, Expr, Place, Routine, Statement, Target};
use crate::{Model, Program};

/// What generated bodies call their own things, and what a pattern would not bind.
const RESERVED: [&str; 17] = [
    "isa", "memory", "shared", "t", "y", "out", "c", "w", "rows", "k", "order", "SIZES", "Kernels", "None",
    "Some", "Ok", "Err",
];
/// As many convolutions as share one loop.
const FUSED: usize = 6;

const SUM: u8 = 0;
const PRODUCT: u8 = 1;
const ATOM: u8 = 2;

/// The identifiers of a model's scalars.
pub(super) struct Names {
    constants: FxHashMap<usize, Ident>,
    states: FxHashMap<usize, Ident>,
    nodes: FxHashMap<Id, Ident>,
    loops: Vec<Ident>,
    free: Identifiers,
}

impl Names {
    pub(super) fn new(model: &Model, program: &Program) -> Self {
        let layout = &program.layout;
        let params = || layout.params.iter().map(|param| &param.symbol);
        let states = || layout.states.iter().map(|state| &state.symbol);
        let quantities = || layout.quantities.iter().map(|quantity| &quantity.symbol);
        let mut free = Identifiers::new(
            &RESERVED,
            params().chain(states()).chain(quantities()).map(|own| own.name.as_str()),
        );
        let is_scalar = |symbol: &Symbol| symbol.indices.is_empty() && !symbol.name.starts_with('[');
        let mut scalar =
            |symbol: &Symbol| is_scalar(symbol).then(|| (symbol.offset, free.user(&symbol.name)));
        let mut constants: FxHashMap<usize, Ident> = params().filter_map(&mut scalar).collect();
        let states = states().filter_map(&mut scalar).collect();
        let nodes: FxHashMap<Id, Ident> =
            quantities().zip(&model.quantities).filter_map(|(own, &id)| Some((id, scalar(own)?.1))).collect();
        let printer = crate::Printer::new(model);
        for &(offset, id) in &program.hoisted {
            let spelt = || spell(&printer.brief(id)).unwrap_or(format!("c{offset}"));
            constants.insert(offset, nodes.get(&id).cloned().unwrap_or_else(|| free.fresh(&spelt())));
        }
        let routines =
            program.kernels.iter().map(|own| &own.1).chain(program.transforms.iter().map(|own| &own.1));
        let depth =
            routines.flat_map(|own| own.once.iter().chain(&own.each)).map(|own| own.loops.len()).max();
        let loops = (0..depth.unwrap_or(0)).map(|depth| free.fresh(&format!("i{depth}"))).collect();
        Self { constants, states, nodes, loops, free }
    }
}

pub(super) struct Printer<'a> {
    names: &'a Names,
    routine: &'a Routine,
    locals: Vec<Ident>,
    /// The scalars that are read into their names at the start.
    bound: BTreeMap<(Area, usize), Ident>,
    /// The constants that the routine has itself computed.
    written: Vec<usize>,
    /// Whether to fuse each multiplication with its addition.
    fuse: bool,
}

impl<'a> Printer<'a> {
    pub(super) fn new(names: &'a Names, routine: &'a Routine) -> Self {
        let mut free = names.free.clone();
        let name = |(at, id): (usize, &Id)| {
            names.nodes.get(id).cloned().unwrap_or_else(|| free.fresh(&format!("x{at}")))
        };
        let locals = routine.locals.iter().enumerate().map(name).collect();
        Self { names, routine, locals, bound: BTreeMap::new(), written: Vec::new(), fuse: false }
    }

    pub(super) fn kernel(mut self) -> TokenStream {
        let body = self.statements(&self.routine.once);
        let bound = self.bindings();
        quote! {
            let (c, w) = memory[..SIZES.rows].split_at_mut(SIZES.constants);
            #bound
            #body
        }
    }

    pub(super) fn transform(mut self) -> TokenStream {
        self.fuse = true;
        let (once, each) = (self.statements(&self.routine.once), self.statements(&self.routine.each));
        let bound = self.bindings();
        quote! {
            let (c, w, rows) = rt::split::<_, { SIZES.row }>(memory, SIZES, order);
            #bound
            #once
            for k in 1..order { #each }
        }
    }

    fn bindings(&self) -> TokenStream {
        let each = self.bound.iter().map(|(&(area, offset), name)| {
            let place = self.place(&Place { area, offset, strides: Vec::new() });
            quote!(let #name = #place;)
        });
        each.collect()
    }

    fn statements(&mut self, statements: &[Statement]) -> TokenStream {
        let scalar_convolution = |own: &Statement| match (&own.target, &own.value) {
            (Target::Local(local), Expr::Convolution([a, b])) => {
                let (a, b) = (a.offset.emit(), b.offset.emit());
                Some((self.locals[*local].clone(), quote!((#a, #b))))
            }
            _ => None,
        };
        let fused: Vec<(Ident, TokenStream)> = statements.iter().map_while(scalar_convolution).collect();
        let loops =
            fused.chunks(fused.len().div_ceil(fused.len().div_ceil(FUSED).max(1)).max(1)).map(|chunk| {
                let (names, pairs): (Vec<_>, Vec<_>) = chunk.iter().cloned().unzip();
                quote!(let [#(#names),*] = rt::convolve(isa, rows, k, [#(#pairs),*]);)
            });
        loops.chain(statements[fused.len()..].iter().map(|statement| self.statement(statement))).collect()
    }

    fn statement(&mut self, statement: &Statement) -> TokenStream {
        if let (Target::Store(target), Expr::Convolution([a, b])) = (&statement.target, &statement.value)
            && a.strides == target.strides
            && b.strides == target.strides
        {
            let range = (target.offset..target.offset + statement.loops.iter().product::<usize>()).emit();
            let (a, b) = (a.offset.emit(), b.offset.emit());
            return quote!(rt::convolve_arrays(isa, rows, k, (#a, #b), &mut w[#range]););
        }
        let body = self.assignment(statement);
        statement.loops.iter().zip(&self.names.loops).rfold(body, |body, (len, counter)| {
            let len = len.emit();
            quote!(for #counter in 0..#len { #body })
        })
    }

    fn assignment(&mut self, statement: &Statement) -> TokenStream {
        if let (Target::Store(target), Expr::Product(shape, [matrix, vector])) =
            (&statement.target, &statement.value)
        {
            let (shape, area) = (shape.emit(), Self::area(vector.area));
            let [target, matrix, vector] =
                [target, matrix, vector].map(|own| self.index(own.offset, &own.strides));
            return quote!({
                let (w, out) = w.split_at_mut(#target);
                rt::multiply(isa, &#shape, (c, shared, #matrix), &#area[#vector..], out);
            });
        }
        let value = self.expr(&statement.value, SUM);
        match &statement.target {
            Target::Local(local) => {
                let name = &self.locals[*local];
                quote!(let #name = #value;)
            }
            Target::Store(place) => {
                let (target, name) =
                    (self.place(place), self.scalar_name(place).filter(|_| place.area == Area::Constants));
                self.written.extend(name.map(|_| place.offset));
                name.map_or(quote!(#target = #value;), |name| quote!(let #name = #value; #target = #name;))
            }
            Target::Add(place) => {
                let (target, value) = (self.place(place), self.expr(&statement.value, PRODUCT));
                quote!(#target = #target + #value;)
            }
        }
    }

    fn scalar_name(&self, place: &Place) -> Option<&'a Ident> {
        let names = match place.area {
            Area::Constants => &self.names.constants,
            Area::Input | Area::Row(0) => &self.names.states,
            _ => return None,
        };
        names.get(&place.offset).filter(|_| place.strides.iter().all(|&stride| stride == 0))
    }

    fn area(area: Area) -> TokenStream {
        match area {
            Area::Constants => quote!(c),
            Area::Scratch => quote!(w),
            Area::Input => quote!(y),
            Area::Output => quote!(out),
            Area::Row(0) => quote!(rows[0]),
            Area::Row(_) => quote!(rows[1]),
            Area::RowK(0) => quote!(rows[k]),
            Area::RowK(-1) => quote!(rows[k - 1]),
            Area::RowK(_) => quote!(rows[k + 1]),
        }
    }

    fn index(&self, offset: usize, strides: &[usize]) -> TokenStream {
        let moving =
            strides.iter().zip(&self.names.loops).filter(|own| *own.0 > 0).map(|(&stride, counter)| {
                let factor = stride.emit();
                if stride == 1 { quote!(#counter) } else { quote!(#factor * #counter) }
            });
        let terms: Vec<TokenStream> = (offset > 0).then(|| offset.emit()).into_iter().chain(moving).collect();
        if terms.is_empty() { quote!(0) } else { quote!(#(#terms)+*) }
    }

    fn place(&self, place: &Place) -> TokenStream {
        let (area, index) = (Self::area(place.area), self.index(place.offset, &place.strides));
        quote!(#area[#index])
    }

    /// In brackets if it binds more loosely than its context.
    fn expr(&mut self, expr: &Expr, context: u8) -> TokenStream {
        let (level, tokens) = match expr {
            Expr::Binary(operator, parts) => self.binary(*operator, &parts[0], &parts[1]),
            Expr::Negate(inner) => {
                let inner = self.expr(inner, ATOM);
                (PRODUCT, quote!(-#inner))
            }
            _ => (ATOM, self.atom(expr)),
        };
        if level < context { quote!((#tokens)) } else { tokens }
    }

    fn binary(&mut self, operator: Operator, a: &Expr, b: &Expr) -> (u8, TokenStream) {
        let (level, sign) = match (operator, a, b) {
            (Operator::Add | Operator::Sub, rest, Expr::Binary(Operator::Mul, product))
            | (Operator::Add, Expr::Binary(Operator::Mul, product), rest)
                if self.fuse =>
            {
                let method =
                    if operator == Operator::Add { quote!(add_product) } else { quote!(sub_product) };
                let (rest, a, b) =
                    (self.expr(rest, ATOM), self.expr(&product[0], SUM), self.expr(&product[1], SUM));
                return (ATOM, quote!(#rest.#method(isa, #a, #b)));
            }
            (Operator::Add, ..) => (SUM, quote!(+)),
            (Operator::Sub, ..) => (SUM, quote!(-)),
            (Operator::Mul, ..) => (PRODUCT, quote!(*)),
            (Operator::Div, ..) => (PRODUCT, quote!(/)),
            _ => {
                let (a, b, name) =
                    (self.expr(a, ATOM), self.expr(b, SUM), format_ident!("{}", format!("{operator:?}")));
                return (ATOM, quote!(#a.apply(rt::#name, #b)));
            }
        };
        let (a, b) = (self.expr(a, level), self.expr(b, level + 1));
        (level, quote!(#a #sign #b))
    }

    fn atom(&mut self, expr: &Expr) -> TokenStream {
        let splat = |value: TokenStream| quote!(isa.splat(#value));
        match expr {
            Expr::Number(value) => splat(value.emit()),
            Expr::Time => quote!(t),
            Expr::Order(Order::K) => splat(quote!(k as f64)),
            Expr::Order(Order::Inverse) => splat(quote!(rt::inverse(k))),
            Expr::Order(Order::InverseNext) => splat(quote!(rt::inverse(k + 1))),
            Expr::Order(Order::First) => splat(quote!(f64::from(k == 1))),
            Expr::Position(depth) => {
                let counter = &self.names.loops[*depth];
                splat(quote!(#counter as f64))
            }
            Expr::Local(local) => self.locals[*local].clone().into_token_stream(),
            Expr::Load(place) => {
                let Some(name) = self.scalar_name(place) else { return self.place(place) };
                if place.area != Area::Constants || !self.written.contains(&place.offset) {
                    self.bound.insert((place.area, place.offset), name.clone());
                }
                quote!(#name)
            }
            Expr::Call(function, a) => {
                let (a, name) = (self.expr(a, ATOM), format_ident!("{}", function.name()));
                quote!(#a.#name())
            }
            Expr::Select(parts) => {
                let (condition, a, b) =
                    (self.expr(&parts[0], ATOM), self.expr(&parts[1], SUM), self.expr(&parts[2], SUM));
                quote!(#condition.select(#a, #b))
            }
            Expr::Convolution(pair) => {
                let [a, b] = pair.each_ref().map(|own| self.index(own.offset, &own.strides));
                quote!(rt::convolve(isa, rows, k, [(#a, #b)])[0])
            }
            Expr::Dot(len, a, b) => {
                let arrays = [Some(a), b.as_ref()].into_iter().flatten().filter_map(|own| {
                    let (stride, strides) = own.strides.split_last()?;
                    let (area, index, stride) =
                        (Self::area(own.area), self.index(own.offset, strides), stride.emit());
                    Some(quote!((&#area[#index..], #stride)))
                });
                let (function, len) = (if b.is_some() { quote!(dot) } else { quote!(total) }, len.emit());
                quote!(rt::#function(isa, #len, #(#arrays),*))
            }
            Expr::Negate(_) | Expr::Binary(..) => self.expr(expr, ATOM),
            Expr::Product(..) => unreachable!("a product is a statement's whole value"),
        }
    }
}
