//! The equilibria of a model across the range of one factor.

use malaria_core::ErrorKind;
use malaria_core::names::split_subscripts;

use super::factor::{Factor, Slot, elements};
use crate::analysis::bifurcation::{self, Diagram, Varied};
use crate::error::{Error, Result, require};
use crate::kernels::Kernels;
use crate::model::{Model, load};

/// All elements of a stratified factor take the same value. `held_time` is the time at which to hold the rates.
#[doc(hidden)]
pub fn bifurcate<M: Model>(
    model: &M,
    factor: &Factor,
    held_time: Option<f64>,
    proceed: &dyn Fn() -> Result<()>,
) -> Result<Diagram> {
    if let Some(time) = held_time {
        require(time.is_finite(), "the time to hold", "finite", time)?;
    }
    let (inputs, ranges) = elements(&model.kernels().description().layout, std::slice::from_ref(factor))?;
    let first_name = &inputs[0].name;
    let name = if inputs.len() == 1 { first_name } else { split_subscripts(first_name).0 }.to_owned();
    let Some(range) = ranges[0] else {
        let help = format!("give one like `--vary {name}=0.1:1`, or declare one with `in [0.1, 1]`");
        return Err(Error::new(ErrorKind::Setting, format!("`{name}` has no range")).with_help(help));
    };
    let (Slot::Param(first) | Slot::State(first)) = inputs[0].first;
    let varied = Varied {
        name,
        is_initial_value: matches!(inputs[0].first, Slot::State(_)),
        positions: first..first + inputs.len(),
        low: range.low,
        high: range.high,
    };
    bifurcation::bifurcate(model.kernels(), load(model, &(0.0..=0.0)), &varied, held_time, proceed)
}
