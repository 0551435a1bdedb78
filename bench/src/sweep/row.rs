//! The result of one cell, as it is printed and saved.

use std::time::Duration;

use rosetta_ir::ErrorKind;
use serde::{Deserialize, Serialize};

use super::outcome::Report;
use super::{Cell, Point, Sweep};
use crate::corpus::Size;
use crate::statistics;
use crate::toolchain::process;

/// The variant of a row that no rival wrote.
pub const GENERATED: &str = "generated";
/// The newest version of the format.
pub const VERSION: u32 = 1;
/// The exit code when targets disagree.
pub const DISAGREEMENT: u8 = 5;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    Ok,
    Mismatch,
    Unsupported,
    Missing,
    #[default]
    Failed,
}

/// The fields are described in `docs/harness.md`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Row {
    pub version: u32,
    pub program: String,
    pub target: String,
    pub variant: String,
    pub status: Status,
    pub median_ms: Option<f64>,
    pub runs_ms: Vec<f64>,
    pub compile_ms: Option<f64>,
    pub spread: Option<f64>,
    pub peak_bytes: Option<u64>,
    pub peak_is_bound: bool,
    pub baseline_ms: Option<f64>,
    pub change: Option<String>,
    pub size: Size,
    pub point: Option<Point>,
    pub timed_out: bool,
    pub error: Option<String>,
    pub message: Option<String>,
    pub exit_code: u8,
    pub checked_against: Option<String>,
    pub is_reference: bool,
    pub tolerance: f64,
    pub flags: String,
    pub threads: usize,
    pub toolchain: String,
    pub commands: Vec<String>,
    pub machine: String,
    pub rosetta: String,
    #[serde(skip_serializing_if = "String::is_empty")]
    pub key: String,
    #[serde(skip_serializing_if = "String::is_empty")]
    pub description: String,
    #[serde(skip_serializing_if = "String::is_empty")]
    pub source: String,
    #[serde(skip_serializing_if = "String::is_empty")]
    pub code: String,
}

impl Row {
    pub(super) fn blank(cell: &Cell, sweep: &Sweep) -> Row {
        Row {
            version: VERSION,
            program: cell.program.clone(),
            target: cell.target.clone(),
            variant: cell.rival.clone().unwrap_or(GENERATED.into()),
            size: sweep.size,
            point: cell.point.clone(),
            threads: sweep.options.threads.unwrap_or_else(process::cores),
            machine: format!(
                "{}, {} cores, {}",
                process::processor().0,
                process::cores(),
                std::env::consts::OS
            ),
            rosetta: env!("CARGO_PKG_VERSION").into(),
            ..Row::default()
        }
    }

    pub(super) fn measured(self, report: Report) -> Row {
        let Report {
            failure,
            runs_ms,
            compile_ms,
            peak_bytes,
            peak_is_bound,
            flags,
            toolchain,
            commands,
            code,
        } = report;
        let row = Row { compile_ms, flags, toolchain, commands, code, ..self };
        let Some(failure) = failure else {
            let (median_ms, spread) = (statistics::median(&runs_ms), statistics::spread(&runs_ms));
            return Row { status: Status::Ok, median_ms, spread, runs_ms, peak_bytes, peak_is_bound, ..row };
        };
        let status = match failure.exit_code {
            code if code == ErrorKind::Unsupported.exit_code() => Status::Unsupported,
            code if code == ErrorKind::MissingToolchain.exit_code() => Status::Missing,
            _ => Status::Failed,
        };
        Row {
            status,
            error: Some(failure.kind),
            message: Some(failure.message),
            exit_code: failure.exit_code,
            ..row
        }
    }

    pub(super) fn timed_out(self, limit: Duration) -> Row {
        let message =
            Some(format!("it was stopped after {} s; --timeout sets the limit", limit.as_secs_f64()));
        Row {
            status: Status::Failed,
            timed_out: true,
            message,
            exit_code: ErrorKind::Limit.exit_code(),
            ..self
        }
    }

    /// A wrong answer has no time.
    pub(super) fn mismatched(self, message: String) -> Row {
        let untimed = Row { median_ms: None, spread: None, runs_ms: Vec::new(), ..self };
        Row { status: Status::Mismatch, message: Some(message), exit_code: DISAGREEMENT, ..untimed }
    }

    /// Without the texts that only a saved result needs.
    pub fn brief(&self) -> Row {
        Row {
            key: String::new(),
            description: String::new(),
            source: String::new(),
            code: String::new(),
            ..self.clone()
        }
    }

    pub fn status_word(&self) -> &'static str {
        match self.status {
            Status::Ok if self.checked_against.is_none() => "ran",
            Status::Ok => "ok",
            Status::Mismatch => "MISMATCH",
            Status::Unsupported => "unsupported",
            Status::Missing => "missing",
            Status::Failed if self.timed_out => "timed out",
            Status::Failed => "failed",
        }
    }

    /// The program, with the size that a sweep gave it.
    pub fn subject(&self) -> String {
        self.point.iter().fold(self.program.clone(), |name, point| format!("{name} {point}"))
    }

    /// The target, with the rival that wrote the code.
    pub fn contender(&self) -> String {
        if self.variant == GENERATED {
            self.target.clone()
        } else {
            format!("{} ({})", self.target, self.variant)
        }
    }

    /// The exit code of a sweep. What a target cannot express counts only if nothing ran at all.
    pub fn exit_code_of(rows: &[Row]) -> u8 {
        let worst = |status| rows.iter().filter(|row| row.status == status).map(|row| row.exit_code).max();
        let in_order = [Status::Mismatch, Status::Failed, Status::Missing, Status::Ok, Status::Unsupported];
        in_order.into_iter().find_map(worst).unwrap_or(0)
    }
}
