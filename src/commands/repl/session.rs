//! Evaluates lines, and obeys the commands that start with `)`.

use rosetta_backends::Registry;
use rosetta_bench::{Job, RunOptions, Runner, data, display, signature};
use rosetta_frontends::signature::Signature;
use rosetta_frontends::{Language, Lowered, Param};
use rosetta_ir::{Checks, Error, ErrorKind, Program, Result, Source, Span, Type, Value};

use super::glyphs;
use crate::flags::translator;
use crate::teaching::function::main_as_function;
use crate::teaching::history::{Entry, History};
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
        match &*command {
            "help" if rest.is_empty() => terminal::print(HELP),
            "help" => terminal::print(primitives::describe(rest)?.ok_or_else(|| primitives::unknown(rest))?),
            "explain" => self.explain(rest)?,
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
            "from" => {
                Err(Error::usage("a session is in APL or in Heh").with_help("write )from apl or )from heh"))?
            }
            _ => {
                Err(Error::usage(format!("there is no command ){command}"))
                    .with_help(")help lists the commands"))?
            }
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
            (Err(error), _) => return Err(placed(with_session_help(error, &job), &job.source, before.len())),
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

    fn or_latest<'a>(&'a self, text: &'a str) -> &'a str {
        if text.is_empty() { &self.latest } else { text }
    }

    /// The program that a command is about: an expression, a function, or a function at a signature.
    fn subject(&self, text: &str, checks: Checks) -> Outcome<(Job, Program)> {
        let text = self.or_latest(text);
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
            if let Some(function) = exports_only(&job) {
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

    fn explain(&self, text: &str) -> Outcome {
        if let Some(description) =
            primitives::describe(text)?.filter(|_| self.history.definition(text).is_none())
        {
            terminal::print(description);
            return Ok(());
        }
        let job = self.subject(text, Checks::All)?.0;
        walkthrough::print(&job).in_source(&job.source)
    }

    fn show_type(&self, text: &str) -> Outcome {
        let program = self.subject(text, Checks::Bounds)?.1;
        for line in signature::all(&program) {
            terminal::print(format_args!("{}\n", result_of_main(&line).unwrap_or(&line)));
        }
        Ok(())
    }

    fn translate(&self, words: &str) -> Outcome {
        let (name, text) = first_word(words);
        if name.is_empty() {
            return Err(Error::usage(")to needs a target, as in )to futhark").into());
        }
        let (target, subject) = (translator(&self.registry, &name)?, self.subject(text, Checks::Bounds)?);
        let code = |(job, program): &(Job, Program)| {
            let function = main_as_function(job, program.clone(), "f");
            let translate = |program| target.translate(program, &job.settings());
            // Some targets have no functions.
            function.and_then(translate).or_else(|_| translate(program.clone()))
        };
        let general = self.with_inputs(self.or_latest(text)).and_then(|general| code(&general).ok());
        terminal::print(general.map_or_else(|| code(&subject), Ok).in_source(&subject.0.source)?.text);
        Ok(())
    }

    /// An expression with the session's arrays as its inputs, so that the compiler does not fold it away.
    fn with_inputs(&self, text: &str) -> Option<(Job, Program)> {
        let entry = self.read(text).ok().filter(|_| self.history.definition(text).is_none())?;
        let typed = |name: &String| {
            self.history.definition(name)?;
            let signatures = signature::all(&self.subject(name, Checks::Bounds).ok()?.1);
            let param = format!("{name}: {}", result_of_main(signatures.last()?)?);
            Signature::parse_variable(&param).is_ok().then(|| (name.clone(), param))
        };
        let (mut names, mut params): (Vec<_>, Vec<_>) = entry.mentions.iter().filter_map(typed).unzip();
        // A name that an earlier statement needs may have had another value there, so it stays as it is.
        let before = loop {
            let before = self.history.behind(&entry.mentions, &names, entry.has_effects);
            let needed = self.read(&before).ok()?.mentions;
            let Some(at) = names.iter().position(|name| needed.contains(name)) else { break before };
            _ = (names.remove(at), params.remove(at));
        };
        let mut job = self.job(&format!("{before}{}\n", entry.text));
        job.options.checks = Checks::Bounds;
        job.options.params.extend(params);
        job.options.params.extend(inputs::guess_params(&job));
        let program = job.lower().ok()?.program;
        (!names.is_empty() && program.main.is_some()).then_some((job, program))
    }
}

/// A source that only defines functions exports them, unless inputs have values. So those keep only their types.
fn exports_only(job: &Job) -> Option<(Job, Program)> {
    let mut job = job.clone();
    for Param { name, ty } in job.typed_options().args {
        let mut parts = ty.parts.iter().map(|&(elem, rank)| Type::new(elem, rank));
        job.options.params.insert(0, format!("{name}: {}", signature::of_value(&ty.layout, &mut parts, &[])));
    }
    job.args.clear();
    let program = job.lower().ok()?.program;
    program.main.is_none().then_some((job, program))
}

fn result_of_main(signature: &str) -> Option<&str> {
    signature.strip_prefix("main(")?.split_once(" → ").map(|(_, result)| result)
}

/// In a session a name gets its value from a line, and not from a flag.
fn with_session_help(error: Error, job: &Job) -> Error {
    let Some(name) = inputs::free_variable(job, &error) else { return error };
    let line = if job.language == Language::Heh {
        format!("letrec {name} = [1, 2]")
    } else {
        format!("{name}←1 2")
    };
    error.with_help(format!("define it first, as in {line}. )help lists the commands"))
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
