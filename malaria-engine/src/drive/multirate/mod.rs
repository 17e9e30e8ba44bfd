//! Short steps for a few fast states, within long steps of the rest.
//!
//! In a large model a handful of states, such as larvae or mosquitoes, often have rates that hold every explicit step
//! to hours, while thousands of human states could take steps of days. So the equations of the fast states are cut out
//! as a *subsystem*, which costs next to nothing to evaluate, and are followed in *substeps*.

mod fast_states;
mod selection;
mod substeps;
mod subsystem;

pub(super) use fast_states::FastStates;
