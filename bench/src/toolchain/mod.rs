//! A back end's `[toolchain]` table: finding its tools, and building with them.

mod build;
pub mod cache;
mod commands;
pub mod process;

use std::collections::BTreeMap;
use std::io;
use std::process::Command;

use rosetta_ir::{Error, ErrorKind, Result};
use serde::Deserialize;

pub use build::{Build, DEVICE};
pub use commands::{Placeholders, c_compiler, find};

/// The keys are described in `docs/harness.md`.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Toolchain {
    pub version: Vec<String>,
    pub install: Option<String>,
    pub build: Vec<Vec<String>>,
    /// Words to add to the last command of `build`, if that fails without them.
    pub retry: Vec<String>,
    pub run: Vec<String>,
    pub env: BTreeMap<String, String>,
    pub threads: Vec<String>,
    pub optional: Vec<Optional>,
    /// For text in the standard error of a run that failed, the `KIND: message` that it stands for.
    pub failures: BTreeMap<String, String>,
    /// The text in standard error after which a failed check's number and values follow.
    pub numbered_failure: Option<String>,
    /// Whether a program without inputs is given one boolean.
    pub spare_input: bool,
    pub read_back: bool,
    /// Whether Rosetta itself runs the host's part, and gives the kernels to an OpenCL device.
    pub in_process: bool,
    /// Whether code that is read back takes only natural numbers.
    pub natural_inputs: bool,
    /// The variant that runs in its place where this toolchain is missing, unless a variant was asked for.
    pub fallback: Option<String>,
    pub library: Option<crate::library::Kind>,
}

/// Flags that are used where the C compiler accepts `probe` with them.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Optional {
    pub probe: String,
    pub flags: Vec<String>,
}

impl Toolchain {
    /// The first line that the version command prints. The answer is remembered for a while.
    pub fn probe(&self, name: &str) -> Result<String> {
        let Some(program) = Placeholders::default().expand(&self.version).into_iter().next() else {
            return Ok(String::new());
        };
        let program =
            find(&program).ok_or_else(|| self.missing(name, &format!("`{program}` is not found")))?;
        let words = Placeholders::default().expand(&self.version);
        cache::remember(&(&words, &self.env, cache::stamp(&program)), || self.probe_now(name))
    }

    /// Runs the version command, whatever is remembered of it.
    pub fn probe_now(&self, name: &str) -> Result<String> {
        if self.version.is_empty() {
            return Ok(String::new());
        }
        let mut command = Placeholders::default().command(&self.version, &self.env);
        let _folder = process::work_aside(&mut command);
        let output = command.output();
        let output = output.map_err(|error| self.missing(name, &format!("it does not start: {error}")))?;
        let said = String::from_utf8_lossy(&[output.stdout, output.stderr].join(&b'\n')).into_owned();
        let mut lines = said.lines().map(str::trim).filter(|line| !line.is_empty());
        match output.status.success() {
            true => Ok(lines.next().unwrap_or_default().into()),
            false => Err(self.missing(name, lines.next_back().unwrap_or("its version command fails"))),
        }
    }

    pub(crate) fn missing(&self, name: &str, reason: &str) -> Error {
        let error = Error::new(ErrorKind::MissingToolchain, format!("{name} cannot run here: {reason}"));
        Error { help: self.install.clone(), ..error }
    }

    /// The error for one of its commands that could not be started, or that ran out of time.
    pub fn not_run(&self, name: &str, command: &Command, error: &io::Error) -> Error {
        if error.kind() == io::ErrorKind::TimedOut {
            return Error::internal(format!("the code for {name} did not end in time"));
        }
        self.missing(name, &format!("`{}` does not start: {error}", command.get_program().display()))
    }
}
