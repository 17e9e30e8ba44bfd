//! The loops that take runs to their ends, one at a time or in lanes, and which of them each scheme uses.

mod adaptive;
mod adaptive_lanes;
mod any;
pub(crate) mod batch;
pub(crate) mod dormand_prince;
mod embedded;
mod error_scale;
mod fixed;
mod fixed_lanes;
mod implicit;
mod instant;
mod method;
mod multirate;
mod overlap;
pub(crate) mod pace;
mod positive;
mod remedies;
mod runge_kutta;
mod series;
mod shared;
mod slide;
pub(crate) mod stepper;
mod stream;
mod trough;

pub use any::{AnyScheme, Settings};
pub use batch::Batch;

pub use method::Scheme;
pub(crate) use method::{Method, run_batch};
pub(crate) use series::coefficients;
#[cfg(feature = "studies")]
pub(crate) use stream::Interruption;
pub use stream::Table;
pub(crate) use stream::{Course, stream};
