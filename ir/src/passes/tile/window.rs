//! Computes a costly vector a block at a time, when one reduction reads it at a few neighbouring places.
//! Each element is then still computed about once, and none leaves the cache.

use super::super::Options;
use super::super::rebuild::rebuild;
use super::{block_at, blocks};
use crate::analysis::{Window, windows};
use crate::build::{Plain, Rewrite, Substitution};
use crate::{Atom, Builder, Map, Op, Program, ScalarOp, Space, Stmt, Var};

const BLOCK: i64 = 1024;

pub fn run(program: Program, _: &Options) -> Program {
    rebuild(program, |body, calls| {
        let owned = |window: Window| (window.array, window.space.clone(), window.offsets);
        let found = windows(body, calls).into_iter().map(|(reader, windows)| {
            (reader, windows.into_iter().filter(|window| is_long_vector(window.space)).map(owned).collect())
        });
        Blocker { windows: found.collect(), blocks: Map::default() }
    })
}

/// A map's result and its space, and the offsets at which it is read.
type Source = (Var, Space, (i64, i64));

struct Blocker {
    /// Under the index of each reduction.
    windows: Map<Var, Vec<Source>>,
    /// For each array in use, its present block and the index at which that starts.
    blocks: Map<Var, (Atom, Atom)>,
}

fn is_long_vector(space: &Space) -> bool {
    matches!(space.extents[..], [extent] if extent.as_int().is_none_or(|extent| extent > BLOCK))
}

impl Rewrite for Blocker {
    fn statement(&mut self, b: &mut Builder, new: &mut Substitution, stmt: &Stmt) -> Option<Vec<Atom>> {
        if let Op::Index(array, at) = &stmt.op {
            let &(block, start) = self.blocks.get(array)?;
            let within = b.sub(new.get(at[0]), start);
            return Some(vec![b.index(block, &[within])]);
        }
        let Op::Reduce { space, ops } = &stmt.op else { return None };
        let windows = self
            .windows
            .get(space.body.params.first()?)
            .filter(|windows| !windows.is_empty() && is_long_vector(space) && !stmt.outs.is_empty())?;
        let extent = new.get(space.extents[0]);
        let count = blocks(b, extent, BLOCK);
        let number = b.begin_space(&[count])[0];
        let (start, length) = block_at(b, number, BLOCK, extent);
        for (array, source, offsets) in windows {
            let (from, end) = (b.add(start, Atom::int(offsets.0)), b.add(start, length));
            let to = b.add(end, Atom::int(offsets.1));
            let from = b.binary(ScalarOp::Max, from, Atom::int(0));
            let to = b.binary(ScalarOp::Min, to, new.get(source.extents[0]));
            let size = b.sub(to, from);
            let size = b.binary(ScalarOp::Max, size, Atom::int(0));
            let block = b.map(&[size], |b, at| {
                let index = b.add(from, at[0]);
                b.learn_index(index, new.get(source.extents[0]));
                b.copy_block(&mut Plain, new, &source.body, &[index])[0]
            });
            block.as_var().into_iter().for_each(|block| b.program.names.inherit(block, *array));
            self.blocks.insert(*array, (block, from));
        }
        let within = b.begin_space(&[length])[0];
        let index = b.add(start, within);
        let items = b.copy_block(self, new, &space.body, &[index]);
        let totals = b.end_reduce(ops, &items);
        Some(b.end_reduce(ops, &totals))
    }
}
