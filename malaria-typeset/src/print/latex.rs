//! A document as LaTeX that needs only the packages of a base installation.

use super::{Face, Shape, inline};
use crate::document::{Block, Document};
use crate::math::{Equation, Math};
use crate::name::greek_name;

/// The width of the text, in ems.
const LINE: f64 = 47.0;
/// TeX holds a whole alignment or paragraph in memory.
const ROWS_AT_ONCE: usize = 60;
const LONGEST_TEXT: usize = 20_000;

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
        let (title, body) = (text(&self.title), blocks(&self.blocks));
        format!(
            "{PREAMBLE}\n\\begin{{document}}\n\n{{\\LARGE\\bfseries\\raggedright {title}\\par}}\n\n{body}\\end{{document}}\n"
        )
    }
}

fn blocks(all: &[Block]) -> String {
    let each = all.iter().map(|block| match block {
        Block::Section(title) => format!("\\section{{{}}}\n\n", text(title)),
        Block::Subsection(title) => format!("\\subsection{{{}}}\n\n", text(title)),
        Block::Paragraph(prose) => {
            inline(prose, &styled, &|shape| format!("${}$", fitted(shape, LINE).trim())) + "\n\n"
        }
        Block::Code(code) => styled(code, Face::Code) + "\n\n",
        Block::Equations(all) => equations(all),
        Block::Table(head, rows) => table(head, rows),
        Block::Figure(_) => String::new(),
        Block::Folded(_, inner) => blocks(inner),
    });
    // A blank line before a display would leave an empty line above it.
    each.collect::<String>().replace("\n\n\\begin{align*}", "\n\\begin{align*}")
}

fn styled(words: &str, face: Face) -> String {
    match face {
        // TeX breaks neither an address nor a long name by itself.
        Face::Plain => text(words).replace('/', "/\\allowbreak{}").replace("\\_", "\\_\\allowbreak{}"),
        Face::Code => format!("\\texttt{{{}}}", text(words)),
        Face::Alert => format!("\\textbf{{{}}}", text(words)),
    }
}

fn fitted(shape: &Shape, room: f64) -> String {
    if shape.width() > 0.9 * room {
        format!("\\fit{{{:.2}}}{{{}}}", room / LINE, math(shape))
    } else {
        math(shape)
    }
}

fn equations(all: &[Equation]) -> String {
    let left = all.iter().map(|own| Shape::of(&own.0).width()).fold(0.0, f64::max).min(LINE / 3.0);
    let room = LINE - left - 4.0;
    let mut rows = Vec::new();
    for Equation(name, value) in all {
        for (at, line) in Shape::of(value).lines(0.9 * room).iter().enumerate() {
            let name = if Shape::of(name).width() > left {
                fitted(&Shape::of(name), left)
            } else {
                math(&Shape::of(name))
            };
            let start = if at == 0 { format!("{} &= ", name.trim()) } else { "&\\qquad {}".to_owned() };
            rows.push(format!("  {start}{}", fitted(line, room).trim()));
        }
    }
    rows.chunks(ROWS_AT_ONCE)
        .map(|rows| format!("\\begin{{align*}}\n{}\n\\end{{align*}}\n\n", rows.join(" \\\\\n")))
        .collect()
}

fn table(head: &[String], rows: &[Vec<Math>]) -> String {
    let width = |cell: &Math| {
        if let Math::Text(own) = cell { 0.5 * own.chars().count() as f64 } else { Shape::of(cell).width() }
    };
    let natural =
        |at: usize| rows.iter().map(|row| width(&row[at])).fold(0.55 * head[at].len() as f64, f64::max) + 0.6;
    let natural: Vec<f64> = (0..head.len()).map(natural).collect();
    // The widest columns give way until the table fits.
    let (room, mut most) = (LINE - 1.2 * head.len() as f64, LINE);
    while most > 3.0 && natural.iter().map(|own| own.min(most)).sum::<f64>() > room {
        most -= 0.5;
    }
    let column = |&own: &f64| {
        if own > most { format!(">{{\\raggedright\\arraybackslash}}p{{{most}em}}") } else { "l".to_owned() }
    };
    let formula = |shape: &Shape| {
        let each = shape.clone().lines(most).into_iter().map(|line| {
            format!("${}{}$", if line.is_tall() { "\\displaystyle " } else { "" }, fitted(&line, most).trim())
        });
        each.collect::<Vec<_>>().join("\\newline ")
    };
    let row = |row: &Vec<Math>| {
        let cells: Vec<String> = row.iter().map(|cell| inline(cell, &styled, &formula)).collect();
        let gap = if row.iter().any(|cell| Shape::of(cell).is_tall()) { "\\addlinespace" } else { "" };
        // A bracket or a star after `\\` would be read as its argument.
        let guard = if gap.is_empty() && !cells[0].starts_with(['[', '*']) { "" } else { "{}" };
        format!("{gap}{guard}{} \\\\{gap}\n", cells.join(" & "))
    };
    format!(
        "\\begin{{longtable}}{{{}}}\n\\toprule\n{} \\\\\n\\midrule\n{}\\bottomrule\n\\end{{longtable}}\n\n",
        natural.iter().map(column).collect::<String>(),
        head.iter().map(|own| text(own)).collect::<Vec<_>>().join(" & "),
        rows.iter().map(row).collect::<String>()
    )
}

