//! Arguments that must be real, whole or boolean.

use rosetta_ir::build::Range;
use rosetta_ir::{Atom, Elem, ErrorKind, Result, ScalarOp};

use super::checks::fail;
use super::items::element;
use super::{Arrays, MAX_RANK, Val, int, known_length};

/// How near to a whole number a float must be to serve as one, whatever the comparison tolerance.
const WHOLE_TOLERANCE: f64 = 1e-14;
/// Every float below this converts to an `i64`.
pub(super) const INTEGER_LIMIT: f64 = 9_223_372_036_854_775_808.0;

const TOO_LARGE: &str = "the number is too large to serve as an integer";

impl Arrays {
    /// Applies `change` to each element of a flat array.
    pub(super) fn map_elements(
        &mut self,
        part: Atom,
        change: impl FnOnce(&mut Arrays, Atom) -> Result<Atom>,
    ) -> Result<Atom> {
        if part.rank() == 0 {
            return change(self, part);
        }
        let at = self.b.begin_space(&self.b.shape(part));
        let old = self.b.index(part, &at);
        let new = change(self, old)?;
        Ok(self.b.end_map(&[new])[0])
    }

    /// A value as one flat array of characters or real numbers.
    pub fn simple(&mut self, value: &Val) -> Result<Atom> {
        let nested = matches!(value, Val::Tuple(items) if !items.iter().all(Val::is_simple_scalar));
        let value = if nested { value.clone() } else { self.regular(value)? };
        match self.ranked(&value)? {
            Val::Simple(part) => Ok(part),
            Val::Complex(re, im) => {
                let shape = self.b.shape(im);
                let real = self.b.reduce(ScalarOp::And, &shape, |b, at| {
                    let (re, im) = (b.index(re, at), b.index(im, at));
                    calc!(b, Le (Abs im) (Mul (Abs re) WHOLE_TOLERANCE))
                });
                self.require_domain(real, "a real number is needed, not a complex one")?;
                Ok(re)
            }
            _ => fail(ErrorKind::Domain, "a simple array is needed, not a nested one"),
        }
    }

    /// A value as one flat array of real numbers.
    pub fn reals(&mut self, value: &Val) -> Result<Atom> {
        let part = self.simple(value)?;
        if part.elem() != Elem::Char {
            Ok(part)
        } else if self.b.shape(part).contains(&Atom::int(0)) {
            Ok(self.convert(part, Elem::I64))
        } else {
            fail(ErrorKind::Domain, "a number is needed, not a character")
        }
    }

    /// A value as one flat array of `i64`.
    pub fn integers(&mut self, value: &Val) -> Result<Atom> {
        let part = self.reals(value)?;
        if part.elem().is_float() {
            self.map_elements(part, Arrays::whole)
        } else {
            Ok(self.convert(part, Elem::I64))
        }
    }

    /// A value as one flat array of booleans.
    pub fn booleans(&mut self, value: &Val) -> Result<Atom> {
        let part = self.reals(value)?;
        if self.is_boolean(part) {
            Ok(self.convert(part, Elem::Bool))
        } else {
            self.map_elements(part, Arrays::truth)
        }
    }

    /// The integer in an array of one element.
    pub fn integer(&mut self, value: &Val) -> Result<Atom> {
        let item = self.only_scalar(value)?;
        self.integers(&item)
    }

    /// The boolean in an array of one element.
    pub fn condition(&mut self, value: &Val) -> Result<Atom> {
        let item = self.only_scalar(value)?;
        self.booleans(&item)
    }

    fn only_scalar(&mut self, value: &Val) -> Result<Val> {
        let item = self.only_item(value)?;
        if item.is_simple_scalar() { Ok(item) } else { fail(ErrorKind::Domain, "a simple number is needed") }
    }

    /// A scalar or a vector of integers, as a vector.
    pub(super) fn integer_vector(&mut self, value: &Val) -> Result<Atom> {
        if value.rank() > 1 {
            return fail(
                ErrorKind::Rank,
                format!("a scalar or a vector is needed, not rank {}", value.rank()),
            );
        }
        let part = self.integers(value)?;
        Ok(if part.rank() == 0 { self.b.vector(Elem::I64, &[part]) } else { part })
    }

