//! Turns each axis of a space into a map over the arrays that its index selects from.

use rosetta_ir::analysis::is_total;
use rosetta_ir::build::Linear;
use rosetta_ir::{Atom, Lambda, Op, Space, Type, Var, atoms};

use super::indices::spelled;
use super::lower::Lowering;
use super::nest::prune;
use super::operands::{Reach, Stretch};
use super::tree::{Binding, Block, Expr, Field, Node, Role, Trait};

/// What to make of the points of a space.
pub struct Plan<'p, 'a> {
    /// Lowers the body, or a part of it, and gives its results.
    pub point: &'p dyn Fn(&mut Lowering<'a>, &'a Lambda) -> Vec<Expr>,
    /// Finishes the array along an axis.
    pub axis: &'p dyn Fn(&mut Lowering<'a>, Expr, usize) -> Expr,
}

/// A body that only chooses between two parts of an axis.
pub struct Cut<'a> {
    pub axis: usize,
    pub bound: Atom,
    pub below: &'a Lambda,
    pub above: &'a Lambda,
}

impl<'a> Lowering<'a> {
    pub fn is_cut(&self, cond: Atom) -> bool {
        cond.as_var().is_some_and(|cond| self.context.cuts.bounds.contains_key(&cond))
    }

    pub fn cut(&self, space: &Space, body: &'a Lambda) -> Option<Cut<'a>> {
        let [test, branch] = &body.stmts[..] else { return None };
        let (Op::Scalar(_, args), Op::If { cond, then, otherwise }) = (&test.op, &branch.op) else {
            return None;
        };
        let axis = space.body.params.iter().position(|&param| args[0] == param.into())?;
        let is_all =
            self.is_cut(*cond) && *cond == test.outs[0].into() && body.results == atoms(&branch.outs);
        if let Some(&Some(role)) = self.context.cuts.bounds.get(&test.outs[0]) {
            self.context.roles.give(args[1], role);
        }
        is_all.then(|| Cut { axis, bound: args[1], below: then, above: otherwise })
    }

    pub fn traverse(&mut self, space: &'a Space, plan: &Plan<'_, 'a>) -> Expr {
        self.traverse_axis(space, 0, &space.body, plan)
    }

    fn traverse_axis(
        &mut self,
        space: &'a Space,
        axis: usize,
        body: &'a Lambda,
        plan: &Plan<'_, 'a>,
    ) -> Expr {
        let mut parts = Vec::new();
        self.stretches(space, axis, body, [Atom::int(0), space.extents[axis]], &mut parts);
        let arrays =
            parts.into_iter().map(|(stretch, body)| self.traverse_stretch(space, axis, stretch, body, plan));
        let mut arrays: Vec<Expr> = arrays.collect();
        let array = if arrays.len() == 1 {
            arrays.remove(0)
        } else {
            let count = self.extent(space.extents[axis]);
            Node::component("concatenate").with("count", count).with("arrays", arrays).partial().into()
        };
        (plan.axis)(self, array, axis)
    }

    /// The stretches into which a body cuts an axis between two bounds, and the body of each.
    fn stretches(
        &mut self,
        space: &Space,
        axis: usize,
        body: &'a Lambda,
        [lower, upper]: [Atom; 2],
        found: &mut Vec<(Stretch, &'a Lambda)>,
    ) {
        if let Some(cut) = self.cut(space, body).filter(|cut| cut.axis == axis) {
            self.stretches(space, axis, cut.below, [lower, cut.bound], found);
            return self.stretches(space, axis, cut.above, [cut.bound, upper], found);
        }
        let stretch = Stretch {
            index: space.body.params[axis],
            start: self.linear(lower),
            count: self.distance(lower, upper),
        };
        found.push((stretch, body));
    }

    /// A size for the distance between two bounds: one that there is already, if it can be seen to be.
    fn distance(&mut self, lower: Atom, upper: Atom) -> Atom {
        let (low, high) = (self.linear(lower), self.linear(upper));
        let Some(distance) = high.plus(&low, -1).filter(|_| !lower.is(0.0)) else {
            return self.resolve(upper);
        };
        match self.deeply(&distance) {
            Some(Linear { constant, terms }) if terms.is_empty() => Atom::int(constant),
            Some(Linear { constant: 0, terms }) if matches!(terms[..], [(_, 1)]) => terms[0].0.into(),
            _ => {
                let size = self.fresh(Type::I64, "size");
                self.bind(Binding::new(&[size], spelled(&distance), Role::Named));
                size.into()
            }
        }
    }

    fn traverse_stretch(
        &mut self,
        space: &'a Space,
        axis: usize,
        stretch: Stretch,
        body: &'a Lambda,
        plan: &Plan<'_, 'a>,
    ) -> Expr {
        let (param, is_last) = (stretch.index, axis + 1 == space.extents.len());
        let stretch = Stretch { index: self.fresh_index(param), ..stretch };
        let is_single = stretch.count == Atom::int(1) && stretch.count != space.extents[axis];
        let reach = if is_last { Reach::Always } else { Reach::Repeatedly };
        let mut operands = if is_single { Vec::new() } else { self.operands(body, &stretch, reach) };
        self.bound.extend(operands.iter().map(|operand| operand.1).chain([stretch.index]));
        let is_moved = is_single || stretch.start != Linear::default();
        let counter = if is_moved { self.fresh(Type::I64, "index") } else { stretch.index };
        let mut inner = self.scope(|this| {
            let index = if is_single {
                Some(stretch.start.clone())
            } else {
                stretch.start.plus(&Linear::var(counter), 1)
            };
            if let Some(index) = index.filter(|_| is_moved) {
                this.bind(Binding::new(&[stretch.index], typed(spelled(&index)), Role::Value));
            }
            if is_last {
                return (plan.point)(this, body);
            }
            this.hoist(body, &space.extents[..=axis]);
            vec![this.traverse_axis(space, axis + 1, body, plan)]
        });
        self.renamed.remove(&param);
        self.bound.remove(&param);
        if is_single {
            return Node::component("array").with("items", vec![inner.into_expr()]).into();
        }
        let uses = prune(&mut inner);
        operands.retain(|operand| uses.has(operand.1));
        self.name_after_arrays(&operands.iter().map(|operand| operand.1).collect::<Vec<Var>>());
        let count = self.extent(stretch.count);
        let mut arrays: Vec<(Var, Expr)> =
            operands.into_iter().map(|(operand, param)| (param, self.operand(operand, &count))).collect();
        if arrays.is_empty() {
            return generated(count, counter, uses.has(counter), inner);
        }
        if uses.has(counter) {
            arrays.insert(0, (counter, iota(count)));
        }
        self.mapped(arrays, inner)
    }

    /// Lowers now what a body computes from the outer axes alone, so that it can select the rows to go through.
    fn hoist(&mut self, body: &'a Lambda, outer: &[Atom]) {
        for stmt in &body.stmts {
            let is_ready = match &stmt.op {
                Op::Index(..) => self.views.get(&stmt.outs[0]).is_some_and(|view| view.axes.is_empty()),
                Op::Scalar(op, args)
                    if is_total(&stmt.op) || (op.is_division() && outer.contains(&args[1])) =>
                {
                    args.iter()
                        .all(|&arg| self.resolve(arg).as_var().is_none_or(|var| self.bound.contains(&var)))
                }
                _ => false,
            };
            is_ready.then(|| self.statement(stmt));
        }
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

fn typed(index: Expr) -> Expr {
    if let Expr::Bare(value) = index { Expr::Atom(value.into()) } else { index }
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
