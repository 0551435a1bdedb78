//! Functions that rearrange elements.

use super::{Generator, Rule};
use crate::fuzz::tree::{Extent, Kind, Node, Ty, literal, strand};

pub const RULES: &[Rule] = &[
    (2, reverse),
    (6, rotate),
    (3, transpose),
    (1, diagonal),
    (3, take),
    (3, drop),
    (5, catenate),
    (1, laminate),
    (3, reshape),
    (4, select),
    (1, nest),
];

const ROTATE: [&str; 2] = ["⌽", "⊖"];
pub const CATENATE: [&str; 2] = [",", "⍪"];

fn reverse(g: &mut Generator, ty: &Ty) -> Option<Node> {
    let axis = g.axis(ty)?;
    g.node(ty, format!("{}$", g.on_axis(ROTATE, axis, ty.rank())), &[ty])
}

fn rotate(g: &mut Generator, ty: &Ty) -> Option<Node> {
    let axis = g.axis(ty)?;
    let (function, by) = (g.on_axis(ROTATE, axis, ty.rank()), g.any_width(ty, Kind::Int));
    match g.dice.below(5) {
        0 => g.node(ty, format!("${function}$"), &[&by.scalar(), ty]),
        1 => g.node(ty, format!("${function}$"), &[&by.spliced(axis, 1, &[]), ty]),
        _ => {
            let places = literal(g.dice.pick(&[1, 1, -1, -1, 2, -2, 3, -7, 9]));
            g.node(ty, format!("{places}{function}$"), &[ty])
        }
    }
}

/// The transpose that sends each axis of its argument to the axis of `ty` that `places` gives.
fn reorder(g: &mut Generator, ty: &Ty, places: &[usize]) -> Option<Node> {
    let shape: Vec<Extent> = places.iter().map(|&place| ty.shape[place].clone()).collect();
    let places: Vec<usize> = places.iter().map(|place| place + g.origin).collect();
    let reverses = places.is_sorted_by(|a, b| a > b);
    g.node(ty, if reverses { "⍉$".into() } else { format!("{}⍉$", strand(&places)) }, &[&ty.shaped(&shape)])
}

fn transpose(g: &mut Generator, ty: &Ty) -> Option<Node> {
    let places = match ty.rank() {
        2 => vec![1, 0],
        3 => g.dice.pick(&[[2, 1, 0], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1]]).to_vec(),
        _ => return None,
    };
    reorder(g, ty, &places)
}

fn diagonal(g: &mut Generator, ty: &Ty) -> Option<Node> {
    let places: Vec<usize> = (0..ty.rank()).chain([g.axis(ty)?]).collect();
    reorder(g, ty, &places)
}

fn take(g: &mut Generator, ty: &Ty) -> Option<Node> {
    let taken = g.axis(ty)? + 1;
    let (mut from, mut counts) = (ty.clone(), Vec::new());
    for (axis, extent) in ty.shape[..taken].iter().enumerate() {
        from.shape[axis] =
            if g.dice.one_in(2) { extent.longer(2) } else { g.extent(&from.spliced(axis, 1, &[])) };
        counts.push(if g.dice.one_in(2) { extent.to_string() } else { format!("(-{extent})") });
    }
    g.node(ty, format!("{}↑$", strand(&counts)), &[&from])
}

fn drop(g: &mut Generator, ty: &Ty) -> Option<Node> {
    let counts: Vec<i64> = (0..=g.axis(ty)?).map(|_| g.dice.pick(&[0, 1, 1, -1, -1, 2, -3])).collect();
    let mut from = ty.clone();
    from.shape
        .iter_mut()
        .zip(&counts)
        .for_each(|(extent, count)| extent.plus += count.unsigned_abs() as usize);
    g.node(ty, format!("{}↓$", literal(strand(&counts))), &[&from])
}

fn catenate(g: &mut Generator, ty: &Ty) -> Option<Node> {
    let axis = g.axis(ty)?;
    let (extent, function) = (&ty.shape[axis], g.on_axis(CATENATE, axis, ty.rank()));
    let along = format!("[{}]", axis + g.origin);
    let added = g.dice.pick(&[1, 1, 2, 3]);
    let mut edge = match g.dice.below(3) {
        0 if added == 1 => ty.scalar(),
        1 if added == 1 => ty.spliced(axis, 1, &[]),
        _ => ty.along(axis, Extent::fixed(added)),
    };
    let (text, rest) = match extent.plus.checked_sub(added) {
        Some(plus) => (format!("${function}$"), ty.along(axis, Extent { plus, ..extent.clone() })),
        None if g.dice.one_in(3) => {
            edge = ty.along(axis, g.extent(&ty.spliced(axis, 1, &[])));
            let sign = g.dice.pick(&["", "-"]);
            (format!("({sign}{extent})↑{along}${function}$"), ty.clone())
        }
        None => (format!("{}{added}↓{along}${function}$", g.dice.pick(&["", "¯"])), ty.clone()),
    };
    let sides = if g.dice.one_in(2) { [&edge, &rest] } else { [&rest, &edge] };
    g.node(ty, text, &sides)
}

fn laminate(g: &mut Generator, ty: &Ty) -> Option<Node> {
    let axis = ty.shape.iter().position(|extent| *extent == Extent::fixed(2))?;
    let half = ty.spliced(axis, 1, &[]);
    g.node(ty, format!("$,[{}]$", literal((axis + g.origin) as f64 - 0.5)), &[&half, &half])
}

fn reshape(g: &mut Generator, ty: &Ty) -> Option<Node> {
    let turned: Vec<Extent> = ty.shape.iter().rev().cloned().collect();
    let from = if g.dice.one_in(3) { ty.shaped(&turned) } else { g.any_shape(ty) };
    let text = if ty.rank() == 0 && g.dice.one_in(2) { "⊃".into() } else { ty.reshape() };
    let ravel = g.dice.pick(&["", ",", "1⌽,", "1↓,"]);
    g.node(ty, format!("{text}{ravel}$"), &[&from])
}

/// Indexes one axis, by an array that gives the result some of its axes.
fn select(g: &mut Generator, ty: &Ty) -> Option<Node> {
    let axis = g.dice.below(ty.rank() + 1);
    let count = g.dice.below(ty.rank() - axis + 1);
    let extent = g.extent(&ty.spliced(axis, count, &[]));
    let index = g.index_into(&extent)?;
    let indices = g.any_width(&ty.shaped(&ty.shape[axis..axis + count]), Kind::Int);
    let from = ty.spliced(axis, count, &[extent]);
    if axis == 0 && g.dice.one_in(4) {
        return g.node(ty, format!("(⊂{index}$)⌷$"), &[&indices, &from]);
    }
    let (before, after) = (";".repeat(axis), ";".repeat(from.rank() - axis - 1));
    g.node(ty, format!("$[{before}{index}${after}]"), &[&from, &indices])
}

/// Goes through a nested array.
fn nest(g: &mut Generator, ty: &Ty) -> Option<Node> {
    (ty.rank() > 0 && !ty.shape.iter().any(Extent::may_be_empty)).then_some(())?;
    match ty.less(4).filter(|_| ty.rank() == 2 && g.dice.one_in(2)) {
        Some(term) => g.node(ty, "⊃+/,¯1 0 1∘.⊖¯1 0 1∘.⌽⊂$", &[&term]),
        None => {
            let text = g.dice.pick(&["↑⌽¨↓$", "↑1⌽↓$", "⊃⌽¨⊂$"]);
            g.node(ty, text, &[ty])
        }
    }
}
