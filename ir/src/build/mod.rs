//! Builds programs, simplifying as it goes.
//!
//! Every method returns an atom for the value asked for, which may be a constant or a value made earlier.
//! So two extents that are the same atom are equal, and a check that cannot fail is never emitted. Front
//! ends use this for symbolic shapes, and a pass rebuilds a program through it to simplify what it changed.
//!
//! Nested blocks open with a `begin_…` method and close with the matching `end_…`.

mod algebra;
mod blocks;
mod copy;
mod division;
mod knowledge;
mod linear;
mod loops;
mod range;

use std::sync::Arc;

pub use copy::{Plain, Rewrite, Substitution};
pub use linear::Linear;
pub use loops::Varying;
pub use range::Range;

use crate::{
    Atom, Checks, Const, Elem, ErrorKind, Failure, Function, FunctionId, Lambda, Layout, MAX_EXTENT, Op,
    Program, ScalarOp, Set, Span, Stmt, Type, Var, atoms,
};
use knowledge::{Key, Knowledge};

pub struct Builder {
    pub program: Program,
    /// Checks above this level are not emitted.
    pub checks: Checks,
    /// The place that new statements are given.
    pub span: Span,
    scopes: Vec<Scope>,
    known: Knowledge,
    /// Axes of loop parameters, in blocks being copied, that were found to change from step to step.
    varying: Set<(Var, usize)>,
}

/// A block under construction.
struct Scope {
    params: Vec<Var>,
    stmts: Vec<Stmt>,
    /// A space's extents, or a loop's first state.
    operands: Vec<Atom>,
    undo_mark: usize,
    /// What was known in the function that this one interrupts.
    outer_function: Option<Knowledge>,
}

impl Builder {
    pub fn new(program: Program, checks: Checks) -> Builder {
        Builder {
            program,
            checks,
            span: Span::default(),
            scopes: Vec::new(),
            known: Knowledge::default(),
            varying: Set::default(),
        }
    }

    /// Reserves a function, so that it can be called before it is complete. A recursive one needs its
    /// `returns` set before it calls itself.
    pub fn declare_function(&mut self, name: &str, returns: Vec<Type>) -> FunctionId {
        self.program.functions.push(Function {
            name: name.into(),
            body: Arc::default(),
            returns,
            span: self.span,
        });
        FunctionId(self.program.functions.len() - 1)
    }

    /// Starts a function's body, even in the middle of another's. It may use no value from outside.
    pub fn begin_function(&mut self) {
        let outer = std::mem::take(&mut self.known);
        self.open(Vec::new());
        self.scope().outer_function = Some(outer);
    }

    pub fn end_function(&mut self, id: FunctionId, results: Vec<Atom>) {
        let body = self.close(results);
        let function = &mut self.program.functions[id.0];
        function.returns = body.results.iter().map(|result| result.ty()).collect();
        function.body = body;
    }

    /// Adds a parameter to the function being built. It may be called from any depth.
    pub fn param(&mut self, ty: Type) -> Atom {
        let var = self.program.names.fresh(ty);
        let root =
            self.scopes.iter().rposition(|scope| scope.outer_function.is_some()).expect("an open function");
        self.scopes[root].params.push(var);
        self.measure(var, &[], root);
        var.into()
    }

    /// Gives a value its name in the source, unless it has one.
    pub fn name(&mut self, value: Atom, name: &str) {
        if let Atom::Var(var) = value {
            self.program.names.suggest(var, name);
        }
    }

    pub fn scalar(&mut self, op: ScalarOp, args: &[Atom]) -> Atom {
        let args: Vec<Atom> = args.iter().map(|&arg| self.resolve(arg)).collect();
        debug_assert!(
            args.iter().all(|arg| arg.rank() == 0)
                && op.accepts(&args.iter().map(|a| a.elem()).collect::<Vec<_>>()),
            "{op:?} of {args:?}"
        );
        if let Some(values) = args.iter().map(|arg| arg.as_const()).collect::<Option<Vec<Const>>>() {
            // A division by zero follows a check that fails, so its value does not matter.
            return op.eval(&values).unwrap_or(values[0]).into();
        }
        match self.simplified(op, &args) {
            Some(simpler) => simpler,
            None => self.plain_scalar(op, args),
        }
    }

