//! Selections: slices, rolls, reshapes and transposes where the indices allow, and otherwise gathers.

use rosetta_ir::ScalarOp::{self, *};
use rosetta_ir::build::Linear;
use rosetta_ir::{Atom, Elem, Op, Var};

use super::Raiser;
use super::value::{Unextended, Value, Window, union};
use crate::arrays::tree::{Expr, Node};

/// How many operations deep an index is read as a sum.
const MAX_SUM_DEPTH: usize = 8;

/// An index as a sum.
#[derive(Clone, Default)]
pub struct Affine {
    /// Over the IR's variables that differ from point to point. It has no constant.
    pub varying: Linear,
    /// Over the tree's variables.
    pub offset: Linear,
}

impl Affine {
    pub fn plus(&self, other: &Affine, factor: i64) -> Option<Affine> {
        let varying = self.varying.plus(&other.varying, factor)?;
        Some(Affine { varying, offset: self.offset.plus(&other.offset, factor)? })
    }
}

/// What an index does to its axis of the array.
enum Pick {
    Fixed(Linear),
    /// Evenly spaced, along some axes of the frame taken in row-major order.
    Along {
        depths: Vec<usize>,
        first: Linear,
        step: i64,
    },
    Rolled {
        depth: usize,
        shift: Linear,
    },
    /// Along an axis of the frame, unless the extent is 1.
    Stretched {
        depth: usize,
    },
    Table(Value),
}

/// What an axis of the array is, once it has been sliced.
enum Dim {
    Frame(usize),
    Table(Value, Linear),
}

impl Dim {
    fn depths(&self) -> &[usize] {
        match self {
            Dim::Frame(depth) => std::slice::from_ref(depth),
            Dim::Table(indices, _) => &indices.axes,
        }
    }
}

impl<'a> Raiser<'a> {
    pub(super) fn select(&mut self, array: Var, indices: &[Atom]) -> Value {
        let (origin, array) = (self.scope.origins.get(&array).cloned(), self.get(array));
        if let Some(first) = self.first_in_order(&array, indices) {
            return first;
        }
        let (mut expr, mut extents, mut indices) = (array.expr.clone(), self.shape(&array), indices.to_vec());
        self.merge_axes(&mut expr, &mut extents, &mut indices);
        let own = |&depth: &usize| Pick::Along { depths: vec![depth], first: Linear::default(), step: 1 };
        let mut picks: Vec<Pick> = array.axes.iter().map(own).collect();
        for (&index, extent) in indices.iter().zip(&extents[array.axes.len()..]) {
            let origin = origin.as_ref().filter(|_| picks.is_empty());
            picks.push(self.pick(index, origin.unwrap_or(&Linear::default()), extent));
        }
        let unextended = self.unextended(&expr, &extents, &picks);
        expr = self.before_slicing(expr, &mut extents, &mut picks);
        for (axis, pick) in picks.iter().enumerate().rev() {
            expr = self.cut(expr, axis, &extents[axis], pick);
        }
        let mut dims = Vec::new();
        let mut rolls = Vec::new();
        for (pick, extent) in picks.into_iter().zip(extents) {
            match pick {
                Pick::Along { depths, .. } => dims.extend(depths.into_iter().map(Dim::Frame)),
                Pick::Rolled { depth, shift } => {
                    rolls.push((dims.len(), shift));
                    dims.push(Dim::Frame(depth));
                }
                Pick::Table(indices) => dims.push(Dim::Table(indices, extent)),
                Pick::Fixed(_) | Pick::Stretched { .. } => {}
            }
        }
        if dims.len() > expr.rank() {
            let extents: Vec<Linear> = dims.iter().map(|dim| self.extent_of(dim)).collect();
            expr = self.reshape(expr, &extents);
        }
        let expr = rolls.iter().fold(expr, |expr, (axis, shift)| self.roll(expr, *axis, shift));
        Value { unextended, ..self.look_up(expr, dims) }
    }

    /// The IR's scalar operation that gave an operand.
    pub(super) fn operation(&self, atom: Atom) -> Option<(ScalarOp, &'a [Atom])> {
        match self.definitions.get(&atom.as_var()?)? {
            Op::Scalar(op, args) => Some((*op, args)),
            _ => None,
        }
    }

    pub(super) fn affine(&mut self, index: Atom) -> Affine {
        self.affine_within(index, MAX_SUM_DEPTH)
    }

