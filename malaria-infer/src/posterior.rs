//! The posterior density of the ODE's parameters, with its gradient.

use malaria_core::ErrorKind;
use malaria_engine::studies::Runner;
use malaria_engine::{AnyScheme, DynamicModel, Error, Result, Variant, Warning};

use crate::formula::chain;
use crate::likelihood::Likelihood;
use crate::prior::Priors;
use crate::sensitivities::Sensitivities;

/// A model with its priors and its observations. A method that takes `params` takes all the model's.
pub struct Posterior<'a> {
    model: &'a Variant<DynamicModel>,
    scheme: AnyScheme,
    pub(crate) priors: &'a Priors,
    likelihood: &'a Likelihood,
    is_cancelled: &'a (dyn Fn() -> bool + Sync),
    /// The unknowns that a run depends on. The others, such as a dispersion, need no sensitivities.
    dynamic: Vec<usize>,
    /// Their positions among the parameters.
    dynamic_params: Vec<usize>,
    runner: Runner<'a>,
}

/// The density of a posterior with its gradient.
pub(crate) struct Gradient<'a> {
    pub(crate) posterior: &'a Posterior<'a>,
    /// If there are any, the runner's model is theirs.
    equations: Option<&'a Sensitivities>,
    runner: Runner<'a>,
}

impl<'a> Posterior<'a> {
    pub fn new(
        model: &'a Variant<DynamicModel>,
        scheme: AnyScheme,
        priors: &'a Priors,
        likelihood: &'a Likelihood,
        is_cancelled: &'a (dyn Fn() -> bool + Sync),
    ) -> Self {
        let unknowns = &priors.unknowns;
        let dynamic: Vec<usize> =
            (0..unknowns.len()).filter(|&unknown| likelihood.shapes_cells[unknowns[unknown].param]).collect();
        let dynamic_params: Vec<usize> = dynamic.iter().map(|&unknown| unknowns[unknown].param).collect();
        let runner = Runner::new(model, scheme.clone(), &dynamic_params, &likelihood.sampling, is_cancelled);
        Self { model, scheme, priors, likelihood, is_cancelled, dynamic, dynamic_params, runner }
    }

    pub fn cells(&self, params: &[f64]) -> Result<Vec<f64>> {
        self.runner.cells(&self.inputs(params))
    }

    pub fn r0(&self, params: &[f64]) -> Result<f64> {
        self.runner.r0(&self.inputs(params))
    }

    pub fn warnings(&self, params: &[f64]) -> Vec<Warning> {
        self.runner.warnings(&self.inputs(params))
    }

    fn inputs(&self, params: &[f64]) -> Vec<f64> {
        self.dynamic_params.iter().map(|&param| params[param]).collect()
    }

    pub(crate) fn sensitivity_equations(&self, checked: &malaria_dsl::Model) -> Option<Sensitivities> {
        Sensitivities::new(checked, self.model, &self.scheme, self.likelihood, &self.dynamic_params)
    }
}

impl<'a> Gradient<'a> {
    /// An error unless the model can be run at its start, and can produce the observations there. Later runs that are far slower than
    /// that one count as failed.
    pub(crate) fn new(posterior: &'a Posterior<'a>, equations: Option<&'a Sensitivities>) -> Result<Self> {
        let Posterior { priors, likelihood, .. } = posterior;
        likelihood.logarithm(&posterior.cells(&priors.start)?, &priors.start)?;
        let limited_runner = |model, sampling| {
            let mut runner = Runner::new(
                model,
                posterior.scheme.clone(),
                &posterior.dynamic_params,
                sampling,
                posterior.is_cancelled,
            );
            runner.limit_cost(&posterior.inputs(&priors.start)).map(|()| runner)
        };
        match equations.map(|equations| limited_runner(&equations.model, &equations.sampling)) {
            Some(Ok(runner)) => Ok(Self { posterior, equations, runner }),
            _ => Ok(Self {
                posterior,
                equations: None,
                runner: limited_runner(posterior.model, &likelihood.sampling)?,
            }),
        }
    }

