//! Keeps the boolean matrix of an iterated stencil at a bit a cell, and computes on words of cells at once.
//!
//! A word holds one column of a band of rows, with a margin of the rows above and below. So a neighbour in
//! another row is a shift, and one in another column is another word. Each step first renews the margins.

mod planes;
mod words;

use super::Options;
use super::rebuild::rebuild;
use crate::build::{Rewrite, Substitution, Varying};
use crate::{Atom, Builder, Elem, Level, Op, Program, ScalarOp, Space, Stmt, Type, Var, atoms};
use ScalarOp::{And, FloorDiv, Mod, Or, Shl, Shr};

/// The bits of a word that are used, which leaves masks positive.
const WORD_BITS: i64 = 62;
/// How far a stencil may reach above and below.
const MAX_MARGIN: i64 = 4;
/// Fewer steps or rows than this do not repay packing and unpacking.
const MIN_STEPS: i64 = 4;
const MIN_ROWS: i64 = 32;

pub fn run(program: Program, _: &Options) -> Program {
    rebuild(program, |_, _| Packer)
}

struct Packer;

impl Rewrite for Packer {
    fn statement(&mut self, b: &mut Builder, new: &mut Substitution, stmt: &Stmt) -> Option<Vec<Atom>> {
        let Op::For { count, init, body } = &stmt.op else { return None };
        let ([step, cells], [only]) = (&body.params[..], &body.stmts[..]) else { return None };
        let Op::Map { space, .. } = &only.op else { return None };
        let (count, first) = (new.get(*count), new.get(init[0]));
        let shape = b.shape(first);
        let fits = cells.ty == Type::new(Elem::Bool, 2)
            && body.results == atoms(&only.outs)
            && space.schedule.level == Level::Auto
            && shape.iter().copied().eq(space.extents.iter().map(|&extent| b.resolve(new.get(extent))))
            && count.as_int().is_none_or(|count| count >= MIN_STEPS)
            && shape[0].as_int().is_none_or(|rows| rows >= MIN_ROWS);
        let stencil = Stencil { step: *step, cells: *cells, space };
        let serves = |&margin: &i64| b.trial(|b| stencil.iterate(b, new, count, first, margin)).is_some();
        let margin = (1..=MAX_MARGIN).filter(|_| fits).find(serves)?;
        stencil.iterate(b, new, count, first, margin).map(|last| vec![last])
    }
}

struct Stencil<'a> {
    step: Var,
    cells: Var,
    space: &'a Space,
}

/// How rows are laid out in words.
#[derive(Clone, Copy)]
struct Bands {
    rows: Atom,
    columns: Atom,
    count: Atom,
    height: i64,
    margin: i64,
}

impl Stencil<'_> {
    /// Fails, leaving blocks open, if the body cannot be computed on words with this margin.
    fn iterate(
        &self,
        b: &mut Builder,
        new: &mut Substitution,
        count: Atom,
        first: Atom,
        margin: i64,
    ) -> Option<Atom> {
        let (shape, height) = (b.shape(first), WORD_BITS - 2 * margin);
        let bands = Bands {
            rows: shape[0],
            columns: shape[1],
            count: super::tile::blocks(b, shape[0], height),
            height,
            margin,
        };
        let (packed, mut varying) = (bands.pack(b, first), Varying::default());
        let (step, state) = b.begin_for(count, &[packed], &varying);
        b.bind(new, &[self.step], &[step]);
        let whole = bands.with_margins(b, state[0]);
        let at = b.begin_space(&[bands.count, bands.columns]);
        let word = words::compute(b, new, self, bands, whole, &at)?;
        let next = b.end_map(&[word]);
        let last = b.end_for(count, &next, &mut varying)?[0];
        b.name(whole, "margined");
        b.name(packed, "words");
        Some(b.map(&shape, |b, at| {
            let bit = bands.bit(b, last, at[0], at[1]);
            b.binary(ScalarOp::Ne, bit, Atom::int(0))
        }))
    }
}

impl Bands {
    /// A band's first row, and how many it has.
    fn span(self, b: &mut Builder, band: Atom) -> (Atom, Atom) {
        super::tile::block_at(b, band, self.height, self.rows)
    }

    /// A word with the bit of each of a band's own rows at which `holds`.
    fn gather(self, b: &mut Builder, band: Atom, holds: impl FnOnce(&mut Builder, Atom) -> Atom) -> Atom {
        let (top, height) = self.span(b, band);
        b.reduce(Or, &[height], |b, at| {
            let (row, place) = (b.add(top, at[0]), b.add(at[0], Atom::int(self.margin)));
            let cell = holds(b, row);
            let bit = b.cast(cell, Elem::I64);
            b.binary(Shl, bit, place)
        })
    }

    fn pack(self, b: &mut Builder, cells: Atom) -> Atom {
        b.map(&[self.count, self.columns], |b, at| {
            self.gather(b, at[0], |b, row| b.index(cells, &[row, at[1]]))
        })
    }

    /// One cell, as 0 or 1.
    fn bit(self, b: &mut Builder, words: Atom, row: Atom, column: Atom) -> Atom {
        let [band, within] = [FloorDiv, Mod].map(|op| b.binary(op, row, Atom::int(self.height)));
        let (word, place) = (b.index(words, &[band, column]), b.add(within, Atom::int(self.margin)));
        let shifted = b.binary(Shr, word, place);
        b.binary(And, shifted, Atom::int(1))
    }

    /// A row beyond either end, brought one turn nearer. Unlike a remainder, this can leave the inner loop.
    fn turned(self, b: &mut Builder, row: Atom) -> Atom {
        let (is_above, is_below) =
            (b.binary(ScalarOp::Lt, row, Atom::int(0)), b.binary(ScalarOp::Ge, row, self.rows));
        let (down, up) = (b.add(row, self.rows), b.sub(row, self.rows));
        let row = b.select(is_below, up, row);
        b.select(is_above, down, row)
    }

    /// The words with their margins filled from the rows around, as on a ring.
    fn with_margins(self, b: &mut Builder, words: Atom) -> Atom {
        b.map(&[self.count, self.columns], |b, at| {
            let (top, height) = self.span(b, at[0]);
            let past = b.binary(Shl, Atom::int(1 << self.margin), height);
            let (own, word) = (b.sub(past, Atom::int(1 << self.margin)), b.index(words, at));
            let mut word = b.binary(And, word, own);
            for distance in 0..self.margin {
                for offset in [Atom::int(-1 - distance), b.add(height, Atom::int(distance))] {
                    let (row, place) = (b.add(top, offset), b.add(offset, Atom::int(self.margin)));
                    let row = (0..=distance).fold(row, |row, _| self.turned(b, row));
                    let bit = self.bit(b, words, row, at[1]);
                    let placed = b.binary(Shl, bit, place);
                    word = b.binary(Or, word, placed);
                }
            }
            word
        })
    }
}
