//! Branches: real ones where every point goes the same way, and masks where they differ.

use rosetta_ir::build::Linear;
use rosetta_ir::{Atom, Lambda, ScalarOp};

use super::value::{Level, Value, union};
use super::{Mask, Ragged, Raised, Raiser};
use crate::arrays::tree::{Block, Expr, Kind, Stmt};

/// The statements of a branch, and what it gives.
type Arm = (Vec<Stmt>, Vec<Value>);

impl<'a> Raiser<'a> {
    pub(super) fn branch(
        &mut self,
        cond: Atom,
        then: &'a Lambda,
        otherwise: &'a Lambda,
    ) -> Raised<Vec<Value>> {
        let holds = self.get(cond);
        if holds.axes.is_empty() {
            let mark = self.names.count();
            let mut arm = |block: &'a Lambda, taken: bool| {
                self.scoped(|r| {
                    r.assume(&holds.expr, taken);
                    r.block(block, Vec::new())
                })
            };
            let arms = [arm(then, true)?, arm(otherwise, false)?];
            return self.join(holds.expr, arms, mark);
        }
        if let Some(parts) = self.partitioned(cond, then, otherwise) {
            return parts;
        }
        let fails = self.apply(ScalarOp::Not, std::slice::from_ref(&holds));
        let taken = self.where_active(holds.clone(), |r| r.block(then, Vec::new()))?;
        let others = self.where_active(fails, |r| r.block(otherwise, Vec::new()))?;
        self.choose(&holds, &taken, &others)
    }

    /// Makes a real branch of two arms, whose variables are those from `mark` on.
    pub(super) fn join(&mut self, cond: Expr, arms: [Arm; 2], mark: usize) -> Raised<Vec<Value>> {
        let pairs = || arms[0].1.iter().zip(&arms[1].1);
        let axes: Vec<Vec<usize>> = pairs().map(|(a, b)| union([a, b])).collect();
        let common = |(a, b): (&Linear, &Linear)| {
            [a, b].into_iter().find(|n| Self::is_older(n, mark) && self.equal(a, b)).cloned()
        };
        let cells: Vec<Vec<Option<Linear>>> =
            pairs().map(|(a, b)| a.cell.iter().zip(&b.cell).map(common).collect()).collect();
        let mut stmt = Stmt::new(Vec::new(), Kind::If, vec![cond], self.span);
        for (mut stmts, values) in arms {
            let (widening, results) = self.widened(&values, &axes)?;
            stmts.extend(widening);
            stmt.blocks.push(Block { stmts, results });
        }
        let outs: Vec<_> = stmt.blocks[0].results.iter().map(|result| self.names.fresh(result.ty)).collect();
        (stmt.outs, stmt.steady) = (outs.clone(), cells.iter().flatten().all(Option::is_some));
        self.scope.stmts.push(stmt);
        Ok(outs
            .into_iter()
            .zip(axes)
            .zip(cells)
            .map(|((out, axes), cell)| self.measured(out, axes, &cell))
            .collect())
    }

    pub(super) fn widened(
        &mut self,
        values: &[Value],
        axes: &[Vec<usize>],
    ) -> Raised<(Vec<Stmt>, Vec<Expr>)> {
        self.scoped(|r| Ok(values.iter().zip(axes).map(|(value, axes)| r.widen(value, axes).expr).collect()))
    }

    /// Whether no extent is zero; nothing if that is certain.
    pub(super) fn all_positive(&mut self, extents: &[Linear]) -> Option<Expr> {
        let mut tests: Vec<Expr> = Vec::new();
        for extent in extents.iter().filter(|extent| !self.is_positive(extent)) {
            let test = Expr::scalar(ScalarOp::Gt, vec![self.total(extent), Expr::int(0)]);
            if !tests.contains(&test) {
                tests.push(test);
            }
        }
        tests.into_iter().reduce(|all, test| Expr::scalar(ScalarOp::And, vec![all, test]))
    }

    /// Runs statements, under a test if there is one. Where that fails, `instead` stands in for the values.
    pub(super) fn guarded(
        &mut self,
        test: Option<Expr>,
        stmts: Vec<Stmt>,
        values: Vec<Value>,
        instead: impl FnOnce(&mut Self, &[Value]) -> Raised<Vec<Value>>,
    ) -> Raised<Vec<Value>> {
        let Some(test) = test else {
            self.splice(stmts);
            return Ok(values);
        };
        let mark = self.names.count();
        let others = self.scoped(|r| instead(r, &values))?;
        self.join(test, [(stmts, values), others], mark)
    }

    /// Values that no point will look at, of shapes that are known outside the variables from `mark` on.
    pub(super) fn stand_ins(&mut self, values: &[Value], mark: usize) -> Raised<Vec<Value>> {
        if !values.iter().flat_map(|value| &value.cell).all(|extent| Self::is_older(extent, mark)) {
            return Err(Ragged);
        }
        Ok(values.iter().map(|value| self.zeros(value.expr.elem(), value.cell.clone())).collect())
    }

    /// `cond`, at the points that are active now.
    pub(super) fn and_active(&mut self, cond: Value) -> Value {
        match self.scope.mask.clone() {
            Some(mask) => self.apply(ScalarOp::And, &[mask.active, cond]),
            None => cond,
        }
    }

    /// Raises with only the `active` points in force, and tells whether it needs there to be some.
    pub(super) fn masked<T>(
        &mut self,
        active: Value,
        work: impl FnOnce(&mut Self) -> Raised<T>,
    ) -> Raised<(T, bool)> {
        let outer = self.scope.mask.replace(Mask { active, needs_points: false });
        let result = work(self);
        let inner = std::mem::replace(&mut self.scope.mask, outer);
        Ok((result?, inner.is_some_and(|mask| mask.needs_points)))
    }

    fn where_active(
        &mut self,
        cond: Value,
        work: impl FnOnce(&mut Self) -> Raised<Vec<Value>>,
    ) -> Raised<Vec<Value>> {
        let active = self.and_active(cond);
        let mark = self.names.count();
        let (stmts, (values, needs_points)) = self.scoped(|r| r.masked(active.clone(), work))?;
        let any = needs_points.then(|| self.reduce_all(ScalarOp::Or, &active));
        self.guarded(any, stmts, values, |r, values| r.stand_ins(values, mark))
    }

    /// Each of `taken` where `cond` holds, and of `others` elsewhere. Arrays must agree in shape.
    pub(super) fn choose(&mut self, cond: &Value, taken: &[Value], others: &[Value]) -> Raised<Vec<Value>> {
        let first = self.scope.frame.len();
        let chosen = taken.iter().zip(others).map(|(a, b)| {
            if !a.cell.iter().zip(&b.cell).all(|(a, b)| self.equal(a, b)) {
                return Err(Ragged);
            }
            self.scope.frame.extend(a.cell.iter().map(|extent| Level::new(None, extent.clone())));
            let [a, b] = [a, b].map(|value| {
                let axes = value.axes.iter().copied().chain(first..self.scope.frame.len());
                Value::new(value.expr.clone(), axes.collect(), Vec::new())
            });
            let element = self.apply(ScalarOp::Select, &[cond.clone(), a, b]);
            let value = self.collect(&element, first);
            self.scope.frame.truncate(first);
            Ok(value)
        });
        chosen.collect()
    }
}
