//! Decides which operations run on the device.

use rosetta_ir::analysis::Calls;
use rosetta_ir::{Atom, Error, FunctionId, Lambda, Level, Map, Op, Program, Result, Set, Span, Stmt};

use super::{address, doubles, is_kernel, level};

/// An operation whose loops are known to take at most this many steps is not worth a launch.
const MAX_HOST_STEPS: i64 = 64;
/// A space with fewer points than this leaves the device to the spaces inside it.
const MIN_POINTS: i64 = 8;
/// Every device takes 1024 bytes of arguments. A few are kept for the status and scratch buffers.
const MAX_ARGUMENTS: usize = 120;
/// The most statements in a kernel, with its calls written out.
const MAX_SIZE: usize = 50_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    Device,
    /// With the reason.
    Host(&'static str),
}

/// The place of each operation that is not inside one on the device.
pub struct Placement {
    places: Map<usize, Place>,
    /// The functions that the host runs.
    pub functions: Vec<FunctionId>,
}

/// Something that a work-item cannot do.
#[derive(Clone, Copy)]
struct Hindrance {
    reason: &'static str,
    span: Span,
}

const PRINTS: &str = "it prints";
const RECURS: &str = "it makes a recursive call that is not a tail call";

impl Placement {
    pub fn of(program: &Program, lacks_doubles: bool) -> Result<Placement> {
        let calls = Calls::of(program);
        let mut placer =
            Placer { program, calls: &calls, lacks_doubles, sizes: Map::default(), places: Map::default() };
        for &id in &calls.order {
            let size = program
                .function(id)
                .body
                .stmts
                .iter()
                .try_fold(0usize, |total, stmt| placer.size(stmt).map(|size| total.saturating_add(size)));
            placer.sizes.insert(id, size);
        }
        let mut reached: Set<FunctionId> = program.entries().map(|entry| entry.function).collect();
        let mut pending: Vec<FunctionId> = reached.iter().copied().collect();
        while let Some(id) = pending.pop() {
            let mut callees = Vec::new();
            placer.block(&program.function(id).body, &mut callees)?;
            pending.extend(callees.into_iter().filter(|&callee| reached.insert(callee)));
        }
        let functions = calls.order.iter().copied().filter(|id| reached.contains(id)).collect();
        Ok(Placement { places: placer.places, functions })
    }

    pub fn of_statement(&self, stmt: &Stmt) -> Option<Place> {
        self.places.get(&address(stmt)).copied()
    }
}

/// What people call an operation, if it is one that a device could run.
pub fn operation(op: &Op) -> Option<&'static str> {
    Some(match op {
        Op::Map { .. } => "map",
        Op::Reduce { .. } => "reduction",
        Op::Scan { .. } => "scan",
        Op::Filter { .. } => "filter",
        Op::Scatter { .. } => "scatter",
        Op::Sort { .. } => "sort",
        _ => return None,
    })
}

struct Placer<'a> {
    program: &'a Program,
    calls: &'a Calls,
    lacks_doubles: bool,
    /// The size of each function with its calls written out, or why they cannot be.
    sizes: Map<FunctionId, Result<usize, Hindrance>>,
    places: Map<usize, Place>,
}

