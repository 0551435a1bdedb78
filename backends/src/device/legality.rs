//! Rejects schedules that OpenCL cannot run.

use rosetta_ir::analysis::Calls;
use rosetta_ir::{Error, Lambda, Level, Memory, Op, Program, Result, Space, Stmt};

use super::placement::{known_product, operation};
use super::{holds_local, lanes, level};

/// The most elements in a private array.
const MAX_PRIVATE: i64 = 4096;

/// Who runs a statement.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scope {
    Host,
    /// All the work-items of a group, in step.
    Group,
    Item,
}

impl Scope {
    /// Who runs the body of a space that has this level.
    pub fn inside(self, level: Level, op: &Op) -> Scope {
        match (level, self) {
            (Level::Group, _) => Scope::Group,
            (Level::Global | Level::Local, _) => Scope::Item,
            (_, Scope::Group) if !holds_local(op) => Scope::Item,
            _ => self,
        }
    }
}

pub fn check(program: &Program) -> Result<()> {
    Calls::of(program).order.iter().try_for_each(|&id| block(&program.function(id).body, Scope::Host))
}

fn block(block: &Lambda, scope: Scope) -> Result<()> {
    block.stmts.iter().try_for_each(|stmt| statement(stmt, scope))
}

fn statement(stmt: &Stmt, scope: Scope) -> Result<()> {
    let (Some(space), Some(name)) = (stmt.op.space(), operation(&stmt.op)) else {
        return stmt.op.lambdas().try_for_each(|inner| block(inner, scope));
    };
    let inside = scope.inside(level(&stmt.op), &stmt.op);
    let fault = nesting(&stmt.op, scope).or(memory(&stmt.op, space, scope)).or(width(space, inside));
    match fault {
        Some(fault) => Err(Error::unsupported(format!("this {name} {fault}")).at(stmt.span)),
        None => block(&space.body, inside),
    }
}

fn nesting(op: &Op, scope: Scope) -> Option<&'static str> {
    Some(match (level(op), scope) {
        (Level::Global, Scope::Group | Scope::Item) => "is `on global`, and cannot be inside another kernel",
        (Level::Group, Scope::Group) => "is `on group`, and cannot be inside a work-group",
        (Level::Group, Scope::Item) => "is `on group`, and cannot be inside a work-item",
        (Level::Local, Scope::Host) => "is `on local`, and needs a space `on group` around it",
        (Level::Local, Scope::Item) => "is `on local`, and must be in a work-group and not in a work-item",
        (_, Scope::Group) if !matches!(op, Op::Map { .. } | Op::Reduce { .. }) => {
            "cannot be shared by a work-group: put it inside a map `on local`"
        }
        _ => return None,
    })
}

fn memory(op: &Op, space: &Space, scope: Scope) -> Option<&'static str> {
    let Op::Map { cells, .. } = op else { return None };
    let sizes = cells.iter().map(|cell| known_product(&[&space.extents[..], cell].concat()));
    let largest = sizes.collect::<Option<Vec<i64>>>().map(|sizes| sizes.into_iter().fold(0, i64::max));
    Some(match (space.schedule.memory?, scope, largest) {
        (Memory::Global, ..) => return None,
        (Memory::Local, Scope::Host | Scope::Item, _) => {
            "is `in local`, which only a work-group's arrays can be"
        }
        (Memory::Private, Scope::Host | Scope::Group, _) => {
            "is `in private`, which only a work-item's arrays can be"
        }
        (_, _, None) => "needs constant extents to be in local or private memory",
        (Memory::Private, _, Some(size)) if size > MAX_PRIVATE => "is too large to be `in private`",
        _ => return None,
    })
}

fn width(space: &Space, inside: Scope) -> Option<&'static str> {
    Some(match (space.schedule.width.filter(|&width| width != 1)?, inside) {
        (_, Scope::Host) => return None,
        (_, Scope::Group) => "has a `width`, which only the work of one work-item can have",
        (2 | 4 | 8 | 16, _) if lanes::fits(space) => return None,
        (2 | 4 | 8 | 16, _) => {
            "cannot have a `width`: its points would not all take the same steps, or they make arrays"
        }
        _ => "has a `width` other than 2, 4, 8 or 16",
    })
}
