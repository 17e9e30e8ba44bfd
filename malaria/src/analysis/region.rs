//! The invariant region, by the names of the model's populations.

use malaria_core::layout::Layout;
use malaria_dsl::Model;
use malaria_dsl::graph::Id;
use malaria_engine::Result;
use malaria_engine::theory::{Limit, TotalBound};

/// The bound on the total of a declared population, or of other compartments that flows join.
#[derive(Clone)]
pub(crate) struct PopulationBound {
    /// The population's name, or the sum of the compartments' names.
    pub(crate) name: String,
    pub(crate) members: Vec<usize>,
    pub(crate) value: Result<f64>,
    pub(crate) formula: Option<Id>,
    /// Whether the total keeps that value.
    pub(crate) is_conserved: bool,
}

/// A population whose strata no flows join has several totals, and its bound is the sum of theirs.
pub(super) fn by_population(
    model: &mut Model,
    totals: &[TotalBound],
    formulas: &[Option<Id>],
) -> Vec<PopulationBound> {
    let mut unnamed: Vec<usize> = (0..totals.len()).collect();
    let mut named: Vec<(String, Vec<usize>)> = Vec::new();
    let layout = &model.layout;
    for population in &layout.populations {
        let symbols = || population.members.iter().map(|&member| &layout.states[member].symbol);
        let is_member = |state: &usize| symbols().any(|symbol| symbol.range().contains(state));
        let parts: Vec<usize> =
            unnamed.iter().copied().filter(|&total| totals[total].members.iter().all(is_member)).collect();
        let covered: usize = parts.iter().map(|&total| totals[total].members.len()).sum();
        if covered == symbols().map(|symbol| symbol.len).sum::<usize>() {
            unnamed.retain(|total| !parts.contains(total));
            named.push((population.name.clone(), parts));
        }
    }
    named
        .extend(unnamed.into_iter().map(|total| (sum_of_names(layout, &totals[total].members), vec![total])));

    let bound = |(name, parts): (String, Vec<usize>)| {
        let bounds = || parts.iter().map(|&total| totals[total].bound.clone());
        let terms: Option<Vec<Id>> = parts.iter().map(|&total| *formulas.get(total)?).collect();
        PopulationBound {
            name,
            members: parts.iter().flat_map(|&total| totals[total].members.clone()).collect(),
            value: bounds().map(|bound| Ok(bound?.value)).sum(),
            formula: terms.map(|terms| model.graph.total(terms)),
            is_conserved: bounds().all(|bound| bound.is_ok_and(|bound| bound.limit == Limit::Conserved)),
        }
    };
    named.into_iter().map(bound).collect()
}

/// `S + I`, with one name for a compartment whose strata are all members.
fn sum_of_names(layout: &Layout, members: &[usize]) -> String {
    let mut names = Vec::new();
    for strata in members.chunk_by(|&a, &b| layout.state_number(a) == layout.state_number(b)) {
        let symbol = &layout.state(strata[0]).symbol;
        if strata.len() == symbol.len {
            names.push(symbol.name.clone());
        } else {
            names.extend(strata.iter().map(|&state| layout.state_name(state)));
        }
    }
    names.join(" + ")
}
