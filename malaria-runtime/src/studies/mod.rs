//! Sweeps, global sensitivity and fitting.
