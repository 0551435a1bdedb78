//! Values over the axes of the frame, and how they are brought to the same axes.

use rosetta_ir::build::Linear;
use rosetta_ir::{Atom, Const, Elem, ScalarOp, Type, Var};

use super::Raiser;
use crate::arrays::tree::{End, Expr, Node};

/// The indices of an axis that are being evaluated: all of them, a block, or one part of a partition.
#[derive(Clone, Debug, PartialEq)]
pub struct Window {
    pub start: Linear,
    pub extent: Linear,
}

/// One axis of the frame. An axis is known by its depth there.
#[derive(Clone, Debug)]
pub struct Level {
    /// The IR's name for its index.
    pub index: Option<Var>,
    pub whole: Linear,
    pub window: Window,
    pub needs_points: bool,
}

impl Level {
    pub fn new(index: Option<Var>, extent: Linear) -> Level {
        let window = Window { start: Linear::default(), extent: extent.clone() };
        Level { index, whole: extent, window, needs_points: false }
    }
}

/// An array before any axes of extent 1 were extended, and its extents.
pub type Unextended = Box<(Expr, Vec<Linear>)>;

#[derive(Clone, Debug)]
pub struct Value {
    /// An array over `axes` and then `cell`.
    pub expr: Expr,
    /// Ascending depths in the frame.
    pub axes: Vec<usize>,
    /// The extents of the value at one point.
    pub cell: Vec<Linear>,

    pub unextended: Option<Unextended>,
}

impl Value {
    pub fn new(expr: Expr, axes: Vec<usize>, cell: Vec<Linear>) -> Value {
        Value { expr, axes, cell, unextended: None }
    }

    pub fn constant(elem: Elem, value: i64) -> Value {
        Expr::from(Const::from_int(elem, value)).into()
    }
}

/// A scalar that is the same at every point.
impl From<Expr> for Value {
    fn from(expr: Expr) -> Value {
        Value::new(expr, Vec::new(), Vec::new())
    }
}

pub fn union<'v>(values: impl IntoIterator<Item = &'v Value>) -> Vec<usize> {
    let mut axes: Vec<usize> = values.into_iter().flat_map(|value| value.axes.iter().copied()).collect();
    axes.sort_unstable();
    axes.dedup();
    axes
}

