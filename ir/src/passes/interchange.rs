//! Turns a loop whose every step is a map over its state, point by point, into a map of loops. The state
//! then stays in registers, and is not written to memory at each step.

use super::Options;
use super::rebuild::rebuild;
use crate::analysis::{Calls, is_total};
use crate::build::{Rewrite, Substitution};
use crate::{Atom, Builder, Lambda, Level, Map, Op, Program, Space, Stmt, Var, atoms};

pub fn run(program: Program, _: &Options) -> Program {
    let calls = Calls::of(&program);
    rebuild(program, |_, _| Interchanger { calls: &calls, elements: Map::default() })
}

struct Interchanger<'a> {
    calls: &'a Calls,
    /// For each array of the state of a loop that has been moved inside, its element at the point.
    elements: Map<Var, Atom>,
}

impl Rewrite for Interchanger<'_> {
    fn statement(&mut self, b: &mut Builder, new: &mut Substitution, stmt: &Stmt) -> Option<Vec<Atom>> {
        match &stmt.op {
            Op::Index(array, _) => self.elements.get(array).map(|&element| vec![element]),
            Op::For { count, init, body } if !self.calls.prints(&stmt.op) => {
                let (step, space) = pointwise_step(body)?;
                let (count, init) = (new.get(*count), new.all(init));
                let extents: Vec<Atom> =
                    space.extents.iter().map(|&extent| b.resolve(new.get(extent))).collect();
                if !init.iter().all(|&first| b.shape(first) == extents) {
                    return None;
                }
                let point = b.begin_space(&extents);
                let firsts: Vec<Atom> = init.iter().map(|&first| b.index(first, &point)).collect();
                let last = b.repeat(count, &firsts, |b, number, state| {
                    b.bind(new, &body.params, &[&[number], state].concat());
                    self.elements.extend(body.params[1..].iter().copied().zip(state.iter().copied()));
                    b.copy_statements(self, new, &body.stmts[..body.stmts.len() - 1]);
                    let results = b.copy_block(self, new, &space.body, &point);
                    let slot = |result: &Atom| atoms(&step.outs).iter().position(|out| out == result);
                    body.results.iter().filter_map(slot).map(|slot| results[slot]).collect()
                });
                // A loop around this may be built again, with shapes that do not allow it.
                body.params.iter().for_each(|param| _ = self.elements.remove(param));
                Some(b.end_map(&last))
            }
            _ => None,
        }
    }
}

/// The map that makes all of the next state, if it reads the state only at its own point.
fn pointwise_step(body: &Lambda) -> Option<(&Stmt, &Space)> {
    let (step, before) = body.stmts.split_last()?;
    let Op::Map { space, cells } = &step.op else { return None };
    let state = &body.params[1..];
    let pointwise_reads: usize = state.iter().map(|&array| space.body.pointwise_reads(array)).sum();
    let mut reads = 0;
    body.stmts
        .iter()
        .for_each(|stmt| stmt.op.each_use(&mut |var| reads += usize::from(state.contains(&var))));
    let fits = !state.is_empty()
        && reads == pointwise_reads
        && space.schedule.level == Level::Auto
        && cells.iter().all(Vec::is_empty)
        && body.results.iter().all(|result| atoms(&step.outs).contains(result))
        && before.iter().all(|stmt| is_total(&stmt.op) || matches!(stmt.op, Op::Index(..)))
        && space
            .extents
            .iter()
            .all(|&extent| body.definition(extent).is_none() && extent != body.params[0].into());
    fits.then_some((step, space))
}
