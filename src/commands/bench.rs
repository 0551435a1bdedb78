//! `rosetta bench`

use std::num::NonZeroUsize;

use clap::Args;
use rosetta_bench::sweep::Mode;

use crate::sweeping::SweepFlags;
use crate::terminal::Outcome;

/// Time programs on every installed target, beside their hand-written rivals
#[derive(Args)]
#[command(after_help = "Example:\n  rosetta bench corpus/integral --sweep n=1e3..1e7 --report out.html")]
pub struct Bench {
    /// Time this many runs [default: until the times settle]
    #[arg(long, value_name = "N")]
    runs: Option<NonZeroUsize>,
    /// Time only the generated code
    #[arg(long)]
    no_rivals: bool,
    /// Start a process for each timed run, so that every result is checked and not only a round's last
    #[arg(long)]
    check_every_run: bool,
    #[command(flatten)]
    sweep: SweepFlags,
}

impl Bench {
    pub fn run(&self) -> Outcome {
        self.sweep.run(Mode::Time {
            runs: self.runs.map(usize::from),
            rivals: !self.no_rivals,
            checks_every_run: self.check_every_run,
        })
    }
}
