//! A model that is both typeset and run.

use std::collections::HashMap;
use std::path::Path;

use malaria_dsl::Source;
use malaria_runtime::Variant;
use malaria_runtime::prelude::*;

use super::random;
use super::reader::{Reader, name_of};
use crate::Typesetter;
use crate::math::Equation;

pub const STEP: f64 = 0.125;
pub const ORDER: usize = 5;

pub fn check(text: &str) -> malaria_dsl::Model {
    malaria_dsl::check(&Source::new("model", text, Path::new(""))).unwrap()
}

pub struct Case<'a> {
    pub set: Typesetter<'a>,
    pub reader: Reader<'a>,
    pub runtime: Variant<DynamicModel>,
}

/// Each model, from a state in which no compartment is empty and no two are equal.
pub fn for_each_model(test: impl Fn(&mut Case<'_>)) {
    let awkward = [
        include_str!("../../../tests/documents/strata.epi"),
        include_str!("../../../tests/documents/functions.epi"),
        include_str!("../../../tests/documents/names.epi"),
        include_str!("../../../tests/documents/recurrences.epi"),
        include_str!("../../../tests/documents/reactions.epi"),
        "model Powers { state X = 1, Y = 2; X -> Y rate X^-2 + Y^5 / 50; Y -> _ rate min(X, Y)^X + sqrt(Y)^3 }",
    ];
    let written = malaria_models::all().map(|(_, text)| text).chain(awkward).map(str::to_owned);
    for text in written.chain((0..24).map(|seed| random::model(seed, random::Shape::of(seed % 8)))) {
        let model = check(&text);
        // The reader has no past to look up. `looks.rs` covers delays.
        if model.has_delays() {
            continue;
        }
        let runtime = DynamicModel::parse(&text).unwrap();
        let mut start = runtime.initial_state().unwrap();
        for (number, value) in (1..).zip(start.values_mut()) {
            *value += 0.3 + 0.1 * f64::from(number).sin();
        }
        let set = Typesetter::new(&model);
        let runtime = runtime.starting_from(&start);
        let roots = set.flow_roots();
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
    pub fn read(&self, equations: &[Equation], other_variables: &[(String, f64)]) -> Vec<f64> {
        let layout = self.reader.layout;
        let values = (0..layout.state_count()).map(|position| {
            let declared =
                layout.states.iter().position(|state| state.symbol.range().contains(&position)).unwrap();
            let symbol = &layout.states[declared].symbol;
            let variables = self.point(&layout.dims(symbol), position - symbol.offset);
            self.reader
                .at(&equations[declared].1, variables.into_iter().chain(other_variables.iter().cloned()))
        });
        values.collect()
    }

    /// The value of each variable at one element of an array.
    pub fn point(&self, dims: &[usize], element: usize) -> Vec<(String, f64)> {
        let place = |depth: usize| element / dims[depth + 1..].iter().product::<usize>() % dims[depth] + 1;
        (0..dims.len()).map(|depth| (name_of(&self.set.variable(depth)), place(depth) as f64)).collect()
    }

    #[track_caller]
    pub fn assert_close(&self, got: &[f64], want: &[f64]) {
        let scale = want.iter().fold(0.0, |largest, value| value.abs().max(largest));
        let close =
            got.iter().zip(want).all(|(got, want)| (got - want).abs() <= 1e-10 * want.abs() + 1e-14 * scale);
        assert!(close && got.len() == want.len(), "{}:\n{got:?}\n{want:?}", self.reader.layout.name);
    }

    #[track_caller]
    pub fn assert_step(&mut self, equations: &[Equation], scheme: impl Scheme) {
        self.reader.new = self.runtime.final_state(scheme, 0.0..=STEP).unwrap().values().to_vec();
        self.assert_close(&self.read(equations, &[]), &self.reader.new);
    }
}
