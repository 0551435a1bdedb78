//! Kernels. The statements of a work-item are written as any others are, and the rest obeys their schedules.

mod group;
mod nest;
mod vectors;

use std::collections::hash_map::Entry;

use rosetta_ir::analysis::{Calls, Extent, Shapes};
use rosetta_ir::{Atom, Collision, Elem, Failure, Lambda, Level, Map, Memory, Op, Program, Result, ScalarOp};
use rosetta_ir::{Set, Space, Span, Stmt, Var};
use serde::Serialize;

use super::storage::{Array, Buffer, Home};
use super::{Lowering, Module};
use crate::device::joins::{self, Join};
use crate::device::{Argument, Kernel, MAX_GROUP_SIZE, Plan, Step, Strategy, address, is_kernel};
use crate::render::{Code, Namer, Renderer, SourceComments};
use crate::vars;

/// Enough groups for each compute unit to even out their times: on a CPU, and on a GPU.
const UNIT_RUNS: usize = 8;
const UNIT_GROUPS: usize = 64;

/// The state of writing one kernel.
#[derive(Default)]
pub(super) struct State {
    /// Whether each work-item of a space `on global` takes a run of points, and not every so many.
    in_runs: bool,
    /// Whether all the work-items of a group run the present statement in step.
    in_group: bool,
    /// Whether a work-item that fails now must tell its group, and whether any ever does.
    tells_group: bool,
    shares_failure: bool,
    group_size: usize,
    locals: Vec<group::LocalArray>,
    /// The local array, of each type, in which a group combines its totals.
    trees: Map<Elem, String>,
    /// The buffers of the work-items inside a group.
    item_buffers: Vec<Buffer>,
    memory: Map<Var, Memory>,
    joined: Option<Joined>,
    /// Where each axis of a map stops short, under its address.
    limits: Map<usize, Vec<Code>>,
    checks: Vec<(Failure, Span)>,
}

/// What the map that makes a kernel's cells needs, to write them in their places in a [`Join`].
struct Joined {
    maker: usize,
    numbers: Vec<Var>,
    sizes: Vec<Atom>,
    arrays: Vec<Array>,
}

#[derive(Serialize)]
struct Param {
    #[serde(skip)]
    argument: Argument,
    name: String,
    #[serde(rename = "type")]
    ty: String,
    is_array: bool,
    is_output: bool,
}

/// Writes the kernels of a scheduled program with the renderer for their language.
pub fn write(r: &Renderer, program: &Program, strategy: Strategy) -> Result<Plan> {
    let (calls, options) = (Calls::of(program), r.manifest.options()?);
    let module = Module {
        r,
        program,
        options,
        traits: Default::default(),
        calls,
        signatures: Map::default(),
        plan: None,
    };
    let mut writer =
        Writer { module: &module, strategy, namer: r.namer(), plan: Plan::default(), texts: Vec::new() };
    for &id in &module.calls.order {
        let body = &program.function(id).body;
        writer.block(body, &Shapes::of(body), &body.use_counts())?;
    }
    let (kernels, uses_doubles) = (writer.texts, writer.plan.uses_doubles);
    let source = r.with_prelude(&r.render("module", vars![kernels, uses_doubles])?);
    Ok(Plan { source, ..writer.plan })
}

struct Writer<'a> {
    module: &'a Module<'a>,
    strategy: Strategy,
    namer: Namer,
    plan: Plan,
    texts: Vec<String>,
}

