//! The binary, as a user runs it. One module a topic, in one program so that it links once.

mod docs;
mod run;
mod support;
