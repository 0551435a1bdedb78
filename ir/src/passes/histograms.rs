//! Turns a sum under a one-hot mask, as in `+/(⍳k)∘.=keys`, into a scatter, which visits each key once.

use super::Options;
use super::rebuild::rebuild;
use crate::analysis::is_total;
use crate::build::{Plain, Rewrite, Substitution};
use crate::{
    Atom, Builder, Collision, Elem, Lambda, Level, Map, Op, Program, ScalarOp, Set, Space, Stmt, Var, atoms,
};

/// With fewer bins, comparing a vector of keys with each is faster.
const MIN_BINS: i64 = 8;

pub fn run(program: Program, _: &Options) -> Program {
    rebuild(program, |_, _| Binner::default())
}

#[derive(Default)]
struct Binner {
    /// For each sum that has been replaced, its table and the indices of the map around it.
    tables: Map<Var, (Atom, Vec<Atom>)>,
}

/// A sum of `weight` over the points whose `key` is the index of the map's `axis`, plus `offset`.
struct Histogram {
    axis: usize,
    offset: i64,
    key: Atom,
    weight: Atom,
    /// The statements, of the map and then of the sum, that do not depend on that index.
    stmts: Vec<Stmt>,
}

impl Rewrite for Binner {
    fn statement(&mut self, b: &mut Builder, new: &mut Substitution, stmt: &Stmt) -> Option<Vec<Atom>> {
        if let Some((table, point)) = self.tables.get(stmt.outs.first()?) {
            return Some(vec![b.index(*table, &new.all(point))]);
        }
        let (Op::Map { space, .. } | Op::Reduce { space, .. }) = &stmt.op else { return None };
        for (at, inner) in space.body.stmts.iter().enumerate().filter(|_| space.schedule.level == Level::Auto)
        {
            let Op::Reduce { space: sum, ops } = &inner.op else { continue };
            if let Some(found) =
                find(space, &space.body.stmts[..at], sum).filter(|_| ops[..] == [ScalarOp::Add])
            {
                self.tables
                    .insert(inner.outs[0], (table(b, new, space, sum, &found), atoms(&space.body.params)));
            }
        }
        None
    }
}

fn find(map: &Space, before: &[Stmt], sum: &Space) -> Option<Histogram> {
    let stmts: Vec<Stmt> =
        before.iter().filter(|stmt| is_total(&stmt.op)).chain(&sum.body.stmts).cloned().collect();
    let flat = Lambda {
        params: [&map.body.params[..], &sum.body.params].concat(),
        stmts,
        results: sum.body.results.clone(),
    };
    let is_local = |var: &Var| map.body.definition((*var).into()).is_some() || map.body.params.contains(var);
    if sum.extents.iter().filter_map(|extent| extent.as_var()).any(|var| is_local(&var))
        || flat.free_vars().iter().any(is_local)
        || flat.any(&mut |op| !matches!(op, Op::Scalar(..) | Op::Index(..)))
        || before.iter().any(|stmt| stmt.op.any(&mut |op| matches!(op, Op::Check { .. } | Op::Call(..))))
    {
        return None;
    }
    let made = |atom: Atom| match &flat.definition(atom)?.op {
        Op::Scalar(op, args) => Some((*op, &args[..])),
        _ => None,
    };
    let equality = |mask: Atom| match made(mask)? {
        (ScalarOp::Cast(_), &[test]) => {
            made(test).filter(|(op, args)| *op == ScalarOp::Eq && args[0].elem() == Elem::I64)
        }
        _ => None,
    };
    let term = *flat.results.first()?;
    let (sides, weight) = match made(term)? {
        (ScalarOp::Mul, &[x, y]) => {
            [(x, y), (y, x)].into_iter().find_map(|(mask, weight)| Some((equality(mask)?.1, weight)))?
        }
        _ => (equality(term)?.1, Atom::of(term.elem(), 1)),
    };
    [(sides[0], sides[1]), (sides[1], sides[0])].into_iter().find_map(|(bin, key)| {
        let (index, offset) = match made(bin) {
            Some((ScalarOp::Add, &[index, offset] | &[offset, index])) if offset.as_int().is_some() => {
                (index, offset.as_int()?)
            }
            _ => (bin, 0),
        };
        let axis = atoms(&map.body.params).iter().position(|&param| param == index)?;
        let mut moving: Set<Atom> = Set::from_iter([index]);
        let mut stmts = flat.stmts.clone();
        stmts.retain(|stmt| {
            !(stmt.op.free_vars().iter().any(|&var| moving.contains(&var.into()))
                && moving.insert(stmt.outs[0].into()))
        });
        let has_bins = map.extents[axis].as_int().is_none_or(|bins| bins >= MIN_BINS);
        (has_bins && !moving.contains(&key) && !moving.contains(&weight)).then_some(Histogram {
            axis,
            offset,
            key,
            weight,
            stmts,
        })
    })
}

/// The sums for every point of the map.
fn table(b: &mut Builder, new: &mut Substitution, map: &Space, sum: &Space, found: &Histogram) -> Atom {
    let (mut extents, mut indices) = (new.all(&map.extents), map.body.params.clone());
    let zeros = b.map(&extents, |_, _| Atom::of(found.weight.elem(), 0));
    let bins = extents.remove(found.axis);
    indices.remove(found.axis);
    // With no bins the keys would never have been read.
    let mut counts = new.all(&sum.extents);
    let has_bins = b.binary(ScalarOp::Gt, bins, Atom::int(0));
    counts[0] = b.select(has_bins, counts[0], Atom::int(0));
    let point = b.begin_space(&[&counts[..], &extents].concat());
    b.bind(new, &[&sum.body.params[..], &indices].concat(), &point);
    b.copy_statements(&mut Plain, new, &found.stmts);
    let (mut target, bin) =
        (point[counts.len()..].to_vec(), b.sub(new.get(found.key), Atom::int(found.offset)));
    target.insert(found.axis, bin);
    let is_binned = b.within(bin, bins);
    b.end_scatter(zeros, is_binned, &target, new.get(found.weight), Collision::Combine(ScalarOp::Add))
}
