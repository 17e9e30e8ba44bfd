//! What is typeset must give the numbers that the runtime gives.

mod looks;
#[path = "../../../tests/src/random.rs"]
#[allow(dead_code, reason = "other tests use the rest")]
mod random;
mod reader;

use std::collections::HashMap;
use std::path::Path;

use malaria_dsl::Source;
use malaria_runtime::Variant;
use malaria_runtime::prelude::*;

use crate::math::Equation;
use crate::scope::{Moment, Scope};
use crate::{Math, Typesetter};
use reader::{Reader, name_of};

const STEP: f64 = 0.125;
const ORDER: usize = 5;

fn check(text: &str) -> malaria_dsl::Model {
    malaria_dsl::check(&Source::new("model", text, Path::new(""))).unwrap()
}

struct Case<'a> {
    set: Typesetter<'a>,
    reader: Reader<'a>,
    runtime: Variant<DynamicModel>,
}

/// Each model, from a state in which no compartment is empty and no two are equal.
fn for_each_model(test: impl Fn(&mut Case<'_>)) {
    let awkward = [
        include_str!("../../../tests/documents/strata.epi"),
        include_str!("../../../tests/documents/functions.epi"),
        include_str!("../../../tests/documents/names.epi"),
    ];
    let written = malaria_models::all().map(|own| own.1).chain(awkward).map(str::to_owned);
    for text in written.chain((0..24).map(|seed| random::model(seed, random::Shape::of(seed % 8)))) {
        let (model, runtime) = (check(&text), DynamicModel::parse(&text).unwrap());
        let mut start = runtime.initial_state().unwrap();
        (1..).zip(start.values_mut()).for_each(|(at, value)| *value += 0.3 + 0.1 * f64::from(at).sin());
        let (set, runtime) = (Typesetter::new(&model), runtime.starting_from(&start));
        let roots: Vec<_> = model.flows.iter().flat_map(|flow| [flow.rate, flow.flux]).collect();
        let mut reader = Reader {
            layout: &model.layout,
            definitions: set.definitions(&roots),
            numbers: HashMap::from([("pi".to_owned(), std::f64::consts::PI)]),
            vectors: HashMap::new(),
            rows: runtime.series(ORDER).unwrap().iter().map(|row| row.values().to_vec()).collect(),
            new: Vec::new(),
            coefficients: Default::default(),
        };
        reader.numbers.retain(|name, _| set.is_free(name));
        reader.set(&set.time(), 0.0);
        reader.set(&set.step(), STEP);
        test(&mut Case { set, reader, runtime });
    }
}

impl Case<'_> {
    /// The right side of each declared state's equation, for each of its strata.
    fn read(&self, equations: &[Equation], more: &[(String, f64)]) -> Vec<f64> {
        let layout = self.reader.layout;
        let each = (0..layout.state_count()).map(|position| {
            let at = layout.states.iter().position(|own| own.symbol.range().contains(&position)).unwrap();
            let symbol = &layout.states[at].symbol;
            let variables = self.point(&layout.dims(symbol), position - symbol.offset);
            self.reader.at(&equations[at].1, variables.into_iter().chain(more.iter().cloned()))
        });
        each.collect()
    }

    fn point(&self, dims: &[usize], at: usize) -> Vec<(String, f64)> {
        let place = |depth: usize| at / dims[depth + 1..].iter().product::<usize>() % dims[depth] + 1;
        (0..dims.len()).map(|depth| (name_of(&self.set.variable(depth)), place(depth) as f64)).collect()
    }

    #[track_caller]
    fn assert_close(&self, got: &[f64], want: &[f64]) {
        let scale = want.iter().fold(0.0, |most, own| own.abs().max(most));
        let close =
            got.iter().zip(want).all(|(got, want)| (got - want).abs() <= 1e-10 * want.abs() + 1e-14 * scale);
        assert!(close && got.len() == want.len(), "{}:\n{got:?}\n{want:?}", self.reader.layout.name);
    }

    #[track_caller]
    fn assert_step(&mut self, equations: &[Equation], scheme: impl Scheme) {
        self.reader.new = self.runtime.final_state(scheme, 0.0..=STEP).unwrap().values().to_vec();
        self.assert_close(&self.read(equations, &[]), &self.reader.new);
    }
}

#[test]
fn the_equations_are_the_right_hand_side() {
    for_each_model(|case| {
        let each = case.set.compartments().into_iter();
        let all: Vec<_> =
            each.map(|own| Equation(Math::ZERO, case.set.derivative(&own, &Moment::Continuous))).collect();
        case.assert_close(&case.read(&all, &[]), &case.reader.rows[1]);
    });
}

#[test]
fn euler_and_theta_are_the_runtimes() {
    for_each_model(|case| {
        let all = case.set.compartments();
        case.assert_step(&case.set.euler(&all), Euler::step(STEP));
        case.reader.set(&case.set.theta(), 0.7);
        case.assert_step(&case.set.semi_implicit(&all), Theta::step(STEP).theta(0.7));
    });
}

