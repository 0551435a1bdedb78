//! Turns a `while` whose counter steps by one to a fixed bound into a `for`, so that its indices have ranges.

use super::Options;
use super::rebuild::rebuild;
use crate::analysis::is_total;
use crate::build::{Plain, Rewrite, Substitution};
use crate::{Atom, Builder, Lambda, Op, Program, ScalarOp, Set, Stmt, Type, Var};

pub fn run(program: Program, _: &Options) -> Program {
    let is_counted =
        &mut |op: &Op| matches!(op, Op::While { cond, body, .. } if counter(cond, body).is_some());
    if program.functions.iter().any(|function| function.body.any(is_counted)) {
        rebuild(program, |_, _| Counting)
    } else {
        program
    }
}

struct Counter<'a> {
    slot: usize,
    rises: bool,
    /// `Lt`, `Le` or `Ne`: how the loop goes on while the counter is short of the bound.
    test: ScalarOp,
    bound: Atom,
    /// The statements of the condition that do not depend on the state.
    invariants: Vec<&'a Stmt>,
}

fn counter<'a>(cond: &'a Lambda, body: &Lambda) -> Option<Counter<'a>> {
    use ScalarOp::*;
    let Op::Scalar(test, sides) = &cond.definition(cond.results[0])?.op else { return None };
    let mut changing: Set<Var> = cond.params.iter().copied().collect();
    let mut invariants = Vec::new();
    for stmt in &cond.stmts {
        if !is_total(&stmt.op) {
            return None;
        } else if stmt.op.free_vars().iter().any(|var| changing.contains(var)) {
            changing.extend(&stmt.outs);
        } else {
            invariants.push(stmt);
        }
    }
    let is_fixed = |side: &Atom| side.as_var().is_none_or(|var| !changing.contains(&var));
    let bound_side = sides.iter().position(is_fixed).filter(|_| test.is_comparison())?;
    let slot = cond
        .params
        .iter()
        .position(|&param| param.ty == Type::I64 && sides[1 - bound_side] == param.into())?;
    let rises = rises(body, slot)?;
    let test = match (test, rises == (bound_side == 1)) {
        (Ne, _) => Ne,
        (Lt, true) | (Gt, false) => Lt,
        (Le, true) | (Ge, false) => Le,
        _ => return None,
    };
    Some(Counter { slot, rises, test, bound: sides[bound_side], invariants })
}

/// Whether a slot goes up by one at each step, or down by one.
fn rises(body: &Lambda, slot: usize) -> Option<bool> {
    let Op::Scalar(op, args) = &body.definition(body.results[slot])?.op else { return None };
    let counter = Atom::from(body.params[slot]);
    let change = match (op, &args[..]) {
        (ScalarOp::Add, &[a, by] | &[by, a]) if a == counter => by.as_int()?,
        (ScalarOp::Sub, &[a, by]) if a == counter => by.as_int()?.checked_neg()?,
        _ => return None,
    };
    matches!(change, 1 | -1).then_some(change == 1)
}

impl Counter<'_> {
    fn steps(&self, b: &mut Builder, start: Atom, bound: Atom) -> Option<Atom> {
        let end = if self.test == ScalarOp::Le { self.advanced(b, bound, Atom::int(1)) } else { bound };
        let (low, high) = if self.rises { (start, end) } else { (end, start) };
        // A counter that starts past the bound never equals it.
        if self.test == ScalarOp::Ne && !b.proves_at_most(low, high, 0) {
            return None;
        }
        let high = b.binary(ScalarOp::Max, high, low);
        Some(b.sub(high, low))
    }

    fn advanced(&self, b: &mut Builder, from: Atom, steps: Atom) -> Atom {
        if self.rises { b.add(from, steps) } else { b.sub(from, steps) }
    }
}

fn without<T: Copy>(items: &[T], slot: usize) -> Vec<T> {
    [&items[..slot], &items[slot + 1..]].concat()
}

struct Counting;

impl Rewrite for Counting {
    fn statement(&mut self, b: &mut Builder, new: &mut Substitution, stmt: &Stmt) -> Option<Vec<Atom>> {
        let Op::While { init, cond, body } = &stmt.op else { return None };
        let counter = counter(cond, body)?;
        for &invariant in &counter.invariants {
            b.copy_statements(&mut Plain, new, std::slice::from_ref(invariant));
        }
        let (slot, start) = (counter.slot, new.get(init[counter.slot]));
        let count = counter.steps(b, start, new.get(counter.bound))?;
        let others = without(&new.all(init), slot);
        let mut last = b.copy_loop(&without(&body.params, slot), |b, varying| {
            let (step, mut state) = b.begin_for(count, &others, varying);
            state.insert(slot, counter.advanced(b, start, step));
            let next = b.copy_block(self, new, body, &state);
            b.end_for(count, &without(&next, slot), varying)
        });
        last.insert(slot, counter.advanced(b, start, count));
        Some(last)
    }
}
