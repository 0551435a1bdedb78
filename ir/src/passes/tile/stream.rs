//! Runs scans, with the maps and filters that feed them and the reduction that reads them, a block at a time.
//! No array of the full length is then made, and all but the scans and filters still run in vector lanes.

use super::super::Options;
use super::super::rebuild::rebuild;
use super::{block_at, blocks};
use crate::analysis::{Calls, LOOP_COST, cost};
use crate::build::{Range, Rewrite, Substitution};
use crate::{Atom, Builder, Lambda, Level, Map, Op, Program, ScalarOp, Set, Space, Stmt, Var};

const BLOCK: i64 = 512;
/// Costlier items are computed in vector lanes before they are scanned.
const MAX_SERIAL_COST: usize = 3;
/// The same, for a scan that is not streamed, whose items must all be stored first.
const MAX_NESTED_SERIAL_COST: usize = 30;

pub fn run(program: Program, _: &Options) -> Program {
    rebuild(program, |body, calls| {
        let uses = body.use_counts();
        let mut streamer = Streamer::default();
        streamer.find(body, &uses, calls);
        streamer
    })
}

/// A statement of a stream, and for a filter the variable that holds its length.
type Member = (Stmt, Option<Var>);

#[derive(Default)]
struct Streamer {
    /// Under the first result of each reduction: the statements that only it needs, and then itself.
    streams: Map<Var, Vec<Member>>,
    /// For each array of the stream being written: its present block, and for a scan what came before.
    blocks: Map<Var, (Atom, Option<(ScalarOp, Atom)>)>,
    /// The index within the block.
    lane: Option<Atom>,
}

/// The statements before a reduction, which is the last of `stmts`, that only it needs; and then itself.
fn stream(stmts: &[Stmt], uses: &Map<Var, usize>, calls: &Calls) -> Option<Vec<Member>> {
    let (last, before) = stmts.split_last()?;
    let vector = |stmt: &'_ Stmt| {
        let is_plain = |space: &&Space| space.extents.len() == 1 && space.schedule.level == Level::Auto;
        stmt.op.space().filter(is_plain).filter(|_| !stmt.outs.is_empty() && !calls.prints(&stmt.op)).cloned()
    };
    let arrays = |stmt: &Stmt| stmt.op.free_vars().into_iter().filter(|var| !var.ty.is_scalar());
    // The members since the last filter, which all have one extent.
    let mut readers = vec![vector(last).filter(|_| matches!(last.op, Op::Reduce { .. }))?];
    let (mut members, mut wanted): (Vec<Member>, Set<Var>) =
        (vec![(last.clone(), None)], arrays(last).collect());
    let mut measured = None;
    for stmt in before.iter().rev() {
        let extent = readers[0].extents[0];
        match stmt.op {
            _ if wanted.is_empty() => break,
            Op::Extent(array, _) if extent == stmt.outs[0].into() => measured = Some(array),
            _ => {}
        }
        if stmt.outs.iter().filter(|out| wanted.remove(out)).count() == 0 {
            continue;
        }
        let is_private = |&out: &Var| {
            let reads: usize = readers.iter().map(|space| space.body.pointwise_reads(out)).sum();
            out.ty.rank() == 1 && uses.get(&out) == Some(&(reads + usize::from(measured == Some(out))))
        };
        let Some(space) = vector(stmt).filter(|_| stmt.outs.iter().all(is_private)) else { continue };
        let length = extent.as_var().filter(|&length| !readers.iter().any(|space| space.body.uses(length)));
        match stmt.op {
            Op::Map { .. } | Op::Scan { .. } if space.extents[0] == extent => {
                members.push((stmt.clone(), None));
                readers.push(space);
            }
            Op::Filter { .. } if measured == Some(stmt.outs[0]) && length.is_some() => {
                members.push((stmt.clone(), length));
                readers = vec![space];
            }
            _ => continue,
        }
        wanted.extend(arrays(stmt));
    }
    members.reverse();
    let is_long = readers[0].extents[0].as_int().is_none_or(|extent| extent > BLOCK);
    (is_long && members.iter().any(|member| matches!(member.0.op, Op::Scan { .. }))).then_some(members)
}

impl Streamer {
    fn find(&mut self, block: &Lambda, uses: &Map<Var, usize>, calls: &Calls) {
        for (at, last) in block.stmts.iter().enumerate() {
            last.op.lambdas().for_each(|inner| self.find(inner, uses, calls));
            self.streams
                .extend(stream(&block.stmts[..=at], uses, calls).map(|members| (last.outs[0], members)));
        }
    }

    /// Opens a space over the block, and gives the body's results there.
    fn over_block(
        &mut self,
        b: &mut Builder,
        new: &mut Substitution,
        space: &Space,
        start: Atom,
        length: Atom,
    ) -> Vec<Atom> {
        let lane = b.begin_space(&[length])[0];
        let index = b.add(start, lane);
        b.learn_index(index, new.get(space.extents[0]));
        self.lane = Some(lane);
        b.copy_block(self, new, &space.body, &[index])
    }

