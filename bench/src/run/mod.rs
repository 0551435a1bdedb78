//! Runs a program on a target.
//!
//! Each way of running is a [`Runnable`], and [`Runner::prepare`] picks one by the target's
//! `[toolchain]` table. One that runs inside this process needs only a key there and a file here.

pub(crate) mod device;
mod driver;
mod failure;
mod interpreter;

use std::path::Path;
use std::time::Duration;

use rosetta_backends::{Product, Registry, Settings, Target};
use rosetta_ir::passes::Goal;
use rosetta_ir::{Array, Entry, Error, Program, Result, Source, Value};

use crate::Job;
use crate::toolchain::Toolchain;
use device::OnDevice;
use driver::Driver;
use interpreter::Interpreter;

/// The name of the reference interpreter, which is a target without a folder.
pub const INTERPRETER: &str = "interp";

#[derive(Clone, Debug, Default)]
pub struct RunOptions {
    /// Every core, unless it is given.
    pub threads: Option<usize>,
    pub scheduler: Option<String>,
    /// An OpenCL device's number, or a part of its name.
    pub device: Option<String>,
    /// Whether the program will be timed, so that it should return what it would print.
    pub timed: bool,
    /// The passes to run before the interpreter, which otherwise has none.
    pub passes: Option<Goal>,
    /// How long a process of its own may run.
    pub limit: Option<Duration>,
}

/// What a warm-up and some timed runs gave.
#[derive(Clone, Debug, Default)]
pub struct Timing {
    pub runs_ms: Vec<f64>,
    /// What was shown by each run whose values are known, which includes the last.
    pub shown: Vec<Vec<Value>>,
    /// The most memory that a process of its own held.
    pub peak_bytes: Option<u64>,
}

impl Timing {
    /// Warms up and times a program in this process. `run` shows its values, and gives its milliseconds.
    fn in_process(runs: usize, run: impl Fn(&mut dyn FnMut(Value)) -> Result<f64>) -> Result<Timing> {
        let mut timing = Timing::default();
        for number in 0..=runs {
            let mut shown = Vec::new();
            let milliseconds = run(&mut |value| shown.push(value))?;
            timing.runs_ms.extend((number > 0).then_some(milliseconds));
            if timing.shown.last() != Some(&shown) {
                timing.shown.push(shown);
            }
        }
        Ok(timing)
    }
}

/// What is worth keeping about a build.
#[derive(Clone, Debug, Default)]
pub struct Record {
    /// The code that runs.
    pub code: String,
    /// How long its translation and its build took, even if the build came from the cache.
    pub compile_ms: f64,
    /// The commands that build and run it.
    pub commands: Vec<String>,
}

/// Code that can be timed, whoever wrote it.
pub trait Timed {
    /// Runs it once to warm up, and then `runs` times.
    fn time(&self, inputs: &[Array], runs: usize) -> Result<Timing>;

    fn record(&self) -> Record;
}

/// A program that is ready to run on any inputs of its types.
pub trait Runnable: Timed {
    /// `show` gets each value as it is printed, and then the results.
    fn run(&self, inputs: &[Array], show: &mut dyn FnMut(Value)) -> Result<()>;
}

/// Somewhere to run programs.
#[derive(Clone, Debug)]
pub enum Runner {
    Interpreter,
    Target(Box<Target>, Box<Toolchain>),
}

impl Runner {
    /// The runner that `name` or `name:variant` stands for.
    pub fn find(registry: &Registry, name: &str) -> Result<Runner> {
        if name == INTERPRETER {
            return Ok(Runner::Interpreter);
        }
        let target = registry.target(name)?;
        let toolchain: Toolchain = target.manifest.toolchain()?;
        match &toolchain.fallback {
            Some(variant) if !name.contains(':') && toolchain.probe(name).is_err() => {
                Runner::find(registry, &format!("{name}:{variant}"))
            }
            _ => Ok(Runner::Target(Box::new(target), Box::new(toolchain))),
        }
    }

    /// The name of every target, the interpreter first.
    pub fn names(registry: &Registry) -> Vec<String> {
        [INTERPRETER].into_iter().chain(registry.names()).map(String::from).collect()
    }

    pub fn name(&self) -> String {
        match self {
            Runner::Interpreter => INTERPRETER.into(),
            Runner::Target(target, _) => target.full_name(),
        }
    }

    /// Whether it ends in the reference interpreter, whose speed says nothing.
    pub fn interprets(&self) -> bool {
        !matches!(self, Runner::Target(_, toolchain) if !toolchain.read_back)
    }

    /// Its toolchain's version, or the error that says how to install it.
    pub fn version(&self) -> Result<String> {
        match self {
            Runner::Target(target, toolchain) if toolchain.in_process => {
                device::choose(target, toolchain, None).map(|device| device.driver)
            }
            Runner::Target(target, toolchain) if !toolchain.read_back => {
                if toolchain.run.is_empty() {
                    let message =
                        format!("{} can be translated to, and has no command to run it", target.name);
                    return Err(Error::unsupported(message));
                }
                toolchain.probe(&target.full_name())
            }
            _ => Ok("built in".into()),
        }
    }

    /// A line for each device that it can run on, if it runs on devices.
    pub fn devices(&self) -> Vec<String> {
        match self {
            Runner::Target(_, toolchain) if toolchain.in_process => {
                rosetta_opencl::Device::all().iter().map(ToString::to_string).collect()
            }
            _ => Vec::new(),
        }
    }

    /// Builds and runs `program`, which is `job` lowered. `show` gets each value as it comes.
    pub fn run(
        &self,
        job: &Job,
        program: Program,
        options: &RunOptions,
        show: &mut dyn FnMut(Value),
    ) -> Result<()> {
        let inputs = job.inputs(&program)?;
        self.prepare(job, program, options)?.run(&inputs, show)
    }

    /// All that [`Runner::run`] shows.
    pub fn values(&self, job: &Job, program: Program, options: &RunOptions) -> Result<Vec<Value>> {
        let mut values = Vec::new();
        self.run(job, program, options, &mut |value| values.push(value)).map(|()| values)
    }

    /// Translates and builds `program`, which is `job` lowered.
    pub fn prepare(
        &self,
        job: &Job,
        mut program: Program,
        options: &RunOptions,
    ) -> Result<Box<dyn Runnable>> {
        main_of(&program)?;
        program.exports.clear();
        // Without its folder, one program gives one build from wherever it is run.
        let name = Path::new(&*program.source.name).file_name().unwrap_or_default().to_string_lossy();
        program.source = Source::new(&name, &program.source.text);
        let settings =
            Settings { product: Product::Harness, prints_as_results: options.timed, ..job.settings() };
        self.version()?;
        Ok(match self {
            Runner::Interpreter => Box::new(Interpreter::new(job.optimise(program, options.passes)?)),
            Runner::Target(target, toolchain) if toolchain.read_back => {
                Box::new(Interpreter::read_back(target, job, program)?)
            }
            Runner::Target(target, toolchain) if toolchain.in_process => {
                Box::new(OnDevice::build(target, toolchain, program, &settings, options)?)
            }
            Runner::Target(target, toolchain) => {
                Box::new(Driver::build(target, toolchain, program, &settings, options)?)
            }
        })
    }
}

pub(crate) fn main_of(program: &Program) -> Result<&Entry> {
    program.main.as_ref().ok_or_else(|| {
        Error::usage("the program has no statement to run")
            .with_help("add a line that calls one of its functions")
    })
}
