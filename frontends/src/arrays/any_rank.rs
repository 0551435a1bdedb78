//! Arrays whose rank is known only at run time: a shape vector and a ravel.
//!
//! The common primitives work on those two directly. The rest branch on the rank, and are specialised to each.

use rosetta_ir::{Atom, Elem, Error, ErrorKind, Result, ScalarOp};

use super::items::element;
use super::{Arrays, Gather, Host, MAX_RANK, Ranks, Unary, Val, dispatch, int, known_length, tabulate};

/// The highest rank that a primitive is specialised to, when the rank may be anything.
const MAX_DISPATCHED_RANK: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    First,
    Last,
}

impl End {
    /// That axis of an array of this rank.
    pub fn axis(self, rank: usize) -> usize {
        if self == End::First { 0 } else { rank.saturating_sub(1) }
    }
}

/// Applies `f` to the value with a rank that is known.
pub fn with_rank<H: Host>(h: &mut H, value: &Val, f: &mut Unary<H>) -> Result<Val> {
    let Val::AnyRank(Ranks(least, most), shape, _) = *value else { return f(h, value) };
    let a = h.arrays();
    let rank = a.b.shape(shape)[0];
    let last = most.min(MAX_DISPATCHED_RANK.max(least + 1));
    if last < most {
        let low = calc!(a.b, Le rank [int(last)]);
        a.refuse_unless(
            low,
            &format!("beyond rank {last}, this needs the rank to be known at compile time"),
        )?;
    }
    dispatch(h, rank, least..last + 1, &mut |h, rank| {
        let value = h.arrays().at_known_rank(value, rank)?;
        f(h, &value)
    })
}

/// Applies a function along the first or last axis, by seeing the value as a matrix. `f` is given the matrix
/// and its axis, and either keeps that axis or removes it. A scalar is seen as a vector of one item.
pub fn along_any_rank<H: Host>(
    h: &mut H,
    value: &Val,
    end: End,
    scalar_stays: bool,
    f: &mut dyn FnMut(&mut H, &Val, usize) -> Result<Val>,
) -> Result<Val> {
    let a = h.arrays();
    let (shape, ravel) = (a.shape_vector(value), a.ravel(value)?);
    let rank = a.b.shape(shape)[0];
    let (place, others) = if end == End::First { (int(0), 1) } else { (calc!(a.b, Sub rank 1), -1) };
    let length = a.item_or(shape, place, int(1));
    let rest = a.drop(&[Some(Atom::int(others))], &shape.into())?;
    let count = a.size_of(rest.first_part());
    let axis = end.axis(2);
    let matrix = a.unravel(&super::inserted(&[count], axis, length), &ravel)?;
    let result = f(h, &matrix, axis)?;
    let a = h.arrays();
    let result = a.regular(&result)?;
    let Ranks(least, most) = value.ranks();
    let (ranks, shape) = if result.rank() == 1 {
        (Ranks(least.saturating_sub(1), most - 1), rest.first_part())
    } else if scalar_stays {
        (value.ranks(), shape)
    } else {
        let length = Val::from(a.shape(&result)[axis]);
        let (x, y) = if end == End::First { (&length, &rest) } else { (&rest, &length) };
        (Ranks(least.max(1), most), a.catenate(x, y, 0)?.first_part())
    };
    let ravel = a.ravel(&result)?;
    a.of_ranks(ranks, shape, ravel)
}

impl Arrays {
    /// An array from its shape vector and its ravel.
    fn of_ranks(&mut self, ranks: Ranks, shape: Atom, ravel: Val) -> Result<Val> {
        let value = Val::AnyRank(ranks, shape, Box::new(self.regular(&ravel)?));
        if ranks.0 == ranks.1 { self.at_known_rank(&value, ranks.0) } else { Ok(value) }
    }

    fn at_known_rank(&mut self, value: &Val, rank: usize) -> Result<Val> {
        let (shape, ravel) = (self.shape_vector(value), self.ravel(value)?);
        let extents: Vec<Atom> = (0..rank).map(|axis| element(&mut self.b, shape, &[int(axis)])).collect();
        for &extent in &extents {
            self.b.promise_range(extent, rosetta_ir::build::Range::EXTENT);
        }
        self.unravel(&extents, &ravel)
    }

