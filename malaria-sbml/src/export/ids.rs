//! Ids, which are ASCII, and text as XML.

const GREEK: &str = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho \
    sigma sigma tau upsilon phi chi psi omega";

/// `beta_child` for `β[child]`.
pub(super) fn spell(name: &str) -> String {
    let letter = |c: char, first: char| GREEK.split(' ').nth((c as usize).checked_sub(first as usize)?);
    let mut id = String::new();
    for c in name.trim_end_matches(']').chars() {
        match (letter(c, 'α'), letter(c, 'Α')) {
            _ if c.is_ascii_alphanumeric() => id.push(c),
            _ if c.is_ascii() => id.push('_'),
            (Some(small), _) => id += small,
            (_, Some(capital)) => id += &(capital[..1].to_uppercase() + &capital[1..]),
            _ => id += &format!("u{:x}", c as u32),
        }
    }
    id
}

pub(super) fn escape(text: &str) -> String {
    let allowed = text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ");
    allowed.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// The notes for a doc comment, if there is one.
pub(super) fn notes(doc: &str) -> String {
    let paragraphs = doc.split("\n\n").filter(|own| !own.trim().is_empty());
    match paragraphs.map(|own| format!("<p>{}</p>", escape(own))).collect::<String>() {
        none if none.is_empty() => none,
        some => format!("<notes><body xmlns=\"http://www.w3.org/1999/xhtml\">{some}</body></notes>"),
    }
}
