//! The types that a front end inferred, written as signatures.

use rosetta_ir::{Entry, Layout, Op, Program, Type};

/// A line for each exported function, and one for the top-level statements.
pub fn all(program: &Program) -> Vec<String> {
    program.entries().map(|entry| of_entry(program, entry)).collect()
}

fn of_entry(program: &Program, entry: &Entry) -> String {
    let function = program.function(entry.function);
    let is_main = program.main.as_ref() == Some(entry);
    let mut params = function.body.params.iter().map(|param| param.ty);
    let inputs = entry.inputs.iter().map(|input| {
        let ty = of_value(&input.layout, &mut params, &input.axes);
        if is_main { format!("{}: {ty}", input.name) } else { ty }
    });
    let inputs = inputs.collect::<Vec<_>>().join(", ");
    let mut outputs = Vec::new();
    function.body.each_stmt(&mut |stmt| {
        if let (true, Op::Print { layout, parts }) = (is_main, &stmt.op) {
            outputs.push(of_value(layout, &mut parts.iter().map(|part| part.ty()), &[]));
        }
    });
    let mut returns = function.returns.iter().copied();
    outputs.extend(entry.outputs.iter().map(|layout| of_value(layout, &mut returns, &[])));
    let outputs = if outputs.is_empty() { "()".into() } else { outputs.join(", ") };
    match is_main {
        true => format!("{}({inputs}) → {outputs}", entry.name),
        false => format!("{}: {inputs} → {outputs}", entry.name),
    }
}

/// The type of a whole value, from the next of `parts`. `axes` names its axes, or is empty.
pub fn of_value(layout: &Layout, parts: &mut dyn Iterator<Item = Type>, axes: &[String]) -> String {
    let shaped = |item: &str, rank: usize| {
        let axis =
            |at: usize| axes.get(at).map(String::as_str).filter(|name| !name.is_empty()).unwrap_or("_");
        if rank == 0 {
            item.into()
        } else {
            format!("{item}[{}]", (0..rank).map(axis).collect::<Vec<_>>().join(","))
        }
    };
    let own: Vec<Type> = parts.take(layout.part_count()).collect();
    let without = |skip: usize, frame: usize| {
        own.iter().skip(skip).map(move |ty| Type::new(ty.elem, ty.rank().saturating_sub(frame)))
    };
    match (layout, own.first()) {
        (Layout::Simple, Some(ty)) => shaped(ty.elem.name(), ty.rank()),
        (Layout::Complex, Some(ty)) => shaped("c128", ty.rank()),
        (Layout::Nested { frame, item }, _) => {
            shaped(&format!("⊂({})", of_value(item, &mut without(0, *frame), &[])), *frame)
        }
        (Layout::AnyRank(ravel), _) => format!("{}[*]", of_value(ravel, &mut without(1, 1), &[])),
        (Layout::Tuple(items), _) => {
            let mut parts = without(0, 0);
            format!(
                "({})",
                items.iter().map(|item| of_value(item, &mut parts, &[])).collect::<Vec<_>>().join(", ")
            )
        }
        (_, None) => "()".into(),
    }
}
