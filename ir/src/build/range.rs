//! Interval arithmetic.

use crate::{Const, Elem, MAX_EXTENT, ScalarOp};

/// Beyond this, an `f64` no longer holds every integer.
const EXACT: f64 = (1u64 << 53) as f64;

/// Bounds on a scalar, or on every element of an array. A float whose range is not finite may be a NaN.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Range {
    pub lo: f64,
    pub hi: f64,
}

impl Range {
    pub const ANY: Range = Range::new(f64::NEG_INFINITY, f64::INFINITY);
    pub const EXTENT: Range = Range::new(0.0, MAX_EXTENT as f64);

    pub const fn new(lo: f64, hi: f64) -> Range {
        Range { lo, hi }
    }

    pub fn of_elem(elem: Elem) -> Range {
        match elem {
            Elem::Bool => Range::new(0.0, 1.0),
            Elem::U8 => Range::new(0.0, 255.0),
            Elem::I32 => Range::new(i32::MIN.into(), i32::MAX.into()),
            Elem::I64 => Range::new(i64::MIN as f64, i64::MAX as f64),
            Elem::Char => Range::new(0.0, u32::from(char::MAX).into()),
            Elem::F32 | Elem::F64 => Range::ANY,
        }
    }

    pub fn of_const(value: Const) -> Range {
        Range::new(value.float(), value.float()).fitted(value.elem)
    }

    /// The one whole number in the range, if there is just one.
    pub fn single(self) -> Option<i64> {
        (self.lo == self.hi && self.lo.abs() < EXACT && self.lo.fract() == 0.0).then_some(self.lo as i64)
    }

    pub fn union(self, other: Range) -> Range {
        Range::new(self.lo.min(other.lo), self.hi.max(other.hi))
    }

    /// What both allow. Where they contradict each other the code is never reached, and `self` serves.
    pub fn intersect(self, other: Range) -> Range {
        let both = Range::new(self.lo.max(other.lo), self.hi.min(other.hi));
        if both.lo <= both.hi { both } else { self }
    }

    pub fn is_within(self, other: Range) -> bool {
        other.lo <= self.lo && self.hi <= other.hi
    }

    pub fn fits(self, elem: Elem) -> bool {
        self.is_within(Range::of_elem(elem))
    }

    pub fn is_finite(self) -> bool {
        self.lo.is_finite() && self.hi.is_finite()
    }

    /// The greatest absolute value.
    pub fn magnitude(self) -> f64 {
        self.lo.abs().max(self.hi.abs())
    }

    /// Whether an `f64` holds every integer in the range.
    pub fn is_exact(self) -> bool {
        self.magnitude() < EXACT
    }

    /// The range of a value of type `elem` whose bounds were computed, with rounding, as these.
    pub(super) fn fitted(self, elem: Elem) -> Range {
        if !self.is_finite() || elem == Elem::F32 {
            return Range::of_elem(elem);
        }
        if elem.is_float() {
            return self;
        }
        let slack = |bound: f64| if bound.abs() < EXACT { 0.0 } else { bound.abs() * 1e-15 };
        // A result beyond the type is an overflow, which has no meaning.
        Range::of_elem(elem).intersect(Range::new(self.lo - slack(self.lo), self.hi + slack(self.hi)))
    }

    fn corners(a: Range, b: Range, op: impl Fn(f64, f64) -> f64) -> Range {
        let values = [op(a.lo, b.lo), op(a.lo, b.hi), op(a.hi, b.lo), op(a.hi, b.hi)];
        Range::new(
            values.into_iter().fold(f64::INFINITY, f64::min),
            values.into_iter().fold(f64::NEG_INFINITY, f64::max),
        )
    }

    /// The image under an increasing function that a library may round either way.
    fn through(self, function: impl Fn(f64) -> f64) -> Range {
        let (lo, hi) = (function(self.lo), function(self.hi));
        Range::new(lo - lo.abs() * 1e-14, hi + hi.abs() * 1e-14)
    }

    fn truth(always: bool, never: bool) -> Range {
        Range::new(f64::from(always), f64::from(always || !never))
    }

