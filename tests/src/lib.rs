//! End-to-end tests and benchmarks: see `tests/` and `benches/`.
