//! Filters, grades, searches and keys.

use super::folds::folder;
use super::{Generator, Rule};
use crate::fuzz::tree::{Extent, Kind, Node, Ty, bits_for};

pub const RULES: &[Rule] =
    &[(4, fit_ragged), (1, replicate_cells), (2, sort), (2, grade), (2, index_of), (3, membership)];

/// A vector of the elements of `ty` whose length depends on values, and the most that it can be.
/// Its own type has a length that no other has.
pub fn ragged(g: &mut Generator, ty: &Ty) -> Option<(Node, usize)> {
    let items = g.with_rank(ty, 1);
    let (most, whole) = (items.size(), g.any_width(&items, Kind::Int));
    let own = ty.shaped(&[Extent { name: Some(g.name("d")), plus: 0, least: 0, most }]);
    let exact = ty.kind != Kind::Real;
    let node = match g.dice.below(10) {
        0 => return Some((g.node(&own, "(3|$)/$", &[&whole, &items])?, 2 * most)),
        1 if exact => g.node(&own, "∪$", &[&items]),
        2 if exact => {
            let (text, others) = (g.dice.pick(&["$~$", "$∩$"]), g.with_rank(ty, 1));
            g.node(&own, text, &[&items, &others])
        }
        3 if ty.kind == Kind::Int && ty.bits >= bits_for(most) => g.node(&own, "⍸$", &[&items.bools()]),
        4 => g.node(&own, "(¯3+7|$)↓$", &[&whole.scalar(), &items]),
        5 if !items.shape[0].may_be_empty() => {
            let (fold, item) = folder(g, &items, &items.shape[0])?;
            g.node(&own, format!("(5|$){{{fold}/⍵}}⌸$"), &[&whole, &item])
        }
        6 => {
            let table = g.with_rank(ty, 2);
            return Some((g.node(&own, ",$", &[&table])?, table.size()));
        }
        _ => g.node(&own, "$/$", &[&items.bools(), &items]),
    };
    Some((node?, most))
}

fn fit_ragged(g: &mut Generator, ty: &Ty) -> Option<Node> {
    let (text, item) = match ty.rank() {
        0 => {
            let longest = Extent { name: None, plus: 0, least: 0, most: 2 * g.room };
            folder(g, ty, &longest).map(|(fold, item)| (format!("{fold}/$"), item))?
        }
        1 => (format!("{}{}$", ty.extents(), g.dice.pick(&["↑", "↑", "⍴"])), ty.clone()),
        _ => return None,
    };
    Some(Node::new(ty, text, vec![ragged(g, &item)?.0]))
}

/// Keeps some cells and spreads them out again, or repeats each.
fn replicate_cells(g: &mut Generator, ty: &Ty) -> Option<Node> {
    let axis = g.axis(ty)?;
    let (replicate, expand) =
        (g.on_axis(["/", "⌿"], axis, ty.rank()), g.on_axis(["\\", "⍀"], axis, ty.rank()));
    match g.dice.one_in(2) {
        true => g.node(ty, format!("{}↑2{replicate}$", ty.extents()), &[ty]),
        false => g.node(
            ty,
            format!("${{⍺{expand}⍺{replicate}⍵}}$"),
            &[&ty.bools().shaped(&ty.shape[axis..=axis]), ty],
        ),
    }
}

/// Keys for `extent` cells, which often repeat.
fn keys(g: &mut Generator, ty: &Ty, extent: &Extent) -> Ty {
    let keys = if g.dice.one_in(8) { ty.of(Kind::Char, 0) } else { g.any_rational(ty) };
    let keys = keys.shaped(std::slice::from_ref(extent));
    if g.dice.one_in(5) { keys.spliced(1, 0, &[Extent::fixed(2)]) } else { keys }
}

fn sort(g: &mut Generator, ty: &Ty) -> Option<Node> {
    let (keys, grade) = (keys(g, ty, ty.shape.first()?), g.dice.pick(&["⍋", "⍒"]));
    g.node(ty, format!("$[{grade}${}]", ";".repeat(ty.rank() - 1)), &[ty, &keys])
}

fn holds_index(ty: &Ty, extent: &Extent) -> bool {
    matches!(ty.kind, Kind::Int | Kind::Fraction) && ty.bits >= bits_for(extent.size() + 1)
}

fn grade(g: &mut Generator, ty: &Ty) -> Option<Node> {
    let (text, extent) = match &ty.shape[..] {
        [] => (g.dice.pick(&["⊃⍋$", "⊃⍒$"]), g.extent(ty)),
        [extent] => (g.dice.pick(&["⍋$", "⍒$", "⍋⍋$"]), extent.clone()),
        _ => return None,
    };
    let keys = keys(g, ty, &extent);
    holds_index(ty, &extent).then(|| g.node(ty, text, &[&keys]))?
}

fn index_of(g: &mut Generator, ty: &Ty) -> Option<Node> {
    let sought = g.any_rational(ty);
    let (among, text) = (g.with_rank(&sought, 1), g.dice.pick(&["$⍳$", "$⍳$", "({⍵[⍋⍵]}$)⍸$"]));
    holds_index(ty, &among.shape[0]).then(|| g.node(ty, text, &[&among, &sought]))?
}

fn membership(g: &mut Generator, ty: &Ty) -> Option<Node> {
    let sought = (ty.kind == Kind::Bool).then(|| g.any_rational(ty))?;
    let other = g.any_shape(&sought);
    match (ty.rank(), g.dice.below(4)) {
        (0, 0 | 1) => g.node(ty, "$≡$", &[&other, &other]),
        (1, 0) => g.node(ty, "≠$", &[&sought]),
        (1, 1) => g.node(ty, "$⍷$", &[&sought.shaped(&[Extent::fixed(2)]), &sought]),
        _ => g.node(ty, "$∊$", &[&sought, &other]),
    }
}
