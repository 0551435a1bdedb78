//! A sweep's rows for people: tables for a terminal or Markdown, CSV, and a page of HTML.

mod csv;
mod html;
mod plot;
mod table;

use crate::statistics;
use crate::sweep::{GENERATED, Row};
pub use csv::csv;
pub use html::html;
use table::Table;

pub fn terminal(rows: &[Row]) -> String {
    let notes = problems(rows).into_iter().map(|(what, message)| {
        format!(
            "{}\n{}",
            table::printable(&what),
            message.lines().map(|line| format!("    {}\n", table::printable(line))).collect::<String>()
        )
    });
    let sections = tables(rows).into_iter().map(|table| table.terminal());
    sections
        .chain([notes.collect(), summary(rows) + "\n"])
        .filter(|text| !text.is_empty())
        .collect::<Vec<_>>()
        .join("\n")
}

pub fn markdown(rows: &[Row]) -> String {
    let note = |(what, message): (String, String)| {
        format!("- {}\n", table::markdown_text(&format!("{what}: {message}")))
    };
    let facts = setting(rows).into_iter().map(note).collect();
    let sections = tables(rows).into_iter().map(|table| table.markdown());
    let rest = [problems(rows).into_iter().map(note).collect(), summary(rows) + "\n", facts];
    sections.chain(rest).filter(|text| !text.is_empty()).collect::<Vec<_>>().join("\n")
}

fn is_timed(rows: &[Row]) -> bool {
    rows.iter().any(|row| row.median_ms.is_some())
}

fn tables(rows: &[Row]) -> Vec<Table> {
    if rows.is_empty() {
        Vec::new()
    } else if is_timed(rows) {
        [times(rows)].into_iter().chain(means(rows)).collect()
    } else {
        vec![agreement(rows)]
    }
}

/// The distinct values of `key`, in order of first appearance, each with its rows.
fn group_by<'a>(
    rows: impl IntoIterator<Item = &'a Row>,
    key: impl Fn(&Row) -> String,
) -> Vec<(String, Vec<&'a Row>)> {
    let mut groups: Vec<(String, Vec<&Row>)> = Vec::new();
    for row in rows {
        let name = key(row);
        match groups.iter_mut().find(|(other, _)| *other == name) {
            Some((_, members)) => members.push(row),
            None => groups.push((name, vec![row])),
        }
    }
    groups
}

/// Programs by targets.
fn agreement(rows: &[Row]) -> Table {
    let contenders: Vec<String> = group_by(rows, Row::contender).into_iter().map(|(name, _)| name).collect();
    let line = |(subject, members): (String, Vec<&Row>)| {
        let cell = |name: &String| {
            let row = members.iter().find(|row| row.contender() == *name);
            let changed = |row: &Row| {
                row.change.as_ref().filter(|&change| change != "same").map(|change| format!(" ({change})"))
            };
            row.map(|row| format!("{}{}", row.status_word(), changed(row).unwrap_or_default()))
                .unwrap_or_default()
        };
        [subject].into_iter().chain(contenders.iter().map(cell)).collect()
    };
    let lines = group_by(rows, Row::subject).into_iter().map(line).collect();
    Table { header: [vec!["program".into()], contenders].concat(), lines, numeric: 0..0 }
}

/// What a program's speed-ups are relative to: its first rival, or else its slowest code.
fn yardstick<'a>(members: &[&'a Row]) -> Option<&'a Row> {
    let time = |row: &Row| row.median_ms.unwrap_or(0.0);
    let timed = || members.iter().copied().filter(|row| time(row) > 0.0);
    timed()
        .find(|row| row.variant != GENERATED)
        .or_else(|| timed().max_by(|a, b| time(a).total_cmp(&time(b))))
}

fn speed_up(row: &Row, over: Option<&Row>) -> Option<f64> {
    Some(over?.median_ms? / row.median_ms.filter(|&time| time > 0.0)?)
}

fn times(rows: &[Row]) -> Table {
    let mut header =
        vec!["program", "target", "code", "status", "median", "spread", "speed-up", "compile", "peak memory"];
    header.extend(rows.iter().any(|row| row.change.is_some()).then_some("change"));
    let mut lines = Vec::new();
    for (subject, members) in group_by(rows, Row::subject) {
        let over = yardstick(&members);
        lines.extend(members.iter().map(|row| {
            let names = [subject.clone(), row.target.clone(), row.variant.clone(), row.status_word().into()];
            let spread = row.spread.map(|spread| format!("{:.1}%", 100.0 * spread));
            let figures = [
                row.median_ms.map(duration),
                spread,
                speed_up(row, over).map(ratio),
                row.compile_ms.map(duration),
                memory(row),
            ];
            names
                .into_iter()
                .chain(figures.map(Option::unwrap_or_default))
                .chain(row.change.clone())
                .collect()
        }));
    }
    Table { header: header.into_iter().map(String::from).collect(), lines, numeric: 4..9 }
}

