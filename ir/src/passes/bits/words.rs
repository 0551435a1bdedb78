//! Translates a stencil's body, which computes one cell, to compute a word of cells.

use super::planes::Planes;
use super::{Bands, Stencil};
use crate::analysis::is_total;
use crate::build::{Plain, Substitution};
use crate::{Atom, Builder, Elem, Lambda, Map, Op, ScalarOp, Stmt, Var};

/// The next word at `at`, from the present `words` with their margins.
pub fn compute(
    b: &mut Builder,
    new: &mut Substitution,
    stencil: &Stencil,
    bands: Bands,
    words: Atom,
    at: &[Atom],
) -> Option<Atom> {
    let body = &stencil.space.body;
    new.set(body.params[1], at[1]);
    let rows = Map::from_iter([(body.params[0], Some(0))]);
    let mut translator =
        Translator { stencil, bands, words, band: at[0], rows, row_stmts: Vec::new(), cells: Map::default() };
    translator.block(b, new, body)?;
    Some(translator.planes(b, new, body.results[0])?.bit(0))
}

/// Values that are the same for every row are copied as they are.
struct Translator<'a> {
    stencil: &'a Stencil<'a>,
    bands: Bands,
    words: Atom,
    band: Atom,
    /// Values that depend on the row alone, and for those that are a neighbouring row, how far below it is.
    rows: Map<Var, Option<i64>>,
    row_stmts: Vec<&'a Stmt>,
    cells: Map<Var, Planes>,
}

impl<'a> Translator<'a> {
    fn block(&mut self, b: &mut Builder, new: &mut Substitution, block: &'a Lambda) -> Option<()> {
        block.stmts.iter().try_for_each(|stmt| self.statement(b, new, stmt))
    }

    fn statement(&mut self, b: &mut Builder, new: &mut Substitution, stmt: &'a Stmt) -> Option<()> {
        let (used, body) = (stmt.op.free_vars(), &self.stencil.space.body);
        let is_inside = |var: &Var| {
            let mut inside = false;
            body.each_definition(&mut |defined| inside |= defined == *var);
            inside
        };
        let by_row = used.iter().any(|var| self.rows.contains_key(var));
        let by_cell = used.iter().any(|var| self.cells.contains_key(var));
        // Both sides of a branch are computed, so all must be harmless. No extent is zero in here.
        let is_harmless = is_total(&stmt.op)
            || matches!(&stmt.op, Op::Scalar(op, args) if op.is_division() && self.stencil.space.extents.contains(&args[1]));
        b.span = stmt.span;
        let planes = match &stmt.op {
            Op::Index(array, at) if *array == self.stencil.cells => self.neighbour(b, new, at)?,
            Op::If { cond, then, otherwise } => {
                self.block(b, new, then)?;
                self.block(b, new, otherwise)?;
                for ((&out, &x), &y) in stmt.outs.iter().zip(&then.results).zip(&otherwise.results) {
                    let planes = self.apply(b, new, ScalarOp::Select, out, &[*cond, x, y])?;
                    self.cells.insert(out, planes);
                }
                return Some(());
            }
            Op::Scalar(..) if is_harmless && !by_row && !by_cell => {
                b.copy_statements(&mut Plain, new, std::slice::from_ref(stmt));
                return Some(());
            }
            Op::Scalar(op, args)
                if is_harmless && used.iter().all(|var| self.rows.contains_key(var) || !is_inside(var)) =>
            {
                self.rows.insert(stmt.outs[0], self.distance(*op, args));
                self.row_stmts.push(stmt);
                return Some(());
            }
            Op::Scalar(op, args) => self.apply(b, new, *op, stmt.outs[0], args)?,
            _ => return None,
        };
        self.cells.insert(stmt.outs[0], planes);
        Some(())
    }

    fn distance_of(&self, row: Atom) -> Option<i64> {
        *self.rows.get(&row.as_var()?)?
    }

    /// The margins wrap around, so a row is as far away whether or not its index is wrapped.
    fn distance(&self, op: ScalarOp, args: &[Atom]) -> Option<i64> {
        match (op, args) {
            (ScalarOp::Add, &[by, row] | &[row, by]) if by.as_int().is_some() => {
                self.distance_of(row)?.checked_add(by.as_int()?)
            }
            (ScalarOp::Sub, &[row, by]) => self.distance_of(row)?.checked_sub(by.as_int()?),
            (ScalarOp::Mod | ScalarOp::Rem, &[row, length]) if length == self.stencil.space.extents[0] => {
                self.distance_of(row)
            }
            _ => None,
        }
    }

    fn neighbour(&self, b: &mut Builder, new: &Substitution, at: &[Atom]) -> Option<Planes> {
        let distance =
            self.distance_of(at[0]).filter(|distance| distance.unsigned_abs() <= self.bands.margin as u64)?;
        if at[1].as_var().is_some_and(|var| self.rows.contains_key(&var) || self.cells.contains_key(&var)) {
            return None;
        }
        // A column out of bounds is in a branch that is not taken.
        let (last, column) =
            (b.sub(self.bands.columns, Atom::int(1)), b.binary(ScalarOp::Max, new.get(at[1]), Atom::int(0)));
        let column = b.binary(ScalarOp::Min, column, last);
        let word = b.index(self.words, &[self.band, column]);
        let shift = if distance < 0 { ScalarOp::Shl } else { ScalarOp::Shr };
        Some(Planes::boolean(b.binary(shift, word, Atom::int(distance.abs()))))
    }

    fn apply(
        &mut self,
        b: &mut Builder,
        new: &mut Substitution,
        op: ScalarOp,
        out: Var,
        args: &[Atom],
    ) -> Option<Planes> {
        let args: Vec<Planes> = args.iter().map(|&arg| self.planes(b, new, arg)).collect::<Option<_>>()?;
        Planes::apply(b, op, out.ty.elem, &args)
    }

    fn planes(&mut self, b: &mut Builder, new: &mut Substitution, value: Atom) -> Option<Planes> {
        let Atom::Var(var) = value else { return Planes::constant(value.as_int()?) };
        if let Some(planes) = self.cells.get(&var) {
            return Some(planes.clone());
        }
        if var.ty.elem != Elem::Bool {
            return None;
        }
        if !self.rows.contains_key(&var) {
            return Some(Planes::boolean(b.select(new.get(var), Atom::int(-1), Atom::int(0))));
        }
        // The mask of each band is made once, by a map that `hoist` moves out of the loop.
        let masks = b.map(&[self.bands.count], |b, band| {
            self.bands.gather(b, band[0], |b, row| {
                new.set(self.stencil.space.body.params[0], row);
                b.learn_index(row, self.bands.rows);
                self.row_stmts
                    .iter()
                    .for_each(|&stmt| b.copy_statements(&mut Plain, new, std::slice::from_ref(stmt)));
                new.get(var)
            })
        });
        let mask = Planes::boolean(b.index(masks, &[self.band]));
        self.cells.insert(var, mask.clone());
        Some(mask)
    }
}
