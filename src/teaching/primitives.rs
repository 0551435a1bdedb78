//! Looks primitives up by glyph or by name, and describes them.

use rosetta_bench::{Job, RunOptions, Runner};
use rosetta_frontends::Options;
use rosetta_frontends::apl::table::{self, FAMILIES, Primitive};
use rosetta_frontends::apl::tree::{Expr, Node};
use rosetta_ir::{Checks, Error, Result, Source, Span, Value};

use super::layout::{hanging, shown};
use super::steps::{self, Step};
use super::{inputs, syntax, trace};

/// The glyphs that are known by their look.
const NICKNAMES: [(&str, &str); 4] = [("iota", "⍳"), ("rho", "⍴"), ("epsilon", "∊"), ("jot", "∘")];

pub fn all() -> impl Iterator<Item = &'static Primitive> {
    FAMILIES.into_iter().flat_map(|family| family.1)
}

/// A primitive's name as one word.
pub fn word(primitive: &Primitive) -> String {
    as_word(primitive.name)
}

fn as_word(text: &str) -> String {
    text.trim().to_lowercase().replace(' ', "-")
}

/// Each word that stands for a glyph.
pub fn names() -> impl Iterator<Item = (String, &'static str)> {
    let others = syntax::SYMBOLS.iter().map(|symbol| (symbol.name, symbol.glyph)).chain(NICKNAMES);
    let others = others.map(|(name, glyph)| (name.to_owned(), glyph));
    others.chain(all().map(|primitive| (word(primitive), primitive.glyph())))
}

/// Each meaning of a glyph, or the primitive with that name.
pub fn find(text: &str) -> Vec<&'static Primitive> {
    let name = as_word(text);
    let nicknamed = NICKNAMES.iter().find(|(nickname, _)| *nickname == name);
    let glyph = nicknamed.map_or(text.trim().to_uppercase(), |(_, glyph)| glyph.to_string());
    table::rows(&glyph).iter().copied().chain(all().filter(|primitive| word(primitive) == name)).collect()
}

/// All that there is to say of a glyph or a name, if it is one.
pub fn describe(text: &str) -> Result<Option<String>> {
    let symbols =
        syntax::SYMBOLS.iter().filter(|symbol| [symbol.glyph, symbol.name].contains(&&*as_word(text)));
    let entries = find(text).into_iter().map(entry).chain(symbols.map(|symbol| Ok(symbol.describe())));
    Ok(Some(entries.collect::<Result<Vec<_>>>()?.join("\n")).filter(|text| !text.is_empty()))
}

/// The error for a word that names no primitive, with the names that hold it.
pub fn unknown(text: &str) -> Error {
    const MOST_SUGGESTIONS: usize = 6;
    let near = names().map(|(name, _)| name).filter(|name| text.len() > 2 && name.contains(&as_word(text)));
    let near: Vec<String> = near.take(MOST_SUGGESTIONS).collect();
    let help = (!near.is_empty()).then(|| format!("try {}", near.join(", ")));
    Error { help, ..Error::usage(format!("there is no primitive {text}")) }
}

fn entry(primitive: &'static Primitive) -> Result<String> {
    let mut text = format!("{}    {}\n  {}\n", primitive.syntax, primitive.name, primitive.summary);
    if let Some(way_round) = primitive.way_round() {
        return Ok(format!("{text}  It is not supported: {way_round}.\n"));
    }
    if primitive.takes_axis() {
        text += "  It may be given an axis in brackets.\n";
    }
    let example = Example::of(primitive)?;
    text += &hanging("  example  ", primitive.example.0);
    text += &hanging("  gives    ", &example.answer.iter().map(shown).collect::<String>());
    if let Some(step) = step_of(primitive, &example.job) {
        text += &hanging("  meaning  ", &step.meaning);
    }
    Ok(text)
}

/// A primitive's example with its arguments as inputs, so that the compiler cannot fold the primitive away.
pub struct Example {
    pub job: Job,
    /// What the table says that it gives.
    pub answer: Vec<Value>,
}

impl Example {
    pub fn of(primitive: &'static Primitive) -> Result<Example> {
        let (written, answer) = (job_of(primitive.example.0), job_of(primitive.example.1));
        let answer = Runner::Interpreter.values(&answer, answer.lower()?.program, &RunOptions::default())?;
        let job = with_inputs(primitive, &written).unwrap_or(written);
        let runs = inputs::runs(&job, &job.lower()?.program);
        let run = runs.into_iter().next().ok_or_else(|| Error::internal("an example shows nothing"))?;
        Ok(Example { job: run.job, answer })
    }
}

fn job_of(text: &str) -> Job {
    let options = Options { checks: Checks::Bounds, ..Options::default() };
    Job { source: Source::new("example.apl", &format!("{text}\n")), options, ..Job::default() }
}

/// Where the example last applies the primitive.
fn step_of(primitive: &Primitive, job: &Job) -> Option<Step> {
    let trace = trace::lower(job, true);
    let steps = steps::run(job, &trace.program.ok()?, &trace.sites).steps;
    steps.into_iter().rfind(|step| step.site.name == primitive.name)
}

/// Makes inputs of both arguments, or else of the right alone where the left decides the result's rank.
fn with_inputs(primitive: &Primitive, written: &Job) -> Option<Job> {
    let step = step_of(primitive, written)?;
    let statements = trace::lower(written, false).statements;
    let (left, right) = statements.iter().find_map(|statement| arguments(statement, step.site.span))?;
    let all = [("y", Some(right), Some(step.right?)), ("x", left, step.left)];
    [2, 1].into_iter().find_map(|count| {
        let (mut job, mut text) = (written.clone(), written.source.text.to_string());
        for (name, span, value) in &all[..count] {
            let span = span.as_ref()?;
            let joins = |c: Option<char>| if c.is_some_and(char::is_alphanumeric) { " " } else { "" };
            let (before, after) = (&text[..span.start as usize], &text[span.end as usize..]);
            text = format!(
                "{before}{}{name}{}{after}",
                joins(before.chars().last()),
                joins(after.chars().next())
            );
            job.args.insert(0, (name.to_string(), value.clone()?));
        }
        job.source = Source::new(&written.source.name, &text);
        step_of(primitive, &job).is_some_and(|step| step.has_known_rank).then_some(job)
    })
}

/// The arguments of the application whose function holds `primitive`.
fn arguments(expr: &Expr, primitive: Span) -> Option<(Option<Span>, Span)> {
    let Node::Apply { function, left, right } = &expr.bare().node else { return None };
    if function.span.to(primitive) == function.span {
        return Some((left.as_ref().map(|left| left.span), right.span));
    }
    left.iter().chain([right]).find_map(|argument| arguments(argument, primitive))
}
