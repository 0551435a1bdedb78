//! Puts each temporary that is used once in the place of its use.

use rosetta_ir::{Elem, Map, Names, ScalarOp, Type, Var};

use super::tree::{Block, Effect, Expr, Kind, Node, Place, Stmt};

/// An expression takes in no more once it has about this many operations and operands: a line's worth.
const MAX_WEIGHT: usize = 20;

/// Puts each chosen value in the place of all its uses.
pub fn inline_everywhere(body: &mut Block, is_chosen: &dyn Fn(Var, &Expr) -> bool) {
    inline(body, is_chosen, &mut Map::default());
}

fn inline(block: &mut Block, is_chosen: &dyn Fn(Var, &Expr) -> bool, values: &mut Map<Var, Expr>) {
    fn substitute(expr: &mut Expr, values: &Map<Var, Expr>) {
        match expr.as_var().and_then(|var| values.get(&var)) {
            Some(value) => *expr = value.clone(),
            None => expr.args.iter_mut().for_each(|arg| substitute(arg, values)),
        }
    }
    block.stmts.retain_mut(|stmt| {
        stmt.args.iter_mut().for_each(|arg| substitute(arg, values));
        stmt.blocks.iter_mut().for_each(|inner| inline(inner, is_chosen, values));
        match (&stmt.kind, &stmt.outs[..], &stmt.args[..]) {
            (Kind::Let, &[out], [value]) if is_chosen(out, value) => {
                values.insert(out, value.clone());
                false
            }
            _ => true,
        }
    });
    block.results.iter_mut().for_each(|result| substitute(result, values));
}

/// Whether it says more than any name for it would, and costs nothing: `n == 1`, or `float(n)`.
pub fn is_trifle(value: &Expr) -> bool {
    matches!(value.node, Node::Scalar(op) if op.is_comparison() || op == ScalarOp::Cast(Elem::F64))
        && value.args.iter().all(|arg| arg.is_atom() && arg.ty == Type::I64)
}

pub fn nest(body: &mut Block, names: &mut Names, in_place: bool) {
    Nester { uses: body.use_counts(), names, in_place }.block(body, None);
}

struct Nester<'n> {
    uses: Map<Var, usize>,
    names: &'n mut Names,
    /// Whether a store is a statement, and so cannot move.
    in_place: bool,
}

/// The statements of a block so far, and those among them that may still move down.
#[derive(Default)]
struct Pending {
    stmts: Vec<Option<Stmt>>,
    movable: Map<Var, usize>,
}

impl Pending {
    fn value(&self, var: Var) -> Option<&Expr> {
        Some(&self.stmts[*self.movable.get(&var)?].as_ref()?.args[0])
    }

    fn take(&mut self, var: Var) -> Option<Expr> {
        self.stmts[self.movable.remove(&var)?].take()?.args.pop()
    }

    fn pin(&mut self, test: impl Fn(&Expr) -> bool) {
        let stmts = &self.stmts;
        self.movable.retain(|_, at| !stmts[*at].as_ref().is_some_and(|stmt| stmt.args[0].any(&test)));
    }
}

pub fn weight(expr: &Expr) -> usize {
    match expr.node {
        Node::Literal(_) => 1 + expr.args.iter().map(weight).sum::<usize>() / 2,
        _ => 1 + expr.args.iter().map(weight).sum::<usize>(),
    }
}

impl Nester<'_> {
    /// `targets` is the variables that the block's results are assigned to.
    fn block(&mut self, block: &mut Block, targets: Option<&[Var]>) {
        let mut pending = Pending::default();
        for mut stmt in block.stmts.drain(..) {
            let state = if stmt.is_loop() { &stmt.outs[..] } else { &[] };
            self.roots(&mut stmt.args, state, &mut pending);
            let yielding = stmt.yielding().len();
            for (at, inner) in stmt.blocks.iter_mut().enumerate() {
                self.block(inner, (at < yielding).then_some(&stmt.outs));
            }
            self.append(stmt, &mut pending);
        }
        self.roots(&mut block.results, targets.unwrap_or(&[]), &mut pending);
        block.stmts = pending.stmts.into_iter().flatten().collect();
    }

    fn append(&self, stmt: Stmt, pending: &mut Pending) {
        let stores = stmt.args.first().is_some_and(|value| value.node.overwrites());
        // To read an array after it is updated would cost a copy.
        match stmt.args.first().map(|value| (&value.node, &value.args)) {
            // Nothing else is a view of these.
            Some((Node::Update(_) | Node::Store(Place::Rows { .. }), args)) => {
                pending.pin(|expr| *expr == args[0])
            }
            _ if stores || !stmt.blocks.is_empty() => pending.pin(|expr| expr.rank() > 0),
            _ => {}
        }
        if stmt.has_effect() {
            pending.pin(|expr| expr.effect() > Effect::None);
        }
        if let (Kind::Let, &[out]) = (&stmt.kind, &stmt.outs[..])
            && self.uses.get(&out) == Some(&1)
            && !(stores && self.in_place)
            && stmt.args[0].effect() < Effect::Prints
        {
            pending.movable.insert(out, pending.stmts.len());
        }
        pending.stmts.push(Some(stmt));
    }

    /// A named value that goes straight into another variable gives that its name.
    fn roots(&mut self, roots: &mut [Expr], targets: &[Var], pending: &mut Pending) {
        for (at, root) in roots.iter_mut().enumerate() {
            let mut room = MAX_WEIGHT.saturating_sub(weight(root));
            targets
                .get(at)
                .zip(root.as_var())
                .into_iter()
                .for_each(|(&target, var)| self.names.inherit(target, var));
            let may_move = |value: &Expr| at < targets.len() || !value.node.overwrites();
            match root.as_var().filter(|&var| pending.value(var).is_some_and(may_move)) {
                Some(var) if at < targets.len() || !is_named(self.names, var) => {
                    *root = pending.take(var).unwrap_or(var.into());
                }
                _ => self.fill(root, None, &mut room, pending),
            }
        }
    }

    fn fill(&self, expr: &mut Expr, parent: Option<&Node>, room: &mut usize, pending: &mut Pending) {
        let Some(var) = expr.as_var() else {
            let kept = usize::from(matches!(expr.node, Node::Update(_)));
            let Expr { node, args, .. } = expr;
            return args[kept..].iter_mut().for_each(|arg| self.fill(arg, Some(node), room, pending));
        };
        let Some(value) = pending.value(var) else { return };
        let added = weight(value) - 1;
        let fits = added <= (*room).max(2) || parent.is_some_and(|parent| belongs_in(parent, &value.node));
        if fits && !is_named(self.names, var) && !value.node.overwrites() {
            *room = room.saturating_sub(added);
            *expr = pending.take(var).unwrap_or(var.into());
        }
    }
}

/// Whether a target may write the two as one operation.
fn belongs_in(parent: &Node, operand: &Node) -> bool {
    matches!(
        (parent, operand),
        (Node::Join(_), Node::Fill | Node::Broadcast | Node::Repeat)
            | (Node::Reduce { .. }, Node::Scalar(ScalarOp::Cast(_)))
    )
}

/// An argument's name says nothing once its function is inlined.
pub fn is_named(names: &Names, var: Var) -> bool {
    names.get(var).is_some_and(|name| !name.starts_with(['⍺', '⍵']))
}
