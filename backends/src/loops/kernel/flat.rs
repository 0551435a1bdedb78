//! Arrays in a kernel are flat, so `[i ÷ c, i mod c]` of rows of length `c` needs no division: it is `[0, i]`.
//!
//! That index is outside its axis, so the result is fit only to be written out, and not for any pass.

use rosetta_ir::analysis::{Extent, Shapes};
use rosetta_ir::{Atom, Lambda, Map, Op, ScalarOp, Var};

/// Rewrites the selections inside a kernel's statement, and drops the divisions that only they used.
pub fn flatten(kernel: &mut Op, shapes: &Shapes) {
    for body in kernel.lambdas_mut() {
        let mut divisions = Map::default();
        body.each_stmt(&mut |stmt| {
            if let Op::Scalar(op, args) = &stmt.op
                && op.is_division()
                && args[1].as_int().is_some_and(|size| size > 0)
            {
                divisions.insert(stmt.outs[0], (*op, args[0], args[1]));
            }
        });
        rewrite(body, shapes, &divisions);
        let uses = body.use_counts();
        remove(body, &|var| divisions.contains_key(var) && !uses.contains_key(var));
    }
}

fn rewrite(block: &mut Lambda, shapes: &Shapes, divisions: &Map<Var, (ScalarOp, Atom, Atom)>) {
    use ScalarOp::{FloorDiv, Mod, Quot, Rem};
    for stmt in &mut block.stmts {
        match &mut stmt.op {
            Op::Index(array, indices) => {
                let [.., row, column] = &mut indices[..] else { continue };
                let parts = [*row, *column].map(|index| divisions.get(&index.as_var()?).copied());
                if let [Some((down, whole, size)), Some((across, same, width))] = parts
                    && matches!((down, across), (Quot, Rem) | (FloorDiv, Mod))
                    && (whole, size) == (same, width)
                    && shapes.shape(*array).last() == Some(&Extent::Known(size))
                {
                    (*row, *column) = (Atom::int(0), whole);
                }
            }
            // A map that only joins rows may take over their buffer, which is better still.
            Op::Map { space, .. } if space.body.stmts.len() == space.body.results.len() + 2 => {}
            op => op.lambdas_mut().for_each(|inner| rewrite(inner, shapes, divisions)),
        }
    }
}

fn remove(block: &mut Lambda, is_unused: &impl Fn(&Var) -> bool) {
    block.stmts.retain(|stmt| !stmt.outs.first().is_some_and(is_unused));
    let inner = block.stmts.iter_mut().flat_map(|stmt| stmt.op.lambdas_mut());
    inner.for_each(|inner| remove(inner, is_unused));
}
