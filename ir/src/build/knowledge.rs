//! What the builder knows at the current place, and proofs from it.

use super::{Builder, Linear, Range};
use crate::{Atom, Elem, Map, Op, ScalarOp, Stmt, Var};

/// How many facts one proof may chain, and how many of the latest about a variable it tries.
const PROOF_DEPTH: usize = 3;
const FACTS_TRIED: usize = 4;
/// How far back it looks for those, so that a long program is not quadratic.
const FACTS_SEEN: usize = 256;

/// Identifies a computation, so that it is done once.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Key {
    Scalar(ScalarOp, Vec<Atom>),
    Sum(Linear),
    Index(Var, Vec<Atom>),
    Array(Elem, Vec<usize>, Vec<Atom>),
    /// What a variable is known to equal.
    Alias(Var),
}

impl Key {
    pub fn scalar(op: ScalarOp, args: &[Atom]) -> Key {
        let mut args = args.to_vec();
        if op.is_commutative() {
            args.sort();
        }
        Key::Scalar(op, args)
    }
}

#[derive(Default)]
pub(super) struct Knowledge {
    // These hold wherever the variable is in scope.
    definitions: Map<Var, Stmt>,
    shapes: Map<Var, Vec<Atom>>,
    sums: Map<Var, Linear>,
    // These also hold what conditions imply, and are undone when a block closes.
    ranges: Map<Var, Range>,
    computed: Map<Key, Atom>,
    /// Sums that are not negative, under each variable that they mention.
    facts: Map<Var, Vec<Linear>>,
    /// For a factor, the other factor and the result of each product that it is in.
    products: Map<Var, Vec<(Atom, Var)>>,
    undo: Vec<Undo>,
}

enum Undo {
    Range(Var, Range),
    Computed(Key, Option<Atom>),
    Fact(Var),
    Product(Var),
}

impl Knowledge {
    pub fn mark(&self) -> usize {
        self.undo.len()
    }

    pub fn undo_to(&mut self, mark: usize) {
        for step in self.undo.split_off(mark).into_iter().rev() {
            match step {
                Undo::Range(var, range) => _ = self.ranges.insert(var, range),
                Undo::Computed(key, Some(earlier)) => _ = self.computed.insert(key, earlier),
                Undo::Computed(key, None) => _ = self.computed.remove(&key),
                Undo::Fact(var) => _ = self.facts.entry(var).or_default().pop(),
                Undo::Product(var) => _ = self.products.entry(var).or_default().pop(),
            }
        }
    }

    pub fn define(&mut self, stmt: &Stmt) {
        self.definitions.extend(stmt.outs.iter().map(|&out| (out, stmt.clone())));
    }

    pub fn definition(&self, var: Var) -> Option<&Stmt> {
        self.definitions.get(&var)
    }

    pub fn shape(&self, var: Var) -> &[Atom] {
        self.shapes.get(&var).map_or(&[], Vec::as_slice)
    }

    pub fn set_shape(&mut self, var: Var, shape: Vec<Atom>) {
        self.shapes.insert(var, shape);
    }

    pub fn set_sum(&mut self, var: Var, sum: Linear) {
        self.sums.insert(var, sum);
    }

    fn range(&self, var: Var) -> Range {
        self.ranges.get(&var).copied().unwrap_or(Range::of_elem(var.ty.elem))
    }

    pub fn set_range(&mut self, var: Var, range: Range) {
        self.ranges.insert(var, range);
    }

    fn narrow_range(&mut self, var: Var, bounds: Range) {
        let before = self.range(var);
        self.undo.push(Undo::Range(var, before));
        self.ranges.insert(var, before.intersect(bounds));
    }

    pub fn recall(&self, key: &Key) -> Option<Atom> {
        self.computed.get(key).copied()
    }

    pub fn remember(&mut self, key: Key, value: Atom) {
        let earlier = self.computed.insert(key.clone(), value);
        self.undo.push(Undo::Computed(key, earlier));
    }

    pub fn products_of(&self, factor: Var) -> Vec<(Atom, Var)> {
        self.products.get(&factor).into_iter().flatten().rev().take(FACTS_TRIED).copied().collect()
    }
}

