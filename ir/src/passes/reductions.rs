//! Turns a `for` that only accumulates into a `reduce`, which may run in any order.
//!
//! If each step combines the state with values that do not depend on it, then what a step makes of the
//! identity is the item to reduce.

use super::Options;
use super::rebuild::rebuild;
use crate::analysis::Calls;
use crate::build::{Rewrite, Substitution};
use crate::{Atom, Builder, Checks, ErrorKind, Lambda, MAX_EXTENT, Map, Op, Program, ScalarOp, Stmt, Var};

/// A loop around a loop accumulates only once the inner one is a reduction.
const MAX_ROUNDS: usize = 8;

pub fn run(mut program: Program, options: &Options) -> Program {
    for _ in 0..MAX_ROUNDS {
        let calls = Calls::of(&program);
        let reducer = Reducer { calls: &calls, options };
        let accumulates = &mut |op: &Op| reducer.combiners(op).is_some();
        if !calls.order.iter().any(|&id| program.function(id).body.any(accumulates)) {
            break;
        }
        program = rebuild(program, |_, _| reducer);
    }
    program
}

#[derive(Clone, Copy)]
struct Reducer<'a> {
    calls: &'a Calls,
    options: &'a Options,
}

impl Reducer<'_> {
    /// The operation that each part of a loop's state is accumulated with.
    fn combiners(&self, op: &Op) -> Option<Vec<ScalarOp>> {
        let Op::For { init, body, .. } = op else { return None };
        if init.is_empty() || init.iter().any(|first| first.rank() > 0) || self.calls.prints(op) {
            return None;
        }
        let slots = body.params[1..].iter().copied().zip(0..).collect();
        let mut totals = Totals { slots, ops: vec![None; init.len()] };
        totals.follow(body)?;
        let combiner = |(slot, &next): (usize, &Atom)| {
            let op = totals.ops[slot].filter(|op| op.identity(next.elem()).is_some())?;
            let rounds = next.elem().is_float() && matches!(op, ScalarOp::Add | ScalarOp::Mul);
            (totals.slot(next) == Some(slot) && !(rounds && self.options.strict_float)).then_some(op)
        };
        body.results.iter().enumerate().map(combiner).collect()
    }
}

/// The values that are a part of the state combined with something else.
struct Totals {
    slots: Map<Var, usize>,
    ops: Vec<Option<ScalarOp>>,
}

impl Totals {
    fn slot(&self, value: Atom) -> Option<usize> {
        self.slots.get(&value.as_var()?).copied()
    }

    /// `None` if a block uses a total in any other way.
    fn follow(&mut self, block: &Lambda) -> Option<()> {
        for stmt in &block.stmts {
            if !stmt.op.free_vars().iter().any(|var| self.slots.contains_key(var)) {
                continue;
            }
            match &stmt.op {
                Op::Scalar(ScalarOp::Select, args) if self.slot(args[0]).is_none() => {
                    self.either(stmt.outs[0], args[1], args[2])?
                }
                Op::Scalar(op, args) if args.len() == 2 => self.combined(stmt.outs[0], *op, args)?,
                Op::If { cond, then, otherwise } if self.slot(*cond).is_none() => {
                    self.follow(then).and(self.follow(otherwise))?;
                    for ((&out, &a), &b) in stmt.outs.iter().zip(&then.results).zip(&otherwise.results) {
                        self.either(out, a, b)?;
                    }
                }
                _ => return None,
            }
        }
        Some(())
    }

    fn either(&mut self, out: Var, a: Atom, b: Atom) -> Option<()> {
        self.slots.extend(self.slot(a).map(|slot| (out, slot)));
        (self.slot(a) == self.slot(b)).then_some(())
    }

    fn combined(&mut self, out: Var, op: ScalarOp, args: &[Atom]) -> Option<()> {
        let (slot, op) = match (op, self.slot(args[0]), self.slot(args[1])) {
            (ScalarOp::Sub, Some(slot), None) => (slot, ScalarOp::Add),
            (_, Some(slot), None) | (_, None, Some(slot)) => (slot, op),
            _ => return None,
        };
        self.slots.insert(out, slot);
        (*self.ops[slot].get_or_insert(op) == op).then_some(())
    }
}

impl Rewrite for Reducer<'_> {
    fn statement(&mut self, b: &mut Builder, new: &mut Substitution, stmt: &Stmt) -> Option<Vec<Atom>> {
        let (ops, Op::For { count, init, body }) = (self.combiners(&stmt.op)?, &stmt.op) else { return None };
        let count = b.binary(ScalarOp::Max, new.get(*count), Atom::int(0));
        if self.options.checks >= Checks::Bounds {
            let fits = b.binary(ScalarOp::Le, count, Atom::int(MAX_EXTENT));
            b.check(Checks::Bounds, fits, ErrorKind::Limit, "a loop of {} steps is too long", &[count]);
        }
        let mut args = b.begin_space(&[count]);
        args.extend(ops.iter().zip(init).filter_map(|(op, first)| op.identity(first.elem()).map(Atom::from)));
        let items = b.copy_block(self, new, body, &args);
        let totals = b.end_reduce(&ops, &items);
        Some(
            ops.iter()
                .zip(init)
                .zip(totals)
                .map(|((&op, &first), total)| b.binary(op, new.get(first), total))
                .collect(),
        )
    }
}
