//! What can be saved of a model with mistakes: its names.

use std::collections::BTreeSet;
use std::fmt::Write;

use super::ast::{Keyword, Members, StatementKind};
use super::tokens::tokens;
use crate::Source;

/// The text of a model with the same name, indices, parameters and states, and nothing else.
pub(crate) fn outline(source: &Source) -> String {
    let header = tokens(&source.text).take(2).take_while(|token| token.1 != "{");
    let name = header.last().map_or("", |(_, name)| name);
    let (mut body, mut seen) = (String::new(), BTreeSet::new());
    for statement in super::parse(source).0.map(|syntax| syntax.statements).unwrap_or_default() {
        let (keyword, items) = match statement.kind {
            StatementKind::Declare(Keyword::Param, items) => ("param", items),
            StatementKind::Declare(Keyword::Let | Keyword::Output, _) => continue,
            StatementKind::Declare(_, items) | StatementKind::Population(_, items) => ("state", items),
            StatementKind::Index(name, members) if seen.insert(name.text.clone()) => {
                let len = match members {
                    Members::Labels(labels) => labels.len() as f64,
                    Members::Numbers(numbers) => numbers.last - numbers.first + 1.0,
                };
                let _ = writeln!(body, "index {} = 1..={len}", name.text);
                continue;
            }
            _ => continue,
        };
        for item in items.iter().filter(|item| seen.insert(item.name.text.clone())) {
            let indices: Vec<&str> = item.dimensions.iter().map(|(_, index)| index.text.as_str()).collect();
            let indices =
                if indices.is_empty() { String::new() } else { format!("[{}]", indices.join(", ")) };
            let _ = writeln!(body, "{keyword} {}{indices} = 0", item.name.text);
        }
    }
    format!("model {name} {{ {body} }}")
}
