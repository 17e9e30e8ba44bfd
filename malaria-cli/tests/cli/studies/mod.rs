//! `sweep`, `sensitivity` and `fit`.

mod fit;
mod sensitivity;
mod sweep;
