//! Index arithmetic in 32 bits, for a target whose indices and extents are shorter than its integers.
//!
//! An extent is checked to be below 2²⁹ as it is converted, so a sum of three cannot overflow.

use rosetta_ir::ScalarOp::{self, *};
use rosetta_ir::{Atom, Const, Elem, Map, Type, Var};

use super::lower::Lowering;
use super::tree::{Binding, Expr, Node, Role};

const EXTENT_LIMIT: i64 = 1 << 29;
/// The greatest magnitude of a short value.
const SHORT_LIMIT: i64 = i32::MAX as i64;

/// The least and the greatest that a value can be.
#[derive(Clone, Copy, Debug)]
struct Bounds(i64, i64);

impl Bounds {
    fn magnitude(self) -> i64 {
        self.0.abs().max(self.1.abs())
    }

    /// Those of the result of an operation on one or two operands, which are `a` and `b`.
    fn of(op: ScalarOp, a: Bounds, b: Bounds) -> Option<Bounds> {
        Some(match op {
            Add => Bounds(a.0 + b.0, a.1 + b.1),
            Sub => Bounds(a.0 - b.1, a.1 - b.0),
            Mul => {
                let corners = [a.0 * b.0, a.0 * b.1, a.1 * b.0, a.1 * b.1];
                Bounds(corners.into_iter().min()?, corners.into_iter().max()?)
            }
            Quot | FloorDiv if b.0 > 0 => Bounds(a.0.min(0), a.1.max(0) / b.0),
            Quot | FloorDiv | Neg | Abs | Stretch => Bounds(-a.magnitude(), a.magnitude()),
            Mod | Rem => Bounds(-b.magnitude(), b.magnitude()),
            Min => Bounds(a.0.min(b.0), a.1.min(b.1)),
            Max => Bounds(a.0.max(b.0), a.1.max(b.1)),
            Select | Agree => Bounds(a.0.min(b.0), a.1.max(b.1)),
            _ => return None,
        })
    }
}

#[derive(Clone, Debug, Default)]
pub struct Short {
    /// The `i64` variables that are held in 32 bits.
    bounds: Map<Var, Bounds>,
    /// The short copies of long extents that are in scope.
    pub copies: Map<Var, Var>,
}

fn cast(from: Elem, to: Elem, value: Expr) -> Expr {
    Node::scalar(Cast(to), from, vec![value]).into()
}

impl Lowering<'_> {
    /// Notes that a variable is an index or an extent that the target itself gives.
    pub fn shorten(&mut self, var: Var) {
        if self.context.options.short_indices {
            self.short.bounds.insert(var, Bounds(0, EXTENT_LIMIT));
        }
    }

    /// A resolved operand in 32 bits, and its bounds, if it needs no conversion.
    fn as_short(&self, atom: Atom) -> Option<(Expr, Bounds)> {
        match atom {
            _ if !self.context.options.short_indices || atom.ty() != Type::I64 => None,
            Atom::Const(value) => (value.int().unsigned_abs() <= EXTENT_LIMIT as u64).then(|| {
                (Expr::Bare(Const::from_int(Elem::I32, value.int())), Bounds(value.int(), value.int()))
            }),
            Atom::Var(var) => {
                let var = self.short.copies.get(&var).copied().unwrap_or(var);
                Some((var.into(), *self.short.bounds.get(&var)?))
            }
        }
    }

    /// A resolved variable with the type that the IR gives it.
    pub fn long(&self, var: Var) -> Expr {
        if self.short.bounds.contains_key(&var) { cast(Elem::I32, Elem::I64, var.into()) } else { var.into() }
    }

    /// An operand that selects along an axis.
    pub fn position(&mut self, atom: Atom) -> Expr {
        let resolved = self.resolve(atom);
        match self.as_short(resolved) {
            Some((short, _)) => short,
            None if self.context.options.short_indices => cast(Elem::I64, Elem::I32, self.bare(atom)),
            None => self.bare(atom),
        }
    }

    /// A resolved extent in 32 bits.
    pub fn short_extent(&mut self, extent: Atom) -> Expr {
        if let Some((short, _)) = self.as_short(extent).filter(|(_, Bounds(_, most))| *most <= EXTENT_LIMIT) {
            return short;
        }
        let (copy, value) = (self.fresh(Type::I64, "size"), self.bare(extent));
        self.bind(Binding::new(
            &[copy],
            Node::component("short_extent").with("value", value).into(),
            Role::Named,
        ));
        self.shorten(copy);
        self.short.copies.extend(extent.as_var().map(|var| (var, copy)));
        copy.into()
    }

    /// A loop's count in 32 bits, if it needs no conversion. Its `step` is then short too.
    pub fn short_count(&mut self, count: Atom, step: Var) -> Option<Expr> {
        let count = self.resolve(count);
        let (short, Bounds(_, most)) = self.as_short(count)?;
        self.short.bounds.insert(step, Bounds(0, most.max(0)));
        Some(short)
    }

    /// A scalar operation on resolved operands that are all short, if its result cannot overflow.
    pub fn short_scalar(&mut self, out: Var, op: ScalarOp, args: &[Atom]) -> Option<Node> {
        let (cond, alike) = args.split_at(usize::from(op == Select));
        let (operands, bounds): (Vec<Expr>, Vec<Bounds>) =
            alike.iter().map(|&arg| self.as_short(arg)).collect::<Option<_>>()?;
        if !matches!(op, Cast(_)) && !op.is_comparison() {
            let bounds = Bounds::of(op, *bounds.first()?, *bounds.last()?)?;
            self.short.bounds.insert(out, Some(bounds).filter(|bounds| bounds.magnitude() <= SHORT_LIMIT)?);
        }
        let cond = cond.iter().map(|&cond| Expr::bare(cond));
        Some(Node::scalar(op, Elem::I32, cond.chain(operands).collect()))
    }
}
