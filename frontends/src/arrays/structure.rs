//! Primitives that move items without looking at them.

use rosetta_ir::{Atom, Builder, Checks, ErrorKind, MAX_EXTENT, Result};

use super::checks::fail;
use super::each::stretched;
use super::items::element;
use super::rearrange::Pick;
use super::{Arrays, Gather, Val, inserted, int, replaced, tabulate, with_rank, without};

type Cut = fn(&mut Arrays, &[Option<Atom>], &Val) -> Result<Val>;

impl Arrays {
    /// The first `count` indices.
    pub fn iota(&mut self, count: Atom) -> Result<Val> {
        self.require_extent(count)?;
        let origin = self.origin();
        Ok(self.b.map(&[count], |b, at| b.add(at[0], origin)).into())
    }

    /// Each index of an array of this shape, as a vector.
    pub fn indices(&mut self, shape: &[Atom]) -> Result<Val> {
        shape.iter().try_for_each(|&extent| self.require_extent(extent))?;
        tabulate(self, shape, Gather::Items, &mut |a, at| {
            let index = at.iter().map(|&index| a.b.add(index, a.origin()).into()).collect();
            a.strand(index)
        })
    }

    pub fn ravel(&mut self, value: &Val) -> Result<Val> {
        match value {
            Val::AnyRank(_, _, ravel) => Ok((**ravel).clone()),
            _ => self.merge_axes(value, 0..value.rank()),
        }
    }

    /// Makes one axis of several neighbours, or a new axis of length 1 of none.
    pub fn merge_axes(&mut self, value: &Val, axes: std::ops::Range<usize>) -> Result<Val> {
        if axes.len() == 1 {
            return Ok(value.clone());
        }
        let old = self.shape(value);
        if self.b.checks == Checks::All {
            // An array that is never stored may have more elements than an integer can count.
            self.require_size(&old[axes.clone()])?;
        }
        let length = self.b.product(&old[axes.clone()]);
        let shape = [&old[..axes.start], &[length], &old[axes.end..]].concat();
        self.permute(value, &shape, |b, at| {
            let within = b.unravel_index(at[axes.start], &old[axes.clone()]);
            [&at[..axes.start], &within, &at[axes.start + 1..]].concat()
        })
    }

    /// A matrix with a row for each major cell.
    pub fn table(&mut self, value: &Val) -> Result<Val> {
        let value = self.at_least_vector(value)?;
        self.merge_axes(&value, 1..value.rank())
    }

    pub fn at_least_vector(&mut self, value: &Val) -> Result<Val> {
        if value.rank() == 0 { self.ravel(value) } else { Ok(value.clone()) }
    }

    /// The items in row-major order, repeated or cut to fill a shape that the program computed.
    pub fn reshape(&mut self, shape: &[Atom], value: &Val) -> Result<Val> {
        shape.iter().try_for_each(|&extent| self.require_extent(extent))?;
        if !value.is_any_rank() && self.shape(value) == shape {
            return Ok(value.clone());
        }
        if value.rank() == 0 {
            return self.permute(value, shape, |_, _| Vec::new());
        }
        let source = self.ravel(value)?;
        let count = self.shape(&source)[0];
        self.rearrange(&[&source], shape, &|b, at| {
            let position = b.ravel_index(at, shape);
            let any = calc!(b, Gt count 0);
            Pick::at(vec![calc!(b, Mod position (Max count 1))]).when(any, Pick::Fill)
        })
    }

    /// A vector's items in a shape that is known to hold exactly that many.
    pub fn unravel(&mut self, shape: &[Atom], vector: &Val) -> Result<Val> {
        if shape.len() == 1 {
            return Ok(vector.clone());
        }
        self.permute(vector, shape, |b, at| vec![b.ravel_index(at, shape)])
    }

    /// Joins along an axis. One side may be a scalar, or lack that axis.
    pub fn catenate(&mut self, x: &Val, y: &Val, axis: usize) -> Result<Val> {
        let rank = x.rank().max(y.rank()).max(1);
        let shapes = [self.shape(x), self.shape(y)];
        if shapes.iter().any(|shape| !shape.is_empty() && shape.len() + 1 < rank) {
            return Err(self.misfit(ErrorKind::Rank, &shapes[0], &shapes[1]));
        }
        let split = |shape: &[Atom]| match shape.len() {
            0 => (Atom::int(1), None),
            own if own == rank => (shape[axis], Some(without(shape, axis))),
            _ => (Atom::int(1), Some(shape.to_vec())),
        };
        let ((first, x_rest), (second, y_rest)) = (split(&shapes[0]), split(&shapes[1]));
        if let (Some(x_rest), Some(y_rest)) = (&x_rest, &y_rest) {
            let same = self.same_shape(x_rest, y_rest);
            self.require_fit(same, ErrorKind::Length, &shapes[0], &shapes[1])?;
        }
        let shape = inserted(&x_rest.or(y_rest).unwrap_or_default(), axis, self.b.add(first, second));
        self.rearrange(&[x, y], &shape, &|b, at| {
            let from = |side: usize, index: Atom| match shapes[side].len() {
                0 => Pick::From(side, Vec::new()),
                own if own == rank => Pick::From(side, replaced(at, axis, index)),
                _ => Pick::From(side, without(at, axis)),
            };
            let early = if second.is(0.0) { Atom::TRUE } else { calc!(b, Lt [at[axis]] first) };
            from(0, at[axis]).when(early, from(1, b.sub(at[axis], first)))
        })
    }

