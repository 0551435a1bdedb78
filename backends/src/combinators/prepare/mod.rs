//! Rewrites a program into the constructs that a target has, or runs fast.

mod partitions;
mod rows;
mod simpler;

use std::cell::RefCell;

use rosetta_ir::passes::{self, edit, rebuild, remove_dead_code};
use rosetta_ir::{ErrorKind, Lambda, Op, Program, Result, Set, Var};

use super::Options;
use crate::Manifest;

/// The conditions `index < bound` that part a map's axis in two. The bound lies within the part being cut.
pub type Cuts = Set<Var>;

/// Runs the passes that the target wants, and then its own rewrites.
pub fn prepare(
    mut program: Program,
    manifest: &Manifest,
    passes: &passes::Options,
) -> Result<(Program, Cuts)> {
    let options: Options = manifest.options()?;
    if options.naturals {
        program = edit(program, |body, calls| {
            drop_limit_checks(body);
            remove_dead_code(body, calls);
        });
    }
    program = passes::optimise_without(program, passes, &options.without_passes)?;
    if options.operands == 0 {
        program = rebuild(program, |_, _| simpler::Simpler { several: options.several });
    }
    if options.rows {
        program = rebuild(program, |_, _| rows::Rows);
    }
    let cuts = RefCell::default();
    let program = rebuild(program, |_, _| partitions::Splitter { stencils: options.stencils, cuts: &cuts });
    Ok((program, cuts.take()))
}

/// A language of natural numbers has limits of its own, and no floats to estimate an overflow with.
fn drop_limit_checks(block: &mut Lambda) {
    let is_limit = |op: &Op| match op {
        Op::Check { cond, failure } => failure.kind == ErrorKind::Limit && cond.as_var().is_some(),
        _ => false,
    };
    block.stmts.retain(|stmt| !is_limit(&stmt.op));
    block.stmts.iter_mut().for_each(|stmt| stmt.op.lambdas_mut().for_each(drop_limit_checks));
}
