//! `F`, `V` and the next-generation matrix, and the weights of the Lyapunov function.

use std::iter::zip;

use malaria_core::layout::Layout;
use malaria_dsl::Model;
use malaria_dsl::closed::{self, Block, Generation, Matrices, Weights};
use malaria_dsl::graph::Id;
use malaria_engine::theory::Splitting;

use super::deriver::{Check, Deriver, are_printable};
use super::samples::{Point, is_close, largest};

/// The engine keeps `F` and `V` of a larger model sparse, so there is nothing to compare formulas with.
const MOST_STATES: usize = 300;

#[derive(Clone, Default)]
pub(crate) struct MatrixForms {
    /// `F` and `V` over the infected, with strata written out.
    pub(crate) written_out: Option<[Vec<Vec<Id>>; 2]>,
    pub(crate) generation: Option<Generation>,
    /// The left eigenvector, with a first entry of 1.
    pub(crate) weights: Option<Weights>,
    /// `F` and `V` with subscripts, if an infected compartment has strata.
    pub(crate) blocks: Option<Vec<Block>>,
}

impl Deriver<'_> {
    /// `infected` has the positions of the infected states, in order.
    pub(in crate::analysis) fn matrices(&mut self, infected: &[usize]) -> MatrixForms {
        let layout = &self.checked.layout;
        if layout.visible_count() > MOST_STATES {
            return MatrixForms::default();
        }
        let has_strata = infected.iter().any(|&state| layout.state(state).symbol.len > 1);
        let forms = self.first_of(written_out).unwrap_or_default();
        let blocks =
            has_strata.then(|| self.first_of(|model, check| subscripted(model, check, infected))).flatten();
        MatrixForms { blocks, ..forms }
    }
}

/// Whether a comparison with `F` and `V` holds at every sample.
fn holds(model: &Model, check: &Check<'_>, agrees: impl Fn(Point<'_>, &Splitting) -> Option<bool>) -> bool {
    check
        .holds_without_disease(&model.graph, |point, invasion, _| agrees(point, invasion.splitting.as_ref()?))
}

fn written_out(model: &mut Model, check: &Check<'_>) -> Option<MatrixForms> {
    let Matrices { f, v, generation, weights } = closed::matrices(model, &check.given())?;
    let model = &*model;
    let both_agree = holds(model, check, |point, numbers| {
        Some(point.gives_matrix(&f, &numbers.f) && point.gives_matrix(&v, &numbers.v))
    });
    (both_agree && are_printable(model, f.iter().chain(&v).flatten().copied())).then_some(())?;
    let generation = generation.filter(|Generation { members, entries }| {
        are_printable(model, entries.concat())
            && holds(model, check, |point, numbers| {
                let whole = numbers.generation.as_ref()?;
                let row = |&row: &usize| members.iter().map(|&column| whole[row][column]).collect();
                Some(point.gives_matrix(entries, &members.iter().map(row).collect::<Vec<_>>()))
            })
    });
    let weights = weights.filter(|weights| {
        are_printable(model, weights.full.clone())
            && holds(model, check, |point, numbers| {
                Some(
                    zip(&weights.full, numbers.weights.as_ref()?)
                        .all(|(&formula, &weight)| point.gives(formula, weight)),
                )
            })
    });
    Some(MatrixForms { written_out: Some([f, v]), generation, weights, blocks: None })
}

fn subscripted(model: &mut Model, check: &Check<'_>, infected: &[usize]) -> Option<Vec<Block>> {
    let is_empty =
        |sample_state: &[f64]| sample_state.iter().map(|&value| value == 0.0).collect::<Vec<bool>>();
    let empty_as_given = is_empty(check.at_given.invasion()?.equilibrium.state());
    let only_infected: Vec<bool> = (0..empty_as_given.len()).map(|state| infected.contains(&state)).collect();
    // A compartment may be empty only because a parameter is 0.
    [empty_as_given, only_infected].into_iter().find_map(|is_empty| {
        let blocks = closed::subscripted(model, &check.given(), &is_empty)?;
        let agrees = |point: Point<'_>, numbers: &Splitting| {
            let gives = |is_f: bool, expected: &[Vec<f64>]| {
                let blocks = blocks.iter().filter(|block| block.is_in_f == is_f);
                zip(assemble(point, &model.layout, blocks, infected), expected).all(|(row, expected)| {
                    let size = largest(expected);
                    zip(row, expected).all(|(value, &expected)| is_close(value, expected, size))
                })
            };
            Some(gives(true, &numbers.f) && gives(false, &numbers.v))
        };
        (are_printable(model, blocks.iter().map(|block| block.entry)) && holds(model, check, agrees))
            .then_some(blocks)
    })
}

/// The matrix over the infected that some blocks make up.
fn assemble<'b>(
    point: Point<'_>,
    layout: &Layout,
    blocks: impl Iterator<Item = &'b Block>,
    infected: &[usize],
) -> Vec<Vec<f64>> {
    let mut matrix = vec![vec![0.0; infected.len()]; infected.len()];
    for block in blocks {
        let [rows, columns] = [block.row, block.column].map(|declared| &layout.states[declared].symbol);
        let [first_row, first_column] =
            [rows, columns].map(|symbol| infected.partition_point(|&state| state < symbol.offset));
        for (row, values) in
            zip(&mut matrix[first_row..], point.values(block.entry, &block.axes).chunks(columns.len))
        {
            row[first_column..][..columns.len].copy_from_slice(values);
        }
    }
    matrix
}