    /// The operation as it stands, unless it is there already or its range has one value.
    fn plain_scalar(&mut self, op: ScalarOp, args: Vec<Atom>) -> Atom {
        let elem = op.result(args[args.len() - 1].elem());
        let ranges: Vec<Range> = args.iter().map(|&arg| self.range(arg)).collect();
        let mut range = Range::of_op(op, elem, &ranges);
        if op == ScalarOp::Mul && args[0] == args[1] && range.is_finite() {
            range.lo = range.lo.max(0.0);
        }
        if let Some(value) = range.single().filter(|_| !elem.is_float()) {
            return Atom::of(elem, value);
        }
        let key = Key::scalar(op, &args);
        if let Some(earlier) = self.recall(&key) {
            return earlier;
        }
        let var = self.emit_one(Op::Scalar(op, args.clone()), Type::scalar(elem), range);
        self.known.remember(key, var.into());
        self.learn_about(var, op, &args);
        var.into()
    }

    pub fn unary(&mut self, op: ScalarOp, x: Atom) -> Atom {
        self.scalar(op, &[x])
    }

    pub fn binary(&mut self, op: ScalarOp, x: Atom, y: Atom) -> Atom {
        self.scalar(op, &[x, y])
    }

    pub fn add(&mut self, x: Atom, y: Atom) -> Atom {
        self.binary(ScalarOp::Add, x, y)
    }

    pub fn sub(&mut self, x: Atom, y: Atom) -> Atom {
        self.binary(ScalarOp::Sub, x, y)
    }

    pub fn mul(&mut self, x: Atom, y: Atom) -> Atom {
        self.binary(ScalarOp::Mul, x, y)
    }

    pub fn select(&mut self, cond: Atom, then: Atom, otherwise: Atom) -> Atom {
        self.scalar(ScalarOp::Select, &[cond, then, otherwise])
    }

    /// Converts a scalar, or each element of an array.
    pub fn cast(&mut self, value: Atom, elem: Elem) -> Atom {
        if value.elem() == elem {
            return value;
        }
        let at = self.begin_space(&self.shape(value));
        let element = self.index(value, &at);
        let converted = self.unary(ScalarOp::Cast(elem), element);
        self.end_map(&[converted])[0]
    }

    /// The product of extents.
    pub fn product(&mut self, extents: &[Atom]) -> Atom {
        extents.iter().fold(Atom::int(1), |size, &extent| self.mul(size, extent))
    }

    /// Whether all the booleans hold.
    pub fn all(&mut self, conds: &[Atom]) -> Atom {
        conds.iter().fold(Atom::TRUE, |all, &cond| self.binary(ScalarOp::And, all, cond))
    }

    /// Whether `0 <= index < extent`.
    pub fn within(&mut self, index: Atom, extent: Atom) -> Atom {
        let is_natural = self.binary(ScalarOp::Ge, index, Atom::int(0));
        // A constant reads better on the right.
        let is_below = match index {
            Atom::Const(_) => self.binary(ScalarOp::Gt, extent, index),
            Atom::Var(_) => self.binary(ScalarOp::Lt, index, extent),
        };
        self.all(&[is_natural, is_below])
    }

    /// The row-major position of `indices` in an array of that shape.
    pub fn ravel_index(&mut self, indices: &[Atom], shape: &[Atom]) -> Atom {
        indices.iter().zip(shape).fold(Atom::int(0), |position, (&index, &extent)| {
            let scaled = self.mul(position, extent);
            self.add(scaled, index)
        })
    }

