//! Statements, functions and programs.
//!
//! A block's statements run in order, and each defines its results once. A [`Lambda`] inside a statement
//! sees every value defined before it; a [`Function`] sees only its parameters. There are no tuple values:
//! a statement or a function simply has several results. Arrays are immutable, and indices count from 0.
//!
//! Only `check` fails. Selecting out of bounds, a negative extent and an integer division by zero mean
//! nothing, and a front end puts a `check` before any that could happen. A statement whose results are
//! unused may be dropped with the checks inside it, unless it prints, has no results at all, or is a loop that
//! may refuse.

use std::sync::Arc;

use crate::{Atom, Elem, ErrorKind, Layout, Names, ScalarOp, Source, Span, Type, Var};

#[derive(Clone, Debug, PartialEq)]
pub struct Stmt {
    pub outs: Vec<Var>,
    pub op: Op,
    pub span: Span,
}

/// A block with parameters.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Lambda {
    pub params: Vec<Var>,
    pub stmts: Vec<Stmt>,
    pub results: Vec<Atom>,
}

/// A body to evaluate at every index below `extents`. It has one `i64` parameter for each axis.
/// The points are independent, and a body that prints is evaluated in row-major order.
#[derive(Clone, Debug, PartialEq)]
pub struct Space {
    pub extents: Vec<Atom>,
    pub body: Arc<Lambda>,
    pub schedule: Schedule,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Op {
    Scalar(ScalarOp, Vec<Atom>),
    /// The extent of an array's axis.
    Extent(Var, usize),
    /// One element: there is an index for every axis.
    Index(Var, Vec<Atom>),
    /// An array of rank 1 or more, from scalars in row-major order.
    Array {
        elem: Elem,
        shape: Vec<usize>,
        items: Vec<Atom>,
    },
    /// An array for each of the body's results, whose shape is the space's extents and then that result's
    /// `cells`. A scalar result has an empty cell shape. A partition is an `if` on the indices.
    Map {
        space: Space,
        cells: Vec<Vec<Atom>>,
    },
    /// A scalar for each of the body's scalar results, combined in any order, starting from the operation's
    /// [identity](ScalarOp::identity). A fold whose order matters is a `For`.
    Reduce {
        space: Space,
        ops: Vec<ScalarOp>,
    },
    /// Over one axis: a vector of the inclusive prefix reductions of the body's one scalar result.
    Scan {
        space: Space,
        op: ScalarOp,
    },
    /// Over one axis: the body gives a boolean and then scalars. A vector for each of those, of the points
    /// whose boolean is true.
    Filter {
        space: Space,
    },
    /// A copy of `into` with elements replaced. The body gives a boolean (whether to write), an index for
    /// each axis of `into`, and the element. A space with no axes writes once.
    Scatter {
        into: Var,
        space: Space,
        collision: Collision,
    },
    /// The indices that sort a vector's elements, or a matrix's rows. Equal keys keep their order.
    Sort {
        keys: Var,
        descending: bool,
    },
    /// How many elements of an ascending vector are less than `value`, or, if `inclusive`, not greater.
    Search {
        sorted: Var,
        value: Atom,
        inclusive: bool,
    },
    If {
        cond: Atom,
        then: Arc<Lambda>,
        otherwise: Arc<Lambda>,
    },
    /// The body takes the step's number and the state, and gives the next state, whose extents may differ.
    /// A `count` below 1 gives `init`.
    For {
        count: Atom,
        init: Vec<Atom>,
        body: Arc<Lambda>,
    },
    /// Steps while `cond` holds, which is tested first. Both lambdas take the state.
    While {
        init: Vec<Atom>,
        cond: Arc<Lambda>,
        body: Arc<Lambda>,
    },
    Call(FunctionId, Vec<Atom>),
    /// Stops the program unless `cond` holds.
    Check {
        cond: Atom,
        failure: Failure,
    },
    /// Shows the value that `layout` assembles from `parts`.
    Print {
        layout: Layout,
        parts: Vec<Atom>,
    },
}

/// What a scatter does with several writes to one element.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Collision {
    /// The last in row-major order stays.
    Last,
    /// There are none, or they all write the same value.
    Harmless,
    /// Each is combined with the element, in any order, by an operation that has an identity.
    Combine(ScalarOp),
}

/// The error that a `check` raises.
#[derive(Clone, Debug, PartialEq)]
pub struct Failure {
    pub kind: ErrorKind,
    /// Each `{}` stands for the next of `values`.
    pub message: Arc<str>,
    /// Scalars of type `i64`.
    pub values: Vec<Atom>,
}

impl Failure {
    pub fn new(kind: ErrorKind, message: &str, values: &[Atom]) -> Failure {
        Failure { kind, message: message.into(), values: values.to_vec() }
    }

    /// The message, with `shown` in the places of the values.
    pub fn fill(&self, shown: impl IntoIterator<Item = impl ToString>) -> String {
        let mut pieces = self.message.split("{}");
        let first = pieces.next().unwrap_or("").to_owned();
        pieces.zip(shown).fold(first, |text, (piece, value)| text + &value.to_string() + piece)
    }
}

/// Which checks a program keeps. Each level includes those before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Checks {
    None,
    /// Lengths, ranks, indices and whatever else keeps memory safe.
    Bounds,
    /// Also domains and integer overflow.
    #[default]
    All,
}

/// How a map or a reduction must run. Passes keep a statement whose `level` is not `Auto` as it is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Schedule {
    pub level: Level,
    /// How many neighbouring points one vector instruction takes.
    pub width: Option<u8>,
    /// Where a map's result lives.
    pub memory: Option<Memory>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Level {
    /// The back end chooses.
    #[default]
    Auto,
    Sequential,
    /// One point for each work-item of a device, or shared among a processor's threads.
    Global,
    /// One point for each work-group.
    Group,
    /// One point for each work-item of the enclosing group.
    Local,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Memory {
    Global,
    Local,
    Private,
}

/// A position in [`Program::functions`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FunctionId(pub usize);

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Function {
    /// Its name in the source. Specialisations of one function share it.
    pub name: String,
    pub body: Arc<Lambda>,
    pub returns: Vec<Type>,
    pub span: Span,
}

/// A function that is called from outside, and how its parameters and results make up whole values.
#[derive(Clone, Debug, PartialEq)]
pub struct Entry {
    pub name: String,
    pub function: FunctionId,
    /// Their parts, in order, are the function's parameters.
    pub inputs: Vec<Input>,
    /// Their parts, in order, are the function's results. Those of `main` are shown after all it prints.
    pub outputs: Vec<Layout>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Input {
    pub name: String,
    pub layout: Layout,
    /// What a signature calls each axis, or nothing. The body checks that axes with one name agree.
    pub axes: Vec<String>,
    /// Set where the source reads a file, which whoever runs the program reads in its place.
    pub file: Option<InputFile>,
}

/// A file that holds a vector: its text if `elem` is `Char`, and otherwise the numbers in it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct InputFile {
    pub path: String,
    pub elem: Elem,
}

#[derive(Clone, Debug, Default)]
pub struct Program {
    pub source: Source,
    pub names: Names,
    pub functions: Vec<Function>,
    /// The top-level statements, if the source has any.
    pub main: Option<Entry>,
    pub exports: Vec<Entry>,
    /// The stretches of source whose parallel work must run on the device, on a target that has one.
    pub accelerated: Vec<Span>,
}

impl Program {
    pub fn function(&self, id: FunctionId) -> &Function {
        &self.functions[id.0]
    }

    pub fn entries(&self) -> impl Iterator<Item = &Entry> {
        self.exports.iter().chain(&self.main)
    }
}
