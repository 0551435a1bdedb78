//! Primitives whose result's length depends on the data: compress, replicate, expand and where.

use rosetta_ir::{Atom, Builder, Elem, ErrorKind, Result, ScalarOp};

use super::checks::fail;
use super::each::stretched;
use super::items::element;
use super::rearrange::Pick;
use super::scan::running;
use super::{Arrays, SHORT, Val, int, replaced};

impl Arrays {
    /// The positions of the ones in a boolean vector.
    pub(super) fn true_positions(&mut self, mask: Atom) -> Atom {
        let at = self.b.begin_space(&self.b.shape(mask));
        let keep = self.b.index(mask, &at);
        self.b.end_filter(keep, &at)[0]
    }

    /// Each index, as many times as the number there.
    pub fn indices_where(&mut self, counts: &Val) -> Result<Val> {
        let mut numbers = self.reals(counts)?;
        if !self.is_boolean(numbers) {
            numbers = self.map_elements(numbers, |a, count| {
                let count = a.whole(count)?;
                a.require_extent(count).map(|()| count)
            })?;
        }
        let indices = match self.b.shape(numbers)[..] {
            [length] => self.iota(length)?,
            ref shape => self.indices(shape)?,
        };
        let (counts, indices) = (self.ravel(&numbers.into())?, self.ravel(&indices)?);
        self.replicate(&counts, &indices, 0)
    }

    /// Repeats each cell along an axis by its count. A negative count gives fills in its place.
    pub fn replicate(&mut self, counts: &Val, value: &Val, axis: usize) -> Result<Val> {
        if counts.rank() > 1 {
            return fail(ErrorKind::Rank, "the counts must be a scalar or a vector");
        }
        let (counts, value) = (self.reals(counts)?, &self.at_least_vector(value)?);
        let (own, extent) = (self.b.shape(counts), self.shape(value)[axis]);
        let length = if own.is_empty() { extent } else { self.agree(&own, &[extent])?[0] };
        if let Some(sources) = self.known_sources(counts, length) {
            return self.gather_known(value, axis, &sources);
        }
        if own.is_empty() {
            let count = self.whole(counts)?;
            return self.repeat_cells(count, value, axis);
        }
        let boolean = self.is_boolean(counts);
        let counts = if boolean { self.convert(counts, Elem::Bool) } else { self.integers(&counts.into())? };
        let count = |b: &mut Builder, index: Atom| {
            let at = stretched(b, &[index], &own, &[length]);
            b.index(counts, &at)
        };
        let source = |b: &mut Builder, index: Atom| stretched(b, &[index], &[extent], &[length])[0];
        if boolean {
            return self.compress(value, axis, length, &count, &source);
        }
        let widths = self.b.map(&[length], |b, at| calc!(b, Abs[count(b, at[0])]));
        self.spread(value, axis, widths, &|b, index| (calc!(b, Ge [count(b, index)] 0), source(b, index)))
    }

    fn compress(
        &mut self,
        value: &Val,
        axis: usize,
        length: Atom,
        keep: &dyn Fn(&mut Builder, Atom) -> Atom,
        source: &dyn Fn(&mut Builder, Atom) -> Atom,
    ) -> Result<Val> {
        let index = self.b.begin_space(&[length])[0];
        let (keep, source) = (keep(&mut self.b, index), source(&mut self.b, index));
        if value.is_flat() && value.rank() == 1 {
            let elements = self.item(value, &[source])?.parts();
            return Ok(value.with_parts(&self.b.end_filter(keep, &elements)));
        }
        let kept = self.b.end_filter(keep, &[source])[0];
        let shape = replaced(&self.shape(value), axis, self.b.shape(kept)[0]);
        self.permute(value, &shape, |b, at| replaced(at, axis, b.index(kept, &[at[axis]])))
    }

    fn repeat_cells(&mut self, count: Atom, value: &Val, axis: usize) -> Result<Val> {
        let (shape, width) = (self.shape(value), calc!(self.b, Abs count));
        self.require_size(&[width, shape[axis]])?;
        let length = self.b.mul(shape[axis], width);
        self.rearrange(&[value], &replaced(&shape, axis, length), &|b, at| {
            Pick::at(replaced(at, axis, calc!(b, FloorDiv [at[axis]] width)))
                .when(calc!(b, Ge count 0), Pick::Fill)
        })
    }

