//! `malaria explain`, which prints a section of the manual's page of errors.

use malaria_runtime::{Error, ErrorKind};

use crate::failure::Outcome;
use crate::options::OutputOptions;

const PAGE: &str = include_str!("../../errors.md");

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A code such as E02; without one, all are listed
    code: Option<String>,
    #[command(flatten)]
    output: OutputOptions,
}

pub(crate) fn run(args: &Args) -> Outcome {
    let mut sections = PAGE.split("\n## ").skip(1);
    let Some(code) = &args.code else {
        return args
            .output
            .write(&sections.flat_map(|section| section.split_inclusive('\n').take(1)).collect::<String>());
    };
    let unknown = || {
        Error::new(ErrorKind::UnknownName, format!("there is no code `{code}`"))
            .with_help("`malaria explain` lists them")
    };
    // `e2` and `[E02]` are `E02` too.
    let spelt = code.trim_matches(['[', ']']).to_uppercase();
    let (letter, number) = spelt.split_at_checked(1).ok_or_else(unknown)?;
    let heading = format!("{letter}{number:0>2} ");
    let section = sections.find(|section| section.starts_with(&heading)).ok_or_else(unknown)?;
    let mut in_block = false;
    let lines = section.lines().filter_map(|line| {
        in_block ^= line.starts_with("```");
        match line.strip_prefix("```") {
            // A block that is a file is headed by its name.
            Some(info) => info.split_once(' ').map(|(_, file)| format!("  {file}:\n")),
            None => Some(format!("{}{line}\n", if in_block { "    " } else { "" })),
        }
    });
    args.output.write(&lines.collect::<String>())
}
