//! Makes a check once, before its loop, where the corners of the index space settle it for every point.
//!
//! `i + 1 < n` holds everywhere if it holds at the last `i`. An inner loop without checks can be vectorised.

use std::collections::BTreeSet;

use super::Options;
use super::rebuild::rebuild;
use crate::analysis::{Calls, is_total};
use crate::build::{Plain, Rewrite, Substitution};
use crate::{Atom, Builder, Elem, Failure, Lambda, Map, Op, Program, ScalarOp, Set, Span, Stmt, Var};

/// A check moves out of one loop in each round.
const MAX_ROUNDS: usize = 3;

pub fn run(mut program: Program, _: &Options) -> Program {
    for _ in 0..MAX_ROUNDS {
        let calls = Calls::of(&program);
        let gains = &mut |op: &Op| Loop::of(op, &calls).is_some_and(|found| !found.checks.is_empty());
        if !calls.order.iter().any(|&id| program.function(id).body.any(gains)) {
            break;
        }
        program = rebuild(program, |_, _| Mover { calls: &calls });
    }
    program
}

/// For each index that a value depends on, whether the value never falls as it rises, or never rises.
type Trend = Vec<Option<bool>>;

fn reversed(trend: &Trend) -> Trend {
    trend.iter().map(|rises| rises.map(|rises| !rises)).collect()
}

fn together(a: &Trend, b: &Trend) -> Option<Trend> {
    let axis =
        |(a, b): (&Option<bool>, &Option<bool>)| (a.is_none() || b.is_none() || a == b).then_some(a.or(*b));
    a.iter().zip(b).map(axis).collect()
}

struct Loop<'a> {
    extents: &'a [Atom],
    body: &'a Lambda,
    local: Set<Var>,
    trends: Map<Var, Trend>,
    checks: Vec<Movable<'a>>,
}

struct Movable<'a> {
    cond: Atom,
    failure: &'a Failure,
    span: Span,
    /// The corners at which it must be made: for each axis, whether the index is the last.
    corners: BTreeSet<Vec<bool>>,
}

