//! Runs scans, with the maps that feed them and the reductions that read them, a block at a time. No array
//! of the full length is then made, and all but the scans themselves still run in vector lanes.

use super::super::Options;
use super::super::rebuild::rebuild;
use super::blocks;
use crate::analysis::{Calls, LOOP_COST, cost, is_total};
use crate::build::{Rewrite, Substitution, Varying};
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

#[derive(Default)]
struct Streamer {
    /// Under the first result of each reduction: the maps and scans that only it needs, and then itself.
    streams: Map<Var, Vec<Stmt>>,
    /// For each array of the stream being written: its present block, and for a scan what came before.
    blocks: Map<Var, (Atom, Option<(ScalarOp, Atom)>)>,
    /// The index within the block.
    lane: Option<Atom>,
}

impl Streamer {
    fn find(&mut self, block: &Lambda, uses: &Map<Var, usize>, calls: &Calls) {
        for (at, last) in block.stmts.iter().enumerate() {
            last.op.lambdas().for_each(|inner| self.find(inner, uses, calls));
            let Op::Reduce { space, .. } = &last.op else { continue };
            let is_long =
                matches!(space.extents[..], [extent] if extent.as_int().is_none_or(|extent| extent > BLOCK));
            let fits = |stmt: &Stmt| {
                let is_alike =
                    |other: &Space| other.extents == space.extents && other.schedule.level == Level::Auto;
                !stmt.outs.is_empty() && stmt.op.space().is_some_and(is_alike) && !calls.prints(&stmt.op)
            };
            if !is_long || !fits(last) {
                continue;
            }
            let (mut members, mut wanted): (Vec<&Stmt>, Set<Var>) =
                (vec![last], last.op.free_vars().into_iter().collect());
            wanted.retain(|var| !var.ty.is_scalar());
            for stmt in block.stmts[..at].iter().rev().filter(|stmt| !is_total(&stmt.op)) {
                if wanted.is_empty() {
                    break;
                }
                let reads = |array| {
                    members
                        .iter()
                        .filter_map(|member| member.op.space())
                        .map(|space| space.body.pointwise_reads(array))
                        .sum()
                };
                let is_private = |out: &Var| {
                    wanted.remove(out) && out.ty.rank() == 1 && uses.get(out) == Some(&reads(*out))
                };
                if stmt.outs.iter().all(is_private)
                    && matches!(stmt.op, Op::Map { .. } | Op::Scan { .. })
                    && fits(stmt)
                {
                    wanted.extend(stmt.op.free_vars().into_iter().filter(|var| !var.ty.is_scalar()));
                    members.push(stmt);
                }
            }
            if members.iter().any(|member| matches!(member.op, Op::Scan { .. })) {
                self.streams.insert(last.outs[0], members.into_iter().rev().cloned().collect());
            }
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

    /// One block of each member. It takes and gives a running value for each scan and each reduction.
    fn step(
        &mut self,
        b: &mut Builder,
        new: &mut Substitution,
        members: &[Stmt],
        (start, length): (Atom, Atom),
        state: &[Atom],
    ) -> Vec<Atom> {
        let mut next = Vec::new();
        for stmt in members {
            let Some(space) = stmt.op.space() else { continue };
            b.span = stmt.span;
            let items = self.over_block(b, new, space, start, length);
            let made = match &stmt.op {
                Op::Reduce { ops, .. } => {
                    for (&op, total) in ops.iter().zip(b.end_reduce(ops, &items)) {
                        next.push(b.binary(op, state[next.len()], total));
                    }
                    continue;
                }
                Op::Scan { op, .. } => {
                    let (mut item, before) = (items[0], state[next.len()]);
                    if cost(&space.body) > MAX_SERIAL_COST {
                        let items = b.end_map(&items)[0];
                        let lane = b.begin_space(&[length]);
                        item = b.index(items, &lane);
                    }
                    let (block, last) = (b.end_scan(*op, item), b.sub(length, Atom::int(1)));
                    let total = b.index(block, &[last]);
                    next.push(b.binary(*op, before, total));
                    vec![(block, Some((*op, before)))]
                }
                _ => b.end_map(&items).into_iter().map(|block| (block, None)).collect(),
            };
            for (&out, block) in stmt.outs.iter().zip(made) {
                block.0.as_var().into_iter().for_each(|array| b.program.names.inherit(array, out));
                self.blocks.insert(out, block);
            }
        }
        next
    }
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
            let items = b.end_map(&items)[0];
            let at = b.begin_space(&b.shape(items));
            let item = b.index(items, &at);
            return Some(vec![b.end_scan(*op, item)]);
        }
        let members = self.streams.get(stmt.outs.first()?).filter(|_| self.lane.is_none())?.clone();
        let combined = members.iter().flat_map(|member| match &member.op {
            Op::Scan { op, .. } => vec![(*op, member.outs[0])],
            Op::Reduce { ops, .. } => ops.iter().copied().zip(member.outs.iter().copied()).collect(),
            _ => Vec::new(),
        });
        let init: Vec<Atom> =
            combined.map(|(op, out)| op.identity(out.ty.elem).map(Atom::from)).collect::<Option<_>>()?;
        let extent = new.get(stmt.op.space()?.extents[0]);
        let (count, mut varying) = (blocks(b, extent, BLOCK), Varying::default());
        let (number, state) = b.begin_for(count, &init, &varying);
        let start = b.mul(number, Atom::int(BLOCK));
        let left = b.sub(extent, start);
        let length = b.binary(ScalarOp::Min, left, Atom::int(BLOCK));
        let next = self.step(b, new, &members, (start, length), &state);
        (self.blocks, self.lane) = Default::default();
        let last = b.end_for(count, &next, &mut varying).expect("scalars have no shape to change");
        Some(last[last.len() - stmt.outs.len()..].to_vec())
    }
}
