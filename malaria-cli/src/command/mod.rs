//! The commands, one a file. To add one, write its file and give it a line below.

macro_rules! commands {
    ($($(#[$doc:meta])* $name:ident $module:ident,)*) => {
        #[derive(clap::Subcommand)]
        pub(crate) enum Command { $($(#[$doc])* $name(Box<$module::Args>),)* }

        impl Command {
            pub(crate) fn run(self) -> crate::failure::Outcome {
                match self { $(Self::$name(args) => $module::run(&args),)* }
            }
        }
    };
}

mod check;
mod completions;
mod expand;
mod explain;
mod import;
mod models;
mod run;
mod series;

commands! {
    /// Look for mistakes in a model, and show what it holds
    Check check,
    /// Run a model and print its trajectory
    Run run,
    /// Print the coefficients of the solution's power series about t = 0
    Series series,
    /// Print the Rust that the macros generate for a model
    Expand expand,
    /// Translate an SBML file into the model language
    Import import,
    /// List the bundled models, or print one
    Models models,
    /// Explain an error or warning code, with a wrong and a mended example
    Explain explain,
    /// Print a completion script for a shell
    Completions completions,
}
