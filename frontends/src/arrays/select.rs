//! Selection by arrays of indices.

use rosetta_ir::{Atom, Builder, Error, ErrorKind, Result};

use super::checks::{INDEX_COUNT, fail};
use super::items::element;
use super::{Arrays, Val, dispatch, int, known_length};

/// Which items of an array are meant, arranged in a shape. Every position is in bounds and counts from 0.
#[derive(Clone, Debug)]
pub struct Selection {
    pub(super) shape: Vec<Atom>,
    /// For each axis, an array of positions, or nothing for the whole axis.
    pub(super) axes: Vec<Option<Atom>>,
    /// The arrays of positions share the selection's shape, rather than each giving some of its axes.
    pointwise: bool,
    /// A position may be negative after all, and assigning to it does nothing.
    pub(super) partial: bool,
}

impl Selection {
    /// The items of a vector at an array of positions.
    pub(super) fn of_vector(b: &Builder, positions: Atom) -> Selection {
        Selection { shape: b.shape(positions), axes: vec![Some(positions)], pointwise: true, partial: false }
    }

    pub(super) fn of_item(at: &[Atom]) -> Selection {
        Selection {
            shape: Vec::new(),
            axes: at.iter().copied().map(Some).collect(),
            pointwise: true,
            partial: false,
        }
    }

    /// The index of the item that is at `at` in the selection.
    pub(super) fn source(&self, b: &mut Builder, mut at: &[Atom]) -> Vec<Atom> {
        let index = self.axes.iter().map(|positions| {
            let (own, rest) = at.split_at(positions.map_or(1, Atom::rank));
            at = if self.pointwise { at } else { rest };
            positions.map_or_else(|| own[0], |positions| element(b, positions, own))
        });
        index.collect()
    }

    /// Whether no item can be meant twice.
    pub(super) fn is_distinct(&self) -> bool {
        self.axes.iter().flatten().all(|positions| positions.rank() == 0)
    }
}

impl Arrays {
    /// Indices into an axis as positions.
    pub(super) fn positions(&mut self, indices: &Val, extent: Atom) -> Result<Atom> {
        let indices = self.integers(indices)?;
        self.map_elements(indices, |a, index| {
            let position = a.b.sub(index, a.origin());
            let inside = a.b.within(position, extent);
            a.require(
                inside,
                ErrorKind::Index,
                "the index {} is outside an axis of length {}",
                &[index, extent],
            )?;
            Ok(position)
        })
    }

    /// The selection by an array of indices, or none, for each axis. One nested array holds whole indices.
    pub fn selection(&mut self, value: &Val, indices: &[Option<Val>]) -> Result<Selection> {
        let shape = self.shape(value);
        if let [Some(indices)] = indices {
            let indices = self.plain(indices)?;
            if !indices.is_flat() {
                return self.pointwise_selection(&shape, &indices);
            }
        }
        if indices.len() != shape.len() {
            return Err(self.error(ErrorKind::Rank, INDEX_COUNT, &[int(indices.len()), int(shape.len())]));
        }
        let mut selection =
            Selection { shape: Vec::new(), axes: Vec::new(), pointwise: false, partial: false };
        for (indices, &extent) in indices.iter().zip(&shape) {
            let positions = indices.as_ref().map(|indices| self.positions(indices, extent)).transpose()?;
            selection.shape.extend(positions.map_or(vec![extent], |positions| self.b.shape(positions)));
            selection.axes.push(positions);
        }
        Ok(selection)
    }

    fn pointwise_selection(&mut self, shape: &[Atom], indices: &Val) -> Result<Selection> {
        let (frame, indices) = (self.shape(indices), self.regular(indices)?);
        let table = self.mix(&indices)?;
        if !table.is_flat() {
            return Err(
                Error::unsupported("reach indexing is not supported").with_help("index one level at a time")
            );
        }
        let lengths = self.shape(&table).split_off(frame.len());
        let [length] = lengths[..] else { return fail(ErrorKind::Rank, "each index must be a vector") };
        let fits = calc!(self.b, Eq length [int(shape.len())]);
        self.require(fits, ErrorKind::Rank, INDEX_COUNT, &[length, int(shape.len())])?;
        let mut axes = Vec::new();
        for (axis, &extent) in shape.iter().enumerate() {
            let column = self.permute(&table, &frame, |_, at| [at, &[int(axis)]].concat())?;
            axes.push(Some(self.positions(&column, extent)?));
        }
        Ok(Selection { shape: frame, axes, pointwise: true, partial: false })
    }

    /// The selection of major cells, or of single items if `indices` is nested.
    pub fn leading_selection(&mut self, value: &Val, indices: &Val) -> Result<Selection> {
        let indices = self.plain(indices)?;
        let mut by_axis = vec![None; if indices.is_flat() { value.rank().max(1) } else { 1 }];
        by_axis[0] = Some(indices);
        self.selection(value, &by_axis)
    }

    pub fn select(&mut self, value: &Val, selection: &Selection) -> Result<Val> {
        if let (Val::Tuple(_), []) = (value, &selection.shape[..]) {
            let at = selection.source(&mut self.b, &[]);
            return self.cell(value, &at);
        }
        self.permute(value, &selection.shape, |b, at| selection.source(b, at))
    }

    pub fn index(&mut self, value: &Val, indices: &[Option<Val>]) -> Result<Val> {
        if matches!(indices, [None]) {
            return Ok(value.clone());
        }
        let selection = self.selection(value, indices)?;
        self.select(value, &selection)
    }

    /// Indexes `axes`, or else the leading axes, each by one item of `indices`.
    pub fn index_by_items(&mut self, indices: &Val, value: &Val, axes: Option<&[usize]>) -> Result<Val> {
        if indices.rank() > 1 {
            return fail(ErrorKind::Rank, "the indices must be a scalar or a vector");
        }
        let indices = self.at_least_vector(indices)?;
        let (length, all) = (self.shape(&indices)[0], (0..value.rank()).collect::<Vec<_>>());
        let (fewest, axes) = axes.map_or((0, &all[..]), |axes| (axes.len(), axes));
        let fits = calc!(self.b, And (Ge length [int(fewest)]) (Le length [int(axes.len())]));
        self.require(
            fits,
            ErrorKind::Length,
            "there are {} indices for {} axes",
            &[length, int(axes.len())],
        )?;
        let counts =
            known_length(length, axes.len()).map_or(fewest..axes.len() + 1, |count| count..count + 1);
        dispatch(self, length, counts, &mut |a, count| {
            let mut by_axis = vec![None; value.rank()];
            for (item, &axis) in a.items(&indices, count)?.iter().zip(axes) {
                by_axis[axis] = Some(a.integers(item)?.into());
            }
            a.index(value, &by_axis)
        })
    }
}
