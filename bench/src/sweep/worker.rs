//! The process that runs one cell.
//!
//! It reads the cell as a line of JSON, and writes a [`Report`] as one, followed by the values that it saw.

use std::io::{self, BufRead, Write};
use std::time::{Duration, Instant};

use rosetta_frontends::Options;
use rosetta_ir::{Array, Const, Elem, Error, Result, Source, Value};
use rustix::process::{Signal, getpid, kill_process_group};
use serde::{Deserialize, Serialize};

use super::{Cell, Mode, Sweep, garbled};
use crate::corpus::Workload;
use crate::data::binary;
use crate::run::{Timed, Timing};
use crate::toolchain::process;
use crate::{Job, RunOptions, Runner, statistics};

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

impl Sweep<'_> {
    /// Runs the cell that standard input names, and writes the outcome to standard output.
    pub fn serve(&self) -> Result<()> {
        let mut request = String::new();
        io::stdin().read_line(&mut request).map_err(garbled)?;
        let cell: Cell = serde_json::from_str(&request).map_err(garbled)?;
        // The input closes early only if the sweep has died, and nothing should outlive that.
        std::thread::spawn(|| {
            _ = io::copy(&mut io::stdin(), &mut io::sink());
            kill_process_group(getpid(), Signal::KILL)
        });
        let (mut outcome, mut source) = (Outcome::default(), Source::default());
        if let Err(error) = self.measure(&cell, &mut outcome, &mut source) {
            outcome.report.failure = Some(Failure::new(&error, &source));
        }
        outcome.write(&mut io::BufWriter::new(io::stdout().lock())).map_err(garbled)
    }

    fn measure(&self, cell: &Cell, outcome: &mut Outcome, source: &mut Source) -> Result<()> {
        let workload = Workload::open(&cell.program, &cell.path)?;
        let mut job = self.job(&workload, cell.point.as_ref())?;
        *source = job.source.clone();
        outcome.report.flags = flags(&job.options);
        // The sweep passes over a manifest's mistakes, so that they are reported here.
        workload.expected(self.size, &job)?;
        let rival = workload.rivals()?.into_iter().find(|rival| Some(&rival.name) == cell.rival.as_ref());
        workload.add_inputs(self.size, &mut job)?;
        let runner = Runner::find(&self.registry, &cell.target)?;
        let Some(rival) = rival else { return self.measure_generated(&runner, &job, outcome) };
        outcome.report.toolchain = rival.toolchain(&runner)?.probe(&rival.name)?;
        let (built, inputs) = rival.prepare(&runner, &job, &self.options)?;
        outcome.record(&*built, Duration::ZERO);
        self.time(&*built, &inputs, outcome)
    }

    fn measure_generated(&self, runner: &Runner, job: &Job, outcome: &mut Outcome) -> Result<()> {
        outcome.report.toolchain = runner.version()?;
        let start = Instant::now();
        let program = job.lower()?.program;
        let lowering = start.elapsed();
        let inputs = job.inputs(&program)?;
        let options = RunOptions { timed: self.mode != Mode::Compare, ..self.options.clone() };
        let runnable = runner.prepare(job, program, &options)?;
        outcome.record(&*runnable, lowering);
        if options.timed {
            return self.time(&*runnable, &inputs, outcome);
        }
        let mut shown = Vec::new();
        runnable.run(&inputs, &mut |value| shown.push(value)).map(|()| outcome.shown.push(shown))
    }

    /// With no count of runs, times it in rounds until the median settles or the budget is spent.
    fn time(&self, code: &dyn Timed, inputs: &[Array], outcome: &mut Outcome) -> Result<()> {
        const BUDGET_MS: f64 = 3000.0;
        const ROUND_MS: f64 = 200.0;
        const MOST_ROUNDS: usize = 6;
        const FEWEST_RUNS: usize = 3;
        if let Mode::Time { runs: Some(runs), .. } = self.mode {
            return code.time(inputs, runs).map(|timing| outcome.add(timing));
        }
        let (mut spent_ms, mut runs) = (0.0, FEWEST_RUNS);
        for _ in 0..MOST_ROUNDS {
            outcome.add(code.time(inputs, runs)?);
            let median = statistics::median(&outcome.report.runs_ms).unwrap_or(ROUND_MS);
            spent_ms += median * (runs + 1) as f64;
            if statistics::has_settled(&outcome.report.runs_ms) || spent_ms > BUDGET_MS {
                break;
            }
            runs = ((ROUND_MS / median) as usize).clamp(FEWEST_RUNS, 100);
        }
        Ok(())
    }
}

/// The options that bear on a result, as they would be typed.
fn flags(options: &Options) -> String {
    let chosen = [
        (options.float_numbers, " --numbers float"),
        (options.single_floats, " --float f32"),
        (options.strict_float, " --strict-float"),
    ];
    let rest: String = chosen.into_iter().filter_map(|(is_set, flag)| is_set.then_some(flag)).collect();
    format!("--checks {:?}{rest}", options.checks).to_lowercase()
}

impl Outcome {
    fn record(&mut self, code: &dyn Timed, lowering: Duration) {
        let record = code.record();
        self.report.compile_ms =
            Some(lowering.as_secs_f64() * 1e3 + record.compile_ms).filter(|&time| time > 0.0);
        (self.report.code, self.report.commands) = (record.code, record.commands);
    }

    fn add(&mut self, timing: Timing) {
        self.report.runs_ms.extend(timing.runs_ms);
        self.shown.extend(timing.shown);
        self.shown.dedup();
        // The system starts a child's count at its parent's, so a lesser peak cannot be seen.
        let own = process::own_peak_bytes();
        self.report.peak_bytes = self.report.peak_bytes.max(timing.peak_bytes.or(own));
        self.report.peak_is_bound = self.report.peak_bytes <= own;
    }

    fn write(&self, out: &mut impl Write) -> io::Result<()> {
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
