//! Maps, reductions, scans, filters, scatters and sorts.

use rosetta_ir::analysis::Extent;
use rosetta_ir::{Atom, Collision, Elem, Op, Result, ScalarOp, Space, Stmt, Var};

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
            stores.push((lowering.element(array, point)?, value));
        }
        stores.iter().try_for_each(|(target, value)| lowering.assign(target, value))
    }
}

impl Lowering<'_> {
    pub(super) fn map(&mut self, stmt: &Stmt, space: &Space) -> Result<()> {
        if self.take_over_blocks(stmt, space)? {
            return Ok(());
        }
        self.show_source();
        let mut stores = Stores { arrays: Vec::new(), overwrites: false };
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

    fn combine_into(&mut self, total: &Code, op: ScalarOp, item: Atom) -> Result<()> {
        let value = self.scalar(item)?;
        let combined = self.r.scalar(op, item.elem(), &[total.clone(), value.clone()])?;
        self.emit(
            "accumulate",
            vars![target = total, op = op.name(), elem = item.elem().name(), value, combined],
        )
    }

    pub(super) fn accumulator(&mut self, wanted: &str, op: ScalarOp, elem: Elem) -> Result<Reduction> {
        let identity = self.scalar(op.identity(elem).map_or(Atom::of(elem, 0), Atom::from))?;
        let name = self.declare(wanted, elem, Some(&identity))?.text;
        self.variables.insert(name.clone());
        Ok(Reduction {
            name,
            op: op.name(),
            elem: elem.name(),
            ty: self.r.type_name(elem)?.into(),
            identity: identity.text,
        })
    }

    pub(super) fn reduce(&mut self, stmt: &Stmt, ops: &[ScalarOp]) -> Result<()> {
        let mut totals = Vec::new();
        for (&out, &op) in stmt.outs.iter().zip(ops) {
            let wanted = self.wanted_name(out, total_name(op)).to_owned();
            let total = self.accumulator(&wanted, op, out.ty.elem)?;
            self.scalars.insert(out, Code::closed(&total.name));
            totals.push(total);
        }
        let mut sink = |this: &mut Lowering, _: &[Code], items: &[Atom]| {
            let mut parts = totals.iter().zip(ops).zip(items);
            parts
                .try_for_each(|((total, &op), &item)| this.combine_into(&Code::closed(&total.name), op, item))
        };
        self.spans.push(stmt.span);
        self.nest(stmt, Some(&totals), &mut sink)
    }

    pub(super) fn scan(&mut self, stmt: &Stmt, op: ScalarOp) -> Result<()> {
        let array = self.allocate(stmt.outs[0], "running")?;
        let total = Code::closed(self.accumulator(total_name(op), op, array.elem)?.name);
        let mut sink = |this: &mut Lowering, point: &[Code], items: &[Atom]| {
            this.combine_into(&total, op, items[0])?;
            let target = this.element(&array, point)?;
            this.assign(&target, &total)
        };
        self.spans.push(stmt.span);
        self.nest(stmt, None, &mut sink)
    }

    pub(super) fn filter(&mut self, stmt: &Stmt, space: &Space) -> Result<()> {
        let (limit, mut arrays) = (self.scalar(space.extents[0])?, Vec::new());
        for &out in &stmt.outs {
            let array = self.new_buffer(out, "kept")?;
            self.reserve(&array, std::slice::from_ref(&limit))?;
            arrays.push(array);
        }
        let count = self.extent(&arrays[0], 0);
        self.variables.insert(count.text.clone());
        // Storing every item, and counting only those kept, needs no branch.
        let mut sink = |this: &mut Lowering, _: &[Code], results: &[Atom]| {
            for (array, &item) in arrays.iter().zip(&results[1..]) {
                let target = this.element(array, std::slice::from_ref(&count))?;
                this.assign(&target, &this.scalar(item)?)?;
            }
            let value = this.r.scalar(ScalarOp::Cast(Elem::I64), Elem::Bool, &[this.scalar(results[0])?])?;
            let combined = this.integer(ScalarOp::Add, &count, &value)?;
            this.emit("accumulate", vars![target = count, op = "add", elem = "i64", value, combined])
        };
        self.spans.push(stmt.span);
        self.nest(stmt, None, &mut sink)?;
        arrays
            .iter()
            .filter(|_| self.r.has("shrink"))
            .try_for_each(|array| self.emit("shrink", vars![name = array.name, count]))
    }

    pub(super) fn scatter(
        &mut self,
        stmt: &Stmt,
        into: Var,
        space: &Space,
        collision: Collision,
    ) -> Result<()> {
        let array = self.updatable(stmt, into, space)?;
        let mut sink = |this: &mut Lowering, _: &[Code], results: &[Atom]| {
            this.scattered(&array, results, &|this, target, item| this.collide(target, collision, item))
        };
        self.spans.push(stmt.span);
        self.nest(stmt, None, &mut sink)
    }

    /// The array that a scatter changes: `into` if nothing else needs that, or else a copy.
    pub(super) fn updatable(&mut self, stmt: &Stmt, into: Var, space: &Space) -> Result<Array> {
        let (out, array) = (stmt.outs[0], self.arrays[&into].clone());
        let is_spare = array.home != Home::Borrowed && self.lifetimes.ending_at(stmt).contains(&into);
        if is_spare && (space.extents.is_empty() || !space.body.uses(into)) {
            self.arrays.insert(out, array.clone());
            return Ok(array);
        }
        let updated = self.new_home(out, "updated")?;
        self.copy(&updated, &array).map(|()| updated)
    }

    /// Has `store` put the item of one point of a scatter in its element, if the point writes.
    pub(super) fn scattered(
        &mut self,
        array: &Array,
        results: &[Atom],
        store: &dyn Fn(&mut Self, &Code, Atom) -> Result<()>,
    ) -> Result<()> {
        let [write, indices @ .., item] = results else { return Ok(()) };
        let store = |this: &mut Self| {
            let target = this.element(array, &this.all_scalars(indices)?)?;
            store(this, &target, *item)
        };
        if *write == Atom::TRUE {
            return store(self);
        }
        let then = self.captured(store)?;
        self.emit("branch", vars![cond = self.scalar(*write)?, then, otherwise = ""])
    }

    pub(super) fn collide(&mut self, target: &Code, collision: Collision, item: Atom) -> Result<()> {
        match collision {
            Collision::Combine(op) => self.combine_into(target, op, item),
            Collision::Last | Collision::Harmless => self.assign(target, &self.scalar(item)?),
        }
    }

    pub(super) fn sort(&mut self, out: Var, keys: Var, descending: bool) -> Result<()> {
        let order = self.allocate(out, "order")?;
        let (order, keys, escape) = (self.whole(&order)?, self.operand(keys.into())?, self.escape());
        self.emit("sort", vars![order, keys, descending, escape])
    }
}

fn total_name(op: ScalarOp) -> &'static str {
    match op {
        ScalarOp::Add => "total",
        ScalarOp::Mul => "product",
        ScalarOp::Min => "least",
        ScalarOp::Max => "most",
        ScalarOp::And => "every",
        ScalarOp::Or => "some",
        _ => "parity",
    }
}
