//! TAIL's syntax tree. A chain of `let`s is flat.

use rosetta_ir::{Const, Span};

use super::types::Base;

#[derive(Clone, Debug)]
pub struct Expr {
    pub node: Node,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Node {
    Scalar(Const),
    Complex(f64, f64),
    Text(String),
    /// A variable or an operator.
    Name(String, Option<Instances>),
    Vector(Vec<Expr>),
    /// `(a, b)`, and also `(a)` and `()`: a tuple, or the arguments of an operator.
    Parentheses(Vec<Expr>),
    Project(usize, Box<Expr>),
    Apply(Box<Expr>, Vec<Expr>),
    Function(Pattern, Box<Expr>),
    If(Box<[Expr; 3]>),
    Let(Vec<(Pattern, Expr)>, Box<Expr>),
}

/// A name where it is bound.
#[derive(Clone, Debug)]
pub struct Pattern {
    pub name: String,
    pub ty: Option<Annotation>,
}

/// The base types and the ranks at which a polymorphic operator is used.
#[derive(Clone, Debug)]
pub struct Instances {
    pub bases: Vec<BaseName>,
    pub sizes: Vec<Sum>,
    pub span: Span,
}

/// A type as it is written.
#[derive(Clone, Debug)]
pub enum Annotation {
    Array(BaseName, Refinement, Sum),
    Tuple(Vec<Annotation>),
    Function(Box<Annotation>, Box<Annotation>),
    /// A variable that stands for any type.
    Any,
}

/// What the number in an array's type says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refinement {
    /// `[int]2`: the rank.
    Rank,
    /// `<int>5`: the length of a vector.
    Length,
    /// `S(int,5)`: the value of a scalar.
    Scalar,
    /// `SV(int,5)`: the value in a vector of one item.
    Item,
}

#[derive(Clone, Debug)]
pub enum BaseName {
    Known(Base),
    Variable(String),
}

/// A shape type: a number plus some variables.
#[derive(Clone, Debug, Default)]
pub struct Sum {
    pub constant: i64,
    pub variables: Vec<String>,
}
