//! Moves work that is the same at every point or step out of its loop.
//!
//! The loop may run no times, so a statement moves only if it is proved harmless outside: it holds no
//! check, and its selections are in bounds whatever the loop's own conditions.

use super::rebuild::rebuild;
use super::{Goal, Options};
use crate::analysis::{Calls, is_total, scalar_cost};
use crate::build::{Range, Rewrite, Substitution};
use crate::{Atom, Builder, Lambda, Level, Op, Program, ScalarOp, Set, Stmt, Var};

pub fn run(program: Program, options: &Options) -> Program {
    let calls = Calls::of(&program);
    // Where the target's compiler will see to cheap scalars, they read better where they are used.
    let least_cost = if options.goal == Goal::Loops { 0 } else { scalar_cost(ScalarOp::Div) };
    rebuild(program, |_, _| Hoister {
        calls: &calls,
        least_cost,
        wanted: Set::default(),
        moved: Set::default(),
    })
}

struct Hoister<'a> {
    calls: &'a Calls,
    least_cost: usize,
    wanted: Set<Var>,
    /// The results of the statements that now stand before a loop that is being copied.
    moved: Set<Var>,
}

impl Rewrite for Hoister<'_> {
    fn statement(&mut self, b: &mut Builder, new: &mut Substitution, stmt: &Stmt) -> Option<Vec<Atom>> {
        if let Some(results) = moved_results(&self.moved, new, stmt) {
            return Some(results);
        }
        if matches!(stmt.op, Op::If { .. }) || stmt.op.lambdas().next().is_none() {
            return None;
        }
        let mut inside = Set::default();
        stmt.op.lambdas().for_each(|block| block.each_definition(&mut |var| _ = inside.insert(var)));
        inside.retain(|var| !self.moved.contains(var));
        let mut moved = Vec::new();
        self.wanted.extend(worth_moving(&stmt.op, inside.clone(), self.least_cost));
        stmt.op.lambdas().for_each(|block| self.lift(b, new, block, false, &mut inside, &mut moved));
        let results = b.copy_statement(self, new, stmt);
        moved.iter().for_each(|out| _ = self.moved.remove(out));
        Some(results)
    }
}

fn moved_results(moved: &Set<Var>, new: &Substitution, stmt: &Stmt) -> Option<Vec<Atom>> {
    moved.contains(stmt.outs.first()?).then(|| stmt.outs.iter().map(|&out| new.get(out)).collect())
}

fn is_invariant(stmt: &Stmt, inside: &Set<Var>) -> bool {
    stmt.op.free_vars().iter().all(|var| !inside.contains(var))
}

/// The results of the invariant statements that cost enough, and all that those use.
fn worth_moving(op: &Op, mut inside: Set<Var>, least_cost: usize) -> Set<Var> {
    let (mut invariant, mut wanted) = (Vec::new(), Set::default());
    for block in op.lambdas() {
        block.each_stmt(&mut |stmt| {
            if is_invariant(stmt, &inside) {
                stmt.outs.iter().for_each(|out| _ = inside.remove(out));
                invariant.push(stmt);
            }
        });
    }
    for stmt in invariant.into_iter().rev() {
        let cost = match stmt.op {
            Op::Scalar(op, _) => scalar_cost(op),
            Op::Extent(..) | Op::Index(..) => 0,
            // Filling an array again costs no more than copying it would.
            Op::Map { ref space, .. }
                if space.body.stmts.is_empty() && stmt.outs.iter().all(|out| !wanted.contains(out)) =>
            {
                continue;
            }
            _ => usize::MAX,
        };
        if cost >= least_cost || stmt.outs.iter().any(|out| wanted.contains(out)) {
            wanted.extend(stmt.outs.iter().copied().chain(stmt.op.free_vars()));
        }
    }
    wanted
}

impl Hoister<'_> {
    /// Copies here the statements of `block` that use nothing from `inside`. Those in a branch move only
    /// if they are cheap, since the branch may never be taken.
    fn lift(
        &mut self,
        b: &mut Builder,
        new: &mut Substitution,
        block: &Lambda,
        conditional: bool,
        inside: &mut Set<Var>,
        moved: &mut Vec<Var>,
    ) {
        for stmt in &block.stmts {
            if stmt.outs.first().is_some_and(|out| self.moved.contains(out)) {
                continue;
            }
            let is_simple = matches!(stmt.op, Op::Scalar(..) | Op::Extent(..) | Op::Index(..));
            let is_invariant =
                stmt.outs.iter().any(|out| self.wanted.contains(out)) && is_invariant(stmt, inside);
            if !is_invariant || (conditional && !is_simple) || !self.is_harmless(b, new, stmt) {
                let conditional = conditional || matches!(stmt.op, Op::If { .. });
                stmt.op.lambdas().for_each(|inner| self.lift(b, new, inner, conditional, inside, moved));
                continue;
            }
            stmt.outs.iter().for_each(|out| _ = inside.remove(out));
            b.copy_statements(self, new, std::slice::from_ref(stmt));
            self.moved.extend(&stmt.outs);
            moved.extend(&stmt.outs);
        }
    }

    fn is_harmless(&self, b: &mut Builder, new: &mut Substitution, stmt: &Stmt) -> bool {
        let is_pinned = |op: &Op| {
            matches!(op, Op::While { .. } | Op::Call(..) | Op::Scatter { .. })
                || op.space().is_some_and(|space| space.schedule.level != Level::Auto)
        };
        if stmt.op.any(&mut |op| is_pinned(op))
            || self.calls.may_fail(&stmt.op)
            || self.calls.prints(&stmt.op)
        {
            return false;
        }
        let mut prover = Prover { moved: &self.moved, safe: true };
        is_total(&stmt.op) || {
            b.trial(|b| b.copy_statements(&mut prover, new, std::slice::from_ref(stmt)));
            prover.safe
        }
    }
}

/// Finds out whether all that it copies has a meaning.
struct Prover<'a> {
    moved: &'a Set<Var>,
    safe: bool,
}

impl Rewrite for Prover<'_> {
    fn statement(&mut self, b: &mut Builder, new: &mut Substitution, stmt: &Stmt) -> Option<Vec<Atom>> {
        if let Some(results) = moved_results(self.moved, new, stmt) {
            return Some(results);
        }
        let natural = |atom: Atom| b.proves_at_most(Atom::int(0), new.get(atom), 0);
        self.safe &= match &stmt.op {
            Op::Index(array, indices) => {
                let mut axes = indices.iter().zip(b.shape(new.get(*array)));
                axes.all(|(&index, extent)| natural(index) && b.proves_at_most(new.get(index), extent, 1))
            }
            Op::Scalar(op, args) if op.is_division() => {
                is_total(&stmt.op) || b.range(new.get(args[1])).lo >= 1.0
            }
            Op::Scalar(ScalarOp::Cast(to), args) => is_total(&stmt.op) || b.range(new.get(args[0])).fits(*to),
            Op::Scalar(ScalarOp::Shl | ScalarOp::Shr, args) => {
                b.range(new.get(args[1])).is_within(Range::new(0.0, (8 * args[0].elem().bytes() - 1) as f64))
            }
            Op::Scalar(..) => is_total(&stmt.op),
            Op::Map { space, cells } => {
                space.extents.iter().copied().all(natural) && cells.iter().all(Vec::is_empty)
            }
            op => op.space().is_none_or(|space| space.extents.iter().copied().all(natural)),
        };
        None
    }
}
