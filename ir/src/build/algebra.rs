//! Identities of scalar operations. None changes a finite result, beyond the sign of a zero and the
//! rounding of a power.

use super::knowledge::Key;
use super::{Builder, Linear, Range};
use crate::ScalarOp::{self, *};
use crate::{Atom, Const, Elem};

/// Powers up to this become products, and a square root for a half.
const MAX_UNROLLED_POWER: f64 = 16.0;

/// Larger constants are limits, which read better as they are.
const MAX_MOVED_OFFSET: i64 = 1000;

impl Builder {
    /// A simpler way to the same value, for operands that are not all constants.
    pub(super) fn simplified(&mut self, op: ScalarOp, args: &[Atom]) -> Option<Atom> {
        match *args {
            [x] => self.simplified_unary(op, x),
            [a, b] if op.is_comparison() => self.simplified_comparison(op, a, b),
            [a, b] if op.is_division() && a.elem().is_int() => Some(self.division(op, a, b)),
            [a, b] => self.simplified_binary(op, a, b).or_else(|| self.simplified_sum(op, a, b)),
            [cond, a, b] if op == Select => self.simplified_select(cond, a, b),
            [a, b, tolerance] if op == Close => self.simplified_close(a, b, tolerance.as_const()?.float()),
            _ => None,
        }
    }

    /// The `i64` that a float certainly equals.
    pub fn as_integer(&mut self, value: Atom) -> Option<Atom> {
        if !self.range(value).is_exact() || value.elem() != Elem::F64 {
            return None;
        }
        if let Atom::Const(constant) = value {
            return (constant.float().fract() == 0.0).then(|| Atom::int(constant.int()));
        }
        let source = self.made_by(Cast(Elem::F64), value)?[0];
        (!source.elem().is_float()).then(|| self.unary(Cast(Elem::I64), source))
    }

    fn simplified_unary(&mut self, op: ScalarOp, x: Atom) -> Option<Atom> {
        let inner = self.scalar_definition(x);
        match (op, inner.as_ref().map(|(op, args)| (*op, &args[..]))) {
            (Cast(elem), _) if elem == x.elem() => Some(x),
            (Cast(Elem::Bool), _) => Some(self.binary(Ne, x, Const::zero(x.elem()).into())),
            (Cast(elem), Some((Cast(_), &[source]))) if self.holds_exactly(x.elem(), source, elem) => {
                Some(self.unary(op, source))
            }
            (Cast(Elem::F64), Some((Cast(Elem::I64), &[source])))
                if source.elem() == Elem::F64 && self.is_whole(source, 3) =>
            {
                Some(source)
            }
            (Neg, Some((Neg, &[y]))) | (Not, Some((Not, &[y]))) => Some(y),
            (Neg, _) if x.elem() == Elem::I64 && self.linear(x) != Linear::var(x.as_var()?) => {
                Some(self.sub(Atom::int(0), x))
            }
            (Neg, _) if x.elem() == Elem::I64 => {
                let sum = self.linear(x).times(-1)?;
                Some(self.define_sum(Neg, vec![x], sum))
            }
            (Not, Some((compare, &[a, b]))) if !a.elem().is_float() || matches!(compare, Eq | Ne) => {
                Some(self.binary(compare.negated()?, a, b))
            }
            (Abs, _) if self.range(x).lo >= 0.0 => Some(x),
            (Floor | Ceil, Some((Floor | Ceil | NearFloor, _))) => Some(x),
            (Floor | Ceil, _) if self.as_integer(x).is_some() => Some(x),
            (Floor, _) => self.floor_of_quotient(x, f64::INFINITY),
            _ => None,
        }
    }

    fn is_whole(&self, x: Atom, depth: usize) -> bool {
        match self.scalar_definition(x) {
            Some((Floor | Ceil | NearFloor, _)) => true,
            Some((Cast(_), args)) => !args[0].elem().is_float(),
            Some((Add | Sub | Mul, args)) => {
                depth > 0 && args.iter().all(|&arg| self.is_whole(arg, depth - 1))
            }
            _ => x.as_const().is_some_and(|value| value.float().fract() == 0.0),
        }
    }

