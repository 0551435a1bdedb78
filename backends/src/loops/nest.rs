//! The loops over a space: which run on threads, which in vector lanes, and where each statement stands.

use std::collections::BTreeSet;

use rosetta_ir::analysis::{cost, is_total};
use rosetta_ir::{Atom, Elem, Lambda, Level, Map, Op, Result, ScalarOp, Space, Stmt, Var};
use serde::Serialize;

use super::partition::{self, Partition};
use super::storage::Region;
use super::{Lowering, work};
use crate::render::Code;
use crate::vars;

/// The work, in additions, that repays starting threads.
const MIN_PARALLEL_WORK: i64 = 200_000;
/// An axis this short leaves the threads to the next.
const MIN_PARALLEL_EXTENT: i64 = 4;
/// A loop this short, whose length is known, is best written out.
const MAX_UNROLLED: i64 = 32;
const MAX_UNROLLED_LINES: usize = 16;
const INDEX_NAMES: [&str; 7] = ["i", "j", "k", "l", "p", "q", "r"];

/// A variable that a loop's points are combined into.
#[derive(Clone, Debug, Serialize)]
pub(super) struct Reduction {
    pub name: String,
    pub op: &'static str,
    pub elem: &'static str,
    #[serde(rename = "type")]
    pub ty: String,
    pub identity: String,
    /// Whether it is a whole array, in which neighbouring points may change the same element.
    #[serde(skip)]
    pub is_array: bool,
}

/// What happens to the body's results at each point.
pub(super) trait Sink {
    /// Called before the statements that give `results`.
    fn prepare(&mut self, _: &mut Lowering, _point: &[Code], _results: &[Atom]) {}

    fn take(&mut self, lowering: &mut Lowering, point: &[Code], results: &[Atom]) -> Result<()>;

    /// Whether taking these results would change nothing.
    fn ignores(&self, _results: &[Atom]) -> bool {
        false
    }
}

impl<F: FnMut(&mut Lowering, &[Code], &[Atom]) -> Result<()>> Sink for F {
    fn take(&mut self, lowering: &mut Lowering, point: &[Code], results: &[Atom]) -> Result<()> {
        self(lowering, point, results)
    }
}

struct Nest<'a> {
    space: &'a Space,
    /// The statements that stand just inside each axis's loop.
    levels: Vec<Vec<&'a Stmt>>,
    point: Vec<Code>,
    /// Whether points may run in any order, and what they are then combined into.
    reductions: Option<&'a [Reduction]>,
    parallel_axis: Option<usize>,
    /// Whether the innermost loop that is being written selects under a branch.
    guarded: bool,
}

/// How one loop runs.
#[derive(Default)]
struct Manner<'a> {
    parallel: bool,
    simd: bool,
    guarded: bool,
    /// Whether its steps take unlike times.
    uneven: bool,
    unroll: i64,
    /// When threads are worth starting, unless they always are.
    when: String,
    reductions: &'a [Reduction],
}

/// No vector instruction does this, and Julia 1.5 can crash on a loop that is marked as if one did.
fn divides_by_variable(op: &Op) -> bool {
    matches!(op, Op::Scalar(op, args) if op.is_division() && args[1].elem().is_int() && args[1].as_const().is_none())
}

fn selects_under_branch(op: &Op) -> bool {
    matches!(op, Op::If { .. }) && op.any(&mut |inner| matches!(inner, Op::Index(..) | Op::Search { .. }))
}

/// A positive estimate to its first digit, so that it does not look measured.
fn rounded(estimate: i64) -> i64 {
    let unit = 10i64.pow(estimate.ilog10());
    estimate.saturating_add(unit / 2) / unit * unit
}

/// The axis to share among threads or work-items.
pub(super) fn first_long_axis(space: &Space) -> Option<usize> {
    space.extents.iter().position(|extent| extent.as_int().is_none_or(|extent| extent >= MIN_PARALLEL_EXTENT))
}

