//! Finds back-end folders, and resolves a target's name to one.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use rosetta_ir::{Error, Result};

use crate::{Manifest, Target};

pub const MANIFEST: &str = "backend.toml";

/// The files of one back end.
#[derive(Debug)]
pub struct Folder {
    pub name: String,
    /// Where it is, for messages.
    pub place: String,
    pub files: BTreeMap<String, String>,
}

impl Folder {
    fn read(path: &Path) -> Result<Folder> {
        let unreadable =
            |path: &Path, error| Error::usage(format!("cannot read {}: {error}", path.display()));
        let mut files = BTreeMap::new();
        for entry in std::fs::read_dir(path).map_err(|error| unreadable(path, error))? {
            let file = entry.map_err(|error| unreadable(path, error))?.path();
            let name = file.file_name().unwrap_or_default().to_string_lossy().into_owned();
            if file.is_file() && (name == MANIFEST || name.ends_with(".tera") || name.starts_with("prelude."))
            {
                let text = std::fs::read_to_string(&file).map_err(|error| unreadable(&file, error))?;
                files.insert(name, text.trim_start_matches('\u{feff}').replace("\r\n", "\n"));
            }
        }
        let whole = path.canonicalize().map_err(|error| unreadable(path, error))?;
        let name = whole.file_name().unwrap_or_default().to_string_lossy().into_owned();
        Ok(Folder { name, place: path.display().to_string(), files })
    }

    pub fn path_of(&self, file: &str) -> String {
        format!("{}/{file}", self.place)
    }

    pub(crate) fn table(&self) -> Result<toml::Table> {
        let text = self.files.get(MANIFEST).map_or("", String::as_str);
        text.parse().map_err(|error| Error::usage(format!("{}: {error}", self.path_of(MANIFEST))))
    }
}

/// The back ends on offer. A later folder hides an earlier one of the same name, and may extend it.
#[derive(Clone, Debug)]
pub struct Registry {
    folders: Vec<Arc<Folder>>,
}

impl Registry {
    pub fn builtin() -> Registry {
        let folders = rosetta_templates::folders().map(|(name, files)| {
            let files = files.into_iter().map(|(file, text)| (file.to_owned(), text.to_owned())).collect();
            Arc::new(Folder { name: name.into(), place: name.into(), files })
        });
        Registry { folders: folders.collect() }
    }

    /// Adds a back-end folder, or each back-end folder inside `path`.
    pub fn add(&mut self, path: &Path) -> Result<()> {
        let inside = std::fs::read_dir(path).into_iter().flatten().flatten().map(|entry| entry.path());
        let mut found: Vec<_> =
            if path.join(MANIFEST).is_file() { vec![path.to_owned()] } else { inside.collect() };
        found.retain(|folder| folder.join(MANIFEST).is_file());
        found.sort();
        if found.is_empty() {
            return Err(Error::usage(format!("there is no {MANIFEST} in {} or its folders", path.display())));
        }
        found
            .iter()
            .try_for_each(|folder| Folder::read(folder).map(|folder| self.folders.push(Arc::new(folder))))
    }

    pub fn names(&self) -> Vec<&str> {
        let mut names: Vec<&str> = self.folders.iter().map(|folder| folder.name.as_str()).collect();
        names.sort_unstable();
        names.dedup();
        names
    }

    /// The target that `name` or `name:variant` stands for.
    pub fn target(&self, spec: &str) -> Result<Target> {
        let (name, variant) =
            spec.split_once(':').map_or((spec, None), |(name, variant)| (name, Some(variant)));
        let folders = self.lineage(name)?;
        let manifest = Manifest::load(&folders, variant)?;
        Ok(Target { name: name.into(), manifest, folders })
    }

    /// The folder of that name, and then those that it extends.
    fn lineage(&self, name: &str) -> Result<Vec<Arc<Folder>>> {
        let mut lineage: Vec<Arc<Folder>> = Vec::new();
        let mut wanted = Some(name.to_owned());
        while let Some(name) = wanted {
            let mut unused =
                self.folders.iter().filter(|folder| !lineage.iter().any(|used| Arc::ptr_eq(used, folder)));
            let folder = unused.rfind(|folder| folder.name == name).cloned().ok_or_else(|| {
                let asker =
                    lineage.last().map(|folder| format!(" for {} to extend", folder.path_of(MANIFEST)));
                Error::usage(format!("there is no target `{name}`{}", asker.unwrap_or_default()))
                    .with_help(format!("the targets are {}", self.names().join(", ")))
            })?;
            wanted = folder.table()?.get("extends").and_then(|parent| parent.as_str()).map(String::from);
            lineage.push(folder);
        }
        Ok(lineage)
    }
}
