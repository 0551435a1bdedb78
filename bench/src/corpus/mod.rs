//! Programs to compare and time: bare files, and folders with a manifest, as `docs/corpus.md` describes.

mod manifest;
pub(crate) mod random;
mod rival;

use std::path::{Path, PathBuf};

use rosetta_frontends::{Dialect, Language};
use rosetta_ir::{Error, Result, Value};

use crate::{Job, files, language_of};
pub use manifest::Size;
use manifest::{Argument, MANIFEST, Manifest};
pub use rival::Rival;

#[derive(Clone, Debug)]
pub struct Workload {
    pub name: String,
    /// The file or the folder that [`Workload::open`] takes.
    pub path: PathBuf,
    source: PathBuf,
    manifest: Option<Manifest>,
}

/// The name and the path of each program at `paths` or below them.
pub fn find(paths: &[PathBuf]) -> Result<Vec<(String, PathBuf)>> {
    let mut found = Vec::new();
    for path in paths {
        std::fs::metadata(path).map_err(|error| files::unreadable(path, error))?;
        let before = found.len();
        search(path, &mut found)?;
        if found.len() == before {
            return Err(Error::usage(format!("there is no program in {}", path.display())));
        }
    }
    let whole = |path: &PathBuf| path.canonicalize().unwrap_or_else(|_| path.clone());
    let mut seen = std::collections::HashSet::new();
    found.retain(|path| seen.insert(whole(path)));
    // Programs that would share a name go by their paths.
    let names: Vec<String> = found.iter().map(|path| short_name(path)).collect();
    let named = |(name, path): (&String, PathBuf)| match names.iter().filter(|&other| other == name).count() {
        1 => (name.clone(), path),
        _ => (path.display().to_string(), path),
    };
    Ok(names.iter().zip(found).map(named).collect())
}

fn search(path: &Path, found: &mut Vec<PathBuf>) -> Result<()> {
    if path.ends_with(MANIFEST) {
        found.push(Path::new(".").join(path).with_file_name("").components().collect());
    } else if !path.is_dir() || path.join(MANIFEST).is_file() {
        found.push(path.into());
    } else {
        // A link to a folder is followed only to a program, so that a cycle of links ends.
        let wanted = |inner: &PathBuf| match inner.is_dir() {
            true => !inner.is_symlink() || inner.join(MANIFEST).is_file(),
            false => language_of(inner).is_some(),
        };
        files::list(path)?.into_iter().filter(wanted).try_for_each(|inner| search(&inner, found))?;
    }
    Ok(())
}

fn short_name(path: &Path) -> String {
    let whole =
        if path.file_name().is_some() { path.into() } else { path.canonicalize().unwrap_or_default() };
    whole.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

impl Workload {
    pub fn open(name: &str, path: &Path) -> Result<Workload> {
        let bare = Workload { name: name.into(), path: path.into(), source: path.into(), manifest: None };
        if !path.is_dir() {
            return Ok(bare);
        }
        let manifest = Manifest::read(&path.join(MANIFEST))?;
        let programs = files::list(path)?.into_iter().filter(|file| language_of(file).is_some());
        let source = match (&manifest.source, &programs.collect::<Vec<_>>()[..]) {
            (Some(name), _) => path.join(name),
            (None, [only]) => only.clone(),
            _ => return Err(bare.in_manifest(Error::usage("`source` must name the program's file"))),
        };
        Ok(Workload { source, manifest: Some(manifest), ..bare })
    }

    fn in_manifest(&self, error: Error) -> Error {
        Error { message: format!("{}: {}", self.path.join(MANIFEST).display(), error.message), ..error }
    }

    /// What it is, and where it and its expected output come from.
    pub fn description(&self) -> String {
        let Some(Manifest { description, origin, oracle, .. }) = &self.manifest else { return String::new() };
        let facts = [("", description), ("From ", origin), ("Expected output from ", oracle)];
        let known = facts.into_iter().filter(|(_, text)| !text.is_empty());
        known
            .map(|(lead, text)| format!("{lead}{}.", text.trim_end_matches('.')))
            .collect::<Vec<_>>()
            .join(" ")
    }

    pub fn tolerance(&self) -> Option<f64> {
        self.manifest.as_ref()?.tolerance
    }

    /// The program and its options, with no inputs yet. `language` is for a file whose ending does not say.
    pub fn job(&self, language: Language) -> Result<Job> {
        let mut job = Job::from_file(&self.source, language)?;
        // Text from the command line is in a temporary file, whose path would say nothing.
        if self.manifest.is_none() && self.source.extension().is_none() {
            job.source.name = self.name.as_str().into();
        }
        if let Some(manifest) = &self.manifest {
            job.options.params = manifest.params.clone();
            job.options.dialect = if manifest.is_apltail() { Dialect::Apltail } else { Dialect::Dyalog };
        }
        Ok(job)
    }

    fn arguments(&self, size: Size) -> impl Iterator<Item = (&String, &Argument)> {
        self.manifest.iter().flat_map(move |manifest| manifest.arguments(size))
    }

    /// Whether `name` may be an input: the manifest gives it, or the source has that word.
    pub fn may_take(&self, name: &str) -> bool {
        let has_word = |text: String| {
            let joins = |c: char| c.is_alphanumeric() || c == '_';
            let stands_alone =
                |(at, _)| !text[..at].ends_with(joins) && !text[at + name.len()..].starts_with(joins);
            text.match_indices(name).any(stands_alone)
        };
        self.lists(name) || files::read_source(&self.source).map_or(true, has_word)
    }

    /// Whether `--sweep` varies `name` here. A manifest says what the inputs are.
    pub fn varies(&self, name: &str) -> bool {
        if self.manifest.is_some() { self.lists(name) } else { self.may_take(name) }
    }

    fn lists(&self, name: &str) -> bool {
        self.arguments(Size::Full).any(|(own, _)| own == name)
    }

    /// Gives `job` those of a size's inputs that it lacks. A shape may name a scalar, so those come first.
    pub fn add_inputs(&self, size: Size, job: &mut Job) -> Result<()> {
        let (random, fixed): (Vec<_>, Vec<_>) =
            self.arguments(size).partition(|(_, argument)| argument.is_random());
        for (name, argument) in fixed.into_iter().chain(random) {
            if job.arg(name).is_none() {
                let value = argument.value(&self.path, job).map_err(|error| self.in_manifest(error))?;
                job.set_arg(name, value);
            }
        }
        Ok(())
    }

    /// What the manifest expects, unless `job`, which has yet to get the size's inputs, has others of its own.
    pub fn expected(&self, size: Size, job: &Job) -> Result<Option<Vec<Value>>> {
        let Some(manifest) = &self.manifest else { return Ok(None) };
        let agrees = |(name, argument): (&String, &Argument)| {
            job.arg(name).is_none_or(|given| {
                !argument.is_random() && argument.value(&self.path, job).as_ref() == Ok(given)
            })
        };
        let expected = self.arguments(size).all(agrees).then(|| manifest.expected(size, &self.path));
        expected.flatten().transpose().map_err(|error| self.in_manifest(error))
    }

    /// The hand-written versions that sit beside it.
    pub fn rivals(&self) -> Result<Vec<Rival>> {
        let Some(manifest) = &self.manifest else { return Ok(Vec::new()) };
        rival::beside(&self.path, manifest).map_err(|error| self.in_manifest(error))
    }
}
