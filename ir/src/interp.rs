//! The reference meaning of the IR. It is plain rather than fast.
//!
//! Where the IR gives no meaning, as for a selection out of bounds, it stops with an internal error.

use std::any::Any;
use std::cmp::Ordering;
use std::rc::Rc;
use std::sync::atomic::{self, AtomicBool};
use std::sync::{Arc, LazyLock};

use crate::analysis::Lifetimes;
use crate::{
    Array, Atom, Collision, Const, Elem, Entry, Error, ErrorKind, FunctionId, Lambda, Op, Program, Result,
    ScalarOp, Space, Stmt, Value, Var, compare,
};

/// How deep calls may nest. It needs the stack of [`crate::with_large_stack`].
pub const MAX_CALL_DEPTH: usize = 100_000;

/// While this is set, as by Ctrl-C in a session, every run stops with an error.
pub static INTERRUPTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// Runs an entry on the parts of its inputs. `show` gets each value that it prints, and then its outputs.
pub fn run(program: &Program, entry: &Entry, args: Vec<Array>, show: &mut dyn FnMut(Value)) -> Result<()> {
    let body = &program.function(entry.function).body;
    if !args.iter().map(Array::ty).eq(body.params.iter().map(|param| param.ty)) {
        return Err(Error::internal(format!("the arguments do not fit {}", entry.name)));
    }
    let results = run_with(program, entry.function, args.into_iter().map(Slot::from).collect(), None, show)?;
    show_outputs(entry, results, show)
}

/// Runs a function, letting `device` take the statements that it wants, and gives the results.
pub fn run_with(
    program: &Program,
    function: FunctionId,
    args: Vec<Slot>,
    device: Option<&dyn Device>,
    show: &mut dyn FnMut(Value),
) -> Result<Vec<Slot>> {
    let mut lifetimes = Lifetimes::default();
    program.functions.iter().for_each(|function| lifetimes.add(&function.body, true));
    let mut machine = Machine {
        program,
        lifetimes: &lifetimes,
        values: vec![Slot::EMPTY; program.names.count()],
        active: vec![0; program.functions.len()],
        depth: 0,
        device,
        show,
    };
    machine.call(function, args)
}

/// Shows the values that an entry's results make up.
pub fn show_outputs(entry: &Entry, results: Vec<Slot>, show: &mut dyn FnMut(Value)) -> Result<()> {
    let mut parts = results.into_iter().map(Slot::into_array).collect::<Result<Vec<_>>>()?.into_iter();
    entry.outputs.iter().try_for_each(|layout| layout.assemble(&mut parts).map(&mut *show))
}

/// Something that runs statements in the interpreter's place.
pub trait Device {
    /// The results of `stmt`, if it is one of the device's. `values` has each variable's at its index, and
    /// nothing afterward needs those of `ending`.
    fn run(&self, stmt: &Stmt, values: &mut [Slot], ending: &[Var]) -> Option<Result<Vec<Slot>>>;
}

/// An array that a [`Device`] holds.
pub trait Remote: Any {
    fn shape(&self) -> &[usize];

    /// The element at a position in row-major order.
    fn get(&self, at: usize) -> Result<Const>;

    fn fetch(&self) -> Result<Rc<Array>>;
}

/// The value of a variable.
#[derive(Clone)]
pub enum Slot {
    Scalar(Const),
    Array(Rc<Array>),
    Remote(Rc<dyn Remote>),
}

impl Slot {
    pub const EMPTY: Slot = Slot::Scalar(Const { elem: Elem::Bool, bits: 0 });

    pub fn shape(&self) -> &[usize] {
        match self {
            Slot::Scalar(_) => &[],
            Slot::Array(array) => &array.shape,
            Slot::Remote(remote) => remote.shape(),
        }
    }

    /// The element at a position in row-major order.
    pub fn get(&self, at: usize) -> Result<Const> {
        match self {
            Slot::Scalar(value) => Ok(*value),
            Slot::Array(array) => Ok(array.get(at)),
            Slot::Remote(remote) => remote.get(at),
        }
    }

    fn fetch(&self) -> Result<Rc<Array>> {
        match self {
            Slot::Scalar(value) => Ok(Rc::new(Array::scalar(*value))),
            Slot::Array(array) => Ok(array.clone()),
            Slot::Remote(remote) => remote.fetch(),
        }
    }

    fn into_array(self) -> Result<Array> {
        let array = self.fetch()?;
        drop(self);
        Ok(Rc::unwrap_or_clone(array))
    }
}

