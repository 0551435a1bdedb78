//! Reductions, which fold from the right unless the function is known to be associative.

use rosetta_ir::{Atom, Checks, Elem, ErrorKind, Result, ScalarOp};

use super::control::branch_or_refuse;
use super::each::stretched;
use super::scalar::{OVERFLOW, greatest};
use super::{
    Arrays, Binary, Bits, Dyadic, Gather, Host, SHORT, Val, each_pair, inserted, int, known_length, repeat,
    replaced, tabulate, without,
};

/// A scalar function is written out between this many items or fewer.
const MAX_UNROLLED: usize = 4;

/// What a function is known to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Known {
    Scalar(Dyadic),
    /// Gives its left argument.
    Left,
    Right,
    /// Joins vectors.
    Catenate,
}

/// A function to put between items.
pub struct Folder<'a, H> {
    pub apply: Box<Binary<'a, H>>,
    pub known: Option<Known>,
    /// Whether it has the identity of what it is known to do. A function that the user wrote has none.
    pub has_identity: bool,
}

impl<H: Host> Folder<'_, H> {
    pub fn scalar(op: Dyadic) -> Self {
        let apply = Box::new(move |h: &mut H, x: &Val, y: &Val| h.arrays().dyadic(op, x, y));
        Folder { apply, known: Some(Known::Scalar(op)), has_identity: true }
    }

    pub(super) fn op(&self) -> Option<Dyadic> {
        if let Some(Known::Scalar(op)) = self.known { Some(op) } else { None }
    }
}

type Items<'a, H> = dyn FnMut(&mut H, Atom) -> Result<Val> + 'a;

/// Reduces along an axis.
pub fn reduce<H: Host>(h: &mut H, f: &mut Folder<H>, value: &Val, axis: usize) -> Result<Val> {
    if value.rank() == 0 {
        return Ok(value.clone());
    }
    if let Some(leaves) = value.leaves().filter(|_| f.op().is_some()) {
        return Ok(value.with_leaves(value.rank() - 1, reduce(h, f, &leaves, axis)?));
    }
    let shape = h.arrays().shape(value);
    h.arrays().require_joinable(f.known, value, shape[axis])?;
    tabulate(h, &without(&shape, axis), Gather::Items, &mut |h, at| {
        fold(h, f, shape[axis], value.is_tuple(), &mut |h, index| {
            h.arrays().item(value, &inserted(at, axis, index))
        })
    })
}

/// Reduces each window of `size` neighbours along an axis. A negative size reverses the windows.
pub fn windows<H: Host>(h: &mut H, f: &mut Folder<H>, size: Atom, value: &Val, axis: usize) -> Result<Val> {
    let a = h.arrays();
    let value = &a.at_least_vector(value)?;
    let shape = a.shape(value);
    let width = calc!(a.b, Abs size);
    let count = calc!(a.b, Sub (Add [shape[axis]] 1) width);
    let fits = calc!(a.b, Ge count 0);
    a.require(fits, ErrorKind::Length, "a window of {} is too wide for {} items", &[width, shape[axis]])?;
    a.require_joinable(f.known, value, width)?;
    let mut window = |h: &mut H, at: &[Atom]| {
        fold(h, f, width, value.is_tuple(), &mut |h, index| {
            let a = h.arrays();
            let offset = calc!(a.b, Select (Lt size 0) (Sub width 1 index) index);
            let index = a.b.add(at[axis], offset);
            a.item(value, &replaced(at, axis, index))
        })
    };
    match known_length(count, SHORT).filter(|&count| value.is_tuple() && count > 0) {
        Some(count) => super::tabulate::unrolled(h, count, &mut window),
        None => tabulate(h, &replaced(&shape, axis, count), Gather::Items, &mut window),
    }
}

