use std::process::Child;

use rustix::process::{Pid, Signal, kill_process};
use serde_json::json;

use crate::support::{Ran, Sandbox, column, eventually, rows};

/// Leaves a grandchild that would outlive it, and says which.
const HANG: &str = "sleep 600 & echo $! >sleeper; wait";

fn sleeper_ends(sandbox: &Sandbox) {
    let id = sandbox.read("sleeper");
    assert!(!id.is_empty());
    // One that nothing has reaped lingers in the state Z.
    let state = || std::fs::read_to_string(format!("/proc/{}/stat", id.trim())).ok();
    eventually(|| state().is_none_or(|state| state.contains(") Z ")));
}

fn signal_when_hung(sandbox: &Sandbox, child: Child, signal: Signal) -> Ran {
    eventually(|| sandbox.read("sleeper").ends_with('\n'));
    kill_process(Pid::from_child(&child), signal).unwrap();
    sleeper_ends(sandbox);
    child.wait_with_output().unwrap().into()
}

#[test]
fn a_wrong_back_end_is_caught_and_has_no_time() {
    let sandbox = Sandbox::new();
    sandbox.fake("right", "answer 3", "");
    sandbox.fake("wrong", "answer 4", "");
    let table = "\
program  interp  wrong     right
p.rir    ran     MISMATCH  ok

p.rir on wrong: MISMATCH
    against interp: output 1 at [2] is 4, not 3

1 ran as the reference, 1 mismatch, 1 ok. Floats are compared to a relative 1e-9.
";
    let compared = sandbox.run("compare p.rir --arg n=3 --on interp,wrong,right").fails(5, "");
    assert_eq!((&*compared.out, &*compared.err), (table, ""));
    let timed = sandbox.run("bench p.rir --arg n=3 --on right,wrong --runs 2 --format json").fails(5, "").out;
    assert_eq!(column(&timed, "status"), json!(["ok", "mismatch"]));
    assert_eq!(column(&timed, "runs_ms"), json!([[2.0, 2.0], []]));
    sandbox.run("compare p.rir --arg n=0 --on interp,right").fails(5, "it gives values, not a DOMAIN ERROR");
    sandbox
        .run("compare p.rir --arg n=0 --on interp,ir")
        .fails(1, "p.rir:4:3: DOMAIN ERROR: 0 is not positive");
}

#[test]
fn a_result_that_changes_between_rounds_is_caught() {
    let sandbox = Sandbox::new();
    sandbox.fake("drifts", "if [ -e ran ]; then answer 4; else touch ran; answer 3; fi", "");
    sandbox
        .run("bench p.rir --arg n=3 --on drifts")
        .fails(5, "against its own first run: output 1 at [2] is 4, not 3");
}

#[test]
fn a_result_that_is_wrong_in_one_run_is_caught_if_every_run_is_checked() {
    let sandbox = Sandbox::new();
    let script = r#"seq "$runs" >>log; if [ "$(wc -l <log)" = 2 ]; then answer 4; else answer 3; fi"#;
    sandbox.fake("slips", script, "");
    let words = "bench p.rir --arg n=3 --on interp,slips --runs 3 --check-every-run --format json";
    sandbox.run(words).fails(5, "against interp: output 1 at [2] is 4, not 3");
    assert_eq!(sandbox.read("log"), "1\n1\n1\n");
}

#[test]
fn a_back_end_that_crashes_is_missing_or_refuses_does_not_stop_the_rest() {
    let sandbox = Sandbox::new();
    sandbox.fake("crashes", "kill -SEGV $$", "");
    sandbox.fake("absent", "answer 3", "version = ['no-such-compiler']");
    sandbox.fake("refuses", "echo 'NOT SUPPORTED: no' >&2; exit 1", "");
    let compare = |targets| sandbox.run(&format!("compare p.rir --arg n=3 --format json --on {targets}"));
    let all = compare("crashes,absent,refuses,interp").fails(70, "signal: 11");
    assert_eq!(column(&all.out, "status"), json!(["failed", "missing", "unsupported", "ok"]));
    assert_eq!(
        ["absent,interp", "refuses,interp", "refuses"].map(|targets| compare(targets).code),
        [4, 0, 3]
    );
}

