//! Messages and figures as parts of a page.

use malaria_plot::{Figure, Panel};
use malaria_typeset::{Block, Document, Math, Typesetter};

/// Typesets sentences in which names and commands stand in backticks.
pub(super) fn prose(typesetter: &Typesetter<'_>, words: &str) -> Math {
    let typeset = |(index, part): (usize, &str)| {
        let is_quoted = index % 2 == 1;
        if is_quoted {
            typesetter.declared(part).unwrap_or_else(|| Math::Code(part.to_owned()))
        } else {
            // A line may be broken after a hyphen, which would part a number from its sign.
            let part = part.replace(" -", " −");
            Math::Row(part.split("R0").flat_map(|words| [Math::r0(), Math::text(words)]).skip(1).collect())
        }
    };
    Math::Row(words.split('`').enumerate().map(typeset).collect())
}

/// Adds a figure of these panels, if there are any.
pub(super) fn draw(page: &mut Document, panels: Vec<Panel>) {
    if panels.is_empty() {
        return;
    }
    match (Figure { title: String::new(), panels }).svg() {
        Ok(svg) => page.blocks.push(Block::Figure(svg)),
        Err(reason) => page.prose("There is no figure: {}.", [Math::text(reason)]),
    }
}
