use rosetta_frontends::{Language::Heh, Options};
use rosetta_ir::analysis::Calls;
use rosetta_ir::{Checks, ErrorKind, Value, text};

use crate::{check_examples, fault, integers, lower, optimised, run, with_params};

#[test]
fn the_manual_s_examples_give_what_they_say() {
    check_examples(Heh, include_str!("../../../docs/heh.md"), "```heh\n");
}

#[test]
fn both_matrix_products_are_a_map_of_a_reduction_of_a_product() {
    for (name, source) in [
        ("matmul1", include_str!("../../../corpus/heh-matmul1/matmul1.heh")),
        ("matmul2", include_str!("../../../corpus/heh-matmul2/matmul2.heh")),
    ] {
        let entries = vec![format!("{name}: i64[m,k], i64[p,q]")];
        let program =
            lower(Heh, source, &Options { checks: Checks::Bounds, entries, ..Options::default() }).unwrap();
        let text = optimised(program, Checks::Bounds);
        let nest = text
            .lines()
            .skip_while(|line| !line.contains("imap"))
            .filter_map(|line| line.split(" = ").nth(1));
        let operations: Vec<&str> = nest.filter_map(|operation| operation.split([' ', '[']).next()).collect();
        assert_eq!(operations, ["imap", "reduce", "%a", "%b", "mul", &format!("@{name}")], "{text}");
        assert!(!text.contains("    check"), "{text}");
    }
}

#[test]
fn named_functions_are_specialised_by_rank_and_index_vectors_are_not_stored() {
    let source = "letrec rev = λv.imap |v| {_(i): v.[|v|.[0] - 1 - i.[0]] in
        letrec turn = λa.imap (rev |a|) {_(i): a.(rev i) in
        (turn (turn m)).[0, 0] + (turn c).[0, 0, 0]";
    let program =
        lower(Heh, source, &with_params(Checks::Bounds, &["m: i64[p,q]", "c: i64[r,s,t]"])).unwrap();
    let text = text::print(&program);
    assert_eq!([text.matches("fn @turn").count(), text.matches("call @turn").count()], [2, 3], "{text}");
    assert!(!text.contains("i64[_] ="), "{text}");
}

#[test]
fn tail_recursion_leaves_no_recursive_function() {
    for source in [
        "letrec grow = λk.λa.if k = 0 then a else grow (k - 1) [a, a] in grow n 1",
        "letrec even = λk.letrec odd = λm.if m = 0 then false else even (m - 1) in if k = 0 then true else odd (k - 1) in even n",
        "letrec times = λk.λf.λx.if k = 0 then x else times (k - 1) f (f x) in times n (times n (λx.x + 2)) 1",
        "letrec swap = λk.λf.λg.if k = 0 then f 1 else swap (k - 1) g f in swap n (λx.x) (λx.x + n)",
    ] {
        let calls = Calls::of(&lower(Heh, source, &with_params(Checks::All, &["n: i64"])).unwrap());
        assert!(!calls.order.iter().any(|&function| calls.is_recursive(function)), "{source}");
    }
}

#[test]
fn an_entry_point_of_any_rank_takes_a_shape_and_a_ravel() {
    let source =
        ";@ entry inc: i64[*]\nletrec step = 1 in letrec inc = λa.imap |a| {_(iv): a.iv + step in inc x";
    let program = lower(Heh, source, &Options::default()).unwrap();
    assert!(program.main.is_none());
    let inc = |shape: &[i64], items: &[i64]| {
        run(
            &program,
            &program.exports[0],
            &[integers(&[shape.len()], shape), integers(&[items.len()], items)],
        )
    };
    assert_eq!(inc(&[], &[4]), Ok(vec![Value::Simple(integers(&[], &[5]))]));
    assert_eq!(inc(&[2, 1], &[4, 6]), Ok(vec![Value::Simple(integers(&[2, 1], &[5, 7]))]));
    assert_eq!(inc(&[1, 0, 5], &[]), Ok(vec![Value::Simple(integers(&[1, 0, 5], &[]))]));
    assert_eq!(inc(&[3], &[4]).unwrap_err().kind, ErrorKind::Length);
    assert_eq!(inc(&[1], &[-4]).unwrap_err().kind, ErrorKind::Domain);
}

#[test]
fn a_signature_must_fit_its_function() {
    for entry in ["g: i64", "f: i64", "f: i64, i64, i64"] {
        let options = Options { entries: vec![entry.into()], ..Options::default() };
        assert_eq!(
            lower(Heh, "letrec f = λx.λy.x in 0", &options).unwrap_err().kind,
            ErrorKind::Usage,
            "{entry}"
        );
    }
}

#[test]
fn faults_and_refusals_have_their_place() {
    for (source, class, place) in [
        ("(imap [ω] {_(iv): 1).[3]", "NOT SUPPORTED", "ω"),
        ("letrec a = imap [9] {[0] <= i < [1]: 1, [1] <= i < [9]: a.[0] in a", "NOT SUPPORTED", "a"),
        ("(λn.letrec a = imap [n] {_(i): a.i in a) 9", "NOT SUPPORTED", "imap [n] {_(i): a.i"),
        ("λx.x", "NOT SUPPORTED", "λx.x"),
        ("[1, true]", "NOT SUPPORTED", "[1, true]"),
        ("1 + (2 - 3)", "DOMAIN ERROR", "(2 - 3)"),
        ("1 + [2]", "DOMAIN ERROR", "[2]"),
        ("if 1 then 2", "SYNTAX ERROR", "2"),
        ("letrec x = 1 then", "SYNTAX ERROR", "then"),
        ("1 # 2", "SYNTAX ERROR", "#"),
        ("2 * y", "VALUE ERROR", "y"),
        ("4611686018427387904 * 2", "LIMIT ERROR", "4611686018427387904 * 2"),
        ("letrec f = λx.1 + f x in f 0", "LIMIT ERROR", "λx.1 + f x"),
    ] {
        assert_eq!(fault(Heh, source), (class, place));
    }
    let wrapping = "letrec go = λk.λf.if k = 0 then f 1 else go (k - 1) (λx.f x + 1) in go n (λx.x)";
    assert_eq!(
        lower(Heh, wrapping, &with_params(Checks::All, &["n: i64"])).unwrap_err().kind,
        ErrorKind::Unsupported
    );
}

#[test]
fn long_chains_are_lowered_and_deep_or_explosive_programs_meet_a_limit() {
    let chain = "letrec v = 0 in ".to_owned() + &"letrec w = v + 1 in letrec v = w in ".repeat(1500) + "v";
    assert!(text::print(&lower(Heh, &chain, &Options::default()).unwrap()).contains("return 1500"));
    assert_eq!(fault(Heh, &("λx.f (".repeat(200) + "in")).0, "SYNTAX ERROR");
    for source in [&"(".repeat(5000), "(λx.x x) (λx.x x)", &("[".repeat(40) + &"]".repeat(40))] {
        assert_eq!(fault(Heh, source).0, "LIMIT ERROR");
    }
}
