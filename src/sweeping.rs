//! What `compare` and `bench` share: their flags, and how their results are shown and kept.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use clap::{Args, ValueEnum};
use rosetta_backends::Registry;
use rosetta_bench::corpus::{self, Size, Workload};
use rosetta_bench::sweep::saved::{self, Journal};
use rosetta_bench::sweep::{Event, Mode, Plan, Point, Row, Sweep, parse_points};
use rosetta_bench::toolchain::cache;
use rosetta_bench::{Job, Runner, files, report};
use rosetta_ir::{Error, ErrorKind, Result};

use crate::flags::{BackendFlags, LanguageFlags, MachineFlags, seconds};
use crate::progress;
use crate::terminal::{self, Failure, Outcome};

/// As a shell reports a command that Ctrl-C ended.
const INTERRUPTED: u8 = 130;

#[derive(Args)]
pub struct SweepFlags {
    /// Programs, corpus folders, folders of either, or - for standard input
    #[arg(value_name = "PATH", required_unless_present = "expression")]
    paths: Vec<PathBuf>,
    /// A program's text, in place of a path
    #[arg(short, long, value_name = "EXPR", allow_hyphen_values = true)]
    expression: Option<String>,
    /// The targets [default: all that are installed; bench leaves out the interpreted ones]
    #[arg(long, value_name = "TARGET,…", value_delimiter = ',')]
    on: Vec<String>,
    /// Which of a manifest's inputs to use [default: small to compare, full to bench]
    #[arg(long)]
    size: Option<SizeName>,
    /// Vary an input: n=1e3..1e7 by tens, n=64..1024*2, or n=10,20,50
    #[arg(long, value_name = "NAME=VALUES", value_parser = points)]
    sweep: Option<Points>,
    /// The relative tolerance for floats [default: the manifest's, or 1e-9]
    #[arg(long, value_name = "T", value_parser = tolerance)]
    tolerance: Option<f64>,
    /// The longest that one program may take on one target, with its build
    #[arg(long, value_name = "SECONDS", default_value = "300", value_parser = seconds)]
    timeout: Duration,
    /// How the results are printed
    #[arg(long, default_value = "table")]
    format: Format,
    /// Also write the results to a file: .html, .md, .csv or .json
    #[arg(long = "report", value_name = "FILE")]
    reports: Vec<PathBuf>,
    /// Show what changed since these results, from --format json or --save
    #[arg(long, value_name = "OLD.json")]
    baseline: Option<PathBuf>,
    /// Keep the results here as they come [default: in the cache]
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,
    /// Go on from the results that are kept
    #[arg(long)]
    resume: bool,
    /// Run one cell for the sweep that started this process
    #[arg(long, hide = true)]
    worker: bool,
    #[command(flatten)]
    language: LanguageFlags,
    #[command(flatten)]
    machine: MachineFlags,
    #[command(flatten)]
    backends: BackendFlags,
}

#[derive(Clone, Copy, ValueEnum)]
enum SizeName {
    Small,
    Full,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Format {
    Table,
    Json,
    Csv,
    #[value(alias = "md")]
    Markdown,
    Html,
}

#[derive(Clone)]
struct Points(Vec<Point>);

fn points(text: &str) -> Result<Points, &'static str> {
    parse_points(text).map(Points).ok_or("write it as n=1e3..1e7, n=64..1024*2 or n=10,20,50")
}

fn tolerance(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|value| (0.0..1.0).contains(value))
        .ok_or("it must be a number from 0 to below 1")
}

impl Format {
    fn of_file(path: &Path) -> Result<Format> {
        let ending = path.extension().unwrap_or_default().to_string_lossy();
        let format = Format::from_str(&ending, true).ok().filter(|&format| format != Format::Table);
        let format = format
            .ok_or_else(|| Error::usage(format!("{} must end in .html, .md, .csv or .json", path.display())));
        // Finding this out after a long sweep would be a waste.
        format.and_then(|format| files::check_folder_of(path).map(|()| format))
    }

    fn render(self, rows: &[Row]) -> String {
        match self {
            Format::Table => report::terminal(rows),
            Format::Json => saved::lines(&rows.iter().map(Row::brief).collect::<Vec<_>>()),
            Format::Csv => report::csv(rows),
            Format::Markdown => report::markdown(rows),
            Format::Html => report::html(rows),
        }
    }
}

impl SweepFlags {
    pub fn run(&self, mode: Mode) -> Outcome {
        let sweep = Sweep {
            registry: self.backends.registry()?,
            mode,
            size: match (self.size, mode) {
                (Some(SizeName::Small), _) | (None, Mode::Compare) => Size::Small,
                _ => Size::Full,
            },
            language: self.language.language(),
            configure: &|job| self.language.apply(job),
            options: self.machine.options(),
            tolerance: self.tolerance,
        };
        if self.worker { Ok(sweep.serve()?) } else { self.lead(&sweep) }
    }

