//! Standard output and standard error: closed pipes, colour, and how a command fails.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};

use rosetta_bench::diagnostic;
use rosetta_ir::{Error, Source};

/// How a command ends.
pub type Outcome<T = ()> = Result<T, Failure>;

/// What to say on standard error, and the exit code.
pub struct Failure {
    pub text: String,
    pub code: u8,
}

impl Failure {
    pub fn new(error: &Error, source: &Source) -> Failure {
        Failure {
            text: diagnostic::render(error, source, in_colour(&io::stderr())),
            code: error.kind.exit_code(),
        }
    }

    /// For a command that has said what went wrong already.
    pub fn silent(code: u8) -> Failure {
        Failure { text: String::new(), code }
    }

    pub fn report(&self) -> u8 {
        _ = io::stderr().write_all(self.text.as_bytes());
        self.code
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Failure {
        Failure::new(&error, &Source::default())
    }
}

/// Shows an error with its place in a source.
pub trait InSource<T> {
    fn in_source(self, source: &Source) -> Outcome<T>;
}

impl<T> InSource<T> for Result<T, Error> {
    fn in_source(self, source: &Source) -> Outcome<T> {
        self.map_err(|error| Failure::new(&error, source))
    }
}

fn in_colour(stream: &impl IsTerminal) -> bool {
    let variable = |name| std::env::var_os(name).unwrap_or_default();
    stream.is_terminal() && variable("NO_COLOR").is_empty() && variable("TERM") != "dumb"
}

/// Writes to standard output. If the reader has gone, as `head` does, the command ends quietly.
pub fn print(text: impl Display) {
    let mut stdout = io::BufWriter::new(io::stdout().lock());
    match write!(stdout, "{text}").and_then(|()| stdout.flush()) {
        Ok(()) => {}
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => std::process::exit(0),
        Err(error) => {
            let failure = Failure::from(Error::usage(format!("cannot write the output: {error}")));
            failure.report();
            std::process::exit(failure.code.into());
        }
    }
}

pub fn note(text: impl Display) {
    _ = writeln!(io::stderr(), "note: {text}");
}

/// `text` for standard output, in bold where that is in colour.
pub fn bold(text: &str) -> String {
    if in_colour(&io::stdout()) { format!("\x1b[1m{text}\x1b[0m") } else { text.into() }
}
