//! Holds a boolean array as bytes while a loop maps it to its next value.
//!
//! C compilers do not vectorise logic that mixes a boolean from memory with a comparison.

use rosetta_ir::build::{Rewrite, Substitution};
use rosetta_ir::{Atom, Builder, Elem, Lambda, Map, Op, ScalarOp, Set, Stmt, Var};

#[derive(Default)]
pub struct Bytes {
    /// The boolean arrays that have become arrays of bytes.
    arrays: Set<Var>,
    /// The byte that each boolean selected from those came from.
    items: Map<Var, Atom>,
}

/// The map that gives a slot of a loop's next state, if the body does nothing but select from either.
fn next_map(body: &Lambda, slot: usize) -> Option<Var> {
    let (param, next) = (body.params[slot + 1], body.results[slot].as_var()?);
    let is_plain =
        matches!(&body.definition(next.into())?.op, Op::Map { cells, .. } if cells.iter().all(Vec::is_empty));
    let mut other_uses = 0;
    body.each_use(&mut |var| other_uses += i32::from(var == param || var == next));
    body.each_stmt(&mut |stmt| {
        let is_read =
            matches!(stmt.op, Op::Index(array, _) | Op::Extent(array, _) if array == param || array == next);
        other_uses -= i32::from(is_read);
    });
    (param.ty.elem == Elem::Bool && is_plain && other_uses == 1).then_some(next)
}

impl Bytes {
    fn converted(&self, b: &mut Builder, vars: &[Var], values: Vec<Atom>, elem: Elem) -> Vec<Atom> {
        let convert = |(var, value)| if self.arrays.contains(var) { b.cast(value, elem) } else { value };
        vars.iter().zip(values).map(convert).collect()
    }
}

impl Rewrite for Bytes {
    fn statement(&mut self, b: &mut Builder, new: &mut Substitution, stmt: &Stmt) -> Option<Vec<Atom>> {
        match &stmt.op {
            Op::For { count, init, body } => {
                let state = &body.params[1..];
                let pairs = (0..init.len()).filter_map(|slot| Some([state[slot], next_map(body, slot)?]));
                self.arrays.extend(pairs.flatten());
                let (count, init) = (new.get(*count), self.converted(b, state, new.all(init), Elem::U8));
                let last = b.copy_loop(state, |b, varying| {
                    let (step, state) = b.begin_for(count, &init, varying);
                    let next = b.copy_block(self, new, body, &[&[step], &state[..]].concat());
                    b.end_for(count, &next, varying)
                });
                Some(self.converted(b, state, last, Elem::Bool))
            }
            Op::Map { space, .. } if stmt.outs.iter().any(|out| self.arrays.contains(out)) => {
                let items = b.copy_space(self, new, space);
                let items = self.converted(b, &stmt.outs, items, Elem::U8);
                Some(b.end_map(&items))
            }
            Op::Index(array, indices) if self.arrays.contains(array) => {
                let byte = b.index(new.get(*array), &new.all(indices));
                self.items.insert(stmt.outs[0], byte);
                Some(vec![b.cast(byte, Elem::Bool)])
            }
            Op::Scalar(ScalarOp::Cast(elem), args) => {
                Some(vec![b.cast(*self.items.get(&args[0].as_var()?)?, *elem)])
            }
            _ => None,
        }
    }
}
