//! Copies statements through the builder, which is how passes rewrite a program.

use super::{Builder, Varying};
use crate::{Atom, Failure, Lambda, Level, Map, Op, Space, Stmt, Var};

/// What each variable of the original has become. Others stand for themselves.
#[derive(Clone, Debug, Default)]
pub struct Substitution(Map<Var, Atom>);

impl Substitution {
    pub fn get(&self, atom: impl Into<Atom>) -> Atom {
        let atom = atom.into();
        atom.as_var().and_then(|var| self.0.get(&var).copied()).unwrap_or(atom)
    }

    pub fn all(&self, atoms: &[Atom]) -> Vec<Atom> {
        atoms.iter().map(|&atom| self.get(atom)).collect()
    }

    pub fn set(&mut self, old: Var, new: Atom) {
        self.0.insert(old, new);
    }
}

/// Decides what becomes of each statement that is copied.
pub trait Rewrite {
    /// Builds a replacement for `stmt` and gives its results, or gives `None` to have it copied.
    fn statement(&mut self, b: &mut Builder, new: &mut Substitution, stmt: &Stmt) -> Option<Vec<Atom>>;
}

/// Copies every statement.
pub struct Plain;

impl Rewrite for Plain {
    fn statement(&mut self, _: &mut Builder, _: &mut Substitution, _: &Stmt) -> Option<Vec<Atom>> {
        None
    }
}

/// Replaces selections from maps with their bodies, up to a fixed amount of work.
pub(super) struct Peek {
    fuel: usize,
}

impl Peek {
    pub fn new() -> Peek {
        Peek { fuel: 2000 }
    }

    pub fn element(&mut self, b: &mut Builder, array: Atom, indices: &[Atom]) -> Atom {
        let producer = array.as_var().and_then(|var| b.known.definition(var)).cloned();
        if let Some(Stmt { outs, op: Op::Map { space, .. }, .. }) = producer
            && space.schedule.level == Level::Auto
            && !space.body.any(&mut |op| matches!(op, Op::Print { .. } | Op::Call(..)))
            && let Some(left) = self.fuel.checked_sub(space.body.size() + 1)
            && let Some(slot) = outs.iter().position(|&out| array == out.into())
        {
            self.fuel = left;
            let (frame, within) = indices.split_at(space.extents.len());
            let cell = b.copy_block(self, &mut Substitution::default(), &space.body, frame)[slot];
            return self.element(b, cell, within);
        }
        b.index(array, indices)
    }
}

impl Rewrite for Peek {
    fn statement(&mut self, b: &mut Builder, new: &mut Substitution, stmt: &Stmt) -> Option<Vec<Atom>> {
        let Op::Index(array, indices) = &stmt.op else { return None };
        Some(vec![self.element(b, new.get(*array), &new.all(indices))])
    }
}

impl Builder {
    /// Copies a block's statements in here, with `args` for its parameters, and gives its results.
    pub fn copy_block(
        &mut self,
        rewrite: &mut dyn Rewrite,
        new: &mut Substitution,
        block: &Lambda,
        args: &[Atom],
    ) -> Vec<Atom> {
        self.bind(new, &block.params, args);
        self.copy_statements(rewrite, new, &block.stmts);
        new.all(&block.results)
    }

    pub fn copy_statements(&mut self, rewrite: &mut dyn Rewrite, new: &mut Substitution, stmts: &[Stmt]) {
        let span = self.span;
        for stmt in stmts {
            self.span = stmt.span;
            let results =
                rewrite.statement(self, new, stmt).unwrap_or_else(|| self.copy_statement(rewrite, new, stmt));
            self.bind(new, &stmt.outs, &results);
        }
        self.span = span;
    }

    /// Records what variables have become, and passes their names on.
    pub fn bind(&mut self, new: &mut Substitution, old: &[Var], values: &[Atom]) {
        for (&old, &value) in old.iter().zip(values) {
            new.set(old, value);
            if let Atom::Var(var) = value {
                self.program.names.inherit(var, old);
            }
        }
    }

