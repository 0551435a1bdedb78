//! Talks to a child process, and knows the machine that it runs on.

use std::io::{self, BufReader, BufWriter, Read, Write};
use std::process::{ChildStdin, ChildStdout, Command, ExitStatus, Stdio};
use std::sync::OnceLock;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};
use tempfile::TempDir;
use wait4::Wait4;

/// What it means when a process dies of a `SIGKILL` that we did not send.
pub const KILLED: &str = "the system killed the program, most likely for lack of memory";

pub struct Finished<T> {
    /// What was made of its standard output.
    pub output: T,
    pub status: ExitStatus,
    pub stderr: Vec<u8>,
    pub peak_bytes: u64,
}

/// Runs `command` while `feed` writes its standard input and `consume` reads its standard output.
/// If it outlasts `limit` it is killed, and the error is of the kind `TimedOut`.
pub fn converse<T>(
    command: &mut Command,
    limit: Option<Duration>,
    feed: impl FnOnce(&mut BufWriter<ChildStdin>) -> io::Result<()> + Send,
    consume: impl FnOnce(&mut BufReader<ChildStdout>) -> T,
) -> io::Result<Finished<T>> {
    let _folder = work_aside(command);
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?;
    let (Some(stdin), Some(stdout), Some(stderr)) =
        (child.stdin.take(), child.stdout.take(), child.stderr.take())
    else {
        return Err(io::ErrorKind::BrokenPipe.into());
    };
    std::thread::scope(|scope| {
        // A child that stops reading has its own reason, which its exit shows.
        scope.spawn(|| {
            let mut stdin = BufWriter::new(stdin);
            feed(&mut stdin).and_then(|()| stdin.flush())
        });
        let (running, watch) = mpsc::channel::<()>();
        let id = Pid::from_child(&child);
        let watchdog = scope.spawn(move || {
            let late = limit.is_some_and(|limit| watch.recv_timeout(limit) == Err(RecvTimeoutError::Timeout));
            late && kill_process(id, Signal::KILL).is_ok()
        });
        let stderr = scope.spawn(|| last_bytes(stderr));
        let mut stdout = BufReader::new(stdout);
        let output = consume(&mut stdout);
        io::copy(&mut stdout, &mut io::sink())?;
        drop(running);
        let timed_out = watchdog.join().unwrap_or(false);
        let ended = child.wait4()?;
        if timed_out {
            return Err(io::ErrorKind::TimedOut.into());
        }
        let stderr = stderr.join().unwrap_or_default();
        Ok(Finished { output, status: ended.status, stderr, peak_bytes: ended.rusage.maxrss })
    })
}

/// Has `command` work in an empty folder, which lasts as long as the result, so that it neither litters the
/// user's nor loads a module from it.
pub fn work_aside(command: &mut Command) -> Option<TempDir> {
    super::cache::scratch().ok().inspect(|folder| _ = command.current_dir(folder.path()))
}

/// The end of a stream, however much comes before it.
fn last_bytes(mut stream: impl Read) -> Vec<u8> {
    const KEPT: usize = 1 << 18;
    let mut bytes = Vec::new();
    while stream.by_ref().take(KEPT as u64).read_to_end(&mut bytes).is_ok_and(|count| count > 0) {
        bytes.drain(..bytes.len().saturating_sub(KEPT));
    }
    bytes
}

/// The start and the end of what a tool said, short enough for a message.
pub fn excerpt(said: &[u8]) -> String {
    const EACH_END: usize = 12;
    let said = String::from_utf8_lossy(said);
    let mut lines: Vec<String> = said.trim().lines().map(|line| line.chars().take(240).collect()).collect();
    if lines.len() > 2 * EACH_END {
        lines.splice(EACH_END..lines.len() - EACH_END, ["…".to_owned()]);
    }
    lines.join("\n")
}

pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// The processor's name and its features, on which a build with `-march=native` depends.
pub fn processor() -> &'static (String, String) {
    static PROCESSOR: OnceLock<(String, String)> = OnceLock::new();
    PROCESSOR.get_or_init(|| {
        let facts = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
        let fact = |names: &[&str]| {
            let mut pairs = facts.lines().filter_map(|line| line.split_once(':'));
            pairs.find(|(name, _)| names.contains(&name.trim())).map(|(_, value)| value.trim().to_owned())
        };
        let name = fact(&["model name"]).unwrap_or(std::env::consts::ARCH.into());
        (name, fact(&["flags", "Features"]).unwrap_or_default())
    })
}

/// The most memory that this process has held, where the system tells.
pub fn own_peak_bytes() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?.split_whitespace().next()?;
    Some(kibibytes.parse::<u64>().ok()? << 10)
}
