//! Tests of the IR that start from its text.

mod interpreter;
mod loops;
mod text;
mod verifier;

use rosetta_ir::{Program, Result, Source, Value, interp};

fn parse(text: &str) -> Result<Program> {
    rosetta_ir::text::parse(&Source::new("test.rir", text))
}

/// A program whose `main` has these statements and no results.
fn with_main(statements: &str) -> String {
    format!("rosetta-ir 1\nfn @main() -> () {{\n{statements}\nreturn\n}}\nmain \"main\"() -> () = @main\n")
}

/// What `main` shows: the elements of each value, after its shape and a bar if its rank is 2 or more.
fn run(program: &Program) -> Result<Vec<String>> {
    let mut shown = Vec::new();
    let main = program.main.as_ref().expect("a main");
    interp::run(program, main, Vec::new(), &mut |value| shown.push(show(&value)))?;
    Ok(shown)
}

fn show(value: &Value) -> String {
    let items: Vec<String> = match value {
        Value::Simple(array) => array.items().map(|item| item.float().to_string()).collect(),
        Value::Complex(re, im) => {
            re.items().zip(im.items()).map(|(re, im)| format!("{}J{}", re.float(), im.float())).collect()
        }
        Value::Nested { items, .. } => items.iter().map(|item| format!("({})", show(item))).collect(),
    };
    let shape: Vec<String> = value.shape().iter().map(usize::to_string).collect();
    if shape.len() < 2 { items.join(" ") } else { format!("{} | {}", shape.join(" "), items.join(" ")) }
}
