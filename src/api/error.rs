//! The library's error.

use std::fmt;

use rosetta_bench::diagnostic;
use rosetta_ir::Source;

/// Why a program could not be read, translated or run. It displays as the command line's report.
///
/// ```
/// use rosetta_array::{Language, Options, parse};
///
/// let error = parse("x←1 2\nx+1 2 3", Language::Apl, &Options::new()).and_then(|p| p.run("interp", &[])).unwrap_err();
/// assert_eq!(error.name(), "LENGTH ERROR");
/// assert_eq!(error.position().map(|(line, _)| line), Some(2));
/// ```
#[derive(Clone, Debug)]
pub struct Error {
    error: rosetta_ir::Error,
    source: Source,
}

impl Error {
    pub(crate) fn new(error: rosetta_ir::Error, source: &Source) -> Error {
        Error { error, source: source.clone() }
    }

    /// Runs `work` with the stack that the compiler needs, and places its error in `source`.
    pub(crate) fn within<T: Send>(
        source: &Source,
        work: impl FnOnce() -> rosetta_ir::Result<T> + Send,
    ) -> Result<T, Error> {
        rosetta_ir::with_large_stack(work)
            .and_then(|result| result)
            .map_err(|error| Error::new(error, source))
    }

    /// APL's name for it, such as `LENGTH ERROR`, if the program is wrong.
    pub fn name(&self) -> &'static str {
        self.error.kind.name()
    }

    /// What went wrong, without the name or the place.
    pub fn message(&self) -> &str {
        &self.error.message
    }

    /// What to do about it, if that is known.
    pub fn help(&self) -> Option<&str> {
        self.error.help.as_deref()
    }

    /// The line and the column in the source, both counted from 1.
    pub fn position(&self) -> Option<(usize, usize)> {
        (!self.error.span.is_nowhere()).then(|| self.source.position(self.error.span))
    }

    /// The `rosetta` command's exit code for it: 1 for a wrong program, 2 for wrong usage, 3 for what cannot
    /// be expressed, 4 for a missing toolchain and 70 for a fault of Rosetta's.
    pub fn exit_code(&self) -> u8 {
        self.error.kind.exit_code()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(diagnostic::render(&self.error, &self.source, false).trim_end())
    }
}

impl std::error::Error for Error {}
