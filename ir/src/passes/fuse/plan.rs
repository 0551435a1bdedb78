//! Decides which maps to fuse, by estimating how often each element would be computed.
//!
//! The walk goes backward, so that when it reaches a map it has seen every selection from it. A selection
//! is known by its place and by value numbers of its indices; those that are the same will be computed
//! once. The body of a fused map is then walked once for each, as if it stood there.

use std::rc::Rc;

use super::cost::{Cost, costs};
use crate::analysis::{Calls, Shapes};
use crate::{Atom, Lambda, Level, Map, Op, ScalarOp, Set, Space, Stmt, Var};

/// Work that may be repeated for each element, since storing and loading it would cost as much.
const MAX_REPEATED_COST: usize = 20;
/// The cost of an element that may be repeated any number of times.
const NEGLIGIBLE_COST: usize = 4;
/// Limits on the growth of code.
const MAX_SITES: usize = 32;
const MAX_FUSED_SIZE: usize = 1500;
/// The weight of repeating an element a number of times that is not known.
const MANY: usize = 1 << 20;

/// How far fusion goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reach {
    Views,
    /// Also maps whose elements are needed once.
    Once,
    /// Also maps that are cheaper to repeat than to store.
    Cheap,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decision {
    View,
    NeededOnce,
    Cheap,
    NeededWhole,
    TooCostly,
    TooLarge,
    /// It reads an array that a loop updates in place, which would have to be copied to stay readable.
    ReadsUpdated,
    /// It prints, has a schedule, or its cells are arrays.
    Fixed,
}

impl Decision {
    pub fn is_fused(self) -> bool {
        matches!(self, Decision::View | Decision::NeededOnce | Decision::Cheap)
    }

    pub fn reason(self) -> &'static str {
        match self {
            Decision::View => "it only rearranges elements",
            Decision::NeededOnce => "each element is needed once",
            Decision::Cheap => "its elements are cheaper to compute again than to store",
            Decision::NeededWhole => "it is needed as a whole array",
            Decision::TooCostly => {
                "its elements are needed several times, and cost too much to compute again"
            }
            Decision::TooLarge => "the fused code would be too large",
            Decision::ReadsUpdated => "it reads an array that is later changed in place",
            Decision::Fixed => "it prints, has a schedule, or makes whole arrays as its items",
        }
    }
}

/// The decision for each map of a function, under its first result.
pub fn plan(body: &Lambda, calls: &Calls, reach: Reach) -> Map<Var, Decision> {
    let mut planner = Planner {
        calls,
        reach,
        costs: costs(body),
        shapes: Shapes::of(body),
        updated: updated_in_loops(body),
        numbers: Map::default(),
        values: Map::default(),
        sites: Map::default(),
        whole: Set::default(),
        decisions: Map::default(),
        places: 0,
    };
    planner.block(body, &Place::default());
    planner.decisions
}

fn updated_in_loops(body: &Lambda) -> Set<Var> {
    let mut updated = Set::default();
    body.each_stmt(&mut |outer| {
        for block in outer.op.lambdas().filter(|_| matches!(outer.op, Op::For { .. } | Op::While { .. })) {
            block.each_stmt(&mut |stmt| {
                if let Op::Scatter { into, .. } = stmt.op {
                    updated.insert(into);
                }
            });
        }
    });
    updated
}

/// A loop around a place.
#[derive(Clone, Copy)]
struct Loop {
    id: usize,
    extent: Option<Atom>,
    sequential: bool,
}

#[derive(Clone, Default)]
struct Place {
    id: usize,
    loops: Rc<Vec<Loop>>,
}

/// What is known of a scalar that may serve as an index.
#[derive(Clone, Default)]
struct Value {
    number: usize,
    /// The loops that it depends on.
    loops: Vec<usize>,
    scaled: bool,
    divided: bool,
    wrapped: bool,
    loaded: bool,
}

#[derive(Clone)]
struct Site {
    place: Place,
    indices: Vec<Value>,
}

#[derive(PartialEq, Eq, Hash)]
enum Expression {
    Leaf(Atom),
    Apply(Option<ScalarOp>, Vec<usize>),
    Loop(usize),
}

struct Planner<'a> {
    calls: &'a Calls,
    reach: Reach,
    costs: Map<Var, Cost>,
    shapes: Shapes,
    updated: Set<Var>,
    numbers: Map<Expression, usize>,
    values: Map<Var, Value>,
    sites: Map<Var, Vec<Site>>,
    /// Arrays that something uses other than by selection.
    whole: Set<Var>,
    decisions: Map<Var, Decision>,
    places: usize,
}

