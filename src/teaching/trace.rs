//! Lowers a program so that it tells what it does: each step prints its arguments and its result, behind a tag
//! that no value of the program's own can be.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use rosetta_bench::Job;
use rosetta_frontends::Language;
use rosetta_frontends::apl::tree::Expr;
use rosetta_frontends::apl::{self, Event};
use rosetta_frontends::arrays::{Arrays, Val};
use rosetta_ir::{Atom, Const, Elem, Lambda, Op, Program, Result, Set, Span, Stmt, Var};

/// A tag is a character beyond Unicode, counted from here.
const FIRST_TAG: i64 = char::MAX as i64 + 1;

/// A place where a primitive is applied.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Site {
    pub span: Span,
    pub name: &'static str,
    pub summary: &'static str,
}

pub struct Trace {
    /// How each statement of APL binds, in the order of the source.
    pub statements: Vec<Expr>,
    /// The site that each tag stands for. Those before an error are here too.
    pub sites: Vec<Site>,
    pub program: Result<Program>,
}

/// The number of the site that `item` is the tag of.
pub fn tagged(item: Const) -> Option<usize> {
    usize::try_from(item.int() - FIRST_TAG).ok().filter(|_| item.elem == Elem::Char)
}

/// What a step prints: a tuple of its tag, any left argument, any right argument, and its result.
fn report(sites: &mut Vec<Site>, site: Site, values: &[&Val]) -> Val {
    let tag = Val::from(Atom::of(Elem::Char, FIRST_TAG + sites.len() as i64));
    sites.push(site);
    Val::Tuple([tag].into_iter().chain(values.iter().copied().cloned()).collect())
}

/// `printing` says whether the steps print, or are only listed.
pub fn lower(job: &Job, printing: bool) -> Trace {
    if job.language != Language::Apl {
        let mut sites = Vec::new();
        let program = job.lower().map(|lowered| with_reports(lowered.program, &mut sites));
        return Trace { statements: Vec::new(), sites, program };
    }
    let seen: Rc<RefCell<(Vec<Expr>, Vec<Site>)>> = Rc::default();
    let shared = Rc::clone(&seen);
    let observer = move |a: &mut Arrays, event: Event| {
        let (statements, sites) = &mut *shared.borrow_mut();
        let (site, values) = match event {
            Event::Bound(expr) => return statements.push(expr.clone()),
            Event::Applied { primitive, span, left, right, result } => (
                Site { span, name: primitive.name, summary: primitive.summary },
                left.into_iter().chain([right, result]).collect(),
            ),
            Event::Indexed { span, array, indices: [Some(index)], result } => {
                let summary = "Selects the items of Y at the indices X.";
                (Site { span, name: "brackets", summary }, vec![index, array, result])
            }
            Event::Indexed { span, array, result, .. } => {
                let summary = "Selects from Y along each axis; an axis with no indices is kept whole.";
                (Site { span, name: "brackets", summary }, vec![array, result])
            }
        };
        let report = report(sites, site, &values);
        if printing {
            a.b.print(report.layout(), &report.parts());
        }
    };
    let lowered = apl::lower_observed(&job.source, &job.typed_options(), Some(Box::new(observer)));
    let (mut statements, sites) = seen.take();
    statements.sort_by_key(|expr| expr.span);
    statements.dedup_by_key(|expr| expr.span);
    Trace { statements, sites, program: lowered.map(|lowered| lowered.program) }
}

/// In a language that is not made of primitives, the steps are the IR's own.
fn with_reports(mut program: Program, sites: &mut Vec<Site>) -> Program {
    for function in &mut program.functions {
        let body = Arc::make_mut(&mut function.body);
        let needed = needed(body);
        for stmt in std::mem::take(&mut body.stmts) {
            let result = stmt.outs.iter().rfind(|out| needed.contains(out));
            let print = construct(&stmt.op).zip(result).map(|((name, summary), &result)| {
                let site = Site { span: stmt.span, name, summary };
                let report = report(sites, site, &[&Val::Simple(result.into())]);
                let op = Op::Print { layout: report.layout(), parts: report.parts() };
                Stmt { outs: Vec::new(), op, span: stmt.span }
            });
            body.stmts.extend([stmt].into_iter().chain(print));
        }
    }
    program
}

/// The values that lead to a result or to output, and not only to a check.
fn needed(body: &Lambda) -> Set<Var> {
    let mut needed: Set<Var> = body.results.iter().filter_map(|result| result.as_var()).collect();
    for stmt in body.stmts.iter().rev() {
        if matches!(stmt.op, Op::Print { .. }) || stmt.outs.iter().any(|out| needed.contains(out)) {
            needed.extend(stmt.op.free_vars());
        }
    }
    needed
}

/// The name and the sentence of a statement that works on whole arrays.
pub fn construct(op: &Op) -> Option<(&'static str, &'static str)> {
    Some(match op {
        Op::Map { .. } => ("imap", "Makes an array from a value at each index."),
        Op::Reduce { .. } => ("reduce", "Combines a value from each index, in any order."),
        Op::Scan { .. } => ("scan", "Reduces each prefix."),
        Op::Filter { .. } => ("filter", "Keeps the items for which a test holds."),
        Op::Scatter { .. } => ("scatter", "Replaces items of an array."),
        Op::Sort { .. } => ("sort", "Gives the indices that sort an array."),
        Op::For { .. } => ("for", "Takes a known number of steps, in order."),
        Op::While { .. } => ("while", "Takes steps while a test holds."),
        Op::Call(..) => ("call", "Applies a function."),
        _ => return None,
    })
}
