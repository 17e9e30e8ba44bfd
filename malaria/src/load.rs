//! From a name, a file or a text to a model.

use std::io;
use std::path::Path;
use std::sync::Arc;

use malaria_core::{Filter, names};
use malaria_dsl::{Disk, Resolver, Source};
use malaria_engine::ErrorKind;
use malaria_sbml::Import;

use crate::bundled;
use crate::diagnostic::Diagnostic;
use crate::document::Document;
use crate::failure::{Failure, Outcome, with_diagnostics};
use crate::loaded::LoadedModel;

/// Loads a `.epi` file, an SBML file or a [bundled](crate::bundled) model. A file wins over a bundled model of
/// the same name.
///
/// # Errors
///
/// If a file cannot be read, or the model has mistakes, each of which the failure places.
pub fn load(model: impl AsRef<Path>) -> Outcome<LoadedModel> {
    Loader::default().load(model)
}

/// Loads a model from its text, in the language or as SBML. Its paths are relative to the current directory.
///
/// # Errors
///
/// As [`load`].
pub fn parse(text: &str) -> Outcome<LoadedModel> {
    Loader::default().parse("model", text)
}

/// Loads models with files from elsewhere than the disk, or with other infected compartments.
///
/// ```
/// use std::{io, path::Path, sync::Arc};
///
/// struct Rain;
///
/// impl malaria::Resolver for Rain {
///     fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
///         if path == "rain.csv" { Ok(b"t,rain\n0,10\n10,30".into()) } else { Err(io::ErrorKind::NotFound.into()) }
///     }
/// }
///
/// let mut loader = malaria::Loader::default();
/// loader.resolver = Arc::new(Rain);
/// let pond = loader.parse("pond", r#"model Pond { series rain = linear("rain.csv"); state W = 0; _ -> W flux rain }"#)?;
/// let run = pond.run(&malaria::run::Options::at([10.0]))?;
/// assert!((run.columns["W"][0] - 200.0).abs() < 1e-9);
/// # Ok::<(), malaria::Failure>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Loader {
    /// Supplies the model, its data, and each [`DataFile`](crate::data::DataFile) that its jobs name by a path.
    /// The default is [`Disk`].
    pub resolver: Arc<dyn Resolver>,
    /// The infected compartments, which SBML cannot name. Any given here replace a model's `infected` line.
    pub infected: Vec<String>,
    /// Picks rows in every table that has the column: the model's, and those that its jobs read. Several
    /// values for one column are alternatives.
    pub filters: Vec<Filter>,
}

impl Default for Loader {
    fn default() -> Self {
        Self { resolver: Arc::new(Disk), infected: Vec::new(), filters: Vec::new() }
    }
}

impl Loader {
    /// Loads a file or a bundled model, as [`load`] does.
    ///
    /// # Errors
    ///
    /// As [`load`].
    pub fn load(&self, model: impl AsRef<Path>) -> Outcome<LoadedModel> {
        self.compile(self.read(model.as_ref())?)
    }

    /// Loads a text as if it were the file `name`: messages call it so, and its paths start from that folder.
    ///
    /// # Errors
    ///
    /// As [`load`].
    pub fn parse(&self, name: &str, text: &str) -> Outcome<LoadedModel> {
        self.compile(self.source(name, text))
    }

    /// Translates an SBML file of level 2 or 3 into the language.
    ///
    /// # Errors
    ///
    /// If the file cannot be read, is not SBML, or uses what the language cannot say.
    pub fn import(&self, file: impl AsRef<Path>) -> Outcome<Document> {
        let sbml = self.read(file.as_ref())?;
        if !sbml.is_xml() {
            let message = format!("{} is not SBML: it does not start with `<`", sbml.name);
            return Err(Failure::new(ErrorKind::Sbml, message)
                .with_help("a model in the language needs no import; every command takes it"));
        }
        let mut diagnostics = Vec::new();
        let Import { source, split_reactions, .. } = self.translate(sbml, &mut diagnostics)?;
        if !split_reactions.is_empty() {
            diagnostics.push(Diagnostic::note(format!(
                "the stoichiometry of {} is not a plain number, so the translation has the file's equations but not its \
                 stochastic process",
                names::list(split_reactions)
            )));
        }
        Ok(Document { text: source.text, diagnostics })
    }

    fn compile(&self, source: Source) -> Outcome<LoadedModel> {
        with_diagnostics(|notes| {
            let Import { mut source, split_reactions, .. } = self.translate(source, notes)?;
            source.filters = self.filters.clone();
            LoadedModel::compile(source, split_reactions, notes)
        })
    }

    /// The same model in the language, with the infected compartments that were asked for.
    fn translate(&self, source: Source, notes: &mut Vec<Diagnostic>) -> Outcome<Import> {
        let infected: Vec<&str> = self.infected.iter().map(String::as_str).collect();
        if !source.is_xml() {
            let source = source.with_infected(&infected);
            return Ok(Import { source, notes: Vec::new(), split_reactions: Vec::new() });
        }
        let import = malaria_sbml::import(&source, &infected).map_err(Failure::in_source)?;
        notes.extend(import.notes.iter().map(Diagnostic::note));
        Ok(import)
    }

    fn source(&self, name: &str, text: &str) -> Source {
        let folder = Path::new(name).parent().unwrap_or(Path::new(""));
        Source::new(name, text, folder).with_resolver(self.resolver.clone())
    }

    /// A file's text, or else that of the bundled model of this name.
    fn read(&self, path: &Path) -> Outcome<Source> {
        let name = path.to_string_lossy();
        if let Some(text) = malaria_models::text(&name)
            && self.resolver.read(path).is_err_and(|error| is_absent(&error) || is_folder(&error))
        {
            return Ok(self.source(&format!("{name}.epi"), text));
        }
        Source::read_with(path, self.resolver.clone()).map_err(|fault| {
            let is_missing = fault.kind == ErrorKind::File
                && self.resolver.read(path).is_err_and(|error| is_absent(&error));
            let failure = Failure::unreadable(fault);
            if is_missing { failure.with_help(self.suggestion(path)) } else { failure }
        })
    }

    /// What may have been meant by a path that names no file.
    fn suggestion(&self, path: &Path) -> String {
        let with_ending = path.with_extension("epi");
        if self.resolver.read(&with_ending).is_ok() {
            return format!("did you mean `{}`?", with_ending.display());
        }
        let name = path.to_string_lossy();
        match names::closest(name.trim_end_matches(".epi"), bundled::all().map(|model| model.name)) {
            Some(bundled) => format!("did you mean the bundled model `{bundled}`?"),
            None => "give a `.epi` or SBML file, or a name that `malaria models` lists".to_owned(),
        }
    }
}

/// A system without files, such as wasm32, answers `Unsupported`.
fn is_absent(error: &io::Error) -> bool {
    use io::ErrorKind::{InvalidFilename, NotADirectory, NotFound, Unsupported};
    matches!(error.kind(), NotFound | NotADirectory | InvalidFilename | Unsupported)
}

/// Windows denies permission to open a folder as a file.
fn is_folder(error: &io::Error) -> bool {
    error.kind() == if cfg!(windows) { io::ErrorKind::PermissionDenied } else { io::ErrorKind::IsADirectory }
}
