//! The keywords of one call, and the groups of them that jobs share.

use std::sync::Arc;

use malaria::calendar::Unit;
use malaria::data::{DataFile, Dated};
use malaria::design::{Design, Sample};
use malaria::{Denominator, LoadedModel, Monitor, Outcome, SchemeSettings, Solver, Start};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString};

use crate::argument::{self, Argument, Time};
use crate::error::bad_setting;

/// Each keyword is taken once, so that those which are left over can be refused. `None` counts as not given.
pub(crate) struct Keywords<'py> {
    given: Vec<(String, Bound<'py, PyAny>)>,
    monitor: Option<Arc<dyn Monitor>>,
}

/// The times of a table's rows, in the three ways that they can be given.
pub(crate) struct Rows {
    pub(crate) every: Option<f64>,
    pub(crate) calendar: Option<Unit>,
    pub(crate) times: Vec<f64>,
}

impl<'py> Keywords<'py> {
    /// Reads a call's keywords with `read`, and refuses any that it has not taken.
    pub(crate) fn read_all<T>(
        job: &str,
        keywords: &Bound<'py, PyDict>,
        monitor: Option<Arc<dyn Monitor>>,
        read: impl FnOnce(&mut Self) -> Outcome<T>,
    ) -> Outcome<T> {
        let given = keywords.iter().filter(|(_, value)| !value.is_none());
        let given = given.map(|(name, value)| (String::read(&name).unwrap_or_default(), value)).collect();
        let mut keywords = Self { given, monitor };
        let options = read(&mut keywords)?;
        match keywords.given.first() {
            None => Ok(options),
            Some((name, _)) => Err(bad_setting(format!("`{name}` is not an option of `{job}` here"))
                .with_help(format!("`help(model.{job})` lists its options, and says which go together"))),
        }
    }

    pub(crate) fn monitor(&self) -> Option<Arc<dyn Monitor>> {
        self.monitor.clone()
    }

