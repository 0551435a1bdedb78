//! Cuts spaces into blocks: to put neighbouring points in the lanes of a vector, and to keep what a block
//! shares in registers and cache.

mod lanes;
mod plan;
mod stream;
mod window;

pub use stream::run as streams;
pub use window::run as windows;

use super::Options;
use super::rebuild::rebuild;
use crate::analysis::Calls;
use crate::build::{Rewrite, Substitution};
use crate::{Atom, Builder, Level, Op, Program, ScalarOp, Stmt};
use lanes::{Axis, Lanes};
use plan::Plan;

/// Runs the inner loops of neighbouring points in step, where they do not vectorise by themselves.
pub fn run(program: Program, options: &Options) -> Program {
    let calls = Calls::of(&program);
    let lanes = if options.traits.lacks_fixed_arrays { plan::STREAMED_LANES } else { plan::LANES };
    rebuild(program, |_, _| Tiler { calls: &calls, lanes })
}

struct Tiler<'a> {
    calls: &'a Calls,
    lanes: i64,
}

impl Rewrite for Tiler<'_> {
    fn statement(&mut self, b: &mut Builder, new: &mut Substitution, stmt: &Stmt) -> Option<Vec<Atom>> {
        let (Op::Map { space, .. } | Op::Reduce { space, .. }) = &stmt.op else { return None };
        if space.schedule.level != Level::Auto || self.calls.prints(&stmt.op) {
            return None;
        }
        let plan = Plan::of(space, self.calls, self.lanes).or_else(|| {
            Plan::in_stages(space, matches!(stmt.op, Op::Map { .. })).filter(|_| self.lanes == plan::LANES)
        })?;
        let extents = new.all(&space.extents);
        let (leading, tiled) = extents.split_at(extents.len() - plan.shape.len());
        let counts: Vec<Atom> =
            tiled.iter().zip(&plan.shape).map(|(&extent, &size)| blocks(b, extent, size)).collect();
        // The last axis varies slowest, so that one strip of a packed operand serves many rows in turn.
        let order: Vec<Atom> = counts.iter().rev().copied().collect();
        let tiles = b.product(&order);
        let mut lanes = Lanes::new(&plan);
        if let [_, columns] = *tiled {
            b.name(counts[0], "row_blocks");
            b.name(counts[1], "col_blocks");
            b.name(tiles, "tile_count");
            lanes.pack_all(b, new, space, order[0], columns);
        }
        let point = b.begin_space(&[leading, &[tiles]].concat());
        b.bind(new, &space.body.params, &point[..leading.len()]);
        let numbers = b.unravel_index(point[leading.len()], &order).into_iter().rev();
        let params = space.body.params[leading.len()..].iter();
        for (((&index, number), &extent), &size) in params.zip(numbers).zip(tiled).zip(&plan.shape) {
            lanes.axes.push(Axis::new(b, index, number, size, extent, plan.pads));
        }
        if let [rows, columns] = &lanes.axes[..] {
            rows.name(b, "row");
            columns.name(b, "col");
        }
        lanes.block(b, new, &space.body);
        Some(match &stmt.op {
            Op::Reduce { ops, .. } => {
                let totals = lanes.reduce(b, new, ops, &space.body.results);
                b.end_reduce(ops, &totals)
            }
            _ => {
                let cells = lanes.whole_tiles(b, new, &space.body.results);
                let shape: Vec<Atom> = plan.shape.iter().map(|&size| Atom::int(size)).collect();
                let arrays = b.end_map_of_cells(&cells, &vec![shape; cells.len()]);
                arrays.iter().filter(|_| tiled.len() == 2).for_each(|&array| b.name(array, "tiles"));
                untiled(b, &arrays, &extents, &plan.shape, &order)
            }
        })
    }
}

/// How many blocks of `size` cover an extent.
pub(super) fn blocks(b: &mut Builder, extent: Atom, size: i64) -> Atom {
    let padded = b.add(extent, Atom::int(size - 1));
    let count = b.binary(ScalarOp::FloorDiv, padded, Atom::int(size));
    b.promise_range(count, crate::build::Range::EXTENT);
    count
}

/// The first index and the length of one of those blocks.
pub(super) fn block_at(b: &mut Builder, number: Atom, size: i64, extent: Atom) -> (Atom, Atom) {
    let start = b.mul(number, Atom::int(size));
    let left = b.sub(extent, start);
    (start, b.binary(ScalarOp::Min, left, Atom::int(size)))
}

/// The arrays in their own shape, from arrays of tiles.
fn untiled(b: &mut Builder, arrays: &[Atom], extents: &[Atom], shape: &[i64], order: &[Atom]) -> Vec<Atom> {
    let point = b.begin_space(extents);
    let (leading, tiled) = point.split_at(extents.len() - shape.len());
    let mut divide = |op| -> Vec<Atom> {
        tiled.iter().zip(shape).map(|(&index, &size)| b.binary(op, index, Atom::int(size))).collect()
    };
    let (mut numbers, within) = (divide(ScalarOp::FloorDiv), divide(ScalarOp::Mod));
    numbers.reverse();
    let at = [leading, &[b.ravel_index(&numbers, order)], &within].concat();
    let elements: Vec<Atom> = arrays.iter().map(|&array| b.index(array, &at)).collect();
    b.end_map(&elements)
}
