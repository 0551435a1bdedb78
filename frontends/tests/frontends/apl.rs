//! The APL front end: its manual page, its input, its limits, and the shape of what it builds.

use std::cell::RefCell;
use std::rc::Rc;

use rosetta_frontends::apl::table::{FAMILIES, Primitive};
use rosetta_frontends::apl::{Event, lower_observed};
use rosetta_frontends::{Dialect, Language, Lowered, Options};
use rosetta_ir::analysis::Calls;
use rosetta_ir::{Array, Checks, ErrorKind, Op, Program, Source, Value, with_large_stack};

use crate::{check_examples, fault, integers, lower, optimised, run, with_params};

const PAGE: &str = include_str!("../../../docs/apl.md");

fn apl(source: &str, params: &[&str]) -> Program {
    lower(Language::Apl, source, &with_params(Checks::Bounds, params)).unwrap()
}

fn lowered(source: &str, entries: &[&str]) -> Lowered {
    let options =
        Options { entries: entries.iter().map(|&entry| entry.into()).collect(), ..Options::default() };
    rosetta_frontends::lower(&Source::new("test", source), Language::Apl, &options).unwrap()
}

/// What a program shows. Any file that it reads is empty.
fn shown_with(source: &str, options: &Options) -> Vec<Value> {
    let program = lower(Language::Apl, source, options).unwrap_or_else(|error| panic!("{source}: {error}"));
    let main = program.main.as_ref().unwrap();
    let files = main.inputs.iter().map(|input| Array::vector(input.file.as_ref().unwrap().elem, []));
    run(&program, main, &files.collect::<Vec<_>>()).unwrap_or_else(|error| panic!("{source}: {error}"))
}

fn shown(source: &str) -> Vec<Value> {
    shown_with(source, &Options::default())
}

/// A value's nesting, shapes and elements, with numbers to twelve digits whatever their type.
fn outline(value: &Value) -> String {
    let elements =
        |array: &Array| array.items().map(|item| format!("{:.11e} ", item.float() + 0.0)).collect::<String>();
    let inside = match value {
        Value::Simple(array) => format!("{} {}", array.elem == rosetta_ir::Elem::Char, elements(array)),
        Value::Complex(re, im) => elements(re) + &elements(im),
        Value::Nested { items, .. } => items.iter().map(outline).collect(),
    };
    format!("({:?} {inside})", value.shape())
}

fn assert_alike(got: &[Value], expected: &str) {
    let outlines = |values: &[Value]| values.iter().map(outline).collect::<Vec<_>>();
    assert_eq!(outlines(got), outlines(&shown(expected)), "expected {expected}");
}

fn count(program: &Program, test: impl Fn(&Op) -> bool) -> usize {
    let mut count = 0;
    for id in Calls::of(program).order {
        program.function(id).body.each_stmt(&mut |stmt| count += usize::from(test(&stmt.op)));
    }
    count
}

fn function_names(program: &Program) -> Vec<&str> {
    Calls::of(program).order.iter().map(|&id| &*program.function(id).name).collect()
}

#[test]
fn each_primitive_gives_what_its_example_says() {
    for row in FAMILIES.iter().flat_map(|family| family.1).filter(|row| row.way_round().is_none()) {
        assert!(row.example.0.contains(row.glyph()), "{} is not in its example", row.syntax);
        assert_alike(&shown(row.example.0), row.example.1);
    }
}

#[test]
fn each_missing_primitive_is_refused_with_its_way_round() {
    for row in FAMILIES.iter().flat_map(|family| family.1).filter(|row| row.way_round().is_some()) {
        let fill = |word| match word {
            "X" | "Y" | "A" => "(1)",
            "[X]" => "",
            "f" => "+",
            glyph => glyph,
        };
        let source: Vec<&str> = row.syntax.split(' ').map(fill).collect();
        let error = lower(Language::Apl, &source.join(" "), &Options::default()).unwrap_err();
        assert_eq!((error.kind, error.help.as_deref()), (ErrorKind::Unsupported, row.way_round()));
    }
}

fn coverage_row(row: &Primitive) -> String {
    let code = |text: &str| format!("`{}`", text.replace('|', "\\|"));
    let example = match row.way_round() {
        Some(way_round) => format!("**Not supported:** {way_round}"),
        None => format!("{} is {}", code(row.example.0), code(row.example.1)),
    };
    let axis = if row.takes_axis() { "yes" } else { "" };
    format!("| {} | {} | {axis} | {} | {example} |\n", code(row.syntax), row.name, row.summary)
}

