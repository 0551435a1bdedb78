//! Evaluates a large space a block of its first axis at a time, so that intermediates stay in cache.

use rosetta_ir::build::Linear;
use rosetta_ir::{Op, ScalarOp, Set, Type, Var};

use super::space::{Job, Outcome};
use super::value::{Value, Window};
use super::{Held, Raised, Raiser};
use crate::arrays::prune::prune;
use crate::arrays::tree::{Block, Expr, Kind, Node, Place, Stmt};

/// A map that makes fewer arrays than this gains too little to repay the copy of each block into its result.
const MIN_MAP_PASSES: usize = 6;
const MIN_REDUCTION_PASSES: usize = 3;
/// A space of up to this many blocks fits the cache as it is.
const MAX_SMALL_BLOCKS: i64 = 2;
/// So few rows are each too long for a block.
const MIN_ROWS: i64 = 8;
/// The longest inner reduction that is a loop over arrays. Along so short an axis, the target's own is slow.
const MAX_FOLDED_EXTENT: i64 = 64;

pub struct Plan {
    /// How many elements an intermediate may have.
    elements: i64,
    /// The other extents of the widest intermediate.
    width: Vec<Linear>,
}

/// What the plain form of a space makes along its first axis.
#[derive(Default)]
struct Work {
    passes: usize,
    width: Vec<Linear>,
    elem_bytes: usize,
    multiplies_matrices: bool,
}

impl<'a> Raiser<'a> {
    fn is_small(&self, extents: &[Linear]) -> bool {
        let size = extents.iter().fold(1, |size: i64, extent| size.saturating_mul(extent.constant));
        extents.iter().all(|extent| extent.terms.is_empty())
            && size <= MAX_SMALL_BLOCKS * self.options.block_bytes / 8
    }

    /// Whether a short reduction inside a large space slides a window, or does more than select and multiply.
    pub(super) fn is_short_fold(&self, job: Job) -> bool {
        let frame: Vec<Linear> = self.scope.frame.iter().map(|level| level.whole.clone()).collect();
        // Comparing and shifting the index is how a joined array is selected from.
        let selects = |op: &Op| match op {
            Op::Scalar(op, args) => {
                (op.is_comparison() || *op == ScalarOp::Sub) && args[0] == job.indices[0].into()
            }
            Op::If { .. } => {
                !op.any(&mut |op| matches!(op, Op::Scalar(_, args) if args[0] != job.indices[0].into()))
            }
            _ => matches!(op, Op::Index(..)),
        };
        let computes = job.body.stmts.iter().filter(|stmt| !selects(&stmt.op));
        let slides = job.body.any(&mut |op| match op {
            Op::Scalar(ScalarOp::Add, terms) => {
                terms.contains(&job.indices[0].into()) && terms.iter().all(|term| term.as_var().is_some())
            }
            _ => false,
        });
        matches!(job.outcome, Outcome::Totals(_))
            && matches!(job.extents, [n] if n.terms.is_empty() && n.constant <= MAX_FOLDED_EXTENT)
            && self.options.block_bytes > 0
            && !self.is_small(&frame)
            && (computes.count() > 1 || slides)
    }

    /// Decides from the plain form, whose variables are those from `mark` on.
    pub(super) fn plan_blocks(
        &self,
        job: Job,
        stmts: &[Stmt],
        values: &[Value],
        mark: usize,
    ) -> Option<Plan> {
        if self.options.block_bytes == 0 {
            return None;
        }
        let results = values.iter().map(|value| value.expr.clone()).collect();
        let mut plain = Block { stmts: stmts.to_vec(), results };
        prune(&mut plain);
        let mut work = Work { width: job.extents[1..].to_vec(), ..Work::default() };
        self.measure(&plain, 1, &mut work);
        work.passes += self.sources.get(&job.indices[0]).map_or(0, Vec::len);
        let (least, rank) = match job.outcome {
            Outcome::Arrays(_) => (MIN_MAP_PASSES, values.iter().map(|value| value.cell.len()).max()?),
            Outcome::Totals(_) => (MIN_REDUCTION_PASSES, job.extents.len()),
        };
        let outgrows_result = work.width.len() >= rank;
        let has_rows = !job.extents[0].terms.is_empty() || job.extents[0].constant >= MIN_ROWS;
        let pays = outgrows_result || (work.passes >= least && has_rows && !work.multiplies_matrices);
        let is_small = self.is_small(&[&job.extents[..1], &work.width].concat());
        work.width.retain(|extent| Self::is_older(extent, mark));
        let elements = self.options.block_bytes / work.elem_bytes.max(1) as i64;
        (pays && !is_small).then_some(Plan { elements, width: work.width })
    }

    fn measure(&self, block: &Block, times: usize, work: &mut Work) {
        for stmt in &block.stmts {
            let inner_times = if stmt.is_loop() { MIN_MAP_PASSES } else { times };
            stmt.blocks.iter().for_each(|inner| self.measure(inner, inner_times, work));
            let width = stmt.outs.iter().find_map(|out| self.widths.get(out));
            let (Kind::Let, Some(width)) = (&stmt.kind, width.filter(|_| !stmt.args[0].is_view())) else {
                continue;
            };
            work.passes += times * self.passes(&stmt.args[0]);
            work.elem_bytes = work.elem_bytes.max(stmt.args[0].elem().bytes());
            work.multiplies_matrices |= matches!(stmt.args[0].node, Node::Inner { .. }) && !width.is_empty();
            let size = |width: &[Linear]| (width.len(), width.iter().filter(|n| !n.terms.is_empty()).count());
            if size(width) > size(&work.width) {
                work.width = width.clone();
            }
        }
    }