    /// Whether a cast of `source` to `middle` loses nothing, so that a cast on to `last` can skip it.
    fn holds_exactly(&self, middle: Elem, source: Atom, last: Elem) -> bool {
        let range = self.range(source);
        match (source.elem(), middle) {
            (Elem::F32, Elem::F64) => true,
            (Elem::F32 | Elem::F64, _) | (_, Elem::F32 | Elem::Char) => false,
            (_, Elem::F64) => range.is_exact() && range.fits(last),
            _ => range.fits(middle),
        }
    }

    /// The floor of a quotient of integers whose dividend is below `most`, in integer arithmetic.
    fn floor_of_quotient(&mut self, x: Atom, most: f64) -> Option<Atom> {
        let args = self.made_by(Div, x).or_else(|| {
            let factors = self.made_by(Mul, x)?;
            let inverse =
                factors[1].as_const().map(Const::float).filter(|&factor| is_power_of_two(factor))?;
            Some(vec![factors[0], Atom::float(1.0 / inverse)])
        })?;
        let (a, b) = (self.as_integer(args[0])?, self.as_integer(args[1])?);
        if self.range(b).lo < 1.0 || self.range(a).magnitude().max(self.range(b).hi) >= most {
            return None;
        }
        let quotient = self.binary(FloorDiv, a, b);
        Some(self.unary(Cast(x.elem()), quotient))
    }

    fn simplified_binary(&mut self, op: ScalarOp, a: Atom, b: Atom) -> Option<Atom> {
        let elem = a.elem();
        // With a constant on the right, each rule needs one form.
        let (x, k) = if op.is_commutative() && a.as_const().is_some() { (b, a) } else { (a, b) };
        let ordered = |builder: &Builder, low: Atom, high: Atom| match elem {
            Elem::I64 => builder.proves_at_most(low, high, 0),
            _ => builder.range(low).hi <= builder.range(high).lo,
        };
        match op {
            Add | Sub | Or | Xor | Shl | Shr if k.is(0.0) => Some(x),
            Mul | Div | Pow | Agree if k.is(1.0) => Some(x),
            Mul if k.is(0.0) && self.range(x).is_finite() => Some(k),
            Mul if k.is(-1.0) && elem != Elem::U8 => Some(self.unary(Neg, x)),
            Add if elem == Elem::I64 && k.as_int().is_some_and(|k| k < 0 && k > i64::MIN) => {
                Some(self.sub(x, Atom::int(-k.as_int()?)))
            }
            Add => self.negation_of(b).map(|negated| self.sub(a, negated)),
            // Dividing by a power of two is exactly multiplying by its inverse.
            Div if k.as_const().is_some_and(|k| is_power_of_two(k.float())) => {
                Some(self.mul(x, Const::from_float(elem, 1.0 / k.as_const()?.float()).into()))
            }
            Pow => self.constant_power(x, k.as_const()?.float()),
            And | Or | Min | Max | Agree if a == b => Some(a),
            And if k == Atom::of(elem, -1) => Some(x),
            And if k.is(0.0) => Some(k),
            And if k.as_int().is_some_and(|mask| mask > 0 && mask & mask.wrapping_add(1) == 0) => {
                self.range(x).is_within(Range::new(0.0, self.range(k).lo)).then_some(x)
            }
            Or if k == Atom::of(elem, -1) => Some(k),
            Xor if k == Atom::TRUE => Some(self.unary(Not, x)),
            Min | Max if ordered(self, a, b) => Some(if op == Min { a } else { b }),
            Min | Max if ordered(self, b, a) => Some(if op == Min { b } else { a }),
            NearFloor if k.is(0.0) => Some(self.unary(Floor, x)),
            NearFloor if self.as_integer(x).is_some() => Some(x),
            NearFloor => self.floor_of_quotient(x, 0.5 / k.as_const()?.float()),
            Agree if self.proves_equal(a, b) => Some(a),
            Agree => [(a, b), (b, a)].into_iter().find_map(|(whole, part)| {
                let not_one = self.range(whole).lo > 1.0 || self.range(whole).hi < 1.0;
                let are_one_together = || self.value_if_one(whole, part, 4) == Some(Const::from(1));
                (not_one || self.agrees_with(whole, part, 4) || are_one_together()).then_some(whole)
            }),
            Stretch if a.is(0.0) || b.is(1.0) => Some(Atom::int(0)),
            Stretch if self.range(b).lo > 1.0 || self.proves_at_most(a, b, 1) => Some(a),
            _ => None,
        }
    }