    /// Gives each of `widths` that many cells. `source` says whether they are the value's, and which.
    fn spread(
        &mut self,
        value: &Val,
        axis: usize,
        widths: Atom,
        source: &dyn Fn(&mut Builder, Atom) -> (Atom, Atom),
    ) -> Result<Val> {
        let shape = self.b.shape(widths);
        let rough = self.b.reduce(ScalarOp::Add, &shape, |b, at| {
            let width = b.index(widths, at);
            b.cast(width, Elem::F64)
        });
        self.require_size(&[rough])?;
        let ends = running(&mut self.b, ScalarOp::Add, (&shape, 0), |b, at| b.index(widths, at));
        let last = calc!(self.b, Sub [shape[0]] 1);
        let total = self.item_or(ends, last, int(0));
        self.rearrange(&[value], &replaced(&self.shape(value), axis, total), &|b, at| {
            let run = b.search(ends, at[axis], true);
            let (present, index) = source(b, run);
            Pick::at(replaced(at, axis, index)).when(present, Pick::Fill)
        })
    }

    /// The cell that each of a few results comes from, if the counts are constants.
    fn known_sources(&mut self, counts: Atom, length: Atom) -> Option<Vec<Option<usize>>> {
        let counts = self.small_counts(counts)?;
        let runs =
            (0..super::known_length(length, SHORT)?).map(|index| (index, counts[index % counts.len()]));
        let sources =
            runs.flat_map(|(index, count)| vec![(count > 0).then_some(index); count.unsigned_abs() as usize]);
        Some(sources.collect::<Vec<_>>()).filter(|sources| sources.len() <= SHORT)
    }

    fn small_counts(&mut self, counts: Atom) -> Option<Vec<i64>> {
        let counts = self.constants(&counts.into())?;
        let small =
            |count: &rosetta_ir::Const| count.float().fract() == 0.0 && count.float().abs() <= SHORT as f64;
        (!counts.is_empty() && counts.iter().all(small))
            .then(|| counts.iter().map(|count| count.int()).collect())
    }

    fn gather_known(&mut self, value: &Val, axis: usize, sources: &[Option<usize>]) -> Result<Val> {
        let shape = self.shape(value);
        let positions: Vec<Atom> = sources.iter().map(|source| source.map_or(Atom::int(-1), int)).collect();
        let positions = self.b.vector(Elem::I64, &positions);
        self.rearrange(&[value], &replaced(&shape, axis, int(sources.len())), &|b, at| {
            let position = element(b, positions, &[at[axis]]);
            let index = calc!(b, Stretch (Max position 0) [shape[axis]]);
            Pick::at(replaced(at, axis, index)).when(calc!(b, Ge position 0), Pick::Fill)
        })
    }

    /// Each positive count repeats the next cell along an axis, and any other gives at least one fill.
    pub fn expand(&mut self, counts: &Val, value: &Val, axis: usize) -> Result<Val> {
        let (counts, value) = (self.integer_vector(counts)?, &self.at_least_vector(value)?);
        let (length, extent) = (self.b.shape(counts), self.shape(value)[axis]);
        if let Some(known) = self.small_counts(counts) {
            let mut sources = Vec::new();
            let mut used = 0;
            for count in known {
                sources.extend(vec![(count > 0).then_some(used); count.unsigned_abs().max(1) as usize]);
                used += usize::from(count > 0);
            }
            self.require_expansion(int(used), extent)?;
            return self.gather_known(value, axis, &sources);
        }
        let used = running(&mut self.b, ScalarOp::Add, (&length, 0), |b, at| {
            let positive = calc!(b, Gt [b.index(counts, at)] 0);
            b.cast(positive, Elem::I64)
        });
        let last = calc!(self.b, Sub [length[0]] 1);
        let total = self.item_or(used, last, int(0));
        self.require_expansion(total, extent)?;
        let source = |b: &mut Builder, run: Atom| {
            let index = calc!(b, Select (Eq extent 1) 0 (Sub [b.index(used, &[run])] 1));
            (calc!(b, Gt [b.index(counts, &[run])] 0), index)
        };
        if self.is_boolean(counts) {
            return self.rearrange(&[value], &replaced(&self.shape(value), axis, length[0]), &|b, at| {
                let (present, index) = source(b, at[axis]);
                Pick::at(replaced(at, axis, index)).when(present, Pick::Fill)
            });
        }
        let widths = self.b.map(&length, |b, at| calc!(b, Max (Abs [b.index(counts, at)]) 1));
        self.spread(value, axis, widths, &source)
    }

    fn require_expansion(&mut self, positive: Atom, extent: Atom) -> Result<()> {
        let fits = calc!(self.b, Or (Eq positive extent) (Eq extent 1));
        self.require(
            fits,
            ErrorKind::Length,
            "there are {} positive counts for {} items",
            &[positive, extent],
        )
    }
}