/// Reduces by `f` what `g` makes of each row of `x` and each column of `y`.
pub fn inner<H: Host>(h: &mut H, f: &mut Folder<H>, g: &mut Binary<H>, x: &Val, y: &Val) -> Result<Val> {
    if x.rank() <= 1 && y.rank() <= 1 && (x.is_tuple() || y.is_tuple() || x.rank() + y.rank() == 0) {
        let products = each_pair(h, x, y, Gather::Items, g)?;
        return reduce(h, f, &products, 0);
    }
    let a = h.arrays();
    let (x, y) = (&a.indexable(x)?, &a.indexable(y)?);
    let product = a.inner_shape(&a.shape(x), &a.shape(y))?;
    tabulate(h, &product.frame, Gather::Items, &mut |h, at| {
        fold(h, f, product.length, x.is_tuple() || y.is_tuple(), &mut |h, index| {
            let a = h.arrays();
            let (x_at, y_at) = product.sources(&mut a.b, at, index);
            let (x, y) = (a.item(x, &x_at)?, a.item(y, &y_at)?);
            g(h, &x, &y)
        })
    })
}

/// How the last axis of one array meets the first of another.
pub(super) struct InnerShape {
    pub frame: Vec<Atom>,
    pub length: Atom,
    /// The extent of each side's own axis, unless it is a scalar.
    own: [Option<Atom>; 2],
    /// How many axes of the frame are the left side's.
    left_axes: usize,
}

impl InnerShape {
    /// The index into each side, from one into the frame and one along the shared axis.
    pub fn sources(&self, b: &mut rosetta_ir::Builder, at: &[Atom], index: Atom) -> (Vec<Atom>, Vec<Atom>) {
        let [x, y] = self.own.map(|own| stretched(b, &[index], own.as_slice(), &[self.length]));
        ([&at[..self.left_axes], &x].concat(), [&y, &at[self.left_axes..]].concat())
    }
}

/// Puts `f` between `length` items. If `singly`, the length is a constant and each index must be one too.
pub(super) fn fold<H: Host>(
    h: &mut H,
    f: &mut Folder<H>,
    length: Atom,
    singly: bool,
    item: &mut Items<H>,
) -> Result<Val> {
    let a = h.arrays();
    let length = a.b.resolve(length);
    let identity =
        f.op().filter(|_| f.has_identity).and_then(Dyadic::identity).map(|value| a.identity(value));
    let any = calc!(a.b, Gt length 0);
    if identity.is_none() && !(f.has_identity && f.known == Some(Known::Catenate)) {
        a.require(
            any,
            ErrorKind::Domain,
            "this function has no identity, so it cannot reduce an empty axis",
            &[],
        )?;
    }
    let most = if singly {
        usize::MAX
    } else if f.op().is_some() {
        MAX_UNROLLED
    } else {
        1
    };
    if let Some(length @ 1..) = known_length(length, most) {
        return written_out(h, f, length, item);
    }
    let last = calc!(a.b, Sub length 1);
    let shortcut = match f.known {
        Some(Known::Left) => Some(item(h, Atom::int(0))?),
        Some(Known::Right) => Some(item(h, last)?),
        Some(Known::Catenate) => joined(h, length, item)?,
        Some(Known::Scalar(op)) if any != Atom::FALSE => in_any_order(h, op, length, item)?,
        _ => None,
    };
    if let Some(result) = shortcut {
        return Ok(result);
    }
    branch_or_refuse(h, any, true, &mut |h, any| {
        if any {
            return from_the_right(h, f, last, item);
        }
        let kind = if f.has_identity { ErrorKind::Unsupported } else { ErrorKind::Domain };
        let none = rosetta_ir::Error::new(kind, "this function cannot reduce an empty axis of such items");
        identity.map(Val::from).ok_or(none)
    })
}

fn from_the_right<H: Host>(h: &mut H, f: &mut Folder<H>, last: Atom, item: &mut Items<H>) -> Result<Val> {
    let first = item(h, last)?;
    let first = if f.op() == Some(Dyadic::Multiply) { h.arrays().as_factor(&first) } else { first };
    repeat(h, last, &first, &mut |h, step, total| {
        let index = calc!(h.arrays().b, Sub last 1 step);
        let next = item(h, index)?;
        (f.apply)(h, &next, total)
    })
}

