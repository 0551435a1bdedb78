//! Recognises a body that chooses between two partitions of its last axis.

use rosetta_ir::analysis::is_total;
use rosetta_ir::{Atom, Lambda, Op, ScalarOp, Set, Stmt, Var};

/// The points from `from` and below `to` take the block `inside`, and the rest `outside`.
pub struct Partition<'a> {
    pub from: Option<Atom>,
    pub to: Option<Atom>,
    /// Each branch, with what the body gives when it is taken.
    pub inside: (&'a Lambda, Vec<Atom>),
    pub outside: (&'a Lambda, Vec<Atom>),
}

/// `stmts` are those of `body` that stand inside its innermost loop.
pub fn find<'a>(body: &Lambda, stmts: &[&'a Stmt]) -> Option<Partition<'a>> {
    let (&last, before) = stmts.split_last()?;
    let Op::If { cond, then, otherwise } = &last.op else { return None };
    if !before.iter().all(|stmt| is_total(&stmt.op)) {
        return None;
    }
    let index = Atom::Var(*body.params.last()?);
    let is_outside = |bound: Atom| bound != index && !before.iter().any(|stmt| bound == stmt.outs[0].into());
    let side = |branch: &Lambda| {
        let slot = |result: Atom| last.outs.iter().position(|&out| result == out.into());
        let results =
            body.results.iter().map(|&result| slot(result).map_or(result, |slot| branch.results[slot]));
        results.collect()
    };
    let (inside, outside) = ((&**then, side(then)), (&**otherwise, side(otherwise)));
    let mut partition = Partition { from: None, to: None, inside, outside };
    let mut tests = vec![*cond];
    while let Some(test) = tests.pop() {
        let Op::Scalar(op, args) = &body.definition(test)?.op else { return None };
        match (op, &args[..]) {
            (ScalarOp::And, _) => tests.extend(args),
            (ScalarOp::Ge, &[at, bound]) if at == index && is_outside(bound) && partition.from.is_none() => {
                partition.from = Some(bound);
            }
            (ScalarOp::Lt, &[at, bound]) if at == index && is_outside(bound) && partition.to.is_none() => {
                partition.to = Some(bound);
            }
            _ => return None,
        }
    }
    Some(partition)
}

/// Those of `stmts` that `block` depends on, and then its own.
pub fn with_needed<'a>(stmts: &[&'a Stmt], (block, results): &(&'a Lambda, Vec<Atom>)) -> Vec<&'a Stmt> {
    let mut needed: Set<Var> =
        results.iter().filter_map(|result| result.as_var()).chain(block.free_vars()).collect();
    let mut kept = Vec::new();
    for &stmt in stmts.iter().rev().filter(|stmt| is_total(&stmt.op)) {
        if needed.contains(&stmt.outs[0]) {
            needed.extend(stmt.op.free_vars());
            kept.push(stmt);
        }
    }
    kept.into_iter().rev().chain(&block.stmts).collect()
}
