//! `imap`: its partitions, and maps over frames of known and of unknown rank.

use rosetta_ir::{Atom, Checks, Elem, ErrorKind, MAX_EXTENT, ScalarOp};

use super::ast::{Imap, Node};
use super::convert::Axes;
use super::eval::{Env, Flow, Lowering};
use super::select::MAX_LIST;
use super::value::{Kind, Value, View};

/// The longest `imap` with its length in the source that is taken for an index vector.
const MAX_WRITTEN_LIST: usize = 3;

struct Part {
    lower: Axes,
    upper: Axes,
    body: Value,
}

/// The points of a shape as an IR space: its axes, or one axis of row-major positions if the rank is unknown.
pub struct Points {
    shape: Axes,
    pub extents: Vec<Atom>,
    /// For an unknown rank, how far apart the neighbours along each axis are.
    strides: Option<Atom>,
}

type Body<'f, 'a> = &'f mut dyn FnMut(&mut Lowering<'a>, &Axes) -> Flow<Value>;

impl<'a> Lowering<'a> {
    pub fn imap(&mut self, imap: &'a Imap, env: &mut Env) -> Flow<Value> {
        let frame = self.eval(&imap.frame, env)?;
        let frame = self.at(imap.frame.span, |this| this.axes(&frame, "a shape"))?;
        let cell = imap.cell.as_ref().map_or(Ok(Value::vector(&[])), |cell| self.eval(cell, env))?;
        let cell = self.axes(&cell, "a shape")?;
        let parts = self.partitions(imap, &frame, env)?;
        let index_name = &imap.partitions[0].body.params[0].text;
        let body = &mut |this: &mut Self, index: &Axes| {
            let value = this.partition_value(&parts, index)?;
            // Single indices read better under their usual letters than under their vector's name.
            if !matches!(index.value().view(), View::List(..)) {
                this.name(&index.value(), index_name);
            }
            Ok(value)
        };
        let is_written = matches!(&imap.frame.node, Node::Array(items) if items.iter().all(|it| matches!(it.node, Node::Number(_))));
        if let Some(value) =
            self.unrolled(&frame, &cell, if is_written { MAX_WRITTEN_LIST } else { MAX_LIST }, body)?
        {
            return Ok(value);
        }
        if let Some(value) = self.tabulate(&frame, &cell, body)? {
            return Ok(value);
        }
        let parts = parts.into_iter().flat_map(|part| [part.lower.value(), part.upper.value(), part.body]);
        self.bounded(Value::new(
            Kind::Table,
            [frame.value(), cell.value()].into_iter().chain(parts).collect(),
        ))
    }

    /// The value of an `imap` that needs no loop: an empty one, a single cell, or a short vector.
    fn unrolled(
        &mut self,
        frame: &Axes,
        cell: &Axes,
        most: usize,
        body: Body<'_, 'a>,
    ) -> Flow<Option<Value>> {
        let (Axes::Known(outer), Axes::Known(inner)) = (frame, cell) else { return Ok(None) };
        self.check_rank(outer.len() + inner.len())?;
        let extent =
            |extent: &Atom| extent.as_int().filter(|n| (0..=MAX_EXTENT).contains(n)).map(|n| n as usize);
        match outer.iter().chain(inner).map(extent).collect::<Option<Vec<usize>>>() {
            Some(shape) if shape.contains(&0) => Ok(Some(Value::new(Kind::List(shape), Vec::new()))),
            Some(shape) if shape.is_empty() => self.scalar_cell(body, frame).map(Some),
            Some(shape) if inner.is_empty() && shape.len() == 1 && shape[0] <= most => {
                self.straight(|this| {
                    let items = (0..shape[0])
                        .map(|at| this.scalar_cell(body, &Axes::Known(vec![Atom::int(at as i64)])));
                    Ok(Value::new(Kind::List(shape.clone()), items.collect::<Flow<_>>()?))
                })
            }
            _ => Ok(None),
        }
    }

    fn scalar_cell(&mut self, body: Body<'_, 'a>, index: &Axes) -> Flow<Value> {
        let (value, scalar) = (body(self, index)?, Axes::Known(Vec::new()));
        self.check_cell(&value, &scalar)?;
        self.item(&value, &scalar)
    }

