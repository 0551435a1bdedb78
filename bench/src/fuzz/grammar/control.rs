//! Dfns, loops, guards and assignment. A dfn first names its arguments, so that inner dfns can use them.

use super::structure::CATENATE;
use super::{Generator, Rule};
use crate::fuzz::tree::{Extent, Kind, Node, Ty, bits_for};

pub const RULES: &[Rule] = &[
    (3, local),
    (1, called_twice),
    (3, guard),
    (5, each),
    (5, rank),
    (4, power),
    (3, accumulate),
    (2, strand_state),
    (1, until),
    (2, grow),
    (2, recursion),
    (3, amend),
    (2, amend_in_loop),
];

/// How many times a loop runs.
fn steps(g: &mut Generator, ty: &Ty) -> Extent {
    let extent = g.extent(ty);
    if extent.size() > 40 { Extent::fixed(3) } else { extent }
}

/// The type of a loop's state. A rounded one is left out, since its errors would grow.
fn state(ty: &Ty) -> Option<&Ty> {
    (ty.kind != Kind::Real).then_some(ty)
}

fn counter(ty: &Ty, steps: &Extent) -> Ty {
    ty.scalar().of(Kind::Int, bits_for(steps.size() + 1))
}

fn local(g: &mut Generator, ty: &Ty) -> Option<Node> {
    let (w, argument) = (g.name("w"), if g.dice.one_in(2) { ty.clone() } else { g.any_rational(ty) });
    let body = g.inside(&[(&w, &argument)], 1, &[ty])?;
    g.call(ty, format!("{{{w}←⍵ ⋄ $}}$"), body, &[&argument])
}

fn called_twice(g: &mut Generator, ty: &Ty) -> Option<Node> {
    let (f, w) = (g.name("f"), g.name("w"));
    let body = g.inside(&[(&w, state(ty)?)], 2, &[ty])?;
    g.call(ty, format!("{{{f}←{{{w}←⍵ ⋄ $}} ⋄ {f} ⌽{f} ⍵}}$"), body, &[ty])
}

fn guard(g: &mut Generator, ty: &Ty) -> Option<Node> {
    let (w, argument) = (g.name("w"), g.any_rational(ty));
    let body = g.inside(&[(&w, &argument)], 1, &[&ty.scalar().bools(), ty, ty])?;
    g.call(ty, format!("{{{w}←⍵ ⋄ $:$ ⋄ $}}$"), body, &[&argument])
}

fn each(g: &mut Generator, ty: &Ty) -> Option<Node> {
    (ty.rank() > 0).then_some(())?;
    let (a, w, left, right) = (g.name("a"), g.name("w"), g.any_rational(ty), g.any_rational(ty));
    if g.dice.one_in(2) {
        let body = g.inside(&[(&w, &right.scalar())], ty.size() / 4, &[&ty.scalar()])?;
        return g.call(ty, format!("{{{w}←⍵ ⋄ $}}¨$"), body, &[&right]);
    }
    let body = g.inside(&[(&a, &left.scalar()), (&w, &right.scalar())], ty.size() / 4, &[&ty.scalar()])?;
    let (rows, columns) = ty.shape.split_at(g.dice.below(ty.rank()));
    let function = format!("{{{a}←⍺ ⋄ {w}←⍵ ⋄ $}}");
    let mut node = match rows {
        [] => g.call(ty, format!("${function}¨$"), body, &[&left, &right]),
        _ => g.call(ty, format!("$∘.{function}$"), body, &[&left.shaped(rows), &right.shaped(columns)]),
    }?;
    node.children.swap(0, 1);
    Some(node)
}

fn rank(g: &mut Generator, ty: &Ty) -> Option<Node> {
    let (frame, cell) = ty.shape.split_at(g.axis(ty)? + 1);
    let (w, items) = (g.name("w"), g.any_rational(&ty.shaped(frame)));
    let taken = if g.dice.one_in(2) && !cell.is_empty() { cell.to_vec() } else { vec![g.extent(&items)] };
    let body = g.inside(&[(&w, &items.shaped(&taken))], items.size(), &[&ty.shaped(cell)])?;
    let argument = items.shaped(&[frame, &taken].concat());
    g.call(ty, format!("({{{w}←⍵ ⋄ $}}⍤{})$", taken.len()), body, &[&argument])
}

fn power(g: &mut Generator, ty: &Ty) -> Option<Node> {
    let (w, steps) = (g.name("w"), steps(g, ty));
    let body = g.inside(&[(&w, state(ty)?)], steps.size(), &[ty])?;
    g.call(ty, format!("({{{w}←⍵ ⋄ $}}⍣{steps})$"), body, &[ty])
}

/// A loop whose state grows in magnitude, and whose number of steps may be computed.
fn accumulate(g: &mut Generator, ty: &Ty) -> Option<Node> {
    let (w, steps) = (g.name("w"), steps(g, ty));
    let term = state(ty)?.less(bits_for(steps.size() + 1))?;
    let body = g.inside(&[(&w, ty)], steps.size(), &[&term])?;
    let function = format!("{{{w}←⍵ ⋄ {}$}}", g.dice.pick(&["⍵+", "⍵+", "⍵-", "(⌽⍵)+", "(-⍵)+"]));
    if g.dice.one_in(3) {
        let count = g.any_width(&ty.scalar(), Kind::Int);
        return g.call(ty, format!("({function}⍣(({steps}+1)|$))$"), body, &[&count, &term]);
    }
    g.call(ty, format!("({function}⍣{steps})$"), body, &[&term])
}

