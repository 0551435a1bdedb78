//! The flow of data between a program's maps and reductions, in Graphviz's DOT.

use std::collections::BTreeSet;

use rosetta_ir::analysis::Calls;
use rosetta_ir::{Lambda, Map, Op, Program, Span, Stmt, Var};

use crate::teaching::places::Places;
use crate::teaching::trace::construct;

/// The nodes that a value comes from.
type Sources = BTreeSet<usize>;

pub fn dot([before, after]: [&Program; 2], places: &Places) -> String {
    let mut graph =
        Graph { places, text: String::new(), depth: 0, count: 0, edges: Vec::new(), sources: Map::default() };
    graph.open("digraph fusion");
    graph.line("graph [fontname=\"sans-serif\", labeljust=l];");
    graph.line("node [shape=box, fontname=monospace];");
    for (title, program) in [("before fusion", before), ("after fusion", after)] {
        graph.cluster(title, |graph| graph.functions(program));
        // An edge inside a cluster would draw both of its ends there.
        for (from, to) in std::mem::take(&mut graph.edges) {
            graph.line(&format!("n{from} -> n{to};"));
        }
    }
    graph.close();
    graph.text
}

fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n"))
}

struct Graph<'a> {
    places: &'a Places,
    text: String,
    depth: usize,
    /// How many nodes and clusters there are.
    count: usize,
    edges: Vec<(usize, usize)>,
    sources: Map<Var, Sources>,
}

impl Graph<'_> {
    fn line(&mut self, line: &str) {
        self.text += &format!("{}{line}\n", "  ".repeat(self.depth));
    }

    fn open(&mut self, head: &str) {
        self.line(&format!("{head} {{"));
        self.depth += 1;
    }

    fn close(&mut self) {
        self.depth -= 1;
        self.line("}");
    }

    fn cluster(&mut self, label: &str, fill: impl FnOnce(&mut Self)) {
        self.count += 1;
        self.open(&format!("subgraph cluster_{}", self.count));
        self.line(&format!("label={};", quoted(label)));
        fill(self);
        self.close();
    }

    fn node(&mut self, label: &str, style: &str, from: &Sources) -> Sources {
        self.count += 1;
        let node = self.count;
        self.line(&format!("n{node} [label={}{style}];", quoted(label.trim_end())));
        self.edges.extend(from.iter().map(|&source| (source, node)));
        Sources::from([node])
    }

    fn sources_of(&self, vars: impl IntoIterator<Item = Var>) -> Sources {
        vars.into_iter().filter_map(|var| self.sources.get(&var)).flatten().copied().collect()
    }

    fn results_of(&self, block: &Lambda) -> Sources {
        self.sources_of(block.results.iter().filter_map(|result| result.as_var()))
    }

    fn functions(&mut self, program: &Program) {
        for function in Calls::of(program).order.into_iter().map(|id| program.function(id)) {
            self.cluster(&function.name, |graph| {
                for &param in &function.body.params {
                    let label = format!("{}: {}", program.names.get(param).unwrap_or("input"), param.ty);
                    let node = graph.node(&label, ", shape=ellipse", &Sources::new());
                    graph.sources.insert(param, node);
                }
                function.body.stmts.iter().for_each(|stmt| graph.statement(stmt));
                if !function.body.results.is_empty() {
                    graph.node("result", ", shape=ellipse", &graph.results_of(&function.body));
                }
            });
        }
    }

    /// What gives only the size is left out, unless nothing else leads here.
    fn inputs_of(&self, op: &Op) -> Sources {
        let extents = op.space().map_or(&[][..], |space| &space.extents);
        let (sizes, others): (Vec<Var>, Vec<Var>) =
            op.free_vars().into_iter().partition(|&var| extents.contains(&var.into()));
        Some(self.sources_of(others)).filter(|others| !others.is_empty()).unwrap_or(self.sources_of(sizes))
    }

    fn statement(&mut self, stmt: &Stmt) {
        let from = self.inputs_of(&stmt.op);
        let is_control = stmt.op.space().is_none();
        let holds_work = stmt.op.lambdas().any(|block| block.any(&mut |op| construct(op).is_some()));
        let sources = match (&stmt.op, construct(&stmt.op)) {
            (Op::Extent(..), _) => Sources::new(),
            (Op::Print { .. }, _) => self.node("print", ", shape=ellipse", &from),
            (_, kind) if is_control && holds_work => self.control(stmt, kind.map_or("if", |kind| kind.0)),
            (_, Some((kind, _))) => {
                let is_stored = stmt.outs.iter().any(|out| out.ty.rank() > 0);
                let style = if is_stored { ", style=filled, fillcolor=lightgrey" } else { "" };
                self.node(&self.label(stmt, kind), style, &from)
            }
            _ => from,
        };
        self.sources.extend(stmt.outs.iter().map(|&out| (out, sources.clone())));
    }

    /// A loop or a branch is a box around what it holds.
    fn control(&mut self, stmt: &Stmt, kind: &str) -> Sources {
        let (mut operands, mut results) = (Vec::new(), Sources::new());
        stmt.op.each_operand(&mut |operand| operands.extend(operand.as_var()));
        let entering = self.sources_of(operands);
        self.cluster(kind, |graph| {
            for block in stmt.op.lambdas() {
                graph.sources.extend(block.params.iter().map(|&param| (param, entering.clone())));
                block.stmts.iter().for_each(|stmt| graph.statement(stmt));
                results.extend(graph.results_of(block));
            }
        });
        results
    }

    /// What a statement is and gives, and the pieces of source that have gone into it.
    fn label(&self, stmt: &Stmt, kind: &str) -> String {
        const MAX_PIECES: usize = 12;
        let mut spans = BTreeSet::from([stmt.span]);
        stmt.op.lambdas().for_each(|block| block.each_stmt(&mut |inner| _ = spans.insert(inner.span)));
        spans.remove(&Span::default());
        let mut pieces: Vec<String> = spans.into_iter().map(|span| self.places.label(span)).collect();
        if pieces.len() > MAX_PIECES {
            pieces.splice(MAX_PIECES.., ["…".into()]);
        }
        let types: Vec<String> = stmt.outs.iter().map(|out| out.ty.to_string()).collect();
        format!("{kind}: {}\n{}", types.join(", "), pieces.join("  "))
    }
}
