//! Results on disk: a line of JSON for each row, appended as it comes, so that an interruption loses none.

use std::fs::OpenOptions;
use std::io::Write;
use std::path::{Path, PathBuf};

use rosetta_ir::{Error, Result};

use super::row::VERSION;
use super::{Row, Status};
use crate::files;

/// The rows of a saved file, or of what `--format json` printed. A last line that was cut short is dropped.
pub fn read(path: &Path) -> Result<Vec<Row>> {
    let bytes = files::read(path)?;
    let text = files::decode("", &bytes).unwrap_or_else(|_| String::from_utf8_lossy(&bytes).into_owned());
    let mut rows = Vec::new();
    for (number, line) in (1..).zip(text.split_inclusive('\n')).filter(|(_, line)| !line.trim().is_empty()) {
        let invalid =
            |reason: &str| Err(Error::usage(format!("{}, line {number}: {reason}", path.display())));
        let version = serde_json::from_str::<serde_json::Value>(line).map(|json| json["version"].as_u64());
        match (version, serde_json::from_str::<Row>(line)) {
            (Ok(Some(version)), _) if version != u64::from(VERSION) => {
                return invalid(&format!(
                    "these results are of version {version}, and this release reads {VERSION}"
                ));
            }
            (Ok(Some(_)), Ok(row)) => rows.push(row),
            (Err(error), _) if error.is_eof() && !line.ends_with('\n') && !rows.is_empty() => {}
            _ => return invalid("this is not a result of `rosetta compare` or `rosetta bench`"),
        }
    }
    Ok(rows)
}

/// The rows of this sweep, and of the one that it goes on from.
#[derive(Default)]
pub struct Journal {
    /// Nothing is saved without one.
    path: Option<PathBuf>,
    earlier: Vec<Row>,
    pub rows: Vec<Row>,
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
                let file = OpenOptions::new().append(true).open(path);
                file.and_then(|mut file| file.write_all(lines([&row]).as_bytes()))
                    .map_err(|error| Error::usage(format!("cannot write {}: {error}", path.display())))?;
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