impl Writer<'_> {
    fn block(&mut self, block: &Lambda, shapes: &Shapes, uses: &Map<Var, usize>) -> Result<()> {
        for (at, stmt) in block.stmts.iter().enumerate() {
            if !is_kernel(&stmt.op) {
                stmt.op.lambdas().try_for_each(|inner| self.block(inner, shapes, uses))?;
            } else if let (Some(space), None) = (stmt.op.space(), self.plan.step(stmt)) {
                let join = joins::find(block, at, uses);
                let shaped_by = join.as_ref().map_or(stmt, |join| join.join).clone();
                self.plan
                    .steps
                    .insert(address(stmt), Step::Launch { kernel: self.plan.kernels.len(), shaped_by });
                self.plan
                    .steps
                    .extend(join.iter().map(|join| (address(join.join), Step::Joined(stmt.outs.clone()))));
                self.kernel(stmt, space, join.as_ref(), shapes).map_err(|error| error.at(stmt.span))?;
            }
        }
        Ok(())
    }

    fn name(&mut self, stmt: &Stmt) -> String {
        let verb = match stmt.op {
            Op::Map { .. } => "map",
            Op::Reduce { .. } => "reduce",
            _ => "scatter",
        };
        let noun = stmt.outs.first().and_then(|&out| self.module.program.names.get(out));
        // No name starts with another, which Oclgrind would take for the same kernel.
        self.namer.fresh(&format!("{verb}{}_{}", self.plan.kernels.len() + 1, noun.unwrap_or("items")))
    }

    fn kernel(&mut self, stmt: &Stmt, space: &Space, join: Option<&Join>, shapes: &Shapes) -> Result<()> {
        let (r, name, in_runs) = (self.module.r, self.name(stmt), self.strategy == Strategy::Cpu);
        let (group_size, group_points, unit_groups) = launch_shape(stmt, space, in_runs);
        let mut free = stmt.op.free_vars();
        let joined_extents = join.iter().flat_map(|join| join.extents).filter_map(|extent| extent.as_var());
        joined_extents.for_each(|var| free.extend((!free.contains(&var)).then_some(var)));
        let body = Lambda { params: free, stmts: vec![stmt.clone()], results: Vec::new() };
        body.each_definition(&mut |var| self.plan.uses_doubles |= var.ty.elem == Elem::F64);
        let mut comments = SourceComments::default();
        let mut lowering = Lowering::new(self.module, &body, self.namer.local(), &mut comments);
        let checks = std::mem::take(&mut self.plan.checks);
        lowering.kernel = Some(State { in_runs, group_size, checks, ..State::default() });
        let mut params = lowering.inputs(&body.params, shapes)?;
        let outputs = lowering.outputs(stmt, space, join, &mut params)?;
        let inner = lowering.captured(|this| this.kernel_body(&body.stmts[0], space, join, outputs))?;
        let words: Set<&str> = r.words(&inner).collect();
        params.retain(|param| words.contains(param.name.as_str()));
        let (state, region) = (lowering.kernel.take().unwrap_or_default(), lowering.region);
        let (item_buffers, group_buffers) = match space.schedule.level {
            Level::Group => (state.item_buffers, region.buffers),
            _ => (region.buffers, Vec::new()),
        };
        let (can_fail, locals, shares_failure) = (region.escapes, state.locals, state.shares_failure);
        let variables =
            vars![name, params, inner, can_fail, locals, shares_failure, item_buffers, group_buffers];
        self.texts.push(r.render("kernel", variables)?);
        self.plan.checks = state.checks;
        self.plan.kernels.push(Kernel {
            name,
            arguments: params.iter().map(|param| param.argument).collect(),
            group_size,
            group_points,
            unit_groups,
            can_fail,
            item_slices: item_buffers.len(),
            group_slices: group_buffers.len(),
        });
        Ok(())
    }
}

fn is_in_turn(stmt: &Stmt) -> bool {
    matches!(&stmt.op, Op::Scatter { space, collision, .. } if *collision == Collision::Last || space.extents.is_empty())
}

/// The fields of a [`Kernel`] that size its launch.
fn launch_shape(stmt: &Stmt, space: &Space, in_runs: bool) -> (usize, usize, usize) {
    let width = |space: &Space| usize::from(space.schedule.width.unwrap_or(1));
    match space.schedule.level {
        _ if is_in_turn(stmt) => (1, 1, 0),
        Level::Group => {
            let mut most = 1;
            space.body.each_stmt(&mut |stmt| {
                for local in stmt.op.space().filter(|space| space.schedule.level == Level::Local).into_iter()
                {
                    let known = |extent: &Atom| extent.as_int().map_or(MAX_GROUP_SIZE, |n| n.max(0) as usize);
                    most = most
                        .max(local.extents.iter().map(known).fold(1, usize::saturating_mul) / width(local));
                }
            });
            (most.min(MAX_GROUP_SIZE).next_power_of_two(), 1, UNIT_GROUPS)
        }
        _ if in_runs => (1, 1, UNIT_RUNS),
        _ => (MAX_GROUP_SIZE, MAX_GROUP_SIZE * width(space), UNIT_GROUPS),
    }
}

