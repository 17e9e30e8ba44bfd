//! A model in the formats of other programs: [`LoadedModel::export`].

use std::path::Path;

use malaria_dsl::with_stack;
use malaria_typeset::{Document as Page, Typesetter};

use crate::document::Document;
use crate::failure::{Failure, Outcome};
use crate::loaded::LoadedModel;
use crate::report;

/// What a model can be written as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// SBML level 3, for other simulators.
    Sbml,
    /// The equations, R0, each scheme's update and the transform, as a LaTeX document.
    Latex,
    /// The flow diagram, for Graphviz.
    Dot,
    /// The equations, the values and any distributions, as one HTML element with MathML, for a notebook or a web page.
    MathMl,
}

impl Format {
    /// The format that the ending of a file's name asks for: `.xml`, `.sbml`, `.tex`, `.dot` or `.gv`.
    pub fn of_file(path: impl AsRef<Path>) -> Option<Self> {
        match path.as_ref().extension()?.to_ascii_lowercase().to_str()? {
            "xml" | "sbml" => Some(Self::Sbml),
            "tex" => Some(Self::Latex),
            "dot" | "gv" => Some(Self::Dot),
            _ => None,
        }
    }
}

/// What to write.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The format.
    pub format: Format,
}

impl Options {
    /// The whole model in this format.
    pub fn new(format: Format) -> Self {
        Self { format }
    }
}

impl LoadedModel {
    /// Writes the model, with the values that have been set.
    ///
    /// # Errors
    ///
    /// If an initial value is invalid, or the format cannot say what the model does.
    pub fn export(&self, options: &Options) -> Outcome<Document> {
        let text = match options.format {
            Format::Sbml => self.sbml()?,
            Format::Latex => with_stack(|| report::paper(self).map(|paper| paper.latex()))?,
            Format::Dot => with_stack(|| Typesetter::new(&self.checked).dot()),
            Format::MathMl => with_stack(|| self.mathml())?,
        };
        Ok(Document::plain(text))
    }

    fn mathml(&self) -> Outcome<String> {
        let mut typesetter = Typesetter::new(&self.checked);
        let mut page = Page::new(self.name(), &self.layout().doc);
        typesetter.equations(&mut page);
        typesetter.values(&mut page, &self.parameter_values(), &self.initial_values()?);
        typesetter.distributions(&mut page);
        Ok(page.html_element())
    }

    fn sbml(&self) -> Outcome<String> {
        malaria_sbml::export(&self.checked, &self.parameter_values(), &self.initial_values()?)
            .map_err(|refusal| Failure::new(refusal.kind, refusal.message).with_help(refusal.help))
    }
}
