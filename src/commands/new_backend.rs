//! `rosetta new-backend`

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::{fs, io};

use clap::Args;
use rosetta_backends::Target;
use rosetta_bench::run::INTERPRETER;
use rosetta_ir::Error;

use crate::flags::BackendFlags;
use crate::terminal::{self, Outcome};

/// Start a back-end folder from another target's
#[derive(Args)]
#[command(after_help = "Example:\n  rosetta new-backend cupy --like numpy --extend")]
pub struct NewBackend {
    /// The folder to make, whose name is the new target's
    #[arg(value_name = "NAME")]
    folder: PathBuf,
    /// The target to start from
    #[arg(long, value_name = "TARGET")]
    like: String,
    /// Inherit that target's files rather than copy them
    #[arg(long)]
    extend: bool,
    #[command(flatten)]
    backends: BackendFlags,
}

impl NewBackend {
    pub fn run(&self) -> Outcome {
        let like = self.backends.registry()?.target(&self.like)?;
        let name = self.folder.file_name().and_then(|name| name.to_str()).unwrap_or_default();
        let is_plain = name.chars().all(|c| c.is_alphanumeric() || "-_".contains(c));
        if name.is_empty() || !is_plain || name == INTERPRETER {
            let error = Error::usage(format!("`{name}` cannot be a target's name"));
            return Err(error.with_help("use letters, digits, - and _").into());
        }
        let place = self.folder.display();
        if self.folder.symlink_metadata().is_ok() {
            return Err(Error::usage(format!("{place} exists already")).into());
        }
        let files = if self.extend { &extension(&like) } else { &like.folders[0].files };
        create(&self.folder, files).map_err(|error| Error::usage(format!("cannot make {place}: {error}")))?;
        let names: Vec<&str> = files.keys().map(String::as_str).collect();
        terminal::print(format!(
            "Made {place}, with {}. Try it:\n  rosetta translate -e '+/⍳10' --to {name} --backend-dir {place}\n",
            names.join(", ")
        ));
        Ok(())
    }
}

fn extension(like: &Target) -> BTreeMap<String, String> {
    let (version, name) = (like.manifest.version, &like.name);
    let manifest = format!(
        "# What is set here, or defined in a .tera or prelude file beside it, replaces that part of {name}.\n\
         version = {version}\nextends = {name:?}\ndescription = \"Based on {name}\"\n"
    );
    [("backend.toml".into(), manifest)].into()
}

/// The folder appears whole or not at all.
fn create(folder: &Path, files: &BTreeMap<String, String>) -> io::Result<()> {
    let parent = std::path::absolute(folder)?.with_file_name("");
    fs::create_dir_all(&parent)?;
    let scratch = tempfile::tempdir_in(parent)?;
    let draft = scratch.path().join("draft");
    fs::create_dir(&draft)?;
    files.iter().try_for_each(|(name, text)| fs::write(draft.join(name), text))?;
    fs::rename(draft, folder)
}