impl Builder {
    /// The constant or the earliest variable that a value is known to equal here.
    pub fn resolve(&self, mut value: Atom) -> Atom {
        while let Some(equal) = value.as_var().and_then(|var| self.known.recall(&Key::Alias(var))) {
            value = equal;
        }
        value
    }

    /// Bounds on a scalar, or on an array's elements.
    pub fn range(&self, value: Atom) -> Range {
        match self.resolve(value) {
            Atom::Const(value) => Range::of_const(value),
            Atom::Var(var) => match self.known.sums.get(&var) {
                // The terms may have been narrowed since the sum was made.
                Some(sum) => self.known.range(var).intersect(self.range_of_sum(sum)),
                None => self.known.range(var),
            },
        }
    }

    /// Records bounds that the caller knows to hold wherever `value`, which it has just made, is in scope.
    pub fn promise_range(&mut self, value: Atom, range: Range) {
        if let Atom::Var(var) = value {
            self.known.narrow_range(var, range);
        }
    }

    pub(super) fn range_of_sum(&self, sum: &Linear) -> Range {
        let mut total = (i128::from(sum.constant), i128::from(sum.constant));
        for &(var, factor) in &sum.terms {
            let range = self.known.range(var);
            let ends = [range.lo, range.hi].map(|end| (end as i128).saturating_mul(factor.into()));
            total =
                (total.0.saturating_add(ends[0].min(ends[1])), total.1.saturating_add(ends[0].max(ends[1])));
        }
        Range::new(total.0 as f64, total.1 as f64).fitted(Elem::I64)
    }

    /// An `i64` as a sum of multiples of values that are not themselves sums.
    pub fn linear(&self, value: Atom) -> Linear {
        let stored = |value: Atom| match self.resolve(value) {
            Atom::Const(value) => Linear::constant(value.int()),
            Atom::Var(var) => self.known.sums.get(&var).cloned().unwrap_or_else(|| Linear::var(var)),
        };
        let sum = stored(value);
        let mut terms = sum.terms.iter();
        terms
            .try_fold(Linear::constant(sum.constant), |total, &(var, factor)| {
                total.plus(&stored(var.into()), factor)
            })
            .unwrap_or(sum)
    }

    /// Whether `a + gap <= b` is certain, for two `i64` values.
    pub fn proves_at_most(&self, a: Atom, b: Atom, gap: i64) -> bool {
        let (low, high) = (self.range(a), self.range(b));
        (low.hi.abs() < 1e15 && low.hi + gap as f64 <= high.lo)
            || self.slack(a, b, gap).is_some_and(|slack| self.proves_natural(&slack, PROOF_DEPTH))
    }

    /// Whether a boolean certainly has the value `holds`, by what has been learnt since it was made.
    pub fn proves(&mut self, cond: Atom, holds: bool) -> bool {
        use ScalarOp::*;
        match self.scalar_definition(cond) {
            Some((Not, args)) => self.proves(args[0], !holds),
            Some((op @ (And | Or), args)) if holds == (op == And) => {
                args.iter().all(|&arg| self.proves(arg, holds))
            }
            Some((And | Or, args)) => args.iter().any(|&arg| self.proves(arg, holds)),
            Some((op, args)) => self.scalar(op, &args) == Atom::Const(holds.into()),
            None => self.resolve(cond) == Atom::Const(holds.into()),
        }
    }

    /// The comparisons of `i64` values that a boolean is made of.
    pub fn comparisons(&self, cond: Atom) -> Vec<(ScalarOp, [Atom; 2])> {
        match self.scalar_definition(cond) {
            Some((ScalarOp::And | ScalarOp::Or | ScalarOp::Not, args)) => {
                args.iter().flat_map(|&arg| self.comparisons(arg)).collect()
            }
            Some((op, args)) if op.is_comparison() && args[0].elem() == Elem::I64 => {
                vec![(op, [args[0], args[1]])]
            }
            _ => Vec::new(),
        }
    }

    /// Whether two `i64` values are certainly equal.
    pub fn proves_equal(&self, a: Atom, b: Atom) -> bool {
        self.proves_at_most(a, b, 0) && self.proves_at_most(b, a, 0)
    }

    fn slack(&self, a: Atom, b: Atom, gap: i64) -> Option<Linear> {
        self.linear(b).plus(&self.linear(a), -1)?.offset(-gap)
    }

