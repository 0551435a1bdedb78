//! Rewrites a body for a tile of points at once: each loop in it then carries small arrays, one element a lane.

use super::plan::{Packed, Plan};
use crate::build::{Plain, Substitution, Varying};
use crate::{Atom, Builder, Elem, Lambda, Map, Op, ScalarOp, Set, Space, Stmt, Var};

/// One axis of the tile.
pub struct Axis {
    index: Var,
    /// Which block of the axis this is, and its first index.
    number: Atom,
    start: Atom,
    size: i64,
    /// How many lanes are computed, and how many of those are points of the space.
    width: Atom,
    valid: Atom,
}

impl Axis {
    pub fn new(b: &mut Builder, index: Var, number: Atom, size: i64, extent: Atom, pads: bool) -> Axis {
        let (start, valid) = super::block_at(b, number, size, extent);
        Axis { index, number, start, size, width: if pads { Atom::int(size) } else { valid }, valid }
    }

    /// Names its values for the rows or the columns of a matrix.
    pub fn name(&self, b: &mut Builder, word: &str) {
        b.name(self.number, &format!("{word}_block"));
        b.name(self.start, &format!("first_{word}"));
        b.name(self.valid, &format!("tile_{word}s"));
    }

    /// The lane itself, or the last that is a point of the space.
    fn clamped(&self, b: &mut Builder, lane: Atom) -> Atom {
        let last = b.sub(self.valid, Atom::int(1));
        b.binary(ScalarOp::Min, lane, last)
    }

    fn index_at(&self, b: &mut Builder, lane: Atom) -> Atom {
        let lane = self.clamped(b, lane);
        b.add(self.start, lane)
    }
}

pub struct Lanes<'a> {
    plan: &'a Plan,
    pub axes: Vec<Axis>,
    /// Values that differ between lanes: those in arrays, and those to compute where they are needed.
    stored: Map<Var, Atom>,
    deferred: Map<Var, &'a Stmt>,
    /// For each packed selection, its array and the step of the loop that it follows.
    packed: Map<Var, (Atom, Var)>,
}

/// Values at one lane.
struct Lane<'l> {
    at: &'l [Atom],
    known: Set<Var>,
}

