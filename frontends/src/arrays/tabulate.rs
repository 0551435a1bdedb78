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
        let count = block.results.len() - formulas.len();
        let mut greatest = self.greatest_extents(frame, block, formulas).into_iter();
        let mut extents = formulas.iter().map(|formula| {
            let found = formula.as_ref().map(|formula| formula.emit(&mut self.b, &|given| given));
            let extent = found.or_else(|| greatest.next()).unwrap_or(Atom::int(0));
            (calc!(self.b, Max extent 0), formula.is_none())
        });
        let cells: Vec<Vec<(Atom, bool)>> =
            block.results[..count].iter().map(|part| extents.by_ref().take(part.rank()).collect()).collect();
        let at = self.b.begin_space(frame);
        let results = self.b.inline(block, &at);
        let parts = results.iter().zip(&cells).map(|(&part, cell)| self.fitted(part, cell, padded));
        let parts = parts.collect::<Result<Vec<Atom>>>()?;
        let cells: Vec<Vec<Atom>> =
            cells.iter().map(|cell| cell.iter().map(|axis| axis.0).collect()).collect();
        Ok(self.b.end_map_of_cells(&parts, &cells))
    }

    fn greatest_extents(
        &mut self,
        frame: &[Atom],
        block: &Lambda,
        formulas: &[Option<Formula>],
    ) -> Vec<Atom> {
        if formulas.iter().all(Option::is_some) {
            return Vec::new();
        }
        let at = self.b.begin_space(frame);
        let results = self.b.inline(block, &at);
        let extents = results[results.len() - formulas.len()..].iter().zip(formulas);
        let varying: Vec<Atom> = extents.filter(|(_, formula)| formula.is_none()).map(|(&n, _)| n).collect();
        self.b.end_reduce(&vec![ScalarOp::Max; varying.len()], &varying)
    }

    /// A part with the extents of `cell`, each of which says whether the part's own may be less.
    fn fitted(&mut self, part: Atom, cell: &[(Atom, bool)], padded: usize) -> Result<Atom> {
        let own = self.b.shape(part);
        for (&own, &(extent, _)) in own.iter().zip(cell).skip(padded).filter(|(_, axis)| axis.1) {
            let same = calc!(self.b, Eq own extent);
            self.refuse_unless(same, RAGGED)?;
        }
        let short: Vec<usize> = (0..padded).filter(|&axis| cell[axis].1).collect();
        if short.is_empty() {
            return Ok(part);
        }
        let shape: Vec<Atom> = cell.iter().map(|axis| axis.0).collect();
        Ok(self.b.map(&shape, |b, at| {
            let inside: Vec<Atom> = short.iter().map(|&axis| calc!(b, Lt[at[axis]][own[axis]])).collect();
            let inside = b.all(&inside);
            b.if_else(inside, |b| vec![b.index(part, at)], |_| vec![fill(part.elem())])[0]
        }))
    }
}
