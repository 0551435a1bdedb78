//! `rosetta build`, with C as the caller. The Python package has tests of its own.

use std::process::Command;

use rosetta_bench::toolchain::c_compiler;

use crate::support::{Ran, Sandbox, skipped};

const SOURCE: &str = "⍝@ entry mean: f64[n]\n⍝@ entry pick: i64[n], i64[m,k]\n⍝@ entry depth: i64\n⍝@ entry table: i64\n\
    mean←{⎕←⍵ ⋄ (+/⍵)÷≢⍵}\npick←{v←⍺ ⋄ {+\\v[⍵]}⍤1⊢⍵}\ndepth←{⍵=0:0 ⋄ 2|1+∇⍵-1}\ntable←{⍵ ⍵⍴0}\n";

fn has_compiler() -> bool {
    c_compiler().is_some() || {
        skipped("libraries: there is no C compiler");
        false
    }
}

#[test]
fn threads_get_results_and_errors_and_nothing_is_printed() {
    if !has_compiler() {
        return;
    }
    let sandbox = Sandbox::new();
    sandbox.write("stats.apl", SOURCE);
    sandbox.write("caller.c", include_str!("caller.c"));
    let built = sandbox.run("build stats.apl --lib c -o out");
    assert!(built.err.contains("a library never prints"), "{built:#?}");
    assert_eq!(built.succeeds(), "out/stats.h\nout/libstats.so\n");
    let compiler = c_compiler().unwrap();
    let mut command = Command::new(&compiler[0]);
    command
        .args(&compiler[1..])
        .args("-Wall -Werror -pthread caller.c -Iout -Lout -lstats -o caller".split(' '));
    Ran::from(command.current_dir(sandbox.path("")).output().unwrap()).succeeds();
    let called = Command::new(sandbox.path("caller")).env("LD_LIBRARY_PATH", sandbox.path("out")).output();
    let called = Ran::from(called.unwrap());
    assert_eq!(called.err, "");
    assert_eq!(called.succeeds(), "");
}

#[test]
fn a_build_replaces_only_an_earlier_build() {
    if !has_compiler() {
        return;
    }
    let sandbox = Sandbox::new();
    for (caller, file) in [("c", "p.h"), ("python", "p/__init__.py")] {
        let build = format!("build p.rir --lib {caller}");
        sandbox.write(file, "mine");
        sandbox.run(&build).fails(2, "is in the way");
        assert_eq!(sandbox.read(file), "mine");
        std::fs::remove_file(sandbox.path(file)).unwrap();
        sandbox.run(&build).succeeds();
        sandbox.run(&build).succeeds();
    }
}

#[test]
fn a_wrong_name_or_target_is_explained() {
    let sandbox = Sandbox::new();
    sandbox.run("build p.rir --lib c --name ../up").fails(2, "`up` can");
    sandbox.run("build p.rir --lib c --on numpy").fails(3, "cannot make a library");
}
