//! The subcommands, one a file.

mod bench;
mod build;
mod cases;
mod check;
mod compare;
mod completions;
mod explain;
mod fuzz;
mod man;
mod new_backend;
mod repl;
mod run;
mod stone;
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
    Explain(explain::Explain),
    Repl(repl::Repl),
    Stone(stone::Stone),
    Targets(targets::Targets),
    NewBackend(new_backend::NewBackend),
    Cases(cases::Cases),
    Fuzz(fuzz::Fuzz),
    Completions(completions::Completions),
    Man(man::Manual),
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
            Command::Explain(command) => command.run(),
            Command::Repl(command) => command.run(),
            Command::Stone(command) => command.run(),
            Command::Targets(command) => command.run(),
            Command::NewBackend(command) => command.run(),
            Command::Cases(command) => command.run(),
            Command::Fuzz(command) => command.run(),
            Command::Completions(command) => command.run(),
            Command::Man(command) => command.run(),
        }
    }
}