    fn lead(&self, sweep: &Sweep) -> Outcome {
        let formats = self.reports.iter().map(|path| Format::of_file(path)).collect::<Result<Vec<_>>>()?;
        let baseline = self.baseline.as_deref().map(saved::read_baseline).transpose()?;
        let mut given = Job::default();
        self.language.apply(&mut given)?;
        let scratch = cache::scratch()?;
        let plan = Plan {
            programs: corpus::find(&self.programs(scratch.path())?)?,
            runners: self.runners(&sweep.registry, sweep.mode)?,
            points: self.sweep.clone().map_or(Vec::new(), |points| points.0),
            limit: self.timeout,
            worker: &worker,
            configuration: self.language.fingerprint(),
        };
        check_input_names(&plan, &given)?;
        let mut journal = self.journal(sweep.mode)?;
        let mut rows = Vec::new();
        let finished =
            sweep.run(&plan, &mut journal, &mut |event| self.follow(event, baseline.as_deref(), &mut rows));
        progress::clear();
        for (path, format) in self.reports.iter().zip(formats) {
            files::write_whole(path, format.render(&rows).as_bytes())?;
        }
        if self.format != Format::Json {
            terminal::print(self.format.render(&rows));
        }
        if !finished? {
            return Err(Failure {
                text: "interrupted: add --resume to go on from here\n".into(),
                code: INTERRUPTED,
            });
        }
        journal.finish()?;
        match Row::exit_code_of(&rows) {
            0 => Ok(()),
            code => Err(Failure::silent(code)),
        }
    }

    fn follow(&self, event: Event, baseline: Option<&[Row]>, rows: &mut Vec<Row>) {
        match event {
            Event::Starting { row, done, total } => {
                progress::show(done, total, &format!("{} on {}", row.subject(), row.contender()));
            }
            Event::Finished(row) => {
                let mut row = row.clone();
                baseline.inspect(|baseline| saved::set_change(&mut row, baseline));
                if self.format == Format::Json {
                    progress::clear();
                    terminal::print(saved::lines([&row.brief()]));
                }
                rows.push(row);
            }
        }
    }

    /// A program that is in no file is put in one, where the workers can read it.
    fn programs(&self, scratch: &Path) -> Result<Vec<PathBuf>> {
        let kept = |name: &str, text: &str| {
            files::write_whole(&scratch.join(name), text.as_bytes()).map(|()| scratch.join(name))
        };
        let paths = self.paths.iter().map(|path| match path == Path::new("-") {
            true => kept("stdin", &files::source_from(path, std::io::stdin())?),
            false => Ok(path.clone()),
        });
        paths.chain(self.expression.iter().map(|text| kept("expression", text))).collect()
    }

    fn runners(&self, registry: &Registry, mode: Mode) -> Result<Vec<Runner>> {
        let names = if self.on.is_empty() { &Runner::names(registry) } else { &self.on };
        let mut runners =
            names.iter().map(|name| Runner::find(registry, name.trim())).collect::<Result<Vec<_>>>()?;
        let mut seen = std::collections::HashSet::new();
        runners.retain(|runner| seen.insert(runner.name()));
        if !self.on.is_empty() {
            return Ok(runners);
        }
        runners.retain(|runner| mode == Mode::Compare || !runner.interprets());
        let (installed, missing): (Vec<_>, Vec<_>) =
            runners.into_iter().partition(|runner| runner.version().is_ok());
        if !missing.is_empty() {
            let names: Vec<String> = missing.iter().map(Runner::name).collect();
            terminal::note(format!("not installed, so not run: {}; see `rosetta targets`", names.join(", ")));
        }
        if installed.is_empty() {
            let error =
                Error::new(ErrorKind::MissingToolchain, "no target that is worth timing is installed");
            return Err(error.with_help("--on interp times the interpreter"));
        }
        Ok(installed)
    }

    /// By default there is one for each command and list of paths.
    fn journal(&self, mode: Mode) -> Result<Journal> {
        if let Some(path) = &self.save {
            files::check_folder_of(path)?;
            return Journal::open(Some(path.clone()), self.resume);
        }
        let paths: Vec<_> = self.paths.iter().map(|path| path.canonicalize().ok()).collect();
        let name = cache::key(&(mode == Mode::Compare, paths, &self.expression));
        let path = cache::section("results").map(|folder| folder.join(name));
        // The cache is ours to replace if another release wrote it, and to do without if it is read-only.
        let path = path.filter(|path| saved::read(path).is_ok() || files::write_whole(path, b"").is_ok());
        Journal::open(path, self.resume)
    }
}

/// A misspelt name would leave every program at its usual size. One that cannot be opened is reported later.
fn check_input_names(plan: &Plan, given: &Job) -> Result<()> {
    let workloads = plan.programs.iter().map(|(name, path)| Workload::open(name, path));
    let Ok(workloads) = workloads.collect::<Result<Vec<_>>>() else { return Ok(()) };
    for (name, _) in &given.args {
        if !workloads.iter().any(|workload| workload.may_take(name)) {
            terminal::note(format_args!("no program has an input `{name}`, so its --arg is not used"));
        }
    }
    match plan.points.first() {
        Some(Point { name, .. }) if !workloads.iter().any(|workload| workload.varies(name)) => {
            Err(Error::usage(format!("no program has an input `{name}` for --sweep to vary")))
        }
        _ => Ok(()),
    }
}

/// This same command line, as a worker.
fn worker() -> Command {
    let (launcher, arguments) = crate::cli::COMMAND_LINE.get().cloned().unwrap_or_default();
    let (mut launcher, mut words) = (launcher.into_iter(), arguments.into_iter());
    let mut command = Command::new(launcher.next().unwrap_or_default());
    command.args(launcher).args(words.next()).arg("--worker").args(words);
    command
}