impl Lowering<'_> {
    fn state(&mut self) -> &mut State {
        self.kernel.get_or_insert_default()
    }

    fn param(&mut self, argument: Argument, wanted: &str, elem: Elem) -> Result<Param> {
        let is_output = matches!(argument, Argument::Output(_));
        let is_array = is_output || matches!(argument, Argument::Array(_));
        Ok(Param {
            argument,
            name: self.namer.fresh(wanted),
            ty: self.r.type_name(elem)?.into(),
            is_array,
            is_output,
        })
    }

    /// Parameters for the values from outside. Extents that the host knows to be equal share one.
    fn inputs(&mut self, free: &[Var], shapes: &Shapes) -> Result<Vec<Param>> {
        let (mut params, mut extents) = (Vec::new(), Map::<Extent, Code>::default());
        for &var in free.iter().filter(|var| var.ty.is_scalar()) {
            let wanted = self.wanted_name(var, if var.ty.elem == Elem::I64 { "n" } else { "x" }).to_owned();
            let param = self.param(Argument::Scalar(var), &wanted, var.ty.elem)?;
            self.scalars.insert(var, Code::closed(&param.name));
            extents.insert(shapes.extent(var.into()), Code::closed(&param.name));
            params.push(param);
        }
        for &var in free.iter().filter(|var| !var.ty.is_scalar()) {
            let wanted = self.wanted_name(var, "items").to_owned();
            let param = self.param(Argument::Array(var), &wanted, var.ty.elem)?;
            let mut array = borrowed(&param, var.ty.elem, Vec::new());
            params.push(param);
            for (axis, &extent) in shapes.shape(var).iter().enumerate() {
                if let Extent::Known(Atom::Const(value)) = extent {
                    extents.insert(extent, self.r.literal(value)?);
                } else if let Entry::Vacant(unnamed) = extents.entry(extent) {
                    let wanted = self.extent_name(&array.name, axis, var.ty.rank());
                    let param = self.param(Argument::Extent(var, axis), &wanted, Elem::I64)?;
                    unnamed.insert(Code::closed(&param.name));
                    params.push(param);
                }
                array.extents.push(extents[&extent].clone());
            }
            self.arrays.insert(var, array);
        }
        Ok(params)
    }

    fn outputs(
        &mut self,
        stmt: &Stmt,
        space: &Space,
        join: Option<&Join>,
        params: &mut Vec<Param>,
    ) -> Result<Vec<Array>> {
        let mut arrays = Vec::new();
        for (slot, &out) in stmt.outs.iter().enumerate() {
            let named = self.wanted_name(join.map_or(out, |join| join.join.outs[slot]), "result").to_owned();
            let (wanted, extents) = match (&stmt.op, join) {
                (_, Some(join)) => (named, self.all_scalars(join.extents)?),
                (Op::Map { cells, .. }, _) => {
                    (named, self.all_scalars(&[&space.extents[..], &cells[slot]].concat())?)
                }
                (Op::Scatter { into, .. }, _) => (named, self.arrays[into].extents.clone()),
                _ => ("partials".into(), vec![self.builtin("group_count")?]),
            };
            let param = self.param(Argument::Output(slot), &wanted, out.ty.elem)?;
            arrays.push(borrowed(&param, out.ty.elem, extents));
            params.push(param);
        }
        Ok(arrays)
    }

    fn builtin(&self, name: &str) -> Result<Code> {
        self.r.operator(name, &[], &[])
    }

    fn kernel_body(
        &mut self,
        stmt: &Stmt,
        space: &Space,
        join: Option<&Join>,
        outputs: Vec<Array>,
    ) -> Result<()> {
        self.spans.push(stmt.span);
        match (&stmt.op, join) {
            (_, Some(join)) => {
                let (maker, numbers, sizes) =
                    (address(join.maker), space.body.params.clone(), join.cell.to_vec());
                self.state().joined = Some(Joined { maker, numbers, sizes, arrays: outputs.clone() });
                self.kernel_nest(stmt, space, &mut |_: &mut Lowering, _: &[Code], _: &[Atom]| Ok(()))?;
            }
            (Op::Scatter { collision, .. }, _) => {
                let is_atomic = !is_in_turn(stmt);
                self.nest(stmt, None, &mut |this: &mut Lowering, _: &[Code], results: &[Atom]| {
                    this.scattered(&outputs[0], results, &|this, target, item| match *collision {
                        Collision::Combine(op) if is_atomic => this.combine_atomically(target, op, item),
                        collision => this.collide(target, collision, item),
                    })
                })?;
            }
            (op, _) => {
                if matches!(op, Op::Map { .. }) {
                    self.destinations.extend(stmt.outs.iter().copied().zip(outputs.iter().cloned()));
                }
                self.statement(stmt)?;
            }
        }
        if self.region.escapes {
            self.emit("label", vars![name = self.region.escape])?;
        }
        let Op::Reduce { ops, .. } = &stmt.op else { return Ok(()) };
        if space.schedule.level == Level::Global && self.state().group_size > 1 {
            self.combine_in_group(&stmt.outs, ops)?;
        }
        self.by_first_item(|this| {
            stmt.outs.iter().zip(&outputs).try_for_each(|(&out, partials)| {
                let target = this.element(partials, &[this.builtin("group_id")?])?;
                this.assign(&target, &this.scalar(out.into())?)
            })
        })
    }

    fn combine_atomically(&mut self, target: &Code, op: ScalarOp, item: Atom) -> Result<()> {
        let (elem, value) = (item.elem(), self.scalar(item)?);
        let combined = self.r.scalar(op, elem, &[Code::closed("before"), value.clone()])?;
        let type_name = self.r.type_name(elem)?;
        self.emit("atomic", vars![target, value, combined, type_name, op = op.name(), elem = elem.name()])
    }

    /// Writes a statement that differs in a kernel, and tells whether it was one.
    pub(super) fn kernel_statement(&mut self, stmt: &Stmt) -> Result<bool> {
        match &stmt.op {
            Op::Check { cond, failure } => {
                let failed = self.r.scalar(ScalarOp::Not, Elem::Bool, &[self.scalar(*cond)?])?;
                let (values, escape) = (self.all_scalars(&failure.values)?, self.escape());
                let state = self.state();
                state.checks.push((failure.clone(), stmt.span));
                let (number, tells_group, kind) =
                    (state.checks.len(), state.tells_group, failure.kind.name());
                self.emit("check", vars![failed, number, values, escape, tells_group, kind])?;
                return Ok(true);
            }
            Op::Map { space, .. } => {
                for (&out, memory) in stmt.outs.iter().filter_map(|out| Some((out, space.schedule.memory?))) {
                    self.state().memory.insert(out, memory);
                    if memory != Memory::Global {
                        self.destinations.remove(&out);
                    }
                }
                if let Some(joined) = self.state().joined.take_if(|joined| joined.maker == address(stmt)) {
                    self.aim_at_join(stmt, &joined)?;
                    self.state().joined = Some(joined);
                }
            }
            _ => {}
        }
        Ok(false)
    }

    /// Has a map write its cells into the joined arrays, as far as those reach.
    fn aim_at_join(&mut self, maker: &Stmt, joined: &Joined) -> Result<()> {
        let (mut starts, mut limits) = (Vec::new(), Vec::new());
        for ((&number, &size), extent) in
            joined.numbers.iter().zip(&joined.sizes).zip(&joined.arrays[0].extents)
        {
            let size = self.scalar(size)?;
            let start = self.integer(ScalarOp::Mul, &self.scalar(number.into())?, &size)?;
            let limit = self.integer(ScalarOp::Min, &self.integer(ScalarOp::Sub, extent, &start)?, &size)?;
            limits.push(self.declare("length", Elem::I64, Some(&limit))?);
            starts.push(start);
        }
        self.state().limits.insert(joined.maker, limits);
        for (&out, array) in maker.outs.iter().zip(&joined.arrays) {
            let (first, name) = (self.element(array, &starts)?, self.local_name("part"));
            self.emit("part", vars![name, first, type_name = self.r.type_name(array.elem)?])?;
            self.destinations.insert(out, Array { name, ..array.clone() });
        }
        Ok(())
    }
}

fn borrowed(param: &Param, elem: Elem, extents: Vec<Code>) -> Array {
    Array { name: param.name.clone(), elem, home: Home::Borrowed, extents, prefix: Vec::new() }
}
