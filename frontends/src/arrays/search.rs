//! Matching, searching and the set functions. Long arguments are sorted, so nothing is quadratic.

use rosetta_ir::{Atom, Builder, Collision, Elem, ErrorKind, Result, ScalarOp};

use super::checks::fail;
use super::scan::running;
use super::tabulate::unrolled;
use super::{Arrays, Dyadic, Gather, SHORT, Val, branch, int, known_length, tabulate};

type Test<'a> = dyn FnMut(&mut Arrays, &[Atom]) -> Result<Atom> + 'a;

impl Arrays {
    /// `test` where `cond` holds, and false elsewhere.
    fn and_then(&mut self, cond: Atom, test: &mut dyn FnMut(&mut Arrays) -> Result<Atom>) -> Result<Atom> {
        let result =
            branch(self, cond, &mut |a, holds| if holds { test(a) } else { Ok(Atom::FALSE) }.map(Val::from));
        Ok(result?.first_part())
    }

    /// Combines a scalar for each index. If `singly`, there is one axis and each index is a constant.
    fn over(&mut self, combine: ScalarOp, shape: &[Atom], singly: bool, test: &mut Test) -> Result<Atom> {
        if let (Some(length @ 1..), true) = (shape.first().and_then(|&n| known_length(n, usize::MAX)), singly)
        {
            let first = test(self, &[int(0)])?;
            return (1..length).try_fold(first, |all, index| {
                test(self, &[int(index)]).map(|one| self.b.binary(combine, all, one))
            });
        }
        let at = self.b.begin_space(shape);
        let one = test(self, &at)?;
        Ok(self.b.end_reduce(&[combine], &[one])[0])
    }

    /// Whether two values are the same in shape, nesting and, within the tolerance, elements. Empty arrays
    /// must have the same prototype.
    pub fn matches(&mut self, x: &Val, y: &Val) -> Result<Atom> {
        if x.is_any_rank() || y.is_any_rank() {
            let shapes = [x, y].map(|side| Val::from(self.shape_vector(side)));
            let (same, x, y) = (self.matches(&shapes[0], &shapes[1])?, self.ravel(x)?, self.ravel(y)?);
            return self.and_then(same, &mut |a| a.matches(&x, &y));
        }
        if x.is_simple_scalar() && y.is_simple_scalar() {
            return Ok(self.dyadic(Dyadic::Compare(ScalarOp::Eq), x, y)?.first_part());
        }
        let singly = x.is_tuple() || y.is_tuple();
        if x.rank() != y.rank() || (!singly && (x.is_flat() != y.is_flat() || x.is_text() != y.is_text())) {
            return Ok(Atom::FALSE);
        }
        let (x_shape, y_shape) = (self.shape(x), self.shape(y));
        let same = self.same_shape(&x_shape, &y_shape);
        let shape = if y.is_tuple() { y_shape } else { x_shape };
        self.and_then(same, &mut |a| {
            let items_match = a.over(ScalarOp::And, &shape, singly, &mut |a, at| {
                let (x, y) = (a.item(x, at)?, a.item(y, at)?);
                a.matches(&x, &y)
            })?;
            if singly || x.is_flat() {
                return Ok(items_match);
            }
            let is_empty = calc!(a.b, Eq [a.b.product(&shape)] 0);
            let prototypes_match = a.and_then(is_empty, &mut |a| {
                let (x, y) = (a.prototype(x), a.prototype(y));
                a.matches(&x, &y)
            })?;
            Ok(a.b.select(is_empty, prototypes_match, items_match))
        })
    }

    /// Where each cell of `y` first is among the major cells of `x`.
    pub fn index_of(&mut self, x: &Val, y: &Val) -> Result<Val> {
        let positions = self.positions_in(x, y)?;
        self.map_elements(positions, |a, position| Ok(a.b.add(position, a.origin()))).map(Val::from)
    }

