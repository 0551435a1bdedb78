//! `rosetta repl`

mod editor;
mod glyphs;
mod session;

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use clap::Args;
use rosetta_bench::run::INTERPRETER;
use rosetta_bench::{Job, Runner};
use rosetta_ir::interp::INTERRUPTED;
use rosetta_ir::{Error, with_large_stack};
use signal_hook::consts::SIGINT;

use crate::flags::{BackendFlags, LanguageFlags, MachineFlags};
use crate::terminal::{Failure, Outcome};
use editor::Editor;
use session::Session;

/// Try APL or Heh a line at a time
#[derive(Args)]
#[command(after_help = "Example:\n  rosetta repl --arg n=10")]
pub struct Repl {
    /// A program to run first, whose definitions stay
    file: Option<PathBuf>,
    /// The target that runs each line
    #[arg(long, value_name = "TARGET", default_value = INTERPRETER)]
    on: String,
    /// Show the prompts and the lines that are read from a file or a pipe, to make a transcript
    #[arg(long)]
    echo: bool,
    #[command(flatten)]
    language: LanguageFlags,
    #[command(flatten)]
    machine: MachineFlags,
    #[command(flatten)]
    backends: BackendFlags,
}

impl Repl {
    pub fn run(&self) -> Outcome {
        let mut session = self.session()?;
        let mut editor = Editor::new(self.echo)?;
        if editor.is_interactive() {
            signal_hook::flag::register(SIGINT, Arc::clone(&INTERRUPTED))
                .map_err(|error| Error::internal(format!("cannot catch Ctrl-C: {error}")))?;
        }
        while let Some(text) = editor.read(session.prompt(), |text| session.is_unfinished(text))? {
            if matches!(text.trim().to_lowercase().as_str(), ")off" | ")quit" | ")exit") {
                break;
            }
            // Even a fault of ours leaves the session as it was.
            let outcome = with_large_stack(|| session.enter(&text)).unwrap_or_else(|panic| Err(panic.into()));
            let interrupted = INTERRUPTED.swap(false, Ordering::Relaxed);
            if let Err(failure) = outcome {
                if interrupted { Failure { text: "INTERRUPT\n".into(), ..failure } } else { failure }
                    .report();
            }
        }
        Ok(())
    }

    fn session(&self) -> Outcome<Session> {
        let (registry, language) = (self.backends.registry()?, self.language.language());
        let mut job = match &self.file {
            Some(path) => Job::from_file(path, language)?,
            None => Job { language, ..Job::default() },
        };
        self.language.apply(&mut job)?;
        let (runner, text) = (Runner::find(&registry, &self.on)?, job.source.text.clone());
        let mut session = Session::new(job, registry, runner, self.machine.options())?;
        session.evaluate(&text).map(|()| session)
    }
}
