//! Computes a costly vector a block at a time, when one reduction reads it at a few neighbouring places.
//! Each element is then still computed about once, and none leaves the cache.

use super::super::Options;
use super::super::rebuild::rebuild;
use super::blocks;
use crate::analysis::Calls;
use crate::build::{Plain, Rewrite, Substitution};
use crate::{Atom, Builder, Lambda, Level, Map, Op, Program, ScalarOp, Space, Stmt, Var};

const BLOCK: i64 = 1024;
/// How far apart the places may be.
const MAX_SPREAD: i64 = 64;

pub fn run(program: Program, _: &Options) -> Program {
    rebuild(program, |body, calls| {
        let uses = body.use_counts();
        let mut blocker = Blocker::default();
        blocker.find(body, &uses, calls);
        blocker
    })
}

/// A map, and the least and greatest offsets from a reduction's index at which that reads it.
struct Window {
    array: Var,
    space: Space,
    offsets: (i64, i64),
}

#[derive(Default)]
struct Blocker {
    /// Under the first result of each reduction.
    windows: Map<Var, Vec<Window>>,
    /// For each array in use, its present block and the index at which that starts.
    blocks: Map<Var, (Atom, Atom)>,
}

fn is_plain_vector(space: &Space) -> bool {
    matches!(space.extents[..], [extent] if extent.as_int().is_none_or(|extent| extent > BLOCK))
        && space.schedule.level == Level::Auto
        && space.body.results.iter().all(|result| result.rank() == 0)
}

impl Blocker {
    fn find(&mut self, block: &Lambda, uses: &Map<Var, usize>, calls: &Calls) {
        let mut maps: Map<Var, &Space> = Map::default();
        for stmt in &block.stmts {
            stmt.op.lambdas().for_each(|inner| self.find(inner, uses, calls));
            match &stmt.op {
                op if !op.space().is_some_and(is_plain_vector) || calls.prints(op) => {}
                Op::Map { space, .. } if stmt.outs.len() == 1 => _ = maps.insert(stmt.outs[0], space),
                Op::Reduce { space, .. } if !stmt.outs.is_empty() => {
                    let windows = stmt.op.free_vars().into_iter().filter_map(|array| {
                        let producer = maps.get(&array)?;
                        let found =
                            offsets(&space.body, array).filter(|found| found.len() == uses[&array])?;
                        let offsets = (*found.iter().min()?, *found.iter().max()?);
                        (offsets.1 - offsets.0 <= MAX_SPREAD).then(|| Window {
                            array,
                            space: (*producer).clone(),
                            offsets,
                        })
                    });
                    self.windows.insert(stmt.outs[0], windows.collect());
                }
                _ => {}
            }
        }
    }
}

/// The offset from the body's index of each selection from `array`, if all are constants.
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

impl Rewrite for Blocker {
    fn statement(&mut self, b: &mut Builder, new: &mut Substitution, stmt: &Stmt) -> Option<Vec<Atom>> {
        if let Op::Index(array, at) = &stmt.op {
            let &(block, start) = self.blocks.get(array)?;
            let within = b.sub(new.get(at[0]), start);
            return Some(vec![b.index(block, &[within])]);
        }
        let Op::Reduce { space, ops } = &stmt.op else { return None };
        let windows = self.windows.get(stmt.outs.first()?).filter(|windows| !windows.is_empty())?;
        let extent = new.get(space.extents[0]);
        let count = blocks(b, extent, BLOCK);
        let number = b.begin_space(&[count])[0];
        let start = b.mul(number, Atom::int(BLOCK));
        let left = b.sub(extent, start);
        let length = b.binary(ScalarOp::Min, left, Atom::int(BLOCK));
        for window in windows {
            let (from, end) = (b.add(start, Atom::int(window.offsets.0)), b.add(start, length));
            let to = b.add(end, Atom::int(window.offsets.1));
            let from = b.binary(ScalarOp::Max, from, Atom::int(0));
            let to = b.binary(ScalarOp::Min, to, new.get(window.space.extents[0]));
            let size = b.sub(to, from);
            let size = b.binary(ScalarOp::Max, size, Atom::int(0));
            let block = b.map(&[size], |b, at| {
                let index = b.add(from, at[0]);
                b.learn_index(index, new.get(window.space.extents[0]));
                b.copy_block(&mut Plain, new, &window.space.body, &[index])[0]
            });
            block.as_var().into_iter().for_each(|block| b.program.names.inherit(block, window.array));
            self.blocks.insert(window.array, (block, from));
        }
        let within = b.begin_space(&[length])[0];
        let index = b.add(start, within);
        let items = b.copy_block(self, new, &space.body, &[index]);
        let totals = b.end_reduce(ops, &items);
        Some(b.end_reduce(ops, &totals))
    }
}
