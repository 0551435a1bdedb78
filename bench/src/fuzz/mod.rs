//! Generated programs, which hold targets and passes to the plain interpreter. See `docs/fuzzing.md`.

mod dice;
mod grammar;
mod sample;
mod shrink;
mod tree;

use std::collections::BTreeMap;
use std::mem::discriminant;
use std::sync::Mutex;

use rosetta_backends::Registry;
use rosetta_ir::passes::Goal;
use rosetta_ir::{Checks, Error, ErrorKind, Result, with_large_stack};

use crate::cases::{Case, Trial, Verdict};
use crate::run::INTERPRETER;
use crate::{RunOptions, Runner, difference};
pub use grammar::generate;
pub use sample::Sample;
pub use shrink::shrink;

/// What `interp:NAME` stands for: the passes that run first, and whether all arithmetic is in floats.
const INTERPRETERS: [(&str, Goal, bool); 4] = [
    ("loops", Goal::Loops, false),
    ("arrays", Goal::Arrays, false),
    ("combinators", Goal::Combinators, false),
    ("floats", Goal::Reference, true),
];

impl Sample {
    /// The program with what the plain interpreter shows for it, under every check.
    pub fn case(&self) -> Result<Case> {
        let mut job = self.job();
        job.options.checks = Checks::All;
        let run = || Runner::Interpreter.values(&job, job.lower()?.program, &RunOptions::default());
        let expect = Ok(with_large_stack(run)??);
        job.options.checks = self.checks;
        let id = format!("fuzz-{}", self.seed);
        Ok(Case { id, area: "fuzz".into(), tags: Vec::new(), job, expect, tolerance: difference::TOLERANCE })
    }
}

/// Something that is held to the plain interpreter.
pub struct Subject {
    pub name: String,
    pub runner: Runner,
    pub options: RunOptions,
    /// The most programs in one build.
    pub batch: usize,
    /// How many builds are made and run at once.
    pub jobs: usize,
    float_numbers: bool,
}

/// A program that a subject gets wrong.
pub struct Finding {
    pub case: Case,
    pub verdict: Verdict,
}

impl Subject {
    /// The subjects that a target's name stands for. `interp` is the interpreter in each of its settings.
    pub fn find(registry: &Registry, name: &str, options: &RunOptions, batch: usize) -> Result<Vec<Subject>> {
        let interpreter = |&(setting, goal, float_numbers): &(&str, Goal, bool)| Subject {
            name: format!("{INTERPRETER}:{setting}"),
            runner: Runner::Interpreter,
            options: RunOptions { passes: Some(goal), ..options.clone() },
            batch: 1,
            jobs: 1,
            float_numbers,
        };
        let named = |subject: &Subject| name == INTERPRETER || name == subject.name;
        let interpreters: Vec<Subject> = INTERPRETERS.iter().map(interpreter).filter(named).collect();
        if !interpreters.is_empty() {
            return Ok(interpreters);
        }
        let runner = Runner::find(registry, name)?;
        runner.version()?;
        let (name, options) = (runner.name(), options.clone());
        Ok(vec![Subject { name, runner, options, batch, jobs: 1, float_numbers: false }])
    }

    /// What follows `rosetta run --on` to run a program as this does.
    pub fn flags(&self) -> String {
        match self.name.split_once(':') {
            _ if self.float_numbers => format!("{INTERPRETER} --numbers float"),
            Some((INTERPRETER, goal)) => format!("{INTERPRETER} --passes {goal}"),
            _ => self.name.clone(),
        }
    }

    /// A verdict on each sample's case, in order.
    pub fn judge(&self, programs: &[(&Sample, &Case)]) -> Result<Vec<Verdict>> {
        let trial =
            Trial { runner: &self.runner, options: self.options.clone(), batch: self.batch, jobs: self.jobs };
        let verdicts = Mutex::new(BTreeMap::new());
        // Programs that share a build must share their checks.
        for checks in [Checks::All, Checks::Bounds, Checks::None] {
            let wanted = programs.iter().enumerate().filter(|(_, (sample, _))| {
                sample.checks == checks && !(self.float_numbers && sample.needs_integers)
            });
            let mut cases: Vec<Case> =
                wanted.map(|(at, &(_, case))| Case { id: at.to_string(), ..case.clone() }).collect();
            cases.iter_mut().for_each(|case| case.job.options.float_numbers = self.float_numbers);
            trial.run(&cases, &|case, verdict| {
                _ = verdicts.lock().map(|mut all| all.insert(case.id.clone(), verdict))
            })?;
        }
        let mut verdicts = verdicts.into_inner().map_err(|_| Error::internal("a trial panicked"))?;
        let inexact = || Verdict::Refused("floats cannot hold its numbers".into());
        Ok((0..programs.len()).map(|at| verdicts.remove(&at.to_string()).unwrap_or_else(inexact)).collect())
    }

    /// The smallest program with a verdict of the same kind that `budget` more builds can find.
    pub fn shrink(&self, sample: &Sample, mut finding: Finding, budget: usize) -> Result<Finding> {
        let kind = discriminant(&finding.verdict);
        let budget = if self.runner.interprets() { budget * INTERPRETED_TRIALS } else { budget };
        shrink(sample.clone(), self.batch, budget, &mut |samples| {
            let sound: Vec<(usize, Case)> = samples
                .iter()
                .enumerate()
                .filter_map(|(at, sample)| Some((at, sample.case().ok()?)))
                .collect();
            let verdicts =
                self.judge(&sound.iter().map(|(at, case)| (&samples[*at], case)).collect::<Vec<_>>())?;
            let first = sound.into_iter().zip(verdicts).find(|(_, verdict)| discriminant(verdict) == kind);
            Ok(first.map(|((at, case), verdict)| {
                finding = Finding { case, verdict };
                at
            }))
        })?;
        Ok(finding)
    }
}

/// How many programs the interpreter tries in about the time of one build.
const INTERPRETED_TRIALS: usize = 25;

/// Shrinks a program on which the reference itself fails with a fault of ours.
pub fn shrink_reference(sample: &Sample, budget: usize) -> Result<Sample> {
    let fails = |sample: &Sample| sample.case().is_err_and(|error| error.kind == ErrorKind::Internal);
    shrink(sample.clone(), 1, budget * INTERPRETED_TRIALS, &mut |samples| Ok(samples.iter().position(fails)))
}
