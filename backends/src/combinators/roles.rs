//! What each variable with no name in the source is for, which picks its name from `[options.names]`.

use std::cell::RefCell;

use rosetta_ir::{Atom, Lambda, Map, Names, Op, ScalarOp, Stmt, Type, Var};

/// A variable's name in the source. The arguments of a dfn have none that says anything, nor has an axis that a
/// signature leaves open or gives as a number.
pub fn source_name(names: &Names, var: Var) -> Option<&str> {
    let is_mute = |c: char| matches!(c, '⍺' | '⍵' | '0'..='9');
    names.get(var).filter(|name| !matches!(*name, "" | "_") && !name.starts_with(is_mute))
}

#[derive(Default)]
pub struct Roles {
    roles: RefCell<Map<Var, &'static str>>,
    /// Names that are taken from another variable's.
    derived: RefCell<Map<Var, String>>,
}

impl Roles {
    /// A variable keeps the first role that it is given.
    pub fn give(&self, value: impl Into<Atom>, role: &'static str) {
        if let Some(var) = value.into().as_var() {
            self.roles.borrow_mut().entry(var).or_insert(role);
        }
    }

    pub fn of(&self, var: Var) -> &'static str {
        self.roles.borrow().get(&var).copied().unwrap_or(match var.ty {
            Type::BOOL => "condition",
            ty if ty.is_scalar() => "scalar",
            _ => "array",
        })
    }

    pub fn derive_name(&self, var: Var, name: Option<String>) {
        self.derived.borrow_mut().extend(name.map(|name| (var, name)));
    }

    /// A variable's name in the source, or else the one that was derived for it.
    pub fn name(&self, names: &Names, var: Var) -> Option<String> {
        source_name(names, var).map(String::from).or_else(|| self.derived.borrow().get(&var).cloned())
    }

    /// Gives what has no role yet one from how it is made, or else from how it is used.
    pub fn complete(&self, body: &Lambda) {
        body.each_stmt(&mut |stmt| self.give_to_results(stmt));
        body.each_stmt(&mut |stmt| match &stmt.op {
            Op::Index(_, indices) => indices.iter().for_each(|&index| self.give(index, "position")),
            Op::For { init, .. } | Op::While { init, .. } => {
                init.iter().filter(|first| first.rank() > 0).for_each(|&first| self.give(first, "start"))
            }
            _ => {}
        });
    }

    fn give_to_results(&self, stmt: &Stmt) {
        for (slot, &out) in stmt.outs.iter().enumerate() {
            let role = match &stmt.op {
                Op::Reduce { ops, .. } => match ops[slot] {
                    ScalarOp::Add => "total",
                    ScalarOp::Mul => "product",
                    ScalarOp::Min => "smallest",
                    ScalarOp::Max => "largest",
                    _ => continue,
                },
                Op::Index(..) => "item",
                Op::Scan { .. } => "prefixes",
                Op::Filter { .. } => "kept",
                Op::Sort { .. } => "order",
                _ => continue,
            };
            self.give(out, role);
        }
    }
}