    /// The items of a scalar or a vector of integers, one for each axis of something, if its length is known.
    pub fn integer_list(&mut self, value: &Val) -> Result<Option<Vec<Atom>>> {
        if value.rank() == 0 {
            return Ok(Some(vec![self.integers(value)?]));
        }
        if let Val::Tuple(items) = value
            && items.iter().all(Val::is_simple_scalar)
        {
            return items.iter().map(|item| self.integers(item)).collect::<Result<_>>().map(Some);
        }
        let vector = self.integer_vector(value)?;
        let length = self.b.shape(vector)[0];
        self.lacked_facts |= length.as_const().is_none();
        let Some(length) = known_length(length, MAX_RANK + 1) else { return Ok(None) };
        Ok(Some((0..length).map(|index| element(&mut self.b, vector, &[int(index)])).collect()))
    }

    /// The numbers in a scalar or a short vector that must be known at compile time. `what` names them.
    pub fn known_numbers(&mut self, value: &Val, what: &str) -> Result<Vec<f64>> {
        if value.rank() > 1 {
            return fail(ErrorKind::Rank, format!("{what} must be a scalar or a vector"));
        }
        let numbers = self.reals(value)?;
        let Some(numbers) = self.constants(&numbers.into()) else {
            self.lacked_facts = true;
            return fail(ErrorKind::Unsupported, format!("{what} must be known at compile time"));
        };
        Ok(numbers.into_iter().map(rosetta_ir::Const::float).collect())
    }

    pub fn known_integers(&mut self, value: &Val, what: &str) -> Result<Vec<i64>> {
        let numbers = self.known_numbers(value, what)?;
        if numbers.iter().any(|number| number.fract() != 0.0) {
            return fail(ErrorKind::Domain, format!("{what} must be whole numbers"));
        }
        Ok(numbers.into_iter().map(|number| number as i64).collect())
    }

    /// One axis of an array of this rank, counted from 0.
    pub fn axis(&mut self, value: &Val, rank: usize) -> Result<Atom> {
        let given = self.integer(value)?;
        let axis = self.b.sub(given, self.origin());
        let exists = self.b.within(axis, int(rank));
        self.require(exists, ErrorKind::Rank, "an array of rank {} has no axis {}", &[int(rank), given])?;
        Ok(axis)
    }

    /// Whether every element is known to be 0 or 1.
    pub(super) fn is_boolean(&self, part: Atom) -> bool {
        part.elem() == Elem::Bool
            || (part.elem().is_int() && self.b.range(part).is_within(Range::new(0.0, 1.0)))
    }

    /// A real scalar as an `i64`.
    pub(super) fn whole(&mut self, x: Atom) -> Result<Atom> {
        if !x.elem().is_float() {
            return Ok(self.b.cast(x, Elem::I64));
        }
        if let Some(integer) = self.b.as_integer(x) {
            return Ok(integer);
        }
        // The greatest of some integers is a float only because there may be none.
        if let Some((ScalarOp::Select, args)) = self.b.scalar_definition(x)
            && args[1].as_const().is_some_and(|identity| identity.float().abs() > INTEGER_LIMIT)
            && let Some((ScalarOp::Cast(_), source)) = self.b.scalar_definition(args[2])
        {
            let some = calc!(self.b, Not[args[0]]);
            self.require(some, ErrorKind::Domain, TOO_LARGE, &[])?;
            return self.whole(source[0]);
        }
        let nearest = calc!(self.b, Floor (Add x 0.5));
        let near = calc!(self.b, Le (Abs (Sub x nearest)) (Mul (Max (Abs x) 1) WHOLE_TOLERANCE));
        self.require_domain(near, "a whole number is needed")?;
        let fits = calc!(self.b, Lt (Abs nearest) INTEGER_LIMIT);
        self.require(fits, ErrorKind::Domain, TOO_LARGE, &[])?;
        Ok(self.b.cast(nearest, Elem::I64))
    }

    /// A real scalar as a boolean.
    pub(super) fn truth(&mut self, x: Atom) -> Result<Atom> {
        if x.elem() == Elem::Bool {
            return Ok(x);
        }
        let x = self.whole(x)?;
        let boolean = calc!(self.b, And (Ge x 0) (Le x 1));
        self.require_domain(boolean, "a boolean is needed: 0 or 1")?;
        Ok(calc!(self.b, Ne x 0))
    }

    /// A scalar in the type of its arithmetic with fractions.
    pub(super) fn float(&mut self, x: Atom) -> Atom {
        if x.elem().is_float() { x } else { self.b.cast(x, self.settings.float) }
    }
}
