use std::collections::BTreeMap;
use std::sync::Mutex;

use rosetta_bench::cases::{self, Trial, Verdict};
use rosetta_bench::{RunOptions, Runner};
use serde_json::json;

/// Prints its argument, and returns twice that unless it is negative.
const DOUBLE: &str = r#"rosetta-ir 1
fn @twice(%x: i64) -> (i64) {
  %ok: bool = ge %x, 0
  check %ok else domain "negative" ()
  %y: i64 = mul %x, 2
  return %y
}
fn @main(%n: i64) -> (i64) {
  print simple (%n)
  %y: i64 = call @twice(%n)
  return %y
}
main "main"("n": simple) -> (simple) = @main"#;

#[test]
fn each_case_of_a_batch_gets_its_own_verdict() {
    let case = |id, n, expect| json!({"id": id, "language": "rir", "source": DOUBLE, "args": {"n": n}, "expect": expect});
    let error = json!({"id": "d", "language": "rir", "source": DOUBLE, "args": {"n": -1}, "error": "DOMAIN"});
    let lines =
        [case("a", 1, [1, 2]), case("b", -2, [-2, -4]), case("c", 3, [3, 7]), error, case("e", 5, [5, 10])];
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, lines.map(|line| line.to_string()).join("\n")).unwrap();

    let verdicts = Mutex::new(BTreeMap::new());
    let trial = Trial { runner: &Runner::Interpreter, options: RunOptions::default(), batch: 10, jobs: 1 };
    let report = |case: &cases::Case, verdict| _ = verdicts.lock().unwrap().insert(case.id.clone(), verdict);
    trial.run(&cases::read(file.path()).unwrap(), &report).unwrap();
    let wrong = |reason: &str| Verdict::Wrong(reason.into());
    let wanted = [
        Verdict::Pass,
        wrong("DOMAIN ERROR: negative"),
        wrong("output 2 is 6, not 7"),
        Verdict::Pass,
        Verdict::Pass,
    ];
    assert_eq!(verdicts.into_inner().unwrap().into_values().collect::<Vec<_>>(), wanted);
}
