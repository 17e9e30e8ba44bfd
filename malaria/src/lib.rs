//! Load an epidemic model, and run, analyse, fit, plot and report on it. The `malaria` command does all its
//! work through this library.
//!
//! ```
//! use malaria::{analysis, run};
//!
//! let model = malaria::load("sir")?.with("beta", 0.4)?;
//! let outbreak = model.run(&run::Options::to(160.0))?;
//! assert!(outbreak.columns["R"].last() > Some(&980.0));
//!
//! let findings = model.analyze(&analysis::Options::default())?;
//! assert!((findings.r0()? - 4.0).abs() < 1e-12);
//! # Ok::<(), malaria::Failure>(())
//! ```
//!
//! Start from [`LoadedModel`]. Each job is one of its methods, which takes the `Options` of the job's module
//! and gives a result that serde can serialise. Nothing is printed: a result holds its warnings, and a
//! [`Failure`] its errors, as [`Diagnostic`]s.
//!
//! The crate also has all of `malaria-runtime`, for models that are compiled with the program: start from
//! [`model!`] and the trait [`Model`].
//!
//! | Feature | Gives |
//! |---|---|
//! | `jobs` (default) | [`LoadedModel`] and its jobs; it turns on `tables`, `dynamic`, `sbml`, `expand`, `studies` and `chance` |
//! | `macros` (default) | [`model!`] and [`include_model!`] |
//! | `stiff` (default) | [`Stiff`], and with it [`Auto`] on stiff problems |
//! | `pivoting` (default) | A sparse LU with pivoting, on which [`Stiff`] falls back |
//! | `native` (default) | A loaded model's series as machine code on x86-64, with the same results |
//! | `tables`, `dynamic`, `sbml`, `expand`, `studies`, `chance` | As in `malaria-runtime` |

#![deny(missing_docs)]

#[cfg(feature = "jobs")]
pub mod analysis;
#[cfg(feature = "jobs")]
pub mod bands;
#[cfg(feature = "jobs")]
pub mod bifurcate;
#[cfg(feature = "jobs")]
pub mod bundled;
#[cfg(feature = "jobs")]
pub mod calendar;
#[cfg(feature = "jobs")]
pub mod calibrate;
#[cfg(feature = "jobs")]
pub mod check;
#[cfg(feature = "jobs")]
pub mod compare;
#[cfg(feature = "jobs")]
pub mod control;
#[cfg(feature = "jobs")]
pub mod converge;
#[cfg(feature = "jobs")]
pub mod data;
#[cfg(feature = "jobs")]
pub mod design;
#[cfg(feature = "jobs")]
mod diagnostic;
#[cfg(feature = "jobs")]
mod document;
#[cfg(feature = "jobs")]
mod estimate;
#[cfg(feature = "jobs")]
pub mod expand;
#[cfg(feature = "jobs")]
mod explain;
#[cfg(feature = "jobs")]
pub mod export;
#[cfg(feature = "jobs")]
mod failure;
#[cfg(feature = "jobs")]
mod figure;
#[cfg(all(test, feature = "jobs"))]
mod figure_tests;
#[cfg(feature = "jobs")]
pub mod fit;
#[cfg(feature = "jobs")]
pub mod infer;
#[cfg(feature = "jobs")]
mod intervals;
#[cfg(feature = "jobs")]
pub mod likelihood;
#[cfg(feature = "jobs")]
mod load;
#[cfg(feature = "jobs")]
mod loaded;
#[cfg(feature = "jobs")]
mod monitor;
#[cfg(feature = "jobs")]
mod parameter_file;
#[cfg(feature = "jobs")]
mod prediction_plot;
#[cfg(feature = "jobs")]
mod proportion;
#[cfg(feature = "jobs")]
mod replicates;
#[cfg(feature = "jobs")]
pub mod report;
#[cfg(feature = "jobs")]
pub mod run;
#[cfg(feature = "jobs")]
pub mod scenarios;
#[cfg(feature = "jobs")]
pub mod sensitivity;
#[cfg(feature = "jobs")]
pub mod series;
#[cfg(feature = "jobs")]
pub mod simulate;
#[cfg(feature = "jobs")]
mod solver;
#[cfg(feature = "jobs")]
mod span;
#[cfg(feature = "jobs")]
mod study;
#[cfg(feature = "jobs")]
pub mod sweep;
#[cfg(feature = "jobs")]
pub mod table;
#[cfg(feature = "jobs")]
mod times;
#[cfg(feature = "jobs")]
mod trajectory_plot;

#[cfg(feature = "jobs")]
pub use self::{
    diagnostic::{Diagnostic, Severity},
    document::Document,
    explain::{explain, explained_codes},
    failure::{Failure, Outcome},
    figure::{Figure, ImageFormat},
    load::{Loader, load, parse},
    loaded::{LoadedModel, Parameter},
    monitor::Monitor,
    solver::{SchemeSettings, Solver},
    span::Span,
};
#[cfg(feature = "jobs")]
pub use malaria_dsl::{Disk, Resolver};

// These are the items of malaria-runtime. They are taken from the engine so that a program without the
// macros need not build them.
#[cfg(feature = "expand")]
pub use malaria_engine::expand;
pub use malaria_engine::{
    Analysis, Auto, Consistency, Denominator, Dtm, Equations, Equilibrium, Error, ErrorKind, Euler,
    FixedStep, Model, Mprk22, Mprk43, MsDtm, Nsfd, Nsfd1, Nsfd2, OtherDiseaseFree, Result, Rk4, Scheme,
    Stability, Start, Stiff, Taylor, Theta, Trajectory, Variant, Warning, WarningKind, final_states,
};
#[cfg(feature = "dynamic")]
pub use malaria_engine::{DynamicModel, DynamicState};
#[cfg(feature = "macros")]
pub use malaria_runtime::{include_model, model};

/// Sweeps, global sensitivity and fitting for any [`Model`]. Start from [`Study`](studies::Study) or
/// [`Fit`](studies::Fit).
#[cfg(feature = "studies")]
pub mod studies {
    pub use malaria_engine::studies::{
        Bands, Estimate, Factor, Fit, Fitted, Loss, Points, RankCorrelation, Row, Sensitivity, SobolIndices,
        Study, Sweep, Tally,
    };
}

/// Stochastic runs of any [`Model`]. Start from [`Simulation`](chance::Simulation).
#[cfg(feature = "chance")]
pub mod chance {
    pub use malaria_chance::{Bands, Method, Simulation};
}

/// The macros, the [`Model`] trait and the schemes.
pub mod prelude {
    #[cfg(feature = "dynamic")]
    pub use crate::DynamicModel;
    pub use crate::{
        Auto, Denominator, Dtm, Euler, Model, Mprk22, Mprk43, MsDtm, Nsfd, Nsfd1, Nsfd2, Rk4, Scheme, Stiff,
        Taylor, Theta, final_states,
    };
    #[cfg(feature = "macros")]
    pub use crate::{include_model, model};
}
