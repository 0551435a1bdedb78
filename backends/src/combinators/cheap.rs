//! Writes the cheapest unnamed scalars, such as `i + 1` and `n == 1`, wherever they are used.
//!
//! The passes share and hoist these, so each would need an invented name. A target's compiler does so again.

use rosetta_ir::ScalarOp::*;
use rosetta_ir::{Map, Set, Var};

use super::nest::Uses;
use super::tree::{Block, Expr, Head, PartMut, Role};

/// Leaves the bindings that it has copied for [`prune`](super::nest::prune) to drop.
pub fn spread(block: &mut Block, uses: &Uses, keeps_name: &dyn Fn(Var) -> bool) {
    Spreader { uses, keeps_name, cheap: Map::default(), nested: Set::default() }.block(block);
}

struct Spreader<'a> {
    uses: &'a Uses,
    keeps_name: &'a dyn Fn(Var) -> bool,
    cheap: Map<Var, Expr>,
    /// The variables that need no name, so long as their one user is not copied.
    nested: Set<Var>,
}

impl Spreader<'_> {
    fn block(&mut self, block: &mut Block) {
        for binding in &mut block.bindings {
            self.expr(&mut binding.value);
            let (&[out], Role::Value) = (&binding.outs[..], binding.role) else { continue };
            if (self.keeps_name)(out) {
                continue;
            }
            if binding.value.is_constant() || self.is_cheap(&binding.value) {
                self.cheap.insert(out, binding.value.clone());
            } else if self.uses.count(out) == 1 {
                self.nested.insert(out);
            }
        }
        block.results.iter_mut().for_each(|result| self.expr(result));
    }

    fn expr(&mut self, expr: &mut Expr) {
        if let Some(value) = expr.as_var().and_then(|var| self.cheap.get(&var)) {
            *expr = value.clone();
        } else if let Expr::Node(node) = expr {
            node.parts_mut().into_iter().for_each(|part| match part {
                PartMut::Expr(expr) => self.expr(expr),
                PartMut::Block(block) => self.block(block),
            });
        }
    }

    fn is_cheap(&self, value: &Expr) -> bool {
        let Some((op, _, args)) = value.as_scalar() else { return false };
        let is_small = match op {
            Cast(_) | Not | Neg | Stretch => true,
            Add | Sub => args.iter().any(|arg| matches!(arg, Expr::Bare(_))),
            _ => op.is_comparison(),
        };
        is_small && args.iter().all(|arg| self.is_leaf(arg))
    }

    /// Whether an operand is a constant or has a name anyway, perhaps inside a conversion.
    fn is_leaf(&self, operand: &Expr) -> bool {
        match operand {
            Expr::Node(node) => matches!(node.head, Head::Scalar(Cast(_), _)) && self.is_cheap(operand),
            _ => operand.as_var().is_none_or(|var| !self.nested.contains(&var)),
        }
    }
}
