//! Walks over statements.

use std::sync::Arc;

use crate::{Atom, Lambda, Map, Op, Set, Space, Stmt, Var, atoms};

impl Op {
    pub fn space(&self) -> Option<&Space> {
        match self {
            Op::Map { space, .. }
            | Op::Reduce { space, .. }
            | Op::Scan { space, .. }
            | Op::Filter { space }
            | Op::Scatter { space, .. } => Some(space),
            _ => None,
        }
    }

    /// The blocks directly inside.
    pub fn lambdas(&self) -> impl Iterator<Item = &Arc<Lambda>> {
        let (first, second) = match self {
            Op::If { then, otherwise, .. } => (Some(then), Some(otherwise)),
            Op::While { cond, body, .. } => (Some(cond), Some(body)),
            Op::For { body, .. } => (Some(body), None),
            _ => (self.space().map(|space| &space.body), None),
        };
        first.into_iter().chain(second)
    }

    pub fn lambdas_mut(&mut self) -> impl Iterator<Item = &mut Lambda> {
        let (first, second) = match self {
            Op::If { then, otherwise, .. } => (Some(then), Some(otherwise)),
            Op::While { cond, body, .. } => (Some(cond), Some(body)),
            Op::For { body, .. } => (Some(body), None),
            Op::Map { space, .. }
            | Op::Reduce { space, .. }
            | Op::Scan { space, .. }
            | Op::Filter { space }
            | Op::Scatter { space, .. } => (Some(&mut space.body), None),
            _ => (None, None),
        };
        first.into_iter().chain(second).map(Arc::make_mut)
    }

    /// Visits the operands, but not what the blocks inside use.
    pub fn each_operand(&self, visit: &mut impl FnMut(Atom)) {
        let mut all = |atoms: &[Atom]| atoms.iter().for_each(|&atom| visit(atom));
        match self {
            Op::Scalar(_, atoms)
            | Op::Array { items: atoms, .. }
            | Op::While { init: atoms, .. }
            | Op::Call(_, atoms)
            | Op::Print { parts: atoms, .. } => all(atoms),
            Op::Extent(array, _) | Op::Sort { keys: array, .. } | Op::Scatter { into: array, .. } => {
                all(&[(*array).into()])
            }
            Op::Index(array, indices) => {
                all(&[(*array).into()]);
                all(indices);
            }
            Op::Map { cells, .. } => cells.iter().for_each(|cell| all(cell)),
            Op::Search { sorted, value, .. } => all(&[(*sorted).into(), *value]),
            Op::If { cond, .. } => all(&[*cond]),
            Op::For { count, init, .. } => {
                all(&[*count]);
                all(init);
            }
            Op::Check { cond, failure } => {
                all(&[*cond]);
                all(&failure.values);
            }
            Op::Reduce { .. } | Op::Scan { .. } | Op::Filter { .. } => {}
        }
        if let Some(space) = self.space() {
            all(&space.extents);
        }
    }

    /// Visits each use of a variable, at any depth.
    pub fn each_use(&self, visit: &mut impl FnMut(Var)) {
        self.each_operand(&mut |atom| atom.as_var().into_iter().for_each(&mut *visit));
        self.lambdas().for_each(|lambda| lambda.each_use(visit));
    }

    /// The variables from outside that it uses, in the order of their first use.
    pub fn free_vars(&self) -> Vec<Var> {
        let mut seen = Set::default();
        self.lambdas().for_each(|lambda| lambda.each_definition(&mut |var| _ = seen.insert(var)));
        let mut free = Vec::new();
        self.each_use(&mut |var| free.extend(seen.insert(var).then_some(var)));
        free
    }

    /// Whether it only computes scalars, selects and branches: it holds no loop, check, call or new array.
    pub fn is_straight(&self) -> bool {
        !self.any(&mut |op| !matches!(op, Op::Scalar(..) | Op::Index(..) | Op::Extent(..) | Op::If { .. }))
    }

    /// Whether this or a statement inside it, at any depth, passes `test`.
    pub fn any(&self, test: &mut impl FnMut(&Op) -> bool) -> bool {
        test(self) || self.lambdas().any(|lambda| lambda.any(test))
    }
}

impl Lambda {
    /// Visits the statements at any depth, each before those inside it.
    pub fn each_stmt<'a>(&'a self, visit: &mut impl FnMut(&'a Stmt)) {
        for stmt in &self.stmts {
            visit(stmt);
            stmt.op.lambdas().for_each(|lambda| lambda.each_stmt(visit));
        }
    }

    /// Visits each use of a variable, at any depth.
    pub fn each_use(&self, visit: &mut impl FnMut(Var)) {
        self.stmts.iter().for_each(|stmt| stmt.op.each_use(visit));
        self.results.iter().filter_map(|atom| atom.as_var()).for_each(visit);
    }

    /// Visits each parameter and result of a statement, at any depth.
    pub fn each_definition(&self, visit: &mut impl FnMut(Var)) {
        self.params.iter().for_each(|&param| visit(param));
        for stmt in &self.stmts {
            stmt.op.lambdas().for_each(|lambda| lambda.each_definition(visit));
            stmt.outs.iter().for_each(|&out| visit(out));
        }
    }

    /// The variables from outside that it uses, in the order of their first use.
    pub fn free_vars(&self) -> Vec<Var> {
        let mut seen = Set::default();
        self.each_definition(&mut |var| _ = seen.insert(var));
        let mut free = Vec::new();
        self.each_use(&mut |var| free.extend(seen.insert(var).then_some(var)));
        free
    }

    /// How many times each variable is used, at any depth.
    pub fn use_counts(&self) -> Map<Var, usize> {
        let mut counts = Map::default();
        self.each_use(&mut |var| *counts.entry(var).or_default() += 1);
        counts
    }

    /// How many statements, at any depth, select from `array` at exactly the block's parameters.
    pub fn pointwise_reads(&self, array: Var) -> usize {
        let (point, mut reads) = (atoms(&self.params), 0);
        self.each_stmt(&mut |stmt| {
            reads += usize::from(matches!(&stmt.op, Op::Index(read, at) if *read == array && *at == point))
        });
        reads
    }

    pub fn uses(&self, var: Var) -> bool {
        let mut found = false;
        self.each_use(&mut |used| found |= used == var);
        found
    }

    /// Whether a statement, at any depth, passes `test`.
    pub fn any(&self, test: &mut impl FnMut(&Op) -> bool) -> bool {
        self.stmts.iter().any(|stmt| stmt.op.any(test))
    }

    /// Whether every statement [is straight](Op::is_straight).
    pub fn is_straight(&self) -> bool {
        self.stmts.iter().all(|stmt| stmt.op.is_straight())
    }

    /// The number of statements, at any depth.
    pub fn size(&self) -> usize {
        let mut size = 0;
        self.each_stmt(&mut |_| size += 1);
        size
    }

    /// The statement of this very block that defines `atom`.
    pub fn definition(&self, atom: Atom) -> Option<&Stmt> {
        let var = atom.as_var()?;
        self.stmts.iter().rev().find(|stmt| stmt.outs.contains(&var))
    }
}
