//! Merges functions that call each other in tail position into one that calls itself.
//!
//! The merged function takes a number that says which member to run, and then every member's parameters.

use petgraph::algo::tarjan_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::tail_calls::split_tail;
use crate::analysis::Calls;
use crate::build::{Rewrite, Substitution};
use crate::{Atom, Builder, Function, FunctionId, Lambda, Op, ScalarOp, Stmt, Type};

pub(super) fn merge(b: &mut Builder) {
    let mut graph = DiGraph::<(), ()>::new();
    b.program.functions.iter().for_each(|_| _ = graph.add_node(()));
    for caller in Calls::of(&b.program).order {
        each_tail_call(&b.program.function(caller).body, &mut |callee| {
            graph.add_edge(NodeIndex::new(caller.0), NodeIndex::new(callee.0), ());
        });
    }
    for nodes in tarjan_scc(&graph).into_iter().filter(|nodes| nodes.len() > 1) {
        let mut ids: Vec<FunctionId> = nodes.into_iter().map(|node| FunctionId(node.index())).collect();
        ids.sort();
        merge_group(b, &ids);
    }
}

fn each_tail_call(block: &Lambda, visit: &mut impl FnMut(FunctionId)) {
    match split_tail(block) {
        Some((Op::Call(callee, _), _)) => visit(*callee),
        Some((op @ Op::If { .. }, _)) => op.lambdas().for_each(|branch| each_tail_call(branch, visit)),
        _ => {}
    }
}

struct Group<'a> {
    merged: FunctionId,
    ids: &'a [FunctionId],
    /// What to pass for each member's parameters when another member is called.
    idle: Vec<Vec<Atom>>,
}

impl Group<'_> {
    fn call(&self, b: &mut Builder, member: usize, args: &[Atom]) -> Vec<Atom> {
        let (before, after) = (self.idle[..member].concat(), self.idle[member + 1..].concat());
        b.call(self.merged, &[&[Atom::int(member as i64)], &before[..], args, &after].concat())
    }

    /// Runs the member that `which` names, which is `first` or a later one.
    fn run(&mut self, b: &mut Builder, members: &[Function], which: Atom, first: usize) -> Vec<Atom> {
        let args = self.idle[first].clone();
        if first + 1 == members.len() {
            return b.copy_block(self, &mut Substitution::default(), &members[first].body, &args);
        }
        let cond = b.binary(ScalarOp::Eq, which, Atom::int(first as i64));
        b.begin_branch(cond, true);
        let results = b.copy_block(self, &mut Substitution::default(), &members[first].body, &args);
        let then = b.end_branch(&results);
        b.begin_branch(cond, false);
        let results = self.run(b, members, which, first + 1);
        let otherwise = b.end_branch(&results);
        b.branch(cond, then, otherwise)
    }
}

impl Rewrite for Group<'_> {
    fn statement(&mut self, b: &mut Builder, new: &mut Substitution, stmt: &Stmt) -> Option<Vec<Atom>> {
        let Op::Call(callee, args) = &stmt.op else { return None };
        let member = self.ids.iter().position(|id| id == callee)?;
        Some(self.call(b, member, &new.all(args)))
    }
}

fn merge_group(b: &mut Builder, ids: &[FunctionId]) {
    let members: Vec<Function> = ids.iter().map(|&id| b.program.function(id).clone()).collect();
    let for_params = |b: &mut Builder,
                      make: fn(&mut Builder, Type) -> Atom,
                      member: &Function|
     -> Vec<Atom> { member.body.params.iter().map(|param| make(b, param.ty)).collect() };
    b.span = members[0].span;
    let merged = b.declare_function(&format!("{}_group", members[0].name), members[0].returns.clone());
    b.begin_function();
    let which = b.param(Type::I64);
    b.name(which, "which");
    let idle = members.iter().map(|member| for_params(b, Builder::param, member)).collect();
    let mut group = Group { merged, ids, idle };
    let results = group.run(b, &members, which, 0);
    b.end_function(merged, results);
    for (place, member) in members.iter().enumerate() {
        b.begin_function();
        let args = for_params(b, Builder::param, member);
        b.bind(&mut Substitution::default(), &member.body.params, &args);
        group.idle = members.iter().map(|member| for_params(b, Builder::blank, member)).collect();
        let results = group.call(b, place, &args);
        b.end_function(ids[place], results);
    }
}