    fn affine_within(&mut self, index: Atom, fuel: usize) -> Affine {
        match index.as_var().filter(|&var| self.varies(var)) {
            None => Affine { offset: self.invariant(index).unwrap_or_default(), ..Affine::default() },
            Some(var) => {
                let opaque = || Affine { varying: Linear::var(var), ..Affine::default() };
                self.expanded(var, fuel).unwrap_or_else(opaque)
            }
        }
    }

    /// The sum that the operation of a variable computes, even before that has been raised.
    pub(super) fn affine_operation(&mut self, var: Var) -> Option<Affine> {
        self.expanded(var, MAX_SUM_DEPTH)
    }

    fn expanded(&mut self, var: Var, fuel: usize) -> Option<Affine> {
        let (op, args) = self.operation(var.into())?;
        let fuel = fuel.checked_sub(1)?;
        let mut operand = |at: usize| self.affine_within(args[at], fuel);
        match op {
            Add => operand(0).plus(&operand(1), 1),
            Sub => operand(0).plus(&operand(1), -1),
            Neg => Affine::default().plus(&operand(0), -1),
            Mul => (0..2)
                .find_map(|at| args[at].as_int().and_then(|k| Affine::default().plus(&operand(1 - at), k))),
            _ => None,
        }
    }

    /// The one axis that an index moves along, its value at that axis's first point, and its step.
    pub(super) fn along(&mut self, index: &Affine) -> Option<(usize, Linear, i64)> {
        let &[(var, step)] = &index.varying.terms[..] else { return None };
        let depth = self.depth_of(var)?;
        Some((depth, index.offset.plus(&self.scope.frame[depth].window.start, step)?, step))
    }

    /// The axes of `i*n + j`, where `n` is the extent of `j`, and its value at the first point.
    fn row_major(&mut self, index: &Affine) -> Option<(Vec<usize>, Linear)> {
        if let Some((depth, first, 1)) = self.along(index) {
            return Some((vec![depth], first));
        }
        let mut units = index.varying.terms.iter().filter(|term| term.1 == 1);
        let (last, depth) = units.find_map(|term| Some((term.0, self.depth_of(term.0)?)))?;
        let (rest, window) = (index.varying.without(last), self.scope.frame[depth].window.clone());
        let rows = match (&rest.terms[..], &window.extent) {
            (terms, width) if width.terms.is_empty() && width.constant > 0 => {
                let divided =
                    |&(var, k): &(Var, i64)| (k % width.constant == 0).then(|| (var, k / width.constant));
                let terms = terms.iter().map(divided).collect::<Option<_>>()?;
                Affine { varying: Linear { constant: 0, terms }, ..Affine::default() }
            }
            (&[(product, 1)], width) => {
                let (_, args) = self.operation(product.into()).filter(|made| made.0 == Mul)?;
                let at = (0..2).find(|&at| self.invariant(args[at]).is_ok_and(|n| self.equal(&n, width)))?;
                self.affine(args[1 - at])
            }
            _ => return None,
        };
        let (mut depths, row) = self.row_major(&rows)?;
        depths.push(depth);
        Some((depths, self.times(&row, &window.extent).plus(&index.offset, 1)?.plus(&window.start, 1)?))
    }

    /// Makes one axis of two whose indices are the quotient and the remainder of one position.
    fn merge_axes(&mut self, array: &mut Expr, extents: &mut Vec<Linear>, indices: &mut Vec<Atom>) {
        let (rank, lifted) = (extents.len(), extents.len() - indices.len());
        for at in (1..indices.len()).rev() {
            if let (Some((Quot | FloorDiv, whole)), Some((Rem | Mod, parts))) =
                (self.operation(indices[at - 1]), self.operation(indices[at]))
                && whole == parts
                && self.invariant(parts[0]).is_err()
                && self.invariant(parts[1]).is_ok_and(|width| self.equal(&width, &extents[lifted + at]))
            {
                let width = extents.remove(lifted + at);
                extents[lifted + at - 1] = self.times(&extents[lifted + at - 1], &width);
                indices.splice(at - 1..=at, [parts[0]]);
            }
        }
        if extents.len() < rank {
            *array =
                if extents.len() == 1 { array.clone().ravel() } else { self.reshape(array.clone(), extents) };
        }
    }