#[test]
fn the_first_order_nonstandard_schemes_and_their_denominators_are_the_runtimes() {
    for_each_model(|case| {
        let all = case.set.compartments();
        let (phi, definitions) = case.set.denominators(&all);
        // A minimum over strata is explained in words.
        if definitions.iter().any(|own| matches!(own.1, Math::Row(_))) {
            let values = case.runtime.denominators(STEP).unwrap().values().to_vec();
            case.reader.vectors.insert(name_of(&case.set.letter(&["φ", "ψ"])), values);
        }
        case.reader.definitions.extend(definitions);
        case.assert_step(&case.set.nonstandard(&all, &phi, true), Nsfd::step(STEP));
        case.assert_step(&case.set.nonstandard(&all, &phi, false), Nsfd1::step(STEP));
    });
}

#[test]
fn the_second_order_nonstandard_scheme_is_the_runtimes() {
    for_each_model(|case| {
        let (equations, rows) = (case.set.second_order(&case.set.compartments()), &case.reader.rows);
        let slopes = [(false, rows[1].clone()), (true, rows[2].iter().map(|own| 2.0 * own).collect())];
        case.reader.vectors.extend(slopes.map(|(second, values)| (name_of(&case.set.slope(second)), values)));
        case.reader.definitions.extend(equations.iter().skip(case.reader.layout.states.len()).cloned());
        case.reader.set(&case.set.weight(), 0.2);
        case.assert_step(&equations, Nsfd2::step(STEP).weights([0.2]));
    });
}

#[test]
fn the_patankar_system_holds_for_the_runtimes_mprk22() {
    for_each_model(|case| {
        let (system, old) = (case.set.patankar_system(&case.set.compartments()), case.reader.rows[0].clone());
        let [x, w] = [["x", "ξ"], ["w", "W"]].map(|letters| name_of(&case.set.letter(&letters)));
        let known = case.reader.definitions.len();
        // Each numbered flux, as the mean of its values at some times and states.
        let define = |case: &mut Case<'_>, stages: &[(f64, &[f64])]| {
            case.reader.definitions.truncate(known);
            for (number, flow) in (1..).zip(&case.set.model.flows) {
                let dims: Vec<usize> = flow.loops.iter().map(|axis| axis.len).collect();
                let flux = case.set.formula(flow.flux, &Scope::over(&flow.loops));
                let mut table = Math::ZERO;
                for point in (0..dims.iter().product()).map(|at| case.point(&dims, at)).collect::<Vec<_>>() {
                    let mut mean = 0.0;
                    for &(t, state) in stages {
                        case.reader.rows[0] = state.to_vec();
                        let time = (name_of(&case.set.time()), t);
                        case.reader.numbers.extend([time]);
                        mean += case.reader.at(&flux, point.clone()) / stages.len() as f64;
                    }
                    let here = |(name, at): &(String, f64)| {
                        Math::Indicator(Math::symbol(name).relation('=', Math::Number(*at)).into())
                    };
                    table = table.plus(Math::product(point.iter().map(here).chain([Math::Number(mean)])));
                }
                let variables = (0..dims.len()).map(|depth| case.set.variable(depth));
                case.reader
                    .definitions
                    .push(Equation(case.set.numbered(&["F"], number).below(variables), table));
            }
            case.reader.rows[0] = old.clone();
        };
        define(case, &[(0.0, &old)]);
        case.reader.vectors.insert(w.clone(), old.clone());
        // The first stage, by an iteration that is damped by each compartment's own losses.
        let (_, losses) =
            case.runtime.gains_and_loss_rates(0.0, &case.runtime.initial_state().unwrap()).unwrap();
        let mut stage = old.clone();
        for _ in 0..40 {
            case.reader.vectors.insert(x.clone(), stage.clone());
            for ((own, next), loss) in stage.iter_mut().zip(case.read(&system, &[])).zip(losses.values()) {
                *own += (next - *own) / (1.0 + STEP * loss);
            }
        }
        define(case, &[(0.0, &old), (STEP, &stage)]);
        let new = case.runtime.final_state(Mprk22::step(STEP), 0.0..=STEP).unwrap().values().to_vec();
        case.reader.vectors.extend([(x, new), (w, stage)]);
        case.assert_step(&system, Mprk22::step(STEP));
    });
}

#[test]
fn the_recurrences_give_the_runtimes_series() {
    for_each_model(|case| {
        let [main, helpers] = case.set.recurrences();
        case.reader.definitions.extend(helpers);
        for k in 0..ORDER {
            let got = case.read(&main, &[(name_of(&case.set.order()), k as f64)]);
            case.assert_close(&got, &case.reader.rows[k + 1]);
        }
    });
}