    /// Eliminates the latest variable with a fact that bounds it, until the ranges suffice.
    pub(super) fn proves_natural(&self, sum: &Linear, depth: usize) -> bool {
        let range = self.range_of_sum(sum);
        if range.lo >= 0.0 || range.hi < 0.0 || depth == 0 {
            return range.lo >= 0.0;
        }
        sum.terms.iter().rev().take(2).any(|&(var, factor)| {
            let facts = self.known.facts.get(&var).into_iter().flatten().rev().take(FACTS_SEEN);
            let bounding = facts.filter(|fact| fact.factor(var).signum() == factor.signum());
            bounding.take(FACTS_TRIED).any(|fact| {
                let rest = sum.times(fact.factor(var).abs()).and_then(|sum| sum.plus(fact, -factor.abs()));
                rest.is_some_and(|rest| self.proves_natural(&rest, depth - 1))
            })
        })
    }

    /// Takes `a + gap <= b` as known, until the block closes.
    pub(super) fn learn_at_most(&mut self, a: Atom, b: Atom, gap: i64) {
        let (low, high) = (self.range(a), self.range(b));
        self.promise_range(a, Range::new(f64::MIN, high.hi - gap as f64).fitted(Elem::I64));
        self.promise_range(b, Range::new(low.lo + gap as f64, f64::MAX).fitted(Elem::I64));
        if let Some(slack) = self.slack(a, b, gap) {
            self.learn_natural(slack);
        }
    }

    fn learn_natural(&mut self, sum: Linear) {
        for &(var, factor) in &sum.terms {
            let others = self.range_of_sum(&sum.without(var)).hi;
            if others.abs() < 1e15 {
                let bound = (others / factor.abs() as f64).floor();
                let range =
                    if factor > 0 { Range::new(-bound, f64::MAX) } else { Range::new(f64::MIN, bound) };
                self.known.narrow_range(var, range);
            }
            if sum.terms.len() > 1 {
                self.known.facts.entry(var).or_default().push(sum.clone());
                self.known.undo.push(Undo::Fact(var));
            }
        }
    }

    /// Takes it as known that a boolean has the value `holds`, until the block closes.
    pub fn assume(&mut self, cond: Atom, holds: bool) {
        use ScalarOp::*;
        let Atom::Var(var) = self.resolve(cond) else { return };
        self.known.remember(Key::Alias(var), Atom::Const(holds.into()));
        let Some((op, args)) = self.scalar_definition(var.into()) else { return };
        match (op, &args[..]) {
            (Not, &[a]) => self.assume(a, !holds),
            (And | Or, &[a, b]) if holds == (op == And) => {
                self.assume(a, holds);
                self.assume(b, holds);
            }
            (_, &[a, b]) if a.elem() == Elem::I64 => match if holds { Some(op) } else { op.negated() } {
                Some(Lt) => self.learn_at_most(a, b, 1),
                Some(Le) => self.learn_at_most(a, b, 0),
                Some(Gt) => self.learn_at_most(b, a, 1),
                Some(Ge) => self.learn_at_most(b, a, 0),
                Some(Eq) => self.learn_equal(a, b),
                Some(Ne) if self.proves_at_most(a, b, 0) => self.learn_at_most(a, b, 1),
                Some(Ne) if self.proves_at_most(b, a, 0) => self.learn_at_most(b, a, 1),
                _ => {}
            },
            _ => {}
        }
    }

    fn learn_equal(&mut self, a: Atom, b: Atom) {
        self.learn_at_most(a, b, 0);
        self.learn_at_most(b, a, 0);
        let (later, earlier) = match (self.resolve(a), self.resolve(b)) {
            (Atom::Var(a), Atom::Var(b)) if a != b => (a.max(b), a.min(b).into()),
            (Atom::Var(var), constant @ Atom::Const(_)) | (constant @ Atom::Const(_), Atom::Var(var)) => {
                (var, constant)
            }
            _ => return,
        };
        self.known.remember(Key::Alias(later), earlier);
    }

    /// Takes it as known that `0 <= index < extent`, and so that the extent is not zero.
    pub(crate) fn learn_index(&mut self, index: Atom, extent: Atom) {
        self.promise_range(index, Range::new(0.0, Range::EXTENT.hi - 1.0));
        self.promise_range(extent, Range::EXTENT);
        self.learn_below(index, extent, PROOF_DEPTH);
    }

