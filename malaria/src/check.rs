//! What a model holds: [`LoadedModel::check`].

use std::fmt;

use malaria_core::Series;
use malaria_core::layout::{Index, Layout, Param, QuantityKind, StateKind, Symbol};
use malaria_core::names::brief;
use malaria_dsl::{Flow, FlowKind, Participant, Printer, Random, Reaction};
use serde::Serialize;

use crate::failure::Outcome;
use crate::loaded::LoadedModel;

/// A longer cell does not widen its column.
const WIDEST_CELL: usize = 44;
/// Of a stratified name's values, only so many are shown.
const MOST_VALUES: usize = 4;

/// What to check. There is nothing to choose.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {}

/// What a model holds, for people to read. It displays as `malaria check` prints it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Contents {
    /// The model's name.
    pub name: String,
    /// Its doc comment.
    pub doc: String,
    /// Its parameters, compartments, flows and so on. None is empty.
    pub sections: Vec<Section>,
}

/// One kind of declaration. The wording may change with any release.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Section {
    /// Such as `Parameters`.
    pub heading: String,
    /// A row of cells for each declaration.
    pub rows: Vec<Vec<String>>,
}

impl LoadedModel {
    /// Checks the initial state, and lists what the model holds. Mistakes in its text are found when it is
    /// loaded, and the warnings are in [`diagnostics`](Self::diagnostics).
    ///
    /// # Errors
    ///
    /// If the values that have been set make an initial value invalid.
    pub fn check(&self, _options: &Options) -> Outcome<Contents> {
        let layout = self.layout();
        let initial = self.initial_values()?;
        let params = self.parameter_values();
        let printer = Printer::as_written(&self.checked);
        let flows = |kinds: &[FlowKind]| {
            let of_kind =
                self.checked.flows.iter().enumerate().filter(|(_, flow)| kinds.contains(&flow.kind));
            of_kind.filter_map(|(position, _)| self.flow_statement(&printer, position)).collect()
        };
        let events =
            layout.events.iter().map(|event| vec![event.text.clone(), format!("line {}", event.line)]);
        let sections: [(&str, Vec<Vec<String>>); _] = [
            ("Indices", layout.indices.iter().map(index_row).collect()),
            ("Parameters", layout.params.iter().map(|param| parameter_row(layout, param, &params)).collect()),
            ("Compartments", compartment_rows(layout, &initial)),
            ("Flows", flows(&[FlowKind::Rate, FlowKind::Flux, FlowKind::After])),
            ("Flows recovered from the equations", flows(&[FlowKind::Recovered])),
            ("Vars and counts", flows(&[FlowKind::Signed])),
            ("Series", layout.series.iter().map(series_row).collect()),
            ("Events", events.collect()),
            ("Outputs", self.output_rows(&printer)),
            ("Priors", self.checked.priors.iter().map(|prior| distribution_row(layout, prior, "")).collect()),
            (
                "Observations",
                self.checked
                    .observations
                    .iter()
                    .map(|observed| distribution_row(layout, observed, &observed.symbol.doc))
                    .collect(),
            ),
            (
                "Data",
                self.checked
                    .data
                    .iter()
                    .map(|column| vec![declared_name(layout, column), one_line(&column.doc)])
                    .collect(),
            ),
        ];
        let sections = sections
            .into_iter()
            .filter(|(_, rows)| !rows.is_empty())
            .map(|(heading, rows)| Section { heading: heading.to_owned(), rows });
        Ok(Contents { name: layout.name.clone(), doc: layout.doc.clone(), sections: sections.collect() })
    }

    /// The row of a flow, with any noise. A reaction has one row for all its flows.
    fn flow_statement(&self, printer: &Printer<'_>, position: usize) -> Option<Vec<String>> {
        let flow = &self.checked.flows[position];
        let mut row = match self.checked.reaction_of(position) {
            Some((reaction, is_first)) => is_first.then(|| reaction_row(printer, &flow.name, reaction))?,
            None => flow_row(printer, flow),
        };
        row.extend(self.checked.noise_of(position).map(|noise| format!("noise {}", printer.brief(noise))));
        Some(row)
    }

    fn output_rows(&self, printer: &Printer<'_>) -> Vec<Vec<String>> {
        let layout = self.layout();
        let quantities = layout.quantities.iter().zip(&self.checked.quantities);
        quantities
            .filter(|(quantity, _)| quantity.kind == QuantityKind::Output)
            .map(|(output, &formula)| {
                let definition =
                    format!("{} = {}", declared_name(layout, &output.symbol), printer.brief(formula));
                vec![definition, one_line(&output.symbol.doc)]
            })
            .collect()
    }
}

fn index_row(index: &Index) -> Vec<String> {
    let members = if index.labels.is_empty() {
        format!("{}..={}", index.first, index.member(index.len - 1))
    } else {
        index.labels.join(", ")
    };
    vec![index.name.clone(), members]
}

fn parameter_row(layout: &Layout, param: &Param, values: &[f64]) -> Vec<String> {
    let range = param.range.map(|(low, high)| format!("in [{}, {}]", brief(low), brief(high)));
    value_row(layout, &param.symbol, values, range.unwrap_or_default())
}

