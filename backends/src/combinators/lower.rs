//! Turns a function's statements into bindings: the state that every construct shares, and the plain ones.
//!
//! Every array's type has, on each axis, exactly the size that stands for its [`Extent`]. So where the IR's
//! shapes agree a target's size types do too, and nowhere else is agreement relied on.

use rosetta_ir::analysis::{Extent, Shapes, is_total};
use rosetta_ir::{Atom, Const, Elem, Failure, Lambda, Map, Names, Op, ScalarOp, Set, Stmt, Type, Var};

use super::Context;
use super::guards::hide_results;
use super::naturals::Difference;
use super::operands::View;
use super::ownership::Ownership;
use super::short::Short;
use super::tree::{Binding, Block, Expr, Field, Node, Role, Trait};

pub struct Lowering<'a> {
    pub context: &'a Context<'a>,
    pub names: &'a mut Names,
    pub shapes: Shapes,
    pub ownership: Ownership,
    /// The variables that must keep a name, as those in types must.
    pub pinned: Set<Var>,
    /// What traversals have made of selections so far.
    pub views: Map<Var, View>,
    /// The array whose rows or items a map's parameter goes through.
    pub origins: Map<Var, Var>,
    /// The variables that have been bound. Those that a block inside uses are in scope.
    pub bound: Set<Var>,
    pub renamed: Map<Var, Var>,
    /// The index vector whose items are these indices.
    pub vectors: Map<Vec<Var>, Var>,
    pub short: Short,
    pub differences: Map<Var, Difference>,
    definitions: Map<Var, &'a Op>,
    found_sizes: Map<(Var, usize), Var>,
    /// The bindings of the block being lowered.
    bindings: Vec<Binding>,
}

impl<'a> Lowering<'a> {
    pub fn new(context: &'a Context<'a>, names: &'a mut Names, body: &'a Lambda) -> Self {
        let mut definitions = Map::default();
        body.each_stmt(&mut |stmt| definitions.extend(stmt.outs.iter().map(|&out| (out, &stmt.op))));
        Lowering {
            context,
            names,
            shapes: Shapes::of(body),
            ownership: Ownership::of(body),
            pinned: Set::default(),
            views: Map::default(),
            origins: Map::default(),
            bound: Set::default(),
            renamed: Map::default(),
            vectors: Map::default(),
            short: Short::default(),
            differences: Map::default(),
            definitions,
            found_sizes: Map::default(),
            bindings: Vec::new(),
        }
    }

    pub fn has(&self, component: &str) -> bool {
        self.context.renderer.has(component)
    }