    /// The value of which this is a negation, or a multiple by a negative constant made positive.
    fn negation_of(&mut self, value: Atom) -> Option<Atom> {
        match self.scalar_definition(value)? {
            (Neg, args) => Some(args[0]),
            (Mul, args) => {
                let factor = args[0].as_const().filter(|factor| (-1e9..0.0).contains(&factor.float()))?;
                let factor = self.unary(Neg, factor.into());
                Some(self.mul(factor, args[1]))
            }
            _ => None,
        }
    }

    /// What `value` would be if `extent` were 1, where that settles it.
    fn value_if_one(&self, extent: Atom, value: Atom, depth: usize) -> Option<Const> {
        match self.resolve(value) {
            value if value == extent => Some(Const::from(1)),
            Atom::Const(value) => Some(value),
            value => {
                let (op, args) = self.scalar_definition(value).filter(|_| depth > 0)?;
                op.eval(
                    &args
                        .iter()
                        .map(|&arg| self.value_if_one(extent, arg, depth - 1))
                        .collect::<Option<Vec<_>>>()?,
                )
            }
        }
    }

    /// Whether `whole` came from `agree` of `part` and other extents.
    fn agrees_with(&self, whole: Atom, part: Atom, depth: usize) -> bool {
        let operands = || self.made_by(Agree, whole).unwrap_or_default();
        whole == part
            || (depth > 0 && operands().into_iter().any(|operand| self.agrees_with(operand, part, depth - 1)))
    }

    fn constant_power(&mut self, x: Atom, power: f64) -> Option<Atom> {
        let one = Atom::of(x.elem(), 1);
        if power == 0.0 || power == 1.0 {
            Some(if power == 0.0 { one } else { x })
        } else if power == 0.5 {
            Some(self.unary(Sqrt, x))
        } else if (-MAX_UNROLLED_POWER..0.0).contains(&power) {
            let positive = self.constant_power(x, -power)?;
            Some(self.binary(Div, one, positive))
        } else if power.fract() == 0.0 && (2.0..=MAX_UNROLLED_POWER).contains(&power) {
            let half = (power / 2.0).floor();
            let (a, b) = (self.constant_power(x, half)?, self.constant_power(x, power - half)?);
            Some(self.mul(a, b))
        } else if power.fract() == 0.5 && (1.0..MAX_UNROLLED_POWER).contains(&power) {
            let (whole, root) = (self.constant_power(x, power.floor())?, self.unary(Sqrt, x));
            Some(self.mul(whole, root))
        } else {
            None
        }
    }

    /// Keeps `i64` sums as the source wrote them, except where terms cancel or constants meet.
    fn simplified_sum(&mut self, op: ScalarOp, a: Atom, b: Atom) -> Option<Atom> {
        if a.elem() != Elem::I64 || !matches!(op, Add | Sub | Mul) {
            return None;
        }
        let (left, right) = (self.linear(a), self.linear(b));
        let sum = match op {
            Add => left.plus(&right, 1)?,
            Sub => left.plus(&right, -1)?,
            _ => a.as_int().map(|k| right.times(k)).or(b.as_int().map(|k| left.times(k)))??,
        };
        let cancels =
            op != Mul && left.terms.iter().any(|&(var, _)| right.factor(var) != 0 && sum.factor(var) == 0);
        let is_short = sum.terms.len() == 1 || (sum.terms.len() == 2 && sum.constant == 0);
        let constants_meet = left.constant != 0 && right.constant != 0 && is_short;
        if cancels || sum.terms.is_empty() || (op != Mul && (constants_meet || a.is(0.0))) {
            return Some(self.sum(&sum));
        }
        Some(self.define_sum(op, vec![a, b], sum))
    }

    /// Emits an operation whose value is `sum`, unless that value is there already.
    fn define_sum(&mut self, op: ScalarOp, args: Vec<Atom>, sum: Linear) -> Atom {
        if let Some(earlier) = self.existing_sum(&sum) {
            return earlier;
        }
        let is_new = self.recall(&Key::scalar(op, &args)).is_none();
        let value = self.plain_scalar(op, args);
        if let Atom::Var(var) = value
            && sum.factor(var) == 0
        {
            // An earlier value outlives the conditions that hold here, on which `sum` may rest.
            if is_new {
                self.known.set_sum(var, sum.clone());
            }
            self.known.remember(Key::Sum(sum), value);
        }
        value
    }

