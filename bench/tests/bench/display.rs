//! The expected displays follow the rules and examples of Dyalog's manual.

use rosetta_bench::display;

use crate::value;

fn shown(json: &str, precision: usize) -> String {
    display::text(&value(json), precision)
}

fn letter(letter: char) -> String {
    format!(r#"{{"type":"char","shape":[],"data":"{letter}"}}"#)
}

fn nested(shape: &str, items: &str) -> String {
    format!(r#"{{"type":"nested","shape":{shape},"data":[{items}]}}"#)
}

#[test]
fn numbers_are_rounded_to_the_precision() {
    assert_eq!(shown("[0.1, 1.0, -1.12, 0.0, -0.0]", 10), "0.1 1 ¯1.12 0 0\n");
    assert_eq!(shown("[0.3333333333333333, 0.16666666666666666]", 10), "0.3333333333 0.1666666667\n");
    assert_eq!(shown("[0.30000000000000004, 0.1]", 17), "0.30000000000000004 0.1\n");
    assert_eq!(shown("[0.99999999999, 9999999999.9]", 10), "1 1E10\n");
    assert_eq!(shown(r#"["inf", "-inf", "nan"]"#, 10), "∞ ¯∞ NaN\n");
}

#[test]
fn large_and_small_floats_are_scaled_and_integers_are_not() {
    assert_eq!(shown("[123456.7, 0.0000001234, 0.000001, 1e100]", 5), "1.2346E5 1.234E¯7 0.000001 1E100\n");
    assert_eq!(shown("[123456789.0, 1099511627776.0]", 5), "123456789 1.0995E12\n");
    assert_eq!(shown("[-9223372036854775808, 41156230872]", 5), "¯9223372036854775808 41156230872\n");
}

#[test]
fn columns_line_up() {
    assert_eq!(shown("[[6, 2, -5], [12, 4, 10]]", 10), " 6 2 ¯5\n12 4 10\n");
    assert_eq!(shown("[[2, 4, 6.1], [8, 10.24, 12]]", 10), "2  4     6.1\n8 10.24 12\n");
    let scaled =
        "[[[22, -1.23e-7, 2.34], [-212, 123456, 6.00002]], [[0, 22, -1.23e-7], [2.34, -212, 123456]]]";
    let lines = [
        "  22    ¯1.2300E¯7  2.3400E0",
        "¯212     1.2346E5   6.0000E0",
        "",
        "   0     2.2000E1  ¯1.2300E¯7",
        "   2.34 ¯2.1200E2   1.2346E5\n",
    ];
    assert_eq!(shown(scaled, 5), lines.join("\n"));
}

#[test]
fn characters_stand_side_by_side() {
    assert_eq!(shown(r#"{"type":"char","shape":[3,1,1,2],"data":"abcdef"}"#, 10), "ab\n\n\ncd\n\n\nef\n");
    let [a, b, c, d] = ['A', 'B', 'C', 'D'].map(letter);
    assert_eq!(shown(&nested("[4]", &format!("{a},2,{b},{c}")), 10), "A 2 BC\n");
    let mixed = nested("[2,4]", &format!("4,{a},{b},5,-3e-9,{c},{d},123.56"));
    assert_eq!(shown(&mixed, 10), " 4E0  AB   5\n¯3E¯9 CD 123.56\n");
}

#[test]
fn an_empty_array_has_a_line_for_each_row() {
    assert_eq!(shown("[]", 10), "\n");
    assert_eq!(shown("[[], []]", 10), "\n\n");
    assert_eq!(shown(r#"{"type":"i64","shape":[0,3],"data":[]}"#, 10), "");
    assert_eq!(
        shown(r#"{"type":"i64","shape":[100000000000,100000000000,0],"data":[]}"#, 10),
        "\n".repeat(1000)
    );
}

#[test]
fn each_level_of_nesting_adds_a_blank() {
    assert_eq!(shown(&nested("[]", &nested("[]", "[1,2,3]")), 10), "  1 2 3\n");
    assert_eq!(shown(r#"["ABC", 100, [1, 2, [3, 4, 5]], 10]"#, 10), " ABC  100  1 2  3 4 5   10\n");
    let report = nested("[2,4]", r#""ONE",1,"TWO",2,"THREE",3,"FOUR",4"#);
    assert_eq!(shown(&report, 10), " ONE    1  TWO   2\n THREE  3  FOUR  4\n");
    assert_eq!(shown(&nested("[3,1]", r#""Central",5.25,20.5"#), 10), " Central\n    5.25\n   20.5\n");
    assert_eq!(shown(r#"[1, "AB", [[2, 3], [4, 5]]]"#, 10), "1  AB  2 3\n       4 5\n");
}

#[test]
fn complex_numbers_line_up_at_the_j() {
    let complex =
        |shape| format!(r#"{{"type":"c128","shape":{shape},"data":[[-37,-41],[0.5,0],[1,13],[0,1]]}}"#);
    assert_eq!(shown(&complex("[4]"), 10), "¯37J¯41 0.5 1J13 0J1\n");
    assert_eq!(shown(&complex("[2,2]"), 10), "¯37J¯41 0.5\n  1J013 0.0J1\n");
}