    /// The range of an operation's result, whose type is `elem`.
    pub fn of_op(op: ScalarOp, elem: Elem, args: &[Range]) -> Range {
        use ScalarOp::*;
        if op == Select {
            return args[1].union(args[2]);
        }
        if !args.iter().all(|arg| arg.is_finite()) {
            return Range::of_elem(elem);
        }
        let (a, b) = (args[0], args[args.len().min(2) - 1]);
        let natural = a.lo >= 0.0 && b.lo >= 0.0;
        let apart = a.hi < b.lo || b.hi < a.lo;
        let all_ones = |most: f64| 2f64.powi(64 - (most as u64).leading_zeros() as i32) - 1.0;
        let wrapping = |range: Range| if range.fits(elem) { range } else { Range::ANY };
        let range = match op {
            Cast(Elem::Bool) => Range::truth(a.lo > 0.0 || a.hi < 0.0, a.magnitude() == 0.0),
            Cast(_) if elem.is_float() => a,
            Cast(_) => wrapping(Range::new(a.lo.trunc(), a.hi.trunc())),
            Neg => Range::new(-a.hi, -a.lo),
            Abs => Range::new(a.lo.max(-a.hi).max(0.0), a.magnitude()),
            Not => Range::new(1.0 - a.hi, 1.0 - a.lo),
            Floor => Range::new(a.lo.floor(), a.hi.floor()),
            Ceil => Range::new(a.lo.ceil(), a.hi.ceil()),
            NearFloor => Range::new(a.lo.floor(), a.hi.ceil()),
            Sqrt if a.lo >= 0.0 => a.through(f64::sqrt),
            Exp => Range::new(0.0, a.through(f64::exp).hi),
            Log if a.lo > 0.0 => a.through(f64::ln),
            Sin | Cos | Tanh => Range::new(-1.0, 1.0),
            Add => Range::new(a.lo + b.lo, a.hi + b.hi),
            Sub => Range::new(a.lo - b.hi, a.hi - b.lo),
            Mul => Range::corners(a, b, |x, y| x * y),
            Div if b.lo > 0.0 || b.hi < 0.0 => Range::corners(a, b, |x, y| x / y),
            FloorDiv | Quot if b.lo >= 0.0 => {
                Range::corners(a, Range::new(b.lo.max(1.0), b.hi.max(1.0)), |x, y| (x / y).floor())
            }
            FloorDiv | Quot => Range::new(-a.magnitude(), a.magnitude()),
            Mod if elem.is_float() && (b.lo > 0.0 || b.hi < 0.0) => b.union(Range::new(0.0, 0.0)),
            Mod | Rem if elem.is_int() && natural => Range::new(0.0, a.hi.min(b.hi - 1.0).max(0.0)),
            Mod | Rem if elem.is_int() => Range::new((b.lo + 1.0).min(0.0), (b.hi - 1.0).max(0.0)),
            Min => Range::new(a.lo.min(b.lo), a.hi.min(b.hi)),
            Max => Range::new(a.lo.max(b.lo), a.hi.max(b.hi)),
            Gcd => Range::new(0.0, a.magnitude().max(b.magnitude())),
            And if natural => Range::new(0.0, a.hi.min(b.hi)),
            And if a.lo >= 0.0 || b.lo >= 0.0 => Range::new(0.0, if a.lo >= 0.0 { a.hi } else { b.hi }),
            Or | Xor if natural => Range::new(0.0, all_ones(a.hi.max(b.hi))),
            And | Or | Xor => {
                let most = all_ones(a.union(b).hi.max(-1.0 - a.union(b).lo));
                Range::new(-1.0 - most, most)
            }
            Shl if b.is_within(Range::new(0.0, 62.0)) => wrapping(Range::corners(a, b, |x, y| x * y.exp2())),
            Shr => Range::corners(a, Range::new(0.0, 63.0).intersect(b), |x, y| (x / y.exp2()).floor()),
            Eq => Range::truth(a.single().is_some() && a == b, apart),
            Ne => Range::truth(apart, a.single().is_some() && a == b),
            Lt => Range::truth(a.hi < b.lo, a.lo >= b.hi),
            Le => Range::truth(a.hi <= b.lo, a.lo > b.hi),
            Gt => Range::truth(a.lo > b.hi, a.hi <= b.lo),
            Ge => Range::truth(a.lo >= b.hi, a.hi < b.lo),
            Agree => a.union(b),
            Stretch => a.union(Range::new(0.0, 0.0)),
            _ => Range::ANY,
        };
        range.fitted(elem)
    }

    /// The range of at most `count` values in this range, combined by `op` with its identity.
    pub fn combined(self, op: ScalarOp, elem: Elem, count: Range) -> Range {
        let range = match op {
            _ if !self.is_finite() => Range::ANY,
            // Rounding can carry a float sum past the exact bound.
            ScalarOp::Add => {
                let most = count.hi * if elem.is_float() { 2.0 } else { 1.0 };
                Range::new((self.lo * most).min(0.0), (self.hi * most).max(0.0))
            }
            ScalarOp::Min | ScalarOp::Max if count.lo >= 1.0 => self,
            ScalarOp::Or | ScalarOp::Xor => Range::of_op(op, elem, &[self, self]),
            _ => Range::ANY,
        };
        range.fitted(elem)
    }
}
