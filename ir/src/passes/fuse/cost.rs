//! What one element of each map costs.

use crate::analysis::{cost, scalar_cost};
use crate::{Atom, Lambda, Map, Op, Set, Stmt, Var};

#[derive(Clone, Copy, Debug, Default)]
pub struct Cost {
    /// That of the body.
    pub own: usize,
    /// That of the body and of the maps that only it reads, which would be fused with it.
    pub deep: usize,
    /// The statements that fusing those would bring along.
    pub size: usize,
    /// Whether it only selects elements, or gives its index.
    pub is_view: bool,
    /// Whether it reads an array with as many axes as its own. If not, storing it takes far more memory than its sources.
    pub reads_arrays: bool,
}

/// The cost of each map of scalars, under each of its results.
pub fn costs(body: &Lambda) -> Map<Var, Cost> {
    let mut readers: Map<Var, usize> = Map::default();
    let mut homes: Map<Var, *const Lambda> = Map::default();
    count_readers(body, &mut readers, &mut homes);
    let mut costs: Map<Var, Cost> = Map::default();
    let (mut maps, mut tables) = (Vec::new(), Set::default());
    body.each_stmt(&mut |stmt| {
        tables.extend(stmt.outs.iter().filter(|_| matches!(stmt.op, Op::Array { .. })))
    });
    body.each_stmt(&mut |stmt| maps.extend(matches!(stmt.op, Op::Map { .. }).then_some(stmt)));
    for stmt in maps {
        let Some(space) = stmt.op.space() else { continue };
        let own = cost(&space.body);
        let mut total = Cost {
            own,
            deep: own,
            size: space.body.size(),
            is_view: is_view(&space.body, &tables),
            reads_arrays: false,
        };
        // A source with fewer axes, or from outside a loop, is read many times over and stays stored.
        let is_beside = |array: Var| {
            array.ty.rank() >= space.extents.len()
                && homes.get(&array) == stmt.outs.first().and_then(|out| homes.get(out))
        };
        for array in stmt.op.free_vars().into_iter().filter(|var| !var.ty.is_scalar()) {
            match costs
                .get(&array)
                .filter(|source| source.is_view || (readers[&array] == 1 && is_beside(array)))
            {
                Some(source) => {
                    total.deep = total.deep.saturating_add(source.deep);
                    total.size = total.size.saturating_add(source.size);
                    total.reads_arrays |= source.reads_arrays && array.ty.rank() >= space.extents.len();
                }
                None => total.reads_arrays |= array.ty.rank() >= space.extents.len(),
            }
        }
        costs.extend(stmt.outs.iter().map(|&out| (out, total)));
    }
    costs
}

/// Counts, for each array, the statements of its own block that use it, and notes that block.
fn count_readers(block: &Lambda, readers: &mut Map<Var, usize>, homes: &mut Map<Var, *const Lambda>) {
    let own: Set<Var> =
        block.stmts.iter().flat_map(|stmt| &stmt.outs).copied().filter(|var| !var.ty.is_scalar()).collect();
    homes.extend(own.iter().map(|&array| (array, std::ptr::from_ref(block))));
    for stmt in &block.stmts {
        let mut seen = Set::default();
        stmt.op.each_use(&mut |var| {
            if own.contains(&var) && seen.insert(var) {
                *readers.entry(var).or_default() += 1;
            }
        });
        stmt.op.lambdas().for_each(|inner| count_readers(inner, readers, homes));
    }
}

/// An index may come from one of the literal `tables`, as the shifts of `¯1 0 1∘.⌽` do.
fn is_view(body: &Lambda, tables: &Set<Var>) -> bool {
    let mut selected: Set<Var> = Set::default();
    let mut gathers = false;
    body.each_stmt(&mut |stmt: &Stmt| {
        let mut uses_element = false;
        stmt.op.each_operand(&mut |operand| {
            uses_element |= operand.as_var().is_some_and(|var| selected.contains(&var))
        });
        gathers |= uses_element && !matches!(stmt.op, Op::Scalar(op, _) if scalar_cost(op) == 0);
        let selects = matches!(&stmt.op, Op::Index(array, _) if !tables.contains(array));
        if uses_element || selects || matches!(stmt.op, Op::If { .. }) {
            selected.extend(&stmt.outs);
        }
    });
    let is_element = |result: &Atom| result.as_var().is_some_and(|var| selected.contains(&var));
    !gathers && body.is_straight() && (cost(body) <= 1 || body.results.iter().all(is_element))
}
