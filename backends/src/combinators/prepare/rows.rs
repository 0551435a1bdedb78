//! Moves a sequential loop outside the last axis of a space, so that each step runs along a whole row.
//!
//! One point's steps wait for each other, or stride through memory; a row's points fill vector instructions.

use rosetta_ir::build::{Plain, Rewrite, Substitution};
use rosetta_ir::{Atom, Builder, Lambda, Level, Op, ScalarOp, Set, Space, Stmt, Var};

/// Fewer points, or fewer steps, do not pay for the arrays.
const MIN_LENGTH: i64 = 8;
const MAX_UNROLLED: i64 = 32;

pub struct Rows;

/// A space's body, around the loop that moves.
struct Nest<'a> {
    space: &'a Space,
    before: &'a [Stmt],
    inner: &'a Stmt,
    after: &'a [Stmt],
    /// What `before` computes at each point of the row for the rest. Selections and invariants are repeated instead.
    carried: Vec<Var>,
}

fn is_long(extent: Atom) -> bool {
    extent.as_int().is_none_or(|extent| extent >= MIN_LENGTH)
}

/// Whether a reduction goes down a column for each point of a row.
fn strides(space: &Space, along: Var) -> bool {
    let step = Atom::from(space.body.params[0]);
    space.body.any(&mut |op| {
        matches!(op, Op::Index(_, indices) if indices.last() == Some(&along.into()) && indices.contains(&step))
    })
}

