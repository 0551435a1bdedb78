//! `rosetta check`

use clap::Args;
use rosetta_bench::{Runner, signature};
use rosetta_ir::Checks;

use crate::flags::{BackendFlags, ProgramFlags};
use crate::terminal::{self, InSource, Outcome};

/// Print a program's inferred signatures, or what a target cannot express
#[derive(Args)]
#[command(after_help = "Example:\n  rosetta check -e 'mean←{(+/⍵)÷≢⍵}' --to futhark")]
pub struct Check {
    /// Also check that this target can express the program, and show what would run on its device
    #[arg(long, value_name = "TARGET")]
    to: Option<String>,
    #[command(flatten)]
    program: ProgramFlags,
    #[command(flatten)]
    backends: BackendFlags,
}

impl Check {
    pub fn run(&self) -> Outcome {
        let registry = self.backends.registry()?;
        let runner = self.to.as_ref().map(|name| Runner::find(&registry, name)).transpose()?;
        let (job, program) = self.program.lower(Checks::Bounds)?;
        let mut lines = signature::all(&program);
        if let Some(Runner::Target(target, _)) = runner {
            let translation = target.translate(program, &job.settings()).in_source(&job.source)?;
            lines.extend(translation.plan.into_iter().flat_map(|plan| plan.report));
        }
        lines.iter().for_each(|line| terminal::print(format_args!("{line}\n")));
        Ok(())
    }
}
