//! An array from a value at each index. The IR needs the values' shape before it computes any of them.

use rosetta_ir::{Atom, Error, Lambda, Op, Result, ScalarOp};

use super::checks::RAGGED;
use super::kind::fill;
use super::{Arrays, Formula, Host, SHORT, Val, int, known_length};

/// What the values become.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Gather {
    /// The items of the array, which must share a shape.
    Items,
    /// Its trailing cells, padded to the greatest shape.
    Cells,
}

pub(super) type Body<'a, H> = dyn FnMut(&mut H, &[Atom]) -> Result<Val> + 'a;

pub fn tabulate<H: Host>(h: &mut H, frame: &[Atom], gather: Gather, body: &mut Body<H>) -> Result<Val> {
    if frame.is_empty() {
        let value = body(h, &[])?;
        return if gather == Gather::Items { h.arrays().enclose(&value) } else { Ok(value) };
    }
    let a = h.arrays();
    let (depth, prints) = (a.b.depth(), a.prints);
    let at = a.b.begin_space(frame);
    let value = at_index(h, &at, body)?;
    let a = h.arrays();
    let value = a.ranked(&value)?;
    let value = if gather == Gather::Cells { a.regular(&value)? } else { value };
    let shapes: Vec<Vec<Atom>> = value.parts().into_iter().map(|part| a.b.shape(part)).collect();
    let parts = if shapes.iter().flatten().all(|&extent| a.is_extent_outside(extent)) {
        a.b.end_map_of_cells(&value.parts(), &shapes)
    } else {
        let outside = |extent: &Atom| Formula::of(&a.b, *extent, &|value| !a.b.is_local(value));
        let formulas: Vec<Option<Formula>> = shapes.iter().flatten().map(outside).collect();
        if formulas.iter().any(Option::is_none) {
            if let ([length], Gather::Items) = (frame, gather)
                && let Some(length @ 1..) = known_length(*length, SHORT)
            {
                a.b.abandon_to(depth);
                return unrolled(h, length, body);
            }
            if a.prints != prints {
                return Err(Error::unsupported("a function that prints must give results of one shape here"));
            }
        }
        let block = a.b.end_branch(&[value.parts(), shapes.concat()].concat());
        let padded = if gather == Gather::Cells { value.rank() } else { 0 };
        a.map_with_found_shapes(frame, &block, &formulas, padded)?
    };
    Ok(match (gather, value.with_parts(&parts)) {
        (Gather::Items, lifted) if !value.is_simple_scalar() => Val::Nested(frame.len(), Box::new(lifted)),
        _ => value.reframed(frame.len() + value.rank(), &parts),
    })
}

fn at_index<H: Host>(h: &mut H, at: &[Atom], body: &mut Body<H>) -> Result<Val> {
    let places = h.arrays().places.len();
    h.arrays().places.extend(at);
    let value = body(h, at);
    h.arrays().places.truncate(places);
    value
}

/// A short vector whose items are computed one by one, and so may be unlike.
pub(super) fn unrolled<H: Host>(h: &mut H, length: usize, body: &mut Body<H>) -> Result<Val> {
    let items = (0..length).map(|index| at_index(h, &[int(index)], body)).collect::<Result<_>>()?;
    h.arrays().strand(items)
}

impl Arrays {
    /// Whether a value is an extent even where the open block's checks have not been made.
    fn is_extent_outside(&self, extent: Atom) -> bool {
        match extent.as_int() {
            Some(length) => length >= 0,
            None => matches!(self.b.definition(extent), Some(Op::Extent(..))) && !self.b.is_local(extent),
        }
    }

    /// Maps a block that gives some parts and then all their extents. An extent with no formula is found by
    /// a first pass, and the first `padded` axes of each part are padded to it.
    fn map_with_found_shapes(
        &mut self,
        frame: &[Atom],
        block: &Lambda,
        formulas: &[Option<Formula>],
        padded: usize,
    ) -> Result<Vec<Atom>> {
        let parts = &block.results[..block.results.len() - formulas.len()];
        let may_pad: Vec<bool> =
            parts.iter().flat_map(|part| (0..part.rank()).map(|axis| axis < padded)).collect();
        let mut greatest = self.greatest_extents(frame, block, formulas, &may_pad)?.into_iter();
        let mut extents = formulas.iter().zip(may_pad).map(|(formula, may_pad)| {
            let found = formula.as_ref().map(|formula| formula.emit(&mut self.b, &|given| given));
            let extent = found.or_else(|| greatest.next()).unwrap_or(Atom::int(0));
            (calc!(self.b, Max extent 0), formula.is_none() && may_pad)
        });
        let cells: Vec<Vec<(Atom, bool)>> =
            parts.iter().map(|part| extents.by_ref().take(part.rank()).collect()).collect();
        let at = self.b.begin_space(frame);
        let results = self.b.inline(block, &at);
        let parts: Vec<Atom> =
            results.iter().zip(&cells).map(|(&part, cell)| self.padded(part, cell)).collect();
        let cells: Vec<Vec<Atom>> =
            cells.iter().map(|cell| cell.iter().map(|axis| axis.0).collect()).collect();
        Ok(self.b.end_map_of_cells(&parts, &cells))
    }

    /// The greatest of each extent that has no formula. One that may not be padded must also be the least.
    /// That is checked here and not in the map, which is dropped if only its shape is used.
    fn greatest_extents(
        &mut self,
        frame: &[Atom],
        block: &Lambda,
        formulas: &[Option<Formula>],
        may_pad: &[bool],
    ) -> Result<Vec<Atom>> {
        let varying: Vec<usize> = (0..formulas.len()).filter(|&axis| formulas[axis].is_none()).collect();
        if varying.is_empty() {
            return Ok(Vec::new());
        }
        let rigid: Vec<usize> = (0..varying.len()).filter(|&place| !may_pad[varying[place]]).collect();
        let at = self.b.begin_space(frame);
        let extents = self.b.inline(block, &at).split_off(block.results.len() - formulas.len());
        let axes = varying.iter().chain(rigid.iter().map(|&place| &varying[place]));
        let ops = [vec![ScalarOp::Max; varying.len()], vec![ScalarOp::Min; rigid.len()]].concat();
        let mut greatest = self.b.end_reduce(&ops, &axes.map(|&axis| extents[axis]).collect::<Vec<_>>());
        for (least, place) in greatest.split_off(varying.len()).into_iter().zip(rigid) {
            let even = calc!(self.b, Ge least [greatest[place]]);
            self.refuse_unless(even, RAGGED)?;
        }
        Ok(greatest)
    }

    /// A part with the extents of `cell`, each of which says whether the part's own may be less.
    fn padded(&mut self, part: Atom, cell: &[(Atom, bool)]) -> Atom {
        let (own, short): (_, Vec<usize>) =
            (self.b.shape(part), (0..cell.len()).filter(|&axis| cell[axis].1).collect());
        if short.is_empty() {
            return part;
        }
        let shape: Vec<Atom> = cell.iter().map(|axis| axis.0).collect();
        self.b.map(&shape, |b, at| {
            let inside: Vec<Atom> = short.iter().map(|&axis| calc!(b, Lt[at[axis]][own[axis]])).collect();
            let inside = b.all(&inside);
            b.if_else(inside, |b| vec![b.index(part, at)], |_| vec![fill(part.elem())])[0]
        })
    }
}
