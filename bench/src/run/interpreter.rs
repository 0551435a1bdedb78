//! Runs a program, or a translation of it read back in, on the reference interpreter.

use std::path::Path;
use std::time::Instant;

use rosetta_backends::Target;
use rosetta_frontends::Options;
use rosetta_ir::{Array, Error, ErrorKind, Input, Program, Result, Source, Span, Value, interp, text};

use super::{Record, Runnable, Timed, Timing, main_of};
use crate::toolchain::Toolchain;
use crate::{Job, language_of};

pub struct Interpreter {
    program: Program,
    /// For a translation that was read back, the job that stands for it.
    read_back: Option<Job>,
    natural_inputs: bool,
}

impl Interpreter {
    pub fn new(program: Program) -> Interpreter {
        Interpreter { program, read_back: None, natural_inputs: false }
    }

    pub fn read_back(target: &Target, job: &Job, program: Program) -> Result<Interpreter> {
        let name = format!("program.{}", target.manifest.ending);
        let language = language_of(Path::new(&name)).ok_or_else(|| {
            Error::usage(format!("{} has `read_back`, and no front end reads {name}", target.name))
        })?;
        let split = main_of(&program)?.inputs.iter().find(|input| input.layout.part_count() > 1).cloned();
        let source = Source::new(&name, &target.translate(program, &job.settings())?.text);
        let options = Options { checks: job.options.checks, ..Options::default() };
        let job = Job { source, language, options, ..job.clone() };
        let program = job.lower().map_err(|error| match (error.kind, split) {
            (ErrorKind::Value, Some(Input { name, .. })) => {
                Error::unsupported(format!("{} cannot be given {name}, which is several arrays", target.name))
            }
            (ErrorKind::Syntax | ErrorKind::Value, _) => {
                let (line, column) = job.source.position(error.span);
                Error::internal(format!(
                    "the code for {} does not read back: {line}:{column}: {error}",
                    target.name
                ))
            }
            _ => unplaced(error),
        })?;
        let natural_inputs = target.manifest.toolchain::<Toolchain>()?.natural_inputs;
        Ok(Interpreter { program: program.program, read_back: Some(job), natural_inputs })
    }
}

/// A place in a translation means nothing in the user's source.
fn unplaced(error: Error) -> Error {
    Error { span: Span::default(), ..error }
}

impl Runnable for Interpreter {
    fn run(&self, inputs: &[Array], show: &mut dyn FnMut(Value)) -> Result<()> {
        let main = main_of(&self.program)?;
        if self.natural_inputs && inputs.iter().flat_map(Array::items).any(|item| item.float() < 0.0) {
            return Err(Error::unsupported("this target has only natural numbers, and an input is negative"));
        }
        match &self.read_back {
            None => interp::run(&self.program, main, inputs.to_vec(), show),
            // The translation names its inputs, and may take them in another order.
            Some(job) => interp::run(&self.program, main, job.inputs(&self.program)?, show).map_err(unplaced),
        }
    }
}

impl Timed for Interpreter {
    fn time(&self, inputs: &[Array], runs: usize) -> Result<Timing> {
        Timing::in_process(runs, |show| {
            let start = Instant::now();
            self.run(inputs, show).map(|()| start.elapsed().as_secs_f64() * 1e3)
        })
    }

    fn record(&self) -> Record {
        let code = self
            .read_back
            .as_ref()
            .map_or_else(|| text::print(&self.program), |job| job.source.text.to_string());
        Record { code, ..Record::default() }
    }
}