fn math(shape: &Shape) -> String {
    match shape {
        Shape::Letter(letter) if letter.is_ascii_alphabetic() => letter.to_string(),
        Shape::Letter('ℛ') => "\\mathcal{R}".to_owned(),
        Shape::Letter('∗') => "*".to_owned(),
        Shape::Letter(letter) => greek_name(*letter)
            .map_or(format!("\\text{{{}}}", text(&letter.to_string())), |name| format!("\\{name} ")),
        Shape::Word(word) => format!("\\text{{{}}}", text(word)),
        Shape::Digits(digits) => digits.clone(),
        Shape::Sign('/') => " \\Big/ ".to_owned(),
        Shape::Sign(own @ (',' | '′' | '∞')) => sign(*own),
        Shape::Sign(own) => format!(" {} ", sign(*own).trim_end()),
        Shape::ThinSpace => " ".to_owned(),
        Shape::Row(items) => row(items),
        Shape::Scripts(base, below, above) => {
            let script = |mark: char, own: &Option<Box<Shape>>| {
                own.as_ref().map_or(String::new(), |own| format!("{mark}{{{}}}", math(own).trim()))
            };
            let bare = matches!(
                **base,
                Shape::Letter(_) | Shape::Word(_) | Shape::Digits(_) | Shape::Fenced(..) | Shape::Bracket(_)
            );
            let base = if bare { math(base).trim_end().to_owned() } else { format!("{{{}}}", math(base)) };
            format!("{base}{}{}", script('_', below), script('^', above))
        }
        Shape::Fraction(parts) => {
            format!("\\frac{{{}}}{{{}}}", math(&parts[0]).trim(), math(&parts[1]).trim())
        }
        Shape::Root(inner) => format!("\\sqrt{{{}}}", math(inner)),
        Shape::Fenced(open, inner, close) => {
            let (left, right) = if inner.is_tall() { ("\\left", "\\right") } else { ("", "") };
            format!(
                "{left}{}{}{right}{}",
                sign(*open),
                math(inner).trim(),
                close.map_or(".".to_owned(), sign)
            )
        }
        Shape::Bracket(own) => format!("\\Big{}{own}", if *own == '(' { 'l' } else { 'r' }),
        Shape::Sigma(limits) => format!("\\sum_{{{}}}^{{{}}} ", math(&limits[0]), math(&limits[1])),
        Shape::Grid(rows, centred) => {
            let columns = if *centred { "c" } else { "l" }.repeat(rows.first().map_or(1, Vec::len));
            let each = rows.iter().map(|row| row.iter().map(math).collect::<Vec<_>>().join(" & "));
            format!(
                "\\begin{{array}}{{{columns}}}{}\\end{{array}}",
                each.collect::<Vec<_>>().join(" \\\\[0.4ex]\n    ")
            )
        }
    }
}

/// Spaced as one would type it, for those who copy a formula into a paper.
fn row(items: &[Shape]) -> String {
    let mut out = String::new();
    for (at, item) in items.iter().enumerate() {
        let beside_word = || items[at.saturating_sub(1)..].iter().take(3).any(Shape::starts_with_word);
        let text = match item {
            Shape::ThinSpace if beside_word() => "\\,".to_owned(),
            Shape::Sign('−') if at == 0 => "-".to_owned(),
            _ => math(item),
        };
        // A command's closing space is needed only before a letter.
        if text.starts_with(' ') {
            out.truncate(out.trim_end().len());
        }
        out += &text;
    }
    out
}

fn sign(sign: char) -> String {
    const COMMANDS: [(char, &str); 17] = [
        ('≤', "le"),
        ('≥', "ge"),
        ('≠', "ne"),
        ('∧', "land"),
        ('∨', "lor"),
        ('→', "to"),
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
    let command = COMMANDS.iter().find(|own| own.0 == sign).map(|own| format!("\\{} ", own.1));
    command.unwrap_or_else(|| if sign == '−' { '-' } else { sign }.to_string())
}

/// Text that stays text, whatever it holds.
fn text(text: &str) -> String {
    let mut out = String::new();
    for c in text.chars().take(LONGEST_TEXT).chain(text.chars().nth(LONGEST_TEXT).map(|_| '…')) {
        match c {
            '#' | '$' | '%' | '&' | '_' | '{' | '}' => out.extend(['\\', c]),
            '\\' => out += "\\textbackslash{}",
            '^' => out += "\\textasciicircum{}",
            '~' => out += "\\textasciitilde{}",
            '<' => out += "\\textless{}",
            '>' => out += "\\textgreater{}",
            '|' => out += "\\textbar{}",
            '"' => out += "\\texttt{\\char34}",
            '`' => out += "{}`{}",
            '…' => out += "\\dots{}",
            _ if "–—‘’“”°±µ·¹²³¼½¾§©£ĆćČčĚěĞğİıŁłŃńŇňŐőŒœŘřŚśŞşŠšŰűŹźŻżŽž".contains(c) => {
                out.push(c)
            }
            _ if c.is_whitespace() || c.is_control() => out.push(' '),
            // The default fonts build these from accents, which they lack for the rest of Latin-1.
            ' '..='~' | 'À'..='ÿ' if !"ÐÞðþ×÷".contains(c) => out.push(c),
            '≤' | '≥' | '≠' | '→' | '×' | '∞' | '−' => {
                out += &format!("\\ensuremath{{{}}}", sign(c))
            }
            _ => match greek_name(c) {
                Some(name) => out += &format!("\\ensuremath{{\\{name}}}"),
                None => out += &format!("\\unichar{{{:04X}}}", u32::from(c)),
            },
        }
    }
    out
}
