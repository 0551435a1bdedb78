//! `rosetta compare`

use clap::Args;
use rosetta_bench::sweep::Mode;

use crate::sweeping::SweepFlags;
use crate::terminal::Outcome;

/// Run programs on every installed target, and compare their outputs
#[derive(Args)]
#[command(after_help = "Example:\n  rosetta compare corpus --on interp,c,futhark")]
pub struct Compare {
    #[command(flatten)]
    sweep: SweepFlags,
}

impl Compare {
    pub fn run(&self) -> Outcome {
        self.sweep.run(Mode::Compare)
    }
}
