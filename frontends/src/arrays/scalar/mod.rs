//! Scalar functions, which reach every number and character of an array at any depth.

mod circle;
mod complex;
mod gamma;
mod real;

pub use real::fits_integer;
pub(super) use real::{OVERFLOW, greatest};

use rosetta_ir::{Elem, ErrorKind, Result, ScalarOp};

use super::checks::fail;
use super::{Arrays, Gather, Val, each, each_pair};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Monadic {
    Conjugate,
    Negate,
    Direction,
    Reciprocal,
    Exponential,
    Logarithm,
    Magnitude,
    Floor,
    Ceiling,
    Factorial,
    PiTimes,
    Not,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Dyadic {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    /// The left argument is the base.
    Logarithm,
    /// The left argument is the modulus.
    Residue,
    Minimum,
    Maximum,
    Binomial,
    Circle,
    /// Also the least common multiple.
    And,
    /// Also the greatest common divisor.
    Or,
    Nand,
    Nor,
    /// One of the IR's six comparisons, within the tolerance.
    Compare(ScalarOp),
    Bits(Bits),
}

/// Operations on the low 32 bits of integers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Bits {
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
    ShiftRightSigned,
}

impl Dyadic {
    /// What reducing no items gives.
    pub(super) fn identity(self) -> Option<f64> {
        use Dyadic::*;
        Some(match self {
            Add | Subtract | Residue | Or | Compare(ScalarOp::Lt | ScalarOp::Gt | ScalarOp::Ne) => 0.0,
            Multiply | Divide | Power | Binomial | And | Compare(_) => 1.0,
            Minimum => f64::MAX,
            Maximum => f64::MIN,
            Bits(self::Bits::And) => -1.0,
            Bits(_) => 0.0,
            Logarithm | Circle | Nand | Nor => return None,
        })
    }

    /// Whether swapping the arguments changes nothing.
    pub fn is_commutative(self) -> bool {
        use Dyadic::*;
        matches!(
            self,
            Add | Multiply
                | Minimum
                | Maximum
                | And
                | Or
                | Compare(ScalarOp::Eq | ScalarOp::Ne)
                | Bits(self::Bits::And | self::Bits::Or | self::Bits::Xor)
        )
    }
}

impl Arrays {
    pub fn monadic(&mut self, f: Monadic, y: &Val) -> Result<Val> {
        if f == Monadic::Conjugate && !y.any(&|part| matches!(part, Val::Complex(..))) {
            return Ok(y.clone());
        }
        match self.numeric(y)? {
            Val::Simple(y) if matches!(f, Monadic::Floor | Monadic::Ceiling) && !y.elem().is_float() => {
                Ok(y.into())
            }
            Val::Simple(y) if y.rank() == 0 => self.real_monadic(f, y),
            Val::Complex(re, im) if re.rank() == 0 => self.complex_monadic(f, (re, im)),
            y => each(self, &y, Gather::Items, &mut |a, y| a.monadic(f, y)),
        }
    }

    pub fn dyadic(&mut self, f: Dyadic, x: &Val, y: &Val) -> Result<Val> {
        let equality = matches!(f, Dyadic::Compare(ScalarOp::Eq | ScalarOp::Ne));
        let (x, y) = if equality { (x.clone(), y.clone()) } else { (self.numeric(x)?, self.numeric(y)?) };
        match (&x, &y) {
            _ if !x.is_simple_scalar() || !y.is_simple_scalar() => {
                each_pair(self, &x, &y, Gather::Items, &mut |a, x, y| a.dyadic(f, x, y))
            }
            _ if x.is_text() != y.is_text() => {
                Ok(Val::Simple(rosetta_ir::Const::from(f == Dyadic::Compare(ScalarOp::Ne)).into()))
            }
            (&Val::Simple(x), &Val::Simple(y)) => self.real_dyadic(f, x, y),
            _ => self.complex_dyadic(f, &x, &y),
        }
    }

    /// Characters are not numbers, but an array of none is as good as empty of numbers.
    fn numeric(&mut self, value: &Val) -> Result<Val> {
        if value.is_text() { self.reals(value).map(Val::from) } else { Ok(value.clone()) }
    }

    /// Characters as their code points, and code points as characters.
    pub fn unicode(&mut self, value: &Val) -> Result<Val> {
        if value.is_any_rank() {
            return each(self, value, Gather::Items, &mut Arrays::unicode);
        }
        let part = self.simple(value)?;
        if part.elem() == Elem::Char {
            return Ok(self.convert(part, Elem::I64).into());
        }
        let characters = self.map_elements(part, |a, code| {
            let code = a.whole(code)?;
            let exists =
                calc!(a.b, And (Ge code 0) (Le code 0x10_FFFF) (Or (Lt code 0xD800) (Gt code 0xDFFF)));
            a.require(exists, ErrorKind::Domain, "no character has the code {}", &[code])?;
            Ok(a.b.cast(code, Elem::Char))
        });
        characters.map(Val::from)
    }
}

fn not_for_complex<T>() -> Result<T> {
    fail(ErrorKind::Unsupported, "this function is not supported for complex numbers")
}
