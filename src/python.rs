//! What the Python package asks of the compiler.

use std::path::Path;

use rosetta_backends::Registry;
use rosetta_bench::library::{Caller, Library, maker};
use rosetta_bench::{Job, files};
use rosetta_frontends::apl::{self, Outline};
use rosetta_frontends::{Language, Options};
use rosetta_ir::{Checks, Program, Result, Source};

use crate::Error;
use crate::teaching::history::History;

/// A program, and the types to compile it for.
pub struct Request {
    pub source: String,
    pub file: String,
    /// The signature of the function that is wanted. Without one, the top-level statements are.
    pub entry: Option<String>,
    pub params: Vec<String>,
    pub checks: String,
    pub strict_float: bool,
}

/// A package in the cache, which stays there at least as long as this lives.
pub struct Package(Library);

impl Package {
    pub fn folder(&self) -> &Path {
        self.0.folder()
    }

    pub fn drops_output(&self) -> bool {
        self.0.drops_output
    }
}

impl Request {
    pub fn build(&self, target: &str) -> Result<Package, Error> {
        self.with_job(|job| {
            let target = maker(&Registry::builtin(), target)?;
            Library::build(job, only_entry(job)?, &target, "kernel", Caller::Python).map(Package)
        })
    }

    pub fn translate(&self, target: &str) -> Result<String, Error> {
        self.with_job(|job| {
            let program = if self.entry.is_none() { job.lower()?.program } else { only_entry(job)? };
            Ok(Registry::builtin().target(target)?.translate(program, &job.settings())?.text)
        })
    }

    /// The functions that the source defines, the latest last, and whether it displays anything.
    pub fn outline(&self) -> Result<(Vec<String>, bool), Error> {
        let Outline { functions, displays } = self.with_job(|job| apl::outline(&job.source, &job.options))?;
        Ok((functions, displays))
    }

    /// The statements that `names` depend on.
    pub fn definitions(&self, names: &[String]) -> Result<String, Error> {
        self.with_job(|job| {
            let mut history = History::new(Language::Apl)?;
            history.keep(history.read(&job.source.text)?);
            Ok(history.behind(names, &[], false))
        })
    }

    fn with_job<T: Send>(&self, work: impl FnOnce(&Job) -> Result<T> + Send) -> Result<T, Error> {
        let job = self.job().map_err(|error| Error::new(error, &Source::default()))?;
        Error::within(&job.source, || work(&job))
    }

    fn job(&self) -> Result<Job> {
        let checks = match self.checks.as_str() {
            "all" => Checks::All,
            "bounds" => Checks::Bounds,
            "none" => Checks::None,
            other => {
                return Err(rosetta_ir::Error::usage(format!(
                    "checks must be all, bounds or none, not {other}"
                )));
            }
        };
        let options = Options {
            checks,
            strict_float: self.strict_float,
            params: self.params.clone(),
            entries: self.entry.iter().cloned().collect(),
            ..Options::default()
        };
        let text = files::decode(&self.file, self.source.as_bytes())?;
        Ok(Job { source: Source::new(&self.file, &text), options, ..Job::default() })
    }
}

/// The program, with only the entry that was asked for.
fn only_entry(job: &Job) -> Result<Program> {
    let mut program = job.lower()?.program;
    let wanted = job.options.entries.first().and_then(|signature| signature.split(':').next());
    program.exports.retain(|entry| Some(entry.name.as_str()) == wanted);
    program.main = program.main.filter(|_| wanted.is_none());
    match program.entries().count() {
        0 => Err(rosetta_ir::Error::usage("the source only defines functions, so a call needs an argument")),
        _ => Ok(program),
    }
}
