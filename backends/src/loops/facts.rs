//! What is known of extents: which the checks and branches around a statement show to be equal, and which
//! values lie between 0 and an extent by the way that they are made.

use rosetta_ir::analysis::{Extent, Shapes};
use rosetta_ir::{Atom, Lambda, Map, Op, ScalarOp, Set};

/// How many operations deep a bound is sought.
const DEPTH: usize = 5;

pub(super) struct Facts {
    /// For each condition, the pairs of scalars that are equal where it holds.
    equalities: Map<Atom, Vec<[Atom; 2]>>,
    /// The conditions that hold at the statement being written.
    pub holding: Vec<Atom>,
    definitions: Map<Atom, (ScalarOp, Vec<Atom>)>,
    extents: Set<Atom>,
}

impl Facts {
    pub fn of(body: &Lambda) -> Facts {
        let mut equalities: Map<Atom, Vec<[Atom; 2]>> = Map::default();
        let (mut definitions, mut extents) = (Map::default(), Set::default());
        body.each_stmt(&mut |stmt| {
            match &stmt.op {
                Op::Scalar(op, args) => _ = definitions.insert(stmt.outs[0].into(), (*op, args.clone())),
                Op::Extent(..) => _ = extents.insert(stmt.outs[0].into()),
                _ => {}
            }
            let pairs = match &stmt.op {
                Op::Scalar(ScalarOp::Eq, args) => vec![[args[0], args[1]]],
                Op::Scalar(ScalarOp::And, args) => {
                    args.iter().filter_map(|arg| equalities.get(arg)).flatten().take(16).copied().collect()
                }
                _ => return,
            };
            equalities.insert(stmt.outs[0].into(), pairs);
        });
        Facts { equalities, holding: Vec::new(), definitions, extents }
    }

    /// Whether an `i64` is not negative, given that those which `is_known` recognises are not.
    pub fn is_natural(&self, value: Atom, is_known: &impl Fn(Atom) -> bool) -> bool {
        let is_plain = |value: Atom| {
            is_known(value) || self.extents.contains(&value) || value.as_int().is_some_and(|value| value >= 0)
        };
        self.is_bounded(value, ScalarOp::Max, &is_plain, DEPTH)
    }

    /// Whether an `i64` is at most the extent that `is_extent` recognises.
    pub fn is_at_most(&self, value: Atom, is_extent: &impl Fn(Atom) -> bool) -> bool {
        let is_plain = |value: Atom| match self.definitions.get(&value) {
            _ if is_extent(value) => true,
            Some((ScalarOp::Sub, args)) => {
                is_extent(args[0]) && args[1].as_int().is_some_and(|less| less >= 0)
            }
            _ => value.as_int().is_some_and(|value| value <= 0),
        };
        self.is_bounded(value, ScalarOp::Min, &is_plain, DEPTH)
    }

    /// Whether a value that is chosen among others passes `test`. One operand of `enforces` is enough.
    fn is_bounded(
        &self,
        value: Atom,
        enforces: ScalarOp,
        test: &impl Fn(Atom) -> bool,
        depth: usize,
    ) -> bool {
        let passes = |&operand: &Atom| self.is_bounded(operand, enforces, test, depth - 1);
        test(value)
            || match self.definitions.get(&value).filter(|_| depth > 0) {
                Some((op, args)) if *op == enforces => args.iter().any(passes),
                Some((ScalarOp::Min | ScalarOp::Max | ScalarOp::Agree, args)) => args.iter().all(passes),
                Some((ScalarOp::Select, args)) => args[1..].iter().all(passes),
                _ => false,
            }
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
