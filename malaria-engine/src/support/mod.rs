//! Everything that generated code names.

mod array;
mod location;
pub mod vocabulary;

pub use std::sync::LazyLock;

pub use array::{Array, Shape, Workspace};
pub use location::with_locations;
pub use malaria_core::layout::*;
pub use malaria_core::topology::{Compartment, Link, OUTSIDE};
pub use malaria_core::{Function, Interpolation, Series};

pub use crate::field::{Field, default_of, numbers};
pub use crate::kernels::{Description, Kernels};
pub use crate::model::Model;
pub use crate::sums::split;
pub use crate::{__load as load, __store as store, __view as view, __view_mut as view_mut};
