//! Loops over arrays. Where points take different numbers of steps, those that have finished are masked.

use rosetta_ir::build::Linear;
use rosetta_ir::{Atom, Elem, Lambda, Op, ScalarOp, Type, Var};

use super::value::{Value, union};
use super::{Ragged, Raised, Raiser};
use crate::arrays::tree::{Block, Expr, Kind, Node, Stmt};

/// Raises a loop's body on its state, and gives the next state and any test.
type Step<'s, 'a> = &'s mut dyn FnMut(&mut Raiser<'a>, &[Value]) -> Raised<(Vec<Value>, Option<Block>)>;

impl<'a> Raiser<'a> {
    /// Guesses that the state keeps its axes and its shape, and raises the body again until that is so.
    pub(super) fn repeat(
        &mut self,
        kind: Kind,
        bounds: Vec<Expr>,
        init: Vec<Value>,
        step: Step<'_, 'a>,
    ) -> Raised<Vec<Value>> {
        let mut axes: Vec<Vec<usize>> = init.iter().map(|first| first.axes.clone()).collect();
        let mut cells: Vec<Vec<Option<Linear>>> =
            init.iter().map(|first| first.cell.iter().cloned().map(Some).collect()).collect();
        loop {
            let types =
                init.iter().zip(&axes).map(|(v, axes)| Type::new(v.expr.elem(), axes.len() + v.cell.len()));
            let outs: Vec<Var> = types.map(|ty| self.names.fresh(ty)).collect();
            let guess = (axes.clone(), cells.clone());
            let measure = |r: &mut Self| -> Vec<Value> {
                (0..outs.len())
                    .map(|slot| r.measured(outs[slot], guess.0[slot].clone(), &guess.1[slot]))
                    .collect()
            };
            let (mut stmts, (next, test)) = self.scoped(|r| {
                let state = measure(r);
                let (next, test) = step(r, &state)?;
                for (slot, later) in next.iter().enumerate() {
                    axes[slot] = union([&state[slot], later]);
                    for (known, extent) in cells[slot].iter_mut().zip(&later.cell) {
                        known.take_if(|known| !r.equal(known, extent));
                    }
                }
                Ok((next, test))
            })?;
            if (&axes, &cells) != (&guess.0, &guess.1) {
                continue;
            }
            let (widening, results) = self.widened(&next, &axes)?;
            stmts.extend(widening);
            let firsts: Vec<Expr> =
                init.iter().zip(&axes).map(|(first, axes)| self.widen(first, axes).expr).collect();
            let mut stmt = Stmt::new(outs.clone(), kind, [firsts, bounds].concat(), self.span);
            stmt.blocks = [Block { stmts, results }].into_iter().chain(test).collect();
            stmt.steady = cells.iter().flatten().all(Option::is_some);
            self.scope.stmts.push(stmt);
            return Ok(measure(self));
        }
    }

    /// Within a block, a loop of scalar arithmetic gets its floats at every point: to broadcast them at each
    /// step is slower than to copy them once.
    pub(super) fn with_whole_operands<T>(&mut self, op: &Op, work: impl FnOnce(&mut Self) -> T) -> T {
        let in_block = self.scope.frame.first().is_some_and(|level| level.window.extent != level.whole);
        let is_plain = op.lambdas().all(|block| !block.any(&mut |op| !matches!(op, Op::Scalar(..))));
        if !(in_block && is_plain && self.options.block_bytes > 0) {
            return work(self);
        }
        let operands: Vec<(Var, Value)> =
            op.free_vars().into_iter().map(|var| (var, self.get(var))).collect();
        let (axes, mut outer) = (union(operands.iter().map(|operand| &operand.1)), Vec::new());
        for (var, value) in operands {
            if var.ty.is_scalar() && var.ty.elem.is_float() && !value.axes.is_empty() && value.axes != axes {
                let whole = self.widen(&value, &axes).expr.then(Node::Copy, [], axes.len());
                let whole = self.value(whole, axes.clone(), Vec::new());
                outer.push((var, self.scope.values[&var].clone()));
                self.define(&[var], vec![whole]);
            }
        }
        let result = work(self);
        self.scope.values.extend(outer);
        result
    }

    pub(super) fn learn_step(&mut self, step: Var, count: &Linear) {
        self.learn_at_most(&Linear::default(), &Linear::var(step), 0);
        self.learn_at_most(&Linear::var(step), count, 1);
    }

