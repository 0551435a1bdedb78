//! Cuts a map where its body compares an index with a bound, so that each part has no such test.
//!
//! A catenation is cut in two. A stencil, whose tests and wrap-arounds matter only near the ends of an axis,
//! is cut into an interior and its edges.

use std::cell::RefCell;

use rosetta_ir::ScalarOp::{self, *};
use rosetta_ir::build::{Linear, Plain, Rewrite, Substitution};
use rosetta_ir::{Atom, Builder, Elem, Op, Space, Stmt};

use super::Cuts;

/// How far from an end of an axis a test may be, and still count as an edge.
const MAX_MARGIN: i64 = 8;
/// Larger bodies are not worth writing several times.
const MAX_BODY_SIZE: usize = 160;
/// A short axis has no interior to speak of.
const MIN_STENCIL_EXTENT: i64 = 16;

pub struct Splitter<'a> {
    /// Whether to give a stencil an interior.
    pub stencils: bool,
    /// Whether a map may have both several parts and several results, which crashes sac2c.
    pub several: bool,
    pub cuts: &'a RefCell<Cuts>,
}

/// Where an axis is cut.
#[derive(Clone, Debug, PartialEq)]
enum Cut {
    Nowhere,
    At(Linear),
    /// So many points at each end.
    Margins(i64, i64),
}

/// Finds the values of each index at which something in a body changes its course.
struct Finder {
    indices: Vec<Atom>,
    extents: Vec<Atom>,
    /// For each axis, the thresholds of its branches, and of its wrap-arounds.
    tests: Vec<Vec<Linear>>,
    wraps: Vec<Vec<Linear>>,
}

impl Rewrite for Finder {
    fn statement(&mut self, b: &mut Builder, new: &mut Substitution, stmt: &Stmt) -> Option<Vec<Atom>> {
        match &stmt.op {
            Op::If { cond, .. } => self.test(b, new.get(*cond)),
            Op::Scalar(Select, args) => self.test(b, new.get(args[0])),
            Op::Scalar(Mod | Rem, args) if args[0].elem() == Elem::I64 => _ = self.wrap(b, &new.all(args)),
            Op::Scalar(op @ (Min | Max), args) if args[0].elem() == Elem::I64 => {
                _ = self.clamp(b, *op, &new.all(args))
            }
            _ => {}
        }
        None
    }
}

impl Finder {
    /// The axis, the factor of its index, and the rest of a sum that depends on just that index.
    fn along(&self, sum: &Linear) -> Option<(usize, i64, Linear)> {
        let first = self.indices.iter().find_map(|index| index.as_var())?;
        self.indices.iter().enumerate().find_map(|(axis, index)| {
            let index = index.as_var()?;
            let rest = sum.without(index);
            let is_invariant = rest.terms.iter().all(|term| term.0.index() < first.index());
            (sum.factor(index).abs() == 1 && is_invariant).then(|| (axis, sum.factor(index), rest))
        })
    }

    fn test(&mut self, b: &Builder, cond: Atom) {
        for (op, args) in b.comparisons(cond) {
            if let Some((axis, threshold)) = self.threshold(b, op, &args) {
                self.tests[axis].push(threshold);
            }
        }
    }

    /// The least index for which a comparison differs from what it is for the one before.
    fn threshold(&self, b: &Builder, op: ScalarOp, args: &[Atom]) -> Option<(usize, Linear)> {
        let (axis, factor, rest) = self.along(&b.linear(args[0]).plus(&b.linear(args[1]), -1)?)?;
        let root = rest.times(-factor)?;
        let is_after = match op {
            Lt | Ge => factor < 0,
            Le | Gt => factor > 0,
            _ => root == Linear::default(),
        };
        let is_at_end = || root.offset(1) == Some(b.linear(self.extents[axis]));
        (!matches!(op, Eq | Ne) || is_after || is_at_end()).then_some((axis, root.offset(is_after.into())?))
    }

    fn clamp(&mut self, b: &Builder, op: ScalarOp, args: &[Atom]) -> Option<()> {
        let (axis, threshold) = self.threshold(b, if op == Min { Le } else { Ge }, args)?;
        self.wraps[axis].push(threshold);
        Some(())
    }

    fn wrap(&mut self, b: &Builder, args: &[Atom]) -> Option<()> {
        let (axis, factor, rest) = self.along(&b.linear(args[0]))?;
        let extent = b.linear(self.extents[axis]);
        let shift = [0, -1].into_iter().find_map(|times| small(&rest.plus(&extent, times)?))?;
        let threshold = if shift < 0 { Linear::constant(-shift) } else { extent.offset(-shift)? };
        (factor == 1 && b.proves_equal(args[1], self.extents[axis])).then(|| self.wraps[axis].push(threshold))
    }

    fn margins(&self, b: &Builder, axis: usize) -> (i64, i64) {
        let (extent, thresholds) =
            (b.linear(self.extents[axis]), self.tests[axis].iter().chain(&self.wraps[axis]));
        let before = thresholds.clone().filter_map(small).max();
        let after = thresholds.filter_map(|threshold| small(&extent.plus(threshold, -1)?)).max();
        (before.unwrap_or(0).max(0), after.unwrap_or(0).max(0))
    }

