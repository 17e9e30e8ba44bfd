//! One Python value as the Rust value of an option.

use std::ffi::OsString;
use std::path::PathBuf;

use malaria::calendar::Date;
use malaria::data::DataFile;
use malaria::design::GridAxis;
use malaria::studies::Factor;
use malaria::sweep::Shard;
use malaria::{LoadedModel, Outcome};
use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict, PyFloat, PyInt, PyString};

use crate::error::bad_setting;

/// A longer value is cut short in a message.
const LONGEST_SHOWN: usize = 60;
/// As the library's limit on the numbers that a job keeps. It also ends an endless iterator.
const MOST_ITEMS: usize = 200_000_000;

pub(crate) trait Argument: Sized {
    /// What a message says that the value must be.
    fn expected() -> String;

    fn read(value: &Bound<'_, PyAny>) -> Option<Self>;

    /// Several of them. One alone stands for a list of one.
    fn read_list(value: &Bound<'_, PyAny>) -> Option<Vec<Self>> {
        read_each(value)
    }
}

/// Reads the value of the keyword `name`.
pub(crate) fn read<T: Argument>(name: &str, value: &Bound<'_, PyAny>) -> Outcome<T> {
    T::read(value).ok_or_else(|| {
        let shown = value.repr().map(|text| text.to_string_lossy().into_owned()).unwrap_or_default();
        let ellipsis = if shown.chars().count() > LONGEST_SHOWN { "…" } else { "" };
        bad_setting(format!("`{name}` must be {}, not {shown:.LONGEST_SHOWN$}{ellipsis}", T::expected()))
    })
}

/// Reads a dictionary by name, so that a message can say which of its values is wrong.
pub(crate) fn read_mapping<T: Argument>(mapping: &Bound<'_, PyAny>) -> Outcome<Vec<(String, T)>> {
    let mapping =
        mapping.cast::<PyDict>().map_err(|_| bad_setting("expected a mapping from names to values"))?;
    // Reading a value may run Python code, which must not be able to change what is being iterated over.
    let entries: Vec<_> = mapping.iter().collect();
    let read_entry = |(name, value): &(Bound<'_, PyAny>, Bound<'_, PyAny>)| {
        let name: String = read("name", name)?;
        read(&name, value).map(|value| (name, value))
    };
    entries.iter().map(read_entry).collect()
}

fn read_each<T: Argument>(value: &Bound<'_, PyAny>) -> Option<Vec<T>> {
    // Bytes are refused because iterating over them would give a list of small integers.
    if value.is_instance_of::<PyBytes>() || value.len().is_ok_and(|len| len > MOST_ITEMS) {
        return None;
    }
    match value.try_iter() {
        Ok(mut items) if !value.is_instance_of::<PyString>() => {
            let list =
                items.by_ref().take(MOST_ITEMS).map(|item| T::read(&item.ok()?)).collect::<Option<_>>()?;
            // An item left over means that there are more than `MOST_ITEMS`.
            items.next().is_none().then_some(list)
        }
        // A string, or a value that is not iterable, is a list of one.
        _ => Some(vec![T::read(value)?]),
    }
}

impl<T: Argument> Argument for Vec<T> {
    fn expected() -> String {
        format!("{}, or a list of them", T::expected())
    }

    fn read(value: &Bound<'_, PyAny>) -> Option<Self> {
        T::read_list(value)
    }
}

/// It is `Some` whenever the keyword is given.
impl<T: Argument> Argument for Option<T> {
    fn expected() -> String {
        T::expected()
    }

    fn read(value: &Bound<'_, PyAny>) -> Option<Self> {
        T::read(value).map(Some)
    }
}

impl<First: Argument, Second: Argument> Argument for (First, Second) {
    fn expected() -> String {
        format!("{} with {}", First::expected(), Second::expected())
    }

    fn read(value: &Bound<'_, PyAny>) -> Option<Self> {
        let [first, second] = items(value)?;
        Some((First::read(&first)?, Second::read(&second)?))
    }
}

fn items<'py, const N: usize>(value: &Bound<'py, PyAny>) -> Option<[Bound<'py, PyAny>; N]> {
    // Exactly `N` items are wanted. Taking one more detects a longer iterable without reading all of it.
    value.try_iter().ok()?.take(N + 1).collect::<PyResult<Vec<_>>>().ok()?.try_into().ok()
}

impl Argument for f64 {
    fn expected() -> String {
        "a finite number".into()
    }

    fn read(value: &Bound<'_, PyAny>) -> Option<Self> {
        let is_plain = value.is_instance_of::<PyFloat>() || value.is_instance_of::<PyInt>();
        // NumPy's dates and durations can convert to a float, but as a count of nanoseconds, not in the model's unit.
        let is_numpy_time =
            || value.get_type().name().is_ok_and(|name| name == "datetime64" || name == "timedelta64");
        if !is_plain && is_numpy_time() {
            return None;
        }
        value.extract::<f64>().ok().filter(|number| number.is_finite())
    }

    fn read_list(value: &Bound<'_, PyAny>) -> Option<Vec<Self>> {
        let is_vector = |buffer: &PyBuffer<f64>| buffer.format() == c"d" && buffer.dimensions() == 1;
        // A NumPy vector of native doubles is copied from its buffer at once. Anything else is read item by item.
        // The type must be `ndarray` itself, since a masked array's buffer also holds the values that are masked.
        let is_plain_array = value.get_type().name().is_ok_and(|name| name == "ndarray");
        let Some(buffer) = is_plain_array.then(|| PyBuffer::get(value).ok()).flatten().filter(is_vector)
        else {
            return read_each(value);
        };
        let numbers = (buffer.item_count() <= MOST_ITEMS).then(|| buffer.to_vec(value.py()).ok())??;
        numbers.iter().all(|number| number.is_finite()).then_some(numbers)
    }
}

