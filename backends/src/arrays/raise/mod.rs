//! Raises the IR to whole-array operations.
//!
//! The index axes of the spaces that are open make up the *frame*. A value stands for all the points at
//! once: it is an array over those axes of the frame that it depends on, and then its own.
//!
//! So a statement runs even where the frame is empty, or where a branch is not taken. One that could then go
//! wrong is a *hazard*, and the space or the branch around it is put under a test for having any points.

mod agreement;
mod blocks;
mod branch;
mod calls;
mod extremes;
mod loops;
mod partition;
mod reduce;
mod relevance;
mod rolls;
mod scalar;
mod select;
mod space;
mod sums;
mod value;
mod vectors;

use rosetta_ir::analysis::{self, Calls};
use rosetta_ir::build::Linear;
use rosetta_ir::{self as ir, Atom, Elem, Error, Lambda, Map, Names, Op, Program, Result, Set, Span, Var};

use super::options::Options;
use super::tree::{Expr, Function, Kind, Module, Node, Stmt};
use crate::render::Renderer;
use calls::{Callee, Signature};
use value::{Level, Value, Window};

/// Work that the points of the frame cannot do together: they print, recurse or disagree about a shape.
#[derive(Clone, Copy, Debug)]
struct Ragged;

type Raised<T> = std::result::Result<T, Ragged>;

pub fn raise(program: &Program, renderer: &Renderer, options: &Options) -> Result<Module> {
    let (mut definitions, mut relevance, mut sources) = (Map::default(), Map::default(), Map::default());
    let calls = Calls::of(program);
    for function in &program.functions {
        if options.block_bytes > 0 {
            sources.extend(analysis::windows(&function.body, &calls));
        }
        if !options.partial.is_empty() {
            relevance::find(&function.body, &mut relevance);
        }
        function
            .body
            .each_stmt(&mut |stmt| definitions.extend(stmt.outs.first().map(|&out| (out, &stmt.op))));
    }
    let mut raiser = Raiser {
        program,
        renderer,
        options,
        calls,
        definitions,
        sources,
        relevance,
        names: program.names.clone(),
        functions: Vec::new(),
        callees: Map::default(),
        bound: Map::default(),
        sums: Map::default(),
        widths: Map::default(),
        agreements: Map::default(),
        extending: Set::default(),
        never_negative: Set::default(),
        span: Span::default(),
        scope: Scope::default(),
    };
    let entries: Raised<Vec<usize>> = program.entries().map(|entry| raiser.entry(entry.function)).collect();
    let entries =
        entries.map_err(|_| Error::internal("the arrays form found ragged work outside a space"))?;
    let Raiser { functions, names, extending, never_negative, .. } = raiser;
    Ok(Module { functions, entries, names, extending, never_negative })
}

struct Raiser<'a> {
    program: &'a Program,
    renderer: &'a Renderer<'a>,
    options: &'a Options,
    calls: Calls,
    /// The operation that gives each variable of the IR.
    definitions: Map<Var, &'a Op>,
    relevance: relevance::Relevance,
    /// Under the first index of a space, the maps of which it reads only the rows near that index.
    sources: Map<Var, Vec<analysis::Window<'a>>>,
    /// The IR's variables, and after them the tree's.
    names: Names,
    functions: Vec<Function>,
    callees: Map<Signature, Raised<Callee>>,
    /// The expression that gives each variable of the tree.
    bound: Map<Var, Expr>,
    sums: Map<Var, Linear>,
    /// For a variable that lies along the frame's first axis, its other extents.
    widths: Map<Var, Vec<Linear>>,
    /// The two extents that an extent came from, one of which may be 1.
    agreements: Map<Linear, [Linear; 2]>,
    extending: Set<Var>,
    never_negative: Set<Var>,
    span: Span,
    scope: Scope,
}

/// What a variable of the IR has become, and the stretch of each of its axes that it covers.
type Held = (Value, Vec<Window>);

/// The state within one function.
#[derive(Default)]
struct Scope {
    values: Map<Var, Held>,
    /// For an array of which only a block has been made, the index at which that starts.
    origins: Map<Var, Linear>,
    stmts: Vec<Stmt>,
    frame: Vec<Level>,
    mask: Option<Mask>,
    /// Whether there has been a hazard.
    risky: bool,
    /// Sums that are not negative, under their latest variable.
    facts: Map<Var, Vec<Linear>>,
    computed: Map<Expr, Var>,
    /// Pairs of extents that are known to be equal unless one is 1.
    conforming: Vec<[Linear; 2]>,
    undo: Vec<Undo>,
}

/// The points that take the branch or the step being raised.
#[derive(Clone)]
struct Mask {
    active: Value,
    needs_points: bool,
}

