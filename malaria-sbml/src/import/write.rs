//! Lays a draft out as the text of a model.

use malaria_core::names;

use super::document::Header;
use super::draft::{Assignment, Draft, Event, Flow, Kind, Reaction, Whole};
use super::expr::{Expr, Op};
use super::print::Printer;
use crate::names::RESERVED;

const WIDTH: usize = 106;
/// The indent of the later lines of a long formula.
const CONTINUATION: usize = 8;

/// A function that the model declares because MathML has it and the language does not.
struct Helper {
    needed_by: &'static [&'static str],
    declaration: &'static str,
}

const HELPERS: [Helper; 3] = [
    Helper {
        needed_by: &["quotient", "rem"],
        declaration: "fn quotient(a, b) = if a / b < 0 then ceil(a / b) else floor(a / b)",
    },
    Helper { needed_by: &["rem"], declaration: "fn rem(a, b) = a - b * quotient(a, b)" },
    Helper {
        needed_by: &["factorial"],
        declaration: "fn factorial(n) = if n != floor(n) or n < 0 or n > 170 then 0 / 0\n        \
            else floor(0.5 + exp(sum(k in 1..=170, if k <= n then ln(k) else 0)))",
    },
];

impl Helper {
    fn is_needed(&self, draft: &Draft) -> bool {
        let bodies = draft.functions.iter().map(|function| &function.body);
        let mut parts = bodies.chain(draft.formulas().map(|(_, expr)| expr)).flat_map(Expr::parts);
        parts.any(|part| matches!(part, Expr::Apply(Op::Builtin(name), _) if self.needed_by.contains(name)))
    }
}

fn declares(draft: &Draft, name: &str) -> bool {
    draft.value(name).is_some()
        || draft.reactions.iter().any(|reaction| reaction.header.id == name)
        || draft.functions.iter().flat_map(|function| &function.arguments).any(|argument| argument == name)
}

pub(super) struct Text {
    pub(super) text: String,
    /// One for each statement, in order.
    origins: Vec<Origin>,
    printer: Printer,
    is_blank_line_due: bool,
}

/// The bytes at which a statement starts, and the element that it comes from.
struct Origin {
    in_text: usize,
    in_document: usize,
}

impl Text {
    pub(super) fn of(draft: &Draft, notes: &[String]) -> Self {
        let mut text = Self {
            text: String::new(),
            origins: vec![Origin { in_text: 0, in_document: draft.header.offset }],
            printer: Printer { hides_t: declares(draft, "t"), hides_pi: declares(draft, "pi") },
            is_blank_line_due: false,
        };
        text.preamble(&draft.header, notes);
        text.body(draft);
        text.text += "}\n";
        text
    }

    /// The byte of the document that a byte of the text comes from.
    pub(super) fn origin(&self, in_text: usize) -> usize {
        self.origins[self.origins.partition_point(|origin| origin.in_text <= in_text) - 1].in_document
    }

    fn preamble(&mut self, header: &Header, notes: &[String]) {
        for note in notes {
            self.comment("// ", &format!("Note: {note}."));
        }
        if !notes.is_empty() {
            self.text.push('\n');
        }
        for (position, paragraph) in header.doc.iter().enumerate() {
            if position > 0 {
                self.text += "///\n";
            }
            self.comment("/// ", paragraph);
        }
        let id = header.id.as_str();
        let name = if id.is_empty() || RESERVED.contains(&id) { "Imported" } else { id };
        self.text += &format!("model {name} {{\n");
    }

    fn body(&mut self, draft: &Draft) {
        self.values(draft, &[(Kind::Param, "param")]);
        self.end_section();
        self.values(draft, &[(Kind::State, "state"), (Kind::Var, "var")]);
        if !draft.infected.is_empty() {
            self.line(&format!("infected {}", draft.infected.join(", ")));
        }
        self.end_section();

        for helper in HELPERS.iter().filter(|helper| helper.is_needed(draft)) {
            self.line(helper.declaration);
        }
        for function in &draft.functions {
            let arguments = function.arguments.join(", ");
            let body = self.printer.text(&function.body);
            self.statement(&function.header, &format!("fn {}({arguments}) = {body}", function.header.id));
        }
        self.end_section();
        self.values(draft, &[(Kind::Let, "let")]);
        self.end_section();

        for reaction in &draft.reactions {
            self.reaction(reaction);
        }
        self.end_section();
        for value in &draft.values {
            if let Some(equation) = &value.equation {
                self.mark_origin(&value.header);
                self.line(&format!("d{}/dt = {}", value.name(), self.printer.text(equation)));
            }
        }
        self.end_section();
        for event in &draft.events {
            self.event(event);
        }
        self.end_section();

        self.values(draft, &[(Kind::Output, "output")]);
        self.end_section();
        if !draft.concentrations.is_empty() {
            self.line("// Concentrations, for `--columns`. A bare name is an amount.");
        }
        for (name, concentration) in &draft.concentrations {
            self.line(&format!("let [{name}] = {}", self.printer.text(concentration)));
        }
    }

    /// Declares the values of some kinds, each under its keyword.
    fn values(&mut self, draft: &Draft, keywords: &[(Kind, &str)]) {
        for value in &draft.values {
            if let Some((_, keyword)) = keywords.iter().find(|&&(kind, _)| kind == value.kind) {
                let expr = self.printer.text(&value.expr);
                self.statement(&value.header, &format!("{keyword} {} = {expr}", value.name()));
            }
        }
    }

