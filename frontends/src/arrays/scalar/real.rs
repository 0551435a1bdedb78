//! Scalar functions of one real number or two.

use std::f64::consts::PI;

use rosetta_ir::build::{Range, Varying};
use rosetta_ir::{Atom, Builder, Checks, Const, Elem, ErrorKind, Result, ScalarOp};

use super::{Bits, Dyadic, Monadic};
use crate::arrays::numbers::INTEGER_LIMIT;
use crate::arrays::{Arrays, Val};

/// A little below the greatest `i64`, since the test for overflow rounds.
const SAFE_INTEGER: f64 = 9.223_372_036_854e18;
/// Adding less than this to a finite float gives a finite float.
const HARMLESS_TERM: f64 = 1e30;

pub(in crate::arrays) const OVERFLOW: &str = "the result does not fit a 64-bit integer: use --numbers float";
const COMPLEX_RESULT: &str = "the result is complex: make the argument complex by adding 0J0 to it";

impl Arrays {
    pub(super) fn real_monadic(&mut self, f: Monadic, y: Atom) -> Result<Val> {
        Ok(Val::Simple(match f {
            Monadic::Conjugate => y,
            Monadic::Negate => calc!(self.b, Neg[self.number(y)]),
            Monadic::Magnitude if y.elem() == Elem::Bool => y,
            Monadic::Magnitude => calc!(self.b, Abs[self.number(y)]),
            Monadic::Direction if y.elem() == Elem::Bool => y,
            Monadic::Direction => {
                let signs = [calc!(self.b, Gt y 0), calc!(self.b, Lt y 0)];
                let [above, below] = signs.map(|sign| self.b.cast(sign, Elem::I64));
                self.b.sub(above, below)
            }
            Monadic::Reciprocal => self.divide(Atom::int(1), y)?,
            Monadic::Exponential => {
                let power = calc!(self.b, Exp[self.float(y)]);
                self.finite(power)?
            }
            Monadic::Logarithm => return self.logarithm(y),
            Monadic::Floor | Monadic::Ceiling => self.round(y, f == Monadic::Ceiling)?,
            Monadic::Factorial => self.factorial(y)?,
            Monadic::PiTimes => self.arithmetic(ScalarOp::Mul, Atom::float(PI), y)?,
            Monadic::Not => calc!(self.b, Not[self.truth(y)?]),
        }))
    }

    pub(super) fn real_dyadic(&mut self, f: Dyadic, x: Atom, y: Atom) -> Result<Val> {
        let booleans = x.elem() == Elem::Bool && y.elem() == Elem::Bool;
        Ok(Val::Simple(match f {
            Dyadic::Multiply | Dyadic::Minimum if booleans => calc!(self.b, And x y),
            Dyadic::Maximum if booleans => calc!(self.b, Or x y),
            Dyadic::Add => self.arithmetic(ScalarOp::Add, x, y)?,
            Dyadic::Subtract => self.arithmetic(ScalarOp::Sub, x, y)?,
            Dyadic::Multiply => self.arithmetic(ScalarOp::Mul, x, y)?,
            Dyadic::Divide => self.divide(x, y)?,
            Dyadic::Power => return self.power(x, y),
            Dyadic::Logarithm => {
                let (base, number) = (self.logarithm(x)?, self.logarithm(y)?);
                return self.dyadic(Dyadic::Divide, &number, &base);
            }
            Dyadic::Residue => self.residue(x, y, self.settings.tolerance),
            Dyadic::Minimum | Dyadic::Maximum => {
                let (x, y) = self.alike(x, y);
                self.b.binary(if f == Dyadic::Minimum { ScalarOp::Min } else { ScalarOp::Max }, x, y)
            }
            Dyadic::Binomial => self.binomial(x, y)?,
            Dyadic::Circle => return self.circle(x, &y.into()),
            Dyadic::And | Dyadic::Or => self.multiple_or_divisor(f == Dyadic::And, x, y)?,
            Dyadic::Nand => calc!(self.b, Not(And[self.truth(x)?][self.truth(y)?])),
            Dyadic::Nor => calc!(self.b, Not(Or[self.truth(x)?][self.truth(y)?])),
            Dyadic::Compare(op) => self.compare(op, x, y),
            Dyadic::Bits(op) => self.bits(op, x, y)?,
        }))
    }

    /// The type in which sums of this type are computed.
    pub(in crate::arrays) fn sum_type(&self, elem: Elem) -> Elem {
        match elem {
            _ if elem.is_float() => elem,
            _ if self.settings.float_numbers => self.settings.float,
            _ => Elem::I64,
        }
    }