#[test]
fn the_coverage_in_the_manual_is_that_of_the_table() {
    const MARK: &str = "<!-- Written from the table of primitives: run the tests with ROSETTA_BLESS=1. -->\n";
    let families = FAMILIES.iter().map(|(title, rows)| {
        let rows: String = rows.iter().map(coverage_row).collect();
        format!("\n### {title}\n\n| form | name | axis | meaning | example |\n| --- | --- | --- | --- | --- |\n{rows}")
    });
    let (prose, written) = PAGE.split_once(MARK).unwrap();
    let wanted: String = families.collect();
    if std::env::var_os("ROSETTA_BLESS").is_some() {
        std::fs::write(
            concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/apl.md"),
            [prose, MARK, &wanted].concat(),
        )
        .unwrap();
    } else {
        assert!(written == wanted, "docs/apl.md is out of date: run the tests with ROSETTA_BLESS=1");
    }
}

#[test]
fn the_examples_in_the_manual_give_what_they_say() {
    check_examples(Language::Apl, PAGE, "```apl\n");
}

#[test]
fn source_may_be_written_with_look_alikes_and_odd_spaces() {
    let source =
        "\u{feff}#!/usr/bin/env rosetta\r\n∆x←{α−ω}\t◊\u{a0}5 ∆x 2⋆1\r\n(ρι3)∈3 ◊ 3∣7 ◊ ∼1^0 ◊ ⎕io ◊ 'α−^'";
    assert_alike(&shown(source), "3 ⋄ ,1 ⋄ 1 ⋄ 1 ⋄ 1 ⋄ ⎕UCS 945 8722 94");
}

#[test]
fn errors_have_a_class_and_a_place() {
    for (source, class, place) in [
        ("1 2 3+4 5", "LENGTH ERROR", "+"),
        ("f←{⍵[3]}\nf 2 2⍴0", "RANK ERROR", "⍵[3]"),
        ("(-,÷)0", "DOMAIN ERROR", "÷"),
        ("1+nowhere", "VALUE ERROR", "nowhere"),
        ("2×(1+2", "SYNTAX ERROR", "("),
        ("{(⍵}", "SYNTAX ERROR", "("),
        ("1+2)", "SYNTAX ERROR", ")"),
        ("'open", "SYNTAX ERROR", "'"),
        ("1 $ 2", "SYNTAX ERROR", "$"),
        ("3←4", "SYNTAX ERROR", "←"),
        ("+∘", "SYNTAX ERROR", "∘"),
        ("1E999", "DOMAIN ERROR", "1E999"),
        ("⍝@ entry f f64", "error", "⍝@ entry f f64"),
        ("∇r←f x\nr←x\n∇", "NOT SUPPORTED", "∇"),
        (":If 1\n:EndIf", "NOT SUPPORTED", ":"),
        ("{11::0 ⋄ ÷⍵}0", "NOT SUPPORTED", ":"),
        ("ns.x", "NOT SUPPORTED", "."),
        ("⎕NS ''", "NOT SUPPORTED", "⎕NS"),
        ("2 2⍴'a' 'bc'", "NOT SUPPORTED", "⍴"),
        ("t←0 ⋄ {t+←⍵}⍤0⊢⍳3", "NOT SUPPORTED", "t+←⍵"),
    ] {
        assert_eq!(fault(Language::Apl, source), (class, place), "{source}");
    }
}

#[test]
fn what_cannot_be_expressed_is_refused_at_run_time_too() {
    for source in ["⍳¨⍳n", "(-n)*0.5", "⍟-n", "(+∘1⍣(-n))0", "2 2⍴(⍳n)(⍳2×n)"] {
        let program = lower(Language::Apl, source, &with_params(Checks::All, &["n: i64"])).unwrap();
        let outcome = run(&program, program.main.as_ref().unwrap(), &[integers(&[], &[3])]);
        assert_eq!(outcome.unwrap_err().kind, ErrorKind::Unsupported, "{source}");
    }
}

#[test]
fn a_refusal_survives_the_passes_when_only_a_shape_is_used() {
    for source in [
        "≢¨⍳¨⍳n",
        "⍴⊃⌽(⍳n)⍴¨0",
        "⍴⊃,/2(n-2)⍴0",
        "≡{⊂{⍵=1:5 ⋄ ,5}⍵}¨⍳n",
        "≡{{⊂{⍵=1:5 ⋄ ,5}⍵}¨⍳n+≢⍵}⍣n⊢{⊂{⍵=1:5 ⋄ ,5}⍵}¨⍳n-3",
        "f←{⊂{⍵=1:5 ⋄ ,5}⍵} ⋄ ≡f¨⍳n",
        "f←{⍵>1:⊃⌽∇¨⍳⍵-1 ⋄ ,/⍳⍵} ⋄ ≡f n",
    ] {
        let program = lower(Language::Apl, source, &with_params(Checks::Bounds, &["n: i64"])).unwrap();
        let program = lower(Language::Ir, &optimised(program, Checks::Bounds), &Options::default()).unwrap();
        let outcome = run(&program, program.main.as_ref().unwrap(), &[integers(&[], &[3])]);
        assert_eq!(outcome.unwrap_err().kind, ErrorKind::Unsupported, "{source}");
    }
}

