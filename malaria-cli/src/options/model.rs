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
    pub(crate) fn read(&self) -> Outcome<Source> {
        load::source(&self.model)
    }
}

impl ModelOptions {
    /// The model with its values, after any warnings that bear on results.
    pub(crate) fn load(&self) -> Outcome<Loaded> {
        self.load_quietly().inspect(Loaded::warn)
    }

    pub(crate) fn load_quietly(&self) -> Outcome<Loaded> {
        let mut loaded = Loaded::new(self.source.read()?)?;
        self.params.iter().try_for_each(|path| params_file::apply(path, &mut loaded))?;
        self.set.iter().try_for_each(|(name, value)| loaded.model.set(name, *value))?;
        Ok(loaded)
    }
}
