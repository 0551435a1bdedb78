//! Small integers for a word of cells at once: a word for each bit, and logic gates for arithmetic.

use crate::ScalarOp::{self, *};
use crate::build::Range;
use crate::{Atom, Builder, Elem};

/// Larger numbers take more gates than bytes take instructions.
const LIMIT: Range = Range::new(-128.0, 127.0);
const ZEROS: Atom = Atom::int(0);
const ONES: Atom = Atom::int(-1);

#[derive(Clone)]
pub struct Planes {
    /// In two's complement, lowest first. The last is the sign, and repeats.
    bits: Vec<Atom>,
    range: Range,
}

fn width(range: Range) -> usize {
    let most = range.hi.max(-1.0 - range.lo) as u64;
    (u64::BITS - most.leading_zeros()) as usize + 1
}

impl Planes {
    pub fn boolean(word: Atom) -> Planes {
        Planes { bits: vec![word, ZEROS], range: Range::new(0.0, 1.0) }
    }

    pub fn constant(value: i64) -> Option<Planes> {
        let range = Range::new(value as f64, value as f64);
        range.is_within(LIMIT).then(|| Planes::from_bits(range, |place| Atom::int(-(value >> place & 1))))
    }

    fn from_bits(range: Range, bit: impl FnMut(usize) -> Atom) -> Planes {
        let mut bits: Vec<Atom> = (0..width(range)).map(bit).collect();
        bits.last_mut().into_iter().filter(|_| range.lo >= 0.0).for_each(|sign| *sign = ZEROS);
        Planes { bits, range }
    }

    pub fn bit(&self, place: usize) -> Atom {
        self.bits[place.min(self.bits.len() - 1)]
    }

    /// A scalar operation whose result has the type `elem`, if gates can do it.
    pub fn apply(b: &mut Builder, op: ScalarOp, elem: Elem, args: &[Planes]) -> Option<Planes> {
        let ranges: Vec<Range> = args.iter().map(|arg| arg.range).collect();
        let range = Range::of_op(op, elem, &ranges);
        if elem.is_float() || !range.is_within(LIMIT) {
            return None;
        }
        Some(match (op, args) {
            (Cast(_), [x]) if elem != Elem::Bool && x.range.fits(elem) => x.clone(),
            (Not, [x]) => Planes::boolean(not(b, x.bit(0))),
            (And | Or | Xor, [x, y]) => {
                Planes::from_bits(range, |place| b.binary(op, x.bit(place), y.bit(place)))
            }
            (Add | Sub, [x, y]) => sum(b, x, y, op == Sub),
            (Mul, [flag, x] | [x, flag]) if flag.range.is_within(Range::new(0.0, 1.0)) => {
                Planes::from_bits(range, |place| b.binary(And, flag.bit(0), x.bit(place)))
            }
            (Select, [cond, x, y]) => Planes::from_bits(range, |place| {
                let differs = b.binary(Xor, x.bit(place), y.bit(place));
                let change = b.binary(And, cond.bit(0), differs);
                b.binary(Xor, y.bit(place), change)
            }),
            (Ne, [x, y]) => Planes::boolean((0..x.bits.len().max(y.bits.len())).fold(ZEROS, |any, place| {
                let differs = b.binary(Xor, x.bit(place), y.bit(place));
                b.binary(Or, any, differs)
            })),
            (Lt, [x, y]) | (Gt, [y, x]) => Planes::boolean(sum(b, x, y, true).bit(usize::MAX)),
            (Eq | Le | Ge, _) => {
                let opposite = Planes::apply(b, op.negated()?, elem, args)?;
                Planes::boolean(not(b, opposite.bit(0)))
            }
            _ => return None,
        })
    }
}

fn not(b: &mut Builder, word: Atom) -> Atom {
    b.binary(Xor, word, ONES)
}

fn sum(b: &mut Builder, x: &Planes, y: &Planes, subtracts: bool) -> Planes {
    let range = Range::of_op(if subtracts { Sub } else { Add }, Elem::I64, &[x.range, y.range]);
    let mut carry = if subtracts { ONES } else { ZEROS };
    Planes::from_bits(range, |place| {
        let (x, y) = (x.bit(place), if subtracts { not(b, y.bit(place)) } else { y.bit(place) });
        let (either, both) = (b.binary(Xor, x, y), b.binary(And, x, y));
        let (bit, passed) = (b.binary(Xor, either, carry), b.binary(And, either, carry));
        carry = b.binary(Or, both, passed);
        bit
    })
}
