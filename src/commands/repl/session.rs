//! Evaluates lines, and obeys the commands that start with `)`.

use rosetta_backends::Registry;
use rosetta_bench::{Job, RunOptions, Runner, data, display, signature};
use rosetta_frontends::signature::Signature;
use rosetta_frontends::{Language, Lowered, Param};
use rosetta_ir::{Checks, Error, ErrorKind, Program, Result, Source, Span, Type, Value};

use super::glyphs;
use super::history::{Entry, History};
use crate::teaching::{inputs, primitives, walkthrough};
use crate::terminal::{self, Failure, InSource, Outcome};

const HELP: &str = "\
)to TARGET [WHAT]   show the code for an expression, a function or a signature such as inc: i64[n]
)type [WHAT]        show its type
)explain [WHAT]     show how it binds, and each step; without WHAT, these three take the latest line
)help GLYPH         describe a primitive, by its glyph or its name
)on TARGET          run the lines that follow on a target, or on interp
)keys               show how to type glyphs: `i is ⍳, and so is ``iota
)list               show the definitions
)clear              forget them
)from apl|heh       forget them, and change the language
)off                leave, as Ctrl-D does. Ctrl-C stops a line
";

/// Shown between the earlier statements and the new line, so that only what follows it is passed on.
const MARK: &str = "the new line starts here";

pub struct Session {
    /// The inputs and the options that every line has.
    base: Job,
    history: History,
    /// What a command is about, unless it is told.
    latest: String,
    registry: Registry,
    runner: Runner,
    options: RunOptions,
}

impl Session {
    pub fn new(base: Job, registry: Registry, runner: Runner, options: RunOptions) -> Result<Session> {
        let history = History::new(base.language)?;
        Ok(Session { base, history, latest: String::new(), registry, runner, options })
    }

    pub fn prompt(&self) -> &'static str {
        if self.history.language == Language::Heh { "heh> " } else { "apl> " }
    }

    pub fn is_unfinished(&self, text: &str) -> bool {
        !text.trim_start().starts_with(')') && self.history.is_unfinished(text)
    }

    pub fn enter(&mut self, text: &str) -> Outcome {
        let Some(command) = text.trim().strip_prefix(')') else { return self.evaluate(text) };
        let (command, rest) = first_word(command);
        let found = primitives::find(rest);
        match &*command {
            "help" if rest.is_empty() => terminal::print(HELP),
            "help" | "explain"
                if !found.is_empty() && (command == "help" || self.history.definition(rest).is_none()) =>
            {
                terminal::print(primitives::describe(&found)?)
            }
            "help" => Err(Error::usage(format!("there is no primitive {rest}")))?,
            "explain" => {
                let job = self.subject(rest, Checks::All)?.0;
                walkthrough::print(&job).in_source(&job.source)?
            }
            "type" => self.show_type(rest)?,
            "to" => self.translate(rest)?,
            "on" if rest.is_empty() => terminal::print(format_args!("{}\n", self.runner.name())),
            "on" => {
                let runner = Runner::find(&self.registry, rest)?;
                self.runner = runner.version().map(|_| runner)?;
            }
            "keys" => terminal::print(glyphs::chart()),
            "list" => terminal::print(self.history.listing()),
            "clear" => self.restart(self.history.language)?,
            "from" if rest == "apl" => self.restart(Language::Apl)?,
            "from" if rest == "heh" => self.restart(Language::Heh)?,
            _ => Err(Error::usage(format!("there is no command ){command} {rest}").trim_end())
                .with_help(")help lists the commands"))?,
        }
        Ok(())
    }

    fn restart(&mut self, language: Language) -> Result<()> {
        (self.history, self.latest) = (History::new(language)?, String::new());
        Ok(())
    }

    fn job(&self, text: &str) -> Job {
        Job { source: Source::new("<session>", text), language: self.history.language, ..self.base.clone() }
    }

    fn read(&self, text: &str) -> Outcome<Entry> {
        self.history.read(text).in_source(&Source::new("<line>", text))
    }

    /// Runs a line, and keeps what it defines only if all of it succeeds.
    pub fn evaluate(&mut self, text: &str) -> Outcome {
        if text.trim().is_empty() {
            return Ok(());
        }
        let entry = self.read(text)?;
        let is_apl = self.history.language == Language::Apl;
        let before =
            self.history.before(&entry) + &if is_apl { format!("⎕←'{MARK}'\n") } else { String::new() };
        let job = self.job(&format!("{before}{}", entry.text));
        match (self.run(&job, is_apl, entry.shows), self.history.definition(text.trim())) {
            (Ok(()), _) => {}
            (Err(error), Some(function)) if error.kind == ErrorKind::Unsupported => {
                terminal::print(format_args!("{function}\n"))
            }
            (Err(error), _) => return Err(placed(error, &job.source, before.len())),
        }
        self.latest = entry.defined().cloned().unwrap_or(text.trim().into());
        self.history.keep(entry);
        Ok(())
    }

    fn run(&self, job: &Job, mut before_mark: bool, shows: bool) -> Result<()> {
        let Lowered { program, precisions, .. } = job.lower()?;
        let (mut display, mark) = (display::Outputs::new(precisions), Value::Simple(data::characters(MARK)));
        self.runner.run(job, program, &self.options, &mut |value| {
            let text = display.text(&value);
            if before_mark {
                before_mark = value != mark;
            } else if shows {
                terminal::print(text);
            }
        })
    }

    /// The program that a command is about: an expression, a function, or a function at a signature.
    fn subject(&self, text: &str, checks: Checks) -> Outcome<(Job, Program)> {
        let text = if text.is_empty() { &self.latest } else { text };
        if text.is_empty() {
            return Err(Error::usage("there is no line yet")
                .with_help("name an expression, as in )type ⍳3")
                .into());
        }
        let signature = Signature::parse(text).ok();
        let name = signature.as_ref().map_or(text, |signature| &signature.name);
        let entry = self.read(name)?;
        let before = self.history.before(&entry);
        let lower = |line: &str| {
            let mut job = self.job(&format!("{before}{line}\n"));
            job.options.checks = checks;
            job.options.entries.extend(signature.iter().map(|_| text.to_owned()));
            job.options.params.extend(inputs::guess_params(&job));
            if let Some(function) = as_function(&job) {
                return Ok(function);
            }
            let program = job.lower().map_err(|error| placed(error, &job.source, before.len()))?.program;
            Ok((job, program))
        };
        if self.history.definition(name).is_some() {
            // The definitions alone export each function under its own name.
            let alone: Outcome<_> = lower(if self.history.language == Language::Heh { "0" } else { "" });
            match alone {
                Ok((job, mut program)) if program.exports.iter().any(|export| export.name == name) => {
                    program.exports.retain(|export| export.name == name);
                    return Ok((job, Program { main: None, ..program }));
                }
                Err(failure) if signature.is_some() => return Err(failure),
                _ => {}
            }
        }
        lower(&entry.text)
    }

    fn show_type(&self, text: &str) -> Outcome {
        let program = self.subject(text, Checks::Bounds)?.1;
        for line in signature::all(&program) {
            let result = line.split_once(" → ").filter(|_| line.starts_with("main(")).map(|pair| pair.1);
            terminal::print(format_args!("{}\n", result.unwrap_or(&line)));
        }
        Ok(())
    }

    fn translate(&self, words: &str) -> Outcome {
        let (name, text) = first_word(words);
        if name.is_empty() {
            return Err(Error::usage(")to needs a target, as in )to futhark").into());
        }
        let (target, (job, program)) = (self.registry.target(&name)?, self.subject(text, Checks::Bounds)?);
        terminal::print(target.translate(program, &job.settings()).in_source(&job.source)?.text);
        Ok(())
    }
}

/// A source that only defines functions exports them, unless inputs have values. So those keep only their types.
fn as_function(job: &Job) -> Option<(Job, Program)> {
    let mut job = job.clone();
    for Param { name, ty } in job.typed_options().args {
        let mut parts = ty.parts.iter().map(|&(elem, rank)| Type::new(elem, rank));
        job.options.params.insert(0, format!("{name}: {}", signature::of_value(&ty.layout, &mut parts, &[])));
    }
    job.args.clear();
    let program = job.lower().ok()?.program;
    program.main.is_none().then_some((job, program))
}

/// The first word, in lower case, and the rest.
fn first_word(text: &str) -> (String, &str) {
    let (word, rest) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
    (word.to_lowercase(), rest.trim())
}

/// Shows an error in the line alone if that is where it is. The line starts `start` bytes into `source`.
fn placed(error: Error, source: &Source, start: usize) -> Failure {
    let range = error.span.range();
    if range.start < start {
        return Failure::new(&error, source);
    }
    let span = Span::from(range.start - start..range.end - start);
    Failure::new(&Error { span, ..error }, &Source::new("<line>", &source.text[start..]))
}
