//! `malaria export`.

use std::path::Path;

use malaria_runtime::Error;
use malaria_typeset::Typesetter;

use crate::document;
use crate::failure::{Outcome, setting};
use crate::load::Loaded;
use crate::options::{ModelOptions, OutputOptions};

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    model: ModelOptions,
    /// What to write [default: as the output file's name ends]
    #[arg(long, ignore_case = true, required_unless_present = "output")]
    format: Option<Format>,
    #[command(flatten)]
    output: OutputOptions,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    /// SBML level 3, for other simulators (.xml, .sbml)
    Sbml,
    /// The equations, R0, each scheme's update and the transform (.tex)
    Latex,
    /// The flow diagram, for Graphviz (.dot, .gv)
    Dot,
}

impl Format {
    fn of_file(path: &Path) -> Option<Self> {
        match path.extension()?.to_ascii_lowercase().to_str()? {
            "xml" | "sbml" => Some(Self::Sbml),
            "tex" => Some(Self::Latex),
            "dot" | "gv" => Some(Self::Dot),
            _ => None,
        }
    }
}

pub(crate) fn run(args: &Args) -> Outcome {
    let format =
        args.format.or_else(|| Format::of_file(args.output.output.as_deref()?)).ok_or_else(|| {
            setting("the output file's name does not say which format to write").with_help(
                "give `--format sbml`, `latex` or `dot`, or a name that ends in .xml, .tex or .dot",
            )
        })?;
    let mut loaded = args.model.load()?;
    let text = match format {
        Format::Sbml => sbml(&loaded)?,
        Format::Latex => malaria_dsl::with_stack(|| document::paper(&mut loaded).map(|paper| paper.latex()))?,
        Format::Dot => malaria_dsl::with_stack(|| Typesetter::new(&loaded.checked).dot()),
    };
    args.output.write(&text)
}

fn sbml(loaded: &Loaded) -> Result<String, Error> {
    let (params, initial) = document::values(loaded)?;
    malaria_sbml::export(&loaded.checked, &params, &initial).map_err(|refusal| {
        let error = Error::new(refusal.kind, refusal.message);
        if refusal.help.is_empty() { error } else { error.with_help(refusal.help) }
    })
}
