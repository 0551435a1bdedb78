//! The array primitives, each defined once in the IR and free of any language's syntax.
//!
//! A [`Val`] is a tree of flat IR arrays. First-order primitives are methods of [`Arrays`]; those that
//! take a function are free functions over a [`Host`], so that the function can use the front end's own
//! state. Axes count from 0, and indices that a program sees count from [`Settings::origin`].
//!
//! Each primitive emits one plain map and leaves fusion to the passes. After an error, blocks may be left
//! open: whoever carries on must go through [`attempt`].

#[macro_use]
mod calc;

mod any_rank;
mod checks;
mod control;
mod each;
mod fold;
mod format;
mod formula;
mod groups;
mod items;
mod kind;
mod loops;
mod matrix;
mod nesting;
mod numbers;
mod order;
mod radix;
mod random;
mod rearrange;
mod replicate;
mod scalar;
mod scan;
mod search;
mod select;
mod structure;
mod tabulate;
mod update;
mod val;

pub use any_rank::{End, along_any_rank, with_rank};
pub use control::{attempt, branch, dispatch, is_pending, pending};
pub use each::{at_rank, at_ranks, each, each_pair, outer};
pub use fold::{Folder, Known, inner, reduce, windows};
pub use formula::Formula;
pub use groups::{key, stencil};
pub use kind::{Kind, Part};
pub use loops::{repeat, repeat_until};
pub use scalar::{Bits, Dyadic, Monadic, fits_integer};
pub use scan::scan;
pub use select::Selection;
pub use tabulate::{Gather, tabulate};
pub use update::{amend_where, modify};
pub use val::{Ranks, Tree, Val};

use rosetta_ir::{Atom, Builder, Elem, Result, Set};

/// The most axes that an array may have.
pub const MAX_RANK: usize = 15;
/// A vector whose length is known and at most this may be handled item by item.
pub const SHORT: usize = 16;

/// The state of a front end that lowers with this library.
pub trait Host {
    fn arrays(&mut self) -> &mut Arrays;
}

pub type Unary<'a, H> = dyn FnMut(&mut H, &Val) -> Result<Val> + 'a;
pub type Binary<'a, H> = dyn FnMut(&mut H, &Val, &Val) -> Result<Val> + 'a;

/// What the primitives' meanings depend on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Settings {
    /// The first index.
    pub origin: i64,
    /// The relative difference below which floats are equal.
    pub tolerance: f64,
    /// The significant digits of a formatted float.
    pub precision: i64,
    /// The type of a quotient of integers.
    pub float: Elem,
    /// All arithmetic is in floats.
    pub float_numbers: bool,
    /// Float sums and products keep their order.
    pub strict_float: bool,
    /// Floats may be infinite or NaN, and the greatest of no integers is the least integer.
    pub ieee: bool,
    /// Anything divided by zero is zero.
    pub zero_quotients: bool,
    /// APL's `⎕ML`. At 0, monadic `∊` gives the type of an array, and does not enlist it.
    pub migration_level: i64,
}

impl Default for Settings {
    fn default() -> Settings {
        Settings {
            origin: 1,
            tolerance: 0.0,
            precision: 10,
            float: Elem::F64,
            float_numbers: false,
            strict_float: false,
            ieee: false,
            zero_quotients: false,
            migration_level: 1,
        }
    }
}

pub struct Arrays {
    pub b: Builder,
    pub settings: Settings,
    /// Set when a primitive would have done better had it known a length or a value that it did not.
    pub lacked_facts: bool,
    /// Counts whatever prints, so that code which prints is never emitted twice.
    pub prints: usize,
    /// The indices and step numbers of the maps and loops around this place, which tell draws apart.
    pub places: Vec<Atom>,
    /// Whether the program draws random numbers, so that every loop must count its steps.
    pub draws: bool,
    /// The depth of the block whose failure someone is ready to handle: see [`attempt`].
    certain_depth: usize,
    /// Values that are some array's extent, whose products are integers.
    extents: Set<Atom>,
}

impl Host for Arrays {
    fn arrays(&mut self) -> &mut Arrays {
        self
    }
}

impl Arrays {
    pub fn new(b: Builder, settings: Settings) -> Arrays {
        Arrays {
            b,
            settings,
            lacked_facts: false,
            prints: 0,
            places: Vec::new(),
            draws: false,
            certain_depth: 1,
            extents: Set::default(),
        }
    }

    pub fn print(&mut self, value: &Val) -> Result<()> {
        let value = self.plain(value)?;
        self.b.print(value.layout(), &value.parts());
        self.prints += 1;
        Ok(())
    }

    /// Gives each part of a value its name in the source, unless it has one.
    pub fn name(&mut self, value: &Val, name: &str) {
        match *value {
            Val::Complex(re, im) => {
                self.b.name(re, &format!("{name}_re"));
                self.b.name(im, &format!("{name}_im"));
            }
            Val::AnyRank(_, shape, ref ravel) => {
                self.b.name(shape, &format!("{name}_shape"));
                self.name(ravel, name);
            }
            _ => value.parts().into_iter().for_each(|part| self.b.name(part, name)),
        }
    }

    fn origin(&self) -> Atom {
        Atom::int(self.settings.origin)
    }
}

/// `items` without the one at `axis`.
fn without<T: Clone>(items: &[T], axis: usize) -> Vec<T> {
    [&items[..axis], &items[axis + 1..]].concat()
}

/// `items` with `item` put in before the one at `axis`.
fn inserted<T: Clone>(items: &[T], axis: usize, item: T) -> Vec<T> {
    [&items[..axis], &[item], &items[axis..]].concat()
}

/// `items` with `item` in place of the one at `axis`.
fn replaced<T: Clone>(items: &[T], axis: usize, item: T) -> Vec<T> {
    [&items[..axis], &[item], &items[axis + 1..]].concat()
}

/// The value of an extent that is a constant, if it is at most `most`.
pub fn known_length(extent: Atom, most: usize) -> Option<usize> {
    usize::try_from(extent.as_int()?).ok().filter(|&length| length <= most)
}

fn int(value: usize) -> Atom {
    Atom::int(value as i64)
}
