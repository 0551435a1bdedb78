//! The subcommands, one a file.

mod bench;
mod build;
mod cases;
mod check;
mod compare;
mod fuzz;
mod new_backend;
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
    Compare(compare::Compare),
    Bench(bench::Bench),
    Build(build::Build),
    Targets(targets::Targets),
    NewBackend(new_backend::NewBackend),
    Cases(cases::Cases),
    Fuzz(fuzz::Fuzz),
}

impl Command {
    pub fn run(&self) -> Outcome {
        match self {
            Command::Translate(command) => command.run(),
            Command::Run(command) => command.run(),
            Command::Check(command) => command.run(),
            Command::Compare(command) => command.run(),
            Command::Bench(command) => command.run(),
            Command::Build(command) => command.run(),
            Command::Targets(command) => command.run(),
            Command::NewBackend(command) => command.run(),
            Command::Cases(command) => command.run(),
            Command::Fuzz(command) => command.run(),
        }
    }
}