    fn existing_sum(&self, sum: &Linear) -> Option<Atom> {
        match sum.terms[..] {
            [] => Some(Atom::int(sum.constant)),
            [(var, 1)] if sum.constant == 0 => Some(var.into()),
            _ => self.recall(&Key::Sum(sum.clone())),
        }
    }

    /// Computes a sum: the terms that add, then those that subtract, then the constant.
    pub fn sum(&mut self, sum: &Linear) -> Atom {
        if let Some(earlier) = self.existing_sum(sum) {
            return earlier;
        }
        let mut terms = sum.terms.clone();
        terms.sort_by_key(|term| term.1 < 0);
        let leading = if terms[0].1 < 0 { sum.constant } else { 0 };
        let mut so_far = Linear::constant(leading);
        let mut total = Atom::int(leading);
        for (var, factor) in terms {
            let term = Linear { constant: 0, terms: vec![(var, factor.abs())] };
            let multiple = self.define_sum(Mul, vec![Atom::int(factor.abs()), var.into()], term);
            so_far.terms.push((var, factor));
            so_far.terms.sort();
            total = match (total.is(0.0), factor > 0) {
                (true, true) => multiple,
                (true, false) => self.define_sum(Neg, vec![multiple], so_far.clone()),
                (false, adds) => {
                    self.define_sum(if adds { Add } else { Sub }, vec![total, multiple], so_far.clone())
                }
            };
        }
        if leading == sum.constant {
            return total;
        }
        let op = if sum.constant < 0 { Sub } else { Add };
        self.define_sum(op, vec![total, Atom::int(sum.constant.wrapping_abs())], sum.clone())
    }

    fn simplified_comparison(&mut self, op: ScalarOp, a: Atom, b: Atom) -> Option<Atom> {
        if a.elem().is_float() {
            let (a, b) = (self.as_integer(a)?, self.as_integer(b)?);
            return Some(self.binary(op, a, b));
        }
        if a == b {
            return Some(Atom::Const(matches!(op, Eq | Le | Ge).into()));
        }
        if let Some(test) = self.test_of_boolean(op, a, b) {
            return Some(test);
        }
        if a.elem() != Elem::I64 {
            return None;
        }
        let certain = |op: ScalarOp| match op {
            Lt => self.proves_at_most(a, b, 1),
            Le => self.proves_at_most(a, b, 0),
            Gt => self.proves_at_most(b, a, 1),
            Ge => self.proves_at_most(b, a, 0),
            Eq => self.proves_equal(a, b),
            _ => self.proves_at_most(a, b, 1) || self.proves_at_most(b, a, 1),
        };
        let holds = certain(op);
        if holds || certain(op.negated()?) {
            return Some(Atom::Const(holds.into()));
        }
        self.comparison_without_offset(op, a, b)
            .or_else(|| self.comparison_without_offset(op.flipped(), b, a))
            .or_else(|| self.comparison_without_shared_offset(op, a, b))
    }

    /// `x + k` against `y + k`, as `x` against `y`; and `x - 1 < y` as `x <= y`.
    fn comparison_without_shared_offset(&mut self, op: ScalarOp, a: Atom, b: Atom) -> Option<Atom> {
        let (a, b) = (self.linear(a), self.linear(b));
        let (&[(x, 1)], &[(y, 1)]) = (&a.terms[..], &b.terms[..]) else { return None };
        let op = match (op, a.constant, b.constant) {
            (Lt, -1, 0) => Le,
            (Ge, -1, 0) => Gt,
            (_, j, k) if j == k && (1..=MAX_MOVED_OFFSET).contains(&k.abs()) => op,
            _ => return None,
        };
        let are_exact = [x, y].iter().all(|&side| self.range(side.into()).is_exact());
        are_exact.then(|| self.binary(op, x.into(), y.into()))
    }

