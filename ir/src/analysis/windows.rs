//! Maps that one later space reads only near its own first index. A block of that space then needs only
//! a block of the map, a little longer, and the map need never be stored whole.

use super::Calls;
use crate::{Atom, Lambda, Level, Map, Op, ScalarOp, Space, Var};

/// How far apart the places that one point reads may be.
const MAX_SPREAD: i64 = 64;

/// A map of one scalar, and the least and greatest offsets from its reader's first index at which it is read.
#[derive(Clone)]
pub struct Window<'a> {
    pub array: Var,
    pub space: &'a Space,
    pub offsets: (i64, i64),
}

/// The windows of each map or reduction in a function, under its first index.
pub fn windows<'a>(body: &'a Lambda, calls: &Calls) -> Map<Var, Vec<Window<'a>>> {
    let mut found = Map::default();
    find(body, &body.use_counts(), calls, &mut found);
    found
}

fn find<'a>(block: &'a Lambda, uses: &Map<Var, usize>, calls: &Calls, found: &mut Map<Var, Vec<Window<'a>>>) {
    let mut maps: Map<Var, &Space> = Map::default();
    for stmt in &block.stmts {
        stmt.op.lambdas().for_each(|inner| find(inner, uses, calls, found));
        let (Op::Map { space, .. } | Op::Reduce { space, .. }) = &stmt.op else { continue };
        let gives_scalars = space.body.results.iter().all(|result| result.rank() == 0);
        if space.extents.is_empty()
            || space.schedule.level != Level::Auto
            || !gives_scalars
            || calls.prints(&stmt.op)
        {
            continue;
        }
        let windows = stmt.op.free_vars().into_iter().filter_map(|array| {
            let producer = *maps.get(&array)?;
            let all = offsets(&space.body, array).filter(|all| all.len() == uses[&array])?;
            let offsets = (*all.iter().min()?, *all.iter().max()?);
            (offsets.1 - offsets.0 <= MAX_SPREAD).then_some(Window { array, space: producer, offsets })
        });
        found.insert(space.body.params[0], windows.collect());
        if let (Op::Map { .. }, &[array]) = (&stmt.op, &stmt.outs[..]) {
            maps.insert(array, space);
        }
    }
}

/// The offset from the body's first index of each selection along `array`'s first axis, if all are constants.
fn offsets(body: &Lambda, array: Var) -> Option<Vec<i64>> {
    let mut known: Map<Atom, i64> = Map::from_iter([(body.params[0].into(), 0)]);
    let mut found = Vec::new();
    body.each_stmt(&mut |stmt| match &stmt.op {
        Op::Scalar(op @ (ScalarOp::Add | ScalarOp::Sub), args) => {
            let small = |atom: Atom| atom.as_int().filter(|step| step.unsigned_abs() < 1 << 32);
            let offset = match (op, known.get(&args[0]), known.get(&args[1])) {
                (ScalarOp::Add, Some(base), _) => small(args[1]).map(|step| base + step),
                (ScalarOp::Add, _, Some(base)) => small(args[0]).map(|step| base + step),
                (_, Some(base), _) => small(args[1]).map(|step| base - step),
                _ => None,
            };
            known.extend(offset.map(|offset| (stmt.outs[0].into(), offset)));
        }
        Op::Index(read, at) if *read == array => found.push(known.get(&at[0]).copied()),
        _ => {}
    });
    found.into_iter().collect()
}
