//! The groups of arguments that commands share.

mod model;
pub(crate) mod params_file;
pub(crate) mod parse;
mod solver;
mod span;
pub(crate) mod study;

use std::path::PathBuf;

pub(crate) use model::{ModelOptions, SourceOptions};
pub(crate) use solver::{SchemeOptions, SolverOptions, takes};
pub(crate) use span::SpanOptions;

use crate::failure::Outcome;
use crate::output::{Sink, write_file};
use crate::plot::{Figure, Format};

#[derive(clap::Args)]
pub(crate) struct OutputOptions {
    /// Write to this file, which is replaced only once it is complete
    #[arg(short, long, value_name = "FILE")]
    pub(crate) output: Option<PathBuf>,
}

impl OutputOptions {
    pub(crate) fn open(&self) -> Outcome<Sink> {
        Ok(Sink::open(self.output.as_deref())?)
    }

    pub(crate) fn write(&self, text: &str) -> Outcome {
        let mut sink = self.open()?;
        std::io::Write::write_all(&mut sink, text.as_bytes())?;
        Ok(sink.finish()?)
    }
}

#[derive(clap::Args)]
pub(crate) struct PlotOptions {
    /// Also draw the result, as SVG or PNG
    #[arg(long, value_name = "FILE", value_parser = plot_file)]
    plot: Option<(PathBuf, Format)>,
}

fn plot_file(text: &str) -> Result<(PathBuf, Format), String> {
    Format::from_path(text.as_ref()).map(|format| (text.into(), format))
}

impl PlotOptions {
    pub(crate) fn is_wanted(&self) -> bool {
        self.plot.is_some()
    }

    /// Makes and saves the figure, if one is wanted.
    pub(crate) fn save(&self, figure: impl FnOnce() -> Outcome<Figure>) -> Outcome {
        let Some((path, format)) = &self.plot else { return Ok(()) };
        Ok(write_file(path, figure()?.render(*format).map_err(std::io::Error::other)?)?)
    }
}
