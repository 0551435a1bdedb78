//! Gives a schedule to each operation of the device that has none.
//!
//! Afterward a kernel holds no call, search or sort, and is itself a map, a reduction or a scatter.

mod parts;
mod scans;
mod scatters;
mod sorts;
mod tiles;

use rosetta_ir::analysis::{Calls, cost, scalar_cost};
use rosetta_ir::build::{Rewrite, Substitution};
use rosetta_ir::passes::rebuild::rebuild;
use rosetta_ir::{
    Atom, Builder, Function, Level, Map, Names, Op, Program, ScalarOp, Schedule, Space, Stmt, Var,
};

use super::legality::Scope;
use super::placement::{Place, Placement, known_product};
use super::{Strategy, holds_local, lanes};

/// A reduction of fewer points than this is not shared among the work-items of a group.
const MIN_SHARED: i64 = 64;
/// A body that costs more than this has enough independent work in one vector.
const MAX_DOUBLED_COST: usize = 60;
/// A tile of at most this many points stays in registers, if it is written as vectors.
const MAX_TILE: i64 = 64;

pub fn apply(program: Program, placement: &Placement, strategy: Strategy) -> Program {
    let (functions, names) = (program.functions.clone(), program.names.clone());
    rebuild(program, |_, _: &Calls| Strategist {
        functions: &functions,
        names: &names,
        placement,
        strategy,
        scope: Scope::Host,
        supplied: Map::default(),
    })
}

struct Strategist<'a> {
    /// As they were before any was scheduled.
    functions: &'a [Function],
    names: &'a Names,
    placement: &'a Placement,
    strategy: Strategy,
    scope: Scope,
    /// Values that stand for the results of a statement, under the first of those.
    supplied: Map<Var, Vec<Atom>>,
}

impl Rewrite for Strategist<'_> {
    fn statement(&mut self, b: &mut Builder, new: &mut Substitution, stmt: &Stmt) -> Option<Vec<Atom>> {
        if let Some(values) = stmt.outs.first().and_then(|out| self.supplied.get(out)) {
            return Some(values.clone());
        }
        if self.scope == Scope::Host {
            let is_placed = self.placement.of_statement(stmt) == Some(Place::Device);
            let values = is_placed.then(|| self.kernels(b, new, stmt))?;
            self.name_results(b, stmt, &values);
            return Some(values);
        }
        Some(match &stmt.op {
            Op::Call(callee, args) => {
                let body = &self.functions[callee.0].body;
                b.copy_block(self, &mut Substitution::default(), body, &new.all(args))
            }
            Op::Search { sorted, value, inclusive } => {
                vec![sorts::search(b, new.get(*sorted), new.get(*value), *inclusive)]
            }
            Op::Sort { keys, descending } => {
                let level = if self.scope == Scope::Group { Level::Local } else { Level::Sequential };
                vec![sorts::sort(b, new.get(*keys), *descending, level)]
            }
            Op::Map { space, .. } | Op::Reduce { space, .. } => {
                let is_shared = self.scope == Scope::Group && !holds_local(&stmt.op) && is_long(stmt, space);
                self.scheduled(b, new, stmt, if is_shared { Level::Local } else { Level::Sequential })
            }
            _ => return None,
        })
    }
}

fn is_long(stmt: &Stmt, space: &Space) -> bool {
    matches!(stmt.op, Op::Map { .. })
        || known_product(&space.extents).is_none_or(|points| points >= MIN_SHARED)
}

