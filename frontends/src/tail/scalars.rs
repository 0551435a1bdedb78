//! The operators on scalars: their types, and which of the shared primitives each one is.

use rosetta_ir::{Atom, Checks, Elem, ErrorKind, Result, ScalarOp};

use super::types::Base;
use crate::arrays::{Arrays, Bits, Dyadic, Monadic, Val};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Meaning {
    Monadic(Monadic),
    Dyadic(Dyadic),
    /// APL's circular function of this number.
    Circle(i64),
    /// The same number in the result's type.
    Convert,
    /// As `Direction`, except that zero counts as positive.
    Sign,
    /// An integer division, whose divisor must not be zero.
    Division(ScalarOp),
    Complement,
    /// A complex number from its parts.
    Inject,
    Pi,
    Roll,
    Now,
}

pub struct Signature {
    name: &'static str,
    pub args: &'static [Base],
    pub result: Base,
    pub meaning: Meaning,
}

const fn row(name: &'static str, args: &'static [Base], result: Base, meaning: Meaning) -> Signature {
    Signature { name, args, result, meaning }
}

const B: Base = Base::Bool;
const I: Base = Base::Int;
const D: Base = Base::Double;
const X: Base = Base::Complex;
const C: Base = Base::Char;

const SIGNATURES: &[Signature] = {
    use Meaning::{
        Circle, Complement, Convert, Division, Dyadic as Two, Inject, Monadic as One, Now, Pi, Roll, Sign,
    };
    use {
        Dyadic::*,
        Monadic::*,
        ScalarOp::{Eq, FloorDiv, Ge, Gt, Le, Lt, Mod, Ne},
    };
    &[
        row("addi", &[I, I], I, Two(Add)),
        row("subi", &[I, I], I, Two(Subtract)),
        row("muli", &[I, I], I, Two(Multiply)),
        row("divi", &[I, I], I, Division(FloorDiv)),
        row("mod", &[I, I], I, Division(Mod)),
        row("resi", &[I, I], I, Two(Residue)),
        row("mini", &[I, I], I, Two(Minimum)),
        row("maxi", &[I, I], I, Two(Maximum)),
        row("andi", &[I, I], I, Two(Dyadic::Bits(self::Bits::And))),
        row("ori", &[I, I], I, Two(Dyadic::Bits(self::Bits::Or))),
        row("xori", &[I, I], I, Two(Dyadic::Bits(self::Bits::Xor))),
        row("shli", &[I, I], I, Two(Dyadic::Bits(self::Bits::ShiftLeft))),
        row("shri", &[I, I], I, Two(Dyadic::Bits(self::Bits::ShiftRight))),
        row("shari", &[I, I], I, Two(Dyadic::Bits(self::Bits::ShiftRightSigned))),
        row("noti", &[I], I, Complement),
        row("negi", &[I], I, One(Negate)),
        row("absi", &[I], I, One(Magnitude)),
        row("signi", &[I], I, Sign),
        row("nowi", &[I], I, Now),
        row("roll", &[I], D, Roll),
        row("lti", &[I, I], B, Two(Compare(Lt))),
        row("ltei", &[I, I], B, Two(Compare(Le))),
        row("gti", &[I, I], B, Two(Compare(Gt))),
        row("gtei", &[I, I], B, Two(Compare(Ge))),
        row("eqi", &[I, I], B, Two(Compare(Eq))),
        row("addd", &[D, D], D, Two(Add)),
        row("subd", &[D, D], D, Two(Subtract)),
        row("muld", &[D, D], D, Two(Multiply)),
        row("divd", &[D, D], D, Two(Divide)),
        row("resd", &[D, D], D, Two(Residue)),
        row("mind", &[D, D], D, Two(Minimum)),
        row("maxd", &[D, D], D, Two(Maximum)),
        row("powd", &[D, D], D, Two(Power)),
        row("negd", &[D], D, One(Negate)),
        row("absd", &[D], D, One(Magnitude)),
        row("expd", &[D], D, One(Exponential)),
        row("ln", &[D], D, One(Monadic::Logarithm)),
        row("signd", &[D], I, Sign),
        row("floor", &[D], I, One(Floor)),
        row("ceil", &[D], I, One(Ceiling)),
        row("sin", &[D], D, Circle(1)),
        row("cos", &[D], D, Circle(2)),
        row("tan", &[D], D, Circle(3)),
        row("asin", &[D], D, Circle(-1)),
        row("acos", &[D], D, Circle(-2)),
        row("atan", &[D], D, Circle(-3)),
        row("sinh", &[D], D, Circle(5)),
        row("cosh", &[D], D, Circle(6)),
        row("tanh", &[D], D, Circle(7)),
        row("pi", &[], D, Pi),
        row("ltd", &[D, D], B, Two(Compare(Lt))),
        row("lted", &[D, D], B, Two(Compare(Le))),
        row("gtd", &[D, D], B, Two(Compare(Gt))),
        row("gted", &[D, D], B, Two(Compare(Ge))),
        row("eqd", &[D, D], B, Two(Compare(Eq))),
        row("andb", &[B, B], B, Two(And)),
        row("orb", &[B, B], B, Two(Or)),
        row("xorb", &[B, B], B, Two(Compare(Ne))),
        row("eqb", &[B, B], B, Two(Compare(Eq))),
        row("nandb", &[B, B], B, Two(Nand)),
        row("norb", &[B, B], B, Two(Nor)),
        row("notb", &[B], B, One(Not)),
        row("ltc", &[C, C], B, Two(Compare(Lt))),
        row("ltec", &[C, C], B, Two(Compare(Le))),
        row("gtc", &[C, C], B, Two(Compare(Gt))),
        row("gtec", &[C, C], B, Two(Compare(Ge))),
        row("eqc", &[C, C], B, Two(Compare(Eq))),
        row("addx", &[X, X], X, Two(Add)),
        row("subx", &[X, X], X, Two(Subtract)),
        row("mulx", &[X, X], X, Two(Multiply)),
        row("negx", &[X], X, One(Negate)),
        row("conjx", &[X], X, One(Conjugate)),
        row("expx", &[X], X, One(Exponential)),
        row("magnx", &[X], D, One(Magnitude)),
        row("rex", &[X], D, Circle(9)),
        row("imx", &[X], D, Circle(11)),
        row("injx", &[D, D], X, Inject),
        row("b2i", &[B], I, Convert),
        row("i2d", &[I], D, Convert),
        row("d2x", &[D], X, Convert),
    ]
};

