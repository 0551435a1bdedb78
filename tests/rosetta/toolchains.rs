use crate::support::{Ran, Sandbox, skipped};

const RUN: &str = "run p.rir --arg n=3 --on fake";

#[test]
fn a_missing_toolchain_says_how_to_install_it() {
    let sandbox = Sandbox::new();
    for version in ["['no-such-compiler']", "['false']"] {
        sandbox.fake("fake", "answer 3", &format!("version = {version}\ninstall = 'ask nicely'"));
        sandbox.run(RUN).fails(4, "help: ask nicely");
    }
    assert!(sandbox.run("targets").succeeds().contains("missing; ask nicely"));
    sandbox.run("translate p.rir --to fake").succeeds();
}

#[test]
fn placeholders_and_variables_reach_the_commands() {
    let sandbox = Sandbox::new();
    let script = r#"echo "$1 $2 $WIDTH ${SANDBOX_FLAG-unset} $ROSETTA_SCHEDULER" >seen; cp {executable} built; times=; answer 3"#;
    let keys = "build = [['cp', '{source}', '{executable}']]\nthreads = ['--threads', '{threads}']\n\
        env = { WIDTH = 'w{threads}', SANDBOX_FLAG = '' }";
    sandbox.fake("fake", script, keys);
    let mut command = sandbox.command(RUN, &["--threads", "3", "--scheduler", "somewhere"]);
    assert_eq!(Ran::from(command.env("SANDBOX_FLAG", "1").output().unwrap()).succeeds(), "1 2 3\n");
    assert_eq!(sandbox.read("seen"), "--threads 3 w3 unset somewhere\n");
    assert!(sandbox.read("built").starts_with("rosetta-ir 1"));
}

#[test]
fn only_the_optional_flags_that_compile_are_used() {
    if rosetta_bench::toolchain::c_compiler().is_none() {
        return skipped("optional flags: there is no C compiler");
    }
    let sandbox = Sandbox::new();
    let probe = "probe = 'int main(void) { return KNOWN; }'";
    let keys =
        format!("optional = [{{ {probe}, flags = ['-O1'] }}, {{ {probe}, flags = ['-DKNOWN=0', '-O2'] }}]");
    sandbox.fake("fake", "echo {optional} >seen; answer 3", &keys);
    sandbox.run(RUN).succeeds();
    assert_eq!(sandbox.read("seen"), "-DKNOWN=0 -O2\n");
}

#[test]
fn builds_and_probes_are_cached_even_when_runs_overlap() {
    let sandbox = Sandbox::new();
    let log = |word| format!("['sh', '-c', 'echo {word} >>\"$SANDBOX/log\"']");
    sandbox.fake("fake", "answer 3", &format!("version = {}\nbuild = [{}]", log("probe"), log("build")));
    let children: Vec<_> = (0..4).map(|_| sandbox.command(RUN, &[]).spawn().unwrap()).collect();
    for child in children {
        assert_eq!(Ran::from(child.wait_with_output().unwrap()).succeeds(), "1 2 3\n");
    }
    sandbox.write("log", "");
    sandbox.run("run p.rir --arg n=4 --on fake").succeeds();
    assert_eq!(sandbox.read("log"), "");
    sandbox.write("p.rir", sandbox.read("p.rir").replace("[1, 2,", "[2, 1,"));
    sandbox.run(RUN).succeeds();
    assert_eq!(sandbox.read("log"), "build\n");
}

#[test]
fn a_toolchain_leaves_nothing_in_the_working_directory() {
    let sandbox = Sandbox::new();
    sandbox.fake("fake", "answer 3", "version = ['touch', 'litter']\nbuild = [['touch', 'litter']]");
    sandbox.run(RUN).succeeds();
    assert!(!sandbox.path("litter").exists());
}

#[test]
fn a_build_that_fails_is_not_cached() {
    let sandbox = Sandbox::new();
    sandbox.fake("fake", "answer 3", "build = [['sh', '-c', 'cat \"$SANDBOX/needed\"']]");
    sandbox.run(RUN).fails(70, "does not build").fails(70, "needed: No such file");
    sandbox.write("needed", "");
    sandbox.run(RUN).succeeds();
}

#[test]
fn a_cache_that_cannot_be_written_is_done_without() {
    let sandbox = Sandbox::new();
    sandbox.write("cache", "a file in the way");
    sandbox.fake("fake", "answer 3", "version = ['true']");
    assert_eq!(sandbox.run(RUN).succeeds(), "1 2 3\n");
    sandbox.run("compare p.rir --arg n=3 --on interp,fake").succeeds();
}

#[test]
fn each_way_of_failing_has_its_message() {
    let sandbox = Sandbox::new();
    let ways = [
        ("kill -KILL $$", 1, "LIMIT ERROR: the system killed the program"),
        ("kill -SEGV $$", 70, "the code for fake failed (signal: 11"),
        ("echo 'Fatal: heap full' >&2; exit 9", 1, "LIMIT ERROR: out of memory"),
        ("echo 'p.rir:4:3: NOT SUPPORTED: ragged' >&2; exit 1", 3, "NOT SUPPORTED: ragged"),
        ("echo oops >&2; exit 1", 70, "oops"),
        ("echo 1 2 3 4 5", 70, "cannot be read: a value starts with"),
        ("answer 3 | head -c 20", 70, "it ends too soon"),
        ("answer 3; answer 3", 70, "it goes on after the results"),
    ];
    for (script, code, message) in ways {
        sandbox.fake("fake", script, "failures = { 'heap full' = 'LIMIT ERROR: out of memory' }");
        sandbox.run(RUN).fails(code, message);
    }
}

#[test]
fn a_crash_in_recursion_is_a_limit_and_earlier_prints_stay() {
    let sandbox = Sandbox::new();
    let program = "rosetta-ir 1\nfn @deeper(%n: i64) -> (i64) {\n  %m: i64 = call @deeper(%n)\n  \
        %square: i64 = mul %m, %m\n  return %square\n}\n\
        fn @main(%n: i64) -> (i64) {\n  print simple (%n)\n  %m: i64 = call @deeper(%n)\n  return %m\n}\n\
        main \"main\"(\"n\": simple) -> (simple) = @main\n";
    sandbox.write("p.rir", program);
    // The print's number, 0, and then the input as it came.
    sandbox.fake("fake", r"printf 'b\002\000 i64\0\0\0\0\0\0\0\0'; cat; kill -SEGV $$", "");
    assert_eq!(
        sandbox.run(RUN).fails(1, "LIMIT ERROR: the program crashed, most likely by recursing").out,
        "3\n"
    );
}
