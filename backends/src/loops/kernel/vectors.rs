//! Loops that take several neighbouring points at a time, in the target's vector types.
//!
//! A boolean that varies is a mask: all ones in the lanes where it holds. A vector in which a check would fail is
//! left to the loop over single points that follows, which reports it.

use rosetta_ir::{Atom, Elem, Lambda, Op, Result, ScalarOp, Space, Stmt, Var};

use super::nest::{Nest, Range, known_length};
use crate::device::lanes::{Lanes, Spread};
use crate::loops::Lowering;
use crate::loops::block::MAX_NESTED_CHARS;
use crate::render::Code;
use crate::vars;

#[derive(Clone, Copy)]
struct Vectors<'a> {
    width: u8,
    lanes: &'a Lanes,
    /// The size in bytes of a mask's lanes.
    mask: usize,
    /// The label after the loop.
    escape: &'a str,
}

impl Lowering<'_> {
    /// Writes the loop over whole vectors, and gives the index at which it stops, unless that is surely the end.
    pub(super) fn vector_loop(
        &mut self,
        nest: &Nest,
        range: &Range,
        (width, lanes): (u8, &Lanes),
        stmts: &[&Stmt],
        results: &[Atom],
    ) -> Result<Option<Code>> {
        let checks = stmts.iter().any(|stmt| self.module.calls.may_fail(&stmt.op));
        let escape = if checks { self.namer.fresh("singly") } else { String::new() };
        let v = Vectors { width, lanes, mask: lanes.compared.map_or(1, Elem::bytes), escape: &escape };
        let ops = if let Op::Reduce { ops, .. } = &nest.stmt.op { &ops[..] } else { &[] };
        let totals = self.lane_totals(v, ops, &nest.stmt.outs)?;
        let is_exact = !checks && known_length(&range.0, &range.1).is_some_and(|n| n % i64::from(width) == 0);
        let index =
            if is_exact { self.index_name(1) } else { self.declare("at", Elem::I64, Some(&range.0))?.text };
        self.scalars.insert(nest.space.body.params[nest.point.len()], Code::closed(&index));
        let inner = self.loop_body(|this| {
            stmts.iter().try_for_each(|stmt| this.in_lanes(v, stmt))?;
            match nest.stmt.op {
                Op::Reduce { .. } => this.add_to_lanes(v, &totals, ops, results),
                _ => this.store_lanes(
                    v,
                    &nest.stmt.outs,
                    &[&nest.point[..], &[Code::closed(&index)]].concat(),
                    results,
                ),
            }
        })?;
        if is_exact {
            self.namer.release(&index);
            self.stepped_loop(&index, range, &width.to_string(), inner)?;
        } else {
            let to = self.r.operator("bound", std::slice::from_ref(&range.1), &[])?;
            self.emit("vector_loop", vars![index, to, width, inner, label = escape])?;
        }
        for ((total, &op), &out) in totals.into_iter().zip(ops).zip(&nest.stmt.outs) {
            self.fold_lanes(v, total, op, out)?;
        }
        Ok((!is_exact).then(|| Code::closed(index)))
    }

    fn lane_type(&self, v: Vectors, elem: Elem) -> Result<String> {
        let scalar = match elem {
            Elem::Bool => self.builtin(&format!("mask_{}", v.mask))?.text,
            _ => self.r.type_name(elem)?.into(),
        };
        Ok(format!("{scalar}{}", v.width))
    }

    /// An operator whose `{vector}` is the type for lanes of `elem`.
    fn spelled(&self, v: Vectors, key: &str, elem: Elem, args: &[Code]) -> Result<Code> {
        self.r.operator(key, args, &[("vector", &self.lane_type(v, elem)?), ("width", &v.width.to_string())])
    }

    fn lane_variable(&mut self, v: Vectors, wanted: &str, elem: Elem, value: &Code) -> Result<Code> {
        let name = self.local_name(wanted);
        self.emit("declare", vars![name, value, type_name = self.lane_type(v, elem)?])?;
        Ok(Code::closed(name))
    }

    /// A mask from lanes that are 0 or 1, or those from a mask.
    fn negated(&self, lanes: Code) -> Result<Code> {
        self.r.scalar(ScalarOp::Neg, Elem::I64, &[lanes])
    }

    /// A value in every lane.
    fn lanes(&self, v: Vectors, atom: Atom) -> Result<Code> {
        let (value, elem) = (self.scalar(atom)?, atom.elem());
        match v.lanes.spread(atom) {
            Spread::Varying => Ok(value),
            Spread::Uniform if elem == Elem::Bool => {
                self.negated(self.spelled(v, "vector", elem, &[value])?)
            }
            Spread::Uniform => self.spelled(v, "vector", elem, &[value]),
            Spread::Ramp => {
                let offsets: Vec<String> = (0..v.width).map(|lane| lane.to_string()).collect();
                let offsets = self.spelled(v, "vector", elem, &[Code::closed(offsets.join(", "))])?;
                self.r.scalar(ScalarOp::Add, elem, &[value, offsets])
            }
        }
    }

    fn in_lanes(&mut self, v: Vectors, stmt: &Stmt) -> Result<()> {
        if v.lanes.is_uniform(&stmt.op) || stmt.outs.iter().any(|&out| v.lanes.spread(out) == Spread::Ramp) {
            return self.statement(stmt);
        }
        self.spans.push(stmt.span);
        let values = match &stmt.op {
            Op::Scalar(op, args) => vec![self.lane_operation(v, *op, args)?],
            Op::Index(array, indices) => vec![self.load_lanes(v, *array, indices)?],
            Op::Check { cond, .. } => {
                return self.emit("leave_vectors", vars![cond = self.lanes(v, *cond)?, escape = v.escape]);
            }
            Op::If { cond, then, otherwise } if v.lanes.spread(*cond) == Spread::Uniform => {
                return self.lane_branch(v, stmt, *cond, [then, otherwise]);
            }
            Op::If { cond, then, otherwise } => {
                then.stmts.iter().chain(&otherwise.stmts).try_for_each(|stmt| self.in_lanes(v, stmt))?;
                let pairs = then.results.iter().zip(&otherwise.results);
                pairs
                    .map(|(&a, &b)| self.lane_operation(v, ScalarOp::Select, &[*cond, a, b]))
                    .collect::<Result<_>>()?
            }
            Op::For { count, init, body } => return self.lane_iteration(v, stmt, *count, init, body),
            Op::Reduce { space, ops } => {
                let totals = self.lane_totals(v, ops, &stmt.outs)?;
                self.lane_reduction(v, space, 0, &totals, ops)?;
                self.scalars.extend(stmt.outs.iter().copied().zip(totals));
                return Ok(());
            }
            _ => unreachable!("no other statement has lanes"),
        };
        for (&out, mut value) in stmt.outs.iter().zip(values) {
            if !self.nested.contains(&out) || value.text.len() > MAX_NESTED_CHARS {
                let wanted = self.wanted_name(out, "v");
                value = self.lane_variable(v, &wanted, out.ty.elem, &value)?;
            }
            self.scalars.insert(out, value);
        }
        Ok(())
    }

    /// A mask, from the comparison of lanes of this size.
    fn as_mask(&self, v: Vectors, compared: Code, bytes: usize) -> Result<Code> {
        if bytes == v.mask { Ok(compared) } else { self.spelled(v, "convert", Elem::Bool, &[compared]) }
    }

    fn lane_operation(&self, v: Vectors, op: ScalarOp, args: &[Atom]) -> Result<Code> {
        use ScalarOp::*;
        let elem = args[args.len() - 1].elem();
        let bytes = if elem == Elem::Bool { v.mask } else { elem.bytes() };
        let compares = op.is_comparison() || op == Close;
        // The target spreads a scalar operand of these itself.
        let spreads = (op.is_comparison() || matches!(op, Add | Sub | Mul | Div))
            && elem.bytes() > 1
            && elem != Elem::Char;
        let mut operands = Vec::new();
        for (at, &arg) in args.iter().enumerate() {
            let is_condition = op == Select && at == 0;
            operands.push(match self.lanes(v, arg)? {
                _ if v.lanes.spread(arg) == Spread::Uniform && (spreads || is_condition) => {
                    self.scalar(arg)?
                }
                mask if is_condition && bytes != v.mask => {
                    self.spelled(Vectors { mask: bytes, ..v }, "convert", Elem::Bool, &[mask])?
                }
                mask if elem == Elem::Bool && (compares || matches!(op, Cast(_))) => self.negated(mask)?,
                lanes => lanes,
            });
        }
        match op {
            Cast(Elem::Bool) => self.lane_operation(v, Ne, &[args[0], Atom::of(elem, 0)]),
            Cast(to) => self.spelled(v, "convert", to, &operands),
            _ if compares => self.as_mask(v, self.r.scalar(op, elem, &operands)?, bytes),
            _ => self.r.prefixed_scalar("vector_", op, elem, &operands),
        }
    }

    fn load_lanes(&mut self, v: Vectors, array: Var, indices: &[Atom]) -> Result<Code> {
        let (array, mut codes) = (self.arrays[&array].clone(), self.all_scalars(indices)?);
        let stored = if array.elem == Elem::Bool { Elem::U8 } else { array.elem };
        let loaded = if v.lanes.are_neighbours(indices) {
            let first = self.element(&array, &codes)?;
            self.spelled(v, "load", stored, &[first])?
        } else {
            for (code, _) in
                codes.iter_mut().zip(indices).filter(|(_, index)| v.lanes.spread(**index) == Spread::Varying)
            {
                *code = self.lane_variable(v, "places", Elem::I64, code)?;
            }
            let mut elements = Vec::new();
            for lane in 0..v.width {
                let at = codes.iter().zip(indices).map(|(code, &index)| match v.lanes.spread(index) {
                    Spread::Uniform => Ok(code.clone()),
                    Spread::Ramp => self.integer(ScalarOp::Add, code, &Code::closed(lane.to_string())),
                    Spread::Varying => {
                        self.r.operator("lane", std::slice::from_ref(code), &[("lane", &format!("{lane:x}"))])
                    }
                });
                let at = at.collect::<Result<Vec<_>>>()?;
                elements.push(self.element(&array, &at)?.text);
            }
            self.spelled(v, "vector", stored, &[Code::closed(elements.join(", "))])?
        };
        if array.elem == stored {
            Ok(loaded)
        } else {
            self.negated(self.spelled(v, "convert", Elem::Bool, &[loaded])?)
        }
    }

    /// The values, in variables if there are several, since storing one may change what another reads.
    fn settled(&mut self, v: Vectors, values: &[Atom]) -> Result<Vec<Code>> {
        let settle = |&value: &Atom| match self.lanes(v, value)? {
            lanes if values.len() == 1 => Ok(lanes),
            lanes => self.lane_variable(v, "next", value.elem(), &lanes),
        };
        values.iter().map(settle).collect()
    }

    fn store_lanes(&mut self, v: Vectors, outs: &[Var], point: &[Code], results: &[Atom]) -> Result<()> {
        for (out, mut value) in outs.iter().zip(self.settled(v, results)?) {
            if out.ty.elem == Elem::Bool {
                value = self.spelled(v, "convert", Elem::U8, &[self.negated(value)?])?;
            }
            let first = self.element(&self.arrays[out].clone(), point)?;
            self.emit("store", vars![first, value, width = v.width])?;
        }
        Ok(())
    }

    /// Variables for `vars`, with their first values.
    fn lane_state(
        &mut self,
        v: Vectors,
        vars: &[Var],
        init: impl IntoIterator<Item = Atom>,
    ) -> Result<Vec<Code>> {
        let declare = |(&var, first)| {
            let (wanted, first) = (self.wanted_name(var, "lanes"), self.lanes(v, first)?);
            self.lane_variable(v, &wanted, var.ty.elem, &first)
        };
        vars.iter().zip(init).map(declare).collect()
    }

    fn lane_totals(&mut self, v: Vectors, ops: &[ScalarOp], outs: &[Var]) -> Result<Vec<Code>> {
        self.lane_state(
            v,
            outs,
            ops.iter().zip(outs).filter_map(|(op, out)| op.identity(out.ty.elem).map(Atom::from)),
        )
    }

    fn add_to_lanes(&mut self, v: Vectors, totals: &[Code], ops: &[ScalarOp], items: &[Atom]) -> Result<()> {
        totals.iter().zip(ops).zip(items).try_for_each(|((total, &op), &item)| {
            self.accumulate(total, op, item.elem(), self.lanes(v, item)?)
        })
    }

    /// Combines each lane with the reduction's total.
    fn fold_lanes(&mut self, v: Vectors, mut lanes: Code, op: ScalarOp, out: Var) -> Result<()> {
        let (elem, target) = (out.ty.elem, self.scalar(out.into())?);
        if elem == Elem::Bool {
            lanes = self.spelled(v, "convert", Elem::U8, &[self.negated(lanes)?])?;
        }
        let (name, type_name) = (self.local_name("each"), self.r.type_name(elem)?);
        let item = self.r.operator("element", &[Code::closed("item")], &[("array", &name)])?;
        let combined = self.r.scalar(op, elem, &[target.clone(), item])?;
        self.emit("fold_lanes", vars![name, type_name, lanes, width = v.width, target, combined])
    }

    /// A block's statements, and then the assignment of its results to `targets`.
    fn lane_block(&mut self, v: Vectors, block: &Lambda, targets: &[Code]) -> Result<String> {
        self.captured(|this| {
            block.stmts.iter().try_for_each(|stmt| this.in_lanes(v, stmt))?;
            let values = this.settled(v, &block.results)?;
            targets.iter().zip(&values).try_for_each(|(target, value)| this.assign(target, value))
        })
    }

    fn lane_branch(&mut self, v: Vectors, stmt: &Stmt, cond: Atom, sides: [&Lambda; 2]) -> Result<()> {
        let targets = self.lane_state(v, &stmt.outs, stmt.outs.iter().map(|out| Atom::of(out.ty.elem, 0)))?;
        let (then, otherwise) =
            (self.lane_block(v, sides[0], &targets)?, self.lane_block(v, sides[1], &targets)?);
        self.scalars.extend(stmt.outs.iter().copied().zip(targets));
        self.emit("branch", vars![cond = self.scalar(cond)?, then, otherwise])
    }

    fn lane_iteration(
        &mut self,
        v: Vectors,
        stmt: &Stmt,
        count: Atom,
        init: &[Atom],
        body: &Lambda,
    ) -> Result<()> {
        let state = self.lane_state(v, &body.params[1..], init.iter().copied())?;
        for vars in [&body.params[1..], &stmt.outs] {
            self.scalars.extend(vars.iter().copied().zip(state.iter().cloned()));
        }
        let step = self.local_name("step");
        self.scalars.insert(body.params[0], Code::closed(&step));
        let inner = self.lane_block(v, body, &state)?;
        self.stepped_loop(&step, &(Code::closed("0"), self.scalar(count)?), "1", inner)
    }

    fn lane_reduction(
        &mut self,
        v: Vectors,
        space: &Space,
        axis: usize,
        totals: &[Code],
        ops: &[ScalarOp],
    ) -> Result<()> {
        let Some(&extent) = space.extents.get(axis) else {
            space.body.stmts.iter().try_for_each(|stmt| self.in_lanes(v, stmt))?;
            return self.add_to_lanes(v, totals, ops, &space.body.results);
        };
        let index = self.index_name(1);
        self.scalars.insert(space.body.params[axis], Code::closed(&index));
        let inner = self.captured(|this| this.lane_reduction(v, space, axis + 1, totals, ops))?;
        self.namer.release(&index);
        self.stepped_loop(&index, &(Code::closed("0"), self.scalar(extent)?), "1", inner)
    }
}
