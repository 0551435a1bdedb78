//! What an expression evaluates to: an array in the IR, or a function or an operator in the compiler.

use std::hash::{Hash, Hasher};
use std::rc::Rc;

use rosetta_ir::Span;

use super::parse::Dfn;
use super::scope::FrameId;
use super::table;
use super::tree::{Class, Form, Name};
use crate::arrays::Val;

/// With something other than values for its arrays, it describes a function without being one.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Item<A = Val> {
    Array(A),
    Primitive(&'static str, Place),
    Defined(Rc<Definition>),
    Compound(Form, Vec<Item<A>>),
}

/// Where a primitive was written, which makes no difference to what it is.
#[derive(Clone, Copy, Debug, Eq)]
pub(super) struct Place(pub Span);

impl PartialEq for Place {
    fn eq(&self, _: &Place) -> bool {
        true
    }
}

impl Hash for Place {
    fn hash<H: Hasher>(&self, _: &mut H) {}
}

/// A function or an operator of the program's own. It holds no arrays, but finds them in its frame.
#[derive(Clone, Debug)]
pub(super) struct Definition {
    pub body: Body,
    pub frame: FrameId,
    pub name: Option<Name>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub(super) enum Body {
    Dfn(Rc<Dfn>),
    /// A train or a derived function, which the frame holds under this name.
    Tacit(Name),
}

impl PartialEq for Definition {
    fn eq(&self, other: &Definition) -> bool {
        (self.span, self.frame) == (other.span, other.frame)
    }
}

impl Eq for Definition {}

impl Hash for Definition {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.span, self.frame).hash(state);
    }
}

impl Definition {
    pub fn dfn(&self) -> Option<&Dfn> {
        if let Body::Dfn(dfn) = &self.body { Some(dfn) } else { None }
    }
}

impl<A> Item<A> {
    pub fn class(&self) -> Class {
        match self {
            Item::Array(_) => Class::Array,
            Item::Primitive(glyph, _) => table::class(glyph),
            Item::Defined(definition) => definition.dfn().map_or(Class::Function, |dfn| dfn.class),
            Item::Compound(Form::Curried, _) => Class::MonadicOperator,
            Item::Compound(..) => Class::Function,
        }
    }

    pub fn map<B>(&self, change: &mut impl FnMut(&A) -> B) -> Item<B> {
        match self {
            Item::Array(array) => Item::Array(change(array)),
            Item::Primitive(glyph, place) => Item::Primitive(glyph, *place),
            Item::Defined(definition) => Item::Defined(definition.clone()),
            Item::Compound(form, parts) => {
                Item::Compound(*form, parts.iter().map(|part| part.map(change)).collect())
            }
        }
    }

    /// The same item with the first of `arrays` in place of its own.
    pub fn with_arrays(&self, arrays: &[Val]) -> Item {
        let mut used = 0;
        self.map(&mut |_| {
            used += 1;
            arrays[used - 1].clone()
        })
    }

    pub fn size(&self) -> usize {
        if let Item::Compound(_, parts) = self { 1 + parts.iter().map(Item::size).sum::<usize>() } else { 1 }
    }
}

impl Item {
    pub fn arrays(&self) -> Vec<Val> {
        let mut arrays = Vec::new();
        self.map(&mut |array| arrays.push(array.clone()));
        arrays
    }
}