    fn number(&mut self, x: Atom) -> Atom {
        self.b.cast(x, self.sum_type(x.elem()))
    }

    /// Two scalars in one type. A constant does not widen a variable that can hold it.
    pub(in crate::arrays) fn alike(&mut self, x: Atom, y: Atom) -> (Atom, Atom) {
        let holds = |variable: Atom, constant: Atom| {
            constant.as_const().is_some_and(|value| {
                variable.elem().is_float() || value.cast(variable.elem()).float() == value.float()
            }) && variable.as_var().is_some()
                && variable.elem() != Elem::Bool
        };
        let elem = match (holds(x, y), holds(y, x)) {
            (true, _) => x.elem(),
            (_, true) => y.elem(),
            _ => x.elem().max(y.elem()),
        };
        let elem = if elem == Elem::F64 { self.settings.float } else { elem };
        (self.b.cast(x, elem), self.b.cast(y, elem))
    }

    pub(in crate::arrays) fn floats(&mut self, x: Atom, y: Atom) -> (Atom, Atom) {
        let x = if y.elem().is_float() && y.as_var().is_some() { x } else { self.float(x) };
        let y = if x.elem().is_float() && x.as_var().is_some() { y } else { self.float(y) };
        let elem = [x, y].iter().filter(|side| side.as_var().is_some()).map(|side| side.elem()).max();
        let elem = elem.filter(|elem| elem.is_float()).unwrap_or(self.settings.float);
        (self.b.cast(x, elem), self.b.cast(y, elem))
    }

    /// A sum, difference or product. Constants that overflow an integer become floats.
    pub(in crate::arrays) fn arithmetic(&mut self, op: ScalarOp, x: Atom, y: Atom) -> Result<Atom> {
        let constant = x.as_const().is_some() && y.as_const().is_some();
        if !self.sum_type(x.elem().max(y.elem())).is_float() {
            let (x, y) = (self.b.cast(x, Elem::I64), self.b.cast(y, Elem::I64));
            let mut fits = Atom::TRUE;
            if constant || self.b.checks == Checks::All {
                fits = fits_integer(&mut self.b, op, x, y);
            }
            if !constant || fits == Atom::TRUE {
                self.check(Checks::All, fits, ErrorKind::Limit, OVERFLOW, &[])?;
                return Ok(self.b.binary(op, x, y));
            }
        }
        let (x, y) = self.floats(x, y);
        let smaller = self.b.range(x).magnitude().min(self.b.range(y).magnitude());
        let result = self.b.binary(op, x, y);
        if smaller <= if op == ScalarOp::Mul { 1.0 } else { HARMLESS_TERM } {
            Ok(result)
        } else {
            self.finite(result)
        }
    }

    /// Checks that a float has not overflowed.
    pub(in crate::arrays) fn finite(&mut self, x: Atom) -> Result<Atom> {
        if !self.settings.ieee && (self.b.checks == Checks::All || x.as_const().is_some()) {
            let finite = calc!(self.b, Le (Abs x) [greatest(x.elem())]);
            self.require_domain(finite, "the result is too large for a float")?;
        }
        Ok(x)
    }

    /// Checks what makes a function's result real.
    pub(super) fn require_real(&mut self, cond: Atom) -> Result<()> {
        if self.settings.ieee {
            Ok(())
        } else {
            self.check(Checks::All, cond, ErrorKind::Unsupported, COMPLEX_RESULT, &[])
        }
    }

    pub(super) fn divide(&mut self, x: Atom, y: Atom) -> Result<Atom> {
        let (x_zero, y_zero) = (calc!(self.b, Eq x 0), calc!(self.b, Eq y 0));
        let whole_divisor = !y.elem().is_float();
        let (x, y) = self.floats(x, y);
        if self.settings.ieee {
            return Ok(calc!(self.b, Div x y));
        }
        let (special, value) =
            if self.settings.zero_quotients { (y_zero, 0) } else { (calc!(self.b, And x_zero y_zero), 1) };
        if !self.settings.zero_quotients {
            let defined = calc!(self.b, Or (Not y_zero) x_zero);
            self.require_domain(defined, "division by zero")?;
        }
        let quotient = calc!(self.b, Select special value (Div x y));
        let divisor = self.b.range(y);
        if whole_divisor || divisor.lo >= 1.0 || divisor.hi <= -1.0 {
            Ok(quotient)
        } else {
            self.finite(quotient)
        }
    }

