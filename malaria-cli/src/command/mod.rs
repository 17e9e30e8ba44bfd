//! The commands, one a file. To add one, write its file and give it a line below.

macro_rules! commands {
    ($($(#[$doc:meta])* $name:ident $module:ident,)*) => {
        #[derive(clap::Subcommand)]
        pub(crate) enum Command {
            $($(#[$doc])* $name(Box<$module::Args>),)*
            /// Print a completion script for a shell
            Completions(completions::Args),
        }

        impl Command {
            /// `grammar` describes the whole command line.
            pub(crate) fn run(self, grammar: fn() -> clap::Command) -> crate::stop::Done {
                match self {
                    $(Self::$name(args) => $module::run(&args),)*
                    Self::Completions(args) => completions::run(&args, grammar()),
                }
            }
        }
    };
}

mod analyze;
mod bifurcate;
mod calibrate;
mod check;
mod compare;
mod completions;
mod control;
mod converge;
mod expand;
mod explain;
mod export;
mod fit;
mod import;
mod infer;
mod likelihood;
mod models;
mod report;
mod run;
mod scenarios;
mod sensitivity;
mod series;
mod simulate;
mod sweep;

commands! {
    /// Look for mistakes in a model, and show what it holds
    Check check,
    /// Run a model and print its trajectory
    Run run,
    /// Run a model as a stochastic process, in which each flow moves one individual at a time
    Simulate simulate,
    /// Find the equilibria, R0 with its sensitivities, and the safe steps
    Analyze analyze,
    /// Follow the equilibria as a parameter varies, and find thresholds, folds and Hopf points
    Bifurcate bifurcate,
    /// Measure a scheme's order by halving its step
    Converge converge,
    /// Try schemes and steps against a tight reference run
    Compare compare,
    /// Run a model over many parameter values
    Sweep sweep,
    /// Rank the parameters by their effect on a measure
    Sensitivity sensitivity,
    /// Estimate parameters from observations
    Fit fit,
    /// Give the likelihood of observations under the model's `observe` lines
    Likelihood likelihood,
    /// Draw from the posterior of the parameters that have a prior
    Infer infer,
    /// Find the parameter values that meet some targets
    Calibrate calibrate,
    /// Run plans side by side from one baseline, and give what each averts
    Scenarios scenarios,
    /// Find the course of some controls over time that costs least
    Control control,
    /// Print the coefficients of the solution's power series about t = 0
    Series series,
    /// Print the Rust that the macros generate for a model
    Expand expand,
    /// Translate an SBML file into the model language
    Import import,
    /// Write a model as SBML, LaTeX or a DOT diagram
    Export export,
    /// Write one HTML page about a model
    Report report,
    /// List the bundled models, or print one
    Models models,
    /// Explain an error or warning code, with a wrong and a mended example
    Explain explain,
}