impl<'a> Lanes<'a> {
    pub fn new(plan: &'a Plan) -> Lanes<'a> {
        Lanes {
            plan,
            axes: Vec::new(),
            stored: Map::default(),
            deferred: Map::default(),
            packed: Map::default(),
        }
    }

    /// Packs every strip of columns, before the tiles start.
    pub fn pack_all(
        &mut self,
        b: &mut Builder,
        new: &mut Substitution,
        space: &Space,
        strips: Atom,
        columns: Atom,
    ) {
        // With no rows the selections would never have been made.
        let has_rows = b.binary(ScalarOp::Gt, new.get(space.extents[0]), Atom::int(0));
        let strips = b.select(has_rows, strips, Atom::int(0));
        b.name(strips, "strips");
        for packing in &self.plan.packed {
            let count = steps(b, new, packing);
            let array = b.map(&[strips, count, Atom::int(self.plan.shape[1])], |b, at| {
                let axis = Axis::new(b, space.body.params[1], at[0], self.plan.shape[1], columns, true);
                packed_element(b, new, packing, &axis, at[1], at[2])
            });
            self.record_packed(b, packing, array);
        }
    }

    fn record_packed(&mut self, b: &mut Builder, packing: &Packed, array: Atom) {
        b.name(array, "packed");
        self.packed.extend(packing.stmts.last().map(|load| (load.outs[0], (array, packing.step))));
    }

    /// The whole body of the space.
    pub fn block(&mut self, b: &mut Builder, new: &mut Substitution, body: &'a Lambda) {
        for packing in self.plan.packed.iter().filter(|_| self.plan.shape.len() == 1) {
            let (count, axis) = (steps(b, new, packing), &self.axes[0]);
            let array =
                b.map(&[count, axis.width], |b, at| packed_element(b, new, packing, axis, at[0], at[1]));
            self.record_packed(b, packing, array);
        }
        self.statements(b, new, body);
    }

    fn varies(&self, var: Var) -> bool {
        self.stored.contains_key(&var)
            || self.deferred.contains_key(&var)
            || self.axes.iter().any(|axis| axis.index == var)
    }

    fn statements(&mut self, b: &mut Builder, new: &mut Substitution, block: &'a Lambda) {
        for stmt in &block.stmts {
            b.span = stmt.span;
            if !stmt.op.free_vars().into_iter().any(|var| self.varies(var)) {
                b.copy_statements(&mut Plain, new, std::slice::from_ref(stmt));
            } else if matches!(stmt.op, Op::For { .. } | Op::Reduce { .. }) {
                self.repeated(b, new, stmt);
            } else if let (Op::If { cond, .. }, false) = (&stmt.op, stmt.op.is_straight()) {
                self.branched(b, new, stmt, new.get(*cond));
            } else {
                self.deferred.extend(stmt.outs.iter().map(|&out| (out, stmt)));
                if stmt.outs.iter().any(|out| self.plan.stages.contains(out)) {
                    let arrays = self.arrays(b, new, &crate::atoms(&stmt.outs));
                    self.store(b, &stmt.outs, &arrays);
                }
            }
        }
    }

    /// Whether a value is only arithmetic on indices, which costs nothing to repeat and keeps loads contiguous.
    fn is_position(&self, var: Var) -> bool {
        match self.deferred.get(&var).map(|stmt| &stmt.op) {
            _ if self.stored.contains_key(&var) => false,
            Some(op @ Op::Scalar(ScalarOp::Add | ScalarOp::Sub | ScalarOp::Stretch, _)) => {
                var.ty.elem == Elem::I64 && op.free_vars().into_iter().all(|used| self.is_position(used))
            }
            other => other.is_none(),
        }
    }

    fn repeated(&mut self, b: &mut Builder, new: &mut Substitution, stmt: &'a Stmt) {
        let Some(body) = stmt.op.lambdas().next() else { return };
        let (count, init, ops) = match &stmt.op {
            Op::For { count, init, .. } => (*count, init.clone(), &[][..]),
            Op::Reduce { space, ops } => {
                let identities = ops.iter().zip(&stmt.outs).filter_map(|(op, out)| op.identity(out.ty.elem));
                (space.extents[0], identities.map(Atom::from).collect(), &ops[..])
            }
            _ => return,
        };
        let mut inputs = body.free_vars();
        inputs.retain(|&var| !self.stored.contains_key(&var) && !self.is_position(var));
        let mut arrays = self.arrays(b, new, &[&crate::atoms(&inputs)[..], &init].concat());
        let firsts = arrays.split_off(inputs.len());
        self.store(b, &inputs, &arrays);
        let (count, mut varying) = (new.get(count), Varying::default());
        let names = if ops.is_empty() { &body.params[1..] } else { &stmt.outs[..] };
        name_after(b, names, &firsts);
        let (step, state) = b.begin_for(count, &firsts, &varying);
        b.bind(new, &body.params[..1], &[step]);
        if !ops.is_empty() {
            b.name(step, "term");
        }
        self.store(b, &body.params[1..], &state);
        self.statements(b, new, body);
        let at = b.begin_space(&self.widths());
        let mut items = self.values(b, new, &at, &body.results);
        for ((item, &op), &totals) in items.iter_mut().zip(ops).zip(&state) {
            let total = b.index(totals, &at);
            *item = match b.scalar_definition(*item) {
                Some((ScalarOp::Mul, factors)) if op == ScalarOp::Add && total.elem().is_float() => {
                    b.scalar(ScalarOp::Fma, &[factors[0], factors[1], total])
                }
                _ => b.binary(op, total, *item),
            };
        }
        let next = b.end_map(&items);
        let last = b.end_for(count, &next, &mut varying).expect("lanes keep their shape");
        self.store(b, &stmt.outs, &last);
    }

    /// A branch that holds loops, and that all lanes take alike.
    fn branched(&mut self, b: &mut Builder, new: &mut Substitution, stmt: &'a Stmt, cond: Atom) {
        let mut sides = Vec::new();
        for (block, holds) in stmt.op.lambdas().zip([true, false]) {
            let stored = self.stored.clone();
            b.begin_branch(cond, holds);
            self.statements(b, new, block);
            let arrays = self.arrays(b, new, &block.results);
            sides.push(b.end_branch(&arrays));
            self.stored = stored;
        }
        let arrays = b.branch(cond, sides[0].clone(), sides[1].clone());
        self.store(b, &stmt.outs, &arrays);
    }

    fn store(&mut self, b: &mut Builder, vars: &[Var], arrays: &[Atom]) {
        name_after(b, vars, arrays);
        self.stored.extend(vars.iter().copied().zip(arrays.iter().copied()));
    }

    fn widths(&self) -> Vec<Atom> {
        self.axes.iter().map(|axis| axis.width).collect()
    }

    fn arrays(&self, b: &mut Builder, new: &mut Substitution, wanted: &[Atom]) -> Vec<Atom> {
        let at = b.begin_space(&self.widths());
        let values = self.values(b, new, &at, wanted);
        b.end_map(&values)
    }

    /// The results as arrays of the tile's full size. Nothing reads the lanes past the end of the space.
    pub fn whole_tiles(&self, b: &mut Builder, new: &mut Substitution, results: &[Atom]) -> Vec<Atom> {
        let at = b.begin_space(&self.axes.iter().map(|axis| Atom::int(axis.size)).collect::<Vec<_>>());
        let tests: Vec<Atom> = at
            .iter()
            .zip(&self.widths())
            .map(|(&lane, &width)| b.binary(ScalarOp::Lt, lane, width))
            .collect();
        let is_computed = b.all(&tests);
        let blanks = |b: &mut Builder| results.iter().map(|result| b.blank(result.ty())).collect();
        let values = b.if_else(is_computed, |b| self.values(b, new, &at, results), blanks);
        b.end_map(&values)
    }

    /// The results, combined over the lanes that are points of the space.
    pub fn reduce(
        &self,
        b: &mut Builder,
        new: &mut Substitution,
        ops: &[ScalarOp],
        results: &[Atom],
    ) -> Vec<Atom> {
        let at = b.begin_space(&self.axes.iter().map(|axis| axis.valid).collect::<Vec<_>>());
        let items = self.values(b, new, &at, results);
        b.end_reduce(ops, &items)
    }

    fn values(&self, b: &mut Builder, new: &mut Substitution, at: &[Atom], wanted: &[Atom]) -> Vec<Atom> {
        let mut lane = Lane { at, known: Set::default() };
        wanted.iter().filter_map(|atom| atom.as_var()).for_each(|var| self.evaluate(b, new, &mut lane, var));
        new.all(wanted)
    }

    /// Makes `new` give the value of `var` at the lane.
    fn evaluate(&self, b: &mut Builder, new: &mut Substitution, lane: &mut Lane, var: Var) {
        if !lane.known.insert(var) {
            return;
        }
        let last = self.axes.len() - 1;
        if let Some(&array) = self.stored.get(&var) {
            new.set(var, b.index(array, lane.at));
        } else if let Some(&(array, step)) = self.packed.get(&var) {
            let at = [self.axes[last].number, new.get(step), lane.at[last]];
            new.set(var, b.index(array, &at[at.len() - array.rank()..]));
        } else if let Some(&stmt) = self.deferred.get(&var) {
            stmt.op.free_vars().into_iter().for_each(|used| self.evaluate(b, new, lane, used));
            b.copy_statements(&mut Plain, new, std::slice::from_ref(stmt));
            lane.known.extend(&stmt.outs);
        } else if let Some(axis) = self.axes.iter().position(|axis| axis.index == var) {
            new.set(var, self.axes[axis].index_at(b, lane.at[axis]));
        }
    }
}

fn name_after(b: &mut Builder, vars: &[Var], arrays: &[Atom]) {
    for (&var, array) in vars.iter().zip(arrays) {
        array.as_var().into_iter().for_each(|array| b.program.names.inherit(array, var));
    }
}

/// The number of steps that a packed selection follows, as an extent.
fn steps(b: &mut Builder, new: &Substitution, packing: &Packed) -> Atom {
    let mut steps = b.binary(ScalarOp::Max, new.get(packing.count), Atom::int(0));
    let runs =
        packing.counts.iter().map(|&count| (b.binary(ScalarOp::Gt, new.get(count), Atom::int(0)), true));
    let guards: Vec<(Atom, bool)> =
        runs.chain(packing.conditions.iter().map(|&(cond, holds)| (new.get(cond), holds))).collect();
    for (cond, holds) in guards {
        steps = if holds { b.select(cond, steps, Atom::int(0)) } else { b.select(cond, Atom::int(0), steps) };
    }
    steps
}

fn packed_element(
    b: &mut Builder,
    new: &mut Substitution,
    packing: &Packed,
    axis: &Axis,
    step: Atom,
    lane: Atom,
) -> Atom {
    new.set(axis.index, axis.index_at(b, lane));
    new.set(packing.step, step);
    b.copy_statements(&mut Plain, new, &packing.stmts);
    new.get(packing.stmts[packing.stmts.len() - 1].outs[0])
}