    /// The frame in which `y` has cells like the major cells of `x`.
    pub(super) fn search_frame(&mut self, x: &Val, y: &Val) -> Result<Vec<Atom>> {
        let (x_shape, mut frame) = (self.shape(x), self.shape(y));
        if x_shape.is_empty() || frame.len() + 1 < x_shape.len() {
            return Err(self.misfit(ErrorKind::Rank, &x_shape, &frame));
        }
        let whole = frame.clone();
        let cell = frame.split_off(frame.len() + 1 - x_shape.len());
        let same = self.same_shape(&x_shape[1..], &cell);
        self.require_fit(same, ErrorKind::Length, &x_shape, &whole)?;
        Ok(frame)
    }

    /// Whether comparing every pair costs no more than a constant for each item of the longer side.
    fn is_short_search(&self, x: &Val, y: &Val, frame: &[Atom]) -> bool {
        let few = |shape: &[Atom]| {
            shape
                .iter()
                .try_fold(1, |count, &n| Some(count * known_length(n, SHORT / count.max(1))?))
                .is_some()
        };
        let comparable = self
            .item_kind(x)
            .zip(self.item_kind(y))
            .is_some_and(|(x, y)| super::Kind::join_items(&x, &y).is_some());
        few(frame) || few(&self.shape(x)[..1]) || !comparable || x.is_tuple() || y.is_tuple()
    }

    /// Combines, for each cell of `y`, what `found` makes of each position in `x` and whether they match.
    fn scan_for(
        &mut self,
        (x, y): (&Val, &Val),
        frame: &[Atom],
        combine: ScalarOp,
        found: &dyn Fn(&mut Builder, Atom, Atom) -> Atom,
    ) -> Result<Atom> {
        let length = self.shape(x)[0];
        let mut search = |a: &mut Arrays, at: &[Atom]| {
            let wanted = a.cell(y, at)?;
            let result = a.over(combine, &[length], x.is_tuple(), &mut |a, at| {
                let cell = a.cell(x, at)?;
                let same = a.matches(&cell, &wanted)?;
                Ok(found(&mut a.b, at[0], same))
            });
            result.map(Val::from)
        };
        let results = match y {
            Val::Tuple(items) if frame.len() == 1 => unrolled(self, items.len(), &mut search)?,
            _ => tabulate(self, frame, Gather::Items, &mut search)?,
        };
        self.simple(&results)
    }

    /// Positions from 0, with the length of `x` for a cell that is absent.
    fn positions_in(&mut self, x: &Val, y: &Val) -> Result<Atom> {
        let (x, y) = (&self.indexable_if_alike(x), &self.indexable_if_alike(y));
        let (frame, length) = (self.search_frame(x, y)?, self.tally(x));
        if self.is_short_search(x, y, &frame) {
            let first = self.scan_for((x, y), &frame, ScalarOp::Min, &|b, position, same| {
                b.select(same, position, length)
            })?;
            return self.map_elements(first, |a, first| Ok(calc!(a.b, Min first length)));
        }
        if let (&Val::Simple(x), &Val::Simple(y), 1) = (x, y, x.rank()) {
            let elem = x.elem().max(y.elem());
            let (x, y) = (self.convert(x, elem), self.convert(y, elem));
            return Ok(self.look_up(x, y));
        }
        let cells = self.merge_axes(y, 0..frame.len())?;
        let both = self.catenate(x, &cells, 0)?;
        let firsts = self.first_equal(&both)?;
        Ok(self.b.map(&frame, |b, at| {
            let position = calc!(b, Add length [b.ravel_index(at, &frame)]);
            calc!(b, Min [b.index(firsts, &[position])] length)
        }))
    }

    fn indexable_if_alike(&mut self, value: &Val) -> Val {
        let flat = self.item_kind(value).and_then(|item| item.array(1)).is_some_and(|kind| kind.is_flat());
        if flat { self.regular(value).unwrap_or_else(|_| value.clone()) } else { value.clone() }
    }