    /// The logarithm of the density at a position, up to a constant. It fills in the derivative by each coordinate.
    pub(crate) fn ln_density(&self, position: &[f64], gradient: &mut [f64]) -> Result<f64> {
        let Posterior { priors, likelihood, dynamic_params, .. } = self.posterior;
        let placement = priors.place(position);
        let params = &placement.params;
        let mut by_param = vec![0.0; params.len()];
        let ln_prior = priors.ln_density(&placement, &mut by_param);
        let ln_prior =
            ln_prior.ok_or_else(|| Error::new(ErrorKind::NotFinite, "the priors exclude these values"))?;

        let (cells, derivatives) = self.linearize(position, params)?;
        let mut by_cell = vec![0.0; cells.len()];
        let ln_likelihood =
            likelihood.logarithm_with_gradient(&cells, params, &mut by_cell, &mut by_param)?;
        for (&param, of_cells) in dynamic_params.iter().zip(&derivatives) {
            by_param[param] += by_cell
                .iter()
                .zip(of_cells)
                .map(|(&adjoint, &derivative)| chain(adjoint, derivative))
                .sum::<f64>();
        }

        priors.pull_back(&placement, by_param, gradient);
        if let Some(number) = gradient.iter().position(|derivative| !derivative.is_finite()) {
            let message = format!("the posterior has no finite derivative by `{}`", priors.names()[number]);
            return Err(Error::new(ErrorKind::NotFinite, message));
        }
        Ok(ln_prior + ln_likelihood)
    }

    /// The cells, and their derivatives by each unknown that a run depends on.
    fn linearize(&self, position: &[f64], params: &[f64]) -> Result<(Vec<f64>, Vec<Vec<f64>>)> {
        let inputs = &self.posterior.inputs(params);
        if let Some(equations) = self.equations {
            return Ok(equations.split(&self.runner.cells(inputs)?));
        }
        // A step along the coordinate stays within the support.
        self.runner.linearize(inputs, &|input, step| {
            let number = self.posterior.dynamic[input];
            let unknown = &self.posterior.priors.unknowns[number];
            [-step, step].map(|shift| unknown.place(position[number] + shift, params).value).into()
        })
    }
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use malaria_engine::{Auto, from_program};

    use super::*;
    use crate::likelihood::Record;
    use crate::stream::Stream;

    /// It has strata, a series, a switch in time, a start that depends on a parameter, a hierarchy, bounds that follow other
    /// unknowns, and a state at rest.
    const MODEL: &str = "model M {
        index age = [child, adult]
        param mu = 0.1 ~ normal(0, 1), seeds = 5 ~ gamma(2, 0.5), size = 8 ~ exponential(0.1), level = 3 ~ normal(3, 1)
        param early = 0.4 in [0.1, 9] ~ uniform(mu / 2, most), most = 0.7 ~ uniform(mu, level / 2)
        param beta[age] = [1.5, 0.7] in [0.1, 4] ~ lognormal(mu, 0.5)
        series season = linear([[0, 1], [3, 1.5], [9, 0.5]])
        population N { S[age] = 500 - I[child], I[age] = seeds, R[age] = 0 }
        state X = 3
        _ -> X flux 4 * level; X -> _ rate 4
        for a in age {
            infection: S[a] -> I[a] rate season * beta[a] * sum(I) / N
            I[a] -> R[a] rate if t < 4 then early else 0.2 * level
        }
        incidence infections[a in age] = infection[a]
        let prevalence = sum(I) / N
        observe cases[a in age] ~ negbin(infections[a] + X, size)
        observe positive ~ binomial(50, prevalence)
    }";

    #[test]
    fn the_gradient_by_either_way_matches_a_central_difference() {
        let (checked, program) =
            malaria_dsl::compile(&malaria_dsl::Source::new("m", MODEL, Path::new(""))).unwrap();
        let model = Variant::from(from_program(program));
        let record = |stream: usize, time: f64| Record {
            stream,
            since: time - 2.0,
            time,
            value: 9.0,
            data: Vec::new(),
            place: String::new(),
        };
        let records = (0..3).flat_map(|stream| [2.0, 4.0, 8.0].map(|time| record(stream, time))).collect();
        let likelihood = Likelihood::new(&checked, Stream::all(&checked).concat(), records, 0.0).unwrap();
        let priors = Priors::new(&checked, checked.layout.defaults()).unwrap();
        let posterior =
            Posterior::new(&model, AnyScheme::Auto(Auto::default()), &priors, &likelihood, &|| false);
        let equations = posterior.sensitivity_equations(&checked);
        let position = priors.start_position();
        for has_equations in [true, false] {
            let density = Gradient::new(&posterior, equations.as_ref().filter(|_| has_equations)).unwrap();
            assert_eq!(density.equations.is_some(), has_equations);
            let mut gradient = position.clone();
            density.ln_density(&position, &mut gradient).unwrap();
            for (coordinate, derivative) in gradient.into_iter().enumerate() {
                let moved = |step: f64| {
                    let mut moved = position.clone();
                    moved[coordinate] += step;
                    density.ln_density(&moved, &mut position.clone()).unwrap()
                };
                let difference = (moved(1e-4) - moved(-1e-4)) / 2e-4;
                assert!(
                    (derivative - difference).abs() < 1e-4 * (1.0 + difference.abs()),
                    "{coordinate}: {derivative} for {difference}"
                );
            }
        }
    }
}
