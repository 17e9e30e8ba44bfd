//! Write an epidemic model's flows once, and get its schemes, Jacobians, series and R0 as fast Rust.
//!
//! ```
//! use malaria_runtime::prelude::*;
//!
//! model! {
//!     Sir {
//!         param beta = 0.3, gamma = 0.1
//!         population N { S = 990, I = 10, R = 0 }
//!         infected I
//!         S -> I rate beta * I / N
//!         I -> R rate gamma
//!     }
//! }
//!
//! let sir = Sir { beta: 0.4, ..Sir::default() };
//! let end: SirState = sir.final_state(Auto::default(), 0.0..=160.0)?;
//! assert!(end.R > 980.0);
//! # Ok::<(), malaria_runtime::Error>(())
//! ```
//!
//! Start from [`Model`]. The language and the schemes are described in the project's `docs/`.
//!
//! | Feature | Gives |
//! |---|---|
//! | `tables` (default) | Data files, dates, and model files that are not UTF-8 |
//! | `dynamic` | `DynamicModel`, loaded at run time |
//! | `native` | Such a model's series as machine code on x86-64, with the same results |
//! | `sbml` | `DynamicModel` from SBML |
//! | `expand` | `expand`, the generated code as text |
//! | `stiff` | [`Stiff`], and with it [`Auto`] on stiff problems |
//! | `pivoting` | A sparse LU with pivoting, on which [`Stiff`] falls back |
//! | `studies` | `studies`: sweeps, global sensitivity and fitting |
//! | `chance` | `chance`: stochastic runs |

#![deny(missing_docs)]

#[cfg(feature = "expand")]
pub use malaria_engine::expand;
pub use malaria_engine::{
    Analysis, Auto, Consistency, Denominator, Dtm, Equations, Equilibrium, Error, ErrorKind, Euler,
    FixedStep, Model, Mprk22, Mprk43, MsDtm, Nsfd, Nsfd1, Nsfd2, OtherDiseaseFree, Result, Rk4, Scheme,
    Stability, Start, Stiff, Taylor, Theta, Trajectory, Variant, Warning, WarningKind, final_states,
};
#[cfg(feature = "dynamic")]
pub use malaria_engine::{DynamicModel, DynamicState};

/// Sweeps, global sensitivity and fitting. Start from [`Study`](studies::Study) or [`Fit`](studies::Fit).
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
        Taylor, Theta, final_states, include_model, model,
    };
}

/// Compiles a model: a `.epi` file's text without the word `model`.
///
/// For a model `Sir` it defines `Sir`, with a public field for each parameter, `Default` and [`Model`], and
/// `SirState`, with one for each compartment, var and count. A stratified field is a nested array, or past
/// 4096 elements a flat boxed one. A name that is a Rust keyword is a raw identifier (`r#type`), and `self`,
/// `Self`, `super` and `crate` get a trailing underscore. Paths are relative to the crate's root.
///
/// ```
/// use malaria_runtime::prelude::*;
///
/// model! {
///     Ages {
///         index age = [young, old]
///         param mu[age] = [0.1, 0.2]
///         state N[age] = 100
///         for a in age { N[a] -> _ rate mu[a] }
///     }
/// }
///
/// let end = Ages { mu: [0.0, 0.5] }.final_state(Euler::step(1.0), 0.0..=1.0)?;
/// assert_eq!(end.N, [100.0, 50.0]);
/// # Ok::<(), malaria_runtime::Error>(())
/// ```
#[macro_export]
macro_rules! model {
    ($($text:tt)*) => { $crate::__private::model! { $crate; $($text)* } };
}

/// Compiles a `.epi` file, as [`model!`] does. The path is relative to the crate's root, and Cargo rebuilds
/// when the file or its data change.
#[macro_export]
macro_rules! include_model {
    ($($path:tt)*) => { $crate::__private::include_model! { $crate; $($path)* } };
}

/// What generated code needs. None of it is a promise.
#[doc(hidden)]
pub mod __private {
    pub use malaria_engine::support::*;
    pub use malaria_macros::{arithmetic, include_model, model};
}
