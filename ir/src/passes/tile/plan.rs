//! Decides whether a space gains from lanes, and in what shape.

use crate::analysis::{Calls, scalar_cost};
use crate::{Atom, Lambda, Level, Map, Op, Set, Space, Stmt, Var};

/// Four of the widest vectors of doubles: enough independent work to hide an instruction's latency.
pub const LANES: i64 = 32;
/// With that many lanes, the totals of this many rows fill most of the vector registers.
const ROWS: i64 = 6;
const MAX_ROWS: i64 = 16;
const VECTOR_BYTES: i64 = 64;
/// Lanes that only stream through memory take long runs of it.
pub const STREAMED_LANES: i64 = 512;
/// A reduction of a known length up to this is too short to vectorise well by itself.
const MAX_SHORT_REDUCTION: i64 = 64;
const MIN_EXTENT: i64 = 8;
const STAGED_LANES: i64 = 256;
/// The length of a stage's chain of operations, and that of a chain that is better stored than repeated.
const STAGE_COST: usize = 24;
const MIN_SHARED_COST: usize = 6;

/// A selection whose elements are first copied into the order in which the lanes will read them.
pub struct Packed {
    /// The selection, after the statements that compute its indices.
    pub stmts: Vec<Stmt>,
    /// The index and the extent of the inner loop that it follows.
    pub step: Var,
    pub count: Atom,
    /// The selection is made only if these loops take a step, and these conditions have these values.
    pub counts: Vec<Atom>,
    pub conditions: Vec<(Atom, bool)>,
}

pub struct Plan {
    /// The size of a tile along the space's last axes.
    pub shape: Vec<i64>,
    /// Whether a tile at the end repeats the last point to keep its size, and so its place in registers.
    pub pads: bool,
    pub packed: Vec<Packed>,
    /// The values to compute for the whole tile before going on.
    pub stages: Set<Var>,
}

impl Plan {
    /// Cuts a long chain of dependent operations into stages. A processor overlaps the steps of a short
    /// loop, but runs out of room for those of a long one, and then waits for each result in turn.
    pub fn in_stages(space: &Space, is_map: bool) -> Option<Plan> {
        let body = &space.body;
        let is_branchless = !body.any(&mut |op| !matches!(op, Op::Scalar(..) | Op::Index(..)));
        let is_long = space.extents.last()?.as_int().is_none_or(|extent| extent >= STAGED_LANES);
        let uses = body.use_counts();
        // How long each value takes, since the last that was stored.
        let (mut waits, mut stages, mut cuts) = (Map::<Var, usize>::default(), Set::default(), 0);
        waits.extend(body.params.last().map(|&lane| (lane, 0)));
        for stmt in body.stmts.iter().filter(|_| is_branchless && is_long) {
            let Some(before) = stmt.op.free_vars().iter().filter_map(|var| waits.get(var)).max().copied()
            else {
                continue;
            };
            let wait = before + if let Op::Scalar(op, _) = stmt.op { scalar_cost(op) } else { 1 };
            let is_shared = uses.get(&stmt.outs[0]).is_some_and(|&uses| uses > 1);
            let is_stored = wait >= STAGE_COST || (is_shared && wait >= MIN_SHARED_COST);
            cuts += usize::from(wait >= STAGE_COST);
            stages.extend(is_stored.then_some(stmt.outs[0]));
            waits.insert(stmt.outs[0], if is_stored { 0 } else { wait });
        }
        // A map pays for copying its tiles into place.
        let gains = if is_map { cuts >= 4 } else { cuts >= 2 || stages.len() >= 5 };
        let gives_scalars = body.results.iter().all(|result| result.rank() == 0);
        (gains && gives_scalars).then_some(Plan {
            shape: vec![STAGED_LANES],
            pads: false,
            packed: Vec::new(),
            stages,
        })
    }