    pub(crate) fn take(&mut self, name: &str) -> Option<Bound<'py, PyAny>> {
        let position = self.given.iter().position(|(given, _)| given == name)?;
        Some(self.given.remove(position).1)
    }

    pub(crate) fn optional<T: Argument>(&mut self, name: &str) -> Outcome<Option<T>> {
        self.take(name).map(|value| argument::read(name, &value)).transpose()
    }

    pub(crate) fn required<T: Argument>(&mut self, name: &str) -> Outcome<T> {
        self.optional(name)?
            .ok_or_else(|| bad_setting(format!("`{name}` must be given, as {}", T::expected())))
    }

    /// Replaces an option's default, if its keyword is given.
    pub(crate) fn fill<T: Argument>(&mut self, name: &str, option: &mut T) -> Outcome {
        if let Some(value) = self.optional(name)? {
            *option = value;
        }
        Ok(())
    }

    pub(crate) fn callback(&mut self, name: &str) -> Outcome<Option<Bound<'py, PyAny>>> {
        match self.take(name) {
            Some(value) if !value.is_callable() => Err(bad_setting(format!("`{name}` must be a function"))),
            callback => Ok(callback),
        }
    }

    /// A count, for an option that is a `u64`.
    pub(crate) fn count(&mut self, name: &str) -> Outcome<Option<u64>> {
        Ok(self.optional::<usize>(name)?.map(|count| count as u64))
    }

    /// One of some words, as the value that it stands for.
    pub(crate) fn choice<T: Copy>(&mut self, name: &str, choices: &[(&str, T)]) -> Outcome<Option<T>> {
        let Some(word) = self.optional::<String>(name)? else { return Ok(None) };
        if let Some(&(_, choice)) = choices.iter().find(|(listed, _)| listed.eq_ignore_ascii_case(&word)) {
            return Ok(Some(choice));
        }
        let words: Vec<String> = choices.iter().map(|(listed, _)| format!("{listed:?}")).collect();
        Err(bad_setting(format!("`{name}` cannot be {word:?}"))
            .with_help(format!("choose from {}", words.join(", "))))
    }

    /// A list of names. As on the command line, a string may hold several, with commas between.
    pub(crate) fn names(&mut self, name: &str) -> Outcome<Vec<String>> {
        let lists: Vec<String> = self.optional(name)?.unwrap_or_default();
        Ok(malaria_cli::names(&lists))
    }

    pub(crate) fn time(&mut self, name: &str, model: &LoadedModel) -> Outcome<Option<f64>> {
        self.optional::<Time>(name)?.map(|time| time.in_model(model)).transpose()
    }

    pub(crate) fn beginning(&mut self, model: &LoadedModel) -> Outcome<f64> {
        Ok(self.time("from_", model)?.unwrap_or(0.0))
    }

    pub(crate) fn required_end(&mut self, model: &LoadedModel) -> Outcome<f64> {
        self.required::<Time>("to")?.in_model(model)
    }

    pub(crate) fn times(&mut self, model: &LoadedModel) -> Outcome<Vec<f64>> {
        match self.optional::<Vec<Time>>("times")? {
            Some(times) if times.is_empty() => Err(bad_setting("`times` is empty")),
            times => times.into_iter().flatten().map(|time| time.in_model(model)).collect(),
        }
    }

    pub(crate) fn rows(&mut self, model: &LoadedModel) -> Outcome<Rows> {
        let is_word =
            self.given.iter().any(|(name, value)| name == "every" && value.is_instance_of::<PyString>());
        let units = [("week", Unit::Week), ("month", Unit::Month), ("year", Unit::Year)];
        let calendar = if is_word { self.choice("every", &units)? } else { None };
        Ok(Rows { calendar, every: self.optional("every")?, times: self.times(model)? })
    }

    pub(crate) fn scheme_settings(&mut self) -> Outcome<SchemeSettings> {
        let mut settings = SchemeSettings::default();
        settings.tol = self.optional("tol")?;
        settings.abs_tol = self.optional("abs_tol")?;
        settings.order = self.optional("order")?;
        settings.theta = self.optional("theta")?;
        settings.weight = self.optional("weight")?;
        let denominators =
            [("derived", Denominator::Derived), ("step", Denominator::Step), ("exp", Denominator::Exp)];
        settings.denominator = self.choice("denominator", &denominators)?;
        Ok(settings)
    }

    pub(crate) fn fill_solver(&mut self, solver: &mut Solver) -> Outcome {
        self.fill("scheme", &mut solver.scheme)?;
        solver.step = self.optional("step")?;
        solver.settings = self.scheme_settings()?;
        Ok(())
    }

    /// The model, with the state that its runs start in.
    pub(crate) fn started(&mut self, model: &LoadedModel) -> Outcome<LoadedModel> {
        let rest = match self.choice("start", &[("equilibrium", false), ("cycle", true)])? {
            Some(true) => Start::cycle(self.required("period")?),
            Some(false) => Start::equilibrium(),
            None => Start::default(),
        };
        Ok(model.starting(rest.then_burn_in(self.optional("burn_in")?.unwrap_or(0.0))))
    }

    pub(crate) fn observations(&mut self) -> Outcome<DataFile> {
        let mut file: DataFile = self.required("data")?;
        file.time = self.optional("time")?;
        file.dated = self.choice("dated", &[("start", Dated::Start), ("end", Dated::End)])?;
        self.fill("accumulate", &mut file.accumulate)?;
        Ok(file)
    }

    pub(crate) fn sample(&mut self, size: u64, seed: u64) -> Outcome<Sample> {
        let mut sample = Sample::new(size);
        sample.seed = seed;
        self.fill("vary", &mut sample.vary)?;
        self.fill("hold", &mut sample.hold)?;
        Ok(sample)
    }

    pub(crate) fn design(&mut self, seed: u64) -> Outcome<Design> {
        if let Some(columns) = self.take("values") {
            return argument::read_mapping(&columns).map(Design::Values);
        }
        if let Some(file) = self.optional("draws")? {
            return Ok(Design::Draws(file));
        }
        if let Some(axes) = self.optional("grid")? {
            return Ok(Design::Grid(axes));
        }
        let size = self.count("sample")?.ok_or_else(|| {
            bad_setting("a sweep needs the values of its runs").with_help("give `draws`, `grid` or `sample`")
        })?;
        let sample = self.sample(size, seed)?;
        Ok(match self.choice("sampler", &[("lhs", false), ("sobol", true)])? {
            Some(true) => Design::Sobol(sample),
            _ => Design::LatinHypercube(sample),
        })
    }
}
