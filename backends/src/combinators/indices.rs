//! Indices as sums of multiples, to see how a selection depends on an axis.

use rosetta_ir::build::Linear;
use rosetta_ir::{Atom, Elem, Op, ScalarOp, Var};

use super::lower::Lowering;
use super::tree::{Expr, Node};

/// How many definitions deep a sum is looked for.
const MAX_DEPTH: usize = 8;

impl Lowering<'_> {
    /// An `i64` in terms of what is bound already, and of whatever is not a sum.
    pub fn linear(&mut self, value: Atom) -> Linear {
        self.expanded(value, false, MAX_DEPTH)
    }

    /// A sum in terms of what is not itself a sum.
    pub fn deeply(&mut self, sum: &Linear) -> Option<Linear> {
        sum.terms.iter().try_fold(Linear::constant(sum.constant), |total, &(var, factor)| {
            total.plus(&self.expanded(var.into(), true, MAX_DEPTH), factor)
        })
    }

    /// Whether a sum is certainly `value` plus `offset`.
    pub fn equals(&mut self, sum: &Linear, value: Atom, offset: i64) -> bool {
        let other = self.expanded(value, true, MAX_DEPTH).offset(offset);
        other.is_some() && self.deeply(sum) == other
    }

    fn expanded(&mut self, value: Atom, past_bound: bool, depth: usize) -> Linear {
        let var = match self.resolve(value) {
            Atom::Const(value) => return Linear::constant(value.int()),
            Atom::Var(var) => var,
        };
        let definition =
            self.definition(var.into()).filter(|_| depth > 0 && (past_bound || !self.bound.contains(&var)));
        let Some(Op::Scalar(op, args)) = definition else { return Linear::var(var) };
        let mut operand = |at: usize| self.expanded(args[at], past_bound, depth - 1);
        let sum = match op {
            ScalarOp::Add => operand(0).plus(&operand(1), 1),
            ScalarOp::Sub => operand(0).plus(&operand(1), -1),
            ScalarOp::Neg => operand(0).times(-1),
            ScalarOp::Mul => (0..2).find_map(|at| operand(1 - at).times(args[at].as_int()?)),
            _ => None,
        };
        sum.unwrap_or(Linear::var(var))
    }

    /// Whether a sum can be computed here.
    pub fn is_bound(&self, sum: &Linear) -> bool {
        sum.terms.iter().all(|term| self.bound.contains(&term.0))
    }

    /// What is added to `factor` times `index` to give `value`, if that can be computed here.
    pub fn offset(&mut self, value: Atom, index: Var, factor: i64) -> Option<Linear> {
        let sum = self.linear(value);
        Some(sum.without(index)).filter(|rest| sum.factor(index) == factor && self.is_bound(rest))
    }
}

pub fn int_op(op: ScalarOp, a: Expr, b: Expr) -> Expr {
    Node::scalar(op, Elem::I64, vec![a, b]).into()
}

/// A sum as an expression, with what is added before what is subtracted.
pub fn spelled(sum: &Linear) -> Expr {
    let terms = sum.terms.iter().map(|&(var, factor)| match factor.abs() {
        1 => (factor < 0, var.into()),
        size => (factor < 0, int_op(ScalarOp::Mul, Expr::int(size), var.into())),
    });
    let constant = (sum.constant != 0).then(|| (sum.constant < 0, Expr::int(sum.constant.abs())));
    let mut terms: Vec<(bool, Expr)> = terms.chain(constant).collect();
    terms.sort_by_key(|term| term.0);
    let total = terms.into_iter().fold(None, |total, (is_negative, term)| match (total, is_negative) {
        (None, false) => Some(term),
        (None, true) => Some(Node::scalar(ScalarOp::Neg, Elem::I64, vec![term]).into()),
        (Some(total), _) => {
            Some(int_op(if is_negative { ScalarOp::Sub } else { ScalarOp::Add }, total, term))
        }
    });
    total.unwrap_or(Expr::int(0))
}
