//! Ties each check to the indices around it, for a target that moves what is invariant out of a space, and so
//! runs it even where the space has no points.

use rosetta_ir::{Atom, Lambda, Map, Names, Op, ScalarOp, Set, Span, Stmt, Type, Var};

/// The indices that each value is computed from.
#[derive(Default)]
pub struct Sources(Map<Var, Set<Var>>);

impl Sources {
    pub fn of(&self, vars: &[Var]) -> Set<Var> {
        vars.iter().filter_map(|var| self.0.get(var)).flatten().copied().collect()
    }
}

pub struct Anchors<'a> {
    pub names: &'a mut Names,
    pub sources: &'a mut Sources,
    /// Whether to tie the checks, or only to find the sources.
    pub ties: bool,
}

impl Anchors<'_> {
    /// `around` is the indices of the enclosing spaces.
    pub fn block(&mut self, block: &mut Lambda, around: &[Var]) {
        for mut stmt in std::mem::take(&mut block.stmts) {
            let (all, span) = (self.sources.of(&stmt.op.free_vars()), stmt.span);
            let own = stmt.op.space().map_or(&[][..], |space| &space.body.params);
            self.sources.0.extend(own.iter().map(|&index| (index, Set::from_iter([index]))));
            let inside = [around, own].concat();
            for inner in stmt.op.lambdas_mut() {
                // A loop's state stays inside the loop, which moves only as a whole.
                inner
                    .params
                    .iter()
                    .for_each(|&param| _ = self.sources.0.entry(param).or_insert_with(|| all.clone()));
                self.block(inner, &inside);
            }
            if let (Op::Check { cond, .. }, true) = (&mut stmt.op, self.ties) {
                let tied = self.sources.of(cond.as_var().as_slice());
                for &index in around.iter().filter(|index| !tied.contains(index)) {
                    let never = self.test(block, span, ScalarOp::Lt, [index.into(), Atom::int(0)]);
                    *cond = self.test(block, span, ScalarOp::Or, [*cond, never]);
                }
            }
            self.sources.0.extend(stmt.outs.iter().map(|&out| (out, all.clone())));
            block.stmts.push(stmt);
        }
    }

    fn test(&mut self, block: &mut Lambda, span: Span, op: ScalarOp, args: [Atom; 2]) -> Atom {
        let out = self.names.fresh(Type::BOOL);
        block.stmts.push(Stmt { outs: vec![out], op: Op::Scalar(op, args.into()), span });
        out.into()
    }
}