#[test]
fn each_limit_gives_a_limit_error() {
    for source in [
        "1".repeat((16 << 20) + 1),
        format!("{}1{}", "(".repeat(1001), ")".repeat(1001)),
        format!("{}1", "-".repeat(20_001)),
        format!("{{{}0}}1", "⍵:0⋄".repeat(1001)),
        format!("({}-)1", "-+".repeat(1000)),
        format!("{}1 2", "⊂".repeat(40)),
        format!("a←1 2{}", "⋄a←a a".repeat(20)),
        "(16⍴1)⍴0".into(),
        "⍳1E13".into(),
        "{∇⍵}1".into(),
        "(-{⍺⍺⍨∇∇⍵})1".into(),
        format!("(⊢{})1", "{⍺⍺ ⍺⍺ ⍵}".repeat(40)),
    ] {
        let start: String = source.chars().take(30).collect();
        assert_eq!(fault(Language::Apl, &source).0, "LIMIT ERROR", "{start}");
    }
}

#[test]
fn a_function_is_built_once_however_often_it_is_called() {
    let chain: String = (1..=30).map(|n| format!("f{n}←{{f{0} f{0} ⍵×k}}\n", n - 1)).collect();
    let program = apl(&format!("f0←{{⍵+1}}\n{chain}f30 x"), &["x: f64[n]", "k: f64"]);
    assert_eq!(function_names(&program).len(), 32);
    let program = apl("f←{⍵×⍵} ⋄ f 1 ⋄ f 2 ⋄ f 2.5 ⋄ f 1 2 ⋄ f 3 4 5", &[]);
    assert_eq!(function_names(&program), ["f", "f", "f", "main"]);
}

#[test]
fn extents_are_known_across_calls() {
    let program = apl("pad←{0,⍵,0} ⋄ add←{⍺+⍵} ⋄ (pad x)add(⌽pad x)+1 2,x", &["x: f64[n]"]);
    assert_eq!(count(&program, |op| matches!(op, Op::Check { .. })), 0);
}

#[test]
fn tail_calls_leave_no_recursion() {
    for source in [
        "gcd←{⍵=0:⍺ ⋄ ⍵ ∇ ⍵|⍺} ⋄ 12 gcd n",
        "{⍺←⍬ ⋄ ⍵<1:⍺ ⋄ (⍺,⍵)∇ ⍵÷2}n",
        "a←{⍵<0:0 ⋄ 2|⍵:∇ ⍵-1 ⋄ b ⍵-1} ⋄ b←{⍵<0:1 ⋄ 3|⍵:c ⍵ ⋄ a ⍵-1} ⋄ c←{b ⍵-1} ⋄ a n",
    ] {
        let program = apl(source, &["n: i64"]);
        let calls = Calls::of(&program);
        assert!(calls.order.iter().all(|&id| !calls.is_recursive(id)), "{source}");
    }
}

#[test]
fn only_associative_functions_are_reordered() {
    let forms = |source: &str, strict_float| {
        let options = Options { strict_float, ..with_params(Checks::Bounds, &["x: f64[n]"]) };
        let program = lower(Language::Apl, source, &options).unwrap();
        let parallel = count(&program, |op| matches!(op, Op::Reduce { .. } | Op::Scan { .. }));
        (parallel, count(&program, |op| matches!(op, Op::For { .. })))
    };
    assert_eq!(forms("+/x ⋄ {⍵⌈⍺}/x ⋄ ×⍨\\x ⋄ x+.×x", false), (4, 0));
    assert_eq!(forms("-/x ⋄ {⍺+2×⍵}/x", false), (0, 2));
    assert_eq!(forms("+/x ⋄ ⌈/x", true), (1, 1));
}

#[test]
fn searches_sort_rather_than_compare_every_pair() {
    for source in ["x⍳x", "x∊⌽x", "∪x", "{≢⍵}⌸x"] {
        let program = apl(source, &["x: i64[n]"]);
        assert!(count(&program, |op| matches!(op, Op::Sort { .. })) > 0, "{source}");
    }
}