enum Undo {
    Fact(Var),
    Conforming,
    Computed(Expr),
}

impl<'a> Raiser<'a> {
    fn has(&self, operator: &str) -> bool {
        self.renderer.has_operator(operator)
    }

    fn emit(&mut self, outs: Vec<Var>, kind: Kind, args: Vec<Expr>) {
        self.scope.stmts.push(Stmt::new(outs, kind, args, self.span));
    }

    /// A variable or a constant that holds the value.
    fn bind(&mut self, mut expr: Expr) -> Expr {
        if expr.is_atom() {
            return expr;
        }
        if let Some(&earlier) = self.scope.computed.get(&expr) {
            return earlier.into();
        }
        expr.span = self.span;
        let var = self.names.fresh(expr.ty);
        self.sums.extend(self.as_sum(&expr).map(|sum| (var, sum)));
        // An array that is made to be stored into is better made again than copied.
        if !matches!(expr.node, Node::Blank | Node::Fill | Node::Store(_)) {
            self.remember(expr.clone(), var);
        }
        self.bound.insert(var, expr.clone());
        self.emit(vec![var], Kind::Let, vec![expr]);
        var.into()
    }

    /// The expression that a variable holds, or else the expression itself.
    fn behind<'e>(&'e self, expr: &'e Expr) -> &'e Expr {
        expr.as_var().and_then(|var| self.bound.get(&var)).unwrap_or(expr)
    }

    /// Raises into a block of its own, and forgets what was learnt there.
    fn scoped<T>(&mut self, work: impl FnOnce(&mut Self) -> Raised<T>) -> Raised<(Vec<Stmt>, T)> {
        let outer = std::mem::take(&mut self.scope.stmts);
        let (depth, mark, span) = (self.scope.frame.len(), self.scope.undo.len(), self.span);
        let result = work(self);
        self.scope.frame.truncate(depth);
        self.span = span;
        for step in self.scope.undo.split_off(mark) {
            match step {
                Undo::Fact(var) => _ = self.scope.facts.entry(var).or_default().pop(),
                Undo::Conforming => _ = self.scope.conforming.pop(),
                Undo::Computed(expr) => _ = self.scope.computed.remove(&expr),
            }
        }
        let stmts = std::mem::replace(&mut self.scope.stmts, outer);
        result.map(|result| (stmts, result))
    }

    /// Takes in the statements of a block that needs no test. Its scalars and ranges may serve again.
    fn splice(&mut self, stmts: Vec<Stmt>) {
        for stmt in &stmts {
            if let (Kind::Let, &[out], Some(expr)) = (&stmt.kind, &stmt.outs[..], stmt.args.first())
                && (expr.node == Node::Range || (matches!(expr.node, Node::Scalar(_)) && expr.rank() == 0))
                && !self.scope.computed.contains_key(expr)
            {
                self.remember(expr.clone(), out);
            }
        }
        self.scope.stmts.extend(stmts);
    }

    fn remember(&mut self, expr: Expr, var: Var) {
        self.scope.computed.insert(expr.clone(), var);
        self.scope.undo.push(Undo::Computed(expr));
    }

    /// Notes an operation over `axes` that is safe only if the frame's other axes have points. With no axes
    /// no mask can protect it, so the mask must have points too.
    fn hazard(&mut self, axes: &[usize]) {
        self.scope.risky = true;
        for (depth, level) in self.scope.frame.iter_mut().enumerate() {
            level.needs_points |= !axes.contains(&depth);
        }
        self.scope.mask.iter_mut().for_each(|mask| mask.needs_points |= axes.is_empty());
    }

    fn block(&mut self, block: &'a Lambda, args: Vec<Value>) -> Raised<Vec<Value>> {
        self.define(&block.params, args);
        let span = self.span;
        for stmt in &block.stmts {
            self.span = stmt.span;
            let values =
                if self.is_invariant(stmt) { self.outside_frame(stmt) } else { self.statement(stmt) };
            self.define(&stmt.outs, values?);
        }
        self.span = span;
        Ok(self.all(&block.results))
    }

    /// Whether a compound statement does the same at every point.
    fn is_invariant(&self, stmt: &ir::Stmt) -> bool {
        !self.scope.frame.is_empty()
            && stmt.op.lambdas().next().is_some()
            && !self.calls.prints(&stmt.op)
            && stmt.op.free_vars().into_iter().all(|var| !self.varies(var))
    }

