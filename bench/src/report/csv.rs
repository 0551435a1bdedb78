//! The rows as CSV.

use serde_json::Value as Json;

use crate::sweep::Row;

/// Fields of a row, by their paths in its JSON.
const COLUMNS: [&str; 21] = [
    "program",
    "point/name",
    "point/value",
    "size",
    "target",
    "variant",
    "status",
    "timed_out",
    "median_ms",
    "spread",
    "compile_ms",
    "peak_bytes",
    "peak_is_bound",
    "baseline_ms",
    "checked_against",
    "message",
    "flags",
    "threads",
    "toolchain",
    "machine",
    "rosetta",
];

pub fn csv(rows: &[Row]) -> String {
    let line = |row: &Row| {
        let json = serde_json::to_value(row.brief()).unwrap_or_default();
        COLUMNS.map(|path| json.pointer(&format!("/{path}")).map(cell).unwrap_or_default()).join(",") + "\n"
    };
    [COLUMNS.join(",").replace('/', "_") + "\n"].into_iter().chain(rows.iter().map(line)).collect()
}

fn cell(value: &Json) -> String {
    let Json::String(text) = value else {
        return if value.is_null() { String::new() } else { value.to_string() };
    };
    // A spreadsheet would run such a cell as a formula.
    let guard = if text.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
    match text.contains([',', ';', '"', '\n', '\r', '\t']) {
        true => format!("\"{guard}{}\"", text.replace('"', "\"\"")),
        false => format!("{guard}{text}"),
    }
}
