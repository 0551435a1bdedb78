//! Extents and offsets as sums of variables, and simple proofs about them.

use rosetta_ir::build::Linear;
use rosetta_ir::{Atom, Elem, ScalarOp, Type};

use super::{Ragged, Raised, Raiser, Undo};
use crate::arrays::tree::{Expr, Node};

/// How many variables one proof may eliminate, and how many of the latest facts about each it tries.
const PROOF_DEPTH: usize = 6;
const FACTS_TRIED: usize = 3;

impl Raiser<'_> {
    /// An `i64` scalar as a sum, unless it is some other operation.
    pub(super) fn as_sum(&self, expr: &Expr) -> Option<Linear> {
        let operand = |at: usize| self.as_sum(&expr.args[at]);
        match expr.node {
            _ if expr.ty != Type::I64 => None,
            Node::Const(value) => Some(Linear::constant(value.int())),
            Node::Var(var) => Some(self.sums.get(&var).cloned().unwrap_or_else(|| Linear::var(var))),
            Node::Scalar(ScalarOp::Add) => operand(0)?.plus(&operand(1)?, 1),
            Node::Scalar(ScalarOp::Sub) => operand(0)?.plus(&operand(1)?, -1),
            Node::Scalar(ScalarOp::Neg) => operand(0)?.times(-1),
            Node::Scalar(ScalarOp::Mul) => {
                (0..2).find_map(|at| operand(1 - at)?.times(expr.args[at].as_const()?.int()))
            }
            _ => None,
        }
    }

    pub(super) fn sum(&mut self, expr: Expr) -> Linear {
        let atom = self.bind(expr);
        self.as_sum(&atom).unwrap_or_default()
    }

    /// An operand that must be the same at every point.
    pub(super) fn invariant(&mut self, atom: Atom) -> Raised<Linear> {
        let value = self.get(atom);
        if value.axes.is_empty() { Ok(self.sum(value.expr)) } else { Err(Ragged) }
    }

    /// Computes a sum: the terms that add, then those that subtract, then the constant.
    pub(super) fn total(&self, sum: &Linear) -> Expr {
        let mut terms: Vec<(Expr, bool)> = Vec::new();
        for &(var, factor) in &sum.terms {
            let multiple = || Expr::scalar(ScalarOp::Mul, vec![Expr::int(factor.abs()), var.into()]);
            terms.push((if factor.abs() == 1 { var.into() } else { multiple() }, factor < 0));
        }
        if terms.is_empty() {
            return Expr::int(sum.constant);
        }
        terms.extend((sum.constant != 0).then(|| (Expr::int(sum.constant.wrapping_abs()), sum.constant < 0)));
        terms.sort_by_key(|(term, subtracts)| (*subtracts, term.as_const().is_some()));
        let (first, negative) = terms.remove(0);
        let first = if negative { Expr::scalar(ScalarOp::Neg, vec![first]) } else { first };
        terms.into_iter().fold(first, |total, (term, subtracts)| {
            Expr::scalar(if subtracts { ScalarOp::Sub } else { ScalarOp::Add }, vec![total, term])
        })
    }

    pub(super) fn totals(&self, sums: &[Linear]) -> Vec<Expr> {
        sums.iter().map(|sum| self.total(sum)).collect()
    }

    fn binary(&mut self, op: ScalarOp, a: &Linear, b: &Linear) -> Linear {
        self.sum(Expr::scalar(op, vec![self.total(a), self.total(b)]))
    }

    /// `a + factor * b`.
    pub(super) fn plus(&mut self, a: &Linear, b: &Linear, factor: i64) -> Linear {
        a.plus(b, factor).unwrap_or_else(|| {
            let scaled = self.times(b, &Linear::constant(factor));
            self.binary(ScalarOp::Add, a, &scaled)
        })
    }

    pub(super) fn times(&mut self, a: &Linear, b: &Linear) -> Linear {
        let scaled = [(a, b), (b, a)].into_iter().find(|(factor, _)| factor.terms.is_empty());
        let scaled = scaled.and_then(|(factor, sum)| sum.times(factor.constant));
        scaled.unwrap_or_else(|| self.binary(ScalarOp::Mul, a, b))
    }

    pub(super) fn product(&mut self, extents: &[Linear]) -> Linear {
        extents.iter().fold(Linear::constant(1), |size, extent| self.times(&size, extent))
    }

    /// The nearest to `value` from `low` to `high`.
    pub(super) fn clamp(&mut self, value: &Linear, low: &Linear, high: &Linear) -> Linear {
        if self.at_most(value, low, 0) {
            return low.clone();
        }
        if self.at_most(high, value, 0) {
            return high.clone();
        }
        let raised =
            if self.at_most(low, value, 0) { value.clone() } else { self.binary(ScalarOp::Max, value, low) };
        if self.at_most(value, high, 0) { raised } else { self.binary(ScalarOp::Min, &raised, high) }
    }

    /// The operands of `op`, if that is what made a sum.
    pub(super) fn made_by(&self, op: ScalarOp, sum: &Linear) -> Option<[Linear; 2]> {
        let (&[(var, 1)], 0) = (&sum.terms[..], sum.constant) else { return None };
        let made = self.bound.get(&var).filter(|made| made.node == Node::Scalar(op))?;
        Some([self.as_sum(&made.args[0])?, self.as_sum(&made.args[1])?])
    }

    /// The `x` of `max(x, 0)`, or else the extent itself.
    pub(super) fn unclamped(&self, extent: &Linear) -> Option<Linear> {
        match self.made_by(ScalarOp::Max, extent) {
            Some([x, zero] | [zero, x]) if zero == Linear::default() => Some(x),
            _ => Some(extent.clone()),
        }
    }

    /// Whether all the variables of a sum were made before there were `mark` of them.
    pub(super) fn is_older(sum: &Linear, mark: usize) -> bool {
        sum.terms.iter().all(|term| term.0.index() < mark)
    }

    pub(super) fn is_natural(&self, sum: &Linear) -> bool {
        self.proves(sum, PROOF_DEPTH)
    }

    pub(super) fn is_positive(&self, sum: &Linear) -> bool {
        self.at_most(&Linear::default(), sum, 1)
    }

    /// Whether `a + gap <= b` is certain.
    pub(super) fn at_most(&self, a: &Linear, b: &Linear, gap: i64) -> bool {
        slack(a, b, gap).is_some_and(|slack| self.is_natural(&slack))
    }

    pub(super) fn equal(&self, a: &Linear, b: &Linear) -> bool {
        a == b || (self.at_most(a, b, 0) && self.at_most(b, a, 0))
    }

    /// Replaces the latest variable with a bound on it, until only a constant is left.
    fn proves(&self, sum: &Linear, depth: usize) -> bool {
        use ScalarOp::*;
        let Some(&(var, factor)) = sum.terms.last() else { return sum.constant >= 0 };
        let holds =
            |rest: Option<Linear>| depth > 0 && rest.is_some_and(|rest| self.proves(&rest, depth - 1));
        let with =
            |bound: Option<Linear>| holds(bound.and_then(|bound| sum.without(var).plus(&bound, factor)));
        let facts = self.scope.facts.get(&var).into_iter().flatten().rev();
        let bounding = facts.filter(|fact| fact.factor(var) == factor.signum());
        if bounding.take(FACTS_TRIED).any(|fact| holds(sum.plus(fact, -factor.abs()))) {
            return true;
        }
        if let Some(parts) = self.agreements.get(&Linear::var(var)) {
            return parts.iter().all(|part| with(Some(part.clone())));
        }
        let Some(made) = self.bound.get(&var) else { return false };
        let operand = |at: usize| self.as_sum(&made.args[at]);
        let with_zero = || factor > 0 && with(Some(Linear::default()));
        match made.node {
            Node::Extent(_) | Node::Scalar(Abs) => with_zero(),
            Node::Scalar(op @ (Min | Max)) if (op == Max) == (factor > 0) => {
                with(operand(0)) || with(operand(1))
            }
            Node::Scalar(Min | Max) => with(operand(0)) && with(operand(1)),
            Node::Scalar(Select) => with(operand(1)) && with(operand(2)),
            Node::Scalar(Mul | FloorDiv) => with_zero() && holds(operand(0)) && holds(operand(1)),
            Node::Scalar(Quot | Rem) => with_zero(),
            _ => false,
        }
    }

    /// Takes `a + gap <= b` as known, until the block closes.
    pub(super) fn learn_at_most(&mut self, a: &Linear, b: &Linear, gap: i64) {
        if let Some(fact) = slack(a, b, gap)
            && let Some(&(var, _)) = fact.terms.last()
        {
            self.scope.facts.entry(var).or_default().push(fact);
            self.scope.undo.push(Undo::Fact(var));
        }
    }

    /// Takes it as known that a boolean scalar has the value `holds`, until the block closes.
    pub(super) fn assume(&mut self, cond: &Expr, holds: bool) {
        use ScalarOp::*;
        let Expr { node: Node::Scalar(op), args, ty: Type::BOOL, .. } = self.behind(cond).clone() else {
            return;
        };
        if args[0].elem() == Elem::Bool && (op == Not || op == if holds { And } else { Or }) {
            return args.iter().for_each(|arg| self.assume(arg, holds != (op == Not)));
        }
        let (Some(a), Some(b)) = (self.as_sum(&args[0]), self.as_sum(&args[args.len() - 1])) else { return };
        match if holds { Some(op) } else { op.negated() } {
            Some(op @ (Lt | Le)) => self.learn_at_most(&a, &b, (op == Lt).into()),
            Some(op @ (Gt | Ge)) => self.learn_at_most(&b, &a, (op == Gt).into()),
            Some(Eq) => {
                self.learn_at_most(&a, &b, 0);
                self.learn_at_most(&b, &a, 0);
            }
            Some(Ne) if self.at_most(&b, &a, 0) => self.learn_at_most(&b, &a, 1),
            _ => {}
        }
    }
}

fn slack(a: &Linear, b: &Linear, gap: i64) -> Option<Linear> {
    b.plus(a, -1)?.offset(-gap)
}
