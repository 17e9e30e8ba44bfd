//! A document as one web page with MathML. It has no scripts and loads nothing.

use super::{Face, Shape, inline};
use crate::document::{Block, Document};
use crate::math::{Equation, Math};

/// The room for a formula, in ems.
const LINE: f64 = 42.0;

impl Document {
    pub fn html(&self) -> String {
        let title = escape(&self.title);
        let links = self.blocks.iter().filter_map(|block| match block {
            Block::Section(title) => Some(format!("<a href=\"#{}\">{}</a>", anchor(title), escape(title))),
            _ => None,
        });
        format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'; img-src data:\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <link rel=\"icon\" href=\"data:,\">\n<title>{title}</title>\n<style>\n{}</style>\n</head>\n\
             <body>\n<h1>{title}</h1>\n<nav>{}</nav>\n{}</body>\n</html>\n",
            include_str!("page.css"),
            links.collect::<Vec<_>>().join(" "),
            blocks(&self.blocks)
        )
    }
}

fn anchor(title: &str) -> String {
    title.chars().map(|c| if c.is_ascii_alphanumeric() { c.to_ascii_lowercase() } else { '-' }).collect()
}

fn blocks(all: &[Block]) -> String {
    let prose = |own: &Math| inline(own, &styled, &|shape| format!("<math>{}</math>", mathml(shape)));
    let cell = |own: &Math| {
        inline(own, &styled, &|shape| {
            shape.clone().lines(LINE * 0.8).iter().map(display).collect::<Vec<_>>().join("<br>")
        })
    };
    let each = all.iter().map(|block| match block {
        Block::Section(title) => format!("<h2 id=\"{}\">{}</h2>\n", anchor(title), escape(title)),
        Block::Subsection(title) => format!("<h3>{}</h3>\n", escape(title)),
        Block::Paragraph(own) => format!("<p>{}</p>\n", prose(own)),
        Block::Code(code) => format!("<pre>{}</pre>\n", escape(code)),
        Block::Equations(all) => format!(
            "<div class=\"wide\"><table class=\"equations\">\n{}</table></div>\n",
            all.iter().map(equation).collect::<String>()
        ),
        Block::Table(head, rows) => {
            let head: String = head.iter().map(|own| format!("<th>{}</th>", escape(own))).collect();
            let row = |row: &Vec<Math>| {
                format!(
                    "<tr>{}</tr>\n",
                    row.iter().map(|own| format!("<td>{}</td>", cell(own))).collect::<String>()
                )
            };
            format!(
                "<div class=\"wide\"><table class=\"data\">\n<tr>{head}</tr>\n{}</table></div>\n",
                rows.iter().map(row).collect::<String>()
            )
        }
        Block::Figure(svg) => format!("<figure>{svg}</figure>\n"),
        Block::Folded(summary, inner) => {
            format!("<details><summary>{}</summary>\n{}</details>\n", escape(summary), blocks(inner))
        }
    });
    each.collect()
}

fn styled(text: &str, face: Face) -> String {
    match face {
        Face::Plain => escape(text),
        Face::Code => format!("<code>{}</code>", escape(text)),
        Face::Alert => format!("<strong>{}</strong>", escape(text)),
    }
}

fn equation(Equation(name, value): &Equation) -> String {
    let each = Shape::of(value).lines(LINE).into_iter().enumerate().map(|(at, line)| {
        // The empty word keeps a sign at the start of a line spaced as one between two terms.
        let start = Shape::Word(if at == 0 { "" } else { "\u{2003}\u{2003}" }.to_owned());
        let (left, row) = match at {
            0 => (display(&Shape::of(name)), vec![start, Shape::Sign('='), line]),
            _ => (String::new(), [vec![start], line.into_items()].concat()),
        };
        format!("<tr><td>{left}</td><td>{}</td></tr>\n", display(&Shape::Row(row)))
    });
    each.collect()
}

pub(crate) fn display(shape: &Shape) -> String {
    format!("<math displaystyle=\"true\">{}</math>", mathml(shape))
}

/// Always one element.
fn mathml(shape: &Shape) -> String {
    match shape {
        Shape::Letter(letter @ ('Α'..='Ω' | 'ℛ' | '∗')) => {
            format!("<mi mathvariant=\"normal\">{letter}</mi>")
        }
        Shape::Letter(letter) => format!("<mi>{}</mi>", escape(&letter.to_string())),
        // Browsers take `<mtext>` for blank space, and would set a sign beside it as one with no operand.
        Shape::Word(word) => {
            format!("<mi mathvariant=\"normal\">{}</mi>", escape(word).replace(' ', "\u{a0}"))
        }
        Shape::Digits(digits) => format!("<mn>{digits}</mn>"),
        Shape::Sign(sign) => format!("<mo>{}</mo>", escape(&sign.to_string())),
        Shape::ThinSpace => "<mspace width=\"0.15em\"></mspace>".to_owned(),
        Shape::Row(items) => format!("<mrow>{}</mrow>", items.iter().map(mathml).collect::<String>()),
        Shape::Scripts(base, below, above) => {
            let tag = match (below, above) {
                (Some(_), Some(_)) => "msubsup",
                (Some(_), None) => "msub",
                _ => "msup",
            };
            let scripts: String = [below, above].into_iter().flatten().map(|own| mathml(own)).collect();
            format!("<{tag}>{}{scripts}</{tag}>", mathml(base))
        }
        Shape::Fraction(parts) => format!("<mfrac>{}{}</mfrac>", mathml(&parts[0]), mathml(&parts[1])),
        Shape::Root(inner) => format!("<msqrt>{}</msqrt>", mathml(inner)),
        Shape::Fenced(open, inner, close) => {
            let fence = |own: char| {
                format!("<mo stretchy=\"{}\" lspace=\"0\" rspace=\"0\">{own}</mo>", inner.is_tall())
            };
            format!("<mrow>{}{}{}</mrow>", fence(*open), mathml(inner), close.map(fence).unwrap_or_default())
        }
        Shape::Bracket(own) => format!("<mo minsize=\"1.8em\" maxsize=\"1.8em\">{own}</mo>"),
        Shape::Sigma(limits) => {
            format!("<munderover><mo>∑</mo>{}{}</munderover>", mathml(&limits[0]), mathml(&limits[1]))
        }
        Shape::Grid(rows, centred) => {
            let row = |row: &Vec<Shape>| {
                format!(
                    "<mtr>{}</mtr>",
                    row.iter().map(|own| format!("<mtd>{}</mtd>", mathml(own))).collect::<String>()
                )
            };
            format!(
                "<mtable{}>{}</mtable>",
                if *centred { "" } else { " class=\"cases\"" },
                rows.iter().map(row).collect::<String>()
            )
        }
    }
}

/// Text that stays text in HTML and XML, inside an attribute too.
pub(crate) fn escape(text: &str) -> String {
    let mut out = String::new();
    for c in text.chars() {
        match c {
            '&' => out += "&amp;",
            '<' => out += "&lt;",
            '>' => out += "&gt;",
            '"' => out += "&quot;",
            _ if c != '\n' && c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') => out.push(' '),
            _ => out.push(c),
        }
    }
    out
}
