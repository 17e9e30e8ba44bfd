//! The binary, as a user runs it. One module a topic, in one program so that it links once.

mod analysis;
mod bifurcation;
mod chance;
mod control;
mod data;
mod docs;
mod documents;
mod files;
mod inference;
mod limits;
mod mistakes;
mod outputs;
mod run;
mod sbml;
mod stiffness;
mod studies;
mod support;
mod theory;
