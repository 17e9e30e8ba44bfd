//! The cells of a run and their derivatives from one run of a model that has its sensitivity equations.

use malaria_dsl::sensitivities::{Augmented, augment};
use malaria_engine::studies::Sampling;
use malaria_engine::{AnyScheme, DynamicModel, Model, Variant, from_program};

use crate::likelihood::Likelihood;
use crate::stream::column_of;

pub(crate) struct Sensitivities {
    pub(crate) model: Variant<DynamicModel>,
    /// The likelihood's columns, and then those of their derivatives that are not 0.
    pub(crate) sampling: Sampling,
    /// The number of the likelihood's columns.
    width: usize,
    /// For each parameter and each of those columns, the column of its derivative.
    derivatives: Vec<Vec<Option<usize>>>,
}

impl Sensitivities {
    /// `None` where the equations would not give the derivatives of the model's runs.
    pub(crate) fn new(
        checked: &malaria_dsl::Model,
        given: &Variant<DynamicModel>,
        scheme: &AnyScheme,
        likelihood: &Likelihood,
        params: &[usize],
    ) -> Option<Self> {
        let follows_solution = matches!(scheme, AnyScheme::Auto(_) | AnyScheme::Taylor(_));
        if params.is_empty() || !follows_solution || given.lead_in().is_some() {
            return None;
        }
        let mut values = vec![0.0; checked.layout.param_count()];
        let mut initial = vec![f64::NAN; checked.layout.state_count()];
        given.write_params(&mut values);
        given.write_initial(&mut initial);
        let is_given: Vec<bool> = initial.iter().map(|value| !value.is_nan()).collect();
        let Augmented { layout, program, derivatives } =
            augment(checked, params, &likelihood.inputs, &is_given)?;

        let mut model = Variant::from(from_program(program));
        for (param, (value, default)) in values.into_iter().zip(layout.defaults()).enumerate() {
            if value != default {
                model.set(&layout.param_name(param), value).ok()?;
            }
        }
        for (state, value) in initial.into_iter().enumerate().filter(|(_, value)| !value.is_nan()) {
            model.set(&layout.state_name(state), value).ok()?;
        }

        let mut columns: Vec<_> =
            likelihood.inputs.iter().map(|&input| column_of(&layout, input)).collect::<Option<_>>()?;
        let width = columns.len();
        let mut add_column = |input| {
            columns.push(column_of(&layout, input?)?);
            Some(columns.len() - 1)
        };
        let derivatives =
            derivatives.into_iter().map(|inputs| inputs.into_iter().map(&mut add_column).collect()).collect();
        Some(Self {
            model,
            sampling: Sampling { columns, ..likelihood.sampling.clone() },
            width,
            derivatives,
        })
    }

    /// From the cells of a run of this model, those of the likelihood and for each parameter their derivatives.
    pub(crate) fn split(&self, all: &[f64]) -> (Vec<f64>, Vec<Vec<f64>>) {
        let rows = || all.chunks(self.sampling.columns.len());
        let by_one = |columns: &Vec<Option<usize>>| {
            let mut derivatives = Vec::with_capacity(self.sampling.times.len() * self.width);
            for row in rows() {
                derivatives.extend(columns.iter().map(|column| column.map_or(0.0, |column| row[column])));
            }
            derivatives
        };
        (
            rows().flat_map(|row| &row[..self.width]).copied().collect(),
            self.derivatives.iter().map(by_one).collect(),
        )
    }
}
