//! The groups of flags that several commands share.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::{Args, ValueEnum};
use rosetta_backends::{Registry, Target};
use rosetta_bench::run::INTERPRETER;
use rosetta_bench::toolchain::cache;
use rosetta_bench::{Job, RunOptions, data, files};
use rosetta_frontends::{Dialect, Language, Lowered, Options};
use rosetta_ir::passes::Goal;
use rosetta_ir::{Checks, Error, Program, Result, Source};

use crate::terminal::{self, InSource, Outcome};

/// One program, and how to read it.
#[derive(Args, Clone)]
pub struct ProgramFlags {
    /// The program, or - for standard input
    #[arg(required_unless_present = "expression", conflicts_with = "expression")]
    pub file: Option<PathBuf>,
    /// The program's text, in place of a file
    #[arg(short, long = "expression", value_name = "EXPR", allow_hyphen_values = true)]
    pub expression: Option<String>,
    /// Export a function, as in 'dot: f64[n], f64[n]'
    #[arg(long = "entry", value_name = "SIGNATURE")]
    pub entries: Vec<String>,
    #[command(flatten)]
    pub language: LanguageFlags,
}

/// What a program means, and its inputs.
#[derive(Args, Clone, Default)]
#[command(next_help_heading = "Inputs and meaning")]
pub struct LanguageFlags {
    /// Give an input a value: n=1000, v='1 2 3' or x=@FILE (.npy, .json, .csv or text)
    #[arg(long = "arg", value_name = "NAME=VALUE")]
    pub args: Vec<String>,
    /// Give an input a type, as in 'x: f64[n,m]'
    #[arg(long = "param", value_name = "SIGNATURE")]
    pub params: Vec<String>,
    /// The language, where the file's ending does not say [default: apl]
    #[arg(long, value_name = "LANGUAGE")]
    from: Option<LanguageName>,
    /// The dialect of APL [default: dyalog]
    #[arg(long)]
    dialect: Option<DialectName>,
    /// The run-time checks to keep [default: all to run and compare, else bounds]
    #[arg(long, value_name = "LEVEL")]
    checks: Option<ChecksName>,
    /// Whether all arithmetic is in floats [default: inferred]
    #[arg(long, value_name = "KIND")]
    numbers: Option<NumbersName>,
    /// The type of floats [default: f64]
    #[arg(long, value_name = "TYPE")]
    float: Option<FloatName>,
    /// Keep the order of float sums and products
    #[arg(long)]
    strict_float: bool,
}

#[derive(Args, Clone, Default)]
#[command(next_help_heading = "Back ends")]
pub struct BackendFlags {
    /// Add a back-end folder, or each one inside DIR
    #[arg(long = "backend-dir", value_name = "DIR")]
    pub folders: Vec<PathBuf>,
}

#[derive(Args)]
pub struct OutputFlag {
    /// Write to this file instead of standard output
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
}

/// How a built program runs.
#[derive(Args, Clone, Default)]
#[command(next_help_heading = "Running")]
pub struct MachineFlags {
    /// Use at most N threads [default: every core]
    #[arg(long, value_name = "N")]
    pub threads: Option<NonZeroUsize>,
    /// The scheduler of a cluster, for a target that runs on one
    #[arg(long, value_name = "ADDRESS")]
    pub scheduler: Option<String>,
    /// The OpenCL device: its number in `rosetta targets`, or a part of its name [default: the first GPU]
    #[arg(long, value_name = "DEVICE")]
    pub device: Option<String>,
}

