//! The scalar functions.

use rosetta_ir::ScalarOp::{Eq, Ge, Gt, Le, Lt, Ne};

use super::Action::{Scalar, Scalars, Special};
use super::{Lowerer, Primitive, row};
use crate::arrays::{Dyadic as D, Monadic as M};

#[rustfmt::skip]
pub const ROWS: &[Primitive] = &[
    row("+ Y", "conjugate", "Negates the imaginary part.", ("+3J4", "3J¯4"), Scalar(M::Conjugate)),
    row("X + Y", "plus", "Adds.", ("1 2+10", "11 12"), Scalars(D::Add)),
    row("- Y", "negate", "Changes the sign.", ("-1 ¯2", "¯1 2"), Scalar(M::Negate)),
    row("X - Y", "minus", "Subtracts Y from X.", ("5-1 7", "4 ¯2"), Scalars(D::Subtract)),
    row("× Y", "direction", "Gives the sign: ¯1, 0 or 1.", ("×¯2 0 0.5", "¯1 0 1"), Scalar(M::Direction)),
    row("X × Y", "times", "Multiplies.", ("2 3×4", "8 12"), Scalars(D::Multiply)),
    row("÷ Y", "reciprocal", "Divides 1 by Y.", ("÷2 4", "0.5 0.25"), Scalar(M::Reciprocal)),
    row("X ÷ Y", "divide", "Divides X by Y; 0÷0 is 1.", ("0 3÷0 2", "1 1.5"), Scalars(D::Divide)),
    row("* Y", "exponential", "Raises e to the power Y.", ("*0 1", "1 2.718281828459045"), Scalar(M::Exponential)),
    row("X * Y", "power", "Raises X to the power Y.", ("2 9*10 0.5", "1024 3"), Scalars(D::Power)),
    row("⍟ Y", "natural logarithm", "Gives the logarithm to base e.", ("⍟1 2", "0 0.693147180559945"), Scalar(M::Logarithm)),
    row("X ⍟ Y", "logarithm", "Gives the logarithm of Y to base X.", ("2⍟8 1024", "3 10"), Scalars(D::Logarithm)),
    row("| Y", "magnitude", "Gives the absolute value.", ("|¯3 3J4", "3 5"), Scalar(M::Magnitude)),
    row("X | Y", "residue", "Gives the remainder of Y divided by X, with the sign of X.",
        ("3 ¯3 0|7", "1 ¯2 7"), Scalars(D::Residue)),
    row("⌊ Y", "floor", "Rounds down.", ("⌊2.5 ¯2.5", "2 ¯3"), Scalar(M::Floor)),
    row("X ⌊ Y", "minimum", "Gives the lesser.", ("3⌊1 5", "1 3"), Scalars(D::Minimum)),
    row("⌈ Y", "ceiling", "Rounds up.", ("⌈2.5 ¯2.5", "3 ¯2"), Scalar(M::Ceiling)),
    row("X ⌈ Y", "maximum", "Gives the greater.", ("3⌈1 5", "3 5"), Scalars(D::Maximum)),
    row("! Y", "factorial", "Multiplies the numbers from 1 to Y, or gives Γ(Y+1).", ("!0 5", "1 120"), Scalar(M::Factorial)),
    row("X ! Y", "binomial", "Counts the ways to choose X things from Y.", ("2 3!5 ¯2", "10 ¯4"), Scalars(D::Binomial)),
    row("○ Y", "pi times", "Multiplies by π.", ("○2", "6.283185307179586"), Scalar(M::PiTimes)),
    row("X ○ Y", "circular", "Applies the trigonometric function number X: 1 is sine, 2 cosine, 3 tangent.",
        ("1 2○0", "0 1"), Scalars(D::Circle)),
    row("~ Y", "not", "Swaps 0 and 1.", ("~1 0", "0 1"), Scalar(M::Not)),
    row("? Y", "roll", "Draws one of the first Y indices, or a fraction if Y is 0.", ("?1 1", "1 1"), Special(Lowerer::roll)),
    row("X ∧ Y", "and", "Is 1 where both are, and in general the least common multiple.", ("1 1 4∧0 1 6", "0 1 12"), Scalars(D::And)),
    row("X ∨ Y", "or", "Is 1 where either is, and in general the greatest common divisor.", ("0 0 4∨0 1 6", "0 1 2"), Scalars(D::Or)),
    row("X ⍲ Y", "nand", "Is 0 where both are 1.", ("1⍲0 1", "1 0"), Scalars(D::Nand)),
    row("X ⍱ Y", "nor", "Is 1 where both are 0.", ("0⍱0 1", "1 0"), Scalars(D::Nor)),
    row("X < Y", "less", "Is 1 where X is less than Y.", ("1 2 3<2", "1 0 0"), Scalars(D::Compare(Lt))),
    row("X ≤ Y", "less or equal", "Is 1 where X is at most Y.", ("1 2 3≤2", "1 1 0"), Scalars(D::Compare(Le))),
    row("X = Y", "equal", "Is 1 where X equals Y, within ⎕CT.", ("'cat'='hat'", "0 1 1"), Scalars(D::Compare(Eq))),
    row("X ≥ Y", "greater or equal", "Is 1 where X is at least Y.", ("1 2 3≥2", "0 1 1"), Scalars(D::Compare(Ge))),
    row("X > Y", "greater", "Is 1 where X is greater than Y.", ("1 2 3>2", "0 0 1"), Scalars(D::Compare(Gt))),
    row("X ≠ Y", "not equal", "Is 1 where X differs from Y.", ("1 2 3≠2", "1 0 1"), Scalars(D::Compare(Ne))),
];
