use rosetta_bench::difference::{self, TOLERANCE};

use crate::value;

fn differ(got: &str, wanted: &str) -> Option<String> {
    difference::first(&[value(got)], &[value(wanted)], TOLERANCE)
}

#[test]
fn storage_does_not_matter() {
    assert_eq!(differ("[true, false]", "[1.0, 0.0]"), None);
    assert_eq!(differ(r#"{"type":"nested","shape":[2],"data":[1,2]}"#, "[1, 2]"), None);
    assert_eq!(differ(r#"{"type":"c128","shape":[],"data":[[2,0]]}"#, "2"), None);
    assert_eq!(differ(r#"["nan", "inf", 1.0000000001, 1e-13]"#, r#"["nan", "inf", 1.0, 0.0]"#), None);
}

#[test]
fn the_first_difference_is_named() {
    assert_eq!(differ("[[1, 2], [9, 9]]", "[[1, 2], [3, 4]]").unwrap(), "output 1 at [1, 0] is 9, not 3");
    assert_eq!(differ("[1, [2, 3]]", "[1, [2, 4]]").unwrap(), "output 1 at [1] at [1] is 3, not 4");
    assert_eq!(differ("[1]", "1").unwrap(), "output 1 has the shape [1], not []");
    assert_eq!(differ(r#""a""#, "[97]").unwrap(), "output 1 at [0] is 'a', not 97");
    assert_eq!(difference::first(&[], &[value("1")], TOLERANCE).unwrap(), "0 outputs, not 1");
}

#[test]
fn integers_are_exact_and_nothing_is_near_infinity() {
    assert!(differ("9007199254740993", "9007199254740992").is_some());
    assert!(differ("1.00000001", "1.0").is_some());
    assert!(differ(r#"["inf"]"#, "[1e308]").is_some());
    assert!(differ(r#"["nan"]"#, "[0.0]").is_some());
}