    fn logarithm(&mut self, y: Atom) -> Result<Val> {
        let real = calc!(self.b, Ge y 0);
        if y.as_const().is_some() && real == Atom::FALSE && !self.settings.ieee {
            let y = self.complex_parts(&y.into());
            return self.complex_monadic(Monadic::Logarithm, y);
        }
        self.require_real(real)?;
        if !self.settings.ieee {
            let defined = calc!(self.b, Ne y 0);
            self.require_domain(defined, "zero has no logarithm")?;
        }
        Ok(calc!(self.b, Log[self.float(y)]).into())
    }

    fn power(&mut self, x: Atom, y: Atom) -> Result<Val> {
        if let Some(power) = self.integer_power(x, y) {
            return Ok(power.into());
        }
        let whole = if y.elem().is_float() { calc!(self.b, Eq y (Floor y)) } else { Atom::TRUE };
        let real = calc!(self.b, Or whole (Ge x 0));
        if x.as_const().is_some() && real == Atom::FALSE && !self.settings.ieee {
            return self.complex_dyadic(Dyadic::Power, &x.into(), &y.into());
        }
        self.require_real(real)?;
        let (x, y) = self.floats(x, y);
        let power = calc!(self.b, Pow x y);
        if self.b.range(y).is_within(Range::new(0.0, 1.0)) { Ok(power) } else { self.finite(power) }
            .map(Val::from)
    }

    /// A power that certainly fits an integer.
    fn integer_power(&mut self, x: Atom, y: Atom) -> Option<Atom> {
        let (base, exponent) = (self.b.range(x), self.b.range(y));
        let fits =
            exponent.lo >= 0.0 && exponent.hi < 64.0 && base.magnitude().powf(exponent.hi) < SAFE_INTEGER;
        if !fits || self.sum_type(x.elem().max(y.elem())).is_float() {
            return None;
        }
        let (x, y) = (self.b.cast(x, Elem::I64), self.b.cast(y, Elem::I64));
        match y.as_int() {
            Some(count) => Some(self.b.product(&vec![x; count as usize])),
            None => x.is(2.0).then(|| calc!(self.b, Shl 1 y)),
        }
    }

    /// The floor or the ceiling: an integer, unless the argument's range is known to be too wide for one.
    fn round(&mut self, y: Atom, up: bool) -> Result<Atom> {
        let tolerance = self.settings.tolerance;
        let rounded = match up {
            false => calc!(self.b, NearFloor y tolerance),
            true if tolerance == 0.0 => calc!(self.b, Ceil y),
            true => calc!(self.b, Neg (NearFloor (Neg y) tolerance)),
        };
        let range = self.b.range(rounded);
        if self.settings.float_numbers || (range.is_finite() && range.magnitude() > 1.001 * INTEGER_LIMIT) {
            return Ok(rounded);
        }
        let fits = calc!(self.b, Lt (Abs rounded) INTEGER_LIMIT);
        self.check(Checks::All, fits, ErrorKind::Limit, OVERFLOW, &[])?;
        Ok(self.b.cast(rounded, Elem::I64))
    }

    /// An integer in place of a float that is known to be one.
    fn demoted(&mut self, x: Atom) -> Atom {
        if self.settings.float_numbers { x } else { self.b.as_integer(x).unwrap_or(x) }
    }

    pub(in crate::arrays) fn residue(&mut self, modulus: Atom, y: Atom, tolerance: f64) -> Atom {
        let (modulus, y) = (self.demoted(modulus), self.demoted(y));
        let zero = calc!(self.b, Eq modulus 0);
        if !modulus.elem().is_float() && !y.elem().is_float() {
            let (modulus, y) = (self.b.cast(modulus, Elem::I64), self.b.cast(y, Elem::I64));
            return self.b.if_else(zero, |_| vec![y], |b| vec![calc!(b, Mod y modulus)])[0];
        }
        let (modulus, y) = self.floats(modulus, y);
        let mut rest = calc!(self.b, Mod y modulus);
        if tolerance > 0.0 {
            let quotient = calc!(self.b, Div y modulus);
            let divides =
                calc!(self.b, Or (Close quotient (Floor (Add quotient 0.5)) tolerance) (Eq rest modulus));
            rest = calc!(self.b, Select divides 0 rest);
        }
        self.b.select(zero, y, rest)
    }

