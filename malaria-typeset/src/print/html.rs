//! A document as one web page with MathML. It has no scripts and loads nothing.

use super::prose::{Face, anchor, inline};
use super::shape::Shape;
use crate::document::{Block, Document};
use crate::math::{Equation, Math};

/// The room for a formula, in ems.
const LINE: f64 = 38.0;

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

    /// The same as one element for another's page, whose fonts and colours it takes.
    pub fn html_element(&self) -> String {
        let as_part = |part: &Block| match part {
            Block::Section(title) | Block::Subsection(title) => format!("<p><b>{}</b></p>\n", escape(title)),
            _ => block(part),
        };
        format!(
            "<div class=\"malaria\">\n<style>\n{}</style>\n<h3>{}</h3>\n{}</div>\n",
            include_str!("element.css"),
            escape(&self.title),
            self.blocks.iter().map(as_part).collect::<String>()
        )
    }
}

fn blocks(blocks: &[Block]) -> String {
    blocks.iter().map(block).collect()
}

fn block(block: &Block) -> String {
    match block {
        Block::Section(title) => format!("<h2 id=\"{}\">{}</h2>\n", anchor(title), escape(title)),
        Block::Subsection(title) => format!("<h3>{}</h3>\n", escape(title)),
        Block::Paragraph(prose) | Block::Remark(prose) => {
            format!("<p>{}</p>\n", inline(prose, &styled, &|shape| format!("<math>{}</math>", mathml(shape))))
        }
        Block::Code(code) => format!("<pre>{}</pre>\n", escape(code)),
        Block::Equations(equations) => {
            let rows: String = equations.iter().map(equation).collect();
            format!("<div class=\"wide\"><table class=\"equations\">\n{rows}</table></div>\n")
        }
        Block::Table(head, rows) => table(head, rows),
        Block::Figure(svg) => format!("<figure>{svg}</figure>\n"),
        Block::Folded(summary, inner) => {
            format!("<details><summary>{}</summary>\n{}</details>\n", escape(summary), blocks(inner))
        }
    }
}

fn table(head: &[String], rows: &[Vec<Math>]) -> String {
    let formula =
        |shape: &Shape| shape.clone().lines(LINE * 0.8).iter().map(display).collect::<Vec<_>>().join("<br>");
    let head: String = head.iter().map(|title| format!("<th>{}</th>", escape(title))).collect();
    let mut body = String::new();
    for row in rows {
        let cells: String =
            row.iter().map(|cell| format!("<td>{}</td>", inline(cell, &styled, &formula))).collect();
        body += &format!("<tr>{cells}</tr>\n");
    }
    format!("<div class=\"wide\"><table class=\"data\">\n<tr>{head}</tr>\n{body}</table></div>\n")
}

fn styled(text: &str, face: Face) -> String {
    match face {
        Face::Plain => escape(text),
        Face::Code => format!("<code>{}</code>", escape(text)),
        Face::Alert => format!("<strong>{}</strong>", escape(text)),
    }
}

/// A row of a table for each line of the equation.
fn equation(Equation(name, value): &Equation) -> String {
    let mut rows = String::new();
    let mut lines = Shape::of(value).lines(LINE).into_iter().peekable();
    while let Some(line) = lines.next() {
        // A word at the start, even an empty one, keeps the sign after it spaced as one between two terms.
        let is_first = rows.is_empty();
        let left = if is_first { display(&Shape::of(name)) } else { String::new() };
        let right = if is_first {
            vec![Shape::Word(String::new()), Shape::Sign('='), line]
        } else {
            [vec![Shape::Word("\u{2003}\u{2003}".to_owned())], line.into_items()].concat()
        };
        // The style sheet counts the equations.
        let number = if lines.peek().is_none() { "<td class=\"number\"></td>" } else { "" };
        rows += &format!("<tr><td>{left}</td><td>{}</td>{number}</tr>\n", display(&Shape::Row(right)));
    }
    rows
}

pub(crate) fn display(shape: &Shape) -> String {
    format!("<math displaystyle=\"true\">{}</math>", mathml(shape))
}

/// The result is always one element, as the children of `<mfrac>` and `<msub>` must be.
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
        Shape::Scripts(base, subscript, superscript) => {
            let tag = match (subscript, superscript) {
                (Some(_), Some(_)) => "msubsup",
                (Some(_), None) => "msub",
                _ => "msup",
            };
            let scripts: String =
                [subscript, superscript].into_iter().flatten().map(|script| mathml(script)).collect();
            format!("<{tag}>{}{scripts}</{tag}>", mathml(base))
        }
        Shape::Fraction(parts) => format!("<mfrac>{}{}</mfrac>", mathml(&parts[0]), mathml(&parts[1])),
        // Only a mathematics font has signs that stretch, so the style sheet draws the tall ones over hidden characters.
        Shape::Root(inner) if inner.is_tall() => {
            format!(
                "<mrow class=\"drawn root\">{}<mrow class=\"radicand\">{}</mrow></mrow>",
                hidden('√'),
                mathml(inner)
            )
        }
        Shape::Fenced(open, inner, close) if inner.is_tall() => {
            let kind = match open {
                '(' => "round",
                '[' => "square",
                '{' => "brace",
                '⌊' => "floor",
                '⌈' => "ceiling",
                '⟨' => "angle",
                _ => "bars",
            };
            let close = close.map(hidden).unwrap_or_default();
            format!("<mrow class=\"drawn {kind}\">{}{}{close}</mrow>", hidden(*open), mathml(inner))
        }
        Shape::Root(inner) => format!("<msqrt>{}</msqrt>", mathml(inner)),
        Shape::Fenced(open, inner, close) => {
            let fence =
                |bracket: char| format!("<mo stretchy=\"false\" lspace=\"0\" rspace=\"0\">{bracket}</mo>");
            format!("<mrow>{}{}{}</mrow>", fence(*open), mathml(inner), close.map(fence).unwrap_or_default())
        }
        Shape::Bracket(bracket) => {
            let side = if *bracket == '(' { "opening" } else { "closing" };
            format!(
                "<mrow class=\"drawn {side}\">{}<mspace height=\"1.2em\" depth=\"0.7em\"></mspace></mrow>",
                hidden(*bracket)
            )
        }
        Shape::Sigma(limits) => {
            format!("<munderover><mo>∑</mo>{}{}</munderover>", mathml(&limits[0]), mathml(&limits[1]))
        }
        Shape::Grid { rows, is_centred } => {
            let mut body = String::new();
            for row in rows {
                let cells: String = row.iter().map(|cell| format!("<mtd>{}</mtd>", mathml(cell))).collect();
                body += &format!("<mtr>{cells}</mtr>");
            }
            format!("<mtable{}>{body}</mtable>", if *is_centred { "" } else { " class=\"cases\"" })
        }
    }
}

fn hidden(sign: char) -> String {
    format!("<mo class=\"hidden\" stretchy=\"false\" lspace=\"0\" rspace=\"0\">{sign}</mo>")
}

/// Text that stays text in HTML and XML, inside an attribute too.
pub(crate) fn escape(text: &str) -> String {
    let mut escaped = String::new();
    for character in text.chars() {
        let is_invalid_in_xml =
            character != '\n' && character.is_control() || matches!(character, '\u{fffe}' | '\u{ffff}');
        match character {
            '&' => escaped += "&amp;",
            '<' => escaped += "&lt;",
            '>' => escaped += "&gt;",
            '"' => escaped += "&quot;",
            _ if is_invalid_in_xml => escaped.push(' '),
            _ => escaped.push(character),
        }
    }
    escaped
}