pub fn named(name: &str) -> Option<&'static Signature> {
    SIGNATURES.iter().find(|signature| signature.name == name)
}

/// The result is a number of the right value, whose type the caller settles. `site` tells one `roll` from another.
pub fn apply(a: &mut Arrays, meaning: Meaning, args: &[Val], site: usize) -> Result<Val> {
    let parts: Vec<Atom> = args.iter().flat_map(Val::parts).collect();
    Ok(match meaning {
        Meaning::Monadic(f) => a.monadic(f, &args[0])?,
        Meaning::Dyadic(Dyadic::Compare(op)) => a.b.scalar(op, &parts).into(),
        Meaning::Dyadic(f) => a.dyadic(f, &args[0], &args[1])?,
        Meaning::Circle(which) => a.dyadic(Dyadic::Circle, &Val::int(which), &args[0])?,
        Meaning::Convert => args[0].clone(),
        Meaning::Sign => {
            let negative = a.b.binary(ScalarOp::Lt, parts[0], Atom::of(parts[0].elem(), 0));
            a.b.select(negative, Atom::int(-1), Atom::int(1)).into()
        }
        Meaning::Division(op) => {
            let defined = a.b.binary(ScalarOp::Ne, parts[1], Atom::int(0));
            a.check(Checks::Bounds, defined, ErrorKind::Domain, "division by zero", &[])?;
            a.b.scalar(op, &parts).into()
        }
        Meaning::Complement => {
            a.dyadic(Dyadic::Bits(Bits::Xor), &args[0], &Atom::of(Elem::I32, -1).into())?
        }
        Meaning::Inject => Val::Complex(parts[0], parts[1]),
        Meaning::Pi => Atom::float(std::f64::consts::PI).into(),
        Meaning::Roll => {
            let seed = a.derived_seed(Atom::int(site as i64), &a.places.clone());
            // TAIL counts from 1, except here.
            a.settings.origin = 0;
            let drawn = a.roll(seed, &args[0]);
            a.settings.origin = 1;
            drawn?
        }
        Meaning::Now => Val::int(0),
    })
}
