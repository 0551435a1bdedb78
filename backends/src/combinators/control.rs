//! Branches, loops and calls, and the arrays that they hand on.

use rosetta_ir::{Atom, Elem, FunctionId, Lambda, Op, ScalarOp, Stmt, Type, Var};

use super::lower::Lowering;
use super::prepare::is_unrollable;
use super::roles::source_name;
use super::tree::{Binding, Block, Expr, Field, Node, Role, Trait};

/// Whether a slot of a loop's state only says if the loop goes on.
fn is_flag(op: &Op, slot: usize) -> bool {
    matches!(op, Op::While { cond, .. } if cond.results == [cond.params[slot].into()])
}

fn copy(array: Expr) -> Node {
    Node::component("copy").with("array", array)
}

impl<'a> Lowering<'a> {
    pub fn branch(&mut self, stmt: &'a Stmt, cond: Atom, then: &'a Lambda, otherwise: &'a Lambda) -> Node {
        let blocks = [then, otherwise].map(|branch| self.scope(|this| this.results(branch)));
        let ending = self.ownership.ending_at(stmt).to_vec();
        let is_own =
            |slot| [then, otherwise].iter().all(|branch| self.ownership.gives_away(branch, slot, &ending));
        // An array that the branches give in different places makes those results alias each other.
        let crosses = |slot: usize| {
            let elsewhere = |a: &Lambda, b: &Lambda| {
                b.results.iter().enumerate().any(|(at, &other)| at != slot && other == a.results[slot])
            };
            elsewhere(then, otherwise) || elsewhere(otherwise, then)
        };
        let owned: Vec<bool> = (0..stmt.outs.len()).map(|slot| is_own(slot) && !crosses(slot)).collect();
        then.results.iter().chain(&otherwise.results).for_each(|&result| self.ownership.share(result));
        stmt.outs.iter().zip(owned).filter(|out| out.1).for_each(|(&out, _)| self.ownership.make(out));
        let [then, otherwise] = blocks.map(Field::Block);
        Node::component("branch")
            .with("cond", self.bare(cond))
            .with("then", then)
            .with("otherwise", otherwise)
            .marked(Trait::Statement, self.context.options.statements)
    }

    /// An operand that `stmt` will overwrite: the array itself if it may be, and else a copy.
    pub fn consumed(&mut self, stmt: &Stmt, operand: Atom, read_inside: bool) -> Expr {
        let array = self.typed(operand);
        let is_free = !self.has("copy") || self.ownership.may_consume(stmt, operand, read_inside);
        if is_free { array } else { copy(array).into() }
    }

    /// The operands of a loop or a call, of which it overwrites those that are `updated`.
    fn handed_over(&mut self, stmt: &Stmt, operands: &[Atom], updated: &[bool]) -> Vec<Expr> {
        let exprs = operands.iter().zip(updated).map(|(&operand, &is_updated)| {
            let is_read = |var| stmt.op.lambdas().any(|block| block.uses(var));
            if is_updated {
                return self.consumed(stmt, operand, operand.as_var().is_some_and(is_read));
            }
            self.ownership.share(operand);
            self.typed(operand)
        });
        exprs.collect()
    }

    /// Lowers a block into the current scope, and makes sure that its `owned` results alias nothing.
    pub fn owned_results(&mut self, block: &'a Lambda, owned: impl Fn(usize) -> bool) -> Vec<Expr> {
        let mut results = self.results(block);
        for (slot, result) in results.iter_mut().enumerate() {
            if owned(slot) && self.has("copy") && !self.ownership.gives_away(block, slot, &block.params) {
                result.wrap(copy);
            }
        }
        block.results.iter().for_each(|&result| self.ownership.share(result));
        results
    }

