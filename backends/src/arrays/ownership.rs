//! Lets a store change its array in place, by copying the array first wherever something else may see it.
//!
//! This is decided on the tree and not on the IR, since here slices and transposes are views.

use rosetta_ir::{Map, Set, Var};

use super::tree::{Block, Expr, Kind, Node, Stmt};

pub fn copy_where_shared(body: &mut Block) {
    // A store into a view has no variable, so there is work even where none is stored into.
    let mut has_store = false;
    body.each_expr(&mut |expr| has_store |= expr.node.overwrites());
    if has_store {
        let mut owners = Owners { stored: stored_into(body), ..Owners::default() };
        body.each_stmt(&mut |stmt| owners.define(stmt));
        owners.block(body, &[], &mut Set::default());
    }
}

/// The variables that are stored into, or that pass their array on to one that is.
fn stored_into(body: &Block) -> Set<Var> {
    let mut stored = Set::default();
    body.each_expr(&mut |expr| {
        if expr.node.overwrites() && expr.rank() > 0 {
            stored.extend(expr.args[0].as_var());
        }
    });
    let mut known = 0;
    while std::mem::replace(&mut known, stored.len()) < stored.len() {
        body.each_stmt(&mut |stmt| {
            for (slot, out) in stmt.outs.iter().enumerate() {
                if stored.contains(out) {
                    stored.extend(stmt.sources(slot).filter_map(Expr::as_var));
                }
            }
        });
    }
    stored
}

/// The variables whose elements a value may share.
pub fn shared_with(expr: &Expr) -> Vec<Var> {
    match expr.node {
        _ if expr.rank() == 0 => Vec::new(),
        Node::Var(var) => vec![var],
        Node::Call { .. } => expr.args.iter().flat_map(shared_with).collect(),
        _ if expr.is_view() => shared_with(&expr.args[0]),
        _ => Vec::new(),
    }
}

fn is_new(expr: &Expr) -> bool {
    !expr.is_view() && !matches!(expr.node, Node::Var(_) | Node::Call { .. })
}

#[derive(Default)]
struct Owners {
    stored: Set<Var>,
    /// The variables that hold an array of their own.
    owners: Set<Var>,
    /// What each of the others may share its elements with.
    views: Map<Var, Vec<Var>>,
}

impl Owners {
    fn define(&mut self, stmt: &Stmt) {
        for (slot, &out) in stmt.outs.iter().enumerate() {
            let shared: Vec<Var> = match stmt.kind {
                Kind::Let if stmt.outs.len() > 1 => stmt.args[0].args.iter().flat_map(shared_with).collect(),
                Kind::Let if !is_new(&stmt.args[0]) => shared_with(&stmt.args[0]),
                _ if matches!(stmt.kind, Kind::Let) || self.stored.contains(&out) => {
                    self.owners.insert(out);
                    continue;
                }
                _ => stmt.sources(slot).flat_map(shared_with).collect(),
            };
            self.views.insert(out, shared);
        }
    }

    fn keep(&self, var: Var, live: &mut Set<Var>) {
        if live.insert(var) {
            self.views.get(&var).into_iter().flatten().for_each(|&shared| self.keep(shared, live));
        }
    }

    /// Makes each of `values` that is `wanted` an array that nothing else sees. They are evaluated together.
    fn claim(&self, values: &mut [Expr], wanted: impl Fn(usize) -> bool, live: &mut Set<Var>) {
        let others = values.iter().enumerate().filter(|(at, _)| !wanted(*at));
        others.flat_map(|(_, value)| shared_with(value)).for_each(|var| self.keep(var, live));
        for (_, value) in values.iter_mut().enumerate().filter(|(at, _)| wanted(*at)) {
            let is_free = value.as_var().is_some_and(|var| self.owners.contains(&var) && live.insert(var));
            if !is_free && !is_new(value) {
                *value = value.clone().then(Node::Copy, [], value.rank());
            }
        }
        values.iter().for_each(|value| value.each_use(&mut |var| self.keep(var, live)));
    }

    /// `live` is what is needed after the block, and becomes what is needed before it.
    fn block(&self, block: &mut Block, targets: &[Var], live: &mut Set<Var>) {
        self.claim(&mut block.results, |slot| self.is_stored(targets, slot), live);
        for stmt in block.stmts.iter_mut().rev() {
            match (&stmt.kind, &mut stmt.args[..]) {
                (Kind::Let, [Expr { node, args, ty, .. }]) if node.overwrites() && !ty.is_scalar() => {
                    self.claim(args, |at| at == 0, live)
                }
                (Kind::If, _) => self.branch(stmt, live),
                (Kind::For { .. } | Kind::Blocks { .. } | Kind::While, _) => self.repeat(stmt, live),
                _ => {}
            }
            stmt.args.iter().for_each(|arg| arg.each_use(&mut |var| self.keep(var, live)));
        }
    }

    fn is_stored(&self, targets: &[Var], slot: usize) -> bool {
        targets.get(slot).is_some_and(|target| self.stored.contains(target))
    }

    fn branch(&self, stmt: &mut Stmt, live: &mut Set<Var>) {
        let after = live.clone();
        for block in &mut stmt.blocks {
            let mut before = after.clone();
            self.block(block, &stmt.outs, &mut before);
            live.extend(before);
        }
    }

    /// What the body uses from outside is needed again at the next step.
    fn repeat(&self, stmt: &mut Stmt, live: &mut Set<Var>) {
        let mut inside: Set<Var> = stmt.outs.iter().copied().collect();
        for block in &stmt.blocks {
            block.each_stmt(&mut |inner| inside.extend(&inner.outs));
            block.each_use(&mut |var| {
                if !inside.contains(&var) {
                    self.keep(var, live);
                }
            });
        }
        for (at, block) in stmt.blocks.iter_mut().enumerate() {
            let mut after: Set<Var> = live.iter().copied().filter(|var| !inside.contains(var)).collect();
            if at > 0 {
                after.extend(&stmt.outs);
            }
            self.block(block, if at == 0 { &stmt.outs } else { &[] }, &mut after);
        }
        self.claim(&mut stmt.args, |slot| self.is_stored(&stmt.outs, slot), live);
    }
}