#[test]
fn a_back_end_that_hangs_is_ended_with_all_that_it_started() {
    let sandbox = Sandbox::new();
    sandbox.fake("hangs", HANG, "");
    let ran =
        sandbox.run("compare p.rir --arg n=3 --on hangs,interp --timeout 5").fails(1, "stopped after 5 s");
    assert!(ran.out.contains("p.rir    timed out  ran"), "{ran:?}");
    sleeper_ends(&sandbox);
}

#[test]
fn an_interrupted_sweep_keeps_its_results_and_resumes() {
    let sandbox = Sandbox::new();
    sandbox.fake("first", "echo first >>log; answer 3", "");
    sandbox.fake("second", "echo second >>log; answer 3", "");
    sandbox.fake("third", &format!("if [ -e sleeper ]; then answer 4; else {HANG}; fi"), "");
    let words = "compare p.rir --arg n=3 --on first,second,third --format json";
    let cut = signal_when_hung(&sandbox, sandbox.command(words, &[]).spawn().unwrap(), Signal::INT);
    assert_eq!(column(&cut.fails(130, "--resume").out, "target"), json!(["first", "second"]));

    // The reference runs again, since the last target is held to its values.
    sandbox.write("log", "");
    let resumed = sandbox.run_with(words, &["--resume"]).fails(5, "against first");
    assert_eq!(
        (column(&resumed.out, "status"), &*sandbox.read("log")),
        (json!(["ok", "ok", "mismatch"]), "first\n")
    );
    assert_eq!((sandbox.run_with(words, &["--resume"]).out, &*sandbox.read("log")), (resumed.out, "first\n"));
    sandbox.run_with(words, &["--resume", "--arg", "n=4"]);
    assert_eq!(sandbox.read("log"), "first\nfirst\nsecond\n");
}

#[test]
fn a_sweep_that_is_killed_leaves_nothing_running() {
    let sandbox = Sandbox::new();
    sandbox.fake("hangs", HANG, "");
    let mut command = sandbox.command("compare p.rir --arg n=3 --on hangs", &[]);
    signal_when_hung(&sandbox, command.env("TMPDIR", sandbox.path("")).spawn().unwrap(), Signal::KILL);
}

#[test]
fn a_baseline_shows_what_changed() {
    let sandbox = Sandbox::new();
    let bench = |microseconds, flags| {
        sandbox.fake("fake", &format!("answer 3 {microseconds}"), "");
        sandbox.run(&format!("bench p.rir --on fake --runs 3 --format json {flags}"))
    };
    sandbox.write("old.json", bench(2000, "--arg n=3 --save saved.json").succeeds());
    assert_eq!(
        column(&bench(3000, "--arg n=3 --baseline old.json").succeeds(), "change"),
        json!(["1.50× slower"])
    );
    assert_eq!(column(&bench(2020, "--arg n=3 --baseline saved.json").succeeds(), "change"), json!(["same"]));
    let pretty = serde_json::to_string_pretty(&rows(&sandbox.read("old.json"))).unwrap();
    sandbox.write("pretty.json", pretty);
    assert_eq!(
        column(&bench(2020, "--arg n=3 --baseline pretty.json").succeeds(), "change"),
        json!(["same"])
    );
    sandbox.write("empty.json", "");
    bench(1, "--baseline empty.json").fails(2, "empty.json holds no results");
    sandbox.write("new.json", "{\"version\": 2}\n");
    bench(1, "--baseline new.json").fails(2, "these results are of version 2");
    bench(1, "--save p.rir").fails(2, "this is not a result");
}

#[test]
fn a_sweep_varies_an_input() {
    let sandbox = Sandbox::new();
    for (values, wanted) in [("1e1..1e3", [10, 100, 1000]), ("4..10*2", [4, 8, 10]), ("3,1,2", [3, 1, 2])] {
        let out = sandbox
            .run(&format!("bench p.rir --on interp --runs 1 --format json --sweep n={values}"))
            .succeeds();
        assert_eq!(
            rows(&out).iter().map(|row| &row["point"]["value"]).collect::<Vec<_>>(),
            wanted.map(|n| json!(n)).each_ref()
        );
    }
    sandbox.run("bench p.rir --sweep n=5..1").fails(2, "write it as");
    sandbox
        .run("bench p.rir --on interp --arg n=1 --sweep size=1,2")
        .fails(2, "no program has an input `size`");
    sandbox
        .run("compare p.rir --on interp --arg n=1 --arg N=2")
        .fails(0, "note: no program has an input `N`");
}
