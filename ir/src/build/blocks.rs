//! Statements over index spaces, and branches.

use std::sync::Arc;

use super::{Builder, Plain, Range, Substitution, as_array};
use crate::{Atom, Collision, Lambda, Op, ScalarOp, Schedule, Set, Space, Type, Var, analysis, atoms};

/// Branches that together cost at most this are both evaluated, and one result selected.
const MAX_SELECTED_COST: usize = 4;

impl Builder {
    /// Opens the body of a map, reduction, scan, filter or scatter, and gives its indices.
    /// The extents must not be negative: see [`Builder::check_extent`].
    pub fn begin_space(&mut self, extents: &[Atom]) -> Vec<Atom> {
        let extents: Vec<Atom> = extents.iter().map(|&extent| self.resolve(extent)).collect();
        self.open(extents.clone());
        let indices: Vec<Atom> = extents.iter().map(|_| self.block_param(Type::I64).into()).collect();
        for (&index, &extent) in indices.iter().zip(&extents) {
            self.learn_index(index, extent);
        }
        indices
            .into_iter()
            .zip(extents)
            .map(|(index, extent)| if extent.is(1.0) { Atom::int(0) } else { index })
            .collect()
    }

    fn close_space(&mut self, results: &[Atom]) -> (Space, Vec<Range>) {
        let ranges = results.iter().map(|&result| self.range(result)).collect();
        let extents = self.scope().operands.clone();
        (Space { extents, body: self.close(results.to_vec()), schedule: Schedule::default() }, ranges)
    }

    /// Closes a space with no axes by leaving its statements in the enclosing block.
    fn merge_scope(&mut self) {
        let scope = self.scopes.pop().expect("an open block");
        self.scope().stmts.extend(scope.stmts);
    }

    /// Ends a map whose results are scalars.
    pub fn end_map(&mut self, results: &[Atom]) -> Vec<Atom> {
        self.end_map_of_cells(results, &vec![Vec::new(); results.len()])
    }

    /// Ends a map whose results have the shapes `cells`, which must be values from outside the map.
    pub fn end_map_of_cells(&mut self, results: &[Atom], cells: &[Vec<Atom>]) -> Vec<Atom> {
        if self.scope().operands.is_empty() {
            self.merge_scope();
            return results.to_vec();
        }
        let (space, ranges) = self.close_space(results);
        let shapes: Vec<Vec<Atom>> = cells.iter().map(|cell| [&space.extents[..], cell].concat()).collect();
        let types: Vec<Type> =
            results.iter().zip(&shapes).map(|(r, shape)| Type::new(r.elem(), shape.len())).collect();
        let outs = self.emit(Op::Map { space, cells: cells.to_vec() }, &types);
        for ((&out, shape), range) in outs.iter().zip(shapes).zip(ranges) {
            self.known.set_shape(out, shape);
            self.known.set_range(out, range);
        }
        atoms(&outs)
    }

    /// Ends a reduction of each of `items` by the matching one of `ops`.
    pub fn end_reduce(&mut self, ops: &[ScalarOp], items: &[Atom]) -> Vec<Atom> {
        if self.scope().operands.is_empty() {
            self.merge_scope();
            return items.to_vec();
        }
        let (space, ranges) = self.close_space(items);
        let count = self.point_count(&space.extents);
        let types: Vec<Type> = items.iter().map(|item| item.ty()).collect();
        let outs = self.emit(Op::Reduce { space, ops: ops.to_vec() }, &types);
        for ((&out, &op), range) in outs.iter().zip(ops).zip(ranges) {
            self.known.set_range(out, range.combined(op, out.ty.elem, count));
        }
        atoms(&outs)
    }

    /// Bounds on the number of points in a space.
    pub fn point_count(&self, extents: &[Atom]) -> Range {
        let extents = extents.iter().map(|&extent| Range::EXTENT.intersect(self.range(extent)));
        extents.fold(Range::new(1.0, 1.0), |count, extent| {
            Range::new(count.lo * extent.lo, count.hi * extent.hi)
        })
    }

