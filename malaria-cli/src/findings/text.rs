//! The findings as plain text.

use malaria_core::names::{brief, list};
use malaria_dsl::{Model, Printer};
use unicode_width::UnicodeWidthStr;

use super::{Block, Findings};

const WIDTH: usize = 96;
/// A longer formula is for a program to read.
const LONGEST_FORMULA: usize = 1000;

impl Findings {
    pub(crate) fn text(&self, model: &Model) -> String {
        let infected = list(self.infected.iter().map(|&at| &self.states[at]));
        let heading = if infected.is_empty() {
            self.name.clone()
        } else {
            format!("{}, with infection in {infected}", self.name)
        };
        let (mut text, printer) = (wrap(&heading, "", "  "), Printer::without_lets(model));
        for section in self.sections() {
            text += &format!("\n{}\n", section.title);
            for block in section.blocks {
                text += &match block {
                    Block::Text(words) => wrap(&words, "  ", "  "),
                    Block::Table { headers, rows } => table(&[vec![headers], rows].concat()),
                    Block::Formula { name, node, value } => {
                        let (formula, value) = (printer.text(node), brief(value));
                        let line = match formula.len() {
                            _ if model.graph.as_number(node).is_some() => format!("{name} = {value}"),
                            ..=LONGEST_FORMULA => format!("{name} = {value} = {formula}"),
                            _ => format!("{name} = {value} (`--json` has the formula, which is long)"),
                        };
                        wrap(&line, "  ", &" ".repeat(name.width() + 5))
                    }
                };
            }
        }
        text
    }
}

fn wrap(words: &str, first: &str, rest: &str) -> String {
    let (mut text, mut line) = (String::new(), first.to_owned());
    for word in words.split(' ') {
        if !line.trim().is_empty() && line.width() + word.width() > WIDTH {
            text += std::mem::replace(&mut line, rest.to_owned()).trim_end();
            text.push('\n');
        }
        line += word;
        line.push(' ');
    }
    text + line.trim_end() + "\n"
}

fn table(rows: &[Vec<String>]) -> String {
    let width = |column: usize| rows.iter().map(|row| row[column].width()).max().unwrap_or(0);
    let line = |row: &Vec<String>| {
        let cells = row
            .iter()
            .enumerate()
            .map(|(at, cell)| format!("{cell}{}", " ".repeat(width(at) - cell.width())));
        format!("    {}\n", cells.collect::<Vec<_>>().join("  ").trim_end())
    };
    rows.iter().map(line).collect()
}