fn written_out<H: Host>(h: &mut H, f: &mut Folder<H>, length: usize, item: &mut Items<H>) -> Result<Val> {
    let items = (0..length).map(|index| item(h, int(index))).collect::<Result<Vec<Val>>>()?;
    let mut total = items[length - 1].clone();
    if f.op() == Some(Dyadic::Multiply) && length > 1 && !h.arrays().is_integer_product(&items) {
        total = h.arrays().as_factor(&total);
    }
    items[..length - 1].iter().try_rfold(total, |total, item| (f.apply)(h, item, &total))
}

/// The items as one vector, in linear time, if they are scalars or vectors of one length.
fn joined<H: Host>(h: &mut H, length: Atom, item: &mut Items<H>) -> Result<Option<Val>> {
    let items = tabulate(h, &[length], Gather::Items, &mut |h, at| item(h, at[0]))?;
    if items.is_tuple() {
        return Ok(None);
    }
    let a = h.arrays();
    let cells = a.mix(&items)?;
    if cells.rank() == 1 {
        a.require_several(length)?;
    }
    if cells.rank() > 2 { Ok(None) } else { a.ravel(&cells).map(Some) }
}

/// A parallel reduction, if the items are numbers that `op` may combine in any order.
fn in_any_order<H: Host>(h: &mut H, op: Dyadic, length: Atom, item: &mut Items<H>) -> Result<Option<Val>> {
    let a = h.arrays();
    if a.combiner(op, Atom::FALSE).is_none() {
        return Ok(None);
    }
    let (depth, most) = (a.b.depth(), a.b.range(length).hi);
    let at = a.b.begin_space(&[length]);
    a.places.push(at[0]);
    let value = item(h, at[0])?;
    let a = h.arrays();
    a.places.pop();
    let summable = value.is_simple_scalar() && (op == Dyadic::Add || matches!(value, Val::Simple(_)));
    let Some((combine, elem)) = a.combiner(op, value.first_part()).filter(|_| summable) else {
        a.b.abandon_to(depth);
        return Ok(None);
    };
    let mut parts: Vec<Atom> = value.parts().into_iter().map(|part| a.b.cast(part, elem)).collect();
    let may_overflow = a.may_overflow(combine, parts[0], most);
    if may_overflow {
        parts.push(a.b.cast(parts[0], Elem::F64));
    }
    let mut totals = a.b.end_reduce(&vec![combine; parts.len()], &parts);
    if may_overflow {
        let fits = calc!(a.b, Lt (Abs (Sub [a.b.cast(totals[0], Elem::F64)] [totals[1]])) 4e18);
        a.check(Checks::All, fits, ErrorKind::Limit, OVERFLOW, &[])?;
    }
    if matches!(op, Dyadic::Minimum | Dyadic::Maximum) {
        totals[0] = a.extreme_or_identity(op, length, totals[0]);
    } else if elem.is_float() {
        totals.iter().try_for_each(|&total| a.finite(total).map(drop))?;
    }
    Ok(Some(value.with_parts(&totals)))
}

impl Arrays {
    /// The IR's associative operation for `op` on these elements, and the type in which it works.
    pub(super) fn combiner(&self, op: Dyadic, items: Atom) -> Option<(ScalarOp, Elem)> {
        let (elem, boolean) = (items.elem(), self.is_boolean(items));
        let float = if elem.is_float() { elem } else { self.settings.float };
        let (combine, elem) = match op {
            _ if elem == Elem::Char => return None,
            Dyadic::And | Dyadic::Multiply | Dyadic::Minimum if boolean => (ScalarOp::And, Elem::Bool),
            Dyadic::Or | Dyadic::Maximum if boolean => (ScalarOp::Or, Elem::Bool),
            Dyadic::Compare(ScalarOp::Ne) if boolean => (ScalarOp::Xor, Elem::Bool),
            Dyadic::Add => (ScalarOp::Add, self.sum_type(elem)),
            Dyadic::Multiply => (ScalarOp::Mul, float),
            Dyadic::Minimum => (ScalarOp::Min, elem),
            Dyadic::Maximum => (ScalarOp::Max, elem),
            Dyadic::Bits(Bits::And) if !elem.is_float() => (ScalarOp::And, Elem::I32),
            Dyadic::Bits(Bits::Or) if !elem.is_float() => (ScalarOp::Or, Elem::I32),
            Dyadic::Bits(Bits::Xor) if !elem.is_float() => (ScalarOp::Xor, Elem::I32),
            _ => return None,
        };
        let rounds = elem.is_float() && matches!(combine, ScalarOp::Add | ScalarOp::Mul);
        (!(rounds && self.settings.strict_float)).then_some((combine, elem))
    }