impl From<Array> for Slot {
    fn from(array: Array) -> Slot {
        if array.shape.is_empty() { Slot::Scalar(array.get(0)) } else { Slot::Array(Rc::new(array)) }
    }
}

struct Machine<'a, 's> {
    program: &'a Program,
    lifetimes: &'a Lifetimes,
    values: Vec<Slot>,
    /// How many calls of each function are under way.
    active: Vec<usize>,
    depth: usize,
    device: Option<&'a dyn Device>,
    show: &'s mut dyn FnMut(Value),
}

fn meaningless(what: &str) -> Error {
    Error::internal(format!("{what}, which no check caught"))
        .with_help("if the program was run with fewer checks, run it with --checks all")
}

/// An empty array with room for all the elements of `shape`.
fn allocate(elem: Elem, shape: Vec<usize>) -> Result<Array> {
    let mut bits = Vec::new();
    let size =
        shape.iter().try_fold(usize::from(!shape.contains(&0)), |size, &extent| size.checked_mul(extent));
    match size.map(|size| bits.try_reserve_exact(size)) {
        Some(Ok(())) => Ok(Array { elem, shape, bits }),
        _ => Err(Error::new(ErrorKind::Limit, format!("an array of shape {shape:?} does not fit in memory"))),
    }
}

fn combine(op: ScalarOp, a: Const, b: Const) -> Const {
    op.eval(&[a, b]).unwrap_or(a)
}

impl Machine<'_, '_> {
    fn get(&self, atom: Atom) -> Slot {
        match atom {
            Atom::Const(value) => Slot::Scalar(value),
            Atom::Var(var) => self.values[var.index()].clone(),
        }
    }

    fn scalar(&self, atom: Atom) -> Const {
        match self.get(atom) {
            Slot::Scalar(value) => value,
            _ => unreachable!("a verified operand is a scalar"),
        }
    }

    fn array(&self, var: Var) -> &Slot {
        &self.values[var.index()]
    }

    fn extents(&self, atoms: &[Atom]) -> Result<Vec<usize>> {
        let extent =
            |&atom| usize::try_from(self.scalar(atom).int()).map_err(|_| meaningless("a negative extent"));
        atoms.iter().map(extent).collect()
    }

    fn position(&self, array: Var, indices: &[Atom]) -> Result<usize> {
        indices.iter().zip(self.array(array).shape()).try_fold(0, |position, (&index, &extent)| {
            let index = usize::try_from(self.scalar(index).int()).ok().filter(|&index| index < extent);
            Ok(position * extent + index.ok_or_else(|| meaningless("an index out of bounds"))?)
        })
    }

    fn bind(&mut self, vars: &[Var], values: Vec<Slot>) {
        vars.iter().zip(values).for_each(|(var, value)| self.values[var.index()] = value);
    }

    /// Gives up the operands that end at `stmt` and that its blocks do not use, so they can change in place.
    fn hand_over(&mut self, stmt: &Stmt, operands: &[Atom]) -> Vec<Slot> {
        let values = operands.iter().map(|&atom| self.get(atom)).collect();
        for &var in self.lifetimes.ending_at(stmt) {
            if !stmt.op.lambdas().any(|block| block.uses(var)) {
                self.values[var.index()] = Slot::EMPTY;
            }
        }
        values
    }

    fn call(&mut self, id: FunctionId, args: Vec<Slot>) -> Result<Vec<Slot>> {
        if self.depth == MAX_CALL_DEPTH {
            return Err(Error::new(ErrorKind::Limit, format!("calls nest more than {MAX_CALL_DEPTH} deep")));
        }
        let body = &self.program.function(id).body;
        let mut outer = Vec::new();
        if self.active[id.0] > 0 {
            body.each_definition(&mut |var| outer.push((var, self.values[var.index()].clone())));
        }
        (self.depth, self.active[id.0]) = (self.depth + 1, self.active[id.0] + 1);
        let results = self.block(body, args);
        (self.depth, self.active[id.0]) = (self.depth - 1, self.active[id.0] - 1);
        outer.into_iter().for_each(|(var, value)| self.values[var.index()] = value);
        results
    }

    /// Runs a block and takes its results out of it.
    fn block(&mut self, block: &Lambda, args: Vec<Slot>) -> Result<Vec<Slot>> {
        self.bind(&block.params, args);
        self.statements(block)?;
        let results = block.results.iter().map(|&result| self.get(result)).collect();
        let own =
            block.results.iter().filter(|&&result| result.rank() > 0 && block.definition(result).is_some());
        for var in own.filter_map(|result| result.as_var()).chain(block.params.iter().copied()) {
            self.values[var.index()] = Slot::EMPTY;
        }
        Ok(results)
    }

