//! Finds the selections, divisions and calls that a target may move out of a map, and so run although the map is
//! empty. Each that is not proved harmless there goes into a branch, which is taken if the map has points,
//! or has its divisor kept from zero.

use std::sync::Arc;

use rosetta_ir::analysis::{Calls, is_total};
use rosetta_ir::build::{Rewrite, Substitution};
use rosetta_ir::passes::edit;
use rosetta_ir::{
    Atom, Builder, Checks, Const, Lambda, Map, Names, Op, Program, ScalarOp, Set, Space, Stmt, Type, Var,
};

use super::anchors::Sources;
use super::{Cuts, Options};

/// The part of an axis that one of the target's maps goes through.
#[derive(Clone, Copy)]
struct Part {
    index: Var,
    lower: Atom,
    upper: Atom,
}

/// For the first result of a statement, the maps that it may leave, from the innermost.
type Escapes = Map<Var, Vec<Part>>;

/// What can go wrong where a statement may move to.
enum Risk {
    /// Its divisor may be zero, but is never negative.
    ZeroDivisor,
    /// Anything, if one of these is empty.
    Empty(Vec<Part>),
}

type Risks = Map<Var, Risk>;

pub fn protect(mut program: Program, options: &Options, sources: &Sources, cuts: &mut Cuts) -> Program {
    let bodies: Vec<_> = Calls::of(&program).order.iter().map(|&id| &program.function(id).body).collect();
    let mut finder = Finder { program: &program, options, sources, cuts, escapes: Escapes::default() };
    bodies.iter().for_each(|body| _ = finder.block(body));
    let escapes = finder.escapes;
    if escapes.is_empty() {
        return program;
    }
    let mut risks: Risks = escapes.iter().map(|(&out, parts)| (out, Risk::Empty(parts.clone()))).collect();
    let mut b = Builder::new(program.clone(), Checks::All);
    for body in bodies {
        b.begin_function();
        let params: Vec<Atom> = body.params.iter().map(|param| b.param(param.ty)).collect();
        let mut prover = Prover { sources, cuts, escapes: &escapes, risks: &mut risks, left: Vec::new() };
        b.copy_block(&mut prover, &mut Substitution::default(), body, &params);
        b.abandon_to(0);
    }
    let mut names = std::mem::take(&mut program.names);
    let mut protector = Protector { risks: &risks, names: &mut names, nonempty: &mut cuts.nonempty };
    program = edit(program, |body, _| protector.block(body));
    program.names = names;
    program
}

struct Finder<'a> {
    program: &'a Program,
    options: &'a Options,
    sources: &'a Sources,
    cuts: &'a Cuts,
    escapes: Escapes,
}

/// A statement's first result, and the indices that keep it, or the map that it moves with, in their own maps.
type Loose = (Var, Set<Var>);

impl Finder<'_> {
    fn block(&mut self, block: &Lambda) -> Vec<Loose> {
        let (mut found, mut is_checked) = (Vec::new(), false);
        for stmt in &block.stmts {
            let is_partial = match &stmt.op {
                Op::Index(..) => !is_checked,
                Op::Scalar(op, args) => op.is_division() && args[1].elem().is_int() && !is_total(&stmt.op),
                Op::Call(callee, _) => {
                    !is_checked && self.program.function(*callee).body.any(&mut |op| !is_total(op))
                }
                _ => false,
            };
            // What follows a check that is tied to every index waits for it.
            is_checked |= self.options.hoists && matches!(stmt.op, Op::Check { .. });
            if let Some(&out) = stmt.outs.first().filter(|_| is_partial) {
                found.push((out, self.sources.of(&[out])));
            } else if let Some(space) = stmt.op.space() {
                let whole = space.body.params.iter().zip(&space.extents);
                let whole = whole.map(|(&index, &upper)| Part { index, lower: Atom::int(0), upper });
                found.extend(self.parts(&space.body, whole.collect()));
            } else {
                let mut inside: Vec<Loose> = stmt.op.lambdas().flat_map(|inner| self.block(inner)).collect();
                if let Op::If { cond: Atom::Var(cond), .. } = stmt.op {
                    inside.iter_mut().for_each(|loose| loose.1.extend(self.sources.of(&[cond])));
                }
                found.extend(inside);
            }
        }
        found
    }

    /// Takes what is loose in the body of a space out through the map of each axis.
    fn parts(&mut self, body: &Lambda, axes: Vec<Part>) -> Vec<Loose> {
        if let [Stmt { op: Op::Scalar(_, args), outs, .. }, Stmt { op: Op::If { cond, then, otherwise }, .. }] =
            &body.stmts[..]
            && *cond == outs[0].into()
            && self.cuts.bounds.contains_key(&outs[0])
            && let Some(axis) = axes.iter().position(|part| args[0] == part.index.into())
        {
            let (mut below, mut above) = (axes.clone(), axes);
            (below[axis].upper, above[axis].lower) = (args[1], args[1]);
            return [self.parts(then, below), self.parts(otherwise, above)].concat();
        }
        let mut used = Vec::new();
        body.each_use(&mut |var| used.push(var));
        let (mut found, all) = (self.block(body), self.sources.of(&used));
        for (out, held_by) in &mut found {
            // A comprehension is one map over all its axes.
            for map in axes.rchunks(if self.options.operands == 0 { axes.len().max(1) } else { 1 }) {
                if map.iter().any(|part| held_by.contains(&part.index)) {
                    held_by.extend(&all);
                } else {
                    self.escapes.entry(*out).or_default().extend(map.iter().rev());
                }
            }
        }
        found
    }
}

