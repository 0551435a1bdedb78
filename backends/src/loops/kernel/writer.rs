//! Finds the kernels of a scheduled program, and makes the [`Plan`] for launching them.

use rosetta_ir::analysis::{Lifetimes, Shapes};
use rosetta_ir::{Atom, Elem, Lambda, Level, Map, Op, Program, Result, Set, Space, Stmt, Var};

use super::{State, flat, is_in_turn};
use crate::device::joins::{self, Join};
use crate::device::{Kernel, MAX_GROUP_SIZE, Plan, Step, Strategy, address, is_kernel, overwrites};
use crate::loops::{Lowering, Module};
use crate::render::{Namer, Renderer, SourceComments};
use crate::vars;

/// Enough groups for each compute unit to even out their times: on a CPU, and on a GPU.
const UNIT_RUNS: usize = 8;
const UNIT_GROUPS: usize = 64;

/// Writes the kernels of a scheduled program with the renderer for their language.
pub fn write(r: &Renderer, program: &Program, strategy: Strategy) -> Result<Plan> {
    let module = Module::new(r, program, None)?;
    let (plan, functions, texts, remarks) = Default::default();
    let mut writer = Writer { module: &module, strategy, namer: r.namer(), plan, functions, texts, remarks };
    for &id in &module.calls.order {
        let body = &program.function(id).body;
        let (shapes, uses, mut lifetimes) = (Shapes::of(body), body.use_counts(), Lifetimes::default());
        let is_main = program.main.as_ref().is_some_and(|main| main.function == id);
        lifetimes.add(body, is_main && r.settings.owns_inputs);
        writer.block(body, &Host { shapes, uses, lifetimes })?;
    }
    let (kernels, uses_doubles) = ([writer.functions, writer.texts].concat(), writer.plan.uses_doubles);
    let source = r.with_prelude(&r.render("module", vars![kernels, uses_doubles])?);
    Ok(Plan { source, ..writer.plan })
}

/// What is known of the function that launches a kernel.
struct Host {
    shapes: Shapes,
    uses: Map<Var, usize>,
    lifetimes: Lifetimes,
}

struct Writer<'a> {
    module: &'a Module<'a>,
    strategy: Strategy,
    namer: Namer,
    plan: Plan,
    /// The functions that the kernels call, and the kernels themselves.
    functions: Vec<String>,
    texts: Vec<String>,
    /// The source's own comments that a kernel has shown.
    remarks: Set<String>,
}

impl Writer<'_> {
    fn block(&mut self, block: &Lambda, host: &Host) -> Result<()> {
        for (at, stmt) in block.stmts.iter().enumerate() {
            if !is_kernel(&stmt.op) {
                stmt.op.lambdas().try_for_each(|inner| self.block(inner, host))?;
            } else if let (Some(space), None) = (stmt.op.space(), self.plan.step(stmt)) {
                let join = joins::find(block, at, &host.uses);
                let shaped_by = join.as_ref().map_or(stmt, |join| join.join).clone();
                let (kernel, steps) = (self.plan.kernels.len(), &mut self.plan.steps);
                steps.insert(address(stmt), Step::Launch { kernel, shaped_by });
                steps
                    .extend(join.iter().map(|join| {
                        (address(join.join), Step::Joined { kernel, arrays: stmt.outs.clone() })
                    }));
                self.kernel(stmt, space, join.as_ref(), host).map_err(|error| error.at(stmt.span))?;
            }
        }
        Ok(())
    }

    fn name(&mut self, stmt: &Stmt, space: &Space, join: Option<&Join>) -> String {
        let verb = match stmt.op {
            Op::Map { .. } => "map",
            Op::Reduce { .. } => "reduce",
            _ => "scatter",
        };
        let made = join.iter().map(|join| join.join).chain([stmt]);
        let noun = made.filter_map(|stmt| stmt.outs.first()).find_map(|&out| self.module.name_of(out));
        let manner = if space.schedule.level == Level::Group { "_by_groups" } else { "" };
        // No name starts with another, which Oclgrind would take for the same kernel.
        self.namer.fresh(&format!(
            "{verb}{}_{}{manner}",
            self.plan.kernels.len() + 1,
            noun.unwrap_or("items")
        ))
    }

    /// Each kernel quotes its lines of source, but only the first quotes the comments above one.
    fn without_shown_remarks(&mut self, text: &str, body: &Lambda) -> String {
        let (mut comments, mut remarks) = (SourceComments::default(), Set::default());
        body.each_stmt(&mut |stmt| {
            remarks.extend(comments.above(self.module.r, [stmt.span]).into_iter().rev().skip(1))
        });
        let is_new = |line: &&str| {
            !remarks.contains(line.trim_start()) || self.remarks.insert(line.trim_start().into())
        };
        text.lines().filter(is_new).collect::<Vec<_>>().join("\n")
    }

    fn kernel(&mut self, stmt: &Stmt, space: &Space, join: Option<&Join>, host: &Host) -> Result<()> {
        let (r, name, in_runs) =
            (self.module.r, self.name(stmt, space, join), self.strategy == Strategy::Cpu);
        let (group_size, group_points, unit_groups) = launch_shape(stmt, space, in_runs);
        let mut free = stmt.op.free_vars();
        let joined_extents = join.iter().flat_map(|join| join.extents).filter_map(|extent| extent.as_var());
        joined_extents.for_each(|var| free.extend((!free.contains(&var)).then_some(var)));
        let mut body = Lambda { params: free, stmts: vec![stmt.clone()], results: Vec::new() };
        // A join knows the map that makes its cells by its address, which a rewrite would change.
        if join.is_none() {
            flat::flatten(&mut body.stmts[0].op, &host.shapes);
        }
        let space = body.stmts[0].op.space().unwrap_or(space);
        body.each_definition(&mut |var| self.plan.uses_doubles |= var.ty.elem == Elem::F64);
        let mut comments = SourceComments::default();
        let mut lowering = Lowering::new(self.module, &body, self.namer.local(), &mut comments);
        let checks = std::mem::take(&mut self.plan.checks);
        let overwrites = overwrites::find(stmt, join, &host.shapes, host.lifetimes.ending_at(stmt));
        let reads_output = overwrites.iter().any(Option::is_some);
        lowering.kernel = Some(State { in_runs, group_size, checks, reads_output, ..State::default() });
        let mut params = lowering.inputs(&body.params, &host.shapes)?;
        let outputs = lowering.outputs(stmt, join, &overwrites, &mut params)?;
        let inner = lowering.captured(|this| this.kernel_body(&body.stmts[0], space, join, outputs))?;
        let (state, region) = (lowering.kernel.take().unwrap_or_default(), lowering.region);
        let inner = self.without_shown_remarks(&inner, &body);
        let words: Set<&str> = r.words(&inner).collect();
        params.retain(|param| words.contains(param.name.as_str()));
        params.sort_by_key(|param| (param.is_array, param.is_output));
        for function in state.functions {
            if words.contains(function.name.as_str()) && !self.functions.contains(&function.text) {
                self.functions.push(function.text);
            }
        }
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
            overwrites,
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
