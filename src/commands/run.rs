//! `rosetta run`

use clap::{Args, ValueEnum};
use rosetta_backends::Registry;
use rosetta_bench::data::json;
use rosetta_bench::{RunOptions, Runner, display};
use rosetta_frontends::Lowered;
use rosetta_ir::{Checks, Result, Value};

use crate::flags::{BackendFlags, GoalName, MachineFlags, ProgramFlags};
use crate::terminal::{self, InSource, Outcome};

/// The target for a file, where its toolchain is found.
const DEFAULT_TARGET: &str = "c";

/// Translate, build and run a program
#[derive(Args)]
#[command(after_help = "Example:\n  rosetta run -e '+/⍳n' --arg n=100 --on c")]
pub struct Run {
    /// The target [default: c for a file where a C compiler is found, else interp]
    #[arg(long, value_name = "TARGET")]
    on: Option<String>,
    /// How values are printed
    #[arg(long, default_value = "apl")]
    format: Format,
    /// With `--on interp`, first run the passes of this form
    #[arg(long, hide = true, value_name = "GOAL")]
    passes: Option<GoalName>,
    #[command(flatten)]
    program: ProgramFlags,
    #[command(flatten)]
    machine: MachineFlags,
    #[command(flatten)]
    backends: BackendFlags,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    /// As Dyalog APL displays them
    #[value(alias = "text")]
    Apl,
    /// One line a value, with every digit
    Json,
}

impl Run {
    pub fn run(&self) -> Outcome {
        let runner = self.runner(&self.backends.registry()?)?;
        let (job, Lowered { program, precisions, .. }) = self.program.lower_fully(Checks::All)?;
        let options = RunOptions { passes: self.passes.map(Into::into), ..self.machine.options() };
        let mut outputs = display::Outputs::new(precisions);
        let mut show = |value: Value| match self.format {
            Format::Apl => terminal::print(outputs.text(&value)),
            Format::Json => terminal::print(format_args!("{}\n", json::Line(&value))),
        };
        runner.run(&job, program, &options, &mut show).in_source(&job.source)
    }

    fn runner(&self, registry: &Registry) -> Result<Runner> {
        if let Some(name) = &self.on {
            return Runner::find(registry, name);
        }
        let compiled = self.program.path().and_then(|_| Runner::find(registry, DEFAULT_TARGET).ok());
        Ok(compiled
            .filter(|runner| self.passes.is_none() && runner.version().is_ok())
            .unwrap_or(Runner::Interpreter))
    }
}
