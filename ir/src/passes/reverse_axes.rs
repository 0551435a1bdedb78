//! Reverses the axes of every array and space, for a target whose first subscript varies fastest.
//!
//! The program then takes, prints and gives the transposes of its arrays. Such a target writes subscripts
//! backward, so its callers see each array as the source does, and inner loops run down columns.

use super::rebuild::rebuild;
use super::{Options, fuse};
use crate::analysis::Calls;
use crate::build::{Rewrite, Substitution};
use crate::{Atom, Builder, Collision, Level, Op, Program, Space, Stmt};

pub fn run(program: Program, options: &Options) -> Program {
    let calls = Calls::of(&program);
    fuse::views(rebuild(program, |_, _| Reverser { calls: &calls }), options)
}

struct Reverser<'a> {
    calls: &'a Calls,
}

fn reversed<T: Clone>(items: &[T]) -> Vec<T> {
    items.iter().rev().cloned().collect()
}

impl Rewrite for Reverser<'_> {
    fn statement(&mut self, b: &mut Builder, new: &mut Substitution, stmt: &Stmt) -> Option<Vec<Atom>> {
        let is_ordered = stmt.op.space().is_some() && self.calls.prints(&stmt.op)
            || matches!(stmt.op, Op::Scatter { collision: Collision::Last, .. });
        Some(match &stmt.op {
            Op::Extent(array, axis) => vec![reversed(&b.shape(new.get(*array)))[*axis]],
            Op::Index(array, indices) => vec![b.index(new.get(*array), &reversed(&new.all(indices)))],
            Op::Array { elem, shape, items } => {
                vec![b.array(*elem, &reversed(shape), &by_columns(shape, &new.all(items)))]
            }
            Op::Map { space, cells } => {
                let results = self.body(b, new, space, is_ordered);
                let cells: Vec<Vec<Atom>> = cells.iter().map(|cell| reversed(&new.all(cell))).collect();
                let arrays = b.end_map_of_cells(&results, &cells);
                keep_schedule(b, space);
                arrays
                    .into_iter()
                    .map(|array| frame_last(b, array, space.extents.len(), is_ordered))
                    .collect()
            }
            Op::Reduce { space, ops } => {
                let items = self.body(b, new, space, is_ordered);
                let totals = b.end_reduce(ops, &items);
                keep_schedule(b, space);
                totals
            }
            Op::Scatter { into, space, collision } => {
                let results = self.body(b, new, space, is_ordered);
                let last = results.len() - 1;
                let target = reversed(&results[1..last]);
                vec![b.end_scatter(new.get(*into), results[0], &target, results[last], *collision)]
            }
            Op::Sort { keys, descending } if keys.ty.rank() == 2 => {
                let rows = frame_last(b, new.get(*keys), 1, false);
                vec![b.sort(rows, *descending)]
            }
            _ => return None,
        })
    }
}

impl Reverser<'_> {
    /// Opens the space, with its axes reversed unless the order of its points matters, and copies its body.
    fn body(
        &mut self,
        b: &mut Builder,
        new: &mut Substitution,
        space: &Space,
        is_ordered: bool,
    ) -> Vec<Atom> {
        if is_ordered {
            return b.copy_space(self, new, space);
        }
        let point = b.begin_space(&reversed(&new.all(&space.extents)));
        b.copy_block(self, new, &space.body, &reversed(&point))
    }
}

fn keep_schedule(b: &mut Builder, space: &Space) {
    if space.schedule.level != Level::Auto && !space.extents.is_empty() {
        b.schedule(space.schedule);
    }
}

/// The array with its first `frame` axes moved to the end, and reversed there if `flips`.
fn frame_last(b: &mut Builder, array: Atom, frame: usize, flips: bool) -> Atom {
    let mut axes: Vec<usize> = (0..array.rank()).collect();
    if flips {
        axes[..frame].reverse();
    }
    axes.rotate_left(frame);
    if axes.is_sorted() {
        return array;
    }
    let shape = b.shape(array);
    b.map(&axes.iter().map(|&axis| shape[axis]).collect::<Vec<_>>(), |b, point| {
        let mut indices = point.to_vec();
        axes.iter().zip(point).for_each(|(&axis, &index)| indices[axis] = index);
        b.index(array, &indices)
    })
}

/// Row-major items, in the order in which the first axis varies fastest.
fn by_columns(shape: &[usize], items: &[Atom]) -> Vec<Atom> {
    let row_major = |mut rest: usize| {
        shape.iter().fold(0, |position, extent| {
            let index = rest % extent;
            rest /= extent;
            position * extent + index
        })
    };
    (0..items.len()).map(|at| items[row_major(at)]).collect()
}
