//! Elements, attributes and text, with the place of each fault.

use roxmltree::{Document, Node, ParsingOptions};

use crate::error::{Error, Result};

/// Elements, comments and runs of text in one document.
const MOST_NODES: u32 = 10_000_000;

pub(super) fn parse(text: &str) -> Result<Document<'_>> {
    // SBML has no use for a DTD. Without one, no entity can be loaded or multiplied.
    let options = ParsingOptions { allow_dtd: false, nodes_limit: MOST_NODES, ..ParsingOptions::default() };
    Document::parse_with_options(text, options).map_err(|error| {
        use roxmltree::Error::*;
        let place = error.pos();
        let line: usize = text.split_inclusive('\n').take(place.row as usize - 1).map(str::len).sum();
        let column: usize = text[line..].chars().take(place.col as usize - 1).map(char::len_utf8).sum();
        match error {
            NodesLimitReached => Error::limit(None, "the document passes the limit of 10 million XML nodes"),
            DtdDetected => {
                Error::new(text.find("<!DOCTYPE").unwrap_or(0), "a DTD and its entities are never loaded")
                    .help("remove the `<!DOCTYPE …>`, and write out any entity that it declares")
            }
            UnclosedRootNode | UnexpectedEndOfStream => {
                Error::new(text.trim_end().len(), "malformed XML: the file ends before its elements do")
            }
            _ => {
                let cause = error.to_string().replace(&format!(" at {place}"), "");
                Error::new(line + column, format!("malformed XML: {cause}"))
            }
        }
    })
}

pub(super) fn fault(node: Node<'_, '_>, message: impl Into<String>) -> Error {
    Error::new(node.range().start, message)
}

pub(super) fn elements<'a, 'x>(node: Node<'a, 'x>) -> impl Iterator<Item = Node<'a, 'x>> {
    node.children().filter(Node::is_element)
}

/// Whether an element is SBML's own or MathML, and not of a package.
fn is_core(node: Node<'_, '_>) -> bool {
    let core = node.document().root_element().tag_name().namespace();
    node.tag_name().namespace() == core || node.has_tag_name("math")
}

pub(super) fn child<'a, 'x>(node: Node<'a, 'x>, name: &str) -> Option<Node<'a, 'x>> {
    elements(node).find(|own| own.has_tag_name(name) && is_core(*own))
}

/// The members of a `listOf…`, which must have one of these names.
pub(super) fn list<'a, 'x>(node: Node<'a, 'x>, name: &str, members: &[&str]) -> Result<Vec<Node<'a, 'x>>> {
    let lists = elements(node).filter(|own| own.has_tag_name(name) && is_core(*own));
    let all = lists.flat_map(elements).filter(|own| is_core(*own));
    all.filter(|own| !matches!(own.tag_name().name(), "notes" | "annotation"))
        .map(|own| match own.tag_name().name() {
            found if members.contains(&found) => Ok(own),
            found => Err(fault(own, format!("`<{found}>` does not belong in a `<{name}>`"))),
        })
        .collect()
}

/// An error for the first child that SBML does not define, since a misspelt list would be lost unseen.
pub(super) fn only(node: Node<'_, '_>, children: &[&str]) -> Result<()> {
    let known = |name: &str| matches!(name, "notes" | "annotation") || children.contains(&name);
    let Some(stray) = elements(node).find(|own| is_core(*own) && !known(own.tag_name().name())) else {
        return Ok(());
    };
    let (name, parent) = (stray.tag_name().name(), node.tag_name().name());
    Err(fault(stray, format!("`<{name}>` does not belong in a `<{parent}>`"))
        .help(malaria_core::names::suggest(name, children.iter().copied())))
}

pub(super) fn text(node: Node<'_, '_>) -> String {
    let whole: String = node.children().filter(Node::is_text).filter_map(|own| own.text()).collect();
    whole.trim().to_owned()
}

/// An attribute of SBML's own. A package may put one of the same name beside it.
pub(super) fn attribute<'a>(node: Node<'a, '_>, name: &str) -> Option<&'a str> {
    let core = |space: &str| Some(space) == node.tag_name().namespace();
    let own = node.attributes().find(|own| own.name() == name && own.namespace().is_none_or(core));
    own.map(|own| own.value().trim())
}

pub(super) fn is_id(text: &str) -> bool {
    text.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
        && text.starts_with(|c: char| !c.is_ascii_digit())
}

/// An attribute that must be there, and must be an id.
pub(super) fn id(node: Node<'_, '_>, name: &str) -> Result<String> {
    match attribute(node, name) {
        Some(id) if is_id(id) => Ok(id.to_owned()),
        Some(id) => Err(fault(node, format!("`{id}` is not a valid id")).help("use letters, digits and `_`")),
        None => Err(fault(node, format!("this `<{}>` has no `{name}`", node.tag_name().name()))),
    }
}

pub(super) fn number(node: Node<'_, '_>, name: &str) -> Result<Option<f64>> {
    let wrong = |text: &str| fault(node, format!("`{name}` must be a number, not `{text}`"));
    attribute(node, name).map(|text| text.parse().map_err(|_| wrong(text))).transpose()
}

pub(super) fn flag(node: Node<'_, '_>, name: &str, default: bool) -> Result<bool> {
    match attribute(node, name) {
        None => Ok(default),
        Some("true" | "1") => Ok(true),
        Some("false" | "0") => Ok(false),
        Some(text) => Err(fault(node, format!("`{name}` must be `true` or `false`, not `{text}`"))),
    }
}

/// An element's name, where that says more than its id, and the paragraphs of its notes.
pub(super) fn doc(node: Node<'_, '_>) -> Vec<String> {
    let letters = |text: &str| text.chars().filter(|c| c.is_alphanumeric()).collect::<String>();
    let says_more = |name: &&str| letters(name) != letters(attribute(node, "id").unwrap_or_default());
    let name = attribute(node, "name").filter(|name| node.has_tag_name("model") || says_more(name));
    let mut paragraphs = vec![name.unwrap_or_default().to_owned(), String::new()];
    for part in child(node, "notes").iter().flat_map(Node::descendants) {
        let hidden =
            part.parent().is_some_and(|own| matches!(own.tag_name().name(), "style" | "script" | "title"));
        match part.tag_name().name() {
            "p" | "div" | "br" | "li" | "tr" | "pre" | "h1" | "h2" | "h3" | "h4" => {
                paragraphs.push(String::new())
            }
            _ if part.is_text() && !hidden => {
                paragraphs.last_mut().into_iter().for_each(|last| *last += part.text().unwrap_or_default());
            }
            _ => {}
        }
    }
    let words = |text: &String| {
        let each = text.split(|c: char| c.is_whitespace() || c.is_control()).filter(|word| !word.is_empty());
        each.collect::<Vec<_>>().join(" ")
    };
    paragraphs.iter().map(words).filter(|text| !text.is_empty()).collect()
}
