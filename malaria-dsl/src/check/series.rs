//! The epoch, and series of data.

use malaria_core::{ErrorKind, Interpolation, Operator, Series, WarningKind, names};

use super::scope::Scope;
use super::{Checker, Nested};
use crate::Diagnostic;
use crate::files::{self, Knots};
use crate::graph::{Address, Id, Space};
use crate::syntax::ast::{Name, StatementKind, Value};

const KINDS: [(&str, Interpolation); 3] =
    [("linear", Interpolation::Linear), ("step", Interpolation::Step), ("spline", Interpolation::Spline)];

impl<'a> Checker<'a> {
    pub(super) fn series(&mut self, statements: &[Nested<'a>]) {
        for nested in statements {
            let StatementKind::Epoch(date) = &nested.statement.kind else { continue };
            if self.model.layout.epoch.is_some() {
                self.fail(ErrorKind::Repeated, date.span, "the model has two epochs", "remove one");
            }
            self.model.layout.epoch = self.date(date);
        }
        let mut all = Vec::new();
        for nested in statements {
            if let StatementKind::Series { name, interpolation, data, column } = &nested.statement.kind {
                let knots = self.knots(name, data, column.as_ref());
                all.extend(
                    knots.zip(self.interpolation(interpolation)).map(|own| (name, nested, own.0, own.1)),
                );
            }
        }
        let dated = all.iter().filter(|own| own.2.dated).map(|own| (own.2.times[0], own.0));
        if let Some((first, name)) = dated.min_by(|a, b| a.0.total_cmp(&b.0))
            && self.model.layout.epoch.is_none()
        {
            self.model.layout.epoch = Some(first);
            let message = format!("there is no `epoch`, so the first date of `{}` is t = 0", name.text);
            let note = Diagnostic::warning(WarningKind::NoEpoch, name.span, message);
            self.model
                .warnings
                .push(note.help("choose the date of t = 0 with a line like `epoch \"2024-01-01\"`"));
        }
        for (name, nested, knots, interpolation) in all {
            let origin = self.model.layout.epoch.filter(|_| knots.dated).unwrap_or(0.0);
            let Knots { mut times, values, .. } = knots;
            times.iter_mut().for_each(|time| *time -= origin);
            let doc = nested.statement.doc.clone();
            let value =
                self.add_series(Series { name: name.text.clone(), doc, interpolation, times, values });
            if let Some(&at) = self.names.get(name.text.as_str()) {
                self.declarations[at].value.get_or_insert(value);
            }
        }
    }

    /// A series is a polynomial in time whose coefficients the runtime changes at each knot.
    fn add_series(&mut self, series: Series) -> Id {
        let offset = self.model.layout.series.len() * Series::PIECE;
        let degree = match series.interpolation {
            Interpolation::Step => 0,
            Interpolation::Linear => 1,
            Interpolation::Spline => 3,
        };
        let graph = &mut self.model.graph;
        let piece: Vec<Id> =
            (0..Series::PIECE).map(|i| graph.read(Address::scalar(Space::Data, offset + i))).collect();
        let (time, zero) = (graph.time(), graph.number(0.0));
        let since = graph.sub(time, piece[0]);
        let mut value = piece[1..=degree + 1].iter().rev().fold(zero, |higher, &coefficient| {
            let higher = graph.mul(higher, since);
            graph.add(coefficient, higher)
        });
        if degree > 0 && series.values.iter().all(|&value| value >= 0.0) {
            value = graph.binary(Operator::AtLeast, value, zero);
        }
        self.model.layout.series.push(series);
        self.model.series.push(value);
        value
    }

    fn interpolation(&mut self, name: &Name) -> Option<Interpolation> {
        let found = KINDS.iter().find(|(own, _)| *own == name.text).map(|&(_, kind)| kind);
        if found.is_none() {
            let help = names::suggest(&name.text, KINDS.map(|(own, _)| own));
            self.fail(ErrorKind::UnknownName, name.span, format!("a series cannot be `{}`", name.text), help);
        }
        found
    }

    fn date(&mut self, text: &Name) -> Option<f64> {
        files::parse_date(&text.text)
            .map_err(|fault| self.fail(fault.kind, text.span, fault.message, ""))
            .ok()
    }

    fn knots(&mut self, name: &'a Name, data: &'a Value, column: Option<&Name>) -> Option<Knots> {
        let knots = match data {
            Value::List(rows, _) => self.inline_knots(name, rows)?,
            Value::Text(path) => self
                .read_file(path, |file| files::read_knots(file, column.map(|own| &*own.text), &name.text))?,
            _ => return None,
        };
        if knots.times.is_empty() {
            self.fail(ErrorKind::Data, data.span(), format!("`{}` has no values", name.text), "");
        }
        (!knots.times.is_empty()).then_some(knots)
    }

    fn inline_knots(&mut self, name: &'a Name, rows: &'a [Value]) -> Option<Knots> {
        let mut knots = Knots::default();
        for row in rows {
            let pair = if let Value::List(pair, _) = row { pair.as_slice() } else { &[] };
            let dated = matches!(pair.first(), Some(Value::Text(_)));
            let (time, value) = match pair {
                _ if dated != knots.dated && !knots.times.is_empty() => {
                    self.fail(
                        ErrorKind::Data,
                        row.span(),
                        "this series mixes dates and numbers",
                        "use one kind",
                    );
                    return None;
                }
                [Value::Text(date), Value::Expr(value)] => (self.date(date)?, value),
                [Value::Expr(time), Value::Expr(value)] => {
                    (self.constants(time, &Scope::default(), name).pop()?, value)
                }
                _ => {
                    let help = "write it like `linear([[0, 1], [10, 2]])`";
                    self.fail(ErrorKind::Data, row.span(), "expected a time and a value", help);
                    return None;
                }
            };
            if knots.times.last().is_some_and(|&last| time <= last) {
                self.fail(
                    ErrorKind::Data,
                    row.span(),
                    "this time is not after the one before",
                    "sort the times",
                );
                return None;
            }
            knots.dated = dated;
            knots.times.push(time);
            knots.values.push(self.constants(value, &Scope::default(), name).pop()?);
        }
        Some(knots)
    }
}
