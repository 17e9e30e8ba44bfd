//! The stages of the check, in order.

use super::checker::{Checker, Nested};
use crate::diagnostic::Diagnostic;
use crate::model::Model;
use crate::source::Source;
use crate::syntax::ast::{StatementKind, Syntax};

/// `errors` are those of the statements that the syntax lacks.
pub(crate) fn check<'a>(
    source: &'a Source,
    syntax: &'a Syntax,
    errors: Vec<Diagnostic>,
) -> Result<Model, Vec<Diagnostic>> {
    let mut checker = Checker::new(source, syntax, errors);
    let statements = Nested::flatten(&syntax.statements, &[]);

    checker.epoch(&statements);
    checker.declare_constants(&statements);
    checker.evaluate_constants();
    checker.declare(&statements);
    checker.series(&statements);
    checker.define();
    checker.defaults();
    checker.initial_values();
    // The ends of a reaction are paired by who is infected. Otherwise an unknown name is reported at its flow.
    let has_reactions = statements
        .iter()
        .any(|nested| matches!(&nested.statement.kind, StatementKind::Flow(flow) if flow.is_reaction()));
    if has_reactions {
        checker.infected(&statements);
    }
    checker.flows(&statements);
    let equations = checker.equations(&statements);
    if !has_reactions {
        checker.infected(&statements);
    }
    let review = checker.recover_flows(equations);
    checker.counts();
    checker.stays();
    checker.lay_out_flows();
    checker.events(&statements);
    checker.columns();
    checker.denominators(&statements);
    checker.priors();
    checker.observations(&statements);
    if checker.errors.is_empty() {
        checker.try_initial_values();
        checker.try_delays();
        checker.counted_events();
    }
    if !checker.errors.is_empty() {
        return Err(checker.errors);
    }
    checker.lint(review);
    Ok(checker.model)
}
