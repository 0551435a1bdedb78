//! `rosetta translate`

use clap::Args;
use rosetta_backends::{Form, Product, Settings};
use rosetta_ir::{Checks, text};

use crate::flags::{BackendFlags, GoalName, OutputFlag, ProgramFlags, translator};
use crate::terminal::{InSource, Outcome};

/// Write a program in another language
#[derive(Args)]
#[command(after_help = "Example:\n  rosetta translate --to futhark -e 'mean←{(+/⍵)÷≢⍵}'")]
pub struct Translate {
    /// The target; `rosetta targets` lists them
    #[arg(long, value_name = "TARGET")]
    to: String,
    #[command(flatten)]
    output: OutputFlag,
    /// Write the code that `run` builds, with its driver
    #[arg(long)]
    driver: bool,
    /// With `--to ir`, run the passes of this form
    #[arg(long, hide = true, value_name = "GOAL")]
    passes: Option<GoalName>,
    #[command(flatten)]
    program: ProgramFlags,
    #[command(flatten)]
    backends: BackendFlags,
}

impl Translate {
    pub fn run(&self) -> Outcome {
        self.output.write(&self.program, || self.code())
    }

    fn code(&self) -> Outcome<String> {
        let target = translator(&self.backends.registry()?, &self.to)?;
        let (job, program) = self.program.lower(Checks::Bounds)?;
        let product = if self.driver { Product::Harness } else { Product::Source };
        let code = match self.passes {
            Some(goal) if target.manifest.form == Form::Ir => {
                job.optimise(program, Some(goal.into())).map(|program| text::print(&program))
            }
            _ => target.translate(program, &Settings { product, ..job.settings() }).map(|code| code.text),
        };
        code.in_source(&job.source)
    }
}
