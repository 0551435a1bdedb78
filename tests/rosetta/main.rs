//! Tests of the `rosetta` command, as a user runs it.

mod arrays;
mod browser;
mod cases;
mod cli;
mod corpus;
mod explain;
mod julia;
mod library;
mod loops;
mod manual;
mod opencl;
mod plugin;
mod repl;
mod report;
mod stone;
mod support;
mod sweeps;
mod toolchains;
