//! The subcommands, one a file.

mod cases;
mod check;
mod run;
mod targets;
mod translate;

use clap::Subcommand;

use crate::terminal::Outcome;

#[derive(Subcommand)]
pub enum Command {
    Translate(translate::Translate),
    Run(run::Run),
    Check(check::Check),
    Targets(targets::Targets),
    Cases(cases::Cases),
}

impl Command {
    pub fn run(&self) -> Outcome {
        match self {
            Command::Translate(command) => command.run(),
            Command::Run(command) => command.run(),
            Command::Check(command) => command.run(),
            Command::Targets(command) => command.run(),
            Command::Cases(command) => command.run(),
        }
    }
}
