//! Turns a manifest's argument lists into commands. No shell is involved.

use std::collections::BTreeMap;
use std::env;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use super::cache;

/// What the names in braces stand for.
#[derive(Clone, Debug, Default)]
pub struct Placeholders {
    pub dir: PathBuf,
    pub source: PathBuf,
    pub threads: Option<usize>,
    pub optional: Vec<String>,
}

impl Placeholders {
    fn value(&self, name: &str) -> Option<Vec<String>> {
        let path = |path: &Path| vec![path.display().to_string()];
        Some(match name {
            "dir" => path(&self.dir),
            "source" => path(&self.source),
            "executable" => path(&self.dir.join("program")),
            "threads" => vec![self.threads.unwrap_or_else(super::process::cores).to_string()],
            "optional" => self.optional.clone(),
            "python" => vec![python()],
            "cc" => c_compiler().unwrap_or_else(|| vec!["cc".into()]),
            _ => return None,
        })
    }

    /// A word that is one placeholder becomes all of its words, which may be none.
    pub fn expand(&self, words: &[String]) -> Vec<String> {
        let whole = |word: &str| self.value(word.strip_prefix('{')?.strip_suffix('}')?);
        words.iter().flat_map(|word| whole(word).unwrap_or_else(|| vec![self.fill(word)])).collect()
    }

    /// Braces around anything but a placeholder's name stay as they are.
    fn fill(&self, text: &str) -> String {
        let mut pieces = text.split('{');
        let first = pieces.next().unwrap_or_default().to_owned();
        pieces.fold(first, |filled, piece| {
            match piece.split_once('}').and_then(|(name, rest)| Some((self.value(name)?, rest))) {
                Some((words, rest)) => filled + &words.join(" ") + rest,
                None => filled + "{" + piece,
            }
        })
    }

    pub fn command(&self, words: &[String], variables: &BTreeMap<String, String>) -> Command {
        let mut words = self.expand(words).into_iter();
        let program = words.next().unwrap_or_default();
        let mut command = Command::new(find(&program).unwrap_or(program.into()));
        command.args(words).stdin(Stdio::null());
        if let Ok(path) = env::join_paths(search_path()) {
            command.env("PATH", path);
        }
        for (name, value) in variables {
            match self.fill(value) {
                value if value.is_empty() => command.env_remove(name),
                value => command.env(name, value),
            };
        }
        command
    }
}

fn search_path() -> Vec<PathBuf> {
    let path = env::var_os("PATH").unwrap_or_default();
    env::split_paths(&path).chain(cache::toolchains().into_iter().map(|folder| folder.join("bin"))).collect()
}

/// Where a program is: on `PATH`, or else among the toolchains that the installer unpacks.
pub fn find(program: &str) -> Option<PathBuf> {
    let found = match program.contains(std::path::is_separator) {
        true => Some(PathBuf::from(program)).filter(|path| path.is_file()),
        false => search_path().into_iter().map(|folder| folder.join(program)).find(|path| path.is_file()),
    };
    std::path::absolute(found?).ok()
}

fn chosen(variable: &str) -> Option<String> {
    env::var(variable).ok().filter(|value| !value.trim().is_empty())
}

/// The words that start a C compiler: those of `$CC`, or the first of the usual names that is found.
pub fn c_compiler() -> Option<Vec<String>> {
    let usual = || ["cc", "gcc", "clang"].into_iter().find(|name| find(name).is_some()).map(String::from);
    chosen("CC").or_else(usual).map(|words| words.split_whitespace().map(String::from).collect())
}

fn python() -> String {
    let environments = cache::toolchains().into_iter().map(|folder| folder.join("python/bin/python3"));
    let installed =
        || environments.filter(|path| path.is_file()).map(|path| path.display().to_string()).next();
    chosen("ROSETTA_PYTHON").or_else(installed).unwrap_or_else(|| "python3".into())
}
