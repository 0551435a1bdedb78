//! Builds a source file with a toolchain, once for each content.

use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use rosetta_ir::{Error, Result};

use super::{Optional, Placeholders, Toolchain, c_compiler, cache, find, process};
use crate::files;
use crate::run::{Record, RunOptions};

const BUILD_TIME: &str = "build-ms";
pub const DEVICE: &str = "ROSETTA_DEVICE";
const SCHEDULER: &str = "ROSETTA_SCHEDULER";

/// A finished build.
#[derive(Debug)]
pub struct Build {
    pub toolchain: Toolchain,
    pub placeholders: Placeholders,
    entry: cache::Entry,
}

impl Toolchain {
    /// Builds `main`, one of the `sources`, which are each a relative path and a text. `name` is for messages.
    pub fn build(&self, name: &str, main: &str, sources: &[(&str, &str)]) -> Result<Build> {
        let version = self.probe(name)?;
        let optional = self.optional_flags()?;
        let places = |dir: &Path| Placeholders {
            dir: dir.into(),
            source: dir.join(main),
            threads: None,
            optional: optional.clone(),
        };
        let recipe = (&self.build, &self.env, &optional, version, compiler_stamp(), process::processor());
        let entry = cache::build(&cache::key(&(main, sources, recipe)), |dir| {
            sources.iter().try_for_each(|(path, text)| write_source(&dir.join(path), text))?;
            let start = Instant::now();
            for (at, step) in self.build.iter().enumerate() {
                let run =
                    |more: &[String]| self.step(name, &[step, more].concat(), &places(dir), main, sources);
                let may_retry = at + 1 == self.build.len() && !self.retry.is_empty();
                run(&[])
                    .or_else(|error| if may_retry { run(&self.retry).or(Err(error)) } else { Err(error) })?;
            }
            files::write_whole(
                &dir.join(BUILD_TIME),
                (start.elapsed().as_secs_f64() * 1e3).to_string().as_bytes(),
            )
        })?;
        Ok(Build { toolchain: self.clone(), placeholders: places(entry.path()), entry })
    }

    fn step(
        &self,
        name: &str,
        step: &[String],
        places: &Placeholders,
        main: &str,
        sources: &[(&str, &str)],
    ) -> Result<()> {
        let mut command = places.command(step, &self.env);
        let output = command.current_dir(&places.dir).output();
        let output = output.map_err(|error| self.not_run(name, &command, &error))?;
        if output.status.success() {
            return Ok(());
        }
        self.probe_now(name)?;
        let said = process::excerpt(&[output.stderr, output.stdout].concat());
        let said = said.replace(&format!("{}/", places.dir.display()), "");
        let error =
            Error::internal(format!("the code for {name} does not build ({})\n{said}", output.status));
        Err(Error { help: keep_rejected(main, sources), ..error })
    }

    /// The optional flags that the C compiler accepts, each tried together with those before it.
    fn optional_flags(&self) -> Result<Vec<String>> {
        let mut flags = Vec::new();
        for optional in &self.optional {
            let question = (optional, &flags, compiler_stamp(), process::processor());
            if cache::remember(&question, || Ok(accepts(optional, &flags)?.to_string()))? == "true" {
                flags.extend(optional.flags.iter().cloned());
            }
        }
        Ok(flags)
    }
}

fn write_source(path: &Path, text: &str) -> Result<()> {
    _ = path.parent().map(fs::create_dir_all);
    files::write_whole(path, text.as_bytes())
}

/// Saves code that did not build, and says where.
fn keep_rejected(main: &str, sources: &[(&str, &str)]) -> Option<String> {
    let (_, text) = sources.iter().find(|(path, _)| *path == main)?;
    let kept = cache::build(&cache::key(&(main, text)), |dir| write_source(&dir.join(main), text)).ok()?;
    matches!(kept, cache::Entry::Kept(_))
        .then(|| format!("the code is in {}", kept.path().join(main).display()))
}

fn compiler_stamp() -> impl std::fmt::Debug {
    c_compiler()
        .map(|words| (words.first().and_then(|name| find(name)).map(|path| cache::stamp(&path)), words))
}

fn accepts(optional: &Optional, earlier: &[String]) -> Result<bool> {
    let folder = cache::scratch()?;
    files::write_whole(&folder.path().join("probe.c"), format!("{}\n", optional.probe).as_bytes())?;
    let words = ["{cc}", "probe.c", "-o", "probe"].map(String::from);
    let mut command = Placeholders::default().command(&words, &Default::default());
    let output = command.args(earlier).args(&optional.flags).current_dir(folder.path()).output();
    Ok(output.is_ok_and(|output| output.status.success()))
}

impl Build {
    /// The command that runs it.
    pub fn command(&self, options: &RunOptions) -> Command {
        let places = Placeholders { threads: options.threads, ..self.placeholders.clone() };
        let mut command = places.command(&self.run_words(), &self.toolchain.env);
        command.envs(options.device.iter().map(|device| (DEVICE, device)));
        match &options.scheduler {
            Some(address) => command.env(SCHEDULER, address),
            None => command.env_remove(SCHEDULER),
        };
        command
    }

    fn run_words(&self) -> Vec<String> {
        [&self.toolchain.run[..], &self.toolchain.threads].concat()
    }

    /// Has `execute` run it as a driver that times itself. Gives the milliseconds of each run.
    pub fn time<T>(
        &self,
        options: &RunOptions,
        runs: usize,
        execute: impl FnOnce(Command) -> Result<T>,
    ) -> Result<(Vec<f64>, T)> {
        let folder = cache::scratch()?;
        let file = folder.path().join("times");
        let mut command = self.command(options);
        command.args(["-r", &runs.to_string(), "-t"]).arg(&file);
        let outcome = execute(command)?;
        let times = files::read_text(&file).unwrap_or_default();
        let milliseconds = |word: &str| {
            word.parse::<f64>().ok().filter(|time| (0.0..f64::MAX).contains(time)).map(|time| time / 1e3)
        };
        match times.split_whitespace().map(milliseconds).collect::<Option<Vec<_>>>() {
            Some(times) if times.len() == runs => Ok((times, outcome)),
            _ => Err(Error::internal(format!("the driver did not write the times of {runs} runs"))),
        }
    }

    pub fn record(&self, code: String, options: &RunOptions) -> Record {
        let source = self.placeholders.source.strip_prefix(self.entry.path()).unwrap_or(Path::new("")).into();
        let places =
            Placeholders { dir: ".".into(), source, threads: options.threads, ..self.placeholders.clone() };
        let variables = self.toolchain.env.iter().map(|(name, value)| format!("{name}={value}"));
        let lines = [&[variables.collect()], &self.toolchain.build[..], &[self.run_words()]].concat();
        let commands =
            lines.iter().filter(|words| !words.is_empty()).map(|words| places.expand(words).join(" "));
        let saved = fs::read_to_string(self.entry.path().join(BUILD_TIME)).ok();
        let saved = saved.filter(|_| !self.toolchain.build.is_empty());
        Record {
            code,
            compile_ms: saved.and_then(|text| text.parse().ok()).unwrap_or(0.0),
            commands: commands.collect(),
        }
    }
}
