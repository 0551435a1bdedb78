//! A program once it has been checked: first order, monomorphic, and with every array named.

use std::collections::BTreeSet;

use rosetta_ir::{Const, Span};

use super::operators::Primitive;
use super::scalars::Meaning;
use super::types::Base;

/// An array. Only [`Action::Assign`] changes one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Id(pub usize);

pub struct Checked {
    pub body: Block,
    /// How the body's results make up the program's.
    pub result: Nest,
    /// The free variables, in the order of their first use.
    pub free: Vec<String>,
    /// The base type of each array.
    pub bases: Vec<Base>,
}

/// One array, or a tuple.
pub enum Nest {
    Array(Id),
    Tuple(Vec<Nest>),
}

#[derive(Default)]
pub struct Block {
    pub params: Vec<Id>,
    pub steps: Vec<Step>,
    pub results: Vec<Id>,
    /// The arrays from outside that it assigns to.
    pub assigned: BTreeSet<Id>,
}

pub struct Step {
    pub outs: Vec<Id>,
    pub action: Action,
    pub args: Vec<Id>,
    pub span: Span,
}

pub enum Action {
    Constant(Const),
    Complex(f64, f64),
    Text(String),
    Vector,
    /// Binds a name to the argument.
    Bind(String),
    /// The free variable of this name.
    Input(String),
    Scalar(Meaning),
    /// A first-order operator on arrays.
    Primitive(Primitive),
    /// Selects along this axis: the index, then the array.
    Index(usize),
    /// The index, the array and the element.
    Assign,
    /// `each` and `zipWith`.
    Map(Block),
    /// The neutral element, then the array.
    Reduce(Block),
    Scan(Block),
    If(Block, Block),
    /// The count, then the first state.
    Power(Block),
}
