//! Expressions, with types that say enough to keep them free of errors and of rounding.

use std::fmt;

use rosetta_ir::Elem;

/// The binary places of a [`Kind::Fraction`].
pub const PLACES: u32 = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Bool,
    Int,
    /// A multiple of a quarter, so that sums are exact in any order.
    Fraction,
    /// A rounded number that is not negative. Nothing subtracts it, compares it or takes its floor.
    Real,
    /// A complex number with whole parts.
    Complex,
    Char,
}

impl Kind {
    /// The plainest type of element that holds it.
    pub fn elem(self) -> Elem {
        match self {
            Kind::Bool => Elem::Bool,
            Kind::Int => Elem::I64,
            Kind::Char => Elem::Char,
            Kind::Fraction | Kind::Real | Kind::Complex => Elem::F64,
        }
    }

    /// Whether it is exact and ordered.
    pub fn is_rational(self) -> bool {
        self <= Kind::Fraction
    }
}

/// The length of an axis: a variable, if there is one, plus a constant.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Extent {
    pub name: Option<String>,
    pub plus: usize,
    /// What the variable may hold. The two are equal for an input.
    pub least: usize,
    pub most: usize,
}

impl Extent {
    pub fn fixed(plus: usize) -> Extent {
        Extent { name: None, plus, least: 0, most: 0 }
    }

    pub fn longer(&self, by: usize) -> Extent {
        Extent { plus: self.plus + by, ..self.clone() }
    }

    pub fn size(&self) -> usize {
        (self.most + self.plus).max(1)
    }

    pub fn may_be_empty(&self) -> bool {
        self.least + self.plus == 0
    }

    /// Whether it is known before the program runs, so that an input can have it.
    pub fn is_given(&self) -> bool {
        self.least == self.most
    }
}

impl fmt::Display for Extent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.name, self.plus) {
            (None, plus) => write!(f, "{plus}"),
            (Some(name), 0) => write!(f, "{name}"),
            (Some(name), plus) => write!(f, "({name}+{plus})"),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Ty {
    pub kind: Kind,
    /// No magnitude is above 2 to this power.
    pub bits: u32,
    pub shape: Vec<Extent>,
}

/// The bits that a sum of `count` terms may gain.
pub fn bits_for(count: usize) -> u32 {
    count.next_power_of_two().ilog2()
}

impl Ty {
    pub fn rank(&self) -> usize {
        self.shape.len()
    }

    pub fn size(&self) -> usize {
        self.shape.iter().map(Extent::size).product()
    }

    pub fn limit(&self) -> i64 {
        1 << self.bits
    }

    pub fn of(&self, kind: Kind, bits: u32) -> Ty {
        Ty { kind, bits: if kind == Kind::Bool { 0 } else { bits }, shape: self.shape.clone() }
    }

    pub fn bools(&self) -> Ty {
        self.of(Kind::Bool, 0)
    }

    pub fn shaped(&self, shape: &[Extent]) -> Ty {
        Ty { shape: shape.to_vec(), ..*self }
    }

    pub fn scalar(&self) -> Ty {
        self.shaped(&[])
    }

    /// With `extents` in place of `count` axes from `axis` on.
    pub fn spliced(&self, axis: usize, count: usize, extents: &[Extent]) -> Ty {
        self.shaped(&[&self.shape[..axis], extents, &self.shape[axis + count..]].concat())
    }

    pub fn along(&self, axis: usize, extent: Extent) -> Ty {
        self.spliced(axis, 1, &[extent])
    }

    /// The type of terms that leave room for `bits` of growth, if such terms can be added.
    pub fn less(&self, bits: u32) -> Option<Ty> {
        let adds = !matches!(self.kind, Kind::Bool | Kind::Char);
        adds.then_some(self.of(self.kind, self.bits.checked_sub(bits)?))
    }

    /// Whether its elements may stand where those of `wanted` are needed.
    pub fn has_elements_for(&self, wanted: &Ty) -> bool {
        let widens = self.kind < wanted.kind && wanted.kind.is_rational();
        (self.kind == wanted.kind || widens) && self.bits <= wanted.bits
    }

    pub fn fits(&self, wanted: &Ty) -> bool {
        self.has_elements_for(wanted) && self.shape == wanted.shape
    }

    /// Its shape, as the left argument of `⍴`.
    pub fn extents(&self) -> String {
        strand(&self.shape)
    }

    /// What reshapes the array on its right to this shape.
    pub fn reshape(&self) -> String {
        format!("{}⍴", self.extents())
    }
}

pub fn strand<T: ToString>(items: &[T]) -> String {
    match items {
        [] => "⍬".into(),
        _ => items.iter().map(T::to_string).collect::<Vec<_>>().join(" "),
    }
}

pub fn literal(number: impl ToString) -> String {
    number.to_string().replace('-', "¯")
}

#[derive(Clone, Debug)]
pub struct Node {
    pub ty: Ty,
    /// APL, with a `$` for each child in turn.
    pub text: String,
    pub children: Vec<Node>,
}

impl Node {
    pub fn leaf(ty: &Ty, text: impl Into<String>) -> Node {
        Node::new(ty, text, Vec::new())
    }

    pub fn new(ty: &Ty, text: impl Into<String>, children: Vec<Node>) -> Node {
        Node { ty: ty.clone(), text: text.into(), children }
    }

    /// Itself and all below it, parents first.
    pub fn all(&self) -> Vec<&Node> {
        std::iter::once(self).chain(self.children.iter().flat_map(Node::all)).collect()
    }

    /// The node at a position in [`Node::all`].
    pub fn nth_mut(&mut self, at: usize) -> Option<&mut Node> {
        let Some(mut at) = at.checked_sub(1) else { return Some(self) };
        for child in &mut self.children {
            match at.checked_sub(child.all().len()) {
                Some(rest) => at = rest,
                None => return child.nth_mut(at),
            }
        }
        None
    }

    fn is_word(&self) -> bool {
        self.text.chars().all(|letter| letter.is_ascii_alphanumeric() || "¯.".contains(letter))
    }
}

impl fmt::Display for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut pieces = self.text.split('$');
        f.write_str(pieces.next().unwrap_or_default())?;
        for (child, after) in self.children.iter().zip(pieces) {
            let is_last = after.is_empty() || after.starts_with([')', ']', '}', ';', ':', ' ']);
            match is_last || child.is_word() {
                true => write!(f, "{child}{after}")?,
                false => write!(f, "({child}){after}")?,
            }
        }
        Ok(())
    }
}