impl Planner<'_> {
    fn number(&mut self, expression: Expression) -> usize {
        let next = self.numbers.len();
        *self.numbers.entry(expression).or_insert(next)
    }

    fn value(&mut self, atom: Atom) -> Value {
        let known = atom.as_var().and_then(|var| self.values.get(&var)).cloned();
        known.unwrap_or_else(|| Value { number: self.number(Expression::Leaf(atom)), ..Value::default() })
    }

    fn evaluate(&mut self, stmt: &Stmt, place: &Place) {
        let mut operands = Vec::new();
        stmt.op.each_operand(&mut |operand| operands.push(operand));
        let op = match stmt.op {
            Op::Scalar(op, _) => Some(op),
            Op::Index(..) => None,
            _ => {
                // Of the rest, only which loops they may depend on is followed.
                let used: Vec<Value> =
                    stmt.op.free_vars().into_iter().map(|var| self.value(var.into())).collect();
                let loops = place.loops.iter().map(|around| around.id);
                let loops: Vec<usize> =
                    loops.filter(|id| used.iter().any(|value| value.loops.contains(id))).collect();
                for &out in &stmt.outs {
                    let number = self.number(Expression::Leaf(out.into()));
                    self.values.insert(
                        out,
                        Value { number, loops: loops.clone(), loaded: !loops.is_empty(), ..Value::default() },
                    );
                }
                return;
            }
        };
        let args: Vec<Value> = operands.iter().map(|&operand| self.value(operand)).collect();
        let mut value = Value::default();
        for arg in &args {
            value.loops.extend(&arg.loops);
            (value.scaled, value.divided) = (value.scaled | arg.scaled, value.divided | arg.divided);
            (value.wrapped, value.loaded) = (value.wrapped | arg.wrapped, value.loaded | arg.loaded);
        }
        value.loops.sort_unstable();
        value.loops.dedup();
        let is_own_extent = |divisor: Atom| {
            let extents = place
                .loops
                .iter()
                .filter(|around| value.loops == [around.id])
                .filter_map(|around| around.extent);
            extents.into_iter().any(|extent| self.shapes.extent(extent) == self.shapes.extent(divisor))
        };
        match op {
            _ if value.loops.is_empty() => {}
            Some(ScalarOp::Mul) => value.scaled = true,
            Some(ScalarOp::FloorDiv | ScalarOp::Quot) => value.divided = true,
            // A rotation visits each element once, unlike a cycle.
            Some(ScalarOp::Mod | ScalarOp::Rem) => value.wrapped |= !is_own_extent(operands[1]),
            None => value.loaded = true,
            _ => {}
        }
        value.number = self.number(Expression::Apply(op, args.iter().map(|arg| arg.number).collect()));
        self.values.insert(stmt.outs[0], value);
    }

    fn block(&mut self, block: &Lambda, place: &Place) {
        block.stmts.iter().for_each(|stmt| self.evaluate(stmt, place));
        self.whole.extend(block.results.iter().filter_map(|result| result.as_var()));
        for stmt in block.stmts.iter().rev() {
            match &stmt.op {
                Op::Index(array, indices) => {
                    let indices = indices.iter().map(|&index| self.value(index)).collect();
                    self.sites.entry(*array).or_default().push(Site { place: place.clone(), indices });
                }
                Op::Extent(..) => {}
                Op::Map { space, .. } if !stmt.outs.is_empty() => self.map(stmt, space, place),
                op => {
                    op.each_operand(&mut |operand| self.whole.extend(operand.as_var()));
                    self.blocks_inside(op, place);
                }
            }
        }
    }

    fn blocks_inside(&mut self, op: &Op, place: &Place) {
        for block in op.lambdas() {
            let (extents, sequential): (Vec<Option<Atom>>, bool) = match op {
                Op::For { count, .. } => (vec![Some(*count)], true),
                Op::While { .. } => (vec![None], true),
                _ => {
                    let in_order =
                        self.reach == Reach::Cheap && !matches!(op, Op::Map { .. } | Op::Reduce { .. });
                    (
                        op.space().iter().flat_map(|space| &space.extents).copied().map(Some).collect(),
                        in_order,
                    )
                }
            };
            let mut loops = (*place.loops).clone();
            for (axis, extent) in extents.into_iter().enumerate() {
                self.places += 1;
                loops.push(Loop { id: self.places, extent, sequential });
                if extent.is_some() {
                    let number = self.number(Expression::Loop(self.places));
                    self.values.insert(
                        block.params[axis],
                        Value { number, loops: vec![self.places], ..Value::default() },
                    );
                }
            }
            self.places += 1;
            self.block(block, &Place { id: self.places, loops: Rc::new(loops) });
        }
    }

    fn map(&mut self, stmt: &Stmt, space: &Space, place: &Place) {
        let mut seen = Set::default();
        let mut sites: Vec<Site> =
            stmt.outs.iter().filter_map(|out| self.sites.remove(out)).flatten().collect();
        sites.retain(|site| {
            seen.insert((site.place.id, site.indices.iter().map(|index| index.number).collect::<Vec<_>>()))
        });
        // A map inside a fused map is met once for each site of that, and the first decision stands.
        let decision = self.decide(stmt, space, place, &sites);
        if !self.decisions.entry(stmt.outs[0]).or_insert(decision).is_fused() {
            return self.blocks_inside(&stmt.op, place);
        }
        for site in sites {
            self.values.extend(space.body.params.iter().copied().zip(site.indices));
            self.block(&space.body, &site.place);
        }
    }

    fn decide(&self, stmt: &Stmt, space: &Space, place: &Place, sites: &[Site]) -> Decision {
        let cost = self.costs[&stmt.outs[0]];
        let weight = total_weight(sites, place);

        // On whole arrays, a view that branches is a concatenation.
        let is_copied_each_time =
            self.reach == Reach::Once && weight > 1 && space.body.any(&mut |op| matches!(op, Op::If { .. }));
        let has_cells = space.body.results.iter().any(|result| result.rank() > 0);
        if has_cells || space.schedule.level != Level::Auto || self.calls.prints(&stmt.op) {
            Decision::Fixed
        } else if stmt.outs.iter().any(|out| self.whole.contains(out)) {
            Decision::NeededWhole
        } else if stmt.op.free_vars().iter().any(|var| self.updated.contains(var)) {
            Decision::ReadsUpdated
        } else if sites.len() > MAX_SITES || sites.len() * space.body.size() > MAX_FUSED_SIZE {
            Decision::TooLarge
        } else if cost.is_view && !is_copied_each_time && (weight < MANY || cost.own <= NEGLIGIBLE_COST) {
            Decision::View
        } else if self.reach == Reach::Views {
            Decision::TooCostly
        } else if cost.size % MAX_FUSED_SIZE < space.body.size() && cost.size >= MAX_FUSED_SIZE {
            // A long chain is stored each time that it has grown by the limit.
            Decision::TooLarge
        } else if weight <= 1 {
            Decision::NeededOnce
        } else if self.reach == Reach::Cheap && is_cheap(cost, weight) {
            Decision::Cheap
        } else {
            Decision::TooCostly
        }
    }
}

