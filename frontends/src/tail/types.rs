//! The types of TAIL's arrays, their subtyping, and the base types that are still to be inferred.

use rosetta_ir::{Elem, Error, ErrorKind};

use super::ast::Refinement;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Base {
    Bool,
    Int,
    Double,
    Complex,
    Char,
    /// That of an empty vector, until its use decides: a position in [`Unknowns`].
    Unknown(usize),
}

const BASES: [(&str, Base); 6] = [
    ("bool", Base::Bool),
    ("int", Base::Int),
    ("double", Base::Double),
    ("float", Base::Double),
    ("complex", Base::Complex),
    ("char", Base::Char),
];

impl Base {
    pub fn named(name: &str) -> Option<Base> {
        BASES.iter().find(|row| row.0 == name).map(|row| row.1)
    }

    pub fn name(self) -> &'static str {
        BASES.iter().find(|row| row.1 == self).map_or("'a", |row| row.0)
    }

    pub fn of(elem: Elem) -> Base {
        match elem {
            Elem::Bool => Base::Bool,
            Elem::U8 | Elem::I32 | Elem::I64 => Base::Int,
            Elem::F32 | Elem::F64 => Base::Double,
            Elem::Char => Base::Char,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ArrayType {
    pub base: Base,
    pub refinement: Refinement,
    pub size: i64,
}

impl ArrayType {
    pub fn ranked(base: Base, rank: usize) -> ArrayType {
        ArrayType { base, refinement: Refinement::Rank, size: rank as i64 }
    }

    pub fn scalar(base: Base) -> ArrayType {
        ArrayType::ranked(base, 0)
    }

    /// A vector, of that length if it is known.
    pub fn vector(base: Base, length: Option<i64>) -> ArrayType {
        length.map_or(ArrayType::ranked(base, 1), |size| ArrayType {
            base,
            refinement: Refinement::Length,
            size,
        })
    }

    /// A scalar, of that value if it is known.
    pub fn singleton(base: Base, value: Option<i64>) -> ArrayType {
        value.map_or(ArrayType::scalar(base), |size| ArrayType { base, refinement: Refinement::Scalar, size })
    }

    pub fn rank(self) -> usize {
        match self.refinement {
            Refinement::Rank => self.size as usize,
            Refinement::Scalar => 0,
            Refinement::Length | Refinement::Item => 1,
        }
    }

    /// The number in the supertype of that kind, if it has one.
    pub fn size_as(self, refinement: Refinement) -> Option<i64> {
        match (self.refinement, refinement) {
            (own, wanted) if own == wanted => Some(self.size),
            (_, Refinement::Rank) => Some(self.rank() as i64),
            (Refinement::Item, Refinement::Length) => Some(1),
            _ => None,
        }
    }

    pub fn length(self) -> Option<i64> {
        self.size_as(Refinement::Length)
    }

    pub fn value(self) -> Option<i64> {
        self.size_as(Refinement::Scalar)
    }

    /// The least supertype of both, which have one base type and one rank.
    pub fn join(self, other: ArrayType) -> ArrayType {
        match self.length() {
            _ if (self.refinement, self.size) == (other.refinement, other.size) => self,
            length @ Some(_) if length == other.length() => ArrayType::vector(self.base, length),
            _ => ArrayType::ranked(self.base, self.rank()),
        }
    }
}

/// A type as it is written, from its parts.
pub fn written(base: &str, refinement: Refinement, size: &str) -> String {
    match refinement {
        Refinement::Rank => format!("[{base}]{size}"),
        Refinement::Length => format!("<{base}>{size}"),
        Refinement::Scalar => format!("S({base},{size})"),
        Refinement::Item => format!("SV({base},{size})"),
    }
}

pub fn type_error(kind: ErrorKind, message: impl std::fmt::Display) -> Error {
    Error::new(kind, format!("type error: {message}"))
}

/// What each unknown base type has been found to equal.
#[derive(Default)]
pub struct Unknowns(Vec<Option<Base>>);

impl Unknowns {
    pub fn fresh(&mut self) -> Base {
        self.0.push(None);
        Base::Unknown(self.0.len() - 1)
    }

    pub fn resolve(&self, mut base: Base) -> Base {
        while let Base::Unknown(at) = base
            && let Some(equal) = self.0[at]
        {
            base = equal;
        }
        base
    }

    /// Makes two base types equal, if they can be.
    pub fn unify(&mut self, a: Base, b: Base) -> bool {
        match (self.resolve(a), self.resolve(b)) {
            (a, b) if a == b => {}
            (Base::Unknown(a), Base::Unknown(b)) => self.0[a.max(b)] = Some(Base::Unknown(a.min(b))),
            (Base::Unknown(at), known) | (known, Base::Unknown(at)) => self.0[at] = Some(known),
            _ => return false,
        }
        true
    }

    pub fn show(&self, ty: ArrayType) -> String {
        written(self.resolve(ty.base).name(), ty.refinement, &ty.size.to_string())
    }
}