    fn partitions(&mut self, imap: &'a Imap, frame: &Axes, env: &mut Env) -> Flow<Vec<Part>> {
        let mut parts = Vec::new();
        for partition in &imap.partitions {
            let mut bounds = Vec::new();
            for bound in partition.bounds.iter().flatten() {
                let value = self.eval(bound, env)?;
                bounds.push(self.at(bound.span, |this| this.bound(&value, frame))?);
            }
            let [lower, upper] = match bounds.try_into() {
                Ok(bounds) => bounds,
                Err(_) => [self.origin(frame)?, frame.clone()],
            };
            parts.push(Part { lower, upper, body: self.closure(&partition.body, env)? });
        }
        if parts.len() > 1 || imap.partitions[0].bounds.is_some() {
            self.check_partitions(frame, &parts)?;
        }
        Ok(parts)
    }

    fn bound(&mut self, value: &Value, frame: &Axes) -> Flow<Axes> {
        let bound = self.axes(value, "a bound")?;
        let counts = [self.count(&bound), self.count(frame)];
        let message = "a bound of length {} does not fit a frame of rank {}";
        self.check_equal(counts[0], counts[1], ErrorKind::Length, message, &counts)?;
        Ok(bound)
    }

    fn origin(&mut self, frame: &Axes) -> Flow<Axes> {
        let Axes::Known(extents) = frame else {
            self.leave_straight_line()?;
            return Ok(Axes::Unknown(self.b.map(&[self.count(frame)], |_, _| Atom::int(0))));
        };
        Ok(Axes::Known(vec![Atom::int(0); extents.len()]))
    }

    /// Whether `test` holds on every axis of the vectors.
    fn on_every_axis(&mut self, vectors: &[&Axes], test: fn(&mut Self, &[Atom]) -> Atom) -> Flow<Atom> {
        let step = &mut |this: &mut Self, all: &[Atom], row: &[Atom]| {
            let holds = test(this, row);
            Ok(vec![this.b.all(&[all[0], holds])])
        };
        Ok(self.fold_axes(vectors, &[Atom::TRUE], step)?[0])
    }

    fn volume(&mut self, lower: &Axes, upper: &Axes) -> Flow<Atom> {
        let step = &mut |this: &mut Self, volume: &[Atom], row: &[Atom]| {
            let difference = this.b.sub(row[1], row[0]);
            let side = this.b.binary(ScalarOp::Max, difference, Atom::int(0));
            Ok(vec![this.b.mul(volume[0], side)])
        };
        Ok(self.fold_axes(&[lower, upper], &[Atom::int(1)], step)?[0])
    }

    /// Partitions that lie in the frame and do not meet cover it if their volumes add up. Empty ones are ignored.
    fn check_partitions(&mut self, frame: &Axes, parts: &[Part]) -> Flow<()> {
        self.spend(parts.len() * parts.len())?;
        let mut covered = Atom::int(0);
        for (at, part) in parts.iter().enumerate() {
            let is_used = self.on_every_axis(&[&part.lower, &part.upper], |this, row| {
                this.b.binary(ScalarOp::Lt, row[0], row[1])
            })?;
            let is_inside = self.on_every_axis(&[&part.upper, frame], |this, row| {
                this.b.binary(ScalarOp::Le, row[0], row[1])
            })?;
            let fits = self.b.select(is_used, is_inside, Atom::TRUE);
            self.check(Checks::Bounds, fits, ErrorKind::Index, "a partition reaches outside the frame", &[])?;
            for other in &parts[..at] {
                let meet = self.on_every_axis(
                    &[&part.lower, &part.upper, &other.lower, &other.upper],
                    |this, row| {
                        let pairs = [(0, 1), (2, 3), (0, 3), (2, 1)];
                        let orders =
                            pairs.map(|(lower, upper)| this.b.binary(ScalarOp::Lt, row[lower], row[upper]));
                        this.b.all(&orders)
                    },
                )?;
                let apart = self.b.unary(ScalarOp::Not, meet);
                self.check(Checks::Bounds, apart, ErrorKind::Domain, "the partitions overlap", &[])?;
            }
            let volume = self.volume(&part.lower, &part.upper)?;
            covered = self.b.add(covered, volume);
        }
        let origin = self.origin(frame)?;
        let whole = self.volume(&origin, frame)?;
        self.check_equal(covered, whole, ErrorKind::Domain, "the partitions leave a gap", &[])
    }