    /// A reaction is one named statement if it can be, and otherwise a `let` that its flows use.
    fn reaction(&mut self, Reaction { header, law, flows, wholes, is_split }: &Reaction) {
        let name = header.id.as_str();
        if *is_split {
            self.line("// A change of this reaction is not a number. Its flows give its equations, but not its stochastic events.");
        }
        if let [only] = &wholes[..] {
            return self.statement(header, &format!("{name}: {}", self.whole(only, law)));
        }
        if let [only] = &flows[..]
            && only.flux.as_name() == Some(name)
        {
            return self.statement(header, &format!("{name}: {}", self.flow(only, law)));
        }
        self.statement(header, &format!("let {name} = {}", self.printer.text(law)));
        for whole in wholes {
            self.line(&self.whole(whole, &whole.flux));
        }
        for flow in flows.iter().filter(|_| wholes.is_empty()) {
            self.line(&self.flow(flow, &flow.flux));
        }
    }

    fn whole(&self, whole: &Whole, flux: &Expr) -> String {
        let term = |(species, multiple): &(String, f64)| {
            if *multiple == 1.0 { species.clone() } else { format!("{} {species}", names::exact(*multiple)) }
        };
        let [left, right] = [&whole.reactants, &whole.products].map(|side| {
            if side.is_empty() {
                "_".to_owned()
            } else {
                side.iter().map(term).collect::<Vec<_>>().join(" + ")
            }
        });
        format!("{left} -> {right} flux {}", self.printer.text(flux))
    }

    /// A flow is written with a rate if its source is a factor of the flux just once.
    fn flow(&self, flow: &Flow, flux: &Expr) -> String {
        let from = flow.from.as_deref().unwrap_or("_");
        let to = flow.to.as_deref().unwrap_or("_");
        let (sources, others): (Vec<Expr>, Vec<Expr>) =
            flux.clone().factors().into_iter().partition(|factor| factor.as_name() == Some(from));
        if sources.len() == 1 && others.iter().flat_map(Expr::names).all(|name| name != from) {
            format!("{from} -> {to} rate {}", self.printer.text(&Expr::new(Op::Product, others)))
        } else {
            format!("{from} -> {to} flux {}", self.printer.text(flux))
        }
    }

    fn event(&mut self, event: &Event) {
        let condition = match self.printer.text(&event.condition) {
            text if !event.fires_at_start => format!("becomes {text}"),
            // A name that begins the condition must not be read as the keyword.
            text if text.starts_with("becomes") => format!("({text})"),
            text => text,
        };
        let print =
            |Assignment { target, value }: &Assignment| format!("{target} = {}", self.printer.text(value));
        let assignments: Vec<String> = event.assignments.iter().map(print).collect();
        let block = match &assignments[..] {
            [only] => format!("{{ {only} }}"),
            _ => format!("{{\n        {}\n    }}", assignments.join("\n        ")),
        };
        // An event has no name in the language, so its id goes into its documentation.
        let mut header = event.header.clone();
        if !header.id.is_empty() {
            header.doc.insert(0, header.id.clone());
        }
        self.statement(&header, &format!("when {condition} {block}"));
    }

    fn statement(&mut self, header: &Header, text: &str) {
        self.write_blank_line_if_due();
        for paragraph in &header.doc {
            self.comment("    /// ", paragraph);
        }
        self.mark_origin(header);
        self.line(text);
    }

    fn mark_origin(&mut self, header: &Header) {
        self.origins.push(Origin { in_text: self.text.len(), in_document: header.offset });
    }

    fn end_section(&mut self) {
        self.is_blank_line_due = !self.text.ends_with("{\n");
    }

    fn write_blank_line_if_due(&mut self) {
        if std::mem::take(&mut self.is_blank_line_due) {
            self.text.push('\n');
        }
    }

    /// Writes an indented line. A long formula is broken before a sign or an `else`, unless it has line breaks.
    fn line(&mut self, text: &str) {
        self.write_blank_line_if_due();
        self.text += "    ";
        let is_laid_out = text.contains('\n');
        let can_break =
            |space: usize| [" + ", " - ", " else "].iter().any(|word| text[space..].starts_with(word));
        let breaks =
            text.match_indices(' ').map(|(space, _)| space).filter(|&space| !is_laid_out && can_break(space));
        let mut line_start = 0;
        let mut written = 0;
        for end in breaks.chain([text.len()]) {
            if end - line_start > WIDTH - CONTINUATION && written > line_start {
                // The piece that follows begins with a space.
                self.text.push('\n');
                self.text += &" ".repeat(CONTINUATION - 1);
                line_start = written;
            }
            self.text += &text[written..end];
            written = end;
        }
        self.text.push('\n');
    }

    /// Wraps a paragraph, with a prefix on each line.
    fn comment(&mut self, prefix: &str, paragraph: &str) {
        let mut line = String::new();
        for word in paragraph.split(' ') {
            if !line.is_empty() && prefix.len() + line.len() + word.len() >= WIDTH {
                self.text += &format!("{prefix}{line}\n");
                line.clear();
            }
            if !line.is_empty() {
                line.push(' ');
            }
            line += word;
        }
        self.text += &format!("{prefix}{line}\n");
    }
}
