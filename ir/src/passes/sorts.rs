//! Cheaper ways to what programs take from a sort: the first of its indices, and searches among integers.

use super::rebuild::rebuild;
use super::{Goal, Options};
use crate::analysis::cost;
use crate::build::{Rewrite, Substitution};
use crate::{Atom, Builder, Elem, Level, Map, Op, Program, ScalarOp, Space, Stmt, Var};

/// Keys that cost more than this are not stored and read twice, if one pass can do.
const MAX_STORED_COST: usize = 8;
/// A table of answers may have this many entries for each search that it serves.
const ENTRIES_PER_SEARCH: i64 = 2;
const MIN_SEARCHES: i64 = 1024;

pub fn run(program: Program, options: &Options) -> Program {
    rebuild(program, |body, _| Shortcuts {
        uses: body.use_counts(),
        for_loops: options.goal == Goal::Loops,
        finds_extremes: options.traits.finds_extremes,
        keys: Map::default(),
        tables: Map::default(),
        spaces: 0,
    })
}

struct Shortcuts {
    uses: Map<Var, usize>,
    for_loops: bool,
    finds_extremes: bool,
    /// What each sort's indices were made from.
    keys: Map<Var, Var>,
    /// For each search, a table of its answers, which may be empty, and the value of its first entry.
    tables: Map<Var, (Atom, Atom)>,
    /// How many spaces are around.
    spaces: usize,
}

impl Rewrite for Shortcuts {
    fn statement(&mut self, b: &mut Builder, new: &mut Substitution, stmt: &Stmt) -> Option<Vec<Atom>> {
        match &stmt.op {
            Op::Sort { keys, .. } => {
                self.keys.insert(stmt.outs[0], *keys);
                None
            }
            Op::Index(order, at) if self.uses[order] == 1 && at[0].is(0.0) && !self.finds_extremes => {
                let is_private = self.uses[self.keys.get(order)?] == 1;
                first_in_order(b, new.get(*order), self.for_loops && self.spaces > 0 && is_private)
                    .map(|first| vec![first])
            }
            Op::Search { sorted, value, inclusive } => {
                let (table, least) = self.tables.remove(&stmt.outs[0])?;
                Some(looked_up(b, table, least, new.get(*sorted), new.get(*value), *inclusive))
            }
            op => {
                let space = op.space()?;
                if self.for_loops && self.spaces == 0 {
                    self.tabulate(b, new, space);
                }
                self.spaces += 1;
                let results = b.copy_statement(self, new, stmt);
                self.spaces -= 1;
                Some(results)
            }
        }
    }
}

impl Shortcuts {
    /// Answers beforehand every search for a value between the least and the greatest, if those are few.
    fn tabulate(&mut self, b: &mut Builder, new: &Substitution, space: &Space) {
        for stmt in &space.body.stmts {
            let Op::Search { sorted, inclusive, .. } = stmt.op else { continue };
            let searches = b.product(&new.all(&space.extents));
            if sorted.ty.elem != Elem::I64
                || space.body.definition(sorted.into()).is_some()
                || searches.as_int().is_some_and(|searches| searches < MIN_SEARCHES)
            {
                continue;
            }
            let sorted = new.get(sorted);
            let length = b.shape(sorted)[0];
            let has_items = b.binary(ScalarOp::Gt, length, Atom::int(0));
            let found =
                b.if_else(has_items, |b| dense_span(b, sorted, length, searches), |_| vec![Atom::int(0); 2]);
            let table = b.map(&[found[1]], |b, at| {
                let value = b.add(found[0], at[0]);
                b.search(sorted, value, inclusive)
            });
            b.name(table, "places");
            self.tables.insert(stmt.outs[0], (table, found[0]));
        }
    }
}

/// The least of a sorted vector, and how many integers reach from there to its greatest, or 0 if too many do.
fn dense_span(b: &mut Builder, sorted: Atom, length: Atom, searches: Atom) -> Vec<Atom> {
    let last = b.sub(length, Atom::int(1));
    let [least, most] = [Atom::int(0), last].map(|at| b.index(sorted, &[at]));
    // Floats cannot overflow, and are exact enough for numbers that are not huge.
    let [low, high, searches] = [least, most, searches].map(|value| b.cast(value, Elem::F64));
    let (spread, room) = (b.sub(high, low), b.mul(searches, Atom::float(ENTRIES_PER_SEARCH as f64)));
    let size = b.unary(ScalarOp::Abs, low);
    let tests = [b.binary(ScalarOp::Lt, spread, room), b.binary(ScalarOp::Lt, size, Atom::float(1e15))];
    let is_dense = b.all(&tests);
    let span = |b: &mut Builder| {
        let spread = b.sub(most, least);
        vec![least, b.add(spread, Atom::int(1))]
    };
    b.if_else(is_dense, span, |_| vec![Atom::int(0); 2])
}

fn looked_up(
    b: &mut Builder,
    table: Atom,
    least: Atom,
    sorted: Atom,
    value: Atom,
    inclusive: bool,
) -> Vec<Atom> {
    let end = b.add(least, b.shape(table)[0]);
    let tests = [b.binary(ScalarOp::Ge, value, least), b.binary(ScalarOp::Lt, value, end)];
    let is_listed = b.all(&tests);
    let entry = |b: &mut Builder| {
        let at = b.sub(value, least);
        vec![b.index(table, &[at])]
    };
    b.if_else(is_listed, entry, |b| vec![b.search(sorted, value, inclusive)])
}

/// The first of a sort's indices, as two reductions; or as one loop, which neighbouring points can run in step.
fn first_in_order(b: &mut Builder, order: Atom, may_loop: bool) -> Option<Atom> {
    let Op::Sort { keys, descending } = *b.definition(order)? else { return None };
    let (extreme, beats) =
        if descending { (ScalarOp::Max, ScalarOp::Gt) } else { (ScalarOp::Min, ScalarOp::Lt) };
    let worst = extreme.identity(keys.ty.elem).filter(|_| keys.ty.rank() == 1)?;
    let (keys, shape) = (keys.into(), b.shape(keys.into()));
    if let Some(Op::Map { space, .. }) = b.definition(keys).cloned()
        && may_loop
        && space.body.results.len() == 1
        && space.schedule.level == Level::Auto
        && cost(&space.body) > MAX_STORED_COST
        && !space.body.any(&mut |op| matches!(op, Op::Print { .. } | Op::Call(..)))
    {
        let last = b.repeat(shape[0], &[worst.into(), Atom::int(0)], |b, at, state| {
            let key = b.inline(&space.body, &[at])[0];
            let is_better = b.binary(beats, key, state[0]);
            vec![b.binary(extreme, key, state[0]), b.select(is_better, at, state[1])]
        });
        b.name(last[0], "best");
        return Some(last[1]);
    }
    let best = b.reduce(extreme, &shape, |b, at| b.index(keys, at));
    let last = b.sub(shape[0], Atom::int(1));
    Some(b.reduce(ScalarOp::Min, &shape, |b, at| {
        let key = b.index(keys, at);
        let is_best = b.binary(ScalarOp::Eq, key, best);
        b.select(is_best, at[0], last)
    }))
}
