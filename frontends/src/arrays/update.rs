//! Arrays with some items replaced.

use rosetta_ir::{Atom, Checks, Collision, ErrorKind, Result, ScalarOp};

use super::each::stretched;
use super::rearrange::Pick;
use super::{Arrays, Dyadic, Folder, Host, SHORT, Selection, Unary, Val, branch, int, known_length, repeat};

/// Replaces each selected item with `f` of it and the matching one of `values`, once for each time it is selected.
pub fn modify<H: Host>(
    h: &mut H,
    f: &mut Folder<H>,
    target: &Val,
    selection: &Selection,
    values: &Val,
) -> Result<Val> {
    let a = h.arrays();
    if selection.is_distinct() && !selection.partial {
        let old = a.select(target, selection)?;
        let new = super::each_pair(h, &old, values, super::Gather::Items, &mut f.apply)?;
        return h.arrays().assign(target, selection, &new);
    }
    let (target, values) = (a.regular(target)?, a.conformed(values, &selection.shape)?);
    if let Some(result) =
        f.op().map(|op| a.accumulate(op, &target, selection, &values)).transpose()?.flatten()
    {
        return Ok(result);
    }
    let (count, own) = (a.b.product(&selection.shape), a.shape(&values));
    repeat(h, count, &target, &mut |h, step, target| {
        let a = h.arrays();
        let at = a.b.unravel_index(step, &selection.shape);
        let (place, from) =
            (selection.source(&mut a.b, &at), stretched(&mut a.b, &at, &own, &selection.shape));
        let present = if selection.partial { calc!(a.b, Ge [place[0]] 0) } else { Atom::TRUE };
        branch(h, present, &mut |h, present| {
            if !present {
                return Ok(target.clone());
            }
            let (old, value) = (h.arrays().item(target, &place)?, h.arrays().item(&values, &from)?);
            let new = (f.apply)(h, &old, &value)?;
            let a = h.arrays();
            let new = a.enclose(&new)?;
            a.assign(target, &Selection::of_item(&place), &new)
        })
    })
}

/// Replaces the items where `mask` holds with what `f` makes of the vector of them.
pub fn amend_where<H: Host>(h: &mut H, target: &Val, mask: &Val, f: &mut Unary<H>) -> Result<Val> {
    let a = h.arrays();
    let shape = a.shape(target);
    a.require_same_shape(&a.shape(mask), &shape)?;
    let (items, mask) = (a.ravel(target)?, a.ravel(mask)?);
    let mask = a.booleans(&mask)?;
    let positions = a.true_positions(mask);
    let selection = Selection::of_vector(&a.b, positions);
    let old = a.select(&items, &selection)?;
    let new = f(h, &old)?;
    let a = h.arrays();
    let items = a.assign(&items, &selection, &new)?;
    a.unravel(&shape, &items)
}

impl Arrays {
    /// Replaces the selected items. Of several values for one item, the last stays.
    pub fn assign(&mut self, target: &Val, selection: &Selection, values: &Val) -> Result<Val> {
        if let Some(result) = self.assign_singly(target, selection, values)? {
            return Ok(result);
        }
        let values = self.conformed(values, &selection.shape)?;
        let (sides, cells) = self.unify(&[target, &values])?;
        let collision =
            if selection.is_distinct() || values.rank() == 0 { Collision::Harmless } else { Collision::Last };
        let pairs = sides[0].parts().into_iter().zip(sides[1].parts()).zip(cells);
        let parts: Vec<Atom> =
            pairs.map(|((into, from), cell)| self.scatter(into, selection, from, &cell, collision)).collect();
        Ok(sides[0].with_parts(&parts))
    }

    /// Replaces one known item of a short vector with an unlike one.
    fn assign_singly(&mut self, target: &Val, selection: &Selection, values: &Val) -> Result<Option<Val>> {
        let ([length], [], 0) = (&self.shape(target)[..], &selection.shape[..], values.rank()) else {
            return Ok(None);
        };
        let (length, place) = (*length, selection.source(&mut self.b, &[])[0]);
        if self.have_like_items(&[target, values])
            || place.as_const().is_none()
            || known_length(length, SHORT).is_none()
        {
            return Ok(None);
        }
        let pick = |b: &mut rosetta_ir::Builder, at: &[Atom]| {
            Pick::From(1, Vec::new()).when(calc!(b, Eq [at[0]] place), Pick::at(at.to_vec()))
        };
        self.rearrange(&[target, values], &[length], &pick).map(Some)
    }

