//! Turns each axis of a space into a map over the arrays that its index selects from.

use rosetta_ir::analysis::Extent;
use rosetta_ir::build::Linear;
use rosetta_ir::{Atom, Lambda, Op, ScalarOp, Space, Type, Var};

use super::indices::spelled;
use super::lower::{Lowering, select};
use super::nest::prune;
use super::tree::{Block, Expr, Field, Node, Trait};

/// What is left of a selection: an array or a parameter, and the index and extent of each of its axes.
#[derive(Clone, Debug)]
pub struct View {
    pub base: Var,
    pub axes: Vec<(Atom, Extent)>,
}

/// How surely a point of the space reaches a selection. Only one that it reaches shows a slice to be in bounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Reach {
    Always,
    /// Inside a loop, which may be empty.
    Repeatedly,
    Perhaps,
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
struct Operand {
    base: Var,
    /// The indices that select it from `base`.
    prefix: Vec<Linear>,
    transposed: bool,
    access: Access,
}

/// What to make of the points of a space.
pub struct Plan<'p, 'a> {
    /// Lowers the body, and gives its results.
    pub point: &'p dyn Fn(&mut Lowering<'a>) -> Vec<Expr>,
    /// Finishes the array along an axis.
    pub axis: &'p dyn Fn(&mut Lowering<'a>, Expr, usize) -> Expr,
}

impl<'a> Lowering<'a> {
    pub fn traverse(&mut self, space: &'a Space, plan: &Plan<'_, 'a>) -> Expr {
        let mut selections = Vec::new();
        self.find_selections(&space.body, Reach::Always, &mut selections);
        self.traverse_axis(space, 0, &selections, plan)
    }

    fn find_selections(&mut self, block: &Lambda, mut reach: Reach, found: &mut Vec<(Var, Reach)>) {
        for stmt in &block.stmts {
            if let Op::Index(array, indices) = &stmt.op
                && self.bound.contains(array)
            {
                let axes = indices.iter().copied().zip(self.shapes.shape(*array).iter().copied()).collect();
                self.views.entry(stmt.outs[0]).or_insert(View { base: *array, axes });
                found.push((stmt.outs[0], reach));
            }
            let inside = if matches!(stmt.op, Op::If { .. }) { Reach::Perhaps } else { Reach::Repeatedly };
            stmt.op.lambdas().for_each(|block| self.find_selections(block, reach.max(inside), found));
            if reach != Reach::Perhaps && self.context.calls.may_fail(&stmt.op) {
                reach = Reach::Perhaps;
            }
        }
    }

    fn traverse_axis(
        &mut self,
        space: &'a Space,
        axis: usize,
        selections: &[(Var, Reach)],
        plan: &Plan<'_, 'a>,
    ) -> Expr {
        let (index, is_last) = (space.body.params[axis], axis + 1 == space.extents.len());
        let extent = self.shapes.extent(space.extents[axis]);
        let least = if is_last { Reach::Always } else { Reach::Repeatedly };
        let mut operands: Vec<(Operand, Var)> = Vec::new();
        for &(out, reach) in selections {
            self.take_axis(out, index, extent, reach.max(least), &mut operands);
        }
        self.bound.insert(index);
        self.context.give_role(index, "index");
        let mut body = if is_last {
            self.scope(plan.point)
        } else {
            Block::of(self.traverse_axis(space, axis + 1, selections, plan))
        };
        let uses = prune(&mut body);
        operands.retain(|operand| uses.has(operand.1));
        let count = self.size(extent);
        let mut arrays: Vec<(Var, Expr)> =
            operands.into_iter().map(|(operand, param)| (param, self.operand(operand, &count))).collect();
        let array = if arrays.is_empty() {
            generated(count, index, uses.has(index), body)
        } else {
            if uses.has(index) {
                arrays.insert(0, (index, iota(count)));
            }
            self.mapped(arrays, body)
        };
        (plan.axis)(self, array, axis)
    }

