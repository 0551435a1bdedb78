//! Runs a worker, and ends it with all that it started when it is done, late or interrupted.

use std::fs::{self, File};
use std::io::{self, BufReader, Write};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use rosetta_ir::{Error, ErrorKind, Result, Source};
use rustix::process::{Pid, Signal, WaitId, WaitIdOptions, kill_process_group, waitid};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

use super::outcome::{Failure, Outcome};
use super::{Cell, garbled};
use crate::toolchain::{cache, process};

pub enum Ending {
    Done(Box<Outcome>),
    Late,
    Interrupted,
}

pub struct Supervisor {
    limit: Duration,
    interrupted: Arc<AtomicBool>,
}

impl Supervisor {
    /// From now on, Ctrl-C and its like end the sweep rather than this process.
    pub fn new(limit: Duration) -> Result<Supervisor> {
        let interrupted = Arc::new(AtomicBool::new(false));
        for signal in [SIGINT, SIGTERM, SIGHUP] {
            signal_hook::flag::register(signal, Arc::clone(&interrupted)).map_err(garbled)?;
        }
        Ok(Supervisor { limit, interrupted })
    }

    pub fn run(&self, command: Command, cell: &Cell) -> Result<Ending> {
        let scratch = cache::scratch()?;
        self.run_in(command, cell, scratch.path())
            .map_err(|error| Error::internal(format!("cannot run a worker: {error}")))
    }

    fn run_in(&self, mut command: Command, cell: &Cell, scratch: &Path) -> io::Result<Ending> {
        let (stdout, stderr) = (scratch.join("stdout"), scratch.join("stderr"));
        let request = serde_json::to_string(cell)?;
        // A killed worker cannot remove its temporary files, so they go where these do.
        command.env("TMPDIR", scratch).process_group(0);
        command.stdin(Stdio::piped()).stdout(File::create(&stdout)?).stderr(File::create(&stderr)?);
        let mut worker = command.spawn()?;
        // One that does not read has failed, as its exit will show.
        _ = worker.stdin.as_ref().map(|mut stdin| writeln!(stdin, "{request}"));
        let cut_short = self.watch(&worker);
        _ = kill_process_group(Pid::from_child(&worker), Signal::KILL);
        let status = worker.wait()?;
        if let Some(ending) = cut_short {
            return Ok(ending);
        }
        let outcome = Outcome::read(&mut BufReader::new(File::open(&stdout)?)).filter(|_| status.success());
        Ok(Ending::Done(Box::new(
            outcome.unwrap_or_else(|| died(status, &fs::read(&stderr).unwrap_or_default())),
        )))
    }

    /// Waits for the worker without reaping it, so that its group's number stays its own.
    fn watch(&self, worker: &Child) -> Option<Ending> {
        let start = Instant::now();
        let options = WaitIdOptions::EXITED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
        loop {
            if self.interrupted.load(Ordering::Relaxed) {
                return Some(Ending::Interrupted);
            }
            if !matches!(waitid(WaitId::Pid(Pid::from_child(worker)), options), Ok(None)) {
                return None;
            }
            if start.elapsed() > self.limit {
                return Some(Ending::Late);
            }
            // Waking often would disturb a long measurement.
            std::thread::sleep(
                (start.elapsed() / 10).clamp(Duration::from_millis(2), Duration::from_millis(100)),
            );
        }
    }
}

fn died(status: ExitStatus, stderr: &[u8]) -> Outcome {
    let error = match status.signal().and_then(Signal::from_named_raw) {
        Some(Signal::KILL) => Error::new(ErrorKind::Limit, process::KILLED),
        _ => Error::internal(format!("Rosetta itself failed ({status})\n{}", process::excerpt(stderr))),
    };
    let mut outcome = Outcome::default();
    outcome.report.failure = Some(Failure::new(&error, &Source::default()));
    outcome
}
