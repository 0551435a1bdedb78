//! Splits a space into an interior, where its conditions on the indices are settled, and its edges.
//!
//! A stencil, a rotation or a catenation then has an inner loop with no branch and no remainder. The result
//! is an `if` on the last index at the top of the body, which is how the IR writes partitions.

use super::Options;
use super::rebuild::rebuild;
use crate::analysis::{LOOP_COST, cost};
use crate::build::{Linear, Rewrite, Substitution};
use crate::{Atom, Builder, Elem, Level, Op, Program, ScalarOp, Space, Stmt, Var};

/// A condition that changes this near an end of the axis marks an edge.
const MAX_EDGE: i64 = 8;
/// An axis known to be shorter gains less from splitting than from its fixed length.
const MIN_EXTENT: i64 = 64;
/// Splitting copies the body.
const MAX_SIZE: usize = 500;

pub fn run(program: Program, _: &Options) -> Program {
    rebuild(program, |_, _| Splitter { axes: Vec::new() })
}

struct Splitter {
    /// The indices and extents of the spaces around.
    axes: Vec<(Var, Atom)>,
}

/// The interior lies at or above `limit` if this `is_lower`, and otherwise below it.
#[derive(PartialEq)]
struct Bound {
    index: Var,
    is_lower: bool,
    limit: Linear,
}

impl Bound {
    fn is_tighter_than(&self, other: &Bound) -> bool {
        let (own, others) = (self.limit.constant, other.limit.constant);
        (self.index, self.is_lower, &self.limit.terms) == (other.index, other.is_lower, &other.limit.terms)
            && if self.is_lower { own > others } else { own < others }
    }
}

impl Rewrite for Splitter {
    fn statement(&mut self, b: &mut Builder, new: &mut Substitution, stmt: &Stmt) -> Option<Vec<Atom>> {
        match &stmt.op {
            op if op.space().is_some_and(|space| space.schedule.level != Level::Auto) => None,
            Op::Map { space, cells } => {
                let results = self.body(b, new, space);
                Some(
                    b.end_map_of_cells(&results, &cells.iter().map(|cell| new.all(cell)).collect::<Vec<_>>()),
                )
            }
            Op::Reduce { space, ops } => {
                let items = self.body(b, new, space);
                Some(b.end_reduce(ops, &items))
            }
            Op::Scalar(ScalarOp::Mod | ScalarOp::Rem, args) if args[0].elem() == Elem::I64 => {
                self.wrapped(b, new.get(args[0]), new.get(args[1])).map(|index| vec![index])
            }
            _ => None,
        }
    }
}

impl Splitter {
    fn body(&mut self, b: &mut Builder, new: &mut Substitution, space: &Space) -> Vec<Atom> {
        let extents: Vec<Atom> = space.extents.iter().map(|&extent| b.resolve(new.get(extent))).collect();
        let point = b.begin_space(&extents);
        let outer = self.axes.len();
        self.axes.extend(
            point.iter().zip(&extents).filter_map(|(index, &extent)| Some((index.as_var()?, extent))),
        );
        let mut finder =
            Finder { axes: &self.axes[outer..], first_local: b.program.names.count(), bounds: Vec::new() };
        let is_long =
            extents.last().is_some_and(|extent| extent.as_int().is_none_or(|extent| extent > MIN_EXTENT));
        let is_simple = cost(&space.body) < LOOP_COST && space.body.size() <= MAX_SIZE;
        if is_long && is_simple && space.body.results.iter().all(|result| result.rank() == 0) {
            b.trial(|b| b.copy_block(&mut finder, new, &space.body, &point));
        }
        let bounds = finder.bounds;
        let results = match self.axes.last().copied().filter(|_| !bounds.is_empty()) {
            None => b.copy_block(self, new, &space.body, &point),
            Some(last_axis) => {
                let (inside, facts) = interior(b, &bounds, last_axis);
                let [then, otherwise] = [true, false].map(|holds| {
                    b.begin_branch(inside, holds);
                    facts.iter().filter(|_| holds).for_each(|&fact| b.assume(fact, true));
                    let results = b.copy_block(self, new, &space.body, &point);
                    b.end_branch(&results)
                });
                b.branch(inside, then, otherwise)
            }
        };
        self.axes.truncate(outer);
        results
    }

    /// The index of a rotation, with a comparison in place of a division at each point.
    fn wrapped(&self, b: &mut Builder, position: Atom, length: Atom) -> Option<Atom> {
        let (sum, length) = (b.linear(position), b.resolve(length));
        let &(index, _) =
            self.axes.iter().rfind(|&&(index, extent)| extent == length && sum.factor(index) == 1)?;
        let shift = sum.without(index);
        if b.within(position, length) == Atom::TRUE || shift.terms.iter().any(|term| term.0 > index) {
            return None;
        }
        if shift == Linear::constant(-1) {
            let (is_first, last) =
                (b.binary(ScalarOp::Lt, position, Atom::int(0)), b.sub(length, Atom::int(1)));
            return Some(b.select(is_first, last, position));
        }
        let mut position = position;
        if shift != Linear::constant(1) {
            let shift = b.sum(&shift);
            let shift = b.binary(ScalarOp::Mod, shift, length);
            position = b.add(index.into(), shift);
        }
        let (fits, around) = (b.binary(ScalarOp::Lt, position, length), b.sub(position, length));
        Some(b.select(fits, position, around))
    }
}