fn is_cheap(cost: Cost, weight: usize) -> bool {
    (weight - 1).saturating_mul(cost.deep) <= MAX_REPEATED_COST
        || (!cost.reads_arrays && cost.deep <= NEGLIGIBLE_COST)
}

/// About how many times the selections take any one element. Those that fix the same axes at different
/// indices, as the terms of a written-out reduction do, take different elements.
fn total_weight(sites: &[Site], origin: &Place) -> usize {
    let mut slices: Map<Vec<Option<usize>>, usize> = Map::default();
    for site in sites {
        let is_fixed =
            |index: &&Value| index.loops.iter().all(|id| origin.loops.iter().any(|around| around.id == *id));
        let slice = site.indices.iter().map(|index| Some(index).filter(is_fixed).map(|index| index.number));
        *slices.entry(slice.collect()).or_default() += weight(site, origin);
    }
    let mut heaviest: Map<Vec<bool>, usize> = Map::default();
    for (slice, weight) in slices {
        let most = heaviest.entry(slice.iter().map(Option::is_some).collect()).or_default();
        *most = weight.max(*most);
    }
    heaviest.values().sum()
}

/// About how many times a selection takes each element of an array that was made at `origin`.
fn weight(site: &Site, origin: &Place) -> usize {
    let loops = site.place.loops.get(origin.loops.len()..).unwrap_or(&[]);
    let steps = |around: &Loop| {
        around.extent.and_then(Atom::as_int).map_or(MANY, |n| n.clamp(1, MANY as i64) as usize)
    };
    let is_in = |around: &Loop, index: &Value| index.loops.contains(&around.id);
    let unused = loops.iter().filter(|around| !site.indices.iter().any(|index| is_in(around, index)));
    let mut factors: Vec<usize> = unused.map(steps).collect();
    for index in &site.indices {
        // Windows overlap: all but the longest of the loops that add up to one index repeat elements.
        let mut own: Vec<usize> = loops.iter().filter(|around| is_in(around, index)).map(steps).collect();
        own.sort_unstable();
        own.pop();
        factors.extend(own.into_iter().filter(|_| index.loaded || !index.scaled));
    }
    let any = |test: fn(&Value) -> bool| site.indices.iter().any(test);
    if any(|index| index.divided) != any(|index| index.wrapped) {
        factors.push(MANY);
    }
    // A gather may repeat elements, and a sequential loop would take costly work away from the threads.
    if any(|index| index.loaded) || loops.first().is_some_and(|around| around.sequential) {
        factors.push(2);
    }
    factors.into_iter().fold(1, |weight: usize, factor| weight.saturating_mul(factor).min(MANY))
}
