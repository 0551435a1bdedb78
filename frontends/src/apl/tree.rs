//! A statement once it is bound.

use std::rc::Rc;

use rosetta_ir::{Const, Span};

use super::parse::Dfn;

pub type Name = Rc<str>;

/// What a name or an expression is, which decides how it binds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Array,
    Function,
    /// A slash: an operator after a function, and otherwise a function.
    Hybrid,
    MonadicOperator,
    DyadicOperator,
}

/// How functions, operators and arrays make up another function or operator.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Form {
    /// An operator, then its one or two operands.
    Derived,
    /// A dyadic operator and its right operand.
    Curried,
    /// A function and its axis.
    Axis,
    Atop,
    Fork,
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub node: Node,
    pub class: Class,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Node {
    /// The real part and any imaginary part.
    Number(Const, Option<f64>),
    Text(Rc<[char]>),
    Name(Name),
    Primitive(&'static str),
    Dfn(Rc<Dfn>),
    Parens(Box<Expr>),
    Strand(Vec<Expr>),
    /// An array, and its indices or nothing for each axis.
    Index(Box<Expr>, Vec<Option<Expr>>),
    Apply {
        function: Box<Expr>,
        left: Option<Box<Expr>>,
        right: Box<Expr>,
    },
    Compound(Form, Vec<Expr>),
    Assign {
        target: Box<Expr>,
        modifier: Option<Box<Expr>>,
        value: Box<Expr>,
    },
}

impl Expr {
    pub(super) fn compound(form: Form, parts: Vec<Expr>) -> Expr {
        let span = parts.iter().map(|part| part.span).reduce(Span::to).unwrap_or_default();
        let class = if form == Form::Curried { Class::MonadicOperator } else { Class::Function };
        Expr { node: Node::Compound(form, parts), class, span }
    }

    /// What is inside any parentheses.
    pub fn bare(&self) -> &Expr {
        if let Node::Parens(inner) = &self.node { inner.bare() } else { self }
    }

    pub fn is_assignment(&self) -> bool {
        matches!(self.node, Node::Assign { .. })
    }
}
