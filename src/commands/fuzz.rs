//! `rosetta fuzz`

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use rosetta_bench::cases::{Case, Verdict};
use rosetta_bench::data::json::Line;
use rosetta_bench::fuzz::{self, Finding, Sample, Subject};
use rosetta_bench::sweep::DISAGREEMENT;
use rosetta_bench::toolchain::process;
use rosetta_bench::{Job, RunOptions, files};
use rosetta_ir::{Checks, ErrorKind, Result};

use crate::flags::{BackendFlags, MachineFlags, seconds};
use crate::progress;
use crate::terminal::{self, Failure, Outcome};

/// How many builds' worth of programs are generated at a time.
const BATCHES_A_ROUND: usize = 6;

/// Hold targets to the plain interpreter on generated programs, and shrink any that disagree
#[derive(Args)]
#[command(after_help = "Example:\n  rosetta fuzz --on c,numpy --seed 1 --count 500")]
pub struct Fuzz {
    /// The targets; `interp` is the interpreter after each form's passes
    #[arg(long, value_name = "TARGET,…", value_delimiter = ',', default_value = "interp")]
    on: Vec<String>,
    /// The seed of the first program; each of the others has the next
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// How many programs to generate
    #[arg(long, value_name = "N", default_value_t = 100)]
    count: usize,
    /// Add each disagreement to this file of cases
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,
    /// The most builds to spend on shrinking one program
    #[arg(long, value_name = "N", default_value_t = 20)]
    shrink: usize,
    /// Print every program, and why any is left out or refused
    #[arg(long)]
    verbose: bool,
    /// The most programs in one build
    #[arg(long, value_name = "N", default_value_t = 20)]
    batch: usize,
    /// How many builds to make and run at once [default: one a core]
    #[arg(long, value_name = "N")]
    jobs: Option<usize>,
    /// The longest that one build may run
    #[arg(long, value_name = "SECONDS", default_value = "120", value_parser = seconds)]
    timeout: Duration,
    #[command(flatten)]
    machine: MachineFlags,
    #[command(flatten)]
    backends: BackendFlags,
}

/// How many programs ended in each way.
type Tally = BTreeMap<&'static str, usize>;

impl Fuzz {
    pub fn run(&self) -> Outcome {
        let subjects = self.subjects()?;
        self.keep("")?;
        let (mut reference, mut tallies) = (Tally::new(), vec![Tally::new(); subjects.len()]);
        let round = self.batch.max(1).saturating_mul(BATCHES_A_ROUND);
        for start in (0..self.count).step_by(round) {
            progress::show(start, self.count, "generating");
            let seeds = (start..self.count).take(round).map(|at| self.seed.wrapping_add(at as u64));
            let programs = seeds.filter_map(|seed| self.program(seed, &mut reference).transpose());
            let programs: Vec<(Sample, Case)> = programs.collect::<Result<_>>()?;
            let programs: Vec<_> = programs.iter().map(|(sample, case)| (sample, case)).collect();
            for (subject, tally) in subjects.iter().zip(&mut tallies) {
                progress::show(start, self.count, &subject.name);
                for (&(sample, case), verdict) in programs.iter().zip(subject.judge(&programs)?) {
                    *tally.entry(self.report(subject, sample, case, verdict)?).or_default() += 1;
                }
            }
        }
        let names = ["reference"].into_iter().chain(subjects.iter().map(|subject| &*subject.name));
        let tallies = [vec![reference], tallies].concat();
        for (name, tally) in names.zip(&tallies) {
            let counts: Vec<String> = tally.iter().map(|(word, count)| format!("{count} {word}")).collect();
            say(format!("{name}: {}\n", counts.join(", ")));
        }
        let disagree =
            tallies.iter().any(|tally| tally.contains_key("wrong") || tally.contains_key("failed"));
        if disagree { Err(Failure::silent(DISAGREEMENT)) } else { Ok(()) }
    }

    fn subjects(&self) -> Result<Vec<Subject>> {
        let registry = self.backends.registry()?;
        let options = RunOptions { limit: Some(self.timeout), ..self.machine.options() };
        let mut subjects = Vec::new();
        for name in &self.on {
            subjects.extend(Subject::find(&registry, name, &options, self.batch.max(1))?);
        }
        subjects.iter_mut().for_each(|subject| subject.jobs = self.jobs.unwrap_or_else(process::cores));
        Ok(subjects)
    }

    /// A seed's program, unless the reference has no values for it.
    fn program(&self, seed: u64, tally: &mut Tally) -> Result<Option<(Sample, Case)>> {
        let sample = fuzz::generate(seed);
        let case = sample.case();
        if self.verbose {
            let error = case.as_ref().err().map(|error| format!("⍝ left out: {error}\n"));
            say(format!("⍝ seed {seed}\n{}{}\n", sample.source(), error.unwrap_or_default()));
        }
        let word = match &case {
            Ok(_) => "ran",
            Err(error) if error.kind == ErrorKind::Internal => {
                let small = fuzz::shrink_reference(&sample, self.shrink)?;
                say(format!(
                    "failed on the reference, seed {seed}: {error}\n{}",
                    command(&small.job(), "interp")
                ));
                "failed"
            }
            Err(_) => "left out",
        };
        *tally.entry(word).or_default() += 1;
        Ok(case.ok().map(|case| (sample, case)))
    }

    /// Prints what is worth printing, and gives the word to count it under.
    fn report(
        &self,
        subject: &Subject,
        sample: &Sample,
        case: &Case,
        verdict: Verdict,
    ) -> Result<&'static str> {
        let (name, seed) = (&subject.name, sample.seed);
        let word = match &verdict {
            Verdict::Pass => return Ok("agree"),
            Verdict::Refused(reason) => {
                self.verbose.then(|| say(format!("refused on {name}, seed {seed}: {reason}\n")));
                return Ok("refused");
            }
            Verdict::Wrong(_) => "wrong",
            Verdict::Failed(_) => "failed",
        };
        let Finding { case, verdict } =
            subject.shrink(sample, Finding { case: case.clone(), verdict }, self.shrink)?;
        if let Verdict::Wrong(reason) | Verdict::Failed(reason) = verdict {
            say(format!("{word} on {name}, seed {seed}: {reason}\n{}", command(&case.job, &subject.flags())));
        }
        self.keep(&format!("{}\n", case.to_line())).map(|()| word)
    }

    fn keep(&self, text: &str) -> Result<()> {
        self.save.as_ref().map_or(Ok(()), |path| files::append(path, text.as_bytes()))
    }
}

fn say(text: String) {
    progress::clear();
    terminal::print(text);
}

/// A shell command that runs the program again.
fn command(job: &Job, on: &str) -> String {
    let quoted = |text: &str| format!("'{}'", text.replace('\'', r"'\''"));
    let checks = if job.options.checks == Checks::Bounds { " --checks bounds" } else { "" };
    let source = quoted(&job.source.text.trim().replace('\n', " ⋄ "));
    let args = job
        .args
        .iter()
        .map(|(name, value)| format!(" \\\n    --arg {name}={}", quoted(&Line(value).to_string())));
    format!("  rosetta run --on {on}{checks} -e {source}{}\n\n", args.collect::<String>())
}
