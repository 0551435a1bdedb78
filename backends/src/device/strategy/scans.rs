//! Scans and filters: each tile is scanned by itself, the host scans their totals, and a map adds those in.

use rosetta_ir::build::{Range, Substitution};
use rosetta_ir::{Atom, Builder, Collision, Elem, Level, Op, ScalarOp, Space, atoms};

use super::parts::{
    blocks, choose, either, identity, is_positive, less, map_on, name_all, put_in_local, put_on, split,
};
use super::{Strategist, Strategy};

/// A work-group scans a tile as a square of this side.
const SIDE: i64 = 32;
const TILE: i64 = SIDE * SIDE;

type Items<'f> = &'f mut dyn FnMut(&mut Builder, Atom) -> Atom;

impl Strategist<'_> {
    pub(super) fn scan(
        &mut self,
        b: &mut Builder,
        new: &mut Substitution,
        space: &Space,
        op: ScalarOp,
    ) -> Atom {
        let (strategy, length, elem) =
            (self.strategy, new.get(space.extents[0]), space.body.results[0].elem());
        scan(b, strategy, (op, elem), length, &mut |b, index| self.at_point(b, new, space, &[index])[0])
    }

    pub(super) fn filter(&mut self, b: &mut Builder, new: &mut Substitution, space: &Space) -> Vec<Atom> {
        let (length, mut arrays) = (new.get(space.extents[0]), self.stored(b, new, space));
        // What the body only reads from a vector outside it needs no copy, unless the checks would go with that.
        let checks = space.body.any(&mut |op| matches!(op, Op::Check { .. } | Op::Call(..)));
        for (array, &result) in arrays.iter_mut().zip(&space.body.results) {
            if let Some(Op::Index(vector, at)) = space.body.definition(result).map(|load| &load.op)
                && !checks
                && *at == atoms(&space.body.params)
                && space.body.definition((*vector).into()).is_none()
            {
                *array = new.get(*vector);
            }
        }
        let ends = scan(b, self.strategy, (ScalarOp::Add, Elem::I64), length, &mut |b, index| {
            let is_kept = b.index(arrays[0], &[index]);
            b.cast(is_kept, Elem::I64)
        });
        let (has_points, last) = (is_positive(b, length), b.sub(length, Atom::int(1)));
        let count = choose(b, has_points, |b| b.index(ends, &[last]), |_| Atom::int(0));
        name_all(b, [(ends, "kept_so_far"), (count, "count")]);
        b.promise_range(count, Range::EXTENT);
        let kept = arrays[1..].iter().map(|&items| {
            let blank = map_on(b, Level::Global, &[count], |_, _| Atom::of(items.elem(), 0));
            let point = b.begin_space(&[length]);
            let [is_kept, end, item] = [arrays[0], ends, items].map(|array| b.index(array, &point));
            let place = b.sub(end, Atom::int(1));
            let kept = b.end_scatter(blank, is_kept, &[place], item, Collision::Harmless);
            put_on(b, Level::Global);
            kept
        });
        kept.collect()
    }
}

fn scan(
    b: &mut Builder,
    strategy: Strategy,
    (op, elem): (ScalarOp, Elem),
    length: Atom,
    items: Items,
) -> Atom {
    let count = blocks(b, length, TILE);
    let number = b.begin_space(&[count])[0];
    let start = b.mul(number, Atom::int(TILE));
    let padded: Items = &mut |b, within| {
        let index = b.add(start, within);
        let is_inside = less(b, index, length);
        either(b, is_inside, |b, holds| vec![if holds { items(b, index) } else { identity(op, elem) }])[0]
    };
    let (level, [tile, total]) = match strategy {
        Strategy::Cpu => (Level::Global, tile_in_turn(b, op, padded)),
        Strategy::Gpu => (Level::Group, tile_in_group(b, op, padded)),
    };
    let tiles = b.end_map_of_cells(&[tile, total], &[vec![Atom::int(TILE)], Vec::new()]);
    put_on(b, level);
    let number = b.begin_space(&[count]);
    let total = b.index(tiles[1], &number);
    let ends = b.end_scan(op, total);
    name_all(b, [(tiles[0], "tiles"), (tiles[1], "tile_totals"), (ends, "tile_ends")]);
    map_on(b, Level::Global, &[length], |b, at| {
        let place = split(b, at[0], TILE);
        let (own, is_later) = (b.index(tiles[0], &place), is_positive(b, place[0]));
        name_all(b, [(place[0], "tile"), (own, "in_tile")]);
        let with_earlier = |b: &mut Builder| {
            let previous = b.sub(place[0], Atom::int(1));
            let earlier = b.index(ends, &[previous]);
            b.binary(op, earlier, own)
        };
        choose(b, is_later, with_earlier, |_| own)
    })
}

/// A tile's prefixes, and its total.
fn tile_in_turn(b: &mut Builder, op: ScalarOp, items: Items) -> [Atom; 2] {
    let within = b.begin_space(&[Atom::int(TILE)])[0];
    let item = items(b, within);
    let tile = b.end_scan(op, item);
    [tile, b.index(tile, &[Atom::int(TILE - 1)])]
}

/// The same for a group, which reads the tile in order, scans each row, and combines the rows above each.
fn tile_in_group(b: &mut Builder, op: ScalarOp, items: Items) -> [Atom; 2] {
    let (side, last) = (Atom::int(SIDE), Atom::int(SIDE - 1));
    let loaded = b.map(&[Atom::int(TILE)], |b, at| items(b, at[0]));
    put_in_local(b);
    let row = b.begin_space(&[side])[0];
    let column = b.begin_space(&[side])[0];
    let within = b.ravel_index(&[row, column], &[side, side]);
    let item = b.index(loaded, &[within]);
    let prefixes = b.end_scan(op, item);
    let rows = b.end_map_of_cells(&[prefixes], &[vec![side]])[0];
    put_in_local(b);
    let above =
        b.map(&[Atom::int(SIDE + 1)], |b, at| b.reduce(op, at, |b, row| b.index(rows, &[row[0], last])));
    put_in_local(b);
    name_all(b, [(loaded, "items"), (rows, "rows"), (above, "above")]);
    let tile = map_on(b, Level::Local, &[Atom::int(TILE)], |b, at| {
        let place = split(b, at[0], SIDE);
        let (earlier, own) = (b.index(above, &place[..1]), b.index(rows, &place));
        b.binary(op, earlier, own)
    });
    [tile, b.index(above, &[side])]
}
