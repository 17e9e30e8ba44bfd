//! Which scheme, and with which settings.

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use malaria::{Denominator, Outcome, SchemeSettings, Solver};

use super::parse;
use crate::message;

const STOCHASTIC_SCHEMES: [&str; 2] = ["exact", "binomial"];

/// A scheme with all its settings.
#[derive(clap::Args)]
#[command(next_help_heading = "Scheme")]
pub(crate) struct SolverOptions {
    /// How to step through time
    #[arg(long, default_value = "auto", value_parser = SchemeOptions::name_parser())]
    scheme: String,
    /// The step of a fixed-step scheme
    #[arg(long, value_name = "H", value_parser = parse::positive, allow_hyphen_values = true)]
    step: Option<f64>,
    #[command(flatten)]
    settings: SchemeOptions,
}

/// The settings other than the step.
#[derive(clap::Args)]
#[command(next_help_heading = "Scheme")]
pub(crate) struct SchemeOptions {
    /// Relative tolerance of an adaptive scheme [default: 1e-9]
    #[arg(long, value_parser = parse::tolerance, allow_hyphen_values = true)]
    tol: Option<f64>,
    /// Absolute tolerance [default: small enough for one case in 10^9 people, in any units]
    #[arg(long, value_parser = parse::not_negative, allow_hyphen_values = true)]
    abs_tol: Option<f64>,
    /// Order of dtm and msdtm [default: 4]
    #[arg(long, value_name = "K", value_parser = parse::count)]
    order: Option<usize>,
    /// Theta of the theta scheme, from 0 to 1 [default: 0.5]
    #[arg(long, value_parser = parse::share, allow_hyphen_values = true)]
    theta: Option<f64>,
    /// Weights of nsfd2: one for all compartments, or one each [default: 0]
    #[arg(long, value_name = "W,…", value_delimiter = ',', value_parser = parse::not_negative, allow_hyphen_values = true)]
    weight: Option<Vec<f64>>,
    /// Denominator of the nsfd schemes [default: derived]
    #[arg(long, value_parser = PossibleValuesParser::new(["derived", "step", "exp"]).map(denominator))]
    denominator: Option<Denominator>,
}

fn denominator(name: String) -> Denominator {
    match name.as_str() {
        "step" => Denominator::Step,
        "exp" => Denominator::Exp,
        _ => Denominator::Derived,
    }
}

/// Takes one of some names, and answers that of a stochastic scheme with the command that has it.
fn scheme_for_equations(names: impl Iterator<Item = &'static str>) -> impl TypedValueParser<Value = String> {
    let stochastic = STOCHASTIC_SCHEMES.map(|name| PossibleValue::new(name).hide(true));
    PossibleValuesParser::new(names.map(PossibleValue::new).chain(stochastic)).try_map(|name| {
        if STOCHASTIC_SCHEMES.contains(&name.as_str()) {
            Err("this command solves the equations; for stochastic runs, use `malaria simulate`")
        } else {
            Ok(name)
        }
    })
}

impl SolverOptions {
    /// The solver, after any notes on settings that it does not take.
    pub(crate) fn solver(&self) -> Outcome<Solver> {
        self.solver_for(false)
    }

    /// The same for a job that may be stochastic, and then checks its solver itself.
    pub(crate) fn solver_for(&self, is_stochastic: bool) -> Outcome<Solver> {
        let solver = self.solver_unchecked();
        if !is_stochastic {
            message::show_early(solver.check()?);
        }
        Ok(solver)
    }

    /// For a job that checks its solver itself, whichever kind it is.
    pub(crate) fn solver_unchecked(&self) -> Solver {
        let mut solver = Solver::named(&self.scheme);
        solver.step = self.step;
        solver.settings = self.settings.settings();
        solver
    }

    /// Lets `--scheme` also name the schemes of stochastic runs.
    pub(crate) fn with_stochastic_schemes(scheme: clap::Arg) -> clap::Arg {
        scheme.value_parser(PossibleValuesParser::new(Solver::schemes().chain(STOCHASTIC_SCHEMES)))
    }
}

impl SchemeOptions {
    pub(crate) fn name_parser() -> impl TypedValueParser<Value = String> {
        scheme_for_equations(Solver::schemes())
    }

    pub(crate) fn stepped_name_parser() -> impl TypedValueParser<Value = String> {
        scheme_for_equations(Solver::stepped_schemes())
    }

    pub(crate) fn settings(&self) -> SchemeSettings {
        let mut settings = SchemeSettings::default();
        settings.tol = self.tol;
        settings.abs_tol = self.abs_tol;
        settings.order = self.order;
        settings.theta = self.theta;
        settings.weight = self.weight.clone();
        settings.denominator = self.denominator;
        settings
    }
}
