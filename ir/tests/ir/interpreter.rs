use rosetta_ir::{ErrorKind, Result, with_large_stack};

use crate::{parse, run, with_main};

fn output(statements: &str) -> Result<Vec<String>> {
    run(&parse(&with_main(statements)).unwrap())
}

#[test]
fn statements_mean_what_the_manual_says() {
    for (ty, operation, expected) in [
        ("i64", "floor_div -7, 2", "-4"),
        ("i64", "mod -7, 2", "1"),
        ("f64", "mod 7.5, -2.0", "-0.5"),
        ("i64", "shr -8, 1", "-4"),
        ("i64", "gcd -12, 18", "6"),
        ("i64", "cast -2.9", "-2"),
        ("u8", "cast 257", "1"),
        ("bool", "ne nan, nan", "1"),
        ("bool", "close 1.0, 1.000000000000001, 1e-14", "1"),
        ("f64", "near_floor 2.9999999999999996, 1e-14", "3"),
        ("f64", "reduce max (%i < 0) { yield 1.0 }", "-inf"),
        ("i64", "for %i < -1 (%s = 7) { yield 0 }", "7"),
        ("i64[_,_]", "imap (%i < 2, %j < 2) { yield %i }", "2 2 | 0 0 1 1"),
        ("i64[_,_]", "imap (%i < 0) cells [3] { yield %v }", "0 3 | "),
        ("i64[_]", "scatter %v last (%i < 3) { yield true, 1, %i }", "5 2 5"),
        ("i64[_]", "scatter %v harmless () { yield false, 9, 0 }", "5 4 5"),
        ("i64[_]", "sort down %v", "0 2 1"),
    ] {
        let text = format!("%v: i64[_] = array [3] [5, 4, 5]\n%a: {ty} = {operation}\nprint simple (%a)");
        assert_eq!(output(&text).unwrap(), [expected], "{operation}");
    }
}

#[test]
fn an_update_leaves_an_original_that_is_still_used() {
    let text = "%v: i64[_] = array [2] [1, 2]
        %last: i64[_] = for %i < 2 (%state = %v) {
            %next: i64[_] = scatter %state add () { yield true, %i, 10 }
            yield %next
        }
        print tuple(simple, nested(1, complex)) (%v, %last, %v)";
    assert_eq!(output(text).unwrap(), ["(1 2) ((11J1) (12J2))"]);
}

#[test]
fn a_check_fails_with_its_message_and_place() {
    let statement = "check false else length \"{} is not {}\" (2, 3)";
    let error = output(statement).unwrap_err();
    assert_eq!(error.to_string(), "LENGTH ERROR: 2 is not 3");
    assert_eq!(&with_main(statement)[error.span.range()], statement);
}

#[test]
fn what_has_no_meaning_is_an_internal_error() {
    for statement in ["%a: i64 = %v[1]", "%a: i64 = mod 1, 0", "%a: i64[_] = imap (%i < -1) { yield 0 }"] {
        let error = output(&format!("%v: i64[_] = array [1] [0]\n{statement}")).unwrap_err();
        assert_eq!(error.kind, ErrorKind::Internal, "{statement}");
    }
}

#[test]
fn endless_recursion_and_huge_arrays_are_limit_errors() {
    for statement in
        ["call @main()", "%a: i64[_,_] = imap (%i < 1099511627776, %j < 1099511627776) { yield 0 }"]
    {
        assert_eq!(with_large_stack(|| output(statement).unwrap_err().kind), Ok(ErrorKind::Limit));
    }
}
