//! `rosetta stone`

mod code;
mod dictionary;
mod page;
mod panes;

use std::path::Path;

use clap::Args;
use rosetta_backends::Target;
use rosetta_bench::Runner;
use rosetta_ir::{Checks, Result};

use crate::flags::{BackendFlags, OutputFlag, ProgramFlags, translator};
use crate::teaching::inputs;
use crate::terminal::{self, InSource, Outcome};

const DEFAULT_TARGETS: [&str; 3] = ["futhark", "numpy", "c"];

/// Make a web page that shows a program beside its translations
#[derive(Args)]
#[command(
    mut_arg("file", |file| file.required_unless_present("primitives")),
    after_help = "Examples:\n  rosetta stone -e 'mean←{(+/⍵)÷≢⍵}' --to numpy,julia -o mean.html\n  \
        rosetta stone --primitives --only ⍉ --to ir -o dictionary.html"
)]
pub struct Stone {
    /// The targets to show [default: futhark,numpy,c; with --primitives, all]
    #[arg(long, value_name = "TARGET,…", value_delimiter = ',')]
    to: Vec<String>,
    #[command(flatten)]
    output: OutputFlag,
    /// Make the dictionary: every primitive of APL in every target, each translated and run
    #[arg(long, conflicts_with_all = ["file", "expression"])]
    primitives: bool,
    /// With --primitives, a glyph or a name to include, in place of all
    #[arg(long, value_name = "PRIMITIVE", requires = "primitives", allow_hyphen_values = true)]
    only: Vec<String>,
    #[command(flatten)]
    program: ProgramFlags,
    #[command(flatten)]
    backends: BackendFlags,
}

impl Stone {
    pub fn run(&self) -> Outcome {
        if !self.primitives {
            return self.output.write(&self.program, || self.stone());
        }
        // A page that shows wrong answers is written all the same.
        let (page, verdict) = self.dictionary()?;
        self.output.write(&self.program, || Ok(page)).and(verdict)
    }

    fn names<'a>(&'a self, otherwise: &[&'a str]) -> Vec<&'a str> {
        if self.to.is_empty() { otherwise.to_vec() } else { self.to.iter().map(String::as_str).collect() }
    }

    fn stone(&self) -> Outcome<String> {
        let registry = self.backends.registry()?;
        let targets =
            self.names(&DEFAULT_TARGETS).into_iter().map(|name| Ok((name, translator(&registry, name)?)));
        let targets: Vec<(&str, Target)> = targets.collect::<Result<_>>()?;
        let mut job = self.program.job(Checks::Bounds)?;
        for param in inputs::guess_params(&job) {
            terminal::note(format_args!("an input has no type, so it is given --param '{param}'"));
            job.options.params.push(param);
        }
        let lowered = job.lower().in_source(&job.source)?;
        lowered.notes.iter().for_each(terminal::note);
        let mut shown = panes::Panes::new(&job, std::slice::from_ref(&lowered.program));
        targets.iter().try_for_each(|(name, target)| shown.add(name, target, "")).in_source(&job.source)?;
        let title = self.program.path().and_then(Path::file_name).map(|name| name.to_string_lossy());
        Ok(page::program(title.as_deref().unwrap_or("One program, in several languages"), &shown))
    }

    /// The page, and whether every entry that ran was right.
    fn dictionary(&self) -> Outcome<(String, Outcome)> {
        let registry = self.backends.registry()?;
        let runners = self.names(&registry.names()).into_iter().map(|name| {
            translator(&registry, name)?;
            Runner::find(&registry, name)
        });
        dictionary::make(&self.only, &runners.collect::<Result<Vec<_>>>()?)
    }
}
