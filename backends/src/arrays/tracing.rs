//! Decides whether a tracing compiler can follow a program.
//!
//! Such a compiler runs the code once with stand-ins for arrays. It knows shapes and the integer arguments of
//! an entry, and nothing that is computed from elements: that is *traced*, and cannot decide a shape.

use rosetta_ir::{Elem, Set, Var};

use super::tree::{Expr, Kind, Module, Node, Stmt};

#[derive(Default)]
pub struct Traced(Set<Var>);

impl Traced {
    /// The traced scalars, unless the program cannot be followed.
    pub fn of(module: &Module) -> Option<Traced> {
        let order = module.reached();
        let mut traced = Traced::default();
        let params = module.entries.iter().flat_map(|&entry| &module.functions[entry].params);
        traced.0.extend(params.filter(|param| param.ty.elem != Elem::I64));
        let mut stmts = Vec::new();
        let mut calls = Vec::new();
        for (position, &at) in order.iter().enumerate() {
            module.functions[at].body.each_stmt(&mut |stmt| stmts.push(stmt));
            module.functions[at].body.each_expr(&mut |expr| {
                if let Node::Call { function, .. } = expr.node {
                    calls.push((function, &expr.args, !order[..position].contains(&function)));
                }
            });
        }
        let mut known = None;
        while known.replace(traced.0.len()) != Some(traced.0.len()) {
            stmts.iter().for_each(|stmt| traced.define(stmt));
            for &(callee, args, _) in &calls {
                let given = module.functions[callee].params.iter().zip(args);
                let params: Vec<Var> = given.filter(|(_, arg)| traced.has(arg)).map(|pair| *pair.0).collect();
                traced.0.extend(params);
            }
        }
        let mut follows = !calls.iter().any(|&(_, _, recursive)| recursive);
        for &at in &order {
            module.functions[at].body.each_expr(&mut |expr| follows &= traced.has_fixed_shape(expr));
        }
        // A failed check is reported only at the end, and a `while` after it might never get there.
        let endless = stmts.iter().any(|stmt| matches!(stmt.kind, Kind::While))
            && stmts.iter().any(|stmt| matches!(stmt.kind, Kind::Check(_)) && traced.has(&stmt.args[0]));
        (follows && !endless && stmts.iter().all(|stmt| traced.can_follow(stmt))).then_some(traced)
    }

    pub fn has(&self, expr: &Expr) -> bool {
        match expr.node {
            Node::Extent(_) => false,
            Node::Var(var) => self.0.contains(&var) || expr.rank() > 0,
            Node::Call { .. } => true,
            _ => expr.rank() > 0 || expr.args.iter().any(|arg| self.has(arg)),
        }
    }

    fn define(&mut self, stmt: &Stmt) {
        let from_traced = |slot| stmt.sources(slot).any(|source| self.has(source));
        let outs = stmt.outs.iter().enumerate();
        let outs = outs.filter(|&(slot, _)| stmt.is_loop() || self.has(&stmt.args[0]) || from_traced(slot));
        let outs: Vec<Var> = outs.map(|(_, &out)| out).collect();
        self.0.extend(outs);
        if let Kind::For { step } = stmt.kind {
            self.0.insert(step);
        }
    }

    fn has_fixed_shape(&self, expr: &Expr) -> bool {
        let extents = match expr.node {
            Node::Compress => return false,
            Node::Range | Node::Blank => &expr.args[..],
            Node::Slice { .. } | Node::Broadcast | Node::Repeat | Node::Fill | Node::Reshape => {
                &expr.args[1..]
            }
            _ => &[],
        };
        !extents.iter().any(|extent| self.has(extent))
    }

    fn can_follow(&self, stmt: &Stmt) -> bool {
        match stmt.kind {
            Kind::Print(_) | Kind::Blocks { .. } => false,
            Kind::If => stmt.steady || !self.has(&stmt.args[0]),
            _ => stmt.steady,
        }
    }
}
