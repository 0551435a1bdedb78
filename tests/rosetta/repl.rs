use std::fs::File;
use std::path::PathBuf;
use std::process::Command;

use rosetta_bench::toolchain::find;

use crate::support::{Ran, Sandbox, eventually, skipped};

fn session(words: &str, lines: &str) -> Ran {
    let sandbox = Sandbox::new();
    sandbox.write("typed", lines);
    let mut command = sandbox.command(words, &[]);
    command.stdin(File::open(sandbox.path("typed")).unwrap()).output().unwrap().into()
}

#[test]
fn an_error_leaves_the_definitions_as_they_were() {
    let ran = session("repl", "a←1 2 3\na←0 ⋄ ÷a\nb←a+1 2\n(\n)nothing\na\nb\n");
    let errors = [
        "DOMAIN ERROR",
        "<line>:1:7",
        "LENGTH ERROR",
        "SYNTAX ERROR",
        "no command )nothing",
        "b has no value",
        "define it first, as in b←1 2",
    ];
    assert!(errors.iter().all(|error| ran.err.contains(error)), "{}", ran.err);
    assert_eq!(ran.succeeds(), "1 2 3\n");
}

#[test]
fn earlier_lines_count_and_are_not_shown_again() {
    let lines = "f←{⍵+late}\nlate←10\n⎕←a←f 1\na+←1\n(b←a)+1\n⎕IO←0\n⎕PP←3\nb,⍳2\n÷3\nf\n\
        seen←0\nvisit←{seen+←⍵ ⋄ seen}\nvisit 2\nvisit 3\nseen\n";
    assert_eq!(session("repl", lines).succeeds(), "11\n13\n12 0 1\n0.333\nf←{⍵+late}\n2\n5\n5\n");
}

#[test]
fn each_line_draws_new_numbers_and_a_variable_keeps_its_own() {
    let out = session("repl", "?1e9\n?1e9\n⎕←a←?1e9\n?1e9\na\n").succeeds();
    let draws: Vec<&str> = out.lines().collect();
    assert!(draws[0] != draws[1] && draws[2] != draws[3] && draws[2] == draws[4], "{out}");
}

#[test]
fn commands_are_about_a_function_an_expression_or_the_latest_line() {
    let lines = "other←{-⍵}\nmean←{(+/⍵)÷≢⍵}\n)type\n)type mean: i64[m,n]\n)type n>⍳3\n2 3⍴n\n)type\n)to futhark mean\n";
    let out = session("repl --arg n=2", lines).succeeds();
    let types = "mean: f64[n] → f64\nmean: i64[m,n] → f64[_]\nbool[_]\n2 2 2\n2 2 2\ni64[_,_]\n";
    assert!(out.starts_with(types) && out.contains("entry mean") && !out.contains("other"), "{out}");
}

#[test]
fn an_expression_is_translated_as_a_function_of_the_arrays_that_it_names() {
    let out = session("repl", "x←3 1 4\ntwice←{2×⍵}\n)to futhark +/twice x\n").succeeds();
    assert!(out.starts_with("entry f ") && out.contains("(x: [") && out.contains("i64.sum"), "{out}");
    let out = session("repl", "x←1\nadd←x∘+\nx←5\n)to futhark add x\n").succeeds();
    assert!(out.contains("6i64"), "{out}");
    let out =
        session("repl --from heh", "letrec a = [1, 2]\n)to numpy reduce (λx.λy.x + y) 0 a\n").succeeds();
    assert!(out.contains("def f(a: ") && !out.contains("argparse"), "{out}");
}

#[test]
fn heh_keeps_a_letrec_without_a_body() {
    let lines = "letrec inc = \\a.\n  imap |a| {_(iv): a.iv + 1\nletrec v = [1, 2] in\nletrec v = v.[5]\ninc v\n\
        )type inc: i64[n]\n)from apl\n`i3\n";
    assert_eq!(session("repl --from heh", lines).succeeds(), "2 3\ninc: i64[n] → i64[_]\n1 2 3\n");
}

/// A terminal of its own, with the REPL running in it.
struct Terminal<'a> {
    tmux: PathBuf,
    sandbox: &'a Sandbox,
}

impl Terminal<'_> {
    fn tell(&self, words: &[&str]) -> String {
        let mut command = Command::new(&self.tmux);
        command.args(["-u", "-f", "/dev/null", "-S"]).arg(self.sandbox.path("tmux")).args(words);
        command.env("ROSETTA_CACHE", self.sandbox.path("cache")).env("LC_ALL", "C.UTF-8");
        String::from_utf8(command.output().unwrap().stdout).unwrap()
    }

    /// Waits until the screen ends with `text`.
    #[track_caller]
    fn shows(&self, text: &str) {
        let screen = || self.tell(&["capture-pane", "-p"]);
        let waited = std::panic::catch_unwind(|| eventually(|| screen().trim_end().ends_with(text)));
        assert!(waited.is_ok(), "the screen does not end with {text:?}:\n{}", screen());
    }

    /// Types `text`, presses a key, and waits for what follows.
    #[track_caller]
    fn types(&self, text: &str, key: &str, follows: &str) {
        self.tell(&["send-keys", "-l", text]);
        self.tell(&["send-keys", key]);
        self.shows(follows);
    }
}

impl Drop for Terminal<'_> {
    fn drop(&mut self) {
        self.tell(&["kill-server"]);
    }
}

#[test]
fn the_repl_works_in_a_terminal() {
    let Some(tmux) = find("tmux") else { return skipped("the REPL in a terminal: tmux is not found") };
    let sandbox = Sandbox::new();
    let terminal = Terminal { tmux, sandbox: &sandbox };
    let twice = r#"trap : INT; "$0" repl; echo "left with $?"; "$0" repl"#;
    terminal.tell(&[
        "new-session",
        "-d",
        "-x",
        "100",
        "-y",
        "60",
        "sh",
        "-c",
        twice,
        env!("CARGO_BIN_EXE_rosetta"),
    ]);
    terminal.shows("apl>");
    terminal.types("a`[`i4", "Enter", "apl> a←⍳4\napl>");
    terminal.types("``grade-d", "Tab", "apl> ⍒");
    terminal.types("a", "Enter", "apl> ⍒a\n4 3 2 1\napl>");
    terminal.types("sum`[{", "Enter", "apl> sum←{\n...>");
    terminal.types("+/`w}", "Enter", "...> +/⍵}\napl>");
    terminal.types("a`[a+1 2", "Enter", "───╯\napl>");
    terminal.types("half←{", "Enter", "half←{\n...>");
    terminal.types("", "C-c", "apl>");
    terminal.types("⎕←'looping' ⋄ a←{⍵+1}⍣{⍺<0}1", "Enter", "\nlooping");
    terminal.types("", "C-c", "INTERRUPT\napl>");
    terminal.types("sum a", "Enter", "apl> sum a\n10\napl>");
    if rosetta_bench::toolchain::c_compiler().is_some() {
        terminal.types(")on c", "Enter", "apl> )on c\napl>");
        terminal.types("sum a×a", "Enter", "\n30\napl>");
    } else {
        skipped(")on c: there is no C compiler");
    }
    terminal.types("'`a'", "Enter", "\n`a\napl>");
    let greeting = concat!("Rosetta ", env!("CARGO_PKG_VERSION"), ". )help says more, and )off leaves.");
    terminal.types("", "C-d", &format!("left with 0\n{greeting}\napl>"));
    terminal.types("", "Up", "apl> '`a'");
}
