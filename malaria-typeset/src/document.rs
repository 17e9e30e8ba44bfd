//! Headings, prose, formulas and tables, in no particular format.

use crate::math::{Equation, Math};

#[derive(Clone, Debug, Default)]
pub struct Document {
    pub title: String,
    pub blocks: Vec<Block>,
}

#[derive(Clone, Debug)]
pub enum Block {
    Section(String),
    Subsection(String),
    Paragraph(Math),
    Code(String),
    Equations(Vec<Equation>),
    /// The head, then the rows.
    Table(Vec<String>, Vec<Vec<Math>>),
    /// An `<svg>` element, which LaTeX leaves out.
    Figure(String),
    /// Sections that a web page keeps closed at first, under a summary.
    Folded(String, Vec<Block>),
}

impl Document {
    /// With a title and the paragraphs of a doc comment.
    pub fn new(title: &str, doc: &str) -> Self {
        let paragraphs = doc.split("\n\n").filter(|own| !own.trim().is_empty());
        Self {
            // The id of an SBML model is often a whole sentence, with underscores for spaces.
            title: title.split('_').filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" "),
            blocks: paragraphs.map(|own| Block::Paragraph(Math::text(own))).collect(),
        }
    }

    pub fn section(&mut self, title: &str) {
        self.blocks.push(Block::Section(title.to_owned()));
    }

    pub fn subsection(&mut self, title: &str) {
        self.blocks.push(Block::Subsection(title.to_owned()));
    }

    /// A paragraph with a formula, or a user's text, in the place of each `{}`.
    pub fn prose(&mut self, text: &str, formulas: impl IntoIterator<Item = Math>) {
        self.blocks.push(Block::Paragraph(Math::prose(text, formulas)));
    }

    pub fn code(&mut self, text: &str) {
        self.blocks.push(Block::Code(text.to_owned()));
    }

    pub(crate) fn equations(&mut self, equations: Vec<Equation>) {
        self.blocks.extend((!equations.is_empty()).then_some(Block::Equations(equations)));
    }

    /// What the names in the equations before stand for.
    pub(crate) fn defined(&mut self, definitions: Vec<Equation>) {
        if !definitions.is_empty() {
            self.prose("where", []);
            self.equations(definitions);
        }
    }

    /// A table, without its empty columns, unless it has no rows.
    pub fn table(&mut self, head: &[impl AsRef<str>], rows: Vec<Vec<Math>>) {
        let used: Vec<usize> =
            (0..head.len()).filter(|&at| rows.iter().any(|row| row[at] != Math::text(""))).collect();
        if !used.is_empty() {
            let rows = rows.iter().map(|row| used.iter().map(|&at| row[at].clone()).collect()).collect();
            self.blocks
                .push(Block::Table(used.iter().map(|&at| head[at].as_ref().to_owned()).collect(), rows));
        }
    }
}
