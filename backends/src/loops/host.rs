//! The host's side of a program with kernels.
//!
//! Every array is a whole buffer that knows where its elements are. A launch takes them to the device, and the
//! host fetches them when it needs them, so an array that only kernels use never moves.

use rosetta_ir::{Atom, Elem, Lambda, Op, Result, ScalarOp, Space, Stmt, Var};
use serde::Serialize;

use super::Lowering;
use super::storage::{Array, Home, in_rows};
use crate::device::{Argument, Kernel, MAX_GROUPS, Plan, Step, doubles};
use crate::render::{Code, Renderer};
use crate::vars;

#[derive(Serialize)]
struct Passed {
    /// `value`, `input`, `output` or `update`.
    kind: &'static str,
    value: String,
    #[serde(rename = "type")]
    ty: String,
    elem: &'static str,
}

/// The kernels and all that launching them takes, as the host's language declares them.
pub(super) fn declarations(r: &Renderer, plan: &Plan) -> Result<String> {
    let Plan { kernels, uses_doubles, .. } = plan;
    let lines: Vec<&str> = plan.source.lines().collect();
    let checks: Vec<_> = plan.checks.iter().map(|(failure, span)| r.report(failure, *span)).collect();
    let (status_length, max_groups) = (plan.status_length(), MAX_GROUPS);
    r.render("kernels", vars![kernels, lines, checks, uses_doubles, status_length, max_groups])
}