/// A seed or an order, which may be 0.
impl Argument for u64 {
    fn expected() -> String {
        "a whole number from 0".into()
    }

    fn read(value: &Bound<'_, PyAny>) -> Option<Self> {
        let is_whole = |number: &f64| number.fract() == 0.0 && (0.0..u64::MAX as f64).contains(number);
        // A whole float such as `1e6` is accepted too. An integer is tried first, since a float would round it.
        value.extract::<u64>().ok().or_else(|| f64::read(value).filter(is_whole).map(|number| number as u64))
    }
}

/// A count.
impl Argument for usize {
    fn expected() -> String {
        "a whole number from 1".into()
    }

    fn read(value: &Bound<'_, PyAny>) -> Option<Self> {
        u64::read(value).filter(|&count| count > 0)?.try_into().ok()
    }
}

impl Argument for bool {
    fn expected() -> String {
        "True or False".into()
    }

    fn read(value: &Bound<'_, PyAny>) -> Option<Self> {
        value.extract().ok()
    }
}

impl Argument for String {
    fn expected() -> String {
        "a string".into()
    }

    fn read(value: &Bound<'_, PyAny>) -> Option<Self> {
        value.extract().ok()
    }
}

impl Argument for PathBuf {
    fn expected() -> String {
        "a path".into()
    }

    fn read(value: &Bound<'_, PyAny>) -> Option<Self> {
        value.extract::<OsString>().ok().map(Self::from)
    }
}

/// The contents of a file.
pub(crate) struct Contents(pub(crate) Vec<u8>);

impl Argument for Contents {
    fn expected() -> String {
        "bytes".into()
    }

    fn read(value: &Bound<'_, PyAny>) -> Option<Self> {
        Some(Self(value.cast::<PyBytes>().ok()?.as_bytes().to_vec()))
    }
}

/// A name and the contents, or `None` for those of the file of that name.
impl Argument for DataFile {
    fn expected() -> String {
        "a path or a table".into()
    }

    fn read(value: &Bound<'_, PyAny>) -> Option<Self> {
        let [name, contents] = items(value)?;
        let name = PathBuf::read(&name)?;
        Some(if contents.is_none() {
            Self::at(name)
        } else {
            Self::in_memory(name, Contents::read(&contents)?.0)
        })
    }
}

/// A name, or a name and its range.
impl Argument for Factor {
    fn expected() -> String {
        "a name, or a mapping from names to ranges (low, high) with low < high".into()
    }

    fn read(value: &Bound<'_, PyAny>) -> Option<Self> {
        if let Some(name) = String::read(value) {
            return Some(Self::new(name));
        }
        let (name, (low, high)) = <(String, (f64, f64))>::read(value)?;
        (low < high).then(|| Self::new(name).within(low..=high))
    }

    fn read_list(value: &Bound<'_, PyAny>) -> Option<Vec<Self>> {
        match String::read(value) {
            // One string may list several names, as on the command line.
            Some(list) => Some(malaria_cli::names(&[list]).into_iter().map(Self::new).collect()),
            None => read_each(value),
        }
    }
}

impl Argument for GridAxis {
    fn expected() -> String {
        "a mapping from names to (first, last, count)".into()
    }

    fn read(value: &Bound<'_, PyAny>) -> Option<Self> {
        let [name, spacing] = items(value)?;
        let [first, last, count] = items(&spacing)?;
        let range = f64::read(&first)?..=f64::read(&last)?;
        // A single point cannot be at both ends of a range unless they are equal.
        let count = usize::read(&count).filter(|&count| count > 1 || range.start() == range.end())?;
        Some(Self::new(String::read(&name)?, range, count as u64))
    }
}

impl Argument for Shard {
    fn expected() -> String {
        "(index, count), with the index from 1 to the count".into()
    }

    fn read(value: &Bound<'_, PyAny>) -> Option<Self> {
        let (index, count) = <(u64, u64)>::read(value)?;
        (1..=count).contains(&index).then_some(Self { index, count })
    }
}

/// A date means something only to a model with an epoch.
pub(crate) enum Time {
    Number(f64),
    Date(Date),
}

impl Time {
    pub(crate) fn in_model(self, model: &LoadedModel) -> Outcome<f64> {
        match self {
            Self::Number(t) => Ok(t),
            Self::Date(date) => model.time_of(date),
        }
    }
}

impl Argument for Time {
    fn expected() -> String {
        "a finite number or a date".into()
    }

    /// Every kind of date in Python, NumPy and pandas is printed in a way that the library reads.
    fn read(value: &Bound<'_, PyAny>) -> Option<Self> {
        let date = || value.str().ok()?.to_cow().ok()?.parse().ok().map(Self::Date);
        f64::read(value).map(Self::Number).or_else(date)
    }

    fn read_list(value: &Bound<'_, PyAny>) -> Option<Vec<Self>> {
        // Try the fast path for numbers first, but only on a value with a length. A generator has none, and a failed
        // attempt would use up items that the second attempt, which accepts dates, needs.
        let numbers = value.len().ok().and_then(|_| f64::read_list(value));
        numbers.map(|numbers| numbers.into_iter().map(Self::Number).collect()).or_else(|| read_each(value))
    }
}
