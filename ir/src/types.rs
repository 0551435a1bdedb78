//! Element types, constants and variables.

use std::fmt;
use std::sync::Arc;

/// No extent of an array or an index space exceeds this, so index arithmetic cannot overflow.
pub const MAX_EXTENT: i64 = 1 << 40;

/// The type of one element. A complex number is two `F64` values: see [`crate::Layout`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Elem {
    Bool,
    U8,
    I32,
    I64,
    F32,
    F64,
    /// A Unicode scalar. It compares and casts, and has no arithmetic.
    Char,
}

impl Elem {
    pub const ALL: [Elem; 7] = [Elem::Bool, Elem::U8, Elem::I32, Elem::I64, Elem::F32, Elem::F64, Elem::Char];

    pub fn name(self) -> &'static str {
        match self {
            Elem::Bool => "bool",
            Elem::U8 => "u8",
            Elem::I32 => "i32",
            Elem::I64 => "i64",
            Elem::F32 => "f32",
            Elem::F64 => "f64",
            Elem::Char => "char",
        }
    }

    pub fn from_name(name: &str) -> Option<Elem> {
        Elem::ALL.into_iter().find(|elem| elem.name() == name)
    }

    pub fn is_float(self) -> bool {
        matches!(self, Elem::F32 | Elem::F64)
    }

    pub fn is_int(self) -> bool {
        matches!(self, Elem::U8 | Elem::I32 | Elem::I64)
    }

    pub fn bytes(self) -> usize {
        match self {
            Elem::Bool | Elem::U8 => 1,
            Elem::I32 | Elem::F32 | Elem::Char => 4,
            Elem::I64 | Elem::F64 => 8,
        }
    }
}

impl fmt::Display for Elem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// An element type and a rank. Extents are values, not part of the type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Type {
    pub elem: Elem,
    rank: u8,
}

impl Type {
    pub const BOOL: Type = Type::scalar(Elem::Bool);
    pub const I64: Type = Type::scalar(Elem::I64);
    pub const F64: Type = Type::scalar(Elem::F64);

    pub const fn scalar(elem: Elem) -> Type {
        Type { elem, rank: 0 }
    }

    /// Front ends limit rank far below the 255 that a type can hold.
    pub fn new(elem: Elem, rank: usize) -> Type {
        Type { elem, rank: u8::try_from(rank).unwrap_or(u8::MAX) }
    }

    pub fn rank(self) -> usize {
        self.rank.into()
    }

    pub fn is_scalar(self) -> bool {
        self.rank == 0
    }
}

/// `f64` is a scalar, `f64[_]` a vector and `f64[_,_]` a matrix.
impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.rank() {
            0 => write!(f, "{}", self.elem),
            rank => write!(f, "{}[{}]", self.elem, vec!["_"; rank].join(",")),
        }
    }
}

/// A scalar value. Two constants are equal when their bits are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Const {
    pub elem: Elem,
    /// An `f64` for both float types, and an `i64` for the rest.
    pub(crate) bits: u64,
}

impl Const {
    /// `value` as an `elem`. A narrow integer wraps, and a boolean is whether it is non-zero.
    pub fn from_int(elem: Elem, value: i64) -> Const {
        let value = match elem {
            Elem::F32 | Elem::F64 => return Const::from_float(elem, value as f64),
            Elem::Bool => i64::from(value != 0),
            Elem::U8 => i64::from(value as u8),
            Elem::I32 | Elem::Char => i64::from(value as i32),
            Elem::I64 => value,
        };
        Const { elem, bits: value as u64 }
    }

    /// `value` as an `elem`. An integer is cut toward zero.
    pub fn from_float(elem: Elem, value: f64) -> Const {
        match elem {
            Elem::F64 => Const { elem, bits: value.to_bits() },
            Elem::F32 => Const { elem, bits: f64::from(value as f32).to_bits() },
            Elem::Bool => Const::from(value != 0.0),
            _ => Const::from_int(elem, value as i64),
        }
    }

    pub fn zero(elem: Elem) -> Const {
        Const::from_int(elem, 0)
    }

    pub fn int(self) -> i64 {
        if self.elem.is_float() { self.float() as i64 } else { self.bits as i64 }
    }

    pub fn float(self) -> f64 {
        if self.elem.is_float() { f64::from_bits(self.bits) } else { self.bits as i64 as f64 }
    }

