//! Maps and reductions on a GPU, where neighbouring work-items should read neighbouring elements.
//!
//! Products and transposes go through square tiles in local memory, and a work-group shares the reduction of a row.

use rosetta_ir::build::{Plain, Substitution};
use rosetta_ir::{Atom, Builder, Lambda, Level, Map, Op, ScalarOp, Space, Stmt, Var, atoms};

use super::parts::{block, blocks, either, identity, less, min, name_all, put_in_local, put_on, split};
use super::{MIN_SHARED, Strategist, is_unscheduled};

const SIDE: i64 = 16;
/// The most tiles that a group holds, so that they fit the local memory of any device.
const MAX_TILES: usize = 8;
/// With fewer points than this, a device is too idle with only a work-item for each.
const MIN_BUSY_POINTS: i64 = 4096;

/// The axes of a space, and that of the reduction inside it.
const ROW: usize = 0;
const COLUMN: usize = 1;
const STEP: usize = 2;

/// Which of some indices each value depends on, a bit for each.
struct Sources(Map<Var, u8>);

impl Sources {
    fn new(body: &Lambda, indices: &[Var]) -> Sources {
        let mut sources =
            Sources(indices.iter().enumerate().map(|(axis, &index)| (index, 1 << axis)).collect());
        body.each_stmt(&mut |stmt| {
            let bits = sources.of(&atoms(&stmt.op.free_vars()));
            sources.0.extend(stmt.outs.iter().map(|&out| (out, bits)));
        });
        sources
    }

    fn of(&self, atoms: &[Atom]) -> u8 {
        atoms.iter().filter_map(|atom| self.0.get(&atom.as_var()?)).fold(0, |all, bits| all | bits)
    }

    /// Whether a selection moves only its last index as the index of `axis` changes.
    fn streams(&self, stmt: &Stmt, axis: usize) -> bool {
        let Op::Index(_, indices) = &stmt.op else { return false };
        let (leading, last) = indices.split_at(indices.len() - 1);
        self.of(last) & 1 << axis != 0 && self.of(leading) & 1 << axis == 0
    }
}

/// A selection that goes through a tile.
struct Staged<'a> {
    load: &'a Stmt,
    /// The two axes that it depends on. It streams along the second.
    axes: [usize; 2],
}

/// A space over a matrix, with the reduction in its body if it is a product.
struct Tiling<'a> {
    space: &'a Space,
    product: Option<(&'a Stmt, &'a Space, &'a [ScalarOp])>,
    staged: Vec<Staged<'a>>,
    indices: Vec<Var>,
}

fn gives_plain_scalars(stmt: &Stmt) -> bool {
    stmt.op.is_straight() && stmt.outs.iter().all(|out| out.ty.is_scalar())
}

/// The reductions in a body whose extents are known outside it, and may be long.
fn long_reductions(body: &Lambda) -> impl Iterator<Item = (&Stmt, &Space, &[ScalarOp])> {
    let is_outer =
        |&extent: &Atom| body.definition(extent).is_none() && !atoms(&body.params).contains(&extent);
    body.stmts.iter().filter_map(move |stmt| match &stmt.op {
        Op::Reduce { space, ops } if is_unscheduled(space) && !stmt.outs.is_empty() => {
            let is_long = space.extents.last()?.as_int().is_none_or(|length| length >= SIDE);
            (is_long && space.extents.iter().all(is_outer)).then_some((stmt, space, &ops[..]))
        }
        _ => None,
    })
}

impl<'a> Tiling<'a> {
    fn of(space: &'a Space) -> Option<Tiling<'a>> {
        let body = &space.body;
        let is_long = |extent: &Atom| extent.as_int().is_none_or(|extent| extent >= SIDE);
        let product = long_reductions(body).find(|(_, inner, _)| inner.extents.len() == 1);
        let inner = product.map_or(body, |(_, inner, _)| &inner.body);
        let others = body.stmts.iter().filter(|&stmt| product.is_none_or(|(reduce, ..)| reduce != stmt));
        let fits = matches!(&space.extents[..], [rows, columns] if is_long(rows) && is_long(columns))
            && body.results.iter().all(|result| result.rank() == 0)
            && others.chain(&inner.stmts).all(gives_plain_scalars);
        if !fits {
            return None;
        }
        let indices = [&body.params[..], product.map_or(&[], |_| &inner.params[..])].concat();
        let sources = Sources::new(body, &indices);
        let stage = |load: &'a Stmt| {
            let pairs: &[[usize; 2]] = match product {
                Some(_) => &[[ROW, STEP], [STEP, ROW], [COLUMN, STEP], [STEP, COLUMN]],
                None => &[[COLUMN, ROW]],
            };
            let fits = |axes: &&[usize; 2]| {
                sources.of(&atoms(&load.outs)) == 1 << axes[0] | 1 << axes[1]
                    && sources.streams(load, axes[1])
            };
            pairs.iter().find(fits).map(|&axes| Staged { load, axes })
        };
        let staged: Vec<Staged> = inner.stmts.iter().filter_map(stage).collect();
        let covers = |axis| staged.iter().any(|staged| staged.axes.contains(&axis));
        let tiles = staged.len() + product.map_or(0, |(_, _, ops)| 2 * ops.len());
        (covers(ROW) && covers(COLUMN) && tiles <= MAX_TILES).then_some(Tiling {
            space,
            product,
            staged,
            indices,
        })
    }

