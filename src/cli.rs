//! The `rosetta` command, which both the binary and the Python package start.

use std::ffi::OsString;
use std::sync::OnceLock;

use clap::Parser;
use rosetta_ir::with_large_stack;

use crate::commands::Command;

const CLOSING: &str = "\
Examples:
  rosetta run -e '+/⍳100'
  rosetta translate --to numpy -e 'mean←{(+/⍵)÷≢⍵}'
  rosetta explain ⍉

Exit codes:
  0 done, 1 the program is wrong, 2 wrong usage, 3 not supported,
  4 a toolchain is missing, 5 targets disagree, 70 a fault of Rosetta's";

/// Translates APL, TAIL and Heh to C, Futhark, NumPy and more, and runs and compares the results.
#[derive(Parser)]
#[command(name = "rosetta", version, after_help = CLOSING)]
pub(crate) struct Cli {
    #[command(subcommand)]
    command: Command,
}

/// The words that start the command, and its arguments.
pub(crate) static COMMAND_LINE: OnceLock<(Vec<OsString>, Vec<OsString>)> = OnceLock::new();

/// Runs the command and gives its exit code. `launcher` is how it can start itself again.
pub fn main(launcher: Vec<OsString>, arguments: Vec<OsString>) -> u8 {
    let cli = Cli::parse_from([&["rosetta".into()], &arguments[..]].concat());
    COMMAND_LINE.get_or_init(|| (launcher, arguments));
    match with_large_stack(|| cli.command.run()).unwrap_or_else(|panic| Err(panic.into())) {
        Ok(()) => 0,
        Err(failure) => failure.report(),
    }
}
