//! Reductions along axes, and the inner products among them.

use rosetta_ir::{Atom, Elem, ScalarOp, Type};

use super::Raiser;
use super::value::{Value, union};
use crate::arrays::tree::{Expr, Node};

impl Raiser<'_> {
    /// Reduces `value`, which is the IR's `item`, along the frame's axes from `first` on.
    pub(super) fn combine(&mut self, op: ScalarOp, item: Atom, value: &Value, first: usize) -> Value {
        if let Some(product) = self.inner_product(op, item, first) {
            return product;
        }
        let whole = self.collect(value, first);
        let nonempty = whole.cell.iter().all(|extent| self.is_positive(extent));
        let mut expr = whole.expr;
        if whole.axes.is_empty() {
            expr = self.reduce_every_axis(op, expr, nonempty);
        }
        while expr.rank() > whole.axes.len() {
            expr = self.reduce_last_axis(op, expr, nonempty);
        }
        self.value(expr, whole.axes, Vec::new())
    }

    /// Reduces a scalar over all the points at which it is known.
    pub(super) fn reduce_all(&mut self, op: ScalarOp, value: &Value) -> Expr {
        let total = self.reduce_every_axis(op, value.expr.clone(), false);
        self.bind(total)
    }

    fn reduce_every_axis(&mut self, op: ScalarOp, array: Expr, nonempty: bool) -> Expr {
        match array.rank() {
            0 => array,
            _ if self.has("total") => array.then(Node::Reduce { op, axis: None, nonempty }, [], 0),
            _ => array.ravel().then(Node::Reduce { op, axis: Some(0), nonempty }, [], 0),
        }
    }

    /// Of a transposed array, it is another axis of the original.
    fn reduce_last_axis(&mut self, op: ScalarOp, array: Expr, nonempty: bool) -> Expr {
        let (made, last) = (self.behind(&array), array.rank() - 1);
        let (source, mut targets) = match &made.node {
            Node::Transpose(targets) if targets.len() == array.rank() => {
                (made.args[0].clone(), targets.clone())
            }
            _ => (array, (0..=last).collect()),
        };
        let axis = targets.iter().position(|&target| target == last);
        targets.retain(|&target| target != last);
        self.transpose(source.then(Node::Reduce { op, axis, nonempty }, [], last), targets)
    }

    /// A reduction of a scalar operation on two operands that both lie along all the axes to be reduced.
    fn inner_product(&mut self, reduce: ScalarOp, item: Atom, first: usize) -> Option<Value> {
        let (combine, &[a, b]) = self.operation(item)? else { return None };
        let (mut a, mut b) = (self.get(a), self.get(b));
        let own: Vec<usize> = (first..self.scope.frame.len()).collect();
        if !a.axes.ends_with(&own) || !b.axes.ends_with(&own) {
            return None;
        }
        let free = |value: &Value| value.axes[..value.axes.len() - own.len()].to_vec();
        if combine.is_commutative() && !free(&b).is_empty() && free(&b) < free(&a) {
            std::mem::swap(&mut a, &mut b);
        }
        let (rows, columns) = (free(&a), free(&b));
        let is_plain = own.len() == 1 && !rows.iter().any(|depth| columns.contains(depth));
        let sums_products = (reduce, combine) == (ScalarOp::Add, ScalarOp::Mul);
        let is_boolean = (reduce, combine, item.elem()) == (ScalarOp::Or, ScalarOp::And, Elem::Bool)
            && rows.len() + columns.len() == 2;
        let is_matrix = ((sums_products && self.has("matmul")) || (is_boolean && self.has("boolean_matmul")))
            && rows.len() <= 1
            && columns.len() <= 1;
        let ty = |rank| Type::new(item.elem(), rank);
        // Nobody writes `+/a-b` as `a+.-b`.
        let is_sum =
            rows.is_empty() && columns.is_empty() && matches!(combine, ScalarOp::Add | ScalarOp::Sub);
        if is_plain && !is_sum && (is_matrix || self.has_inner(reduce, combine, a.expr.elem(), first)) {
            let right = self.transpose(b.expr, (1..=columns.len()).chain([0]).collect());
            let depths = [rows, columns].concat();
            let product = Expr::new(Node::Inner { reduce, combine }, vec![a.expr, right], ty(depths.len()));
            return Some(self.in_frame_order(product, &depths));
        }
        let mut axes = union([&a, &b]);
        axes.retain(|&depth| depth < first);
        let letters =
            |axes: &[usize]| axes.iter().map(|&depth| ('i'..='z').nth(depth)).collect::<Option<String>>();
        let formula = format!("{},{}->{}", letters(&a.axes)?, letters(&b.axes)?, letters(&axes)?);
        let product = Expr::new(Node::Einsum(formula), vec![a.expr, b.expr], ty(axes.len()));
        (sums_products && self.has("einsum")).then(|| self.value(product, axes, Vec::new()))
    }

    /// The target's own identity for `min` or `max` may not be the IR's, so those need an axis with points.
    fn has_inner(&self, reduce: ScalarOp, combine: ScalarOp, elem: Elem, depth: usize) -> bool {
        let result = combine.result(elem);
        let has_identity = matches!(reduce, ScalarOp::Add | ScalarOp::Mul) || result == Elem::Bool;
        let is_total = !combine.is_division() && !self.is_partial(combine);
        self.has("inner")
            && self.has_function(reduce, result)
            && self.has_function(combine, elem)
            && is_total
            && (has_identity || self.is_positive(&self.scope.frame[depth].window.extent))
    }
}