    fn learn_below(&mut self, index: Atom, extent: Atom, depth: usize) {
        self.learn_at_most(index, extent, 1);
        match self.scalar_definition(extent).as_ref().map(|(op, args)| (*op, &args[..])) {
            _ if depth == 0 => {}
            Some((ScalarOp::Max, &[a, b] | &[b, a])) if self.range(b).hi <= 0.0 => {
                self.learn_at_most(extent, a, 0);
                self.learn_below(index, a, depth - 1);
            }
            Some((ScalarOp::Min, args)) => {
                args.iter().for_each(|&bound| self.learn_below(index, bound, depth - 1))
            }
            Some((ScalarOp::Mul, args)) if args.iter().all(|&factor| self.range(factor).lo >= 0.0) => {
                args.iter().for_each(|&factor| self.learn_at_most(Atom::int(1), factor, 0));
            }
            _ => {}
        }
    }

    /// Records how a new value relates to its operands.
    pub(super) fn learn_about(&mut self, var: Var, op: ScalarOp, args: &[Atom]) {
        use ScalarOp::*;
        let (value, &[a, b]) = (Atom::Var(var), args) else { return };
        if var.ty.elem != Elem::I64 {
            return;
        }
        match op {
            Min => {
                if args.iter().all(|&arg| self.proves_at_most(Atom::int(0), arg, 0)) {
                    self.learn_at_most(Atom::int(0), value, 0);
                }
                args.iter().for_each(|&arg| self.learn_at_most(value, arg, 0));
            }
            Max => args.iter().for_each(|&arg| self.learn_at_most(arg, value, 0)),
            Mod | Rem if self.range(b).lo >= 0.0 => self.learn_at_most(value, b, 1),
            Stretch if self.stretches_to(a, b) => self.learn_at_most(value, b, 1),
            FloorDiv | Quot => self.learn_quotient(value, a, b),
            Mul => {
                self.learn_product(var, a, b);
                self.learn_product(var, b, a);
            }
            _ => {}
        }
    }

    /// `stretch` is only ever given an index that is below the extent unless that is 1.
    fn stretches_to(&self, index: Atom, extent: Atom) -> bool {
        self.range(index).lo >= 0.0 && self.range(extent).hi >= 1.0
    }

    /// From `x < m` follows `x*n + n <= m*n`, which bounds a row-major position.
    fn learn_product(&mut self, product: Var, x: Atom, n: Atom) {
        let (Atom::Var(factor), Atom::Var(_)) = (n, x) else { return };
        if self.range(n).lo >= 0.0 {
            for (m, whole) in self.known.products_of(factor) {
                let rest = Linear::var(whole).plus(&Linear::var(product), -1);
                if let Some(rest) = rest.and_then(|rest| rest.plus(&self.linear(n), -1))
                    && self.proves_at_most(x, m, 1)
                {
                    self.learn_natural(rest);
                }
            }
        }
        self.known.products.entry(factor).or_default().push((x, product));
        self.known.undo.push(Undo::Product(factor));
    }

    fn learn_quotient(&mut self, quotient: Atom, dividend: Atom, divisor: Atom) {
        match divisor {
            Atom::Const(divisor) if divisor.int() > 0 => {
                let Some(rest) = self.linear(dividend).plus(&self.linear(quotient), -divisor.int()) else {
                    return;
                };
                let room = Linear::constant(divisor.int() - 1).plus(&rest, -1);
                room.into_iter().chain([rest]).for_each(|fact| self.learn_natural(fact));
            }
            Atom::Var(factor) if self.range(divisor).lo >= 0.0 => {
                for (rows, whole) in self.known.products_of(factor) {
                    if self.proves_at_most(dividend, whole.into(), 1) {
                        self.learn_at_most(quotient, rows, 1);
                    }
                }
            }
            _ => {}
        }
    }

    /// The operands of `value`, if the scalar operation `op` made it.
    pub(super) fn made_by(&self, op: ScalarOp, value: Atom) -> Option<Vec<Atom>> {
        match self.definition(value)? {
            Op::Scalar(found, args) if *found == op => {
                Some(args.iter().map(|&arg| self.resolve(arg)).collect())
            }
            _ => None,
        }
    }
}
