//! Where each array is used for the last time, after which it may be overwritten or freed.

use crate::{Lambda, Map, Op, Set, Stmt, Var};

/// Statements are known by their address, so this describes one function body for as long as it is borrowed.
#[derive(Debug, Default)]
pub struct Lifetimes {
    ending: Map<*const Stmt, Vec<Var>>,
}

impl Lifetimes {
    /// Adds a function's body. It owns its parameters only if `owns_params`.
    pub fn add(&mut self, body: &Lambda, owns_params: bool) {
        self.block(body, if owns_params { &body.params } else { &[] });
    }

    /// The arrays that the block owns and nothing after this statement needs. A block owns what it defines,
    /// a loop's body owns its state, and a branch owns what ends at its `if`.
    pub fn ending_at(&self, stmt: &Stmt) -> &[Var] {
        self.ending.get(&std::ptr::from_ref(stmt)).map_or(&[], Vec::as_slice)
    }

    fn block(&mut self, block: &Lambda, given: &[Var]) {
        let defined = block.stmts.iter().flat_map(|stmt| &stmt.outs);
        let mut unclaimed: Set<Var> =
            given.iter().chain(defined).copied().filter(|var| !var.ty.is_scalar()).collect();
        block.results.iter().filter_map(|result| result.as_var()).for_each(|var| _ = unclaimed.remove(&var));
        for stmt in block.stmts.iter().rev() {
            let mut ending = Vec::new();
            stmt.op.each_use(&mut |var| ending.extend(unclaimed.take(&var)));
            match &stmt.op {
                Op::If { .. } => stmt.op.lambdas().for_each(|branch| self.block(branch, &ending)),
                Op::For { body, .. } => self.block(body, &body.params),
                Op::While { cond, body, .. } => {
                    self.block(cond, &[]);
                    self.block(body, &body.params);
                }
                op => op.lambdas().for_each(|body| self.block(body, &[])),
            }
            ending.extend(stmt.outs.iter().filter_map(|out| unclaimed.take(out)));
            if !ending.is_empty() {
                self.ending.insert(stmt, ending);
            }
        }
    }
}
