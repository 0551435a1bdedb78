//! The extents of a function's arrays, as far as its statements show them.

use crate::{Atom, Lambda, Map, Op, Set, Stmt, Var};

/// Two that are equal are the same number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Extent {
    /// A constant or a scalar that is in scope wherever the array is.
    Known(Atom),
    /// That of an array's axis which is found only at run time: a parameter's, or a filter's.
    Of(Var, usize),
}

#[derive(Debug, Default)]
pub struct Shapes {
    arrays: Map<Var, Vec<Extent>>,
    /// The results of `extent` statements.
    measured: Map<Var, Extent>,
    /// Axes of loop parameters that change from step to step.
    varying: Set<(Var, usize)>,
}

impl Shapes {
    pub fn of(body: &Lambda) -> Shapes {
        let mut shapes = Shapes::default();
        body.params.iter().for_each(|&param| shapes.set(param, &[]));
        shapes.block(body);
        shapes
    }

    /// The extents of a value; none for a scalar.
    pub fn shape(&self, value: impl Into<Atom>) -> &[Extent] {
        value.into().as_var().and_then(|var| self.arrays.get(&var)).map_or(&[], Vec::as_slice)
    }

    /// An `i64` scalar as an extent, to compare with others.
    pub fn extent(&self, value: Atom) -> Extent {
        value.as_var().and_then(|var| self.measured.get(&var).copied()).unwrap_or(Extent::Known(value))
    }

    fn set(&mut self, var: Var, shape: &[Option<Extent>]) {
        let extent = |axis| shape.get(axis).copied().flatten().unwrap_or(Extent::Of(var, axis));
        self.arrays.insert(var, (0..var.ty.rank()).map(extent).collect());
    }

    fn block(&mut self, block: &Lambda) {
        block.stmts.iter().for_each(|stmt| self.statement(stmt));
    }

    fn statement(&mut self, stmt: &Stmt) {
        if let Op::For { init, body, .. } | Op::While { init, body, .. } = &stmt.op {
            return self.repeated(stmt, init, body);
        }
        stmt.op.lambdas().for_each(|block| self.block(block));
        for (slot, &out) in stmt.outs.iter().enumerate() {
            let known =
                |atoms: &[Atom]| atoms.iter().map(|&atom| Some(self.extent(atom))).collect::<Vec<_>>();
            let like = |array: Var| self.shape(array).iter().copied().map(Some).collect::<Vec<_>>();
            let shape = match &stmt.op {
                Op::Extent(array, axis) => {
                    self.measured.insert(out, self.shape(*array)[*axis]);
                    continue;
                }
                _ if out.ty.is_scalar() => continue,
                Op::Array { shape, .. } => {
                    known(&shape.iter().map(|&n| Atom::int(n as i64)).collect::<Vec<_>>())
                }
                Op::Map { space, cells } => [known(&space.extents), known(&cells[slot])].concat(),
                Op::Scan { space, .. } => known(&space.extents),
                Op::Filter { .. } => vec![Some(Extent::Of(stmt.outs[0], 0))],
                Op::Scatter { into: array, .. } | Op::Sort { keys: array, .. } => like(*array),
                Op::If { then, otherwise, .. } => {
                    let pairs =
                        self.shape(then.results[slot]).iter().zip(self.shape(otherwise.results[slot]));
                    pairs.map(|(a, b)| (a == b).then_some(*a)).collect()
                }
                _ => Vec::new(),
            };
            self.set(out, &shape);
        }
    }

    /// Guesses that the state keeps its shape, and withdraws the guess for each axis that the body changes.
    fn repeated(&mut self, stmt: &Stmt, init: &[Atom], body: &Lambda) {
        let state = &body.params[body.params.len() - init.len()..];
        loop {
            for (slot, (&param, &first)) in state.iter().zip(init).enumerate() {
                let extents = self.shape(first).iter().enumerate();
                let shape: Vec<_> =
                    extents.map(|(axis, &n)| (!self.varying.contains(&(param, axis))).then_some(n)).collect();
                for block in stmt.op.lambdas() {
                    self.set(block.params[block.params.len() - init.len() + slot], &shape);
                }
                self.set(stmt.outs[slot], &shape);
            }
            stmt.op.lambdas().for_each(|block| self.block(block));
            let mut changed = Vec::new();
            for ((&param, &first), &next) in state.iter().zip(init).zip(&body.results) {
                let axes = self.shape(first).iter().zip(self.shape(next)).enumerate();
                changed.extend(axes.filter(|(_, (a, b))| a != b).map(|(axis, _)| (param, axis)));
            }
            let before = self.varying.len();
            self.varying.extend(changed);
            if self.varying.len() == before {
                return;
            }
        }
    }
}