    /// Joins two arrays of one shape along a new axis. Either may be a scalar.
    pub fn laminate(&mut self, x: &Val, y: &Val, axis: usize) -> Result<Val> {
        let shapes = [self.shape(x), self.shape(y)];
        if x.rank() > 0 && y.rank() > 0 {
            self.require_same_shape(&shapes[0], &shapes[1])?;
        }
        let shape = inserted(&shapes[usize::from(x.rank() == 0)], axis, Atom::int(2));
        self.rearrange(&[x, y], &shape, &|b, at| {
            let from = |side: usize| Pick::From(side, without(at, axis)[..shapes[side].len()].to_vec());
            from(0).when(calc!(b, Eq [at[axis]] 0), from(1))
        })
    }

    /// Repeats a value to fill a shape, of which `axes` must be the value's own.
    pub fn broadcast(&mut self, value: &Val, shape: &[Atom], axes: &[usize]) -> Result<Val> {
        let own = |all: &[Atom]| axes.iter().map(|&axis| all[axis]).collect::<Vec<Atom>>();
        self.require_same_shape(&self.shape(value), &own(shape))?;
        self.permute(value, shape, |_, at| own(at))
    }

    pub fn reverse(&mut self, value: &Val, axis: usize) -> Result<Val> {
        let shape = self.shape(value);
        if shape.is_empty() {
            return Ok(value.clone());
        }
        self.permute(value, &shape, |b, at| replaced(at, axis, calc!(b, Sub [shape[axis]] 1 [at[axis]])))
    }

    /// Rotates toward the start, by one amount or by one for each vector along the axis.
    pub fn rotate(&mut self, amounts: &Val, value: &Val, axis: usize) -> Result<Val> {
        let mut amounts = self.integers(amounts)?;
        let (shape, own) = (self.shape(value), self.b.shape(amounts));
        let rest = if shape.is_empty() { Vec::new() } else { without(&shape, axis) };
        let single = self.is_single(&own);
        if own.len() == rest.len() {
            let fits = calc!(self.b, Or single [self.same_shape(&own, &rest)]);
            self.require_fit(fits, ErrorKind::Length, &own, &shape)?;
        } else {
            let kind = if rest.is_empty() && own.len() == 1 { ErrorKind::Length } else { ErrorKind::Rank };
            self.require_fit(single, kind, &own, &shape)?;
            amounts = element(&mut self.b, amounts, &vec![Atom::int(0); own.len()]);
        }
        let Some(&length) = shape.get(axis) else { return Ok(value.clone()) };
        let own = self.b.shape(amounts);
        self.permute(value, &shape, |b, at| {
            let place = stretched(b, &without(at, axis), &own, &rest);
            let mut amount = b.index(amounts, &place);
            if b.checks == Checks::All && b.range(amount).magnitude() > 4e18 {
                amount = calc!(b, Mod amount length);
            }
            replaced(at, axis, calc!(b, Mod (Add [at[axis]] amount) length))
        })
    }

    /// Moves each axis to the place that `targets` gives. Axes with one target give a diagonal.
    pub fn transpose(&mut self, targets: &[usize], value: &Val) -> Result<Val> {
        let old = self.shape(value);
        if targets.len() != old.len() {
            return Err(self.misfit(ErrorKind::Length, &[int(targets.len())], &[int(old.len())]));
        }
        if targets.iter().copied().eq(0..old.len()) {
            return Ok(value.clone());
        }
        let mut shape = Vec::new();
        for target in 0..targets.iter().max().map_or(0, |last| last + 1) {
            let extents = old.iter().zip(targets).filter(|(_, own)| **own == target).map(|(&n, _)| n);
            let Some(extent) = extents.reduce(|m, n| calc!(self.b, Min m n)) else {
                return fail(ErrorKind::Domain, "the axes must include every one up to the greatest");
            };
            shape.push(extent);
        }
        self.permute(value, &shape, |_, at| targets.iter().map(|&target| at[target]).collect())
    }

    pub fn reverse_axes(&mut self, value: &Val) -> Result<Val> {
        match value {
            Val::AnyRank(..) => self.reverse_unknown_axes(value),
            _ => self.transpose(&(0..value.rank()).rev().collect::<Vec<_>>(), value),
        }
    }