    /// The value of the body whose partition holds `index`.
    fn partition_value(&mut self, parts: &[Part], index: &Axes) -> Flow<Value> {
        let (part, rest) = parts.split_first().expect("an imap has a partition");
        let evaluate = |this: &mut Self| this.apply(&part.body, &[index.value()]);
        if rest.is_empty() && matches!(index, Axes::Unknown(_)) {
            return evaluate(self);
        }
        let is_inside = self.on_every_axis(&[&part.lower, index, &part.upper], |this, row| {
            let bounds =
                [this.b.binary(ScalarOp::Ge, row[1], row[0]), this.b.binary(ScalarOp::Lt, row[1], row[2])];
            this.b.all(&bounds)
        })?;
        if rest.is_empty() {
            self.b.assume(is_inside, true);
            return evaluate(self);
        }
        self.branch(is_inside, &mut |this, holds| {
            if holds { evaluate(this) } else { this.partition_value(rest, index) }
        })
    }

    pub fn table_item(
        &mut self,
        frame: &Value,
        cell: &Value,
        partitions: &[Value],
        index: &Axes,
    ) -> Flow<Value> {
        let (frame, cell) = (self.axes(frame, "a shape")?, self.axes(cell, "a shape")?);
        let mut parts = Vec::new();
        for part in partitions.chunks(3) {
            let (lower, upper) = (self.axes(&part[0], "a bound")?, self.axes(&part[1], "a bound")?);
            parts.push(Part { lower, upper, body: part[2].clone() });
        }
        let (outer, inner) = match (&frame, &cell) {
            (Axes::Known(frame), Axes::Known(cell)) => {
                let mut outer = self.items(index, frame.len() + cell.len());
                let inner = outer.split_off(frame.len());
                (Axes::Known(outer), Axes::Known(inner))
            }
            (_, Axes::Known(cell)) if cell.is_empty() => (index.clone(), Axes::Known(Vec::new())),
            _ => {
                return Err(
                    self.refuses(ErrorKind::Unsupported, "cells of functions need a rank that is known")
                );
            }
        };
        let value = self.partition_value(&parts, &outer)?;
        self.check_cell(&value, &cell)?;
        self.item(&value, &inner)
    }

    pub fn points(&mut self, shape: &Axes) -> Flow<Points> {
        let vector = match shape {
            Axes::Known(extents) => {
                extents.iter().for_each(|&extent| self.b.check_extent(extent));
                let extents = extents
                    .iter()
                    .map(|&n| if n.as_int().is_some_and(|n| n > MAX_EXTENT) { Atom::int(0) } else { n });
                return Ok(Points { shape: shape.clone(), extents: extents.collect(), strides: None });
            }
            Axes::Unknown(vector) => *vector,
        };
        self.unknown_ranks += 1;
        let size = self.fold_axes(&[shape], &[Atom::float(1.0)], &mut |this, size, extent| {
            this.b.check_extent(extent[0]);
            let extent = this.b.unary(ScalarOp::Cast(Elem::F64), extent[0]);
            Ok(vec![this.b.mul(size[0], extent)])
        })?[0];
        let fits = self.b.binary(ScalarOp::Le, size, Atom::float(MAX_EXTENT as f64));
        self.check(Checks::Bounds, fits, ErrorKind::Limit, "this array is too large", &[])?;
        let size = self.b.unary(ScalarOp::Cast(Elem::I64), size);
        self.b.name(size, "size");
        let rank = self.length(vector);
        let strides = self.b.map(&[rank], |b, axis| {
            b.reduce(ScalarOp::Mul, &[rank], |b, other| {
                let (is_later, extent) = (b.binary(ScalarOp::Gt, other[0], axis[0]), b.index(vector, other));
                b.select(is_later, extent, Atom::int(1))
            })
        });
        self.b.name(strides, "strides");
        Ok(Points { shape: shape.clone(), extents: vec![size], strides: Some(strides) })
    }