    /// Where each element of `wanted` first is in a vector, by binary search.
    fn look_up(&mut self, vector: Atom, wanted: Atom) -> Atom {
        let (b, tolerance) = (&mut self.b, self.settings.tolerance);
        let (length, order) = (b.shape(vector)[0], b.sort(vector, false));
        let sorted = b.map(&[length], |b, at| {
            let position = b.index(order, at);
            b.index(vector, &[position])
        });
        if !vector.elem().is_float() || tolerance == 0.0 {
            return b.map(&b.shape(wanted), |b, at| {
                let value = b.index(wanted, at);
                let place = b.search(sorted, value, false);
                let inside = calc!(b, Lt place length);
                let first = |b: &mut Builder| {
                    let found = calc!(b, Eq [b.index(sorted, &[place])] value);
                    vec![calc!(b, Select found [b.index(order, &[place])] length)]
                };
                b.if_else(inside, first, |_| vec![length])[0]
            });
        }
        // Few distinct floats lie within the tolerance of any one, so each is tried.
        let at = b.begin_space(&[length]);
        let (value, before) = (b.index(sorted, &at), calc!(b, Max (Sub [at[0]] 1) 0));
        let new = calc!(b, Or (Eq [at[0]] 0) (Ne value [b.index(sorted, &[before])]));
        let first = b.index(order, &at);
        let distinct = b.end_filter(new, &[value, first]);
        b.map(&b.shape(wanted), |b, at| {
            let value = b.index(wanted, at);
            let reach = calc!(b, Mul (Abs value) [2.0 * tolerance]);
            let (low, high) = (b.sub(value, reach), b.add(value, reach));
            let start = b.search(distinct[0], low, false);
            let count = calc!(b, Max (Sub [b.search(distinct[0], high, true)] start) 0);
            let first = b.reduce(ScalarOp::Min, &[count], |b, near| {
                let place = [b.add(start, near[0])];
                calc!(b, Select (Close [b.index(distinct[0], &place)] value tolerance) [b.index(distinct[1], &place)] length)
            });
            calc!(b, Min first length)
        })
    }

    /// For each major cell, the position of the first that matches it.
    pub(super) fn first_equal(&mut self, value: &Val) -> Result<Atom> {
        if value.is_tuple() {
            return self.positions_in(value, value);
        }
        let firsts = value.parts().into_iter().map(|part| self.first_equal_cell(part).map(Val::from));
        match firsts.collect::<Result<Vec<Val>>>()?[..] {
            [Val::Simple(firsts)] => Ok(firsts),
            ref several => {
                let by_part = self.stack(several)?.first_part();
                let by_cell = self.reverse_axes(&by_part.into())?;
                self.first_equal_cell(by_cell.first_part())
            }
        }
    }

    fn first_equal_cell(&mut self, part: Atom) -> Result<Atom> {
        if part.rank() == 1 {
            return Ok(self.look_up(part, part));
        }
        let mut rows = self.table(&part.into())?.first_part();
        if rows.elem().is_float() && self.settings.tolerance > 0.0 {
            let elements = self.ravel(&rows.into())?.first_part();
            rows = self.look_up(elements, rows);
        }
        let b = &mut self.b;
        let (shape, order) = (b.shape(rows), b.sort(rows, false));
        let starts = running(b, ScalarOp::Max, (&shape[..1], 0), |b, at| {
            let before = calc!(b, Max (Sub [at[0]] 1) 0);
            let (this, that) = (b.index(order, at), b.index(order, &[before]));
            let differs = b.reduce(ScalarOp::Or, &shape[1..], |b, column| {
                calc!(b, Ne[b.index(rows, &[this, column[0]])][b.index(rows, &[that, column[0]])])
            });
            calc!(b, Select differs [at[0]] 0)
        });
        Ok(self.unsorted(order, |b, at| {
            let start = b.index(starts, at);
            b.index(order, &[start])
        }))
    }

