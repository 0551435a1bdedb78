//! The forms that particular passes look for, which the other rules would seldom put together.

use super::folds::folder;
use super::scalar::factors;
use super::{Generator, Rule};
use crate::fuzz::tree::{Extent, Kind, Node, Ty, bits_for, literal};

pub const RULES: &[Rule] = &[
    (12, automaton),
    (3, one_hot),
    (4, running),
    (3, neighbours),
    (3, filtered),
    (3, counted),
    (2, polynomial),
];

/// `⍵`, moved a few places along one axis or both.
fn shifted(g: &mut Generator) -> String {
    let mut places = || literal(g.dice.pick(&[0, 1, 1, -1, -1, 2, -3, 4, 5]));
    let (down, across) = (places(), places());
    let padded = ["1↓⍵⍪0", "¯1↓1⍪⍵", "0 1↓⍵,1", "0 ¯1↓0,⍵", "1⊖(⍴⍵)↑2↓⍵", "¯1↓0⍪¯1⊖⍵", "⌽⍵"];
    if g.dice.one_in(3) { g.dice.pick(&padded).into() } else { format!("{down}⊖{across}⌽⍵") }
}

/// An iterated stencil of booleans.
fn automaton(g: &mut Generator, ty: &Ty) -> Option<Node> {
    (ty.rank() == 2 && ty.kind <= Kind::Int && ty.size() <= g.room / 2).then_some(())?;
    let terms: Vec<String> = (0..g.dice.between(2, 5))
        .map(|_| format!("({}){}", shifted(g), g.dice.pick(&["+", "+", "+", "-", "×", "≠"])))
        .collect();
    let test = g.dice.pick(&["1=", "2>", "⍵≠1≤", "(~⍵)∨2=", "0<"]);
    let steps = g.dice.pick(&["4", "5", "(7⌊k)"]);
    g.node(ty, format!("({{{test}{}⍵}}⍣{steps})$", terms.concat()), &[&ty.bools()])
}

/// Totals by bin, where some keys have no bin.
fn one_hot(g: &mut Generator, ty: &Ty) -> Option<Node> {
    let (bins, rest) = ty.shape.split_first()?;
    let items = [g.extent(ty)];
    let (weights, keys) = (ty.less(bits_for(items[0].size()))?, g.any_width(&ty.shaped(&items), Kind::Int));
    let mask = format!("(⍳{bins})∘.=¯1+({bins}+3)|$");
    match rest.is_empty() && ty.kind.is_rational() && g.dice.one_in(3) {
        true => g.node(ty, format!("+/{mask}"), &[&keys]),
        false => g.node(ty, format!("({mask})+.×$"), &[&keys, &weights.spliced(0, 1, &items)]),
    }
}

/// The longest extent that there is room for.
fn longest(g: &Generator) -> Option<Extent> {
    g.extents.iter().filter(|extent| extent.size() < g.room / 2).max_by_key(|extent| extent.size()).cloned()
}

/// For a scalar: a function that folds a long vector to it, and the type of that vector.
fn long_fold(g: &mut Generator, ty: &Ty) -> Option<(&'static str, Ty)> {
    let extent = longest(g).filter(|_| ty.rank() == 0)?;
    folder(g, ty, &extent).map(|(fold, item)| (fold, item.shaped(&[extent])))
}

/// A reduction of scans.
fn running(g: &mut Generator, ty: &Ty) -> Option<Node> {
    let (fold, vector) = long_fold(g, ty).filter(|_| ty.kind.is_rational())?;
    let item = vector.less(1 + bits_for(vector.size()))?;
    let body = g.dice.pick(&["(⌈\\⍵)-⍵", "⍵-⌊\\⌽⍵", "⍵", "(⍵>0)×⍵"]);
    g.node(ty, format!("{fold}/{{{body}}}+\\$"), &[&item])
}

/// A reduction that reads each element of a costly vector at several places.
fn neighbours(g: &mut Generator, ty: &Ty) -> Option<Node> {
    let (fold, vector) = long_fold(g, ty)?;
    let gap = g.dice.pick(&[1, 1, 2, 5]);
    let item = vector.less(1)?.along(0, vector.shape[0].longer(gap));
    let text = format!("{fold}/{{({gap}↓⍵)+¯{gap}↓⍵}}");
    if ty.kind == Kind::Real {
        let exact = g.any_rational(&item);
        return g.node(ty, text + "2+1○$", &[&exact]);
    }
    g.node(ty, text + "$", &[&item])
}

/// Several reductions of one filter.
fn filtered(g: &mut Generator, ty: &Ty) -> Option<Node> {
    let extent = longest(g).filter(|_| ty.rank() == 0 && ty.kind.is_rational())?;
    let items = ty.less(2 + bits_for(extent.size()))?.shaped(&[extent]);
    let body = g.dice.pick(&["(+/⍵)+≢⍵", "(⌈/0,⍵)-+/|⍵", "+/(0<⍵)/⍵", "+/⍵⌊≢⍵", "(0⌈⌈/⍵)+∧/⍵>0"]);
    g.node(ty, format!("{{{body}}}$/$"), &[&items.bools(), &items])
}

/// A loop that counts up or down, and only accumulates.
fn counted(g: &mut Generator, ty: &Ty) -> Option<Node> {
    let steps = (ty.kind != Kind::Real).then(|| g.extent(ty))?;
    let (i, counter) = (g.name("i"), ty.scalar().of(Kind::Int, bits_for(steps.size() + 3)));
    let (fold, term) = folder(g, ty, &steps.longer(3))?;
    let (start, stop, step) = match g.dice.below(4) {
        0 => ("0".into(), format!("⍺={steps}"), "+"),
        1 => ("¯1".into(), format!("⍺>{steps}"), "+"),
        2 => (steps.to_string(), "⍺≤2".into(), "-"),
        _ => (steps.to_string(), "0>⍺".into(), "-"),
    };
    let skips = g.dice.one_in(3);
    let skip = if skips { format!("$:(⍺{step}1)∇ ⍵ ⋄ ") } else { String::new() };
    let body =
        g.inside(&[(&i, &counter)], steps.size(), &[&ty.scalar().bools(), &term][usize::from(!skips)..])?;
    g.call(ty, format!("{start}{{{i}←⍺ ⋄ {stop}:⍵ ⋄ {skip}(⍺{step}1)∇ ⍵{fold}$}}$"), body, &[&term])
}

/// Divisions of numbers whose ranges are known, which can be done in narrow lanes.
fn polynomial(g: &mut Generator, ty: &Ty) -> Option<Node> {
    (ty.kind == Kind::Int && ty.bits >= 9).then_some(())?;
    let product = g.any_width(ty, Kind::Int);
    let ((left, right), w) = (factors(g, &product)?, g.name("w"));
    let [a, b, c] = [(); 3].map(|()| literal(g.dice.pick(&[3, 7, 19, 30, 100, 128, -4])));
    let (scale, bound) = (g.constant(&right), left.limit());
    let text = format!("{{{w}←{scale}×{bound}|⍵ ⋄ ({a}|{w})+({b}|⌊{w}÷{c})-{c}|{w}-{a}}}$");
    let operand = g.any_width(ty, Kind::Int);
    g.node(ty, text, &[&operand])
}