impl Lowering<'_> {
    /// Writes a statement that differs beside a device, and tells whether it was one.
    pub(super) fn host_statement(&mut self, plan: &Plan, stmt: &Stmt) -> Result<bool> {
        self.destinations.retain(|_, destination| destination.prefix.is_empty());
        self.predecessors.clear();
        match (plan.step(stmt), &stmt.op) {
            (Some(Step::Launch { kernel, shaped_by }), _) => {
                self.launch(stmt, &plan.kernels[*kernel], shaped_by)?
            }
            (Some(Step::Joined { .. }), _) => {}
            (_, Op::Array { items, .. }) => {
                let (array, items) = (self.allocate(stmt.outs[0], "items")?, self.all_scalars(items)?);
                let rows = in_rows(&items);
                self.emit("fill", vars![name = array.name, rows, type_name = self.r.type_name(array.elem)?])?;
            }
            (_, Op::Map { space, .. }) => return self.convert(stmt.outs.first().copied(), space),
            (_, Op::Print { parts, .. }) => return self.fetch(parts, false).map(|()| false),
            (_, Op::Call(callee, args)) if self.module.is_exported(*callee) => {
                return self.fetch(args, false).map(|()| false);
            }
            (_, Op::Sort { keys, .. }) => return self.fetch(&[(*keys).into()], false).map(|()| false),
            (_, Op::Scatter { into, .. }) => return self.fetch(&[(*into).into()], true).map(|()| false),
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// Writes a map that only casts a whole array as one statement, and tells whether it could.
    fn convert(&mut self, out: Option<Var>, space: &Space) -> Result<bool> {
        let is_whole = |&(out, source): &(Var, Var)| {
            let mut axes = self.shapes.shape(out).iter().zip(self.shapes.shape(source));
            axes.all(|(&a, &b)| self.facts.are_equal(&self.shapes, a, b)) && self.r.has("convert")
        };
        let Some((out, source)) = out.zip(doubles::converted(space)).filter(is_whole) else {
            return Ok(false);
        };
        let target = self.allocate(out, "converted")?;
        self.emit("convert", vars![target = target.name, source = self.arrays[&source].name]).map(|()| true)
    }

    /// Brings the arrays among `values` to the host. If it `changes` them, the device's copies no longer count.
    pub(super) fn fetch(&mut self, values: &[Atom], changes: bool) -> Result<()> {
        let arrays = values.iter().filter_map(|value| value.as_var()).filter(|var| !var.ty.is_scalar());
        arrays
            .into_iter()
            .try_for_each(|array| self.emit("fetch", vars![name = self.arrays[&array].name, changes]))
    }

    /// Copies the arrays that a caller from outside gives into buffers.
    pub(super) fn adopt_params(&mut self, body: &Lambda) -> Result<()> {
        for &param in body.params.iter().filter(|param| !param.ty.is_scalar()) {
            let given = self.arrays[&param].clone();
            let (own, type_name) = (self.buffer_like(&given)?, self.r.type_name(given.elem)?);
            self.reserve(&own, &given.extents)?;
            let count = self.product(&given.extents)?.at_least(Code::CLOSED);
            self.emit("adopt", vars![target = own.name, source = given.name, count, type_name])?;
            self.arrays.insert(param, Array { home: Home::Borrowed, ..own });
        }
        Ok(())
    }

    fn launch(&mut self, stmt: &Stmt, kernel: &Kernel, shaped_by: &Stmt) -> Result<()> {
        let Some(space) = stmt.op.space() else { return Ok(()) };
        self.show_source();
        let (name, points) = (&kernel.name, self.product(&self.all_scalars(&space.extents)?)?);
        if let (Op::Reduce { ops, .. }, &[out], true) =
            (&stmt.op, &stmt.outs[..], self.r.has("launch_reduction"))
        {
            return self.launch_reduction(kernel, &points, out, ops[0]);
        }
        let mut outputs = Vec::new();
        for ((&out, &shaped), old) in stmt.outs.iter().zip(&shaped_by.outs).zip(&kernel.overwrites) {
            let array = match (old, &stmt.op) {
                (Some(old), _) => {
                    self.updatable(stmt, *old, shaped, kernel.arguments.contains(&Argument::Array(*old)))?
                }
                (None, Op::Reduce { .. }) => self.partials(out.ty.elem)?,
                (None, _) => self.allocate(shaped, "result")?,
            };
            self.arrays.extend((!out.ty.is_scalar()).then(|| (out, array.clone())));
            outputs.push(array);
        }
        let args = kernel.arguments.iter().map(|&argument| self.passed(argument, kernel, &outputs));
        let args = args.collect::<Result<Vec<_>>>()?;
        let is_counted = matches!(stmt.op, Op::Reduce { .. }) && !stmt.outs.is_empty();
        let groups = if is_counted { self.local_name("groups") } else { String::new() };
        self.emit("launch", vars![name, points, args, groups])?;
        match &stmt.op {
            Op::Reduce { ops, .. } => self.combine_partials(&stmt.outs, ops, &outputs, &Code::closed(groups)),
            _ => Ok(()),
        }
    }

    /// One statement for a reduction with one result, which leaves the groups' totals to the folder.
    fn launch_reduction(&mut self, kernel: &Kernel, points: &Code, out: Var, op: ScalarOp) -> Result<()> {
        let inputs = kernel.arguments.iter().filter(|argument| !matches!(argument, Argument::Output(_)));
        let args = inputs.map(|&argument| self.passed(argument, kernel, &[])).collect::<Result<Vec<_>>>()?;
        let variable = self.local_name(&self.wanted_name(out, "total"));
        self.scalars.insert(out, Code::closed(&variable));
        let total = self.reduction(variable, op, out.ty.elem)?;
        self.emit("launch_reduction", vars![name = kernel.name, points, args, total])
    }

    fn partials(&mut self, elem: Elem) -> Result<Array> {
        let (name, extents) =
            (self.declare_buffer("partials", elem, 1)?, vec![Code::closed(MAX_GROUPS.to_string())]);
        let array = Array { name, elem, home: Home::Buffer, extents, prefix: Vec::new() };
        self.reserve(&array, &array.extents).map(|()| array)
    }

    fn passed(&mut self, argument: Argument, kernel: &Kernel, outputs: &[Array]) -> Result<Passed> {
        let (kind, value, elem) = match argument {
            Argument::Scalar(var) => ("value", self.scalar(var.into())?.text, var.ty.elem),
            Argument::Extent(var, axis) => {
                ("value", self.extent(&self.arrays[&var].clone(), axis).text, Elem::I64)
            }
            Argument::Array(var) => ("input", self.arrays[&var].name.clone(), var.ty.elem),
            Argument::Output(slot) => {
                let kind = if kernel.overwrites[slot].is_some() { "update" } else { "output" };
                (kind, outputs[slot].name.clone(), outputs[slot].elem)
            }
        };
        Ok(Passed { kind, value, ty: self.r.type_name(elem)?.into(), elem: elem.name() })
    }

    fn combine_partials(
        &mut self,
        outs: &[Var],
        ops: &[ScalarOp],
        partials: &[Array],
        groups: &Code,
    ) -> Result<()> {
        for ((&out, &op), partials) in outs.iter().zip(ops).zip(partials) {
            let (target, index) = (Code::closed(self.total(out, op)?.name), self.index_name(1));
            let inner = self.loop_body(|this| {
                let value = this.element(partials, &[Code::closed(&index)])?;
                this.accumulate(&target, op, partials.elem, value)
            })?;
            self.namer.release(&index);
            self.plain_loop(&index, &Code::closed("0"), groups, inner)?;
        }
        Ok(())
    }
}
