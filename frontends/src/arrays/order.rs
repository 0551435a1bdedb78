//! Sorting, and placing values among sorted ones. Neither uses the tolerance.

use rosetta_ir::{Atom, Checks, Elem, Error, ErrorKind, Result, ScalarOp};

use super::checks::fail;
use super::scan::running;
use super::{Arrays, Val};

impl Arrays {
    /// A vector or a matrix whose order is that of the value's major cells.
    fn sort_keys(&mut self, value: &Val) -> Result<Atom> {
        if value.rank() == 0 {
            return fail(ErrorKind::Rank, "a scalar has no order");
        }
        let flat = match value {
            Val::Tuple(items) if items.iter().all(|item| item.is_text() && item.rank() == 1) => {
                self.padded_words(items)?
            }
            _ => {
                let value = self.regular(value)?;
                let value = self.plain(&value)?;
                value.leaves().unwrap_or(value)
            }
        };
        let flat = match flat {
            Val::Complex(re, im) => self.laminate(&re.into(), &im.into(), re.rank())?,
            Val::Simple(_) => flat,
            _ => return Err(Error::unsupported("items that mix types or depths cannot be sorted")),
        };
        Ok(if flat.rank() == 1 { flat } else { self.table(&flat)? }.first_part())
    }

    /// A matrix of one more than each character's code, so that the padding comes before any character.
    fn padded_words(&mut self, words: &[Val]) -> Result<Val> {
        let codes = words.iter().map(|word| {
            let codes = self.unicode(word)?;
            self.dyadic(super::Dyadic::Add, &codes, &Val::int(1))
        });
        let codes = Val::Tuple(codes.collect::<Result<_>>()?);
        self.mix(&codes)
    }

    /// The indices that sort the major cells. Equal cells keep their order.
    pub fn grade(&mut self, value: &Val, descending: bool) -> Result<Val> {
        let keys = self.sort_keys(value)?;
        let order = self.b.sort(keys, descending);
        self.map_elements(order, |a, position| Ok(a.b.add(position, a.origin()))).map(Val::from)
    }

    /// Grades characters by their places in an alphabet.
    pub fn grade_by(&mut self, alphabet: &Val, value: &Val, descending: bool) -> Result<Val> {
        let (alphabet, value) = (self.plain(alphabet)?, self.plain(value)?);
        if !alphabet.is_text() || !value.is_text() {
            return fail(ErrorKind::Domain, "both arguments must be characters");
        }
        if alphabet.rank() > 1 {
            return Err(Error::unsupported("an alphabet of more than one axis is not supported"));
        }
        let places = self.index_of(&alphabet, &value)?;
        self.grade(&places, descending)
    }

    /// For each cell of `y`, the index of the last major cell of `x`, which ascend, that is not greater.
    pub fn interval_index(&mut self, x: &Val, y: &Val) -> Result<Val> {
        let frame = self.search_frame(x, y)?;
        let (length, before) = (self.tally(x), Atom::int(self.settings.origin - 1));
        let (x, y) = (self.regular(x)?, self.regular(y)?);
        if x.is_flat() && y.is_flat() && x.is_text() != y.is_text() {
            return fail(ErrorKind::Domain, "numbers and characters cannot be placed among each other");
        }
        self.require_ascending(&x)?;
        if let (&Val::Simple(bounds), &Val::Simple(values), 1) = (&x, &y, x.rank()) {
            let elem = bounds.elem().max(values.elem());
            let (bounds, values) = (self.convert(bounds, elem), self.convert(values, elem));
            return self
                .map_elements(values, |a, value| Ok(calc!(a.b, Add [a.b.search(bounds, value, true)] before)))
                .map(Val::from);
        }
        let cells = self.merge_axes(&y, 0..frame.len())?;
        let both = self.catenate(&x, &cells, 0)?;
        let keys = self.sort_keys(&both)?;
        let order = self.b.sort(keys, false);
        let count = self.b.shape(order);
        let passed = running(&mut self.b, ScalarOp::Add, (&count, 0), |b, at| {
            let is_bound = calc!(b, Lt [b.index(order, at)] length);
            b.cast(is_bound, Elem::I64)
        });
        let passed = self.unsorted(order, |b, at| b.index(passed, at));
        let places = self.b.map(&frame, |b, at| {
            let position = calc!(b, Add length [b.ravel_index(at, &frame)]);
            calc!(b, Add [b.index(passed, &[position])] before)
        });
        Ok(places.into())
    }

    fn require_ascending(&mut self, value: &Val) -> Result<()> {
        if self.b.checks < Checks::All {
            return Ok(());
        }
        let keys = self.sort_keys(value)?;
        let length = self.b.shape(keys)[0];
        let ascending = if keys.rank() == 1 {
            let pairs = calc!(self.b, Max (Sub length 1) 0);
            self.b.reduce(ScalarOp::And, &[pairs], |b, at| {
                let next = calc!(b, Add [at[0]] 1);
                calc!(b, Le[b.index(keys, at)][b.index(keys, &[next])])
            })
        } else {
            let order = self.b.sort(keys, false);
            self.b.reduce(ScalarOp::And, &[length], |b, at| calc!(b, Eq[b.index(order, at)][at[0]]))
        };
        self.require_domain(ascending, "the bounds of the intervals must ascend")
    }
}
