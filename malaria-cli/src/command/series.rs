//! `malaria series`.

use malaria_runtime::Model;

use crate::failure::Outcome;
use crate::options::{ModelOptions, OutputOptions};
use crate::output::{Cell, TableWriter};

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    model: ModelOptions,
    /// The last coefficient
    #[arg(long, value_name = "K", default_value_t = 4)]
    order: usize,
    #[command(flatten)]
    output: OutputOptions,
}

pub(crate) fn run(args: &Args) -> Outcome {
    let loaded = args.model.load()?;
    let (rows, visible) = (loaded.model.series(args.order)?, loaded.layout().visible_count());
    let headers = std::iter::once("k".to_owned()).chain(loaded.model.state_names().into_iter().take(visible));
    let mut table = TableWriter::new(args.output.open()?, headers.collect());
    for (k, row) in rows.iter().enumerate() {
        table.row([k as f64].iter().chain(&row.values()[..visible]).copied().map(Cell::Number))?;
    }
    Ok(table.finish()?)
}
