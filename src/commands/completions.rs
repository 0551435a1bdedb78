//! `rosetta completions`

use clap::builder::PossibleValuesParser;
use clap::{Args, CommandFactory};
use clap_complete::Shell;
use rosetta_backends::Registry;
use rosetta_bench::Runner;

use crate::cli::Cli;
use crate::terminal::{self, Outcome};

/// Write a shell's completions for this command
#[derive(Args)]
#[command(after_help = "Example:\n  source <(rosetta completions bash)")]
pub struct Completions {
    shell: Shell,
}

impl Completions {
    pub fn run(&self) -> Outcome {
        // Only the completions list the built-in targets: the commands also take variants and folders.
        let names = Runner::names(&Registry::builtin()).into_iter().map(|name| &*name.leak());
        let targets = PossibleValuesParser::new(names);
        let mut command = Cli::command().mut_subcommands(|command| {
            command.mut_args(|arg| match arg.get_long() {
                Some("to" | "on" | "like") => arg.value_parser(targets.clone()),
                _ => arg,
            })
        });
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut command, "rosetta", &mut script);
        terminal::print(String::from_utf8_lossy(&script));
        Ok(())
    }
}
