//! Chooses the scalars to write inside the expression that uses them.

use rosetta_ir::{Atom, Elem, Lambda, Names, Op, ScalarOp, Set, Stmt, Var};

use super::idioms::Idioms;

/// Gives all of those scalars, and then the ones that end the body of a space.
pub(super) fn nested_scalars(body: &Lambda, names: &Names, idioms: &Idioms) -> (Set<Var>, Set<Var>) {
    let mut chooser = Chooser { names, idioms, nested: idioms.absorbed.clone(), last_words: Set::default() };
    chooser.block(body);
    (chooser.nested, chooser.last_words)
}

/// Whether a branch or a body can be written as one expression.
pub fn is_expression(block: &Lambda, nested: &Set<Var>) -> bool {
    matches!(block.results[..], [result] if result.rank() == 0)
        && block.stmts.iter().all(|stmt| matches!(stmt.outs[..], [out] if nested.contains(&out)))
}

struct Chooser<'a> {
    names: &'a Names,
    idioms: &'a Idioms,
    nested: Set<Var>,
    last_words: Set<Var>,
}

impl Chooser<'_> {
    fn block(&mut self, block: &Lambda) {
        // Scalars that may still move down to their use: nothing since them has changed an array.
        let mut movable: Set<Var> = Set::default();
        for stmt in &block.stmts {
            if stmt.outs.first().is_some_and(|out| self.idioms.absorbed.contains(out)) {
                continue;
            }
            stmt.op.lambdas().for_each(|inner| self.block(inner));
            self.last_word(stmt);
            let is_expression = match &stmt.op {
                Op::Scalar(..) | Op::Index(..) | Op::Search { .. } => true,
                Op::If { then, otherwise, .. } => {
                    is_expression(then, &self.nested) && is_expression(otherwise, &self.nested)
                }
                _ => false,
            };
            let own = stmt.outs.first().and_then(|&out| self.idioms.operands(out));
            for operand in own.map_or_else(|| written_once(stmt), <[Atom]>::to_vec) {
                // Bytes are stored before they are widened, so that the target computes them as bytes.
                let widens = operand.elem() == Elem::U8
                    && stmt.outs.first().is_some_and(|out| out.ty.elem != Elem::U8);
                self.nested.extend(operand.as_var().filter(|var| movable.remove(var) && !widens));
            }
            match stmt.outs[..] {
                [out] if matches!(stmt.op, Op::Extent(..)) || self.is_trivial(stmt) => {
                    _ = self.nested.insert(out)
                }
                [out] if is_expression && self.is_used_once(out) && self.names.get(out).is_none() => {
                    movable.insert(out);
                }
                _ if is_expression || matches!(stmt.op, Op::Check { .. }) => {}
                _ => movable.clear(),
            }
        }
        self.nested.extend(
            block.results.iter().filter_map(|result| result.as_var()).filter(|var| movable.contains(var)),
        );
    }

    fn is_used_once(&self, value: Var) -> bool {
        self.idioms.uses.get(&value) == Some(&1)
    }

    /// What a body ends with is stored at once. Its name adds nothing if the array has that too.
    fn last_word(&mut self, stmt: &Stmt) {
        let Some(body) = stmt.op.space().map(|space| &space.body) else { return };
        let (Some(last), &[Atom::Var(result)]) = (body.stmts.last(), &body.results[..]) else { return };
        if last.outs != [result]
            || !matches!(last.op, Op::Scalar(..) | Op::Index(..))
            || !self.is_used_once(result)
        {
            return;
        }
        if matches!(stmt.op, Op::Map { .. }) && self.names.get(result) == self.names.get(stmt.outs[0]) {
            self.nested.insert(result);
        }
        self.last_words.insert(result);
    }

    /// Whether it is as short as a name, and so reads better repeated.
    fn is_trivial(&self, stmt: &Stmt) -> bool {
        let is_name = |atom: &Atom| atom.as_var().is_none_or(|var| !self.nested.contains(&var));
        self.names.get(stmt.outs[0]).is_none()
            && matches!(&stmt.op, Op::Scalar(ScalarOp::Add | ScalarOp::Sub, args)
                if args[0].elem() == Elem::I64 && args.iter().all(is_name) && args.iter().any(|arg| arg.as_const().is_some()))
    }
}

/// The operands whose text appears once, before the statement changes anything.
fn written_once(stmt: &Stmt) -> Vec<Atom> {
    let mut operands = Vec::new();
    match &stmt.op {
        Op::Call(..) if stmt.outs.iter().any(|out| !out.ty.is_scalar()) => {}
        Op::For { init, .. } | Op::While { init, .. } if init.iter().all(|first| first.rank() == 0) => {
            operands.extend(init)
        }
        Op::For { .. } | Op::While { .. } => {}
        op if op.space().is_some() => {}
        op => op.each_operand(&mut |operand| operands.push(operand)),
    }
    operands
}