impl Raiser<'_> {
    /// Binds an expression as a value.
    pub(super) fn value(&mut self, expr: Expr, axes: Vec<usize>, cell: Vec<Linear>) -> Value {
        let value = Value::new(self.bind(expr), axes, cell);
        if let (Some(var), Some(0)) = (value.expr.as_var(), value.axes.first()) {
            self.widths.insert(var, self.shape(&value).split_off(1));
        }
        value
    }

    /// A variable as a value. It is asked for the extents that `known` lacks.
    pub(super) fn measured(&mut self, var: Var, axes: Vec<usize>, known: &[Option<Linear>]) -> Value {
        let cell = (axes.len()..var.ty.rank()).map(|axis| {
            let extent = || Expr::new(Node::Extent(axis), vec![var.into()], Type::I64);
            known.get(axis - axes.len()).cloned().flatten().unwrap_or_else(|| self.sum(extent()))
        });
        let cell = cell.collect();
        self.value(var.into(), axes, cell)
    }

    pub(super) fn define(&mut self, vars: &[Var], values: Vec<Value>) {
        for (&var, value) in vars.iter().zip(values) {
            value.expr.as_var().into_iter().for_each(|holder| self.names.inherit(holder, var));
            let windows = value.axes.iter().map(|&depth| self.scope.frame[depth].window.clone()).collect();
            self.scope.values.insert(var, (value, windows));
        }
    }

    /// The axis of the frame whose index this is.
    pub(super) fn depth_of(&self, var: Var) -> Option<usize> {
        self.scope.frame.iter().position(|level| level.index == Some(var))
    }

    pub(super) fn varies(&self, var: Var) -> bool {
        self.depth_of(var).is_some() || !self.scope.values[&var].0.axes.is_empty()
    }

    /// An operand, cut down to the indices that are being evaluated.
    pub(super) fn get(&mut self, atom: impl Into<Atom>) -> Value {
        let var = match atom.into() {
            Atom::Const(value) => return Expr::from(value).into(),
            Atom::Var(var) => var,
        };
        if let Some(depth) = self.depth_of(var) {
            let start = self.scope.frame[depth].window.start.clone();
            return self.range(depth, &start, Elem::I64);
        }
        let (mut value, windows) = self.scope.values[&var].clone();
        for (axis, covered) in windows.into_iter().enumerate().rev() {
            let window = self.scope.frame[value.axes[axis]].window.clone();
            if window != covered {
                let start = self.plus(&window.start, &covered.start, -1);
                let part = self.slice(value.expr, axis, &covered.extent, &start, &window.extent, 1);
                value = self.value(part, value.axes, value.cell);
            }
        }
        value
    }

    pub(super) fn all(&mut self, atoms: &[Atom]) -> Vec<Value> {
        atoms.iter().map(|&atom| self.get(atom)).collect()
    }

    pub(super) fn extents(&self, axes: &[usize]) -> Vec<Linear> {
        axes.iter().map(|&depth| self.scope.frame[depth].window.extent.clone()).collect()
    }

    pub(super) fn shape(&self, value: &Value) -> Vec<Linear> {
        [self.extents(&value.axes), value.cell.clone()].concat()
    }

    /// Successive numbers along an axis.
    pub(super) fn range(&mut self, depth: usize, first: &Linear, elem: Elem) -> Value {
        let count = self.scope.frame[depth].window.extent.clone();
        let end = if self.options.counts { count } else { self.plus(first, &count, 1) };
        let range = Expr::new(Node::Range, vec![self.total(first), self.total(&end)], Type::new(elem, 1));
        self.value(range, vec![depth], Vec::new())
    }

    /// `count` elements, `step` apart from `start`, along an axis of that `extent`.
    pub(super) fn slice(
        &mut self,
        array: Expr,
        axis: usize,
        extent: &Linear,
        start: &Linear,
        count: &Linear,
        step: i64,
    ) -> Expr {
        let stop = self.plus(start, count, step);
        let spare = self.unclamped(count).filter(|_| step == 1 && self.is_natural(start));
        let spare = spare.and_then(|count| extent.plus(start, -1)?.plus(&count, -1));
        let (end, bound) = match spare.filter(|spare| spare.terms.is_empty()).map(|spare| spare.constant) {
            Some(0) => (End::Whole, None),
            _ if self.equal(&stop, extent) => (End::Whole, None),
            Some(spare) if spare > 0 && !count.terms.is_empty() => (End::Short, Some(Expr::int(-spare))),
            _ => (End::Given, Some(self.total(if self.options.counts { count } else { &stop }))),
        };
        let from = (*start != Linear::default()).then(|| self.total(start));
        if from.is_none() && bound.is_none() && step == 1 {
            return array;
        }
        let (node, rank) = (Node::Slice { axis, start: from.is_some(), end, step }, array.rank());
        array.then(node, from.into_iter().chain(bound), rank)
    }

    pub(super) fn reshape(&mut self, array: Expr, extents: &[Linear]) -> Expr {
        array.then(Node::Reshape, self.totals(extents), extents.len())
    }

    /// Sends each axis to its place in `targets`, undoing an earlier transpose if it can.
    pub(super) fn transpose(&mut self, array: Expr, targets: Vec<usize>) -> Expr {
        let rank = targets.iter().max().map_or(0, |last| last + 1);
        let made = self.behind(&array).clone();
        let undoes = |inner: &Expr| matches!(self.behind(inner).node, Node::Transpose(_));
        match &made.node {
            _ if targets.iter().copied().eq(0..targets.len()) => array,
            Node::Transpose(first) => {
                self.transpose(made.args[0].clone(), first.iter().map(|&axis| targets[axis]).collect())
            }
            Node::Scalar(op @ ScalarOp::Cast(_)) if undoes(&made.args[0]) => {
                Expr::scalar(*op, vec![self.transpose(made.args[0].clone(), targets)])
            }
            _ => array.then(Node::Transpose(targets), [], rank),
        }
    }

    /// An array whose axes lie along `depths`, with them put in the frame's order.
    pub(super) fn in_frame_order(&mut self, array: Expr, depths: &[usize]) -> Value {
        let mut axes = depths.to_vec();
        axes.sort_unstable();
        axes.dedup();
        let targets = depths.iter().map(|depth| axes.partition_point(|axis| axis < depth)).collect();
        let expr = self.transpose(array, targets);
        self.value(expr, axes, Vec::new())
    }

    /// The value as an operand of a scalar operation over `axes`.
    pub(super) fn align(&mut self, value: &Value, axes: &[usize]) -> Expr {
        if value.expr.rank() == 0 || value.axes == axes {
            value.expr.clone()
        } else if self.options.broadcasts {
            let kept = axes.iter().map(|axis| value.axes.contains(axis));
            let kept: Vec<bool> = kept.chain(value.cell.iter().map(|_| true)).collect();
            value.expr.clone().then(Node::Align(kept), [], axes.len() + value.cell.len())
        } else {
            self.widen(value, axes).expr
        }
    }

    /// The value with an element at every point of `axes`, which include its own.
    pub(super) fn widen(&mut self, value: &Value, axes: &[usize]) -> Value {
        if value.axes == axes {
            return value.clone();
        }
        let shape = [self.extents(axes), value.cell.clone()].concat();
        let expr = if value.expr.rank() == 0 {
            value.expr.clone().then(Node::Fill, self.totals(&shape), shape.len())
        } else if self.options.broadcasts {
            self.align(value, axes).then(Node::Broadcast, self.totals(&shape), shape.len())
        } else {
            // The new axes come first, where repeating the elements fills them.
            let mut places: Vec<usize> = (0..shape.len()).collect();
            places.sort_by_key(|&place| axes.get(place).is_none_or(|axis| value.axes.contains(axis)));
            let extents: Vec<Expr> = places.iter().map(|&place| self.total(&shape[place])).collect();
            let repeated = value.expr.clone().then(Node::Repeat, extents, shape.len());
            self.transpose(repeated, places)
        };
        self.value(expr, axes.to_vec(), value.cell.clone())
    }

    /// Gathers a value over the frame's axes from `first` on, which become its own.
    pub(super) fn collect(&mut self, value: &Value, first: usize) -> Value {
        let own: Vec<usize> = (first..self.scope.frame.len()).collect();
        let outer: Vec<usize> = value.axes.iter().copied().filter(|&depth| depth < first).collect();
        let whole = self.widen(value, &[&outer[..], &own].concat());
        Value::new(whole.expr, outer, [self.extents(&own), whole.cell].concat())
    }

    /// An array of zeros, or a zero.
    pub(super) fn zeros(&mut self, elem: Elem, cell: Vec<Linear>) -> Value {
        let zero = Expr::from(Const::zero(elem));
        let expr = if cell.is_empty() { zero } else { zero.then(Node::Fill, self.totals(&cell), cell.len()) };
        self.value(expr, Vec::new(), cell)
    }
}
