//! The compiler, as the module `rosetta_array._native`. Calls to compiled code do not pass through here.

use std::ffi::OsString;
use std::path::PathBuf;

use pyo3::exceptions::PyException;
use pyo3::prelude::*;
use rosetta_array::{Error, python};

pyo3::create_exception!(
    _native,
    Failure,
    PyException,
    "An error's kind, message, help, and line and column."
);

fn failure(error: Error) -> PyErr {
    let (message, help) = (error.message().to_owned(), error.help().map(str::to_owned));
    Failure::new_err((error.name(), message, help, error.position()))
}

/// Does `work` on a `Request` of Python's, without the interpreter's lock.
fn serve<T: Send>(
    request: &Bound<'_, PyAny>,
    work: impl FnOnce(&python::Request) -> Result<T, Error> + Send,
) -> PyResult<T> {
    let (source, file, entry, params, checks, strict_float) = request.extract()?;
    let fields = python::Request { source, file, entry, params, checks, strict_float };
    request.py().detach(|| work(&fields)).map_err(failure)
}

#[pyclass(frozen)]
struct Package(python::Package);

#[pymethods]
impl Package {
    #[getter]
    fn folder(&self) -> PathBuf {
        self.0.folder().into()
    }

    #[getter]
    fn drops_output(&self) -> bool {
        self.0.drops_output()
    }
}

#[pyfunction]
fn build(request: &Bound<'_, PyAny>, target: &str) -> PyResult<Package> {
    serve(request, |request| request.build(target)).map(Package)
}

#[pyfunction]
fn translate(request: &Bound<'_, PyAny>, target: &str) -> PyResult<String> {
    serve(request, |request| request.translate(target))
}

#[pyfunction]
fn outline(request: &Bound<'_, PyAny>) -> PyResult<(Vec<String>, bool)> {
    serve(request, python::Request::outline)
}

#[pyfunction]
fn definitions(request: &Bound<'_, PyAny>, names: Vec<String>) -> PyResult<String> {
    serve(request, |request| request.definitions(&names))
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
    module.add_function(wrap_pyfunction!(definitions, module)?)?;
    module.add_function(wrap_pyfunction!(command, module)?)
}
