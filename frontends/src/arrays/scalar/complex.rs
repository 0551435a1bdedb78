//! Scalar functions of complex numbers, each of which is two floats.

use std::f64::consts::PI;

use rosetta_ir::{Atom, Builder, Result, ScalarOp};

use super::{Dyadic, Monadic, not_for_complex};
use crate::arrays::{Arrays, Val};

pub(super) type Complex = (Atom, Atom);

/// Whole powers up to this are products, which keep Gaussian integers exact.
const MAX_UNROLLED_POWER: i64 = 16;

/// Applies functions in turn.
pub(super) fn chain(b: &mut Builder, z: Complex, steps: &[fn(&mut Builder, Complex) -> Complex]) -> Complex {
    steps.iter().fold(z, |z, step| step(b, z))
}

pub(super) fn add(b: &mut Builder, x: Complex, y: Complex) -> Complex {
    (b.add(x.0, y.0), b.add(x.1, y.1))
}

fn subtract(b: &mut Builder, x: Complex, y: Complex) -> Complex {
    (b.sub(x.0, y.0), b.sub(x.1, y.1))
}

pub(super) fn multiply(b: &mut Builder, (p, q): Complex, (r, s): Complex) -> Complex {
    (calc!(b, Sub (Mul p r) (Mul q s)), calc!(b, Add (Mul p s) (Mul q r)))
}

/// Scales by the divisor's greater part, so that its square cannot overflow.
fn quotient(b: &mut Builder, (p, q): Complex, (r, s): Complex) -> Complex {
    if s.is(0.0) {
        return (calc!(b, Div p r), calc!(b, Div q r));
    }
    let scale = calc!(b, Max (Abs r) (Abs s));
    let (u, v) = (calc!(b, Div r scale), calc!(b, Div s scale));
    let norm = calc!(b, Add (Mul r u) (Mul s v));
    (calc!(b, Div (Add (Mul p u) (Mul q v)) norm), calc!(b, Div (Sub (Mul q u) (Mul p v)) norm))
}

pub(super) fn negate(b: &mut Builder, (re, im): Complex) -> Complex {
    (calc!(b, Neg re), calc!(b, Neg im))
}

pub(super) fn plus_one(b: &mut Builder, (re, im): Complex) -> Complex {
    (calc!(b, Add re 1), im)
}

pub(super) fn times_i(b: &mut Builder, (re, im): Complex) -> Complex {
    (calc!(b, Neg im), re)
}

pub(super) fn over_i(b: &mut Builder, (re, im): Complex) -> Complex {
    (im, calc!(b, Neg re))
}

fn is_zero(b: &mut Builder, (re, im): Complex) -> Atom {
    calc!(b, And (Eq re 0) (Eq im 0))
}

fn select(b: &mut Builder, cond: Atom, real: i64, (re, im): Complex) -> Complex {
    (calc!(b, Select cond real re), calc!(b, Select cond 0 im))
}

/// Very large and very small parts are scaled first, by a power of two.
pub(super) fn magnitude(b: &mut Builder, (re, im): Complex) -> Atom {
    let far = 2f64.powi(if re.elem() == rosetta_ir::Elem::F32 { 40 } else { 400 });
    let most = calc!(b, Max (Abs re) (Abs im));
    let unit = Atom::of(re.elem(), 1);
    let scale = calc!(b, Select (Gt most far) [far.powi(-2)] (Select (Lt most [1.0 / far]) [far * far] unit));
    let (re, im) = (b.mul(re, scale), b.mul(im, scale));
    calc!(b, Div (Sqrt (Add (Mul re re) (Mul im im))) scale)
}

/// A zero of either sign lies on the upper side of the negative axis.
pub(super) fn phase(b: &mut Builder, (re, im): Complex) -> Atom {
    calc!(b, Select (Eq im 0) (Select (Lt re 0) PI [Atom::of(re.elem(), 0)]) (Atan2 im re))
}

/// A part that is less than the rounding of the angle is zero, so that a half turn gives exactly -1.
pub(super) fn exponential(b: &mut Builder, (re, im): Complex) -> Complex {
    let (size, noise) = (calc!(b, Exp re), calc!(b, Min (Mul (Abs im) [f64::EPSILON]) 1e-14));
    let parts = [calc!(b, Cos im), calc!(b, Sin im)];
    parts.map(|part| calc!(b, Select (Lt (Abs part) noise) 0 (Mul size part))).into()
}

