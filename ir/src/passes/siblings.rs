//! Horizontal fusion: maps, or reductions, over one space that read the same array become one.

use std::sync::Arc;

use petgraph::algo::{DfsSpace, has_path_connecting};
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{DfsPostOrder, Reversed};

use super::Options;
use super::rebuild::{edit, rebuild};
use crate::analysis::{Calls, is_total};
use crate::build::Plain;
use crate::{Atom, Lambda, Level, Map, Op, Program, ScalarOp, Stmt, Var};

/// How many groups back a statement looks for one to join, and how large a group grows.
const WINDOW: usize = 16;
const MAX_RESULTS: usize = 12;

pub fn run(program: Program, _: &Options) -> Program {
    rebuild(edit(program, |body, calls| join_siblings(body, calls, false)), |_, _| Plain)
}

/// Statements that will be one.
struct Group {
    stmt: Stmt,
    /// The arrays that it reads, and the scalars from the same step or point.
    inputs: Vec<Var>,
    /// Whether it makes one of the block's results, as the parts of a loop's state do.
    is_result: bool,
}

fn join_siblings(block: &mut Lambda, calls: &Calls, is_inner: bool) {
    block
        .stmts
        .iter_mut()
        .flat_map(|stmt| stmt.op.lambdas_mut())
        .for_each(|inner| join_siblings(inner, calls, true));
    if block.stmts.iter().filter(|stmt| is_joinable(stmt, calls)).count() < 2 {
        return;
    }
    // An edge leads from a statement to one that must follow it.
    let mut graph = DiGraph::<Option<Group>, ()>::new();
    let mut makers: Map<Var, NodeIndex> = Map::default();
    let (mut last_effect, mut candidates) = (None, Vec::<NodeIndex>::new());
    let mut space = DfsSpace::default();
    let (in_loop, mut joined) = (!block.params.is_empty() && is_inner, false);
    let mut order = Vec::new();
    for stmt in block.stmts.drain(..) {
        let free = stmt.op.free_vars();
        let mut before: Vec<NodeIndex> = free.iter().filter_map(|var| makers.get(var).copied()).collect();
        before.extend(last_effect.filter(|_| !is_total(&stmt.op)));
        let is_result = stmt.outs.iter().any(|&out| block.results.contains(&out.into()));
        let is_effect = stmt.outs.is_empty() || calls.prints(&stmt.op);
        let (joinable, outs) = (is_joinable(&stmt, calls), stmt.outs.clone());
        let is_extent = |var: Var| stmt.op.space().is_some_and(|space| space.extents.contains(&var.into()));
        let is_input =
            |&var: &Var| !var.ty.is_scalar() || (in_loop && makers.contains_key(&var) && !is_extent(var));
        let inputs = free.into_iter().filter(is_input).collect();
        let group = Group { stmt, inputs, is_result };
        let partner = candidates.iter().rev().take(WINDOW).copied().find(|&node| {
            joinable
                && graph[node].as_ref().is_some_and(|earlier| earlier.suits(&group, in_loop))
                && !before.iter().any(|&needed| has_path_connecting(&graph, node, needed, Some(&mut space)))
        });
        let node = match partner {
            Some(node) => {
                graph[node].iter_mut().for_each(|earlier| earlier.absorb(&group));
                joined = true;
                node
            }
            None => graph.add_node(Some(group)),
        };
        order.push(node);
        candidates.extend((joinable && partner.is_none()).then_some(node));
        before.into_iter().for_each(|needed| _ = graph.add_edge(needed, node, ()));
        makers.extend(outs.into_iter().map(|out| (out, node)));
        last_effect = if is_effect { Some(node) } else { last_effect };
    }
    if joined {
        order = dependence_order(&graph, &order);
    }
    block.stmts = order.into_iter().filter_map(|node| graph[node].take()).map(|group| group.stmt).collect();
}

/// The nodes as near to their first order as their edges allow.
fn dependence_order(graph: &DiGraph<Option<Group>, ()>, first_order: &[NodeIndex]) -> Vec<NodeIndex> {
    let mut search = DfsPostOrder::empty(Reversed(graph));
    let mut order = Vec::new();
    for &node in first_order {
        search.move_to(node);
        order.extend(std::iter::from_fn(|| search.next(Reversed(graph))));
    }
    order
}

fn is_joinable(stmt: &Stmt, calls: &Calls) -> bool {
    match &stmt.op {
        Op::Map { space, .. } | Op::Reduce { space, .. } => {
            space.schedule.level == Level::Auto && !stmt.outs.is_empty() && !calls.prints(&stmt.op)
        }
        _ => false,
    }
}

impl Group {
    fn suits(&self, other: &Group, in_loop: bool) -> bool {
        let alike = match (&self.stmt.op, &other.stmt.op) {
            (Op::Map { space: a, cells: x }, Op::Map { space: b, cells: y }) => {
                a.extents == b.extents && x.iter().chain(y).all(Vec::is_empty)
            }
            (Op::Reduce { space: a, .. }, Op::Reduce { space: b, .. }) => a.extents == b.extents,
            _ => false,
        };
        let related = other.inputs.iter().any(|input| self.inputs.contains(input))
            || (in_loop && self.is_result && other.is_result);
        alike && related && self.stmt.outs.len() + other.stmt.outs.len() <= MAX_RESULTS
    }

    fn absorb(&mut self, other: &Group) {
        self.inputs.extend(&other.inputs);
        self.is_result |= other.is_result;
        self.stmt.outs.extend(&other.stmt.outs);
        let (space, more) = match (&mut self.stmt.op, &other.stmt.op) {
            (Op::Map { space, cells }, Op::Map { space: more, cells: more_cells }) => {
                cells.extend(more_cells.iter().cloned());
                (space, more)
            }
            (Op::Reduce { space, ops }, Op::Reduce { space: more, ops: more_ops }) => {
                ops.extend(more_ops);
                (space, more)
            }
            _ => return,
        };
        let body = Arc::make_mut(&mut space.body);
        // The other body's indices become copies of these, which the builder then removes.
        for (&own, &theirs) in body.params.iter().zip(&more.body.params) {
            let op = Op::Scalar(ScalarOp::Add, vec![own.into(), Atom::int(0)]);
            body.stmts.push(Stmt { outs: vec![theirs], op, span: other.stmt.span });
        }
        body.stmts.extend(more.body.stmts.iter().cloned());
        body.results.extend(&more.body.results);
    }
}
