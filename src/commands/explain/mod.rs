//! `rosetta explain`

mod graph;
mod passes;

use std::path::Path;

use clap::Args;
use rosetta_bench::language_of;
use rosetta_frontends::Language;
use rosetta_ir::{Checks, Error};

use crate::flags::{BackendFlags, ProgramFlags, translator};
use crate::teaching::places::Places;
use crate::teaching::{inputs, primitives, trace, walkthrough};
use crate::terminal::{self, InSource, Outcome};

/// Show how a program binds and what each step does, or describe a primitive
#[derive(Args)]
#[command(
    mut_arg("file", |file| file.help("A program's file, an expression, or a primitive's glyph or name")),
    after_help = "Examples:\n  rosetta explain '(+/÷≢)x' --arg x='1 2 6'\n  rosetta explain ⍉\n  \
        rosetta explain '+/x×x' --passes"
)]
pub struct Explain {
    /// Show what each pass changes, and why arrays are or are not fused
    #[arg(long, group = "compiled")]
    passes: bool,
    /// Write the dataflow graph before and after fusion, as DOT
    #[arg(long, group = "compiled")]
    graph: bool,
    /// The target whose passes to show
    #[arg(long, value_name = "TARGET", default_value = "c", requires = "compiled")]
    to: String,
    #[command(flatten)]
    program: ProgramFlags,
    #[command(flatten)]
    backends: BackendFlags,
}

impl Explain {
    pub fn run(&self) -> Outcome {
        let word = self.program.path().filter(|path| !path.is_file()).and_then(Path::to_str);
        let text = self.program.expression.as_deref().or(word);
        let compiled = self.passes || self.graph;
        if let Some(text) = text.filter(|_| !compiled && self.program.language.language() == Language::Apl)
            && let Some(description) = primitives::describe(text)?
        {
            terminal::print(description);
            return Ok(());
        }
        if let Some(word) = word.filter(|word| is_ambiguous(word) && !is_path(word)) {
            let help =
                primitives::unknown(word).help.unwrap_or(format!("-e '{word}' reads it as an expression"));
            return Err(Error::usage(format!("there is no file or primitive {word}")).with_help(help).into());
        }
        let program = match word.filter(|word| !is_path(word)) {
            Some(text) => &ProgramFlags { file: None, expression: Some(text.into()), ..self.program.clone() },
            None => &self.program,
        };
        let mut job = program.job(if compiled { Checks::Bounds } else { Checks::All })?;
        job.options.params.extend(inputs::guess_params(&job));
        if !compiled {
            return walkthrough::print(&job).in_source(&job.source);
        }
        let options = translator(&self.backends.registry()?, &self.to)?.pass_options(&job.settings());
        let history = job.lower().and_then(|lowered| passes::History::of(lowered.program, options));
        let history = history.in_source(&job.source)?;
        let places = Places::new(&job.source, &trace::lower(&job, false).statements);
        match self.graph {
            true => terminal::print(graph::dot(history.around_fusion(), &places)),
            false => history.print(&places),
        }
        Ok(())
    }
}

/// Whether a word that names no file was meant to.
fn is_path(word: &str) -> bool {
    language_of(Path::new(word)).is_some() || Path::new(word).exists()
}

/// Whether a word could as well be a path or a primitive's name as an expression.
fn is_ambiguous(word: &str) -> bool {
    word.chars().all(|c| c.is_alphanumeric() || "./_-".contains(c)) && word.contains(char::is_alphabetic)
}
