//! The Python files of a package: its functions, their type stubs, and the description that the run time reads.

use rosetta_backends::render::Namer;
use rosetta_ir::{Elem, Entry, Layout, Program, Type};
use serde::Serialize;
use serde_json::json;

use super::MARK;

/// The file of translated code.
pub const MODULE: &str = "_translated.py";
pub const SHARED: &str = "_compiled.so";
/// The version of the format of `entries.json`.
const VERSION: u32 = 1;

const RESERVED: &str = "False None True and as assert async await break class continue def del elif else except \
    finally for from global if import in is lambda nonlocal not or pass raise return try while with yield \
    AplError Any ArrayLike NDArray np bool int float complex str list tuple";

pub fn namer() -> Namer {
    Namer::new(RESERVED.split_whitespace())
}

/// A [`Layout`] with the types of its parts. A rank counts the axes of the frames around it.
#[derive(Serialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
enum Shape {
    Simple { elem: &'static str, rank: usize },
    Complex { elem: &'static str, rank: usize },
    Nested { frame: usize, item: Box<Shape> },
    Tuple { items: Vec<Shape> },
    AnyRank { ravel: Box<Shape> },
}

impl Shape {
    fn of(layout: &Layout, parts: &mut dyn Iterator<Item = Type>) -> Shape {
        let mut next = |skipped: usize| parts.nth(skipped).unwrap_or(Type::F64);
        match layout {
            Layout::Simple => {
                let ty = next(0);
                Shape::Simple { elem: ty.elem.name(), rank: ty.rank() }
            }
            Layout::Complex => {
                let ty = next(1);
                Shape::Complex { elem: ty.elem.name(), rank: ty.rank() }
            }
            Layout::Nested { frame, item } => {
                Shape::Nested { frame: *frame, item: Shape::of(item, parts).into() }
            }
            Layout::Tuple(items) => {
                Shape::Tuple { items: items.iter().map(|item| Shape::of(item, parts)).collect() }
            }
            Layout::AnyRank(ravel) => {
                next(0);
                Shape::AnyRank { ravel: Shape::of(ravel, parts).into() }
            }
        }
    }

    fn argument_hint(&self) -> &'static str {
        match self {
            Shape::Simple { elem: "char", .. } => "str | ArrayLike",
            Shape::Simple { rank: 0, .. } | Shape::Complex { rank: 0, .. } => self.scalar_hint(),
            Shape::Tuple { .. } => "tuple[Any, ...]",
            _ => "ArrayLike",
        }
    }

    fn scalar_hint(&self) -> &'static str {
        match self {
            Shape::Simple { elem: "bool", .. } => "bool",
            Shape::Simple { elem: "char", .. } => "str",
            Shape::Simple { elem: "f32" | "f64", .. } => "float",
            Shape::Simple { .. } => "int",
            _ => "complex",
        }
    }

    fn result_hint(&self) -> String {
        match self {
            Shape::Simple { rank: 0, .. } | Shape::Complex { rank: 0, .. } => self.scalar_hint().into(),
            Shape::Simple { elem: "char", rank: 1 } => "str".into(),
            Shape::Simple { elem, .. } => format!("NDArray[np.{}]", numpy_type(elem)),
            Shape::Complex { .. } => "NDArray[np.complex128]".into(),
            Shape::Tuple { items } => tuple_hint(items),
            Shape::Nested { frame: 1.., .. } => "list[Any]".into(),
            Shape::Nested { .. } | Shape::AnyRank { .. } => "Any".into(),
        }
    }
}

fn numpy_type(elem: &str) -> &'static str {
    match Elem::from_name(elem) {
        Some(Elem::Bool) => "bool_",
        Some(Elem::U8) => "uint8",
        Some(Elem::I32) => "int32",
        Some(Elem::I64) => "int64",
        Some(Elem::F32) => "float32",
        Some(Elem::Char) => "str_",
        _ => "float64",
    }
}

fn tuple_hint(items: &[Shape]) -> String {
    format!("tuple[{}]", items.iter().map(Shape::result_hint).collect::<Vec<_>>().join(", "))
}

