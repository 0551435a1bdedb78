//! Tests of what the front ends build and refuse. What programs compute is tested by `tests/cases`.

mod apl;
mod heh;
mod optimiser;
mod tail;

use rosetta_frontends::{Language, Options};
use rosetta_ir::passes::{self, Goal};
use rosetta_ir::{
    Array, Checks, Entry, Program, Result, Source, Value, interp, text, verify, with_large_stack,
};

fn lower(language: Language, source: &str, options: &Options) -> Result<Program> {
    let source = Source::new("test", source);
    let program = with_large_stack(|| rosetta_frontends::lower(&source, language, options))??.program;
    with_large_stack(|| verify(&program))?.map(|()| program)
}

fn with_params(checks: Checks, params: &[&str]) -> Options {
    Options { checks, params: params.iter().map(|&param| param.into()).collect(), ..Options::default() }
}

/// The IR's text after the passes that every target takes.
fn optimised(program: Program, checks: Checks) -> String {
    let options = passes::Options {
        goal: Goal::Combinators,
        checks,
        strict_float: false,
        prints_as_results: false,
        traits: Default::default(),
    };
    text::print(&passes::optimise(program, &options).unwrap())
}

fn integers(shape: &[usize], items: &[i64]) -> Array {
    Array::new(rosetta_ir::Elem::I64, shape.to_vec(), items.iter().map(|&item| item.into()))
}

fn run(program: &Program, entry: &Entry, args: &[Array]) -> Result<Vec<Value>> {
    let mut shown = Vec::new();
    interp::run(program, entry, args.to_vec(), &mut |value| shown.push(value)).map(|()| shown)
}

/// Runs each example of a manual page, and compares its elements with the numbers after "gives".
fn check_examples(language: Language, page: &str, fence: &str) {
    let examples: Vec<&str> = page.split(fence).skip(1).filter_map(|rest| rest.split("```").next()).collect();
    assert!(!examples.is_empty());
    for example in examples {
        let said = example.split_once(" gives ").unwrap().1.split_whitespace();
        let said: Vec<i64> = said.map_while(|word| word.parse().ok()).collect();
        let program = lower(language, example, &Options::default()).unwrap();
        let shown = run(&program, program.main.as_ref().unwrap(), &[]).unwrap();
        assert_eq!(shown, [Value::Simple(integers(shown[0].shape(), &said))]);
    }
}

/// The class of a program's error, and the text that it points at.
fn fault(language: Language, source: &str) -> (&'static str, &str) {
    let error = lower(language, source, &Options::default()).unwrap_err();
    (error.kind.name(), &source[error.span.range()])
}

#[test]
fn programs_run_alike_after_a_trip_through_ir_text() {
    for (language, source) in [
        (Language::Heh, include_str!("../../../corpus/heh-inc/inc.heh")),
        (Language::Heh, include_str!("../../../corpus/heh-matmul2/matmul2.heh")),
        (Language::Tail, include_str!("../../../corpus/tail-dot/dot.tail")),
        (Language::Tail, include_str!("../../../corpus/tail-signal/signal.tail")),
    ] {
        let original = lower(language, source, &with_params(Checks::All, &["n: i64"])).unwrap();
        let printed = text::print(&original);
        let copy = lower(Language::Ir, &printed, &Options::default()).unwrap();
        assert_eq!(text::print(&copy), printed);
        let [before, after] = [&original, &copy].map(|program| {
            let main = program.main.as_ref().unwrap();
            run(program, main, &vec![integers(&[], &[3]); main.inputs.len()]).unwrap()
        });
        assert_eq!(before, after);
    }
}
