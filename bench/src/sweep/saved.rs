//! Results on disk: a line of JSON for each row, appended as it comes, so that an interruption loses none.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use rosetta_ir::{Error, Result};
use serde_json::Value as Json;

use super::row::VERSION;
use super::{Row, Status};
use crate::files;

/// The rows of a saved file or of what `--format json` printed, even if a tool has indented them or made a
/// list of them. A last row that was cut short is dropped.
pub fn read(path: &Path) -> Result<Vec<Row>> {
    let bytes = files::read(path)?;
    let text = files::decode("", &bytes).unwrap_or_else(|_| String::from_utf8_lossy(&bytes).into_owned());
    let invalid = |reason: String| Error::usage(format!("{}: {reason}", path.display()));
    let mut rows = Vec::new();
    for json in serde_json::Deserializer::from_str(&text).into_iter() {
        let items = match json {
            Ok(Json::Array(items)) => items,
            Ok(item) => vec![item],
            Err(error) if error.is_eof() && !rows.is_empty() => break,
            Err(error) => return Err(invalid(not_a_result(error))),
        };
        for item in items {
            rows.push(row_of(item).map_err(|reason| invalid(format!("row {}: {reason}", rows.len() + 1)))?);
        }
    }
    Ok(rows)
}

pub fn read_baseline(path: &Path) -> Result<Vec<Row>> {
    let rows = read(path)?;
    if rows.is_empty() { Err(Error::usage(format!("{} holds no results", path.display()))) } else { Ok(rows) }
}

fn row_of(json: Json) -> Result<Row, String> {
    match json["version"].as_u64() {
        None => Err(not_a_result("it has no whole number as its `version`")),
        Some(version) if version == u64::from(VERSION) => serde_json::from_value(json).map_err(not_a_result),
        Some(version) => {
            Err(format!("these results are of version {version}, and this release reads {VERSION}"))
        }
    }
}

fn not_a_result(reason: impl Display) -> String {
    format!("this is not a result of `rosetta compare` or `rosetta bench`: {reason}")
}

/// The rows of this sweep, and of the one that it goes on from.
pub struct Journal {
    /// Nothing is saved without one.
    path: Option<PathBuf>,
    earlier: Vec<Row>,
    rows: Vec<Row>,
}

impl Journal {
    /// Unless it resumes, the file is replaced when the first row comes. One that is not results never is.
    pub fn open(path: Option<PathBuf>, resume: bool) -> Result<Journal> {
        let existing = path.as_deref().filter(|path| path.is_file());
        let earlier = existing.map(read).transpose()?.filter(|_| resume).unwrap_or_default();
        Ok(Journal { path, earlier, rows: Vec::new() })
    }

    /// The saved result of a cell. One that ran out of time or lacked its toolchain is worth another try.
    pub(super) fn earlier(&self, blank: &Row) -> Option<&Row> {
        let saved = self.earlier.iter().rfind(|row| row.key == blank.key);
        saved.filter(|row| !row.timed_out && row.status != Status::Missing)
    }

    pub(super) fn add(&mut self, row: Row) -> Result<()> {
        if let Some(path) = &self.path {
            if self.rows.is_empty() {
                files::write_whole(path, lines(self.earlier.iter().chain([&row])).as_bytes())?;
            } else {
                files::append(path, lines([&row]).as_bytes())?;
            }
        }
        self.rows.push(row);
        Ok(())
    }

    /// Drops from the file the earlier rows, which a finished sweep has repeated or replaced.
    pub fn finish(&self) -> Result<()> {
        let path = self.path.as_ref().filter(|_| !self.earlier.is_empty());
        path.map_or(Ok(()), |path| files::write_whole(path, lines(&self.rows).as_bytes()))
    }
}

pub fn lines<'a>(rows: impl IntoIterator<Item = &'a Row>) -> String {
    rows.into_iter().filter_map(|row| serde_json::to_string(row).ok()).map(|line| line + "\n").collect()
}

/// Says in `row` how it differs from the same cell of `baseline`.
pub fn set_change(row: &mut Row, baseline: &[Row]) {
    const LEAST_CHANGE: f64 = 0.05;
    let cell = |row: &Row| (row.subject(), row.contender(), row.size);
    let old = baseline.iter().rfind(|old| cell(old) == cell(row));
    row.baseline_ms = old.and_then(|old| old.median_ms);
    row.change = Some(match (old, row.baseline_ms.zip(row.median_ms)) {
        (None, _) => "new".into(),
        (Some(old), _) if (old.status, old.timed_out) != (row.status, row.timed_out) => {
            format!("was {}", old.status_word())
        }
        (Some(old), Some((before, now))) if before > 0.0 && now > 0.0 => {
            let noise = 1.0 + (old.spread.unwrap_or(0.0) + row.spread.unwrap_or(0.0)).max(LEAST_CHANGE);
            match now / before {
                ratio if ratio > noise => format!("{ratio:.2}× slower"),
                ratio if 1.0 / ratio > noise => format!("{:.2}× faster", 1.0 / ratio),
                _ => "same".into(),
            }
        }
        _ => "same".into(),
    });
}
