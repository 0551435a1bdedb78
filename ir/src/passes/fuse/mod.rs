//! Vertical fusion: a map is not stored, and its body runs wherever one of its elements is selected.

mod cost;
mod plan;

pub use plan::{Decision, Reach, plan};

use super::rebuild::rebuild;
use super::{Goal, Options};
use crate::build::{Rewrite, Substitution};
use crate::{Atom, Builder, Map, Op, Program, Set, Space, Stmt, Var};

/// Looks through the maps that only rearrange elements.
pub fn views(program: Program, _: &Options) -> Program {
    fuse(program, Reach::Views)
}

pub fn run(program: Program, options: &Options) -> Program {
    fuse(program, reach(options))
}

/// How far [`run`] goes.
pub fn reach(options: &Options) -> Reach {
    if options.goal == Goal::Arrays { Reach::Once } else { Reach::Cheap }
}

fn fuse(program: Program, reach: Reach) -> Program {
    rebuild(program, |body, calls| {
        let decisions = plan(body, calls, reach).into_iter();
        let fused = decisions.filter_map(|(map, decision)| decision.is_fused().then_some(map)).collect();
        Fuser { fused, delayed: Map::default() }
    })
}

struct Fuser {
    /// The first result of each map to fuse.
    fused: Set<Var>,
    delayed: Map<Var, Delayed>,
}

/// A map that was not stored.
#[derive(Clone)]
struct Delayed {
    space: Space,
    outs: Vec<Var>,
    placeholders: Vec<Var>,
}

impl Rewrite for Fuser {
    fn statement(&mut self, b: &mut Builder, new: &mut Substitution, stmt: &Stmt) -> Option<Vec<Atom>> {
        match &stmt.op {
            Op::Map { space, .. } if self.fused.contains(stmt.outs.first()?) => {
                let shape = new.all(&space.extents);
                let placeholders: Vec<Var> =
                    stmt.outs.iter().map(|out| b.placeholder(out.ty.elem, shape.clone())).collect();
                let delayed = Delayed {
                    space: space.clone(),
                    outs: stmt.outs.clone(),
                    placeholders: placeholders.clone(),
                };
                self.delayed.extend(placeholders.iter().map(|&array| (array, delayed.clone())));
                Some(crate::atoms(&placeholders))
            }
            Op::Index(array, indices) => {
                let array = new.get(*array).as_var().filter(|array| self.delayed.contains_key(array))?;
                let indices: Vec<Atom> = indices.iter().map(|&index| b.resolve(new.get(index))).collect();
                Some(vec![
                    b.supplied(array, &indices).unwrap_or_else(|| self.element(b, new, array, &indices)),
                ])
            }
            _ => None,
        }
    }
}

impl Fuser {
    fn element(&mut self, b: &mut Builder, new: &mut Substitution, array: Var, indices: &[Atom]) -> Atom {
        let Delayed { space, outs, placeholders } = self.delayed[&array].clone();
        // The selection is in bounds, and the body was simplified on that ground.
        for (&index, extent) in indices.iter().zip(b.shape(array.into())) {
            b.learn_index(index, extent);
        }
        let first_new = b.program.names.count();
        let elements = b.copy_block(self, new, &space.body, indices);
        for ((&placeholder, &out), &element) in placeholders.iter().zip(&outs).zip(&elements) {
            b.supply(placeholder, indices, element);
            if let Some(var) = element.as_var().filter(|var| var.index() >= first_new) {
                b.program.names.inherit(var, out);
            }
        }
        elements[placeholders.iter().position(|&placeholder| placeholder == array).unwrap_or_default()]
    }
}
