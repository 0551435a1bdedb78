//! Functions applied to each item or cell, or to each pair of them.

use rosetta_ir::{Atom, Builder, ErrorKind, Result};

use super::tabulate::{Body, unrolled};
use super::{Arrays, Binary, Gather, Host, Ranks, Unary, Val, branch, tabulate, with_rank};

/// The index into an array of shape `own` that stands for index `at` of the shape that it extends to.
pub(super) fn stretched(b: &mut Builder, at: &[Atom], own: &[Atom], common: &[Atom]) -> Vec<Atom> {
    if own.len() != common.len() {
        return vec![Atom::int(0); own.len()];
    }
    let axes = at.iter().zip(own).zip(common);
    axes.map(
        |((&index, &own), &common)| {
            if b.resolve(own) == b.resolve(common) { index } else { calc!(b, Stretch index own) }
        },
    )
    .collect()
}

impl Arrays {
    /// The common shape of two of one rank that are equal, or of which one holds a single element.
    pub(super) fn agree(&mut self, x: &[Atom], y: &[Atom]) -> Result<Vec<Atom>> {
        let fits = calc!(self.b, Or[self.same_shape(x, y)][self.is_single(x)][self.is_single(y)]);
        self.require_fit(fits, ErrorKind::Length, x, y)?;
        Ok(x.iter().zip(y).map(|(&m, &n)| calc!(self.b, Agree m n)).collect())
    }
}

/// Builds a value on the shape that two extend to. Between two single elements, the higher rank wins.
fn on_common_shape<H: Host>(h: &mut H, x: &[Atom], y: &[Atom], build: &mut Body<H>) -> Result<Val> {
    let a = h.arrays();
    let (low, high) = if x.len() <= y.len() { (x, y) } else { (y, x) };
    if low.is_empty() {
        return build(h, high);
    }
    if low.len() == high.len() {
        let common = a.agree(x, y)?;
        return build(h, &common);
    }
    let (low_single, high_single) = (a.is_single(low), a.is_single(high));
    let fits = calc!(a.b, Or low_single high_single);
    a.require_fit(fits, ErrorKind::Rank, x, y)?;
    a.lacked_facts |= fits != Atom::TRUE;
    branch(h, low_single, &mut |h, low_extends| build(h, if low_extends { high } else { low }))
}

/// Tabulates over the items of `sources`, one by one if that is how a tuple among them must be read.
fn over_items<H: Host>(
    h: &mut H,
    sources: &[&Val],
    frame: &[Atom],
    gather: Gather,
    body: &mut Body<H>,
) -> Result<Val> {
    match sources.iter().find(|source| source.is_tuple()) {
        Some(Val::Tuple(items)) if frame.len() == 1 => {
            let results = unrolled(h, items.len(), body)?;
            if gather == Gather::Cells { h.arrays().mix(&results) } else { Ok(results) }
        }
        _ => tabulate(h, frame, gather, body),
    }
}

pub fn each<H: Host>(h: &mut H, value: &Val, gather: Gather, f: &mut Unary<H>) -> Result<Val> {
    if let (Val::AnyRank(ranks, shape, ravel), Gather::Items) = (value, gather) {
        return Ok(Val::AnyRank(*ranks, *shape, Box::new(each_of_ravel(h, ravel, f)?)));
    }
    with_rank(h, value, &mut |h, value| {
        let frame = h.arrays().shape(value);
        over_items(h, &[value], &frame, gather, &mut |h, at| {
            let item = h.arrays().item(value, at)?;
            f(h, &item)
        })
    })
}

fn each_of_ravel<H: Host>(h: &mut H, ravel: &Val, f: &mut Unary<H>) -> Result<Val> {
    let results = each(h, ravel, Gather::Items, f)?;
    h.arrays().regular(&results)
}

