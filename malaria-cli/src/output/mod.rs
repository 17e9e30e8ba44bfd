//! Where results go: standard output, or a file that is replaced only once it is complete.

mod aligned;
mod csv;
mod sink;
mod table;
mod temporary;
#[cfg(test)]
mod tests;

pub(crate) use csv::row as csv_row;
pub(crate) use sink::{Sink, write_file};
pub(crate) use table::{Cell, TableWriter};