    /// The statements that `value` depends on, in order.
    fn needed(&self, value: Var) -> Vec<Stmt> {
        let inner = self.product.iter().flat_map(|(_, inner, _)| &inner.body.stmts);
        let (mut wanted, mut stmts) = (vec![value], Vec::new());
        for stmt in self.space.body.stmts.iter().chain(inner).collect::<Vec<_>>().into_iter().rev() {
            if stmt.outs.iter().any(|out| wanted.contains(out)) {
                wanted.extend(stmt.op.free_vars());
                stmts.insert(0, stmt.clone());
            }
        }
        stmts
    }
}

/// A tile's part of one axis.
#[derive(Clone, Copy)]
struct Part {
    start: Atom,
    length: Atom,
    extent: Atom,
}

impl Part {
    fn new(b: &mut Builder, axis: usize, number: Atom, extent: Atom) -> Part {
        let (start, length) = block(b, number, Atom::int(SIDE), extent);
        let names = [("top", "rows"), ("left", "cols"), ("first_term", "terms")][axis];
        name_all(b, [(start, names.0), (length, names.1)]);
        Part { start, length, extent }
    }

    /// Past the end of the axis, its last index stands in.
    fn index(self, b: &mut Builder, within: Atom) -> Atom {
        let (index, last) = (b.add(self.start, within), b.sub(self.extent, Atom::int(1)));
        min(b, index, last)
    }
}

impl Strategist<'_> {
    pub(super) fn for_gpu(&mut self, b: &mut Builder, new: &mut Substitution, stmt: &Stmt) -> Vec<Atom> {
        if let Some(tiling) = stmt.op.space().and_then(Tiling::of) {
            return self.tiled(b, new, stmt, &tiling);
        }
        let by_groups = stmt.op.space().map_or(Atom::FALSE, |space| wants_groups(b, new, space));
        either(b, by_groups, |b, holds| {
            self.scheduled(b, new, stmt, if holds { Level::Group } else { Level::Global })
        })
    }

    fn tiled(&mut self, b: &mut Builder, new: &mut Substitution, stmt: &Stmt, tiling: &Tiling) -> Vec<Atom> {
        let (extents, square) = (new.all(&tiling.space.extents), [Atom::int(SIDE); 2]);
        let counts = [ROW, COLUMN].map(|axis| blocks(b, extents[axis], SIDE));
        let numbers = b.begin_space(&counts);
        let parts = [ROW, COLUMN].map(|axis| Part::new(b, axis, numbers[axis], extents[axis]));
        let arrays = match tiling.product {
            Some(product) => self.totals(b, new, tiling, product, parts),
            None => load_tiles(b, new, tiling, &parts),
        };
        let lengths = parts.map(|part| part.length);
        let at = b.begin_space(if matches!(stmt.op, Op::Reduce { .. }) { &lengths } else { &square });
        match tiling.product {
            Some((reduce, ..)) => {
                self.supplied
                    .insert(reduce.outs[0], arrays.iter().map(|&totals| b.index(totals, &at)).collect());
            }
            None => self.supply(b, tiling, &arrays, &at),
        }
        let point = [ROW, COLUMN].map(|axis| parts[axis].index(b, at[axis]));
        let mut results = self.at_point(b, new, tiling.space, &point);
        self.supplied.clear();
        for (level, cell) in [(Level::Local, &[][..]), (Level::Group, &square)] {
            results = match &stmt.op {
                Op::Reduce { ops, .. } => b.end_reduce(ops, &results),
                _ => b.end_map_of_cells(&results, &vec![cell.to_vec(); results.len()]),
            };
            put_on(b, level);
        }
        if matches!(stmt.op, Op::Reduce { .. }) { results } else { joined(b, &results, &extents) }
    }

    /// Lets the tiles' elements at these places stand for the staged selections.
    fn supply(&mut self, b: &mut Builder, tiling: &Tiling, tiles: &[Atom], at: &[Atom]) {
        for (staged, &tile) in tiling.staged.iter().zip(tiles) {
            self.supplied.insert(staged.load.outs[0], vec![b.index(tile, &staged.axes.map(|axis| at[axis]))]);
        }
    }

    /// A tile of each result of a product, made a tile of steps at a time.
    fn totals(
        &mut self,
        b: &mut Builder,
        new: &mut Substitution,
        tiling: &Tiling,
        (reduce, inner, ops): (&Stmt, &Space, &[ScalarOp]),
        parts: [Part; 2],
    ) -> Vec<Atom> {
        let (square, length) = ([Atom::int(SIDE); 2], new.get(inner.extents[0]));
        let before = tiling.space.body.stmts.iter().take_while(|&stmt| stmt != reduce).count();
        b.begin_space(&square);
        let firsts: Vec<Atom> =
            ops.iter().zip(&reduce.outs).map(|(&op, out)| identity(op, out.ty.elem)).collect();
        let firsts = b.end_map(&firsts);
        put_in_local(b);
        firsts.iter().for_each(|&totals| b.name(totals, "totals"));
        let count = blocks(b, length, SIDE);
        b.repeat(count, &firsts, |b, number, totals| {
            let parts = [parts[ROW], parts[COLUMN], Part::new(b, STEP, number, length)];
            let tiles = load_tiles(b, new, tiling, &parts);
            let mut at = b.begin_space(&square);
            [ROW, COLUMN]
                .into_iter()
                .for_each(|axis| new.set(tiling.indices[axis], parts[axis].index(b, at[axis])));
            b.copy_statements(&mut Plain, new, &tiling.space.body.stmts[..before]);
            at.extend(b.begin_space(&[parts[STEP].length]));
            self.supply(b, tiling, &tiles, &at);
            let step = b.add(parts[STEP].start, at[STEP]);
            let items = self.at_point(b, new, inner, &[step]);
            let mut next = b.end_reduce(ops, &items);
            for ((next, &op), &totals) in next.iter_mut().zip(ops).zip(totals) {
                let total = b.index(totals, &at[..STEP]);
                *next = b.binary(op, total, *next);
            }
            let next = b.end_map(&next);
            put_on(b, Level::Local);
            next
        })
    }
}