fn strand_state(g: &mut Generator, ty: &Ty) -> Option<Node> {
    let (a, b, steps) = (g.name("a"), g.name("b"), steps(g, ty));
    let other = match g.dice.below(3) {
        0 => ty.clone(),
        1 => g.any_rational(ty),
        _ => g.any_rational(&ty.scalar()),
    };
    let body = g.inside(&[(&a, state(ty)?), (&b, &other)], steps.size(), &[ty, &other])?;
    g.call(ty, format!("⊃({{({a} {b})←⍵ ⋄ ($)($)}}⍣{steps})($)($)"), body, &[ty, &other])
}

fn until(g: &mut Generator, ty: &Ty) -> Option<Node> {
    let (w, i, steps) = (g.name("w"), g.name("i"), steps(g, ty));
    let body = g.inside(&[(&w, state(ty)?), (&i, &counter(ty, &steps))], steps.size(), &[ty])?;
    g.call(ty, format!("⊃({{({w} {i})←⍵ ⋄ ($)({i}+1)}}⍣{{{steps}≤⊃⌽⍺}})($)0"), body, &[ty])
}

/// A loop that adds a major cell at each step.
fn grow(g: &mut Generator, ty: &Ty) -> Option<Node> {
    let steps = ty.shape.first().filter(|steps| steps.size() <= 70)?;
    let (w, cell) = (g.name("w"), state(ty)?.spliced(0, 1, &[]));
    let so_far = Extent { name: Some(format!("(≢{w})")), plus: 0, least: 0, most: steps.size() + 1 };
    let body = g.inside(&[(&w, &ty.along(0, so_far))], steps.size(), &[&cell])?;
    let join = g.on_axis(CATENATE, 0, ty.rank());
    g.call(ty, format!("1↓({{{w}←⍵ ⋄ ⍵{join}$}}⍣{steps})$"), body, &[&ty.along(0, Extent::fixed(1))])
}

fn recursion(g: &mut Generator, ty: &Ty) -> Option<Node> {
    let (i, w, steps) = (g.name("i"), g.name("w"), steps(g, ty));
    let (count, stop) = (counter(ty, &steps), ty.scalar().bools());
    let variables = [(&*w, state(ty)?), (&*i, &count)];
    let (early, body) = match g.dice.one_in(2) {
        true => ("$:⍵ ⋄ ", g.inside(&variables, steps.size(), &[&stop, ty])?),
        false => ("", g.inside(&variables, steps.size(), &[ty])?),
    };
    g.call(ty, format!("0{{{i}←⍺ ⋄ {w}←⍵ ⋄ ⍺≥{steps}:⍵ ⋄ {early}(⍺+1)∇ $}}$"), body, &[ty])
}

/// An assignment to the part of `name` that one `$` selects, and the types of that index and of the new values.
fn assignment(g: &mut Generator, ty: &Ty, name: &str, count: &[Extent]) -> Option<(String, Ty, Ty)> {
    let axis = g.axis(state(ty)?)?;
    let index = g.index_into(&ty.shape[axis])?;
    let values = if g.dice.one_in(4) { ty.scalar() } else { ty.spliced(axis, 1, count) };
    let modifier = if ty.kind.is_rational() { g.dice.pick(&["", "", "⌈", "⌊"]) } else { "" };
    let (before, after) = (";".repeat(axis), ";".repeat(ty.rank() - axis - 1));
    let indices = g.any_width(&ty.shaped(count), Kind::Int);
    Some((format!("{name}[{before}{index}${after}]{modifier}←$"), indices, values))
}

fn amend(g: &mut Generator, ty: &Ty) -> Option<Node> {
    let (w, count) = (g.name("w"), [g.extent(&ty.scalar())]);
    match (&ty.shape[..], g.dice.below(4)) {
        ([extent], 0) => {
            let (index, term) = (g.index_into(extent)?, ty.less(bits_for(count[0].size() + 1))?);
            let indices = g.any_width(&ty.shaped(&count), Kind::Int);
            g.node(
                ty,
                format!("{{{w}←⍵ ⋄ {w}[{index}$]+←$ ⋄ {w}}}$"),
                &[&indices, &term.shaped(&count), &term],
            )
        }
        ([_, ..], 1) => g.node(ty, "(($)@{$})$", &[&ty.scalar(), &ty.bools(), ty]),
        _ => {
            let (text, indices, values) = assignment(g, ty, &w, &count)?;
            let body = g.inside(&[(&w, ty)], 1, &[&indices, &values])?;
            // The argument must not change with its copy.
            let result = if ty.kind.is_rational() && g.dice.one_in(3) { "⌈⌽⍵" } else { "" };
            g.call(ty, format!("{{{w}←⍵ ⋄ {text} ⋄ {w}{result}}}$"), body, &[ty])
        }
    }
}

fn amend_in_loop(g: &mut Generator, ty: &Ty) -> Option<Node> {
    let (i, w, steps) = (g.name("i"), g.name("w"), steps(g, ty));
    let count = if g.dice.one_in(3) { vec![Extent::fixed(2)] } else { Vec::new() };
    let (text, indices, values) = assignment(g, ty, &w, &count)?;
    let body = g.inside(&[(&w, ty), (&i, &counter(ty, &steps))], steps.size(), &[&indices, &values])?;
    g.call(ty, format!("⊃({{({w} {i})←⍵ ⋄ {text} ⋄ {w}({i}+1)}}⍣{steps})($)0"), body, &[ty])
}
