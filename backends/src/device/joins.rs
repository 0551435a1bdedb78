//! Recognises a map that only joins the cells of a kernel, so that the kernel can write them in their places.

use rosetta_ir::{Atom, Lambda, Map, Op, ScalarOp, Stmt, Var, atoms};

use super::is_kernel;

/// Where `split` gives a cell of shape `c` at each point, and `join` selects `[i ÷ c, i mod c]` along each axis.
pub struct Join<'a> {
    pub join: &'a Stmt,
    pub extents: &'a [Atom],
    pub cell: &'a [Atom],
    /// The map that makes the cells.
    pub maker: &'a Stmt,
}

/// The join of the statement at `at`. `uses` counts the uses of each variable in the function.
pub fn find<'a>(block: &'a Lambda, at: usize, uses: &Map<Var, usize>) -> Option<Join<'a>> {
    let split = &block.stmts[at];
    let Op::Map { space, cells } = &split.op else { return None };
    let (cell, maker) = (cells.first()?, space.body.definition(*space.body.results.first()?)?);
    let is_used_once = |vars: &[Var]| vars.iter().all(|var| uses.get(var) == Some(&1));
    let makes_cells = matches!(&maker.op, Op::Map { space, .. } if space.extents == *cell && space.schedule.memory.is_none())
        && atoms(&maker.outs) == space.body.results
        && cells.iter().all(|other| other == cell)
        && cell.len() == space.extents.len();
    if !makes_cells || !is_used_once(&split.outs) || !is_used_once(&maker.outs) {
        return None;
    }
    let distance = block.stmts[at..].iter().position(|stmt| stmt.op.free_vars().contains(&split.outs[0]))?;
    let (join, between) = (&block.stmts[at + distance], &block.stmts[at..at + distance]);
    let Op::Map { space: joined, .. } = &join.op else { return None };
    let is_early = |extent: &Atom| !between.iter().any(|stmt| atoms(&stmt.outs).contains(extent));
    let body = &joined.body;
    let fits = is_kernel(&join.op)
        && joined.extents.iter().all(is_early)
        && (body.params.len(), body.results.len()) == (cell.len(), split.outs.len())
        && body.stmts.len() == 2 * cell.len() + split.outs.len()
        && body.results.iter().zip(&split.outs).all(|(&result, &array)| selects(body, result, array, cell));
    fits.then_some(Join { join, extents: &joined.extents, cell, maker })
}

fn selects(body: &Lambda, result: Atom, array: Var, cell: &[Atom]) -> bool {
    let Some(Op::Index(selected, indices)) = body.definition(result).map(|stmt| &stmt.op) else {
        return false;
    };
    let is_part = |(position, &index): (usize, &Atom)| {
        let axis = position % cell.len();
        let wanted = match position < cell.len() {
            true => [ScalarOp::Quot, ScalarOp::FloorDiv],
            false => [ScalarOp::Rem, ScalarOp::Mod],
        };
        matches!(body.definition(index).map(|stmt| &stmt.op),
            Some(Op::Scalar(op, args)) if wanted.contains(op) && args[..] == [body.params[axis].into(), cell[axis]])
    };
    *selected == array && indices.iter().enumerate().all(is_part)
}
