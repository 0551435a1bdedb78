//! Primitives that trade axes for depth. Most only regroup the axes of the parts.

use rosetta_ir::{Atom, Elem, ErrorKind, Result};

use super::checks::{INDEX_COUNT, fail};
use super::{Arrays, Gather, Kind, Val, branch, each, int};

impl Val {
    /// The one flat array that holds every number of a nested array, if there is one.
    pub fn leaves(&self) -> Option<Val> {
        let Val::Nested(_, item) = self else { return None };
        if item.is_flat() { Some((**item).clone()) } else { item.leaves() }
    }

    /// An array of this rank that is nested as this one is, around other [leaves](Val::leaves).
    pub fn with_leaves(&self, rank: usize, leaves: Val) -> Val {
        match self {
            Val::Nested(_, item) => Val::Nested(rank, Box::new(item.with_leaves(item.rank(), leaves))),
            _ => leaves,
        }
    }
}

/// The depth of an array, which is negative if its items differ in depth.
fn depth(kind: &Kind) -> i64 {
    let of_items = match kind {
        Kind::Simple(part) | Kind::Complex(part, _) => return (!part.ty.is_scalar()).into(),
        Kind::Tuple(items) => items.iter().map(depth).collect(),
        _ => Vec::from_iter(kind.item().as_ref().map(depth)),
    };
    let deepest = of_items.iter().map(|depth| depth.abs()).max().unwrap_or(0);
    if of_items.iter().all(|&depth| depth == deepest) { deepest + 1 } else { -deepest - 1 }
}

impl Arrays {
    pub fn enclose(&mut self, value: &Val) -> Result<Val> {
        self.ranked(value).map(Val::boxed)
    }

    /// Encloses a simple array, and leaves a nested one.
    pub fn nest(&mut self, value: &Val) -> Result<Val> {
        if depth(&self.kind(value)) == 1 { self.enclose(value) } else { Ok(value.clone()) }
    }

    /// Makes items of these axes, in this order.
    pub fn enclose_axes(&mut self, value: &Val, axes: &[usize]) -> Result<Val> {
        if axes.is_empty() {
            return each(self, value, Gather::Items, &mut Arrays::enclose);
        }
        let frame = value.rank() - axes.len();
        let order: Vec<usize> =
            (0..value.rank()).filter(|axis| !axes.contains(axis)).chain(axes.iter().copied()).collect();
        Ok(match self.transpose(&inverse(&order), value)? {
            Val::Nested(_, item) => Val::Nested(frame, Box::new(Val::Nested(axes.len(), item))),
            moved => Val::Nested(frame, Box::new(moved)),
        })
    }

    /// Makes items of the vectors along an axis.
    pub fn split(&mut self, value: &Val, axis: usize) -> Result<Val> {
        if value.rank() == 0 { self.enclose(value) } else { self.enclose_axes(value, &[axis]) }
    }

    /// Makes trailing axes of the items, padded to one shape.
    pub fn mix(&mut self, value: &Val) -> Result<Val> {
        match value {
            Val::Nested(frame, item) => match &**item {
                Val::Nested(inner, item) => Ok(Val::Nested(frame + inner, item.clone())),
                Val::Tuple(_) => each(self, value, Gather::Cells, &mut |_, item| Ok(item.clone())),
                flat => Ok(flat.clone()),
            },
            Val::Tuple(items) if !items.iter().all(Val::is_simple_scalar) => self.mix_items(items),
            _ => Ok(value.clone()),
        }
    }

    fn mix_items(&mut self, items: &[Val]) -> Result<Val> {
        let items = items.iter().map(|item| self.ranked(item)).collect::<Result<Vec<Val>>>()?;
        let rank = items.iter().map(Val::rank).max().unwrap_or(0);
        let mut raised = Vec::new();
        let mut shape = vec![Atom::int(0); rank];
        for item in &items {
            let own = [vec![int(1); rank - item.rank()], self.shape(item)].concat();
            shape.iter_mut().zip(&own).for_each(|(extent, &own)| *extent = calc!(self.b, Max [*extent] own));
            raised.push(self.reshape(&own, item)?);
        }
        let starts = vec![Atom::int(0); rank];
        let (raised, _) = self.unify(&raised.iter().collect::<Vec<_>>())?;
        let padded =
            raised.iter().map(|item| self.window(item, &starts, &shape).and_then(|item| self.regular(&item)));
        let padded = padded.collect::<Result<Vec<Val>>>()?;
        let stacked = self.stack(&padded)?;
        self.mix(&stacked)
    }

