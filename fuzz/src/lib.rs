//! What must hold for any input of each reader, and changes of input that get past its first checks.
//!
//! `cargo test` tries a fixed set of changed seeds, and `fuzz/run` hands a reader to libFuzzer.

mod data;
mod model;
mod sbml;
#[cfg(test)]
mod seeded;
mod table;
mod text;
mod words;
mod workbook;

pub struct Reader {
    /// Also that of its dictionary and of its folder of seeds.
    pub name: &'static str,
    /// Panics if the reader mishandles the input.
    pub check: fn(&[u8]),
    /// A change that keeps the input's form. It is `None` if the input has none to keep.
    pub mutate: fn(&[u8], u32) -> Option<Vec<u8>>,
}

pub const READERS: [Reader; 5] = [
    Reader { name: "model", check: model::check, mutate: model::mutate },
    Reader { name: "table", check: table::check, mutate: table::mutate },
    Reader { name: "workbook", check: workbook::check, mutate: workbook::mutate },
    Reader { name: "data", check: data::check, mutate: data::mutate },
    Reader { name: "sbml", check: sbml::check, mutate: sbml::mutate },
];