/// A tile has a spare column, so that its columns lie across the banks of local memory.
fn load_tiles(b: &mut Builder, new: &mut Substitution, tiling: &Tiling, parts: &[Part]) -> Vec<Atom> {
    let at = b.begin_space(&[Atom::int(SIDE), Atom::int(SIDE + 1)]);
    let load = |staged: &Staged| {
        for (&axis, &within) in staged.axes.iter().zip(&at) {
            new.set(tiling.indices[axis], parts[axis].index(b, within));
        }
        b.copy_statements(&mut Plain, new, &tiling.needed(staged.load.outs[0]));
        new.get(staged.load.outs[0])
    };
    let items: Vec<Atom> = tiling.staged.iter().map(load).collect();
    let tiles = b.end_map(&items);
    put_in_local(b);
    tiles.iter().for_each(|&tile| b.name(tile, "tile"));
    tiles
}

fn joined(b: &mut Builder, arrays: &[Atom], extents: &[Atom]) -> Vec<Atom> {
    let point = b.begin_space(extents);
    let [row, column] = [ROW, COLUMN].map(|axis| split(b, point[axis], SIDE));
    let at = [row[0], column[0], row[1], column[1]];
    let elements: Vec<Atom> = arrays.iter().map(|&array| b.index(array, &at)).collect();
    let arrays = b.end_map(&elements);
    put_on(b, Level::Global);
    arrays
}

/// Whether each point should have a group: it reduces a long row, or the points are too few to fill the device.
fn wants_groups(b: &mut Builder, new: &Substitution, space: &Space) -> Atom {
    let is_plain =
        |stmt: &Stmt| gives_plain_scalars(stmt) || matches!(stmt.op, Op::Reduce { .. } | Op::Check { .. });
    let Some((_, inner, _)) = long_reductions(&space.body).next().filter(|_| {
        space.body.stmts.iter().all(is_plain) && space.body.results.iter().all(|result| result.rank() == 0)
    }) else {
        return Atom::FALSE;
    };
    let indices = [&space.body.params, &inner.body.params].map(|params| params[params.len() - 1]);
    let (sources, mut reads_rows) = (Sources::new(&space.body, &indices), false);
    inner.body.each_stmt(&mut |load| {
        reads_rows |= sources.streams(load, 1) && sources.of(&atoms(&load.outs)) & 1 != 0;
    });
    let (points, length) = (b.product(&new.all(&space.extents)), b.product(&new.all(&inner.extents)));
    let are_few = if reads_rows { Atom::TRUE } else { less(b, points, Atom::int(MIN_BUSY_POINTS)) };
    let is_long = b.binary(ScalarOp::Ge, length, Atom::int(MIN_SHARED));
    b.all(&[are_few, is_long])
}
