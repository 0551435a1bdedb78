//! Fuses a filter into the reductions that read it: they run over the filter's own space, and skip the
//! points that it would drop. Its length becomes a count.

use super::Options;
use super::rebuild::rebuild;
use crate::analysis::{Calls, cost};
use crate::build::{Plain, Rewrite, Substitution};
use crate::{Atom, Builder, Elem, Lambda, Level, Map, Op, Program, ScalarOp, Space, Stmt, Var};

/// The filter's body runs again for each reduction, unless those are then joined.
const MAX_COST: usize = 200;

pub fn run(program: Program, _: &Options) -> Program {
    rebuild(program, |body, calls| {
        let uses = body.use_counts();
        let mut masker = Masker::default();
        masker.find(body, &uses, calls);
        masker
    })
}

#[derive(Default)]
struct Masker {
    /// The filter that each statement reads, under the statement's first result.
    sources: Map<Var, Stmt>,
    /// The items of the filter being fused, at the present point.
    items: Map<Var, Atom>,
}

impl Masker {
    fn find(&mut self, block: &Lambda, uses: &Map<Var, usize>, calls: &Calls) {
        for (at, filter) in block.stmts.iter().enumerate() {
            filter.op.lambdas().for_each(|inner| self.find(inner, uses, calls));
            let Op::Filter { space } = &filter.op else { continue };
            if cost(&space.body) > MAX_COST || calls.prints(&filter.op) {
                continue;
            }
            let (mut lengths, mut readers, mut reads) = (Vec::new(), Vec::new(), 0);
            for stmt in &block.stmts[at + 1..] {
                match &stmt.op {
                    Op::Extent(array, _) if filter.outs.contains(array) => {
                        lengths.push(vec![Atom::Var(stmt.outs[0])]);
                        reads += 1;
                    }
                    Op::Reduce { space, .. }
                        if lengths.contains(&space.extents) && space.schedule.level == Level::Auto =>
                    {
                        let own: usize =
                            filter.outs.iter().map(|&array| space.body.pointwise_reads(array)).sum();
                        let mut index_uses = 0;
                        space
                            .body
                            .each_use(&mut |var| index_uses += usize::from(var == space.body.params[0]));
                        if index_uses != own || stmt.outs.is_empty() || calls.prints(&stmt.op) {
                            continue;
                        }
                        reads += own;
                    }
                    _ => continue,
                }
                readers.push(stmt.outs[0]);
            }
            if reads == filter.outs.iter().filter_map(|array| uses.get(array)).sum::<usize>() {
                self.sources.extend(readers.into_iter().map(|reader| (reader, filter.clone())));
            }
        }
    }

    fn masked(
        &mut self,
        b: &mut Builder,
        new: &mut Substitution,
        filter: &Stmt,
        space: &Space,
        ops: &[ScalarOp],
    ) -> Option<Vec<Atom>> {
        let skipped =
            ops.iter().zip(&space.body.results).map(|(op, item)| op.identity(item.elem()).map(Atom::from));
        let skipped: Vec<Atom> = skipped.collect::<Option<_>>()?;
        let point = b.copy_space(&mut Plain, new, filter.op.space()?);
        self.items = filter.outs.iter().copied().zip(point[1..].iter().copied()).collect();
        let items =
            b.if_else(point[0], |b| b.copy_block(self, new, &space.body, &[Atom::int(0)]), |_| skipped);
        self.items.clear();
        Some(b.end_reduce(ops, &items))
    }
}

impl Rewrite for Masker {
    fn statement(&mut self, b: &mut Builder, new: &mut Substitution, stmt: &Stmt) -> Option<Vec<Atom>> {
        if let Op::Index(array, _) = &stmt.op {
            return self.items.get(array).map(|&item| vec![item]);
        }
        // A filter inside a reduction that is being fused waits for another round.
        let filter = self.sources.get(stmt.outs.first()?).filter(|_| self.items.is_empty())?.clone();
        if let Op::Reduce { space, ops } = &stmt.op {
            return self.masked(b, new, &filter, space, ops);
        }
        let keep = b.copy_space(&mut Plain, new, filter.op.space()?)[0];
        let one = b.cast(keep, Elem::I64);
        Some(b.end_reduce(&[ScalarOp::Add], &[one]))
    }
}
