use std::io::Write;
use std::ops::Range;

use rosetta_backends::Registry;
use rosetta_bench::cases::{self, Case, Verdict};
use rosetta_bench::fuzz::{self, Finding, Sample, Subject};
use rosetta_bench::toolchain::find;
use rosetta_bench::{RunOptions, Runner};
use rosetta_ir::ErrorKind;

fn programs(seeds: Range<u64>) -> Vec<(Sample, Case)> {
    let count = seeds.clone().count();
    let with_values = |sample: Sample| match sample.case() {
        Err(error) if error.kind == ErrorKind::Internal => panic!("{error}\n{}", sample.source()),
        case => Some((sample, case.ok()?)),
    };
    let programs: Vec<_> = seeds.map(fuzz::generate).filter_map(with_values).collect();
    assert!(10 * programs.len() >= 9 * count, "only {} of {count} programs run", programs.len());
    programs
}

fn skipped(reason: &str) {
    std::io::stderr().write_all(format!("SKIPPED: {reason}\n").as_bytes()).unwrap();
}

fn subjects(name: &str) -> Vec<Subject> {
    match Subject::find(&Registry::builtin(), name, &RunOptions::default(), 20) {
        Err(error) if error.kind == ErrorKind::MissingToolchain => {
            skipped(&error.message);
            Vec::new()
        }
        subjects => subjects.unwrap(),
    }
}

fn assert_agrees(subject: &Subject, programs: &[(Sample, Case)]) {
    let programs: Vec<_> = programs.iter().map(|(sample, case)| (sample, case)).collect();
    for (&(sample, case), verdict) in programs.iter().zip(subject.judge(&programs).unwrap()) {
        if verdict != Verdict::Pass && !(sample.needs_integers && matches!(verdict, Verdict::Refused(_))) {
            let small = subject.shrink(sample, Finding { case: case.clone(), verdict }, 10).unwrap();
            panic!("{}: {:?}\n{}", subject.name, small.verdict, small.case.to_line());
        }
    }
}

#[test]
fn the_passes_keep_the_values_of_generated_programs() {
    let programs = programs(0..20);
    subjects("interp").iter().for_each(|subject| assert_agrees(subject, &programs));
}

#[test]
fn c_gives_the_values_of_generated_programs() {
    subjects("c").iter().for_each(|subject| assert_agrees(subject, &programs(100..108)));
}

#[test]
fn generated_c_is_free_of_warnings_and_undefined_behaviour() {
    const FLAGS: &str =
        "-std=c11 -Wall -Wextra -Werror -fsanitize=address,undefined -fno-sanitize-recover=all";
    for (compiler, seeds) in [("gcc", 200..205), ("clang", 210..215)] {
        let words = format!("{compiler} {FLAGS} -Wno-unknown-pragmas {{source}} -o {{executable}} -lm");
        if find(compiler).is_none() || !can_sanitise(compiler) {
            skipped(&format!("{compiler} with its sanitisers is not installed"));
            continue;
        }
        for mut subject in subjects("c") {
            let Runner::Target(_, toolchain) = &mut subject.runner else { unreachable!() };
            toolchain.build = vec![words.split(' ').map(String::from).collect()];
            assert_agrees(&subject, &programs(seeds.clone()));
        }
    }
}

fn can_sanitise(compiler: &str) -> bool {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("probe.c"), "int main(void) { return 0; }").unwrap();
    let script = format!("{compiler} -fsanitize=address,undefined probe.c -o probe && ./probe");
    let output = std::process::Command::new("sh").args(["-c", &script]).current_dir(&folder).output();
    output.is_ok_and(|output| output.status.success())
}

#[test]
fn a_fault_shrinks_to_the_expression_that_shows_it() {
    // A stand-in for a fault: the program runs, and has a sum along the first axis.
    let is_faulty = |sample: &Sample| sample.source().contains("+⌿") && sample.case().is_ok();
    let large =
        (0..).map(fuzz::generate).find(|sample| sample.source().len() > 300 && is_faulty(sample)).unwrap();
    let small = fuzz::shrink(large, 1, 1000, &mut |samples| Ok(samples.iter().position(is_faulty))).unwrap();
    assert!(is_faulty(&small) && small.source().chars().count() <= 40, "{}", small.source());
}

#[test]
fn a_saved_program_reads_back_as_the_same_case() {
    let saved: Vec<Case> = programs(300..310).into_iter().map(|(_, case)| case).collect();
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, saved.iter().map(Case::to_line).collect::<Vec<_>>().join("\n")).unwrap();
    let lines = |cases: &[Case]| cases.iter().map(Case::to_line).collect::<Vec<_>>();
    let read = cases::read(file.path()).unwrap();
    assert_eq!(lines(&read), lines(&saved));
    assert!(read.iter().zip(&saved).all(|(a, b)| a.job.source.text == b.job.source.text));
}
