//! Whole-array expressions, and the statements around them.
//!
//! Each variable is defined once. A loop's state is the same variables inside its body and after it.

use std::hash::{Hash, Hasher};

use rosetta_ir::{Collision, Const, Elem, Failure, Layout, Map, Names, ScalarOp, Set, Span, Type, Var};

/// An operation. Each comment ends with the operands.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    Const(Const),
    Var(Var),
    /// Element by element: scalars, or arrays of the result's rank.
    Scalar(ScalarOp),
    /// A division in which `0 / 0` is 1: dividend, divisor.
    QuotientOrOne,
    /// Array, least, greatest.
    Clip,
    /// Of each element of one array with each of another: left, right.
    Outer(ScalarOp),
    /// Array.
    Extent(usize),
    /// Successive integers: the first, then the count or the stop.
    Range,
    /// An array of this shape: scalars in row-major order.
    Literal(Vec<usize>),
    /// Side by side along a new last axis: arrays.
    Stack,
    /// Array, then the start if there is one, then the end if there is one.
    Slice {
        axis: usize,
        start: bool,
        end: End,
        step: i64,
    },
    /// Array.
    Reverse(usize),
    /// Array, shift.
    Roll(usize),
    /// Rows that go round from the last to the first: array, start, count.
    Wrap,
    /// Along one axis, which gives way to those of the indices: array, indices.
    Index(usize),
    /// Point by point: array, then an index for each axis.
    Gather,
    /// Where each axis goes; two that go to one place give a diagonal: array.
    Transpose(Vec<usize>),
    /// With a new axis of extent 1 for each `false`: array.
    Align(Vec<bool>),
    /// Extends the axes of extent 1: array, extents.
    Broadcast,
    /// Repeats the elements to fill a shape: array, extents.
    Repeat,
    /// Scalar, extents.
    Fill,
    /// An array that is yet to be filled: extents.
    Blank,
    /// Array, extents.
    Reshape,
    /// Array.
    Ravel,
    /// Arrays.
    Join(usize),
    /// Along one axis, or along all: array.
    Reduce {
        op: ScalarOp,
        axis: Option<usize>,
        nonempty: bool,
    },
    /// Along the left's last axis and the right's first: left, right.
    Inner {
        reduce: ScalarOp,
        combine: ScalarOp,
    },
    /// A sum of products, in Einstein's notation: left, right.
    Einsum(String),
    /// Along the last axis: array.
    Scan(ScalarOp),
    /// Vector, mask.
    Compress,
    /// Of a matrix's rows, or else along the last axis: keys.
    Sort {
        descending: bool,
        rows: bool,
    },
    /// The first of the indices that sort the last axis: keys.
    FirstInOrder {
        descending: bool,
    },
    /// Sorted vector, values.
    Search {
        inclusive: bool,
    },
    /// The first element where a mask is false: array, mask.
    FirstFailure,
    /// Array.
    Copy,
    /// An array with some elements replaced: array, value, indices.
    Store(Place),
    /// An operation that overwrites its first operand: its operands.
    Update(Box<Node>),
    /// Arguments.
    Call {
        function: usize,
        effect: Effect,
    },
}

impl Node {
    /// Whether the result takes the place of the first operand.
    pub fn overwrites(&self) -> bool {
        matches!(self, Node::Store(_) | Node::Update(_))
    }

