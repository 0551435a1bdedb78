use std::sync::Arc;

use rosetta_ir::{ErrorKind, verify};

use crate::{parse, with_main};

#[test]
fn each_fault_is_reported_at_its_statement() {
    for (statement, fault) in [
        ("%a: i64 = add 1, 2.0", "add does not take these operands"),
        ("%a: i64 = add 1", "add does not take these operands"),
        ("%a: i64 = neg %v", "neg does not take these operands"),
        ("%a: f64 = add 1, 2", "a statement's results have the wrong types"),
        ("%a: i64 = extent %v, 1", "no such axis"),
        ("%a: i64 = %v[0, 0]", "each axis needs one index"),
        ("%a: i64 = %v[true]", "indices must be i64 scalars"),
        ("%a: i64[_] = array [2] [1]", "the items do not fill the shape"),
        ("%a: i64[_] = array [1] [1.0]", "an item has the wrong type"),
        ("%a: i64 = imap () { yield 1 }", "a map needs an axis"),
        ("%a: i64[_] = imap (%i < 2.0) { yield 1 }", "extents must be i64 scalars"),
        ("%a: i64[_,_] = imap (%i < 2) { yield %v }", "a cell has the wrong rank"),
        ("%a: i64 = reduce sub (%i < 2) { yield %i }", "this operation cannot reduce"),
        ("%a: i64[_] = reduce add (%i < 2) { yield %v }", "the body must give scalars"),
        ("%a: i64[_] = scan add (%i < 2, %j < 2) { yield %i }", "a scan needs one axis"),
        ("%a: i64[_] = filter (%i < 2) { yield %i, %i }", "a filter needs one axis, a boolean and items"),
        ("%a: i64[_] = scatter %v last () { yield true, 0 }", "a scatter needs a boolean, indices and an"),
        ("%a: i64[_] = scatter %v sub () { yield true, 0, 1 }", "this operation cannot combine"),
        ("%a: i64 = search lt %v, 1.0", "search takes a vector and an element"),
        ("if 1 { yield } else { yield }", "a condition must be a boolean"),
        ("%a: i64 = if true { yield 1 } else { yield 1.0 }", "the branches give different types"),
        ("%a: i64 = for %i < 2 (%s = 0) { yield %v }", "a loop changes the type of its state"),
        ("%a: i64 = while (%s = 0) { yield %s } do (%s) { yield %s }", "a condition must be a boolean"),
        ("call @main(1)", "a call has the wrong arguments"),
        ("check true else index \"{}\" ()", "each value needs one {} in the message"),
    ] {
        let text = with_main(&format!("%v: i64[_] = array [1] [0]\n{statement}"));
        let error = parse(&text).unwrap_err();
        assert!(error.message.starts_with(&format!("in main: {fault}")), "{statement}: {error}");
        assert_eq!((error.kind, &text[error.span.range()]), (ErrorKind::Syntax, statement));
    }
}

#[test]
fn a_function_that_nothing_calls_is_verified_too() {
    let error = parse("rosetta-ir 1\nfn @f() -> (i64) { return 1.0 }").unwrap_err();
    assert_eq!(error.message, "in f: the results are not of the declared types");
}

/// The parser refuses these two before the verifier could.
#[test]
fn a_value_is_defined_once_and_before_its_use() {
    let program = parse(&with_main("%a: i64 = neg 1\n%b: i64 = neg %a")).unwrap();
    for (order, fault) in [([1, 0], "an operand is not in scope"), ([0, 0], "a variable is defined twice")] {
        let mut program = program.clone();
        let body = Arc::make_mut(&mut program.functions[0].body);
        body.stmts = order.map(|at| body.stmts[at].clone()).to_vec();
        assert_eq!(verify(&program).unwrap_err().message, format!("in main: {fault}"));
    }
}
