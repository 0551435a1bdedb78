//! Scalar operations, on all the points at once.

use rosetta_ir::ScalarOp::{self, *};
use rosetta_ir::build::Linear;
use rosetta_ir::{Atom, Const, Elem, Type, Var};

use super::Raiser;
use super::value::{Value, union};
use crate::arrays::tree::{Expr, Node};

impl Raiser<'_> {
    pub(super) fn scalar(&mut self, out: Var, op: ScalarOp, args: &[Atom]) -> Value {
        let mut values = self.all(args);
        if let Some(range) = self.as_range(out, op, &values) {
            return range;
        }
        if let Some(quotient) = self.quotient_or_one(op, args) {
            return quotient;
        }
        if let Some(extreme) = self.extreme_or_limit(op, args, &values) {
            return extreme;
        }
        if let Some(at) = self.unsafe_operand(op, &values) {
            let harmless = Value::constant(values[at].expr.elem(), (op != Atanh).into());
            for (cond, holds) in self.relevance.get(&out).cloned().unwrap_or_default() {
                if self.scope.values.contains_key(&cond) {
                    let mut operands = [self.get(cond), harmless.clone(), harmless.clone()];
                    operands[if holds { 1 } else { 2 }] = values[at].clone();
                    values[at] = self.apply(Select, &operands);
                }
            }
            self.protect(&mut values, at, harmless);
        }
        let value = self.apply(op, &values);
        if op == Agree {
            self.learn_agreement([&value, &values[0], &values[1]]);
        }
        value
    }

    /// Gives an operand a harmless value at the idle points.
    fn protect(&mut self, operands: &mut [Value], at: usize, harmless: Value) {
        let varies = !union(&*operands).is_empty();
        if let Some(mask) = self.scope.mask.clone().filter(|_| varies) {
            operands[at] = self.apply(Select, &[mask.active, operands[at].clone(), harmless]);
        }
        self.hazard(&union(&*operands));
    }

    /// APL's division, in which `0÷0` is 1.
    fn quotient_or_one(&mut self, op: ScalarOp, args: &[Atom]) -> Option<Value> {
        let (Select, &[special, one, quotient]) = (op, args) else { return None };
        let (And, &[first, second]) = self.operation(special)? else { return None };
        let (Div, &[a, b]) = self.operation(quotient)? else { return None };
        let is_zero = |test: Atom, operand: Atom| {
            let source =
                self.operation(operand).filter(|made| matches!(made.0, Cast(_))).map(|made| made.1[0]);
            matches!(self.operation(test), Some((Eq, &[x, zero])) if zero.is(0.0) && (x == operand || Some(x) == source))
        };
        if !(self.has("divide_or_one") && one.is(1.0) && is_zero(first, a) && is_zero(second, b)) {
            return None;
        }
        let mut operands = self.all(&[a, b]);
        if self.is_partial(Div) {
            self.protect(&mut operands, 1, Value::constant(b.elem(), 1));
        }
        let axes = union(&operands);
        let exprs = operands.iter().map(|operand| self.align(operand, &axes)).collect();
        Some(self.value(
            Expr::new(Node::QuotientOrOne, exprs, Type::new(b.elem(), axes.len())),
            axes,
            Vec::new(),
        ))
    }

    pub(super) fn is_partial(&self, op: ScalarOp) -> bool {
        self.options.partial.iter().any(|name| name == op.name())
    }

    /// An index with a fixed amount added, or as a float, is a range itself.
    fn as_range(&mut self, out: Var, op: ScalarOp, values: &[Value]) -> Option<Value> {
        let &[depth] = &union(values)[..] else { return None };
        let made = self.behind(&values[0].expr);
        match op {
            Cast(elem)
                if made.node == Node::Range
                    && made.elem() == Elem::I64
                    && self.has(&format!("range_{elem}")) =>
            {
                let first = self.as_sum(&made.args[0])?;
                let stop = first.plus(&self.scope.frame[depth].window.extent, 1)?;
                let fits =
                    self.is_natural(&first) && self.at_most(&stop, &Linear::constant(i32::MAX.into()), 0);
                (elem == Elem::F64 || (elem == Elem::I32 && fits)).then(|| self.range(depth, &first, elem))
            }
            Add | Sub if out.ty.elem == Elem::I64 => {
                let (_, first, step) = self.affine_operation(out).and_then(|index| self.along(&index))?;
                (step == 1).then(|| self.range(depth, &first, Elem::I64))
            }
            _ => None,
        }
    }

    /// The operand on which an operation may stop the program.
    fn unsafe_operand(&self, op: ScalarOp, values: &[Value]) -> Option<usize> {
        let last = values.len() - 1;
        let (elem, constant) = (values[last].expr.elem(), values[last].expr.as_const());
        let is_partial = self.is_partial(op);
        match op {
            Pow if is_partial => Some(0),
            _ if constant.is_some_and(|constant| constant.float() > 0.0) => None,

            Shl | Shr => Some(1),
            _ if op.is_division() && self.cannot_be_zero(&values[last], &values[0].axes) => None,
            _ => (is_partial || (op.is_division() && elem.is_int())).then_some(last),
        }
    }

    /// The extent of one of `axes` is not zero wherever there is an element to divide.
    fn cannot_be_zero(&self, divisor: &Value, axes: &[usize]) -> bool {
        self.as_sum(&divisor.expr).is_some_and(|divisor| {
            self.is_positive(&divisor)
                || axes.iter().any(|&depth| self.equal(&self.scope.frame[depth].whole, &divisor))
        })
    }

    pub(super) fn apply(&mut self, op: ScalarOp, args: &[Value]) -> Value {
        if let Some(value) = self.simplified(op, args).or_else(|| self.spelled_out(op, args)) {
            return value;
        }
        let axes = union(args);
        if let Some(expr) = self.outer_product(op, args).or_else(|| self.on_whole_arrays(op, args)) {
            return self.value(expr, axes, Vec::new());
        }
        let loose: Vec<Value> = args.iter().map(without_extension).collect();
        let extends = self.extend_each_other(args, &axes);
        let operands = if extends { &loose } else { args };
        let exprs = operands.iter().map(|arg| self.align(arg, &axes)).collect();
        let mut value = self.value(Expr::scalar(op, exprs), axes, Vec::new());
        self.extending.extend(value.expr.as_var().filter(|_| extends));
        let mut arrays = args.iter().filter(|arg| arg.expr.rank() > 0);
        if let (Some(Value { unextended: Some(operand), .. }), None) = (arrays.next(), arrays.next()) {
            let expr = Expr::scalar(op, loose.into_iter().map(|arg| arg.expr).collect());
            let expr = self.value(expr, value.axes.clone(), Vec::new()).expr;
            self.extending.extend(expr.as_var());
            value.unextended = Some(Box::new((expr, operand.1.clone())));
        }
        value
    }

    /// Operations that take fewer passes together with those before them.
    fn on_whole_arrays(&mut self, op: ScalarOp, args: &[Value]) -> Option<Expr> {
        let [a, b] = args else { return None };
        match op {
            Add if a.axes == b.axes && !a.axes.is_empty() => self.sum_of_rolls(&a.expr, &b.expr),
            And | Or | Xor => {
                // Two scalars meet first, and the array takes one pass.
                let (array, outer) = if a.expr.rank() > 0 { (&a.expr, &b.expr) } else { (&b.expr, &a.expr) };
                let made = self.behind(array).clone();
                let at = made
                    .args
                    .iter()
                    .position(|arg| arg.rank() == 0)
                    .filter(|_| made.node == Node::Scalar(op) && array.rank() > 0 && outer.rank() == 0)?;
                let scalar = self.bind(Expr::scalar(op, vec![made.args[at].clone(), outer.clone()]));
                Some(Expr::scalar(op, vec![made.args[1 - at].clone(), scalar]))
            }
            Min | Max if self.has("clip") => {
                let (inner, outer_bound) = bounded(&a.expr, &b.expr)?;
                let made = self.behind(inner);
                let opposite = Node::Scalar(if op == Min { Max } else { Min });
                let (array, inner_bound) =
                    bounded(made.args.first()?, made.args.get(1)?).filter(|_| made.node == opposite)?;
                let (low, high) =
                    if op == Min { (inner_bound, outer_bound) } else { (outer_bound, inner_bound) };
                (low.float() <= high.float())
                    .then(|| array.clone().then(Node::Clip, [low.into(), high.into()], array.rank()))
            }
            _ => None,
        }
    }

    /// For operations that raising itself makes: the IR's own are simplified already.
    fn simplified(&self, op: ScalarOp, args: &[Value]) -> Option<Value> {
        let constant = |at: usize| args[at].expr.as_const();
        let identity = op.identity(args[0].expr.elem());
        match op {
            Select
                if self.behind(&args[1].expr) == self.behind(&args[2].expr)
                    && args[1].axes == args[2].axes =>
            {
                Some(args[1].clone())
            }
            _ if identity.is_none() => None,
            _ => (0..2).find(|&at| constant(at) == identity).map(|at| args[1 - at].clone()),
        }
    }

    /// The operations that are defined by others, for a target that has no spelling of its own.
    fn spelled_out(&mut self, op: ScalarOp, args: &[Value]) -> Option<Value> {
        if !matches!(op, Close | NearFloor | Agree | Stretch | Fma) || self.has(op.name()) {
            return None;
        }
        let (a, b, elem) = (&args[0], &args[1], args[0].expr.elem());
        let one = &Value::constant(elem, 1);
        let mut of = |op, args: &[&Value]| self.apply(op, &args.iter().copied().cloned().collect::<Vec<_>>());
        Some(match op {
            Fma => {
                let product = of(Mul, &[a, b]);
                of(Add, &[&product, &args[2]])
            }
            Agree => {
                let extends = of(Eq, &[a, one]);
                of(Select, &[&extends, b, a])
            }
            Stretch => {
                let is_whole = of(Ne, &[b, one]);
                let factor = of(Cast(elem), &[&is_whole]);
                of(Mul, &[a, &factor])
            }
            Close => {
                let (difference, sizes) = (of(Sub, &[a, b]), [of(Abs, &[a]), of(Abs, &[b])]);
                let (distance, size) = (of(Abs, &[&difference]), of(Max, &[&sizes[0], &sizes[1]]));
                let allowed = of(Mul, &[&args[2], &size]);
                of(Le, &[&distance, &allowed])
            }
            _ => {
                let raised = of(Add, &[a, &Expr::from(Const::from_float(elem, 0.5)).into()]);
                let (nearest, size) = (of(Floor, &[&raised]), of(Abs, &[a]));
                let (excess, scale) = (of(Sub, &[&nearest, a]), of(Max, &[one, &size]));
                let allowed = of(Mul, &[b, &scale]);
                let is_far = of(Gt, &[&excess, &allowed]);
                let step = of(Cast(elem), &[&is_far]);
                of(Sub, &[&nearest, &step])
            }
        })
    }

    /// Whether the target can name an operation, as the operand of an operator.
    pub(super) fn has_function(&self, op: ScalarOp, elem: Elem) -> bool {
        crate::render::typed_keys(&format!("function_{}", op.name()), elem).iter().any(|key| self.has(key))
    }

    fn outer_product(&mut self, op: ScalarOp, args: &[Value]) -> Option<Expr> {
        let [a, b] = args else { return None };
        let precedes = |a: &Value, b: &Value| Some(a.axes.last()? < b.axes.first()?);
        let (a, b) = if op.is_commutative() && precedes(b, a)? { (b, a) } else { (a, b) };
        let ty = Type::new(op.result(a.expr.elem()), a.axes.len() + b.axes.len());
        (precedes(a, b)? && self.has("outer") && self.has_function(op, a.expr.elem()))
            .then(|| Expr::new(Node::Outer(op), vec![a.expr.clone(), b.expr.clone()], ty))
    }

    /// Whether the operands, left as they are, broadcast to all the points of `axes`.
    fn extend_each_other(&self, args: &[Value], axes: &[usize]) -> bool {
        args.iter().any(|arg| arg.unextended.is_some())
            && axes.iter().all(|depth| {
                let whole = &self.scope.frame[*depth].window.extent;
                let own = args.iter().filter_map(|arg| {
                    let at = arg.axes.iter().position(|axis| axis == depth)?;
                    Some(arg.unextended.as_ref().map_or(whole, |array| &array.1[at]))
                });
                let own: Vec<&Linear> = own.collect();
                own.contains(&whole)
                    || self.agreements.get(whole).is_some_and(|parts| parts.iter().all(|n| own.contains(&n)))
            })
    }
}

/// An array and a constant, whichever way round they are.
fn bounded<'e>(a: &'e Expr, b: &'e Expr) -> Option<(&'e Expr, Const)> {
    [(a, b), (b, a)]
        .into_iter()
        .find_map(|(array, bound)| Some((array, bound.as_const().filter(|_| array.rank() > 0)?)))
}

fn without_extension(value: &Value) -> Value {
    let expr = value.unextended.as_ref().map_or(&value.expr, |array| &array.0);
    Value::new(expr.clone(), value.axes.clone(), Vec::new())
}
