//! A scheme chosen by name, and its settings.

use malaria_chance::Method;
use malaria_core::names::list;
use malaria_engine::{AnyScheme, Denominator, Error, ErrorKind, Result, Settings};

use crate::diagnostic::Diagnostic;
use crate::failure::Outcome;

/// The θ of the scheme `theta` where none is given.
const DEFAULT_THETA: f64 = 0.5;

/// A scheme by name, with its step and its other settings. The default is `auto`.
///
/// ```
/// let mut options = malaria::run::Options::to(100.0);
/// options.solver = malaria::Solver::fixed("nsfd", 25.0);
/// assert_eq!(malaria::load("sir")?.run(&options)?.times, [0.0, 25.0, 50.0, 75.0, 100.0]);
/// # Ok::<(), malaria::Failure>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Solver {
    /// One of [`Solver::schemes`], or for stochastic runs `exact` or `binomial`.
    pub scheme: String,
    /// The step of a fixed-step scheme.
    pub step: Option<f64>,
    /// Its other settings.
    pub settings: SchemeSettings,
}

/// The settings of a scheme other than its step. Each that is `None` has the scheme's default. One that the
/// scheme does not take is passed over, with a note.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct SchemeSettings {
    /// The relative tolerance of an adaptive scheme.
    pub tol: Option<f64>,
    /// Its absolute tolerance.
    pub abs_tol: Option<f64>,
    /// The order of `dtm` and `msdtm`.
    pub order: Option<usize>,
    /// The θ of `theta`, from 0 to 1.
    pub theta: Option<f64>,
    /// The weights of `nsfd2`: one for all compartments, or one each.
    pub weight: Option<Vec<f64>>,
    /// The denominator of the `nsfd` schemes.
    pub denominator: Option<Denominator>,
}

impl Default for Solver {
    fn default() -> Self {
        Self::named("auto")
    }
}

impl Solver {
    /// A scheme with its default settings and no step.
    pub fn named(scheme: impl Into<String>) -> Self {
        Self { scheme: scheme.into(), step: None, settings: SchemeSettings::default() }
    }

    /// A scheme with a fixed step.
    pub fn fixed(scheme: impl Into<String>, step: f64) -> Self {
        Self { step: Some(step), ..Self::named(scheme) }
    }

    /// The name of each scheme.
    pub fn schemes() -> impl Iterator<Item = &'static str> {
        AnyScheme::ALL.iter().map(|(name, _)| *name)
    }

    /// The name of each scheme that takes a step.
    pub fn stepped_schemes() -> impl Iterator<Item = &'static str> {
        Self::schemes().filter(|name| takes_step(name))
    }

    /// The notes that a job would give on these settings, so that they can be shown before a long one.
    ///
    /// # Errors
    ///
    /// If there is no such scheme, or it needs a step and has none.
    pub fn check(&self) -> Outcome<Vec<Diagnostic>> {
        crate::failure::with_diagnostics(|diagnostics| {
            self.build(diagnostics)?;
            Ok(std::mem::take(diagnostics))
        })
    }

    pub(crate) fn build(&self, diagnostics: &mut Vec<Diagnostic>) -> Result<AnyScheme> {
        if Method::NAMES.contains(&self.scheme.as_str()) {
            let message = format!("the scheme `{}` is for stochastic runs", self.scheme);
            return Err(Error::new(ErrorKind::Setting, message)
                .with_help("add `--runs N`, or use `malaria simulate`"));
        }
        diagnostics.extend(self.settings.unused_by(&[&self.scheme], self.step.is_some()));
        self.settings.scheme(&self.scheme, self.step)
    }

    /// The scheme of a stochastic run, for which `auto` is `exact`.
    pub(crate) fn method(&self, diagnostics: &mut Vec<Diagnostic>) -> Result<Method> {
        let method = Method::named(if self.scheme == "auto" { "exact" } else { &self.scheme }, self.step)?;
        if method == Method::Exact && self.step.is_some() {
            diagnostics
                .push(Diagnostic::note("`--step` has no effect on `exact`; it is for `--scheme binomial`"));
        }
        if self.settings != SchemeSettings::default() {
            diagnostics.push(Diagnostic::note(
                "the settings of the schemes for equations have no effect on a stochastic run",
            ));
        }
        Ok(method)
    }

    /// The step, if the scheme takes one.
    pub(crate) fn fixed_step(&self) -> Option<f64> {
        self.step.filter(|_| takes_step(&self.scheme))
    }
}

pub(crate) fn takes_step(scheme: &str) -> bool {
    takes(scheme, "step")
}

fn takes(scheme: &str, setting: &str) -> bool {
    AnyScheme::ALL.iter().any(|(name, settings)| *name == scheme && settings.contains(&setting))
}

impl SchemeSettings {
    pub(crate) fn scheme(&self, name: &str, step: Option<f64>) -> Result<AnyScheme> {
        let Self { tol, abs_tol, order, theta, weight, denominator } = self.clone();
        let settings = Settings { step, tol, abs_tol, order, theta, weight, denominator };
        AnyScheme::new(name, &settings).map_err(|message| Error::new(ErrorKind::Setting, message))
    }

    pub(crate) fn theta_or_default(&self) -> f64 {
        self.theta.unwrap_or(DEFAULT_THETA)
    }

    /// A note for each given setting that none of these schemes takes.
    pub(crate) fn unused_by(&self, schemes: &[&str], has_step: bool) -> Vec<Diagnostic> {
        let settings = [
            ("step", has_step),
            ("tol", self.tol.is_some()),
            ("abs-tol", self.abs_tol.is_some()),
            ("order", self.order.is_some()),
            ("theta", self.theta.is_some()),
            ("weight", self.weight.is_some()),
            ("denominator", self.denominator.is_some()),
        ];
        let mut notes = Vec::new();
        for (setting, is_given) in settings {
            // A scheme that takes either a step or a tolerance uses the step.
            let yields_to_step = has_step && setting.ends_with("tol");
            let is_used_by =
                |scheme: &&str| takes(scheme, setting) && !(yields_to_step && takes_step(scheme));
            if is_given && !schemes.iter().any(is_used_by) {
                notes.push(Diagnostic::note(format!(
                    "`--{setting}` has no effect on {} here; it is for `--scheme` {}",
                    list(schemes),
                    list(Solver::schemes().filter(is_used_by))
                )));
            }
        }
        notes
    }
}