impl Strategist<'_> {
    /// The kernels for an operation, with the host's statements between them.
    fn kernels(&mut self, b: &mut Builder, new: &mut Substitution, stmt: &Stmt) -> Vec<Atom> {
        match &stmt.op {
            Op::Sort { keys, descending } => vec![sorts::sort(b, new.get(*keys), *descending, Level::Global)],
            Op::Scan { space, op } => vec![self.scan(b, new, space, *op)],
            Op::Filter { space } => self.filter(b, new, space),
            Op::Scatter { into, space, collision } => {
                vec![self.scatter(b, new, new.get(*into), space, *collision)]
            }
            op if holds_local(op) => self.scheduled(b, new, stmt, Level::Group),
            op if self.strategy == Strategy::Gpu && op.space().is_some_and(is_unscheduled) => {
                self.for_gpu(b, new, stmt)
            }
            _ => self.scheduled(b, new, stmt, Level::Global),
        }
    }

    /// Names the results that the source does not, after an operation that is no longer there to say what they are.
    fn name_results(&self, b: &mut Builder, stmt: &Stmt, values: &[Atom]) {
        let name = match stmt.op {
            Op::Sort { .. } => "order",
            Op::Scan { .. } => "running",
            Op::Filter { .. } => "kept",
            _ => return,
        };
        let unnamed = stmt.outs.iter().zip(values).filter(|(out, _)| self.names.get(**out).is_none());
        unnamed.for_each(|(_, &value)| b.name(value, name));
    }

    /// Copies a map or a reduction, at `level` unless it has one of its own.
    fn scheduled(&mut self, b: &mut Builder, new: &mut Substitution, stmt: &Stmt, level: Level) -> Vec<Atom> {
        let Some(space) = stmt.op.space().filter(|space| !space.extents.is_empty()) else {
            return b.copy_statement(self, new, stmt);
        };
        let mut schedule = space.schedule;
        if schedule.level == Level::Auto {
            schedule.level = level;
            let takes_vectors = self.strategy == Strategy::Cpu && level != Level::Group;
            schedule.width = schedule.width.or_else(|| width(stmt, space).filter(|_| takes_vectors));
        }
        let scope = self.scope.inside(schedule.level, &stmt.op);
        let outs = self.within(scope, |this| b.copy_statement(this, new, stmt));
        // Copying may have simplified the body into one that a width of our choosing does not fit.
        let copied = outs.first().and_then(|&out| b.definition(out)?.space());
        if space.schedule.width.is_none() && !copied.is_some_and(lanes::fits) {
            schedule.width = None;
        }
        b.schedule(schedule);
        outs
    }

    fn within<T>(&mut self, scope: Scope, build: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.scope, scope);
        let built = build(self);
        self.scope = outer;
        built
    }

    /// The results of a body at a point, as one work-item computes them.
    fn at_point(
        &mut self,
        b: &mut Builder,
        new: &mut Substitution,
        space: &Space,
        point: &[Atom],
    ) -> Vec<Atom> {
        self.within(Scope::Item, |this| b.copy_block(this, new, &space.body, point))
    }

    /// A map of a space's results.
    fn stored(&mut self, b: &mut Builder, new: &mut Substitution, space: &Space) -> Vec<Atom> {
        let point = b.begin_space(&new.all(&space.extents));
        let results = self.at_point(b, new, space, &point);
        let arrays = b.end_map(&results);
        parts::put_on(b, Level::Global);
        arrays
    }
}

fn is_unscheduled(space: &Space) -> bool {
    space.schedule == Schedule::default()
}

/// The width for an innermost loop on a CPU. A device's compiler vectorises plain loops itself, but it does not
/// reorder a reduction of floats, call the vector forms of functions, or see past a check.
fn width(stmt: &Stmt, space: &Space) -> Option<u8> {
    let lanes = lanes::of_space(space)?;
    let is_costly =
        |op: &Op| matches!(op, Op::Scalar(op, _) if scalar_cost(*op) > scalar_cost(ScalarOp::Div));
    let calls = space.body.any(&mut |op| is_costly(op));
    let reorders = matches!(stmt.op, Op::Reduce { .. }) && stmt.outs.iter().any(|out| out.ty.elem.is_float());
    let checks = space.body.any(&mut |op| matches!(op, Op::Check { .. }));
    let has_loops = space.body.any(&mut |op| op.space().is_some() || matches!(op, Op::For { .. }));
    let length = space.extents.last()?.as_int().unwrap_or(i64::MAX);
    let width = if cost(&space.body) > MAX_DOUBLED_COST { 8 } else { 16 };
    let is_tile = length <= MAX_TILE && length % i64::from(width) == 0;
    let is_worthwhile = calls || (!lanes.gathers && (reorders || checks || is_tile));
    (is_worthwhile && !has_loops && length >= width.into()).then_some(width)
}
