//! Keeps the run-time refusals in statements whose results nothing uses.
//!
//! The passes may drop such a statement with its checks. But a value's depth and rank hold only if its refusals
//! pass, and `≡` or `⍴` reads those without using the value. A statement that has no results is never dropped.

use std::sync::Arc;

use rosetta_ir::analysis::Calls;
use rosetta_ir::build::{Plain, Substitution};
use rosetta_ir::{Atom, Builder, Checks, Function, FunctionId, Lambda, Map, Op, Program, Set, Stmt, Var};

pub fn keep(program: Program) -> Program {
    let (calls, originals) = (Calls::of(&program), program.functions.clone());

    let b = Builder::new(program, Checks::All);
    let mut keeper =
        Keeper { b, originals, calls: &calls, checkers: Map::default(), discarded: Set::default() };
    calls
        .order
        .iter()
        .filter(|&&id| calls.may_refuse(&Op::Call(id, Vec::new())))
        .for_each(|&id| keeper.function(id));
    keeper.b.program
}

/// Drops the statements, themselves unused, that need a result which has been discarded.
fn drop_users(block: &mut Lambda, discarded: &mut Set<Var>) {
    block.stmts.retain_mut(|stmt| {
        stmt.op.lambdas_mut().for_each(|inner| drop_users(inner, discarded));
        let mut is_user = false;
        stmt.op.each_use(&mut |var| is_user |= discarded.contains(&var));
        discarded.extend(stmt.outs.iter().filter(|_| is_user));
        !is_user
    });
}

struct Keeper<'a> {
    b: Builder,
    originals: Vec<Function>,
    calls: &'a Calls,

    /// For a function, its version without results.
    checkers: Map<FunctionId, FunctionId>,
    discarded: Set<Var>,
}

impl Keeper<'_> {
    fn function(&mut self, id: FunctionId) {
        let mut body = std::mem::take(&mut self.b.program.functions[id.0].body);
        self.block(Arc::make_mut(&mut body), &mut Set::default());
        drop_users(Arc::make_mut(&mut body), &mut self.discarded);
        self.b.program.functions[id.0].body = body;
    }

    fn block(&mut self, block: &mut Lambda, live: &mut Set<Var>) {
        live.extend(block.results.iter().filter_map(|result| result.as_var()));
        for stmt in block.stmts.iter_mut().rev() {
            let is_used = stmt.outs.iter().any(|out| live.contains(out)) || self.calls.must_run(&stmt.op);
            if !is_used && self.calls.may_refuse(&stmt.op) {
                self.discard_results(stmt);
            }
            if is_used || stmt.outs.is_empty() {
                stmt.op.lambdas_mut().for_each(|inner| self.block(inner, live));
                stmt.op.each_operand(&mut |operand| live.extend(operand.as_var()));
            }
        }
    }

    fn discard_results(&mut self, stmt: &mut Stmt) {
        stmt.op = match &stmt.op {
            Op::Map { space, .. } | Op::Reduce { space, .. } => {
                Op::Map { space: space.clone(), cells: Vec::new() }
            }
            Op::Call(callee, args) => Op::Call(self.checker(*callee), args.clone()),
            Op::If { .. } => stmt.op.clone(),
            _ => return,
        };
        self.discarded.extend(stmt.outs.drain(..));
        stmt.op.lambdas_mut().for_each(|inner| inner.results.clear());
    }

    fn checker(&mut self, original: FunctionId) -> FunctionId {
        if let Some(&checker) = self.checkers.get(&original) {
            return checker;
        }
        let Function { name, body, span, .. } = self.originals[original.0].clone();
        self.b.span = span;
        let checker = self.b.declare_function(&name, Vec::new());
        self.checkers.insert(original, checker);
        self.b.begin_function();
        let params: Vec<Atom> = body.params.iter().map(|param| self.b.param(param.ty)).collect();
        self.b.copy_block(&mut Plain, &mut Substitution::default(), &body, &params);
        self.b.end_function(checker, Vec::new());
        self.function(checker);
        checker
    }
}
