//! The compiler, as the module `rosetta_array._native`. Calls to compiled code do not pass through here.

use std::ffi::OsString;
use std::path::PathBuf;

use pyo3::exceptions::PyException;
use pyo3::prelude::*;
use rosetta_backends::Registry;
use rosetta_bench::library::{Caller, Library, maker};
use rosetta_bench::{Job, files};
use rosetta_frontends::{Options, apl};
use rosetta_ir::{Checks, Error, Program, Result, Source, with_large_stack};

pyo3::create_exception!(
    _native,
    Failure,
    PyException,
    "An error's kind, message, help, and line and column."
);

/// A program, and the types to compile it for.
#[derive(FromPyObject)]
struct Request {
    source: String,
    file: String,
    /// The signature of the function that is wanted. Without one, the top-level statements are.
    entry: Option<String>,
    params: Vec<String>,
    checks: String,
    strict_float: bool,
}

impl Request {
    fn job(&self) -> Result<Job> {
        let checks = match self.checks.as_str() {
            "all" => Checks::All,
            "bounds" => Checks::Bounds,
            "none" => Checks::None,
            other => return Err(Error::usage(format!("checks must be all, bounds or none, not {other}"))),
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

    /// Does `work` on the compiler's own stack, without the interpreter's lock.
    fn run<T: Send>(&self, py: Python<'_>, work: impl FnOnce(&Job) -> Result<T> + Send) -> PyResult<T> {
        let job = self.job().map_err(|error| failure(error, &Source::default()))?;
        py.detach(|| with_large_stack(|| work(&job))?).map_err(|error| failure(error, &job.source))
    }
}

fn failure(error: Error, source: &Source) -> PyErr {
    let place = (!error.span.is_nowhere()).then(|| source.position(error.span));
    Failure::new_err((error.kind.name(), error.message, error.help, place))
}

/// The program, with only the entry that was asked for.
fn lowered(job: &Job) -> Result<Program> {
    let mut program = job.lower()?.program;
    let wanted = job.options.entries.first().and_then(|signature| signature.split(':').next());
    program.exports.retain(|entry| Some(entry.name.as_str()) == wanted);
    program.main = program.main.filter(|_| wanted.is_none());
    match program.entries().count() {
        0 => Err(Error::usage("the source only defines functions, so a call needs an argument")),
        _ => Ok(program),
    }
}

/// A package in the cache, which stays there at least as long as this lives.
#[pyclass(frozen)]
struct Package(Library);

#[pymethods]
impl Package {
    #[getter]
    fn folder(&self) -> PathBuf {
        self.0.folder().into()
    }

    #[getter]
    fn drops_output(&self) -> bool {
        self.0.drops_output
    }
}

#[pyfunction]
fn build(py: Python<'_>, request: Request, target: &str) -> PyResult<Package> {
    request.run(py, |job| {
        let target = maker(&Registry::builtin(), target)?;
        Library::build(job, lowered(job)?, &target, "kernel", Caller::Python).map(Package)
    })
}

#[pyfunction]
fn translate(py: Python<'_>, request: Request, target: &str) -> PyResult<String> {
    request.run(py, |job| {
        let program = if job.options.entries.is_empty() { job.lower()?.program } else { lowered(job)? };
        Ok(Registry::builtin().target(target)?.translate(program, &job.settings())?.text)
    })
}

/// The functions that the source defines, the latest last, and whether it displays anything.
#[pyfunction]
fn outline(py: Python<'_>, request: Request) -> PyResult<(Vec<String>, bool)> {
    request
        .run(py, |job| apl::outline(&job.source, &job.options).map(|found| (found.functions, found.displays)))
}

/// Runs the `rosetta` command, which `launcher` would start again, and gives its exit code.
#[pyfunction]
fn command(py: Python<'_>, launcher: Vec<OsString>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| rosetta_array::cli::main(launcher, arguments))
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("Failure", module.py().get_type::<Failure>())?;
    module.add_class::<Package>()?;
    module.add_function(wrap_pyfunction!(build, module)?)?;
    module.add_function(wrap_pyfunction!(translate, module)?)?;
    module.add_function(wrap_pyfunction!(outline, module)?)?;
    module.add_function(wrap_pyfunction!(command, module)?)
}
