//! A version of a program written directly in a target's language, to time beside the generated one.

use std::path::{Component, Path, PathBuf};

use rosetta_ir::{Array, Error, Result, Value};
use serde::Deserialize;

use super::Manifest;
use crate::data::{binary, npy};
use crate::run::{RunOptions, Runner, Timed, Timing};
use crate::toolchain::{Build, Toolchain, cache, process};
use crate::{Job, files};

const USUAL: &str = include_str!("rivals.toml");
/// The folder, beside a program's own, that every rival may use.
const COMMON: &str = "common";
/// The endings of files that are data, and no part of a build.
const DATA: [&str; 6] = ["npy", "json", "jsonl", "csv", "txt", "toml"];

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Rival {
    #[serde(skip)]
    pub name: String,
    file: String,
    /// It is timed along with this target, or with this variant alone.
    target: String,
    #[serde(default)]
    protocol: Protocol,
    /// The target's own, if it is left out.
    toolchain: Option<Toolchain>,
    #[serde(skip)]
    folder: PathBuf,
    /// What its build needs beside its own folder.
    #[serde(skip)]
    uses: Vec<String>,
}

#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Protocol {
    /// It takes its inputs and a count of runs as arguments, and prints its checksums and its median time.
    #[default]
    Checksum,
    /// As a generated driver that prints nothing.
    Driver,
}

/// The usual rivals whose files are in `folder`, and those that the manifest declares or changes.
pub fn beside(folder: &Path, manifest: &Manifest) -> Result<Vec<Rival>> {
    let mut tables: toml::Table = USUAL.parse().map_err(|error| Error::internal(format!("{error}")))?;
    for (name, own) in &manifest.rivals {
        match (tables.get_mut(name), own.clone()) {
            (Some(toml::Value::Table(usual)), toml::Value::Table(own)) => usual.extend(own),
            (_, own) => _ = tables.insert(name.clone(), own),
        }
    }
    let mut rivals = Vec::new();
    for (name, table) in tables {
        let rival: Rival =
            table.try_into().map_err(|error| Error::usage(format!("rival `{name}`: {}", error.message())))?;
        if folder.join(&rival.file).is_file() || manifest.rivals.contains_key(&name) {
            rivals.push(Rival { name, folder: folder.into(), uses: manifest.uses.clone(), ..rival });
        }
    }
    Ok(rivals)
}

impl Rival {
    pub fn runs_with(&self, runner: &Runner) -> bool {
        let name = runner.name();
        name == self.target || name.split(':').next() == Some(&self.target)
    }

    pub fn toolchain<'a>(&'a self, runner: &'a Runner) -> Result<&'a Toolchain> {
        match (&self.toolchain, runner) {
            (Some(own), _) => Ok(own),
            (None, Runner::Target(_, toolchain)) => Ok(toolchain),
            (None, _) => Err(Error::usage(format!("the rival `{}` needs a toolchain", self.name))),
        }
    }

    /// Builds it to run on the job's arguments, in order of their names.
    pub fn prepare(
        &self,
        runner: &Runner,
        job: &Job,
        options: &RunOptions,
    ) -> Result<(Box<dyn Timed>, Vec<Array>)> {
        let mut args: Vec<_> = job.args.iter().collect();
        args.sort_by_key(|(name, _)| name);
        let input = |(name, value): &(String, Value)| match value {
            Value::Simple(array) => Ok(array.clone()),
            _ => Err(Error::unsupported(format!("a rival cannot take {name}, which is nested or complex"))),
        };
        let inputs = args.into_iter().map(input).collect::<Result<_>>()?;
        let (main, code) =
            (format!("{}/{}", self.own_name()?, self.file), files::read_text(&self.folder.join(&self.file))?);
        let sources = self.sources()?;
        let sources: Vec<_> = sources.iter().map(|(path, text)| (path.as_str(), text.as_str())).collect();
        let build = self.toolchain(runner)?.build(&self.name, &main, &sources)?;
        Ok((
            Box::new(Built {
                name: self.name.clone(),
                protocol: self.protocol,
                code,
                build,
                options: options.clone(),
            }),
            inputs,
        ))
    }

    fn whole_folder(&self) -> Result<PathBuf> {
        self.folder.canonicalize().map_err(|error| files::unreadable(&self.folder, error))
    }

    fn own_name(&self) -> Result<String> {
        Ok(self.whole_folder()?.file_name().unwrap_or_default().to_string_lossy().into_owned())
    }