    /// The indices of a row-major position that lies within an array of that shape.
    pub fn unravel_index(&mut self, mut position: Atom, shape: &[Atom]) -> Vec<Atom> {
        let mut indices = vec![position; shape.len()];
        for axis in (1..shape.len()).rev() {
            indices[axis] = self.binary(ScalarOp::Mod, position, shape[axis]);
            position = self.binary(ScalarOp::FloorDiv, position, shape[axis]);
            indices[0] = position;
        }
        indices
    }

    /// The extents of a value; none for a scalar.
    pub fn shape(&self, value: Atom) -> Vec<Atom> {
        let shape = value.as_var().map_or(&[][..], |var| self.known.shape(var));
        shape.iter().map(|&extent| self.resolve(extent)).collect()
    }

    /// One element, with no bounds check. A scalar is its own element.
    pub fn index(&mut self, array: Atom, indices: &[Atom]) -> Atom {
        debug_assert_eq!(array.rank(), indices.len());
        let Some(array) = array.as_var().filter(|_| !indices.is_empty()) else { return array };
        let indices: Vec<Atom> = indices.iter().map(|&index| self.resolve(index)).collect();
        if let Some(item) = self.literal_item(array, &indices) {
            return item;
        }
        let key = Key::Index(array, indices.clone());
        if let Some(earlier) = self.recall(&key) {
            return earlier;
        }
        let range = self.range(array.into());
        let var = self.emit_one(Op::Index(array, indices), Type::scalar(array.ty.elem), range);
        self.known.remember(key, var.into());
        if matches!(self.definition(array.into()), Some(Op::Sort { .. })) {
            self.learn_at_most(var.into(), self.shape(array.into())[0], 1);
        }
        var.into()
    }

    /// Like [`Builder::index`], but looks through the maps that made the array, so that the items of a
    /// shape vector come out as constants and extents. It repeats the maps' work: use it for a few elements.
    pub fn peek(&mut self, array: Atom, indices: &[Atom]) -> Atom {
        copy::Peek::new().element(self, array, indices)
    }

    /// An array that has a shape and no statement. The caller must supply every element that is selected.
    pub(crate) fn placeholder(&mut self, elem: Elem, shape: Vec<Atom>) -> Var {
        let var = self.program.names.fresh(Type::new(elem, shape.len()));
        self.known.set_shape(var, shape);
        var
    }

    /// What [`Builder::supply`] gave for an element, if that is still in scope.
    pub(crate) fn supplied(&self, array: Var, indices: &[Atom]) -> Option<Atom> {
        self.recall(&Key::Index(array, indices.to_vec()))
    }

    pub(crate) fn supply(&mut self, array: Var, indices: &[Atom], element: Atom) {
        self.known.remember(Key::Index(array, indices.to_vec()), element);
    }

    /// Runs `attempt` to learn something, and discards what it builds.
    pub fn trial<T>(&mut self, attempt: impl FnOnce(&mut Builder) -> T) -> T {
        let depth = self.depth();
        self.open(Vec::new());
        let outcome = attempt(self);
        self.abandon_to(depth);
        outcome
    }

    fn literal_item(&self, array: Var, indices: &[Atom]) -> Option<Atom> {
        let Op::Array { shape, items, .. } = self.definition(array.into())? else { return None };
        if items.iter().all(|item| *item == items[0]) {
            return items.first().map(|&item| self.resolve(item));
        }
        let position = indices.iter().zip(shape).try_fold(0, |position, (index, &extent)| {
            let index = usize::try_from(index.as_int()?).ok().filter(|&index| index < extent)?;
            Some(position * extent + index)
        })?;
        Some(self.resolve(items[position]))
    }

    /// An array from scalars of type `elem`, in row-major order.
    pub fn array(&mut self, elem: Elem, shape: &[usize], items: &[Atom]) -> Atom {
        if shape.is_empty() {
            return items[0];
        }
        let items: Vec<Atom> = items.iter().map(|&item| self.resolve(item)).collect();
        let key = Key::Array(elem, shape.to_vec(), items.clone());
        if let Some(earlier) = self.recall(&key) {
            return earlier;
        }
        let range =
            items.iter().map(|&item| self.range(item)).reduce(Range::union).unwrap_or(Range::of_elem(elem));
        let extents: Vec<Option<Atom>> = shape.iter().map(|&extent| Some(Atom::int(extent as i64))).collect();
        let array = self.emit_array(Op::Array { elem, shape: shape.to_vec(), items }, elem, &extents, range);
        self.known.remember(key, array);
        array
    }

