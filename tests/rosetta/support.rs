//! A folder to run the command in, and back ends that misbehave on purpose.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use rosetta_backends::Registry;
use rosetta_bench::Runner;
use serde_json::Value as Json;
use tempfile::TempDir;

/// Returns 1, 2 and its input `n`, which must be positive.
pub const PROGRAM: &str = r#"rosetta-ir 1
fn @main(%n: i64) -> (i64[_]) {
  %positive: bool = gt %n, 0
  check %positive else domain "{} is not positive" (%n)
  %all: i64[_] = array [3] [1, 2, %n]
  return %all
}
main "main"("n": simple) -> (simple) = @main
"#;

/// A shell function for a fake driver: `answer N` writes the vector 1 2 N, and any times that are asked for.
const ANSWER: &str = r#"
runs=$2 times=$4
touch litter
cd "$SANDBOX"
answer() {
    printf 'b\002\001 i64'
    for number in 3 1 2 "$1"; do printf "\\00$number\\0\\0\\0\\0\\0\\0\\0"; done
    [ -z "$times" ] || yes "${2:-2000}" | head -n "$runs" >"$times"
}
"#;

pub struct Sandbox(TempDir);

#[derive(Debug)]
pub struct Ran {
    pub code: i32,
    pub out: String,
    pub err: String,
}

impl Sandbox {
    pub fn new() -> Sandbox {
        let sandbox = Sandbox(tempfile::tempdir().unwrap());
        sandbox.write("p.rir", PROGRAM);
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap_or_default()
    }

    /// Adds to `fakes` a target whose driver is a shell script. `keys` go in its toolchain table.
    pub fn fake(&self, name: &str, script: &str, keys: &str) {
        let run = format!("run = ['sh', '-c', '''{ANSWER}{script}\n''', 'driver']");
        let manifest = format!("version = 1\nform = 'ir'\nending = 'rir'\n[toolchain]\n{run}\n{keys}");
        self.write(&format!("fakes/{name}/backend.toml"), manifest);
    }

    /// `words` are split at blanks, and `more` are not.
    pub fn command(&self, words: &str, more: &[&str]) -> Command {
        let mut command = rosetta(self.0.path(), words);
        command.args(more).env("ROSETTA_CACHE", self.path("cache")).env("SANDBOX", self.0.path());
        if self.path("fakes").is_dir() {
            command.args(["--backend-dir", "fakes"]);
        }
        command
    }

    pub fn run(&self, words: &str) -> Ran {
        self.run_with(words, &[])
    }

    pub fn run_with(&self, words: &str, more: &[&str]) -> Ran {
        self.command(words, more).output().unwrap().into()
    }
}

fn rosetta(folder: &Path, words: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_rosetta"));
    command.args(words.split_whitespace()).current_dir(folder);
    command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

/// Runs the command at the top of the repository. Its builds are kept in `target` from one run to the next.
pub fn in_repository(words: &str) -> Ran {
    let mut command = rosetta(Path::new(env!("CARGO_MANIFEST_DIR")), words);
    command.env("ROSETTA_CACHE", env!("CARGO_TARGET_TMPDIR")).output().unwrap().into()
}

impl From<Output> for Ran {
    fn from(output: Output) -> Ran {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Ran { code: output.status.code().unwrap_or(-1), out: text(output.stdout), err: text(output.stderr) }
    }
}

impl Ran {
    /// Its standard output.
    #[track_caller]
    pub fn succeeds(self) -> String {
        assert_eq!(self.code, 0, "\n{}{}", self.out, self.err);
        self.out
    }

    #[track_caller]
    pub fn fails(self, code: i32, saying: &str) -> Ran {
        assert!(self.code == code && (self.err.contains(saying) || self.out.contains(saying)), "{self:#?}");
        self
    }
}

pub fn rows(lines: &str) -> Vec<Json> {
    lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// One field of each row.
pub fn column(lines: &str, field: &str) -> Json {
    rows(lines).iter().map(|row| row[field].clone()).collect()
}

/// Says that something was not tested, past the capture that would hide it.
pub fn skipped(reason: &str) {
    std::io::stderr().write_all(format!("SKIPPED: {reason}\n").as_bytes()).unwrap();
}

/// Says that a target is skipped, if it is not.
pub fn is_installed(target: &str) -> bool {
    let version = Runner::find(&Registry::builtin(), target).unwrap().version();
    version.inspect_err(|error| skipped(&error.message)).is_ok()
}

/// Waits, for far longer than it should take, until `condition` holds.
#[track_caller]
pub fn eventually(condition: impl Fn() -> bool) {
    for _ in (0..3000).take_while(|_| !condition()) {
        std::thread::sleep(std::time::Duration::from_millis(20));
    }
    assert!(condition());
}