    fn passes(&self, expr: &Expr) -> usize {
        let Node::Call { function, .. } = expr.node else { return usize::from(expr.node != Node::Fill) };
        let mut passes = 0;
        self.functions[function].body.each_stmt(&mut |stmt| {
            passes += if stmt.is_loop() { MIN_MAP_PASSES } else { stmt.outs.len() };
        });
        passes
    }

    pub(super) fn in_blocks(&mut self, job: Job<'a, '_>, plan: Plan) -> Raised<Vec<Value>> {
        let [start, stop] = ["lo", "hi"].map(|name| {
            let var = self.names.fresh(Type::I64);
            self.names.suggest(var, name);
            var
        });
        let (low, high, count) = (Linear::var(start), Linear::var(stop), &job.extents[0]);
        let mut levels = Vec::new();
        let (stmts, values) = self.scoped(|r| {
            let width = r.product(&plan.width);
            let bounds = vec![r.total(count), Expr::int(plan.elements), r.total(&width)];
            let init = r.first_state(job);
            let values = r.repeat(Kind::Blocks { start, stop }, bounds, init, &mut |r, state| {
                r.learn_step(start, count);
                r.learn_at_most(&low, &high, 1);
                r.learn_at_most(&high, count, 0);
                let wholes = r.make_sources(job, &low, &high)?;
                r.scope.frame = job.levels();
                r.scope.frame[0].window = Window { start: low.clone(), extent: r.plus(&high, &low, -1) };
                let parts = r.outcome(job, 0)?;
                for (array, whole) in wholes {
                    r.scope.origins.remove(&array);
                    r.scope.values.insert(array, whole);
                }
                levels = std::mem::take(&mut r.scope.frame);
                Ok((r.merge(job, state, parts, Place::Rows { direct: false }, &[start, stop]), None))
            })?;
            r.hoist_from_loop(&[start, stop]);
            Ok(values)
        })?;
        // With no rows there are no blocks, so only what comes before the loop could need a test for some.
        let tested = levels.into_iter().skip(stmts.iter().all(is_safe_without_rows).into());
        let needed: Vec<Linear> =
            tested.filter(|level| level.needs_points).map(|level| level.whole).collect();
        let has_points = self.all_positive(&needed);
        self.guarded(has_points, stmts, values, |r, _| Ok(r.first_state(job)))
    }

    /// Makes just the rows that this block reads, of the maps that nothing else does. Gives the whole maps,
    /// which go unused unless this space is in turn made again for another.
    fn make_sources(&mut self, job: Job<'a, '_>, low: &Linear, high: &Linear) -> Raised<Vec<(Var, Held)>> {
        let mut wholes = Vec::new();
        let sources = self.sources.get(&job.indices[0]).cloned().unwrap_or_default();
        let program = self.program;
        let is_straight = |stmt: &rosetta_ir::Stmt| match stmt.op {
            Op::Call(callee, _) => program.function(callee).body.is_straight(),
            _ => stmt.op.is_straight(),
        };
        for source in sources.into_iter().filter(|source| source.space.body.stmts.iter().all(is_straight)) {
            let (body, extents) = (&source.space.body, self.lengths(&source.space.extents)?);
            let [first, last] = [(low, source.offsets.0), (high, source.offsets.1)].map(|(end, offset)| {
                let end = self.plus(end, &Linear::constant(offset), 1);
                self.clamp(&end, &Linear::default(), &extents[0])
            });
            self.learn_at_most(&first, &last, 0);
            let outcome = Outcome::Arrays(&[Vec::new()]);
            let producer =
                Job { extents: &extents, indices: &body.params, body, results: &body.results, outcome };
            let mut levels = producer.levels();
            levels[0].window = Window { extent: self.plus(&last, &first, -1), start: first.clone() };
            let rows = self.at_once(producer, levels)?;
            wholes.push((source.array, self.scope.values[&source.array].clone()));
            self.define(&[source.array], rows);
            self.scope.origins.insert(source.array, first);
        }
        Ok(wholes)
    }

    /// Moves what is the same at every step, and not behind a check, out of the loop that was just made.
    pub(super) fn hoist_from_loop(&mut self, counters: &[Var]) {
        let Some(mut repeated) = self.scope.stmts.pop_if(|stmt| stmt.is_loop()) else { return };
        let mut varying: Set<Var> = repeated.outs.iter().copied().chain(counters.iter().copied()).collect();
        let mut is_checked = false;
        for stmt in std::mem::take(&mut repeated.blocks[0].stmts) {
            let mut stays = is_checked && !is_harmless(&stmt);
            stmt.each_use(&mut |var| stays |= varying.contains(&var));
            if stays {
                is_checked |= stmt.has_effect();
                varying.extend(&stmt.outs);
                repeated.blocks[0].stmts.push(stmt);
            } else {
                self.scope.stmts.push(stmt);
            }
        }
        self.scope.stmts.push(repeated);
    }
}

fn is_safe_without_rows(stmt: &Stmt) -> bool {
    match (&stmt.kind, stmt.args.first().map(|value| &value.node)) {
        (Kind::Blocks { .. }, _) | (Kind::Let, Some(Node::Blank)) => true,
        // Another axis may be far too long to count along.
        (Kind::Let, Some(Node::Range)) => stmt.args[0].args.iter().all(|end| end.as_const().is_some()),
        _ => is_harmless(stmt),
    }
}

fn is_harmless(stmt: &Stmt) -> bool {
    let may_fail = |expr: &Expr| match expr.node {
        Node::Var(_) | Node::Const(_) | Node::Range | Node::Roll(_) | Node::Literal(_) => false,
        Node::Scalar(op) => op.identity(expr.elem()).is_none() && op != ScalarOp::Sub,
        _ => true,
    };
    matches!(stmt.kind, Kind::Let) && !stmt.args[0].any(&may_fail)
}
