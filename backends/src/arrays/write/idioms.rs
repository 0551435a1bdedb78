//! Other ways to write a scalar operation, which give the same value and read better.

use std::f64::consts::PI;

use rosetta_ir::ScalarOp::{self, *};
use rosetta_ir::{Elem, Result};

use super::Writer;
use crate::arrays::tree::{Effect, Expr, Node};
use crate::render::Code;

impl Writer<'_> {
    /// The operation, if the folder has a spelling for just this use of it.
    pub(super) fn idiom(&mut self, op: ScalarOp, expr: &Expr) -> Result<Option<Code>> {
        let [a, b] = &expr.args[..] else { return Ok(None) };
        let is = |arg: &Expr, number| {
            arg.elem() == Elem::F64 && arg.as_const().is_some_and(|c| c.float() == number)
        };
        let monadic = match op {
            Mul if is(a, PI) => Some(("times_pi", b)),
            Mul if is(b, PI) => Some(("times_pi", a)),
            Div if is(a, 1.0) => Some(("reciprocal", b)),
            _ => None,
        };
        if let Some((key, operand)) = monadic.filter(|monadic| self.has(monadic.0)) {
            let operand = self.expr(operand)?;
            return self.fill(key, expr.ty, &[operand], &[]).map(Some);
        }
        if self.options.left_binds > 0 && matches!(op, And | Or) && a.node == expr.node && is_pure(expr) {
            let rest = Expr::scalar(op, vec![a.args[1].clone(), b.clone()]);
            return self.scalar(op, &Expr::scalar(op, vec![a.args[0].clone(), rest])).map(Some);
        }
        let function = self.function(op, a.elem())?;
        self.with_axes(&function, expr)
    }

    /// An operation of which one operand is repeated along the other's further axes.
    pub(super) fn with_axes(&mut self, function: &str, expr: &Expr) -> Result<Option<Code>> {
        let suits =
            self.has("with_axes") && !function.is_empty() && expr.args.iter().all(|arg| arg.rank() > 0);
        let found = (0..2).rev().find_map(|at| Some((at, repeated(&expr.args[at])?)));
        let Some((at, (array, axes))) = found.filter(|_| suits) else { return Ok(None) };
        let operands = if at == 0 { [array, &expr.args[1]] } else { [&expr.args[0], array] };
        let codes = [self.expr(operands[0])?, self.expr(operands[1])?];
        let fields = [("function", function), ("axes", &self.axis_numbers(&axes))];
        self.fill("with_axes", expr.ty, &codes, &fields).map(Some)
    }

    /// Whether the operands are better the other way round: that saves parentheses, or puts a constant last.
    pub(super) fn is_better_swapped(&self, op: ScalarOp, expr: &Expr, codes: &[Code]) -> bool {
        let [left, right] = codes else { return false };
        let is_constant = |at: usize| expr.args[at].as_const().is_some();
        let is_backward = op.is_comparison() && is_constant(0) && !is_constant(1);
        (op.is_commutative() || op.is_comparison())
            && right.binds >= self.options.left_binds
            && (left.binds < self.options.left_binds || is_backward)
            && is_pure(expr)
    }

    /// The opposite of a boolean scalar.
    pub(super) fn negated(&mut self, cond: &Expr) -> Result<Code> {
        match opposite(cond).and_then(|opposite| self.expr(&opposite).ok()) {
            Some(code) => Ok(code),
            None => self.expr(&Expr::scalar(Not, vec![cond.clone()])),
        }
    }
}

fn is_pure(expr: &Expr) -> bool {
    expr.effect() == Effect::None
}

/// The opposite of a condition, if that needs no `not`.
fn opposite(cond: &Expr) -> Option<Expr> {
    let Node::Scalar(op) = cond.node else { return None };
    match op {
        Not => Some(cond.args[0].clone()),
        And | Or => {
            let parts = cond.args.iter().map(opposite).collect::<Option<_>>()?;
            Some(Expr::scalar(if op == And { Or } else { And }, parts))
        }
        _ if op.is_comparison() && !cond.args[0].elem().is_float() => {
            Some(Expr::scalar(op.negated()?, cond.args.clone()))
        }
        _ => None,
    }
}

/// The array that this repeats, and the axes that it lies along, if those are in order.
fn repeated(expr: &Expr) -> Option<(&Expr, Vec<usize>)> {
    let (repeat, targets) = match &expr.node {
        Node::Transpose(targets) if targets.len() == expr.rank() => (&expr.args[0], targets.clone()),
        _ => (expr, (0..expr.rank()).collect()),
    };
    let array = repeat.args.first().filter(|_| repeat.node == Node::Repeat)?;
    let axes = targets[repeat.rank() - array.rank()..].to_vec();
    axes.is_sorted().then_some((array, axes))
}