#[derive(Serialize)]
struct Function {
    name: String,
    /// What Python calls each input, and what the source does.
    params: Vec<String>,
    sources: Vec<String>,
    inputs: Vec<Shape>,
    outputs: Vec<Shape>,
}

impl Function {
    fn of(program: &Program, entry: &Entry, names: &mut Namer) -> Function {
        let function = program.function(entry.function);
        let (mut params, mut results) =
            (function.body.params.iter().map(|param| param.ty), function.returns.iter().copied());
        let mut locals = namer();
        Function {
            name: names.fresh(&entry.name),
            params: entry.inputs.iter().map(|input| locals.fresh(&input.name)).collect(),
            sources: entry.inputs.iter().map(|input| input.name.clone()).collect(),
            inputs: entry.inputs.iter().map(|input| Shape::of(&input.layout, &mut params)).collect(),
            outputs: entry.outputs.iter().map(|layout| Shape::of(layout, &mut results)).collect(),
        }
    }

    /// A function that calls entry `number`, or with `on_device` one that leaves its results there.
    fn wrapper(&self, name: &str, number: usize, about: &str, on_device: bool) -> Wrapper {
        let params = self.params.iter().zip(&self.inputs);
        let params: Vec<String> =
            params.map(|(name, shape)| format!("{name}: {}", shape.argument_hint())).collect();
        let result = match &self.outputs[..] {
            _ if on_device => "Any".into(),
            [] => "None".into(),
            [only] => only.result_hint(),
            several => tuple_hint(several),
        };
        let (method, args) = (if on_device { "call_on_device" } else { "call" }, self.params.join(", "));
        let about = about.replace(['"', '\\'], "");
        Wrapper {
            heading: format!("def {name}({}) -> {result}:", params.join(", ")),
            body: format!("    \"\"\"{about}\"\"\"\n    return _entries[{number}].{method}({args})\n"),
        }
    }
}

struct Wrapper {
    heading: String,
    body: String,
}

/// The imports that the hints in `code` need.
fn imports(code: &str) -> String {
    let uses = |name: &&str| code.split(|c: char| !c.is_alphanumeric() && c != '_').any(|word| word == *name);
    let typing: Vec<&str> = ["ArrayLike", "NDArray"].into_iter().filter(uses).collect();
    let lines = [
        (uses(&"Any"), "from typing import Any\n\n".into()),
        (uses(&"np"), "import numpy as np\n".into()),
        (!typing.is_empty(), format!("from numpy.typing import {}\n\n", typing.join(", "))),
    ];
    lines.into_iter().filter_map(|(is_used, line)| is_used.then_some(line)).collect()
}

/// Each file's name and text. `signatures` has a line for each entry, and `code` is the file to load.
pub fn package(
    program: &Program,
    signatures: &[String],
    code: &str,
    has_device: bool,
) -> Vec<(&'static str, String)> {
    let mut names = namer();
    let functions: Vec<Function> =
        program.entries().map(|entry| Function::of(program, entry, &mut names)).collect();
    let mut wrappers = Vec::new();
    for (number, (function, signature)) in functions.iter().zip(signatures).enumerate() {
        wrappers.push(function.wrapper(&function.name, number, signature, false));
        if has_device {
            let name = names.fresh(&format!("{}_on_device", function.name));
            wrappers.push(function.wrapper(&name, number, signature, true));
        }
    }
    let stubs: String = wrappers.iter().map(|wrapper| format!("{} ...\n", wrapper.heading)).collect();
    let mut module = format!("\"\"\"{MARK}.\"\"\"\n\n{}", imports(&stubs));
    module += "from ._runtime import AplError as AplError\nfrom ._runtime import load as _load\n\n";
    module += "_entries = _load(__path__[0])\n";
    module.extend(wrappers.iter().map(|Wrapper { heading, body }| format!("\n\n{heading}\n{body}")));
    vec![
        ("__init__.py", module),
        ("__init__.pyi", format!("{}from ._runtime import AplError as AplError\n\n{stubs}", imports(&stubs))),
        ("_runtime.py", include_str!("runtime.py").into()),
        ("entries.json", format!("{}\n", json!({"version": VERSION, "code": code, "entries": functions}))),
        ("py.typed", String::new()),
    ]
}
