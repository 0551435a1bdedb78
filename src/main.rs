//! The `rosetta` command.

mod commands;
mod flags;
mod progress;
mod sweeping;
mod terminal;

use std::process::ExitCode;

use clap::Parser;
use rosetta_ir::with_large_stack;

/// Translates APL, TAIL and Heh to C, Futhark, NumPy and more, and runs and compares the results.
#[derive(Parser)]
#[command(name = "rosetta", version)]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,
}

fn main() -> ExitCode {
    let cli = Cli::parse();
    match with_large_stack(|| cli.command.run()).unwrap_or_else(|panic| Err(panic.into())) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => failure.report(),
    }
}