    pub fn end_scan(&mut self, op: ScalarOp, item: Atom) -> Atom {
        let (space, ranges) = self.close_space(&[item]);
        let range = ranges[0].combined(op, item.elem(), Range::new(1.0, self.point_count(&space.extents).hi));
        let length = space.extents[0];
        self.emit_array(Op::Scan { space, op }, item.elem(), &[Some(length)], range)
    }

    /// Ends a filter of at least one item.
    pub fn end_filter(&mut self, keep: Atom, items: &[Atom]) -> Vec<Atom> {
        let (space, ranges) = self.close_space(&[&[keep], items].concat());
        let limit = space.extents[0];
        let types: Vec<Type> = items.iter().map(|item| Type::new(item.elem(), 1)).collect();
        let outs = self.emit(Op::Filter { space }, &types);
        let mut length = None;
        for (&out, &range) in outs.iter().zip(&ranges[1..]) {
            self.measure_here(out, &[length]);
            self.known.set_range(out, range);
            length = Some(self.shape(out.into())[0]);
        }
        length.into_iter().for_each(|length| self.learn_at_most(length, limit, 0));
        atoms(&outs)
    }

    /// Ends a scatter that, where `write` holds, puts `item` at `target`, which must then be in bounds.
    pub fn end_scatter(
        &mut self,
        into: Atom,
        write: Atom,
        target: &[Atom],
        item: Atom,
        collision: Collision,
    ) -> Atom {
        let (space, ranges) = self.close_space(&[&[write], target, &[item]].concat());
        let range = match collision {
            Collision::Combine(op) if !matches!(op, ScalarOp::Min | ScalarOp::Max) => {
                Range::of_elem(into.elem())
            }
            _ => self.range(into).union(ranges[ranges.len() - 1]),
        };
        let shape: Vec<Option<Atom>> = self.shape(into).into_iter().map(Some).collect();
        self.emit_array(Op::Scatter { into: as_array(into), space, collision }, into.elem(), &shape, range)
    }

    /// Sets the schedule of the map, reduction or scatter that was just ended.
    pub fn schedule(&mut self, schedule: Schedule) {
        let Some(stmt) = self.scope().stmts.last_mut() else { return };
        if let Op::Map { space, .. } | Op::Reduce { space, .. } | Op::Scatter { space, .. } = &mut stmt.op {
            space.schedule = schedule;
            let stmt = stmt.clone();
            self.known.define(&stmt);
        }
    }

    /// Whether a value is defined in the innermost open block, and so cannot be used after it.
    pub fn is_local(&self, value: Atom) -> bool {
        let (Some(scope), Atom::Var(var)) = (self.scopes.last(), value) else { return false };
        scope.params.contains(&var) || scope.stmts.iter().rev().any(|stmt| stmt.outs.contains(&var))
    }

    /// Opens the branch that is taken when `cond` has the value `holds`.
    pub fn begin_branch(&mut self, cond: Atom, holds: bool) {
        self.open(Vec::new());
        self.assume(cond, holds);
    }

    pub fn end_branch(&mut self, results: &[Atom]) -> Arc<Lambda> {
        self.close(results.to_vec())
    }

    /// Opens an ended branch again, to convert its results, and gives them.
    pub fn reopen_branch(&mut self, cond: Atom, holds: bool, branch: &Lambda) -> Vec<Atom> {
        self.begin_branch(cond, holds);
        self.inline(branch, &[])
    }

