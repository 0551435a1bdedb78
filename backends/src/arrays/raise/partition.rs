//! A branch on which side of a bound an index lies: each side is evaluated alone, and the parts are joined.

use rosetta_ir::ScalarOp::*;
use rosetta_ir::build::Linear;
use rosetta_ir::{Atom, Elem, Lambda};

use super::value::{Value, Window, union};
use super::{Ragged, Raised, Raiser};
use crate::arrays::tree::{Expr, Node};

/// The most statements that may be repeated, once for each bound that a point can fail.
const MAX_REPEATED: usize = 24;

/// Holds where the index of an axis is below a bound, or else where it is not.
struct Cut {
    depth: usize,
    bound: Linear,
    below: bool,
}

impl<'a> Raiser<'a> {
    pub(super) fn partitioned(
        &mut self,
        cond: Atom,
        then: &'a Lambda,
        otherwise: &'a Lambda,
    ) -> Option<Raised<Vec<Value>>> {
        let mut sides = [(true, then, otherwise), (false, otherwise, then)].into_iter();
        let (cuts, inside, outside) =
            sides.find_map(|(holds, inside, outside)| Some((self.cuts(cond, holds)?, inside, outside)))?;
        let is_masked = |cut: &Cut| self.scope.mask.iter().any(|mask| mask.active.axes.contains(&cut.depth));
        let suits = !cuts.iter().any(is_masked) && (cuts.len() - 1) * outside.size() <= MAX_REPEATED;
        suits.then(|| self.partition(&cuts, inside, outside))
    }

    /// Cuts that all hold just where `cond` has the value `holds`.
    fn cuts(&mut self, cond: Atom, holds: bool) -> Option<Vec<Cut>> {
        let (op, args) = self.operation(cond)?;
        match (op, args) {
            (Not, &[opposite]) => self.cuts(opposite, !holds),
            (And | Or, &[a, b]) if holds == (op == And) => {
                let mut cuts = self.cuts(a, holds)?;
                cuts.extend(self.cuts(b, holds)?);
                Some(cuts)
            }
            (_, &[a, b]) if op.is_comparison() && a.elem() == Elem::I64 => {
                let difference = self.affine(a).plus(&self.affine(b), -1)?;
                let (depth, _, step @ (1 | -1)) = self.along(&difference)? else { return None };
                let zero_at = difference.offset.times(-step)?;
                let cut =
                    |after: bool, below| Some(Cut { depth, bound: zero_at.offset(after.into())?, below });
                match (if holds { op } else { op.negated()? }, step) {
                    (Lt, 1) | (Gt, -1) => Some(vec![cut(false, true)?]),
                    (Le, 1) | (Ge, -1) => Some(vec![cut(true, true)?]),
                    (Gt, 1) | (Lt, -1) => Some(vec![cut(true, false)?]),
                    (Ge, 1) | (Le, -1) => Some(vec![cut(false, false)?]),
                    (Eq, _) => Some(vec![cut(false, false)?, cut(true, true)?]),
                    _ => None,
                }
            }
            _ => None,
        }
    }

    fn partition(&mut self, cuts: &[Cut], inside: &'a Lambda, outside: &'a Lambda) -> Raised<Vec<Value>> {
        let Some((cut, rest)) = cuts.split_first() else { return self.block(inside, Vec::new()) };
        let Window { start, extent } = self.scope.frame[cut.depth].window.clone();
        let stop = self.plus(&start, &extent, 1);
        let middle = self.clamp(&cut.bound, &start, &stop);
        let side = |r: &mut Self, holds: bool| match holds {
            true => r.partition(rest, inside, outside),
            false => r.block(outside, Vec::new()),
        };
        if middle == start || middle == stop {
            return side(self, cut.below == (middle == stop));
        }
        let mut parts = Vec::new();
        for (from, to, holds) in [(&start, &middle, cut.below), (&middle, &stop, !cut.below)] {
            let window = Window { start: from.clone(), extent: self.plus(to, from, -1) };
            let values = self.in_window(cut.depth, &window, |r| r.part(cut.depth, |r| side(r, holds)))?;
            parts.push((window, values));
        }
        (0..inside.results.len()).map(|slot| self.concatenate(cut.depth, &parts, slot)).collect()
    }

    fn in_window<T>(&mut self, depth: usize, window: &Window, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.scope.frame[depth].clone();
        (self.scope.frame[depth].window, self.scope.frame[depth].needs_points) = (window.clone(), false);
        let result = work(self);
        self.scope.frame[depth] = outer;
        result
    }

    fn part(
        &mut self,
        depth: usize,
        work: impl FnOnce(&mut Self) -> Raised<Vec<Value>>,
    ) -> Raised<Vec<Value>> {
        let mark = self.names.count();
        let (stmts, values) = self.scoped(work)?;
        let needed = if self.scope.frame[depth].needs_points { self.extents(&[depth]) } else { Vec::new() };
        let has_points = self.all_positive(&needed);
        self.guarded(has_points, stmts, values, |r, values| r.stand_ins(values, mark))
    }

    fn concatenate(&mut self, depth: usize, parts: &[(Window, Vec<Value>)], slot: usize) -> Raised<Value> {
        let (first, second) = (&parts[0].1[slot], &parts[1].1[slot]);
        if !first.cell.iter().zip(&second.cell).all(|(a, b)| self.equal(a, b)) {
            return Err(Ragged);
        }
        let along = Value::new(first.expr.clone(), vec![depth], Vec::new());
        let axes = union([first, second, &along]);
        let node = Node::Join(axes.partition_point(|&axis| axis < depth));
        let mut pieces: Vec<Expr> = Vec::new();
        for (window, values) in parts {
            let piece = self.in_window(depth, window, |r| r.widen(&values[slot], &axes)).expr;
            match self.behind(&piece) {
                joined if joined.node == node => pieces.extend(joined.args.iter().cloned()),
                _ => pieces.push(piece),
            }
        }
        let ty = pieces[0].ty;
        Ok(self.value(Expr::new(node, pieces, ty), axes, first.cell.clone()))
    }
}
