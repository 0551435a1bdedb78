//! Scans: each item is the reduction of a prefix, found in linear time where the function allows.

use rosetta_ir::{Atom, Builder, Checks, Elem, ErrorKind, Result, ScalarOp};

use super::fold::fold;
use super::scalar::OVERFLOW;
use super::tabulate::unrolled;
use super::{Arrays, Dyadic, Folder, Gather, Host, Val, inserted, replaced, tabulate, without};

pub fn scan<H: Host>(h: &mut H, f: &mut Folder<H>, value: &Val, axis: usize) -> Result<Val> {
    if value.rank() == 0 {
        return Ok(value.clone());
    }
    if let Some(op) = f.op() {
        if let Some(leaves) = value.leaves() {
            return Ok(value.with_leaves(value.rank(), scan(h, f, &leaves, axis)?));
        }
        if let Some(result) = h.arrays().linear_scan(op, value, axis)? {
            return Ok(result);
        }
    }
    let mut prefix = |h: &mut H, at: &[Atom]| {
        let length = calc!(h.arrays().b, Add [at[axis]] 1);
        fold(h, f, length, value.is_tuple(), &mut |h, index| {
            h.arrays().item(value, &replaced(at, axis, index))
        })
    };
    match value {
        Val::Tuple(items) => unrolled(h, items.len(), &mut prefix),
        _ => {
            let shape = h.arrays().shape(value);
            tabulate(h, &shape, Gather::Items, &mut prefix)
        }
    }
}

/// The running results of `combine` along an axis, of the elements that `item` gives.
pub(super) fn running(
    b: &mut Builder,
    combine: ScalarOp,
    (shape, axis): (&[Atom], usize),
    item: impl FnOnce(&mut Builder, &[Atom]) -> Atom,
) -> Atom {
    let rest = b.begin_space(&without(shape, axis));
    let along = b.begin_space(&[shape[axis]]);
    let element = item(b, &inserted(&rest, axis, along[0]));
    let row = b.end_scan(combine, element);
    let rows = b.end_map_of_cells(&[row], &[vec![shape[axis]]])[0];
    if axis + 1 == shape.len() {
        return rows;
    }
    b.map(shape, |b, at| b.index(rows, &[without(at, axis), vec![at[axis]]].concat()))
}

impl Arrays {
    /// The array whose running sums along an axis are `sums`.
    pub fn differences(&mut self, sums: &Val, axis: usize) -> Result<Val> {
        let shape = self.shape(sums);
        let starts: Vec<Atom> = (0..shape.len()).map(|own| Atom::int(-i64::from(own == axis))).collect();
        let before = if shape.is_empty() { Val::int(0) } else { self.window(sums, &starts, &shape)? };
        self.dyadic(Dyadic::Subtract, sums, &before)
    }

    fn linear_scan(&mut self, op: Dyadic, value: &Val, axis: usize) -> Result<Option<Val>> {
        let part = match *value {
            Val::Simple(part) => part,
            Val::Complex(re, im) if op == Dyadic::Add => {
                let (re, im) =
                    (self.linear_scan(op, &re.into(), axis)?, self.linear_scan(op, &im.into(), axis)?);
                return Ok(re.zip(im).map(|(re, im)| Val::Complex(re.first_part(), im.first_part())));
            }
            _ => return Ok(None),
        };
        let shape = self.b.shape(part);
        if let Dyadic::Compare(op @ (ScalarOp::Lt | ScalarOp::Le | ScalarOp::Eq)) = op
            && self.is_boolean(part)
        {
            let part = self.convert(part, Elem::Bool);
            return Ok(Some(self.boolean_scan(op, part, axis).into()));
        }
        let alternates = op == Dyadic::Subtract && !self.sum_type(part.elem()).is_float();
        let Some((combine, elem)) = self.combiner(if alternates { Dyadic::Add } else { op }, part) else {
            return Ok(None);
        };
        let item = |b: &mut Builder, at: &[Atom], elem: Elem| {
            let element = b.index(part, at);
            let element = b.cast(element, elem);
            if alternates {
                calc!(b, Select (Eq (And [at[axis]] 1) 0) element (Neg element))
            } else {
                element
            }
        };
        if elem.is_int() && self.may_overflow(combine, part, self.b.range(shape[axis]).hi) {
            self.require_small_sums(&shape, axis, |b, at| item(b, at, Elem::F64))?;
        }
        let result = running(&mut self.b, combine, (&shape, axis), |b, at| item(b, at, elem));
        if elem.is_float() && matches!(combine, ScalarOp::Add | ScalarOp::Mul) && self.b.checks == Checks::All
        {
            return self.map_elements(result, Arrays::finite).map(|result| Some(result.into()));
        }
        Ok(Some(result.into()))
    }

    fn require_small_sums(
        &mut self,
        shape: &[Atom],
        axis: usize,
        item: impl FnOnce(&mut Builder, &[Atom]) -> Atom,
    ) -> Result<()> {
        let rough = running(&mut self.b, ScalarOp::Add, (shape, axis), item);
        let fits =
            self.b.reduce(ScalarOp::And, shape, |b, at| calc!(b, Lt (Abs [b.index(rough, at)]) 9.2e18));
        self.check(Checks::All, fits, ErrorKind::Limit, OVERFLOW, &[])
    }

    /// `<` keeps only the first 1, `≤` only the first 0, and `=` is the parity of the zeros so far.
    fn boolean_scan(&mut self, op: ScalarOp, part: Atom, axis: usize) -> Atom {
        let shape = self.b.shape(part);
        let marked = |b: &mut Builder, at: &[Atom]| {
            let element = b.index(part, at);
            if op == ScalarOp::Lt { element } else { calc!(b, Not element) }
        };
        let counts = running(&mut self.b, ScalarOp::Add, (&shape, axis), |b, at| {
            let mark = marked(b, at);
            b.cast(mark, Elem::I64)
        });
        self.b.map(&shape, |b, at| {
            let count = b.index(counts, at);
            match op {
                ScalarOp::Eq => calc!(b, Eq (And count 1) 0),
                ScalarOp::Lt => calc!(b, And [marked(b, at)] (Eq count 1)),
                _ => calc!(b, Not (And [marked(b, at)] (Eq count 1))),
            }
        })
    }
}
