//! The frame of most passes: copy each function through the builder, and drop what is left unused.

use std::sync::Arc;

use super::dead_code;
use crate::analysis::Calls;
use crate::build::{Rewrite, Substitution};
use crate::{Atom, Builder, Checks, FunctionId, Lambda, Program};

/// Rewrites each function that an entry reaches, callees first, with what `plan` makes of its body.
pub fn rebuild<R: Rewrite>(program: Program, plan: impl FnMut(&Arc<Lambda>, &Calls) -> R) -> Program {
    rebuild_some(program, |_| true, plan)
}

/// The same, for the `chosen` functions alone.
pub fn rebuild_some<R: Rewrite>(
    program: Program,
    chosen: impl Fn(FunctionId) -> bool,
    mut plan: impl FnMut(&Arc<Lambda>, &Calls) -> R,
) -> Program {
    let calls = Calls::of(&program);
    let mut b = Builder::new(program, Checks::All);
    for &id in calls.order.iter().filter(|&&id| chosen(id)) {
        let function = b.program.function(id).clone();
        let mut rewrite = plan(&function.body, &calls);
        b.span = function.span;
        b.begin_function();
        let params: Vec<Atom> = function.body.params.iter().map(|param| b.param(param.ty)).collect();
        for (&old, &param) in function.body.params.iter().zip(&params) {
            b.program.names.get(old).map(String::from).inspect(|name| b.name(param, name));
        }
        let results = b.copy_block(&mut rewrite, &mut Substitution::default(), &function.body, &params);
        b.end_function(id, results);
        dead_code::remove(Arc::make_mut(&mut b.program.functions[id.0].body), &calls);
    }
    b.program
}

/// Changes each function that an entry reaches in place, without simplifying it.
pub fn edit(mut program: Program, mut change: impl FnMut(&mut Lambda, &Calls)) -> Program {
    let calls = Calls::of(&program);
    for &id in &calls.order {
        change(Arc::make_mut(&mut program.functions[id.0].body), &calls);
    }
    program
}