    /// `x + j` against the constant `k`, as `x` against `k - j`.
    fn comparison_without_offset(&mut self, op: ScalarOp, sum: Atom, bound: Atom) -> Option<Atom> {
        let (sum, bound) = (self.linear(sum), bound.as_int()?);
        let &[(x, 1)] = &sum.terms[..] else { return None };
        let moved = bound.checked_sub(sum.constant).filter(|_| {
            sum.constant != 0
                && sum.constant.abs() <= MAX_MOVED_OFFSET
                && bound.unsigned_abs() <= MAX_MOVED_OFFSET as u64
        })?;
        self.range(x.into()).is_exact().then(|| self.binary(op, x.into(), Atom::int(moved)))
    }

    /// A comparison of a boolean, or of a cast of one, with a constant.
    fn test_of_boolean(&mut self, op: ScalarOp, a: Atom, b: Atom) -> Option<Atom> {
        let (value, constant) = if a.as_const().is_some() { (b, a.as_const()?) } else { (a, b.as_const()?) };
        let flag = self.made_by(Cast(value.elem()), value).map_or(value, |source| source[0]);
        if flag.elem() != Elem::Bool {
            return None;
        }
        let [when_false, when_true] = [0, 1].map(|bit| {
            let bit = Const::from_int(constant.elem, bit);
            op.eval(&if value == a { [bit, constant] } else { [constant, bit] })
        });
        Some(self.select(flag, when_true?.into(), when_false?.into()))
    }

    fn simplified_select(&mut self, cond: Atom, a: Atom, b: Atom) -> Option<Atom> {
        if cond == Atom::TRUE || a == b {
            Some(a)
        } else if cond == Atom::FALSE || self.is_least_of(cond, a, b) {
            Some(b)
        } else if let Some(opposite) = self.made_by(Not, cond) {
            Some(self.select(opposite[0], b, a))
        } else if let Some(inner) = self.made_by(Select, a).filter(|inner| inner[0] == cond) {
            Some(self.select(cond, inner[1], b))
        } else if let Some(extreme) = self.selected_extreme(cond, a, b) {
            Some(self.binary(extreme, a, b))
        } else if a.is(1.0) && b.is(0.0) && a.elem() != Elem::Char {
            Some(self.unary(Cast(a.elem()), cond))
        } else if a == Atom::TRUE {
            Some(self.binary(Or, cond, b))
        } else if b == Atom::FALSE {
            Some(self.binary(And, cond, a))
        } else if a == Atom::FALSE {
            let opposite = self.unary(Not, cond);
            Some(self.binary(And, opposite, b))
        } else {
            None
        }
    }

    /// Whether `cond` is `x < least + 1`, for an `x` that is never below the constant `least`.
    fn is_least_of(&self, cond: Atom, least: Atom, x: Atom) -> bool {
        let is_small = |least: &i64| x.elem() == Elem::I64 && least.unsigned_abs() <= MAX_MOVED_OFFSET as u64;
        least.as_int().filter(is_small).is_some_and(|least| {
            self.made_by(Lt, cond) == Some(vec![x, Atom::int(least + 1)]) && self.range(x).lo >= least as f64
        })
    }

    /// `Min` or `Max`, if that is what a choice between two integers comes to.
    fn selected_extreme(&self, cond: Atom, a: Atom, b: Atom) -> Option<ScalarOp> {
        let (order, sides) = self.scalar_definition(cond).filter(|_| a.elem().is_int())?;
        match (order, sides == [a, b], sides == [b, a]) {
            (Lt | Le, true, _) | (Gt | Ge, _, true) => Some(Min),
            (Gt | Ge, true, _) | (Lt | Le, _, true) => Some(Max),
            _ => None,
        }
    }

    /// Tolerance cannot matter against zero, or between integers that are small enough.
    fn simplified_close(&mut self, a: Atom, b: Atom, tolerance: f64) -> Option<Atom> {
        let small = self.range(a).union(self.range(b)).magnitude() * tolerance < 1.0;
        let whole = small && self.as_integer(a).is_some() && self.as_integer(b).is_some();
        (tolerance == 0.0 || a.is(0.0) || b.is(0.0) || whole).then(|| self.binary(Eq, a, b))
    }
}

fn is_power_of_two(value: f64) -> bool {
    value.is_normal() && value.to_bits().trailing_zeros() >= 52 && (1e-30..1e30).contains(&value.abs())
}
