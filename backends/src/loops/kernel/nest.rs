//! The loops over a space in a kernel, as its level says.
//!
//! Each loop strides over its points, so a kernel is right with any number of groups and work-items.

use rosetta_ir::{Atom, Elem, Level, Op, Result, ScalarOp, Space, Stmt};

use super::is_in_turn;
use crate::device::lanes::Lanes;
use crate::device::{address, holds_local};
use crate::loops::nest::{Sink, first_long_axis, levels};
use crate::loops::{Lowering, partition};
use crate::render::Code;
use crate::vars;

/// A loop of at most this many steps is written out, so that the arrays that it indexes can stay in registers.
const MAX_UNROLLED: i64 = 8;

pub(super) type Range = (Code, Code);

pub(super) struct Nest<'a> {
    pub stmt: &'a Stmt,
    pub space: &'a Space,
    /// The statements that stand just inside each axis's loop.
    levels: Vec<Vec<&'a Stmt>>,
    ranges: Vec<Range>,
    pub point: Vec<Code>,
    sink: &'a mut dyn Sink,
}

impl Nest<'_> {
    fn width(&self) -> Option<u8> {
        self.space.schedule.width.filter(|&width| width > 1)
    }
}

impl Lowering<'_> {
    pub(in crate::loops) fn kernel_nest(
        &mut self,
        stmt: &Stmt,
        space: &Space,
        sink: &mut dyn Sink,
    ) -> Result<()> {
        let limits = self.state().limits.remove(&address(stmt));
        let ends = limits.map_or_else(|| self.all_scalars(&space.extents), Ok)?;
        let ranges = ends.into_iter().map(|end| (Code::closed("0"), end)).collect();
        let nest = &mut Nest { stmt, space, levels: levels(&space.body), ranges, point: Vec::new(), sink };
        self.show_source();
        match (space.schedule.level, &stmt.op) {
            _ if is_in_turn(stmt) => self.axes(nest),
            (Level::Global, _) if self.state().in_runs => self.in_runs(nest),
            (Level::Global, _) => self.dealt(nest, "global"),
            (Level::Group, _) => {
                self.state().in_group = true;
                self.dealt(nest, "group")
            }
            (Level::Local, Op::Reduce { ops, .. }) => {
                self.reading_apart(|this| this.dealt(nest, "local"))?;
                self.combine_in_group(&stmt.outs, ops)
            }
            (Level::Local, _) => self.apart(|this| this.dealt(nest, "local")),
            _ if !self.is_in_group() => self.axes(nest),
            (_, op) if holds_local(op) => {
                self.barrier()?;
                self.axes(nest)?;
                self.barrier()
            }
            (_, Op::Reduce { .. }) => self.reading_apart(|this| this.axes(nest)),
            _ => self.apart(|this| this.by_first_item(|this| this.axes(nest))),
        }
    }

    /// Gives each work-item one run of the first long axis.
    fn in_runs(&mut self, nest: &mut Nest) -> Result<()> {
        let range = &mut nest.ranges[first_long_axis(nest.space).unwrap_or(0)];
        let [from, to] =
            ["run_start", "run_end"].map(|end| self.r.operator(end, std::slice::from_ref(&range.1), &[]));
        *range = (self.declare("from", Elem::I64, Some(&from?))?, self.declare("to", Elem::I64, Some(&to?))?);
        self.axes(nest)
    }

    /// Deals out the points, or vectors of them, in turn to `who`: work-items of all or of a group, or groups.
    fn dealt(&mut self, nest: &mut Nest, who: &str) -> Result<()> {
        let (mut counts, last) = (self.all_scalars(&nest.space.extents)?, nest.ranges.len() - 1);
        let (extents, width) = (counts.clone(), nest.width().map(|width| Code::closed(width.to_string())));
        if let Some(width) = &width {
            let vectors = self.r.operator("blocks", &[counts[last].clone(), width.clone()], &[])?;
            counts[last] = self.declare("vectors", Elem::I64, Some(&vectors))?;
        }
        let is_plain = last == 0 && width.is_none();
        let position = if who == "local" { "slot" } else { "point" };
        let index = if is_plain { self.index_name(1) } else { self.namer.fresh(position) };
        let mut inside = |this: &mut Self, mut point: Vec<Code>| {
            let mut tests = Vec::new();
            if let Some(width) = &width {
                let from = this.integer(ScalarOp::Mul, &point.remove(last), width)?;
                let to = this.integer(ScalarOp::Add, &from, width)?;
                let to = this.integer(ScalarOp::Min, &to, &nest.ranges[last].1)?;
                nest.ranges[last] = (this.named("from", Elem::I64, from)?, this.named("to", Elem::I64, to)?);
            }
            for (axis, index) in
                point.iter().enumerate().filter(|(axis, _)| nest.ranges[*axis].1 != extents[*axis])
            {
                tests.push(this.integer(ScalarOp::Lt, index, &nest.ranges[axis].1)?);
            }
            this.only_if(&tests, |this| this.at_dealt_point(nest, point))
        };
        let inner = self.loop_body(|this| match last {
            0 => inside(this, vec![Code::closed(&index)]),
            _ => this.at_position(&index, &counts, inside),
        })?;
        self.namer.release(&index);
        let (from, step) = (self.builtin(&format!("{who}_id"))?, self.builtin(&format!("{who}_count"))?);
        self.stepped_loop(&index, &(from, self.product(&counts)?), &step.text, inner)
    }

    fn only_if(&mut self, tests: &[Code], write: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let Some((first, rest)) = tests.split_first() else { return write(self) };
        let both = |all, test: &Code| self.r.scalar(ScalarOp::And, Elem::Bool, &[all, test.clone()]);
        let (cond, then) = (rest.iter().try_fold(first.clone(), both)?, self.captured(write)?);
        self.emit("branch", vars![cond, then, otherwise = ""])
    }

    /// The body at a point, which lacks its last index if it stands for a vector.
    fn at_dealt_point(&mut self, nest: &mut Nest, point: Vec<Code>) -> Result<()> {
        let body = &nest.space.body;
        self.scalars.extend(body.params.iter().copied().zip(point.iter().cloned()));
        nest.point = point;
        if nest.point.len() == body.params.len() {
            return self.at_point(nest, &body.stmts.iter().collect::<Vec<_>>(), &body.results);
        }
        self.statements(nest.levels[..nest.point.len()].concat())?;
        self.axes(nest)
    }

    fn at_point(&mut self, nest: &mut Nest, stmts: &[&Stmt], results: &[Atom]) -> Result<()> {
        nest.sink.prepare(self, &nest.point, results);
        self.statements(stmts.iter().copied())?;
        if self.is_in_group() && matches!(nest.stmt.op, Op::Map { .. }) {
            return self.by_first_item(|this| nest.sink.take(this, &nest.point, results));
        }
        nest.sink.take(self, &nest.point, results)
    }

    /// Plain loops over the axes that the point lacks.
    fn axes(&mut self, nest: &mut Nest) -> Result<()> {
        let (axis, body) = (nest.point.len(), &nest.space.body);
        let (range, stmts) = (nest.ranges[axis].clone(), nest.levels[axis].clone());
        if axis + 1 < nest.levels.len() {
            return self.plain_axis(nest, &range, &mut |this, nest| {
                this.statements(stmts.iter().copied())?;
                this.axes(nest)
            });
        }
        let Some(partition) = partition::find(body, &stmts) else {
            return self.last_axis(nest, range, &stmts, &body.results);
        };
        let (start, end) = self.interior(&partition, &range.0, &range.1)?;
        let [inside, outside] =
            [&partition.inside, &partition.outside].map(|block| partition::with_needed(&stmts, block));
        let edge =
            &mut |this: &mut Self, nest: &mut Nest| this.at_point(nest, &outside, &partition.outside.1);
        if partition.from.is_some() {
            self.plain_axis(nest, &(range.0, start.clone()), edge)?;
        }
        self.last_axis(nest, (start, end.clone()), &inside, &partition.inside.1)?;
        partition.to.map_or(Ok(()), |_| self.plain_axis(nest, &(end, range.1), edge))
    }

    /// Whole vectors if the space has a width, and then the points that are left.
    fn last_axis(
        &mut self,
        nest: &mut Nest,
        mut range: Range,
        stmts: &[&Stmt],
        results: &[Atom],
    ) -> Result<()> {
        let index = nest.space.body.params[nest.point.len()];
        if let Some((width, lanes)) =
            nest.width().and_then(|width| Some((width, Lanes::of(index, stmts, results)?)))
        {
            match self.vector_loop(nest, &range, (width, &lanes), stmts, results)? {
                Some(rest) => range.0 = rest,
                None => return Ok(()),
            }
        }
        self.plain_axis(nest, &range, &mut |this, nest| this.at_point(nest, stmts, results))
    }

    fn plain_axis(
        &mut self,
        nest: &mut Nest,
        range: &Range,
        inside: &mut dyn FnMut(&mut Self, &mut Nest) -> Result<()>,
    ) -> Result<()> {
        let index = self.index_name(1);
        self.scalars.insert(nest.space.body.params[nest.point.len()], Code::closed(&index));
        nest.point.push(Code::closed(&index));
        let inner = self.loop_body(|this| inside(this, nest))?;
        nest.point.pop();
        self.namer.release(&index);
        self.stepped_loop(&index, range, "1", inner)
    }

    pub(super) fn stepped_loop(
        &mut self,
        index: &str,
        (from, to): &Range,
        step: &str,
        inner: String,
    ) -> Result<()> {
        let is_short = |(length, step): (i64, i64)| length <= MAX_UNROLLED * step;
        let unroll =
            known_length(from, to).zip(step.parse().ok()).is_some_and(is_short) && inner.lines().count() < 32;
        let to = self.r.operator("bound", std::slice::from_ref(to), &[])?;
        self.emit("stepped_loop", vars![index, from, to, step, inner, unroll])
    }
}

pub(super) fn known_length(from: &Code, to: &Code) -> Option<i64> {
    to.text.parse().ok().filter(|_| from.text == "0")
}
