//! Functions applied to groups of cells: those that share a key, and those in a moving window.

use rosetta_ir::{Atom, Elem, ErrorKind, Result};

use super::checks::fail;
use super::items::element;
use super::{Arrays, Binary, Gather, Host, Val, each, int, replaced, tabulate};

/// Applies `f` to each distinct major cell of `keys`, in the order in which they first appear, and the
/// major cells of `values` that have that key.
pub fn key<H: Host>(h: &mut H, keys: &Val, values: &Val, f: &mut Binary<H>) -> Result<Val> {
    let a = h.arrays();
    if keys.rank() == 0 || values.rank() == 0 {
        return fail(ErrorKind::Rank, "a scalar cannot be grouped");
    }
    let (values, shape) = (&a.regular(values)?, a.shape(values));
    a.require_same_shape(&a.shape(keys)[..1], &shape[..1])?;
    let firsts = a.first_equal(keys)?;
    let (b, length) = (&mut a.b, shape[0]);
    let order = b.sort(firsts, false);
    let place = b.begin_space(&[length])[0];
    let before = calc!(b, Max (Sub place 1) 0);
    let [this, that] = [place, before].map(|place| {
        let position = b.index(order, &[place]);
        b.index(firsts, &[position])
    });
    let new = calc!(b, Or (Eq place 0) (Ne this that));
    let starts = b.end_filter(new, &[place])[0];
    let groups = b.shape(starts);
    tabulate(h, &groups, Gather::Cells, &mut |h, at| {
        let a = h.arrays();
        let (start, next) = (a.b.index(starts, at), calc!(a.b, Add [at[0]] 1));
        let count = calc!(a.b, Max (Sub [a.item_or(starts, next, length)] start) 1);
        let first = a.b.index(order, &[start]);
        let key = a.cell(keys, &[first])?;
        let members = a.permute(values, &replaced(&shape, 0, count), |b, at| {
            let place = b.add(start, at[0]);
            replaced(at, 0, b.index(order, &[place]))
        })?;
        f(h, &key, &members)
    })
}

/// Applies `f` to each window's padding along each axis, and the window. `layout` is the windows' sizes, or
/// a matrix of those and how far they move.
pub fn stencil<H: Host>(h: &mut H, layout: &Val, value: &Val, f: &mut Binary<H>) -> Result<Val> {
    let a = h.arrays();
    let (value, shape) = (&a.regular(value)?, a.shape(value));
    let windows = a.window_sizes(layout, shape.len())?;
    let mut frame = Vec::new();
    for (&(size, step), &extent) in windows.iter().zip(&shape) {
        let positive = calc!(a.b, And (Gt size 0) (Gt step 0));
        a.require(positive, ErrorKind::Domain, "a window of {} cannot move by {}", &[size, step])?;
        a.require_extent(size)?;
        let centres = calc!(a.b, Max (Sub extent (Sub 1 (And size 1))) 0);
        frame.push(calc!(a.b, FloorDiv (Add centres (Sub step 1)) step));
    }
    let sizes: Vec<Atom> =
        windows.iter().map(|window| window.0).chain(shape[windows.len()..].iter().copied()).collect();
    tabulate(h, &frame, Gather::Cells, &mut |h, at| {
        let a = h.arrays();
        let mut starts = vec![int(0); shape.len()];
        let mut padding = Vec::new();
        for (axis, &(size, step)) in windows.iter().enumerate() {
            let start = calc!(a.b, Sub (Mul [at[axis]] step) (FloorDiv (Sub size 1) 2));
            padding.push(calc!(a.b, Select (Lt start 0) (Neg start) (Min (Sub [shape[axis]] start size) 0)));
            starts[axis] = start;
        }
        let (padding, window) = (a.b.vector(Elem::I64, &padding), a.window(value, &starts, &sizes)?);
        f(h, &padding.into(), &window)
    })
}

