//! Finds the scalars that matter only where a `select` chooses them.
//!
//! The IR computes a quotient by zero and then discards it. A target that stops there must not compute it.

use rosetta_ir::{Atom, Lambda, Map, Op, ScalarOp, Var};

/// For each variable, booleans and the values that they all have wherever it is needed.
pub type Relevance = Map<Var, Vec<(Var, bool)>>;

pub fn find(block: &Lambda, relevance: &mut Relevance) {
    block.results.iter().for_each(|&result| need(relevance, result, &[]));
    for stmt in block.stmts.iter().rev() {
        let Op::Scalar(op, args) = &stmt.op else {
            stmt.op.each_operand(&mut |operand| need(relevance, operand, &[]));
            stmt.op.lambdas().for_each(|inner| find(inner, relevance));
            continue;
        };
        let own = relevance.get(&stmt.outs[0]).cloned().unwrap_or_default();
        for (at, &arg) in args.iter().enumerate() {
            let chosen = args[0].as_var().filter(|_| *op == ScalarOp::Select && at > 0);
            let conds: Vec<_> = own.iter().copied().chain(chosen.map(|cond| (cond, at == 1))).collect();
            need(relevance, arg, &conds);
        }
    }
}

fn need(relevance: &mut Relevance, atom: Atom, conds: &[(Var, bool)]) {
    if let Atom::Var(var) = atom {
        // A condition that comes later than the variable is of no use in computing it.
        let earlier = || conds.iter().copied().filter(|cond| cond.0 < var).collect();
        relevance.entry(var).or_insert_with(earlier).retain(|cond| conds.contains(cond));
    }
}
