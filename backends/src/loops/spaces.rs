//! Maps, reductions and sorts.

use rosetta_ir::analysis::Extent;
use rosetta_ir::{Atom, Elem, Op, Result, ScalarOp, Space, Stmt, Var};

use super::Lowering;
use super::nest::{Reduction, Sink};
use super::storage::{Array, Home};
use crate::render::Code;
use crate::vars;

/// Stores each result at its point.
struct Stores {
    arrays: Vec<Array>,
    /// Whether one of the arrays is also read, so that nothing may be stored until all is computed.
    overwrites: bool,
}

impl Sink for Stores {
    fn prepare(&mut self, lowering: &mut Lowering, point: &[Code], results: &[Atom]) {
        for (array, result) in self.arrays.iter().zip(results).filter(|(_, result)| result.rank() > 0) {
            lowering.destinations.extend(result.as_var().map(|cell| (cell, array.cell(point))));
        }
    }

    fn take(&mut self, lowering: &mut Lowering, point: &[Code], results: &[Atom]) -> Result<()> {
        let mut stores = Vec::new();
        for (array, &result) in self.arrays.iter().zip(results) {
            if let Some(cell) = result.as_var().filter(|var| !var.ty.is_scalar()) {
                lowering.destinations.remove(&cell);
                lowering.copy(&array.cell(point), &lowering.arrays[&cell].clone())?;
                continue;
            }
            let mut value = lowering.scalar(result)?;
            if self.overwrites && !stores.is_empty() {
                value = lowering.named(&format!("next_{}", array.name), array.elem, value)?;
            }
            stores.push((lowering.element(array, point)?, value, result));
        }
        stores.iter().try_for_each(|(target, value, result)| lowering.update(target, value, *result))
    }
}

/// Combines each result into its variable.
struct Totals<'a> {
    totals: &'a [Reduction],
    ops: &'a [ScalarOp],
}

impl Sink for Totals<'_> {
    fn take(&mut self, lowering: &mut Lowering, _: &[Code], items: &[Atom]) -> Result<()> {
        let mut parts = self.totals.iter().zip(self.ops).zip(items);
        parts
            .try_for_each(|((total, &op), &item)| lowering.combine_into(&Code::closed(&total.name), op, item))
    }

    fn ignores(&self, items: &[Atom]) -> bool {
        self.ops.iter().zip(items).all(|(op, &item)| op.identity(item.elem()).map(Atom::from) == Some(item))
    }
}

impl Lowering<'_> {
    pub(super) fn map(&mut self, stmt: &Stmt, space: &Space) -> Result<()> {
        if self.take_over_blocks(stmt, space)? {
            return Ok(());
        }
        self.show_source();
        let mut stores = Stores {
            arrays: Vec::new(),
            overwrites: self.kernel.as_ref().is_some_and(|kernel| kernel.reads_output),
        };
        for &out in &stmt.outs {
            let present = self
                .predecessors
                .get(&out)
                .copied()
                .filter(|&present| self.may_overwrite(stmt, space, out, present));
            stores.overwrites |= present.is_some();
            stores.arrays.push(match present {
                Some(present) => {
                    let array = self.arrays[&present].clone();
                    self.arrays.insert(out, array.clone());
                    array
                }
                None => self.allocate(out, "result")?,
            });
        }
        self.spans.push(stmt.span);
        if let [target] = &stores.arrays[..]
            && self.whole_map(stmt, space, target)?
        {
            return Ok(());
        }
        self.nest(stmt, Some(&[]), &mut stores)
    }

    /// A vector that only joins the rows of a spare buffer is that buffer, where arrays are flat.
    fn take_over_blocks(&mut self, stmt: &Stmt, space: &Space) -> Result<bool> {
        let (body, mut taken) = (&space.body, Vec::new());
        for (&out, &result) in stmt.outs.iter().zip(&body.results) {
            let Some(Op::Index(rows, at)) = body.definition(result).map(|load| &load.op) else {
                return Ok(false);
            };
            let ([index], [_, Extent::Known(width)]) = (&body.params[..], self.shapes.shape(*rows)) else {
                return Ok(false);
            };
            let is = |op, atom| {
                body.definition(atom)
                    .is_some_and(|made| made.op == Op::Scalar(op, vec![(*index).into(), *width]))
            };
            let is_spare =
                self.lifetimes.ending_at(stmt).contains(rows) && self.arrays[rows].home == Home::Buffer;
            if !(is(ScalarOp::Quot, at[0]) && is(ScalarOp::Rem, at[1]) && is_spare)
                || taken.iter().any(|(_, other)| other == rows)
            {
                return Ok(false);
            }
            taken.push((out, *rows));
        }
        if self.r.has("shrink") || taken.is_empty() || body.stmts.len() != taken.len() + 2 {
            return Ok(false);
        }
        for (out, rows) in taken {
            let array = Array { extents: self.all_scalars(&space.extents)?, ..self.arrays[&rows].clone() };
            self.arrays.insert(out, array);
        }
        Ok(true)
    }

    /// Whether a map is the last to read `old`, and reads it only at the point that it writes.
    fn may_overwrite(&self, stmt: &Stmt, space: &Space, new: Var, old: Var) -> bool {
        space.body.use_counts().get(&old).copied().unwrap_or(0) == space.body.pointwise_reads(old)
            && self.lifetimes.ending_at(stmt).contains(&old)
            && self.shapes.shape(old) == self.shapes.shape(new)
            && stmt.outs.iter().all(|out| out.ty.rank() == space.extents.len())
    }

    pub(super) fn combine_into(&mut self, total: &Code, op: ScalarOp, item: Atom) -> Result<()> {
        self.accumulate(total, op, item.elem(), self.scalar(item)?)
    }

    pub(super) fn reduction(&self, name: String, op: ScalarOp, elem: Elem) -> Result<Reduction> {
        let identity = self.scalar(op.identity(elem).map_or(Atom::of(elem, 0), Atom::from))?.text;
        let ty = self.r.type_name(elem)?.into();
        Ok(Reduction { name, op: op.name(), elem: elem.name(), ty, identity, is_array: false })
    }

    /// Declares a variable that starts as the operation's identity.
    pub(super) fn accumulator(&mut self, wanted: &str, op: ScalarOp, elem: Elem) -> Result<Reduction> {
        let total = self.reduction(String::new(), op, elem)?;
        let name = self.declare(wanted, elem, Some(&Code::loose(&total.identity)))?.text;
        self.variables.insert(name.clone());
        Ok(Reduction { name, ..total })
    }

    /// The same for a result of a reduction.
    pub(super) fn total(&mut self, out: Var, op: ScalarOp) -> Result<Reduction> {
        let total = self.accumulator(&self.wanted_name(out, "total"), op, out.ty.elem)?;
        self.scalars.insert(out, Code::closed(&total.name));
        Ok(total)
    }

    pub(super) fn reduce(&mut self, stmt: &Stmt, ops: &[ScalarOp]) -> Result<()> {
        let totals = stmt.outs.iter().zip(ops).map(|(&out, &op)| self.total(out, op));
        let totals = totals.collect::<Result<Vec<_>>>()?;
        self.spans.push(stmt.span);
        self.nest(stmt, Some(&totals), &mut Totals { totals: &totals, ops })
    }

    pub(super) fn sort(&mut self, out: Var, keys: Var, descending: bool) -> Result<()> {
        let order = self.allocate(out, "order")?;
        let (order, keys, escape) = (self.whole(&order)?, self.operand(keys.into())?, self.escape());
        self.emit("sort", vars![order, keys, descending, escape])
    }
}
