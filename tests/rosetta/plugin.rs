//! A back end for a further language, from a folder alone.

use crate::support::{in_repository, rows};

const FOLDER: &str = "--backend-dir examples/backends/rust";

#[test]
fn a_folder_adds_a_language_that_runs_programs() {
    in_repository("run -e +/⍳10 --on rust").fails(2, "there is no target `rust`");
    let programs = "corpus/life corpus/hotspot corpus/matmul";
    let out = in_repository(&format!("compare {programs} --on rust --format json {FOLDER}")).succeeds();
    let passed =
        rows(&out).into_iter().filter(|row| row["status"] == "ok" && row["checked_against"] == "expected");
    assert_eq!(passed.count(), 3, "\n{out}");
}

#[test]
fn it_reports_errors_and_refuses_what_it_lacks() {
    in_repository(&format!("run -e (⍳3)[n] --arg n=4 --on rust {FOLDER}")).fails(1, "INDEX ERROR");
    in_repository(&format!("run -e ⍋⌽⍳n --arg n=4 --on rust {FOLDER}")).fails(3, "cannot express sorting");
}
