//! The user's cache folder. An entry appears whole, by a rename, so runs may overlap or be interrupted.

use std::fmt::Debug;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};
use std::{env, fs};

use rosetta_ir::{Error, Result};
use sha2::{Digest, Sha256};
use tempfile::TempDir;

const HOUR: Duration = Duration::from_secs(3600);
const DAY: Duration = HOUR.saturating_mul(24);
/// How long a build that nothing uses is kept.
const KEPT: Duration = DAY.saturating_mul(14);
const UNFINISHED: &str = "unfinished-";

fn variable(name: &str) -> Option<PathBuf> {
    env::var_os(name).and_then(|value| std::path::absolute(value).ok())
}

fn user_folders() -> impl Iterator<Item = PathBuf> {
    let home = variable("HOME").map(|home| home.join(".cache"));
    variable("XDG_CACHE_HOME").into_iter().chain(home).map(|folder| folder.join("rosetta"))
}

/// The folders that the installer may have filled.
pub fn toolchains() -> Vec<PathBuf> {
    user_folders().map(|folder| folder.join("toolchains")).collect()
}

/// A part of the cache, if there can be one.
pub fn section(name: &str) -> Option<PathBuf> {
    let folder = variable("ROSETTA_CACHE").or_else(|| user_folders().next())?.join(name);
    fs::create_dir_all(&folder).ok().map(|()| folder)
}

pub fn key(content: &impl Debug) -> String {
    Sha256::digest(format!("{content:?}"))[..16].iter().map(|byte| format!("{byte:02x}")).collect()
}

/// What changes when a file is replaced.
pub fn stamp(path: &Path) -> impl Debug + use<> {
    let metadata = fs::metadata(path).ok();
    (path.to_owned(), path.canonicalize().ok(), metadata.map(|file| (file.len(), file.modified().ok())))
}

fn older_than(path: &Path, age: Duration) -> bool {
    let changed = fs::metadata(path).and_then(|file| file.modified()).ok();
    changed.is_none_or(|time| time.elapsed().is_ok_and(|elapsed| elapsed > age))
}

/// The answer that `ask` gave to this question within the last hour, or else a new one. Errors are not kept.
pub fn remember(question: &impl Debug, ask: impl FnOnce() -> Result<String>) -> Result<String> {
    let Some(path) = section("probes").map(|folder| folder.join(key(question))) else { return ask() };
    if let Some(answer) = fs::read_to_string(&path).ok().filter(|_| !older_than(&path, HOUR)) {
        return Ok(answer);
    }
    // An answer that cannot be saved is only asked for again.
    ask().inspect(|answer| _ = crate::files::write_whole(&path, answer.as_bytes()))
}

/// A folder of the cache, or a temporary one where the cache cannot be written.
#[derive(Debug)]
pub enum Entry {
    Kept(PathBuf),
    Temporary(TempDir),
}

impl Entry {
    pub fn path(&self) -> &Path {
        match self {
            Entry::Kept(path) => path,
            Entry::Temporary(folder) => folder.path(),
        }
    }
}

pub fn scratch() -> Result<TempDir> {
    let folder = tempfile::Builder::new().prefix("rosetta-").tempdir();
    folder.map_err(|error| Error::usage(format!("cannot make a temporary folder: {error}")))
}

/// The build with this key, which `fill` makes if there is none.
pub fn build(key: &str, fill: impl FnOnce(&Path) -> Result<()>) -> Result<Entry> {
    let builds = section("builds");
    if let Some(kept) = builds.as_ref().map(|builds| builds.join(key)).filter(|kept| kept.is_dir()) {
        _ = fs::File::open(&kept).and_then(|folder| folder.set_modified(SystemTime::now()));
        return Ok(Entry::Kept(kept));
    }
    let within = |builds: &PathBuf| tempfile::Builder::new().prefix(UNFINISHED).tempdir_in(builds).ok();
    let work = builds.as_ref().and_then(within).map_or_else(scratch, Ok)?;
    fill(work.path())?;
    let Some(builds) = builds else { return Ok(Entry::Temporary(work)) };
    prune(&builds);
    // If another run got there first, the rename fails and its build serves.
    let kept = builds.join(key);
    _ = fs::rename(work.path(), &kept);
    Ok(if kept.is_dir() { Entry::Kept(kept) } else { Entry::Temporary(work) })
}

/// Once a day, removes old builds and what interrupted ones left behind.
fn prune(builds: &Path) {
    let marker = builds.join("pruned");
    if !older_than(&marker, DAY) || fs::write(&marker, "").is_err() {
        return;
    }
    for entry in fs::read_dir(builds).into_iter().flatten().flatten() {
        let name = entry.file_name().to_string_lossy().into_owned();
        let is_build = name.len() == 32 && name.bytes().all(|byte| byte.is_ascii_hexdigit());
        let (path, aside) = (entry.path(), builds.join(format!("{UNFINISHED}{name}")));
        if name.starts_with(UNFINISHED) && older_than(&path, DAY) {
            _ = fs::remove_dir_all(&path);
        } else if is_build && older_than(&path, KEPT) && fs::rename(&path, &aside).is_ok() {
            _ = fs::remove_dir_all(&aside);
        }
    }
}
