//! The one table of primitives. It tells the parser what is a primitive, the binder what class each is and
//! the evaluator what each does; the coverage page is written from it, and each example in it is a test.

mod axes;
mod functions;
mod operators;
mod scalar;
mod system;

use std::sync::LazyLock;

use rosetta_ir::{Error, ErrorKind, Map, Result};

pub(super) use axes::Axes;

use super::Lowerer;
use super::item::Item;
use super::operators::Call;
use super::tree::Class;
use crate::arrays::{Arrays, Dyadic, End, Monadic, Val};

/// One meaning of a glyph or a system name.
pub struct Primitive {
    /// How it is written, with a space between its parts. `X` and `Y` are arguments, `f` and `g` are
    /// functions, `A` is an array and `h` is either as an operand, and `[X]` may be left out.
    pub syntax: &'static str,
    pub name: &'static str,
    /// One plain sentence.
    pub summary: &'static str,
    /// A program, and a simpler one with the same output. Both are empty for what is not supported.
    pub example: (&'static str, &'static str),
    pub(super) action: Action,
    /// Whether, given no axis, it takes an array of unknown rank as it is.
    pub(super) takes_any_rank: bool,
}

type Outcome = Result<Val>;

#[derive(Clone, Copy)]
pub(super) enum Action {
    Scalar(Monadic),
    Scalars(Dyadic),
    Monad(fn(&mut Arrays, &Val) -> Outcome),
    Dyad(fn(&mut Arrays, &Val, &Val) -> Outcome),
    /// Works along one axis, which is at this end unless one is given.
    MonadAlong(End, fn(&mut Arrays, &Val, usize) -> Outcome),
    DyadAlong(End, fn(&mut Arrays, &Val, &Val, usize) -> Outcome),
    /// Makes its own sense of the axes that it may be given.
    MonadAxes(fn(&mut Arrays, &Val, Option<&Axes>) -> Outcome),
    DyadAxes(fn(&mut Arrays, &Val, &Val, Option<&Axes>) -> Outcome),
    /// An operator that works along one axis.
    Slash(End, fn(&mut Lowerer, &Call, End) -> Outcome),
    /// Needs its operands, or the state of the front end.
    Special(fn(&mut Lowerer, &Call) -> Outcome),
    Value(fn(&mut Lowerer) -> Outcome),
    /// Not supported, with a way round.
    Refused(&'static str),
}

const fn row(
    syntax: &'static str,
    name: &'static str,
    summary: &'static str,
    example: (&'static str, &'static str),
    action: Action,
) -> Primitive {
    let takes_any_rank = matches!(action, Action::Scalar(_) | Action::Scalars(_) | Action::Slash(..));
    Primitive { syntax, name, summary, example, action, takes_any_rank }
}

const fn refused(
    syntax: &'static str,
    name: &'static str,
    summary: &'static str,
    way_round: &'static str,
) -> Primitive {
    row(syntax, name, summary, ("", ""), Action::Refused(way_round))
}

/// The table's families, each with its title.
pub const FAMILIES: [(&str, &[Primitive]); 5] = [
    ("Scalar functions", scalar::ROWS),
    ("Structural functions", functions::STRUCTURAL),
    ("Selecting, searching and computing", functions::OTHERS),
    ("Operators", operators::ROWS),
    ("System names", system::ROWS),
];

const PLACEHOLDERS: [&str; 7] = ["X", "[X]", "Y", "f", "g", "h", "A"];

impl Primitive {
    const fn of_any_rank(self) -> Primitive {
        Primitive { takes_any_rank: true, ..self }
    }

    fn words(&self) -> impl Iterator<Item = &'static str> + use<> {
        self.syntax.split(' ')
    }

    pub fn glyph(&self) -> &'static str {
        self.words().find(|word| !PLACEHOLDERS.contains(word)).unwrap_or(self.syntax)
    }

    fn operands(&self) -> impl Iterator<Item = &'static str> + use<> {
        self.words().filter(|word| PLACEHOLDERS[3..].contains(word))
    }

    fn takes(&self, dyadic: bool) -> bool {
        self.syntax.starts_with("[X] ") || self.syntax.starts_with("X ") == dyadic
    }

    pub fn takes_axis(&self) -> bool {
        !matches!(
            self.action,
            Action::Scalar(_)
                | Action::Monad(_)
                | Action::Dyad(_)
                | Action::Special(_)
                | Action::Value(_)
                | Action::Refused(_)
        )
    }

    /// What to do instead, if it is not supported.
    pub fn way_round(&self) -> Option<&'static str> {
        if let Action::Refused(way_round) = self.action { Some(way_round) } else { None }
    }

    pub(super) fn refusal(&self, way_round: &str) -> Error {
        Error::unsupported(format!("{} ({}) is not supported", self.glyph(), self.name)).with_help(way_round)
    }

    fn class(&self) -> Class {
        match self.operands().count() {
            0 if self.syntax.ends_with(" Y") => Class::Function,
            0 => Class::Array,
            1 => Class::MonadicOperator,
            _ => Class::DyadicOperator,
        }
    }
}