    pub fn definition(&self, value: Atom) -> Option<&'a Op> {
        self.definitions.get(&value.as_var()?).copied()
    }

    /// A new variable, with the first free name of `role` in `[options.names]`.
    pub fn fresh(&mut self, ty: Type, role: &'static str) -> Var {
        let var = self.names.fresh(ty);
        self.context.roles.give(var, role);
        var
    }

    /// What an operand has become. A measured extent is the size that stands for it.
    pub fn resolve(&mut self, atom: Atom) -> Atom {
        match self.shapes.extent(atom) {
            Extent::Known(Atom::Var(var)) => self.renamed.get(&var).copied().unwrap_or(var).into(),
            Extent::Known(constant) => constant,
            Extent::Of(array, axis) => self.found_size(array, axis).into(),
        }
    }

    /// The variable for an extent that is only found at run time.
    fn found_size(&mut self, array: Var, axis: usize) -> Var {
        if let Some(&size) = self.found_sizes.get(&(array, axis)) {
            return size;
        }
        let size = self.fresh(Type::I64, "size");
        self.found_sizes.insert((array, axis), size);
        self.shorten(size);
        size
    }

    /// For each axis of an array, the size that is first found from it.
    pub fn own_sizes(&mut self, array: Var) -> Vec<Option<Var>> {
        let axes = 0..array.ty.rank();
        let is_own = |this: &Self, axis| this.shapes.shape(array)[axis] == Extent::Of(array, axis);
        let sizes: Vec<_> =
            axes.map(|axis| is_own(self, axis).then(|| self.found_size(array, axis))).collect();
        self.bound.extend(sizes.iter().flatten());
        sizes
    }

    /// The constant or the variable that stands for an extent.
    pub fn size_of(&mut self, extent: Extent) -> Atom {
        match extent {
            Extent::Known(atom) => self.resolve(atom),
            Extent::Of(array, axis) => self.found_size(array, axis).into(),
        }
    }

    /// An extent, as it may stand in a type.
    pub fn size(&mut self, extent: Extent) -> Expr {
        let size = self.size_of(extent);
        self.extent(size)
    }

    pub fn extent(&mut self, atom: Atom) -> Expr {
        let size = self.resolve(atom);
        if self.context.options.sized {
            self.pinned.extend(size.as_var());
        }
        self.context.roles.give(size, "size");
        if self.context.options.short_indices { self.short_extent(size) } else { self.bare(size) }
    }

    pub fn extents(&mut self, atoms: &[Atom]) -> Vec<Expr> {
        atoms.iter().map(|&atom| self.extent(atom)).collect()
    }

    pub fn typed(&mut self, atom: impl Into<Atom>) -> Expr {
        match self.resolve(atom.into()) {
            Atom::Var(var) => self.subtracted(var).unwrap_or_else(|| self.long(var)),
            constant => Expr::Atom(constant),
        }
    }

    /// An operand whose type its place fixes.
    pub fn bare(&mut self, atom: Atom) -> Expr {
        match self.typed(atom) {
            Expr::Atom(atom) => Expr::bare(atom),
            converted => converted,
        }
    }

    pub fn indices(&mut self, atoms: &[Atom]) -> Vec<Expr> {
        atoms.iter().map(|&atom| self.position(atom)).collect()
    }

    /// A variable that stands for an index in one part of its space.
    pub fn fresh_index(&mut self, param: Var) -> Var {
        let index = self.fresh(Type::I64, "index");
        if !self.has("vector_item") {
            self.names.inherit(index, param);
        }
        self.renamed.insert(param, index);
        self.shorten(index);
        index
    }

    fn all_bare(&mut self, atoms: &[Atom]) -> Vec<Expr> {
        atoms.iter().map(|&atom| self.bare(atom)).collect()
    }

    pub fn bind(&mut self, binding: Binding) {
        self.bindings.push(binding);
    }

    /// A block with the bindings that `fill` makes, and its results.
    pub fn scope(&mut self, fill: impl FnOnce(&mut Self) -> Vec<Expr>) -> Block {
        let outer = std::mem::take(&mut self.bindings);
        let copies = self.short.copies.clone();
        let mut results = fill(self);
        self.short.copies = copies;
        if results.is_empty() {
            results.push(Expr::Atom(Atom::TRUE));
        }
        let last_check = self.bindings.iter().rfind(|binding| binding.role == Role::Check);
        if let Some(check) = last_check.filter(|_| self.has("opaque")) {
            // Otherwise a result that is known without running the block may take the block's checks with it.
            hide_results(&mut results, check.outs[0]);
        }
        Block { params: Vec::new(), bindings: std::mem::replace(&mut self.bindings, outer), results }
    }

    /// Lowers a block's statements into the current scope.
    pub fn statements(&mut self, block: &'a Lambda) {
        self.bound.extend(&block.params);
        block.stmts.iter().for_each(|stmt| self.statement(stmt));
    }

    /// Lowers a block's statements into the current scope, and gives its results.
    pub fn results(&mut self, block: &'a Lambda) -> Vec<Expr> {
        self.statements(block);
        block.results.iter().map(|&result| self.typed(result)).collect()
    }

    pub fn statement(&mut self, stmt: &'a Stmt) {
        if stmt.outs.first().is_some_and(|out| self.bound.contains(out)) {
            return;
        }
        // Without results, a statement matters only for its errors.
        if stmt.outs.is_empty() && !self.context.calls.may_fail(&stmt.op) {
            return;
        }
        let value = self.value(stmt);
        self.bound.extend(&stmt.outs);
        let Some(mut value) = value else { return };
        if let Expr::Node(node) = &mut value {
            node.span = stmt.span;
        }
        if let (Some(same), &[out]) = (value.as_var(), &stmt.outs[..]) {
            self.names.inherit(same, out);
            self.renamed.insert(out, same);
            return;
        }
        if stmt.outs.is_empty() {
            let token = self.fresh(Type::BOOL, "token");
            return self.bind(Binding::new(&[token], value, Role::Check));
        }
        let sizes = stmt.outs.iter().map(|&out| self.own_sizes(out)).collect();
        self.bind_with_sizes(&stmt.outs, sizes, value);
    }

    /// Binds arrays along with the sizes that are found from them.
    pub fn bind_with_sizes(&mut self, outs: &[Var], sizes: Vec<Vec<Option<Var>>>, value: Expr) {
        let binding = Binding::new(outs, value, Role::Value);
        if self.context.options.sized {
            return self.bind(Binding { sizes, ..binding });
        }
        self.bind(binding);
        outs.iter().zip(sizes).for_each(|(&out, sizes)| self.measure(out, &sizes));
    }

    /// Binds sizes to an array's extents, in a target whose types do not.
    pub fn measure(&mut self, array: Var, sizes: &[Option<Var>]) {
        for (axis, size) in sizes.iter().enumerate().filter_map(|(axis, size)| Some((axis, (*size)?))) {
            let extent = Node::component("extent").with("array", array).plain("axis", axis);
            self.bind(Binding::new(&[size], extent.into(), Role::Named));
        }
    }

    /// A statement's value, unless it needs no binding.
    fn value(&mut self, stmt: &'a Stmt) -> Option<Expr> {
        let traverses = self.context.options.operands > 0;
        Some(match &stmt.op {
            Op::Scalar(op, args) => {
                if let Some(value) = self.signed_scalar(stmt.outs[0], *op, args) {
                    return value;
                }
                self.scalar(stmt.outs[0], *op, args).marked(Trait::Partial, is_division(&stmt.op)).into()
            }
            Op::Extent(..) => {
                let size = self.resolve(stmt.outs[0].into()).as_var()?;
                self.names.inherit(size, stmt.outs[0]);
                return None;
            }
            Op::Index(array, indices) => return self.selection(stmt.outs[0], *array, indices),
            Op::Array { elem, shape, items } => {
                self.ownership.make(stmt.outs[0]);
                self.literal(*elem, shape, items, true)
            }
            Op::Map { space, .. } if stmt.outs.is_empty() && traverses => self.reduction(space, &[]),
            Op::Map { space, .. } if stmt.outs.is_empty() => self.fold(space, &[]),
            Op::Map { space, cells } if !traverses => self.comprehension(stmt, space, cells),
            Op::Reduce { space, ops } if !traverses => self.fold(space, ops),
            Op::Filter { space } if !traverses => self.positions(space),
            Op::Map { space, cells } => self.map(stmt, space, cells),
            Op::Reduce { space, ops } => self.reduction(space, ops),
            Op::Scan { space, op } => self.scan(stmt, space, *op),
            Op::Filter { space } => self.filter(stmt, space),
            Op::Scatter { into, space, collision } => self.scatter(stmt, *into, space, *collision),
            Op::Sort { keys, descending } => {
                self.ownership.make(stmt.outs[0]);
                let sort = Node::component("sort")
                    .with("keys", self.typed(*keys))
                    .plain("elem", keys.ty.elem.name());
                sort.plain("rank", keys.ty.rank()).plain("descending", descending).into()
            }
            Op::Search { sorted, value, inclusive } => {
                let search = Node::component("search").with("sorted", self.typed(*sorted));
                let search = search.with("value", self.bare(*value)).plain("elem", value.elem().name());
                search.plain("inclusive", inclusive).into()
            }
            Op::If { cond, then, otherwise } => self.branch(stmt, *cond, then, otherwise).into(),
            Op::For { .. } | Op::While { .. } => self.repetition(stmt)?.into(),
            Op::Call(callee, args) => self.call(stmt, *callee, args).into(),
            Op::Check { cond, .. } if self.holds_of_naturals(*cond) => return None,
            Op::Check { cond, failure } => self.check(stmt, *cond, failure).into(),
            Op::Print { .. } => Node::component("print").into(),
        })
    }

    /// One operand that shows its type is enough for the rest.
    fn scalar(&mut self, out: Var, op: ScalarOp, args: &[Atom]) -> Node {
        let args: Vec<Atom> = args.iter().map(|&arg| self.resolve(arg)).collect();
        if let Some(short) = self.short_scalar(out, op, &args) {
            return short;
        }
        let alike = usize::from(op == ScalarOp::Select);
        let shown = matches!(op, ScalarOp::Cast(_)) || args[alike..].iter().any(|arg| arg.as_var().is_some());
        let operand = |(at, &arg)| if at == alike && !shown { self.typed(arg) } else { self.bare(arg) };
        Node::scalar(op, args[alike].elem(), args.iter().enumerate().map(operand).collect())
    }

    fn selection(&mut self, out: Var, array: Var, indices: &[Atom]) -> Option<Expr> {
        let (array, indices) = match self.views.remove(&out) {
            Some(view) => (view.base, view.axes.iter().map(|axis| axis.0).collect()),
            None => (array, indices.to_vec()),
        };
        if indices.is_empty() {
            self.names.inherit(array, out);
            self.renamed.insert(out, array);
            return None;
        }
        let (array, indices) = (self.typed(array), self.indices(&indices));
        let vars: Option<Vec<Var>> = indices.iter().map(Expr::as_var).collect();
        Some(match vars.and_then(|vars| self.vectors.get(&vars)) {
            Some(&vector) => {
                Node::component("select_at").with("array", array).with("vector", vector).partial().into()
            }
            None => select(array, indices),
        })
    }

    fn literal(&mut self, elem: Elem, shape: &[usize], items: &[Atom], is_first: bool) -> Expr {
        let Some((&length, inner)) = shape.split_first() else {
            return if is_first { self.typed(items[0]) } else { self.bare(items[0]) };
        };
        if items.is_empty() {
            let extents: Vec<Expr> =
                shape.iter().map(|&extent| self.extent(Atom::int(extent as i64))).collect();
            return Node::component("empty").with("extents", extents).with("zero", zero(elem)).into();
        }
        let rows = items.chunks(items.len() / length).enumerate();
        let rows: Vec<Expr> =
            rows.map(|(at, row)| self.literal(elem, inner, row, is_first && at == 0)).collect();
        Node::component("array").with("items", rows).into()
    }

    fn check(&mut self, stmt: &Stmt, cond: Atom, failure: &Failure) -> Node {
        let mut check = Node::component("check").with("cond", self.bare(cond));
        if self.context.shows_values {
            check = check.with("values", self.all_bare(&failure.values));
        }
        let values = failure.values.iter().map(|&value| self.resolve(value)).collect();
        check
            .with("remark", Field::Remark(Failure { values, ..failure.clone() }))
            .plain("report", self.context.renderer.report(failure, stmt.span))
            .plain("kind", failure.kind.name())
            .plain("number", self.context.check_number(stmt))
            .marked(Trait::Fails, true)
            .marked(Trait::Statement, self.context.options.statements)
    }

    /// A value's type, with the extents that are not first found from it.
    pub fn type_of(&mut self, value: Var) -> Field {
        let shape = self.shapes.shape(value).to_vec();
        let is_known = |extent: Extent| !matches!(extent, Extent::Of(array, _) if array == value);
        let extents = shape
            .into_iter()
            .map(|extent| (self.context.options.sized && is_known(extent)).then(|| self.size(extent)));
        Field::Type(value.ty.elem, extents.collect())
    }
}

fn is_division(op: &Op) -> bool {
    matches!(op, Op::Scalar(scalar, _) if scalar.is_division()) && !is_total(op)
}

pub fn zero(elem: Elem) -> Expr {
    Expr::Atom(Const::zero(elem).into())
}

pub fn select(array: Expr, indices: Vec<Expr>) -> Expr {
    Node::component("select").with("array", array).with("indices", indices).partial().into()
}
