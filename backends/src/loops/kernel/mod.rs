//! Kernels. The statements of a work-item are written as any others are, and the rest obeys their schedules.

mod flat;
mod group;
mod nest;
mod params;
mod points;
mod vectors;
mod writer;

use rosetta_ir::{
    Atom, Collision, Elem, Failure, Level, Map, Memory, Op, Result, ScalarOp, Space, Span, Stmt, Var,
};

use super::Lowering;

use super::storage::{Array, Buffer};
use crate::device::address;
use crate::device::joins::Join;
use crate::render::Code;
use crate::vars;
pub use writer::write;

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
    /// Whether a work-item that fails has nothing left to do, with its group or for the host.
    returns: bool,
    /// Whether it writes over an array that it reads.
    pub reads_output: bool,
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
    functions: Vec<Function>,
}

/// A function that a kernel may call, to stand above it.
struct Function {
    wanted: String,
    name: String,
    text: String,
}

/// What the map that makes a kernel's cells needs, to write them in their places in a [`Join`].
struct Joined {
    maker: usize,
    numbers: Vec<Var>,
    sizes: Vec<Atom>,
    arrays: Vec<Array>,
}

/// Whether one work-item makes all the writes of a scatter.
fn is_in_turn(stmt: &Stmt) -> bool {
    matches!(&stmt.op, Op::Scatter { space, collision, .. } if *collision == Collision::Last || space.extents.is_empty())
}

impl Lowering<'_> {
    fn state(&mut self) -> &mut State {
        self.kernel.get_or_insert_default()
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
        self.state().returns = space.schedule.level == Level::Global && !matches!(stmt.op, Op::Reduce { .. });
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
        let is_named =
            self.lines.iter().flat_map(|text| self.r.words(text)).any(|word| word == self.region.escape);
        if self.region.escapes && is_named {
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
        let step = self.r.scalar(op, elem, &["before", "value"].map(Code::closed))?;
        let function = self.function("atomic_function", "atomic", (op, elem), &step)?;
        let (type_name, op, elem) = (self.r.type_name(elem)?, op.name(), elem.name());
        self.emit("atomic", vars![target, value, combined, type_name, op, elem, function])
    }

    /// The name of the function that `component` defines for an operation, or nothing if the folder lacks that.
    fn function(
        &mut self,
        component: &str,
        stem: &str,
        (op, elem): (ScalarOp, Elem),
        combined: &Code,
    ) -> Result<String> {
        if !self.r.has(component) {
            return Ok(String::new());
        }
        let (type_name, op, elem) = (self.r.type_name(elem)?, op.name(), elem.name());
        let wanted = format!("{stem}_{op}_{elem}");
        if let Some(function) = self.state().functions.iter().find(|function| function.wanted == wanted) {
            return Ok(function.name.clone());
        }
        let name = self.lasting_name(&wanted);
        let text = self.r.render(component, vars![name, combined, type_name, op, elem])?;
        self.state().functions.push(Function { wanted, name: name.clone(), text });
        Ok(name)
    }

    /// Writes a statement that differs in a kernel, and tells whether it was one.
    pub(super) fn kernel_statement(&mut self, stmt: &Stmt) -> Result<bool> {
        match &stmt.op {
            Op::Check { cond, failure } => {
                let failed = self.test(*cond, false)?;
                let (values, escape) = (self.all_scalars(&failure.values)?, self.escape());
                let state = self.state();
                state.checks.push((failure.clone(), stmt.span));
                let (number, tells_group, kind) =
                    (state.checks.len(), state.tells_group, failure.kind.name());
                let returns = state.returns;
                self.emit("check", vars![failed, number, values, escape, tells_group, kind, returns])?;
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
            let wanted = if joined.sizes.len() == 2 { ["rows", "cols"][limits.len()] } else { "length" };
            limits.push(self.declare(wanted, Elem::I64, Some(&limit))?);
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