    /// One block of each member. It takes and gives a running value for each scan, filter and reduction.
    fn step(
        &mut self,
        b: &mut Builder,
        new: &mut Substitution,
        members: &[Member],
        (mut start, mut length): (Atom, Atom),
        state: &[Atom],
    ) -> Vec<Atom> {
        let (mut next, mut may_be_empty) = (Vec::new(), false);
        for (stmt, _) in members {
            let Some(space) = stmt.op.space() else { continue };
            b.span = stmt.span;
            let mut items = self.over_block(b, new, space, start, length);
            if matches!(stmt.op, Op::Scan { .. } | Op::Filter { .. }) && cost(&space.body) > MAX_SERIAL_COST {
                items = stored_first(b, &items);
            }
            let (blocks, before) = match &stmt.op {
                Op::Reduce { ops, .. } => {
                    for (&op, total) in ops.iter().zip(b.end_reduce(ops, &items)) {
                        next.push(b.binary(op, state[next.len()], total));
                    }
                    continue;
                }
                &Op::Scan { op, .. } => {
                    let (block, before) = (b.end_scan(op, items[0]), state[next.len()]);
                    let has_items =
                        if may_be_empty { b.binary(ScalarOp::Gt, length, Atom::int(0)) } else { Atom::TRUE };
                    let carried = |b: &mut Builder| {
                        let last = b.sub(length, Atom::int(1));
                        let total = b.index(block, &[last]);
                        vec![b.binary(op, before, total)]
                    };
                    next.extend(b.if_else(has_items, carried, |_| vec![before]));
                    (vec![block], Some((op, before)))
                }
                Op::Filter { .. } => {
                    let kept = b.end_filter(items[0], &items[1..]);
                    (start, length, may_be_empty) = (state[next.len()], b.shape(kept[0])[0], true);
                    next.push(b.add(start, length));
                    (kept, None)
                }
                _ => (b.end_map(&items), None),
            };
            for (&out, block) in stmt.outs.iter().zip(blocks) {
                block.as_var().into_iter().for_each(|array| b.program.names.inherit(array, out));
                self.blocks.insert(out, (block, before));
            }
        }
        next
    }
}

/// Ends the open space as a map, which can use vector lanes, and opens it again to read that.
fn stored_first(b: &mut Builder, items: &[Atom]) -> Vec<Atom> {
    let arrays = b.end_map(items);
    let at = b.begin_space(&b.shape(arrays[0]));
    arrays.into_iter().map(|array| b.index(array, &at)).collect()
}

impl Rewrite for Streamer {
    fn statement(&mut self, b: &mut Builder, new: &mut Substitution, stmt: &Stmt) -> Option<Vec<Atom>> {
        if let Op::Index(array, _) = &stmt.op {
            let (&(block, before), lane) = (self.blocks.get(array)?, self.lane?);
            let element = b.index(block, &[lane]);
            return Some(vec![before.map_or(element, |(op, before)| b.binary(op, before, element))]);
        }
        if let Op::Scan { space, op } = &stmt.op
            && self.lane.is_none()
            && (MAX_NESTED_SERIAL_COST..LOOP_COST).contains(&cost(&space.body))
        {
            let items = b.copy_space(self, new, space);
            let item = stored_first(b, &items)[0];
            return Some(vec![b.end_scan(*op, item)]);
        }
        let members = self.streams.get(stmt.outs.first()?).filter(|_| self.lane.is_none())?.clone();
        // Each running value: how it is combined, its type, and what it stands for in the end.
        let running = members.iter().flat_map(|(member, length)| match &member.op {
            Op::Scan { op, .. } => vec![(*op, member.outs[0].ty.elem, None)],
            Op::Reduce { ops, .. } => {
                ops.iter().zip(&member.outs).map(|(&op, out)| (op, out.ty.elem, None)).collect()
            }
            _ => length.iter().map(|&length| (ScalarOp::Add, length.ty.elem, Some(length))).collect(),
        });
        let running: Vec<_> = running.collect();
        let init: Vec<Atom> =
            running.iter().map(|(op, elem, _)| op.identity(*elem).map(Atom::from)).collect::<Option<_>>()?;
        let extent = new.get(members[0].0.op.space()?.extents[0]);
        let count = blocks(b, extent, BLOCK);
        let last = b.repeat(count, &init, |b, number, state| {
            let stretch = block_at(b, number, BLOCK, extent);
            self.step(b, new, &members, stretch, state)
        });
        (self.blocks, self.lane) = Default::default();
        for (&(.., length), &value) in running.iter().zip(&last) {
            if let Some(length) = length {
                b.promise_range(value, Range::EXTENT);
                new.set(length, value);
            }
        }
        Some(last[last.len() - stmt.outs.len()..].to_vec())
    }
}
