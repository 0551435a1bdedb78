//! For a target whose only numbers are the natural ones.
//!
//! A scalar that may be negative is held as the difference of two that are not. Nothing that may be negative
//! is stored or handed on, so by induction whatever is read back is natural. Inputs are taken to be.

use rosetta_ir::ScalarOp::{self, *};
use rosetta_ir::analysis::Calls;
use rosetta_ir::build::{Range, Rewrite, Substitution};
use rosetta_ir::{Atom, Builder, Checks, Const, Elem, Error, Map, Op, Program, Result, Set, Stmt, Type, Var};

use super::indices::int_op;
use super::lower::Lowering;
use super::tree::{Binding, Expr, Node, Role};

/// The greatest number that every implementation is expected to hold.
const GREATEST: i64 = (1 << 62) - 1;

const NO_NUMBERS: &str = "the least or the greatest of what may be no numbers";

/// The scalars of a program that may be negative.
#[derive(Debug, Default)]
pub struct Signed {
    vars: Set<Var>,
    /// The least or the greatest of what may be no numbers, whose identity here is not the IR's.
    extremes: Map<Var, ScalarOp>,
    refusal: Option<Error>,
}

impl Signed {
    pub fn of(program: &Program, calls: &Calls) -> Result<Signed> {
        let (mut signed, mut b) = (Signed::default(), Builder::new(program.clone(), Checks::All));
        for body in calls.order.iter().map(|&id| &program.function(id).body) {
            b.begin_function();
            let params: Vec<Atom> = body.params.iter().map(|param| b.param(param.ty)).collect();
            b.copy_block(&mut signed, &mut Substitution::default(), body, &params);
            b.abandon_to(0);
            body.results.iter().for_each(|&result| signed.require(result, body.definition(result)));
        }
        signed.refusal.take().map_or(Ok(signed), Err)
    }

    fn has(&self, atom: Atom) -> bool {
        atom.as_var().map_or(atom.as_int().is_some_and(|value| value < 0), |var| self.vars.contains(&var))
    }

    fn require(&mut self, atom: Atom, stmt: Option<&Stmt>) {
        if self.has(atom) {
            self.refuse("a number that may be negative", stmt);
        } else if self.extreme(atom).is_some() {
            self.refuse(NO_NUMBERS, stmt);
        }
    }

    fn extreme(&self, atom: Atom) -> Option<ScalarOp> {
        self.extremes.get(&atom.as_var()?).copied()
    }

    /// Whether an operation that uses an extreme gives the same from either identity.
    fn ignores_identity(&self, op: &Op) -> bool {
        match op {
            Op::Scalar(op, args) if args.len() == 2 => {
                [(args[0], args[1]), (args[1], args[0])].into_iter().any(|(extreme, other)| {
                    let is_small = other.as_int().is_some_and(|bound| (0..GREATEST).contains(&bound));
                    match self.extreme(extreme) {
                        Some(Min) => is_small && (op.is_comparison() || *op == Min),
                        Some(_) => *op == Max && !self.has(other) && self.extreme(other).is_none(),
                        None => false,
                    }
                })
            }
            _ => matches!(op, Op::Check { .. }),
        }
    }

    fn refuse(&mut self, what: &str, stmt: Option<&Stmt>) {
        let error =
            Error::unsupported(format!("this target has only natural numbers, and cannot express {what}"));
        self.refusal.get_or_insert(error.at(stmt.map(|stmt| stmt.span).unwrap_or_default()));
    }

    /// The operands that a statement stores or hands on, or has no rule for.
    fn stored(op: &Op) -> Vec<Atom> {
        let mut atoms: Vec<Atom> = op.lambdas().flat_map(|block| block.results.clone()).collect();
        match op {
            Op::Scalar(Add | Sub | Neg | Mul | Abs | Min | Max | Select | Eq | Ne | Lt | Le | Gt | Ge, _) => {
            }
            Op::Scalar(Mod | FloorDiv, args) => atoms.push(args[1]),
            // These are natural wherever they are evaluated.
            Op::Scalar(Quot | Rem | Agree | Stretch, _) | Op::Index(..) | Op::Check { .. } => {}
            Op::Scatter { space, .. } => atoms = space.body.results.last().copied().into_iter().collect(),
            Op::Map { .. } | Op::Reduce { .. } | Op::Filter { .. } => {}
            Op::For { init, .. } => atoms.extend(init),
            _ => op.each_operand(&mut |atom| atoms.push(atom)),
        }
        atoms
    }
}

impl Rewrite for Signed {
    fn statement(&mut self, b: &mut Builder, new: &mut Substitution, stmt: &Stmt) -> Option<Vec<Atom>> {
        let natural = Range::new(0.0, f64::MAX).intersect(Range::of_elem(Elem::I64));
        let mut any_signed = false;
        stmt.op.each_operand(&mut |atom| match self.has(atom) {
            false if atom.elem().is_int() => b.promise_range(new.get(atom), natural),
            is_signed => any_signed |= is_signed,
        });
        let mut any_extreme = false;
        stmt.op.each_operand(&mut |atom| any_extreme |= self.extreme(atom).is_some());
        if any_extreme && !self.ignores_identity(&stmt.op) {
            self.refuse(NO_NUMBERS, Some(stmt));
        }
        let results = b.copy_statement(self, new, stmt);
        match &stmt.op {
            Op::Scalar(op, _) if stmt.outs[0].ty == Type::I64 && (any_signed || matches!(op, Sub | Neg)) => {
                let is_natural = matches!(op, Abs | Mod | Quot | Rem | Agree | Stretch)
                    || b.proves_at_most(Atom::int(0), results[0], 0);
                self.vars.extend((!is_natural).then_some(stmt.outs[0]));
            }
            Op::Scalar(Sub | Neg | Cast(Elem::U8 | Elem::I32), _) => {
                self.refuse("narrow integers", Some(stmt))
            }
            Op::Reduce { space, ops } if ops.iter().any(|op| matches!(op, Min | Max)) => {
                let is_empty = |&extent: &Atom| !b.proves_at_most(Atom::int(1), new.get(extent), 0);
                if space.extents.iter().any(is_empty) {
                    let combined = stmt.outs.iter().copied().zip(ops.iter().copied());
                    self.extremes.extend(combined.filter(|(_, op)| matches!(op, Min | Max)));
                }
            }
            _ => {}
        }
        let definition = |atom| stmt.op.lambdas().find_map(|block| block.definition(atom)).or(Some(stmt));
        Signed::stored(&stmt.op).into_iter().for_each(|atom| self.require(atom, definition(atom)));
        Some(results)
    }
}