    pub fn vector(&mut self, elem: Elem, items: &[Atom]) -> Atom {
        self.array(elem, &[items.len()], items)
    }

    /// A value that will never be looked at: a zero, or an empty array.
    pub fn blank(&mut self, ty: Type) -> Atom {
        if ty.is_scalar() { Atom::of(ty.elem, 0) } else { self.array(ty.elem, &vec![0; ty.rank()], &[]) }
    }

    /// The indices that sort a vector or a matrix's rows: see [`Op::Sort`].
    pub fn sort(&mut self, keys: Atom, descending: bool) -> Atom {
        let length = self.shape(keys)[0];
        let range = Range::new(0.0, (self.range(length).hi - 1.0).max(0.0));
        self.emit_array(Op::Sort { keys: as_array(keys), descending }, Elem::I64, &[Some(length)], range)
    }

    /// A binary search: see [`Op::Search`].
    pub fn search(&mut self, sorted: Atom, value: Atom, inclusive: bool) -> Atom {
        let length = self.shape(sorted)[0];
        let range = Range::new(0.0, self.range(length).hi);
        let found =
            self.emit_one(Op::Search { sorted: as_array(sorted), value, inclusive }, Type::I64, range);
        self.learn_at_most(found.into(), length, 0);
        found.into()
    }

    pub fn call(&mut self, function: FunctionId, args: &[Atom]) -> Vec<Atom> {
        let returns = self.program.function(function).returns.clone();
        let args = args.iter().map(|&arg| self.resolve(arg)).collect();
        let outs = self.emit(Op::Call(function, args), &returns);
        outs.iter().for_each(|&out| self.measure_here(out, &[]));
        atoms(&outs)
    }

    pub fn print(&mut self, layout: Layout, parts: &[Atom]) {
        let parts = parts.iter().map(|&part| self.resolve(part)).collect();
        self.emit(Op::Print { layout, parts }, &[]);
    }

    /// Fails unless `cond` holds, if checks of this `level` are kept. From here on `cond` is known.
    /// Each `{}` in `message` shows the next of `values`.
    pub fn check(&mut self, level: Checks, cond: Atom, kind: ErrorKind, message: &str, values: &[Atom]) {
        if level <= self.checks {
            self.require(cond, Failure::new(kind, message, values));
        } else if level <= Checks::Bounds {
            // A program that fails these has no meaning, so they may be taken on trust.
            self.assume(cond, true);
        }
    }

    /// A check at any level.
    pub fn require(&mut self, cond: Atom, failure: Failure) {
        let cond = self.resolve(cond);
        if cond != Atom::TRUE {
            // Constants go into the message.
            let mut values: Vec<Atom> = failure.values.iter().map(|&value| self.resolve(value)).collect();
            let message = failure.fill(
                values.iter().map(|value| value.as_int().map_or("{}".into(), |value| value.to_string())),
            );
            values.retain(|value| value.as_int().is_none());
            let failure = Failure { kind: failure.kind, message: message.into(), values };
            self.emit(Op::Check { cond, failure }, &[]);
            self.assume(cond, true);
        }
    }

    /// Checks that an `i64` which the program computed can be an extent.
    pub fn check_extent(&mut self, extent: Atom) {
        let natural = self.binary(ScalarOp::Ge, extent, Atom::int(0));
        self.check(Checks::Bounds, natural, ErrorKind::Domain, "a length cannot be {}", &[extent]);
        let fits = self.binary(ScalarOp::Le, extent, Atom::int(MAX_EXTENT));
        self.check(Checks::Bounds, fits, ErrorKind::Limit, "a length of {} is too large", &[extent]);
    }

