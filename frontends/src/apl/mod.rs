//! The APL front end.
//!
//! A line of APL cannot be parsed until each name is known to be an array, a function or an operator. So
//! [`parse`] finds only tokens and brackets, and [`bind`] makes a tree of each statement just before it is
//! evaluated. Evaluation is symbolic: functions and operators are values of the compiler, and arrays are
//! values of the IR. A named function becomes one IR function for each kind of argument that it is given.

mod apply;
mod assign;
pub mod bind;
mod dfn;
mod effects;
mod entries;
mod eval;
mod facts;
mod item;
mod lex;
mod operators;
pub mod parse;
mod program;
mod refusals;
mod scope;
mod specialise;
mod system;
pub mod table;
pub mod tree;

use rosetta_ir::{Builder, Error, ErrorKind, Program, Result, Source, Span};

use crate::arrays::{Arrays, Host, Settings, Val};
use crate::signature::Inputs;
use crate::{Dialect, Lowered, Options};

/// How deep expressions and calls together may nest.
const MAX_NESTING: usize = 100_000;
/// How many steps of evaluation any program may take, and how many more for each byte of its source.
const BASE_FUEL: usize = 100_000;
const FUEL_PER_BYTE: usize = 10;

/// What lowering has just done, for whoever wants to show it.
pub enum Event<'a> {
    /// A statement was bound, and is about to be evaluated. That of a dfn is bound once for each specialisation.
    Bound(&'a tree::Expr),
    /// A primitive function, or one that a primitive operator derives, was applied.
    Applied {
        primitive: &'static table::Primitive,
        span: Span,
        left: Option<&'a Val>,
        right: &'a Val,
        result: &'a Val,
    },
    /// An array was indexed with brackets.
    Indexed { span: Span, array: &'a Val, indices: &'a [Option<Val>], result: &'a Val },
}

/// Is told of each event where it happens, so it may read shapes there or emit a `print`. Code inside a loop
/// or a recursive function is lowered again until its types settle, and only the last attempt is kept.
pub type Observer = Box<dyn FnMut(&mut Arrays, Event)>;

pub fn lower(source: &Source, options: &Options) -> Result<Lowered> {
    lower_observed(source, options, None)
}

pub fn lower_observed(source: &Source, options: &Options, observer: Option<Observer>) -> Result<Lowered> {
    let file = parse::parse(&source.text)?;
    lowerer(source, &file, options, observer).lower_file(&file, options)
}

/// What a file's top level does.
pub struct Outline {
    /// The functions that it defines, in the order of their last assignment.
    pub functions: Vec<String>,
    pub displays: bool,
}

pub fn outline(source: &Source, options: &Options) -> Result<Outline> {
    let file = parse::parse(&source.text)?;
    lowerer(source, &file, options, None).outline(&file, options)
}

fn lowerer(source: &Source, file: &parse::File, options: &Options, observer: Option<Observer>) -> Lowerer {
    let apltail = options.dialect == Dialect::Apltail;
    let settings = Settings {
        tolerance: if apltail { 0.0 } else { 1e-14 },
        float: if options.single_floats { rosetta_ir::Elem::F32 } else { rosetta_ir::Elem::F64 },
        float_numbers: options.float_numbers,
        strict_float: options.strict_float,
        ieee: apltail,
        ..Settings::default()
    };
    let program =
        Program { source: source.clone(), accelerated: file.accelerated.clone(), ..Program::default() };
    let mut a = Arrays::new(Builder::new(program, options.checks), settings);
    a.draws = file.draws;
    Lowerer {
        a,
        apltail,
        frames: scope::Frames::default(),
        specialisations: specialise::Specialisations::default(),
        inputs: Inputs::default(),
        random: system::Random::default(),
        outputs: system::Outputs::default(),
        has_effects: file.has_effects,
        inlined: Vec::new(),
        shy: false,
        muted: false,
        nesting: 0,
        fuel: BASE_FUEL + FUEL_PER_BYTE * source.text.len(),
        observer,
    }
}

struct Lowerer {
    a: Arrays,
    apltail: bool,
    frames: scope::Frames,
    specialisations: specialise::Specialisations,
    /// Those of the entry that is being built.
    inputs: Inputs,
    random: system::Random,
    outputs: system::Outputs,
    /// Whether any dfn changes a variable outside itself.
    has_effects: bool,
    /// The named dfns that are being evaluated in place for that reason.
    inlined: Vec<Span>,
    /// Whether the latest result is one that is not displayed.
    shy: bool,
    /// Whether top-level statements are being evaluated again for an export, without their output.
    muted: bool,
    nesting: usize,
    fuel: usize,
    observer: Option<Observer>,
}

impl Host for Lowerer {
    fn arrays(&mut self) -> &mut Arrays {
        &mut self.a
    }
}

impl Lowerer {
    fn notify(&mut self, event: Event) {
        if let Some(observer) = &mut self.observer {
            observer(&mut self.a, event);
        }
    }

    /// Takes a step of evaluation at a place, within the limits on work and on nesting.
    fn step<T>(&mut self, span: Span, work: impl FnOnce(&mut Lowerer) -> Result<T>) -> Result<T> {
        if self.fuel == 0 {
            return fail(ErrorKind::Limit, "the program needs too many specialisations", span);
        }
        if self.nesting == MAX_NESTING {
            return fail(ErrorKind::Limit, "expressions and calls nest too deeply", span);
        }
        self.fuel -= 1;
        self.nesting += 1;
        let outer = std::mem::replace(&mut self.a.b.span, span);
        let result = work(self);
        self.a.b.span = outer;
        self.nesting -= 1;
        result.map_err(|error| error.at(span))
    }
}

fn fail<T>(kind: ErrorKind, message: impl Into<String>, span: Span) -> Result<T> {
    Err(Error::new(kind, message).at(span))
}

fn refuse<T>(what: &str, way_round: &str, span: Span) -> Result<T> {
    Err(Error::unsupported(what).with_help(way_round).at(span))
}