impl Placer<'_> {
    fn size(&self, stmt: &Stmt) -> Result<usize, Hindrance> {
        match stmt.op {
            Op::Print { .. } => Err(Hindrance { reason: PRINTS, span: stmt.span }),
            Op::Call(callee, _) if self.calls.is_recursive(callee) => {
                Err(Hindrance { reason: RECURS, span: stmt.span })
            }
            Op::Call(callee, _) => self.sizes[&callee],
            _ => {
                let mut inner = stmt.op.lambdas().flat_map(|block| &block.stmts);
                inner.try_fold(1usize, |total, stmt| Ok(total.saturating_add(self.size(stmt)?)))
            }
        }
    }

    fn hindrance(&self, stmt: &Stmt) -> Option<Hindrance> {
        let arguments: usize = stmt.op.free_vars().iter().map(|var| 1 + var.ty.rank()).sum();
        let reason = match self.size(stmt) {
            Err(hindrance) => return Some(hindrance),
            Ok(size) if size > MAX_SIZE => "it is too large for one kernel",
            Ok(_) if arguments + stmt.outs.len() > MAX_ARGUMENTS => "it uses more values than a kernel takes",
            Ok(_) => return None,
        };
        Some(Hindrance { reason, span: stmt.span })
    }

    fn is_accelerated(&self, span: Span) -> bool {
        let contains = |stretch: &Span| stretch.start <= span.start && span.end <= stretch.end;
        !span.is_nowhere() && self.program.accelerated.iter().any(contains)
    }

    fn block(&mut self, block: &Lambda, callees: &mut Vec<FunctionId>) -> Result<()> {
        for stmt in &block.stmts {
            if let Op::Call(callee, _) = stmt.op {
                if self.calls.is_recursive(callee) && self.is_accelerated(stmt.span) {
                    return Err(refusal("this", Hindrance { reason: RECURS, span: stmt.span }));
                }
                callees.push(callee);
            }
            let place = operation(&stmt.op).map(|name| self.place(stmt, name, block)).transpose()?;
            self.places.extend(place.map(|place| (address(stmt), place)));
            // The host computes what a single write needs.
            if place != Some(Place::Device) || is_single_write(&stmt.op) {
                stmt.op.lambdas().try_for_each(|inner| self.block(inner, callees))?;
            }
        }
        Ok(())
    }

    fn place(&self, stmt: &Stmt, name: &str, block: &Lambda) -> Result<Place> {
        let is_demanded = self.is_accelerated(stmt.span) || is_kernel(&stmt.op);
        if self.lacks_doubles
            && !is_demanded
            && self.hindrance(stmt).is_none()
            && doubles::are_used(self.program, &stmt.op)
        {
            return Ok(Place::Host("it uses doubles"));
        }
        if is_single_write(&stmt.op) {
            // Among kernels, an array is changed where it is. In a loop of such writes it comes to the host.
            let is_large = |op: &Op| operation(op).is_some() && !is_single_write(op) && !is_small(op);
            let among_kernels = block.any(&mut |op| is_large(op));
            return Ok(if among_kernels { Place::Device } else { Place::Host("it writes one element") });
        }
        let holds = |test: fn(&Op) -> bool| stmt.op.lambdas().any(|body| body.any(&mut |op| test(op)));
        let points = stmt.op.space().and_then(|space| known_product(&space.extents));
        let gives_cells = stmt.op.lambdas().any(|body| body.results.iter().any(|result| result.rank() > 0));
        Ok(Place::Host(match self.hindrance(stmt) {
            _ if level(&stmt.op) == Level::Sequential => "its schedule is sequential",
            Some(hindrance) if is_demanded || self.is_accelerated(hindrance.span) => {
                return Err(refusal(&format!("this {name}"), hindrance));
            }
            Some(hindrance) => hindrance.reason,
            None if level(&stmt.op) != Level::Auto => return Ok(Place::Device),
            None if holds(is_kernel) => "it holds a kernel",
            None if is_demanded || holds(|op| level(op) == Level::Local) => return Ok(Place::Device),
            None if is_small(&stmt.op) || self.sorts_a_literal(stmt, block) => "it is too small for a launch",
            None if points.is_some_and(|points| points < MIN_POINTS) && !gives_cells => {
                "it has too few points to fill a device"
            }
            None => return Ok(Place::Device),
        }))
    }

    fn sorts_a_literal(&self, stmt: &Stmt, block: &Lambda) -> bool {
        let Op::Sort { keys, .. } = stmt.op else { return false };
        block.definition(keys.into()).is_some_and(|maker| match &maker.op {
            Op::Array { items, .. } => items.len() as i64 <= MAX_HOST_STEPS,
            op => matches!(op, Op::Map { .. }) && is_small(op),
        })
    }
}

fn refusal(what: &str, hindrance: Hindrance) -> Error {
    Error::unsupported(format!("{what} must run on the device, and cannot: {}", hindrance.reason))
        .at(hindrance.span)
        .with_help("without `accelerate` or a schedule, the host runs what the device cannot")
}

pub fn is_single_write(op: &Op) -> bool {
    matches!(op, Op::Scatter { space, .. } if space.extents.is_empty())
}

pub fn known_product(extents: &[Atom]) -> Option<i64> {
    extents.iter().try_fold(1i64, |product, extent| Some(product.saturating_mul(extent.as_int()?.max(0))))
}

fn is_small(op: &Op) -> bool {
    steps(op).is_some_and(|steps| steps <= MAX_HOST_STEPS)
}

/// How many times the busiest statement inside runs, if that is known.
fn steps(op: &Op) -> Option<i64> {
    let own = match op {
        Op::While { .. } | Op::Call(..) | Op::Sort { .. } => return None,
        Op::For { count, .. } => known_product(&[*count])?,
        op => op.space().map_or(Some(1), |space| known_product(&space.extents))?,
    };
    let mut inner = op.lambdas().flat_map(|block| &block.stmts);
    Some(own.saturating_mul(inner.try_fold(1, |most, stmt| Some(steps(&stmt.op)?.max(most)))?))
}
