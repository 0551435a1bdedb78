use std::path::Path;

use rosetta_bench::data::{self, binary, json, npy, parts};
use rosetta_bench::files;
use rosetta_ir::{Array, Elem, ErrorKind, Layout, Result, Type, Value};

use crate::value;

fn read(name: &str, bytes: impl AsRef<[u8]>) -> Result<Value> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join(name), bytes).unwrap();
    data::argument(&format!("@{name}"), folder.path())
}

fn array(json: &str) -> Array {
    let Value::Simple(array) = value(json) else { panic!("{json} is not simple") };
    array
}

#[test]
fn arguments_are_numbers_text_or_json() {
    let cases = [
        ("1e3", "1000"),
        ("2.0", "2.0"),
        (" ¯1 -2  3.5", "[-1.0, -2.0, 3.5]"),
        ("", "[]"),
        ("'it''s'", r#""it's""#),
        ("1J¯2", r#"{"type":"c128","shape":[],"data":[[1,-2]]}"#),
        ("[[1], [2]]", r#"{"type":"i64","shape":[2,1],"data":[1,2]}"#),
    ];
    for (text, wanted) in cases {
        assert_eq!(data::argument(text, Path::new("")), Ok(value(wanted)), "{text}");
    }
    assert_eq!(data::argument("1 two", Path::new("")).unwrap_err().message, "`two` is not a number");
}

#[test]
fn text_is_decoded_however_it_was_saved() {
    let text = "x←⍳3\r\n+/x\r";
    let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
    let marked = [[&[0xef, 0xbb, 0xbf], text.as_bytes()].concat(), [&[0xff, 0xfe], &little[..]].concat()];
    for bytes in marked.into_iter().chain([[&[0xfe, 0xff], &big[..]].concat(), little, big]) {
        assert_eq!(files::decode("a", &bytes).unwrap(), "x←⍳3\n+/x\n");
    }
    assert_eq!(
        files::decode("a", b"1\n2\xd73").unwrap_err().message,
        "a, line 2: the byte 0xd7 is not UTF-8"
    );
    assert_eq!(files::source_from(Path::new("a"), &b"#!/usr/bin/env rosetta\n1"[..]).unwrap(), "\n1");
    assert_eq!(files::source_from(Path::new("a"), std::io::repeat(b' ')).unwrap_err().kind, ErrorKind::Limit);
}

#[test]
fn a_table_reads_the_same_however_it_is_dressed() {
    let tables = [
        "1.5,2\n-3,4000.25\n",
        "a,b\r\n1.5,2\r\n\r\n-3,4000.25",
        "Readings for 2024,\n,\n\"first, of two\",b\n\"1.5\",\"2\"\n-3,\"4,000.25\"\n,\n",
        "sep=;\na;b\n1,5;2\n−3;4.000,25\n",
        "1,5\t2\t\n-3\t4\u{a0}000,25\t\n",
        "# a comment\nReadings for 2024\n  1.5   2\n ¯3 4.00025E3\n",
        "1.5, 2\n-3, 4000.25\n",
    ];
    for table in tables {
        for name in ["a.csv", "a.txt"] {
            assert_eq!(read(name, table), Ok(value("[[1.5, 2], [-3, 4000.25]]")), "{name}: {table}");
        }
    }
    assert_eq!(read("a.csv", "price\n1\n2\n"), Ok(value("[1, 2]")));
    assert_eq!(read("a.csv", "1,2,3\n"), Ok(value("[1, 2, 3]")));
    assert_eq!(read("a.csv", "1,5\n2,25\n"), Ok(value("[[1, 5], [2, 25]]")));
    assert_eq!(read("a.txt", "It was 9 o'clock.\n"), Ok(value(r#""It was 9 o'clock.\n""#)));
}

#[test]
fn a_doubtful_table_is_refused_with_its_line() {
    let tables = [
        ("1,234;5\n", "line 1: the mark in `1,234` could be decimal"),
        ("5;6\n1.234;5\n", "line 2: the mark in `1.234` could be decimal"),
        ("1,5;2.5\n", "line 1: `2.5` has another decimal mark"),
        ("price\n1,5\n2,25\n", "line 2: `1,5` could be one number"),
        ("1,2,3\n4,,6\n", "line 2: this row has 2 of the table's 3 cells"),
        ("1,2,x\n4,5,6\n", "line 1: `x` is not a number"),
        ("1,2\n3,4\ntotal,6\n", "line 3: `total` is not a number"),
        ("price\nn/a\n2\n", "line 2: `n/a` is not a number"),
        ("price\nabout 5\n2\n", "line 2: `about` is not a number"),
        ("a,b,c\n1,,3\n", "line 1: the column `b` has no numbers"),
        ("\n", "it is empty"),
        ("a,b\n", "it has no row of numbers"),
    ];
    for (table, wanted) in tables {
        let message = read("a.csv", table).unwrap_err().message;
        assert!(message.contains(wanted), "{table}: {message}");
    }
}

fn npy_file(descr: &str, fortran: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': '{descr}', 'fortran_order': {fortran}, 'shape': {shape}, }}\n");
    [b"\x93NUMPY\x01\x00", &[header.len() as u8, 0][..], header.as_bytes(), data].concat()
}

#[test]
fn npy_is_read_in_either_order_and_endianness() {
    let columns: Vec<u8> = [1i16, -4, 2, 5, 3, 6].into_iter().flat_map(i16::to_be_bytes).collect();
    assert_eq!(
        read("a.npy", npy_file(">i2", "True", "(2, 3)", &columns)),
        Ok(value("[[1, 2, 3], [-4, 5, 6]]"))
    );
    assert_eq!(read("a.npy", npy_file("<f4", "False", "()", &1.5f32.to_le_bytes())), Ok(value("1.5")));
    assert_eq!(read("a.npy", npy_file("|u1", "False", "(1,)", &[200])), Ok(value("[200]")));
    for whole in ["[[1.5], [2]]", "[true, false]", "7", r#""a⍳""#, "[]"] {
        assert_eq!(read("a.npy", npy::bytes(&array(whole))), Ok(value(whole)));
    }
    assert!(read("a.npy", npy_file("|O", "False", "(1,)", &[0; 8])).unwrap_err().message.contains("type O"));
    assert!(
        read("a.npy", npy_file("<u8", "False", "()", &[255; 8]))
            .unwrap_err()
            .message
            .contains("does not fit")
    );
}

#[test]
fn a_file_that_is_cut_short_is_an_error() {
    let (npy, mut piped) = (npy::bytes(&array("[[1, 2], [3, 4]]")), Vec::new());
    (0..npy.len()).for_each(|length| assert!(npy::parse(&npy[..length]).is_err()));
    binary::write(&array("[[1, 2], [3, 4]]"), &mut piped).unwrap();
    assert_eq!(piped[..15], *b"b\x02\x02 i64\x02\0\0\0\0\0\0\0");
    assert_eq!(binary::read(&mut &piped[..]).unwrap(), Some(array("[[1, 2], [3, 4]]")));
    (1..piped.len()).for_each(|length| assert!(binary::read(&mut &piped[..length]).is_err()));
}

#[test]
fn json_is_written_as_it_is_read() {
    let line = concat!(
        r#"{"type":"nested","shape":[3],"data":[{"type":"f64","shape":[3],"data":[0.1,1e300,"-inf"]},"#,
        r#"{"type":"char","shape":[2],"data":"\"\n"},{"type":"c128","shape":[],"data":[[1.0,-2.0]]}]}"#
    );
    assert_eq!(json::Line(&value(line)).to_string(), line);
    assert!(json::parse(r#"{"type":"i64","shape":[2],"data":[1]}"#).is_err());
    assert!(json::parse(r#"{"type":"u8","shape":[],"data":[256]}"#).is_err());
    assert!(json::parse("[1, NaN]").unwrap_err().help.unwrap().contains(r#""nan""#));
}

#[test]
fn a_value_comes_apart_and_together_again() {
    for json in [r#"["ab", "cd"]"#, r#"[1, "ab", [2, 3, 4]]"#, r#"[["a", 1], ["b", 2]]"#] {
        let ty = parts::type_of(&value(json));
        let types: Vec<Type> = ty.parts.iter().map(|&(elem, rank)| Type::new(elem, rank)).collect();
        let parts = parts::fit("x", &value(json), &ty.layout, &types).unwrap();
        assert_eq!(ty.layout.assemble(&mut parts.into_iter()), Ok(value(json)));
    }
    let fit = |json, elem| parts::fit("x", &value(json), &Layout::Simple, &[Type::new(elem, 1)]);
    assert_eq!(fit("2", Elem::F64), Ok(vec![array("[2.0]")]));
    assert_eq!(fit("[1, 2.5]", Elem::I64).unwrap_err().kind, ErrorKind::Domain);
    assert_eq!(fit("[[1, 2]]", Elem::I64).unwrap_err().kind, ErrorKind::Rank);
}
