//! Random numbers from a counter: each is a hash of a seed and its position, the same on every target.
//!
//! A seed is two words of 31 bits. No product here exceeds 63 bits, so nothing relies on wrapping.

use rosetta_ir::{Atom, Builder, Elem, ErrorKind, Result};

use super::{Arrays, Gather, Val, each};

const WORD_BITS: i64 = 31;
const WORD: i64 = (1 << WORD_BITS) - 1;
/// Odd multipliers below 2^32 with well-mixed bits.
const MULTIPLIERS: [i64; 4] = [0x7FEB_352D, 0x846C_A68B, 0x9E37_79B1, 0x85EB_CA6B];

/// A permutation of 62-bit numbers: four Feistel rounds, each of which folds a product's two halves together.
fn scramble(b: &mut Builder, value: Atom) -> Atom {
    let (mut high, mut low) = (calc!(b, And (Shr value WORD_BITS) WORD), calc!(b, And value WORD));
    for multiplier in MULTIPLIERS {
        let product = calc!(b, Mul (Xor low [multiplier >> 1]) multiplier);
        (high, low) = (low, calc!(b, And (Xor high product (Shr product WORD_BITS)) WORD));
    }
    calc!(b, Or (Shl high WORD_BITS) low)
}

fn draw(b: &mut Builder, seed: Atom, counter: Atom) -> Atom {
    let mixed = calc!(b, Xor seed counter);
    scramble(b, mixed)
}

impl Arrays {
    /// A seed for one place among many.
    pub fn derived_seed(&mut self, seed: Atom, places: &[Atom]) -> Atom {
        let seed = scramble(&mut self.b, seed);
        places.iter().fold(seed, |seed, &place| draw(&mut self.b, seed, place))
    }

    /// For each bound, one of that many indices, or a fraction between 0 and 1 if the bound is 0.
    pub fn roll(&mut self, seed: Atom, bounds: &Val) -> Result<Val> {
        if !self.plain(bounds)?.is_flat() {
            let outer = self.places.len();
            return each(self, bounds, Gather::Items, &mut |a, bounds| {
                let places = a.places[outer..].to_vec();
                let seed = a.derived_seed(seed, &places);
                a.roll(seed, bounds)
            });
        }
        let bounds = self.integers(bounds)?;
        let (shape, range) = (self.b.shape(bounds), self.b.range(bounds));
        let at = self.b.begin_space(&shape);
        let (bound, position) = (self.b.index(bounds, &at), self.b.ravel_index(&at, &shape));
        let natural = calc!(self.b, Ge bound 0);
        self.require(natural, ErrorKind::Domain, "there is nothing to draw below {}", &[bound])?;
        let bits = draw(&mut self.b, seed, position);
        let mut number = calc!(self.b, Add (Mod bits (Max bound 1)) [self.origin()]);
        if range.lo < 1.0 {
            let fraction = calc!(self.b, Or (Shr bits 9) 1);
            let fraction = calc!(self.b, Mul[self.b.cast(fraction, Elem::F64)][0.5f64.powi(53)]);
            number = calc!(self.b, Select (Eq bound 0) fraction [self.b.cast(number, Elem::F64)]);
        }
        Ok(self.b.end_map(&[number])[0].into())
    }

    /// `count` distinct indices among the first `bound`: those with the least random keys.
    pub fn deal(&mut self, seed: Atom, count: &Val, bound: &Val) -> Result<Val> {
        let (count, bound, origin) = (self.integer(count)?, self.integer(bound)?, self.origin());
        self.require_extent(count)?;
        self.require_extent(bound)?;
        let enough = calc!(self.b, Le count bound);
        self.require(enough, ErrorKind::Domain, "{} cannot be dealt from {}", &[count, bound])?;
        let keys = self.b.map(&[bound], |b, at| draw(b, seed, at[0]));
        let order = self.b.sort(keys, false);
        Ok(self.b.map(&[count], |b, at| calc!(b, Add [b.index(order, at)] origin)).into())
    }
}
