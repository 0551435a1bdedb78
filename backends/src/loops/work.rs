//! Estimates the work of a body, to tell whether threads would repay starting them.

use rosetta_ir::analysis::{LOOP_COST, scalar_cost};
use rosetta_ir::{Atom, Lambda, Op, ScalarOp, Set, Var};

/// The length of an inner loop that varies from point to point.
const GUESSED_LENGTH: i64 = 64;

/// The work of one point, in additions: a constant, times the lengths of its deepest loops that are known outside it.
pub fn of_point(body: &Lambda) -> (i64, Vec<Atom>) {
    let mut local = Set::default();
    body.each_definition(&mut |var| _ = local.insert(var));
    deepest_work(body, &local)
}

fn deepest_work(block: &Lambda, local: &Set<Var>) -> (i64, Vec<Atom>) {
    let straight = block.stmts.iter().map(|stmt| match &stmt.op {
        Op::Scalar(op, _) => scalar_cost(*op),
        Op::While { .. } | Op::Call(..) | Op::Sort { .. } => LOOP_COST,
        Op::Search { .. } => scalar_cost(ScalarOp::Pow),
        _ => 1,
    });
    let own = straight.sum::<usize>() as i64 + 1;
    let inner = block.stmts.iter().flat_map(|stmt| stmt.op.lambdas().map(move |body| (&stmt.op, body))).map(
        |(op, body)| {
            let (mut known, mut factors) = deepest_work(body, local);
            let counts = if let Op::For { count, .. } = op {
                &[*count][..]
            } else {
                op.space().map_or(&[][..], |space| &space.extents)
            };
            for &count in counts {
                match count {
                    Atom::Var(var) if !local.contains(&var) => factors.push(count),
                    _ => known = known.saturating_mul(count.as_int().unwrap_or(GUESSED_LENGTH)),
                }
            }
            (factors.len(), known, factors)
        },
    );
    match inner.max() {
        Some((0, known, factors)) => (known.saturating_add(own), factors),
        Some((_, known, factors)) => (known, factors),
        None => (own, Vec::new()),
    }
}