/// Copies each space again for each set of maps that something leaves, knowing nothing of those maps' extents.
struct Prover<'a> {
    sources: &'a Sources,
    cuts: &'a Cuts,
    escapes: &'a Escapes,
    risks: &'a mut Risks,
    /// The indices of the maps that have been left.
    left: Vec<Var>,
}

fn indices(parts: &[Part]) -> Vec<Var> {
    parts.iter().map(|part| part.index).collect()
}

impl Rewrite for Prover<'_> {
    fn statement(&mut self, b: &mut Builder, new: &mut Substitution, stmt: &Stmt) -> Option<Vec<Atom>> {
        if self.left.is_empty() {
            for left in self.sets_leaving(stmt.op.space()?) {
                self.left = left;
                b.trial(|b| b.copy_statements(self, new, std::slice::from_ref(stmt)));
                self.left.clear();
            }
            return None;
        }
        let is_known = match &stmt.op {
            // These hold only where the maps have points.
            Op::Check { .. } | Op::Scalar(ScalarOp::Stretch, _) => false,
            Op::If { cond: Atom::Var(cond), .. } if self.is_left_cut(*cond) => {
                stmt.op.lambdas().for_each(|side| _ = b.trial(|b| b.copy_block(self, new, side, &[])));
                false
            }
            op => {
                match op.space().filter(|space| space.body.params.iter().any(|at| self.left.contains(at))) {
                    Some(space) => {
                        b.trial(|b| self.copy_without_extents(b, new, space));
                        false
                    }
                    None => self.judge(b, new, stmt),
                }
            }
        };
        (!is_known).then(|| stmt.outs.iter().map(|out| b.param(out.ty)).collect())
    }
}

impl Prover<'_> {
    /// The sets of maps whose outermost belongs to this space.
    fn sets_leaving(&self, space: &Space) -> Vec<Vec<Var>> {
        let mut sets = Vec::new();
        space
            .body
            .each_definition(&mut |var| sets.extend(self.escapes.get(&var).map(|parts| indices(parts))));
        sets.retain(|set| set.last().is_some_and(|outermost| space.body.params.contains(outermost)));
        sets.sort_unstable();
        sets.dedup();
        sets
    }

    fn is_left_cut(&self, cond: Var) -> bool {
        self.cuts.bounds.contains_key(&cond)
            && self.sources.of(&[cond]).iter().any(|at| self.left.contains(at))
    }

    fn copy_without_extents(&mut self, b: &mut Builder, new: &mut Substitution, space: &Space) {
        let axes = space.body.params.iter().zip(&space.extents);
        let extents: Vec<Atom> = axes
            .map(
                |(index, &extent)| {
                    if self.left.contains(index) { b.param(Type::I64) } else { new.get(extent) }
                },
            )
            .collect();
        let indices = b.begin_space(&extents);
        b.copy_block(self, new, &space.body, &indices);
    }

    /// Whether a statement is harmless here. If this is where it would move to, that decides its risks.
    fn judge(&mut self, b: &Builder, new: &Substitution, stmt: &Stmt) -> bool {
        let is_below = |low: Atom, high: Atom| b.proves_at_most(low, high, 1);
        let is_harmless = match &stmt.op {
            Op::Index(array, at) => new
                .all(at)
                .into_iter()
                .zip(b.shape(new.get(*array)))
                .all(|(at, extent)| b.proves_at_most(Atom::int(0), at, 0) && is_below(at, extent)),
            Op::Scalar(op, args) if op.is_division() && args[1].elem().is_int() => {
                let divisor = new.get(args[1]);
                b.range(divisor).lo >= 1.0 || (divisor.ty() == Type::I64 && is_below(Atom::int(0), divisor))
            }
            op => !matches!(op, Op::Call(..)),
        };
        if let Some((&out, parts)) = stmt.outs.first().and_then(|out| self.escapes.get_key_value(out))
            && indices(parts) == self.left
        {
            let is_risk =
                |part: &Part| !is_harmless && !has_points(b, new.get(part.lower), new.get(part.upper));
            let parts: Vec<Part> = parts.iter().copied().filter(is_risk).collect();
            let is_natural = matches!(&stmt.op, Op::Scalar(_, args) if b.range(new.get(args[1])).lo >= 0.0);
            self.risks.insert(
                out,
                if is_natural && !parts.is_empty() { Risk::ZeroDivisor } else { Risk::Empty(parts) },
            );
        }
        is_harmless
    }
}

