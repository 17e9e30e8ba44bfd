//! Naming a model's infected compartments from outside its text.

use crate::syntax::ast::StatementKind;
use crate::{Source, syntax, with_stack};

impl Source {
    /// The same with these in place of its own `infected`, and every line where it was. With no names, or
    /// with a mistake in its syntax, it stays as it is.
    pub fn with_infected(self, names: &[&str]) -> Self {
        if names.is_empty() {
            return self;
        }
        let edited = with_stack(|| {
            let (syntax, mistakes) = syntax::parse(&self);
            let (syntax, mut text) = (syntax.filter(|_| mistakes.is_empty())?, self.text.clone());
            for statement in syntax.statements.iter().rev() {
                if let StatementKind::Infected(places) = &statement.kind {
                    let old = statement.span.start..places.last()?.span.end;
                    let line_ends: String = text[old.clone()].matches('\n').collect();
                    text.replace_range(old, &line_ends);
                }
            }
            let brace = syntax.name.span.end + text[syntax.name.span.end..].find('{')?;
            text.insert_str(brace + 1, &format!(" infected {};", names.join(", ")));
            Some(text)
        });
        edited.map(|text| Self::new(&self.name, &text, &self.folder)).unwrap_or(self)
    }
}