    /// The index of the point `at` of the space.
    pub fn index_at(&mut self, points: &Points, at: &[Atom]) -> Axes {
        let (Axes::Unknown(shape), Some(strides)) = (&points.shape, points.strides) else {
            return Axes::Known(at.to_vec());
        };
        let index = self.b.map(&[self.length(*shape)], |b, axis| {
            let (stride, extent) = (b.index(strides, axis), b.index(*shape, axis));
            let steps = b.binary(ScalarOp::FloorDiv, at[0], stride);
            b.binary(ScalarOp::Mod, steps, extent)
        });
        self.positions.insert(index, (*shape, at[0]));
        Axes::Unknown(index)
    }

    /// Whether a space has no points.
    pub fn is_empty(&mut self, extents: &[Atom]) -> Atom {
        extents.iter().fold(Atom::FALSE, |any, &extent| {
            let is_zero = self.b.binary(ScalarOp::Eq, extent, Atom::int(0));
            self.b.binary(ScalarOp::Or, any, is_zero)
        })
    }

    /// The array of `body` at each index of `frame`; `None` if its items cannot be stored.
    pub fn tabulate(&mut self, frame: &Axes, cell: &Axes, body: Body<'_, 'a>) -> Flow<Option<Value>> {
        self.leave_straight_line()?;
        let (outer, inner) = (self.points(frame)?, self.points(cell)?);
        let extents = [&outer.extents[..], &inner.extents].concat();
        self.check_rank(extents.len())?;
        let depth = self.b.depth();
        let array = self.caught(depth, |this| {
            let at = this.b.begin_space(&outer.extents);
            let index = this.index_at(&outer, &at);
            let value = body(this, &index)?;
            let Some(item) = this.stored_cell(&value, &inner)? else {
                this.b.abandon_to(depth);
                return Ok(None);
            };
            Ok(Some(this.b.end_map_of_cells(&[item], std::slice::from_ref(&inner.extents))[0]))
        })?;
        let array = match array {
            Ok(Some(array)) => array,
            Ok(None) => return Ok(None),
            Err(error) => {
                let is_empty = self.is_empty(&extents);
                self.fail_unless(is_empty, &error)?;
                self.b.map(&extents, |_, _| Atom::int(0))
            }
        };
        Ok(Some(match self.joined_axes(frame, cell)? {
            Axes::Known(_) => Value::Array(array),
            Axes::Unknown(shape) => Value::any_rank(shape, self.ravel(array)?),
        }))
    }

    /// Heh reads a cell by selecting from the body's value, which may therefore be larger than the cell.
    fn check_cell(&mut self, value: &Value, cell: &Axes) -> Flow<Axes> {
        let shape = self.axes_of(value)?;
        if shape != *cell {
            let ranks = [self.count(&shape), self.count(cell)];
            self.check_equal(
                ranks[0],
                ranks[1],
                ErrorKind::Rank,
                "the body has rank {}, and the cell has rank {}",
                &ranks,
            )?;
            self.each_axis(&[&shape, cell], &mut |this, both| {
                let fills = this.b.binary(ScalarOp::Ge, both[0], both[1]);
                this.check(
                    Checks::Bounds,
                    fills,
                    ErrorKind::Length,
                    "the body has length {}, and the cell has length {}",
                    both,
                )
            })?;
        }
        Ok(shape)
    }

    /// A body's value as an IR array with the extents of `cell`.
    fn stored_cell(&mut self, value: &Value, cell: &Points) -> Flow<Option<Atom>> {
        let shape = self.check_cell(value, &cell.shape)?;
        let is_alike = match (&shape, &cell.shape) {
            (Axes::Known(a), Axes::Known(b)) => a.iter().zip(b).all(|(&a, &b)| self.b.proves_equal(a, b)),
            // The lengths of the ravels are equal but are not one value, and a cell's extents must be.
            _ => false,
        };
        if is_alike && value.form().data().is_some() {
            return Ok(Some(self.stored(value, Elem::I64)?.1));
        }
        let at = self.b.begin_space(&cell.extents);
        let item = match value.view() {
            View::AnyRank { data, .. } if shape == cell.shape => Value::Array(self.b.index(data, &at)),
            _ => {
                let index = self.index_at(cell, &at);
                self.item(value, &index)?
            }
        };
        Ok(item.as_scalar().map(|item| self.b.end_map(&[item])[0]))
    }
}
