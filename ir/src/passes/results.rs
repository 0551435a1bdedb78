//! Makes `main` return what it would print, if it prints only at its top level.

use std::sync::Arc;

use super::Options;
use crate::analysis::Calls;
use crate::{Op, Program};

pub fn run(mut program: Program, _: &Options) -> Program {
    let calls = Calls::of(&program);
    let Some(main) = program.main.as_mut().filter(|main| calls.call_sites(main.function) == 0) else {
        return program;
    };
    let function = &mut program.functions[main.function.0];
    if function.body.stmts.iter().any(|stmt| !matches!(stmt.op, Op::Print { .. }) && calls.prints(&stmt.op)) {
        return program;
    }
    let body = Arc::make_mut(&mut function.body);
    let (mut layouts, mut results) = (Vec::new(), Vec::new());
    for stmt in body.stmts.extract_if(.., |stmt| matches!(stmt.op, Op::Print { .. })) {
        if let Op::Print { layout, parts } = stmt.op {
            layouts.push(layout);
            results.extend(parts);
        }
    }
    main.outputs.splice(0..0, layouts);
    body.results.splice(0..0, results);
    function.returns = body.results.iter().map(|result| result.ty()).collect();
    program
}
