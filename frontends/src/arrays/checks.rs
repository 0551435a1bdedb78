//! Checks, which are errors at compile time where they are sure to fail.

use rosetta_ir::{Atom, Checks, Error, ErrorKind, Failure, MAX_EXTENT, Result};

use super::{Arrays, MAX_RANK, Val};

/// Limits on how a value is made up.
const MAX_PARTS: usize = 10_000;
const MAX_DEPTH: usize = 32;
const MAX_PART_RANK: usize = 64;

pub(super) const RAGGED: &str =
    "the items differ in shape, and ragged arrays are not supported: pad the items to one shape";
pub(super) const INDEX_COUNT: &str = "{} indices cannot select from rank {}";

pub(super) fn fail<T>(kind: ErrorKind, message: impl Into<String>) -> Result<T> {
    Err(Error::new(kind, message))
}

pub(super) fn unlike_items() -> Error {
    Error::unsupported("this needs one array whose items differ in type, rank or depth")
        .with_help("keep unlike items in separate arrays or in a short strand, or format numbers as text")
}

impl Arrays {
    /// Fails unless `cond` holds. Each `{}` in `message` shows the next of `values`.
    pub fn check(
        &mut self,
        level: Checks,
        cond: Atom,
        kind: ErrorKind,
        message: &str,
        values: &[Atom],
    ) -> Result<()> {
        // A branch does not defer the compiler's own limits, so one that a value meets there waits for run time.
        let is_certain = self.b.depth() == if kind == ErrorKind::Limit { 1 } else { self.certain_depth };
        if self.b.resolve(cond) == Atom::FALSE && is_certain {
            return Err(self.error(kind, message, values));
        }
        self.b.check(level, cond, kind, message, values);
        Ok(())
    }

    /// An error at compile time, which shows what is known of `values`.
    pub(super) fn error(&self, kind: ErrorKind, message: &str, values: &[Atom]) -> Error {
        let shown = values.iter().map(|&value| match self.b.resolve(value) {
            Atom::Const(value) => value.int().to_string(),
            Atom::Var(var) => self.b.program.names.get(var).unwrap_or("?").to_owned(),
        });
        Error::new(kind, Failure::new(kind, message, values).fill(shown))
    }

    /// A check that keeps memory safe.
    pub fn require(&mut self, cond: Atom, kind: ErrorKind, message: &str, values: &[Atom]) -> Result<()> {
        self.check(Checks::Bounds, cond, kind, message, values)
    }

    /// A check that an argument is in a function's domain.
    pub(super) fn require_domain(&mut self, cond: Atom, message: &str) -> Result<()> {
        self.check(Checks::All, cond, ErrorKind::Domain, message, &[])
    }

    /// A check, at every level, that a valid program stays within what can be expressed.
    pub fn refuse_unless(&mut self, cond: Atom, message: &str) -> Result<()> {
        self.check(Checks::None, cond, ErrorKind::Unsupported, message, &[])
    }

    /// A check whose message shows two shapes.
    pub(super) fn require_fit(&mut self, cond: Atom, kind: ErrorKind, x: &[Atom], y: &[Atom]) -> Result<()> {
        self.require(cond, kind, &misfit_message(x, y), &[x, y].concat())
    }

    pub(super) fn misfit(&self, kind: ErrorKind, x: &[Atom], y: &[Atom]) -> Error {
        self.error(kind, &misfit_message(x, y), &[x, y].concat())
    }

    /// Whether two shapes of one rank are equal.
    pub(super) fn same_shape(&mut self, x: &[Atom], y: &[Atom]) -> Atom {
        let equal: Vec<Atom> = x.iter().zip(y).map(|(&m, &n)| calc!(self.b, Eq m n)).collect();
        self.b.all(&equal)
    }

    pub fn require_same_shape(&mut self, x: &[Atom], y: &[Atom]) -> Result<()> {
        if x.len() != y.len() {
            return Err(self.misfit(ErrorKind::Rank, x, y));
        }
        let same = self.same_shape(x, y);
        self.require_fit(same, ErrorKind::Length, x, y)
    }

    /// Whether an array of this shape has exactly one element.
    pub(super) fn is_single(&mut self, shape: &[Atom]) -> Atom {
        self.same_shape(shape, &vec![Atom::int(1); shape.len()])
    }

    /// Checks that an `i64` which the program computed can be an extent.
    pub fn require_extent(&mut self, extent: Atom) -> Result<()> {
        let natural = calc!(self.b, Ge extent 0);
        self.require(natural, ErrorKind::Domain, "a length cannot be {}", &[extent])?;
        let fits = calc!(self.b, Le extent MAX_EXTENT);
        self.require(fits, ErrorKind::Limit, "a length of {} is too large", &[extent])
    }

    /// Checks that a product of extents can be an extent, before it is computed in integers.
    pub(super) fn require_size(&mut self, extents: &[Atom]) -> Result<()> {
        let size = extents.iter().fold(Atom::float(1.0), |size, &extent| {
            let extent = self.b.cast(extent, rosetta_ir::Elem::F64);
            self.b.mul(size, extent)
        });
        let fits = calc!(self.b, Le size MAX_EXTENT);
        self.require(fits, ErrorKind::Limit, "the array is too large", &[])
    }

    /// Checks that the parts of a value from outside fit together.
    pub fn require_consistent(&mut self, value: &Val) -> Result<()> {
        match value {
            Val::Tuple(items) => items.iter().try_for_each(|item| self.require_consistent(item)),
            Val::AnyRank(_, shape, ravel) => {
                let size = self.checked_size(*shape)?;
                self.require_same_shape(&self.shape(ravel), &[size])?;
                self.require_consistent(ravel)
            }
            _ => value.parts().into_iter().try_for_each(|part| {
                self.require_same_shape(&self.b.shape(part)[..value.rank()], &self.shape(value))
            }),
        }
    }

    /// Holds a value to the limits on rank, depth and the number of parts.
    pub fn require_limits(&self, value: &Val) -> Result<()> {
        let parts = value.parts();
        if value.rank() > MAX_RANK || parts.iter().any(|part| part.rank() > MAX_PART_RANK) {
            fail(ErrorKind::Limit, format!("an array may have at most {MAX_RANK} axes"))
        } else if value.height() > MAX_DEPTH {
            fail(ErrorKind::Limit, format!("arrays may nest at most {MAX_DEPTH} deep"))
        } else if parts.len() > MAX_PARTS {
            fail(ErrorKind::Limit, format!("a strand may hold at most {MAX_PARTS} arrays"))
        } else {
            Ok(())
        }
    }
}

fn misfit_message(x: &[Atom], y: &[Atom]) -> String {
    let [x, y] = [x, y].map(|shape| vec!["{}"; shape.len()].join(","));
    format!("the shapes [{x}] and [{y}] do not match")
}
