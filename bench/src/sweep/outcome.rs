//! What a worker found, and how that reaches the sweep: a [`Report`] as a line of JSON, and then the values.

use std::io::{self, BufRead, Write};
use std::time::Duration;

use rosetta_ir::{Array, Const, Elem, Error, Source, Value};
use serde::{Deserialize, Serialize};

use crate::data::binary;
use crate::run::{Timed, Timing};
use crate::toolchain::process;

#[derive(Default)]
pub struct Outcome {
    pub report: Report,
    /// The values of each run that differs from the one before.
    pub shown: Vec<Vec<Value>>,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Report {
    pub failure: Option<Failure>,
    pub runs_ms: Vec<f64>,
    pub compile_ms: Option<f64>,
    pub peak_bytes: Option<u64>,
    pub peak_is_bound: bool,
    pub flags: String,
    pub toolchain: String,
    pub commands: Vec<String>,
    pub code: String,
}

#[derive(Serialize, Deserialize)]
pub struct Failure {
    pub kind: String,
    pub message: String,
    pub exit_code: u8,
}

impl Failure {
    pub fn new(error: &Error, source: &Source) -> Failure {
        let (line, column) = source.position(error.span);
        let place = if error.span.is_nowhere() {
            String::new()
        } else {
            format!("{}:{line}:{column}: ", source.name)
        };
        let help = error.help.as_ref().map(|help| format!("\n{help}")).unwrap_or_default();
        Failure {
            kind: error.kind.name().into(),
            message: format!("{place}{error}{help}"),
            exit_code: error.kind.exit_code(),
        }
    }
}

impl Outcome {
    pub fn record(&mut self, code: &dyn Timed, lowering: Duration) {
        let record = code.record();
        self.report.compile_ms =
            Some(lowering.as_secs_f64() * 1e3 + record.compile_ms).filter(|&time| time > 0.0);
        (self.report.code, self.report.commands) = (record.code, record.commands);
    }

    pub fn add(&mut self, timing: Timing) {
        self.report.runs_ms.extend(timing.runs_ms);
        self.shown.extend(timing.shown);
        self.shown.dedup();
        // The system starts a child's count at its parent's, so a lesser peak cannot be seen.
        let own = process::own_peak_bytes();
        self.report.peak_bytes = self.report.peak_bytes.max(timing.peak_bytes.or(own));
        self.report.peak_is_bound = self.report.peak_bytes <= own;
    }

    pub fn write(&self, out: &mut impl Write) -> io::Result<()> {
        serde_json::to_writer(&mut *out, &self.report)?;
        writeln!(out)?;
        for shown in &self.shown {
            write_value(&Value::Nested { shape: vec![shown.len()], items: shown.clone() }, out)?;
        }
        out.flush()
    }

    pub fn read(input: &mut impl BufRead) -> Option<Outcome> {
        let mut line = String::new();
        input.read_line(&mut line).ok()?;
        let mut outcome = Outcome { report: serde_json::from_str(&line).ok()?, shown: Vec::new() };
        while !input.fill_buf().ok()?.is_empty() {
            let Value::Nested { items, .. } = read_value(input)? else { return None };
            outcome.shown.push(items);
        }
        Some(outcome)
    }
}

/// A letter for the kind of value, and then its arrays; for a nested one, its shape and its items.
fn write_value(value: &Value, out: &mut impl Write) -> io::Result<()> {
    match value {
        Value::Simple(array) => out.write_all(b"s").and_then(|()| binary::write(array, out)),
        Value::Complex(re, im) => {
            out.write_all(b"c")?;
            [re, im].into_iter().try_for_each(|part| binary::write(part, out))
        }
        Value::Nested { shape, items } => {
            out.write_all(b"n")?;
            binary::write(
                &Array::vector(Elem::I64, shape.iter().map(|&extent| Const::from(extent as i64))),
                out,
            )?;
            items.iter().try_for_each(|item| write_value(item, out))
        }
    }
}

fn read_value(input: &mut impl BufRead) -> Option<Value> {
    let mut kind = [0];
    input.read_exact(&mut kind).ok()?;
    let first = binary::read(input).ok()??;
    match &kind {
        b"s" => Some(Value::Simple(first)),
        b"c" => Some(Value::Complex(first, binary::read(input).ok()??)),
        _ => {
            let shape: Vec<usize> = first.items().map(|extent| extent.int() as usize).collect();
            let items =
                (0..crate::data::size_of(&shape)?).map(|_| read_value(input)).collect::<Option<_>>()?;
            Some(Value::Nested { shape, items })
        }
    }
}
