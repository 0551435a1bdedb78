//! Finds how the values of a body differ between neighbouring points, and whether vectors can hold them.

use rosetta_ir::analysis::is_total;
use rosetta_ir::{Atom, Elem, Lambda, Map, Op, ScalarOp, Space, Stmt, Var};

use crate::loops::partition;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Spread {
    /// The same in every lane.
    Uniform,
    /// An index that grows by one from lane to lane.
    Ramp,
    Varying,
}

#[derive(Debug)]
pub struct Lanes {
    spreads: Map<Var, Spread>,
    /// Whether a selection takes elements that are not neighbours.
    pub gathers: bool,
    /// The type that is first compared.
    pub compared: Option<Elem>,
}

/// The statements of a body's interior if it has one, and otherwise all of them; and their results.
fn interior(body: &Lambda) -> (Vec<&Stmt>, Vec<Atom>) {
    let stmts: Vec<&Stmt> = body.stmts.iter().collect();
    match partition::find(body, &stmts) {
        Some(found) => (partition::with_needed(&stmts, &found.inside), found.inside.1),
        None => (stmts, body.results.clone()),
    }
}

/// The lanes of a space's interior along its last axis.
pub fn of_space(space: &Space) -> Option<Lanes> {
    let (stmts, results) = interior(&space.body);
    Lanes::of(*space.body.params.last()?, &stmts, &results)
}

pub fn fits(space: &Space) -> bool {
    of_space(space).is_some()
}

impl Lanes {
    pub fn of(index: Var, stmts: &[&Stmt], results: &[Atom]) -> Option<Lanes> {
        let spreads = Map::from_iter([(index, Spread::Ramp)]);
        let mut lanes = Lanes { spreads, gathers: false, compared: None };
        stmts.iter().try_for_each(|stmt| lanes.statement(stmt))?;
        results.iter().all(|result| result.rank() == 0).then_some(lanes)
    }

    pub fn spread(&self, atom: impl Into<Atom>) -> Spread {
        atom.into().as_var().and_then(|var| self.spreads.get(&var).copied()).unwrap_or(Spread::Uniform)
    }

    pub fn is_uniform(&self, op: &Op) -> bool {
        op.free_vars().into_iter().all(|var| self.spread(var) == Spread::Uniform)
    }

    /// Whether the lanes select elements that lie side by side.
    pub fn are_neighbours(&self, indices: &[Atom]) -> bool {
        indices
            .split_last()
            .is_some_and(|(&last, leading)| self.spread(last) == Spread::Ramp && self.all_uniform(leading))
    }

    fn all_uniform(&self, atoms: &[Atom]) -> bool {
        atoms.iter().all(|&atom| self.spread(atom) == Spread::Uniform)
    }

    fn block(&mut self, block: &Lambda) -> Option<()> {
        block.stmts.iter().try_for_each(|stmt| self.statement(stmt))
    }

    fn statement(&mut self, stmt: &Stmt) -> Option<()> {
        if self.is_uniform(&stmt.op) {
            return Some(());
        }
        if stmt.outs.iter().any(|out| !out.ty.is_scalar()) {
            return None;
        }
        let mut spread = Spread::Varying;
        match &stmt.op {
            Op::Scalar(ScalarOp::Gcd, _) => return None,
            // PoCL 3.1's `fmod` of a vector of doubles is wrong beside a lane that holds zero.
            Op::Scalar(ScalarOp::Mod | ScalarOp::Rem, args) if args[0].elem().is_float() => return None,
            Op::Scalar(op, args) => {
                let spreads: Vec<Spread> = args.iter().map(|&arg| self.spread(arg)).collect();
                if let (ScalarOp::Add | ScalarOp::Sub, [Spread::Ramp, Spread::Uniform])
                | (ScalarOp::Add, [Spread::Uniform, Spread::Ramp]) = (op, &spreads[..])
                {
                    spread = Spread::Ramp;
                }
                if op.is_comparison() || *op == ScalarOp::Close {
                    self.compared.get_or_insert(args[0].elem());
                }
            }
            Op::Index(_, indices) => self.gathers |= !self.are_neighbours(indices),
            Op::Check { .. } => {}
            Op::If { cond, then, otherwise } => {
                (self.all_uniform(&[*cond]) || is_harmless(&stmt.op)).then_some(())?;
                self.block(then).and(self.block(otherwise))?;
            }
            Op::For { count, body, .. } if self.all_uniform(&[*count]) => {
                self.spreads.extend(body.params[1..].iter().map(|&state| (state, Spread::Varying)));
                self.block(body)?;
            }
            Op::Reduce { space, .. }
                if self.all_uniform(&space.extents) && space.schedule.width.is_none() =>
            {
                self.block(&space.body)?
            }
            _ => return None,
        }
        self.spreads.extend(stmt.outs.iter().map(|&out| (out, spread)));
        Some(())
    }
}

/// Whether every lane may evaluate both sides of a branch. A cast that does not fit gives a value, though a wrong one.
fn is_harmless(branch: &Op) -> bool {
    !branch.any(&mut |op| !(is_total(op) || matches!(op, Op::If { .. } | Op::Scalar(ScalarOp::Cast(_), _))))
}
