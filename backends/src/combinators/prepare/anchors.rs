//! Protects the code in a space from a target that moves what is invariant out of it, and so runs it even where
//! the space has no points. Each check is tied to the indices around it, and no invariant divisor is zero.

use rosetta_ir::{Atom, Lambda, Map, Names, Op, ScalarOp, Set, Span, Stmt, Type, Var};

pub struct Anchors<'a> {
    pub names: &'a mut Names,
    /// The indices that each value is computed from.
    pub sources: Map<Var, Set<Var>>,
}

impl Anchors<'_> {
    /// `around` is the indices of the enclosing spaces.
    pub fn block(&mut self, block: &mut Lambda, around: &[Var]) {
        for mut stmt in std::mem::take(&mut block.stmts) {
            let (all, span) = (self.sources_of(&stmt.op.free_vars()), stmt.span);
            let own = stmt.op.space().map_or(&[][..], |space| &space.body.params);
            self.sources.extend(own.iter().map(|&index| (index, Set::from_iter([index]))));
            let inside = [around, own].concat();
            for inner in stmt.op.lambdas_mut() {
                // A loop's state stays inside the loop, which moves only as a whole.
                inner
                    .params
                    .iter()
                    .for_each(|&param| _ = self.sources.entry(param).or_insert_with(|| all.clone()));
                self.block(inner, &inside);
            }
            match &mut stmt.op {
                Op::Check { cond, .. } => {
                    let tied = self.sources_of(cond.as_var().as_slice());
                    for &index in around.iter().filter(|index| !tied.contains(index)) {
                        let never =
                            self.add(block, span, Type::BOOL, ScalarOp::Lt, &[index.into(), Atom::int(0)]);
                        *cond = self.add(block, span, Type::BOOL, ScalarOp::Or, &[*cond, never]);
                    }
                }
                Op::Scalar(op, args)
                    if op.is_division() && around.last().is_some_and(|index| !all.contains(index)) =>
                {
                    if let Some(divisor) = args[1].as_var().filter(|divisor| divisor.ty.elem.is_int()) {
                        let [zero, one] = [0, 1].map(|value| Atom::of(divisor.ty.elem, value));
                        let is_zero = self.add(block, span, Type::BOOL, ScalarOp::Eq, &[args[1], zero]);
                        args[1] =
                            self.add(block, span, divisor.ty, ScalarOp::Select, &[is_zero, one, args[1]]);
                    }
                }
                _ => {}
            }
            self.sources.extend(stmt.outs.iter().map(|&out| (out, all.clone())));
            block.stmts.push(stmt);
        }
    }

    fn sources_of(&self, vars: &[Var]) -> Set<Var> {
        vars.iter().filter_map(|var| self.sources.get(var)).flatten().copied().collect()
    }

    fn add(&mut self, block: &mut Lambda, span: Span, ty: Type, op: ScalarOp, args: &[Atom]) -> Atom {
        let out = self.names.fresh(ty);
        block.stmts.push(Stmt { outs: vec![out], op: Op::Scalar(op, args.into()), span });
        out.into()
    }
}
