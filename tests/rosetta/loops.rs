//! What the loops form promises of its code, beyond the right values.

use std::process::Command;

use rosetta_bench::toolchain::Placeholders;

use crate::support::{Sandbox, is_installed};

#[test]
fn threads_count_into_copies_of_a_small_array() {
    for (bins, section) in [("4", "counts[:4]"), ("k", "counts[:k]")] {
        let sandbox = Sandbox::new();
        sandbox.write("p.apl", format!("counts←{bins}⍴10\ncounts[1+4|⍳n]+←1\n⎕←4↑counts"));
        let code = sandbox.run("translate p.apl --arg n=1 --arg k=1 --to c").succeeds();
        assert!(code.contains(&format!("parallel for reduction(+ : {section})")), "\n{code}");
        // A copy of the larger array would overflow a thread's stack.
        for k in [4, 3_000_000] {
            let out = sandbox.run(&format!("run p.apl --arg n=1000002 --arg k={k} --on c --threads 3"));
            assert_eq!(out.succeeds(), "250010 250011 250011 250010\n");
        }
    }
}

#[test]
fn a_check_reads_as_it_would_be_written() {
    let code =
        Sandbox::new().run("translate -e +/x[picks] --param x:f64[n] --param picks:i64[m] --to c").succeeds();
    assert!(code.contains("if (place - 1 < 0 || place - 1 >= x_len)"), "\n{code}");
}

#[test]
fn a_nan_of_either_sign_sorts_last() {
    let run = "run -e ⍋0÷x --dialect apltail --on c --checks bounds --arg";
    assert_eq!(Sandbox::new().run_with(run, &["x=0.0 1 2"]).succeeds(), "2 3 1\n");
}

#[test]
fn scans_and_filters_share_one_loop() {
    let sandbox = Sandbox::new();
    sandbox.write("p.apl", "price←+\\v\nfall←(⌈\\price)-price\n⎕←(fall>1)/fall\n⎕←+/fall");
    let code = sandbox.run("translate p.apl --param v:i64[n] --to c").succeeds();
    let program = &code[code.find("program(").unwrap()..code.find("int main").unwrap()];
    assert_eq!(["for (", "reserve("].map(|piece| program.matches(piece).count()), [1, 1], "\n{program}");
    // The prices are 3 2 0 4 1 2, and so the falls 0 1 3 0 3 2.
    assert_eq!(sandbox.run_with("run p.apl --on c --arg", &["v=3 -1 -2 4 -3 1"]).succeeds(), "3 3 2\n9\n");
}

#[test]
fn c_that_stands_alone_builds_without_a_warning_and_reads_its_arguments() {
    if !is_installed("c") {
        return;
    }
    let programs = [
        ("+/⍳x", "i64", "10", "55"),
        ("x÷4", "f64", "1.5", "0.375"),
        ("⍋x", "f32[n]", "2.5 -1 0", "2 3 1"),
        ("⍒x", "u8[n]", "1 3 2", "2 3 1"),
        ("+/x", "i64[n,m]", "2 2 1 2 3 4", "3 7"),
        ("⌈/x", "f64[n]", "", "-1.797693135e+308"),
        ("⌽x", "char[n]", "abc", "cba"),
    ];
    for (source, ty, argument, expected) in programs {
        let sandbox = Sandbox::new();
        sandbox.run(&format!("translate -e {source} --param x:{ty} --to c -o p.c")).succeeds();
        let flags = "{cc} -std=c11 -Wall -Wextra -Werror -Wno-unknown-pragmas p.c -o p -lm";
        let words: Vec<String> = flags.split(' ').map(String::from).collect();
        let built = Placeholders::default()
            .command(&words, &Default::default())
            .current_dir(sandbox.path(""))
            .output();
        let built = built.unwrap();
        assert!(built.status.success(), "{source}\n{}", String::from_utf8_lossy(&built.stderr));
        let ran = Command::new(sandbox.path("p")).arg(argument).output().unwrap();
        assert_eq!(String::from_utf8_lossy(&ran.stdout).trim_end(), expected, "{source}");
    }
}