/// Whether a part is proved not to be empty. The end of an edge is the lesser of its width and the extent.
fn has_points(b: &Builder, lower: Atom, upper: Atom) -> bool {
    let ends = match b.scalar_definition(upper) {
        Some((ScalarOp::Min, ends)) => ends,
        _ => vec![upper],
    };
    b.proves_at_most(lower, upper, 1) || ends.into_iter().all(|end| b.proves_at_most(lower, end, 1))
}

struct Protector<'a> {
    risks: &'a Risks,
    names: &'a mut Names,
    nonempty: &'a mut Set<Var>,
}

impl Protector<'_> {
    fn block(&mut self, block: &mut Lambda) {
        for mut stmt in std::mem::take(&mut block.stmts) {
            stmt.op.lambdas_mut().for_each(|inner| self.block(inner));
            let mut add = |ty, op, args: [Atom; 2]| {
                let out = self.names.fresh(ty);
                block.stmts.push(Stmt { outs: vec![out], op: Op::Scalar(op, args.into()), span: stmt.span });
                Atom::from(out)
            };
            match (stmt.outs.first().and_then(|out| self.risks.get(out)), &mut stmt.op) {
                (Some(Risk::ZeroDivisor), Op::Scalar(_, args)) => {
                    args[1] = add(args[1].ty(), ScalarOp::Max, [Atom::of(args[1].elem(), 1), args[1]]);
                }
                (Some(Risk::Empty(parts)), _) => {
                    let mut bounds: Vec<[Atom; 2]> =
                        parts.iter().map(|part| [part.upper, part.lower]).collect();
                    bounds.dedup();
                    let tests: Vec<Atom> =
                        bounds.into_iter().map(|bounds| add(Type::BOOL, ScalarOp::Gt, bounds)).collect();
                    if let Some(cond) =
                        tests.into_iter().reduce(|all, next| add(Type::BOOL, ScalarOp::And, [all, next]))
                    {
                        self.nonempty.extend(cond.as_var());
                        stmt = only_if(cond, stmt, self.names);
                    }
                }
                _ => {}
            }
            block.stmts.push(stmt);
        }
    }
}

/// A statement that gives zeros and empty arrays unless `cond` holds.
fn only_if(cond: Atom, stmt: Stmt, names: &mut Names) -> Stmt {
    let (span, mut otherwise) = (stmt.span, Lambda::default());
    for ty in stmt.outs.iter().map(|out| out.ty) {
        if ty.is_scalar() {
            otherwise.results.push(Const::zero(ty.elem).into());
        } else {
            let empty = names.fresh(ty);
            let op = Op::Array { elem: ty.elem, shape: vec![0; ty.rank()], items: Vec::new() };
            otherwise.stmts.push(Stmt { outs: vec![empty], op, span });
            otherwise.results.push(empty.into());
        }
    }
    let outs: Vec<Var> = stmt.outs.iter().map(|out| names.fresh(out.ty)).collect();
    let results = rosetta_ir::atoms(&outs);
    let then = Lambda { params: Vec::new(), stmts: vec![Stmt { outs, op: stmt.op, span }], results };
    Stmt { outs: stmt.outs, op: Op::If { cond, then: Arc::new(then), otherwise: Arc::new(otherwise) }, span }
}
