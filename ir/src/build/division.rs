//! Integer division and remainders, which reshaping and rotating leave in indices.

use super::{Builder, Linear};
use crate::ScalarOp::{self, *};
use crate::{Atom, Elem};

impl Builder {
    /// Any of the four integer divisions. Whether no operand is negative is proved anew each time.
    pub(super) fn division(&mut self, op: ScalarOp, a: Atom, b: Atom) -> Atom {
        let remainder = matches!(op, Mod | Rem);
        // A zero divisor follows a check that fails, and a target's compiler may reject it as a constant.
        if b.is(1.0) || b.is(0.0) || a.is(0.0) {
            return if remainder { Atom::of(a.elem(), 0) } else { a };
        }
        let natural_divisor = self.range(b).lo >= 0.0;
        let mut natural_dividend = self.range(a).lo >= 0.0;
        if a.elem() == Elem::I64 && natural_divisor {
            if let Some(reduced) = self.without_multiples(remainder, a, b) {
                return reduced;
            }
            natural_dividend = self.proves_at_most(Atom::int(0), a, 0);
        }
        let op = match (remainder, natural_divisor && natural_dividend) {
            (true, true) => Rem,
            (true, false) => Mod,
            (false, true) => Quot,
            (false, false) => FloorDiv,
        };
        self.plain_scalar(op, vec![a, b])
    }

    /// Divides `q*b + r` by `b` without a division, where `0 <= r < b` is certain.
    fn without_multiples(&mut self, remainder: bool, a: Atom, b: Atom) -> Option<Atom> {
        let (dividend, divisor) = (self.linear(a), self.linear(b));
        let (multiple, rest) = self.split_multiples(&dividend, b)?;
        let candidates = [(Linear::default(), dividend), (multiple, rest)];
        for (multiple, rest) in candidates {
            for more in [0, 1, -1] {
                let rest = rest.plus(&divisor, -more)?;
                let room = divisor.plus(&rest, -1)?.offset(-1)?;
                if self.proves_natural(&rest, 3) && self.proves_natural(&room, 3) {
                    return Some(self.sum(&if remainder { rest } else { multiple.offset(more)? }));
                }
            }
        }
        None
    }

    /// The `q` and `r` of `q*b + r`, with in `q` every term that is plainly a multiple of `b`.
    fn split_multiples(&self, sum: &Linear, b: Atom) -> Option<(Linear, Linear)> {
        let (mut multiple, mut rest) = (Linear::default(), sum.clone());
        for &(var, factor) in &sum.terms {
            let cofactor = match (b.as_int(), self.made_by(Mul, var.into()).as_deref()) {
                (Some(b), _) if factor % b == 0 => Linear::var(var).times(factor / b)?,
                (None, Some(&[x, y] | &[y, x])) if y == b => self.linear(x).times(factor)?,
                _ => continue,
            };
            multiple = multiple.plus(&cofactor, 1)?;
            rest = rest.without(var);
        }
        if let Some(b) = b.as_int() {
            multiple = multiple.offset(rest.constant.div_euclid(b))?;
            rest.constant = rest.constant.rem_euclid(b);
        }
        Some((multiple, rest))
    }
}
