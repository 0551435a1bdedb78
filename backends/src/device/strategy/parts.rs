//! Small pieces that the strategies are built from.

use rosetta_ir::build::{Range, Varying};
use rosetta_ir::{Atom, Builder, Elem, Level, Memory, ScalarOp, Schedule};

/// Gives a level to the space that was just ended.
pub fn put_on(b: &mut Builder, level: Level) {
    b.schedule(Schedule { level, ..Schedule::default() });
}

/// Has the work-items of a group write the map that was just ended to local memory.
pub fn put_in_local(b: &mut Builder) {
    b.schedule(Schedule { level: Level::Local, memory: Some(Memory::Local), width: None });
}

pub fn map_on(
    b: &mut Builder,
    level: Level,
    extents: &[Atom],
    body: impl FnOnce(&mut Builder, &[Atom]) -> Atom,
) -> Atom {
    let array = b.map(extents, body);
    put_on(b, level);
    array
}

pub fn name_all<const N: usize>(b: &mut Builder, values: [(Atom, &str); N]) {
    values.into_iter().for_each(|(value, name)| b.name(value, name));
}

pub fn identity(op: ScalarOp, elem: Elem) -> Atom {
    op.identity(elem).map_or(Atom::of(elem, 0), Atom::from)
}

pub fn min(b: &mut Builder, x: Atom, y: Atom) -> Atom {
    b.binary(ScalarOp::Min, x, y)
}

pub fn less(b: &mut Builder, x: Atom, y: Atom) -> Atom {
    b.binary(ScalarOp::Lt, x, y)
}

pub fn is_positive(b: &mut Builder, x: Atom) -> Atom {
    b.binary(ScalarOp::Gt, x, Atom::int(0))
}

/// How many blocks of `size` cover an extent.
pub fn blocks(b: &mut Builder, extent: Atom, size: i64) -> Atom {
    let padded = b.add(extent, Atom::int(size - 1));
    let count = b.binary(ScalarOp::FloorDiv, padded, Atom::int(size));
    b.promise_range(count, Range::EXTENT);
    count
}

/// The first index of a block, and how many of its indices are below `extent`.
pub fn block(b: &mut Builder, number: Atom, size: Atom, extent: Atom) -> (Atom, Atom) {
    let start = b.mul(number, size);
    let left = b.sub(extent, start);
    let length = min(b, left, size);
    (start, b.binary(ScalarOp::Max, length, Atom::int(0)))
}

/// The block that an index is in, and its place there.
pub fn split(b: &mut Builder, index: Atom, size: i64) -> [Atom; 2] {
    [ScalarOp::FloorDiv, ScalarOp::Mod].map(|op| b.binary(op, index, Atom::int(size)))
}

pub fn choose(
    b: &mut Builder,
    cond: Atom,
    then: impl FnOnce(&mut Builder) -> Atom,
    otherwise: impl FnOnce(&mut Builder) -> Atom,
) -> Atom {
    b.if_else(cond, |b| vec![then(b)], |b| vec![otherwise(b)])[0]
}

/// A branch whose sides, told which they are, need the same mutable state.
pub fn either(
    b: &mut Builder,
    cond: Atom,
    mut side: impl FnMut(&mut Builder, bool) -> Vec<Atom>,
) -> Vec<Atom> {
    if let Some(holds) = b.resolve(cond).as_const() {
        return side(b, holds.is_true());
    }
    let [then, otherwise] = [true, false].map(|holds| {
        b.begin_branch(cond, holds);
        let results = side(b, holds);
        b.end_branch(&results)
    });
    b.branch(cond, then, otherwise)
}

pub fn repeat_while(
    b: &mut Builder,
    init: &[Atom],
    test: impl Fn(&mut Builder, &[Atom]) -> Atom,
    step: impl Fn(&mut Builder, &[Atom]) -> Vec<Atom>,
) -> Vec<Atom> {
    let mut varying = Varying::default();
    loop {
        let state = b.begin_while(init, &varying);
        let holds = test(b, &state);
        let cond = b.end_condition(holds);
        let state = b.begin_while(init, &varying);
        let next = step(b, &state);
        if let Some(last) = b.end_while(cond, &next, &mut varying) {
            return last;
        }
    }
}