fn distribution_row(layout: &Layout, random: &Random, doc: &str) -> Vec<String> {
    vec![format!("{} ~ {}", declared_name(layout, &random.symbol), random.text), one_line(doc)]
}

fn compartment_rows(layout: &Layout, initial: &[f64]) -> Vec<Vec<String>> {
    let mut populations = vec![None; layout.states.len()];
    for population in &layout.populations {
        for &member in &population.members {
            populations[member] = Some(population.name.as_str());
        }
    }
    let mut rows = Vec::new();
    for (state, population) in layout.states.iter().zip(populations) {
        if state.kind == StateKind::Count {
            continue;
        }
        let is_infected = layout.infected.iter().any(|range| state.symbol.range().contains(&range.start));
        let roles =
            [population, is_infected.then_some("infected"), (state.kind == StateKind::Var).then_some("var")];
        let roles: Vec<&str> = roles.into_iter().flatten().collect();
        rows.push(value_row(layout, &state.symbol, initial, roles.join(", ")));
    }
    rows
}

/// `name = value`, a remark and the doc comment.
fn value_row(layout: &Layout, symbol: &Symbol, values: &[f64], remark: String) -> Vec<String> {
    let definition = format!("{} = {}", declared_name(layout, symbol), abridged(&values[symbol.range()]));
    vec![definition, remark, one_line(&symbol.doc)]
}

fn flow_row(printer: &Printer<'_>, flow: &Flow) -> Vec<String> {
    let source = printer.end(flow.from.as_ref());
    let target = printer.end(flow.to.as_ref());
    let label = if flow.name.is_empty() { String::new() } else { format!("{}: ", flow.name) };
    let arrow = format!("{label}{source} -> {target}");
    match flow.kind {
        FlowKind::Signed => vec![format!("d{target}/dt"), format!("= {}", printer.brief(flow.flux))],
        FlowKind::Rate | FlowKind::Recovered if flow.from.is_some() => {
            vec![arrow, format!("rate {}", printer.brief(flow.rate))]
        }
        _ => vec![arrow, format!("flux {}", printer.brief(flow.flux))],
    }
}

fn reaction_row(printer: &Printer<'_>, name: &str, reaction: &Reaction) -> Vec<String> {
    let term = |Participant { compartment, multiple }: &Participant| {
        let compartment = printer.end(Some(compartment));
        if *multiple == 1.0 { compartment } else { format!("{} {compartment}", brief(*multiple)) }
    };
    let [left, right] = [&reaction.reactants, &reaction.products].map(|side| {
        if side.is_empty() { "_".to_owned() } else { side.iter().map(term).collect::<Vec<_>>().join(" + ") }
    });
    let label = if name.is_empty() { String::new() } else { format!("{name}: ") };
    vec![format!("{label}{left} -> {right}"), format!("flux {}", printer.brief(reaction.flux))]
}

fn series_row(series: &Series) -> Vec<String> {
    let count = series.times.len();
    let mut extent =
        format!("{count} values from t = {} to {}", brief(series.times[0]), brief(series.times[count - 1]));
    if let Some(period) = series.period {
        extent += &format!(", repeated every {}", brief(period));
    }
    vec![series.name.clone(), extent, one_line(&series.doc)]
}

/// `S[age, patch]`.
fn declared_name(layout: &Layout, symbol: &Symbol) -> String {
    let indices: Vec<&str> =
        symbol.indices.iter().map(|&index| layout.indices[index].name.as_str()).collect();
    if indices.is_empty() { symbol.name.clone() } else { format!("{}[{}]", symbol.name, indices.join(", ")) }
}

/// One number if all are the same, and else the first few.
fn abridged(values: &[f64]) -> String {
    if values.iter().all(|&value| value == values[0]) {
        return brief(values[0]);
    }
    let shown: Vec<String> = values.iter().take(MOST_VALUES).copied().map(brief).collect();
    format!("[{}{}]", shown.join(", "), if values.len() > shown.len() { ", …" } else { "" })
}

fn one_line(doc: &str) -> String {
    doc.replace('\n', " ")
}

impl fmt::Display for Contents {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "model {}", self.name)?;
        for line in self.doc.lines() {
            writeln!(f, "  {line}")?;
        }
        for section in &self.sections {
            writeln!(f, "\n{}", section.heading)?;
            let widths = column_widths(&section.rows);
            for row in &section.rows {
                let cells = row.iter().zip(&widths).filter(|&(cell, &width)| width > 0 || !cell.is_empty());
                let line: String = cells.map(|(cell, &width)| format!("  {cell:width$}")).collect();
                writeln!(f, "{}", line.trim_end())?;
            }
        }
        Ok(())
    }
}

fn column_widths(rows: &[Vec<String>]) -> Vec<usize> {
    let mut widths = vec![0; rows.iter().map(Vec::len).max().unwrap_or(0)];
    for row in rows {
        for (cell, widest) in row.iter().zip(&mut widths) {
            let width = cell.chars().count();
            if width <= WIDEST_CELL {
                *widest = width.max(*widest);
            }
        }
    }
    widths
}