    pub fn repetition(&mut self, stmt: &'a Stmt) -> Option<Node> {
        let (Op::For { init, body, .. } | Op::While { init, body, .. }) = &stmt.op else { return None };
        let state = &body.params[body.params.len() - init.len()..];
        let updated: Vec<bool> =
            state.iter().map(|&param| self.context.consumers.updates(body, param)).collect();
        let mut first = self.handed_over(stmt, init, &updated);
        // Where a loop is a statement, its results are the variables that it assigns to.
        let held = if self.context.options.statements { &stmt.outs[..] } else { state };
        let mut binders = held.to_vec();
        for (slot, ((&param, &out), &start)) in state.iter().zip(&stmt.outs).zip(init).enumerate() {
            self.names.inherit(param, out);
            self.names.inherit(out, param);
            let role = if is_flag(&stmt.op, slot) { "flag" } else { "state" };
            self.context.roles.give(out, role);
            let start = start.as_var().and_then(|start| source_name(self.names, start));
            self.context.roles.derive_name(param, source_name(self.names, out).or(start).map(String::from));
            self.context.roles.give(param, role);
            if let Some(next) =
                body.results[slot].as_var().filter(|&next| body.definition(next.into()).is_some())
            {
                let name = self.context.name_after("state", self.context.roles.name(self.names, param));
                self.context.roles.derive_name(next, name);
            }
        }
        let short_count = match stmt.op {
            Op::For { count, .. } if self.has("index_loop") => self.short_count(count, body.params[0]),
            _ => None,
        };
        let mut types: Vec<Field> = state.iter().map(|&param| self.type_of(param)).collect();
        for ((&param, &out), _) in state.iter().zip(&stmt.outs).zip(&updated).filter(|slot| *slot.1) {
            self.ownership.make(param);
            self.ownership.make(out);
        }
        let mut step = self.scope(|this| {
            this.open_state(state, held);
            let mut next = this.owned_results(body, |slot| updated[slot]);
            if this.context.options.statements {
                this.settle(&mut next, held);
            }
            next
        });
        if state.is_empty() {
            let token = self.fresh(Type::BOOL, "token");
            step.results[0].wrap(|ok| Node::scalar(ScalarOp::And, Elem::Bool, vec![ok, token.into()]));
            (binders, first, types) =
                (vec![token], vec![Expr::Atom(Atom::TRUE)], vec![Field::Type(Elem::Bool, vec![])]);
        }
        let slots = types.into_iter().zip(&binders).enumerate().map(|(slot, (ty, param))| {
            let record = Node::component("").with("type", ty).plain("rank", param.ty.rank());
            record.plain("owned", updated.get(slot) == Some(&true)).fields
        });
        let slots = Field::Records(slots.collect());
        let node = match &stmt.op {
            Op::While { cond, .. } => {
                let test = self.condition(cond, held);
                let node =
                    Node::component("while_loop").with("init", first).with("state", Field::Binders(binders));
                node.with("cond", Field::Block(test))
            }
            Op::For { count, .. } => {
                self.context.roles.give(body.params[0], "index");
                let node = Node::component(if short_count.is_some() { "index_loop" } else { "for_loop" });
                let count_expr = short_count.unwrap_or_else(|| self.steps(*count));
                let node = node.with("init", first).with("count", count_expr);
                let node = node.plain("short", is_unrollable(*count, body));
                node.with("state", Field::Binders(binders)).with("step", Field::Binders(vec![body.params[0]]))
            }
            _ => return None,
        };
        let node = node.with("slots", slots).with("inner", Field::Block(step)).marked(Trait::Unbounded, true);
        let node = node.marked(Trait::Consumes, updated.contains(&true));
        Some(node.marked(Trait::Statement, self.context.options.statements))
    }

    /// Where the next state is assigned one variable after another, names each value that might read an earlier one.
    fn settle(&mut self, next: &mut [Expr], state: &[Var]) {
        for (slot, value) in next.iter_mut().enumerate().skip(1) {
            match value.as_var() {
                Some(var) if !state[..slot].contains(&var) => _ = self.pinned.insert(var),
                _ if matches!(value, Expr::Atom(Atom::Const(_))) => {}
                _ => {
                    let old = self.fresh(state[slot].ty, "state");
                    self.bind(Binding::new(&[old], std::mem::replace(value, old.into()), Role::Named));
                }
            }
        }
    }

    /// A `while` loop's condition, on the state as its body knows it.
    fn condition(&mut self, cond: &'a Lambda, state: &[Var]) -> Block {
        self.scope(|this| {
            this.open_state(&cond.params, state);
            this.results(cond)
        })
    }

    /// Makes a block's `params` stand for the loop's `state`, and names the extents that change.
    fn open_state(&mut self, params: &[Var], state: &[Var]) {
        for (&param, &held) in params.iter().zip(state) {
            let sizes = self.own_sizes(param);
            let mut own = held;
            if !self.context.options.sized {
                self.measure(held, &sizes);
            } else if sizes.iter().any(Option::is_some) {
                own = self.fresh(held.ty, "state");
                self.names.inherit(own, held);
                self.bind_with_sizes(&[own], vec![sizes], held.into());
            }
            self.renamed.insert(param, own);
            self.bound.insert(own);
        }
    }

    pub fn call(&mut self, stmt: &Stmt, callee: FunctionId, args: &[Atom]) -> Node {
        let consumed: Vec<bool> =
            (0..args.len()).map(|slot| self.context.consumers.consumes(callee, slot)).collect();
        let args = self.handed_over(stmt, args, &consumed);
        let args: Vec<Expr> = args
            .into_iter()
            .map(|arg| if let Expr::Atom(atom) = arg { Expr::bare(atom) } else { arg })
            .collect();
        let consumes = consumed.contains(&true);
        stmt.outs.iter().filter(|_| consumes).for_each(|&out| self.ownership.make(out));
        Node::component("call")
            .plain("name", &self.context.function_names[&callee])
            .with("args", args)
            .marked(Trait::Fails, self.context.calls.may_fail(&stmt.op))
            .marked(Trait::Unbounded, true)
            .marked(Trait::Consumes, consumes)
            .marked(Trait::Statement, self.context.options.statements && stmt.outs.len() > 1)
    }
}
