//! The OpenCL back end: its kernels on a real driver and in Oclgrind, and what it says when it cannot run.

use std::process::Command;

use rosetta_bench::toolchain;

use crate::support::{Ran, Sandbox, column, in_repository, is_installed, skipped};

/// The programs that a simulator needs a smaller size for.
const LONG: [&str; 11] = [
    "closure",
    "edit-distance",
    "hotspot",
    "kmeans",
    "life",
    "lorenz",
    "mandelbrot1",
    "mandelbrot2",
    "poisson",
    "sales",
    "shortest-paths",
];

/// Runs Rosetta in Oclgrind, whose reports reach standard error even from a worker process.
fn in_oclgrind(sandbox: &Sandbox, options: &str, words: &str) -> Option<Ran> {
    if toolchain::find("oclgrind").is_none() {
        skipped("oclgrind is not found");
        return None;
    }
    let checks = "--data-races --uninitialized --max-errors 3 --log /dev/fd/3";
    let script = format!("exec oclgrind {checks} {options} \"$0\" {words} 3>&2");
    let mut command = Command::new("sh");
    command.args(["-c", &script, env!("CARGO_BIN_EXE_rosetta")]).current_dir(env!("CARGO_MANIFEST_DIR"));
    command.env("ROSETTA_CACHE", sandbox.path("cache")).env("SANDBOX", sandbox.path(""));
    Some(command.env("ROSETTA_DEVICE", "oclgrind").output().unwrap().into())
}

#[track_caller]
fn is_clean(options: &str, words: &str) {
    let Some(ran) = in_oclgrind(&Sandbox::new(), options, words) else { return };
    assert!(ran.err.lines().all(|line| line.ends_with("generated.")), "\n{}", ran.err);
    let out = ran.succeeds();
    assert!(!out.contains("refused") && !out.contains("unsupported"), "\n{out}");
}

/// A program whose body is a map over 8 points with the schedule `outer`, around one with `inner`.
fn nested(outer: &str, inner: &str) -> String {
    format!(
        r#"rosetta-ir 1
fn @main(%n: i64) -> (i64[_]) {{
  %sums: i64[_] = imap (%i < %n) {outer} {{
    %row: i64[_] = imap (%j < 8) {inner} {{
      %item: i64 = mul %i, %j
      %is_small: bool = lt %item, 30
      check %is_small else domain "{{}} is too large" (%item)
      yield %item
    }}
    %last: i64 = %row[7]
    yield %last
  }}
  return %sums
}}
main "main"("n": simple) -> (simple) = @main
"#
    )
}

#[test]
fn each_kind_of_kernel_is_right_and_clean_in_oclgrind() {
    is_clean("", "cases tests/opencl --on opencl:cpu,opencl:gpu");
}

#[test]
fn the_corpus_is_clean_in_oclgrind() {
    let folders = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/corpus")).unwrap().flatten();
    let programs = folders.filter(|folder| folder.path().join("program.toml").is_file());
    let names = programs.map(|folder| folder.file_name().into_string().unwrap());
    let (long, short): (Vec<String>, Vec<String>) = names.partition(|name| LONG.contains(&name.as_str()));
    for (names, size) in [(short, ""), (long, "--arg n=6")] {
        let (paths, targets) = (names.join(" corpus/"), "interp,opencl:cpu,opencl:gpu");
        is_clean("", &format!("compare corpus/{paths} --on {targets} --timeout 600 {size}"));
    }
}

#[test]
fn a_device_with_small_groups_gives_the_same_values() {
    is_clean("--max-wgsize 6", "cases tests/opencl --area scans,schedules --on opencl:gpu");
}

#[test]
fn oclgrind_finds_a_race_once_the_barriers_are_taken_out() {
    let sandbox = Sandbox::new();
    sandbox.write("racy/backend.toml", "version = 1\nextends = 'opencl'\ndevice.kernels = 'racy/kernels'");
    sandbox.write("racy/kernels/backend.toml", "version = 1\nextends = 'opencl/kernels'");
    sandbox.write("racy/kernels/barrier.tera", "{% component barrier() %}\n;\n{% endcomponent %}");
    let words = "cases tests/opencl --id transpose --on racy --backend-dir \"$SANDBOX/racy\"";
    if let Some(ran) = in_oclgrind(&sandbox, "--max-errors 1000", words) {
        assert!(ran.err.contains("data race"), "{ran:#?}");
    }
}

