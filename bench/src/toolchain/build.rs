//! Builds a source file with a toolchain, once for each content.

use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use rosetta_ir::{Error, Result};

use super::{Optional, Placeholders, Toolchain, c_compiler, cache, find, process};
use crate::files;

const BUILD_TIME: &str = "build-ms";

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
            self.build.iter().try_for_each(|step| self.step(name, step, &places(dir), main, sources))?;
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
    pub fn optional_flags(&self) -> Result<Vec<String>> {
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
    pub fn command(&self, threads: Option<usize>) -> Command {
        let toolchain = &self.toolchain;
        let places = Placeholders { threads, ..self.placeholders.clone() };
        places.command(&[&toolchain.run[..], &toolchain.threads].concat(), &toolchain.env)
    }

    /// How long the build took when it was made.
    pub fn milliseconds(&self) -> f64 {
        let saved = fs::read_to_string(self.entry.path().join(BUILD_TIME));
        saved.ok().and_then(|text| text.parse().ok()).unwrap_or(0.0)
    }
}
