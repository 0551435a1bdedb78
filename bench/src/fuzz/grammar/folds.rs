//! Reductions, scans, products and stencils.

use super::scalar::factors;
use super::{Generator, Rule};
use crate::fuzz::tree::{Extent, Kind, Node, Ty, bits_for, strand};

pub const RULES: &[Rule] = &[
    (8, reduce),
    (5, reduce_all),
    (2, reduce_by_dfn),
    (5, windows),
    (4, scan),
    (6, inner),
    (5, outer),
    (3, stencil),
    (1, radix),
];

const REDUCE: [&str; 2] = ["/", "⌿"];

/// A function that folds `extent` items into one of type `ty`, and the type of those items.
pub fn folder(g: &mut Generator, ty: &Ty, extent: &Extent) -> Option<(&'static str, Ty)> {
    let function = match ty.kind {
        Kind::Bool => g.dice.pick(&["∧", "∨", "∧", "∨", "≠", "=", "<", "⌈", "×"]),
        Kind::Int | Kind::Fraction => g.dice.pick(&["+", "+", "+", "+", "⌈", "⌊", "-"]),
        Kind::Real => g.dice.pick(&["+", "+", "⌈"]),
        Kind::Complex => "+",
        Kind::Char => return None,
    };
    match function {
        "+" | "-" => Some((function, ty.less(bits_for(extent.size()))?)),
        "⌈" | "⌊" if extent.may_be_empty() => None,
        _ => Some((function, ty.clone())),
    }
}

fn reduce(g: &mut Generator, ty: &Ty) -> Option<Node> {
    let (axis, extent) = (g.dice.below(ty.rank() + 1), g.extent(ty));
    let (function, item) = folder(g, ty, &extent)?;
    let text = format!("{function}{}$", g.on_axis(REDUCE, axis, ty.rank() + 1));
    g.node(ty, text, &[&item.spliced(axis, 0, &[extent])])
}

/// The number of elements, as far as it is known.
fn count(ty: &Ty) -> Extent {
    Extent {
        name: None,
        plus: 0,
        least: usize::from(!ty.shape.iter().any(Extent::may_be_empty)),
        most: ty.size(),
    }
}

fn reduce_all(g: &mut Generator, ty: &Ty) -> Option<Node> {
    let whole = (ty.rank() == 0).then(|| g.any_shape(ty))?;
    let (function, item) = folder(g, ty, &count(&whole))?;
    g.node(ty, format!("{function}/,$"), &[&item.shaped(&whole.shape)])
}

fn reduce_by_dfn(g: &mut Generator, ty: &Ty) -> Option<Node> {
    let (axis, extent) = (g.dice.below(ty.rank() + 1), g.extent(ty));
    let items = (!extent.may_be_empty() && ty.kind != Kind::Real).then(|| ty.spliced(axis, 0, &[extent]))?;
    let (a, w, item) = (g.name("a"), g.name("w"), ty.scalar());
    let body = g.inside(&[(&a, &item), (&w, &item)], items.size(), &[&item])?;
    g.call(ty, format!("{{{a}←⍺ ⋄ {w}←⍵ ⋄ $}}{}$", g.on_axis(REDUCE, axis, items.rank())), body, &[&items])
}

fn windows(g: &mut Generator, ty: &Ty) -> Option<Node> {
    let (axis, width) = (g.axis(ty)?, g.dice.pick(&[1, 2, 2, 2, 3, 3, 5, 12]));
    let (function, item) = folder(g, ty, &Extent::fixed(width))?;
    let (slash, sign) = (g.on_axis(REDUCE, axis, ty.rank()), g.dice.pick(&["", "", "", "¯"]));
    // A width that the compiler cannot see.
    let hidden = if g.dice.one_in(5) { "⌈k-99" } else { "" };
    let text = format!("({sign}{width}{hidden}){function}{slash}$");
    g.node(ty, text, &[&item.along(axis, ty.shape[axis].longer(width - 1))])
}