#[test]
fn a_folder_that_writes_its_trees_in_place_gets_a_barrier_before_each() {
    let sandbox = Sandbox::new();
    sandbox.write("own/backend.toml", "version = 1\nextends = 'opencl'\ndevice.kernels = 'own/kernels'");
    sandbox.write("own/kernels/backend.toml", "version = 1\nextends = 'opencl/kernels'");
    sandbox
        .write("own/kernels/tree.tera", "{% component tree(tree) %}\nOWN({{ tree }});\n{% endcomponent %}");
    let code = sandbox.run("translate -e +/x --param x:f64[n] --to own --backend-dir own").succeeds();
    let before = code.lines().take_while(|line| !line.contains("OWN(tree)")).last().unwrap();
    assert!(before.contains("barrier(") && !code.contains("group_reduce"), "\n{code}");
}

#[test]
fn a_kernel_divides_only_for_the_indices_that_it_needs() {
    let code = Sandbox::new().run("translate -e +/,x×x --param x:f64[m,n] --to opencl").succeeds();
    assert!(code.contains("x[point]") && !code.contains("point /"), "\n{code}");
}

#[test]
fn limits_are_reported_and_a_cached_binary_serves() {
    let sandbox = Sandbox::new();
    sandbox.write("p.rir", nested("on group", "on local in local"));
    let run = |options| in_oclgrind(&sandbox, options, "run \"$SANDBOX/p.rir\" --arg n=3 --on opencl");
    let Some(cramped) = run("--local-mem-size 16") else { return };
    cramped.fails(1, "bytes of local memory, and the device has 16");
    for _ in 0..2 {
        assert_eq!(run("").unwrap().succeeds(), "0 7 14\n");
    }
    let builds = std::fs::read_dir(sandbox.path("cache/builds")).unwrap().flatten();
    assert_eq!(builds.filter(|build| build.path().join("kernels.bin").is_file()).count(), 1);
}

#[test]
fn each_host_runs_kernels_on_the_installed_driver() {
    for target in ["opencl:cpu", "opencl:gpu", "opencl:c", "opencl:python"] {
        if is_installed(target) {
            let ids =
                "iteration,growing-arrays,rows,index-in-a-row,overwrite-input,overwrite-state,each-total";
            let out = in_repository(&format!("cases tests/opencl --id {ids} --on {target}")).succeeds();
            assert!(out.ends_with("7 of 7 pass\n"), "\n{out}");
        }
    }
}

#[test]
fn a_map_overwrites_its_input_and_each_timed_run_starts_afresh() {
    if !is_installed("opencl") {
        return;
    }
    let sandbox = Sandbox::new();
    let code = sandbox.run("translate -e {⍵÷+/⍵}⍣9⊢x --param x:f64[n] --to opencl").succeeds();
    assert!(code.contains("UPDATE(") && !code.contains("SWAP("), "\n{code}");
    let programs = "corpus/blas-scal corpus/blas-scal-scheduled --arg n=5000";
    let words =
        format!("bench {programs} --on interp,opencl:cpu,opencl:gpu --runs 2 --no-rivals --format json");
    let statuses = column(&in_repository(&words).succeeds(), "status");
    assert_eq!(statuses, serde_json::json!(vec!["ok"; 6]));
    sandbox.write("p.apl", "⎕←2×x");
    sandbox.run_with("bench p.apl --on opencl --runs 1 --report r.html --arg", &["x=0.5 1.5"]).succeeds();
    assert!(sandbox.read("r.html").contains("x[i] = 2.0 * x[i];"));
}

