//! End-to-end tests and benchmarks: see `tests/` and `benches/`.

/// Makes doctests of the `rust` blocks of these pages. Their paths start from this crate, where `models`
/// leads to the bundled models.
macro_rules! pages {
    ($($module:ident $path:literal,)*) => {$(
        #[cfg(doctest)]
        #[doc = include_str!(concat!("../../", $path))]
        mod $module {}
    )*};
}

pages! {
    rust "docs/rust.md",
}
