//! The back ends of the arrays form, beyond what the cases cover.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use rosetta_bench::toolchain::Placeholders;

use crate::support::{Ran, Sandbox, is_installed, skipped};

const MATMUL: &str = r"imap |a| {_(iv): reduce (\x.\y.x + y) 0
    (imap [|a|.[0]] {_(k): a.[iv.[0], k.[0]] * b.[k.[0], iv.[1]])";
const MATRICES: [&str; 4] = ["--param", "a: i64[n,n]", "--param", "b: i64[n,n]"];

fn python(sandbox: &Sandbox, args: &[&str]) -> Command {
    let mut command = Placeholders::default().command(&["{python}".into()], &Default::default());
    command.args(args).current_dir(sandbox.path(""));
    command
}

fn run(mut command: Command) -> Ran {
    command.output().unwrap().into()
}

/// The code of `main`, without its comments.
fn translated(source: &str, target: &str, flags: &[&str]) -> String {
    let words = format!("translate --checks none --to {target}");
    let code = Sandbox::new().run_with(&words, &[&["-e", source], flags].concat()).succeeds();
    let lines = code.lines().skip_while(|line| !line.contains("main"));
    lines.filter(|line| !line.trim_start().starts_with(['#', '⍝'])).collect::<Vec<_>>().join("\n")
}

#[test]
fn an_element_wise_matrix_product_is_the_native_one() {
    let flags = [&MATRICES[..], &["--from", "heh"]].concat();
    for (target, product) in [("numpy", " @ "), ("jax", " @ "), ("apl", "+.×"), ("apl:gnu", "+.×")] {
        let code = translated(MATMUL, target, &flags);
        assert!(code.contains(product), "{code}");
    }
}

#[test]
fn primitives_become_whole_array_operations() {
    let flags = ["--param", "v: f64[n]", "--param", "m: f64[r,c]"];
    let spellings = [
        ("1⌽v", "np.roll(v, -1)"),
        ("⌽v", "v[::-1]"),
        ("1↓v", "v[1:]"),
        ("+\\v", "v.cumsum()"),
        ("+⌿m", "m.sum(axis=0)"),
        ("⍉m", "m.T"),
        ("v∘.-v", "v[:, None] - v"),
        ("v,v", "np.concatenate([v, v])"),
        ("v[⊃⍒v]", "v.argmax()"),
        ("¯1⌈1⌊v", "v.clip(-1.0, 1.0)"),
        ("○v", "np.pi * v"),
        ("(1↓v)∘.-v", "v[1:, None] - v"),
        ("⊃v", "v[0] if n > 0 else 0.0"),
    ];
    for (source, spelling) in spellings {
        let code = translated(source, "numpy", &flags);
        assert!(code.contains(spelling) && !code.contains("for "), "{source}\n{code}");
    }
}

#[test]
fn apl_is_written_as_its_users_write_it() {
    let flags = ["--param", "v: f64[r]", "--param", "m: f64[r,c]"];
    let spellings = [
        ("(|v)+1", "⎕←1+|v"),
        ("⌈/v", "⎕←⌈/v"),
        ("○÷v", "⎕←○÷v"),
        ("1 ¯2↓m", "⎕←1 ¯2↓m"),
        ("m-[1]+/m", "⎕←m-[0]+/m"),
        ("{⍵+1⌽⍵}⍣9⊢0,m", "⊢0,m"),
    ];
    for (source, spelling) in spellings {
        let code = translated(source, "apl", &flags);
        assert!(code.contains(spelling), "{source}\n{code}");
    }
}

#[test]
fn a_folder_that_respells_an_operator_inherits_no_shorthand_for_it() {
    let sandbox = Sandbox::new();
    std::fs::create_dir(sandbox.path("own")).unwrap();
    let manifest = "version = 1\nextends = \"numpy\"\n[operators]\nscan = \"own_scan({function}, {0})\"\n";
    sandbox.write("own/backend.toml", manifest);
    let words = "translate --backend-dir own --to own";
    let code = sandbox.run_with(words, &["-e", "⌈\\v ⋄ v[⊃⍒v]", "--param", "v: f64[n]"]).succeeds();
    assert!(code.contains("own_scan(np.maximum, v)") && code.contains("v.argmax()"), "{code}");
}

#[test]
fn blocks_cover_the_space_exactly() {
    if !is_installed("numpy") {
        return;
    }
    // The sum of the squares of 1 to n, less those of 1 to n-1; and the sum of the least of each pair.
    let source = "s←(⍳n)×⍳n ⋄ +/s-¯1↓0,s ⋄ +/+/(⍳k)∘.⌊⍳k";
    assert!(translated(source, "numpy", &["--arg", "n=1", "--arg", "k=1"]).contains("blocks("));
    let out = Sandbox::new().run_with("run --on numpy --arg n=98305 --arg k=700", &["-e", source]).succeeds();
    assert_eq!(out, format!("{}\n{}\n", 98305_i64.pow(2), 700 * 701 * 1401 / 6));
}

/// Generated programs are small, and so fill several blocks only if those are tiny.
#[test]
fn tiny_blocks_give_the_same_values() {
    if !is_installed("numpy") {
        return;
    }
    let sandbox = Sandbox::new();
    std::fs::create_dir(sandbox.path("tiny")).unwrap();
    let manifest = "version = 1\nextends = \"numpy\"\ndescription = \"\"\n[options]\nblock_bytes = 32\n";
    sandbox.write("tiny/backend.toml", manifest);
    let tally = sandbox.run("fuzz --on tiny --backend-dir tiny --count 40").succeeds();
    assert!(tally.contains("tiny: ") && !tally.contains("refused"), "{tally}");
}

#[test]
fn a_source_of_a_source_and_a_padded_loop_state_stay_in_scope() {
    if is_installed("numpy") {
        let sandbox = Sandbox::new();
        for seed in [71652, 71183] {
            sandbox.run(&format!("fuzz --on numpy --seed {seed} --count 1")).succeeds();
        }
    }
}

#[test]
fn an_iterated_stencil_pads_once_and_works_in_place() {
    let source = "{⍵+0.1×(2-/0,(2-/⍵),0)+2-⌿0⍪(2-⌿⍵)⍪0}⍣9⊢m";
    let code = translated(source, "numpy", &["--param", "m: f64[r,c]"]);
    assert!(
        code.matches("concatenate").count() == 2 && code.contains("*= 0.1") && code.contains("out=out["),
        "{code}"
    );
}

#[test]
fn numpy_output_is_a_module_and_a_command() {
    if !is_installed("numpy") {
        return;
    }
    let sandbox = Sandbox::new();
    sandbox.write("stats.apl", "⍝@ entry mean: f64[n]\n⍝@ param v: f64[n]\nmean←{(+/⍵)÷≢⍵}\nmean v\nv[3]\n");
    sandbox.run("translate stats.apl --to numpy -o stats.py").succeeds();
    let imported = python(&sandbox, &["-c", "import stats; print(stats.mean([1, 2, 6]))"]);
    assert_eq!(run(imported).succeeds(), "3.0\n");
    assert_eq!(run(python(&sandbox, &["stats.py", "--v", "1 2 6"])).succeeds(), "3.0\n6.0\n");
    run(python(&sandbox, &["stats.py", "--v", "1 2"])).fails(1, "INDEX ERROR");
    run(python(&sandbox, &["stats.py", "--v", "one"])).fails(2, "--v: ");
}

#[test]
fn generated_python_is_clean_under_ruff() {
    let sandbox = Sandbox::new();
    if !python(&sandbox, &["-c", "import ruff"]).output().is_ok_and(|output| output.status.success()) {
        return skipped("generated Python: there is no ruff");
    }
    sandbox.write("p.apl", "{⍵=0:0 ⋄ n÷⍵}¨v ⋄ {1⌽⍵}⍣n⊢v ⋄ (v>1)/v ⋄ {⌊⍵÷2}⍣{⍺<2}¨v ⋄ 'ab'[n]\n");
    // This one is traced, and reads only a part of its loop's state.
    sandbox.write("q.apl", "+/{⌊⍵÷2}⍣≡v\n");
    sandbox.run_with("translate q.apl --to jax -o traced.py", &["--arg", "v=1 2"]).succeeds();
    for target in ["numpy", "jax", "dask"] {
        sandbox
            .run_with(
                &format!("translate p.apl --arg n=1 --to {target} -o on_{target}.py"),
                &["--arg", "v=1 2"],
            )
            .succeeds();
    }
    run(python(&sandbox, &["-m", "ruff", "check", "--isolated", "--no-cache", "."])).succeeds();
}

#[test]
fn jax_is_jitted_unless_the_data_decide_a_shape() {
    let is_jitted = |source| {
        let code = Sandbox::new().run_with("translate --to jax --arg n=3", &["-e", source]).succeeds();
        code.contains("@jitted")
    };
    assert_eq!(["+/{⍵+1⌽⍵}⍣n⊢⍳n", "(2|⍳n)/⍳n"].map(is_jitted), [true, false]);
}

#[test]
fn dask_runs_on_the_cluster_that_it_is_given() {
    // It ends with its standard input, after saying whether the scheduler was given any tasks.
    const CLUSTER: &str = "
import sys
from dask.distributed import LocalCluster
with LocalCluster(n_workers=1, processes=False, protocol='tcp://', host='127.0.0.1', dashboard_address=None) as cluster:
    print(cluster.scheduler_address, flush=True)
    sys.stdin.read()
    print(cluster.scheduler.n_tasks > 0, flush=True)
";
    let sandbox = Sandbox::new();
    if !is_installed("dask") {
        return;
    }
    let mut command = python(&sandbox, &["-c", CLUSTER]);
    let mut cluster = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let mut said = BufReader::new(cluster.stdout.take().unwrap()).lines().map(Result::unwrap);
    let address = said.next().expect("the cluster starts");
    let ran = sandbox.run(&format!("run -e +/(⍳n)×⍳n --arg n=1000 --on dask --scheduler {address}"));
    drop(cluster.stdin.take());
    let was_used = said.next();
    cluster.wait().unwrap();
    assert_eq!((&*ran.succeeds(), was_used.as_deref()), ("333833500\n", Some("True")));
}

#[test]
fn dyalog_output_reads_back() {
    let sandbox = Sandbox::new();
    sandbox.write("p.apl", "v∘.×v ⋄ +\\⌽v ⋄ {⍵+1⌽⍵}⍣n⊢v ⋄ {⌊⍵÷2}⍣{⍺<2}n×9 ⋄ -/v\n");
    let inputs = ["--arg", "v=1 2 4", "--arg", "n=2"];
    sandbox.run_with("translate p.apl --to apl --checks none -o q.apl", &inputs).succeeds();
    let out = sandbox.run_with("run q.apl --on interp", &inputs).succeeds();
    assert_eq!(out, "1 2  4\n2 4  8\n4 8 16\n4 6 7\n9 11 8\n1\n3\n");
}

#[test]
fn tail_is_typed_and_refuses_what_it_lacks() {
    let sandbox = Sandbox::new();
    let code = sandbox.run("translate -e s←+/⍳n⋄s×s --arg n=4 --to tail -o p.tail");
    assert!(
        code.succeeds().is_empty()
            && sandbox.read("p.tail").contains("let s:[int]0 = reduce{[int],[0]}(addi,0,")
    );
    assert_eq!(sandbox.run("run p.tail --arg n=4 --on interp").succeeds(), "100\n");
    // A name of the source's must not hide an operator.
    assert_eq!(sandbox.run("run -e reduce←⍳n⋄+/reduce×⌽reduce --arg n=3 --on tail").succeeds(), "10\n");
    sandbox.run("translate -e {⌊⍵÷2}⍣≡n --arg n=4 --to tail").fails(3, "number of steps");
}