    /// Joining one scalar gives a scalar, where any other number of them gives a vector.
    fn require_several(&mut self, length: Atom) -> Result<()> {
        let several = calc!(self.b, Ne length 1);
        self.refuse_unless(
            several,
            "joining one scalar gives a scalar, and the rank must be known at compile time",
        )
    }

    /// Makes that check outside the map, which is dropped if only its shape is used.
    fn require_joinable(&mut self, known: Option<Known>, value: &Val, length: Atom) -> Result<()> {
        let joins_scalars = known == Some(Known::Catenate) && value.is_flat();
        if joins_scalars && length.as_const().is_none() { self.require_several(length) } else { Ok(()) }
    }

    /// Whether a sum of at most `count` such items needs a check.
    pub(super) fn may_overflow(&self, combine: ScalarOp, items: Atom, count: f64) -> bool {
        let integer_sum = combine == ScalarOp::Add && items.elem().is_int();
        integer_sum && self.b.checks == Checks::All && self.b.range(items).magnitude() * count > 9e18
    }

    fn identity(&self, value: f64) -> Atom {
        match greatest(self.settings.float).as_const() {
            Some(most) if value.abs() > 1.0 => {
                rosetta_ir::Const::from_float(most.elem, most.float().copysign(value)).into()
            }
            _ => Atom::of(if value < 0.0 { Elem::I64 } else { Elem::Bool }, value as i64),
        }
    }

    /// The least or greatest of no numbers is a float, so it is one wherever there may be none.
    fn extreme_or_identity(&mut self, op: Dyadic, length: Atom, extreme: Atom) -> Atom {
        let none = calc!(self.b, Eq length 0);
        if none == Atom::FALSE || self.settings.ieee {
            return extreme;
        }
        let extreme = self.float(extreme);
        let most = greatest(extreme.elem());
        let identity = if op == Dyadic::Minimum { most } else { calc!(self.b, Neg most) };
        self.b.select(none, identity, extreme)
    }

    /// Whether a product is of extents, or is small enough for an integer.
    fn is_integer_product(&self, items: &[Val]) -> bool {
        let sizes = items.iter().map(|item| match *item {
            Val::Simple(factor) if self.extents.contains(&factor) => 1.0,
            _ => item.parts().iter().map(|&part| self.b.range(part).magnitude()).fold(1.0, f64::max),
        });
        sizes.product::<f64>() < 9e18
    }

    /// The value with floats for its integers, so that a long product does not overflow.
    fn as_factor(&mut self, value: &Val) -> Val {
        if value.any(&Val::is_any_rank) {
            return value.clone();
        }
        value.map(&mut |part| {
            if part.elem().is_int() { self.convert(part, self.settings.float) } else { part }
        })
    }

    /// An axis of length 1, or a scalar, extends to the other side's.
    pub(super) fn inner_shape(&mut self, x: &[Atom], y: &[Atom]) -> Result<InnerShape> {
        let own = [x.last().copied(), y.first().copied()];
        let [m, n] = own.map(|extent| extent.unwrap_or(Atom::int(1)));
        let fits = calc!(self.b, Or (Eq m n) (Eq m 1) (Eq n 1));
        self.require_fit(fits, ErrorKind::Length, x, y)?;
        let left_axes = x.len().saturating_sub(1);
        let frame = [&x[..left_axes], y.get(1..).unwrap_or(&[])].concat();
        Ok(InnerShape { frame, length: calc!(self.b, Agree m n), own, left_axes })
    }
}
