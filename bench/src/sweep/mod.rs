//! Runs many programs on many targets, and judges each result.
//!
//! Each cell runs in a worker, a process that leads its own group, so that whatever crashes or hangs
//! there, be it a pass, a compiler or the interpreter, is ended without ending the sweep.

mod judge;
mod outcome;
mod points;
mod row;
pub mod saved;
mod supervise;
mod worker;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use rosetta_backends::Registry;
use rosetta_frontends::Language;
use rosetta_ir::{Array, Checks, Error, Result, Value};
use serde::{Deserialize, Serialize};

use crate::corpus::{Rival, Size, Workload};
use crate::toolchain::cache;
use crate::{Job, RunOptions, Runner, difference, files};
use judge::{Reference, judge};
use outcome::Outcome;
pub use points::{Point, parse_points};
pub use row::{DISAGREEMENT, GENERATED, Row, Status};
use saved::Journal;
use supervise::{Ending, Supervisor};

/// What a sweep does with each cell. The workers must be given the same.
pub struct Sweep<'a> {
    pub registry: Registry,
    pub mode: Mode,
    pub size: Size,
    /// For a file whose ending does not say.
    pub language: Language,
    /// Sets the user's options and inputs.
    pub configure: &'a dyn Fn(&mut Job) -> Result<()>,
    pub options: RunOptions,
    pub tolerance: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Compare,
    /// With no count of runs, it goes on until the times settle.
    Time {
        runs: Option<usize>,
        rivals: bool,
        /// Whether each timed run has a process of its own, since a driver gives only its last run's result.
        checks_every_run: bool,
    },
}

/// Which cells a sweep has, and how they are run.
pub struct Plan<'a> {
    pub programs: Vec<(String, PathBuf)>,
    pub runners: Vec<Runner>,
    pub points: Vec<Point>,
    pub limit: Duration,
    /// Starts a process that calls [`Sweep::serve`].
    pub worker: &'a dyn Fn() -> Command,
    /// Changes whenever [`Sweep::configure`] would do something else.
    pub configuration: String,
}

/// One program at one size, on one target, as generated or as a rival wrote it.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Cell {
    program: String,
    path: PathBuf,
    point: Option<Point>,
    target: String,
    rival: Option<String>,
}