    /// Takes that many from the start of each axis that has a count, or from its end if the count is negative.
    pub fn take(&mut self, counts: &[Option<Atom>], value: &Val) -> Result<Val> {
        let old = self.shape(value);
        let (mut shape, mut starts) = (old.clone(), vec![Atom::int(0); old.len()]);
        for (axis, count) in counts.iter().enumerate() {
            let Some(count) = *count else { continue };
            let fits = calc!(self.b, And (Le count MAX_EXTENT) (Ge count [-MAX_EXTENT]));
            self.require(fits, ErrorKind::Limit, "a length of {} is too large", &[count])?;
            shape[axis] = magnitude(&mut self.b, count);
            if !self.b.proves_at_most(Atom::int(0), count, 0) {
                let from_end = if self.b.proves_at_most(count, Atom::int(0), 0) {
                    Atom::TRUE
                } else {
                    calc!(self.b, Lt count 0)
                };
                starts[axis] = calc!(self.b, Select from_end (Add [old[axis]] count) 0);
            }
        }
        self.window(value, &starts, &shape)
    }

    /// The part of this shape that begins at `starts`, with fills wherever it lies outside.
    pub(super) fn window(&mut self, value: &Val, starts: &[Atom], shape: &[Atom]) -> Result<Val> {
        let old = self.shape(value);
        if old == shape && starts.iter().all(|start| start.is(0.0)) {
            return Ok(value.clone());
        }
        self.rearrange(&[value], shape, &|b, at| {
            let index: Vec<Atom> =
                at.iter().zip(starts).map(|(&index, &start)| b.add(index, start)).collect();
            let inside: Vec<Atom> =
                index.iter().zip(&old).map(|(&index, &extent)| b.within(index, extent)).collect();
            Pick::at(index).when(b.all(&inside), Pick::Fill)
        })
    }

    /// Drops that many from the start of each axis that has a count, or from its end if the count is negative.
    pub fn drop(&mut self, counts: &[Option<Atom>], value: &Val) -> Result<Val> {
        let mut shape = self.shape(value);
        let mut starts = vec![Atom::int(0); shape.len()];
        for (axis, count) in counts.iter().enumerate() {
            let Some(count) = *count else { continue };
            shape[axis] = calc!(self.b, Max (Sub [shape[axis]] [magnitude(&mut self.b, count)]) 0);
            starts[axis] = calc!(self.b, Max count 0);
        }
        self.permute(value, &shape, |b, at| {
            at.iter().zip(&starts).map(|(&index, &start)| b.add(index, start)).collect()
        })
    }

    /// Takes or drops, by an array of counts for `axes` or else for the leading axes. A scalar is given an
    /// axis for each count. `absent` gives the count that leaves an axis of some length as it is.
    pub fn cut(
        &mut self,
        counts: &Val,
        value: &Val,
        axes: Option<&[usize]>,
        absent: fn(Atom) -> Atom,
        cut: Cut,
    ) -> Result<Val> {
        if value.rank() > 0 || axes.is_some() {
            let by_axis = self.counts_by_axis(counts, &self.shape(value), axes, absent)?;
            return cut(self, &by_axis, value);
        }
        let vector = self.integer_vector(counts)?;
        let ones = self.b.map(&self.b.shape(vector), |_, _| int(1));
        let raised = self.reshape_to(&ones.into(), value)?;
        with_rank(self, &raised, &mut |a, raised| {
            let by_axis = a.counts_by_axis(counts, &a.shape(raised), None, absent)?;
            cut(a, &by_axis, raised)
        })
    }

    fn counts_by_axis(
        &mut self,
        counts: &Val,
        shape: &[Atom],
        axes: Option<&[usize]>,
        absent: fn(Atom) -> Atom,
    ) -> Result<Vec<Option<Atom>>> {
        let list = self.integer_list(counts)?;
        let given = self.shape(counts).first().copied().unwrap_or(int(1));
        let (fits, kind) = match axes {
            Some(axes) => (calc!(self.b, Eq given [int(axes.len())]), ErrorKind::Length),
            None => (calc!(self.b, Le given [int(shape.len())]), ErrorKind::Rank),
        };
        let wanted = int(axes.map_or(shape.len(), <[usize]>::len));
        self.require(fits, kind, "there are {} counts for {} axes", &[given, wanted])?;
        let mut by_axis = vec![None; shape.len()];
        for (place, &axis) in axes.unwrap_or(&(0..shape.len()).collect::<Vec<_>>()).iter().enumerate() {
            by_axis[axis] = match &list {
                Some(list) => list.get(place).copied(),
                None => {
                    let vector = self.integer_vector(counts)?;
                    Some(self.item_or(vector, int(place), absent(shape[axis])))
                }
            };
        }
        Ok(by_axis)
    }
}

/// The absolute value of an integer, as a sum where its sign is known.
fn magnitude(b: &mut Builder, count: Atom) -> Atom {
    if b.proves_at_most(Atom::int(0), count, 0) {
        count
    } else if b.proves_at_most(count, Atom::int(0), 0) {
        calc!(b, Neg count)
    } else {
        calc!(b, Abs count)
    }
}
