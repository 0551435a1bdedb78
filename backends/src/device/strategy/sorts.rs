//! Searching, and a stable merge sort in which each point makes one chunk of a merge.

use rosetta_ir::build::Range;
use rosetta_ir::{Atom, Builder, Collision, Elem, Level, ScalarOp};

use super::parts::{block, blocks, choose, less, map_on, min, name_all, put_on, repeat_while, split};

const CHUNK: i64 = 32;

/// The first index from `low` and below `high` that fails `test`, or else `high`. All that pass come first.
fn bisect(b: &mut Builder, low: Atom, high: Atom, test: impl Fn(&mut Builder, Atom) -> Atom) -> Atom {
    let halve = |b: &mut Builder, ends: &[Atom]| {
        b.name(ends[0], "low");
        b.name(ends[1], "high");
        let sum = b.add(ends[0], ends[1]);
        let middle = b.binary(ScalarOp::Shr, sum, Atom::int(1));
        b.name(middle, "middle");
        let (passes, next) = (test(b, middle), b.add(middle, Atom::int(1)));
        b.name(passes, "is_before");
        vec![b.select(passes, next, ends[0]), b.select(passes, ends[1], middle)]
    };
    repeat_while(b, &[low, high], |b, ends| less(b, ends[0], ends[1]), halve)[0]
}

pub fn search(b: &mut Builder, sorted: Atom, value: Atom, inclusive: bool) -> Atom {
    bisect(b, Atom::int(0), b.shape(sorted)[0], |b, index| {
        let item = b.index(sorted, &[index]);
        b.binary(if inclusive { ScalarOp::Le } else { ScalarOp::Lt }, item, value)
    })
}

/// The indices that sort `keys`, by maps at `level`.
pub fn sort(b: &mut Builder, keys: Atom, descending: bool, level: Level) -> Atom {
    let length = b.shape(keys)[0];
    let sorter = Sorter { keys, descending, length, level };
    let chunks = sorter.by_chunks(b, |b, start, count| sorter.ranked(b, start, count));
    let double = |b: &mut Builder, state: &[Atom]| {
        b.name(state[0], "runs");
        b.name(state[1], "run");
        b.promise_range(state[1], Range { lo: CHUNK as f64, ..Range::EXTENT });
        let merged =
            sorter.by_chunks(b, |b, start, count| sorter.merged(b, state[0], state[1], start, count));
        vec![merged, b.add(state[1], state[1])]
    };
    let runs = repeat_while(b, &[chunks, Atom::int(CHUNK)], |b, state| less(b, state[1], length), double)[0];
    map_on(b, level, &[length], |b, at| entry(b, runs, at[0]))
}

fn entry(b: &mut Builder, runs: Atom, position: Atom) -> Atom {
    let place = split(b, position, CHUNK);
    b.index(runs, &place)
}

/// The order of two keys, in which a NaN comes last.
fn is_below(b: &mut Builder, x: Atom, y: Atom) -> Atom {
    if !x.elem().is_float() {
        return less(b, x, y);
    }
    let (is_number, is_above) = (b.binary(ScalarOp::Eq, x, x), b.binary(ScalarOp::Ge, x, y));
    let is_not_above = b.unary(ScalarOp::Not, is_above);
    let precedes = b.all(&[is_number, is_not_above]);
    b.name(precedes, "precedes");
    precedes
}

struct Sorter {
    keys: Atom,
    descending: bool,
    length: Atom,
    level: Level,
}

impl Sorter {
    /// Whether the key or row at `x` comes strictly before that at `y`.
    fn precedes(&self, b: &mut Builder, x: Atom, y: Atom) -> Atom {
        let (x, y) = if self.descending { (y, x) } else { (x, y) };
        let below = |b: &mut Builder, x: Atom, y: Atom, column: &[Atom]| {
            let [x, y] = [x, y].map(|row| b.index(self.keys, &[&[row], column].concat()));
            is_below(b, x, y)
        };
        let Some(&width) = b.shape(self.keys).get(1) else { return below(b, x, y, &[]) };
        let ties = |b: &mut Builder, column: &[Atom]| {
            let is_inside = less(b, column[0], width);
            let are_alike = |b: &mut Builder| {
                let orders = [below(b, x, y, column), below(b, y, x, column)];
                b.scalar(ScalarOp::Eq, &orders)
            };
            choose(b, is_inside, are_alike, |_| Atom::FALSE)
        };
        let column = repeat_while(b, &[Atom::int(0)], ties, |b, column| vec![b.add(column[0], Atom::int(1))]);
        let differs = less(b, column[0], width);
        choose(b, differs, |b| below(b, x, y, &column), |_| Atom::FALSE)
    }

