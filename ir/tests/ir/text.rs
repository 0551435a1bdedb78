use rosetta_ir::text::print;
use rosetta_ir::{ErrorKind, with_large_stack};

use crate::{parse, run, with_main};

fn manual_examples() -> Vec<&'static str> {
    let blocks = include_str!("../../../docs/ir.md").split("```rir\n").skip(1);
    let examples: Vec<&str> = blocks.filter_map(|rest| rest.split("```").next()).collect();
    assert!(examples.len() >= 5);
    examples
}

#[test]
fn the_manual_s_examples_print_what_they_say() {
    for example in manual_examples() {
        let said: Vec<&str> =
            example.lines().filter_map(|line| Some(line.split_once("# prints ")?.1)).collect();
        assert_eq!(run(&parse(example).unwrap()).unwrap(), said);
    }
}

#[test]
fn printing_what_was_parsed_changes_nothing() {
    for example in manual_examples() {
        let printed = print(&parse(example).unwrap());
        assert_eq!(print(&parse(&printed).unwrap()), printed);
        assert_eq!(run(&parse(&printed).unwrap()), run(&parse(example).unwrap()));
    }
}

#[test]
fn names_constants_markers_and_mutual_recursion_survive() {
    let text = r#"rosetta-ir 1

fn @f(%größe: i64) -> () {
  call @f.2(%größe)
  return
}

fn @f.2(%x: i64) -> () {
  %x.2: f64[_] = array [7] [-0.0, 1e-7, 1.5e300, inf, -inf, nan, 5e-324]
  %1: i64 = min %x, -9223372036854775808
  %2: bool = eq 955:char, 97:char
  %3: f32 = max 0.1:f32, -inf:f32
  accelerate %4: u8[_] = imap (%5 < 2) on group {
    %6: u8 = reduce max (%i < 3) on local width 4 {
      yield 255:u8
    }
    yield %6
  }
  check %2 else unsupported "a \"b\" \\ # \n {}" (%1)
  call @f(%x)
  return
}

export "f"("x": simple) -> () = @f.2
"#;
    let program = parse(text).unwrap();
    assert_eq!(print(&program), text);
    let marked: Vec<&str> = program.accelerated.iter().map(|span| &text[span.range()]).collect();
    assert_eq!(marked, ["%4: u8[_] = imap (%5 < 2) on group"]);
}

#[test]
fn another_version_is_refused() {
    let error = parse("# from the future\nrosetta-ir 2\n").unwrap_err();
    assert_eq!(error.kind, ErrorKind::Usage);
    assert_eq!(error.message, "this is version 2 of the IR text, and Rosetta reads version 1");
}

#[test]
fn syntax_errors_have_their_place() {
    for (statements, message, place) in [
        ("%a: i64 = plus 1, 2", "there is no operation `plus`", "plus"),
        ("%a: i64 = add 1, %b", "%b is not in scope", "%b"),
        ("%a: int = add 1, 2", "expected an element type", "int"),
        ("%a: u8 = neg 256:u8", "this constant does not fit its type", "256:u8"),
        ("%a: i64 = neg 1 2", "expected the end of the line", "2"),
        ("%a: i64 = neg 1\n%a: i64 = neg 2", "%a is defined twice", "%a"),
        ("%a: i64 = reduce add (%i < 2) { yield %i }\nprint simple (%i)", "%i is not in scope", "%i"),
        ("call @g()", "@g is not defined", "@g"),
        ("print nested(1, simple) (1)", "the layouts do not fit their parts", "print nested(1, simple) (1)"),
        ("%a: i64 = neg $", "this cannot be read as IR text", "$"),
    ] {
        let text = with_main(statements);
        let error = parse(&text).unwrap_err();
        assert_eq!(
            (error.kind, &*error.message, &text[error.span.range()]),
            (ErrorKind::Syntax, message, place)
        );
    }
}

#[test]
fn a_text_that_is_cut_short_never_runs() {
    let example = manual_examples()[2].trim_end();
    for (end, _) in example.char_indices() {
        assert!(!parse(&example[..end]).is_ok_and(|program| program.main.is_some()));
    }
}

#[test]
fn deep_nesting_is_a_limit_error() {
    let text = with_main(&"if true {\n".repeat(5000));
    assert_eq!(with_large_stack(|| parse(&text).unwrap_err().kind), Ok(ErrorKind::Limit));
}
