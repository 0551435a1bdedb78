//! The functions that make their own sense of what is in their axis brackets.

use rosetta_ir::{Atom, Error, ErrorKind, Result};

use crate::arrays::{Arrays, End, Val};

/// Axes counted from 0. A fraction lies between two.
#[derive(Clone, Debug, Default)]
pub(in crate::apl) struct Axes(Vec<f64>);

fn invalid() -> Error {
    Error::new(ErrorKind::Rank, "the array has no such axis")
}

impl Axes {
    pub fn of(a: &mut Arrays, axes: &Val) -> Result<Axes> {
        let origin = a.settings.origin as f64;
        Ok(Axes(a.known_numbers(axes, "the axes")?.into_iter().map(|axis| axis - origin).collect()))
    }

    /// Distinct axes of an array of this rank.
    pub fn whole(&self, rank: usize) -> Result<Vec<usize>> {
        let valid = |(place, axis): (usize, &f64)| {
            axis.fract() == 0.0 && (0.0..rank as f64).contains(axis) && !self.0[..place].contains(axis)
        };
        self.0
            .iter()
            .enumerate()
            .all(valid)
            .then(|| self.0.iter().map(|&axis| axis as usize).collect())
            .ok_or_else(invalid)
    }

    fn one(&self, rank: usize) -> Result<usize> {
        if let [axis] = self.whole(rank)?[..] { Ok(axis) } else { Err(invalid()) }
    }

    /// The place of a new axis, if this is one fraction.
    fn between(&self, rank: usize) -> Result<Option<usize>> {
        match self.0[..] {
            [axis] if axis.fract() == 0.0 => Ok(None),
            [axis] if axis > -1.0 && axis < rank as f64 => Ok(Some(axis.ceil() as usize)),
            [_] => Err(invalid()),
            _ => Ok(None),
        }
    }
}

fn listed(axes: Option<&Axes>, y: &Val) -> Result<Option<Vec<usize>>> {
    axes.map(|axes| axes.whole(y.rank())).transpose()
}

pub fn ravel(a: &mut Arrays, y: &Val, axes: Option<&Axes>) -> Result<Val> {
    let Some(axes) = axes else { return a.ravel(y) };
    if let Some(place) = axes.between(y.rank())? {
        return a.merge_axes(y, place..place);
    }
    let axes = axes.whole(y.rank())?;
    let first = axes.first().copied().unwrap_or(y.rank());
    let merged = first..first + axes.len();
    if merged.clone().eq(axes) { a.merge_axes(y, merged) } else { Err(invalid()) }
}

pub fn catenate(a: &mut Arrays, (x, y): (&Val, &Val), axes: Option<&Axes>, end: End) -> Result<Val> {
    let rank = x.rank().max(y.rank());
    let Some(axes) = axes else { return a.catenate(x, y, end.axis(rank)) };
    match axes.between(rank)? {
        Some(place) => a.laminate(x, y, place),
        None => a.catenate(x, y, axes.one(rank.max(1))?),
    }
}

pub fn take(a: &mut Arrays, x: &Val, y: &Val, axes: Option<&Axes>) -> Result<Val> {
    a.cut(x, y, listed(axes, y)?.as_deref(), |extent| extent, Arrays::take)
}

pub fn drop(a: &mut Arrays, x: &Val, y: &Val, axes: Option<&Axes>) -> Result<Val> {
    a.cut(x, y, listed(axes, y)?.as_deref(), |_| Atom::int(0), Arrays::drop)
}

pub fn enclose(a: &mut Arrays, y: &Val, axes: Option<&Axes>) -> Result<Val> {
    match listed(axes, y)? {
        Some(axes) => a.enclose_axes(y, &axes),
        None => a.enclose(y),
    }
}

pub fn mix(a: &mut Arrays, y: &Val, axes: Option<&Axes>) -> Result<Val> {
    let Some(axes) = axes else { return a.mix(y) };
    a.mix_to(y, |frame, inner| {
        if axes.0.len() != 1 {
            return axes
                .whole(frame + inner)
                .and_then(|axes| if axes.len() == inner { Ok(axes) } else { Err(invalid()) });
        }
        let first = axes.between(frame)?.map_or_else(|| axes.one(frame + 1), Ok)?;
        Ok((first..first + inner).collect())
    })
}

pub fn index(a: &mut Arrays, x: &Val, y: &Val, axes: Option<&Axes>) -> Result<Val> {
    a.index_by_items(x, y, listed(axes, y)?.as_deref())
}
