//! What is to be minimised, and by which controls.

use std::ops::Range;

use malaria_core::layout::{Layout, StateKind};
use malaria_core::names::{self, exact};
use malaria_dsl::Model;
use malaria_engine::{Column, Error, ErrorKind, Result, Source};

/// A parameter that becomes a function of time. Each element of a stratified one is a function by itself.
#[derive(Clone, Debug)]
pub struct Control {
    pub name: String,
    /// Among the parameters.
    pub positions: Range<usize>,
    pub low: f64,
    pub high: f64,
}

pub struct Problem<'a> {
    pub model: &'a Model,
    /// The value of each parameter, which is also that of a control which is not used.
    pub params: Vec<f64>,
    pub controls: Vec<Control>,
    /// The states whose sum at the end is the cost.
    pub cost: Range<usize>,
    pub from: f64,
    pub to: f64,
}

impl Control {
    /// The controls with these names, within their declared ranges.
    pub fn named(layout: &Layout, names: &[String]) -> Result<Vec<Self>> {
        let mut controls: Vec<Self> = Vec::new();
        for name in names {
            let control = Self::of(layout, name.trim())?;
            let overlaps = |other: &Self| {
                other.positions.start < control.positions.end && control.positions.start < other.positions.end
            };
            if controls.iter().any(overlaps) {
                return Err(Error::new(ErrorKind::Repeated, format!("the control `{name}` is given twice")));
            }
            controls.push(control);
        }
        if controls.is_empty() {
            return Err(
                Error::new(ErrorKind::Setting, "there is no control").with_help("add `--controls a,b`")
            );
        }
        Ok(controls)
    }

    fn of(layout: &Layout, name: &str) -> Result<Self> {
        let (Source::Constant(first), count) = Column::settable(layout, name)? else {
            let message = format!("`{name}` is a compartment, and a control must be a parameter");
            return Err(
                Error::new(ErrorKind::Misuse, message).with_help("name a parameter of one of its flows")
            );
        };
        let param = layout.param(first);
        let message = match param.range {
            Some((low, high)) if low < high && (high - low).is_finite() => {
                return Ok(Self { name: name.to_owned(), positions: first..first + count, low, high });
            }
            Some((low, high)) => {
                format!(
                    "the range of the control `{name}`, from {} to {}, has no finite width",
                    exact(low),
                    exact(high)
                )
            }
            None => format!("the control `{name}` has no range"),
        };
        let help = format!("declare its bounds, as in `param {} = 0 in [0, 1]`", param.symbol.name);
        Err(Error::new(ErrorKind::Setting, message).with_help(help))
    }
}

impl Problem<'_> {
    /// The states behind a count or an incidence.
    pub fn count(layout: &Layout, name: &str) -> Result<Range<usize>> {
        let name = names::normalize(name.trim());
        let (base, subscripts) = names::split_subscripts(&name);
        let counts =
            || layout.states.iter().filter(|state| state.kind == StateKind::Count).map(|state| &state.symbol);
        if let Some(symbol) = counts().find(|symbol| symbol.name == base) {
            return layout
                .elements(symbol, subscripts)
                .map_err(|message| Error::new(ErrorKind::Subscript, message));
        }
        if Column::named(layout, base).is_ok() {
            let help = format!("to add it up over time, declare one such as `count total = {base}`");
            return Err(Error::new(ErrorKind::Misuse, format!("`{name}` is not a count")).with_help(help));
        }
        let help = match counts().next() {
            Some(_) => names::suggest(base, counts().map(|symbol| symbol.name.as_str())),
            None => "declare one such as `count cost = I + 50 * u^2`".to_owned(),
        };
        Err(Error::new(ErrorKind::UnknownName, format!("the model has no count `{name}`")).with_help(help))
    }

    /// The position among the parameters of each element of each control, in order.
    pub fn elements(&self) -> impl Iterator<Item = usize> {
        self.controls.iter().flat_map(|control| control.positions.clone())
    }
}
