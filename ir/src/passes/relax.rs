//! Multiplies by the inverse of a divisor that does not change.
//!
//! That can change the last bit, as reordering a sum does. So it applies only to the terms of a float sum
//! and to the steps of an iterated map, and only to values that never reach a comparison or a rounding.

use super::Options;
use super::rebuild::rebuild;
use crate::analysis::Calls;
use crate::build::{Range, Rewrite, Substitution};
use crate::{Atom, Builder, Elem, Lambda, Op, Program, ScalarOp, Set, Stmt, Var};

const SAFE_DIVISORS: Range = Range::new(1e-100, 1e100);

pub fn run(program: Program, _: &Options) -> Program {
    let calls = Calls::of(&program);
    let has_calls = calls.order.iter().any(|&function| calls.call_sites(function) > 0);
    rebuild(program, |body, _| {
        let (mut relaxer, mut sharp) = (Relaxer::default(), Set::default());
        // What a caller does with the results is not known.
        if has_calls {
            sharp.extend(body.results.iter().filter_map(|result| result.as_var()));
        }
        while mark_sharp(body, &mut sharp) {}
        relaxer.choose(body, &sharp, false, None);
        relaxer
    })
}

/// Marks the values on whose last bit a decision may turn; tells if it found more.
fn mark_sharp(block: &Lambda, sharp: &mut Set<Var>) -> bool {
    let before = sharp.len();
    for stmt in block.stmts.iter().rev() {
        let pass_on = |to: Atom, from: &[Var], sharp: &mut Set<Var>| {
            sharp.extend(to.as_var().filter(|_| from.iter().any(|var| sharp.contains(var))));
        };
        for inner in stmt.op.lambdas() {
            let is_data =
                matches!(stmt.op, Op::Map { .. } | Op::Reduce { .. } | Op::For { .. } | Op::If { .. });
            for (slot, &result) in inner.results.iter().enumerate() {
                match &stmt.op {
                    Op::For { init, .. } => {
                        [result, init[slot]]
                            .into_iter()
                            .for_each(|to| pass_on(to, &[stmt.outs[slot], inner.params[slot + 1]], sharp));
                    }
                    _ if is_data => pass_on(result, &stmt.outs[slot..=slot], sharp),
                    _ => sharp.extend(result.as_var()),
                }
            }
            mark_sharp(inner, sharp);
        }
        stmt.op.each_operand(&mut |operand| match &stmt.op {
            Op::Check { .. } | Op::Print { .. } => {}
            Op::For { count, .. } if operand != *count => {}
            Op::Scalar(ScalarOp::Floor | ScalarOp::Ceil | ScalarOp::NearFloor | ScalarOp::Mod, _) => {
                sharp.extend(operand.as_var())
            }
            Op::Scalar(..) | Op::Index(..) | Op::Array { .. }
                if operand.elem().is_float() && stmt.outs[0].ty.elem.is_float() =>
            {
                pass_on(operand, &stmt.outs, sharp);
            }
            _ => sharp.extend(operand.as_var()),
        });
    }
    sharp.len() > before
}

#[derive(Default)]
struct Relaxer {
    inverted: Set<Var>,
}

impl Relaxer {
    /// `varying` holds what the enclosing space defines, if relaxing is allowed in it.
    fn choose(&mut self, block: &Lambda, sharp: &Set<Var>, iterated: bool, varying: Option<&Set<Var>>) {
        for stmt in &block.stmts {
            match (&stmt.op, varying) {
                (Op::Scalar(op, args), Some(varying))
                    if args[0].elem() == Elem::F64 && !sharp.contains(&stmt.outs[0]) =>
                {
                    let is_steady =
                        |divisor: Atom| divisor.as_var().is_none_or(|var| !varying.contains(&var));
                    self.inverted
                        .extend((*op == ScalarOp::Div && is_steady(args[1])).then_some(stmt.outs[0]));
                }
                (Op::Map { space, .. } | Op::Reduce { space, .. }, _) => {
                    let is_sum = matches!(&stmt.op, Op::Reduce { ops, .. } if ops.iter().all(|&op| op == ScalarOp::Add));
                    let mut inside = Set::default();
                    space.body.each_definition(&mut |var| _ = inside.insert(var));
                    self.choose(&space.body, sharp, iterated, (iterated || is_sum).then_some(&inside));
                }
                (op, _) => {
                    let iterated = iterated || matches!(op, Op::For { .. });
                    op.lambdas().for_each(|inner| self.choose(inner, sharp, iterated, varying));
                }
            }
        }
    }
}

impl Rewrite for Relaxer {
    fn statement(&mut self, b: &mut Builder, new: &mut Substitution, stmt: &Stmt) -> Option<Vec<Atom>> {
        let Op::Scalar(_, args) = &stmt.op else { return None };
        if self.inverted.contains(&stmt.outs[0]) && b.range(new.get(args[1])).is_within(SAFE_DIVISORS) {
            let inverse = b.binary(ScalarOp::Div, Atom::float(1.0), new.get(args[1]));
            return Some(vec![b.mul(new.get(args[0]), inverse)]);
        }
        None
    }
}
