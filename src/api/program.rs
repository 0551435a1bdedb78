//! The library's programs.

use rosetta_backends::Registry;
use rosetta_bench::{Job, RunOptions, Runner, signature};
use rosetta_frontends as frontends;
use rosetta_ir::Source;

use crate::{Error, Value};

/// A source language.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Language {
    /// Dyalog's APL.
    Apl,
    /// APL as written for the apltail compiler.
    Apltail,
    /// The Typed Array Intermediate Language.
    Tail,
    /// Finite Heh.
    Heh,
    /// The text of Rosetta's core IR.
    Ir,
}

/// Which errors a program reports at run time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Checks {
    /// All that its language defines, and integer overflow. This is the default.
    All,
    /// Those of lengths, ranks and indices.
    Bounds,
    /// None.
    None,
}

/// How to read a program. Each method stands for the command line's flag of the same name.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Options(frontends::Options);

impl Options {
    /// No inputs or entry points, and every check.
    pub fn new() -> Options {
        Options::default()
    }

    /// Declares an input, as in `x: f64[n,m]`.
    pub fn param(mut self, signature: &str) -> Options {
        self.0.params.push(signature.into());
        self
    }

    /// Exports a function, as in `dot: f64[n], f64[n]`.
    pub fn entry(mut self, signature: &str) -> Options {
        self.0.entries.push(signature.into());
        self
    }

    /// Chooses the run-time checks.
    pub fn checks(mut self, checks: Checks) -> Options {
        self.0.checks = match checks {
            Checks::All => rosetta_ir::Checks::All,
            Checks::Bounds => rosetta_ir::Checks::Bounds,
            Checks::None => rosetta_ir::Checks::None,
        };
        self
    }

    /// Keeps the order of float sums and products.
    pub fn strict_float(mut self) -> Options {
        self.0.strict_float = true;
        self
    }
}

/// A program whose types are known.
#[derive(Clone, Debug)]
pub struct Program {
    job: Job,
    lowered: rosetta_ir::Program,
}

/// Reads a program and infers its types. Each of its free variables needs an [`Options::param`].
pub fn parse(source: &str, language: Language, options: &Options) -> Result<Program, Error> {
    let mut job =
        Job { source: Source::new("<source>", source), options: options.0.clone(), ..Job::default() };
    match language {
        Language::Apl => {}
        Language::Apltail => job.options.dialect = frontends::Dialect::Apltail,
        Language::Tail => job.language = frontends::Language::Tail,
        Language::Heh => job.language = frontends::Language::Heh,
        Language::Ir => job.language = frontends::Language::Ir,
    }
    let lowered = Error::within(&job.source, || job.lower())?.program;
    Ok(Program { job, lowered })
}

impl Program {
    /// What `rosetta check` prints: a line for each entry point.
    ///
    /// ```
    /// use rosetta_array::{Language, Options, parse};
    ///
    /// let program = parse("mean←{(+/⍵)÷≢⍵}", Language::Apl, &Options::new().entry("mean: f64[n]"))?;
    /// assert_eq!(program.signatures(), ["mean: f64[n] → f64"]);
    /// # Ok::<(), rosetta_array::Error>(())
    /// ```
    pub fn signatures(&self) -> Vec<String> {
        signature::all(&self.lowered)
    }

    /// Its source in a target's language, such as `c` or `futhark`. No toolchain is needed.
    pub fn translate(&self, target: &str) -> Result<String, Error> {
        Error::within(&self.job.source, || {
            let target = Registry::builtin().target(target)?;
            Ok(target.translate(self.lowered.clone(), &self.job.settings())?.text)
        })
    }

    /// Runs it on `interp`, or builds and runs it on another target, and gives the values that it shows.
    /// Builds are cached, and one serves all inputs.
    pub fn run(&self, target: &str, inputs: &[(&str, Value)]) -> Result<Vec<Value>, Error> {
        Error::within(&self.job.source, || {
            let mut job = self.job.clone();
            inputs.iter().for_each(|(name, value)| job.set_arg(name, value.to_inner()));
            let runner = Runner::find(&Registry::builtin(), target)?;
            let values = runner.values(&job, self.lowered.clone(), &RunOptions::default())?;
            Ok(values.into_iter().map(Value::from_inner).collect())
        })
    }
}
