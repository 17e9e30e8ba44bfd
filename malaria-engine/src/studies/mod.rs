//! Many runs of one model: sweeps, global sensitivity and fitting to data. It needs the `studies` feature.
//!
//! Start from [`Study`] for the first two, and from [`Fit`] for the last. Compiled and interpreted models
//! serve alike. A result depends on its seed, and never on the number of threads.

mod bands;
mod bifurcation;
mod block;
mod calibration;
mod cancel;
mod derivatives;
mod estimate;
mod extremes;
mod factor;
mod fit;
mod gauge;
mod mean;
mod measure;
mod points;
mod quantiles;
mod scenario;
mod sensitivity;
mod sequence;
mod solver;
mod study;
mod summit;
mod sweep;
mod tally;

pub use crate::run::departures::Departures;
pub use bands::Bands;
pub use bifurcation::bifurcate;
pub use block::Row;
pub use calibration::{Calibrated, Target, calibrate};
pub use derivatives::{Runner, Sampling};
pub use estimate::Estimate;
pub use factor::Factor;
pub use fit::{Datum, Fit, Fitted, Likelihood, Loss};
pub use measure::{Measured, measured};
pub use points::Points;
pub use quantiles::Quantiles;
pub use quantiles::quantiles;
pub use scenario::Fork;
pub use sensitivity::{RankCorrelation, Sensitivity, SobolIndices};
pub use study::Study;
pub use sweep::{Sweep, shard_of};
pub use tally::Tally;
