//! What a front end is told, and what it gives back.

use rosetta_ir::{Checks, Elem, Layout, Program};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Language {
    #[default]
    Apl,
    Tail,
    Heh,
    /// The core IR's own text.
    Ir,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Dialect {
    #[default]
    Dyalog,
    Apltail,
}

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub dialect: Dialect,
    pub checks: Checks,
    /// All arithmetic is in floats.
    pub float_numbers: bool,
    /// Floats are `f32`.
    pub single_floats: bool,
    /// Float sums and products keep their order.
    pub strict_float: bool,
    /// Free variables whose values are at hand.
    pub args: Vec<Param>,
    /// Free variables as signatures, such as `x: f64[n,m]`.
    pub params: Vec<String>,
    /// Functions to export, as signatures, such as `dot: f64[n], f64[n]`.
    pub entries: Vec<String>,
}

/// A free variable. Those that the program uses become the inputs of its `main`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Param {
    pub name: String,
    pub ty: ParamType,
}

/// All that the compiler learns of a value.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ParamType {
    pub layout: Layout,
    /// The element type and rank of each part.
    pub parts: Vec<(Elem, usize)>,
}

#[derive(Clone, Debug)]
pub struct Lowered {
    pub program: Program,
    /// Choices made for the user, such as the signatures of functions exported without one.
    pub notes: Vec<String>,
    /// The significant digits in which to show each output, if the program says. The last serves for the rest.
    pub precisions: Vec<usize>,
}
