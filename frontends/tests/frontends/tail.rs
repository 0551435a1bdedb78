use rosetta_frontends::{Language::Tail, Options};
use rosetta_ir::{Checks, Elem, InputFile, Value};

use crate::{check_examples, fault, integers, lower, optimised, run, with_params};

#[test]
fn the_manual_s_examples_give_what_they_say() {
    check_examples(Tail, include_str!("../../../docs/tail.md"), "```tail\n");
}

#[test]
fn type_errors_have_their_place() {
    for (source, class, place) in [
        ("let v:[int]0 = negi(addi(1,2.0)) in v", "DOMAIN ERROR", "addi(1,2.0)"),
        ("let v:<int>3 = [1,2] in v", "LENGTH ERROR", "[1,2]"),
        ("[1,2,'c']", "DOMAIN ERROR", "'c'"),
        ("if 1 then 2 else 3", "DOMAIN ERROR", "1"),
        ("each(fn x:[int]0 => notb(x),[1])", "DOMAIN ERROR", "notb(x)"),
        ("rav{[int],[2]}([1])", "RANK ERROR", "{[int],[2]}"),
        ("let v:[integer]0 = 1 in v", "SYNTAX ERROR", "integer"),
        ("addi(1,x)", "VALUE ERROR", "x"),
        ("let f = negi in f", "NOT SUPPORTED", "f"),
        (
            "readFile(snoc(\"a\",first(readFile(\"b\"))))",
            "NOT SUPPORTED",
            "readFile(snoc(\"a\",first(readFile(\"b\"))))",
        ),
    ] {
        assert_eq!(fault(Tail, source), (class, place));
    }
}

#[test]
fn files_and_free_variables_are_inputs() {
    let source = r#"let a:[int]1 = readIntVecFile("a.txt") in
        each(fn x:[int]0 => muli(k,x),zipWith(subi,readIntVecFile(['b']),readIntVecFile("a.txt")))"#;
    let program = lower(Tail, source, &with_params(Checks::All, &["k: i64"])).unwrap();
    let main = program.main.as_ref().unwrap();
    let file = |path: &str| Some(InputFile { path: path.into(), elem: Elem::I64 });
    let files: Vec<_> = main.inputs.iter().map(|input| input.file.clone()).collect();
    assert_eq!(files, [None, file("a.txt"), file("b")]);
    let args = [integers(&[], &[10]), integers(&[2], &[1, 2]), integers(&[2], &[5, 5])];
    assert_eq!(run(&program, main, &args), Ok(vec![Value::Simple(integers(&[2], &[40, 30]))]));
}

#[test]
fn a_fold_of_an_operator_is_one_parallel_statement() {
    for (source, statement) in [
        ("reduce(addd,0.0,each(fn x:[double]0 => muld(x,x),v))", "reduce add"),
        ("reduce(fn a:[double]0 => fn b:[double]0 => maxd(b,a),-inf,each(absd,v))", "reduce max"),
        ("scan(addd,0.0,each(absd,v))", "scan add"),
    ] {
        let text = optimised(
            lower(Tail, source, &with_params(Checks::Bounds, &["v: f64[n]"])).unwrap(),
            Checks::Bounds,
        );
        assert!(text.contains(statement) && !text.contains("imap") && !text.contains("for"), "{text}");
    }
}

#[test]
fn long_chains_are_lowered_and_deep_or_explosive_programs_meet_a_limit() {
    let chain = "let v = 0 in ".to_owned() + &"let v:[int]0 = addi(v,1) in ".repeat(3000) + "v";
    let program = lower(Tail, &chain, &Options::default()).unwrap();
    assert_eq!(
        run(&program, program.main.as_ref().unwrap(), &[]),
        Ok(vec![Value::Simple(integers(&[], &[3000]))])
    );
    let doubling = "let t = 1 in ".to_owned() + &"let t = (t,t) in ".repeat(60) + "t";
    for source in [&"(".repeat(5000), "(λx.x x) (λx.x x)", &doubling, "reshape(iota(16),1)"] {
        assert_eq!(fault(Tail, source).0, "LIMIT ERROR");
    }
}