impl<'a> Nest<'a> {
    fn of(space: &'a Space) -> Option<Nest<'a>> {
        let (body, along) = (&space.body, *space.body.params.last()?);
        let at = body.stmts.iter().position(|stmt| !matches!(stmt.op, Op::Scalar(..) | Op::Index(..)))?;
        let (before, inner, after) = (&body.stmts[..at], &body.stmts[at], &body.stmts[at + 1..]);
        let gains = match &inner.op {
            Op::Reduce { space, .. } => {
                matches!(space.extents[..], [count] if is_long(count)) && strides(space, along)
            }
            Op::For { count, init, .. } => {
                space.extents.len() > 1 && is_long(*count) && init.iter().all(|first| first.rank() == 0)
            }
            _ => false,
        };
        let count = steps(&inner.op)?;
        let is_uniform = body.definition(count).is_none() && count != along.into();
        let mut used: Set<Var> = body.results.iter().filter_map(|result| result.as_var()).collect();
        body.stmts[at..].iter().for_each(|stmt| stmt.op.each_use(&mut |var| _ = used.insert(var)));
        let mut varying = Set::from_iter([along]);
        let computed = before.iter().filter(|stmt| {
            let varies = stmt.op.free_vars().iter().any(|var| varying.contains(var));
            varying.extend(stmt.outs.iter().filter(|_| varies));
            varies && matches!(stmt.op, Op::Scalar(..))
        });
        let carried = computed.map(|stmt| stmt.outs[0]).filter(|out| used.contains(out)).collect();
        let fits =
            is_uniform && inner.op.lambdas().all(|block| block.is_straight()) && !inner.outs.is_empty();
        (gains && fits && is_long(*space.extents.last()?) && space.schedule.level == Level::Auto)
            .then_some(Nest { space, before, inner, after, carried })
    }

    /// Makes `carried` and the last index stand for their values at one point of the row.
    fn enter(&self, b: &mut Builder, new: &mut Substitution, rows: &[Atom]) -> Vec<Atom> {
        let last = self.space.extents.len() - 1;
        let at = b.begin_space(&[new.get(self.space.extents[last])]);
        b.bind(new, &self.space.body.params[last..], &at);
        b.copy_statements(&mut Rows, new, self.before);
        let items: Vec<Atom> = rows.iter().map(|&row| b.index(row, &at)).collect();
        b.bind(new, &self.carried[..rows.len()], &items);
        at
    }

    /// Runs the loop on a whole row, and opens a space in which the body's results are known.
    fn run(&self, b: &mut Builder, new: &mut Substitution, count: Atom) -> Vec<Atom> {
        let mut rows = Vec::new();
        for &var in &self.carried {
            self.enter(b, new, &[]);
            rows.extend(b.end_map(&[new.get(var)]));
        }
        let first: Vec<Atom> =
            (0..self.inner.outs.len()).map(|slot| self.start(b, new, &rows, slot)).collect();
        let last = b.repeat(count, &first, |b, step, state| {
            let at = self.enter(b, new, &rows);
            let state: Vec<Atom> = state.iter().map(|&row| b.index(row, &at)).collect();
            let next = combined(b, new, &self.inner.op, step, &state);
            b.end_map(&next)
        });
        let at = self.enter(b, new, &rows);
        let items: Vec<Atom> = last.iter().map(|&row| b.index(row, &at)).collect();
        b.bind(new, &self.inner.outs, &items);
        b.copy_statements(&mut Rows, new, self.after);
        new.all(&self.space.body.results)
    }

    fn start(&self, b: &mut Builder, new: &mut Substitution, rows: &[Atom], slot: usize) -> Atom {
        self.enter(b, new, rows);
        let first = match &self.inner.op {
            Op::For { init, .. } => new.get(init[slot]),
            op => ops(op)[slot].identity(self.inner.outs[slot].ty.elem).map_or(Atom::TRUE, Atom::Const),
        };
        b.end_map(&[first])[0]
    }
}

fn steps(op: &Op) -> Option<Atom> {
    match op {
        Op::For { count, .. } => Some(*count),
        _ => op.space()?.extents.first().copied(),
    }
}

fn ops(op: &Op) -> &[ScalarOp] {
    if let Op::Reduce { ops, .. } = op { ops } else { &[] }
}

/// Turns a short reduction inside a space into a loop, which a target can unroll.
#[derive(Default)]
pub struct ShortLoops {
    is_inside: bool,
}

impl Rewrite for ShortLoops {
    fn statement(&mut self, b: &mut Builder, new: &mut Substitution, stmt: &Stmt) -> Option<Vec<Atom>> {
        let space = stmt.op.space()?;
        if let (Op::Reduce { ops, .. }, &[count]) = (&stmt.op, &space.extents[..])
            && self.is_inside
            && is_unrollable(count, &space.body)
        {
            let first = ops.iter().zip(&stmt.outs).filter_map(|(op, out)| op.identity(out.ty.elem));
            let first: Vec<Atom> = first.map(Atom::Const).collect();
            return Some(b.repeat(count, &first, |b, step, state| combined(b, new, &stmt.op, step, state)));
        }
        Some(b.copy_statement(&mut ShortLoops { is_inside: true }, new, stmt))
    }
}

/// Whether a loop is short and simple enough to write out.
pub fn is_unrollable(count: Atom, body: &Lambda) -> bool {
    count.as_int().is_some_and(|count| count <= MAX_UNROLLED) && body.is_straight()
}

/// The state after one step of a reduction or a loop.
fn combined(b: &mut Builder, new: &mut Substitution, op: &Op, step: Atom, state: &[Atom]) -> Vec<Atom> {
    let Op::Reduce { space, ops } = op else {
        let args = [&[step], state].concat();
        return op.lambdas().flat_map(|body| b.copy_block(&mut Plain, new, body, &args)).collect();
    };
    let items = b.copy_block(&mut Plain, new, &space.body, &[step]);
    ops.iter().zip(state).zip(items).map(|((&op, &total), item)| b.binary(op, total, item)).collect()
}

impl Rewrite for Rows {
    fn statement(&mut self, b: &mut Builder, new: &mut Substitution, stmt: &Stmt) -> Option<Vec<Atom>> {
        let (Op::Map { space, .. } | Op::Reduce { space, .. }) = &stmt.op else { return None };
        let nest = Nest::of(space).filter(|_| space.body.results.iter().all(|result| result.rank() == 0))?;
        let (&length, outer) = space.extents.split_last()?;
        let count = steps(&nest.inner.op)?;
        let indices = b.begin_space(&new.all(outer));
        b.bind(new, &space.body.params, &indices);
        let results = nest.run(b, new, new.get(count));
        Some(if let Op::Reduce { ops, .. } = &stmt.op {
            let totals = b.end_reduce(ops, &results);
            b.end_reduce(ops, &totals)
        } else {
            let rows = b.end_map(&results);
            b.end_map_of_cells(&rows, &vec![vec![new.get(length)]; rows.len()])
        })
    }
}
