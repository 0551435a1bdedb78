//! Which extents the checks and branches around a statement show to be equal.

use rosetta_ir::analysis::{Extent, Shapes};
use rosetta_ir::{Atom, Lambda, Map, Op, ScalarOp};

pub(super) struct Facts {
    /// For each condition, the pairs of scalars that are equal where it holds.
    equalities: Map<Atom, Vec<[Atom; 2]>>,
    /// The conditions that hold at the statement being written.
    pub holding: Vec<Atom>,
}

impl Facts {
    pub fn of(body: &Lambda) -> Facts {
        let mut equalities: Map<Atom, Vec<[Atom; 2]>> = Map::default();
        body.each_stmt(&mut |stmt| {
            let pairs = match &stmt.op {
                Op::Scalar(ScalarOp::Eq, args) => vec![[args[0], args[1]]],
                Op::Scalar(ScalarOp::And, args) => {
                    args.iter().filter_map(|arg| equalities.get(arg)).flatten().take(16).copied().collect()
                }
                _ => return,
            };
            equalities.insert(stmt.outs[0].into(), pairs);
        });
        Facts { equalities, holding: Vec::new() }
    }

    pub fn are_equal(&self, shapes: &Shapes, a: Extent, b: Extent) -> bool {
        let pairs = self.holding.iter().filter_map(|cond| self.equalities.get(cond)).flatten();
        let mut pairs: Vec<[Extent; 2]> = pairs.map(|pair| pair.map(|side| shapes.extent(side))).collect();
        let mut equal = vec![a];
        while let Some(at) = pairs.iter().position(|pair| pair.iter().any(|side| equal.contains(side))) {
            equal.extend(pairs.swap_remove(at));
        }
        equal.contains(&b)
    }
}
