//! Scalar functions.

use super::{DOUBLE_BITS, Generator, Rule};
use crate::fuzz::tree::{Extent, Kind, Node, Ty, literal};

pub const RULES: &[Rule] = &[
    (14, sum),
    (9, product),
    (4, extreme),
    (3, monadic),
    (9, residue),
    (6, quotient),
    (1, long_residue),
    (14, comparison),
    (8, logic),
    (3, conversion),
    (24, rounded),
];

/// A dyadic function whose arguments may be constants, scalars or arrays of one element.
fn dyadic(g: &mut Generator, ty: &Ty, text: &str, left: &Ty, right: &Ty) -> Option<Node> {
    let mut sides = [left.clone(), right.clone()];
    let side = g.dice.below(2);
    match g.dice.below(8) {
        0 | 1 => {
            let constant = Node::leaf(&sides[side].scalar(), g.constant(&sides[side]));
            let mut node = g.node(ty, text, &[&sides[1 - side]])?;
            node.children.insert(side, constant);
            return Some(node);
        }
        2 => sides[side] = sides[side].scalar(),
        3 => sides[side] = sides[side].shaped(&vec![Extent::fixed(1); g.dice.below(ty.rank() + 1)]),
        _ => {}
    }
    g.node(ty, text, &[&sides[0], &sides[1]])
}

fn sum(g: &mut Generator, ty: &Ty) -> Option<Node> {
    let term = ty.less(1)?;
    let text = if ty.kind == Kind::Real { "$+$" } else { g.dice.pick(&["$+$", "$-$"]) };
    dyadic(g, ty, text, &term, &term)
}

/// The types of two factors whose product is of type `ty`.
pub fn factors(g: &mut Generator, ty: &Ty) -> Option<(Ty, Ty)> {
    let bits = g.dice.below(ty.bits as usize + 1) as u32;
    let kind = if ty.kind == Kind::Fraction { Kind::Int } else { ty.kind };
    let other = if g.dice.one_in(5) { ty.bools() } else { ty.of(kind, bits) };
    let rest = ty.less(other.bits)?;
    Some(if g.dice.one_in(2) { (other, rest) } else { (rest, other) })
}

fn product(g: &mut Generator, ty: &Ty) -> Option<Node> {
    if ty.kind == Kind::Int && g.dice.one_in(6) {
        let power = g.dice.pick(&[2, 2, 3]);
        return g.node(ty, format!("$*{power}"), &[&ty.of(Kind::Int, ty.bits / power)]);
    }
    let (left, right) = factors(g, ty)?;
    dyadic(g, ty, "$×$", &left, &right)
}

fn extreme(g: &mut Generator, ty: &Ty) -> Option<Node> {
    let text = g.dice.pick(&["$⌈$", "$⌊$"]);
    (ty.kind <= Kind::Real).then(|| dyadic(g, ty, text, ty, ty))?
}

fn monadic(g: &mut Generator, ty: &Ty) -> Option<Node> {
    let (text, operand) = match (ty.kind, g.dice.below(4)) {
        (Kind::Int | Kind::Fraction, 0) => ("×$", g.any_rational(ty)),
        (Kind::Int | Kind::Fraction, _) => (g.dice.pick(&["-$", "|$"]), ty.clone()),
        (Kind::Complex, _) => (g.dice.pick(&["-$", "+$", "0J1×$"]), ty.clone()),
        _ => return None,
    };
    g.node(ty, text, &[&operand])
}

/// A constant from 1 to `limit` in magnitude, and mostly positive.
fn divisor(g: &mut Generator, limit: i64) -> String {
    let usual = g.dice.pick(&[2, 3, 4, 7, 10, 100, 255, 256, 257, 1009, 65536]);
    let magnitude = if g.dice.one_in(3) { g.dice.number(limit).abs() } else { usual };
    literal(magnitude.clamp(1, limit) * g.dice.pick(&[1, 1, 1, -1]))
}

fn residue(g: &mut Generator, ty: &Ty) -> Option<Node> {
    let dividend = g.any_width(ty, ty.kind.max(Kind::Int));
    match (ty.kind, g.dice.below(6)) {
        (Kind::Bool, _) => g.node(ty, "2|$", &[&dividend]),
        (kind, _) if !kind.is_rational() => None,
        (_, 0) => dyadic(g, ty, "$|$", ty, ty),
        (_, 1) => dyadic(g, ty, "(1+|$)|$", &ty.less(1)?, &dividend),
        _ => {
            let text = format!("{}|$", divisor(g, ty.limit()));
            g.node(ty, text, &[&dividend])
        }
    }
}

