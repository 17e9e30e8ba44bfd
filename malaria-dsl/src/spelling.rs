//! How a model's constants were written, before the graph folded them into numbers.

use malaria_core::Operator;
use rustc_hash::{FxHashMap, FxHashSet};

/// Each number is kept by its bits.
#[derive(Clone, Debug, Default)]
pub struct Spellings {
    literals: FxHashSet<u64>,
    operations: FxHashMap<u64, Spelling>,
}

/// A number as an operation on two others.
#[derive(Clone, Copy, Debug)]
pub struct Spelling {
    pub operator: Operator,
    pub left: f64,
    pub right: f64,
}

impl Spellings {
    pub(crate) fn add_literal(&mut self, value: f64) {
        self.literals.insert(value.to_bits());
    }

    pub(crate) fn add(&mut self, spelling: Spelling) {
        let value = spelling.operator.apply(spelling.left, spelling.right);
        if value != spelling.left && value != spelling.right {
            self.operations.entry(value.to_bits()).or_insert(spelling);
        }
    }

    /// The first operation that gave a number, unless the model also writes it in digits.
    pub fn of(&self, value: f64) -> Option<Spelling> {
        self.operations.get(&value.to_bits()).copied().filter(|_| !self.literals.contains(&value.to_bits()))
    }
}
