//! Prose with formulas in it.

use super::shape::Shape;
use crate::math::Math;

#[derive(Clone, Copy)]
pub(super) enum Face {
    Plain,
    Code,
    Alert,
}

/// Prints prose, given a format's way to print text and its way to print a formula.
pub(super) fn inline(
    prose: &Math,
    print_text: &impl Fn(&str, Face) -> String,
    print_formula: &impl Fn(&Shape) -> String,
) -> String {
    match prose {
        Math::Text(text) => print_text(text, Face::Plain),
        Math::Code(text) => print_text(text, Face::Code),
        Math::Alert(text) => print_text(text, Face::Alert),
        Math::Row(items) => items.iter().map(|item| inline(item, print_text, print_formula)).collect(),
        formula => print_formula(&Shape::of(formula)),
    }
}

/// A heading as a part of a link or a label.
pub(super) fn anchor(title: &str) -> String {
    title.to_ascii_lowercase().replace(|character: char| !character.is_ascii_alphanumeric(), "-")
}
