//! Lays a draft out as the text of a model.

use super::document::Head;
use super::draft::{Draft, Event, Flow, Kind, Reaction};
use super::expr::{Expr, Op};
use super::print::Printer;
use super::symbols::RESERVED;

const WIDTH: usize = 106;

/// The operators of MathML that the language lacks, each with the operators that need it.
const HELPERS: [(&[&str], &str); 3] = [
    (&["quotient", "rem"], "fn quotient(a, b) = if a / b < 0 then ceil(a / b) else floor(a / b)"),
    (&["rem"], "fn rem(a, b) = a - b * quotient(a, b)"),
    (
        &["factorial"],
        "fn factorial(n) = if n != floor(n) or n < 0 or n > 170 then 0 / 0\n        \
         else floor(0.5 + exp(sum(k in 1..=170, if k <= n then ln(k) else 0)))",
    ),
];

pub(super) struct Text {
    pub(super) text: String,
    /// Where each statement starts in the text, and where its element starts in the document.
    origins: Vec<(usize, usize)>,
    printer: Printer,
    /// Whether an empty line is due before the next.
    gap: bool,
}

impl Text {
    pub(super) fn of(draft: &mut Draft, notes: &[String]) -> Self {
        let uses = |expr: &Expr, names: &[&str]| {
            expr.parts().any(|part| matches!(part, Expr::Apply(Op::Builtin(name), _) if names.contains(name)))
        };
        let mut needed = |names: &[&str]| {
            draft.functions.iter().any(|own| uses(&own.body, names))
                || draft.formulas().any(|own| uses(own.1, names))
        };
        let helpers: Vec<&str> = HELPERS.iter().filter(|own| needed(own.0)).map(|own| own.1).collect();
        let declares = |name: &str| {
            draft.values.iter().any(|own| own.head.id == name)
                || draft.reactions.iter().any(|own| own.head.id == name)
                || draft.functions.iter().flat_map(|own| &own.arguments).any(|own| own == name)
        };
        let printer = Printer { hides_t: declares("t"), hides_pi: declares("pi") };
        let mut own = Self { text: String::new(), origins: vec![(0, draft.head.at)], printer, gap: false };
        notes.iter().for_each(|note| own.wrapped("// ", &format!("Note: {note}.")));
        own.text.extend((!notes.is_empty()).then_some('\n'));
        for (at, paragraph) in draft.head.doc.iter().enumerate() {
            own.text.extend((at > 0).then_some("///\n"));
            own.wrapped("/// ", paragraph);
        }
        let id = draft.head.id.as_str();
        own.text +=
            &format!("model {} {{\n", if id.is_empty() || RESERVED.contains(&id) { "Imported" } else { id });
        own.body(draft, &helpers);
        own.text += "}\n";
        own
    }

    /// The byte of the document that a byte of the text comes from.
    pub(super) fn origin(&self, at: usize) -> usize {
        self.origins[self.origins.partition_point(|own| own.0 <= at) - 1].1
    }

    fn body(&mut self, draft: &Draft, helpers: &[&str]) {
        self.values(draft, &[(Kind::Param, "param")]);
        self.values(draft, &[(Kind::State, "state"), (Kind::Var, "var")]);
        if !draft.infected.is_empty() {
            self.gap = false;
            self.line(&format!("infected {}", draft.infected.join(", ")));
        }
        self.section();
        helpers.iter().for_each(|helper| self.line(helper));
        for own in &draft.functions {
            let (arguments, body) = (own.arguments.join(", "), self.printer.text(&own.body));
            self.statement(&own.head, &format!("fn {}({arguments}) = {body}", own.head.id));
        }
        self.section();
        self.values(draft, &[(Kind::Let, "let")]);
        draft.reactions.iter().for_each(|own| self.reaction(own));
        self.section();
        for (head, equation) in
            draft.values.iter().filter_map(|own| Some((&own.head, own.equation.as_ref()?)))
        {
            self.origins.push((self.text.len(), head.at));
            self.line(&format!("d{}/dt = {}", head.id, self.printer.text(equation)));
        }
        self.section();
        draft.events.iter().for_each(|own| self.event(own));
        self.section();
        self.values(draft, &[(Kind::Output, "output")]);
        if !draft.concentrations.is_empty() {
            self.line("// Concentrations, for `--columns`. A bare name is an amount.");
        }
        for (name, value) in &draft.concentrations {
            self.line(&format!("let [{name}] = {}", self.printer.text(value)));
        }
    }

