//! Computes once the maps, reductions, loops and calls that a function repeats.

use std::fmt::Write;

use super::Options;
use super::rebuild::rebuild;
use crate::analysis::Calls;
use crate::build::{Rewrite, Substitution};
use crate::{Atom, Builder, Lambda, Map, Op, Program, Stmt, Var};

/// Larger statements are hardly ever repeated, and not worth describing.
const MAX_SIZE: usize = 200;

pub fn run(program: Program, _: &Options) -> Program {
    rebuild(program, |body, calls| {
        let mut finder = Finder { calls, seen: Map::default(), earlier: Map::default() };
        finder.block(body);
        Sharer(finder.earlier)
    })
}

/// For the results of each repeated statement, those of the first like it.
struct Sharer(Map<Var, Var>);

impl Rewrite for Sharer {
    fn statement(&mut self, _: &mut Builder, new: &mut Substitution, stmt: &Stmt) -> Option<Vec<Atom>> {
        stmt.outs.first()?;
        stmt.outs.iter().map(|out| self.0.get(out).map(|&earlier| new.get(earlier))).collect()
    }
}

struct Finder<'a> {
    calls: &'a Calls,
    /// The results of the statements in scope, by their description.
    seen: Map<String, Vec<Var>>,
    earlier: Map<Var, Var>,
}

impl Finder<'_> {
    fn block(&mut self, block: &Lambda) {
        let mut added = Vec::new();
        for stmt in &block.stmts {
            stmt.op.lambdas().for_each(|inner| self.block(inner));
            let is_compound =
                !matches!(stmt.op, Op::Scalar(..) | Op::Extent(..) | Op::Index(..) | Op::Array { .. });
            let is_small = || stmt.op.lambdas().all(|inner| inner.size() <= MAX_SIZE);
            if is_compound && !stmt.outs.is_empty() && is_small() && !self.calls.prints(&stmt.op) {
                let mut description = String::new();
                self.describe(&stmt.op, &mut Map::default(), &mut description);
                match self.seen.get(&description) {
                    Some(first) => self.earlier.extend(stmt.outs.iter().copied().zip(first.iter().copied())),
                    None => {
                        self.seen.insert(description.clone(), stmt.outs.clone());
                        added.push(description);
                    }
                }
            }
        }
        added.iter().for_each(|description| _ = self.seen.remove(description));
    }

    /// Text that is the same for two operations just when they differ only in the variables they define.
    fn describe(&self, op: &Op, locals: &mut Map<Var, usize>, text: &mut String) {
        let _ = write!(text, "{:?}", std::mem::discriminant(op));
        let _ = match op {
            Op::Scalar(op, _) | Op::Scan { op, .. } => write!(text, "{op:?}"),
            Op::Extent(_, axis) => write!(text, "{axis}"),
            Op::Array { elem, shape, .. } => write!(text, "{elem}{shape:?}"),
            Op::Map { space, .. } => write!(text, "{:?}", space.schedule),
            Op::Reduce { space, ops } => write!(text, "{:?}{ops:?}", space.schedule),
            Op::Scatter { collision, .. } => write!(text, "{collision:?}"),
            Op::Sort { descending: flag, .. } | Op::Search { inclusive: flag, .. } => write!(text, "{flag}"),
            Op::Call(callee, _) => write!(text, "{callee:?}"),
            _ => Ok(()),
        };
        op.each_operand(&mut |operand| self.describe_atom(operand, locals, text));
        for block in op.lambdas() {
            text.push('{');
            block.params.iter().for_each(|&param| _ = locals.insert(param, locals.len()));
            for stmt in &block.stmts {
                self.describe(&stmt.op, locals, text);
                stmt.outs.iter().for_each(|&out| _ = locals.insert(out, locals.len()));
            }
            text.push('=');
            block.results.iter().for_each(|&result| self.describe_atom(result, locals, text));
            text.push('}');
        }
    }

    fn describe_atom(&self, atom: Atom, locals: &Map<Var, usize>, text: &mut String) {
        let _ = match atom {
            Atom::Const(value) => write!(text, " {}:{}", value.bits, value.elem),
            Atom::Var(var) => match locals.get(&var) {
                Some(number) => write!(text, " #{number}"),
                None => write!(text, " %{}", self.earlier.get(&var).unwrap_or(&var).index()),
            },
        };
    }
}