    /// The integers that `item` gives for each place in sorted order, put back in the original order.
    pub(super) fn unsorted(&mut self, order: Atom, item: impl FnOnce(&mut Builder, &[Atom]) -> Atom) -> Atom {
        let shape = self.b.shape(order);
        let zeros = self.b.map(&shape, |_, _| int(0));
        let at = self.b.begin_space(&shape);
        let (place, item) = (self.b.index(order, &at), item(&mut self.b, &at));
        self.b.end_scatter(zeros, Atom::TRUE, &[place], item, Collision::Harmless)
    }

    /// Whether each item of `x` is an item of `y`.
    pub fn member(&mut self, x: &Val, y: &Val) -> Result<Val> {
        let y = self.ravel(y)?;
        let (x, y) = (&self.indexable_if_alike(x), &self.indexable_if_alike(&y));
        let (frame, length) = (self.shape(x), self.tally(y));
        if self.is_short_search(y, x, &frame) {
            return self.scan_for((y, x), &frame, ScalarOp::Or, &|_, _, same| same).map(Val::from);
        }
        let positions = self.positions_in(y, x)?;
        self.map_elements(positions, |a, position| Ok(calc!(a.b, Lt position length))).map(Val::from)
    }

    /// Whether each major cell is the first of its value.
    pub fn unique_mask(&mut self, value: &Val) -> Result<Val> {
        let value = self.at_least_vector(value)?;
        let firsts = self.first_equal(&value)?;
        Ok(self.b.map(&self.b.shape(firsts), |b, at| calc!(b, Eq[b.index(firsts, at)][at[0]])).into())
    }

    pub fn unique(&mut self, value: &Val) -> Result<Val> {
        let mask = self.unique_mask(value)?;
        self.replicate(&mask, value, 0)
    }

    /// The items of a vector that are items of `y`, or those that are not.
    pub fn keep_members(&mut self, x: &Val, y: &Val, members: bool) -> Result<Val> {
        let x = self.set(x)?;
        let mut mask = self.member(&x, y)?;
        if !members {
            mask = self.monadic(super::Monadic::Not, &mask)?;
        }
        self.replicate(&mask, &x, 0)
    }

    pub fn intersection(&mut self, x: &Val, y: &Val) -> Result<Val> {
        let y = self.set(y)?;
        self.keep_members(x, &y, true)
    }

    pub fn union(&mut self, x: &Val, y: &Val) -> Result<Val> {
        let x = self.set(x)?;
        let new = self.keep_members(y, &x, false)?;
        self.catenate(&x, &new, 0)
    }

    fn set(&mut self, value: &Val) -> Result<Val> {
        if value.rank() > 1 {
            fail(ErrorKind::Rank, "a set is a scalar or a vector")
        } else {
            self.at_least_vector(value)
        }
    }

    /// Whether `pattern` begins at each place in `value`.
    pub fn find(&mut self, pattern: &Val, value: &Val) -> Result<Val> {
        let (pattern, value) = (&self.indexable_if_alike(pattern), &self.indexable_if_alike(value));
        let (size, shape) = (self.shape(pattern), self.shape(value));
        let Some(extra) = shape.len().checked_sub(size.len()) else {
            return Ok(self.b.map(&shape, |_, _| Atom::of(Elem::Bool, 0)).into());
        };
        tabulate(self, &shape, Gather::Items, &mut |a, at| {
            let axes = at[extra..].iter().zip(&size).zip(&shape[extra..]);
            let fits: Vec<Atom> =
                axes.map(|((&start, &size), &extent)| calc!(a.b, Le (Add start size) extent)).collect();
            let fits = a.b.all(&fits);
            let found = a.and_then(fits, &mut |a| {
                a.over(ScalarOp::And, &size, pattern.is_tuple(), &mut |a, within| {
                    let moved =
                        at[extra..].iter().zip(within).map(|(&start, &offset)| a.b.add(start, offset));
                    let place: Vec<Atom> = at[..extra].iter().copied().chain(moved).collect();
                    let (x, y) = (a.item(pattern, within)?, a.item(value, &place)?);
                    a.matches(&x, &y)
                })
            });
            found.map(Val::from)
        })
    }
}
