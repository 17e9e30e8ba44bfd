//! The findings as plain text.

use std::fmt;

use malaria_core::names::{brief, list};
use malaria_dsl::closed::Symbol;
use malaria_dsl::graph::Id;
use unicode_width::UnicodeWidthStr;

use super::blocks::{Block, Display, Medium, Quantity};
use super::findings::Findings;
use super::formulas::Reduction;
use super::symbols;

const LINE_WIDTH: usize = 96;
/// A longer formula is for a program to read.
const LONGEST_FORMULA: usize = 1000;
/// So is a matrix with more rows.
const MOST_ROWS: usize = 6;

impl fmt::Display for Findings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut heading = self.model_name().to_owned();
        if let Some(time) = self.held_time {
            heading += &format!(" held at t = {}", brief(time));
        }
        if !self.infected.is_empty() {
            heading += &format!(", with infection in {}", list(self.infected_names()));
        }
        write_wrapped(f, &heading, "", "  ")?;
        for section in self.sections(Medium::Terminal) {
            writeln!(f, "\n{}", section.title)?;
            for block in section.blocks {
                match block {
                    Block::Text(words) | Block::Remark(words) => write_paragraph(f, &words)?,
                    Block::Table { headers, rows } => write_table(f, &[vec![headers], rows].concat())?,
                    Block::Formula { quantity, node, value } => {
                        self.write_formula(f, &self.name_of(quantity), Some(value), node)?;
                    }
                    Block::Display(Display::Matrices) => self.write_matrices(f)?,
                    Block::Display(Display::Reduction(position)) => {
                        self.write_reduction(f, &self.formulas.endemic.reductions[position])?;
                    }
                    Block::Display(Display::Lyapunov) => {
                        write_paragraph(
                            f,
                            "A Lyapunov function is the sum of the infected compartments, each times its weight:",
                        )?;
                    }
                }
            }
        }
        Ok(())
    }
}

impl Findings {
    fn name_of(&self, quantity: Quantity) -> String {
        match quantity {
            Quantity::R0 => "R0".to_owned(),
            Quantity::TypeNumber => "T".to_owned(),
            Quantity::DiseaseFree(state) | Quantity::Endemic(state) => self.states[state].clone(),
            Quantity::Bound(position) => match self.population_bound(position) {
                total if total.is_conserved => total.name.clone(),
                total => format!("bound of {}", total.name),
            },
            Quantity::Weight(state) => format!("weight of {}", self.states[state]),
            Quantity::EulerStep => symbols::name(&self.checked.layout, Symbol::Step),
        }
    }

    /// `name = value = formula`, with either of the last two left out if there is none.
    fn write_formula(
        &self,
        f: &mut fmt::Formatter<'_>,
        name: &str,
        value: Option<f64>,
        node: Option<Id>,
    ) -> fmt::Result {
        let mut line = name.to_owned();
        if let Some(value) = value {
            line += &format!(" = {}", brief(value));
        }
        if let Some(node) =
            node.filter(|&node| value.is_none() || self.checked.graph.as_number(node).is_none())
        {
            let formula = self.printer().text(node);
            if formula.len() <= LONGEST_FORMULA {
                line += &format!(" = {formula}");
            } else {
                line += " (`--json` has the formula, which is long)";
            }
        }
        write_wrapped(f, &line, "  ", &" ".repeat(name.width().min(LINE_WIDTH / 3) + 5))
    }

    /// Only where R0 has no formula of its own.
    fn write_matrices(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let forms = &self.formulas.matrices;
        if self.formulas.threshold.r0.is_some() {
            return Ok(());
        }
        if let Some(blocks) = &forms.blocks {
            write_paragraph(
                f,
                "R0 is the spectral radius of F V⁻¹. Subscripts count the strata from 1, and compartments are at the \
                 disease-free equilibrium:",
            )?;
            for block in blocks {
                self.write_formula(f, &self.block_name(block), None, Some(block.entry))?;
            }
        } else if let Some(generation) =
            forms.generation.as_ref().filter(|found| found.members.len() <= MOST_ROWS)
        {
            write_paragraph(
                f,
                "R0 is the spectral radius of the next-generation matrix, whose other entries are 0:",
            )?;
            let names = || generation.members.iter().map(|&member| &self.states[self.infected[member]]);
            for (row, entries) in names().zip(&generation.entries) {
                for (column, &entry) in
                    names().zip(entries).filter(|&(_, &entry)| !self.checked.graph.is(entry, 0.0))
                {
                    self.write_formula(f, &format!("K[{row}, {column}]"), None, Some(entry))?;
                }
            }
        } else if forms.written_out.is_some() {
            write_paragraph(f, "`--json` has it in matrix form.")?;
        }
        Ok(())
    }

    fn write_reduction(&self, f: &mut fmt::Formatter<'_>, reduction: &Reduction) -> fmt::Result {
        let polynomial = &reduction.polynomial;
        let force = symbols::name(&self.checked.layout, polynomial.unknown);
        let term = |power: usize| match power {
            0 => "a0".to_owned(),
            1 => format!("a1 * {force}"),
            _ => format!("a{power} * {force}^{power}"),
        };
        let terms: Vec<String> = (0..polynomial.coefficients.len()).rev().map(term).collect();
        write_paragraph(
            f,
            &format!("An endemic equilibrium needs a positive root of {}, where", terms.join(" + ")),
        )?;
        self.write_formula(f, &force, None, Some(polynomial.force))?;
        for (power, (&node, &value)) in
            polynomial.coefficients.iter().zip(&reduction.values).enumerate().rev()
        {
            self.write_formula(f, &format!("a{power}"), Some(value), Some(node))?;
        }
        write_paragraph(f, "`--json` has each compartment in terms of the root.")
    }
}

fn write_paragraph(f: &mut fmt::Formatter<'_>, words: &str) -> fmt::Result {
    write_wrapped(f, words, "  ", "  ")
}

fn write_wrapped(
    f: &mut fmt::Formatter<'_>,
    words: &str,
    first_indent: &str,
    later_indent: &str,
) -> fmt::Result {
    let mut line = first_indent.to_owned();
    for word in words.split(' ') {
        if !line.trim().is_empty() && line.width() + word.width() > LINE_WIDTH {
            writeln!(f, "{}", line.trim_end())?;
            line = later_indent.to_owned();
        }
        line += word;
        line.push(' ');
    }
    writeln!(f, "{}", line.trim_end())
}

fn write_table(f: &mut fmt::Formatter<'_>, rows: &[Vec<String>]) -> fmt::Result {
    let column_width = |column: usize| rows.iter().map(|row| row[column].width()).max().unwrap_or(0);
    for row in rows {
        let padded = |(column, cell): (usize, &String)| {
            cell.clone() + &" ".repeat(column_width(column) - cell.width())
        };
        let cells: Vec<String> = row.iter().enumerate().map(padded).collect();
        writeln!(f, "    {}", cells.join("  ").trim_end())?;
    }
    Ok(())
}
