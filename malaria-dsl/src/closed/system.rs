//! A model's flows with strata written out, to be read at any state.

use malaria_core::layout::StateKind;
use malaria_core::reset;
use malaria_core::topology::{OUTSIDE, Topology};

use super::Given;
use super::algebra::Algebra;
use super::product::Product;
use crate::Model;
use crate::graph::{Address, Axis, Elements, Id, Space, size};

/// An unknown is a bit of a word.
const MOST_STATES: usize = 64;
const MOST_FLOWS: usize = 500;
const MOST_WORK: usize = 10_000;

/// Either end may be [`OUTSIDE`].
pub(super) struct Arrow {
    pub(super) from: usize,
    pub(super) to: usize,
    pub(super) infects: bool,
    pub(super) flux: Id,
}

pub(super) struct System<'a> {
    pub(super) given: &'a Given<'a>,
    pub(super) arrows: Vec<Arrow>,
    /// Each of these has an entry for each compartment and var.
    pub(super) infected: Vec<bool>,
    pub(super) signed: Vec<bool>,
    pub(super) groups: Vec<usize>,
    /// Each initial value, after those that it uses.
    pub(super) initial: Vec<(usize, Id)>,
}

impl<'a> System<'a> {
    /// None if nothing is infected, or it is too large.
    pub(super) fn new(model: &mut Model, given: &'a Given<'a>) -> Option<Self> {
        let (layout, n) = (&model.layout, model.layout.visible_count());
        let roots = model.flows.iter().map(|flow| flow.flux).chain(model.initial.iter().map(|own| own.1));
        let small = n <= MOST_STATES && layout.flow_count() <= MOST_FLOWS;
        (small && !layout.infected.is_empty() && model.graph.work(&roots.collect::<Vec<_>>()) <= MOST_WORK)
            .then_some(())?;
        let infected: Vec<bool> =
            (0..n).map(|at| layout.infected.iter().any(|own| own.contains(&at))).collect();
        let (mut elements, mut arrows, mut initial) = (Elements::default(), Vec::new(), Vec::new());
        for (flow, placed) in model.flows.iter().zip(&layout.flows) {
            for at in 0..placed.count() {
                let (from, to) = placed.ends(at);
                if from != to && to.is_none_or(|to| to < n) {
                    let (from, to) = (from.unwrap_or(OUTSIDE), to.unwrap_or(OUTSIDE));
                    let flux = model.graph.element_among(flow.flux, &point(&flow.loops, at), &mut elements);
                    arrows.push(Arrow { from, to, infects: reset::infects(&infected, from, to), flux });
                }
            }
        }
        for &(state, formula) in &model.initial {
            let symbol = &layout.states[state].symbol;
            let axes = model.axes(symbol);
            for at in symbol.range().take_while(|&at| at < n) {
                initial.push((
                    at,
                    model.graph.element_among(formula, &point(&axes, at - symbol.offset), &mut elements),
                ));
            }
        }
        let signed = (0..n).map(|at| layout.state(at).kind == StateKind::Var).collect();
        Some(Self { given, arrows, infected, signed, groups: Topology::new(layout).groups(), initial })
    }

    pub(super) fn read(
        &self,
        algebra: &mut Algebra<'_>,
        roots: &[Id],
        y: &[Option<Product>],
    ) -> Vec<Option<Product>> {
        algebra.read(roots, &|algebra, address| match address.space {
            Space::Param if self.given.drop_zeros && self.given.params[address.offset] == 0.0 => {
                Some(Product::default())
            }
            Space::Param => algebra.leaf(Space::Param, address.offset),
            Space::State => y.get(address.offset)?.clone(),
            _ => None,
        })
    }

    pub(super) fn fluxes(&self, algebra: &mut Algebra<'_>, y: &[Option<Product>]) -> Vec<Option<Product>> {
        self.read(algebra, &self.arrows.iter().map(|arrow| arrow.flux).collect::<Vec<_>>(), y)
    }

    /// Each flux's derivative by one state, at `y`.
    pub(super) fn slopes(
        &self,
        algebra: &mut Algebra<'_>,
        by: usize,
        y: &[Option<Product>],
    ) -> Vec<Option<Product>> {
        let (state, one) = (algebra.graph.read(Address::scalar(Space::State, by)), algebra.graph.number(1.0));
        let fluxes: Vec<Id> = self.arrows.iter().map(|arrow| arrow.flux).collect();
        let slopes = algebra.graph.differentiate(&fluxes, |_, leaf| (leaf == state).then_some(one));
        self.read(algebra, &slopes, y)
    }

    /// What some of the flows bring to a state less what they take, from an amount for each flow.
    pub(super) fn balance(
        &self,
        algebra: &mut Algebra<'_>,
        state: usize,
        amounts: &[Option<Product>],
        keep: impl Fn(&Arrow) -> bool,
    ) -> Option<Product> {
        let touching = self
            .arrows
            .iter()
            .zip(amounts)
            .filter(|(own, _)| keep(own) && [own.from, own.to].contains(&state));
        let terms = touching
            .map(|(own, amount)| Some(amount.as_ref()?.scaled(if own.to == state { 1.0 } else { -1.0 })));
        Some(algebra.sum(terms.collect::<Option<_>>()?))
    }
}

/// The position along each axis of a point of a loop nest.
fn point(axes: &[Axis], at: usize) -> Vec<(Axis, usize)> {
    axes.iter().enumerate().map(|(depth, &axis)| (axis, at / size(&axes[depth + 1..]) % axis.len)).collect()
}
