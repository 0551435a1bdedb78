//! The static type of a value, the least type that holds two others, and conversion to it.

use rosetta_ir::{Atom, Const, Elem, Op, Result, Type};

use super::checks::unlike_items;
use super::{Arrays, Gather, Ranks, Tree, Val, tabulate};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Part {
    pub ty: Type,
    /// A simple vector that is known to be empty, and so can join a vector of any type.
    pub empty: bool,
}

pub type Kind = Tree<Part>;

impl Part {
    pub fn new(elem: Elem, rank: usize) -> Part {
        Part { ty: Type::new(elem, rank), empty: false }
    }
}

/// The least element type that holds both. Nothing holds both characters and numbers.
pub(super) fn wider(a: Elem, b: Elem) -> Option<Elem> {
    ((a == Elem::Char) == (b == Elem::Char)).then(|| a.max(b))
}

impl Kind {
    fn ranks(&self) -> Ranks {
        match self {
            Kind::Simple(part) | Kind::Complex(part, _) => Ranks(part.ty.rank(), part.ty.rank()),
            Kind::Nested(frame, _) => Ranks(*frame, *frame),
            Kind::Tuple(_) => Ranks(1, 1),
            Kind::AnyRank(ranks, ..) => *ranks,
        }
    }

    fn is_empty(&self) -> bool {
        matches!(self, Kind::Simple(part) if part.empty)
    }

    /// The one kind of all its items, if there is one.
    pub(super) fn item(&self) -> Option<Kind> {
        match self {
            Kind::Simple(_) | Kind::Complex(..) => Some(self.map(&mut |part| Part::new(part.ty.elem, 0))),
            Kind::Nested(frame, item) => {
                Some(item.map(&mut |part| Part::new(part.ty.elem, part.ty.rank() - frame)))
            }
            Kind::Tuple(items) => items[1..].iter().try_fold(items[0].clone(), |all, item| all.join(item)),
            Kind::AnyRank(_, _, ravel) => ravel.item(),
        }
    }

    /// An array of such items.
    pub(super) fn array(&self, rank: usize) -> Option<Kind> {
        let lifted = self.map(&mut |part| Part::new(part.ty.elem, part.ty.rank() + rank));
        if self.is_flat() && self.ranks().0 == 0 {
            return Some(lifted);
        }
        (!self.any(&Kind::is_any_rank)).then(|| Kind::Nested(rank, Box::new(lifted)))
    }

    /// The least kind that holds the values of both.
    pub fn join(&self, other: &Kind) -> Option<Kind> {
        if self == other {
            return Some(self.clone());
        }
        if let (Kind::Tuple(xs), Kind::Tuple(ys)) = (self, other)
            && xs.len() == ys.len()
        {
            return xs.iter().zip(ys).map(|(x, y)| x.join(y)).collect::<Option<_>>().map(Kind::Tuple);
        }
        let item = match (self.item()?, other.item()?) {
            (_, item) if self.is_empty() => item,
            (item, _) if other.is_empty() => item,
            (x, y) => Kind::join_items(&x, &y)?,
        };
        let (x, y) = (self.ranks(), other.ranks());
        match Ranks(x.0.min(y.0), x.1.max(y.1)) {
            Ranks(least, most) if least == most => item.array(least),
            ranks => Some(Kind::AnyRank(ranks, Part::new(Elem::I64, 1), Box::new(item.array(1)?))),
        }
    }

    pub(super) fn join_items(x: &Kind, y: &Kind) -> Option<Kind> {
        let is_scalar = |kind: &Kind| kind.is_flat() && kind.ranks().0 == 0;
        match (is_scalar(x), is_scalar(y)) {
            (true, true) => {
                let part = Part::new(wider(x.first_part().ty.elem, y.first_part().ty.elem)?, 0);
                let real = matches!((x, y), (Kind::Simple(_), Kind::Simple(_)));
                Some(if real { Kind::Simple(part) } else { Kind::Complex(part, part) })
            }
            (false, false) => x.join(y).filter(|item| !item.any(&Kind::is_any_rank)),
            _ => None,
        }
    }

    /// With each tuple of like scalars as the simple vector that it stands for.
    fn plain(&self) -> Kind {
        match self {
            Kind::Simple(_) | Kind::Complex(..) => self.clone(),
            Kind::Tuple(items) => {
                let vector = self.item().and_then(|item| item.array(1)).filter(Kind::is_flat);
                vector.unwrap_or_else(|| Kind::Tuple(items.iter().map(Kind::plain).collect()))
            }
            Kind::Nested(frame, _) => {
                self.item().and_then(|item| item.plain().array(*frame)).unwrap_or_else(|| self.clone())
            }
            Kind::AnyRank(ranks, shape, ravel) => Kind::AnyRank(*ranks, *shape, Box::new(ravel.plain())),
        }
    }
}

