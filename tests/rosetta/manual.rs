//! What the manual shows is what happens.
//!
//! In a `console` block, each `$` line runs in a shell and must print what follows it; `ROSETTA_BLESS=1` writes
//! that in. In an `sh` block, each `rosetta` command must succeed.

use std::path::Path;
use std::process::{Command, Stdio};

use crate::support::{Ran, Sandbox, skipped};

const PROMPTS: [&str; 3] = ["apl> ", "heh> ", "...> "];
const MISSING_TOOLCHAIN: i32 = 4;

/// Runs a line in the sandbox, with its errors among its output. None if it lacks a toolchain.
fn shell(sandbox: &Sandbox, line: &str) -> Option<Ran> {
    let folder = Path::new(env!("CARGO_BIN_EXE_rosetta")).parent().unwrap();
    let mut command = Command::new("bash");
    command.args(["-o", "pipefail", "-c", &format!("exec 2>&1\n{line}")]).current_dir(sandbox.path("."));
    command.env("PATH", format!("{}:{}", folder.display(), std::env::var("PATH").unwrap()));
    let ran: Ran = command
        .env("ROSETTA_CACHE", env!("CARGO_TARGET_TMPDIR"))
        .stdin(Stdio::null())
        .output()
        .unwrap()
        .into();
    if ran.code == MISSING_TOOLCHAIN || ran.out.contains("missing toolchain") {
        skipped(&format!("{line}: {}", ran.out.trim_end()));
        return None;
    }
    Some(ran)
}

/// A command and what it prints now. The lines after prompts are typed at it.
fn transcript(sandbox: &Sandbox, shown: &str) -> String {
    let (line, output) = shown.split_once('\n').unwrap();
    let typed = output.lines().filter_map(|line| PROMPTS.iter().find_map(|prompt| line.strip_prefix(prompt)));
    sandbox.write("typed", typed.map(|line| format!("{line}\n")).collect::<String>());
    let command =
        if line.starts_with("rosetta repl") { format!("{line} --echo <typed") } else { line.into() };
    let Some(ran) = shell(sandbox, &command) else { return format!("$ {shown}") };
    assert!(
        ran.code == 0 || output.contains("ERROR") || output.contains("NOT SUPPORTED"),
        "{line}\n{ran:#?}"
    );
    format!("$ {line}\n{}", ran.out)
}

/// A fenced block as it should be.
fn checked(sandbox: &Sandbox, block: &str) -> String {
    match block.split_once('\n').unwrap() {
        ("console", text) => {
            let commands = text.strip_prefix("$ ").unwrap().replace("\n$ ", "\n\0");
            return commands
                .split('\0')
                .fold("console\n".into(), |done, shown| done + &transcript(sandbox, shown));
        }
        ("sh", text) => {
            let lines = text.lines().filter(|line| line.starts_with("rosetta "));
            lines.filter_map(|line| shell(sandbox, line)).for_each(|ran| _ = ran.succeeds());
        }
        // A file, which its first line names.
        ("apl", text) => {
            let name = text.split_whitespace().nth(1).filter(|name| name.ends_with(".apl"));
            name.into_iter().for_each(|name| sandbox.write(name, text));
        }
        _ => {}
    }
    block.into()
}

fn check(page: &str) {
    let (root, sandbox) = (Path::new(env!("CARGO_MANIFEST_DIR")), Sandbox::new());
    std::os::unix::fs::symlink(root.join("corpus"), sandbox.path("corpus")).unwrap();
    let written = std::fs::read_to_string(root.join(page)).unwrap();
    let pieces = written.split("```").enumerate();
    let wanted: Vec<String> =
        pieces.map(|(at, piece)| if at % 2 == 1 { checked(&sandbox, piece) } else { piece.into() }).collect();
    if std::env::var_os("ROSETTA_BLESS").is_some() {
        return std::fs::write(root.join(page), wanted.join("```")).unwrap();
    }
    for (shown, now) in written.split("```").zip(&wanted) {
        assert!(shown == now, "{page} shows\n{shown}\nbut it is now\n{now}\nROSETTA_BLESS=1 writes that in");
    }
}

#[test]
fn the_readme_is_true() {
    check("README.md");
}

#[test]
fn the_tutorial_is_true() {
    check("docs/tutorial.md");
}

#[test]
fn the_page_on_teaching_is_true() {
    check("docs/teaching.md");
}

#[test]
fn every_command_has_an_example_a_section_of_the_man_page_and_completions() {
    let sandbox = Sandbox::new();
    let (help, man) = (sandbox.run("--help").succeeds(), sandbox.run("man").succeeds());
    let listed =
        help.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    let names: Vec<&str> =
        listed.filter_map(|line| line.split_whitespace().next()).filter(|&name| name != "help").collect();
    assert!(names.contains(&"translate") && names.contains(&"man") && man.is_ascii());
    for name in names {
        let help = sandbox.run(&format!("{name} --help")).succeeds();
        assert!(
            help.split_once("\nExample").is_some_and(|(_, rest)| rest.contains(&format!("rosetta {name}"))),
            "{help}"
        );
        assert!(man.contains(&format!(".SH \"ROSETTA {}\"", name.to_uppercase())), "{name}");
    }
    let complete = "source <(rosetta completions bash); COMP_WORDS=(rosetta run --on fut); COMP_CWORD=3; \
        _rosetta rosetta fut --on; echo ${COMPREPLY[@]}";
    assert_eq!(shell(&sandbox, complete).unwrap().succeeds(), "futhark\n");
}