    /// The operator that would write this over its operand at `place`.
    pub fn update_key(&self, place: usize) -> Option<String> {
        match *self {
            Node::Scalar(op) if place == 0 || op.is_commutative() => Some(format!("update_{}", op.name())),

            Node::Clip if place == 0 => Some("update_clip".into()),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum End {
    /// That of the axis.
    Whole,
    /// A count or a stop.
    Given,
    /// A negative constant: so many short of the axis's end.
    Short,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Place {
    /// An index for each axis; with an operation, each value is combined with the element.
    Points(Option<ScalarOp>),
    /// One index along the first axis.
    Cell,
    /// From one index to another along the first axis. If `direct`, the value's operation writes there itself.
    Rows { direct: bool },
}

impl From<Collision> for Place {
    fn from(collision: Collision) -> Place {
        Place::Points(if let Collision::Combine(op) = collision { Some(op) } else { None })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Effect {
    None,
    MayFail,
    Prints,
}

/// Two that differ only in their spans are equal.
#[derive(Clone, Debug)]
pub struct Expr {
    pub node: Node,
    pub args: Vec<Expr>,
    pub ty: Type,
    pub span: Span,
}

impl PartialEq for Expr {
    fn eq(&self, other: &Expr) -> bool {
        (&self.node, &self.args, self.ty) == (&other.node, &other.args, other.ty)
    }
}

impl Eq for Expr {}

impl Hash for Expr {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (&self.node, &self.args, self.ty).hash(state);
    }
}

impl From<Var> for Expr {
    fn from(var: Var) -> Expr {
        Expr::new(Node::Var(var), Vec::new(), var.ty)
    }
}

impl From<Const> for Expr {
    fn from(value: Const) -> Expr {
        Expr::new(Node::Const(value), Vec::new(), Type::scalar(value.elem))
    }
}

impl Expr {
    pub fn new(node: Node, args: Vec<Expr>, ty: Type) -> Expr {
        Expr { node, args, ty, span: Span::default() }
    }

    pub fn int(value: i64) -> Expr {
        Const::from(value).into()
    }

    pub fn scalar(op: ScalarOp, args: Vec<Expr>) -> Expr {
        let rank = args.iter().map(Expr::rank).max().unwrap_or(0);
        let elem = op.result(args[args.len() - 1].elem());
        Expr::new(Node::Scalar(op), args, Type::new(elem, rank))
    }

    /// An operation on this and `more`, which gives elements of the same type at `rank`.
    pub fn then(self, node: Node, more: impl IntoIterator<Item = Expr>, rank: usize) -> Expr {
        let ty = Type::new(self.elem(), rank);
        Expr::new(node, [self].into_iter().chain(more).collect(), ty)
    }

    pub fn ravel(self) -> Expr {
        if self.rank() == 1 { self } else { self.then(Node::Ravel, [], 1) }
    }

    pub fn elem(&self) -> Elem {
        self.ty.elem
    }

    pub fn rank(&self) -> usize {
        self.ty.rank()
    }

    pub fn as_var(&self) -> Option<Var> {
        if let Node::Var(var) = self.node { Some(var) } else { None }
    }

    pub fn as_const(&self) -> Option<Const> {
        if let Node::Const(value) = self.node { Some(value) } else { None }
    }

    pub fn is_atom(&self) -> bool {
        matches!(self.node, Node::Var(_) | Node::Const(_))
    }

    /// Whether the result may share its elements with the first operand.
    pub fn is_view(&self) -> bool {
        use Node::*;
        match self.node {
            Slice { .. } | Wrap | Reverse(_) | Transpose(_) | Align(_) | Broadcast | Reshape | Ravel => true,
            Index(_) => self.args[1].rank() == 0,
            Scalar(ScalarOp::Cast(_)) => self.args[0].elem().bytes() == self.elem().bytes(),
            _ => false,
        }
    }

    /// Visits this and every expression inside it.
    pub fn each<'e>(&'e self, visit: &mut impl FnMut(&'e Expr)) {
        visit(self);
        self.args.iter().for_each(|arg| arg.each(visit));
    }

    pub fn each_use(&self, visit: &mut impl FnMut(Var)) {
        self.each(&mut |expr| expr.as_var().into_iter().for_each(&mut *visit));
    }

    pub fn any(&self, test: &impl Fn(&Expr) -> bool) -> bool {
        test(self) || self.args.iter().any(|arg| arg.any(test))
    }

    pub fn effect(&self) -> Effect {
        let own = if let Node::Call { effect, .. } = self.node { effect } else { Effect::None };
        self.args.iter().map(Expr::effect).fold(own, Effect::max)
    }
}

#[derive(Clone, Debug)]
pub enum Kind {
    /// `args` is the value. Only a call has several results, or none.
    Let,
    /// `args` is the condition, and `blocks` the two branches.
    If,
    /// `args` is the first state and then the count.
    For { step: Var },
    /// Steps over stretches of an axis: `args` is the first state, the axis's extent, how many elements a
    /// block may hold, and how many go with each index.
    Blocks { start: Var, stop: Var },
    /// `args` is the first state, and `blocks` the body and then the test.
    While,
    /// `args` is the condition and then the values to report.
    Check(Failure),
    /// `args` is the parts.
    Print(Layout),
}

#[derive(Clone, Debug)]
pub struct Stmt {
    pub outs: Vec<Var>,
    pub kind: Kind,
    pub args: Vec<Expr>,
    pub blocks: Vec<Block>,
    /// Whether each result of a branch or a loop has the same shape whichever way it goes.
    pub steady: bool,
    pub span: Span,
}

impl Stmt {
    pub fn new(outs: Vec<Var>, kind: Kind, args: Vec<Expr>, span: Span) -> Stmt {
        Stmt { outs, kind, args, blocks: Vec::new(), steady: true, span }
    }

    pub fn is_loop(&self) -> bool {
        matches!(self.kind, Kind::For { .. } | Kind::Blocks { .. } | Kind::While)
    }

    /// The blocks whose results become `outs`.
    pub fn yielding(&self) -> &[Block] {
        &self.blocks[..if self.is_loop() { 1 } else { self.blocks.len() }]
    }

    /// The expressions that `outs[slot]` may take its value from.
    pub fn sources(&self, slot: usize) -> impl Iterator<Item = &Expr> {
        let first = self.is_loop().then(|| &self.args[slot]);
        first.into_iter().chain(self.yielding().iter().map(move |block| &block.results[slot]))
    }

    /// Visits the whole expressions, at any depth of blocks.
    pub fn each_root<'e>(&'e self, visit: &mut impl FnMut(&'e Expr)) {
        self.args.iter().for_each(&mut *visit);
        self.blocks.iter().for_each(|block| block.each_root(visit));
    }

    pub fn each_use(&self, visit: &mut impl FnMut(Var)) {
        self.each_root(&mut |root| root.each_use(visit));
    }

    pub fn has_effect(&self) -> bool {
        matches!(self.kind, Kind::Check(_) | Kind::Print(_))
            || self.args.iter().any(|arg| arg.effect() > Effect::None)
            || self.blocks.iter().any(|block| block.stmts.iter().any(Stmt::has_effect))
    }
}

#[derive(Clone, Debug, Default)]
pub struct Block {
    pub stmts: Vec<Stmt>,
    pub results: Vec<Expr>,
}

impl Block {
    /// Visits the statements at any depth, each before those inside it.
    pub fn each_stmt<'b>(&'b self, visit: &mut impl FnMut(&'b Stmt)) {
        for stmt in &self.stmts {
            visit(stmt);
            stmt.blocks.iter().for_each(|block| block.each_stmt(visit));
        }
    }

    /// Visits the whole expressions, at any depth of blocks.
    pub fn each_root<'e>(&'e self, visit: &mut impl FnMut(&'e Expr)) {
        self.stmts.iter().for_each(|stmt| stmt.each_root(visit));
        self.results.iter().for_each(visit);
    }

    pub fn each_expr<'e>(&'e self, visit: &mut impl FnMut(&'e Expr)) {
        self.each_root(&mut |root| root.each(visit));
    }

    pub fn each_use(&self, visit: &mut impl FnMut(Var)) {
        self.each_root(&mut |root| root.each_use(visit));
    }

    pub fn use_counts(&self) -> Map<Var, usize> {
        let mut counts = Map::default();
        self.each_use(&mut |var| *counts.entry(var).or_default() += 1);
        counts
    }
}

#[derive(Debug, Default)]
pub struct Function {
    pub name: String,
    pub params: Vec<Var>,
    pub body: Block,
    pub span: Span,
}

pub struct Module {
    pub functions: Vec<Function>,
    /// The function of each of the program's entries, in their order.
    pub entries: Vec<usize>,
    pub names: Names,
    /// The results of operations that leave it to the target to extend their operands' axes of extent 1.
    pub extending: Set<Var>,
    /// The steps of the loops whose count cannot be negative.
    pub never_negative: Set<Var>,
}

impl Module {
    /// The functions that an entry can reach, each after those it calls unless they are recursive.
    pub fn reached(&self) -> Vec<usize> {
        let (mut seen, mut order) = (vec![false; self.functions.len()], Vec::new());
        self.entries.iter().for_each(|&entry| self.reach(entry, &mut seen, &mut order));
        order
    }

    fn reach(&self, caller: usize, seen: &mut [bool], order: &mut Vec<usize>) {
        if !std::mem::replace(&mut seen[caller], true) {
            self.functions[caller].body.each_expr(&mut |expr| {
                if let Node::Call { function, .. } = expr.node {
                    self.reach(function, seen, order);
                }
            });
            order.push(caller);
        }
    }
}