/// What is added, and what is subtracted.
#[derive(Clone)]
pub struct Difference(Expr, Expr);

fn constant(expr: &Expr) -> Option<i64> {
    if let Expr::Bare(value) = expr { Some(value.int()) } else { None }
}

fn folded(op: ScalarOp, a: Expr, b: Expr) -> Expr {
    match (op, constant(&a), constant(&b)) {
        (Add | Sub, _, Some(0)) | (Mul, _, Some(1)) | (Mul, Some(0), _) => a,
        (Add, Some(0), _) | (Mul, Some(1), _) | (Mul, _, Some(0)) => b,
        _ => int_op(op, a, b),
    }
}

fn add(a: Expr, b: Expr) -> Expr {
    folded(Add, a, b)
}

/// The identity of a combiner among the natural numbers.
pub fn natural_identity(identity: Const) -> Const {
    if identity.elem.is_int() {
        Const::from_int(identity.elem, identity.int().clamp(0, GREATEST))
    } else {
        identity
    }
}

impl Lowering<'_> {
    fn difference(&mut self, atom: Atom) -> Difference {
        match (self.resolve(atom), atom.as_int()) {
            (_, Some(value)) if value < 0 => Difference(Expr::int(0), Expr::int(value.saturating_neg())),
            (Atom::Var(var), _) if self.differences.contains_key(&var) => self.differences[&var].clone(),
            _ => Difference(self.bare(atom), Expr::int(0)),
        }
    }

    /// A scalar that is held as a difference, in a place where it is natural.
    pub fn subtracted(&self, var: Var) -> Option<Expr> {
        self.differences.get(&var).cloned().map(|Difference(plus, minus)| folded(Sub, plus, minus))
    }

    /// Whether a condition only says that a natural number is not negative.
    pub fn holds_of_naturals(&self, cond: Atom) -> bool {
        let Some(Op::Scalar(Ge, args)) = self.definition(cond) else { return false };
        self.context.options.naturals && args[1] == Atom::int(0) && !self.context.signed.has(args[0])
    }

    /// How many steps a loop takes.
    pub fn steps(&mut self, count: Atom) -> Expr {
        if !self.context.options.naturals || !self.context.signed.has(count) {
            return self.typed(count);
        }
        let Difference(plus, minus) = self.difference(count);
        folded(Sub, int_op(Max, plus, minus.clone()), minus)
    }

    /// A scalar operation that involves differences: `None` if it does not, and else its value if that is natural.
    pub fn signed_scalar(&mut self, out: Var, op: ScalarOp, args: &[Atom]) -> Option<Option<Expr>> {
        let signed = &self.context.signed;
        let is_involved = signed.has(out.into()) || args.iter().any(|&arg| signed.has(arg));
        if !self.context.options.naturals || !is_involved || matches!(op, Quot | Rem | Agree | Stretch) {
            return None;
        }
        let operands: Vec<Difference> = args.iter().map(|&arg| self.difference(arg)).collect();
        let Difference(plus, minus) = applied(op, &operands);
        if !signed.has(out.into()) {
            return Some(Some(folded(Sub, plus, minus)));
        }
        let [plus, minus] = [plus, minus].map(|half| {
            let Expr::Node(_) = half else { return half };
            let var = self.fresh(Type::I64, "scalar");
            self.bind(Binding::new(&[var], half, Role::Value));
            var.into()
        });
        self.differences.insert(out, Difference(plus, minus));
        Some(None)
    }
}

fn applied(op: ScalarOp, operands: &[Difference]) -> Difference {
    let Difference(a, b) = operands[usize::from(op == Select)].clone();
    let Difference(c, d) = operands[operands.len() - 1].clone();
    let times = |x: &Expr, y: &Expr| folded(Mul, x.clone(), y.clone());
    let choose = |x, y| Node::scalar(Select, Elem::I64, vec![operands[0].0.clone(), x, y]).into();
    match op {
        Add => Difference(add(a, c), add(b, d)),
        Sub => Difference(add(a, d), add(b, c)),
        Neg => Difference(b, a),
        Mul => Difference(add(times(&a, &c), times(&b, &d)), add(times(&a, &d), times(&b, &c))),
        Abs => Difference(int_op(Max, a.clone(), b.clone()), int_op(Min, a, b)),
        Min | Max => Difference(int_op(op, add(a, d.clone()), add(c, b.clone())), add(b, d)),
        Select => Difference(choose(a, c), choose(b, d)),
        // Adding `b` times the divisor keeps the dividend natural.
        Mod => Difference(int_op(Mod, int_op(Sub, add(a, times(&b, &c)), b), c), Expr::int(0)),
        FloorDiv => Difference(int_op(FloorDiv, int_op(Sub, add(a, times(&b, &c)), b.clone()), c), b),
        _ => Difference(int_op(op, add(a, d), add(c, b)), Expr::int(0)),
    }
}
