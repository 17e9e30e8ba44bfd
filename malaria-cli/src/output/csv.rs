//! A row as CSV.

use super::Cell;

pub(crate) fn row<'a>(out: &mut Vec<u8>, cells: impl IntoIterator<Item = Cell<'a>>) {
    let start = out.len();
    let mut digits = ryu::Buffer::new();
    for (index, cell) in cells.into_iter().enumerate() {
        if index > 0 {
            out.push(b',');
        }
        match cell {
            Cell::Number(number) => {
                // Adding zero turns -0 into 0.
                let shortest = digits.format(number + 0.0);
                out.extend_from_slice(shortest.strip_suffix(".0").unwrap_or(shortest).as_bytes());
            }
            Cell::Text(cell) => text(out, cell),
            Cell::Empty => {}
        }
    }
    // Readers skip an empty line, and with it the row.
    if out.len() == start {
        out.extend_from_slice(b"\"\"");
    }
    out.push(b'\n');
}

fn text(out: &mut Vec<u8>, text: &str) {
    // Spreadsheets evaluate such a cell even in quotes; after an apostrophe it is text.
    let is_formula =
        text.trim_start().starts_with(['=', '+', '-', '@']) && !text.parse().is_ok_and(f64::is_finite);
    let guard = if is_formula { "'" } else { "" };
    let needs_quotes =
        text.contains([',', ';', '"', '\t', '\n', '\r']) || text.starts_with('#') || text.trim() != text;
    if needs_quotes {
        out.extend_from_slice(format!("\"{guard}{}\"", text.replace('"', "\"\"")).as_bytes());
    } else {
        out.extend_from_slice(guard.as_bytes());
        out.extend_from_slice(text.as_bytes());
    }
}