    /// The values as a scalar, or with the rank of `shape` and extents that extend to it.
    fn conformed(&mut self, values: &Val, shape: &[Atom]) -> Result<Val> {
        let values = self.ranked(values)?;
        let (values, own) = (self.regular(&values)?, self.shape(&values));
        let single = self.is_single(&own);
        if own.len() == shape.len() {
            let fits = calc!(self.b, Or single [self.same_shape(&own, shape)]);
            self.require_fit(fits, ErrorKind::Length, &own, shape)?;
            return Ok(values);
        }
        let [own_long, long] = [&own[..], shape]
            .map(|shape| shape.iter().copied().filter(|extent| !extent.is(1.0)).collect::<Vec<_>>());
        if !own_long.is_empty() && own_long.len() == long.len() {
            self.require_same_shape(&own_long, &long)?;
            return self.reshape(shape, &values);
        }
        self.require_fit(single, ErrorKind::Rank, &own, shape)?;
        self.cell(&values, &vec![int(0); own.len()])
    }

    fn scatter(
        &mut self,
        into: Atom,
        selection: &Selection,
        from: Atom,
        cell: &[Atom],
        collision: Collision,
    ) -> Atom {
        if into.rank() == 0 {
            return self.b.index(from, &vec![int(0); from.rank()]);
        }
        let own = self.b.shape(from)[..from.rank() - cell.len()].to_vec();
        let at = self.b.begin_space(&[&selection.shape, cell].concat());
        let (at, within) = at.split_at(selection.shape.len());
        let place = selection.source(&mut self.b, at);
        let write = if selection.partial { calc!(self.b, Ge [place[0]] 0) } else { Atom::TRUE };
        let source = stretched(&mut self.b, at, &own, &selection.shape);
        let element = self.b.index(from, &[&source, within].concat());
        self.b.end_scatter(into, write, &[&place, within].concat(), element, collision)
    }

    /// A scatter that combines, where the order does not matter and nothing needs a check.
    fn accumulate(
        &mut self,
        op: Dyadic,
        target: &Val,
        selection: &Selection,
        values: &Val,
    ) -> Result<Option<Val>> {
        let (&Val::Simple(into), &Val::Simple(from)) = (target, values) else { return Ok(None) };
        let (Some(left), Some(right)) = (self.combiner(op, into), self.combiner(op, from)) else {
            return Ok(None);
        };
        let (combine, elem) = (left.0, left.1.max(right.1));
        if right.0 != combine
            || (self.b.checks == Checks::All && matches!(combine, ScalarOp::Add | ScalarOp::Mul))
        {
            return Ok(None);
        }
        let (into, from) = (self.convert(into, elem), self.convert(from, elem));
        Ok(Some(self.scatter(into, selection, from, &[], Collision::Combine(combine)).into()))
    }

    /// The array with one scalar wherever `mask` holds.
    pub fn replace_where(&mut self, target: &Val, mask: &Val, scalar: &Val) -> Result<Val> {
        let shape = self.shape(target);
        self.require_same_shape(&self.shape(mask), &shape)?;
        let mask = self.booleans(mask)?;
        self.rearrange(&[target, scalar], &shape, &|b, at| {
            Pick::From(1, Vec::new()).when(super::items::element(b, mask, at), Pick::at(at.to_vec()))
        })
    }

    /// A vector of `count` results with the one at `step` put in. The first step makes the vector.
    pub fn with_next_item(&mut self, results: &Val, count: Atom, step: Atom, item: &Val) -> Result<Val> {
        let (item, first) = (self.enclose(item)?, calc!(self.b, Eq step 0));
        branch(self, first, &mut |a, first| {
            if first {
                a.reshape(&[count], &item)
            } else {
                a.assign(results, &Selection::of_item(&[step]), &item)
            }
        })
    }

    /// One value for each number in a nested selection, and those numbers, as two flat arrays.
    pub fn paired_leaves(&mut self, numbers: &Val, values: &Val) -> Result<(Val, Val)> {
        let values =
            if values.is_simple_scalar() { values.clone() } else { self.spread_over(numbers, values)? };
        let values = if values.is_simple_scalar() { values } else { self.enlist(&values)? };
        Ok((self.enlist(numbers)?, values))
    }

    fn spread_over(&mut self, numbers: &Val, values: &Val) -> Result<Val> {
        if !numbers.is_simple_scalar() {
            return super::each_pair(self, numbers, values, super::Gather::Items, &mut Arrays::spread_over);
        }
        if values.is_simple_scalar() { Ok(values.clone()) } else { Err(super::checks::unlike_items()) }
    }

    /// An array of the value's shape that numbers its items from 1, so that a fill names none.
    pub fn numbered(&mut self, value: &Val) -> Val {
        let shape = self.shape(value);
        self.b.map(&shape, |b, at| calc!(b, Add [b.ravel_index(at, &shape)] 1)).into()
    }

    /// The selection from the value's ravel that a rearrangement of [`Arrays::numbered`] stands for.
    pub fn numbered_selection(&mut self, numbers: &Val) -> Result<Selection> {
        let numbers = self.integers(numbers)?;
        let positions = self.map_elements(numbers, |a, number| Ok(calc!(a.b, Sub number 1)))?;
        let mut selection = Selection::of_vector(&self.b, positions);
        selection.partial = self.b.range(positions).lo < 0.0;
        Ok(selection)
    }
}