    pub(super) fn counted_loop(
        &mut self,
        count: Atom,
        init: &[Atom],
        body: &'a Lambda,
    ) -> Raised<Vec<Value>> {
        let (mut count, init) = (self.get(count), self.all(init));
        let step = self.names.fresh(Type::I64);
        let with_step = |state: &[Value]| [&[Expr::from(step).into()], state].concat();
        if count.axes.is_empty() {
            let steps = self.sum(count.expr.clone());
            self.never_negative.extend(self.is_natural(&steps).then_some(step));
            return self.repeat(Kind::For { step }, vec![count.expr], init, &mut |r, state| {
                r.learn_step(step, &steps);
                Ok((r.block(body, with_step(state))?, None))
            });
        }
        if let Some(mask) = self.scope.mask.clone() {
            count = self.apply(ScalarOp::Select, &[mask.active, count, Value::constant(Elem::I64, 0)]);
        }
        self.hazard(&count.axes);
        let most = self.reduce_all(ScalarOp::Max, &count);
        let most = Expr::scalar(ScalarOp::Max, vec![most, Expr::int(0)]);
        self.never_negative.insert(step);
        self.repeat(Kind::For { step }, vec![most], init, &mut |r, state| {
            r.learn_at_most(&Linear::default(), &Linear::var(step), 0);
            let active = r.apply(ScalarOp::Lt, &[Expr::from(step).into(), count.clone()]);
            let (next, _) = r.masked(active.clone(), |r| r.block(body, with_step(state)))?;
            Ok((r.choose(&active, &next, state)?, None))
        })
    }

    pub(super) fn while_loop(
        &mut self,
        init: &[Atom],
        cond: &'a Lambda,
        body: &'a Lambda,
    ) -> Raised<Vec<Value>> {
        let init = self.all(init);
        let mut diverges = false;
        let together = self.scoped(|r| {
            r.repeat(Kind::While, Vec::new(), init.clone(), &mut |r, state| {
                let (stmts, holds) =
                    r.apart_from_body(state, |r, state| Ok(r.block(cond, state)?.remove(0)))?;
                diverges = !holds.axes.is_empty();
                if diverges {
                    return Err(Ragged);
                }
                Ok((r.block(body, state.to_vec())?, Some(Block { stmts, results: vec![holds.expr] })))
            })
        });
        if diverges {
            return self.masked_while(init, cond, body);
        }
        let (stmts, last) = together?;
        self.scope.stmts.extend(stmts);
        self.hazard(&[]);
        Ok(last)
    }

    /// Raises a loop's test, which cannot see what the body has computed: the extents of the state, so far.
    fn apart_from_body(
        &mut self,
        state: &[Value],
        work: impl FnOnce(&mut Self, Vec<Value>) -> Raised<Value>,
    ) -> Raised<(Vec<Stmt>, Value)> {
        let inside: Vec<Var> = self.scope.stmts.iter().flat_map(|stmt| stmt.outs.clone()).collect();
        let hidden: Vec<_> =
            inside.iter().filter_map(|var| self.scope.computed.remove_entry(&self.bound[var])).collect();
        let test = self.scoped(|r| {
            let again = state.iter().map(|value| {
                let is_outer = |extent: &&Linear| !inside.iter().any(|&var| extent.factor(var) != 0);
                let known: Vec<_> =
                    value.cell.iter().map(|extent| Some(extent).filter(is_outer).cloned()).collect();
                value.expr.as_var().map_or(value.clone(), |var| r.measured(var, value.axes.clone(), &known))
            });
            let again = again.collect();
            work(r, again)
        });
        self.scope.computed.extend(hidden);
        test
    }

    /// The last of the state says which points are still going.
    fn masked_while(
        &mut self,
        mut init: Vec<Value>,
        cond: &'a Lambda,
        body: &'a Lambda,
    ) -> Raised<Vec<Value>> {
        let holds = self.block(cond, init.clone())?.remove(0);
        init.push(self.and_active(holds));
        let mut last = self.repeat(Kind::While, Vec::new(), init, &mut |r, state| {
            let (active, state) = state.split_last().ok_or(Ragged)?;
            active.expr.as_var().into_iter().for_each(|var| r.names.suggest(var, "active"));
            let (stmts, any) = r.scoped(|r| Ok(r.reduce_all(ScalarOp::Or, active)))?;
            let (next, _) = r.masked(active.clone(), |r| {
                let stepped = r.block(body, state.to_vec())?;
                let mut next = r.choose(active, &stepped, state)?;
                let holds = r.block(cond, next.clone())?.remove(0);
                next.push(r.and_active(holds));
                Ok(next)
            })?;
            Ok((next, Some(Block { stmts, results: vec![any] })))
        })?;
        last.pop().into_iter().for_each(|active| self.hazard(&active.axes));
        Ok(last)
    }
}