impl Arrays {
    /// Starts as many items before each cell along an axis as its count says. One more count may follow the last.
    pub fn enclose_partitions(&mut self, counts: &Val, value: &Val, axis: usize) -> Result<Val> {
        let value = &self.at_least_vector(value)?;
        let shape = self.shape(value);
        let counts = if counts.rank() == 0 { self.reshape(&[shape[axis]], counts)? } else { counts.clone() };
        let counts = self.integer_vector(&counts)?;
        let length = self.b.shape(counts)[0];
        let fits = calc!(self.b, Le length (Add [shape[axis]] 1));
        self.require_fit(fits, ErrorKind::Length, &[length], &shape)?;
        let (starts, origin) = (self.indices_where(&counts.into())?.first_part(), self.origin());
        let beyond = self.b.add(shape[axis], origin);
        tabulate(self, &self.b.shape(starts), Gather::Items, &mut |a, at| {
            let (start, next) = (element(&mut a.b, starts, at), calc!(a.b, Add [at[0]] 1));
            let count = calc!(a.b, Max (Sub [a.item_or(starts, next, beyond)] start) 0);
            a.permute(value, &replaced(&shape, axis, count), |b, at| {
                replaced(at, axis, calc!(b, Add (Sub start origin) [at[axis]]))
            })
        })
    }

    /// Starts an item along an axis wherever `marks` rises, and leaves out the places where it is 0.
    pub fn partition(&mut self, marks: &Val, value: &Val, axis: usize) -> Result<Val> {
        let Some(&length) = self.shape(value).get(axis) else {
            return fail(ErrorKind::Rank, "a scalar cannot be partitioned");
        };
        let marks = self.integer_vector(marks)?.into();
        self.agree(&self.shape(&marks), &[length])?;
        let marks = self.reshape(&[length], &marks)?.first_part();
        let at = self.b.begin_space(&[length]);
        let (mark, before) = (element(&mut self.b, marks, &at), calc!(self.b, Sub [at[0]] 1));
        self.require_extent(mark)?;
        let flags = [calc!(self.b, Gt mark [self.item_or(marks, before, int(0))]), calc!(self.b, Ne mark 0)];
        let flags = self.b.end_map(&flags);
        let kept = self.replicate(&flags[1].into(), value, axis)?;
        let starts = self.replicate(&flags[1].into(), &flags[0].into(), 0)?;
        let pieces = self.enclose_partitions(&starts, &kept, axis)?;
        if value.rank() == 1 {
            return Ok(pieces);
        }
        let rows = each(self, &pieces, Gather::Cells, &mut |a, piece| a.split(piece, axis))?;
        let targets: Vec<usize> =
            [axis].into_iter().chain((0..value.rank()).filter(|&other| other != axis)).collect();
        self.transpose(&targets, &rows)
    }

    /// The size and the movement along each leading axis.
    fn window_sizes(&mut self, layout: &Val, rank: usize) -> Result<Vec<(Atom, Atom)>> {
        let rows = match self.shape(layout)[..] {
            [] | [_] => vec![layout.clone()],
            [rows, _] if rows.is(1.0) || rows.is(2.0) => (0..rows.as_int().unwrap_or(1))
                .map(|row| self.cell(layout, &[Atom::int(row)]))
                .collect::<Result<_>>()?,
            _ => {
                return fail(
                    ErrorKind::Domain,
                    "the windows are a vector of sizes, or a matrix of sizes and movements",
                );
            }
        };
        let lists = rows.iter().map(|row| self.integer_list(row)).collect::<Result<Option<Vec<_>>>>()?;
        let Some(lists) = lists else {
            return fail(ErrorKind::Unsupported, "the number of window sizes must be known at compile time");
        };
        if lists[0].len() > rank {
            return fail(
                ErrorKind::Length,
                format!("there are {} window sizes for rank {rank}", lists[0].len()),
            );
        }
        Ok((0..lists[0].len())
            .map(|axis| (lists[0][axis], lists.get(1).map_or(int(1), |steps| steps[axis])))
            .collect())
    }
}
