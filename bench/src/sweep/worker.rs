//! The process that runs one cell, which it reads as a line of JSON.

use std::io;
use std::time::{Duration, Instant};

use rosetta_frontends::Options;
use rosetta_ir::{Array, Result, Source};
use rustix::process::{Signal, getpid, kill_process_group};

use super::outcome::{Failure, Outcome};
use super::{Cell, Mode, Sweep, garbled};
use crate::corpus::Workload;
use crate::run::Timed;
use crate::{Job, RunOptions, Runner, statistics};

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

    /// With no count of runs, times it in rounds until the median settles or the budget is spent. The first round
    /// is one run, which tells how many more are affordable.
    fn time(&self, code: &dyn Timed, inputs: &[Array], outcome: &mut Outcome) -> Result<()> {
        const BUDGET: Duration = Duration::from_secs(3);
        const ROUND_MS: f64 = 200.0;
        const MOST_ROUNDS: usize = 6;
        const FEWEST_RUNS: usize = 3;
        const MOST_RUNS: usize = 100;
        if let Mode::Time { runs: Some(runs), .. } = self.mode {
            return self.round(code, inputs, runs, outcome);
        }
        let median = |outcome: &Outcome| statistics::median(&outcome.report.runs_ms).unwrap_or(ROUND_MS);
        self.round(code, inputs, 1, outcome)?;
        if median(outcome) > BUDGET.as_millis() as f64 {
            return Ok(());
        }
        let most_runs = if self.checks_every_run() { FEWEST_RUNS } else { MOST_RUNS };
        let start = Instant::now();
        for _ in 0..MOST_ROUNDS {
            let runs = ((ROUND_MS / median(outcome)) as usize).clamp(FEWEST_RUNS, most_runs);
            self.round(code, inputs, runs, outcome)?;
            if statistics::has_settled(&outcome.report.runs_ms) || start.elapsed() > BUDGET {
                break;
            }
        }
        Ok(())
    }

    fn checks_every_run(&self) -> bool {
        matches!(self.mode, Mode::Time { checks_every_run: true, .. })
    }

    fn round(&self, code: &dyn Timed, inputs: &[Array], runs: usize, outcome: &mut Outcome) -> Result<()> {
        let (processes, runs_in_each) = if self.checks_every_run() { (runs, 1) } else { (1, runs) };
        (0..processes).try_for_each(|_| code.time(inputs, runs_in_each).map(|timing| outcome.add(timing)))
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
