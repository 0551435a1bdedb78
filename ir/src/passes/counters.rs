//! Keeps a count in bytes or 32-bit integers, where a loop adds at most one at each of a known number of steps.

use super::Options;
use super::rebuild::rebuild;
use crate::build::{Range, Rewrite, Substitution};
use crate::{Atom, Builder, Elem, Lambda, Op, Program, ScalarOp, Stmt, Var};

pub fn run(program: Program, _: &Options) -> Program {
    rebuild(program, |_, _| Counters { in_space: false })
}

struct Counters {
    /// Outside a space a count is one scalar, whose width gains nothing.
    in_space: bool,
}

impl Rewrite for Counters {
    fn statement(&mut self, b: &mut Builder, new: &mut Substitution, stmt: &Stmt) -> Option<Vec<Atom>> {
        if stmt.op.space().is_some() && !self.in_space {
            return Some(b.copy_statement(&mut Counters { in_space: true }, new, stmt));
        }
        let Op::For { count, init, body } = &stmt.op else { return None };
        let (count, mut init) = (new.get(*count), new.all(init));
        let mut flags = Vec::new();
        for (slot, first) in init.iter_mut().enumerate().filter(|_| self.in_space) {
            let Some(flag) = counted(body, body.params[slot + 1], body.results[slot]) else { continue };
            let reached = Range::new(b.range(*first).lo, b.range(*first).hi + b.range(count).hi.max(0.0));
            if let Some(elem) = [Elem::U8, Elem::I32].into_iter().find(|&elem| reached.fits(elem)) {
                *first = b.cast(*first, elem);
                flags.push((slot, flag));
            }
        }
        flags.first()?;
        let widened = |b: &mut Builder, state: &[Atom]| -> Vec<Atom> {
            state.iter().zip(&stmt.outs).map(|(&value, out)| b.cast(value, out.ty.elem)).collect()
        };
        let last = b.repeat(count, &init, |b, step, state| {
            let args = [vec![step], widened(b, state)].concat();
            let mut next = b.copy_block(self, new, body, &args);
            for &(slot, flag) in &flags {
                let one = b.cast(new.get(flag), state[slot].elem());
                next[slot] = b.add(state[slot], one);
            }
            next
        });
        b.bind(new, &stmt.outs, &last);
        Some(widened(b, &last))
    }
}

/// The boolean that a step adds to `state` to give `next`.
fn counted(body: &Lambda, state: Var, next: Atom) -> Option<Atom> {
    let Op::Scalar(ScalarOp::Add, terms) = &body.definition(next)?.op else { return None };
    let added = terms[1 - terms.iter().position(|&term| term == state.into())?];
    match &body.definition(added)?.op {
        Op::Scalar(ScalarOp::Cast(Elem::I64), source) if source[0].elem() == Elem::Bool => Some(source[0]),
        _ => None,
    }
}