    fn outside_frame(&mut self, stmt: &'a ir::Stmt) -> Raised<Vec<Value>> {
        let frame = std::mem::take(&mut self.scope.frame);
        let (mask, was_risky) = (self.scope.mask.take(), std::mem::take(&mut self.scope.risky));
        let values = self.statement(stmt);
        (self.scope.frame, self.scope.mask) = (frame, mask);
        if std::mem::replace(&mut self.scope.risky, was_risky) {
            self.hazard(&[]);
        }
        values
    }

    fn statement(&mut self, stmt: &'a ir::Stmt) -> Raised<Vec<Value>> {
        Ok(match &stmt.op {
            Op::Scalar(op, args) => vec![self.scalar(stmt.outs[0], *op, args)],
            Op::Extent(array, axis) => {
                let extent = self.get(*array).cell.swap_remove(*axis);
                vec![self.total(&extent).into()]
            }
            Op::Index(array, indices) => vec![self.select(*array, indices)],
            Op::Array { elem, shape, items } => vec![self.literal(*elem, shape, items)],
            Op::Map { space, cells } => self.map(space, cells)?,
            Op::Reduce { space, ops } => self.reduce(space, ops)?,
            Op::Scan { space, op } => vec![self.scan(space, *op)?],
            Op::Filter { space } => self.filter(space)?,
            Op::Scatter { into, space, collision } => vec![self.scatter(*into, space, *collision)?],
            Op::Sort { keys, descending } => vec![self.sort(*keys, *descending)?],
            Op::Search { sorted, value, inclusive } => vec![self.search(*sorted, *value, *inclusive)?],
            Op::If { cond, then, otherwise } => self.branch(*cond, then, otherwise)?,
            Op::For { count, init, body } => {
                self.with_whole_operands(&stmt.op, |r| r.counted_loop(*count, init, body))?
            }
            Op::While { init, cond, body } => {
                self.with_whole_operands(&stmt.op, |r| r.while_loop(init, cond, body))?
            }
            Op::Call(function, args) => self.call(*function, args)?,
            Op::Check { cond, failure } => {
                self.check(*cond, failure);
                Vec::new()
            }
            Op::Print { .. } if !self.scope.frame.is_empty() => return Err(Ragged),
            Op::Print { layout, parts } => {
                let parts = self.all(parts).into_iter().map(|part| part.expr).collect();
                self.emit(Vec::new(), Kind::Print(layout.clone()), parts);
                Vec::new()
            }
        })
    }

    fn check(&mut self, cond: Atom, failure: &ir::Failure) {
        let (mut holds, values) = (self.get(cond), self.all(&failure.values));
        let axes = value::union(values.iter().chain([&holds]));
        if let Some(mask) = self.scope.mask.clone().filter(|_| !axes.is_empty()) {
            let idle = self.apply(ir::ScalarOp::Not, &[mask.active]);
            holds = self.apply(ir::ScalarOp::Or, &[holds, idle]);
        }
        let axes = value::union(values.iter().chain([&holds]));
        self.hazard(&axes);
        self.assume(&holds.expr, true);
        if self.scope.frame.is_empty() {
            self.learn_conforming(cond);
        }
        let holds = self.widen(&holds, &axes);
        let mut args = vec![self.reduce_all(ir::ScalarOp::And, &holds)];
        for value in values {
            args.push(if value.axes.is_empty() {
                value.expr
            } else {
                holds.expr.as_var().into_iter().for_each(|mask| self.names.suggest(mask, "valid"));
                self.widen(&value, &axes).expr.then(Node::FirstFailure, [holds.expr.clone()], 0)
            });
        }
        self.emit(Vec::new(), Kind::Check(failure.clone()), args);
    }

    fn literal(&mut self, elem: Elem, shape: &[usize], items: &[Atom]) -> Value {
        let items = self.all(items);
        let axes = value::union(&items);
        let cell: Vec<Linear> = shape.iter().map(|&extent| Linear::constant(extent as i64)).collect();
        let exprs: Vec<Expr> = items.iter().map(|item| self.widen(item, &axes).expr).collect();
        let ty = |rank| ir::Type::new(elem, rank);
        if axes.is_empty() {
            return self.value(Expr::new(Node::Literal(shape.to_vec()), exprs, ty(shape.len())), axes, cell);
        }
        let (frame, rank) = (self.extents(&axes), axes.len());
        let stacked = if self.has("stack") {
            Expr::new(Node::Stack, exprs, ty(rank + 1))
        } else {
            let column = [&frame[..], &[Linear::constant(1)]].concat();
            let columns = exprs.into_iter().map(|expr| self.reshape(expr, &column)).collect();
            Expr::new(Node::Join(rank), columns, ty(rank + 1))
        };
        let expr =
            if shape.len() == 1 { stacked } else { self.reshape(stacked, &[frame, cell.clone()].concat()) };
        self.value(expr, axes, cell)
    }
}
