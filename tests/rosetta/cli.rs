use std::fs::File;
use std::io::Read;

use crate::support::{Ran, Sandbox};

#[test]
fn a_program_comes_from_a_file_standard_input_or_the_command_line() {
    let sandbox = Sandbox::new();
    assert_eq!(sandbox.run("run p.rir --on interp --arg n=7").succeeds(), "1 2 7\n");
    let mut piped = sandbox.command("run - --from ir --arg n=7 --format json", &[]);
    let piped: Ran = piped.stdin(File::open(sandbox.path("p.rir")).unwrap()).output().unwrap().into();
    assert_eq!(piped.succeeds(), "{\"type\":\"i64\",\"shape\":[3],\"data\":[1,2,7]}\n");
    assert_eq!(
        sandbox.run_with("run --from ir --arg n=7 -e", &[&sandbox.read("p.rir")]).succeeds(),
        "1 2 7\n"
    );
    assert_eq!(sandbox.run("run p.rir --on ir --arg n=7").succeeds(), "1 2 7\n");
    assert_eq!(sandbox.run("check p.rir").succeeds(), "main(n: i64) → i64[_]\n");
}

#[test]
fn an_error_is_shown_at_its_place() {
    let report = "\
DOMAIN ERROR: -1 is not positive
   ╭─[ p.rir:4:3 ]
   │
 4 │   check %positive else domain \"{} is not positive\" (%n)
   │   ──────────────────────────┬──────────────────────────
   │                             ╰──────────────────────────── here
───╯
";
    let sandbox = Sandbox::new();
    assert_eq!(sandbox.run("run p.rir --on interp --arg n=¯1").fails(1, "").err, report);
    sandbox.fake("checks", "echo 'p.rir:4:3: DOMAIN ERROR: -1 is not positive' >&2; exit 1", "");
    assert_eq!(sandbox.run("run p.rir --on checks --arg n=¯1").fails(1, "").err, report);
}

#[test]
fn wrong_usage_says_what_to_do() {
    let sandbox = Sandbox::new();
    sandbox
        .run("run p.rir --on interp")
        .fails(1, "VALUE ERROR: the input n has no value\nhelp: give it one with --arg n=");
    sandbox.run("run p.rir --on interp --arg n=1.5").fails(1, "n must be i64, and its value holds 1.5");
    sandbox.run("run p.rir --on interp --arg n=1 --arg N=2").fails(0, "the program has no input `N`");
    sandbox.run("run p.rir --arg n").fails(2, "write it as NAME=VALUE");
    sandbox.run("run p.rir --arg n=@absent.csv").fails(2, "cannot read absent.csv");
    sandbox.run("run absent.apl").fails(2, "cannot read absent.apl");
    sandbox.run("run p.rir --on cobol").fails(2, "there is no target `cobol`");
    for command in ["translate", "stone", "explain --passes"] {
        sandbox.run(&format!("{command} p.rir --to interp")).fails(2, "only runs");
    }
}

#[test]
fn a_file_that_the_program_reads_is_found_here_or_beside_it() {
    let sandbox = Sandbox::new();
    let program = "rosetta-ir 1\nfn @main(%x: f64[_]) -> (f64[_]) {\n  return %x\n}\n\
        main \"main\"(\"x\": simple file(\"x.txt\", f64)) -> (simple) = @main\n";
    sandbox.write("far/reads.rir", program);
    sandbox.run("run far/reads.rir --on interp").fails(2, "cannot read x.txt");
    sandbox.write("far/x.txt", "1 2\n3\n");
    assert_eq!(sandbox.run("run far/reads.rir --on interp").succeeds(), "1 2 3\n");
    sandbox.write("x.txt", "4.5,5");
    assert_eq!(sandbox.run("run far/reads.rir --on interp").succeeds(), "4.5 5\n");
}

#[test]
fn an_output_file_is_written_whole_or_left_alone() {
    let sandbox = Sandbox::new();
    sandbox.write("bad.rir", "rosetta-ir 1\nfn");
    sandbox.write("out.rir", "precious");
    sandbox.run("translate bad.rir --to ir -o out.rir").fails(1, "SYNTAX ERROR");
    assert_eq!(sandbox.read("out.rir"), "precious");
    sandbox.run("translate p.rir --to ir -o ./p.rir").fails(2, "would replace the program");
    sandbox.run("translate p.rir --to ir -o absent/out.rir").fails(2, "cannot write absent/out.rir");
    sandbox.run("translate p.rir --to ir -o out.rir").succeeds();
    assert_eq!(sandbox.run("run out.rir --on interp --arg n=4").succeeds(), "1 2 4\n");
}

#[test]
fn a_closed_pipe_ends_the_command_quietly() {
    let sandbox = Sandbox::new();
    let program = "rosetta-ir 1\nfn @main() -> (i64[_]) {\n  %a: i64[_] = imap (%i < 50000) {\n    yield %i\n  }\n  \
        return %a\n}\nmain \"main\"() -> (simple) = @main\n";
    sandbox.write("long.rir", program);
    let mut child = sandbox.command("run long.rir --on interp --format json", &[]).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0]).unwrap();
    assert_eq!(Ran::from(child.wait_with_output().unwrap()).fails(0, "").err, "");
}

#[test]
fn a_new_back_end_works_at_once() {
    let sandbox = Sandbox::new();
    sandbox.run("new-backend mine/copy --like ir").succeeds();
    sandbox.run("new-backend mine/heir --like ir --extend").succeeds();
    let manifest = "mine/heir/backend.toml";
    sandbox.write(manifest, format!("\u{feff}{}", sandbox.read(manifest).replace('\n', "\r")));
    for name in ["copy", "heir"] {
        assert_eq!(
            sandbox.run(&format!("run p.rir --arg n=5 --on {name} --backend-dir mine")).succeeds(),
            "1 2 5\n"
        );
    }
    sandbox.run("new-backend mine/copy --like ir").fails(2, "exists already");
    sandbox.run("new-backend a:b --like ir").fails(2, "cannot be a target's name");
}

#[test]
fn values_follow_the_print_precision() {
    assert_eq!(Sandbox::new().run_with("run -e", &["÷3 ⋄ ⎕PP←3 ⋄ -÷3"]).succeeds(), "0.3333333333\n¯0.333\n");
}

#[test]
fn more_items_than_memory_holds_is_a_limit() {
    Sandbox::new().run_with("run --arg n=1e12 -e", &["n⍴⊂⍬"]).fails(1, "LIMIT ERROR");
}
