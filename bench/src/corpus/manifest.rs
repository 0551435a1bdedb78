//! `program.toml`: a program's inputs, expected output and rivals.

use std::collections::BTreeMap;
use std::path::Path;

use rosetta_ir::{Error, Result, Value};
use serde::{Deserialize, Serialize};

use super::random::Random;
use crate::data::{self, json};
use crate::{Job, files};

pub const MANIFEST: &str = "program.toml";
/// The newest version of the format.
const VERSION: i64 = 1;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Size {
    #[default]
    Small,
    Full,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Manifest {
    #[serde(rename = "version")]
    _version: i64,
    pub description: String,
    /// Where the program comes from.
    pub origin: String,
    /// Where its expected output comes from.
    pub oracle: String,
    pub source: Option<String>,
    dialect: Option<Dialect>,
    pub params: Vec<String>,
    pub tolerance: Option<f64>,
    /// The inputs of both sizes.
    args: BTreeMap<String, Argument>,
    small: AtSize,
    full: Option<AtSize>,
    /// Files and folders beside this one that rivals need.
    pub uses: Vec<String>,
    pub rivals: toml::Table,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Dialect {
    Dyalog,
    Apltail,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct AtSize {
    args: BTreeMap<String, Argument>,
    expect: Option<toml::Value>,
}

#[derive(Clone, Debug, Deserialize)]
pub struct Argument(toml::Value);

impl Manifest {
    pub fn read(path: &Path) -> Result<Manifest> {
        let text = files::read_text(path)?;
        let invalid = |reason: &str| Error::usage(format!("{}: {}", path.display(), reason.trim_end()));
        let table: toml::Table =
            text.parse().map_err(|error: toml::de::Error| invalid(&error.to_string()))?;
        if table.get("version").and_then(toml::Value::as_integer) != Some(VERSION) {
            return Err(invalid(&format!("this release reads `version = {VERSION}`")));
        }
        let manifest: Manifest = toml::from_str(&text).map_err(|error| invalid(&error.to_string()))?;
        match manifest.tolerance {
            Some(tolerance) if !(0.0..1.0).contains(&tolerance) => {
                Err(invalid("`tolerance` must be from 0 to below 1"))
            }
            _ => Ok(manifest),
        }
    }

    pub fn is_apltail(&self) -> bool {
        self.dialect == Some(Dialect::Apltail)
    }

    fn at_size(&self, size: Size) -> &AtSize {
        self.full.as_ref().filter(|_| size == Size::Full).unwrap_or(&self.small)
    }

    pub fn arguments(&self, size: Size) -> BTreeMap<&String, &Argument> {
        self.args.iter().chain(&self.at_size(size).args).collect()
    }

    /// A list of values, or the name of a file with a line of JSON for each.
    pub fn expected(&self, size: Size, folder: &Path) -> Option<Result<Vec<Value>>> {
        let lines =
            |text: String| text.lines().filter(|line| !line.trim().is_empty()).map(json::parse).collect();
        Some(match self.at_size(size).expect.as_ref()? {
            toml::Value::String(name) => files::read_text(&folder.join(name)).and_then(lines),
            toml::Value::Array(values) => values.iter().map(|value| literal(value, folder)).collect(),
            _ => Err(Error::usage("`expect` must be a list of values, or the name of a file")),
        })
    }
}

impl Argument {
    pub fn is_random(&self) -> bool {
        self.0.get("seed").is_some()
    }

    /// `job` has the scalars that a shape may name.
    pub fn value(&self, folder: &Path, job: &Job) -> Result<Value> {
        if !self.is_random() {
            return literal(&self.0, folder);
        }
        let random: Random = self.0.clone().try_into().map_err(|error| Error::usage(error.message()))?;
        random.array(job).map(Value::Simple)
    }
}

/// A string is read as `--arg` reads it, and anything else as the JSON that it resembles.
fn literal(value: &toml::Value, folder: &Path) -> Result<Value> {
    match value {
        toml::Value::String(text) => data::argument(text, folder),
        _ => json::read(&serde_json::to_value(value).map_err(|error| Error::usage(error.to_string()))?),
    }
}