    pub fn of(space: &Space, calls: &Calls, lanes: i64) -> Option<Plan> {
        let (body, rank) = (&space.body, space.extents.len());
        let is_long = |extent: &Atom| extent.as_int().is_none_or(|extent| extent >= MIN_EXTENT);
        if !is_long(space.extents.last()?) || body.results.iter().any(|result| result.rank() > 0) {
            return None;
        }
        let mut survey = Survey::new(body, calls, 1);
        survey.block(body, &mut Vec::new())?;
        let lane = body.params[rank - 1];
        let streams = |load: &Load| load.is_contiguous_along(lane, &survey.depends);
        // Rows that share an operand, as those of a matrix product do, are taken together.
        let shares = rank == 2
            && is_long(&space.extents[0])
            && Survey::new(body, calls, 2).block(body, &mut Vec::new()).is_some();
        let (mut packed, mut streamed) = (Vec::new(), false);
        for load in &survey.loads {
            match survey.packable(load, lane).filter(|_| shares || load.loops.len() > 1) {
                Some(packing) => packed.push(packing),
                None if streams(load) => streamed = true,
                None => return None,
            }
        }
        let shape = match (shares && !packed.is_empty(), streamed) {
            _ if survey.loads.is_empty() && !survey.is_serial => return None,
            (true, false) => vec![ROWS, LANES * 8 / survey.widest_state as i64],
            (_, true) => vec![STREAMED_LANES],
            (false, false) => vec![if survey.widest_state == 8 { lanes } else { lanes.max(2 * LANES) }],
        };
        let pads = shape.last() != Some(&STREAMED_LANES);
        let shape = fitted(shape, &space.extents, survey.widest_state);
        Some(Plan { shape, pads, packed, stages: Set::default() })
    }
}

/// A tile no larger than a space of known extents needs. The registers that narrow rows spare take more rows.
fn fitted(mut shape: Vec<i64>, extents: &[Atom], bytes: usize) -> Vec<i64> {
    let (last, vector) = (shape.len() - 1, VECTOR_BYTES / bytes as i64);
    let Some(columns) = extents[extents.len() - 1].as_int() else { return shape };
    let width = ((columns + vector - 1) / vector * vector).min(shape[last]);
    if last == 1 {
        let rows = (shape[0] * shape[1] / width).min(MAX_ROWS);
        shape[0] = extents[0].as_int().map_or(rows, |all| all.min(rows));
    }
    shape[last] = width;
    shape
}

/// A selection that depends both on the lane and on an inner loop.
struct Load<'a> {
    stmt: &'a Stmt,
    /// The index and the extent of each inner loop around it.
    loops: Vec<(Var, Atom)>,
    conditions: Vec<(Atom, bool)>,
}

impl Load<'_> {
    fn is_contiguous_along(&self, lane: Var, depends: &Map<Var, Set<Var>>) -> bool {
        let Op::Index(_, indices) = &self.stmt.op else { return false };
        let moves = |index: &Atom| {
            index.as_var().and_then(|var| depends.get(&var)).is_some_and(|on| on.contains(&lane))
        };
        !indices[..indices.len() - 1].iter().any(moves)
    }
}

struct Survey<'a> {
    calls: &'a Calls,
    lanes: &'a [Var],
    /// The parameters, of the space and of the loops in it, that each value depends on.
    depends: Map<Var, Set<Var>>,
    definitions: Map<Var, &'a Stmt>,
    loads: Vec<Load<'a>>,
    /// Those of the branches around the present statement.
    conditions: Vec<(Atom, bool)>,
    /// Whether it has an inner loop that vectors cannot shorten.
    is_serial: bool,
    /// The most bytes in a value that an inner loop carries, which decides how many a vector holds.
    widest_state: usize,
}