    /// Joins two ended branches, whose results have the same types.
    pub fn branch(&mut self, cond: Atom, then: Arc<Lambda>, otherwise: Arc<Lambda>) -> Vec<Atom> {
        let cond = self.resolve(cond);
        if let Some(holds) = cond.as_const() {
            return self.inline(if holds.is_true() { &then } else { &otherwise }, &[]);
        }
        if let (Some(a), Some(b)) = (selection_cost(&then), selection_cost(&otherwise))
            && a + b <= MAX_SELECTED_COST
        {
            let (a, b) = (self.inline(&then, &[]), self.inline(&otherwise, &[]));
            return a.into_iter().zip(b).map(|(a, b)| self.select(cond, a, b)).collect();
        }
        let mut local: Set<Var> = Set::default();
        then.stmts.iter().chain(&otherwise.stmts).for_each(|stmt| local.extend(&stmt.outs));
        let is_outer = |atom: Atom| !atom.as_var().is_some_and(|var: Var| local.contains(&var));
        let types: Vec<Type> = then.results.iter().map(|result| result.ty()).collect();
        let pairs: Vec<(Atom, Atom)> =
            then.results.iter().copied().zip(otherwise.results.iter().copied()).collect();
        let outs = self.emit(Op::If { cond, then, otherwise }, &types);
        let joined = outs.into_iter().zip(pairs).map(|(out, (a, b))| {
            let extents = self.shape(a).into_iter().zip(self.shape(b));
            let shape: Vec<Option<Atom>> =
                extents.map(|(a, b)| (a == b && is_outer(a)).then_some(a)).collect();
            self.known.set_range(out, self.range(a).union(self.range(b)));
            self.measure_here(out, &shape);
            if a == b && is_outer(a) { a } else { out.into() }
        });
        joined.collect()
    }

    /// A branch whose two sides need only the builder.
    pub fn if_else(
        &mut self,
        cond: Atom,
        then: impl FnOnce(&mut Builder) -> Vec<Atom>,
        otherwise: impl FnOnce(&mut Builder) -> Vec<Atom>,
    ) -> Vec<Atom> {
        if let Some(holds) = self.resolve(cond).as_const() {
            return if holds.is_true() { then(self) } else { otherwise(self) };
        }
        self.begin_branch(cond, true);
        let results = then(self);
        let then = self.end_branch(&results);
        self.begin_branch(cond, false);
        let results = otherwise(self);
        let otherwise = self.end_branch(&results);
        self.branch(cond, then, otherwise)
    }

    /// A map of one scalar, whose body needs only the builder.
    pub fn map(&mut self, extents: &[Atom], body: impl FnOnce(&mut Builder, &[Atom]) -> Atom) -> Atom {
        let indices = self.begin_space(extents);
        let element = body(self, &indices);
        self.end_map(&[element])[0]
    }

    /// A reduction of one scalar, whose body needs only the builder.
    pub fn reduce(
        &mut self,
        op: ScalarOp,
        extents: &[Atom],
        body: impl FnOnce(&mut Builder, &[Atom]) -> Atom,
    ) -> Atom {
        let indices = self.begin_space(extents);
        let item = body(self, &indices);
        self.end_reduce(&[op], &[item])[0]
    }

    /// Copies a block in here, with `args` for its parameters. What it uses from outside must be in scope.
    pub fn inline(&mut self, block: &Lambda, args: &[Atom]) -> Vec<Atom> {
        self.copy_block(&mut Plain, &mut Substitution::default(), block, args)
    }
}

/// The cost of evaluating a branch that is not taken, if that is safe and it gives only scalars.
fn selection_cost(branch: &Lambda) -> Option<usize> {
    let costs = branch.stmts.iter().map(|stmt| match &stmt.op {
        Op::Scalar(op, _) if analysis::is_total(&stmt.op) => Some(analysis::scalar_cost(*op).max(1)),
        _ => None,
    });
    branch.results.iter().all(|result| result.rank() == 0).then(|| costs.sum())?
}

/// Simplifying leaves scalars behind, and they would count toward the block's cost.
pub(super) fn drop_unused_scalars(block: &mut Lambda) {
    let mut used: Set<Var> = block.results.iter().filter_map(|result| result.as_var()).collect();
    let mut kept = Vec::with_capacity(block.stmts.len());
    for stmt in block.stmts.drain(..).rev() {
        let is_scalar = matches!(stmt.op, Op::Scalar(..) | Op::Extent(..) | Op::Index(..));
        if !is_scalar || used.contains(&stmt.outs[0]) {
            stmt.op.each_use(&mut |var| _ = used.insert(var));
            kept.push(stmt);
        }
    }
    kept.reverse();
    block.stmts = kept;
}
