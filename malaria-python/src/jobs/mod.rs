//! Each job's keywords as its options, and its result as an [`Answer`](crate::answer::Answer).
//!
//! The keywords are read while the GIL is held, and the job that is returned runs without it.

mod documents;
mod estimation;
mod job;
mod runs;
mod studies;
mod theory;

use malaria::{LoadedModel, Outcome};

use self::job::Job;
pub(crate) use self::runs::run;
use crate::error::bad_setting;
use crate::keywords::Keywords;

pub(crate) fn named(name: &str, model: &LoadedModel, keywords: &mut Keywords<'_>) -> Outcome<Job> {
    let read = match name {
        "analyze" => theory::analyze,
        "bands" => studies::bands,
        "bifurcate" => theory::bifurcate,
        "calibrate" => estimation::calibrate,
        "check" => documents::check,
        "compare" => runs::compare,
        "control" => theory::control,
        "control_latex" => theory::control_latex,
        "converge" => runs::converge,
        "expand" => documents::expand,
        "export" => documents::export,
        "fit" => estimation::fit,
        "infer" => estimation::infer,
        "likelihood" => estimation::likelihood,
        "report" => documents::report,
        "scenarios" => studies::scenarios,
        "sensitivity" => studies::sensitivity,
        "series" => runs::series,
        "set_from" => estimation::set_from,
        "simulate" => runs::simulate,
        "strategies" => theory::strategies,
        "sweep" => studies::sweep,
        _ => return Err(bad_setting(format!("there is no job `{name}`"))),
    };
    read(model, keywords)
}