impl<'a> Survey<'a> {
    fn new(body: &'a Lambda, calls: &'a Calls, tiled_axes: usize) -> Survey<'a> {
        let depends = body.params.iter().map(|&param| (param, Set::from_iter([param]))).collect();
        let lanes = &body.params[body.params.len() - tiled_axes..];
        Survey {
            calls,
            lanes,
            depends,
            definitions: Map::default(),
            loads: Vec::new(),
            conditions: Vec::new(),
            is_serial: false,
            widest_state: 1,
        }
    }

    fn sources(&self, used: impl IntoIterator<Item = Var>) -> Set<Var> {
        used.into_iter().filter_map(|var| self.depends.get(&var)).flatten().copied().collect()
    }

    fn varies(&self, sources: &Set<Var>) -> bool {
        self.lanes.iter().any(|lane| sources.contains(lane))
    }

    /// Fails if the lanes would not all take the same steps.
    fn block(&mut self, block: &'a Lambda, loops: &mut Vec<(Var, Atom)>) -> Option<()> {
        for stmt in &block.stmts {
            let sources = self.sources(stmt.op.free_vars());
            if self.varies(&sources) {
                self.varying(stmt, &sources, loops)?;
            }
            self.depends.extend(stmt.outs.iter().map(|&out| (out, sources.clone())));
            self.definitions.extend(stmt.outs.iter().map(|&out| (out, stmt)));
        }
        Some(())
    }

    fn varying(&mut self, stmt: &'a Stmt, sources: &Set<Var>, loops: &mut Vec<(Var, Atom)>) -> Option<()> {
        if self.calls.may_fail(&stmt.op) || stmt.outs.iter().any(|out| !out.ty.is_scalar()) {
            return None;
        }
        let (count, body) = match &stmt.op {
            Op::For { count, body, .. } => (*count, body),
            Op::Reduce { space, .. } if space.extents.len() == 1 && space.schedule.level == Level::Auto => {
                (space.extents[0], &space.body)
            }
            Op::If { cond, then, otherwise }
                if !stmt.op.is_straight() && !self.varies(&self.sources(cond.as_var())) =>
            {
                for (branch, holds) in [(then, true), (otherwise, false)] {
                    self.conditions.push((*cond, holds));
                    self.block(branch, loops)?;
                    self.conditions.pop();
                }
                return Some(());
            }
            op if !op.is_straight() => return None,
            op => {
                let steps = loops.iter().any(|(step, _)| sources.contains(step));
                self.loads.extend((steps && matches!(op, Op::Index(..))).then(|| Load {
                    stmt,
                    loops: loops.clone(),
                    conditions: self.conditions.clone(),
                }));
                return Some(());
            }
        };
        if self.varies(&self.sources(count.as_var())) {
            return None;
        }
        let is_short = count.as_int().is_some_and(|count| count <= MAX_SHORT_REDUCTION);
        self.is_serial |= is_short || matches!(stmt.op, Op::For { .. });
        self.widest_state =
            stmt.outs.iter().map(|out| out.ty.elem.bytes()).fold(self.widest_state, usize::max);
        let step = body.params[0];
        self.depends.insert(step, Set::from_iter([step]));
        for &state in &body.params[1..] {
            self.depends.insert(state, sources.iter().copied().chain([step, state]).collect());
        }
        loops.push((step, count));
        self.block(body, loops)?;
        loops.pop();
        Some(())
    }

    /// A load can be packed if it follows only the lane and one inner loop, whose length is known outside.
    fn packable(&self, load: &Load, lane: Var) -> Option<Packed> {
        let sources = &self.depends[&load.stmt.outs[0]];
        let &(step, count) = load.loops.iter().find(|(step, _)| sources.contains(step))?;
        let is_outer = |count: &Atom| count.as_var().is_none_or(|var| !self.depends.contains_key(&var));
        let (mut counts, conditions): (Vec<Atom>, _) =
            (load.loops.iter().map(|around| around.1).collect(), load.conditions.clone());
        if sources.len() != 2
            || !sources.contains(&lane)
            || !counts.iter().chain(conditions.iter().map(|(cond, _)| cond)).all(is_outer)
        {
            return None;
        }
        let (mut stmts, mut unread) = (Vec::<Stmt>::new(), vec![load.stmt]);
        while let Some(stmt) = unread.pop() {
            if !matches!(stmt.op, Op::Scalar(..) | Op::Index(..)) {
                return None;
            }
            if !stmts.contains(stmt) {
                stmts.push(stmt.clone());
                unread.extend(stmt.op.free_vars().iter().filter_map(|var| self.definitions.get(var)));
            }
        }
        stmts.sort_by_key(|stmt| stmt.outs[0]);
        counts.retain(|&other| other != count);
        Some(Packed { stmts, step, count, counts, conditions })
    }
}
