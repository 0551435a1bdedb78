//! Heh's syntax tree. Chains are flat, so its depth is that of the source's nesting.

use rosetta_ir::{ScalarOp, Span};

/// Identifies one binding of a name, or one free variable.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Binder(pub usize);

#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    /// Set by [`super::resolve`].
    pub binder: Binder,
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub node: Node,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Node {
    /// `None` if it is too large for an `i64`.
    Number(Option<i64>),
    Boolean(bool),
    Omega,
    Name(Name),
    Array(Vec<Expr>),
    Shape(Box<Expr>),
    IsLimit(Box<Expr>),
    /// `a.i.j`.
    Select(Box<Expr>, Vec<Expr>),
    /// Operators of one precedence, which group to the left.
    Operators(Box<Expr>, Vec<(ScalarOp, Expr)>),
    Apply(Box<Expr>, Vec<Expr>),
    Lambda(Box<Lambda>),
    If(Box<[Expr; 3]>),
    Letrec(Vec<Binding>, Box<Expr>),
    Imap(Box<Imap>),
    /// The function, the first accumulator and the array.
    Reduce(Box<[Expr; 3]>),
    /// The predicate and the vector.
    Filter(Box<[Expr; 2]>),
}

#[derive(Clone, Debug)]
pub struct Binding {
    pub name: Name,
    pub value: Expr,
}

/// `λx.λy.body` is one lambda with two parameters.
#[derive(Clone, Debug)]
pub struct Lambda {
    pub params: Vec<Name>,
    pub body: Expr,
    /// No two lambdas have the same.
    pub span: Span,
    /// The name that a `letrec` gives it. This and what follows are set by [`super::resolve`].
    pub name: Option<Name>,
    /// The local names from outside that it uses. Top-level names need no capturing.
    pub captures: Vec<Name>,
    /// Whether it uses its own name.
    pub is_recursive: bool,
}

#[derive(Clone, Debug)]
pub struct Imap {
    pub frame: Expr,
    pub cell: Option<Expr>,
    pub partitions: Vec<Partition>,
}

#[derive(Clone, Debug)]
pub struct Partition {
    /// The lower and the upper bound; `_(iv)` has none.
    pub bounds: Option<[Expr; 2]>,
    /// A function of the index.
    pub body: Lambda,
}
