//! Explains a program: how it binds, and then each step in the order of evaluation.

use rosetta_bench::Job;
use rosetta_ir::{Result, Source, Span, Value};

use super::binding;
use super::inputs::{self, Run};
use super::layout::{Sections, hanging, shown, type_of};
use super::places::Places;
use super::steps::{self, Step};
use super::trace::{self, Site};

/// How much of a line is shown on each side of a step.
const CONTEXT: usize = 45;

/// Prints all that happens before any error.
pub fn print(job: &Job) -> Result<()> {
    let trace = trace::lower(job, true);
    let mut sections = Sections::default();
    sections.print("How it binds", &binding::draw(&job.source, &trace.statements, &trace.sites));
    // The steps' prints can hide from the compiler a length that it needs.
    let (program, sites) = match trace.program {
        Ok(program) => (program, trace.sites),
        Err(_) => (job.lower()?.program, Vec::new()),
    };
    let places = Places::new(&job.source, &trace.statements);
    inputs::runs(job, &program).iter().try_for_each(|run| print_run(run, &sites, &places, &mut sections))
}

fn print_run(run: &Run, sites: &[Site], places: &Places, sections: &mut Sections) -> Result<()> {
    let Some(entry) = &run.program.main else { return Ok(()) };
    let given: Vec<(String, &Value)> = entry
        .inputs
        .iter()
        .filter_map(|input| Some((input.name.clone(), run.job.arg(&input.name)?)))
        .collect();
    let input = |(name, value): &(String, &Value)| {
        let note = if run.made_up.contains(name) { ", made up" } else { "" };
        hanging(&format!("{name}: {}{note}   ", type_of(value)), &shown(value))
    };
    let title = if entry.name == "main" { "Inputs".into() } else { format!("Arguments of {}", entry.name) };
    sections.print(&title, &given.iter().map(input).collect::<String>());

    let happened = steps::run(&run.job, &run.program, sites);
    let mut known = given.clone();
    for (number, step) in (1..).zip(&happened.steps) {
        let Site { span, name, .. } = step.site;
        let title = format!("Step {number}: {}  {name}", places.label(span));
        sections.print(&title, &describe(places, step, &known));
        known.push((format!("as step {number} gave"), &step.result));
    }
    sections.print("Result", &happened.outputs.iter().map(shown).collect::<String>());
    happened.error.map_or(Ok(()), Err)
}

/// `known` are the values shown so far, which are referred to where they would take several lines.
fn describe(places: &Places, step: &Step, known: &[(String, &Value)]) -> String {
    let mut text = format!("{}\n", step.site.summary);
    if step.times > 1 {
        text += &format!("This is the first of {} times.\n", step.times);
    }
    text += &hanging("in       ", &pointer(&places.source, places.whole(step.site.span)));
    for (label, value) in [("X        ", &step.left), ("Y        ", &step.right)] {
        let Some(value) = value else { continue };
        let whole = shown(value);
        let earlier = known.iter().rfind(|(_, other)| *other == value && whole.lines().count() > 1);
        text += &hanging(label, earlier.map_or(&whole, |(name, _)| name));
    }
    text += &hanging("gives    ", &shown(&step.result));
    text += &hanging("type     ", &type_of(&step.result));
    text + &hanging("meaning  ", &step.meaning)
}

/// The line that `span` starts on, and a mark below it.
fn pointer(source: &Source, span: Span) -> String {
    let (number, column) = source.position(span);
    let line: Vec<char> = source.line(number).replace('\t', " ").chars().collect();
    let start = (column - 1).min(line.len());
    let length = source.text.get(span.range()).map_or(1, |text| text.chars().count());
    let end = (start + length.min(CONTEXT)).min(line.len());
    let margin = line[..start].iter().take_while(|c| **c == ' ').count();
    let from = start.saturating_sub(CONTEXT).max(margin);
    let shown = String::from_iter(&line[from..line.len().min(end + CONTEXT)]);
    format!("{shown}\n{}{}", " ".repeat(start - from), "^".repeat(end - start))
}