/// Each target's generated code against each of its rivals, over the programs that both ran.
fn means(rows: &[Row]) -> Option<Table> {
    let line = |(_, rivals): (String, Vec<&Row>)| {
        let generated = |rival: &Row| {
            rows.iter().find(|row| {
                row.variant == GENERATED && row.target == rival.target && row.subject() == rival.subject()
            })
        };
        let ratios: Vec<f64> =
            rivals.iter().filter_map(|rival| speed_up(generated(rival)?, Some(rival))).collect();
        let worst = ratios.iter().copied().reduce(f64::min).filter(|_| ratios.len() > 1)?;
        let (target, name) = (rivals[0].target.clone(), rivals[0].variant.clone());
        Some(vec![
            target,
            name,
            ratios.len().to_string(),
            ratio(statistics::geometric_mean(&ratios)),
            ratio(worst),
        ])
    };
    let rivals = group_by(rows.iter().filter(|row| row.variant != GENERATED), Row::contender);
    let lines: Vec<_> = rivals.into_iter().filter_map(line).collect();
    let header = ["generated", "against", "programs", "mean speed-up", "least"].map(String::from).into();
    (!lines.is_empty()).then_some(Table { header, lines, numeric: 2..5 })
}

/// Each message with what it is about. One that several rows share is given once.
fn problems(rows: &[Row]) -> Vec<(String, String)> {
    let groups = group_by(rows.iter().filter(|row| row.message.is_some()), |row| {
        row.message.clone().unwrap_or_default()
    });
    let describe = |(message, members): (String, Vec<&Row>)| {
        let names = |key: fn(&Row) -> String| {
            group_by(members.iter().copied(), key).into_iter().map(|(name, _)| name)
        };
        let list = |key| names(key).collect::<Vec<_>>().join(", ");
        (format!("{} on {}: {}", list(Row::subject), list(Row::contender), members[0].status_word()), message)
    };
    groups.into_iter().map(describe).collect()
}

fn summary(rows: &[Row]) -> String {
    let is_held_to = |row: &Row| {
        rows.iter().any(|other| other.subject() == row.subject() && other.checked_against.is_some())
    };
    let phrase = |row: &Row| match row.status_word() {
        "ran" if is_held_to(row) => "ran as the reference".into(),
        "ran" => "ran with nothing to check against".into(),
        word => word.to_lowercase(),
    };
    let counts =
        group_by(rows, phrase).into_iter().map(|(phrase, members)| format!("{} {phrase}", members.len()));
    let tolerances =
        group_by(rows, |row| format!("{:e}", row.tolerance)).into_iter().map(|(tolerance, _)| tolerance);
    let [counts, tolerances] =
        [counts.collect::<Vec<_>>().join(", "), tolerances.collect::<Vec<_>>().join(" or ")];
    if rows.is_empty() {
        "No results.".into()
    } else {
        format!("{counts}. Floats are compared to a relative {tolerances}.")
    }
}

/// The machine, the flags and the versions.
fn setting(rows: &[Row]) -> Vec<(String, String)> {
    let distinct = |members: Vec<&Row>, key: fn(&Row) -> String| {
        let values =
            group_by(members, key).into_iter().map(|(value, _)| value).filter(|value| !value.is_empty());
        values.collect::<Vec<_>>().join("; ")
    };
    let all = |name: &str, key| (name.to_owned(), distinct(rows.iter().collect(), key));
    let shared = [
        all("machine", |row| row.machine.clone()),
        all("threads", |row| row.threads.to_string()),
        all("Rosetta", |row| row.rosetta.clone()),
        all("flags", |row| row.flags.clone()),
    ];
    let targets = group_by(rows, |row| row.target.clone()).into_iter();
    let versions = targets.map(|(target, members)| (target, distinct(members, |row| row.toolchain.clone())));
    shared.into_iter().chain(versions).filter(|(_, value)| !value.is_empty()).collect()
}

/// To three significant digits.
fn figure(value: f64) -> String {
    let decimals = if value > 0.0 { (2.0 - value.log10().floor()).clamp(0.0, 6.0) } else { 0.0 };
    format!("{value:.*}", decimals as usize)
}

fn ratio(value: f64) -> String {
    figure(value) + "×"
}

fn duration(milliseconds: f64) -> String {
    match milliseconds {
        ..1e-3 => figure(milliseconds * 1e6) + " ns",
        1e-3..1.0 => figure(milliseconds * 1e3) + " µs",
        1.0..1e3 => figure(milliseconds) + " ms",
        _ => figure(milliseconds / 1e3) + " s",
    }
}

fn memory(row: &Row) -> Option<String> {
    Some(format!("{}{} MB", if row.peak_is_bound { "≤ " } else { "" }, figure(row.peak_bytes? as f64 / 1e6)))
}