pub(super) fn logarithm(b: &mut Builder, z: Complex) -> Complex {
    (calc!(b, Log[magnitude(b, z)]), phase(b, z))
}

pub(super) fn root(b: &mut Builder, z: Complex) -> Complex {
    let (re, im) = z;
    let large = calc!(b, Sqrt (Mul (Add [magnitude(b, z)] (Abs re)) 0.5));
    let small = calc!(b, Select (Eq large 0) 0 (Div (Abs im) (Mul large 2)));
    let right = calc!(b, Ge re 0);
    let height = b.select(right, small, large);
    (b.select(right, large, small), calc!(b, Select (Lt im 0) (Neg height) height))
}

pub(super) fn root_of_square_less_one(b: &mut Builder, (re, im): Complex) -> Complex {
    let [above, below] = [1, -1].map(|step| {
        let shifted = calc!(b, Add re step);
        root(b, (shifted, im))
    });
    multiply(b, above, below)
}

pub(super) fn sinh(b: &mut Builder, (re, im): Complex) -> Complex {
    (calc!(b, Mul (Sinh re) (Cos im)), calc!(b, Mul (Cosh re) (Sin im)))
}

pub(super) fn cosh(b: &mut Builder, (re, im): Complex) -> Complex {
    (calc!(b, Mul (Cosh re) (Cos im)), calc!(b, Mul (Sinh re) (Sin im)))
}

pub(super) fn tanh(b: &mut Builder, z: Complex) -> Complex {
    let (above, below) = (sinh(b, z), cosh(b, z));
    quotient(b, above, below)
}

pub(super) fn asinh(b: &mut Builder, z: Complex) -> Complex {
    let square = multiply(b, z, z);
    let side = chain(b, square, &[plus_one, root]);
    let sum = add(b, z, side);
    logarithm(b, sum)
}

pub(super) fn atanh(b: &mut Builder, z: Complex) -> Complex {
    let (above, below) = (chain(b, z, &[plus_one, logarithm]), chain(b, z, &[negate, plus_one, logarithm]));
    let (re, im) = subtract(b, above, below);
    (calc!(b, Mul re 0.5), calc!(b, Mul im 0.5))
}

/// McDonnell's floor: the Gaussian integer whose distance is less than 1.
fn floor(b: &mut Builder, (re, im): Complex, tolerance: f64) -> Complex {
    let (p, q) = (calc!(b, NearFloor re tolerance), calc!(b, NearFloor im tolerance));
    let (x, y) = (b.sub(re, p), b.sub(im, q));
    let (far, across) = (calc!(b, Ge (Add x y) [1.0 - tolerance]), calc!(b, Ge x y));
    (calc!(b, Select (And far across) (Add p 1) p), calc!(b, Select (And far (Not across)) (Add q 1) q))
}

impl Arrays {
    pub(super) fn complex_parts(&mut self, value: &Val) -> Complex {
        let parts = value.parts();
        let re = self.b.cast(parts[0], self.settings.float);
        (re, parts.get(1).map_or(Atom::of(re.elem(), 0), |&im| self.b.cast(im, re.elem())))
    }

    pub(super) fn finite_complex(&mut self, (re, im): Complex) -> Result<Val> {
        Ok(Val::Complex(self.finite(re)?, self.finite(im)?))
    }

    pub(super) fn complex_monadic(&mut self, f: Monadic, y: Complex) -> Result<Val> {
        let (b, tolerance) = (&mut self.b, self.settings.tolerance);
        let (re, im) = match f {
            Monadic::Conjugate => (y.0, calc!(b, Neg[y.1])),
            Monadic::Negate => negate(b, y),
            Monadic::Magnitude => return Ok(magnitude(b, y).into()),
            Monadic::Direction => {
                let (zero, size) = (is_zero(b, y), magnitude(b, y));
                let unit = quotient(b, y, (size, Atom::of(size.elem(), 0)));
                select(b, zero, 0, unit)
            }
            Monadic::Floor => floor(b, y, tolerance),
            Monadic::Ceiling => {
                let opposite = negate(b, y);
                let below = floor(b, opposite, tolerance);
                negate(b, below)
            }
            Monadic::Exponential | Monadic::Logarithm => {
                let result = if f == Monadic::Exponential { exponential(b, y) } else { logarithm(b, y) };
                return self.finite_complex(result);
            }
            Monadic::Reciprocal => {
                return self.complex_dyadic(Dyadic::Divide, &Val::int(1), &Val::Complex(y.0, y.1));
            }
            Monadic::PiTimes => (calc!(b, Mul PI [y.0]), calc!(b, Mul PI [y.1])),
            Monadic::Factorial => return not_for_complex(),
            Monadic::Not => {
                let real = self.simple(&Val::Complex(y.0, y.1))?;
                return self.real_monadic(f, real);
            }
        };
        Ok(Val::Complex(re, im))
    }

