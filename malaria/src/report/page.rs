//! What goes into the report and into the LaTeX, and in which order.

use malaria_dsl::with_stack;
use malaria_engine::ErrorKind;
use malaria_typeset::{Block, Document as Page, Typesetter};

use super::prose::prose;
use super::{analysis, horizon, safety, trajectory};
use crate::analysis::Findings;
use crate::diagnostic::Diagnostic;
use crate::document::Document;
use crate::failure::{Failure, Outcome, with_diagnostics};
use crate::loaded::LoadedModel;
use crate::times;

/// A longer model's text would make the page slow to open.
const LONGEST_SOURCE: usize = 200_000;

/// How far the report's runs go.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// When the runs end. The default is once the infection has settled.
    pub to: Option<f64>,
}

impl LoadedModel {
    /// Writes an HTML page with the model's diagram, equations, values, trajectories and analysis, and which
    /// schemes are safe at which steps.
    ///
    /// # Errors
    ///
    /// If an option or a value is invalid. A part that cannot be had, or a run that stops early, is only noted.
    pub fn report(&self, options: &Options) -> Outcome<Document> {
        if let Some(end) = options.to {
            times::lasting_span(0.0, end)?;
        }
        with_stack(|| {
            with_diagnostics(|diagnostics| {
                let text = page(self, options.to, diagnostics)?.html();
                Ok(Document { text, diagnostics: std::mem::take(diagnostics) })
            })
        })
    }
}

/// The analysis, or why the model is too large for one.
enum Analysed {
    Found(Box<Findings>),
    TooLarge(Failure),
}

impl Analysed {
    fn of(model: &LoadedModel) -> Outcome<Self> {
        match model.analyze(&Default::default()) {
            Ok(findings) => Ok(Self::Found(Box::new(findings))),
            Err(failure) if failure.kind() == ErrorKind::Limit => Ok(Self::TooLarge(failure)),
            Err(failure) => Err(failure),
        }
    }

    /// The closed forms of the analysis are in a copy of the model's graph.
    fn typesetter<'a>(&'a self, model: &'a LoadedModel) -> Typesetter<'a> {
        match self {
            Self::Found(findings) => Typesetter::new(&findings.checked),
            Self::TooLarge(_) => Typesetter::new(&model.checked),
        }
    }

    fn write_derivations(&self, page: &mut Page, typesetter: &mut Typesetter<'_>) {
        typesetter.flows(page);
        typesetter.schemes(page);
        if let Self::Found(findings) = self {
            let forms = &findings.formulas.schemes;
            typesetter.step_maps(page, &forms.maps, forms.least_weights.as_deref());
        }
        typesetter.transform(page);
    }

    fn write(&self, page: &mut Page, typesetter: &mut Typesetter<'_>, model: &LoadedModel, draws: bool) {
        match self {
            Self::Found(findings) => analysis::write(page, typesetter, model, findings, draws),
            Self::TooLarge(failure) => {
                page.section("Analysis");
                for error in failure.errors() {
                    page.remark("It is left out: {}.", [prose(typesetter, &error.message)]);
                }
            }
        }
    }
}

/// The formulas that a paper about the model would print.
pub(crate) fn paper(model: &LoadedModel) -> Outcome<Page> {
    let initial = model.initial_values()?;
    let analysed = Analysed::of(model)?;
    let mut typesetter = analysed.typesetter(model);
    let mut paper = Page::new(model.name(), &model.layout().doc);
    typesetter.equations(&mut paper);
    typesetter.values(&mut paper, &model.parameter_values(), &initial);
    typesetter.distributions(&mut paper);
    analysed.write(&mut paper, &mut typesetter, model, false);
    analysed.write_derivations(&mut paper, &mut typesetter);
    Ok(paper)
}

fn page(model: &LoadedModel, end: Option<f64>, diagnostics: &mut Vec<Diagnostic>) -> Outcome<Page> {
    let initial = model.initial_values()?;
    let analysed = Analysed::of(model)?;
    let end = end.unwrap_or_else(|| horizon::choose(model));
    let mut typesetter = analysed.typesetter(model);
    let mut page = Page::new(model.name(), &model.layout().doc);
    typesetter.diagram(&mut page);
    typesetter.equations(&mut page);
    typesetter.values(&mut page, &model.parameter_values(), &initial);
    typesetter.distributions(&mut page);
    let reaches_end = trajectory::write(&mut page, &typesetter, model, end, diagnostics);
    analysed.write(&mut page, &mut typesetter, model, true);
    if reaches_end {
        safety::write(&mut page, &typesetter, model, end);
    }

    let mut derivations = Page::default();
    analysed.write_derivations(&mut derivations, &mut typesetter);
    page.section("Details");
    let summary = "Each flow, each scheme's update and Jacobian, and the transform".to_owned();
    page.blocks.push(Block::Folded(summary, derivations.blocks));
    if model.text().len() <= LONGEST_SOURCE {
        let source = Block::Code(model.text().to_owned());
        page.blocks.push(Block::Folded("The model's text".to_owned(), vec![source]));
    }
    Ok(page)
}
