//! Checks, and the conditions of statements as a person would write them.

use rosetta_ir::{Atom, Elem, Failure, Result, ScalarOp, Span};

use super::Lowering;
use crate::render::Code;
use crate::vars;

impl Lowering<'_> {
    pub(super) fn check(&mut self, cond: Atom, failure: &Failure, span: Span) -> Result<()> {
        self.facts.holding.push(cond);
        let (cond, failed) = (self.test(cond, true)?, self.test(cond, false)?);
        let (pieces, values) = (self.r.report(failure, span), self.all_scalars(&failure.values)?);
        let escape = self.escape();
        self.emit("check", vars![cond, failed, pieces, values, escape, kind = failure.kind.name()])
    }

    /// Code that tells whether `cond` has the value `wanted`, with any negation taken into its comparisons.
    pub(super) fn test(&self, cond: Atom, wanted: bool) -> Result<Code> {
        use ScalarOp::*;
        match self.spelled_out(cond) {
            Some((Not, args)) => return self.test(args[0], !wanted),
            Some((op @ (And | Or), args)) => {
                let [left, right] =
                    [0, 1].map(|at| self.test(args[at], wanted).map(|side| self.chained(op, args[at], side)));
                return self.junction(if (op == And) == wanted { And } else { Or }, [left?, right?]);
            }
            // A NaN is neither below a number nor at least that.
            Some((op, args)) if !wanted && (matches!(op, Eq | Ne) || !args[0].elem().is_float()) => {
                if let Some(opposite) = op.negated() {
                    return self.comparison(opposite, &args);
                }
            }
            _ => {}
        }
        let value = self.scalar(cond)?;
        if wanted { Ok(value) } else { self.r.scalar(Not, Elem::Bool, &[value]) }
    }

    /// A comparison, with any constant on its right.
    pub(super) fn comparison(&self, op: ScalarOp, args: &[Atom]) -> Result<Code> {
        let (op, args) = if args[0].as_const().is_some() {
            (op.flipped(), [args[1], args[0]])
        } else {
            (op, [args[0], args[1]])
        };
        self.operation(op, args[0].elem(), &self.all_scalars(&args)?)
    }

    /// `and` or `or`, which may skip its second operand.
    pub(super) fn junction(&self, op: ScalarOp, operands: [Code; 2]) -> Result<Code> {
        self.r.prefixed_scalar("lazy_", op, Elem::Bool, &operands)
    }

    /// The code of an operand of `op`, which is associative, and so needs no parentheses around another of itself.
    pub(super) fn chained(&self, op: ScalarOp, operand: Atom, code: Code) -> Code {
        match self.spelled_out(operand) {
            Some((inner, _)) if inner == op => Code { binds: Code::CLOSED, ..code },
            _ => code,
        }
    }
}
