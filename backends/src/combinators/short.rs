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

#[derive(Clone, Debug, Default)]
pub struct Short {
    /// The `i64` variables that are held in 32 bits, and a bound on the magnitude of each.
    bounds: Map<Var, i64>,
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
            self.short.bounds.insert(var, EXTENT_LIMIT);
        }
    }

    /// A resolved operand in 32 bits, and a bound on it, if it needs no conversion.
    fn as_short(&self, atom: Atom) -> Option<(Expr, i64)> {
        match atom {
            _ if !self.context.options.short_indices || atom.ty() != Type::I64 => None,
            Atom::Const(value) => (value.int().unsigned_abs() <= EXTENT_LIMIT as u64)
                .then(|| (Expr::Bare(Const::from_int(Elem::I32, value.int())), value.int().abs())),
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
        if let Some((short, _)) = self.as_short(extent).filter(|short| short.1 <= EXTENT_LIMIT) {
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

    /// A scalar operation on resolved operands that are all short, if its result cannot overflow.
    pub fn short_scalar(&mut self, out: Var, op: ScalarOp, args: &[Atom]) -> Option<Node> {
        let (cond, alike) = args.split_at(usize::from(op == Select));
        let (operands, bounds): (Vec<Expr>, Vec<i64>) =
            alike.iter().map(|&arg| self.as_short(arg)).collect::<Option<_>>()?;
        let bound = match op {
            Add | Sub => Some(bounds[0] + bounds[1]),
            Mul => Some(bounds[0] * bounds[1]),
            Mod | Rem => Some(bounds[1]),
            Neg | Abs | Min | Max | Quot | FloorDiv | Select | Agree | Stretch => {
                bounds.iter().copied().max()
            }
            Cast(_) => None,
            _ if op.is_comparison() => None,
            _ => return None,
        };
        if bound.is_some_and(|bound| bound > SHORT_LIMIT) {
            return None;
        }
        self.short.bounds.extend(bound.map(|bound| (out, bound)));
        let cond = cond.iter().map(|&cond| Expr::bare(cond));
        Some(Node::scalar(op, Elem::I32, cond.chain(operands).collect()))
    }
}