    /// A map of the chunks that `chunk` makes from their first position and their length.
    fn by_chunks(&self, b: &mut Builder, chunk: impl FnOnce(&mut Builder, Atom, Atom) -> Atom) -> Atom {
        let count = blocks(b, self.length, CHUNK);
        let number = b.begin_space(&[count])[0];
        let (start, length) = block(b, number, Atom::int(CHUNK), self.length);
        let cell = chunk(b, start, length);
        let chunks = b.end_map_of_cells(&[cell], &[vec![Atom::int(CHUNK)]])[0];
        put_on(b, self.level);
        chunks
    }

    /// Sorts a chunk by counting the keys before each.
    fn ranked(&self, b: &mut Builder, start: Atom, count: Atom) -> Atom {
        let blank = blank_chunk(b);
        let own = b.begin_space(&[count])[0];
        let index = b.add(start, own);
        let rank = b.reduce(ScalarOp::Add, &[count], |b, other| {
            let (is_earlier, other) = (less(b, other[0], own), b.add(start, other[0]));
            name_all(b, [(index, "key"), (other, "rival"), (is_earlier, "is_earlier")]);
            let (first, second) = (b.select(is_earlier, index, other), b.select(is_earlier, other, index));
            let precedes = self.precedes(b, first, second);
            let is_before = b.binary(ScalarOp::Xor, precedes, is_earlier);
            b.cast(is_before, Elem::I64)
        });
        b.name(rank, "rank");
        b.end_scatter(blank, Atom::TRUE, &[rank], index, Collision::Harmless)
    }

    /// One chunk of the merge of two neighbouring runs of length `run`.
    fn merged(&self, b: &mut Builder, runs: Atom, run: Atom, start: Atom, count: Atom) -> Atom {
        let both = b.add(run, run);
        let done = b.binary(ScalarOp::Mod, start, both);
        let first = b.sub(start, done);
        let [middle, end] = [run, both].map(|offset| {
            let position = b.add(first, offset);
            min(b, position, self.length)
        });
        let takes_left = |b: &mut Builder, left: Atom, right: Atom| {
            let [left, right] = [left, right].map(|position| entry(b, runs, position));
            let precedes = self.precedes(b, right, left);
            b.unary(ScalarOp::Not, precedes)
        };
        // The positions that the two runs have reached, where this chunk starts, add up to this.
        let sum = b.add(start, middle);
        name_all(
            b,
            [
                (both, "pair"),
                (first, "left_start"),
                (middle, "left_end"),
                (end, "right_end"),
                (sum, "diagonal"),
            ],
        );
        let (least, most) = (b.sub(sum, end), min(b, start, middle));
        let least = b.binary(ScalarOp::Max, least, first);
        let left = bisect(b, least, most, |b, left| {
            let next = b.sub(sum, left);
            let right = b.sub(next, Atom::int(1));
            takes_left(b, left, right)
        });
        let state = [blank_chunk(b), left, b.sub(sum, left)];
        b.repeat(count, &state, |b, step, state| {
            let (left, right) = (state[1], state[2]);
            b.name(left, "left");
            b.name(right, "right");
            let remain = [less(b, left, middle), less(b, right, end)];
            let both_remain = b.all(&remain);
            let is_left = choose(b, both_remain, |b| takes_left(b, left, right), |_| remain[0]);
            let position = b.select(is_left, left, right);
            let index = entry(b, runs, position);
            b.begin_space(&[]);
            let chunk = b.end_scatter(state[0], Atom::TRUE, &[step], index, Collision::Harmless);
            let (taken, next) = (b.cast(is_left, Elem::I64), b.add(right, Atom::int(1)));
            name_all(b, [(is_left, "takes_left"), (taken, "taken")]);
            vec![chunk, b.add(left, taken), b.sub(next, taken)]
        })[0]
    }
}

fn blank_chunk(b: &mut Builder) -> Atom {
    let chunk = b.map(&[Atom::int(CHUNK)], |_, _| Atom::int(0));
    b.name(chunk, "chunk");
    chunk
}
