//! Equilibria, R0 and safe steps.

mod known;
mod properties;
mod random;
mod refusals;
mod steps;

use std::path::Path;

use malaria_dsl::closed::{self, Given};
use malaria_dsl::graph::Id;
use malaria_dsl::{Printer, Source};
use malaria_tests::model;

/// R0 as derived at the default parameters.
struct Formula(malaria_dsl::Model, Id);

impl Formula {
    fn of(body: &str) -> Option<Self> {
        let source = Source::new("model", &format!("model M {{ {body} }}"), Path::new(""));
        let mut model = malaria_dsl::check(&source).unwrap();
        let (params, initial) = (model.layout.defaults(), vec![f64::NAN; model.layout.state_count()]);
        let given = Given { params: &params, initial: Some(&initial), drop_zeros: false };
        let r0 = closed::derive(&mut model, &given)?.r0?;
        Some(Self(model, r0))
    }

    fn text(&self) -> String {
        Printer::without_lets(&self.0).text(self.1)
    }

    fn at(&self, params: &[f64]) -> f64 {
        self.0.graph.evaluate(self.1, &[], 0.0, &|_, at| params[at])[0]
    }
}