    fn statements(&mut self, block: &Lambda) -> Result<()> {
        if INTERRUPTED.load(atomic::Ordering::Relaxed) {
            return Err(Error::new(ErrorKind::Limit, "the run was interrupted"));
        }
        for stmt in &block.stmts {
            self.statement(stmt).map_err(|error| error.at(stmt.span))?;
            if !matches!(stmt.op, Op::Scalar(..)) {
                self.lifetimes.ending_at(stmt).iter().for_each(|var| self.values[var.index()] = Slot::EMPTY);
            }
        }
        Ok(())
    }

    /// Evaluates the body at each point in row-major order, and lets `visit` read its results.
    fn each_point(
        &mut self,
        space: &Space,
        mut visit: impl FnMut(&Self, &[Atom]) -> Result<()>,
    ) -> Result<()> {
        let extents = self.extents(&space.extents)?;
        if extents.contains(&0) {
            return Ok(());
        }
        let mut point = vec![0; extents.len()];
        loop {
            for (param, &index) in space.body.params.iter().zip(&point) {
                self.values[param.index()] = Slot::Scalar((index as i64).into());
            }
            self.statements(&space.body)?;
            visit(self, &space.body.results)?;
            let Some(axis) = (0..point.len()).rfind(|&axis| point[axis] + 1 < extents[axis]) else {
                return Ok(());
            };
            point[axis] += 1;
            point[axis + 1..].fill(0);
        }
    }

    fn statement(&mut self, stmt: &Stmt) -> Result<()> {
        let value = match &stmt.op {
            Op::Scalar(op, args) => {
                let values: [Const; 3] = std::array::from_fn(|at| self.scalar(args[at.min(args.len() - 1)]));
                op.eval(&values[..args.len()]).ok_or_else(|| meaningless("a division by zero"))?
            }
            Op::Extent(array, axis) => (self.array(*array).shape()[*axis] as i64).into(),
            Op::Index(array, indices) => self.array(*array).get(self.position(*array, indices)?)?,
            Op::Search { sorted, value, inclusive } => {
                let (sorted, value) = (self.array(*sorted).fetch()?, self.scalar(*value));
                let test = if *inclusive { Ordering::is_le } else { Ordering::is_lt };
                let below = |&bits: &u64| compare(Const { elem: sorted.elem, bits }, value).is_some_and(test);
                (sorted.bits.partition_point(below) as i64).into()
            }
            Op::Check { cond, .. } if self.scalar(*cond).is_true() => return Ok(()),
            Op::Check { failure, .. } => {
                let shown = failure.values.iter().map(|&value| self.scalar(value).int());
                return Err(Error::new(failure.kind, failure.fill(shown)));
            }
            _ => {
                let ending = self.lifetimes.ending_at(stmt);
                let taken = self.device.and_then(|device| device.run(stmt, &mut self.values, ending));
                let results = taken.unwrap_or_else(|| self.compound(stmt))?;
                self.bind(&stmt.outs, results);
                return Ok(());
            }
        };
        self.values[stmt.outs[0].index()] = Slot::Scalar(value);
        Ok(())
    }

    fn compound(&mut self, stmt: &Stmt) -> Result<Vec<Slot>> {
        match &stmt.op {
            Op::If { cond, then, otherwise } => {
                self.block(if self.scalar(*cond).is_true() { then } else { otherwise }, Vec::new())
            }
            Op::For { count, init, body } => {
                let count = self.scalar(*count).int();
                (0..count).try_fold(self.hand_over(stmt, init), |mut state, step| {
                    state.insert(0, Slot::Scalar(step.into()));
                    self.block(body, state)
                })
            }
            Op::While { init, cond, body } => {
                let mut state = self.hand_over(stmt, init);
                while matches!(self.block(cond, state.clone())?[..], [Slot::Scalar(holds)] if holds.is_true())
                {
                    state = self.block(body, state)?;
                }
                Ok(state)
            }
            Op::Call(callee, args) => {
                let args = self.hand_over(stmt, args);
                self.call(*callee, args)
            }
            Op::Print { layout, parts } => {
                let parts = parts.iter().map(|&part| self.get(part).into_array());
                let value = layout.assemble(&mut parts.collect::<Result<Vec<_>>>()?.into_iter())?;
                (self.show)(value);
                Ok(Vec::new())
            }
            _ => Ok(self.arrays(stmt)?.into_iter().map(Slot::from).collect()),
        }
    }

