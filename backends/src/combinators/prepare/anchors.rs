//! Ties each check to the indices of the spaces around it. A target that moves invariant code out of a map
//! would otherwise make the check even where the map has no points.

use rosetta_ir::{Atom, Lambda, Map, Names, Op, ScalarOp, Set, Stmt, Type, Var};

pub struct Anchors<'a> {
    pub names: &'a mut Names,
    /// The indices that each value is computed from.
    pub sources: Map<Var, Set<Var>>,
}

impl Anchors<'_> {
    /// `around` is the indices of the enclosing spaces.
    pub fn block(&mut self, block: &mut Lambda, around: &[Var]) {
        for mut stmt in std::mem::take(&mut block.stmts) {
            let own = stmt.op.space().map_or(&[][..], |space| &space.body.params);
            self.sources.extend(own.iter().map(|&index| (index, Set::from_iter([index]))));
            let inside = [around, own].concat();
            stmt.op.lambdas_mut().for_each(|inner| self.block(inner, &inside));
            let used = if around.is_empty() { Vec::new() } else { stmt.op.free_vars() };
            let sources = |vars: &[Var]| -> Set<Var> {
                vars.iter().filter_map(|var| self.sources.get(var)).flatten().copied().collect()
            };
            if let Op::Check { cond, .. } = &mut stmt.op {
                let tied = sources(cond.as_var().as_slice());
                for &index in around.iter().filter(|index| !tied.contains(index)) {
                    let [never, either] = [(); 2].map(|()| self.names.fresh(Type::BOOL));
                    let steps = [
                        (never, ScalarOp::Lt, [index.into(), Atom::int(0)]),
                        (either, ScalarOp::Or, [*cond, never.into()]),
                    ];
                    block.stmts.extend(steps.map(|(out, op, args)| Stmt {
                        outs: vec![out],
                        op: Op::Scalar(op, args.into()),
                        span: stmt.span,
                    }));
                    *cond = either.into();
                }
            } else {
                let sources = sources(&used);
                self.sources.extend(stmt.outs.iter().map(|&out| (out, sources.clone())));
            }
            block.stmts.push(stmt);
        }
    }
}
