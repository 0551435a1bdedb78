//! Branches and sequential loops.

use rosetta_ir::analysis::Extent;
use rosetta_ir::{Atom, Lambda, Op, Result, Set, Stmt, Var, atoms};

use super::Lowering;
use super::nesting::is_expression;
use super::storage::{Array, Home};
use crate::render::Code;
use crate::vars;

/// The arrays that a block defines itself, and those that it was `given`.
pub(super) fn owned_by(block: &Lambda, given: &[Var]) -> Set<Var> {
    block.stmts.iter().flat_map(|stmt| &stmt.outs).chain(given).copied().collect()
}

/// A block's result, if all of them are those of a branch at its end.
fn ending_branch(block: &Lambda, slot: usize) -> Option<Var> {
    let last = block.stmts.last().filter(|last| matches!(last.op, Op::If { .. }))?;
    (atoms(&last.outs) == block.results).then(|| last.outs[slot])
}

fn mentions(code: &Code, name: &Code) -> bool {
    code.text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_').any(|word| word == name.text)
}

impl Lowering<'_> {
    /// Sets the variables of `targets` to `values`, as if all at once.
    fn hand_on(&mut self, targets: &[Var], values: &[Atom], owned: &Set<Var>) -> Result<()> {
        let (mut homes, mut arrays, mut scalars) = (Vec::new(), Vec::new(), Vec::new());
        for (&target, &value) in targets.iter().zip(values) {
            let Some(array) = value.as_var().filter(|var| !var.ty.is_scalar()) else {
                scalars.push((self.scalars[&target].clone(), self.scalar(value)?, value));
                continue;
            };
            let (home, source) = (self.arrays[&target].clone(), self.arrays[&array].clone());
            for axis in 0..array.ty.rank() {
                if self.shapes.shape(target)[axis] == Extent::Of(target, axis) {
                    scalars.push((home.extents[axis].clone(), self.extent(&source, axis), Atom::int(0)));
                }
            }
            homes.push(home);
            arrays.push(array);
        }
        scalars.retain(|(target, value, _)| target != value);
        for at in 0..scalars.len() {
            let (target, value, source) = scalars[at].clone();
            let reads_array = !homes.is_empty() && value.text.contains(['[', '(']);
            if reads_array || scalars[..at].iter().any(|(earlier, ..)| mentions(&value, earlier)) {
                scalars[at].1 =
                    self.declare(&format!("next_{}", target.text), source.elem(), Some(&value))?;
            }
        }
        self.transfer(&homes, &arrays, owned)?;
        self.variables.extend(scalars.iter().map(|(target, ..)| target.text.clone()));
        scalars.iter().try_for_each(|(target, value, source)| self.update(target, value, *source))
    }

    pub(super) fn branch(
        &mut self,
        stmt: &Stmt,
        cond: Atom,
        then: &Lambda,
        otherwise: &Lambda,
    ) -> Result<()> {
        let (holds, cond) = (cond, self.scalar(cond)?);
        self.show_source();
        let mut filled = Vec::new();
        for (slot, &out) in stmt.outs.iter().enumerate() {
            // Two maps of one shape write straight into one array.
            let made_by_map = |block: &Lambda| {
                let is_fresh = |maker: &&Stmt| {
                    matches!(maker.op, Op::Map { .. })
                        && !self.module.plan.is_some_and(|plan| plan.works_in_place(maker))
                };
                let maker = block.definition(block.results[slot]).filter(is_fresh);
                maker.and(block.results[slot].as_var()).filter(|_| !self.module.calls.may_fail(&stmt.op))
            };
            let is_settled = self
                .shapes
                .shape(out)
                .iter()
                .all(|extent| !matches!(extent, Extent::Of(of, _) if *of == out));
            if let (Some(a), Some(b), true) = (made_by_map(then), made_by_map(otherwise), is_settled) {
                let array = self.allocate(out, "result")?;
                self.destinations.extend([a, b].map(|side| (side, array.cell(&[]))));
                filled.push((out, array.cell(&[]), array));
            } else if out.ty.is_scalar() {
                let wanted = self.wanted_name(out, "chosen");
                let variable = match self.outcomes.remove(&out) {
                    Some(outer) => outer,
                    None => self.declare(&wanted, out.ty.elem, None)?,
                };
                // A branch that ends a side assigns this variable itself.
                let endings = [then, otherwise].map(|side| ending_branch(side, slot));
                self.outcomes.extend(endings.into_iter().flatten().map(|inner| (inner, variable.clone())));
                self.scalars.insert(out, variable);
            } else {
                self.new_home(out, "chosen")?;
            }
        }
        self.arrays.extend(filled.iter().map(|(out, view, _)| (*out, view.clone())));
        let ending = self.lifetimes.ending_at(stmt).to_vec();
        let mut side = |block: &Lambda, fact: Option<Atom>| {
            self.captured(|this| {
                this.facts.holding.extend(fact);
                this.statements(&block.stmts)?;
                this.hand_on(&stmt.outs, &block.results, &owned_by(block, &ending))
            })
        };
        let (then, otherwise) = (side(then, Some(holds))?, side(otherwise, None)?);
        self.arrays.extend(filled.into_iter().map(|(out, _, array)| (out, array)));
        self.emit("branch", vars![cond, then, otherwise])
    }

    /// Gives each part of a loop's state a variable that holds its first value.
    fn start_state(&mut self, stmt: &Stmt, init: &[Atom], body: &Lambda) -> Result<Vec<Var>> {
        let state = body.params[body.params.len() - init.len()..].to_vec();
        // Parts that change places can do so only by swapping buffers.
        let is_moved = |(param, result): (&Var, &Atom)| {
            result.as_var().is_some_and(|var| var != *param && state.contains(&var))
        };
        let permutes = state.iter().zip(&body.results).any(is_moved);
        let mut spare: Set<Var> = self.lifetimes.ending_at(stmt).iter().copied().collect();
        spare.retain(|&var| !stmt.op.lambdas().any(|block| block.uses(var)));
        let (mut targets, mut values) = (Vec::new(), Vec::new());
        for (&param, &first) in state.iter().zip(init) {
            let wanted = self.wanted_name(param, "state");
            let Some(array) = first.as_var().filter(|var| !var.ty.is_scalar()) else {
                let variable = self.declare(&wanted, param.ty.elem, Some(&self.scalar(first)?))?;
                self.variables.insert(variable.text.clone());
                self.scalars.insert(param, variable);
                continue;
            };
            self.first_values.insert(param, array);
            let fixed = !permutes && self.fixed_size(param).is_some();
            let source = self.arrays[&array].clone();
            if source.home == if fixed { Home::Fixed } else { Home::Buffer } && spare.remove(&array) {
                let extents = self.new_extents(param, &source.name)?;
                self.arrays.insert(param, Array { extents, ..source });
            } else if fixed {
                self.new_home(param, &wanted)?;
            } else {
                self.new_buffer(param, &wanted)?;
            }
            targets.push(self.arrays[&param].clone());
            values.push(array);
        }
        self.transfer(&targets, &values, &Set::default())?;
        targets.iter().for_each(|target| self.note_filled(target));
        let others = stmt.op.lambdas().map(|block| &block.params[block.params.len() - init.len()..]);
        for (&other, &param) in others.chain([&stmt.outs[..]]).flat_map(|vars| vars.iter().zip(&state)) {
            self.scalars.extend(self.scalars.get(&param).cloned().map(|variable| (other, variable)));
            self.arrays.extend(self.arrays.get(&param).cloned().map(|array| (other, array)));
        }
        let nexts =
            body.results.iter().zip(&state).filter_map(|(next, &param)| Some((next.as_var()?, param)));
        self.predecessors.extend(nexts);
        Ok(state)
    }

    fn step(&mut self, state: &[Var], body: &Lambda) -> Result<()> {
        self.statements(&body.stmts)?;
        self.hand_on(state, &body.results, &owned_by(body, state))
    }

    pub(super) fn counted_loop(
        &mut self,
        stmt: &Stmt,
        count: Atom,
        init: &[Atom],
        body: &Lambda,
    ) -> Result<()> {
        self.show_source();
        let state = self.start_state(stmt, init, body)?;
        let wanted = self.wanted_name(body.params[0], "step");
        let index = self.namer.fresh(&wanted);
        self.scalars.insert(body.params[0], self.counted_from_zero(&index)?);
        let text = self.loop_body(|this| this.step(&state, body))?;
        self.namer.release(&index);
        self.spans.push(stmt.span);
        self.plain_loop(&index, &Code::closed("0"), &self.scalar(count)?, text)
    }

    pub(super) fn while_loop(
        &mut self,
        stmt: &Stmt,
        init: &[Atom],
        cond: &Lambda,
        body: &Lambda,
    ) -> Result<()> {
        self.show_source();
        let state = self.start_state(stmt, init, body)?;
        let test = if is_expression(cond, &self.nested) { Some(self.as_expression(cond)?) } else { None };
        let body = self.loop_body(|this| {
            if test.is_none() {
                this.statements(&cond.stmts)?;
                this.emit("leave_loop", vars![cond = this.test(cond.results[0], false)?])?;
            }
            this.step(&state, body)
        })?;
        self.spans.push(stmt.span);
        let cond = test.map_or_else(|| self.scalar(Atom::TRUE), Ok)?;
        self.emit("while_loop", vars![cond, inner = body, in_loop = self.loop_depth > 0])
    }
}
