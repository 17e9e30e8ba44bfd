//! The binary, as a user runs it. One module a topic, in one program so that it links once.

mod docs;
mod mistakes;
mod run;
mod support;
