//! APL's `⌈/` and `⌊/`, which give the greatest float for no elements, on a target whose own do so too.

use rosetta_ir::ScalarOp::{self, *};
use rosetta_ir::{Atom, Elem, Op, Type};

use super::Raiser;
use super::value::Value;
use crate::arrays::tree::{Expr, Node};

impl Raiser<'_> {
    /// The reduction alone, if this chooses the target's identity just where it has no elements.
    pub(super) fn extreme_or_limit(
        &mut self,
        op: ScalarOp,
        args: &[Atom],
        values: &[Value],
    ) -> Option<Value> {
        let (Select, &[is_empty, limit, extreme], true) = (op, args, self.options.finite) else {
            return None;
        };
        let cast = self.operation(extreme).filter(|made| made.0 == Cast(Elem::F64));
        let reduced = cast.map_or(extreme, |made| made.1[0]);
        let Op::Reduce { space, ops } = *self.definitions.get(&reduced.as_var()?)? else { return None };
        let is_identity = (ops[0] == Max && limit.is(f64::MIN)) || (ops[0] == Min && limit.is(f64::MAX));
        if !(is_identity && extreme.elem() == Elem::F64 && self.tests_for_none(is_empty, &space.extents)?) {
            return None;
        }
        let value = &values[2];
        if cast.is_none() {
            return Some(value.clone());
        }
        // Integers have another identity, so they are made floats first.
        let conversion = self.behind(&value.expr);
        let reduction = self.behind(conversion.args.first()?);
        let is_whole = conversion.node == Node::Scalar(Cast(Elem::F64))
            && matches!(reduction.node, Node::Reduce { op, .. } if op == ops[0])
            && (space.extents.len() == 1 || value.axes.is_empty());
        let floats =
            Expr::scalar(Cast(Elem::F64), vec![reduction.args.first().filter(|_| is_whole)?.clone()]);
        let expr = Expr::new(reduction.node.clone(), vec![floats], Type::new(Elem::F64, reduction.rank()));
        Some(self.value(expr, value.axes.clone(), Vec::new()))
    }

    /// Whether `cond` holds just where a space of these extents has no points.
    fn tests_for_none(&mut self, cond: Atom, extents: &[Atom]) -> Option<bool> {
        let (Eq, &[left, right]) = self.operation(cond).filter(|made| made.1[0].ty() == Type::I64)? else {
            return None;
        };
        match *extents {
            [extent] => {
                let [left, right, extent] = [left, right, extent].map(|atom| self.invariant(atom).ok());
                Some(left?.plus(&right?, -1)? == extent?)
            }
            [rows, columns] => {
                let (Mul, factors) = self.operation(left)? else { return None };
                Some(right.is(0.0) && (factors == [rows, columns] || factors == [columns, rows]))
            }
            _ => None,
        }
    }
}
