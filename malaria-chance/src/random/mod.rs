//! Random numbers: a stream for each run, and draws for many runs side by side.

mod elementary;
mod rejection;
mod sampler;
mod stream;

pub(crate) use elementary::ln;
pub(crate) use sampler::Sampler;
pub use stream::Stream;
pub(crate) use stream::Streams;
