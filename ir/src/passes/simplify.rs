//! Rewrites of whole statements, beyond the scalar identities that the builder applies.

use super::rebuild::rebuild;
use super::{Goal, Options};
use crate::analysis::{LOOP_COST, cost};
use crate::build::{Rewrite, Substitution};
use crate::{Atom, Builder, Elem, Lambda, Level, Op, Program, ScalarOp, Space, Stmt, Var, atoms};

/// A reduction over at most this many points, known beforehand, is written out.
const MAX_UNROLLED_POINTS: i64 = 9;
const MAX_UNROLLED_SIZE: usize = 400;
const MAX_TABLE_POINTS: i64 = 81;
/// A row of at most this many reductions is written out.
const MAX_SHORT_ROW: i64 = 4;
/// Work that may be repeated at each point to join a map with the map inside it.
const MAX_REPEATED_COST: usize = 8;

pub fn run(program: Program, _: &Options) -> Program {
    simplify(program, false)
}

/// Also writes out short rows, which is for after fusion, since that cannot look through them.
pub fn with_rows(program: Program, options: &Options) -> Program {
    simplify(program, options.goal == Goal::Loops && !options.traits.lacks_fixed_arrays)
}

fn simplify(program: Program, writes_out_rows: bool) -> Program {
    rebuild(program, |_, _| Simplifier { writes_out_rows })
}

struct Simplifier {
    writes_out_rows: bool,
}

impl Rewrite for Simplifier {
    fn statement(&mut self, b: &mut Builder, new: &mut Substitution, stmt: &Stmt) -> Option<Vec<Atom>> {
        match &stmt.op {
            op if op.space().is_some_and(|space| space.schedule.level != Level::Auto) => None,
            Op::Map { space, .. } => copied_arrays(b, new, space)
                .or_else(|| self.joined_maps(b, new, space))
                .or_else(|| self.written_out(b, new, space)),
            Op::Reduce { space, ops } => self.unrolled(b, new, space, ops).or_else(|| {
                let items = self.unravelled(b, new, space)?;
                Some(b.end_reduce(ops, &items))
            }),
            Op::Scatter { into, space, collision } => {
                let results = self.unravelled(b, new, space)?;
                let [write, ref target @ .., item] = results[..] else {
                    unreachable!("a scatter gives a flag and an item")
                };
                Some(vec![b.end_scatter(new.get(*into), write, target, item, *collision)])
            }

            Op::For { count, init, body } => match b.resolve(new.get(*count)).as_int() {
                Some(..=0) => Some(new.all(init)),
                Some(1) => {
                    let args = [&[Atom::int(0)], &new.all(init)[..]].concat();
                    Some(b.copy_block(self, new, body, &args))
                }
                _ => self.without_constant_state(b, new, stmt, init, body),
            },
            Op::Index(array, at) => constant_element(b, new.get(*array), &new.all(at)).map(|item| vec![item]),
            Op::While { init, body, .. } => self.without_constant_state(b, new, stmt, init, body),
            _ => None,
        }
    }
}

/// An element of a small table that is made from constants, such as a stencil's weights.
fn constant_element(b: &mut Builder, array: Atom, at: &[Atom]) -> Option<Atom> {
    let points =
        b.shape(array).iter().try_fold(1i64, |points, extent| points.checked_mul(extent.as_int()?))?;
    let is_fixed = points <= MAX_TABLE_POINTS && at.iter().all(|index| index.as_const().is_some());
    let is_straight = matches!(b.definition(array), Some(Op::Map { space, .. }) if space.body.is_straight());
    (is_fixed && is_straight).then(|| b.trial(|b| b.peek(array, at)).as_const().map(Atom::from))?
}

/// The arrays that a map merely copies.
fn copied_arrays(b: &Builder, new: &Substitution, space: &Space) -> Option<Vec<Atom>> {
    let body = &space.body;
    let extents: Vec<Atom> = space.extents.iter().map(|&extent| b.resolve(new.get(extent))).collect();
    let is_point =
        |(index, (&param, extent)): (&Atom, (&Var, &Atom))| *index == param.into() || extent.is(1.0);
    let source = |&result: &Atom| match &body.definition(result)?.op {
        Op::Index(array, at) if at.iter().zip(body.params.iter().zip(&extents)).all(is_point) => {
            Some(new.get(*array)).filter(|&array| b.shape(array) == extents)
        }
        _ => None,
    };
    body.stmts
        .iter()
        .all(|stmt| matches!(stmt.op, Op::Index(..)))
        .then(|| body.results.iter().map(source).collect())?
}

impl Simplifier {
    /// A map whose cells are made by one map, as one map over all the axes.
    fn joined_maps(&mut self, b: &mut Builder, new: &mut Substitution, outer: &Space) -> Option<Vec<Atom>> {
        let (last, before) = outer.body.stmts.split_last()?;
        let Op::Map { space: inner, cells } = &last.op else { return None };
        let prefix =
            Lambda { params: outer.body.params.clone(), stmts: before.to_vec(), results: Vec::new() };
        let is_outer =
            |&extent: &Atom| prefix.definition(extent).is_none() && !atoms(&prefix.params).contains(&extent);
        let joins = outer.body.results == atoms(&last.outs)
            && inner.schedule.level == Level::Auto
            && cost(&prefix) <= MAX_REPEATED_COST
            && inner.extents.iter().chain(cells.iter().flatten()).all(is_outer);
        if !joins {
            return None;
        }
        let indices = b.begin_space(&[new.all(&outer.extents), new.all(&inner.extents)].concat());
        let (frame, within) = indices.split_at(outer.extents.len());
        b.copy_block(self, new, &prefix, frame);
        let results = b.copy_block(self, new, &inner.body, within);
        Some(b.end_map_of_cells(&results, &cells.iter().map(|cell| new.all(cell)).collect::<Vec<_>>()))
    }

