//! Tests of the `rosetta` command, as a user runs it.

mod arrays;
mod cases;
mod cli;
mod corpus;
mod julia;
mod library;
mod plugin;
mod report;
mod support;
mod sweeps;
mod toolchains;