#[test]
fn definitions_are_exported_at_the_lowest_rank_that_suits_them() {
    let source = "scale←2.5\nmean←{(+/⍵)÷≢⍵}\nfib←{⍵<2:⍵ ⋄ +/∇¨⍵-1 2}\ntrace←{scale×+/1 1⍉⍵}\ndot←+.×";
    let Lowered { program, notes, .. } = lowered(source, &[]);
    let signatures: Vec<&str> = notes.iter().filter_map(|note| note.split('\'').nth(1)).collect();
    assert_eq!(signatures, ["mean: f64[n]", "fib: f64", "trace: f64[m,n]", "dot: f64[m], f64[n]"]);
    assert!(program.main.is_none());
    let matrix = integers(&[2, 2], &[1, 2, 3, 5]).cast(rosetta_ir::Elem::F64);
    assert_alike(&run(&program, &program.exports[2], &[matrix]).unwrap(), "15");
}

#[test]
fn signatures_name_axes_and_allow_any_rank() {
    let program = lowered("⍝@ entry dot: i64[n], i64[n]\ndot←+.×\ninc←{⍵+1}", &["inc: i64[*]"]).program;
    let (dot, inc) = (&program.exports[0], &program.exports[1]);
    let (two, one) = (integers(&[2], &[3, 4]), integers(&[1], &[5]));
    assert_alike(&run(&program, dot, &[two.clone(), two.clone()]).unwrap(), "25");
    assert_eq!(run(&program, dot, &[two.clone(), one.clone()]).unwrap_err().kind, ErrorKind::Length);
    assert_alike(&run(&program, inc, &[integers(&[3], &[1, 2, 1]), two.clone()]).unwrap(), "1 2 1⍴4 5");
    assert_alike(&run(&program, inc, &[integers(&[0], &[]), one.clone()]).unwrap(), "6");
    assert_eq!(run(&program, inc, &[one, two]).unwrap_err().kind, ErrorKind::Length);
}

#[test]
fn comments_declare_inputs_and_mark_statements() {
    let source = "⍝@ param n: i64\na←⍳n\n⍝@ accelerate\nb←a×a\n+/b";
    let program = apl(source, &[]);
    assert_eq!(program.accelerated.iter().map(|span| &source[span.range()]).collect::<Vec<_>>(), ["b←a×a"]);
    assert_alike(&run(&program, program.main.as_ref().unwrap(), &[integers(&[], &[3])]).unwrap(), "14");
}

#[test]
fn each_output_has_the_print_precision_of_its_time() {
    assert_eq!(lowered("÷3 ⋄ ⎕PP←4 ⋄ ÷3 ⋄ {⎕PP←2 ⋄ ⎕←⍵ ⋄ ⍵}÷3", &[]).precisions, [10, 4, 2, 4]);
}

#[test]
fn options_choose_the_arithmetic() {
    let source = "a←⍳3 ⋄ +/a×4000000000000000000 ⋄ ⌊÷a";
    assert_alike(
        &shown_with(source, &Options { float_numbers: true, ..Options::default() }),
        "2.4E19 ⋄ 1 0 0",
    );
    let single = shown_with("+/0.5×⍳4 ⋄ 1○÷3 4", &Options { single_floats: true, ..Options::default() });
    assert!(
        single
            .iter()
            .all(|value| matches!(value, Value::Simple(array) if array.elem == rosetta_ir::Elem::F32))
    );
    assert_alike(&single[..1], "5");
}

#[test]
fn the_apltail_dialect_has_its_own_rules() {
    let apltail = Options { dialect: Dialect::Apltail, ..Options::default() };
    let source =
        "f←{⍵ ⋄ ⎕←0.3=0.1+0.2 ⋄ (5 xor 1)(2 testBit 6)'ab'} ⋄ 7 ⋄ t←(f bench 9)0 ⋄ ⎕←t[3] ⋄ r←t[1]+t[2]+0<÷0";
    assert_alike(&shown_with(source, &apltail), "0 ⋄ 'ab' ⋄ 6");
}

#[test]
fn an_observer_sees_each_application_in_order() {
    let seen = Rc::new(RefCell::new(Vec::new()));
    let log = seen.clone();
    let observer = Box::new(move |_: &mut _, event: Event| {
        log.borrow_mut().push(match event {
            Event::Bound(_) => "bound",
            Event::Applied { primitive, .. } => primitive.name,
            Event::Indexed { .. } => "indexed",
        })
    });
    lower_observed(&Source::new("test", "(⌽÷≢)⍳3"), &Options::default(), Some(observer)).unwrap();
    assert_eq!(*seen.borrow(), ["bound", "indices", "tally", "reverse", "divide"]);
}

#[test]
fn long_and_deep_programs_are_lowered() {
    let lines: String = (1..3000).map(|n| format!("f{n}←{{1+f{} ⍵}}\n", n - 1)).collect();
    let source = format!("f0←⊢\n{lines}f2999 1\n{}1{}", "(1+".repeat(999), ")".repeat(999));
    assert_alike(&with_large_stack(|| shown(&source)).unwrap(), "3000 ⋄ 1000");
}