    /// The value with a known rank throughout: the highest that it may have. Any other is refused at run time.
    pub(super) fn ranked(&mut self, value: &Val) -> Result<Val> {
        const MESSAGE: &str = "this needs an array whose rank is known at compile time";
        match value {
            Val::AnyRank(Ranks(_, most), shape, _) if *most < MAX_RANK => {
                let highest = calc!(self.b, Eq[self.b.shape(*shape)[0]][int(*most)]);
                self.refuse_unless(highest, MESSAGE)?;
                self.at_known_rank(value, *most)
            }
            Val::AnyRank(..) => Err(Error::unsupported(MESSAGE)
                .with_help("write the shape as a strand or a catenation of scalars")),
            Val::Tuple(items) => {
                items.iter().map(|item| self.ranked(item)).collect::<Result<_>>().map(Val::Tuple)
            }
            _ => Ok(value.clone()),
        }
    }

    /// The number of elements in a shape that an array has.
    fn size_of(&mut self, shape: Atom) -> Atom {
        let size = self.b.reduce(ScalarOp::Mul, &self.b.shape(shape), |b, at| b.index(shape, at));
        self.b.promise_range(size, rosetta_ir::build::Range::EXTENT);
        size
    }

    /// The number of elements in a shape vector that the program computed or was given.
    pub fn checked_size(&mut self, shape: Atom) -> Result<Atom> {
        let rank = self.b.shape(shape)[0];
        let few = calc!(self.b, Le rank [int(MAX_RANK)]);
        self.require(
            few,
            ErrorKind::Limit,
            &format!("an array may have at most {MAX_RANK} axes, not {{}}"),
            &[rank],
        )?;
        let at = self.b.begin_space(&[rank]);
        let extent = self.b.index(shape, &at);
        self.require_extent(extent)?;
        let extent = self.b.cast(extent, Elem::F64);
        let size = self.b.end_reduce(&[ScalarOp::Mul], &[extent])[0];
        self.require_size(&[size])?;
        Ok(self.size_of(shape))
    }

    /// Reshapes to a shape that is an array.
    pub fn reshape_to(&mut self, shape: &Val, value: &Val) -> Result<Val> {
        let shape = if shape.is_any_rank() { self.ravel(shape)? } else { shape.clone() };
        if let Some(extents) = self.integer_list(&shape)? {
            return self.reshape(&extents, value);
        }
        let shape = self.integer_vector(&shape)?;
        let size = self.checked_size(shape)?;
        let ravel = self.reshape(&[size], value)?;
        self.of_ranks(Ranks::ANY, shape, ravel)
    }

    /// The indices of an array whose shape is an array. One extent gives simple numbers.
    pub fn indices_of(&mut self, shape: &Val) -> Result<Val> {
        match self.integer_list(shape)?.as_deref() {
            Some(&[count]) => return self.iota(count),
            Some(extents) => return self.indices(extents),
            None => {}
        }
        let shape = self.integer_vector(shape)?;
        let (size, rank) = (self.checked_size(shape)?, self.b.shape(shape)[0]);
        let nested = calc!(self.b, Ne rank 1);
        self.refuse_unless(
            nested,
            "the length of this vector decides the result's depth: take its first item",
        )?;
        let (strides, origin) = (self.strides(shape), self.origin());
        let indices = self.b.map(&[size, rank], |b, at| {
            calc!(b, Add (Mod (FloorDiv [at[0]] [b.index(strides, &at[1..])]) [b.index(shape, &at[1..])]) origin)
        });
        self.of_ranks(Ranks::ANY, shape, Val::Nested(1, Box::new(indices.into())))
    }

    /// How far apart in the ravel the neighbours along each axis are.
    fn strides(&mut self, shape: Atom) -> Atom {
        let rank = self.b.shape(shape)[0];
        self.b.map(&[rank], |b, axis| {
            b.reduce(
                ScalarOp::Mul,
                &[rank],
                |b, at| calc!(b, Select (Gt [at[0]] [axis[0]]) [b.index(shape, at)] 1),
            )
        })
    }

