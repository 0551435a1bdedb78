//! `rosetta translate`

use std::path::{Path, PathBuf};

use clap::Args;
use rosetta_backends::{Form, Product, Settings};
use rosetta_bench::files;
use rosetta_bench::run::INTERPRETER;
use rosetta_ir::{Checks, Error, text};

use crate::flags::{BackendFlags, GoalName, ProgramFlags};
use crate::terminal::{self, InSource, Outcome};

/// Write a program in another language
#[derive(Args)]
#[command(after_help = "Example:\n  rosetta translate --to futhark -e 'mean←{(+/⍵)÷≢⍵}'")]
pub struct Translate {
    /// The target; `rosetta targets` lists them
    #[arg(long, value_name = "TARGET")]
    to: String,
    /// Write to this file instead of standard output
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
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
        if self.to == INTERPRETER {
            return Err(Error::usage("the interpreter only runs programs")
                .with_help("--to ir writes its input")
                .into());
        }
        let target = self.backends.registry()?.target(&self.to)?;
        let output = self.output.as_deref().filter(|&path| path != Path::new("-"));
        if output.zip(self.program.path()).is_some_and(|(output, source)| files::is_same(output, source)) {
            return Err(Error::usage("the output would replace the program itself").into());
        }
        let (job, program) = self.program.lower(Checks::Bounds)?;
        let product = if self.driver { Product::Harness } else { Product::Source };
        let code = match self.passes {
            Some(goal) if target.manifest.form == Form::Ir => {
                job.optimise(program, Some(goal.into())).map(|program| text::print(&program))
            }
            _ => target.translate(program, &Settings { product, ..job.settings() }).map(|code| code.text),
        };
        let code = code.in_source(&job.source)?;
        match output {
            Some(path) => files::write_whole(path, code.as_bytes())?,
            None => terminal::print(code),
        }
        Ok(())
    }
}
