//! Rewrites a program into the constructs that a target has, or runs fast.

mod anchors;
mod bytes;
mod escapes;
mod partitions;
mod rows;
mod simpler;

use std::cell::RefCell;

use rosetta_ir::passes::{self, edit, rebuild, remove_dead_code};
use rosetta_ir::{Atom, ErrorKind, Lambda, Map, Op, Program, Result, ScalarOp, Set, Type, Var};

pub use rows::is_unrollable;

use super::Options;
use crate::Manifest;

/// The conditions of the branches that the rewrites here have added.
#[derive(Debug, Default)]
pub struct Cuts {
    /// Each `index < bound` that parts a map's axis in two, and the bound's role if it is an end of a stencil's
    /// interior. The bound lies within the part being cut.
    pub bounds: Map<Var, Option<&'static str>>,
    /// Those that only say that the maps around them have points.
    pub nonempty: Set<Var>,
}

/// Runs the passes that the target wants, and then its own rewrites.
pub fn prepare(
    mut program: Program,
    manifest: &Manifest,
    passes: &passes::Options,
) -> Result<(Program, Cuts)> {
    let options: Options = manifest.options()?;
    if options.naturals {
        program = edit(program, |body, calls| {
            drop_estimates(body, &mut Set::default());
            remove_dead_code(body, calls);
        });
    }
    program = passes::optimise_without(program, passes, &options.without_passes)?;
    if options.operands == 0 {
        program = edit(program, |body, _| drop_doomed_selections(body, false));
        program = rebuild(program, |_, _| simpler::Simpler { several: options.several });
    }
    if options.bytes {
        program = rebuild(program, |_, _| bytes::Bytes::default());
    }
    if options.rows {
        program = rebuild(program, |_, _| rows::Rows);
        program = rebuild(program, |_, _| rows::ShortLoops::default());
    }
    let cuts = RefCell::default();
    program = rebuild(program, |_, _| partitions::Splitter {
        stencils: options.stencils,
        several: options.operands > 0,
        cuts: &cuts,
    });
    let mut cuts: Cuts = cuts.take();
    if options.hoists || options.hoists_values {
        let (mut names, mut sources) = (std::mem::take(&mut program.names), anchors::Sources::default());
        let mut anchors = anchors::Anchors { names: &mut names, sources: &mut sources, ties: options.hoists };
        program = edit(program, |body, _| anchors.block(body, &[]));
        program.names = names;
        program = escapes::protect(program, &options, &sources, &mut cuts);
    }
    Ok((program, cuts))
}

/// Puts a constant in place of each selection that is never made: after a check that always fails, or in an
/// empty space. It may be out of bounds, which stops a compiler that folds it.
fn drop_doomed_selections(block: &mut Lambda, mut is_doomed: bool) {
    for stmt in &mut block.stmts {
        let is_empty = stmt.op.space().is_some_and(|space| space.extents.contains(&Atom::int(0)));
        stmt.op.lambdas_mut().for_each(|inner| drop_doomed_selections(inner, is_doomed || is_empty));
        match stmt.op {
            Op::Check { cond: Atom::FALSE, .. } => is_doomed = true,
            Op::Index(array, _) if is_doomed => {
                stmt.op = Op::Scalar(ScalarOp::Cast(array.ty.elem), vec![Atom::int(1)])
            }
            _ => {}
        }
    }
}

/// Drops the checks for overflow that are made in floats. A language of natural numbers has limits of its own.
fn drop_estimates(block: &mut Lambda, estimates: &mut Set<Var>) {
    block.stmts.retain_mut(|stmt| {
        stmt.op.lambdas_mut().for_each(|inner| drop_estimates(inner, estimates));
        let mut is_estimate = false;
        stmt.op.each_use(&mut |var| is_estimate |= var.ty.elem.is_float() || estimates.contains(&var));
        estimates.extend(stmt.outs.iter().filter(|out| is_estimate && out.ty == Type::BOOL));
        !(is_estimate && matches!(&stmt.op, Op::Check { failure, .. } if failure.kind == ErrorKind::Limit))
    });
}
