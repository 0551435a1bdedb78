//! Lets an operation overwrite an operand that nothing needs afterward, in the steps of an iteration over
//! blocks. That is the hottest code, and each new array there pushes another out of the cache.
//!
//! This only chooses: [`super::ownership`] copies whatever turns out to be shared.

use rosetta_ir::{Map, Names, ScalarOp, Set, Var};

use super::nest::is_named;
use super::ownership::shared_with;
use super::tree::{Block, Expr, Kind, Node, Place, Stmt};

/// `extending` is the results of operations whose operands may have extents of 1 that the result lacks.
pub fn overwrite_spent_operands(
    body: &mut Block,
    names: &mut Names,
    extending: &Set<Var>,
    has_operator: &dyn Fn(&str) -> bool,
) {
    let mut shared = Set::default();
    body.each_stmt(&mut |stmt| {
        let kept = stmt.args.iter().filter(|_| !matches!(stmt.kind, Kind::Check(_) | Kind::Print(_)));
        shared.extend(kept.flat_map(shared_with));
    });
    Reuser { shared, names, extending, has_operator }.block(body, &[], Around::default());
}

struct Reuser<'r> {
    /// Variables whose elements another may see.
    shared: Set<Var>,
    names: &'r mut Names,
    extending: &'r Set<Var>,
    has_operator: &'r dyn Fn(&str) -> bool,
}

/// The kinds of loop around a block.
#[derive(Clone, Copy, Default)]
struct Around {
    blocks: bool,
    steps: bool,
}

impl Reuser<'_> {
    /// `state` is the parts of the loop's state that start as a new array, or as a constant.
    fn block(&mut self, block: &mut Block, state: &[Var], around: Around) {
        let is_hot = around.blocks && around.steps;
        let mut last_uses: Map<Var, usize> = Map::default();
        let mut stored_next = Set::default();
        for (at, stmt) in block.stmts.iter_mut().enumerate() {
            stmt.each_use(&mut |var| _ = last_uses.insert(var, at));
            if let Some(Expr { node: Node::Store(Place::Rows { direct }), args, .. }) = stmt.args.first_mut()
            {
                *direct = is_hot;
                stored_next.extend(args[1].as_var());
            }
        }
        block.results.iter().for_each(|result| result.each_use(&mut |var| _ = last_uses.remove(&var)));
        // Each variable that may be overwritten, and the first that its array had.
        let mut owned: Map<Var, Var> = state.iter().map(|&var| (var, var)).collect();
        let mut filled = Set::default();
        for (at, stmt) in block.stmts.iter_mut().enumerate() {
            let (Kind::Let, &[out]) = (&stmt.kind, &stmt.outs[..]) else {
                self.inside(stmt, &filled, around);
                continue;
            };
            let is_wanted = match out.ty.is_scalar() {
                true => block.results.contains(&out.into()),
                false => is_hot && !stored_next.contains(&out) && !self.extending.contains(&out),
            };
            let is_spent =
                |var: Var| var.ty == out.ty && owned.contains_key(&var) && last_uses.get(&var) == Some(&at);
            let value = &mut stmt.args[0];
            let spent = is_wanted.then(|| self.update(value, is_spent)).flatten();
            let first = spent.map_or(out, |spent| owned[&spent]);
            filled.extend((value.node == Node::Fill).then_some(out));
            self.names.inherit(first, out);
            // A name from the source keeps its meaning.
            if is_worth_keeping(value) && !is_named(self.names, out) {
                owned.insert(out, first);
            }
        }
    }

    /// Makes the operation overwrite a spent operand, and tells which.
    fn update(&self, value: &mut Expr, is_spent: impl Fn(Var) -> bool) -> Option<Var> {
        let (place, target) = value.args.iter().enumerate().find_map(|(place, arg)| {
            let var = arg.as_var().filter(|&var| is_spent(var) && !self.shared.contains(&var))?;
            let is_alone = value.args.iter().filter(|&other| other == arg).count() == 1;
            (is_alone && value.node.update_key(place).is_some_and(|key| (self.has_operator)(&key)))
                .then_some((place, var))
        })?;
        value.args[..=place].rotate_right(1);
        value.node = Node::Update(Box::new(value.node.clone()));
        Some(target)
    }

    fn inside(&mut self, stmt: &mut Stmt, filled: &Set<Var>, around: Around) {
        let is_own = |first: &Expr| first.as_var().map_or(first.is_atom(), |var| filled.contains(&var));
        let firsts = stmt.outs.iter().zip(&stmt.args).filter(|(_, first)| stmt.is_loop() && is_own(first));
        let state: Vec<Var> = firsts.map(|(&out, _)| out).collect();
        let around = match stmt.kind {
            Kind::Blocks { .. } => Around { blocks: true, ..around },
            _ => Around { steps: around.steps || stmt.is_loop(), ..around },
        };
        stmt.blocks
            .iter_mut()
            .take(if state.is_empty() { 2 } else { 1 })
            .for_each(|block| self.block(block, &state, around));
    }
}

/// Whether it makes a new array. A cast is better left for the target to make as it goes.
fn is_worth_keeping(value: &Expr) -> bool {
    value.rank() > 0
        && match value.node {
            Node::Scalar(op) => !matches!(op, ScalarOp::Cast(_)),
            Node::Update(_) | Node::QuotientOrOne | Node::Clip | Node::Join(_) | Node::Roll(_) => true,
            _ => false,
        }
}
