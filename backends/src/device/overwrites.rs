//! Finds the arrays that a kernel writes over, so that its results need no buffers of their own.

use rosetta_ir::analysis::Shapes;
use rosetta_ir::{Atom, Lambda, Level, Op, ScalarOp, Space, Stmt, Var};

use super::joins::Join;

/// For each result of a kernel, the array whose elements it starts with, if any. That is the destination of a
/// scatter, or one of the `ending` arrays that a map reads only at the place that it writes.
pub fn find(stmt: &Stmt, join: Option<&Join>, shapes: &Shapes, ending: &[Var]) -> Vec<Option<Var>> {
    let mut found = vec![None; stmt.outs.len()];
    match &stmt.op {
        Op::Scatter { into, .. } => found[0] = Some(*into),
        Op::Map { space, .. } if space.schedule.level == Level::Global && runs_once(space, join) => {
            let uses = space.body.use_counts();
            let is_pointwise = |old: &Var| uses.get(old) == Some(&reads_in_place(space, join, *old));
            let mut spare: Vec<Var> = ending.iter().copied().filter(is_pointwise).collect();
            for (found, &new) in found.iter_mut().zip(&join.map_or(stmt, |join| join.join).outs) {
                let is_alike = |old: &Var| old.ty == new.ty && shapes.shape(*old) == shapes.shape(new);
                *found = spare.iter().position(is_alike).map(|at| spare.remove(at));
            }
        }
        _ => {}
    }
    found
}

/// A kernel that makes arrays may run out of room for them and be launched again, when it has written already.
fn runs_once(space: &Space, join: Option<&Join>) -> bool {
    let mut makes_arrays = false;
    space.body.each_stmt(&mut |stmt| {
        let is_joined = join.is_some_and(|join| std::ptr::eq(join.maker, stmt));
        makes_arrays |= !is_joined && stmt.outs.iter().any(|out| !out.ty.is_scalar());
    });
    !makes_arrays && (join.is_some() || space.body.results.iter().all(|result| result.rank() == 0))
}

/// How many statements select from `array` at the place of the element that is being made.
fn reads_in_place(space: &Space, join: Option<&Join>, array: Var) -> usize {
    let Some((join, cell)) = join.and_then(|join| Some((join, &join.maker.op.space()?.body))) else {
        return space.body.pointwise_reads(array);
    };
    let is_place = |(axis, &index): (usize, &Atom)| {
        let start = other_operand(cell, index, ScalarOp::Add, cell.params[axis].into());
        let number =
            start.and_then(|start| other_operand(&space.body, start, ScalarOp::Mul, join.cell[axis]));
        number == Some(space.body.params[axis].into())
    };
    let mut reads = 0;
    cell.each_stmt(&mut |stmt| {
        reads += usize::from(matches!(&stmt.op, Op::Index(read, at)
            if *read == array && at.len() == join.cell.len() && at.iter().enumerate().all(is_place)));
    });
    reads
}

/// The operand beside `known`, if a statement inside `block` makes `value` by `op`, which commutes.
fn other_operand(block: &Lambda, value: Atom, op: ScalarOp, known: Atom) -> Option<Atom> {
    let mut other = None;
    block.each_stmt(&mut |stmt| match &stmt.op {
        Op::Scalar(made_by, args) if *made_by == op && value == stmt.outs[0].into() => {
            other = args.iter().position(|&arg| arg == known).map(|at| args[1 - at]);
        }
        _ => {}
    });
    other
}
