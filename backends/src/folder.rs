//! Finds back-end folders, and resolves a target's name to one.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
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
                files.insert(
                    name,
                    text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n"),
                );
            }
        }
        let whole = path.canonicalize().map_err(|error| unreadable(path, error))?;
        let name = whole.file_name().unwrap_or_default().to_string_lossy().into_owned();
        Ok(Folder { name, place: path.display().to_string(), files })
    }

    /// The folder, and then each part of it: a folder inside, which is known as `NAME/PART`.
    fn read_with_parts(path: &Path) -> Result<Vec<Folder>> {
        let whole = Folder::read(path)?;
        let parts = backend_folders(path).into_iter().map(|part| {
            Folder::read(&part).map(|part| Folder { name: format!("{}/{}", whole.name, part.name), ..part })
        });
        let parts = parts.collect::<Result<Vec<_>>>()?;
        Ok([whole].into_iter().chain(parts).collect())
    }

    pub fn path_of(&self, file: &str) -> String {
        format!("{}/{file}", self.place)
    }

    pub(crate) fn table(&self) -> Result<toml::Table> {
        let text = self.files.get(MANIFEST).map_or("", String::as_str);
        text.parse().map_err(|error| Error::usage(format!("{}: {error}", self.path_of(MANIFEST))))
    }
}

fn backend_folders(within: &Path) -> Vec<PathBuf> {
    let inside = std::fs::read_dir(within).into_iter().flatten().flatten().map(|entry| entry.path());
    let mut found: Vec<_> = inside.filter(|folder| folder.join(MANIFEST).is_file()).collect();
    found.sort();
    found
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
        let found = if path.join(MANIFEST).is_file() { vec![path.to_owned()] } else { backend_folders(path) };
        if found.is_empty() {
            return Err(Error::usage(format!("there is no {MANIFEST} in {} or its folders", path.display())));
        }
        for folder in found {
            self.folders.extend(Folder::read_with_parts(&folder)?.into_iter().map(Arc::new));
        }
        Ok(())
    }

    pub fn names(&self) -> Vec<&str> {
        let mut names: Vec<&str> = self.folders.iter().map(|folder| folder.name.as_str()).collect();
        names.retain(|name| !name.contains('/'));
        names.sort_unstable();
        names.dedup();
        names
    }

    /// The target that `name` or `name:variant` stands for.
    pub fn target(&self, spec: &str) -> Result<Target> {
        let (name, variant) =
            spec.split_once(':').map_or((spec, None), |(name, variant)| (name, Some(variant)));
        let mut target = self.load(name, variant)?;
        if let Some(part) = &target.manifest.folder {
            let mut spelled = self.load(part, None)?;
            (spelled.name, spelled.manifest.variant) = (target.name, target.manifest.variant);
            target = spelled;
        }
        let kernels = target.manifest.device.as_ref().map(|device| self.load(&device.kernels, None));
        Ok(Target { kernels: kernels.transpose()?.map(Box::new), ..target })
    }

    fn load(&self, name: &str, variant: Option<&str>) -> Result<Target> {
        let folders = self.lineage(name)?;
        let manifest = Manifest::load(&folders, variant)?;
        Ok(Target { name: name.into(), manifest, folders, kernels: None })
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
