//! What kernels calculate with: one number, a vector of lanes, or a number with its derivative.

mod dual;
mod elementary;
mod plain;
mod real;
mod traced;
mod tracked;
mod wide;

pub(crate) use dual::{Dual, Duals};
pub use elementary::INVERSE_FACTORIALS;
pub(crate) use plain::{Plain, with_fma};
#[cfg(test)]
pub(crate) use real::report_skipped;
pub use real::{Isa, Real};
pub(crate) use real::{Lanes, not_finite, operators_by_apply, put_lane, take_lane};
pub use traced::{Formula, Traced, Tracing, trace};
pub(crate) use tracked::{Recorded, Tracked, Tracking};
pub(crate) use wide::{Job, with_lanes};
