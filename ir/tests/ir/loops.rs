//! The passes that reshape loops, and move checks out of them.

use rosetta_ir::passes::{Goal, Options, optimise, tail_calls};
use rosetta_ir::text::print;
use rosetta_ir::{Array, Checks, Const, Program, interp, verify};

use crate::{parse, show};

/// A program whose `main` takes `%n` and returns `%result`.
fn program(functions: &str, ty: &str, statements: &str) -> Program {
    let main = format!("fn @main(%n: i64) -> ({ty}) {{\n{statements}\nreturn %result\n}}");
    parse(&format!("rosetta-ir 1\n{functions}\n{main}\nmain \"main\"(\"n\": simple) -> (simple) = @main"))
        .unwrap()
}

fn output(program: &Program, n: i64) -> String {
    let (mut shown, n) = (Vec::new(), Array::scalar(Const::from(n)));
    interp::run(program, program.main.as_ref().unwrap(), vec![n], &mut |value| shown.push(show(&value)))
        .unwrap();
    shown.join("; ")
}

/// The loops that are left after the passes, which must not change the output for any of `inputs`.
fn loops_left(program: &Program, strict_float: bool, inputs: &[i64]) -> Vec<&'static str> {
    let options = Options {
        goal: Goal::Loops,
        checks: Checks::All,
        strict_float,
        prints_as_results: false,
        traits: Default::default(),
    };
    let improved = optimise(program.clone(), &options).unwrap();
    inputs.iter().for_each(|&n| assert_eq!(output(&improved, n), output(program, n), "{}", print(&improved)));
    let text = print(&improved);
    ["while", "for", "reduce"].into_iter().filter(|word| text.contains(&format!(" {word} "))).collect()
}

/// Gives the digits of the counter's values, in order, and then its last value.
fn counting(start: &str, test: &str, step: &str) -> Program {
    let statements = format!(
        "%last: i64, %digits: i64 = while (%k = {start}, %s = 0) {{
            %more: bool = {test}
            yield %more
        }} do (%k, %s) {{
            %next: i64 = {step}
            %shifted: i64 = mul %s, 10
            %sum: i64 = add %shifted, %k
            yield %next, %sum
        }}
        %result: i64[_] = array [2] [%digits, %last]"
    );
    program("", "i64[_]", &statements)
}

#[test]
fn a_counter_that_steps_by_one_to_a_bound_makes_a_for() {
    for (start, test, step) in [
        ("2", "lt %k, %n", "add %k, 1"),
        ("2", "ge %n, %k", "add 1, %k"),
        ("%n", "gt %k, 1", "sub %k, 1"),
        ("%n", "le 1, %k", "add %k, -1"),
    ] {
        assert_eq!(loops_left(&counting(start, test, step), false, &[-3, 1, 2, 6]), ["for"], "{test}");
    }
    assert_eq!(loops_left(&counting("1", "ne %k, 5", "add %k, 1"), false, &[0]), ["for"]);
}

#[test]
fn other_while_loops_stay() {
    for (test, step) in [("ne %k, %n", "add %k, 1"), ("lt %k, %n", "add %k, 2"), ("lt %s, %n", "add %k, 1")] {
        assert_eq!(loops_left(&counting("2", test, step), false, &[2, 7]), ["while"], "{test}");
    }
}

fn accumulating(ty: &str, step: &str) -> Program {
    let statements = format!(
        "%first: {ty} = cast 3
        %result: {ty} = for %i < %n (%s = %first) {{
            %x: {ty} = cast %i
            %small: bool = lt %i, 3
            {step}
            yield %next
        }}"
    );
    program("", ty, &statements)
}

#[test]
fn a_loop_that_only_accumulates_makes_a_reduction() {
    for step in [
        "%next: i64 = max %x, %s",
        "%a: i64 = add %s, %x\n%next: i64 = sub %a, 5",
        "%next: i64 = if %small {\n%q: i64 = floor_div 9, %n\n%a: i64 = xor %s, %q\nyield %a\n} else { yield %s }",
        "%next: i64 = for %j < %i (%t = %s) {\n%u: i64 = add %t, %j\nyield %u\n}",
    ] {
        assert_eq!(loops_left(&accumulating("i64", step), false, &[-1, 0, 1, 7]), ["reduce"], "{step}");
    }
}

#[test]
fn a_loop_whose_order_matters_stays() {
    for step in [
        "%next: i64 = sub %x, %s",
        "%a: i64 = mul %s, 2\n%next: i64 = add %a, %x",
        "%a: i64 = add %s, %x\n%next: i64 = add %a, %s",
        "%a: i64 = add %s, %x\n%next: i64 = select %small, %a, 1",
        "print simple (%x)\n%next: i64 = add %s, %x",
    ] {
        assert_eq!(loops_left(&accumulating("i64", step), false, &[0, 5]), ["for"], "{step}");
    }
    let sum = accumulating("f64", "%next: f64 = add %s, %x");
    assert_eq!(loops_left(&sum, true, &[5]), ["for"]);
    assert_eq!(loops_left(&sum, false, &[5]), ["reduce"]);
}

#[test]
fn tail_calls_run_without_a_stack() {
    let recur = "%m: i64 = sub %k, 1\n%r: i64[_] = call @f(%m, %limit)\nyield %r";
    let finish = "%v: i64[_] = array [2] [%k, %limit]\nyield %v";
    let at_limit = format!(
        "%at: bool = eq %k, %limit\n%s: i64[_] = if %at {{\n{finish}\n}} else {{\n{recur}\n}}\nyield %s"
    );
    for (otherwise, expected) in [(recur, "0 7"), (&at_limit, "7 7")] {
        let function = format!(
            "fn @f(%k: i64, %limit: i64) -> (i64[_]) {{
                %done: bool = eq %k, 0
                %out: i64[_] = if %done {{\n{finish}\n}} else {{\n{otherwise}\n}}
                return %out
            }}"
        );
        let looped = tail_calls::to_loops(program(&function, "i64[_]", "%result: i64[_] = call @f(%n, 7)"));
        verify(&looped).unwrap();
        assert_eq!(print(&looped).matches("call").count(), 1);
        assert_eq!(output(&looped, 20), expected);
    }
}

#[test]
fn a_check_that_the_corners_settle_moves_out_and_fails_just_as_often() {
    let options = Options {
        goal: Goal::Loops,
        checks: Checks::All,
        strict_float: false,
        prints_as_results: false,
        traits: Default::default(),
    };
    let fails = |program: &Program, n: i64| {
        interp::run(program, program.main.as_ref().unwrap(), vec![Array::scalar(n.into())], &mut drop)
            .is_err()
    };
    for (test, moves) in [
        ("%ok: bool = lt %j, 4", true),
        ("%ok: bool = gt %n, 2", true),
        ("%d: i64 = sub %j, %i\n%a: bool = ge %d, -3\n%b: bool = lt %d, 5\n%ok: bool = and %a, %b", true),
        ("%ok: bool = ne %j, 2", false),
        ("%r: i64 = mod %j, 4\n%ok: bool = lt %r, 3", false),
    ] {
        let statements = format!(
            "%result: i64 = reduce add (%i < %n, %j < %n) {{\n{test}\ncheck %ok else index \"{{}}\" (%j)\nyield %j\n}}"
        );
        let original = program("", "i64", &statements);
        let improved = optimise(original.clone(), &options).unwrap();
        assert_eq!(print(&improved).contains("\n    check"), !moves, "{test}");
        assert!((0..7).any(|n| fails(&original, n)));
        (0..7).for_each(|n| assert_eq!(fails(&improved, n), fails(&original, n), "{test} for {n}"));
    }
}
