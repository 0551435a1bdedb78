//! `rosetta build`

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use rosetta_bench::library::{Caller, Library, legal_name, maker};
use rosetta_ir::{Checks, Error};

use crate::flags::{BackendFlags, ProgramFlags};
use crate::terminal::{self, InSource, Outcome};

/// Build a library of a program's entry points, for C or Python
#[derive(Args)]
#[command(after_help = "Example:\n  rosetta build stats.apl --lib python --entry 'mean: f64[n]'")]
pub struct Build {
    /// The language that will call it
    #[arg(long, value_name = "LANGUAGE")]
    lib: CallerName,
    /// The target that does the work
    #[arg(long, value_name = "TARGET", default_value = "c")]
    on: String,
    /// The folder to put it in
    #[arg(short, long, value_name = "DIR", default_value = ".")]
    output: PathBuf,
    /// The library's name [default: the file's, without its ending]
    #[arg(long)]
    name: Option<String>,
    #[command(flatten)]
    program: ProgramFlags,
    #[command(flatten)]
    backends: BackendFlags,
}

#[derive(Clone, Copy, ValueEnum)]
enum CallerName {
    /// NAME.h and libNAME.so
    C,
    /// The package NAME
    Python,
}

impl Build {
    pub fn run(&self) -> Outcome {
        let name = self.name()?;
        let target = maker(&self.backends.registry()?, &self.on)?;
        let caller = match self.lib {
            CallerName::C => Caller::C,
            CallerName::Python => Caller::Python,
        };
        let (job, program) = self.program.lower(Checks::Bounds)?;
        let library = Library::build(&job, program, &target, &name, caller).in_source(&job.source)?;
        if library.drops_output {
            terminal::note(
                "a library never prints, so output from a function, a loop or a branch is left out",
            );
        }
        library.install(&self.output)?.iter().for_each(|path| terminal::print(format_args!("{path}\n")));
        Ok(())
    }

    fn name(&self) -> Result<String, Error> {
        let stem = self.program.path().and_then(|path| path.file_stem()).map(|stem| stem.to_string_lossy());
        match &self.name {
            None => Ok(legal_name(stem.as_deref().unwrap_or("kernel"))),
            Some(name) if legal_name(name) == *name => Ok(name.clone()),
            Some(name) => Err(Error::usage(format!("`{name}` cannot be a library's name"))
                .with_help(format!("`{}` can", legal_name(name)))),
        }
    }
}