    fn arrays(&mut self, stmt: &Stmt) -> Result<Vec<Array>> {
        let elems = || stmt.outs.iter().map(|out| out.ty.elem);
        Ok(match &stmt.op {
            Op::Array { elem, shape, items } => {
                vec![Array::new(*elem, shape.clone(), items.iter().map(|&item| self.scalar(item)))]
            }
            Op::Map { space, cells } => self.map(space, cells, elems())?,
            Op::Reduce { space, ops } => {
                let mut totals: Vec<Const> =
                    ops.iter().zip(elems()).filter_map(|(op, elem)| op.identity(elem)).collect();
                self.each_point(space, |machine, items| {
                    for ((total, &op), &item) in totals.iter_mut().zip(ops).zip(items) {
                        *total = combine(op, *total, machine.scalar(item));
                    }
                    Ok(())
                })?;
                totals.into_iter().map(Array::scalar).collect()
            }
            Op::Scan { space, op } => {
                let mut prefixes = allocate(stmt.outs[0].ty.elem, self.extents(&space.extents)?)?;
                self.each_point(space, |machine, items| {
                    let item = machine.scalar(items[0]);
                    let prefix = prefixes
                        .len()
                        .checked_sub(1)
                        .map_or(item, |last| combine(*op, prefixes.get(last), item));
                    prefixes.bits.push(prefix.bits);
                    Ok(())
                })?;
                vec![prefixes]
            }
            Op::Filter { space } => {
                let mut kept: Vec<Vec<Const>> = vec![Vec::new(); stmt.outs.len()];
                self.each_point(space, |machine, results| {
                    if machine.scalar(results[0]).is_true() {
                        kept.iter_mut()
                            .zip(&results[1..])
                            .for_each(|(items, &item)| items.push(machine.scalar(item)));
                    }
                    Ok(())
                })?;
                elems().zip(kept).map(|(elem, items)| Array::vector(elem, items)).collect()
            }
            Op::Scatter { into, space, collision } => vec![self.scatter(stmt, *into, space, *collision)?],
            Op::Sort { keys, descending } => vec![sort(&*self.array(*keys).fetch()?, *descending)],
            _ => unreachable!("the callers handle every other operation"),
        })
    }

    fn map(
        &mut self,
        space: &Space,
        cells: &[Vec<Atom>],
        elems: impl Iterator<Item = Elem>,
    ) -> Result<Vec<Array>> {
        let mut outs = Vec::new();
        for (elem, cell) in elems.zip(cells) {
            outs.push(allocate(elem, [self.extents(&space.extents)?, self.extents(cell)?].concat())?);
        }
        self.each_point(space, |machine, results| {
            for (out, &result) in outs.iter_mut().zip(results) {
                match machine.get(result) {
                    Slot::Scalar(value) => out.bits.push(value.bits),
                    cell if cell.shape() == &out.shape[space.extents.len()..] => {
                        out.bits.extend(&cell.fetch()?.bits)
                    }
                    _ => return Err(meaningless("a cell of the wrong shape")),
                }
            }
            Ok(())
        })?;
        Ok(outs)
    }

    fn scatter(&mut self, stmt: &Stmt, into: Var, space: &Space, collision: Collision) -> Result<Array> {
        let mut writes = Vec::new();
        self.each_point(space, |machine, results| {
            if let [write, target @ .., item] = results
                && machine.scalar(*write).is_true()
            {
                writes.push((machine.position(into, target)?, machine.scalar(*item)));
            }
            Ok(())
        })?;
        let original = self.get(into.into());
        if self.lifetimes.ending_at(stmt).contains(&into) {
            self.values[into.index()] = Slot::EMPTY;
        }
        let mut array = original.into_array()?;
        for (position, item) in writes {
            array.bits[position] = match collision {
                Collision::Combine(op) => combine(op, array.get(position), item).bits,
                Collision::Last | Collision::Harmless => item.bits,
            };
        }
        Ok(array)
    }
}

fn sort(keys: &Array, descending: bool) -> Array {
    let width = keys.shape.get(1).copied().unwrap_or(1);
    // A NaN sorts last, so that the order is total.
    let by_key =
        |a: Const, b: Const| compare(a, b).unwrap_or_else(|| a.float().is_nan().cmp(&b.float().is_nan()));
    let mut order: Vec<usize> = (0..keys.shape[0]).collect();
    order.sort_by(|&a, &b| {
        let (a, b) = if descending { (b, a) } else { (a, b) };
        let mut columns =
            (0..width).map(|column| by_key(keys.get(a * width + column), keys.get(b * width + column)));
        columns.find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
    });
    Array::vector(Elem::I64, order.into_iter().map(|row| Const::from(row as i64)))
}
