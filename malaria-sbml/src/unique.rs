//! Names that collide with no other.

use std::collections::HashMap;

/// Each name that is taken, with the last number that was tried after it.
#[derive(Default)]
pub(crate) struct Unique(HashMap<String, usize>);

impl Unique {
    pub(crate) fn reserving<T: Into<String>>(names: impl IntoIterator<Item = T>) -> Self {
        Self(names.into_iter().map(|name| (name.into(), 1)).collect())
    }

    pub(crate) fn has(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    /// `wish`, or else `wish_2`, `wish_3` and so on.
    pub(crate) fn fresh(&mut self, wish: &str) -> String {
        let mut name = wish.to_owned();
        while self.has(&name) {
            let tried = self.0.entry(wish.to_owned()).or_default();
            *tried += 1;
            name = format!("{wish}_{tried}");
        }
        self.0.insert(name.clone(), 1);
        name
    }
}