    /// The axis holds `extent` elements, from the index `origin` on.
    fn pick(&mut self, index: Atom, origin: &Linear, extent: &Linear) -> Pick {
        let mut affine = self.affine(index);
        affine.offset = self.plus(&affine.offset, origin, -1);
        if affine.varying.terms.is_empty() {
            if !(self.is_natural(&affine.offset) && self.at_most(&affine.offset, extent, 1)) {
                self.hazard(&[]);
            }
            return Pick::Fixed(affine.offset);
        }
        self.evenly(&affine, extent).or_else(|| self.wrapped(index, extent)).unwrap_or_else(|| {
            let mut indices = self.get(index);
            if *origin != Linear::default() {
                indices = self.apply(Sub, &[indices, self.total(origin).into()]);
            }
            if let Some(mask) = self.scope.mask.clone() {
                indices = self.apply(Select, &[mask.active, indices, Value::constant(Elem::I64, 0)]);
            }
            let may_be_empty = self.scope.mask.is_some() && !self.is_positive(extent);
            self.hazard(if may_be_empty { &[] } else { &indices.axes });
            Pick::Table(indices)
        })
    }

    fn evenly(&mut self, index: &Affine, extent: &Linear) -> Option<Pick> {
        let (depths, first, step) = match self.along(index) {
            Some((depth, first, step)) => (vec![depth], first, step),
            None => self.row_major(index).map(|(depths, first)| (depths, first, 1))?,
        };
        if step.abs() > 1 && (step < 0 || !self.has("slice")) {
            return None;
        }
        let count = self.product(&self.extents(&depths));
        let last = first.plus(&self.unclamped(&count)?.offset(-1)?, step)?;
        let (low, high) = if step > 0 { (&first, &last) } else { (&last, &first) };
        if !(self.is_natural(low) && self.at_most(high, extent, 1)) {
            // Under a mask the idle points may lie outside the array.
            self.scope.mask.is_none().then(|| self.hazard(&depths))?;
        }
        Some(Pick::Along { depths, first, step })
    }

    /// An index that `mod` or `stretch` keeps within the axis.
    fn wrapped(&mut self, index: Atom, extent: &Linear) -> Option<Pick> {
        let (op @ (Mod | Rem | Stretch), &[position, bound]) = self.operation(index)? else { return None };
        let bound = self.invariant(bound).ok().filter(|bound| self.equal(bound, extent))?;
        let position = self.affine(position);
        let (depth, _, 1) = self.along(&position)? else { return None };
        let whole = &self.scope.frame[depth].whole;
        if op != Stretch {
            return self.equal(whole, extent).then_some(Pick::Rolled { depth, shift: position.offset });
        }
        let is_plain = position.offset == Linear::default() && self.options.broadcasts;
        if !self.extends_to(whole, &bound).filter(|_| is_plain)? {
            self.hazard(&[]);
        }
        Some(Pick::Stretched { depth })
    }

    fn is_whole(&self, depth: usize) -> bool {
        self.scope.frame[depth].window.extent == self.scope.frame[depth].whole
    }

    /// The array itself, if the selection only extends axes of extent 1.
    fn unextended(&self, array: &Expr, extents: &[Linear], picks: &[Pick]) -> Option<Unextended> {
        let depths = picks.iter().zip(extents).map(|(pick, extent)| match pick {
            Pick::Stretched { depth } => Some(*depth),
            Pick::Along { depths, first, step: 1 } if depths.len() == 1 && *first == Linear::default() => {
                (self.scope.frame[depths[0]].whole == *extent).then_some(depths[0])
            }
            _ => None,
        });
        let depths: Vec<usize> = depths.collect::<Option<_>>()?;
        let stretches = picks.iter().any(|pick| matches!(pick, Pick::Stretched { .. }));
        (stretches && depths.is_sorted_by(|a, b| a < b) && depths.iter().all(|&depth| self.is_whole(depth)))
            .then(|| Box::new((array.clone(), extents.to_vec())))
    }