    /// The text files that it may need, by their paths from the folder above its own.
    fn sources(&self) -> Result<Vec<(String, String)>> {
        let above = self.whole_folder()?.with_file_name("");
        let common = above.join(COMMON).is_dir().then(|| COMMON.to_owned());
        let mut sources = Vec::new();
        for name in [self.own_name()?].into_iter().chain(common).chain(self.uses.iter().cloned()) {
            if !Path::new(&name).components().all(|part| matches!(part, Component::Normal(_))) {
                return Err(Error::usage(format!(
                    "`uses` takes paths from the folder above, and not `{name}`"
                )));
            }
            let path = above.join(name);
            for file in if path.is_file() { vec![path] } else { files::list(&path)? } {
                let is_data = file.extension().is_some_and(|ending| DATA.iter().any(|data| ending == *data));
                let text = (!is_data).then(|| files::read_text(&file).ok()).flatten();
                sources
                    .extend(file.strip_prefix(&above).ok().map(|path| path.display().to_string()).zip(text));
            }
        }
        Ok(sources)
    }
}

struct Built {
    name: String,
    protocol: Protocol,
    code: String,
    build: Build,
    options: RunOptions,
}

impl Built {
    /// Its standard output, and the most memory that it held.
    fn execute(&self, command: &mut std::process::Command, inputs: &[Array]) -> Result<(Vec<u8>, u64)> {
        let feed = |stdin: &mut _| inputs.iter().try_for_each(|input| binary::write(input, stdin));
        let mut output = Vec::new();
        let finished =
            process::converse(command, self.options.limit, feed, |stdout| std::io::copy(stdout, &mut output));
        let finished = finished.map_err(|error| self.build.toolchain.not_run(&self.name, command, &error))?;
        match finished.status.success() {
            true => Ok((output, finished.peak_bytes)),
            false => Err(self.fault(&format!(
                "failed ({})\n{}",
                finished.status,
                process::excerpt(&finished.stderr)
            ))),
        }
    }

    fn fault(&self, what: &str) -> Error {
        Error::usage(format!("the rival `{}` {what}", self.name))
    }

    fn time_by_checksum(&self, inputs: &[Array], runs: usize, scratch: &Path) -> Result<Timing> {
        let mut command = self.build.command(&self.options);
        for (at, input) in inputs.iter().enumerate() {
            let file = scratch.join(format!("{at}.npy"));
            match input.items().next().filter(|_| input.shape.is_empty()) {
                Some(number) if number.elem.is_float() => command.arg(number.float().to_string()),
                Some(number) => command.arg(number.int().to_string()),
                None => files::write_whole(&file, &npy::bytes(input)).map(|()| command.arg(&file))?,
            };
        }
        let (output, peak_bytes) = self.execute(command.arg(runs.to_string()), &[])?;
        let numbers: Option<Vec<f64>> =
            String::from_utf8_lossy(&output).split_whitespace().map(|word| word.parse().ok()).collect();
        let Some([checksums @ .., median_ms]) = numbers.as_deref() else {
            return Err(
                self.fault(&format!("must print checksums and a time, not: {}", process::excerpt(&output)))
            );
        };
        let shown = checksums.iter().map(|&checksum| Value::Simple(Array::scalar(checksum.into()))).collect();
        Ok(Timing { runs_ms: vec![*median_ms], shown: vec![shown], peak_bytes: Some(peak_bytes) })
    }

    fn time_as_driver(&self, inputs: &[Array], runs: usize) -> Result<Timing> {
        let (runs_ms, (output, peak_bytes)) =
            self.build.time(&self.options, runs, |mut command| self.execute(&mut command, inputs))?;
        let mut rest = &output[..];
        let arrays = std::iter::from_fn(|| binary::read(&mut rest).transpose());
        let shown = arrays.map(|array| array.map(Value::Simple)).collect::<Result<_, _>>();
        let shown = shown.map_err(|error| self.fault(&format!("wrote what cannot be read: {error}")))?;
        Ok(Timing { runs_ms, shown: vec![shown], peak_bytes: Some(peak_bytes) })
    }
}

impl Timed for Built {
    fn time(&self, inputs: &[Array], runs: usize) -> Result<Timing> {
        match self.protocol {
            Protocol::Checksum => self.time_by_checksum(inputs, runs, cache::scratch()?.path()),
            Protocol::Driver => self.time_as_driver(inputs, runs),
        }
    }

    fn record(&self) -> crate::run::Record {
        self.build.record(self.code.clone(), &self.options)
    }
}