impl<'a> Loop<'a> {
    fn of(op: &'a Op, calls: &Calls) -> Option<Loop<'a>> {
        let (extents, body) = match op {
            Op::For { count, body, .. } => (std::slice::from_ref(count), &**body),
            _ => op.space().map(|space| (&space.extents[..], &*space.body))?,
        };
        if !body.stmts.iter().any(|stmt| matches!(stmt.op, Op::Check { .. })) || calls.prints(op) {
            return None;
        }
        let own = |axis| (0..extents.len()).map(|other| (other == axis).then_some(true)).collect();
        let trends = (0..extents.len()).map(|axis| (body.params[axis], own(axis))).collect();
        let local =
            body.params.iter().chain(body.stmts.iter().flat_map(|stmt| &stmt.outs)).copied().collect();
        let mut found = Loop { extents, body, local, trends, checks: Vec::new() };
        body.stmts.iter().for_each(|stmt| found.follow(stmt));
        Some(found)
    }

    fn trend(&self, value: Atom) -> Option<Trend> {
        match value.as_var().filter(|var| self.local.contains(var)) {
            Some(var) => self.trends.get(&var).cloned(),
            None => Some(vec![None; self.extents.len()]),
        }
    }

    fn follow(&mut self, stmt: &'a Stmt) {
        match &stmt.op {
            Op::Scalar(op, args) if is_total(&stmt.op) => {
                self.trends.extend(self.trend_of(*op, args).map(|trend| (stmt.outs[0], trend)));
            }
            Op::Check { cond, failure }
                if failure.values.iter().all(|&value| self.trend(value).is_some()) =>
            {
                let Some(trends) = self.conjuncts(*cond, 4) else { return };
                let worst = |trend: &Trend| trend.iter().map(|rises| *rises == Some(false)).collect();
                let corners = trends.iter().map(worst).collect();
                self.checks.push(Movable { cond: *cond, failure, span: stmt.span, corners });
            }
            _ => {}
        }
    }

    fn trend_of(&self, op: ScalarOp, args: &[Atom]) -> Option<Trend> {
        use ScalarOp::*;
        let trends: Vec<Trend> = args.iter().map(|&arg| self.trend(arg)).collect::<Option<_>>()?;
        let is_positive = |at: usize| args[at].as_int().is_some_and(|factor| factor > 0);
        match (op, &trends[..]) {
            _ if trends.iter().flatten().all(Option::is_none) => trends.into_iter().next(),
            _ if !matches!(args[0].elem(), Elem::I64 | Elem::Bool) => None,
            (Neg | Not, [a]) => Some(reversed(a)),
            (Add | Min | Max, [a, b]) => together(a, b),
            (And | Or, [a, b]) if args[0].elem() == Elem::Bool => together(a, b),
            (Sub | Gt | Ge, [a, b]) => together(a, &reversed(b)),
            (Lt | Le, [a, b]) => together(&reversed(a), b),
            (Mul | FloorDiv | Quot, [a, _]) if is_positive(1) => Some(a.clone()),
            (Mul, [_, b]) if is_positive(0) => Some(b.clone()),
            _ => None,
        }
    }

    /// The two sides of `0 <= i and i < n` are at their worst in different corners.
    fn conjuncts(&self, cond: Atom, depth: usize) -> Option<Vec<Trend>> {
        if let Some(trend) = self.trend(cond) {
            return Some(vec![trend]);
        }
        let Op::Scalar(ScalarOp::And, sides) = &self.body.definition(cond)?.op else { return None };
        let depth = depth.checked_sub(1)?;
        Some([self.conjuncts(sides[0], depth)?, self.conjuncts(sides[1], depth)?].concat())
    }

    /// Computes `values`, and what they need of the body, where `new` says what the indices are.
    fn compute(&self, b: &mut Builder, new: &mut Substitution, values: &[Atom]) -> Vec<Atom> {
        let mut needed: Set<Var> = values.iter().filter_map(|value| value.as_var()).collect();
        let mut slice = Vec::new();
        for stmt in self.body.stmts.iter().rev() {
            if stmt.outs.iter().any(|out| needed.contains(out)) {
                stmt.op.each_use(&mut |var| _ = needed.insert(var));
                slice.insert(0, stmt.clone());
            }
        }
        b.copy_statements(&mut Plain, new, &slice);
        new.all(values)
    }
}

struct Mover<'a> {
    calls: &'a Calls,
}

impl Rewrite for Mover<'_> {
    fn statement(&mut self, b: &mut Builder, new: &mut Substitution, stmt: &Stmt) -> Option<Vec<Atom>> {
        let found = Loop::of(&stmt.op, self.calls).filter(|found| !found.checks.is_empty())?;
        let extents = new.all(found.extents);
        let is_empty = extents.iter().fold(Atom::FALSE, |any, &extent| {
            let none = b.binary(ScalarOp::Le, extent, Atom::int(0));
            b.binary(ScalarOp::Or, any, none)
        });
        for check in &found.checks {
            b.span = check.span;
            for corner in &check.corners {
                for ((&index, &extent), &is_last) in found.body.params.iter().zip(&extents).zip(corner) {
                    new.set(index, if is_last { b.sub(extent, Atom::int(1)) } else { Atom::int(0) });
                }
                let holds = found.compute(b, new, &[check.cond])[0];
                let values = found.compute(b, new, &check.failure.values);
                let harmless = b.binary(ScalarOp::Or, is_empty, holds);
                b.require(harmless, Failure { values, ..check.failure.clone() });
            }
        }
        let mut rest = stmt.clone();
        let has_moved =
            |op: &Op| matches!(op, Op::Check { cond, .. } if found.checks.iter().any(|it| it.cond == *cond));
        rest.op.lambdas_mut().for_each(|body| body.stmts.retain(|stmt| !has_moved(&stmt.op)));
        b.span = stmt.span;
        Some(b.copy_statement(self, new, &rest))
    }
}
