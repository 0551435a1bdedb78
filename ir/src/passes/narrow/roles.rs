//! Tells integer arithmetic on data from the arithmetic of indices, which later stages must recognise.

use crate::{Elem, Lambda, Op, ScalarOp, Set, Stmt, Var};

pub struct Roles {
    /// Values that reach an index or an extent.
    indices: Set<Var>,
    /// Values that depend on an element, or on a product or quotient inside a space.
    data: Set<Var>,
}

impl Roles {
    /// With `keeps_products`, the terms of an inner sum of products stay as they are, for a target's matrix product.
    pub fn of(body: &Lambda, keeps_products: bool) -> Roles {
        let mut roles = Roles { indices: Set::default(), data: Set::default() };
        roles.find_data(body, &mut Set::default());
        let mut stmts = Vec::new();
        body.each_stmt(&mut |stmt| stmts.push(stmt));
        for stmt in stmts.into_iter().rev() {
            for inner in stmt.op.space().filter(|_| keeps_products).iter().flat_map(|space| &space.body.stmts)
            {
                summed_products(&inner.op).for_each(|product| _ = roles.data.remove(&product));
            }
            match &stmt.op {
                Op::Scalar(..) if !roles.indices.contains(&stmt.outs[0]) => {}
                Op::Array { .. } | Op::Print { .. } | Op::If { .. } | Op::Check { .. } => {}
                op => op.each_operand(&mut |operand| roles.indices.extend(operand.as_var())),
            }
        }
        roles
    }

    /// `varying` gathers the values that differ from point to point.
    fn find_data(&mut self, block: &Lambda, varying: &mut Set<Var>) {
        for stmt in &block.stmts {
            for inner in stmt.op.lambdas() {
                varying.extend(&inner.params);
                self.find_data(inner, varying);
            }
            let used = stmt.op.free_vars();
            let count = |set: &Set<Var>| used.iter().filter(|var| set.contains(var)).count();
            if count(varying) == 0 {
                continue;
            }
            let is_affine = match &stmt.op {
                Op::Scalar(op, _) => {
                    use ScalarOp::*;
                    op.is_comparison() || matches!(op, Add | Sub | Neg | Min | Max | Agree | Stretch)
                }
                _ => false,
            };
            if !is_affine || count(&self.data) > 0 {
                self.data.extend(&stmt.outs);
            }
            varying.extend(&stmt.outs);
        }
    }

    pub fn is_integer_data(&self, stmt: &Stmt) -> bool {
        let Op::Scalar(op, args) = &stmt.op else { return false };
        !matches!(op, ScalarOp::Cast(_) | ScalarOp::Agree | ScalarOp::Stretch | ScalarOp::Gcd)
            && args[args.len() - 1].elem() == Elem::I64
            && self.data.contains(&stmt.outs[0])
            && !self.indices.contains(&stmt.outs[0])
    }

    fn any_inside(stmt: &Stmt, test: impl Fn(&Stmt) -> bool) -> bool {
        let mut found = false;
        stmt.op.lambdas().for_each(|block| block.each_stmt(&mut |inner| found |= test(inner)));
        found
    }

    pub fn computes_integers(&self, stmt: &Stmt) -> bool {
        Roles::any_inside(stmt, |inner| self.is_integer_data(inner))
    }

    pub fn divides(&self, stmt: &Stmt) -> bool {
        Roles::any_inside(stmt, |inner| {
            self.is_integer_data(inner) && matches!(inner.op, Op::Scalar(op, _) if op.is_division())
        })
    }
}

fn summed_products(op: &Op) -> impl Iterator<Item = Var> {
    let sums = if let Op::Reduce { space, ops } = op { Some((&space.body, ops)) } else { None };
    sums.into_iter().flat_map(|(body, ops)| {
        let terms = body.results.iter().zip(ops).filter(|(_, op)| **op == ScalarOp::Add);
        let made = terms.filter_map(|(&term, _)| body.definition(term));
        made.filter(|stmt| matches!(stmt.op, Op::Scalar(ScalarOp::Mul, _))).map(|stmt| stmt.outs[0])
    })
}
