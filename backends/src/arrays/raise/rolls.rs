//! Rolls a sum once, in place of each of its terms. A stencil on a torus then adds its rows, and rolls those.

use rosetta_ir::ScalarOp::{Add, Cast};

use super::Raiser;
use crate::arrays::tree::{Expr, Node};

/// Longer sums are left as they are.
const MAX_TERMS: usize = 32;

/// An axis and a shift.
type Roll = (usize, Expr);

impl Raiser<'_> {
    /// The sum of two arrays of one shape, if two of its terms are rolled alike.
    pub(super) fn sum_of_rolls(&mut self, a: &Expr, b: &Expr) -> Option<Expr> {
        if a.elem().is_float() && self.renderer.settings.strict_float {
            return None;
        }
        let mut terms = Vec::new();
        self.terms(a, &mut terms)?;
        self.terms(b, &mut terms)?;
        let mut groups: Vec<(Option<Roll>, Vec<Expr>)> = Vec::new();
        for term in terms {
            let roll = self.outer_roll(&term);
            match groups.iter_mut().find(|group| group.0 == roll) {
                Some(group) => group.1.push(term),
                None => groups.push((roll, vec![term])),
            }
        }
        groups.iter().find(|(roll, terms)| roll.is_some() && terms.len() > 1)?;
        let sums = groups.into_iter().map(|(roll, terms)| {
            let Some((axis, shift)) = roll else { return self.added(terms) };
            let unrolled = terms.iter().map(|term| self.unrolled(term)).collect();
            Some(self.added(unrolled)?.then(Node::Roll(axis), [shift], a.rank()))
        });
        let sums = sums.collect::<Option<_>>()?;
        self.added(sums)
    }

    fn terms(&self, sum: &Expr, terms: &mut Vec<Expr>) -> Option<()> {
        match self.behind(sum) {
            Expr { node: Node::Scalar(Add), args, .. }
                if args.iter().all(|arg| arg.is_atom() && arg.ty == sum.ty) =>
            {
                args.iter().try_for_each(|arg| self.terms(arg, terms))
            }
            _ => (terms.len() < MAX_TERMS).then(|| terms.push(sum.clone())),
        }
    }

    fn outer_roll(&self, term: &Expr) -> Option<Roll> {
        let made = self.behind(term);
        match made.node {
            Node::Roll(axis) => Some((axis, made.args[1].clone())),
            Node::Scalar(Cast(_)) => self.outer_roll(&made.args[0]),
            _ => None,
        }
    }

    fn unrolled(&mut self, term: &Expr) -> Expr {
        let made = self.behind(term).clone();
        let expr = match made.node {
            Node::Scalar(op) => Expr::scalar(op, vec![self.unrolled(&made.args[0])]),
            _ => made.args[0].clone(),
        };
        self.bind(expr)
    }

    fn added(&mut self, terms: Vec<Expr>) -> Option<Expr> {
        let terms: Vec<Expr> = terms.into_iter().map(|term| self.bind(term)).collect();
        terms.into_iter().reduce(|sum, term| self.bind(Expr::scalar(Add, vec![sum, term])))
    }
}