    /// Makes a selection start from an operand's item, if its index allows.
    fn take_axis(
        &mut self,
        out: Var,
        index: Var,
        extent: Extent,
        reach: Reach,
        operands: &mut Vec<(Operand, Var)>,
    ) {
        let Some(View { base, mut axes }) = self.views.get(&out).cloned() else { return };
        let found =
            axes.iter().enumerate().find_map(|(at, &axis)| Some((at, self.access(axis, index, extent)?)));
        let Some((at, access)) = found else { return };
        let mut prefix: Vec<Linear> = axes[..at].iter().map(|axis| self.linear(axis.0)).collect();
        let transposed = prefix.pop_if(|last| !self.is_bound(last)).is_some();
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
                let role = if axes.is_empty() {
                    "item"
                } else if transposed {
                    "column"
                } else {
                    "row"
                };
                let param = self.fresh(Type::new(base.ty.elem, axes.len()), role);
                operands.push((operand, param));
                param
            }
        };
        self.views.insert(out, View { base: param, axes });
    }

    /// How an array's axis is gone through as `index` counts up to `extent`.
    fn access(&mut self, (position, length): (Atom, Extent), index: Var, extent: Extent) -> Option<Access> {
        if let Some(start) = self.offset(position, index, 1) {
            let is_whole = start == Linear::default() && length == extent;
            return if is_whole {
                Some(Access::Whole)
            } else {
                self.has("slice").then_some(Access::Slice(start))
            };
        }
        if length != extent {
            return None;
        }
        if let Some(last) = self.offset(position, index, -1) {
            return (self.has("reverse") && self.is_extent(&last, length, -1)).then_some(Access::Reverse);
        }
        match self.definition(position)? {
            Op::Scalar(ScalarOp::Mod | ScalarOp::Rem, args)
                if self.has("rotate") && self.shapes.extent(args[1]) == length =>
            {
                self.offset(args[0], index, 1).map(Access::Rotate)
            }
            _ => None,
        }
    }

    fn operand(&mut self, operand: Operand, count: &Expr) -> Expr {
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

    /// A map over arrays, which are zipped where they are more than one map takes.
    fn mapped(&mut self, mut arrays: Vec<(Var, Expr)>, mut body: Block) -> Expr {
        if let Some(at) = arrays.iter().position(|array| is_only(&body, array.0)) {
            return arrays.swap_remove(at).1;
        }
        let most = self.context.options.operands;
        let group = if arrays.len() > most { arrays.len().div_ceil(arrays.len().div_ceil(most)) } else { 1 };
        let groups = arrays.chunks(group).map(|group| {
            let (params, mut arrays): (Vec<Var>, Vec<Expr>) = group.iter().cloned().unzip();
            body.params.push(params);
            if arrays.len() == 1 {
                arrays.remove(0)
            } else {
                Node::component("zip").with("arrays", arrays).into()
            }
        });
        let arrays: Vec<Expr> = groups.collect();
        Node::component("map").with("function", Field::Function(body)).with("arrays", arrays).into()
    }
}

fn is_only(body: &Block, var: Var) -> bool {
    body.bindings.is_empty() && matches!(&body.results[..], [result] if result.as_var() == Some(var))
}

fn iota(count: Expr) -> Expr {
    Node::component("iota").with("count", count).into()
}

/// An array that is made from its index alone.
fn generated(count: Expr, index: Var, uses_index: bool, mut body: Block) -> Expr {
    if is_only(&body, index) {
        return iota(count);
    }
    // The item of a `replicate` is computed even if there are none.
    let is_total = ![Trait::Partial, Trait::Fails, Trait::Unbounded].into_iter().any(|risk| body.has(risk));
    if is_total && !uses_index {
        return Node::component("replicate").with("count", count).with("item", body.into_expr()).into();
    }
    body.params = vec![vec![index]];
    Node::component("tabulate").with("count", count).with("function", Field::Function(body)).into()
}
