//! A document as LaTeX that needs only the packages of a base installation.

use rustc_hash::FxHashMap;

use super::prose::{Face, anchor, inline};
use super::shape::Shape;
use crate::document::{Block, Document};
use crate::math::{Equation, Math};
use crate::name::greek_name;

/// The width of the text, in ems.
const LINE: f64 = 47.0;
/// TeX holds a whole alignment or paragraph in memory, so these are limited.
const ROWS_AT_ONCE: usize = 60;
const LONGEST_TEXT: usize = 20_000;
const LONGEST_LABEL: usize = 40;
/// The room for the sign and the number of an equation, in ems.
const SIGN_AND_NUMBER: f64 = 6.5;

const PREAMBLE: &str = r##"\documentclass[a4paper]{article}
\usepackage[margin=2cm]{geometry}
\usepackage{amsmath,amssymb,array,booktabs,graphicx,iftex,longtable}
\allowdisplaybreaks
\setcounter{LTchunksize}{200}
\setlength{\parindent}{0pt}
\setlength{\parskip}{0.6em}
\setlength{\emergencystretch}{3em}
% A character of another script: itself if the font has it, else its code point.
\newcommand{\codepoint}[1]{\texttt{<U+#1>}}
\newcommand{\unichar}[1]{\ifpdftex\codepoint{#1}\else\iffontchar\font"#1 \symbol{"#1}\else\codepoint{#1}\fi\fi}
% A formula that cannot be broken, made smaller if it is wider than this share of the line.
\newsavebox{\fitbox}
\newcommand{\fit}[2]{\sbox{\fitbox}{$\displaystyle#2$}%
  \ifdim\wd\fitbox>#1\textwidth\resizebox{#1\textwidth}{!}{\usebox{\fitbox}}\else\usebox{\fitbox}\fi}
"##;

impl Document {
    pub fn latex(&self) -> String {
        let title = text(&self.title);
        let body = body(&self.blocks);
        format!(
            "{PREAMBLE}\n\\begin{{document}}\n\n{{\\LARGE\\bfseries\\raggedright {title}\\par}}\n\n{body}\\end{{document}}\n"
        )
    }
}

/// The blocks that belong in a manuscript, without the headings that have none of those under them.
fn printed(blocks: &[Block]) -> Vec<&Block> {
    let mut kept: Vec<&Block> = Vec::new();
    for block in blocks.iter().rev() {
        let next = kept.last();
        match block {
            Block::Remark(_) | Block::Code(_) | Block::Figure(_) => {}
            Block::Section(_) if matches!(next, None | Some(Block::Section(_))) => {}
            Block::Subsection(_) if matches!(next, None | Some(Block::Section(_) | Block::Subsection(_))) => {
            }
            Block::Folded(_, inner) => kept.extend(printed(inner).into_iter().rev()),
            _ => kept.push(block),
        }
    }
    kept.reverse();
    kept
}

fn body(blocks: &[Block]) -> String {
    let mut labels = Labels::default();
    let mut body = String::new();
    for block in printed(blocks) {
        body += &match block {
            Block::Section(title) | Block::Subsection(title) => {
                labels.heading = anchor(title);
                let level = if matches!(block, Block::Section(_)) { "section" } else { "subsection" };
                format!("\\{level}{{{}}}\n\n", text(title))
            }
            Block::Paragraph(prose) => {
                inline(prose, &styled, &|shape| format!("${}$", fitted(shape, LINE).trim())) + "\n\n"
            }
            Block::Equations(list) => equations(list, &mut labels),
            Block::Table(head, rows) => table(head, rows),
            Block::Remark(_) | Block::Code(_) | Block::Figure(_) | Block::Folded(..) => continue,
        };
    }
    // A blank line before a display would leave an empty line above it.
    body.replace("\n\n\\begin{align}", "\n\\begin{align}")
}

/// Labels such as `eq:equations:dSdt`, from the heading and the left side, so that a change elsewhere leaves them alone.
#[derive(Default)]
struct Labels {
    heading: String,
    counts: FxHashMap<String, usize>,
}

impl Labels {
    fn next(&mut self, left_side: &str) -> String {
        let commands = ["\\frac", "\\text", "\\mathcal", "\\left", "\\right"];
        let words = commands.iter().fold(left_side.to_owned(), |words, command| words.replace(command, ""));
        let name: String = words.chars().filter(char::is_ascii_alphanumeric).take(LONGEST_LABEL).collect();
        let label = format!("eq:{}:{name}", self.heading);
        let count = self.counts.entry(label.clone()).or_default();
        *count += 1;
        if *count == 1 { label } else { format!("{label}:{count}") }
    }
}

fn styled(words: &str, face: Face) -> String {
    match face {
        // TeX breaks neither an address nor a long name by itself.
        Face::Plain => text(&with_curly_quotes(words))
            .replace('/', "/\\allowbreak{}")
            .replace("\\_", "\\_\\allowbreak{}"),
        Face::Code => format!("\\texttt{{{}}}", text(words)),
        Face::Alert => format!("\\textbf{{{}}}", text(words)),
    }
}

/// A formula, scaled down if it may be wider than `room`.
fn fitted(shape: &Shape, room: f64) -> String {
    if shape.width() > 0.9 * room {
        format!("\\fit{{{:.2}}}{{{}}}", room / LINE, math(shape))
    } else {
        math(shape)
    }
}

fn equations(equations: &[Equation], labels: &mut Labels) -> String {
    let name_widths = equations.iter().map(|Equation(name, _)| Shape::of(name).width());
    let left_room = name_widths.fold(0.0, f64::max).min(LINE / 3.0);
    let right_room = LINE - left_room - SIGN_AND_NUMBER;
    let mut rows = Vec::new();
    for Equation(name, value) in equations {
        let name = Shape::of(name);
        let label = labels.next(&math(&name));
        let name = if name.width() > left_room { fitted(&name, left_room) } else { math(&name) };
        let lines = Shape::of(value).lines(0.9 * right_room);
        for (number, line) in lines.iter().enumerate() {
            let start = if number == 0 { format!("{} &= ", name.trim()) } else { "&\\qquad {}".to_owned() };
            let end =
                if number + 1 == lines.len() { format!("\\label{{{label}}}") } else { "\\notag".to_owned() };
            rows.push(format!("  {start}{} {end}", fitted(line, right_room).trim()));
        }
    }
    let alignment =
        |rows: &[String]| format!("\\begin{{align}}\n{}\n\\end{{align}}\n\n", rows.join(" \\\\\n"));
    rows.chunks(ROWS_AT_ONCE).map(alignment).collect()
}

fn table(head: &[String], rows: &[Vec<Math>]) -> String {
    let widths = natural_widths(head, rows);
    let limit = widest_column(&widths);
    let column_type = |&width: &f64| {
        if width > limit {
            format!(">{{\\raggedright\\arraybackslash}}p{{{limit}em}}")
        } else {
            "l".to_owned()
        }
    };
    format!(
        "\\begin{{longtable}}{{{}}}\n\\toprule\n{} \\\\\n\\midrule\n{}\\bottomrule\n\\end{{longtable}}\n\n",
        widths.iter().map(column_type).collect::<String>(),
        head.iter().map(|title| text(title)).collect::<Vec<_>>().join(" & "),
        rows.iter().map(|row| table_row(row, limit)).collect::<String>()
    )
}

/// The width of each column if no cell is broken, in ems.
fn natural_widths(head: &[String], rows: &[Vec<Math>]) -> Vec<f64> {
    let cell_width = |cell: &Math| match cell {
        Math::Text(words) => 0.5 * words.chars().count() as f64,
        formula => Shape::of(formula).width(),
    };
    let column_width = |(column, title): (usize, &String)| {
        rows.iter().map(|row| cell_width(&row[column])).fold(0.55 * title.len() as f64, f64::max) + 0.6
    };
    head.iter().enumerate().map(column_width).collect()
}

/// The width to which the widest columns must shrink for the table to fit the page.
fn widest_column(widths: &[f64]) -> f64 {
    let room = LINE - 1.2 * widths.len() as f64;
    let mut limit = LINE;
    while limit > 3.0 && widths.iter().map(|width| width.min(limit)).sum::<f64>() > room {
        limit -= 0.5;
    }
    limit
}

fn table_row(row: &[Math], cell_room: f64) -> String {
    let formula = |shape: &Shape| {
        let lines = shape.clone().lines(cell_room).into_iter().map(|line| {
            let style = if line.is_tall() { "\\displaystyle " } else { "" };
            format!("${style}{}$", fitted(&line, cell_room).trim())
        });
        lines.collect::<Vec<_>>().join("\\newline ")
    };
    let cells: Vec<String> = row.iter().map(|cell| inline(cell, &styled, &formula)).collect();
    let gap = if row.iter().any(|cell| Shape::of(cell).is_tall()) { "\\addlinespace" } else { "" };
    // A bracket or a star after `\\` would be read as its argument.
    let guard = if gap.is_empty() && !cells[0].starts_with(['[', '*']) { "" } else { "{}" };
    format!("{gap}{guard}{} \\\\{gap}\n", cells.join(" & "))
}

fn math(shape: &Shape) -> String {
    match shape {
        Shape::Letter(letter) if letter.is_ascii_alphabetic() => letter.to_string(),
        Shape::Letter('ℛ') => "\\mathcal{R}".to_owned(),
        Shape::Letter('ℋ') => "\\mathcal{H}".to_owned(),
        Shape::Letter('∗') => "*".to_owned(),
        Shape::Letter(letter) => greek_name(*letter)
            .map_or(format!("\\text{{{}}}", text(&letter.to_string())), |name| format!("\\{name} ")),
        Shape::Word(word) => format!("\\text{{{}}}", text(word)),
        Shape::Digits(digits) => digits.clone(),
        Shape::Sign('/') => " \\Big/ ".to_owned(),
        Shape::Sign(unspaced @ (',' | '′' | '∞')) => sign(*unspaced),
        Shape::Sign(spaced) => format!(" {} ", sign(*spaced).trim_end()),
        Shape::ThinSpace => " ".to_owned(),
        Shape::Row(items) => row(items),
        Shape::Scripts(base, subscript, superscript) => {
            let marked = |mark: char, script: &Option<Box<Shape>>| {
                script.as_ref().map_or(String::new(), |script| format!("{mark}{{{}}}", math(script).trim()))
            };
            let base = match **base {
                Shape::Letter(_)
                | Shape::Word(_)
                | Shape::Digits(_)
                | Shape::Fenced(..)
                | Shape::Bracket(_) => math(base).trim_end().to_owned(),
                _ => format!("{{{}}}", math(base)),
            };
            format!("{base}{}{}", marked('_', subscript), marked('^', superscript))
        }
        Shape::Fraction(parts) => {
            format!("\\frac{{{}}}{{{}}}", math(&parts[0]).trim(), math(&parts[1]).trim())
        }
        Shape::Root(inner) => format!("\\sqrt{{{}}}", math(inner)),
        Shape::Fenced(open, inner, close) => {
            let [left, right] = if inner.is_tall() { ["\\left", "\\right"] } else { ["", ""] };
            format!(
                "{left}{}{}{right}{}",
                sign(*open),
                math(inner).trim(),
                close.map_or(".".to_owned(), sign)
            )
        }
        Shape::Bracket(bracket) => format!("\\Big{}{bracket}", if *bracket == '(' { 'l' } else { 'r' }),
        Shape::Sigma(limits) => format!("\\sum_{{{}}}^{{{}}} ", math(&limits[0]), math(&limits[1])),
        Shape::Grid { rows, is_centred } => {
            let columns = if *is_centred { "c" } else { "l" }.repeat(rows.first().map_or(1, Vec::len));
            let lines: Vec<String> =
                rows.iter().map(|row| row.iter().map(math).collect::<Vec<_>>().join(" & ")).collect();
            format!("\\begin{{array}}{{{columns}}}{}\\end{{array}}", lines.join(" \\\\[0.4ex]\n    "))
        }
    }
}

/// Spaced as one would type it, for those who copy a formula into a paper.
fn row(items: &[Shape]) -> String {
    let mut latex = String::new();
    for (position, item) in items.iter().enumerate() {
        let is_beside_word =
            || items[position.saturating_sub(1)..].iter().take(3).any(Shape::starts_with_word);
        let piece = match item {
            Shape::ThinSpace if is_beside_word() => "\\,".to_owned(),
            Shape::Sign('−') if position == 0 => "-".to_owned(),
            _ => math(item),
        };
        // A command's closing space is needed only before a letter.
        if piece.starts_with(' ') {
            latex.truncate(latex.trim_end().len());
        }
        latex += &piece;
    }
    latex
}

fn sign(sign: char) -> String {
    const COMMANDS: [(char, &str); 18] = [
        ('≤', "le"),
        ('≥', "ge"),
        ('≠', "ne"),
        ('∧', "land"),
        ('∨', "lor"),
        ('→', "to"),
        ('∼', "sim"),
        ('×', "times"),
        ('⋅', "cdot"),
        ('∞', "infty"),
        ('′', "prime"),
        ('⌊', "lfloor"),
        ('⌋', "rfloor"),
        ('⌈', "lceil"),
        ('⌉', "rceil"),
        ('⟨', "langle"),
        ('⟩', "rangle"),
        ('{', "lbrace"),
    ];
    match COMMANDS.iter().find(|(character, _)| *character == sign) {
        Some((_, command)) => format!("\\{command} "),
        None if sign == '−' => "-".to_owned(),
        None => sign.to_string(),
    }
}

/// A straight quotation mark opens a quotation at the start of a word, and closes one elsewhere.
fn with_curly_quotes(words: &str) -> String {
    let preceding = " ".chars().chain(words.chars());
    let curled = |(before, character): (char, char)| match character {
        '"' if before.is_whitespace() || before == '(' => '“',
        '"' => '”',
        other => other,
    };
    preceding.zip(words.chars()).map(curled).collect()
}

/// Text that stays text, whatever it holds.
fn text(text: &str) -> String {
    // The default fonts have these, and can build most of Latin-1 from accents.
    const PRESENT: &str = "–—‘’“”°±µ·¹²³¼½¾§©£ĆćČčĚěĞğİıŁłŃńŇňŐőŒœŘřŚśŞşŠšŰűŹźŻżŽž";
    const MISSING_FROM_LATIN_1: &str = "ÐÞðþ×÷";
    let ellipsis = text.chars().nth(LONGEST_TEXT).map(|_| '…');
    let mut latex = String::new();
    for character in text.chars().take(LONGEST_TEXT).chain(ellipsis) {
        match character {
            '#' | '$' | '%' | '&' | '_' | '{' | '}' => latex.extend(['\\', character]),
            '\\' => latex += "\\textbackslash{}",
            '^' => latex += "\\textasciicircum{}",
            '~' => latex += "\\textasciitilde{}",
            '<' => latex += "\\textless{}",
            '>' => latex += "\\textgreater{}",
            '|' => latex += "\\textbar{}",
            '"' => latex += "\\texttt{\\char34}",
            '`' => latex += "{}`{}",
            '…' => latex += "\\dots{}",
            _ if PRESENT.contains(character) => latex.push(character),
            _ if character.is_whitespace() || character.is_control() => latex.push(' '),
            ' '..='~' | 'À'..='ÿ' if !MISSING_FROM_LATIN_1.contains(character) => latex.push(character),
            '≤' | '≥' | '≠' | '→' | '×' | '∞' | '−' => {
                latex += &format!("\\ensuremath{{{}}}", sign(character))
            }
            _ => match greek_name(character) {
                Some(name) => latex += &format!("\\ensuremath{{\\{name}}}"),
                None => latex += &format!("\\unichar{{{:04X}}}", u32::from(character)),
            },
        }
    }
    latex
}
