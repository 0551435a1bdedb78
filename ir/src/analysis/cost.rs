//! What operations cost, in additions, and which are safe anywhere.

use crate::{Lambda, Op, ScalarOp};

/// The cost of a loop or a call, whose length is not known.
pub const LOOP_COST: usize = 1000;

pub fn scalar_cost(op: ScalarOp) -> usize {
    use ScalarOp::*;
    match op {
        Cast(_) | Stretch => 0,
        Close | NearFloor => 4,
        Div | Sqrt | FloorDiv | Mod | Quot | Rem => 6,
        Exp | Log | Sin | Cos | Tan | Asin | Acos | Atan | Sinh | Cosh | Tanh | Asinh | Acosh | Atanh => 30,
        Pow | Atan2 | Gamma | Gcd => 60,
        _ => 1,
    }
}

/// The cost of evaluating a block once.
pub fn cost(block: &Lambda) -> usize {
    let costs = block.stmts.iter().map(|stmt| match &stmt.op {
        Op::Scalar(op, _) => scalar_cost(*op),
        Op::Extent(..) => 0,
        Op::Index(..) | Op::Check { .. } => 1,
        Op::Array { items, .. } => items.len(),
        Op::Search { .. } => 60,
        Op::If { then, otherwise, .. } => 1 + cost(then).max(cost(otherwise)),
        _ => LOOP_COST,
    });
    costs.sum()
}

/// Whether an operation is harmless on any operands, so that it may run where it did not before.
pub fn is_total(op: &Op) -> bool {
    match op {
        Op::Scalar(op, args) if op.is_division() && args[1].elem().is_int() => {
            args[1].as_int().is_some_and(|divisor| divisor > 0)
        }
        Op::Scalar(ScalarOp::Shl | ScalarOp::Shr, args) => args[1].as_const().is_some(),
        Op::Scalar(ScalarOp::Cast(to), args) => to.is_float() || !args[0].elem().is_float(),
        // What `stretch` gives is taken to be in bounds.
        Op::Scalar(op, _) => *op != ScalarOp::Stretch,
        Op::Extent(..) | Op::Array { .. } => true,
        _ => false,
    }
}
