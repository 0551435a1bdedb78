//! Extents that are equal unless one is 1, which is when a target's own broadcasting can do for `stretch`.

use rosetta_ir::Atom;
use rosetta_ir::ScalarOp::{And, Eq, Or};
use rosetta_ir::build::Linear;

use super::value::Value;
use super::{Raiser, Undo};

impl Raiser<'_> {
    /// Records the result of `agree`, and its operands.
    pub(super) fn learn_agreement(&mut self, extents: [&Value; 3]) {
        if let [Some(whole), Some(a), Some(b)] = extents.map(|extent| self.as_sum(&extent.expr))
            && whole != a
            && whole != b
        {
            self.agreements.insert(whole, [a, b]);
        }
    }

    /// Learns from a check of lengths. One that passes for an empty space is more than equalities.
    pub(super) fn learn_conforming(&mut self, cond: Atom) {
        for [a, b] in self.equalities(cond).unwrap_or_default() {
            if let (Ok(a), Ok(b)) = (self.invariant(a), self.invariant(b)) {
                self.scope.conforming.push([a, b]);
                self.scope.undo.push(Undo::Conforming);
            }
        }
    }

    fn equalities(&self, cond: Atom) -> Option<Vec<[Atom; 2]>> {
        match self.operation(cond)? {
            (And | Or, &[a, b]) => Some([self.equalities(a)?, self.equalities(b)?].concat()),
            (Eq, &[a, b]) if a.ty() == rosetta_ir::Type::I64 => Some(vec![[a, b]]),
            _ => None,
        }
    }

    fn conform(&self, a: &Linear, b: &Linear) -> bool {
        self.scope.conforming.iter().any(|[x, y]| (x, y) == (a, b) || (x, y) == (b, a))
    }

    /// Whether `part` is `whole` or 1 even where there are no points; nothing if it may be neither.
    pub(super) fn extends_to(&self, whole: &Linear, part: &Linear) -> Option<bool> {
        if whole == part || (whole.terms.is_empty() && whole.constant != 1 && self.conform(whole, part)) {
            return Some(true);
        }
        let [a, b] = self.agreements.get(whole)?;
        let is_certain = self.extends_to(a, part).or_else(|| self.extends_to(b, part))?;
        Some(is_certain && self.conform(a, b))
    }
}
