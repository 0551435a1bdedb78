//! Refuses a program that needs what a target declares that it cannot express.

use rosetta_ir::analysis::Calls;
use rosetta_ir::{Elem, Error, Op, Program, Result, Stmt};

use crate::{Feature, Target};

pub fn check(target: &Target, program: &Program) -> Result<()> {
    let calls = Calls::of(program);
    let mut refusal = None;
    for &id in &calls.order {
        program.function(id).body.each_stmt(&mut |stmt| {
            let lacking = target.manifest.cannot.iter().find(|&&feature| needs(stmt, feature, &calls));
            if let (None, Some(&feature)) = (&refusal, lacking) {
                let message = format!("{} cannot express {}", target.name, description(feature));
                refusal = Some(Error::unsupported(message).at(stmt.span).with_help("the target `c` can"));
            }
        });
    }
    refusal.map_or(Ok(()), Err)
}

fn needs(stmt: &Stmt, feature: Feature, calls: &Calls) -> bool {
    let touches = |test: fn(Elem) -> bool| {
        let mut found = stmt.outs.iter().any(|out| test(out.ty.elem));
        stmt.op.each_operand(&mut |operand| found |= test(operand.elem()));
        found
    };
    match feature {
        Feature::Recursion => matches!(stmt.op, Op::Call(callee, _) if calls.is_recursive(callee)),
        Feature::Print => matches!(stmt.op, Op::Print { .. }),
        Feature::While => matches!(stmt.op, Op::While { .. }),
        Feature::Filter => matches!(stmt.op, Op::Filter { .. }),
        Feature::Scatter => matches!(stmt.op, Op::Scatter { .. }),
        Feature::Sort => matches!(stmt.op, Op::Sort { .. }),
        Feature::Floats => touches(Elem::is_float),
        Feature::Characters => touches(|elem| elem == Elem::Char),
        Feature::Subnormals => {
            let mut found = false;
            stmt.op.each_operand(&mut |operand| {
                found |= operand.as_const().is_some_and(|value| value.float().is_subnormal())
            });
            found
        }
    }
}

fn description(feature: Feature) -> &'static str {
    match feature {
        Feature::Recursion => "recursion that is not a tail call",
        Feature::Print => "a program that prints inside a loop, a branch or a function",
        Feature::While => "a loop whose number of steps is not known beforehand",
        Feature::Filter => "an array whose length depends on the data",
        Feature::Scatter => "assignment at computed indices",
        Feature::Sort => "sorting",
        Feature::Floats => "floating-point numbers",
        Feature::Characters => "characters",
        Feature::Subnormals => "a number this near to zero",
    }
}
