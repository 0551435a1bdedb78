//! Keeps doubles on the host, for a device that has none.

use std::sync::Arc;

use rosetta_ir::{Elem, Level, Op, Program, ScalarOp, Space, Var, atoms};

/// The array whose element at the point a body casts, if that is all it does.
pub fn converted(space: &Space) -> Option<Var> {
    let body = &space.body;
    let [load, cast] = &body.stmts[..] else { return None };
    let (Op::Index(array, at), Op::Scalar(ScalarOp::Cast(_), item)) = (&load.op, &cast.op) else {
        return None;
    };
    (*at == atoms(&body.params) && *item == atoms(&load.outs) && body.results == atoms(&cast.outs))
        .then_some(*array)
}

/// Has the host convert each input of doubles, before the passes can fuse that with the work of the device.
pub fn convert_inputs_on_host(program: &mut Program) {
    for id in program.entries().map(|entry| entry.function).collect::<Vec<_>>() {
        let body = Arc::make_mut(&mut program.functions[id.0].body);
        for stmt in &mut body.stmts {
            if let Op::Map { space, .. } = &mut stmt.op
                && space.schedule.level == Level::Auto
                && converted(space)
                    .is_some_and(|array| array.ty.elem == Elem::F64 && body.params.contains(&array))
            {
                space.schedule.level = Level::Sequential;
            }
        }
    }
}

/// Whether an operation takes or makes a double, here or in a function that it calls. None of those may recur.
pub fn are_used(program: &Program, op: &Op) -> bool {
    op.any(&mut |op| {
        let mut found = matches!(op, Op::Scalar(ScalarOp::Cast(Elem::F64), _));
        op.each_operand(&mut |operand| found |= operand.elem() == Elem::F64);
        let mut results = op.lambdas().flat_map(|block| &block.results);
        found
            || results.any(|result| result.elem() == Elem::F64)
            || matches!(op, Op::Call(callee, _)
                if program.function(*callee).body.stmts.iter().any(|stmt| are_used(program, &stmt.op)))
    })
}
