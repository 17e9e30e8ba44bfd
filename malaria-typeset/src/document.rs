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
    /// A paragraph about this program or its use, which LaTeX leaves out.
    Remark(Math),
    /// A command or a model's text, which LaTeX leaves out.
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
        let paragraphs = doc.split("\n\n").filter(|paragraph| !paragraph.trim().is_empty());
        Self {
            // The id of an SBML model is often a whole sentence, with underscores for spaces.
            title: title.split('_').filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" "),
            blocks: paragraphs.map(|paragraph| Block::Paragraph(Math::text(paragraph))).collect(),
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

    /// The same for a paragraph about this program or its use.
    pub fn remark(&mut self, text: &str, formulas: impl IntoIterator<Item = Math>) {
        self.blocks.push(Block::Remark(Math::prose(text, formulas)));
    }

    pub fn code(&mut self, text: &str) {
        self.blocks.push(Block::Code(text.to_owned()));
    }

    pub(crate) fn equations(&mut self, equations: Vec<Equation>) {
        if !equations.is_empty() {
            self.blocks.push(Block::Equations(equations));
        }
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
        let has_content = |&column: &usize| rows.iter().any(|row| row[column] != Math::text(""));
        let columns: Vec<usize> = (0..head.len()).filter(has_content).collect();
        if columns.is_empty() {
            return;
        }
        let head = columns.iter().map(|&column| head[column].as_ref().to_owned()).collect();
        let rows =
            rows.iter().map(|row| columns.iter().map(|&column| row[column].clone()).collect()).collect();
        self.blocks.push(Block::Table(head, rows));
    }
}
