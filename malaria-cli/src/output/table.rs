//! Rows of results, as they are computed.

use std::io::{self, Write};

use super::aligned::Aligned;
use super::{Sink, csv};

#[derive(Clone, Copy, Debug)]
pub(crate) enum Cell<'a> {
    Number(f64),
    Text(&'a str),
    Empty,
}

impl Cell<'_> {
    /// The two ends, or two empty cells.
    pub(crate) fn interval(ends: Option<(f64, f64)>) -> [Self; 2] {
        ends.map_or([Self::Empty; 2], |ends| <[f64; 2]>::from(ends).map(Self::Number))
    }
}

/// CSV, or an aligned table on a terminal. Memory does not grow with the rows.
pub(crate) struct TableWriter(Form);

enum Form {
    /// `pending` holds the header until the first write, and after that one row at a time.
    Csv {
        sink: Sink,
        pending: Vec<u8>,
    },
    Aligned(Aligned<Sink>),
}

impl TableWriter {
    /// Writes nothing yet, so a command that fails before its first row prints no header.
    pub(crate) fn new(sink: Sink, headers: Vec<String>) -> Self {
        if sink.is_terminal() {
            return Self(Form::Aligned(Aligned::new(sink, &headers)));
        }
        let mut pending = Vec::new();
        csv::row(&mut pending, headers.iter().map(|header| Cell::Text(header)));
        Self(Form::Csv { sink, pending })
    }

    pub(crate) fn row<'a>(&mut self, cells: impl IntoIterator<Item = Cell<'a>>) -> io::Result<()> {
        match &mut self.0 {
            Form::Csv { sink, pending } => {
                csv::row(pending, cells);
                let written = sink.write_all(pending);
                pending.clear();
                written
            }
            Form::Aligned(table) => table.row(cells),
        }
    }

    pub(crate) fn finish(self) -> io::Result<()> {
        match self.0 {
            Form::Csv { mut sink, pending } => sink.write_all(&pending).and_then(|()| sink.finish()),
            Form::Aligned(mut table) => table.release(),
        }
    }
}
