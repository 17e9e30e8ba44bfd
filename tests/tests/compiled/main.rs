//! Generated code. It is a program of its own because each model and scheme in it takes time to compile.

#![deny(warnings)]

mod agreement;
mod macros;
mod products;
mod snapshots;
