//! Reads what is typed: line editing, history, glyphs, and entries of several lines.

use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};

use rosetta_bench::files;
use rosetta_bench::toolchain::cache;
use rosetta_ir::{Error, Result};
use rustyline::completion::{Completer, Pair};
use rustyline::error::ReadlineError;
use rustyline::highlight::Highlighter;
use rustyline::hint::Hinter;
use rustyline::history::FileHistory;
use rustyline::validate::Validator;
use rustyline::{
    Cmd, CompletionType, ConditionalEventHandler, Config, Context, Event, EventContext, EventHandler, Helper,
    KeyCode, KeyEvent, Modifiers, RepeatCount,
};

use super::glyphs;
use crate::teaching::primitives;
use crate::terminal;

const CONTINUATION: &str = "...> ";
const REMEMBERED_LINES: usize = 1000;

pub struct Editor {
    /// None where the input is a file or a pipe.
    terminal: Option<rustyline::Editor<Names, FileHistory>>,
    history: Option<PathBuf>,
    echo: bool,
}

fn unreadable(error: ReadlineError) -> Error {
    Error::usage(format!("cannot read the input: {error}"))
}

impl Editor {
    pub fn new(echo: bool) -> Result<Editor> {
        if !io::stdin().is_terminal() {
            return Ok(Editor { terminal: None, history: None, echo });
        }
        let config = Config::builder().max_history_size(REMEMBERED_LINES).map_err(unreadable)?;
        let config = config.completion_type(CompletionType::List).build();
        let mut editor = rustyline::Editor::with_config(config).map_err(unreadable)?;
        editor.set_helper(Some(Names));
        editor.bind_sequence(Event::Any, EventHandler::Conditional(Box::<Backtick>::default()));
        let history = cache::section("repl").map(|folder| folder.join("history"));
        // A session works without its history.
        history.iter().for_each(|path| _ = editor.load_history(path));
        terminal::print(concat!(
            "Rosetta ",
            env!("CARGO_PKG_VERSION"),
            ". )help says more, and )off leaves.\n"
        ));
        Ok(Editor { terminal: Some(editor), history, echo })
    }

    pub fn is_interactive(&self) -> bool {
        self.terminal.is_some()
    }

    /// One entry, of as many lines as it needs, or None at the end. Ctrl-C drops what has been typed.
    pub fn read(&mut self, prompt: &str, is_unfinished: impl Fn(&str) -> bool) -> Result<Option<String>> {
        let mut text = String::new();
        loop {
            match self.line(if text.is_empty() { prompt } else { CONTINUATION }) {
                Ok(line) => text += &(glyphs::expand(&files::decode("the line", line.as_bytes())?) + "\n"),
                Err(ReadlineError::Interrupted) => return Ok(Some(String::new())),
                Err(ReadlineError::Eof) => return Ok(Some(text).filter(|text| !text.is_empty())),
                Err(error) => return Err(unreadable(error)),
            }
            if !is_unfinished(&text) {
                self.remember(text.trim_end());
                return Ok(Some(text));
            }
        }
    }

    fn line(&mut self, prompt: &str) -> rustyline::Result<String> {
        if let Some(editor) = &mut self.terminal {
            return editor.readline(prompt);
        }
        let line = io::stdin().lines().next().ok_or(ReadlineError::Eof)??;
        if self.echo {
            terminal::print(format_args!("{prompt}{line}\n"));
        }
        Ok(line)
    }

    fn remember(&mut self, entry: &str) {
        if let Some(editor) = &mut self.terminal {
            _ = editor.add_history_entry(entry);
            self.history.iter().for_each(|path| _ = editor.append_history(path));
        }
    }
}

/// Makes the backtick a dead key, outside quotes.
#[derive(Default)]
struct Backtick {
    pressed: AtomicBool,
}

impl ConditionalEventHandler for Backtick {
    fn handle(&self, event: &Event, _: RepeatCount, _: bool, context: &EventContext) -> Option<Cmd> {
        let was_pressed = self.pressed.swap(false, Ordering::Relaxed);
        let &KeyEvent(KeyCode::Char(key), Modifiers::NONE) = event.get(0)? else { return None };
        if was_pressed {
            return Some(Cmd::Insert(1, glyphs::of_key(key).map_or(format!("`{key}"), String::from)));
        }
        (key == '`' && !glyphs::is_quoted(&context.line()[..context.pos()])).then(|| {
            self.pressed.store(true, Ordering::Relaxed);
            Cmd::Noop
        })
    }
}

/// Completes a glyph's name after two backticks.
struct Names;

impl Completer for Names {
    type Candidate = Pair;

    fn complete(&self, line: &str, end: usize, _: &Context) -> rustyline::Result<(usize, Vec<Pair>)> {
        let Some((before, typed)) = line[..end].rsplit_once("``") else { return Ok((end, Vec::new())) };
        let mut found: Vec<_> = primitives::names().filter(|(name, _)| name.starts_with(typed)).collect();
        if let Some(exact) = found.iter().find(|(name, _)| name == typed) {
            found = vec![exact.clone()];
        }
        let is_settled = found.iter().all(|(_, glyph)| *glyph == found[0].1);
        let pair = |(name, glyph): &(String, &str)| Pair {
            display: format!("{glyph} {name}"),
            replacement: if is_settled { glyph.to_string() } else { format!("``{name}") },
        };
        let count = if is_settled { 1 } else { found.len() };
        Ok((before.len(), found.iter().take(count).map(pair).collect()))
    }
}

impl Hinter for Names {
    type Hint = String;
}

impl Highlighter for Names {}
impl Validator for Names {}
impl Helper for Names {}