    fn values(&mut self, draft: &Draft, keywords: &[(Kind, &str)]) {
        for value in &draft.values {
            if let Some((_, keyword)) = keywords.iter().find(|own| own.0 == value.kind) {
                self.statement(
                    &value.head,
                    &format!("{keyword} {} = {}", value.head.id, self.printer.text(&value.expr)),
                );
            }
        }
        self.section();
    }

    fn reaction(&mut self, Reaction { head, law, flows }: &Reaction) {
        match &flows[..] {
            [only] if only.flux == Expr::name(&head.id) => {
                self.statement(head, &format!("{}: {}", head.id, self.flow(only, law)));
            }
            _ => {
                self.statement(head, &format!("let {} = {}", head.id, self.printer.text(law)));
                flows.iter().for_each(|flow| self.line(&self.flow(flow, &flow.flux)));
            }
        }
    }

    /// As a rate, where the source is a factor just once.
    fn flow(&self, Flow { from, to, .. }: &Flow, flux: &Expr) -> String {
        let [from, to] = [from, to].map(|end| end.as_deref().unwrap_or("_"));
        let (source, rest): (Vec<Expr>, Vec<Expr>) =
            flux.clone().factors().into_iter().partition(|factor| *factor == Expr::name(from));
        if source.len() == 1 && rest.iter().flat_map(Expr::names).all(|name| name != from) {
            format!("{from} -> {to} rate {}", self.printer.text(&Expr::new(Op::Product, rest)))
        } else {
            format!("{from} -> {to} flux {}", self.printer.text(flux))
        }
    }

    fn event(&mut self, Event { head, condition, fires_at_start, assignments }: &Event) {
        let condition = match self.printer.text(condition) {
            text if !fires_at_start => format!("becomes {text}"),
            text if text.starts_with("becomes") => format!("({text})"),
            text => text,
        };
        let each: Vec<String> =
            assignments.iter().map(|own| format!("{} = {}", own.0, self.printer.text(&own.1))).collect();
        let block = match &each[..] {
            [only] => format!("{{ {only} }}"),
            _ => format!("{{\n        {}\n    }}", each.join("\n        ")),
        };
        let doc = Some(head.id.clone()).filter(|id| !id.is_empty()).into_iter().chain(head.doc.clone());
        self.statement(&Head { doc: doc.collect(), ..head.clone() }, &format!("when {condition} {block}"));
    }

    fn statement(&mut self, head: &Head, text: &str) {
        self.text.extend(std::mem::take(&mut self.gap).then_some('\n'));
        head.doc.iter().for_each(|paragraph| self.wrapped("    /// ", paragraph));
        self.origins.push((self.text.len(), head.at));
        self.line(text);
    }

    fn section(&mut self) {
        self.gap = !self.text.ends_with("{\n");
    }

    /// A long formula is broken before its signs.
    fn line(&mut self, text: &str) {
        self.text.extend(std::mem::take(&mut self.gap).then_some('\n'));
        self.text += "    ";
        let signs = text.match_indices(' ').map(|own| own.0);
        let breaks =
            signs.filter(|&at| [" + ", " - ", " else "].iter().any(|sign| text[at..].starts_with(sign)));
        let (mut written, mut line) = (0, 0);
        for end in breaks.filter(|_| !text.contains('\n')).chain([text.len()]) {
            if end - line > WIDTH - 8 && written > line {
                self.text += "\n       ";
                line = written;
            }
            self.text += &text[written..end];
            written = end;
        }
        self.text.push('\n');
    }

    fn wrapped(&mut self, prefix: &str, paragraph: &str) {
        let mut line = String::new();
        for word in paragraph.split(' ') {
            if !line.is_empty() && prefix.len() + line.len() + word.len() >= WIDTH {
                self.text += &format!("{prefix}{}\n", std::mem::take(&mut line));
            }
            line.extend((!line.is_empty()).then_some(' '));
            line += word;
        }
        self.text += &format!("{prefix}{line}\n");
    }
}
