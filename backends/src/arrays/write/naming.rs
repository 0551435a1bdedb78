//! Names for the values that the source leaves unnamed.

use rosetta_ir::ScalarOp::*;
use rosetta_ir::{Elem, Var};

use crate::arrays::tree::{Block, Expr, Kind, Node};

/// What someone might call a value, the best first.
pub fn usual_names(value: &Expr) -> &'static [&'static str] {
    let is_count = value.rank() == 0 && value.elem() == Elem::I64;
    match value.node {
        Node::Extent(_) => &["n", "m"],
        Node::Range => &["i", "j", "k"],
        Node::Blank => &["out"],
        Node::Roll(_) | Node::Wrap => &["rolled"],
        Node::Slice { .. } => &["part"],
        Node::Join(_) | Node::Stack => &["joined"],
        Node::Literal(_) => &["table"],
        Node::Compress => &["kept"],
        Node::Ravel => &["flat"],
        _ if value.elem() == Elem::Bool => &[],
        Node::Const(first) if first.float() != 0.0 => &["acc"],
        Node::Const(_) | Node::Reduce { op: Add, .. } => &["total"],
        Node::Reduce { op: Min, .. } => &["least"],
        Node::Reduce { op: Max, .. } => &["greatest"],
        Node::Sort { .. } => &["order"],
        Node::FirstInOrder { .. } | Node::Search { .. } => &["place"],
        Node::Scan(_) => &["running"],
        Node::Index(_) | Node::Gather => {
            if value.rank() == 0 {
                &["item"]
            } else {
                &["items"]
            }
        }
        Node::Scalar(Min | Max) if is_count => &["bound"],
        Node::Scalar(Add | Sub | Mul | Select | Abs | Neg) if is_count => &["size"],
        Node::Scalar(Select) => &["chosen"],
        Node::Scalar(Sub) => &["diff"],
        Node::Scalar(Add) => &["summed"],
        Node::Fill => &["acc"],
        Node::Scalar(Min) => &["smaller"],
        Node::Scalar(Max) => &["larger"],
        Node::Scalar(Neg) => &["negated"],
        Node::Scalar(Abs) => &["magnitude"],
        Node::Scalar(Mod | Rem) => &["remainder"],
        Node::Scalar(Floor | Ceil | NearFloor) => &["rounded"],
        Node::Scalar(Sqrt) => &["root"],
        Node::Scalar(Sin) => &["sine"],
        Node::Scalar(Cos) => &["cosine"],
        Node::Reduce { op: Mul, .. } => &["product"],
        Node::Scalar(Mul) if value.args[0] == value.args[1] => &["square"],
        Node::Scalar(Mul) if value.args.iter().any(|factor| factor.rank() < value.rank()) => &["scaled"],
        Node::Scalar(Mul) | Node::Inner { .. } | Node::Einsum(_) => &["product"],
        Node::Scalar(Div | FloorDiv | Quot) | Node::QuotientOrOne => &["ratio"],
        Node::Scalar(And | Or | Xor | Shl | Shr) => &["bits"],
        Node::Scalar(Cast(Elem::I64)) if value.args[0].elem().is_float() => &["whole"],
        Node::Scalar(Cast(_))
        | Node::Copy
        | Node::Broadcast
        | Node::Transpose(_)
        | Node::Align(_)
        | Node::Reshape => usual_names(&value.args[0]),
        _ => &[],
    }
}

/// A variable of which a value is only another form, and a word for that form.
pub fn form_of(value: &Expr) -> Option<(Var, &'static str)> {
    let word = match value.node {
        Node::Scalar(Cast(to)) => to.name(),
        Node::Broadcast => "full",
        Node::Transpose(_) => "t",
        Node::Ravel => "flat",
        Node::Extent(_) if value.args[0].rank() == 1 => "len",
        Node::Extent(0) => "rows",
        Node::Extent(axis) if axis + 1 == value.args[0].rank() => "cols",
        _ => return None,
    };
    Some((value.args[0].as_var().or_else(|| Some(form_of(&value.args[0])?.0))?, word))
}

/// The variable in which a block starts to make `result`, and its first value, if `target` can hold it from
/// there on: that is, if the block has no more need of what `target` held.
pub fn made_for<'b>(block: &'b Block, target: Var, result: &Expr) -> Option<(Var, &'b Expr)> {
    let (mut is_overwritten, mut is_read) = (false, false);
    block.each_expr(&mut |expr| {
        is_overwritten |= expr.node.overwrites() && expr.args[0].as_var() == Some(target)
    });
    block.results.iter().for_each(|other| other.each_use(&mut |used| is_read |= used == target));
    let is_sole = block.results.iter().filter(|&other| other == result).count() == 1;
    let mut var = result.as_var().filter(|_| is_sole && !is_overwritten)?;
    for stmt in block.stmts.iter().rev() {
        let slot = stmt.outs.iter().position(|&out| out == var);
        // A plain assignment reads its operands before it writes.
        if let (Some(_), Kind::Let, false) =
            (slot, &stmt.kind, stmt.args.first().is_some_and(|value| value.node.overwrites()))
        {
            return (!is_read).then_some((var, &stmt.args[0]));
        }
        stmt.each_use(&mut |used| is_read |= used == target);
        match (slot, &stmt.kind) {
            (None, _) => {}
            (Some(_), Kind::Let) => var = stmt.args[0].args[0].as_var()?,
            (Some(slot), _) => return Some((var, stmt.sources(slot).next().filter(|_| !is_read)?)),
        }
    }
    None
}
