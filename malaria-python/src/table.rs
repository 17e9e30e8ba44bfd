//! A job's table as columns for NumPy.

use std::ops::ControlFlow;

use malaria::table::{Cell, Sink, Tabular};
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyDict};

#[derive(Default)]
pub(crate) struct Table(Vec<Column>);

struct Column {
    name: String,
    values: Values,
}

/// A column holds numbers until its first text. An empty cell is NaN or the empty string.
enum Values {
    Numbers(Vec<f64>),
    Texts(Vec<String>),
}

impl Table {
    pub(crate) fn of(result: &dyn Tabular) -> Self {
        let mut table = Self::default();
        _ = result.write_table(&mut table);
        table
    }

    /// Each column by name, as the bytes of its numbers or as a list of strings.
    pub(crate) fn into_dict(self, py: Python<'_>) -> PyResult<Bound<'_, PyDict>> {
        let columns = PyDict::new(py);
        for Column { name, values } in self.0 {
            match values {
                Values::Numbers(numbers) => columns.set_item(name, bytes_of(py, &numbers)?)?,
                Values::Texts(texts) => columns.set_item(name, texts)?,
            }
        }
        Ok(columns)
    }
}

/// Memory that `numpy.frombuffer` takes over without a copy, and that can be written to.
pub(crate) fn bytes_of<'py>(py: Python<'py>, numbers: &[f64]) -> PyResult<Bound<'py, PyByteArray>> {
    PyByteArray::new_with(py, size_of_val(numbers), |bytes| {
        for (place, number) in bytes.as_chunks_mut().0.iter_mut().zip(numbers) {
            *place = number.to_ne_bytes();
        }
        Ok(())
    })
}

impl Sink for Table {
    fn header(&mut self, names: &[&str]) {
        let column = |name: &&str| Column { name: (*name).to_owned(), values: Values::Numbers(Vec::new()) };
        self.0 = names.iter().map(column).collect();
    }

    fn row(&mut self, cells: &[Cell<'_>]) -> ControlFlow<()> {
        for (column, &cell) in self.0.iter_mut().zip(cells) {
            column.values.push(cell);
        }
        ControlFlow::Continue(())
    }
}

impl Values {
    fn push(&mut self, cell: Cell<'_>) {
        let text_of = |number: &f64| if number.is_nan() { String::new() } else { number.to_string() };
        match (&mut *self, cell) {
            (Self::Numbers(numbers), Cell::Number(number)) => numbers.push(number),
            (Self::Numbers(numbers), Cell::Empty) => numbers.push(f64::NAN),
            (Self::Numbers(numbers), Cell::Text(text)) => {
                *self = Self::Texts(numbers.iter().map(text_of).chain([text.to_owned()]).collect());
            }
            (Self::Texts(texts), Cell::Number(number)) => texts.push(text_of(&number)),
            (Self::Texts(texts), Cell::Empty) => texts.push(String::new()),
            (Self::Texts(texts), Cell::Text(text)) => texts.push(text.to_owned()),
        }
    }
}
