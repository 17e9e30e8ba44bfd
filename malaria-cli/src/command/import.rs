//! `malaria import`.

use malaria_runtime::{Error, ErrorKind};

use crate::failure::Outcome;
use crate::load;
use crate::options::{OutputOptions, SourceOptions};

#[derive(clap::Args)]
#[command(mut_arg("model", |arg| arg.value_name("FILE").help("An SBML file of level 2 or 3")))]
pub(crate) struct Args {
    #[command(flatten)]
    source: SourceOptions,
    #[command(flatten)]
    output: OutputOptions,
}

pub(crate) fn run(args: &Args) -> Outcome {
    let document = load::source(&args.source.model)?;
    if !document.is_xml() {
        let error =
            Error::new(ErrorKind::Sbml, format!("{} is not SBML: it does not start with `<`", document.name));
        return Err(error
            .with_help("a model in the language needs no import; every command takes it")
            .into());
    }
    args.output.write(&args.source.translate(document)?.text)
}
