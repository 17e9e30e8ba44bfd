//! `malaria compare`.

#[derive(clap::Args)]
pub(crate) struct Args {}

pub(crate) fn run(_: &Args) -> crate::failure::Outcome {
    Err(crate::failure::setting("this command is not written yet").into())
}
