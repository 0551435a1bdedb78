//! Statements that a target can say of whole arrays, if its folder has the component or the operator.

use rosetta_ir::analysis::cost;
use rosetta_ir::passes::products::matrix_product;
use rosetta_ir::{Atom, Level, Op, Result, ScalarOp, Space, Stmt, Var, atoms};

use super::Lowering;
use super::nesting::is_expression;
use super::storage::Array;
use crate::render::Code;
use crate::vars;

/// A map that does more than this is worth threads and a loop of its own.
const MAX_BROADCAST_COST: usize = 8;
const MAX_BROADCAST_ARRAYS: usize = 3;

impl Lowering<'_> {
    /// Fills `target` with a map in one statement, and tells whether it could.
    pub(super) fn whole_map(&mut self, stmt: &Stmt, space: &Space, target: &Array) -> Result<bool> {
        let traits = self.module.traits;
        if let Some(([a, b], count)) =
            matrix_product(stmt, &self.shapes, &|a, b| self.facts.are_equal(&self.shapes, a, b))
            && traits.products.includes(target.elem)
            && (space.schedule.level == Level::Global || self.loop_depth == 0)
            && (traits.multiplies_corners || !(a.is_corner || b.is_corner))
        {
            let result = self.operand(stmt.outs[0].into())?;
            let (left, right) = (self.operand(a.array.into())?, self.operand(b.array.into())?);
            let (left_transposed, right_transposed) = (a.transposed, b.transposed);
            let component = if a.is_corner || b.is_corner { "corner_product" } else { "matrix_product" };
            let count = self.scalar(count)?;
            self.emit(component, vars![result, left, right, left_transposed, right_transposed, count])?;
            return Ok(true);
        }
        let is_simple = self.r.has("broadcast")
            && (self.loop_depth == 0 || space.body.stmts.is_empty())
            && space.schedule.level == Level::Auto
            && cost(&space.body) <= MAX_BROADCAST_COST;
        let Some(arrays) = is_simple.then(|| self.pointwise_operands(space)).flatten() else {
            return Ok(false);
        };
        for inner in &space.body.stmts {
            let value = match &inner.op {
                Op::Scalar(op, args) => match self.idiom(inner.outs[0])? {
                    Some(idiom) => idiom,
                    None => self.r.scalar(*op, args[args.len() - 1].elem(), &self.all_scalars(args)?)?,
                },
                Op::Index(array, _) => Code::closed(self.operand((*array).into())?.value),
                _ => continue,
            };
            self.scalars.insert(inner.outs[0], value);
        }
        let (target, value) = (self.whole(target)?, self.scalar(space.body.results[0])?);
        self.emit("broadcast", vars![target, value, is_constant = arrays.is_empty()])?;
        Ok(true)
    }

    /// The arrays of a body that is one expression of their elements at the point, and does not use the indices
    /// in any other way.
    fn pointwise_operands(&self, space: &Space) -> Option<Vec<Var>> {
        let (body, mut arrays, mut index_uses) = (&space.body, Vec::new(), 0);
        let mut nested = self.nested.clone();
        for stmt in &body.stmts {
            match &stmt.op {
                Op::Scalar(..) => {}
                op => {
                    arrays.push(self.selected_at_point(op, space)?);
                    nested.insert(stmt.outs[0]);
                }
            }
        }
        body.each_use(&mut |var| index_uses += usize::from(body.params.contains(&var)));
        let fits = is_expression(body, &nested)
            && index_uses == arrays.len() * body.params.len()
            && arrays.len() <= MAX_BROADCAST_ARRAYS;
        fits.then_some(arrays)
    }

    /// The array, of the space's shape, whose element at the point this selects.
    fn selected_at_point(&self, op: &Op, space: &Space) -> Option<Var> {
        let Op::Index(array, at) = op else { return None };
        let extents = space.extents.iter().map(|&extent| self.shapes.extent(extent));
        let fits = *at == atoms(&space.body.params) && extents.eq(self.shapes.shape(*array).iter().copied());
        fits.then_some(*array)
    }

    /// A reduction of just the elements of one array, as an expression.
    pub(super) fn whole_reduction(&mut self, space: &Space, ops: &[ScalarOp]) -> Result<Option<Code>> {
        let (stmts, item) = (&space.body.stmts[..], space.body.results.last().copied());
        let (selection, last) = match (stmts, ops) {
            ([selection], [_]) => (selection, selection),
            ([selection, cast], [_]) if matches!(cast.op, Op::Scalar(ScalarOp::Cast(_), _)) => {
                (selection, cast)
            }
            _ => return Ok(None),
        };
        let array = self.selected_at_point(&selection.op, space).filter(|_| {
            item == Some(Atom::from(last.outs[0]))
                && (last == selection || last.op.free_vars() == selection.outs)
        });
        let Some(array) = array else { return Ok(None) };
        let key = format!("reduce_{}_{}_{}", ops[0].name(), array.ty.elem, last.outs[0].ty.elem);
        if !self.r.has_operator(&key) {
            return Ok(None);
        }
        let array = Code::closed(self.operand(array.into())?.value);
        self.r.operator(&key, &[array], &[]).map(Some)
    }
}
