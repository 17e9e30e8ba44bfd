//! Which model, and with which values.

use std::path::PathBuf;

use malaria_dsl::Source;

use super::{params_file, parse};
use crate::failure::Outcome;
use crate::load::{self, Loaded};

#[derive(clap::Args)]
pub(crate) struct SourceOptions {
    /// A .epi file, an SBML file, or the name of a bundled model
    pub(crate) model: PathBuf,
    /// The infected compartments, which SBML cannot name; replaces a model's own `infected`
    #[arg(long, value_name = "A,B,…")]
    infected: Vec<String>,
}

#[derive(clap::Args)]
pub(crate) struct ModelOptions {
    #[command(flatten)]
    pub(crate) source: SourceOptions,
    /// Set a parameter or an initial value; repeatable
    #[arg(long, value_name = "NAME=VALUE", value_parser = parse::assignment)]
    set: Vec<(String, f64)>,
    /// Take parameters and initial values from TOML or a table; --set wins over it
    #[arg(long, value_name = "FILE")]
    params: Vec<PathBuf>,
}

impl SourceOptions {
    /// The model's text in the language.
    pub(crate) fn read(&self) -> Outcome<Source> {
        self.translate(load::source(&self.model)?)
    }

    pub(crate) fn translate(&self, source: Source) -> Outcome<Source> {
        let infected = parse::names(&self.infected);
        if !source.is_xml() {
            return Ok(source.with_infected(&infected));
        }
        let import = malaria_sbml::import(&source, &infected)?;
        import.notes.iter().for_each(|note| crate::message::note(note));
        Ok(import.source)
    }
}

impl ModelOptions {
    /// The model with its values, after any warnings that bear on results.
    pub(crate) fn load(&self) -> Outcome<Loaded> {
        self.load_quietly().inspect(Loaded::warn)
    }

    /// The names that `--set` gives.
    pub(crate) fn names_set(&self) -> impl Iterator<Item = &str> {
        self.set.iter().map(|(name, _)| name.as_str())
    }

    pub(crate) fn load_quietly(&self) -> Outcome<Loaded> {
        let mut loaded = Loaded::new(self.source.read()?)?;
        self.params.iter().try_for_each(|path| params_file::apply(path, &mut loaded))?;
        self.set.iter().try_for_each(|(name, value)| loaded.model.set(name, *value))?;
        Ok(loaded)
    }
}