/// What a sweep tells of itself as it goes.
pub enum Event<'a> {
    Starting { row: &'a Row, done: usize, total: usize },
    Finished(&'a Row),
}

/// The cells that share a reference.
struct Group {
    cells: Vec<(Cell, Row)>,
    reference: Option<Reference>,
}

impl Sweep<'_> {
    /// Runs every cell that `journal` lacks, and adds it there. Gives whether it got to the end.
    pub fn run(&self, plan: &Plan, journal: &mut Journal, tell: &mut dyn FnMut(Event)) -> Result<bool> {
        let supervisor = Supervisor::new(plan.limit)?;
        let groups: Vec<Group> =
            plan.programs.iter().flat_map(|(name, path)| self.groups(plan, name, path)).collect();
        let (mut done, total) = (0, groups.iter().map(|group| group.cells.len()).sum());
        for Group { cells, mut reference } in groups {
            let unfinished = cells.iter().any(|(_, blank)| journal.earlier(blank).is_none());
            for (cell, blank) in cells {
                // Values are not saved, so an earlier cell runs again if later ones need its values.
                let needed = |row: &Row| unfinished && reference.is_none() && row.is_reference;
                let row = match journal.earlier(&blank).filter(|row| !needed(row)) {
                    Some(row) => row.clone(),
                    None => {
                        tell(Event::Starting { row: &blank, done, total });
                        match supervisor.run((plan.worker)(), &cell)? {
                            Ending::Interrupted => return Ok(false),
                            Ending::Late => blank.timed_out(plan.limit),
                            Ending::Done(outcome) => judge(blank, *outcome, &mut reference),
                        }
                    }
                };
                done += 1;
                tell(Event::Finished(&row));
                journal.add(row)?;
            }
        }
        Ok(true)
    }

    /// The program with the user's inputs, and none yet of the manifest's.
    fn job(&self, workload: &Workload, point: Option<&Point>) -> Result<Job> {
        let mut job = workload.job(self.language)?;
        job.options.checks = if self.mode == Mode::Compare { Checks::All } else { Checks::Bounds };
        (self.configure)(&mut job)?;
        if let Some(point) = point {
            job.set_arg(&point.name, Value::Simple(Array::scalar(point.value.into())));
        }
        Ok(job)
    }

    /// A program that cannot be read still has its cells, whose workers say why.
    fn groups(&self, plan: &Plan, name: &str, path: &Path) -> Vec<Group> {
        let workload = Workload::open(name, path).ok();
        let varies = |point: &&Point| workload.as_ref().is_some_and(|workload| workload.varies(&point.name));
        let points: Vec<_> = plan.points.iter().filter(varies).map(Some).collect();
        let rivals = match (self.mode, &workload) {
            (Mode::Time { rivals: true, .. }, Some(workload)) => workload.rivals().unwrap_or_default(),
            _ => Vec::new(),
        };
        let group = |point: Option<&Point>| {
            let job = workload.as_ref().and_then(|workload| self.job(workload, point).ok());
            let expected =
                workload.as_ref().zip(job.as_ref()).map(|(workload, job)| workload.expected(self.size, job));
            let tolerance = self.tolerance.or(workload.as_ref().and_then(Workload::tolerance));
            let tolerance = tolerance.unwrap_or(difference::TOLERANCE);
            let cell = |(runner, rival): (&Runner, Option<&Rival>)| {
                let (program, target, rival) =
                    (name.into(), runner.name(), rival.map(|rival| rival.name.clone()));
                let cell = Cell { program, path: path.into(), point: point.cloned(), target, rival };
                let key = self.key(plan, &cell, runner, job.as_ref());
                let description = workload.as_ref().map(Workload::description).unwrap_or_default();
                let source = job.as_ref().map(|job| job.source.text.to_string()).unwrap_or_default();
                let row = Row { key, tolerance, description, source, ..Row::blank(&cell, self) };
                (cell, row)
            };
            // Generated code comes first, since a rival's checksum makes a poor reference.
            let generated = plan.runners.iter().map(|runner| (runner, None));
            let by_hand = plan.runners.iter().flat_map(|runner| {
                rivals
                    .iter()
                    .filter(move |rival| rival.runs_with(runner))
                    .map(move |rival| (runner, Some(rival)))
            });
            let expected = expected.and_then(|expected| expected.ok()?);
            let reference = expected.map(|values| Reference { name: "expected".into(), result: Ok(values) });
            Group { cells: generated.chain(by_hand).map(cell).collect(), reference }
        };
        if points.is_empty() { vec![group(None)] } else { points.into_iter().map(group).collect() }
    }

    /// Changes whenever a saved result would no longer stand for the cell.
    fn key(&self, plan: &Plan, cell: &Cell, runner: &Runner, job: Option<&Job>) -> String {
        let beside: Vec<_> =
            files::list(&cell.path).unwrap_or_default().iter().map(|file| cache::stamp(file)).collect();
        let program = (
            &cell.program,
            &cell.point,
            job.map(|job| (&job.source.text, job.language, &job.options)),
            beside,
        );
        let folders = if let Runner::Target(target, _) = runner { &target.folders[..] } else { &[] };
        let added: Vec<_> = folders.iter().filter(|folder| folder.place != folder.name).collect();
        let rosetta = std::env::current_exe().ok().map(|path| cache::stamp(&path));
        let settings = (self.mode, self.size, &self.options, self.tolerance, &plan.configuration);
        cache::key(&(program, &cell.target, &cell.rival, added, rosetta, settings))
    }
}

fn garbled(error: impl std::fmt::Display) -> Error {
    Error::internal(format!("a worker's message cannot be passed on: {error}"))
}
