//! `malaria models`.

use malaria_core::names;
use malaria_runtime::{Error, ErrorKind};

use crate::failure::Outcome;
use crate::options::OutputOptions;
use crate::output::{Cell, TableWriter};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Print this model's text, to start your own from
    name: Option<String>,
    #[command(flatten)]
    output: OutputOptions,
}

pub(crate) fn run(args: &Args) -> Outcome {
    if let Some(name) = &args.name {
        let help = names::suggest(name, malaria_models::all().map(|own| own.0));
        let unknown = || {
            Error::new(ErrorKind::UnknownName, format!("there is no bundled model `{name}`")).with_help(help)
        };
        return args.output.write(malaria_models::text(name).ok_or_else(unknown)?);
    }
    let mut table = TableWriter::new(args.output.open()?, vec!["name".to_owned(), "description".to_owned()]);
    for (name, text) in malaria_models::all() {
        let first_line = text.lines().next().unwrap_or_default().trim_start_matches("/// ");
        table.row([
            Cell::Text(name),
            Cell::Text(first_line.split(". ").next().unwrap_or_default().trim_end_matches('.')),
        ])?;
    }
    Ok(table.finish()?)
}
