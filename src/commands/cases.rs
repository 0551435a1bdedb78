//! `rosetta cases`

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Mutex;
use std::time::Duration;

use clap::Args;
use rosetta_bench::cases::{self, Case, Trial, Verdict};
use rosetta_bench::sweep::DISAGREEMENT;
use rosetta_bench::toolchain::process;
use rosetta_bench::{RunOptions, Runner};
use rosetta_ir::{Error, Result};

use crate::flags::{BackendFlags, GoalName, LanguageFlags, MachineFlags, seconds};
use crate::terminal::{self, Failure, Outcome};

/// Test back ends on programs with known answers, many to a build
#[derive(Args)]
#[command(after_help = "Example:\n  rosetta cases tests/cases --on c,futhark --area fold")]
pub struct Cases {
    /// Files of cases, or folders of them
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// The targets
    #[arg(long, required = true, value_name = "TARGET,…", value_delimiter = ',')]
    on: Vec<String>,
    /// Only these cases
    #[arg(long, value_name = "ID,…", value_delimiter = ',')]
    id: Vec<String>,
    /// Only these areas
    #[arg(long, value_name = "AREA,…", value_delimiter = ',')]
    area: Vec<String>,
    /// Leave out the cases with this tag
    #[arg(long, value_name = "TAG", value_delimiter = ',')]
    skip_tag: Vec<String>,
    /// Only every Nth case
    #[arg(long, value_name = "N", default_value_t = 1)]
    every: usize,
    /// The most cases in one program
    #[arg(long, value_name = "N", default_value_t = 25)]
    batch: usize,
    /// How many programs to build and run at once [default: one a core]
    #[arg(long, value_name = "N")]
    jobs: Option<usize>,
    /// The longest that one program may run
    #[arg(long, value_name = "SECONDS", default_value = "120", value_parser = seconds)]
    timeout: Duration,
    /// With `--on interp`, first run the passes of this form
    #[arg(long, hide = true, value_name = "GOAL")]
    passes: Option<GoalName>,
    #[command(flatten)]
    language: LanguageFlags,
    #[command(flatten)]
    machine: MachineFlags,
    #[command(flatten)]
    backends: BackendFlags,
}

impl Cases {
    pub fn run(&self) -> Outcome {
        let (registry, cases) = (self.backends.registry()?, self.selected()?);
        let runners = self.on.iter().map(|name| Runner::find(&registry, name)).collect::<Result<Vec<_>>>()?;
        let mut sound = true;
        for runner in &runners {
            sound &= self.run_on(runner, &cases)?;
        }
        if sound { Ok(()) } else { Err(Failure::silent(DISAGREEMENT)) }
    }

    fn selected(&self) -> Result<Vec<Case>> {
        let all = self.paths.iter().map(|path| cases::read(path)).collect::<Result<Vec<_>>>()?.concat();
        let allows = |list: &[String], name| list.is_empty() || list.contains(name);
        let wanted = all.iter().filter(|case| {
            allows(&self.id, &case.id)
                && allows(&self.area, &case.area)
                && !case.tags.iter().any(|tag| self.skip_tag.contains(tag))
        });
        let mut cases: Vec<Case> = wanted.step_by(self.every.max(1)).cloned().collect();
        cases.iter_mut().try_for_each(|case| self.language.apply(&mut case.job))?;
        if cases.is_empty() { Err(Error::usage("no case is selected")) } else { Ok(cases) }
    }

    /// Prints each case that does not pass, and the totals. Gives whether the rest were only refused.
    fn run_on(&self, runner: &Runner, cases: &[Case]) -> Result<bool> {
        let options = RunOptions {
            limit: Some(self.timeout),
            passes: self.passes.map(Into::into),
            ..self.machine.options()
        };
        let trial =
            Trial { runner, options, batch: self.batch, jobs: self.jobs.unwrap_or_else(process::cores) };
        let tally = Mutex::new(BTreeMap::new());
        trial.run(cases, &|case, verdict| {
            let (word, reason) = match verdict {
                Verdict::Pass => return,
                Verdict::Refused(reason) => ("refused", reason),
                Verdict::Wrong(reason) => ("wrong", reason),
                Verdict::Failed(reason) => ("failed", reason),
            };
            let source: String = case.job.source.text.trim().replace('\n', " ⋄ ").chars().take(80).collect();
            terminal::print(format!(
                "{word:8}{}  {source}\n        {}\n",
                case.id,
                reason.replace('\n', "\n        ")
            ));
            _ = tally.lock().map(|mut tally| *tally.entry(word).or_insert(0) += 1);
        })?;
        let tally = tally.into_inner().unwrap_or_default();
        let passed = cases.len() - tally.values().sum::<usize>();
        let rest: String = tally.iter().map(|(word, count)| format!(", {count} {word}")).collect();
        terminal::print(format!("{}: {passed} of {} pass{rest}\n", runner.name(), cases.len()));
        Ok(tally.keys().all(|&word| word == "refused"))
    }
}