    /// Copies one statement, letting `rewrite` decide on those inside it.
    pub fn copy_statement(
        &mut self,
        rewrite: &mut dyn Rewrite,
        new: &mut Substitution,
        stmt: &Stmt,
    ) -> Vec<Atom> {
        match &stmt.op {
            Op::Scalar(op, args) => vec![self.scalar(*op, &new.all(args))],
            Op::Extent(array, axis) => vec![self.shape(new.get(*array))[*axis]],
            Op::Index(array, indices) => vec![self.index(new.get(*array), &new.all(indices))],
            Op::Array { elem, shape, items } => vec![self.array(*elem, shape, &new.all(items))],
            Op::Map { space, cells } => {
                let results = self.copy_space(rewrite, new, space);
                let cells: Vec<Vec<Atom>> = cells.iter().map(|cell| new.all(cell)).collect();
                let outs = self.end_map_of_cells(&results, &cells);
                self.copy_schedule(space);
                outs
            }
            Op::Reduce { space, ops } => {
                let items = self.copy_space(rewrite, new, space);
                let outs = self.end_reduce(ops, &items);
                self.copy_schedule(space);
                outs
            }
            Op::Scan { space, op } => {
                let items = self.copy_space(rewrite, new, space);
                vec![self.end_scan(*op, items[0])]
            }
            Op::Filter { space } => {
                let results = self.copy_space(rewrite, new, space);
                self.end_filter(results[0], &results[1..])
            }
            Op::Scatter { into, space, collision } => {
                let results = self.copy_space(rewrite, new, space);
                let last = results.len() - 1;
                vec![self.end_scatter(
                    new.get(*into),
                    results[0],
                    &results[1..last],
                    results[last],
                    *collision,
                )]
            }
            Op::Sort { keys, descending } => vec![self.sort(new.get(*keys), *descending)],
            Op::Search { sorted, value, inclusive } => {
                vec![self.search(new.get(*sorted), new.get(*value), *inclusive)]
            }
            Op::If { cond, then, otherwise } => {
                let cond = self.resolve(new.get(*cond));
                if let Some(holds) = cond.as_const() {
                    return self.copy_block(
                        rewrite,
                        new,
                        if holds.is_true() { then } else { otherwise },
                        &[],
                    );
                }
                let [then, otherwise] = [(true, then), (false, otherwise)].map(|(holds, branch)| {
                    self.begin_branch(cond, holds);
                    let results = self.copy_block(rewrite, new, branch, &[]);
                    self.end_branch(&results)
                });
                self.branch(cond, then, otherwise)
            }
            Op::For { count, init, body } => {
                let (count, init) = (new.get(*count), new.all(init));
                self.copy_loop(&body.params[1..], |b, varying| {
                    let (step, state) = b.begin_for(count, &init, varying);
                    let next = b.copy_block(rewrite, new, body, &[&[step], &state[..]].concat());
                    b.end_for(count, &next, varying)
                })
            }
            Op::While { init, cond, body } => {
                let init = new.all(init);
                self.copy_loop(&body.params, |b, varying| {
                    let state = b.begin_while(&init, varying);
                    let holds = b.copy_block(rewrite, new, cond, &state)[0];
                    let cond = b.end_condition(holds);
                    let state = b.begin_while(&init, varying);
                    let next = b.copy_block(rewrite, new, body, &state);
                    b.end_while(cond, &next, varying)
                })
            }
            Op::Call(function, args) => self.call(*function, &new.all(args)),
            Op::Check { cond, failure } => {
                self.require(new.get(*cond), Failure { values: new.all(&failure.values), ..failure.clone() });
                Vec::new()
            }
            Op::Print { layout, parts } => {
                self.print(layout.clone(), &new.all(parts));
                Vec::new()
            }
        }
    }

    /// Opens a space like this one and copies its body. The caller ends it.
    pub fn copy_space(
        &mut self,
        rewrite: &mut dyn Rewrite,
        new: &mut Substitution,
        space: &Space,
    ) -> Vec<Atom> {
        let indices = self.begin_space(&new.all(&space.extents));
        self.copy_block(rewrite, new, &space.body, &indices)
    }

    fn copy_schedule(&mut self, space: &Space) {
        if space.schedule != Default::default() && !space.extents.is_empty() {
            self.schedule(space.schedule);
        }
    }

    /// Repeats `attempt` until the shapes settle. What it finds is kept for the original's parameters,
    /// so that a loop inside other loops is not guessed wrongly again each time those are retried.
    pub fn copy_loop(
        &mut self,
        params: &[Var],
        mut attempt: impl FnMut(&mut Builder, &mut Varying) -> Option<Vec<Atom>>,
    ) -> Vec<Atom> {
        let axes = params
            .iter()
            .enumerate()
            .flat_map(|(slot, param)| (0..param.ty.rank()).map(move |axis| (slot, axis)));
        let mut varying: Varying =
            axes.filter(|&(slot, axis)| self.varying.contains(&(params[slot], axis))).collect();
        loop {
            if let Some(last) = attempt(self, &mut varying) {
                return last;
            }
            self.varying.extend(varying.iter().map(|&(slot, axis)| (params[slot], axis)));
        }
    }
}
