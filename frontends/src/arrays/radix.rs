//! Numbers to and from their digits in a mixed radix.

use rosetta_ir::build::Range;
use rosetta_ir::{Atom, Builder, Elem, Result, ScalarOp};

use super::items::element;
use super::{Arrays, Dyadic, Gather, Val, int, known_length, repeat, tabulate};

/// This many steps or fewer are written out.
const MAX_UNROLLED: usize = 4;

/// A loop whose state is one scalar.
fn iterate(
    b: &mut Builder,
    count: Atom,
    first: Atom,
    step: impl Fn(&mut Builder, Atom, Atom) -> Atom,
) -> Atom {
    if let Some(count) = known_length(b.resolve(count), MAX_UNROLLED) {
        return (0..count).fold(first, |state, number| step(b, int(number), state));
    }
    b.repeat(count, &[first], |b, number, state| vec![step(b, number, state[0])])[0]
}

impl Arrays {
    /// The value of each column of `digits` in the radices of each row of `radices`.
    pub fn decode(&mut self, radices: &Val, digits: &Val) -> Result<Val> {
        if [radices, digits].iter().any(|side| side.any(&|part| matches!(part, Val::Complex(..)))) {
            return self.decode_complex(radices, digits);
        }
        let (radices, digits) = (self.reals(radices)?, self.reals(digits)?);
        let product = self.inner_shape(&self.b.shape(radices), &self.b.shape(digits))?;
        let (base, digit, count) =
            (self.b.range(radices), self.b.range(digits), self.b.range(product.length).hi);
        let most = base.magnitude().max(1.0).powf((count - 1.0).max(0.0)) * digit.magnitude() * count;
        let elem = match self.sum_type(radices.elem().max(digits.elem())) {
            Elem::I64 if most < 9e18 => Elem::I64,
            Elem::I64 => self.settings.float,
            float => float,
        };
        let at = self.b.begin_space(&product.frame);
        let value = iterate(&mut self.b, product.length, Atom::of(elem, 0), |b, place, value| {
            let (radix_at, digit_at) = product.sources(b, &at, place);
            let [radix, digit] = [(radices, radix_at), (digits, digit_at)].map(|(array, at)| {
                let element = element(b, array, &at);
                b.cast(element, elem)
            });
            if value.is(0.0) { digit } else { calc!(b, Add (Mul value radix) digit) }
        });
        if elem.is_float() {
            self.finite(value)?;
        } else {
            self.b.promise_range(
                value,
                Range::new(if base.lo.min(digit.lo) < 0.0 { -most } else { 0.0 }, most),
            );
        }
        Ok(self.b.end_map(&[value])[0].into())
    }

    fn decode_complex(&mut self, radices: &Val, digits: &Val) -> Result<Val> {
        let product = self.inner_shape(&self.shape(radices), &self.shape(digits))?;
        tabulate(self, &product.frame, Gather::Items, &mut |a, at| {
            repeat(a, product.length, &Val::int(0), &mut |a, place, value| {
                let (radix_at, digit_at) = product.sources(&mut a.b, at, place);
                let (radix, digit) = (a.item(radices, &radix_at)?, a.item(digits, &digit_at)?);
                let shifted = a.dyadic(Dyadic::Multiply, value, &radix)?;
                a.dyadic(Dyadic::Add, &shifted, &digit)
            })
        })
    }

    /// The digits of each number, along a new first axis, in the radices along the first axis of `radices`.
    pub fn encode(&mut self, radices: &Val, numbers: &Val) -> Result<Val> {
        let (radices, numbers) = (self.reals(radices)?, self.reals(numbers)?);
        let elem = match radices.elem().max(numbers.elem()) {
            float if float.is_float() => float,
            _ => Elem::I64,
        };
        let (radices, systems) = (self.convert(radices, elem), self.b.shape(radices));
        let at = self.b.begin_space(&[systems.clone(), self.b.shape(numbers)].concat());
        let (place, at) = at.split_at(systems.len());
        let number = self.b.index(numbers, at);
        let mut rest = self.b.cast(number, elem);
        if let Some(&places) = systems.first() {
            let later = calc!(self.b, Sub places 1 [place[0]]);
            rest = self.without_digits(rest, later, radices, &place[1..]);
        }
        let radix = match self.b.range(radices).single() {
            Some(radix) => Atom::of(elem, radix),
            None => self.b.index(radices, place),
        };
        let digit = self.residue(radix, rest, 0.0);
        let digit = if radix.is(2.0) && elem == Elem::I64 { calc!(self.b, Ne digit 0) } else { digit };
        Ok(self.b.end_map(&[digit])[0].into())
    }

    /// Encodes, with as many digits as the greatest number needs if there is one radix for all.
    pub fn encode_fully(&mut self, radices: &Val, numbers: &Val) -> Result<Val> {
        if radices.rank() > 0 {
            return self.encode(radices, numbers);
        }
        let (radix, numbers) = (self.integers(radices)?, self.integers(numbers)?);
        let shape = self.b.shape(numbers);
        let [least, most] =
            [ScalarOp::Min, ScalarOp::Max].map(|op| self.b.reduce(op, &shape, |b, at| b.index(numbers, at)));
        let natural = calc!(self.b, And (Ge least 0) (Ge radix 2));
        self.refuse_unless(natural, "only natural numbers can be written in full, in a radix of at least 2")?;
        let digits = self.b.reduce(ScalarOp::Add, &[int(63)], |b, at| {
            let rest = iterate(b, at[0], most, |b, _, rest| calc!(b, FloorDiv rest radix));
            let needed = calc!(b, Gt rest 0);
            b.cast(needed, Elem::I64)
        });
        let radices = self.b.map(&[digits], |_, _| radix);
        self.encode(&radices.into(), &numbers.into())
    }

    /// What is left of a number when its last `count` digits are removed.
    fn without_digits(&mut self, number: Atom, count: Atom, radices: Atom, system: &[Atom]) -> Atom {
        let b = &mut self.b;
        if let Some(radix @ 2..) = b.range(radices).single().filter(|radix| radix.count_ones() == 1)
            && number.elem() == Elem::I64
        {
            return calc!(b, Shr number (Min (Mul count [i64::from(radix.trailing_zeros())]) 63));
        }
        let places = b.shape(radices)[0];
        iterate(b, count, number, |b, step, rest| {
            let place = calc!(b, Sub places 1 step);
            let radix = b.index(radices, &[&[place], system].concat());
            let zero = calc!(b, Eq radix 0);
            let quotient = |b: &mut Builder| match rest.elem() {
                Elem::I64 => vec![calc!(b, FloorDiv rest radix)],
                _ => vec![calc!(b, Floor (Add (Div (Sub rest (Mod rest radix)) radix) 0.5))],
            };
            b.if_else(zero, |_| vec![Atom::of(rest.elem(), 0)], quotient)[0]
        })
    }
}