    /// Mixes, with the items' axes at these places in the result.
    pub fn mix_to(
        &mut self,
        value: &Val,
        places: impl FnOnce(usize, usize) -> Result<Vec<usize>>,
    ) -> Result<Val> {
        let mixed = self.mix(value)?;
        let places = places(value.rank(), mixed.rank() - value.rank())?;
        let others = (0..mixed.rank()).filter(|axis| !places.contains(axis));
        self.transpose(&others.chain(places.iter().copied()).collect::<Vec<_>>(), &mixed)
    }

    /// The first item, or the fill if there is none.
    pub fn first(&mut self, value: &Val) -> Result<Val> {
        let shape = self.shape(value);
        let some: Vec<Atom> = shape.iter().map(|&extent| calc!(self.b, Gt extent 0)).collect();
        let some = self.b.all(&some);
        let value = if value.is_any_rank() { &self.ravel(value)? } else { value };
        branch(self, some, &mut |a, some| {
            if some { a.item(value, &vec![int(0); shape.len()]) } else { Ok(a.prototype(value)) }
        })
    }

    /// Follows a path of indices into the items.
    pub fn pick(&mut self, path: &Val, value: &Val) -> Result<Val> {
        if path.rank() > 1 {
            return fail(ErrorKind::Rank, "a path is a scalar or a vector");
        }
        let path = self.at_least_vector(path)?;
        let length = self.shape(&path)[0];
        let steps = super::known_length(length, super::SHORT);
        self.lacked_facts |= steps.is_none();
        let (first, last) = steps.map_or((0, value.height()), |steps| (steps, steps));
        let short = calc!(self.b, Le length [int(last)]);
        self.require(
            short,
            ErrorKind::Rank,
            "a path of {} steps is longer than the array is deep",
            &[length],
        )?;
        super::dispatch(self, length, first..last + 1, &mut |a, steps| {
            a.items(&path, steps)?.iter().try_fold(value.clone(), |value, step| a.pick_item(step, &value))
        })
    }

    fn pick_item(&mut self, index: &Val, value: &Val) -> Result<Val> {
        let value = self.ranked(value)?;
        let (index, shape) = (self.at_least_vector(index)?, self.shape(&value));
        let given = self.shape(&index);
        let fits = if given.len() == 1 { calc!(self.b, Eq[given[0]][int(shape.len())]) } else { Atom::FALSE };
        self.require(fits, ErrorKind::Rank, INDEX_COUNT, &[given[0], int(shape.len())])?;
        if fits == Atom::FALSE {
            return fail(ErrorKind::Rank, "an index needs one number for each axis");
        }
        let mut at = Vec::new();
        for (index, &extent) in self.items(&index, shape.len())?.iter().zip(&shape) {
            let index = self.integer(index)?;
            at.push(self.positions(&index.into(), extent)?);
        }
        self.item(&value, &at)
    }

    pub fn depth(&mut self, value: &Val) -> Result<Val> {
        if let Val::AnyRank(_, shape, ravel) = value
            && ravel.is_flat()
        {
            let array = calc!(self.b, Gt [self.b.shape(*shape)[0]] 0);
            return Ok(self.b.cast(array, Elem::I64).into());
        }
        let value = if value.is_tuple() { self.ranked(value)? } else { value.clone() };
        Ok(Val::int(depth(&self.kind(&value))))
    }

    /// Every number and character, in order.
    pub fn enlist(&mut self, value: &Val) -> Result<Val> {
        match value {
            Val::Tuple(items) if items.iter().all(Val::is_simple_scalar) => Ok(value.clone()),
            Val::Tuple(items) => {
                let (early, late) = items.split_at(items.len() / 2);
                let [early, late] = [early, late].map(|half| match half {
                    [item] => self.enlist(item),
                    _ => self.enlist(&Val::Tuple(half.to_vec())),
                });
                self.catenate(&early?, &late?, 0)
            }
            Val::AnyRank(_, _, ravel) => self.enlist(ravel),
            _ if value.is_flat() => self.ravel(value),
            _ => {
                let leaves = match value.leaves() {
                    Some(leaves) => leaves,
                    None => each(self, value, Gather::Cells, &mut Arrays::enlist)?,
                };
                self.ravel(&leaves)
            }
        }
    }
}

/// Where each axis goes, given which axis comes at each place.
fn inverse(order: &[usize]) -> Vec<usize> {
    let mut places = vec![0; order.len()];
    order.iter().enumerate().for_each(|(place, &axis)| places[axis] = place);
    places
}