/// The test for the interior, as bounds on the last index alone, and the conditions that it implies.
fn interior(b: &mut Builder, bounds: &[Bound], (last, extent): (Var, Atom)) -> (Atom, Vec<Atom>) {
    let (mut from, mut to, mut rows, mut facts) = (Atom::int(0), extent, Vec::new(), Vec::new());
    for bound in bounds.iter().filter(|bound| !bounds.iter().any(|other| other.is_tighter_than(bound))) {
        let limit = b.sum(&bound.limit);
        let fact =
            b.binary(if bound.is_lower { ScalarOp::Ge } else { ScalarOp::Lt }, bound.index.into(), limit);
        facts.push(fact);
        match (bound.index == last, bound.is_lower) {
            (true, true) => from = b.binary(ScalarOp::Max, from, limit),
            (true, false) => to = b.binary(ScalarOp::Min, to, limit),
            (false, _) => rows.push(fact),
        }
    }
    let is_inner_row = b.all(&rows);
    let to = b.select(is_inner_row, to, Atom::int(0));
    let tests = [b.binary(ScalarOp::Ge, last.into(), from), b.binary(ScalarOp::Lt, last.into(), to)];
    (b.all(&tests), facts)
}

/// Gathers the bounds within which a body's conditions on its indices are settled.
struct Finder<'a> {
    axes: &'a [(Var, Atom)],
    /// Variables from this number on are inside the body.
    first_local: usize,
    bounds: Vec<Bound>,
}

impl Rewrite for Finder<'_> {
    fn statement(&mut self, b: &mut Builder, new: &mut Substitution, stmt: &Stmt) -> Option<Vec<Atom>> {
        match &stmt.op {
            Op::If { cond, .. } => self.condition(b, b.resolve(new.get(*cond))),
            Op::Scalar(op, args) if args.len() == 2 && args[0].elem() == Elem::I64 => {
                let (x, y) = (b.resolve(new.get(args[0])), b.resolve(new.get(args[1])));
                let last = self
                    .axes
                    .last()
                    .filter(|(index, _)| b.linear(x).factor(*index) != b.linear(y).factor(*index));
                match (op, last) {
                    (ScalarOp::Min | ScalarOp::Max, Some(_)) => self.comparison(b, ScalarOp::Lt, x, y),
                    (ScalarOp::Stretch, Some(_)) if !b.proves_at_most(x, y, 1) => {
                        self.comparison(b, ScalarOp::Lt, x, y)
                    }
                    (ScalarOp::Mod | ScalarOp::Rem, Some(&(index, extent))) if y == extent => {
                        let shift = b.linear(x).without(index);
                        if shift.terms.is_empty() && shift.constant.abs() <= MAX_EDGE {
                            self.comparison(
                                b,
                                ScalarOp::Lt,
                                x,
                                if shift.constant < 0 { Atom::int(0) } else { y },
                            );
                        }
                    }
                    _ => {}
                }
            }
            _ => {}
        }
        None
    }
}

impl Finder<'_> {
    fn condition(&mut self, b: &Builder, cond: Atom) {
        b.comparisons(cond).into_iter().for_each(|(op, [x, y])| self.comparison(b, op, x, y));
    }

    fn comparison(&mut self, b: &Builder, op: ScalarOp, x: Atom, y: Atom) {
        self.bounds.extend(self.bound(b, op, x, y).filter(|bound| !self.bounds.contains(bound)));
    }

    fn bound(&self, b: &Builder, op: ScalarOp, x: Atom, y: Atom) -> Option<Bound> {
        let difference = b.linear(x).plus(&b.linear(y), -1)?;
        let axis = self.axes.iter().rposition(|axis| difference.factor(axis.0) != 0)?;
        let ((index, extent), factor) = (self.axes[axis], difference.factor(self.axes[axis].0));
        // The two sides are equal where the index is `point`.
        let point = difference.without(index).times(-factor)?;
        if factor.abs() != 1 || point.terms.iter().any(|term| term.0.index() >= self.first_local) {
            return None;
        }
        let is_lower = point.terms.is_empty() && point.constant <= MAX_EDGE;
        let changes_after = match op {
            ScalarOp::Eq | ScalarOp::Ne => is_lower,
            _ => matches!(op, ScalarOp::Le | ScalarOp::Gt) == (factor > 0),
        };
        let limit = point.offset(changes_after.into())?;
        let rest = b.linear(extent).plus(&limit, -1)?;
        let is_edge = is_lower || (rest.terms.is_empty() && rest.constant <= MAX_EDGE);
        (is_edge || axis + 1 == self.axes.len()).then_some(Bound { index, is_lower, limit })
    }
}
