//! One self-contained web page about a model: [`LoadedModel::report`](crate::LoadedModel::report).

mod analysis;
mod budget;
mod horizon;
mod jacobian;
mod page;
mod prose;
mod safety;
mod threshold;
mod trajectory;

pub use page::Options;
pub(crate) use page::paper;