#[derive(Clone, Copy, ValueEnum)]
enum LanguageName {
    Apl,
    Tail,
    Heh,
    #[value(alias = "rir")]
    Ir,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum DialectName {
    Dyalog,
    Apltail,
}

#[derive(Clone, Copy, ValueEnum)]
enum ChecksName {
    All,
    Bounds,
    None,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum NumbersName {
    Inferred,
    Float,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum FloatName {
    F64,
    F32,
}

/// The passes of one form, for debugging them.
#[derive(Clone, Copy, ValueEnum)]
pub enum GoalName {
    Reference,
    Combinators,
    Arrays,
    Loops,
}

impl From<GoalName> for Goal {
    fn from(name: GoalName) -> Goal {
        match name {
            GoalName::Reference => Goal::Reference,
            GoalName::Combinators => Goal::Combinators,
            GoalName::Arrays => Goal::Arrays,
            GoalName::Loops => Goal::Loops,
        }
    }
}

impl ProgramFlags {
    /// The program's path, if it is in a file.
    pub fn path(&self) -> Option<&Path> {
        self.file.as_deref().filter(|&path| path != Path::new("-"))
    }

    /// Reads the program and its inputs. `checks` is the command's own default.
    pub fn job(&self, checks: Checks) -> Result<Job> {
        let language = self.language.language();
        let inline = |name, text: &str| Job { source: Source::new(name, text), language, ..Job::default() };
        let mut job = match (&self.expression, self.path()) {
            (Some(text), _) => inline("<expression>", &files::decode("the expression", text.as_bytes())?),
            (None, Some(path)) => Job::from_file(path, language)?,
            (None, None) => inline("<stdin>", &files::source_from(Path::new("<stdin>"), std::io::stdin())?),
        };
        job.options = Options { checks, entries: self.entries.clone(), ..Options::default() };
        self.language.apply(&mut job)?;
        Ok(job)
    }

    /// The job and its IR. The front end's notes go to standard error.
    pub fn lower(&self, checks: Checks) -> Outcome<(Job, Program)> {
        self.lower_fully(checks).map(|(job, lowered)| (job, lowered.program))
    }

    pub fn lower_fully(&self, checks: Checks) -> Outcome<(Job, Lowered)> {
        let job = self.job(checks)?;
        let lowered = job.lower().in_source(&job.source)?;
        lowered.notes.iter().for_each(terminal::note);
        for (name, _) in &job.args {
            if !lowered.program.entries().flat_map(|entry| &entry.inputs).any(|input| input.name == *name) {
                terminal::note(format_args!("the program has no input `{name}`, so its --arg is not used"));
            }
        }
        Ok((job, lowered))
    }
}

impl LanguageFlags {
    pub fn language(&self) -> Language {
        match self.from {
            None | Some(LanguageName::Apl) => Language::Apl,
            Some(LanguageName::Tail) => Language::Tail,
            Some(LanguageName::Heh) => Language::Heh,
            Some(LanguageName::Ir) => Language::Ir,
        }
    }

    /// Changes whenever an input does.
    pub fn fingerprint(&self) -> String {
        let stamp = |arg: &String| Some(cache::stamp(Path::new(arg.split_once("=@")?.1)));
        cache::key(&(&self.args, self.args.iter().map(stamp).collect::<Vec<_>>()))
    }

    /// Sets what the flags give, and leaves the rest of `job` as it is.
    pub fn apply(&self, job: &mut Job) -> Result<()> {
        let options = &mut job.options;
        options.dialect = match self.dialect {
            None => options.dialect,
            Some(DialectName::Dyalog) => Dialect::Dyalog,
            Some(DialectName::Apltail) => Dialect::Apltail,
        };
        options.checks = match self.checks {
            None => options.checks,
            Some(ChecksName::All) => Checks::All,
            Some(ChecksName::Bounds) => Checks::Bounds,
            Some(ChecksName::None) => Checks::None,
        };
        options.float_numbers |= self.numbers == Some(NumbersName::Float);
        options.single_floats |= self.float == Some(FloatName::F32);
        options.strict_float |= self.strict_float;
        options.params.extend(self.params.iter().cloned());
        for arg in &self.args {
            let (name, text) = arg
                .split_once('=')
                .filter(|(name, _)| !name.trim().is_empty())
                .ok_or_else(|| Error::usage(format!("--arg {arg}: write it as NAME=VALUE")))?;
            let value = data::argument(text, Path::new(""))
                .map_err(|error| Error { message: format!("--arg {name}: {}", error.message), ..error })?;
            job.set_arg(name.trim(), value);
        }
        Ok(())
    }
}

impl OutputFlag {
    /// Writes what `make` gives, unless the file is the program's own.
    pub fn write(&self, program: &ProgramFlags, make: impl FnOnce() -> Outcome<String>) -> Outcome {
        match self.output.as_deref().filter(|&path| path != Path::new("-")) {
            Some(path) if program.path().is_some_and(|source| files::is_same(path, source)) => {
                Err(Error::usage("the output would replace the program itself").into())
            }
            Some(path) => Ok(files::write_whole(path, make()?.as_bytes())?),
            None => make().map(terminal::print),
        }
    }
}

impl BackendFlags {
    pub fn registry(&self) -> Result<Registry> {
        let mut registry = Registry::builtin();
        self.folders.iter().try_for_each(|folder| registry.add(folder))?;
        Ok(registry)
    }
}

impl MachineFlags {
    pub fn options(&self) -> RunOptions {
        RunOptions {
            threads: self.threads.map(usize::from),
            scheduler: self.scheduler.clone(),
            device: self.device.clone(),
            ..RunOptions::default()
        }
    }
}

/// The target that `--to` names.
pub fn translator(registry: &Registry, name: &str) -> Result<Target> {
    if name == INTERPRETER {
        return Err(
            Error::usage("the interpreter only runs programs").with_help("the target `ir` is what it reads")
        );
    }
    registry.target(name)
}

/// Reads a time limit.
pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    let limit = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    limit.filter(|limit| !limit.is_zero()).ok_or("it must be a number of seconds above 0")
}
