//! Decides which arrays may be overwritten, for a target that checks this by what aliases what.
//!
//! An array is *unique* from when it is made until something that may alias it is. It may be consumed where
//! it is unique and used for the last time. Anywhere else, an update takes a copy.

use rosetta_ir::analysis::{Calls, Lifetimes};
use rosetta_ir::{Atom, FunctionId, Lambda, Map, Op, Program, Set, Stmt, Var};

/// For each function, which of its parameters it consumes.
#[derive(Debug, Default)]
pub struct Consumers(Map<FunctionId, Vec<bool>>);

impl Consumers {
    /// An entry leaves its caller's arrays alone.
    pub fn of(program: &Program, calls: &Calls) -> Consumers {
        let mut consumers = Consumers::default();
        for &id in calls.order.iter().filter(|&&id| program.entries().all(|entry| entry.function != id)) {
            let body = &program.function(id).body;
            let updated = body.params.iter().map(|&param| consumers.updates(body, param)).collect();
            consumers.0.insert(id, updated);
        }
        consumers
    }

    pub fn consumes(&self, function: FunctionId, slot: usize) -> bool {
        self.0.get(&function).is_some_and(|params| params[slot])
    }

    /// Whether the last thing that a block does with an array may be to update it.
    pub fn updates(&self, block: &Lambda, array: Var) -> bool {
        let is_array = |atom: &Atom| *atom == array.into();
        if array.ty.is_scalar() || block.results.iter().any(is_array) {
            return false;
        }
        let Some(last) = block.stmts.iter().rfind(|stmt| uses(&stmt.op, array)) else { return false };
        match &last.op {
            Op::Scatter { into, .. } => *into == array,
            Op::If { .. } => last.op.lambdas().any(|branch| self.updates(branch, array)),
            Op::For { init, body, .. } | Op::While { init, body, .. } => {
                let state = &body.params[body.params.len() - init.len()..];
                init.iter().zip(state).any(|(first, &param)| is_array(first) && self.updates(body, param))
            }
            Op::Call(callee, args) => {
                args.iter().enumerate().any(|(slot, arg)| is_array(arg) && self.consumes(*callee, slot))
            }
            _ => false,
        }
    }
}

fn uses(op: &Op, var: Var) -> bool {
    let mut found = false;
    op.each_use(&mut |used| found |= used == var);
    found
}

#[derive(Debug, Default)]
pub struct Ownership {
    lifetimes: Lifetimes,
    unique: Set<Var>,
}

impl Ownership {
    pub fn of(body: &Lambda) -> Ownership {
        let mut ownership = Ownership::default();
        ownership.lifetimes.add(body, true);
        ownership
    }

    pub fn make(&mut self, array: Var) {
        self.unique.insert(array);
    }

    /// Notes that something may now alias a value.
    pub fn share(&mut self, value: Atom) {
        value.as_var().into_iter().for_each(|var| _ = self.unique.remove(&var));
    }

    fn is_unique(&self, value: Atom) -> bool {
        value.as_var().is_some_and(|var| self.unique.contains(&var))
    }

    pub fn ending_at(&self, stmt: &Stmt) -> &[Var] {
        self.lifetimes.ending_at(stmt)
    }

    /// Whether `stmt` may overwrite one of its operands, which it must not also read another way.
    pub fn may_consume(&self, stmt: &Stmt, operand: Atom, read_inside: bool) -> bool {
        let mut times = 0;
        stmt.op.each_operand(&mut |atom| times += usize::from(atom == operand));
        self.is_unique(operand)
            && times == 1
            && !read_inside
            && operand.as_var().is_some_and(|var| self.ending_at(stmt).contains(&var))
    }

    /// Whether a result of a block aliases nothing else. Besides what it makes, the block owns `given`.
    pub fn gives_away(&self, block: &Lambda, slot: usize, given: &[Var]) -> bool {
        let result = block.results[slot];
        self.is_unique(result)
            && block.results.iter().filter(|&&other| other == result).count() == 1
            && (block.definition(result).is_some() || result.as_var().is_some_and(|var| given.contains(&var)))
    }
}
