//! System variables and functions, including those that apltail adds.

use rosetta_ir::{Atom, Elem, Error, Result, ScalarOp};

use super::Action::{Dyad, Monad, Scalars, Special, Value};
use super::{Lowerer, Primitive, refused, row};
use crate::arrays::{Arrays, Bits, Dyadic, Val};

#[rustfmt::skip]
pub const ROWS: &[Primitive] = &[
    row("⎕IO", "index origin", "Is the first index: 1, or 0.", ("⎕IO←0 ⋄ ⍳2", "0 1"), Value(|this| Ok(Val::int(this.a.settings.origin)))),
    row("⎕CT", "comparison tolerance", "Is the relative difference below which floats are equal.",
        ("⎕CT←0 ⋄ 0.3=0.1+0.2", "0"), Value(|this| Ok(Atom::float(this.a.settings.tolerance).into()))),
    row("⎕PP", "print precision", "Is the number of significant digits that are shown.",
        ("⎕PP←3 ⋄ ⎕PP", "3"), Value(|this| Ok(Val::int(this.a.settings.precision)))),
    row("⎕DIV", "division method", "Makes division by zero give 0, when it is 1.",
        ("⎕DIV←1 ⋄ 5÷0", "0"), Value(|this| Ok(Val::int(this.a.settings.zero_quotients.into())))),
    row("⎕RL", "random link", "Seeds ? when it is assigned.", ("⎕RL←7 ⋄ a←?9⍴99 ⋄ ⎕RL←7 ⋄ a≡?9⍴99", "1"),
        Value(|_| Err(Error::unsupported("⎕RL can be assigned but not read").with_help("keep the seed in a variable")))),
    row("⎕ML", "migration level", "Is 1, or 0: then monadic ∊ gives an array with zeros for its numbers and spaces for its characters.",
        ("⎕ML←0 ⋄ ∊2(3 4)", "0(0 0)"), Value(|this| Ok(Val::int(this.a.settings.migration_level)))),
    row("⎕FR", "float representation", "Is 645, for 64-bit floats.", ("⎕FR", "645"), Value(|_| Ok(Val::int(645)))),
    row("⎕A", "alphabet", "Is the capital letters.", ("3↑⎕A", "'ABC'"), Value(|this| Ok(this.text(&Vec::from_iter('A'..='Z'))))),
    row("⎕D", "digits", "Is the ten digits.", ("⎕D", "'0123456789'"), Value(|this| Ok(this.text(&Vec::from_iter('0'..='9'))))),
    row("⎕UCS Y", "Unicode", "Turns characters into code points, and back.", ("⎕UCS 'A⍴'", "65 9076"), Monad(Arrays::unicode)).of_any_rank(),
    refused("X ⎕UCS Y", "Unicode encoding", "Converts to and from UTF-8 and the like.", "work on code points, with monadic ⎕UCS"),
    row("X ⎕INT32AND Y", "bitwise and", "Works on the low 32 bits.", ("6 ⎕INT32AND 3", "2"), Scalars(Dyadic::Bits(Bits::And))),
    row("X ⎕INT32OR Y", "bitwise or", "Works on the low 32 bits.", ("6 ⎕INT32OR 3", "7"), Scalars(Dyadic::Bits(Bits::Or))),
    row("X ⎕INT32XOR Y", "bitwise xor", "Works on the low 32 bits.", ("6 ⎕INT32XOR 3", "5"), Scalars(Dyadic::Bits(Bits::Xor))),
    row("X ⎕INT32SHL Y", "shift left", "Shifts 32 bits left by Y.", ("1 ⎕INT32SHL 31", "¯2147483648"), Scalars(Dyadic::Bits(Bits::ShiftLeft))),
    row("X ⎕INT32SHR Y", "shift right", "Shifts 32 bits right by Y, bringing in zeros.",
        ("¯1 ⎕INT32SHR 30", "3"), Scalars(Dyadic::Bits(Bits::ShiftRight))),
    row("X ⎕INT32SHAR Y", "shift right signed", "Shifts 32 bits right by Y, keeping the sign.",
        ("¯8 ⎕INT32SHAR 1", "¯4"), Scalars(Dyadic::Bits(Bits::ShiftRightSigned))),
    row("X ⎕INT32TEST Y", "test bit", "Is 1 where bit X of Y is set, the lowest being bit 1.", ("1 2 3 ⎕INT32TEST 5", "1 0 1"), Dyad(test_bit)),
    row("⎕ReadFile Y", "read text", "Is the text of the file named Y, which becomes an input.",
        ("0↑⎕ReadFile 'a'", "''"), Special(|this, call| this.read_file(call, Elem::Char))),
    row("⎕ReadIntVecFile Y", "read integers", "Is the integers in the file named Y, which becomes an input.",
        ("0↑⎕ReadIntVecFile 'a'", "⍬"), Special(|this, call| this.read_file(call, Elem::I64))),
    row("⎕ReadDoubleVecFile Y", "read floats", "Is the numbers in the file named Y, which becomes an input.",
        ("0↑⎕ReadDoubleVecFile 'a'", "⍬"), Special(|this, call| this.read_file(call, Elem::F64))),
    row("[X] f ⎕BENCH A Y", "benchmark", "Applies f once: `rosetta bench` does the timing.", ("(-⎕BENCH 30)1", "¯1"), Special(Lowerer::once)),
    refused("⎕NOW Y", "clock", "Gives the time.", "time the program with `rosetta bench`"),
];

fn test_bit(a: &mut Arrays, place: &Val, number: &Val) -> Result<Val> {
    let count = a.dyadic(Dyadic::Subtract, place, &Val::int(1))?;
    let bit = a.dyadic(Dyadic::Bits(Bits::ShiftLeft), &Val::int(1), &count)?;
    let masked = a.dyadic(Dyadic::Bits(Bits::And), number, &bit)?;
    a.dyadic(Dyadic::Compare(ScalarOp::Ne), &masked, &Val::int(0))
}
