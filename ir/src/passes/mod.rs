//! Passes from IR to IR, and the order in which they run.

use crate::{Checks, Program, Result};

/// What a program is being prepared for. Each goal takes only the passes that help it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Goal {
    /// The plain interpreter: nothing changes.
    Reference,
    /// A language that fuses for itself: views are looked through, and named arrays stay.
    Combinators,
    /// A language of whole-array operations.
    Arrays,
    /// Imperative code: everything worth fusing is fused.
    Loops,
}

#[derive(Clone, Copy, Debug)]
pub struct Options {
    pub goal: Goal,
    /// The level that the front end built the program with.
    pub checks: Checks,
    /// Whether float sums and products must keep their order and their rounding.
    pub strict_float: bool,
    /// Whether `main` returns the values that it would print, if it prints only at its top level.
    pub prints_as_results: bool,
}

/// Runs the passes for `options.goal`.
pub fn optimise(program: Program, _options: &Options) -> Result<Program> {
    crate::verify(&program)?;
    Ok(program)
}