    fn multiple_or_divisor(&mut self, multiple: bool, x: Atom, y: Atom) -> Result<Atom> {
        let (x, y) = (self.demoted(x), self.demoted(y));
        if self.is_boolean(x) && self.is_boolean(y) {
            let (x, y) = (self.b.cast(x, Elem::Bool), self.b.cast(y, Elem::Bool));
            return Ok(self.b.binary(if multiple { ScalarOp::And } else { ScalarOp::Or }, x, y));
        }
        let (divisor, share) = if x.elem().is_float() || y.elem().is_float() {
            let (x, y) = self.floats(x, y);
            let divisor = self.float_divisor(x, y);
            (divisor, calc!(self.b, Select (Eq divisor 0) 0 (Floor (Add (Div y divisor) 0.5))))
        } else {
            let (x, y) = (self.b.cast(x, Elem::I64), self.b.cast(y, Elem::I64));
            let divisor = calc!(self.b, Gcd x y);
            (divisor, calc!(self.b, FloorDiv y (Max divisor 1)))
        };
        if multiple { self.arithmetic(ScalarOp::Mul, x, share) } else { Ok(divisor) }
    }

    /// Euclid's algorithm, which stops once its fraction is within the tolerance of `x / y`. Each remainder
    /// is a multiple of `x` less one of `y`, and the last such multiple is how often the divisor goes into `y`.
    fn float_divisor(&mut self, x: Atom, y: Atom) -> Atom {
        let b = &mut self.b;
        let (x, y) = (calc!(b, Abs x), calc!(b, Abs y));
        let whole = calc!(b, And (Eq x (Floor x)) (Eq y (Floor y)));
        let noise = calc!(b, Select whole 0 (Mul x [self.settings.tolerance]));
        let (first, mut varying) = ([x, y, Atom::of(x.elem(), 1), Atom::of(x.elem(), 0)], Varying::default());
        let state = b.begin_while(&first, &varying);
        let goes_on = calc!(b, Gt [state[1]] (Mul noise [state[3]]));
        let cond = b.end_condition(goes_on);
        let state = b.begin_while(&first, &varying);
        let rest = calc!(b, Mod[state[0]][state[1]]);
        let times = calc!(b, Floor (Add (Div (Sub [state[0]] rest) [state[1]]) 0.5));
        let next = [state[1], rest, state[3], calc!(b, Add [state[2]] (Mul times [state[3]]))];
        let last = b.end_while(cond, &next, &mut varying).unwrap_or(state);
        calc!(b, Select (Eq [last[1]] 0) [last[0]] (Div y [last[3]]))
    }

    pub(in crate::arrays) fn compare(&mut self, op: ScalarOp, x: Atom, y: Atom) -> Atom {
        let (x, y) = self.alike(x, y);
        let (exact, tolerance) = (self.b.binary(op, x, y), self.settings.tolerance);
        if !x.elem().is_float() || tolerance == 0.0 || x.is(0.0) || y.is(0.0) {
            return exact;
        }
        let close = calc!(self.b, Close x y tolerance);
        match op {
            ScalarOp::Eq => close,
            ScalarOp::Ne => calc!(self.b, Not close),
            ScalarOp::Lt | ScalarOp::Gt => calc!(self.b, And exact (Not close)),
            _ => calc!(self.b, Or exact close),
        }
    }

    fn bits(&mut self, op: Bits, x: Atom, y: Atom) -> Result<Atom> {
        let [x, y] = [self.word(x)?, self.word(y)?];
        let count = calc!(self.b, And y 31);
        Ok(match op {
            Bits::And => calc!(self.b, And x y),
            Bits::Or => calc!(self.b, Or x y),
            Bits::Xor => calc!(self.b, Xor x y),
            Bits::ShiftLeft => calc!(self.b, Shl x count),
            Bits::ShiftRight if self.b.range(x).lo < 0.0 => {
                let copies_of_sign = calc!(self.b, Shl (Shr [Atom::of(Elem::I32, i32::MIN.into())] count) 1);
                calc!(self.b, And (Shr x count) (Xor copies_of_sign [-1]))
            }
            Bits::ShiftRight | Bits::ShiftRightSigned => calc!(self.b, Shr x count),
        })
    }

    fn word(&mut self, x: Atom) -> Result<Atom> {
        let x = if x.elem().is_float() { self.whole(x)? } else { x };
        Ok(self.b.cast(x, Elem::I32))
    }
}

/// Whether a sum, difference or product fits an `i64`, as the same arithmetic in floats shows.
pub fn fits_integer(b: &mut Builder, op: ScalarOp, x: Atom, y: Atom) -> Atom {
    let rough = [x, y].map(|side| b.cast(side, Elem::F64));
    calc!(b, Lt (Abs [b.scalar(op, &rough)]) SAFE_INTEGER)
}

/// The greatest finite float of a type.
pub(in crate::arrays) fn greatest(elem: Elem) -> Atom {
    Const::from_float(elem, if elem == Elem::F32 { f32::MAX.into() } else { f64::MAX }).into()
}
