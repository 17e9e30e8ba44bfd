//! Where results go: standard output, or a file that is replaced only once it is complete.

mod aligned;
mod claims;
mod destination;
mod links;
pub(crate) mod signals;
mod table;
mod temporary;
#[cfg(test)]
mod tests;

pub(crate) use claims::Claims;
pub(crate) use destination::Destination;
pub(crate) use table::TableWriter;
