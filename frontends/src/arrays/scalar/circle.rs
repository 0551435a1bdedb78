//! The circular and hyperbolic functions, chosen by a number from -12 to 12.

use std::f64::consts::PI;

use rosetta_ir::{Atom, ErrorKind, Result, ScalarOp};

use super::complex::{self, Complex};
use crate::arrays::{Arrays, Val, dispatch};

const LAST: i64 = 12;
const COMPLEX_CASE: &str = "a circular function with a complex result must be chosen by a constant";

impl Arrays {
    pub(super) fn circle(&mut self, which: Atom, y: &Val) -> Result<Val> {
        let which = self.whole(which)?;
        let exists = calc!(self.b, And (Ge which [-LAST]) (Le which LAST));
        self.check(
            rosetta_ir::Checks::All,
            exists,
            ErrorKind::Domain,
            "there is no circular function {}",
            &[which],
        )?;
        let range = self.b.range(which);
        let [first, last] = [range.lo, range.hi].map(|end| ((end as i64).clamp(-LAST, LAST) + LAST) as usize);
        let certain = first == last || range.hi <= -11.0;
        let case = calc!(self.b, Add which LAST);
        dispatch(self, case, first..last + 1, &mut |a, case| match (case as i64 - LAST, y) {
            (8 | -8 | -11 | -12, &Val::Simple(y)) if !certain => {
                a.b.check(rosetta_ir::Checks::None, Atom::FALSE, ErrorKind::Unsupported, COMPLEX_CASE, &[]);
                Ok(a.float(y).into())
            }
            (which @ (-10 | -9 | -7..=7 | 9..=12), &Val::Simple(y)) => a.real_circle(which, y).map(Val::from),
            (which, _) => {
                let y = a.complex_parts(y);
                a.complex_circle(which, y)
            }
        })
    }

    fn real_circle(&mut self, which: i64, y: Atom) -> Result<Atom> {
        use ScalarOp::*;
        let y = self.float(y);
        let real = match which {
            0 | -1 | -2 | -7 => calc!(self.b, Le (Abs y) 1),
            -4 => calc!(self.b, Ge (Abs y) 1),
            -6 => calc!(self.b, Ge y 1),
            _ => Atom::TRUE,
        };
        self.require_real(real)?;
        let op = match which {
            0 => return Ok(calc!(self.b, Sqrt (Sub 1 (Mul y y)))),
            4 => return Ok(complex::magnitude(&mut self.b, (Atom::of(y.elem(), 1), y))),
            -4 => return Ok(calc!(self.b, Mul y (Sqrt (Sub 1 (Div 1 (Mul y y)))))),
            9 | -9 | -10 => return Ok(y),
            11 => return Ok(Atom::int(0)),
            12 => return Ok(calc!(self.b, Select (Lt y 0) PI [Atom::of(y.elem(), 0)])),
            10 => Abs,
            1 => Sin,
            2 => Cos,
            3 => Tan,
            5 => Sinh,
            6 => Cosh,
            7 => Tanh,
            -1 => Asin,
            -2 => Acos,
            -3 => Atan,
            -5 => Asinh,
            -6 => Acosh,
            _ => Atanh,
        };
        let result = self.b.unary(op, y);
        if matches!(op, Sinh | Cosh | Atanh) { self.finite(result) } else { Ok(result) }
    }

    fn complex_circle(&mut self, which: i64, y: Complex) -> Result<Val> {
        use complex::*;
        let b = &mut self.b;
        let (re, im) = y;
        let square = multiply(b, y, y);
        let result = match which {
            9 => return Ok(re.into()),
            10 => return Ok(magnitude(b, y).into()),
            11 => return Ok(im.into()),
            12 => return Ok(phase(b, y).into()),
            -9 => y,
            -10 => (re, calc!(b, Neg im)),
            -11 => times_i(b, y),
            -12 => chain(b, y, &[times_i, exponential]),
            0 => chain(b, square, &[negate, plus_one, root]),
            4 => chain(b, square, &[plus_one, root]),
            8 => chain(b, square, &[plus_one, negate, root]),
            -8 => chain(b, square, &[plus_one, negate, root, negate]),
            -4 => root_of_square_less_one(b, y),
            1 => chain(b, y, &[times_i, sinh, over_i]),
            2 => chain(b, y, &[times_i, cosh]),
            3 => chain(b, y, &[times_i, tanh, over_i]),
            5 => sinh(b, y),
            6 => cosh(b, y),
            7 => tanh(b, y),
            -1 => chain(b, y, &[times_i, asinh, over_i]),
            -2 => {
                let sine = chain(b, y, &[times_i, asinh, over_i]);
                (calc!(b, Sub[PI / 2.0][sine.0]), calc!(b, Neg[sine.1]))
            }
            -3 => chain(b, y, &[times_i, atanh, over_i]),
            -5 => asinh(b, y),
            -6 => {
                let side = root_of_square_less_one(b, y);
                let sum = add(b, y, side);
                logarithm(b, sum)
            }
            _ => atanh(b, y),
        };
        self.finite_complex(result)
    }
}