    /// The operation that made a value.
    pub fn definition(&self, value: Atom) -> Option<&Op> {
        self.known.definition(value.as_var()?).map(|stmt| &stmt.op)
    }

    /// The scalar operation that made a value, and its operands.
    pub fn scalar_definition(&self, value: Atom) -> Option<(ScalarOp, Vec<Atom>)> {
        match self.definition(value)? {
            Op::Scalar(op, args) => Some((*op, args.clone())),
            _ => None,
        }
    }

    /// How many blocks are open.
    pub fn depth(&self) -> usize {
        self.scopes.len()
    }

    /// Discards the blocks opened since [`Builder::depth`] gave `depth`, after an error or a trial.
    pub fn abandon_to(&mut self, depth: usize) {
        while self.scopes.len() > depth {
            self.close(Vec::new());
        }
    }

    fn recall(&self, key: &Key) -> Option<Atom> {
        self.known.recall(key).map(|earlier| self.resolve(earlier))
    }

    fn scope(&mut self) -> &mut Scope {
        self.scopes.last_mut().expect("an open block")
    }

    fn open(&mut self, operands: Vec<Atom>) {
        let undo_mark = self.known.mark();
        self.scopes.push(Scope {
            params: Vec::new(),
            stmts: Vec::new(),
            operands,
            undo_mark,
            outer_function: None,
        });
    }

    fn block_param(&mut self, ty: Type) -> Var {
        let var = self.program.names.fresh(ty);
        self.scope().params.push(var);
        var
    }

    fn close(&mut self, results: Vec<Atom>) -> Arc<Lambda> {
        let results = results.into_iter().map(|result| self.resolve(result)).collect();
        let scope = self.scopes.pop().expect("an open block");
        match scope.outer_function {
            Some(outer) => self.known = outer,
            None => self.known.undo_to(scope.undo_mark),
        }
        let mut lambda = Lambda { params: scope.params, stmts: scope.stmts, results };
        blocks::drop_unused_scalars(&mut lambda);
        Arc::new(lambda)
    }

    fn emit(&mut self, op: Op, types: &[Type]) -> Vec<Var> {
        let outs: Vec<Var> = types.iter().map(|&ty| self.program.names.fresh(ty)).collect();
        let stmt = Stmt { outs: outs.clone(), op, span: self.span };
        self.known.define(&stmt);
        self.scope().stmts.push(stmt);
        outs
    }

    fn emit_one(&mut self, op: Op, ty: Type, range: Range) -> Var {
        let var = self.emit(op, &[ty])[0];
        self.known.set_range(var, range);
        var
    }

    fn emit_array(&mut self, op: Op, elem: Elem, shape: &[Option<Atom>], range: Range) -> Atom {
        let var = self.emit_one(op, Type::new(elem, shape.len()), range);
        self.measure_here(var, shape);
        var.into()
    }

    fn measure_here(&mut self, var: Var, shape: &[Option<Atom>]) {
        self.measure(var, shape, self.scopes.len() - 1);
    }

    /// Records an array's shape. Extents that `shape` lacks are read at once, so that they are in scope
    /// wherever the array is.
    fn measure(&mut self, var: Var, shape: &[Option<Atom>], scope: usize) {
        let mut extents = Vec::new();
        for axis in 0..var.ty.rank() {
            extents.push(shape.get(axis).copied().flatten().unwrap_or_else(|| {
                let extent = self.program.names.fresh(Type::I64);
                let stmt = Stmt { outs: vec![extent], op: Op::Extent(var, axis), span: self.span };
                self.known.define(&stmt);
                self.known.set_range(extent, Range::EXTENT);
                self.scopes[scope].stmts.push(stmt);
                extent.into()
            }));
        }
        self.known.set_shape(var, extents);
    }
}

fn as_array(atom: Atom) -> Var {
    atom.as_var().expect("an array is a variable")
}
