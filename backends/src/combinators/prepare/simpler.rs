//! For a target that has only comprehensions: scans and scatters become loops that write one element at a
//! time, a filter becomes a selection at the positions that it keeps, and several results become several spaces.

use rosetta_ir::build::{Rewrite, Substitution};
use rosetta_ir::{Atom, Builder, Collision, Op, ScalarOp, Space, Stmt};

pub struct Simpler {
    /// Whether a comprehension may have several results.
    pub several: bool,
}

impl Rewrite for Simpler {
    fn statement(&mut self, b: &mut Builder, new: &mut Substitution, stmt: &Stmt) -> Option<Vec<Atom>> {
        let apart = !self.several && stmt.outs.len() > 1;
        Some(match &stmt.op {
            Op::Scan { space, op } => vec![self.scan(b, new, space, *op)],
            Op::Filter { space } => self.filter(b, new, space),
            Op::Scatter { into, space, collision } if !space.extents.is_empty() => {
                vec![self.scatter(b, new, space, *collision, new.get(*into), &[])]
            }
            Op::Map { space, cells } if apart => {
                let maps = cells.iter().enumerate().map(|(slot, cell)| {
                    let item = b.copy_space(self, new, space)[slot];
                    b.end_map_of_cells(&[item], &[new.all(cell)])[0]
                });
                maps.collect()
            }
            Op::Reduce { space, ops } if apart => {
                let reductions = ops.iter().enumerate().map(|(slot, &op)| {
                    let item = b.copy_space(self, new, space)[slot];
                    b.end_reduce(&[op], &[item])[0]
                });
                reductions.collect()
            }
            _ => return None,
        })
    }
}

impl Simpler {
    fn scan(&mut self, b: &mut Builder, new: &mut Substitution, space: &Space, op: ScalarOp) -> Atom {
        let count = new.get(space.extents[0]);
        let item = b.copy_space(self, new, space)[0];
        let items = b.end_map(&[item])[0];
        let steps = b.sub(count, Atom::int(1));
        let prefixes = b.repeat(steps, &[items], |b, index, state| {
            let next = b.add(index, Atom::int(1));
            let (total, item) = (b.index(state[0], &[index]), b.index(state[0], &[next]));
            let total = b.binary(op, total, item);
            b.begin_space(&[]);
            vec![b.end_scatter(state[0], Atom::TRUE, &[next], total, Collision::Harmless)]
        });
        prefixes[0]
    }

    fn filter(&mut self, b: &mut Builder, new: &mut Substitution, space: &Space) -> Vec<Atom> {
        let index = b.begin_space(&new.all(&space.extents));
        let keep = b.copy_block(self, new, &space.body, &index)[0];
        let positions = b.end_filter(keep, &index)[0];
        let items = (1..space.body.results.len()).map(|slot| {
            b.map(&b.shape(positions), |b, at| {
                let position = b.index(positions, at);
                let is_within = b.within(position, new.get(space.extents[0]));
                b.assume(is_within, true);
                b.copy_block(self, new, &space.body, &[position])[slot]
            })
        });
        items.collect()
    }

    /// A loop for each axis after those that `outer` indexes.
    fn scatter(
        &mut self,
        b: &mut Builder,
        new: &mut Substitution,
        space: &Space,
        collision: Collision,
        into: Atom,
        outer: &[Atom],
    ) -> Atom {
        if let Some(&extent) = space.extents.get(outer.len()) {
            let count = new.get(extent);
            return b.repeat(count, &[into], |b, index, state| {
                vec![self.scatter(b, new, space, collision, state[0], &[outer, &[index]].concat())]
            })[0];
        }
        let results = b.copy_block(self, new, &space.body, outer);
        let (item, target) = (results[results.len() - 1], &results[1..results.len() - 1]);
        b.begin_space(&[]);
        b.end_scatter(into, results[0], target, item, collision)
    }
}
