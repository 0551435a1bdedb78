//! Replaces calls with the bodies of their functions, so that shapes, ranges and fusion reach across them.

use super::rebuild::rebuild;
use super::{Goal, Options};
use crate::analysis::Calls;
use crate::build::{Rewrite, Substitution};
use crate::{Atom, Builder, Op, Program, Stmt};

/// A function with several callers is inlined up to this many statements, so that growth stays linear.
const MAX_SHARED_SIZE: usize = 600;
/// The same, for a target that gains little from it.
const MAX_READABLE_SIZE: usize = 80;
/// Once a function has taken in this many statements, the calls left in it stay.
const MAX_GROWTH: usize = 20_000;

pub fn run(program: Program, options: &Options) -> Program {
    let limit = if options.goal == Goal::Loops { MAX_SHARED_SIZE } else { MAX_READABLE_SIZE };
    let calls = Calls::of(&program);
    rebuild(program, |_, _| Inliner { calls: &calls, limit, room: MAX_GROWTH })
}

struct Inliner<'a> {
    calls: &'a Calls,
    limit: usize,
    room: usize,
}

impl Rewrite for Inliner<'_> {
    fn statement(&mut self, b: &mut Builder, new: &mut Substitution, stmt: &Stmt) -> Option<Vec<Atom>> {
        let Op::Call(callee, args) = &stmt.op else { return None };
        let body = b.program.function(*callee).body.clone();
        let size = body.size();
        let limit = if self.calls.call_sites(*callee) == 1 { MAX_GROWTH / 10 } else { self.limit };
        if self.calls.is_recursive(*callee) || size > limit {
            return None;
        }
        self.room = self.room.checked_sub(size)?;
        Some(b.inline(&body, &new.all(args)))
    }
}
