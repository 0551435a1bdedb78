//! Values as trees of flat arrays.

use rosetta_ir::{Atom, Elem, Layout};

use super::MAX_RANK;

/// Mirrors [`Layout`], with a `P` for each part.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Tree<P> {
    Simple(P),
    Complex(P, P),
    /// An array of this rank, whose axes come first in every part of the item. The item is never a simple
    /// scalar, and never of unknown rank.
    Nested(usize, Box<Tree<P>>),
    /// A vector of two or more items, which may be unlike. It stays one until it is needed as one array.
    Tuple(Vec<Tree<P>>),
    /// The shape vector and the ravel, which is not a tuple.
    AnyRank(Ranks, P, Box<Tree<P>>),
}

pub type Val = Tree<Atom>;

/// The least and the greatest rank that an array may turn out to have.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Ranks(pub usize, pub usize);

impl Ranks {
    pub const ANY: Ranks = Ranks(0, MAX_RANK);
}

impl<P: Copy> Tree<P> {
    pub fn map<Q>(&self, change: &mut impl FnMut(P) -> Q) -> Tree<Q> {
        match self {
            Tree::Simple(part) => Tree::Simple(change(*part)),
            Tree::Complex(re, im) => Tree::Complex(change(*re), change(*im)),
            Tree::Nested(frame, item) => Tree::Nested(*frame, Box::new(item.map(change))),
            Tree::Tuple(items) => Tree::Tuple(items.iter().map(|item| item.map(change)).collect()),
            Tree::AnyRank(ranks, shape, ravel) => {
                Tree::AnyRank(*ranks, change(*shape), Box::new(ravel.map(change)))
            }
        }
    }

    pub fn parts(&self) -> Vec<P> {
        let mut parts = Vec::new();
        self.map(&mut |part| parts.push(part));
        parts
    }

    /// The same tree with other parts.
    pub fn with_parts<Q: Copy>(&self, parts: &[Q]) -> Tree<Q> {
        let mut used = 0;
        self.map(&mut |_| {
            used += 1;
            parts[used - 1]
        })
    }

    pub fn layout(&self) -> Layout {
        match self {
            Tree::Simple(_) => Layout::Simple,
            Tree::Complex(..) => Layout::Complex,
            Tree::Nested(frame, item) => Layout::Nested { frame: *frame, item: Box::new(item.layout()) },
            Tree::Tuple(items) => Layout::Tuple(items.iter().map(Tree::layout).collect()),
            Tree::AnyRank(_, _, ravel) => Layout::AnyRank(Box::new(ravel.layout())),
        }
    }

    /// The tree that `layout` makes of the next of `parts`, if there are enough.
    pub fn from_layout(layout: &Layout, parts: &mut impl Iterator<Item = P>) -> Option<Tree<P>> {
        Some(match layout {
            Layout::Simple => Tree::Simple(parts.next()?),
            Layout::Complex => Tree::Complex(parts.next()?, parts.next()?),
            Layout::Nested { frame, item } => Tree::Nested(*frame, Box::new(Tree::from_layout(item, parts)?)),
            Layout::Tuple(items) => {
                Tree::Tuple(items.iter().map(|item| Tree::from_layout(item, parts)).collect::<Option<_>>()?)
            }
            Layout::AnyRank(ravel) => {
                Tree::AnyRank(Ranks::ANY, parts.next()?, Box::new(Tree::from_layout(ravel, parts)?))
            }
        })
    }

    pub fn is_tuple(&self) -> bool {
        matches!(self, Tree::Tuple(_))
    }

    pub fn is_any_rank(&self) -> bool {
        matches!(self, Tree::AnyRank(..))
    }

    /// Whether it is one array of numbers or characters.
    pub fn is_flat(&self) -> bool {
        matches!(self, Tree::Simple(_) | Tree::Complex(..))
    }

    /// Whether this or a tree inside it passes `test`.
    pub fn any(&self, test: &impl Fn(&Tree<P>) -> bool) -> bool {
        test(self)
            || match self {
                Tree::Simple(_) | Tree::Complex(..) => false,
                Tree::Nested(_, inner) | Tree::AnyRank(_, _, inner) => inner.any(test),
                Tree::Tuple(items) => items.iter().any(|item| item.any(test)),
            }
    }

    /// How many trees deep it is.
    pub fn height(&self) -> usize {
        1 + match self {
            Tree::Simple(_) | Tree::Complex(..) => 0,
            Tree::Nested(_, inner) | Tree::AnyRank(_, _, inner) => inner.height(),
            Tree::Tuple(items) => items.iter().map(Tree::height).max().unwrap_or(0),
        }
    }

    pub(super) fn first_part(&self) -> P {
        match self {
            Tree::Simple(part) | Tree::Complex(part, _) | Tree::AnyRank(_, part, _) => *part,
            Tree::Nested(_, item) => item.first_part(),
            Tree::Tuple(items) => items[0].first_part(),
        }
    }
}

impl Val {
    pub fn int(value: i64) -> Val {
        Val::Simple(Atom::int(value))
    }

    /// For an array of unknown rank, that of its ravel.
    pub fn rank(&self) -> usize {
        match self {
            Val::Simple(part) | Val::Complex(part, _) => part.rank(),
            Val::Nested(frame, _) => *frame,
            Val::Tuple(_) | Val::AnyRank(..) => 1,
        }
    }

    pub fn ranks(&self) -> Ranks {
        match self {
            Val::AnyRank(ranks, ..) => *ranks,
            _ => Ranks(self.rank(), self.rank()),
        }
    }

    /// Whether it is one number or one character.
    pub fn is_simple_scalar(&self) -> bool {
        self.is_flat() && self.rank() == 0
    }

    pub fn is_text(&self) -> bool {
        matches!(self, Val::Simple(part) if part.elem() == Elem::Char)
    }

    /// The scalar that holds this value. A simple scalar holds itself.
    pub(super) fn boxed(self) -> Val {
        if self.is_simple_scalar() { self } else { Val::Nested(0, Box::new(self)) }
    }

    /// The same items in parts whose leading axes make an array of this rank.
    pub(super) fn reframed(&self, rank: usize, parts: &[Atom]) -> Val {
        match self.with_parts(parts) {
            Val::Nested(_, item) => Val::Nested(rank, item),
            flat => flat,
        }
    }
}

impl From<Atom> for Val {
    fn from(part: Atom) -> Val {
        Val::Simple(part)
    }
}
