//! `--params`: values from TOML, or from a table with a row or a column for each name.

use std::collections::HashSet;
use std::path::Path;

use malaria_core::layout::{Layout, Symbol};
use malaria_core::names;
use malaria_runtime::{Error, ErrorKind};
use malaria_tables::Table;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::failure::Outcome;
use crate::load::Loaded;

/// A name, its value and the line that gives it.
type Entry = (String, f64, usize);

pub(super) fn apply(path: &Path, loaded: &mut Loaded) -> Outcome {
    let (text, file) = (malaria_tables::read_text(path)?, path.display().to_string());
    let first_line =
        text.lines().map(str::trim).find(|line| !line.is_empty() && !line.starts_with(['#', '[']));
    let is_toml = match path.extension().and_then(|ending| ending.to_str()).map(str::to_lowercase).as_deref()
    {
        Some("toml") => true,
        Some("csv" | "tsv") => false,
        _ => first_line.is_some_and(|line| line.contains('=') && !line.starts_with("sep=")),
    };
    let at = |line: usize, error: Error| {
        Error::new(error.kind(), format!("{file}:{line}: {}", error.message()))
            .with_help(error.help().unwrap_or_default())
    };
    let entries = match is_toml {
        true => from_toml(&text, loaded.layout())
            .map_err(|(line, message)| at(line, Error::new(ErrorKind::Data, message)))?,
        false => from_table(&Table::parse(&file, &text)?, loaded.layout())?,
    };
    if entries.is_empty() {
        return Err(Error::new(ErrorKind::Data, format!("{file} has no values"))
            .with_help("write lines like `beta = 0.3`")
            .into());
    }
    let mut seen = HashSet::new();
    for (name, value, line) in entries {
        if !seen.insert(name.clone()) {
            return Err(at(line, Error::new(ErrorKind::Repeated, format!("`{name}` is given twice"))).into());
        }
        loaded.model.set(&name, value).map_err(|error| at(line, error))?;
    }
    Ok(())
}

fn symbols(layout: &Layout) -> impl Iterator<Item = &Symbol> {
    layout.params.iter().map(|param| &param.symbol).chain(layout.states.iter().map(|state| &state.symbol))
}

/// The model's spelling of a name from a table, where letter case does not matter if only one name fits.
pub(crate) fn respell(layout: &Layout, name: &str) -> Option<String> {
    let name = names::normalize(name.trim());
    let (base, subscripts) = names::split_subscripts(&name);
    let alike: Vec<&Symbol> =
        symbols(layout).filter(|own| own.name.to_lowercase() == base.to_lowercase()).collect();
    let symbol = alike.iter().find(|own| own.name == base).or(alike.first().filter(|_| alike.len() == 1))?;
    let Some(subscripts) = subscripts else { return Some(symbol.name.clone()) };
    let members = subscripts.split(',').map(str::trim).enumerate().map(|(i, member)| {
        let labels = symbol.indices.get(i).map_or(&[][..], |&index| &layout.indices[index].labels);
        let exact = labels.iter().find(|label| *label == member);
        exact
            .or(labels.iter().find(|label| label.to_lowercase() == member.to_lowercase()))
            .map_or(member, String::as_str)
    });
    Some(format!("{}[{}]", symbol.name, members.collect::<Vec<_>>().join(",")))
}

fn from_table(table: &Table, layout: &Layout) -> Outcome<Vec<Entry>> {
    let spelt = |name: &str| respell(layout, name).unwrap_or(name.to_owned());
    let known = |name: &str| respell(layout, name).is_some();
    let names = (0..table.width()).find(|&column| (0..table.len()).any(|row| known(table.text(row, column))));
    let is_across =
        table.len() == 1 && table.required_numbers(0).is_ok() || table.headers().iter().any(|own| known(own));
    if is_across && names != Some(0) && (names.is_none() || table.column("value").is_err()) {
        if table.len() > 1 {
            let message = format!(
                "it has {} rows of values, not one; to run each row, use `malaria sweep --draws`",
                table.len()
            );
            return Err(table.file_error(&message).into());
        }
        // Words under another name are remarks, but a number there is a value whose name is misspelt.
        let is_value = |&(column, name): &(usize, &String)| {
            !table.is_empty() && (known(name) || table.required_numbers(column).is_ok() && !name.is_empty())
        };
        let each = table.headers().iter().enumerate().filter(is_value);
        return each
            .map(|(column, name)| Ok((spelt(name), table.required_numbers(column)?[0], table.line(0))))
            .collect();
    }
    if table.width() < 2 {
        return Err(table.file_error("expected a column of names and a column of values").into());
    }
    let names = names.unwrap_or(0);
    let beside = if names + 1 < table.width() { names + 1 } else { names - 1 };
    let values = table.required_numbers(table.column("value").unwrap_or(beside))?;
    Ok(values
        .into_iter()
        .enumerate()
        .map(|(row, value)| (spelt(table.text(row, names)), value, table.line(row)))
        .collect())
}

/// The error is a line and a message.
fn from_toml(text: &str, layout: &Layout) -> Result<Vec<Entry>, (usize, String)> {
    let starts: Vec<usize> = text.match_indices('\n').map(|(at, _)| at).collect();
    let line = |at: usize| starts.partition_point(|&start| start < at) + 1;
    let table = DeTable::parse(text).map_err(|error| {
        let hint = "write lines like `beta = 0.3`, with quotes around a name like \"S[child]\" or \"β\"";
        (line(error.span().map_or(0, |span| span.start)), format!("{}; {hint}", error.message()))
    })?;
    let mut stack: Vec<(String, Vec<String>, &Spanned<DeValue<'_>>)> = table
        .get_ref()
        .iter()
        .map(|(name, value)| (names::normalize(name.get_ref()), Vec::new(), value))
        .collect();
    let mut entries = Vec::new();
    while let Some((name, members, value)) = stack.pop() {
        let full = if members.is_empty() { name.clone() } else { format!("{name}[{}]", members.join(",")) };
        let (line, deeper) = (line(value.span().start), |member: String| [&members[..], &[member]].concat());
        let symbol = symbols(layout).find(|symbol| symbol.name == name);
        let index =
            symbol.and_then(|symbol| symbol.indices.get(members.len())).map(|&index| &layout.indices[index]);
        match (value.get_ref(), index) {
            (DeValue::Array(values), Some(index)) if values.len() == index.len => {
                stack.extend(
                    values
                        .iter()
                        .enumerate()
                        .map(|(i, value)| (name.clone(), deeper(index.member(i)), value)),
                );
            }
            (DeValue::Array(_), Some(index)) => {
                return Err((
                    line,
                    format!("`{full}` needs a list of {}, one for each `{}`", index.len, index.name),
                ));
            }
            // A table under a declared name gives its members. Any other is only a heading.
            (DeValue::Table(inner), _) => stack.extend(inner.iter().map(|(key, value)| match symbol {
                Some(_) => (name.clone(), deeper(key.get_ref().to_string()), value),
                None => (names::normalize(key.get_ref()), Vec::new(), value),
            })),
            _ => {
                let number = text[value.span()]
                    .replace('_', "")
                    .parse()
                    .map_err(|_| (line, format!("`{full}` needs a number")))?;
                entries.push((full, number, line));
            }
        }
    }
    entries.sort_by_key(|entry| entry.2);
    Ok(entries)
}
