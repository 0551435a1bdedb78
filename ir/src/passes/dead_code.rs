//! Removes statements, results and loop state that nothing uses.

use crate::analysis::Calls;
use crate::{Lambda, Op, Set, Stmt, Var};

pub fn remove(body: &mut Lambda, calls: &Calls) {
    prune(body, calls, &mut Set::default());
}

fn is_needed(stmt: &Stmt, calls: &Calls, live: &Set<Var>) -> bool {
    stmt.outs.iter().any(|out| live.contains(out))
        || calls.must_run(&stmt.op)
        || (stmt.outs.is_empty() && calls.may_fail(&stmt.op))
}

fn prune(block: &mut Lambda, calls: &Calls, live: &mut Set<Var>) {
    live.extend(block.results.iter().filter_map(|result| result.as_var()));
    let mut kept = Vec::with_capacity(block.stmts.len());
    for mut stmt in block.stmts.drain(..).rev() {
        if is_needed(&stmt, calls, live) {
            prune_results(&mut stmt, calls, live);
            stmt.op.lambdas_mut().for_each(|inner| prune(inner, calls, live));
            stmt.op.each_operand(&mut |operand| live.extend(operand.as_var()));
            kept.push(stmt);
        }
    }
    kept.reverse();
    block.stmts = kept;
}

/// Keeps the items at the end of `items` that `keep` marks, and all before them.
fn retain<T>(items: &mut Vec<T>, keep: &[bool]) {
    let mut marks = std::iter::repeat_n(true, items.len() - keep.len()).chain(keep.iter().copied());
    items.retain(|_| marks.next().unwrap_or(true));
}

fn prune_results(stmt: &mut Stmt, calls: &Calls, live: &Set<Var>) {
    let mut keep: Vec<bool> = stmt.outs.iter().map(|out| live.contains(out)).collect();
    if !keep.contains(&false) {
        return;
    }
    if matches!(stmt.op, Op::For { .. } | Op::While { .. }) {
        while widen_state(&stmt.op, calls, &mut keep) {}
    }
    match &mut stmt.op {
        Op::Map { cells, .. } => retain(cells, &keep),
        Op::Reduce { ops, .. } => retain(ops, &keep),
        Op::For { init, .. } | Op::While { init, .. } => retain(init, &keep),
        Op::Filter { .. } if keep.contains(&true) => {}
        Op::If { .. } => {}
        _ => return,
    }
    retain(&mut stmt.outs, &keep);
    let (is_loop, is_while) = (matches!(stmt.op, Op::For { .. }), matches!(stmt.op, Op::While { .. }));
    for (number, block) in stmt.op.lambdas_mut().enumerate() {
        if is_loop || is_while {
            retain(&mut block.params, &keep);
        }
        if !is_while || number == 1 {
            retain(&mut block.results, &keep);
        }
    }
}

/// Adds to `keep` the state that the kept state, the condition and the effects read; tells if there was any.
fn widen_state(op: &Op, calls: &Calls, keep: &mut [bool]) -> bool {
    let before = keep.to_vec();
    for (number, block) in op.lambdas().enumerate() {
        let mut results = block.results.clone();
        if !matches!(op, Op::While { .. }) || number == 1 {
            retain(&mut results, &before);
        }
        let mut live: Set<Var> = results.iter().filter_map(|result| result.as_var()).collect();
        for stmt in block.stmts.iter().rev() {
            if is_needed(stmt, calls, &live) {
                stmt.op.each_use(&mut |var| _ = live.insert(var));
            }
        }
        let state = &block.params[block.params.len() - keep.len()..];
        keep.iter_mut().zip(state).for_each(|(keep, param)| *keep |= live.contains(param));
    }
    keep != before
}
