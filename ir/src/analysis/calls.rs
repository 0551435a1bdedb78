//! The call graph, and what functions do through it.

use petgraph::algo::tarjan_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use crate::{ErrorKind, FunctionId, Op, Program};

#[derive(Clone, Debug)]
pub struct Calls {
    /// The functions that an entry can reach, each after those it calls unless they are recursive.
    pub order: Vec<FunctionId>,
    facts: Vec<Facts>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Facts {
    recursive: bool,
    prints: bool,
    checks: bool,
    refuses: bool,
    call_sites: usize,
}

impl Calls {
    pub fn of(program: &Program) -> Calls {
        let mut graph = DiGraph::<(), ()>::new();
        program.functions.iter().for_each(|_| _ = graph.add_node(()));
        let mut calls = Calls { order: Vec::new(), facts: vec![Facts::default(); program.functions.len()] };
        let mut reached = vec![false; program.functions.len()];
        let mut pending: Vec<FunctionId> = program.entries().map(|entry| entry.function).collect();
        while let Some(caller) = pending.pop() {
            if std::mem::replace(&mut reached[caller.0], true) {
                continue;
            }
            program.function(caller).body.each_stmt(&mut |stmt| {
                if let Op::Call(callee, _) = stmt.op {
                    graph.add_edge(NodeIndex::new(caller.0), NodeIndex::new(callee.0), ());
                    calls.facts[callee.0].call_sites += 1;
                    pending.push(callee);
                }
            });
        }
        for group in tarjan_scc(&graph).into_iter().filter(|group| reached[group[0].index()]) {
            let ops = || {
                group.iter().flat_map(|node| &program.functions[node.index()].body.stmts).map(|stmt| &stmt.op)
            };
            let prints = ops().any(|op| calls.prints(op));
            let checks = ops().any(|op| calls.may_fail(op));
            let refuses = ops().any(|op| calls.may_refuse(op));
            let recursive = group.len() > 1 || graph.contains_edge(group[0], group[0]);
            for node in group {
                let facts = &mut calls.facts[node.index()];
                *facts = Facts { recursive, prints, checks, refuses, call_sites: facts.call_sites };
                calls.order.push(FunctionId(node.index()));
            }
        }
        calls
    }

    pub fn is_recursive(&self, function: FunctionId) -> bool {
        self.facts[function.0].recursive
    }

    /// How many statements call it.
    pub fn call_sites(&self, function: FunctionId) -> usize {
        self.facts[function.0].call_sites
    }

    /// Whether a statement prints, at any depth or through calls.
    pub fn prints(&self, op: &Op) -> bool {
        op.any(&mut |op| match op {
            Op::Call(callee, _) => self.facts[callee.0].prints,
            _ => matches!(op, Op::Print { .. }),
        })
    }

    /// Whether a statement may find, at any depth or through calls, that Rosetta cannot express its value.
    pub fn may_refuse(&self, op: &Op) -> bool {
        op.any(&mut |op| match op {
            Op::Call(callee, _) => self.facts[callee.0].refuses,
            _ => matches!(op, Op::Check { failure, .. } if failure.kind == ErrorKind::Unsupported),
        })
    }

    /// Whether a statement must run even if its results are unused. A value's rank and depth hold only if
    /// its refusals pass, and a loop, unlike other statements, cannot keep those by giving up its results.
    pub fn must_run(&self, op: &Op) -> bool {
        self.prints(op) || (matches!(op, Op::For { .. } | Op::While { .. }) && self.may_refuse(op))
    }

    /// Whether a statement holds a check, at any depth or through calls.
    pub fn may_fail(&self, op: &Op) -> bool {
        op.any(&mut |op| match op {
            Op::Call(callee, _) => self.facts[callee.0].checks,
            _ => matches!(op, Op::Check { .. }),
        })
    }
}