    pub(super) fn complex_dyadic(&mut self, f: Dyadic, left: &Val, right: &Val) -> Result<Val> {
        let (x, y) = (self.complex_parts(left), self.complex_parts(right));
        let (b, tolerance) = (&mut self.b, self.settings.tolerance);
        let result = match f {
            Dyadic::Add => add(b, x, y),
            Dyadic::Subtract => subtract(b, x, y),
            Dyadic::Multiply if x.1.is(0.0) => (b.mul(x.0, y.0), b.mul(x.0, y.1)),
            Dyadic::Multiply if y.1.is(0.0) => (b.mul(x.0, y.0), b.mul(x.1, y.0)),
            Dyadic::Multiply => multiply(b, x, y),
            Dyadic::Divide => self.complex_quotient(x, y)?,
            Dyadic::Power => self.complex_power(x, y)?,
            Dyadic::Logarithm => {
                let (base, number) = (logarithm(b, x), logarithm(b, y));
                self.complex_quotient(number, base)?
            }
            Dyadic::Residue => {
                let zero = is_zero(b, x);
                let divisor = select(b, zero, 1, x);
                let ratio = quotient(b, y, divisor);
                let times = floor(b, ratio, tolerance);
                let multiple = multiply(b, x, times);
                subtract(b, y, multiple)
            }
            Dyadic::Compare(op @ (ScalarOp::Eq | ScalarOp::Ne)) => {
                let gap = subtract(b, x, y);
                let size = calc!(b, Max[magnitude(b, x)][magnitude(b, y)]);
                let equal = calc!(b, Le [magnitude(b, gap)] (Mul size tolerance));
                return Ok(if op == ScalarOp::Eq { equal } else { calc!(b, Not equal) }.into());
            }
            Dyadic::Circle => {
                let which = self.simple(left)?;
                return self.circle(which, right);
            }
            Dyadic::Binomial | Dyadic::And | Dyadic::Or => return not_for_complex(),
            _ => {
                let (x, y) = (self.simple(left)?, self.simple(right)?);
                return self.real_dyadic(f, x, y);
            }
        };
        self.finite_complex(result)
    }

    fn complex_quotient(&mut self, x: Complex, y: Complex) -> Result<Complex> {
        let (x_zero, y_zero) = (is_zero(&mut self.b, x), is_zero(&mut self.b, y));
        if !self.settings.zero_quotients {
            let defined = calc!(self.b, Or (Not y_zero) x_zero);
            self.require_domain(defined, "division by zero")?;
        }
        let ratio = quotient(&mut self.b, x, y);
        Ok(select(&mut self.b, y_zero, (!self.settings.zero_quotients).into(), ratio))
    }

    fn complex_power(&mut self, x: Complex, y: Complex) -> Result<Complex> {
        let b = &mut self.b;
        if y.1.is(0.0) && y.0.is(0.5) {
            return Ok(root(b, x));
        }
        if let Some(count) = (1..=MAX_UNROLLED_POWER).find(|&count| y.1.is(0.0) && y.0.is(count as f64)) {
            return Ok((1..count).fold(x, |power, _| multiply(b, power, x)));
        }
        let (x_zero, y_zero, scaled) = (is_zero(b, x), is_zero(b, y), logarithm(b, x));
        let scaled = multiply(b, scaled, y);
        let power = exponential(b, scaled);
        let power = select(b, x_zero, 0, power);
        let power = select(b, y_zero, 1, power);
        let defined = calc!(b, Or (Not x_zero) y_zero (Gt [y.0] 0));
        self.require_domain(defined, "zero has no such power")?;
        Ok(power)
    }
}