    /// Extends and rolls whole axes, of which a window then takes a slice.
    fn before_slicing(&mut self, mut array: Expr, extents: &mut [Linear], picks: &mut [Pick]) -> Expr {
        let mut stretches = false;
        for (axis, pick) in picks.iter_mut().enumerate() {
            let depth = match pick {
                Pick::Rolled { depth, shift } if axis == 0 && !self.is_whole(*depth) && self.has("wrap") => {
                    let Window { start, extent } = self.scope.frame[*depth].window.clone();
                    let start = self.plus(&start, shift, 1);
                    array = self.bind(array.then(
                        Node::Wrap,
                        self.totals(&[start, extent.clone()]),
                        extents.len(),
                    ));
                    (extents[0], *pick) =
                        (extent, Pick::Along { depths: vec![*depth], first: Linear::default(), step: 1 });
                    continue;
                }
                Pick::Rolled { depth, shift } if !self.is_whole(*depth) => {
                    array = self.roll(array, axis, shift);
                    *depth
                }
                Pick::Stretched { depth } => {
                    stretches = true;
                    *depth
                }
                _ => continue,
            };
            let level = &self.scope.frame[depth];
            extents[axis] = level.whole.clone();
            *pick = Pick::Along { depths: vec![depth], first: level.window.start.clone(), step: 1 };
        }
        if stretches {
            self.bind(array.then(Node::Broadcast, self.totals(extents), extents.len()))
        } else {
            array
        }
    }

    /// Brings the element at `shift` to the front.
    fn roll(&mut self, array: Expr, axis: usize, shift: &Linear) -> Expr {
        let shift = self.plus(&Linear::default(), shift, if self.has("roll") { -1 } else { 1 });
        let (rank, array) = (array.rank(), self.bind(array));
        self.bind(array.then(Node::Roll(axis), [self.total(&shift)], rank))
    }

    fn cut(&mut self, array: Expr, axis: usize, extent: &Linear, pick: &Pick) -> Expr {
        let rank = array.rank();
        match pick {
            Pick::Fixed(index) => array.then(Node::Index(axis), [self.total(index)], rank - 1),
            Pick::Along { depths, first, step } => {
                let count = self.product(&self.extents(depths));
                if *step > 0 {
                    return self.slice(array, axis, extent, first, &count, *step);
                }
                let after = self.plus(first, &Linear::constant(1), 1);
                let start = self.plus(&after, &count, -1);
                self.slice(array, axis, extent, &start, &count, 1).then(Node::Reverse(axis), [], rank)
            }
            _ => array,
        }
    }

    fn extent_of(&self, dim: &Dim) -> Linear {
        match dim {
            Dim::Frame(depth) => self.scope.frame[*depth].window.extent.clone(),
            Dim::Table(_, extent) => extent.clone(),
        }
    }

    /// Applies the tables of indices: each along its own axis if they are independent, and otherwise together.
    fn look_up(&mut self, mut array: Expr, dims: Vec<Dim>) -> Value {
        let depths: Vec<usize> = dims.iter().flat_map(Dim::depths).copied().collect();
        let is_distinct = depths.iter().enumerate().all(|(at, depth)| !depths[..at].contains(depth));
        let has_tables = dims.iter().any(|dim| matches!(dim, Dim::Table(..)));
        let separable = match has_tables {
            true => is_distinct && (dims.len() == 1 || self.has("subscript")),
            false => is_distinct || self.has("diagonal"),
        };
        if separable {
            for (axis, dim) in dims.into_iter().enumerate().rev() {
                if let Dim::Table(indices, _) = dim {
                    let rank = array.rank() - 1 + indices.expr.rank();
                    array = array.then(Node::Index(axis), [indices.expr], rank);
                }
            }
            return self.in_frame_order(array, &depths);
        }
        let extents: Vec<Linear> = dims.iter().map(|dim| self.extent_of(dim)).collect();
        let indices = dims.into_iter().map(|dim| match dim {
            Dim::Frame(depth) => self.range(depth, &Linear::default(), Elem::I64),
            Dim::Table(indices, _) => indices,
        });
        let indices: Vec<Value> = indices.collect();
        let axes = union(&indices);
        let expr = if self.has("gather") {
            let grids: Vec<Expr> = indices.iter().map(|index| self.align(index, &axes)).collect();
            array.then(Node::Gather, grids, axes.len())
        } else {
            array.ravel().then(Node::Index(0), [self.position(&indices, &extents).expr], axes.len())
        };
        self.value(expr, axes, Vec::new())
    }

    /// The row-major position of `indices` in an array of that shape.
    pub(super) fn position(&mut self, indices: &[Value], extents: &[Linear]) -> Value {
        indices.iter().zip(extents).skip(1).fold(indices[0].clone(), |row, (index, extent)| {
            let start = self.apply(Mul, &[self.total(extent).into(), row]);
            self.apply(Add, &[index.clone(), start])
        })
    }
}