/// Pairs the items of two arrays of one shape. An array of one element extends to the other's shape.
pub fn each_pair<H: Host>(h: &mut H, x: &Val, y: &Val, gather: Gather, f: &mut Binary<H>) -> Result<Val> {
    if x.is_any_rank() || y.is_any_rank() {
        let a = h.arrays();
        let (ranks, shape) = a.common_unknown_shape(x, y)?;
        let [x, y] = [x, y].map(|side| if side.rank() == 0 { Ok(side.clone()) } else { a.ravel(side) });
        let results = each_pair(h, &x?, &y?, Gather::Items, f)?;
        let value = Val::AnyRank(ranks, shape, Box::new(h.arrays().regular(&results)?));
        return if gather == Gather::Cells {
            with_rank(h, &value, &mut |h, v| h.arrays().mix(v))
        } else {
            Ok(value)
        };
    }
    let (x_shape, y_shape) = (h.arrays().shape(x), h.arrays().shape(y));
    on_common_shape(h, &x_shape, &y_shape, &mut |h, common| {
        over_items(h, &[x, y], common, gather, &mut |h, at| {
            let a = h.arrays();
            let (x_at, y_at) =
                (stretched(&mut a.b, at, &x_shape, common), stretched(&mut a.b, at, &y_shape, common));
            let (x, y) = (a.item(x, &x_at)?, a.item(y, &y_at)?);
            f(h, &x, &y)
        })
    })
}

/// Pairs every item of one array with every item of the other.
pub fn outer<H: Host>(h: &mut H, x: &Val, y: &Val, f: &mut Binary<H>) -> Result<Val> {
    if x.rank() == 0 || y.rank() == 0 {
        return each_pair(h, x, y, Gather::Items, f);
    }
    let a = h.arrays();
    let (x_items, y_items) = (a.indexable(x)?, a.indexable(y)?);
    let frame = [a.shape(x), a.shape(y)].concat();
    let results = tabulate(h, &frame, Gather::Items, &mut |h, at| {
        let (x_at, y_at) = at.split_at(x.rank());
        let (x, y) = (h.arrays().item(&x_items, x_at)?, h.arrays().item(&y_items, y_at)?);
        f(h, &x, &y)
    })?;
    if !x.is_any_rank() && !y.is_any_rank() {
        return Ok(results);
    }
    let a = h.arrays();
    let [x_shape, y_shape] = [x, y].map(|side| Val::from(a.shape_vector(side)));
    let shape = a.catenate(&x_shape, &y_shape, 0)?.first_part();
    let ranks = Ranks(x.ranks().0 + y.ranks().0, x.ranks().1 + y.ranks().1);
    Ok(Val::AnyRank(ranks, shape, Box::new(a.ravel(&results)?)))
}

impl Arrays {
    /// The value in a form whose items are cheap to select at run time. A tuple of arrays stays one, since
    /// its items may differ in shape.
    pub(super) fn indexable(&mut self, value: &Val) -> Result<Val> {
        match value {
            Val::Tuple(items) if items.iter().all(Val::is_simple_scalar) => self.regular(value),
            _ => Ok(value.clone()),
        }
    }

    /// The leading axes that are left when cells have this rank. A negative rank counts the leading axes.
    fn frame(&self, value: &Val, cell_rank: i64) -> Vec<Atom> {
        let rank = value.rank() as i64;
        let axes =
            if cell_rank < 0 { cell_rank.saturating_neg().min(rank) } else { rank - cell_rank.min(rank) };
        self.shape(value)[..axes as usize].to_vec()
    }
}

/// Applies `f` to each cell of this rank.
pub fn at_rank<H: Host>(h: &mut H, rank: i64, value: &Val, f: &mut Unary<H>) -> Result<Val> {
    let frame = h.arrays().frame(value, rank);
    over_items(h, &[value], &frame, Gather::Cells, &mut |h, at| {
        let cell = h.arrays().cell(value, at)?;
        f(h, &cell)
    })
}

/// Applies `f` to each pair of cells of these ranks. The frames must be equal, unless one has no axes.
pub fn at_ranks<H: Host>(h: &mut H, ranks: [i64; 2], x: &Val, y: &Val, f: &mut Binary<H>) -> Result<Val> {
    let a = h.arrays();
    let (x_frame, y_frame) = (a.frame(x, ranks[0]), a.frame(y, ranks[1]));
    if !x_frame.is_empty() && !y_frame.is_empty() {
        a.require_same_shape(&x_frame, &y_frame)?;
    }
    let split: Vec<&Val> =
        [(x, &x_frame), (y, &y_frame)].iter().filter(|side| !side.1.is_empty()).map(|side| side.0).collect();
    let frame = if x_frame.is_empty() { &y_frame } else { &x_frame };
    over_items(h, &split, frame, Gather::Cells, &mut |h, at| {
        let x = h.arrays().cell(x, &at[..x_frame.len()])?;
        let y = h.arrays().cell(y, &at[..y_frame.len()])?;
        f(h, &x, &y)
    })
}
