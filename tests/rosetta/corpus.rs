use serde_json::json;

use crate::support::{PROGRAM, Sandbox, column};

const SIZES: &str = "version = 1\n[small]\nargs = { n = 3 }\nexpect = [[1, 2, 3]]\n[full]\nargs = { n = 5 }\nexpect = 'full.jsonl'\n";

/// A program that returns its one input, `x`.
fn identity(ty: &str) -> String {
    format!(
        "rosetta-ir 1\nfn @main(%x: {ty}) -> ({ty}) {{\n  return %x\n}}\nmain \"main\"(\"x\": simple) -> (simple) = @main\n"
    )
}

#[test]
fn a_manifest_gives_inputs_and_expected_output_for_each_size() {
    let sandbox = Sandbox::new();
    sandbox.write("mine/one/one.rir", PROGRAM);
    sandbox.write("mine/one/program.toml", SIZES);
    sandbox.write("mine/one/full.jsonl", "[1, 2, 6]\n");
    let compare = |flags| sandbox.run(&format!("compare mine --on interp --format json {flags}"));
    assert_eq!(column(&compare("").succeeds(), "checked_against"), json!(["expected"]));
    assert_eq!(column(&compare("--arg n=3").succeeds(), "checked_against"), json!(["expected"]));
    assert_eq!(column(&compare("--arg n=4").succeeds(), "checked_against"), json!([null]));
    compare("--size full").fails(5, "against expected: output 1 at [2] is 5, not 6");
}

#[test]
fn a_broken_manifest_fails_its_own_program_alone() {
    let sandbox = Sandbox::new();
    let manifests = [
        ("a", "version = 2"),
        ("b", "version = 1\ntolerence = 0.1"),
        ("c", &SIZES.replace("[[1, 2, 3]]", "'absent'")),
        ("d", SIZES),
    ];
    for (name, manifest) in manifests {
        sandbox.write(&format!("mine/{name}/p.rir"), PROGRAM);
        sandbox.write(&format!("mine/{name}/program.toml"), manifest);
    }
    let ran =
        sandbox.run("compare mine --on interp --format json").fails(2, "this release reads `version = 1`");
    let ran = ran.fails(2, "unknown field `tolerence`").fails(2, "cannot read mine/c/absent");
    assert_eq!(column(&ran.out, "status"), json!(["failed", "failed", "failed", "ok"]));
}

#[test]
fn seeded_inputs_follow_splitmix64() {
    // Its published outputs for the seed 1234567 start 6457827717110365317, 3203168211198807973.
    let inputs = [
        ("i64[_]", "range = [1000, 2000], ", "[1317, 1973]".to_owned()),
        (
            "f64[_]",
            "",
            format!("[{}, {}]", 6457827717110365317.0 / 2f64.powi(64), 3203168211198807973.0 / 2f64.powi(64)),
        ),
    ];
    for (ty, range, expect) in inputs {
        let sandbox = Sandbox::new();
        sandbox.write("one/one.rir", identity(ty));
        let x = format!("x = {{ seed = 1234567, {range}shape = ['n'] }}");
        sandbox.write(
            "one/program.toml",
            format!("version = 1\n[args]\n{x}\n[small]\nargs.n = 2\nexpect = [{expect}]"),
        );
        assert_eq!(
            column(&sandbox.run("compare one --on interp --format json").succeeds(), "checked_against"),
            json!(["expected"])
        );
    }
}

#[test]
fn rivals_are_checked_and_timed_beside_their_target() {
    let sandbox = Sandbox::new();
    let rival = |name, target| {
        format!(
            "[rivals.{name}]\nfile = '{name}.sh'\ntarget = '{target}'\ntoolchain.run = ['sh', '{{source}}']\n"
        )
    };
    let rivals = [rival("good", "interp"), rival("bad", "interp"), rival("other", "ir")].concat();
    sandbox.write("one/program.toml", format!("version = 1\n[small]\nargs.x = 7\nexpect = [7]\n{rivals}"));
    sandbox.write("one/one.rir", identity("i64"));
    sandbox.write("common/say.sh", "echo $1 $2.5");
    sandbox.write("one/good.sh", ". \"$(dirname \"$0\")/../common/say.sh\"");
    sandbox.write("one/bad.sh", "echo 8 1");
    let out = sandbox.run("bench one --on interp --runs 4 --format json").fails(5, "is 8, not 7").out;
    assert_eq!(column(&out, "variant"), json!(["generated", "bad", "good"]));
    assert_eq!(column(&out, "median_ms").as_array().unwrap()[1..], [json!(null), json!(4.5)]);
    sandbox.run("bench one --on interp --runs 1 --no-rivals").succeeds();
}
