//! Scalar formulas in prefix form, since calls on one builder cannot nest.

use rosetta_ir::{Atom, Builder, Const, ScalarOp};

/// `calc!(b, Add (Mul x y) 1 [z.0])` emits `x*y + 1 + z.0`. A constant takes the type of the other
/// operands, and a binary operation takes any number of them.
macro_rules! calc {
    (@operand $b:expr, ($($inner:tt)+)) => { calc!($b, $($inner)+) };
    (@operand $b:expr, [$value:expr]) => { $crate::arrays::calc::Operand::atom($value) };
    (@operand $b:expr, $value:expr) => { $crate::arrays::calc::Operand::atom($value) };
    ($b:expr, $op:ident $($operand:tt)+) => {{
        use $crate::arrays::calc::Calc as _;
        let operands = [$(calc!(@operand $b, $operand)),+];
        $b.calc(rosetta_ir::ScalarOp::$op, &operands)
    }};
}

pub trait Operand {
    fn atom(self) -> Atom;
}

impl Operand for Atom {
    fn atom(self) -> Atom {
        self
    }
}

impl Operand for i64 {
    fn atom(self) -> Atom {
        Atom::int(self)
    }
}

impl Operand for f64 {
    fn atom(self) -> Atom {
        Atom::float(self)
    }
}

impl Operand for char {
    fn atom(self) -> Atom {
        Const::from(self).into()
    }
}

pub trait Calc {
    fn calc(&mut self, op: ScalarOp, operands: &[Atom]) -> Atom;
}

impl Calc for Builder {
    fn calc(&mut self, op: ScalarOp, operands: &[Atom]) -> Atom {
        let mut operands = operands.to_vec();
        let alike = &mut operands[usize::from(op == ScalarOp::Select)..];
        let variable = alike.iter().find(|operand| operand.as_var().is_some());
        let elem = variable.map_or_else(|| constant_type(alike), |operand| operand.elem());
        for operand in alike {
            *operand = operand.as_const().map_or(*operand, |value| value.cast(elem).into());
        }
        match operands.split_first() {
            Some((&first, rest)) if op.arity() == 2 => {
                rest.iter().fold(first, |total, &operand| self.binary(op, total, operand))
            }
            _ => self.scalar(op, &operands),
        }
    }
}

/// A narrow type can only have come from a value, never from a literal in a formula, so it wins.
fn constant_type(constants: &[Atom]) -> rosetta_ir::Elem {
    use rosetta_ir::Elem::*;
    let present = |elem: &rosetta_ir::Elem| constants.iter().any(|constant| constant.elem() == *elem);
    [Char, F32, F64, I32, I64, U8].into_iter().find(present).unwrap_or(Bool)
}
