//! The library, as a user calls it. One module a topic, in one program so that it links once.

mod analysis;
mod equations;
mod hazards;
mod sbml;
mod singular;
mod studies;
mod theorems;