    fn cut(&self, b: &Builder, axis: usize, stencils: bool) -> Cut {
        let (before, after) = self.margins(b, axis);
        let is_long = self.extents[axis].as_int().is_none_or(|extent| extent >= MIN_STENCIL_EXTENT);
        let is_stencil = self.tests[axis].len() + self.wraps[axis].len() > 1 && before + after > 0;
        match &self.tests[axis][..] {
            _ if stencils && is_long && is_stencil => Cut::Margins(before, after),
            [first, rest @ ..] if rest.iter().all(|other| other == first) => Cut::At(first.clone()),
            _ => Cut::Nowhere,
        }
    }
}

fn small(sum: &Linear) -> Option<i64> {
    Some(sum.constant).filter(|constant| sum.terms.is_empty() && constant.abs() <= MAX_MARGIN)
}

/// One boundary between parts of an axis.
struct Boundary {
    axis: usize,
    /// The index that the body compares with, and the same kept within the axis.
    threshold: Atom,
    bound: Atom,
    /// Whether the part below it, and the part above it, is cut at the later boundaries.
    goes_on: [bool; 2],
}

impl Rewrite for Splitter<'_> {
    fn statement(&mut self, b: &mut Builder, new: &mut Substitution, stmt: &Stmt) -> Option<Vec<Atom>> {
        let Op::Map { space, cells } = &stmt.op else { return None };
        let is_plain =
            !space.body.any(&mut |op| matches!(op, Op::Map { .. } | Op::For { .. } | Op::While { .. }));
        if !is_plain
            || space.body.size() > MAX_BODY_SIZE
            || cells.is_empty()
            || (cells.len() > 1 && !self.several)
            || cells.iter().any(|cell| !cell.is_empty())
        {
            return None;
        }
        let boundaries = self.boundaries(b, new, space);
        if boundaries.is_empty() {
            return None;
        }
        let indices = b.begin_space(&new.all(&space.extents));
        b.bind(new, &space.body.params, &indices);
        let results = self.parts(b, new, space, &indices, &boundaries);
        Some(b.end_map(&results))
    }
}

impl Splitter<'_> {
    fn boundaries(&self, b: &mut Builder, new: &mut Substitution, space: &Space) -> Vec<Boundary> {
        let extents = new.all(&space.extents);
        let empty = vec![Vec::new(); extents.len()];
        let finder = b.trial(|b| {
            let indices = b.begin_space(&extents);
            let mut finder = Finder {
                indices: indices.clone(),
                extents: extents.clone(),
                tests: empty.clone(),
                wraps: empty,
            };
            b.copy_block(&mut finder, new, &space.body, &indices);
            finder
        });
        let mut boundaries = Vec::new();
        for (axis, &extent) in extents.iter().enumerate() {
            let mut least = Atom::int(0);
            let mut add = |b: &mut Builder, threshold: Atom, goes_on: [bool; 2]| {
                let within = b.binary(Min, threshold, extent);
                least = b.binary(Max, least, within);
                boundaries.push(Boundary { axis, threshold, bound: least, goes_on });
            };
            match finder.cut(b, axis, self.stencils) {
                Cut::Nowhere => {}
                Cut::At(threshold) => {
                    let threshold = b.sum(&threshold);
                    add(b, threshold, [true, true]);
                }
                Cut::Margins(before, after) => {
                    (before > 0).then(|| add(b, Atom::int(before), [false, true]));
                    let end = b.sub(extent, Atom::int(after));
                    (after > 0).then(|| add(b, end, [true, false]));
                }
            }
        }
        boundaries
    }

    fn parts(
        &self,
        b: &mut Builder,
        new: &mut Substitution,
        space: &Space,
        indices: &[Atom],
        boundaries: &[Boundary],
    ) -> Vec<Atom> {
        let Some((boundary, later)) = boundaries.split_first() else {
            return b.copy_block(&mut Plain, new, &space.body, indices);
        };
        let index = indices[boundary.axis];
        let cond = b.binary(Lt, index, boundary.bound);
        let role = match boundary.goes_on {
            [false, true] => Some("lower"),
            [true, false] => Some("upper"),
            _ => None,
        };
        self.cuts.borrow_mut().bounds.extend(cond.as_var().map(|cond| (cond, role)));
        let mut side = |b: &mut Builder, is_below: bool| {
            let test = b.binary(Lt, index, boundary.threshold);
            b.assume(test, is_below);
            self.parts(
                b,
                new,
                space,
                indices,
                if boundary.goes_on[usize::from(!is_below)] { later } else { &[] },
            )
        };
        if let Some(holds) = cond.as_const() {
            return side(b, holds.is_true());
        }
        let [below, above] = [true, false].map(|is_below| {
            b.begin_branch(cond, is_below);
            let results = side(b, is_below);
            b.end_branch(&results)
        });
        b.branch(cond, below, above)
    }
}