fn scan(g: &mut Generator, ty: &Ty) -> Option<Node> {
    let axis = g.axis(ty)?;
    let (function, item) = folder(g, ty, &Extent::fixed(ty.shape[axis].size()))?;
    let is_quadratic = "-<=".contains(function) && ty.size() * ty.shape[axis].size() > 4 * g.room;
    (!is_quadratic)
        .then(|| g.node(ty, format!("{function}{}$", g.on_axis(["\\", "⍀"], axis, ty.rank())), &[&item]))?
}

/// A scalar function that gives the elements of `ty`, and those of its arguments.
fn pairing(g: &mut Generator, ty: &Ty) -> Option<(&'static str, Ty, Ty)> {
    let function = match ty.kind {
        Kind::Bool => g.dice.pick(&["∧", "∧", "∨", "=", "<", "≠"]),
        Kind::Int | Kind::Fraction => g.dice.pick(&["×", "×", "×", "+", "+", "-", "⌈", "⌊", "=", "≥", "|"]),
        Kind::Real | Kind::Complex => g.dice.pick(&["×", "+"]),
        Kind::Char => return None,
    };
    let (left, right) = match function {
        "×" => factors(g, ty)?,
        "+" | "-" => (ty.less(1)?, ty.less(1)?),
        "=" | "<" | "≠" | "≥" => (g.any_rational(ty), g.any_rational(ty)),
        _ => (ty.clone(), ty.clone()),
    };
    Some((function, left, right))
}

fn inner(g: &mut Generator, ty: &Ty) -> Option<Node> {
    let (rows, columns) = ty.shape.split_at(if ty.rank() == 2 { 1 } else { g.dice.below(ty.rank() + 1) });
    let shared = [g.extent(&ty.shaped(rows))];
    (ty.size() * shared[0].size() <= 8 * g.room).then_some(())?;
    let (fold, term) = folder(g, ty, &shared[0])?;
    let (pair, left, right) = pairing(g, &term)?;
    let (left, right) = (left.shaped(&[rows, &shared].concat()), right.shaped(&[&shared, columns].concat()));
    g.node(ty, format!("${fold}.{pair}$"), &[&left, &right])
}

fn outer(g: &mut Generator, ty: &Ty) -> Option<Node> {
    let (rows, columns) = ty.shape.split_at(g.dice.any(1..ty.rank())?);
    let (pair, left, right) = pairing(g, ty)?;
    g.node(ty, format!("$∘.{pair}$"), &[&left.shaped(rows), &right.shaped(columns)])
}

fn stencil(g: &mut Generator, ty: &Ty) -> Option<Node> {
    (matches!(ty.rank(), 1 | 2) && ty.shape.iter().all(|extent| extent.least + extent.plus > 2))
        .then_some(())?;
    let sizes: Vec<Extent> = ty.shape.iter().map(|_| Extent::fixed(g.dice.pick(&[1, 3, 3, 3, 5]))).collect();
    let (fold, item) = folder(g, ty, &count(&ty.shaped(&sizes)))?;
    let (w, window) = (g.name("w"), item.shaped(&sizes));
    let body = match g.dice.one_in(2) {
        true => vec![Node::leaf(&window, &w)],
        false => g.inside(&[(&w, &window)], ty.size(), &[&window])?,
    };
    g.call(ty, format!("({{{w}←⍵ ⋄ {fold}/,$}}⌺{})$", strand(&sizes)), body, &[&item])
}

fn radix(g: &mut Generator, ty: &Ty) -> Option<Node> {
    (ty.kind == Kind::Int && ty.bits >= 8).then_some(())?;
    match ty.shape.first() {
        Some(Extent { name: None, plus, .. }) if *plus <= 5 => {
            let radices: Vec<i64> = (0..*plus).map(|_| g.dice.pick(&[2, 10, 60, 256])).collect();
            let numbers = g.any_width(&ty.spliced(0, 1, &[]), Kind::Int);
            g.node(ty, format!("(,{})⊤$", strand(&radices)), &[&numbers])
        }
        _ => g.node(ty, "3⊥$", &[&ty.less(6)?.spliced(0, 0, &[Extent::fixed(4)])]),
    }
}
