//! What `analyze` says, with its names and formulas typeset.

use malaria_typeset::{Document, Jacobian, Math, Typesetter};

use super::draw;
use crate::findings::{Block, Findings};
use crate::plot::{Figure, Panel};

/// Each section of the findings with its panel of the figure, and the Jacobian before the last section.
pub(super) fn write(
    document: &mut Document,
    set: &mut Typesetter<'_>,
    findings: &Findings,
    jacobian: Option<Jacobian>,
    figure: Option<Figure>,
) {
    let mut sections = findings.sections();
    let steps = sections.pop();
    let panels = figure.into_iter().flat_map(|own| own.panels);
    let (mut indices, eigenvalues): (Vec<_>, Vec<_>) = panels.partition(|own| matches!(own, Panel::Bars(_)));
    for own in &sections {
        section(document, set, &own.title, &own.blocks);
        if own.title.starts_with("Sensitivity") {
            draw(document, std::mem::take(&mut indices));
        }
    }
    draw(document, eigenvalues);
    jacobian.iter().for_each(|own| set.jacobian(document, own));
    steps.iter().for_each(|own| section(document, set, &own.title, &own.blocks));
}

fn section(document: &mut Document, set: &mut Typesetter<'_>, title: &str, blocks: &[Block]) {
    document.section(title);
    let is_formula = |block: &Block| matches!(block, Block::Formula { .. });
    for run in blocks.chunk_by(|a, b| is_formula(a) && is_formula(b)) {
        let mut formulas = Vec::new();
        for block in run {
            match block {
                Block::Text(words) => document.prose("{}", [prose(set, words)]),
                Block::Table { headers, rows } => {
                    let rows = rows
                        .iter()
                        .map(|row| row.iter().enumerate().map(|(at, own)| cell(set, at, own)).collect());
                    let headers: Vec<String> = headers.iter().map(|own| capitalised(own)).collect();
                    document.table(&headers, rows.collect());
                }
                Block::Formula { name, node, value } => {
                    // A compartment may be called `R0` too, but its formula is not the one for R0.
                    let compartment = set.declared(name).filter(|_| !title.contains("reproduction"));
                    formulas.push((compartment.map_or(Math::r0(), Math::starred), *node, *value));
                }
            }
        }
        set.closed_forms(document, &formulas);
    }
}

fn cell(set: &Typesetter<'_>, column: usize, text: &str) -> Math {
    match text.parse::<f64>() {
        _ if column == 0 => set.declared(text).unwrap_or(Math::text(text)),
        Ok(number) => Math::Number(number),
        Err(_) => Math::text(text),
    }
}

/// Sentences in which names and commands stand in backticks.
pub(super) fn prose(set: &Typesetter<'_>, words: &str) -> Math {
    let part = |(at, own): (usize, &str)| match at % 2 {
        // A line may be broken after a hyphen, which would part a number from its sign.
        0 => Math::text(own.replace(" -", " −")),
        _ => set.declared(own).unwrap_or(Math::Code(own.to_owned())),
    };
    Math::Row(words.split('`').enumerate().map(part).collect())
}

pub(super) fn capitalised(words: &str) -> String {
    let mut letters = words.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}
