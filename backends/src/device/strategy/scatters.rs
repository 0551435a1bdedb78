//! Scatters. A kernel whose collisions are `last` has one work-item, and one that combines uses atomics.

use rosetta_ir::build::Substitution;
use rosetta_ir::{Atom, Builder, Collision, Elem, Level, Op, ScalarOp, Space};

use super::parts::{block, blocks, choose, either, identity, less, map_on, put_on};
use super::{Strategist, Strategy};
use crate::device::makes_arrays;

/// One work-item makes this many writes sooner than several kernels start.
const MAX_IN_TURN: i64 = 1024;
/// Settling collisions takes a pass over the array, which is too much if that is this many times the writes.
const MAX_SPARSENESS: i64 = 16;
/// How many copies of an array a CPU combines into, to need no atomics.
const COPIES: i64 = 16;

/// The points of a scatter, and what it does at each: whether to write, the indices, and the element.
struct Writes<'f> {
    extents: Vec<Atom>,
    at: &'f mut dyn FnMut(&mut Builder, &[Atom]) -> Vec<Atom>,
}

impl Strategist<'_> {
    pub(super) fn scatter(
        &mut self,
        b: &mut Builder,
        new: &mut Substitution,
        into: Atom,
        space: &Space,
        collision: Collision,
    ) -> Atom {
        let (strategy, extents) = (self.strategy, new.all(&space.extents));
        if extents.is_empty() {
            let results = b.copy_block(self, new, &space.body, &[]);
            return Writes { extents, at: &mut |_, _| results.clone() }.kernel(b, into, collision);
        }
        // A kernel that runs out of room for its arrays is launched again, and must not have written twice.
        let needs_room = makes_arrays(&space.body) || space.body.any(&mut |op| matches!(op, Op::Call(..)));
        let stored = needs_room.then(|| self.stored(b, new, space));
        let mut at = |b: &mut Builder, point: &[Atom]| match &stored {
            Some(arrays) => arrays.iter().map(|&array| b.index(array, point)).collect(),
            None => self.at_point(b, new, space, point),
        };
        let mut writes = Writes { extents, at: &mut at };
        match collision {
            Collision::Harmless => writes.kernel(b, into, collision),
            Collision::Last => writes.keeping_last(b, into),
            Collision::Combine(op) if strategy == Strategy::Cpu => writes.in_copies(b, into, op),
            Collision::Combine(op) => writes.atomic(b, into, op),
        }
    }
}

fn end(b: &mut Builder, into: Atom, results: &[Atom], collision: Collision) -> Atom {
    let last = results.len() - 1;
    b.end_scatter(into, results[0], &results[1..last], results[last], collision)
}

impl Writes<'_> {
    fn kernel(&mut self, b: &mut Builder, into: Atom, collision: Collision) -> Atom {
        self.changed(b, into, collision, |_, _, _| {})
    }

    /// A kernel for these writes, after `change` has seen each point and its results.
    fn changed(
        &mut self,
        b: &mut Builder,
        into: Atom,
        collision: Collision,
        change: impl FnOnce(&mut Builder, &[Atom], &mut [Atom]),
    ) -> Atom {
        let point = b.begin_space(&self.extents);
        let mut results = (self.at)(b, &point);
        change(b, &point, &mut results);
        let array = end(b, into, &results, collision);
        put_on(b, Level::Global);
        array
    }

    /// Whether there are fewer than `least` writes, with as many more as there are elements over `divisor`.
    fn are_fewer(&self, b: &mut Builder, least: i64, into: Atom, divisor: i64) -> Atom {
        let (points, size) = (b.product(&self.extents), b.product(&b.shape(into)));
        let share = blocks(b, size, divisor);
        let limit = b.add(share, Atom::int(least));
        less(b, points, limit)
    }

    /// Finds the last point that writes each element, and then lets only that one write.
    fn keeping_last(&mut self, b: &mut Builder, into: Atom) -> Atom {
        let (are_few, extents) = (self.are_fewer(b, MAX_IN_TURN, into, MAX_SPARSENESS), self.extents.clone());
        either(b, are_few, |b, are_few| {
            if are_few {
                return vec![self.kernel(b, into, Collision::Last)];
            }
            let none = map_on(b, Level::Global, &b.shape(into), |_, _| Atom::int(-1));
            let winners = self.changed(b, none, Collision::Combine(ScalarOp::Max), |b, point, results| {
                results[results.len() - 1] = b.ravel_index(point, &extents);
            });
            b.name(winners, "winners");
            vec![self.changed(b, into, Collision::Harmless, |b, point, results| {
                let wins = |b: &mut Builder| {
                    let winner = b.index(winners, &results[1..results.len() - 1]);
                    let own = b.ravel_index(point, &extents);
                    b.binary(ScalarOp::Eq, winner, own)
                };
                results[0] = choose(b, results[0], wins, |_| Atom::FALSE);
            })]
        })[0]
    }

    /// Devices have no atomics on bytes, so those are widened.
    fn atomic(&mut self, b: &mut Builder, into: Atom, op: ScalarOp) -> Atom {
        if into.elem().bytes() > 1 {
            return self.kernel(b, into, Collision::Combine(op));
        }
        let wide = b.cast(into, Elem::I32);
        put_on(b, Level::Global);
        let combined = self.changed(b, wide, Collision::Combine(op), |b, _, results| {
            results[results.len() - 1] = b.cast(results[results.len() - 1], Elem::I32);
        });
        let narrow = b.cast(combined, into.elem());
        put_on(b, Level::Global);
        narrow
    }

    /// Where the writes outnumber the elements, each work-item combines its share into an array of its own.
    fn in_copies(&mut self, b: &mut Builder, into: Atom, op: ScalarOp) -> Atom {
        let (points, shape, copies) = (b.product(&self.extents), b.shape(into), Atom::int(COPIES));
        let (share, size) = (blocks(b, points, COPIES), b.product(&shape));
        let are_many = less(b, size, share);
        either(b, are_many, |b, are_many| {
            if !are_many {
                return vec![self.atomic(b, into, op)];
            }
            let number = b.begin_space(&[copies])[0];
            let (start, length) = block(b, number, share, points);
            let blank = b.map(&shape, |_, _| identity(op, into.elem()));
            let within = b.begin_space(&[length])[0];
            let position = b.add(start, within);
            let point = b.unravel_index(position, &self.extents);
            let results = (self.at)(b, &point);
            let copy = end(b, blank, &results, Collision::Combine(op));
            let parts = b.end_map_of_cells(&[copy], std::slice::from_ref(&shape))[0];
            put_on(b, Level::Global);
            b.name(parts, "parts");
            vec![map_on(b, Level::Global, &shape, |b, at| {
                let total = b.reduce(op, &[copies], |b, number| b.index(parts, &[number, at].concat()));
                let first = b.index(into, at);
                b.binary(op, first, total)
            })]
        })[0]
    }
}
