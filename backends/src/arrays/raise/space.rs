//! Maps and reductions: all points at once, in blocks, or one index of the first axis after another.

use rosetta_ir::build::Linear;
use rosetta_ir::{Atom, Const, Lambda, ScalarOp, Space, Type, Var};

use super::value::{Level, Value};
use super::{Raised, Raiser};
use crate::arrays::tree::{Expr, Kind, Node, Place};

/// A space, or what is left of one inside loops over its first axes.
#[derive(Clone, Copy)]
pub struct Job<'a, 'j> {
    pub extents: &'j [Linear],
    pub indices: &'a [Var],
    pub body: &'a Lambda,
    /// Those of the body's results that are wanted.
    pub results: &'j [Atom],
    pub outcome: Outcome<'j>,
}

#[derive(Clone, Copy)]
pub enum Outcome<'j> {
    /// An array of each result, whose cells have these shapes.
    Arrays(&'j [Vec<Linear>]),
    Totals(&'j [ScalarOp]),
}

impl Job<'_, '_> {
    pub fn levels(&self) -> Vec<Level> {
        self.indices.iter().zip(self.extents).map(|(&index, n)| Level::new(Some(index), n.clone())).collect()
    }
}

impl<'a> Raiser<'a> {
    pub(super) fn map(&mut self, space: &'a Space, cells: &[Vec<Atom>]) -> Raised<Vec<Value>> {
        let cells: Vec<Vec<Linear>> = cells.iter().map(|cell| self.lengths(cell)).collect::<Raised<_>>()?;
        self.space(space, &space.body.results, Outcome::Arrays(&cells))
    }

    /// An array of each of the body's scalar results.
    pub(super) fn tabulate(&mut self, space: &'a Space) -> Raised<Vec<Value>> {
        self.columns(space, &space.body.results)
    }

    /// An array of each of these scalars, from the body.
    pub(super) fn columns(&mut self, space: &'a Space, results: &[Atom]) -> Raised<Vec<Value>> {
        self.space(space, results, Outcome::Arrays(&vec![Vec::new(); results.len()]))
    }

    pub(super) fn reduce(&mut self, space: &'a Space, ops: &[ScalarOp]) -> Raised<Vec<Value>> {
        self.space(space, &space.body.results, Outcome::Totals(ops))
    }

    pub(super) fn lengths(&mut self, atoms: &[Atom]) -> Raised<Vec<Linear>> {
        let lengths: Vec<Linear> = atoms.iter().map(|&atom| self.invariant(atom)).collect::<Raised<_>>()?;
        for length in &lengths {
            if !self.is_natural(length) {
                self.hazard(&[]);
                self.learn_at_most(&Linear::default(), length, 0);
            }
        }
        Ok(lengths)
    }

    fn space(&mut self, space: &'a Space, results: &[Atom], outcome: Outcome) -> Raised<Vec<Value>> {
        let extents = self.lengths(&space.extents)?;
        self.job(Job { extents: &extents, indices: &space.body.params, body: &space.body, results, outcome })
    }

    fn job(&mut self, job: Job<'a, '_>) -> Raised<Vec<Value>> {
        if job.extents.is_empty() {
            return self.wanted(job);
        }
        if !self.scope.frame.is_empty() {
            return if self.is_short_fold(job) { self.in_turn(job) } else { self.at_once(job, job.levels()) };
        }
        let mark = self.names.count();
        let Ok((stmts, values)) = self.scoped(|r| r.at_once(job, job.levels())) else {
            return self.in_turn(job);
        };
        if let Some(plan) = self.plan_blocks(job, &stmts, &values, mark) {
            return self.in_blocks(job, plan);
        }
        self.splice(stmts);
        Ok(values)
    }

    pub(super) fn at_once(&mut self, job: Job<'a, '_>, levels: Vec<Level>) -> Raised<Vec<Value>> {
        let first = self.scope.frame.len();
        let (stmts, (values, needed)) = self.scoped(|r| {
            r.scope.frame.extend(levels);
            let values = r.outcome(job, first)?;
            let needed = r.scope.frame[first..].iter().filter(|level| level.needs_points);
            Ok((values, needed.map(|level| level.window.extent.clone()).collect::<Vec<_>>()))
        })?;
        let has_points = self.all_positive(&needed);
        self.guarded(has_points, stmts, values, |r, values| {
            Ok(match job.outcome {
                Outcome::Arrays(_) => values.iter().map(|v| r.zeros(v.expr.elem(), v.cell.clone())).collect(),
                Outcome::Totals(_) => r.first_state(job),
            })
        })
    }

    fn wanted(&mut self, job: Job<'a, '_>) -> Raised<Vec<Value>> {
        self.block(job.body, Vec::new())?;
        Ok(self.all(job.results))
    }

    /// Raises the body, and closes the frame's axes from `first` on.
    pub(super) fn outcome(&mut self, job: Job<'a, '_>, first: usize) -> Raised<Vec<Value>> {
        let results = self.wanted(job)?.into_iter().enumerate();
        let values = results.map(|(slot, value)| match job.outcome {
            Outcome::Arrays(cells) => self.collect(&Value { cell: cells[slot].clone(), ..value }, first),
            Outcome::Totals(ops) => self.combine(ops[slot], job.results[slot], &value, first),
        });
        Ok(values.collect())
    }

    /// Blank arrays, or the identities.
    pub(super) fn first_state(&mut self, job: Job) -> Vec<Value> {
        let values = job.results.iter().enumerate().map(|(slot, result)| match job.outcome {
            Outcome::Arrays(cells) => {
                let shape = [job.extents, &cells[slot]].concat();
                let blank =
                    Expr::new(Node::Blank, self.totals(&shape), Type::new(result.elem(), shape.len()));
                self.value(blank, Vec::new(), shape)
            }
            Outcome::Totals(ops) => {
                Expr::from(ops[slot].identity(result.elem()).unwrap_or(Const::zero(result.elem()))).into()
            }
        });
        values.collect()
    }

    /// Stores each part in its array, at the place that `indices` give, or combines it with its total.
    pub(super) fn merge(
        &mut self,
        job: Job,
        state: &[Value],
        parts: Vec<Value>,
        place: Place,
        indices: &[Var],
    ) -> Vec<Value> {
        let merged = state.iter().zip(parts).enumerate().map(|(slot, (so_far, part))| match job.outcome {
            Outcome::Arrays(_) => {
                let args = [part.expr].into_iter().chain(indices.iter().map(|&index| index.into()));
                let store = so_far.expr.clone().then(Node::Store(place), args, so_far.cell.len());
                self.value(store, Vec::new(), so_far.cell.clone())
            }
            Outcome::Totals(ops) => self.apply(ops[slot], &[so_far.clone(), part]),
        });
        merged.collect()
    }

    /// A loop over the first axis. It makes arrays only where there is no frame.
    fn in_turn(&mut self, job: Job<'a, '_>) -> Raised<Vec<Value>> {
        let (step, count) = (self.names.fresh(Type::I64), &job.extents[0]);
        let init = self.first_state(job);
        self.never_negative.extend(self.is_natural(count).then_some(step));
        let values = self.repeat(Kind::For { step }, vec![self.total(count)], init, &mut |r, state| {
            r.learn_step(step, count);
            r.define(&job.indices[..1], vec![Expr::from(step).into()]);
            let parts = r.job(Job { extents: &job.extents[1..], indices: &job.indices[1..], ..job })?;
            Ok((r.merge(job, state, parts, Place::Cell, &[step]), None))
        })?;
        if !self.scope.frame.is_empty() && self.is_positive(count) {
            self.hoist_from_loop(&[step]);
        }
        Ok(values)
    }
}
