//! Runs a [trace](super::trace) on the interpreter, and gathers its steps in the order in which they happen.

use rosetta_bench::{Job, RunOptions, Runner};
use rosetta_frontends::arrays::Val;
use rosetta_ir::{Error, Map, Op, Program, Value};

use super::meaning::Definitions;
use super::trace::{self, Site};

/// The first time that a site is reached.
pub struct Step {
    pub site: Site,
    pub left: Option<Value>,
    pub right: Option<Value>,
    pub result: Value,
    pub has_known_rank: bool,
    /// The result as `imap` and `reduce`.
    pub meaning: String,
    pub times: usize,
}

pub struct Steps {
    pub steps: Vec<Step>,
    /// What the program itself shows.
    pub outputs: Vec<Value>,
    /// What stopped it.
    pub error: Option<Error>,
}

pub fn run(job: &Job, program: &Program, sites: &[Site]) -> Steps {
    let (definitions, reports) = (Definitions::of(program), reports(program));
    let (mut steps, mut outputs) = (Vec::<Step>::new(), Vec::new());
    let mut numbers: Map<Site, usize> = Map::default();
    let mut show = |value: Value| {
        let Some((tag, values)) = as_report(&value) else { return outputs.push(value) };
        if let Some(&number) = numbers.get(&sites[tag]) {
            return steps[number].times += 1;
        }
        let (Some((result, arguments)), Some((computed, inputs))) =
            (values.split_last(), reports[&tag].split_last())
        else {
            return;
        };
        numbers.insert(sites[tag], steps.len());
        steps.push(Step {
            site: sites[tag],
            left: arguments.iter().rev().nth(1).cloned(),
            right: arguments.last().cloned(),
            result: result.clone(),
            has_known_rank: !computed.is_any_rank(),
            meaning: definitions.meaning(inputs, computed),
            times: 1,
        });
    };
    let error = Runner::Interpreter.run(job, program.clone(), &RunOptions::default(), &mut show).err();
    Steps { steps, outputs, error }
}

/// The arguments and the result that each tag is printed with.
fn reports(program: &Program) -> Map<usize, Vec<Val>> {
    let mut reports = Map::default();
    for function in &program.functions {
        function.body.each_stmt(&mut |stmt| {
            if let Op::Print { layout, parts } = &stmt.op
                && let Some(tag) = parts.first().and_then(|part| trace::tagged(part.as_const()?))
                && let Some(Val::Tuple(items)) = Val::from_layout(layout, &mut parts.iter().copied())
            {
                reports.insert(tag, items[1..].to_vec());
            }
        });
    }
    reports
}

fn as_report(value: &Value) -> Option<(usize, &[Value])> {
    let Value::Nested { items, .. } = value else { return None };
    let (Value::Simple(tag), rest) = items.split_first()? else { return None };
    Some((trace::tagged(tag.items().next()?)?, rest))
}