fn quotient(g: &mut Generator, ty: &Ty) -> Option<Node> {
    let (whole, round) = (ty.of(Kind::Int, ty.bits), g.dice.pick(&["⌊", "⌊", "⌈"]));
    match (ty.kind, g.dice.below(4)) {
        (Kind::Fraction, 0) => dyadic(g, ty, "$÷2+2×$", &whole, &ty.bools()),
        (Kind::Fraction, _) => {
            let text = g.dice.pick(&["$÷2", "$÷¯4", "0.25×$"]);
            g.node(ty, text, &[&whole])
        }
        (Kind::Int, 0) => {
            let (sign, by) = (g.dice.pick(&["1+", "¯1-"]), g.any_width(ty, Kind::Int));
            dyadic(g, ty, &format!("{round}$÷{sign}|$"), ty, &by)
        }
        (Kind::Int, _) => {
            let text = format!("{round}$÷{}", divisor(g, ty.limit()));
            g.node(ty, text, &[ty])
        }
        _ => None,
    }
}

/// Passes through whole numbers of more than 53 bits.
fn long_residue(g: &mut Generator, ty: &Ty) -> Option<Node> {
    (ty.kind == Kind::Int && g.ceiling == DOUBLE_BITS).then_some(())?;
    g.sample.needs_integers = true;
    let text = format!("{}|{}+$×$", divisor(g, ty.limit()), g.constant(ty));
    dyadic(g, ty, &text, &ty.of(Kind::Int, 31), &ty.of(Kind::Int, 30))
}

fn comparison(g: &mut Generator, ty: &Ty) -> Option<Node> {
    (ty.kind == Kind::Bool || ty.kind == Kind::Int && g.dice.one_in(4)).then_some(())?;
    if g.dice.one_in(10) {
        let (text, side) =
            (g.dice.pick(&["$=$", "$≠$"]), ty.of(g.dice.pick(&[Kind::Char, Kind::Complex]), 2));
        return dyadic(g, ty, text, &side, &side);
    }
    let (left, right) = (g.any_rational(ty), g.any_rational(ty));
    let text = g.dice.pick(&["$<$", "$≤$", "$=$", "$≥$", "$>$", "$≠$"]);
    dyadic(g, ty, text, &left, &right)
}

fn logic(g: &mut Generator, ty: &Ty) -> Option<Node> {
    let text = g.dice.pick(&["$∧$", "$∨$", "$∧$", "$∨$", "$⍲$", "$⍱$", "$∧~$", "~$≠$"]);
    (ty.kind == Kind::Bool).then(|| dyadic(g, ty, text, ty, ty))?
}

fn conversion(g: &mut Generator, ty: &Ty) -> Option<Node> {
    let whole = g.any_width(ty, Kind::Int);
    match (ty.kind, g.dice.below(6)) {
        (Kind::Char, _) => g.node(ty, "⎕UCS 97+26|$", &[&whole]),
        (Kind::Complex, _) => {
            let part = ty.of(Kind::Int, ty.less(1)?.bits);
            dyadic(g, ty, "$+0J1×$", &part, &part)
        }
        (Kind::Int, 0) if ty.bits >= 14 => g.node(ty, "⎕UCS $", &[&ty.of(Kind::Char, 0)]),
        (Kind::Int, 1) => {
            let text = g.dice.pick(&["9○$", "11○$"]);
            g.node(ty, text, &[&ty.of(Kind::Complex, ty.bits)])
        }
        (Kind::Int, 2) => dyadic(g, ty, "$∨$", ty, ty),
        (Kind::Int, _) => {
            let text = g.dice.pick(&["⌊$", "⌈$"]);
            g.node(ty, text, &[&ty.of(Kind::Fraction, ty.bits)])
        }
        _ => None,
    }
}

/// Functions that do not magnify an error of rounding.
fn rounded(g: &mut Generator, ty: &Ty) -> Option<Node> {
    (ty.kind == Kind::Real).then_some(())?;
    let exact = g.any_rational(ty);
    if g.dice.one_in(3) {
        return dyadic(g, ty, "$÷1.5+|$", ty, &exact);
    }
    let (text, operand) = match g.dice.one_in(3) {
        true => (g.dice.pick(&["$*0.5", "⍟2+$", "÷1+$", "$÷3"]), ty),
        false => (g.dice.pick(&["2+1○$", "2+2○$", "*-9|$", "(|$)*0.5", "⍟2+|$", "2+7○$", "1.1*5|$"]), &exact),
    };
    g.node(ty, text, &[operand])
}
