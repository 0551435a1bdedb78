//! Programs with known answers, in the format of `tests/cases/README.md`, and a runner for them.
//!
//! Toolchains are slow to start, so many cases share one build. A batch that fails is split until the
//! case at fault runs alone.

mod case;
mod merge;

use std::sync::Mutex;

use rosetta_ir::{Error, ErrorKind, Program, Result, Value, with_large_stack};

use crate::{Job, RunOptions, Runner, difference};
pub use case::{Case, read};
use merge::Batch;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    Pass,
    /// It was refused as unsupported, with a reason.
    Refused(String),
    /// It gave another value or another error.
    Wrong(String),
    /// A fault of ours, of which a crash or a time-out is one.
    Failed(String),
}

/// How to run cases.
pub struct Trial<'a> {
    pub runner: &'a Runner,
    pub options: RunOptions,
    /// The most cases in one program.
    pub batch: usize,
    /// How many programs are built and run at once.
    pub jobs: usize,
}

/// A case with its IR.
type Lowered<'a> = (&'a Case, Program);

impl Trial<'_> {
    /// Tells `report` of each case as its batch ends. The only error is a toolchain that cannot run.
    pub fn run(&self, cases: &[Case], report: &(dyn Fn(&Case, Verdict) + Sync)) -> Result<()> {
        self.runner.version()?;
        // Nothing is built for a target that is read back, and its language may show only one value.
        let reads_back = matches!(self.runner, Runner::Target(_, toolchain) if toolchain.read_back);
        let size = if reads_back { 1 } else { self.batch.max(1) };
        let batches = Mutex::new(cases.chunks(size));
        let next = || batches.lock().ok()?.next();
        let work = || {
            let verdicts = std::iter::from_fn(next).flat_map(|batch| self.run_batch(batch));
            verdicts.for_each(|(case, verdict)| report(case, verdict));
        };
        std::thread::scope(|scope| (0..self.jobs.max(1)).for_each(|_| _ = scope.spawn(work)));
        Ok(())
    }

    fn run_batch<'a>(&self, cases: &'a [Case]) -> Vec<(&'a Case, Verdict)> {
        let (mut verdicts, mut together) = (Vec::new(), Vec::new());
        for case in cases {
            match guarded(|| case.job.lower()).map(|lowered| lowered.program) {
                Ok(program) if case.expect.is_ok() && merge::can_join(&program) => {
                    together.push((case, program))
                }
                Ok(program) => verdicts.push(self.alone(&(case, program))),
                Err(error) => verdicts.push((case, judge(case, Err(error)))),
            }
        }
        [verdicts, self.together(together)].concat()
    }

    fn together<'a>(&self, mut cases: Vec<Lowered<'a>>) -> Vec<(&'a Case, Verdict)> {
        if cases.len() < 2 {
            return cases.iter().map(|lowered| self.alone(lowered)).collect();
        }
        let batch = Batch::new(cases.iter().map(|(case, program)| (&case.job, program)));
        let error = match self.execute(&batch.job, &batch.program).and_then(|values| batch.share_out(values))
        {
            Ok(shares) => {
                return cases
                    .iter()
                    .zip(shares)
                    .map(|(&(case, _), values)| (case, judge(case, Ok(values))))
                    .collect();
            }
            Err(error) => error,
        };
        let suspects = match batch.member_at(error.span) {
            Some(at) => vec![cases.remove(at)],
            None => cases.split_off(cases.len() / 2),
        };
        let mut verdicts = [self.together(suspects), self.together(cases)].concat();
        // A fault that shows only when the cases are together is still a fault.
        if error.kind != ErrorKind::Unsupported
            && verdicts.iter().all(|(_, verdict)| *verdict == Verdict::Pass)
        {
            let ids: Vec<&str> = verdicts.iter().map(|(case, _)| case.id.as_str()).collect();
            verdicts[0].1 = Verdict::Failed(format!("only in the batch {}: {}", ids.join(","), said(&error)));
        }
        verdicts
    }

    fn alone<'a>(&self, (case, program): &Lowered<'a>) -> (&'a Case, Verdict) {
        (case, judge(case, self.execute(&case.job, program)))
    }

    fn execute(&self, job: &Job, program: &Program) -> Result<Vec<Value>> {
        guarded(|| self.runner.values(job, program.clone(), &self.options))
    }
}

/// A panic fails one case rather than the run.
fn guarded<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    with_large_stack(work)?
}

fn said(error: &Error) -> String {
    error.help.iter().fold(error.to_string(), |text, help| format!("{text}\n{help}"))
}

fn judge(case: &Case, outcome: Result<Vec<Value>>) -> Verdict {
    match (outcome, &case.expect) {
        (Ok(values), Ok(wanted)) => {
            difference::first(&values, wanted, case.tolerance).map_or(Verdict::Pass, Verdict::Wrong)
        }
        (Ok(_), Err(kind)) => Verdict::Wrong(format!("there was no {}", kind.name())),
        (Err(error), Err(kind)) if error.kind == *kind => Verdict::Pass,
        (Err(error), _) if error.kind == ErrorKind::Unsupported => Verdict::Refused(error.message),
        (Err(error), _) if ErrorKind::OF_PROGRAMS.contains(&error.kind) => Verdict::Wrong(error.to_string()),
        (Err(error), _) => Verdict::Failed(said(&error)),
    }
}
