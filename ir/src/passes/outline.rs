//! Gives the source's functions back to the reader, where all that is left of one is scalar arithmetic.
//!
//! Inlining lets ranges and fusion reach across a call. Afterward, the statements of one inlined call are
//! those from its function's text that lead to a single result.

use std::sync::Arc;

use super::Options;
use super::rebuild::edit;
use crate::analysis::Calls;
use crate::build::Substitution;
use crate::{Atom, Builder, Checks, FunctionId, Lambda, Map, Op, Program, Set, Span, Stmt, Var, atoms, text};

/// Fewer operations read better in place, and more parameters worse.
const MIN_STATEMENTS: usize = 4;
const MAX_PARAMS: usize = 3;

pub fn run(program: Program, _: &Options) -> Program {
    let entries: Set<FunctionId> = program.entries().map(|entry| entry.function).collect();
    let named = program.functions.iter().enumerate().filter(|(id, function)| {
        !entries.contains(&FunctionId(*id)) && !function.span.is_nowhere() && !function.name.is_empty()
    });
    let mut sources: Vec<(Span, String)> =
        named.map(|(_, function)| (function.span, function.name.clone())).collect();
    sources.sort();
    sources.dedup();
    let mut beyond_scalars = Set::default();
    for id in Calls::of(&program).order {
        program.function(id).body.each_stmt(&mut |stmt| {
            if !matches!(stmt.op, Op::Map { .. } | Op::Array { .. } | Op::Check { .. } | Op::If { .. })
                && !stmt.op.is_straight()
            {
                beyond_scalars.extend(holder(&sources, stmt.span));
            }
        });
    }
    // The new functions are built beside the program, in a copy that shares its bodies and goes on with its names.
    let mut outliner = Outliner {
        b: Builder::new(program.clone(), Checks::All),
        sources,
        beyond_scalars,
        made: Map::default(),
    };
    let mut program = edit(program, |body, _| outliner.block(body, false));
    let known = program.functions.len();
    program.functions.extend(outliner.b.program.functions.drain(known..));
    program.names = outliner.b.program.names;
    program
}

struct Outliner {
    b: Builder,
    /// The text and the name of each function of the source, in order.
    sources: Vec<(Span, String)>,
    /// Those that loop or reduce, whose name would mislead on a piece of their arithmetic.
    beyond_scalars: Set<usize>,
    /// The functions made so far, by their source and their text.
    made: Map<(usize, String), FunctionId>,
}

/// The innermost function whose text holds `span`.
fn holder(sources: &[(Span, String)], span: Span) -> Option<usize> {
    let before = sources.partition_point(|(text, _)| text.start <= span.start);
    (0..before).rev().take(8).find(|&at| span.end <= sources[at].0.end)
}

impl Outliner {
    /// The function that a scalar statement came from, if it may be given back.
    fn source_of(&self, stmt: &Stmt) -> Option<usize> {
        holder(&self.sources, stmt.span)
            .filter(|source| matches!(stmt.op, Op::Scalar(..)) && !self.beyond_scalars.contains(source))
    }

    fn block(&mut self, block: &mut Lambda, in_space: bool) {
        for stmt in &mut block.stmts {
            let in_space = in_space || stmt.op.space().is_some();
            stmt.op.lambdas_mut().for_each(|inner| self.block(inner, in_space));
        }
        if !in_space {
            return;
        }
        let (uses, mut taken) = (block.use_counts(), Set::<usize>::default());
        let places: Map<Var, usize> =
            block.stmts.iter().zip(0..).filter_map(|(stmt, at)| Some((*stmt.outs.first()?, at))).collect();
        // Values that their own function goes on to use, and so are not its result.
        let mut continued = Set::default();
        for last in (0..block.stmts.len()).rev() {
            let Some(source) = self.source_of(&block.stmts[last]).filter(|_| !taken.contains(&last)) else {
                continue;
            };
            let is_end = !continued.contains(&block.stmts[last].outs[0]);
            block.stmts[last].op.each_use(&mut |var| {
                continued.extend(
                    places
                        .get(&var)
                        .filter(|&&at| self.source_of(&block.stmts[at]) == Some(source))
                        .map(|_| var),
                );
            });
            if !is_end {
                continue;
            }
            // A statement joins once all of its uses are among those that have joined.
            let (mut members, mut seen, mut next) = (vec![last], Map::<Var, usize>::default(), 0);
            while let Some(&at) = members.get(next) {
                block.stmts[at].op.each_use(&mut |var| {
                    *seen.entry(var).or_default() += 1;
                    let maker =
                        places.get(&var).filter(|&&at| self.source_of(&block.stmts[at]) == Some(source));
                    members.extend(maker.filter(|_| seen[&var] == uses[&var]));
                });
                next += 1;
            }
            members.sort_unstable();
            let stmts = members.iter().map(|&at| block.stmts[at].clone()).collect();
            let body = Lambda { params: Vec::new(), stmts, results: atoms(&block.stmts[last].outs) };
            let args = body.free_vars();
            if members.len() >= MIN_STATEMENTS
                && args.len() <= MAX_PARAMS
                && is_whole(&args, block, &places, |stmt| self.source_of(stmt) == Some(source))
            {
                block.stmts[last].op = Op::Call(self.function(source, &args, body), atoms(&args));
                taken.extend(&members[..members.len() - 1]);
            }
        }
        let mut at = 0..;
        block.stmts.retain(|_| at.next().is_some_and(|at| !taken.contains(&at)));
    }

    fn function(&mut self, source: usize, args: &[Var], body: Lambda) -> FunctionId {
        let (b, (span, name)) = (&mut self.b, &self.sources[source]);
        b.span = *span;
        let id = b.declare_function(name, Vec::new());
        let params: Vec<Var> = args.iter().map(|arg| b.program.names.fresh(arg.ty)).collect();
        let mut new = Substitution::default();
        args.iter().zip(&params).for_each(|(&arg, &param)| new.set(arg, param.into()));
        // Copied as they stand: the builder would have to prove again what the caller's ranges showed.
        let mut stmts = body.stmts;
        for stmt in &mut stmts {
            if let Op::Scalar(_, operands) = &mut stmt.op {
                *operands = new.all(operands);
            }
            let out = b.program.names.fresh(stmt.outs[0].ty);
            if Some(&Atom::Var(stmt.outs[0])) != body.results.first() {
                b.program.names.inherit(out, stmt.outs[0]);
            }
            new.set(stmt.outs[0], out.into());
            stmt.outs[0] = out;
        }
        let body = Lambda { params, stmts, results: new.all(&body.results) };
        let description = format!(
            "{:?}{}",
            args.iter().map(|arg| arg.ty).collect::<Vec<_>>(),
            text::print_block(&b.program, &body)
        );
        let function = &mut b.program.functions[id.0];
        function.returns = body.results.iter().map(|result| result.ty()).collect();
        function.body = Arc::new(body);
        *self.made.entry((source, description)).or_insert(id)
    }
}

/// Whether no argument is itself a piece of the same function, which would leave the name on only a part.
fn is_whole(args: &[Var], block: &Lambda, places: &Map<Var, usize>, is_own: impl Fn(&Stmt) -> bool) -> bool {
    !args.iter().filter_map(|arg| places.get(arg)).any(|&at| is_own(&block.stmts[at]))
}
