//! Shows a program as a function of its inputs, which needs no code to read or to print.

use rosetta_bench::Job;
use rosetta_ir::passes::{self, Goal};
use rosetta_ir::{Program, Result};

/// Exports `main` as `name`, which returns what it would print.
pub fn main_as_function(job: &Job, program: Program, name: &str) -> Result<Program> {
    if program.main.is_none() {
        return Ok(program);
    }
    let options = passes::Options {
        goal: Goal::Reference,
        checks: job.options.checks,
        strict_float: job.options.strict_float,
        prints_as_results: true,
        traits: Default::default(),
    };
    let mut program = passes::optimise(program, &options)?;
    if let Some(mut entry) = program.main.take() {
        (entry.name, program.functions[entry.function.0].name) = (name.into(), name.into());
        program.exports.push(entry);
    }
    Ok(program)
}
