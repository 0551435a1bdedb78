//! The `rosetta` command.

use std::process::ExitCode;

fn main() -> ExitCode {
    let mut words = std::env::args_os();
    let started_as = words.next().unwrap_or_default();
    let launcher = std::env::current_exe().map_or(started_as, Into::into);
    rosetta_array::cli::main(vec![launcher], words.collect()).into()
}