#[test]
fn with_single_floats_the_host_keeps_every_double() {
    // Inputs, a random fraction, the test for overflow and a CPU's integer division would each bring one.
    let sandbox = Sandbox::new();
    sandbox.write("p.apl", "⎕←+/x×x\n⎕←+/1>?n⍴0\n⎕←+/n×n|k\n⎕←+/(1+n|k)|n|k\n");
    let words = |command: &str| format!("{command} p.apl --float f32 --checks all --arg n=100");
    let inputs = ["--arg", "x=0.5 1.5 2", "--arg", "k=101 202 303"];
    for target in ["opencl:cpu", "opencl:gpu"] {
        let code = sandbox.run_with(&words(&format!("translate --to {target}")), &inputs).succeeds();
        let kernels = code.split_once("SOURCE[]").unwrap().1.split_once("};").unwrap().0;
        assert!(kernels.contains("global const float") && !kernels.contains("double"), "\n{kernels}");
    }
    for target in ["opencl", "opencl:c", "opencl:python"].into_iter().filter(|target| is_installed(target)) {
        assert_eq!(
            sandbox.run_with(&words(&format!("run --on {target}")), &inputs).succeeds(),
            "6.5\n100\n600\n6\n"
        );
    }
}

#[test]
fn a_check_that_fails_in_one_work_item_has_its_place_and_values() {
    if is_installed("opencl") {
        let sandbox = Sandbox::new();
        sandbox.write("p.rir", nested("on group", "on local"));
        let ran = sandbox.run("run p.rir --arg n=6 --on opencl").fails(1, "p.rir:7:7");
        assert!(["30", "35"].iter().any(|value| ran.err.contains(&format!("ERROR: {value} is too large"))));
        sandbox.run("run p.rir --arg n=1 --on opencl --device 99").fails(2, "no OpenCL device `99`");
    }
}

#[test]
fn a_schedule_that_cannot_run_is_rejected_at_its_place() {
    let faults = [
        ("on global", "on group", "cannot be inside a work-item"),
        ("on group", "on group", "cannot be inside a work-group"),
        ("on group", "on global", "cannot be inside another kernel"),
        ("on global", "on local", "must be in a work-group"),
        ("on sequential", "on local", "needs a space `on group`"),
        ("on global", "on sequential in local", "only a work-group's arrays"),
        ("on group", "on local in private", "only a work-item's arrays"),
        ("on global", "on sequential width 3", "other than 2, 4, 8 or 16"),
    ];
    for (outer, inner, saying) in faults {
        let sandbox = Sandbox::new();
        sandbox.write("p.rir", nested(outer, inner));
        sandbox.run("check p.rir --to opencl").fails(3, saying).fails(3, "p.rir:4:5");
    }
}

#[test]
fn check_shows_the_placement_and_accelerate_forbids_the_host() {
    let (sandbox, fib) = (Sandbox::new(), "fib←{⍵<2:⍵ ⋄ (∇⍵-1)+∇⍵-2}\n⎕←+\\fib¨x\n");
    let check = || sandbox.run_with("check p.apl --to opencl --param", &["x: i64[n]"]);
    sandbox.write("p.apl", "⎕←+\\x\n");
    let out = check().succeeds();
    assert!(out.contains("device  scan; copies x in") && out.contains("host    print; copies"), "\n{out}");
    sandbox.write("p.apl", fib);
    assert!(check().succeeds().contains(", as it makes a recursive call"));
    sandbox.write("p.apl", format!("⍝@ accelerate\n{fib}"));
    check().fails(3, "must run on the device, and cannot: it makes a recursive call").fails(3, "p.apl:2:");
}

#[test]
fn without_a_driver_it_translates_and_says_what_to_install() {
    let sandbox = Sandbox::new();
    std::fs::create_dir(sandbox.path("none")).unwrap();
    let run = |words| -> Ran {
        sandbox.command(words, &[]).env("OCL_ICD_VENDORS", sandbox.path("none")).output().unwrap().into()
    };
    assert!(run("translate -e +/x×x --param x:f64[n] --to opencl").succeeds().contains("kernel void"));
    run("run p.rir --arg n=1 --on opencl").fails(4, "pocl-opencl-icd");
}
