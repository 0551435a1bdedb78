//! The expression trees that a function becomes. A node is only the name of a spelling and its parts, so the
//! steps between lowering and printing need to know nothing of any one construct.

use rosetta_ir::{Atom, Const, Elem, Failure, ScalarOp, Span, Var};

use crate::render::Value;

#[derive(Clone, Debug)]
pub enum Expr {
    /// A variable, or a constant that must show its type.
    Atom(Atom),
    /// A constant whose type follows from where it stands.
    Bare(Const),
    Node(Box<Node>),
}

#[derive(Clone, Debug)]
pub struct Node {
    pub head: Head,
    pub fields: Vec<(&'static str, Field)>,
    pub span: Span,
    traits: Vec<Trait>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Head {
    /// An operation on operands of that type, which are the one field.
    Scalar(ScalarOp, Elem),
    Component(&'static str),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trait {
    /// It relies on an earlier check, which the target would repeat.
    Partial,
    /// It may raise one of the program's errors.
    Fails,
    /// It may run for ever, or rely on checks inside.
    Unbounded,
    /// It overwrites an operand.
    Consumes,
    /// It must be all of a binding's value, and is given the binding's names.
    Statement,
}

#[derive(Clone, Debug)]
pub enum Field {
    One(Expr),
    Many(Vec<Expr>),
    Block(Block),
    Function(Block),
    /// Variables that the node binds in its later fields.
    Binders(Vec<Var>),
    Records(Vec<Vec<(&'static str, Field)>>),
    /// An element type and the extents that are known.
    Type(Elem, Vec<Option<Expr>>),
    /// A message as a comment, with those of its values that have names. It does not count as using them.
    Remark(Failure),
    Plain(Value),
}

#[derive(Clone, Debug, Default)]
pub struct Block {
    /// A group of several is one parameter that is taken apart.
    pub params: Vec<Vec<Var>>,
    pub bindings: Vec<Binding>,
    pub results: Vec<Expr>,
}

#[derive(Clone, Debug)]
pub struct Binding {
    pub outs: Vec<Var>,
    /// For each of `outs`, the variables that this binding gives its extents to.
    pub sizes: Vec<Vec<Option<Var>>>,
    pub value: Expr,
    pub role: Role,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// It may be nested in its one user.
    Value,
    /// It keeps a name if anything uses it.
    Named,
    /// It is kept for its errors. Its one variable is true once they have not happened.
    Check,
}

impl Binding {
    pub fn new(outs: &[Var], value: Expr, role: Role) -> Binding {
        Binding { outs: outs.to_vec(), sizes: Vec::new(), value, role }
    }

    /// Whether these are just its variables, in order.
    pub fn gives(&self, results: &[Expr]) -> bool {
        self.outs.iter().map(|&out| Some(out)).eq(results.iter().map(Expr::as_var))
    }

    pub fn size_vars(&self) -> impl Iterator<Item = Var> + '_ {
        self.sizes.iter().flatten().flatten().copied()
    }
}

impl Block {
    pub fn of(result: Expr) -> Block {
        Block { results: vec![result], ..Block::default() }
    }

    pub fn exprs(&self) -> impl Iterator<Item = &Expr> {
        self.bindings.iter().map(|binding| &binding.value).chain(&self.results)
    }

    pub fn exprs_mut(&mut self) -> impl Iterator<Item = &mut Expr> {
        self.bindings.iter_mut().map(|binding| &mut binding.value).chain(&mut self.results)
    }

    pub fn has(&self, wanted: Trait) -> bool {
        self.exprs().any(|expr| expr.has(wanted))
    }

    /// Its one result, as an expression.
    pub fn into_expr(mut self) -> Expr {
        match (self.bindings.len(), self.results.len()) {
            (0, 1) => self.results.remove(0),
            _ => Node::component("nested").with("inner", Field::Block(self)).into(),
        }
    }
}

/// What a node holds directly.
pub enum Part<'t> {
    Expr(&'t Expr),
    Block(&'t Block),
}

pub enum PartMut<'t> {
    Expr(&'t mut Expr),
    Block(&'t mut Block),
}

fn parts<'t>(fields: &'t [(&'static str, Field)], found: &mut Vec<Part<'t>>) {
    for (_, field) in fields {
        match field {
            Field::One(expr) => found.push(Part::Expr(expr)),
            Field::Many(exprs) => found.extend(exprs.iter().map(Part::Expr)),
            Field::Type(_, extents) => found.extend(extents.iter().flatten().map(Part::Expr)),
            Field::Block(block) | Field::Function(block) => found.push(Part::Block(block)),
            Field::Records(records) => records.iter().for_each(|record| parts(record, found)),
            Field::Binders(_) | Field::Remark(_) | Field::Plain(_) => {}
        }
    }
}

fn parts_mut<'t>(fields: &'t mut [(&'static str, Field)], found: &mut Vec<PartMut<'t>>) {
    for (_, field) in fields {
        match field {
            Field::One(expr) => found.push(PartMut::Expr(expr)),
            Field::Many(exprs) => found.extend(exprs.iter_mut().map(PartMut::Expr)),
            Field::Type(_, extents) => found.extend(extents.iter_mut().flatten().map(PartMut::Expr)),
            Field::Block(block) | Field::Function(block) => found.push(PartMut::Block(block)),
            Field::Records(records) => records.iter_mut().for_each(|record| parts_mut(record, found)),
            Field::Binders(_) | Field::Remark(_) | Field::Plain(_) => {}
        }
    }
}

/// Several items as one value.
pub fn tuple(mut items: Vec<Expr>) -> Expr {
    if items.len() == 1 { items.remove(0) } else { Node::component("tuple").with("items", items).into() }
}

impl Node {
    fn new(head: Head) -> Node {
        Node { head, fields: Vec::new(), span: Span::default(), traits: Vec::new() }
    }

    pub fn component(name: &'static str) -> Node {
        Node::new(Head::Component(name))
    }

    pub fn scalar(op: ScalarOp, elem: Elem, args: Vec<Expr>) -> Node {
        Node::new(Head::Scalar(op, elem)).with("operands", args)
    }

    pub fn with(mut self, name: &'static str, field: impl Into<Field>) -> Node {
        self.fields.push((name, field.into()));
        self
    }

    /// Adds a field that templates see as it is.
    pub fn plain(self, name: &'static str, of: impl serde::Serialize) -> Node {
        self.with(name, Field::Plain(crate::render::value(&of)))
    }

    pub fn marked(mut self, added: Trait, holds: bool) -> Node {
        self.traits.extend(holds.then_some(added));
        self
    }

    pub fn at(self, span: Span) -> Node {
        Node { span, ..self }
    }

    pub fn partial(self) -> Node {
        self.marked(Trait::Partial, true)
    }

    pub fn is(&self, wanted: Trait) -> bool {
        self.traits.contains(&wanted)
    }

    pub fn field(&self, name: &str) -> Option<&Field> {
        self.fields.iter().find(|field| field.0 == name).map(|field| &field.1)
    }

    /// A loop's first state. Any other node has none.
    pub fn init(&self) -> &[Expr] {
        if let Some(Field::Many(init)) = self.field("init") { init } else { &[] }
    }

    pub fn as_scalar(&self) -> Option<(ScalarOp, Elem, &[Expr])> {
        match (self.head, &self.fields[..]) {
            (Head::Scalar(op, elem), [(_, Field::Many(args))]) => Some((op, elem, args)),
            _ => None,
        }
    }

    pub fn parts(&self) -> Vec<Part<'_>> {
        let mut found = Vec::new();
        parts(&self.fields, &mut found);
        found
    }

    pub fn parts_mut(&mut self) -> Vec<PartMut<'_>> {
        let mut found = Vec::new();
        parts_mut(&mut self.fields, &mut found);
        found
    }
}

impl Expr {
    pub fn int(value: i64) -> Expr {
        Expr::Bare(value.into())
    }

    /// An operand whose type its place fixes.
    pub fn bare(atom: Atom) -> Expr {
        atom.as_const().map_or(Expr::Atom(atom), Expr::Bare)
    }

    pub fn as_var(&self) -> Option<Var> {
        match self {
            Expr::Atom(atom) => atom.as_var(),
            _ => None,
        }
    }

    pub fn is_constant(&self) -> bool {
        matches!(self, Expr::Atom(Atom::Const(_)) | Expr::Bare(_))
    }

    pub fn as_node(&self) -> Option<&Node> {
        match self {
            Expr::Node(node) => Some(node),
            _ => None,
        }
    }

    /// A scalar operation, the type of its operands, and those.
    pub fn as_scalar(&self) -> Option<(ScalarOp, Elem, &[Expr])> {
        self.as_node()?.as_scalar()
    }

    /// Whether this or anything inside it, at any depth, passes `test`.
    pub fn any(&self, test: &mut impl FnMut(&Expr) -> bool) -> bool {
        test(self)
            || self.as_node().is_some_and(|node| {
                node.parts().into_iter().any(|part| match part {
                    Part::Expr(expr) => expr.any(test),
                    Part::Block(block) => block.exprs().any(|expr| expr.any(test)),
                })
            })
    }

    pub fn each(&self, mut visit: impl FnMut(&Expr)) {
        self.any(&mut |expr| {
            visit(expr);
            false
        });
    }

    pub fn has(&self, wanted: Trait) -> bool {
        self.any(&mut |expr| expr.as_node().is_some_and(|node| node.is(wanted)))
    }

    /// Puts `wrapper` of this expression in its place.
    pub fn wrap(&mut self, wrapper: impl FnOnce(Expr) -> Node) {
        let inner = std::mem::replace(self, Expr::int(0));
        *self = wrapper(inner).into();
    }
}

impl From<Node> for Expr {
    fn from(node: Node) -> Expr {
        Expr::Node(Box::new(node))
    }
}

impl From<Var> for Expr {
    fn from(var: Var) -> Expr {
        Expr::Atom(var.into())
    }
}

impl<T: Into<Expr>> From<T> for Field {
    fn from(expr: T) -> Field {
        Field::One(expr.into())
    }
}

impl From<Vec<Expr>> for Field {
    fn from(exprs: Vec<Expr>) -> Field {
        Field::Many(exprs)
    }
}
