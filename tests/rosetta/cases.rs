//! The cases of `tests/cases` and the programs of `corpus`, on the real toolchains.

use rosetta_backends::Registry;
use rosetta_bench::Runner;

use crate::support::{in_repository, is_installed, rows};

/// The targets that must pass every case.
const COMPLETE: [&str; 2] = ["interp", "c"];

fn all_pass(flags: &str) {
    let out = in_repository(&format!("cases tests/cases {flags}")).succeeds();
    assert!(out.ends_with(" pass\n"), "\n{out}");
}

#[test]
fn every_case_passes_on_the_interpreter() {
    all_pass("--on interp --batch 1");
}

#[test]
fn every_case_passes_on_c() {
    if is_installed("c") {
        all_pass("--on c");
    }
}

#[test]
fn futhark_runs_nothing_of_an_empty_map_and_keeps_a_loops_arrays_apart() {
    if is_installed("futhark") {
        all_pass(
            "--id whole-010,whole-018,edges-007,edges-008,edges-013,edges-015,edges-017,edges-018 --on futhark",
        );
    }
}

#[test]
fn futhark_builds_a_loop_whose_result_has_a_size_of_its_own() {
    if is_installed("futhark") {
        let out = in_repository("fuzz --on futhark --seed 40120 --count 2").succeeds();
        assert!(out.contains("futhark:c: 2 agree"), "\n{out}");
    }
}

#[test]
fn numpy_copies_a_view_before_it_stores_into_it() {
    if is_installed("numpy") {
        all_pass("--id select-061 --on numpy");
    }
}

#[test]
fn opencl_finds_the_residues_of_floats_beside_a_zero() {
    if is_installed("opencl") {
        all_pass("--id edges-009 --on opencl:cpu --checks bounds");
    }
}

#[test]
fn sac_builds_what_its_compiler_is_apt_to_reject() {
    if is_installed("sac") {
        all_pass("--id more-scalar-003,text-061,heh-more-091,tail-structure-043 --on sac --batch 1");
    }
}

#[test]
fn stencils_and_updates_are_right_at_their_edges_on_the_combinators_targets() {
    for target in ["futhark:multicore", "sac"].into_iter().filter(|target| is_installed(target)) {
        // One thread is the surest to meet the hang that the build of `futhark:multicore` avoids.
        all_pass(&format!("--area edges --on {target} --threads 1 --batch 5"));
    }
}

#[test]
fn a_sample_is_right_or_refused_on_every_other_target() {
    let names = Runner::names(&Registry::builtin());
    let others: Vec<String> =
        names.into_iter().filter(|name| !COMPLETE.contains(&&**name) && is_installed(name)).collect();
    let out = in_repository(&format!("cases tests/cases --every 23 --on {}", others.join(","))).succeeds();
    assert!(!out.contains(": 0 of "), "\n{out}");
}

#[test]
fn the_corpus_gives_its_expected_output() {
    let target = if is_installed("c") { "c" } else { "interp" };
    let out = in_repository(&format!("compare corpus --on {target} --format json")).succeeds();
    assert!(
        rows(&out).iter().all(|row| row["status"] == "ok" && row["checked_against"] == "expected"),
        "\n{out}"
    );
}

#[test]
fn futhark_keeps_checks_that_its_inliner_would_drop() {
    if is_installed("futhark") {
        all_pass("--on futhark --id error-023,more-error-003,more-error-008,more-error-020,heh-more-091");
    }
}

#[test]
fn faults_that_only_one_target_showed_stay_mended() {
    for (target, ids) in [("dask", "scalar-047,fold-013"), ("julia", "more-dfn-007")] {
        if is_installed(target) {
            all_pass(&format!("--on {target} --id {ids}"));
        }
    }
}

#[test]
fn futhark_on_opencl_transposes_and_sums_rightly_at_every_run() {
    if is_installed("futhark:opencl") && is_installed("opencl") {
        let out = in_repository("bench corpus/sobel --size small --runs 2 --on futhark:opencl --format json");
        assert_eq!(rows(&out.succeeds())[0]["status"], "ok");
    }
}
