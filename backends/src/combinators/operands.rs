//! Finds the arrays that an axis of a space goes through, so that a map can take them as operands.

use rosetta_ir::build::Linear;
use rosetta_ir::{Atom, Lambda, Op, ScalarOp, Type, Var};

use super::indices::spelled;
use super::lower::{Lowering, select};
use super::tree::{Expr, Node};

/// So many items of one map read well under names like `x` and `y`.
const MAX_PLAIN_ITEMS: usize = 2;

/// What is left of a selection: an array or a parameter, and the index and the size of each of its axes.
#[derive(Clone, Debug)]
pub struct View {
    pub base: Var,
    pub axes: Vec<(Atom, Atom)>,
}

/// How surely a point of the space reaches a selection. Only one that it reaches shows a slice to be in bounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reach {
    Always,
    /// Inside a loop, which may be empty.
    Repeatedly,
    Perhaps,
}

/// A stretch of an axis: its index takes `count` values from `start`.
pub struct Stretch {
    pub index: Var,
    pub start: Linear,
    pub count: Atom,
}

#[derive(Clone, Debug, PartialEq)]
enum Access {
    Whole,
    Slice(Linear),
    Rotate(Linear),
    Reverse,
}

/// An array to map over.
#[derive(Clone, Debug, PartialEq)]
pub struct Operand {
    base: Var,
    /// The indices that select it from `base`.
    prefix: Vec<Linear>,
    transposed: bool,
    access: Access,
}

impl Lowering<'_> {
    /// The operands of a stretch, each with the parameter for its items. Selections start from those hereafter.
    pub fn operands(&mut self, body: &Lambda, stretch: &Stretch, least: Reach) -> Vec<(Operand, Var)> {
        let (mut selections, mut operands) = (Vec::new(), Vec::new());
        self.find_selections(body, least, &mut selections);
        selections.into_iter().for_each(|(out, reach)| self.take_axis(out, stretch, reach, &mut operands));
        operands
    }

    fn find_selections(&mut self, block: &Lambda, mut reach: Reach, found: &mut Vec<(Var, Reach)>) {
        for stmt in &block.stmts {
            if let Op::Index(array, indices) = &stmt.op
                && self.bound.contains(array)
                && !self.bound.contains(&stmt.outs[0])
            {
                let sizes = self.shapes.shape(*array).to_vec().into_iter().map(|extent| self.size_of(extent));
                let axes = indices.iter().copied().zip(sizes).collect();
                self.views.entry(stmt.outs[0]).or_insert(View { base: *array, axes });
                found.push((stmt.outs[0], reach));
            }
            let is_nonempty =
                |cond: Atom| cond.as_var().is_some_and(|cond| self.context.cuts.nonempty.contains(&cond));
            let is_branch =
                matches!(stmt.op, Op::If { cond, .. } if !self.is_cut(cond) && !is_nonempty(cond));
            let inside = if is_branch { Reach::Perhaps } else { Reach::Repeatedly };
            stmt.op.lambdas().for_each(|block| self.find_selections(block, reach.max(inside), found));
            if reach != Reach::Perhaps && self.context.calls.may_fail(&stmt.op) {
                reach = Reach::Perhaps;
            }
        }
    }

    /// Makes a selection start from an operand's item, if its index allows.
    fn take_axis(&mut self, out: Var, stretch: &Stretch, reach: Reach, operands: &mut Vec<(Operand, Var)>) {
        let Some(View { base, mut axes }) = self.views.get(&out).cloned() else { return };
        let found = axes.iter().enumerate().find_map(|(at, &axis)| Some((at, self.access(axis, stretch)?)));
        let Some((at, access)) = found else { return };
        let mut prefix: Vec<Linear> = axes[..at].iter().map(|axis| self.linear(axis.0)).collect();
        let transposed = prefix.pop_if(|last| self.awaits_index(last)).is_some();
        axes.remove(at);
        axes.drain(..prefix.len());
        let is_safe = prefix.is_empty() && !matches!(access, Access::Slice(_));
        let needed = if axes.is_empty() { Reach::Always } else { Reach::Repeatedly };
        if !prefix.iter().all(|index| self.is_bound(index)) || (!is_safe && reach > needed) {
            return;
        }
        let operand = Operand { base, prefix, transposed, access };
        let param = match operands.iter().find(|known| known.0 == operand) {
            Some(known) => known.1,
            None if operands.len() + 1 >= self.context.options.operands.pow(2) => return,
            None => {
                let role = if transposed { "column" } else { "row" };
                let param = self
                    .fresh(Type::new(base.ty.elem, axes.len()), if axes.is_empty() { "item" } else { role });
                self.origins.insert(param, self.origins.get(&base).copied().unwrap_or(base));
                operands.push((operand, param));
                param
            }
        };
        self.views.insert(out, View { base: param, axes });
    }

    /// Names the parameters of one map after their arrays, where that tells them apart.
    pub fn name_after_arrays(&self, params: &[Var]) {
        let roles = &self.context.roles;
        for &param in params.iter().filter(|param| !param.ty.is_scalar() || params.len() > MAX_PLAIN_ITEMS) {
            let array = self.origins[&param];
            if params.iter().filter(|other| self.origins[other] == array).count() == 1 {
                let name = self.context.name_after(roles.of(param), roles.name(self.names, array));
                roles.derive_name(param, name);
            }
        }
    }

    /// Whether a sum lacks only the index of an axis further in.
    fn awaits_index(&self, sum: &Linear) -> bool {
        let mut missing = sum.terms.iter().filter(|term| !self.bound.contains(&term.0)).peekable();
        missing.peek().is_some() && missing.all(|term| self.definition(term.0.into()).is_none())
    }

    /// How a stretch goes through an array's axis.
    fn access(&mut self, (position, length): (Atom, Atom), stretch: &Stretch) -> Option<Access> {
        let Stretch { index, start, count } = stretch;
        if let Some(offset) = self.offset(position, *index, 1) {
            let first = offset.plus(start, 1)?;
            let first = if self.equals(&first, Atom::int(0), 0) { Linear::default() } else { first };
            let is_whole = first == Linear::default() && length == *count;
            return if is_whole {
                Some(Access::Whole)
            } else {
                self.has("slice").then_some(Access::Slice(first))
            };
        }
        if length != *count {
            return None;
        }
        if let Some(offset) = self.offset(position, *index, -1) {
            return (self.has("reverse") && self.equals(&offset.plus(start, -1)?, length, -1))
                .then_some(Access::Reverse);
        }
        let Op::Scalar(ScalarOp::Mod | ScalarOp::Rem, args) = self.definition(position)? else { return None };
        let amount = self.offset(args[0], *index, 1)?.plus(start, 1)?;
        (self.has("rotate") && self.resolve(args[1]) == length).then_some(Access::Rotate(amount))
    }

    pub fn operand(&mut self, operand: Operand, count: &Expr) -> Expr {
        let mut array = self.typed(operand.base);
        if !operand.prefix.is_empty() {
            array = select(array, operand.prefix.iter().map(spelled).collect());
        }
        if operand.transposed {
            array = Node::component("transpose").with("array", array).into();
        }
        let view = match operand.access {
            Access::Whole => return array,
            Access::Slice(start) => {
                Node::component("slice").with("start", spelled(&start)).with("count", count.clone()).partial()
            }
            Access::Rotate(amount) => Node::component("rotate").with("amount", spelled(&amount)),
            Access::Reverse => Node::component("reverse"),
        };
        view.with("array", array).into()
    }
}