    pub fn is_true(self) -> bool {
        self.bits != 0
    }

    pub fn cast(self, elem: Elem) -> Const {
        if self.elem.is_float() {
            Const::from_float(elem, self.float())
        } else {
            Const::from_int(elem, self.int())
        }
    }
}

impl From<bool> for Const {
    fn from(value: bool) -> Const {
        Const { elem: Elem::Bool, bits: value.into() }
    }
}

impl From<i64> for Const {
    fn from(value: i64) -> Const {
        Const::from_int(Elem::I64, value)
    }
}

impl From<f64> for Const {
    fn from(value: f64) -> Const {
        Const::from_float(Elem::F64, value)
    }
}

impl From<char> for Const {
    fn from(value: char) -> Const {
        Const::from_int(Elem::Char, u32::from(value).into())
    }
}

/// A value that is defined once. Its number is unique in the program, and later definitions have higher ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Var {
    id: u32,
    pub ty: Type,
}

impl Var {
    pub fn index(self) -> usize {
        self.id as usize
    }
}

/// An operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Atom {
    Var(Var),
    Const(Const),
}

impl Atom {
    pub const TRUE: Atom = Atom::Const(Const { elem: Elem::Bool, bits: 1 });
    pub const FALSE: Atom = Atom::Const(Const { elem: Elem::Bool, bits: 0 });

    pub const fn int(value: i64) -> Atom {
        Atom::Const(Const { elem: Elem::I64, bits: value as u64 })
    }

    pub fn float(value: f64) -> Atom {
        Atom::Const(value.into())
    }

    /// The whole number `value` as an `elem`.
    pub fn of(elem: Elem, value: i64) -> Atom {
        Atom::Const(Const::from_int(elem, value))
    }

    pub fn ty(self) -> Type {
        match self {
            Atom::Var(var) => var.ty,
            Atom::Const(value) => Type::scalar(value.elem),
        }
    }

    pub fn elem(self) -> Elem {
        self.ty().elem
    }

    pub fn rank(self) -> usize {
        self.ty().rank()
    }

    pub fn as_var(self) -> Option<Var> {
        match self {
            Atom::Var(var) => Some(var),
            Atom::Const(_) => None,
        }
    }

    pub fn as_const(self) -> Option<Const> {
        match self {
            Atom::Var(_) => None,
            Atom::Const(value) => Some(value),
        }
    }

    /// The value of a constant that is not a float.
    pub fn as_int(self) -> Option<i64> {
        self.as_const().filter(|value| !value.elem.is_float()).map(Const::int)
    }

    /// Whether this is a constant, of any type, that equals `value`.
    pub fn is(self, value: f64) -> bool {
        self.as_const().is_some_and(|constant| constant.float() == value)
    }
}

impl From<Var> for Atom {
    fn from(var: Var) -> Atom {
        Atom::Var(var)
    }
}

impl From<Const> for Atom {
    fn from(value: Const) -> Atom {
        Atom::Const(value)
    }
}

/// Variables as operands.
pub fn atoms(vars: &[Var]) -> Vec<Atom> {
    vars.iter().map(|&var| var.into()).collect()
}

/// Issues a program's variables, and keeps the name that each had in the source.
#[derive(Clone, Debug, Default)]
pub struct Names(Vec<Option<Arc<str>>>);

impl Names {
    pub fn fresh(&mut self, ty: Type) -> Var {
        self.0.push(None);
        Var { id: (self.0.len() - 1) as u32, ty }
    }

    pub fn get(&self, var: Var) -> Option<&str> {
        self.0[var.index()].as_deref()
    }

    /// Names `var`, unless it has a name already that says more than `⍺` or `⍵`.
    pub fn suggest(&mut self, var: Var, name: &str) {
        if self.get(var).is_none_or(is_pronoun) {
            self.0[var.index()] = Some(name.into());
        }
    }

    /// Gives `to` the name of `from`, unless it has one already. `⍺` and `⍵` mean nothing outside their function.
    pub fn inherit(&mut self, to: Var, from: Var) {
        if self.get(to).is_none() && !self.get(from).is_some_and(is_pronoun) {
            self.0[to.index()] = self.0[from.index()].clone();
        }
    }

    /// How many variables have been issued.
    pub fn count(&self) -> usize {
        self.0.len()
    }
}

fn is_pronoun(name: &str) -> bool {
    name.starts_with(['⍺', '⍵'])
}