struct Glyph {
    spelling: &'static str,
    class: Class,
    rows: Vec<&'static Primitive>,
    /// The monadic and the dyadic function.
    functions: [Option<&'static Primitive>; 2],
}

/// By glyph, and by system name both as it is spelled and in capitals.
static GLYPHS: LazyLock<Map<String, Glyph>> = LazyLock::new(|| {
    let mut glyphs: Map<String, Glyph> = Map::default();
    for row in FAMILIES.iter().flat_map(|family| family.1) {
        let (spelling, class) = (row.glyph(), row.class());
        for key in rosetta_ir::Set::from_iter([spelling.to_owned(), spelling.to_uppercase()]) {
            let glyph = glyphs.entry(key).or_insert(Glyph {
                spelling,
                class,
                rows: Vec::new(),
                functions: [None; 2],
            });
            glyph.class = if glyph.class == class { class } else { Class::Hybrid };
            glyph.rows.push(row);
            for dyadic in
                [false, true].into_iter().filter(|&dyadic| class == Class::Function && row.takes(dyadic))
            {
                glyph.functions[usize::from(dyadic)] = Some(row);
            }
        }
    }
    glyphs
});

/// Each meaning of a glyph or a system name.
pub fn rows(glyph: &str) -> &'static [&'static Primitive] {
    GLYPHS.get(glyph).map_or(&[], |glyph| &glyph.rows)
}

pub(super) fn spelling(text: &str) -> Option<&'static str> {
    GLYPHS.get(text).map(|glyph| glyph.spelling)
}

pub fn class(glyph: &str) -> Class {
    GLYPHS.get(glyph).map_or(Class::Function, |glyph| glyph.class)
}

/// Refuses a glyph that has no meaning but ones that are not supported.
pub(super) fn require_supported(glyph: &str) -> Result<()> {
    match rows(glyph) {
        [only] => only.way_round().map_or(Ok(()), |way_round| Err(only.refusal(way_round))),
        _ => Ok(()),
    }
}

pub(super) fn function(glyph: &str, dyadic: bool) -> Result<&'static Primitive> {
    GLYPHS
        .get(glyph)
        .and_then(|glyph| glyph.functions[usize::from(dyadic)])
        .ok_or_else(|| valence(glyph, dyadic))
}

pub(super) fn operator(glyph: &str, operands: &[Item], dyadic: bool) -> Result<&'static Primitive> {
    let fits = |row: &&&Primitive| {
        let suits = |(wanted, operand): (&str, &Item)| {
            wanted == "h" || (wanted == "A") == matches!(operand, Item::Array(_))
        };
        row.operands().count() == operands.len() && row.operands().zip(operands).all(suits)
    };
    let mut fitting = rows(glyph).iter().filter(fits).peekable();
    if fitting.peek().is_none() {
        return Err(Error::new(
            ErrorKind::Syntax,
            format!("{glyph} does not take operands of these classes"),
        ));
    }
    fitting.find(|row| row.takes(dyadic)).copied().ok_or_else(|| valence(glyph, dyadic))
}

fn valence(glyph: &str, dyadic: bool) -> Error {
    let fault = if dyadic { "takes no left argument here" } else { "needs a left argument here" };
    Error::new(ErrorKind::Syntax, format!("{glyph} {fault}"))
}

/// The names in apltail's prelude, and the primitives that they stand for.
const APLTAIL_NAMES: [(&str, &str); 9] = [
    ("ReadCSVDouble", "⎕ReadDoubleVecFile"),
    ("ReadCSVInt", "⎕ReadIntVecFile"),
    ("xor", "⎕INT32XOR"),
    ("and", "⎕INT32AND"),
    ("sll", "⎕INT32SHL"),
    ("srl", "⎕INT32SHR"),
    ("testBit", "⎕INT32TEST"),
    ("now", "⎕NOW"),
    ("bench", "⎕BENCH"),
];

pub(super) fn apltail_name(name: &str) -> Option<&'static str> {
    APLTAIL_NAMES.iter().find(|pair| pair.0 == name).map(|pair| pair.1)
}
