//! Replaces calls with the bodies of their functions, so that shapes, ranges and fusion reach across them.

use super::rebuild::rebuild_some;
use super::{Goal, Options};
use crate::analysis::Calls;
use crate::build::{Rewrite, Substitution};
use crate::{Atom, Builder, FunctionId, Map, Op, Program, Set, Stmt};

/// A function with several callers is inlined up to this many statements, so that growth stays linear.
const MAX_SHARED_SIZE: usize = 600;
/// The same, for a target that gains little from it.
const MAX_READABLE_SIZE: usize = 80;
/// The same, for a function with one caller.
const MAX_PRIVATE_SIZE: usize = 2000;
/// Once a function has taken in this many statements, the calls left in it stay.
const MAX_GROWTH: usize = 20_000;

pub fn run(program: Program, options: &Options) -> Program {
    let shared_limit = if options.goal == Goal::Loops { MAX_SHARED_SIZE } else { MAX_READABLE_SIZE };
    let calls = Calls::of(&program);
    // The size of each function to inline, with its own calls inlined.
    let mut sizes: Map<FunctionId, usize> = Map::default();
    for &id in calls.order.iter().filter(|&&id| !calls.is_recursive(id)) {
        let mut size = 0;
        program.function(id).body.each_stmt(&mut |stmt| match stmt.op {
            Op::Call(callee, _) => size += sizes.get(&callee).unwrap_or(&1),
            _ => size += 1,
        });
        let limit = if calls.call_sites(id) == 1 { MAX_PRIVATE_SIZE } else { shared_limit };
        sizes.extend((size <= limit).then_some((id, size)));
    }
    // Only the functions that remain are rebuilt, so that a chain of calls is copied once.
    let entries: Set<FunctionId> = program.entries().map(|entry| entry.function).collect();
    let remains = |id| entries.contains(&id) || !sizes.contains_key(&id);
    rebuild_some(program, remains, |_, _| Inliner { sizes: &sizes, room: MAX_GROWTH })
}

struct Inliner<'a> {
    sizes: &'a Map<FunctionId, usize>,
    room: usize,
}

impl Rewrite for Inliner<'_> {
    fn statement(&mut self, b: &mut Builder, new: &mut Substitution, stmt: &Stmt) -> Option<Vec<Atom>> {
        let Op::Call(callee, args) = &stmt.op else { return None };
        self.room = self.room.checked_sub(*self.sizes.get(callee)?)?;
        let body = b.program.function(*callee).body.clone();
        let mut inner = Inliner { sizes: self.sizes, room: usize::MAX };
        Some(b.copy_block(&mut inner, &mut Substitution::default(), &body, &new.all(args)))
    }
}
