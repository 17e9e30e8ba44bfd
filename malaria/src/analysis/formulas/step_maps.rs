//! Each scheme's Jacobian at the disease-free equilibrium, and the least weights of `nsfd2`.

use std::iter::zip;

use malaria_dsl::Model;
use malaria_dsl::closed::{self, LeastWeight, StepMap, Symbol};
use malaria_dsl::graph::Id;
use malaria_engine::theory::{self, Invasion, noise};
use malaria_engine::{Denominator, Model as _};

use super::deriver::{Check, Deriver, are_printable};
use super::samples::{Point, Sample, is_close, largest};
use crate::solver::SchemeSettings;

/// The θ at which the θ-method is compared. At 1/2, a formula with `1 - θ` in its place would agree too.
const THETA: f64 = 0.7;

#[derive(Clone, Default)]
pub(crate) struct SchemeForms {
    pub(crate) maps: Vec<StepMap>,
    /// For each state, a formula and its value.
    pub(crate) least_weights: Option<Vec<(Id, f64)>>,
}

impl Deriver<'_> {
    pub(in crate::analysis) fn schemes(&mut self) -> SchemeForms {
        self.first_of(derive).unwrap_or_default()
    }
}

fn derive(model: &mut Model, check: &Check<'_>) -> Option<SchemeForms> {
    let closed::StepMaps { mut maps, least_weights } = closed::step_maps(model, &check.given())?;
    let graph = &model.graph;
    maps.retain(|map| {
        are_printable(model, map.rows.concat())
            && check.holds_without_disease(graph, |point, invasion, sample| {
                gives_step(point, map, invasion, sample)
            })
    });
    let has_weights = maps.iter().any(|map| map.scheme == "nsfd2");
    let least_weights = least_weights.filter(|weights| {
        has_weights
            && check.holds_without_disease(graph, |point, invasion, sample| {
                gives_weights(point, weights, invasion, sample)
            })
    });
    let at_given = check.at_given.point(graph);
    let with_value = |weight: &LeastWeight| (weight.formula, at_given.value(weight.formula));
    let least_weights = least_weights.map(|weights| weights.iter().map(with_value).collect());
    (!maps.is_empty()).then_some(SchemeForms { maps, least_weights })
}

/// Compares a Jacobian with that of the scheme's own step, at a step long enough for every term to count.
fn gives_step(point: Point<'_>, map: &StepMap, invasion: &Invasion, sample: &Sample<'_>) -> Option<bool> {
    let fastest_rate = largest(&invasion.equilibrium.jacobian().ok()?.concat());
    let step = if fastest_rate > 0.0 { 2.0 / fastest_rate } else { 1.0 };
    let weights: Vec<f64> = (0..map.rows.len()).map(|state| noise(0, state) / step).collect();
    // The usual denominator of `nsfd2` depends on the state.
    let is_second_order = map.scheme == "nsfd2";
    let settings = SchemeSettings {
        theta: Some(THETA),
        weight: Some(weights.clone()),
        denominator: is_second_order.then_some(Denominator::Step),
        ..SchemeSettings::default()
    };
    let denominators = sample.runnable.denominators(step).ok()?;
    let symbols = &|symbol| match symbol {
        Symbol::Denominator(state) if !is_second_order => denominators.values()[state],
        Symbol::Step | Symbol::Denominator(_) => step,
        Symbol::Theta => THETA,
        Symbol::Weight(state) => weights[state],
        Symbol::Force | Symbol::OtherRate | Symbol::R0 => f64::NAN,
    };
    let scheme = settings.scheme(map.scheme, Some(step)).ok()?;
    let expected = theory::step_jacobian(&sample.runnable, &scheme, &invasion.equilibrium).ok()?;
    Some(Point { symbols, ..point }.gives_matrix(&map.rows, &expected))
}

fn gives_weights(
    point: Point<'_>,
    weights: &[LeastWeight],
    invasion: &Invasion,
    sample: &Sample<'_>,
) -> Option<bool> {
    let jacobian = invasion.equilibrium.jacobian().ok()?;
    let state = sample.runnable.read_state(point.state);
    let (_, exit_rates) =
        sample.runnable.gains_and_loss_rates(sample.question.time.unwrap_or(0.0), &state).ok()?;
    Some(zip(weights, exit_rates.values()).enumerate().all(|(state, (weight, exit_rate))| {
        let slope = jacobian[state][state];
        is_close(
            point.value(weight.formula),
            -weight.share * slope - exit_rate,
            slope.abs() + exit_rate.abs(),
        )
    }))
}
