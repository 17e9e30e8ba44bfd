//! Many runs, each reduced to some measures: [`LoadedModel::sweep`](crate::LoadedModel::sweep) keeps them, and
//! [`stream_sweep`](crate::LoadedModel::stream_sweep) hands them on as they come.
//!
//! | Measure | Value, where `X` is any named quantity |
//! |---|---|
//! | `final(X)` | At the end |
//! | `max(X)`, `min(X)` | The extremes, located between steps and not only at them |
//! | `mean(X)` | The mean over time |
//! | `peak_time(X)` | The first time at which `X` has its maximum |
//! | `r0` | The basic reproduction number |
//! | `extinction` | In stochastic runs, the first time at which no one is infected |

mod contours;
mod options;
mod plan;
mod plot;
mod scatter;
mod streamed;
mod whole;

pub use options::{Options, Shard};
pub use streamed::Summary;
pub use whole::Runs;