/// Puts each harmless scalar outside the loops whose indices it does not use.
pub(super) fn levels(body: &Lambda) -> Vec<Vec<&Stmt>> {
    let last = body.params.len() - 1;
    let mut level_of: Map<Var, usize> = body.params.iter().copied().zip(0..).collect();
    let mut levels = vec![Vec::new(); last + 1];
    for stmt in &body.stmts {
        let mut level = if matches!(stmt.op, Op::Scalar(..)) && is_total(&stmt.op) { 0 } else { last };
        stmt.op.each_operand(&mut |operand| {
            level = level.max(operand.as_var().and_then(|var| level_of.get(&var).copied()).unwrap_or(0))
        });
        level_of.extend(stmt.outs.iter().map(|&out| (out, level)));
        levels[level].push(stmt);
    }
    levels
}

impl Lowering<'_> {
    /// Writes the loops over `space`. With `reductions`, which may be empty, its points may run in any order.
    pub(super) fn nest(
        &mut self,
        stmt: &Stmt,
        reductions: Option<&[Reduction]>,
        sink: &mut dyn Sink,
    ) -> Result<()> {
        let Some(space) = stmt.op.space() else { return Ok(()) };
        if space.extents.is_empty() {
            self.statements(&space.body.stmts)?;
            return sink.take(self, &[], &space.body.results);
        }
        if self.kernel.is_some() {
            return self.kernel_nest(stmt, space, sink);
        }
        let reductions = reductions
            .filter(|_| self.module.plan.is_none())
            .filter(|_| !self.module.calls.prints(&stmt.op) && space.schedule.level != Level::Sequential);
        let parallel_axis = first_long_axis(space).filter(|_| reductions.is_some() && !self.in_parallel);
        let mut nest = Nest {
            space,
            levels: levels(&space.body),
            point: Vec::new(),
            reductions,
            parallel_axis,
            guarded: false,
        };
        self.axis(&mut nest, sink)
    }

    pub(super) fn plain_loop(&mut self, index: &str, from: &Code, to: &Code, body: String) -> Result<()> {
        let is_short = |steps: &i64| {
            *steps <= MAX_UNROLLED && self.in_parallel && body.lines().count() <= MAX_UNROLLED_LINES
        };
        let manner =
            Manner { unroll: to.text.parse().ok().filter(is_short).unwrap_or(0).max(0), ..Manner::default() };
        self.write_loop(index, from, to, &manner, body, Region::default())
    }

    fn write_loop(
        &mut self,
        index: &str,
        from: &Code,
        to: &Code,
        manner: &Manner,
        body: String,
        own: Region,
    ) -> Result<()> {
        let Manner { parallel, simd, guarded, uneven, unroll, when, reductions } = manner;
        let (label, escape) =
            if own.escapes { (own.escape.clone(), self.escape()) } else { Default::default() };
        let (from, to) = (self.counted_from_origin(from)?, &self.counted_from_origin(to)?);
        let [first, last] = [&from, &self.shifted(to, -1)?]
            .map(|end| self.r.operator("bound", std::slice::from_ref(end), &[]));
        let shared = if *parallel { self.changing_variables(&body, reductions, &own) } else { Vec::new() };
        let (buffers, to) = (own.buffers, self.r.operator("bound", std::slice::from_ref(to), &[])?);
        self.emit(
            "for_loop",
            vars![
                index,
                from,
                to,
                first = first?,
                last = last?,
                shared,
                in_loop = self.loop_depth > 0,
                inner = body,
                parallel,
                simd,
                guarded,
                uneven,
                unroll,
                when,
                reductions,
                buffers,
                label,
                escape
            ],
        )
    }

    /// The variables from outside that a loop's body mentions and that may be assigned again, apart from its totals.
    fn changing_variables(&self, body: &str, totals: &[Reduction], own: &Region) -> Vec<String> {
        let is_own = |name: &str| {
            totals.iter().any(|total| total.name == name)
                || own.buffers.iter().any(|buffer| buffer.name == name)
        };
        let is_changing = |name: &&str| {
            self.region.buffers.iter().any(|buffer| buffer.name == *name && buffer.in_loop)
                || self.variables.contains(*name)
        };
        // Every other piece of a line lies between quotes, where a word is no variable.
        let code = self.r.code_lines(body).flat_map(|line| line.split('"').step_by(2));
        let names =
            code.flat_map(|piece| self.r.words(piece)).filter(is_changing).filter(|name| !is_own(name));
        names.map(String::from).collect::<BTreeSet<_>>().into_iter().collect()
    }

    /// Writes the loop over the next axis, with all inside it.
    fn axis(&mut self, nest: &mut Nest, sink: &mut dyn Sink) -> Result<()> {
        let (axis, body) = (nest.point.len(), &nest.space.body);
        let (zero, extent) = (Code::closed("0"), self.scalar(nest.space.extents[axis])?);
        let stmts = nest.levels[axis].clone();
        if axis + 1 < nest.levels.len() {
            return self.stretch(nest, (&zero, &extent), false, &mut |this, nest| {
                this.statements(stmts.iter().copied())?;
                this.axis(nest, sink)
            });
        }
        let mut part =
            |this: &mut Self, range: (&Code, &Code), stmts: &[&Stmt], results: &[Atom], vectors: bool| {
                if stmts.is_empty() && sink.ignores(results) {
                    return Ok(());
                }
                let simd = vectors
                    && stmts
                        .iter()
                        .all(|stmt| stmt.op.is_straight() && !stmt.op.any(&mut divides_by_variable))
                    && results.iter().all(|result| result.rank() == 0);
                nest.guarded = stmts.iter().any(|stmt| selects_under_branch(&stmt.op));
                this.stretch(nest, range, simd, &mut |this, nest| {
                    sink.prepare(this, &nest.point, results);
                    this.statements(stmts.iter().copied())?;
                    sink.take(this, &nest.point, results)
                })
            };
        let Some(partition) = partition::find(body, &stmts) else {
            return part(self, (&zero, &extent), &stmts, &body.results, true);
        };
        let (start, end) = self.interior(&partition, &zero, &extent)?;
        let [inside, outside] =
            [&partition.inside, &partition.outside].map(|block| partition::with_needed(&stmts, block));
        if partition.from.is_some() {
            part(self, (&zero, &start), &outside, &partition.outside.1, false)?;
        }
        part(self, (&start, &end), &inside, &partition.inside.1, true)?;
        if partition.to.is_some() {
            part(self, (&end, &extent), &outside, &partition.outside.1, true)?;
        }
        Ok(())
    }

    /// The bounds of a partition's interior, brought within a range of its axis.
    pub(super) fn interior(&mut self, partition: &Partition, from: &Code, to: &Code) -> Result<(Code, Code)> {
        let mut clamped = |name: &str, bound: Atom, least: &Code| {
            let is_end = |value: Atom| match value {
                Atom::Var(var) => self.scalars.get(&var) == Some(to),
                Atom::Const(_) => value.as_int().is_some_and(|value| value.to_string() == to.text),
            };
            // Only a range from 0 is known to end at an extent.
            let is_natural =
                least.text == "0" && self.facts.is_natural(bound, &|value| from.text == "0" && is_end(value));
            let is_within = from.text == "0" && self.facts.is_at_most(bound, &is_end);
            let value = self.scalar(bound)?;
            let raised = if is_natural { value } else { self.integer(ScalarOp::Max, &value, least)? };
            let within = if is_within { raised } else { self.integer(ScalarOp::Min, &raised, to)? };
            self.named(name, Elem::I64, within)
        };
        let start = partition.from.map_or(Ok(from.clone()), |bound| clamped("first", bound, from))?;
        let end = partition.to.map_or(Ok(to.clone()), |bound| clamped("stop", bound, &start))?;
        Ok((start, end))
    }

    /// One loop over a range of the next axis.
    fn stretch(
        &mut self,
        nest: &mut Nest,
        (from, to): (&Code, &Code),
        straight: bool,
        inside: &mut dyn FnMut(&mut Self, &mut Nest) -> Result<()>,
    ) -> Result<()> {
        let manner = self.manner(nest, straight, (from, to))?;
        let param = nest.space.body.params[nest.point.len()];
        if nest.space.extents[nest.point.len()].is(1.0)
            && (from.text.as_str(), to.text.as_str()) == ("0", "1")
        {
            self.scalars.insert(param, from.clone());
            nest.point.push(from.clone());
            return inside(self, nest).map(|()| _ = nest.point.pop());
        }
        let index = self.index_name(nest.levels.len() - nest.point.len());
        let at = self.counted_from_zero(&index)?;
        self.scalars.insert(param, at.clone());
        nest.point.push(at);
        let was_parallel = self.in_parallel;
        let outer = manner.parallel.then(|| {
            self.in_parallel = true;
            let own = Region { escape: self.namer.fresh("next"), ..Region::default() };
            std::mem::replace(&mut self.region, own)
        });
        self.in_simd = manner.simd;
        let body = self.loop_body(|this| inside(this, nest))?;
        self.in_simd = false;
        let own = outer.map(|outer| std::mem::replace(&mut self.region, outer)).unwrap_or_default();
        self.in_parallel = was_parallel;
        nest.point.pop();
        self.namer.release(&index);
        self.write_loop(&index, from, to, &manner, body, own)
    }

    /// A name for the outermost of the `axes` that are left. The first subscript gets the first letter.
    pub(super) fn index_name(&mut self, axes: usize) -> String {
        let free: Vec<&str> = INDEX_NAMES.into_iter().filter(|name| self.namer.is_free(name)).collect();
        let place = if self.module.options.column_major { axes - 1 } else { 0 };
        self.namer.fresh(free.get(place).unwrap_or(&INDEX_NAMES[0]))
    }

    fn manner<'n>(
        &mut self,
        nest: &Nest<'n>,
        straight: bool,
        (from, to): (&Code, &Code),
    ) -> Result<Manner<'n>> {
        let (axis, space) = (nest.point.len(), nest.space);
        let Some(reductions) = nest.reductions else { return Ok(Manner::default()) };
        let is_innermost = axis + 1 == space.extents.len();
        let length =
            space.extents[axis].as_int().filter(|_| from.text == "0" && to.text.parse::<i64>().is_ok());
        let is_tile = cost(&space.body) < 20 && self.loop_depth > 0 && !is_innermost;
        let mut manner = Manner {
            simd: straight && !reductions.iter().any(|total| total.is_array),
            guarded: straight && nest.guarded,
            reductions,
            ..Manner::default()
        };
        manner.unroll = length.filter(|&length| is_tile && length <= MAX_UNROLLED).unwrap_or(0);
        // Only a partition's short first edge ends at a variable and starts at 0 without being straight.
        let is_edge =
            is_innermost && !straight && *to != self.scalar(space.extents[axis])? && space.body.is_straight();
        if nest.parallel_axis != Some(axis) || is_edge {
            return Ok(manner);
        }
        let (mut known, factors) = work::of_point(&space.body);
        let mut factors = self.all_scalars(&factors)?;
        for &extent in &space.extents[axis + 1..] {
            match extent.as_int() {
                Some(extent) => known = known.saturating_mul(extent),
                None => factors.push(self.scalar(extent)?),
            }
        }
        match self.at_most(space.extents[axis]) {
            Some(length) => known = known.saturating_mul(length),
            None => factors.insert(0, self.integer(ScalarOp::Sub, to, from)?),
        }
        let needed = self.module.options.parallel_work.unwrap_or(MIN_PARALLEL_WORK) / known.max(1);
        manner.parallel = !factors.is_empty() || needed == 0;
        manner.uneven = space.body.any(&mut |op| matches!(op, Op::While { .. } | Op::Call(..)));
        manner.unroll *= i64::from(!manner.parallel);
        if !factors.is_empty() && needed > 0 {
            manner.when = self
                .integer(ScalarOp::Gt, &self.product(&factors)?, &self.scalar(Atom::int(rounded(needed)))?)?
                .text;
        }
        Ok(manner)
    }
}