    /// The shape that two arrays extend to, one or both being of unknown rank.
    pub(super) fn common_unknown_shape(&mut self, x: &Val, y: &Val) -> Result<(Ranks, Atom)> {
        let (x_shape, y_shape) = (self.shape_vector(x), self.shape_vector(y));
        if y.rank() == 0 || x_shape == y_shape {
            return Ok((x.ranks(), x_shape));
        }
        if x.rank() == 0 {
            return Ok((y.ranks(), y_shape));
        }
        let [x_rank, y_rank] = [x_shape, y_shape].map(|shape| self.b.shape(shape)[0]);
        let [x_single, y_single] = [x, y].map(|side| self.is_single(&self.shape(side)));
        let extends = calc!(self.b, Or x_single y_single);
        let fits = calc!(self.b, Or extends (Eq x_rank y_rank));
        self.require(fits, ErrorKind::Rank, "the ranks {} and {} do not match", &[x_rank, y_rank])?;
        let fits = calc!(self.b, Or extends [self.matches(&x_shape.into(), &y_shape.into())?]);
        self.require(fits, ErrorKind::Length, "the shapes of two arrays of rank {} do not match", &[x_rank])?;
        let right_wins = calc!(self.b, And x_single (Or (Not y_single) (Gt y_rank x_rank)));
        let shape = self.b.if_else(right_wins, |_| vec![y_shape], |_| vec![x_shape])[0];
        let (x, y) = (x.ranks(), y.ranks());
        Ok((Ranks(x.0.min(y.0), x.1.max(y.1)), shape))
    }

    pub(super) fn reverse_unknown_axes(&mut self, value: &Val) -> Result<Val> {
        let shape = self.shape_vector(value);
        let rank = self.b.shape(shape)[0];
        let targets = self.b.map(&[rank], |b, at| calc!(b, Sub rank 1 [at[0]]));
        self.transposed_ravel(targets, rank, value.ranks(), value)
    }

    /// Transposes by a vector of axes that is an array.
    pub fn transpose_to(&mut self, targets: &Val, value: &Val) -> Result<Val> {
        let targets = self.integer_vector(targets)?;
        if let Some(known) = self.constants(&targets.into()).filter(|_| !value.is_any_rank()) {
            let axis = |target: &rosetta_ir::Const| {
                known_length(Atom::int(target.int().saturating_sub(self.settings.origin)), MAX_RANK)
            };
            let known = known.iter().map(axis).collect::<Option<Vec<usize>>>();
            return self.transpose(
                &known.ok_or_else(|| Error::new(ErrorKind::Domain, "the array has no such axis"))?,
                value,
            );
        }
        self.lacked_facts = true;
        let shape = self.shape_vector(value);
        let rank = self.b.shape(shape);
        self.require_same_shape(&self.b.shape(targets), &rank)?;
        let targets = self.map_elements(targets, |a, target| {
            let axis = a.b.sub(target, a.origin());
            let exists = a.b.within(axis, rank[0]);
            a.require(exists, ErrorKind::Domain, "there is no axis {}", &[target]).map(|()| axis)
        })?;
        let last = self.b.reduce(ScalarOp::Max, &rank, |b, at| b.index(targets, at));
        let new_rank = calc!(self.b, Add (Max last [-1]) 1);
        let complete = self.b.reduce(ScalarOp::And, &[new_rank], |b, axis| {
            b.reduce(ScalarOp::Or, &rank, |b, at| calc!(b, Eq[b.index(targets, at)][axis[0]]))
        });
        self.require(complete, ErrorKind::Domain, "the axes must include every one up to the greatest", &[])?;
        let Ranks(least, most) = value.ranks();
        self.transposed_ravel(targets, new_rank, Ranks(least.min(1), most), value)
    }

    fn transposed_ravel(&mut self, targets: Atom, new_rank: Atom, ranks: Ranks, value: &Val) -> Result<Val> {
        let (old, ravel) = (self.shape_vector(value), self.ravel(value)?);
        let rank = self.b.shape(old);
        let shape = self.b.map(&[new_rank], |b, axis| {
            b.reduce(ScalarOp::Min, &rank, |b, at| {
                calc!(b, Select(Eq[b.index(targets, at)][axis[0]])[b.index(old, at)][rosetta_ir::MAX_EXTENT])
            })
        });
        let (size, old_strides, strides) = (self.size_of(shape), self.strides(old), self.strides(shape));
        let ravel = self.regular(&ravel)?;
        let moved = tabulate(self, &[size], Gather::Items, &mut |a, position| {
            let source = a.b.reduce(ScalarOp::Add, &rank, |b, at| {
                let axis = [b.index(targets, at)];
                let index =
                    calc!(b, Mod(FloorDiv[position[0]][b.index(strides, &axis)])[b.index(shape, &axis)]);
                calc!(b, Mul index [b.index(old_strides, at)])
            });
            a.item(&ravel, &[source])
        })?;
        self.of_ranks(ranks, shape, moved)
    }
}