    /// A map whose last axis is short, as a literal row, so that the reductions of one row can be joined.
    fn written_out(&mut self, b: &mut Builder, new: &mut Substitution, space: &Space) -> Option<Vec<Atom>> {
        let extents = new.all(&space.extents);
        let (&width, frame) = extents.split_last()?;
        let count = width.as_int().filter(|count| (2..=MAX_SHORT_ROW).contains(count))?;
        let is_long =
            |stmt: &Stmt| matches!(&stmt.op, Op::Reduce { space, .. } if space.extents[0].as_int().is_none());
        let is_small = count as usize * space.body.size() <= MAX_UNROLLED_SIZE / 4;
        let [result] = space.body.results[..] else { return None };
        if !(self.writes_out_rows && is_small && result.rank() == 0 && space.body.stmts.iter().any(is_long)) {
            return None;
        }
        let point = b.begin_space(frame);
        let item =
            |column| b.copy_block(self, new, &space.body, &[&point[..], &[Atom::int(column)]].concat())[0];
        let items: Vec<Atom> = (0..count).map(item).collect();
        let row = b.vector(result.elem(), &items);
        Some(b.end_map_of_cells(&[row], &[vec![width]]))
    }

    fn unrolled(
        &mut self,
        b: &mut Builder,
        new: &mut Substitution,
        space: &Space,
        ops: &[ScalarOp],
    ) -> Option<Vec<Atom>> {
        let extents: Vec<Atom> = space.extents.iter().map(|&extent| b.resolve(new.get(extent))).collect();
        let points = extents.iter().try_fold(1i64, |points, extent| points.checked_mul(extent.as_int()?))?;
        let has_loops = points > 2 && cost(&space.body) >= LOOP_COST;
        if points > MAX_UNROLLED_POINTS
            || has_loops
            || points as usize * space.body.size() > MAX_UNROLLED_SIZE
        {
            return None;
        }
        let identities =
            ops.iter().zip(&space.body.results).map(|(op, item)| op.identity(item.elem()).map(Atom::from));
        let mut totals: Vec<Atom> = identities.collect::<Option<_>>()?;
        for point in 0..points {
            let indices = b.unravel_index(Atom::int(point), &extents);
            let items = b.copy_block(self, new, &space.body, &indices);
            for ((total, &op), item) in totals.iter_mut().zip(ops).zip(items) {
                *total = if point == 0 { item } else { b.binary(op, *total, item) };
            }
        }
        Some(totals)
    }

    /// Opens a space over a ravel as one over the axes, which spares dividing the position at each point.
    fn unravelled(&mut self, b: &mut Builder, new: &mut Substitution, space: &Space) -> Option<Vec<Atom>> {
        let (axis, rows, columns) = space.body.stmts.iter().find_map(|stmt| {
            let Op::Scalar(op, args) = &stmt.op else { return None };
            let axis =
                atoms(&space.body.params).iter().position(|index| op.is_division() && *index == args[0])?;
            let (size, columns) = (b.resolve(new.get(space.extents[axis])), b.resolve(new.get(args[1])));
            Some((axis, cofactor(b, size, columns)?, columns))
        })?;
        let mut extents = new.all(&space.extents);
        extents.splice(axis..=axis, [rows, columns]);
        let mut indices = b.begin_space(&extents);
        let position = b.ravel_index(&indices[axis..axis + 2], &[rows, columns]);
        indices.splice(axis..axis + 2, [position]);
        Some(b.copy_block(self, new, &space.body, &indices))
    }

    /// A loop without the state that every step passes on unchanged.
    fn without_constant_state(
        &mut self,
        b: &mut Builder,
        new: &mut Substitution,
        stmt: &Stmt,
        init: &[Atom],
        body: &Lambda,
    ) -> Option<Vec<Atom>> {
        let place = |block: &Lambda, slot: usize| block.params.len() - init.len() + slot;
        let is_constant =
            |&slot: &usize| [body.params[place(body, slot)].into(), init[slot]].contains(&body.results[slot]);
        let constant: Vec<usize> = (0..init.len()).filter(is_constant).collect();
        if constant.is_empty() {
            return None;
        }
        let mut smaller = stmt.clone();
        let result_counts = stmt.op.lambdas().count();
        for (number, block) in smaller.op.lambdas_mut().enumerate() {
            let first_state = place(block, 0);
            for &slot in constant.iter().rev() {
                new.set(block.params.remove(first_state + slot), new.get(init[slot]));
                if number + 1 == result_counts {
                    block.results.remove(slot);
                }
            }
        }
        if let Op::For { init, .. } | Op::While { init, .. } = &mut smaller.op {
            constant.iter().rev().for_each(|&slot| _ = init.remove(slot));
        }
        let mut last = b.copy_statement(self, new, &smaller);
        constant.iter().for_each(|&slot| last.insert(slot, new.get(init[slot])));
        Some(last)
    }
}

/// The extent that gives `size` when multiplied by the extent `factor`.
fn cofactor(b: &Builder, size: Atom, factor: Atom) -> Option<Atom> {
    let found = match (size.as_int(), factor.as_int(), b.scalar_definition(size)) {
        (Some(size), Some(factor), _) if factor > 0 && size % factor == 0 => Atom::int(size / factor),
        (_, _, Some((ScalarOp::Mul, args))) if b.resolve(args[1]) == factor => args[0],
        (_, _, Some((ScalarOp::Mul, args))) if b.resolve(args[0]) == factor => args[1],
        _ => return None,
    };
    (found.elem() == Elem::I64 && b.range(found).lo >= 0.0 && b.range(factor).lo >= 0.0).then_some(found)
}
