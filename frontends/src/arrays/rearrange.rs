//! Arrays whose items all come from other arrays, whatever those items are made of.

use rosetta_ir::{Atom, Builder, Elem, Result};

use super::checks::{RAGGED, unlike_items};
use super::kind::fill;
use super::{Arrays, Kind, Val, int, known_length};

/// The longest vector of unlike items that is put together one item at a time.
const MAX_TUPLE: usize = 256;

/// Where an item comes from.
pub(super) enum Pick {
    /// Which source, and the index there.
    From(usize, Vec<Atom>),
    Fill,
    If(Atom, Box<Pick>, Box<Pick>),
}

impl Pick {
    pub fn at(index: Vec<Atom>) -> Pick {
        Pick::From(0, index)
    }

    pub fn when(self, cond: Atom, otherwise: Pick) -> Pick {
        Pick::If(cond, Box::new(self), Box::new(otherwise))
    }

    fn read(&self, b: &mut Builder, parts: &[Atom], within: &[Atom]) -> Atom {
        match self {
            Pick::From(source, at) => b.index(parts[*source], &[at, within].concat()),
            Pick::Fill => fill(parts[0].elem()),
            Pick::If(cond, then, otherwise) => b.if_else(
                *cond,
                |b| vec![then.read(b, parts, within)],
                |b| vec![otherwise.read(b, parts, within)],
            )[0],
        }
    }

    /// The pick with no condition left in it, if all are known, and so is any index into a tuple.
    fn decided(self, b: &Builder, sources: &[&Val]) -> Option<Pick> {
        match self {
            Pick::If(cond, then, otherwise) => {
                (if b.resolve(cond).as_const()?.is_true() { then } else { otherwise }).decided(b, sources)
            }
            Pick::From(source, ref at) if sources[source].is_tuple() => {
                b.resolve(at[0]).as_const().map(|_| self)
            }
            _ => Some(self),
        }
    }
}

type Picker<'a> = dyn Fn(&mut Builder, &[Atom]) -> Pick + 'a;

impl Arrays {
    /// An array of this shape, with at each index the item that `pick` names.
    pub(super) fn rearrange(&mut self, sources: &[&Val], shape: &[Atom], pick: &Picker) -> Result<Val> {
        if !self.have_like_items(sources)
            && let Some(value) = self.rearrange_singly(sources, shape, pick)?
        {
            return Ok(value);
        }
        let (sources, cells) = self.unify(sources)?;
        let parts: Vec<Vec<Atom>> = sources.iter().map(Val::parts).collect();
        let mut results = Vec::new();
        for (slot, cell) in cells.iter().enumerate() {
            let parts: Vec<Atom> = parts.iter().map(|parts| parts[slot]).collect();
            results.push(self.b.map(&[shape, cell].concat(), |b, at| {
                let (at, within) = at.split_at(shape.len());
                pick(b, at).read(b, &parts, within)
            }));
        }
        Ok(sources[0].reframed(shape.len(), &results))
    }

    /// An array of this shape, with at each index the item of `value` at the index that `source` gives.
    pub(super) fn permute(
        &mut self,
        value: &Val,
        shape: &[Atom],
        source: impl Fn(&mut Builder, &[Atom]) -> Vec<Atom>,
    ) -> Result<Val> {
        self.rearrange(&[value], shape, &|b, at| Pick::at(source(b, at)))
    }

    /// Whether one array is sure to hold the items of all these.
    pub(super) fn have_like_items(&self, sources: &[&Val]) -> bool {
        !sources.iter().any(|source| source.is_tuple())
            && self.common_item(sources).is_some()
            && sources
                .iter()
                .all(|source| source.is_flat() || self.item_shapes(source) == self.item_shapes(sources[0]))
    }

    fn rearrange_singly(&mut self, sources: &[&Val], shape: &[Atom], pick: &Picker) -> Result<Option<Val>> {
        let length = match shape {
            [] => Some(1),
            [length] => known_length(*length, MAX_TUPLE),
            _ => None,
        };
        let Some(length) = length else { return Ok(None) };
        if length == 0 {
            let item = self.prototype(sources[0]);
            let scalar = self.enclose(&item)?;
            return self.permute(&scalar, shape, |_, _| Vec::new()).map(Some);
        }
        let mut items = Vec::new();
        for index in 0..length {
            items.push(match pick(&mut self.b, &vec![int(index); shape.len()]).decided(&self.b, sources) {
                Some(Pick::From(source, at)) => self.item(sources[source], &at)?,
                Some(_) => self.prototype(sources[0]),
                None => return Ok(None),
            });
        }
        if shape.is_empty() { self.enclose(&items[0]) } else { self.strand(items) }.map(Some)
    }

    /// The kind that holds the items of all these. Empty arrays, and zeros and ones among booleans, give way.
    fn common_item(&self, sources: &[&Val]) -> Option<Kind> {
        let gives_way = |source: &Val| match *source {
            Val::Simple(part) if self.b.shape(part) == [Atom::int(0)] => 2,
            Val::Simple(part) if part.as_const().is_some() && self.is_boolean(part) => 1,
            _ => 0,
        };
        let firmest = sources.iter().map(|source| gives_way(source)).min()?;
        let mut kinds = sources.iter().filter_map(|source| match gives_way(source) {
            2 if firmest < 2 => None,
            1 if firmest < 1 => Some(Some(Kind::Simple(super::Part::new(Elem::Bool, 0)))),
            _ => Some(self.item_kind(source)),
        });
        let first = kinds.next()??;
        kinds.try_fold(first, |all, kind| Kind::join_items(&all, &kind?).or((firmest == 2).then_some(all)))
    }

    /// The sources with items of one kind, and the one shape of each part of an item.
    pub(super) fn unify(&mut self, sources: &[&Val]) -> Result<(Vec<Val>, Vec<Vec<Atom>>)> {
        let item = self.common_item(sources).ok_or_else(unlike_items)?;
        let mut unified: Vec<Val> = Vec::new();
        for source in sources {
            unified.push(self.coerce(source, &item.array(source.rank()).ok_or_else(unlike_items)?)?);
        }
        let mut cells = self.item_shapes(&unified[0]);
        for pair in unified.windows(2).filter(|pair| !pair[0].is_flat()) {
            // The items of an empty array have no shape that matters.
            let [was_empty, is_empty] = [&pair[0], &pair[1]].map(|source| {
                let count = self.b.product(&self.shape(source));
                calc!(self.b, Eq count 0)
            });
            for (cell, own) in cells.iter_mut().zip(self.item_shapes(&pair[1])) {
                let same = self.same_shape(cell, &own);
                let fits = calc!(self.b, Or same was_empty is_empty);
                self.refuse_unless(fits, RAGGED)?;
                cell.iter_mut()
                    .zip(own)
                    .for_each(|(extent, own)| *extent = self.b.select(was_empty, own, *extent));
            }
        }
        Ok((unified, cells))
    }
}