impl Arrays {
    pub fn kind(&self, value: &Val) -> Kind {
        match value {
            Val::Simple(part) => {
                Kind::Simple(Part { ty: part.ty(), empty: self.b.shape(*part) == [Atom::int(0)] })
            }
            Val::Tuple(items) => Kind::Tuple(items.iter().map(|item| self.kind(item)).collect()),
            _ => value.map(&mut |part| Part { ty: part.ty(), empty: false }),
        }
    }

    /// A value of this kind from new variables, with what the kind says of them taken as known.
    pub fn assemble(&mut self, kind: &Kind, parts: &[Atom]) -> Val {
        for (_, &part) in kind.parts().iter().zip(parts).filter(|(known, _)| known.empty) {
            self.assume_equal(self.b.shape(part)[0], Atom::int(0));
        }
        kind.with_parts(parts)
    }

    pub fn assume_equal(&mut self, x: Atom, y: Atom) {
        let equal = calc!(self.b, Eq x y);
        self.b.assume(equal, true);
    }

    /// The value as the outside sees it, where a strand of numbers is a simple vector.
    pub fn plain(&mut self, value: &Val) -> Result<Val> {
        self.coerce(value, &self.kind(value).plain())
    }

    /// The value as one array rather than a tuple.
    pub fn regular(&mut self, value: &Val) -> Result<Val> {
        if !value.is_tuple() {
            return Ok(value.clone());
        }
        let kind = self.kind(value).item().and_then(|item| item.array(1)).ok_or_else(unlike_items)?;
        self.coerce(value, &kind)
    }

    /// Converts a value to a kind that [`Kind::join`] made of its own and another.
    pub fn coerce(&mut self, value: &Val, kind: &Kind) -> Result<Val> {
        let own = self.kind(value);
        let alike = own.layout() == kind.layout()
            && own
                .parts()
                .iter()
                .map(|part| part.ty.rank())
                .eq(kind.parts().iter().map(|part| part.ty.rank()));
        if alike {
            let parts = value.parts().into_iter().zip(kind.parts());
            let parts: Vec<Atom> = parts.map(|(part, to)| self.convert(part, to.ty.elem)).collect();
            return Ok(kind.with_parts(&parts));
        }
        match (value, kind) {
            (Val::Tuple(items), Kind::Tuple(kinds)) => {
                let items = items.iter().zip(kinds).map(|(item, kind)| self.coerce(item, kind));
                items.collect::<Result<_>>().map(Val::Tuple)
            }
            (_, Kind::AnyRank(ranks, _, of_ravel)) => {
                let (shape, ravel) = (self.shape_vector(value), self.ravel(value)?);
                Ok(Val::AnyRank(*ranks, shape, Box::new(self.coerce(&ravel, of_ravel)?)))
            }
            _ if own.is_empty() => {
                Ok(kind.map(&mut |part| self.b.array(part.ty.elem, &vec![0; part.ty.rank()], &[])))
            }
            (Val::Simple(re), Kind::Complex(part, _)) => {
                let zeros = self.b.map(&self.b.shape(*re), |_, _| Atom::of(part.ty.elem, 0));
                Ok(Val::Complex(self.convert(*re, part.ty.elem), zeros))
            }
            (Val::Tuple(items), _) => {
                let of_item = kind.item().ok_or_else(unlike_items)?;
                let items =
                    items.iter().map(|item| self.coerce(item, &of_item)).collect::<Result<Vec<_>>>()?;
                self.stack(&items)
            }
            _ => {
                let of_item = kind.item().ok_or_else(unlike_items)?;
                tabulate(self, &self.shape(value), Gather::Items, &mut |a, at| {
                    let item = a.item(value, at)?;
                    a.coerce(&item, &of_item)
                })
            }
        }
    }

    /// Converts each element. A literal stays a literal.
    pub fn convert(&mut self, part: Atom, elem: Elem) -> Atom {
        match self.b.definition(part) {
            Some(Op::Array { shape, items, .. }) if part.elem() != elem => {
                let (shape, items) = (shape.clone(), items.clone());
                let items: Vec<Atom> = items.into_iter().map(|item| self.b.cast(item, elem)).collect();
                self.b.array(elem, &shape, &items)
            }
            _ => self.b.cast(part, elem),
        }
    }
}

/// What pads an array of this element type.
pub(super) fn fill(elem: Elem) -> Atom {
    if elem == Elem::Char { Const::from(' ').into() } else { Atom::of(elem, 0) }
}
