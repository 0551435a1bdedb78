//! The host's side of a program with kernels.
//!
//! Every array is a whole buffer that knows where its elements are. A launch takes them to the device, and the
//! host fetches them when it needs them, so an array that only kernels use never moves.

use rosetta_ir::{Atom, Elem, Lambda, Op, Result, ScalarOp, Stmt, Var};
use serde::Serialize;

use super::Lowering;
use super::storage::{Array, Home};
use crate::device::{Argument, Kernel, MAX_GROUPS, Plan, Step};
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
            (Some(Step::Joined(_)), _) => {}
            (_, Op::Array { items, .. }) => {
                let (array, items) = (self.allocate(stmt.outs[0], "items")?, self.all_scalars(items)?);
                let texts: Vec<&str> = items.iter().map(|item| item.text.as_str()).collect();
                let rows: Vec<String> = texts.chunks(12).map(|row| row.join(", ")).collect();
                self.emit("fill", vars![name = array.name, rows, type_name = self.r.type_name(array.elem)?])?;
            }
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
        let mut outputs = Vec::new();
        for (&out, &shaped) in stmt.outs.iter().zip(&shaped_by.outs) {
            outputs.push(match &stmt.op {
                Op::Reduce { .. } => self.partials(out.ty.elem)?,
                Op::Scatter { into, .. } => self.updatable(stmt, *into, space)?,
                _ => {
                    let array = self.allocate(shaped, "result")?;
                    self.arrays.insert(out, array.clone());
                    array
                }
            });
        }
        let written = if matches!(stmt.op, Op::Scatter { .. }) { "update" } else { "output" };
        let args = kernel.arguments.iter().map(|&argument| self.passed(argument, &outputs, written));
        let args = args.collect::<Result<Vec<_>>>()?;
        let (name, points) = (&kernel.name, self.product(&self.all_scalars(&space.extents)?)?);
        let is_counted = matches!(stmt.op, Op::Reduce { .. }) && !stmt.outs.is_empty();
        let groups = if is_counted { self.local_name("groups") } else { String::new() };
        self.emit("launch", vars![name, points, args, groups])?;
        match &stmt.op {
            Op::Reduce { ops, .. } => self.combine_partials(&stmt.outs, ops, &outputs, &Code::closed(groups)),
            _ => Ok(()),
        }
    }

    fn partials(&mut self, elem: Elem) -> Result<Array> {
        let (name, extents) =
            (self.declare_buffer("partials", elem, 1)?, vec![Code::closed(MAX_GROUPS.to_string())]);
        let array = Array { name, elem, home: Home::Buffer, extents, prefix: Vec::new() };
        self.reserve(&array, &array.extents).map(|()| array)
    }

    fn passed(&mut self, argument: Argument, outputs: &[Array], written: &'static str) -> Result<Passed> {
        let (kind, value, elem) = match argument {
            Argument::Scalar(var) => ("value", self.scalar(var.into())?.text, var.ty.elem),
            Argument::Extent(var, axis) => {
                ("value", self.extent(&self.arrays[&var].clone(), axis).text, Elem::I64)
            }
            Argument::Array(var) => ("input", self.arrays[&var].name.clone(), var.ty.elem),
            Argument::Output(slot) => (written, outputs[slot].name.clone(), outputs[slot].elem),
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
            let (wanted, elem) = (self.wanted_name(out, "total").to_owned(), out.ty.elem);
            let (target, index) =
                (Code::closed(self.accumulator(&wanted, op, elem)?.name), self.index_name(1));
            let inner = self.loop_body(|this| {
                let value = this.element(partials, &[Code::closed(&index)])?;
                let combined = this.r.scalar(op, elem, &[target.clone(), value.clone()])?;
                this.emit("accumulate", vars![target, op = op.name(), elem = elem.name(), value, combined])
            })?;
            self.namer.release(&index);
            self.plain_loop(&index, &Code::closed("0"), groups, inner)?;
            self.scalars.insert(out, target);
        }
        Ok(())
    }
}
