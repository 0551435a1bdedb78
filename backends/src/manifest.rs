//! `backend.toml`: all that a back end declares, apart from its templates.

use std::collections::BTreeMap;
use std::sync::Arc;

use rosetta_ir::{Error, Result};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use toml::{Table, Value};

use crate::device::Device;
use crate::folder::{Folder, MANIFEST};

/// The newest version of the folder format.
pub const VERSION: i64 = 1;

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Manifest {
    pub version: i64,
    pub extends: Option<String>,
    #[serde(default)]
    pub description: String,
    pub form: Form,
    /// The ending of its source files, without the dot.
    pub ending: String,
    /// The variant that a bare name stands for; once loaded, the one in force.
    pub variant: Option<String>,
    /// For each variant, what it sets differently.
    #[serde(default)]
    pub variants: BTreeMap<String, Table>,
    /// Set by a variant that a part of the folder spells, such as a host in another language.
    pub folder: Option<String>,
    /// With the loops form: runs the parallel work as kernels.
    pub device: Option<Device>,
    #[serde(default)]
    pub reserved: Vec<String>,
    #[serde(default)]
    pub cannot: Vec<Feature>,
    /// A line of comment, with `{}` for its text.
    pub comment: Option<String>,
    /// What to write in place of pieces of text, in a comment and in a string.
    #[serde(default)]
    pub comment_escapes: BTreeMap<String, String>,
    #[serde(default)]
    pub string_escapes: BTreeMap<String, String>,
    #[serde(default)]
    pub types: BTreeMap<String, String>,
    #[serde(default)]
    pub literals: BTreeMap<String, String>,
    #[serde(default)]
    pub operators: BTreeMap<String, Spelling>,
    /// Choices that the form offers. Templates see them as `options`.
    #[serde(default)]
    pub options: Table,
    /// How the harness builds and runs the output.
    #[serde(default)]
    pub toolchain: Table,
    #[serde(skip)]
    place: String,
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "kebab-case")]
pub enum Form {
    Combinators,
    Arrays,
    Loops,
    /// The IR's own text, which needs no templates.
    Ir,
}

/// Something that a program may need and a target may lack.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "kebab-case")]
pub enum Feature {
    /// Recursion that is not a tail call.
    Recursion,
    /// Printing, other than by the top-level statements, which become results.
    Print,
    While,
    Filter,
    Scatter,
    Sort,
    Floats,
    Characters,
    /// Float constants nearer to zero than the least normal number.
    Subnormals,
}

/// How an operator is written. `{0}` is its first operand, and `{0:7}` the same in parentheses unless it
/// binds at least as tightly as 7.
#[derive(Clone, Debug, Deserialize)]
#[serde(untagged)]
pub enum Spelling {
    /// Like a call: it never needs parentheses, nor do its operands.
    Closed(String),
    /// Associating to the left. A higher `binds` is tighter.
    Open { text: String, binds: u8 },
}

impl Manifest {
    /// Merges a folder's manifest over those it extends, and then the variant over that.
    pub(crate) fn load(lineage: &[Arc<Folder>], variant: Option<&str>) -> Result<Manifest> {
        let place = lineage[0].path_of(MANIFEST);
        let mut table = Table::new();
        for folder in lineage.iter().rev() {
            let own = folder.table()?;
            if !own
                .get("version")
                .and_then(Value::as_integer)
                .is_some_and(|version| (1..=VERSION).contains(&version))
            {
                let message =
                    format!("{}: this release reads `version = {VERSION}`", folder.path_of(MANIFEST));
                return Err(Error::usage(message));
            }
            merge(&mut table, own);
        }
        let base: Manifest = decode(&place, table.clone())?;
        let Some(variant) = variant.or(base.variant.as_deref()) else {
            return Ok(Manifest { place, ..base });
        };
        let changes = base.variants.get(variant).cloned().ok_or_else(|| {
            let known: Vec<&str> = base.variants.keys().map(String::as_str).collect();
            let help =
                if known.is_empty() { "it has none".into() } else { format!("it has {}", known.join(", ")) };
            Error::usage(format!("`{}` has no variant `{variant}`", lineage[0].name)).with_help(help)
        })?;
        merge(&mut table, changes);
        let varied: Manifest = decode(&place, table)?;
        Ok(Manifest { variant: Some(variant.into()), place, ..varied })
    }

    /// `[options]`, as the form's own type.
    pub fn options<T: DeserializeOwned>(&self) -> Result<T> {
        decode(&self.place, self.options.clone())
    }

    /// `[toolchain]`, as the harness's own type.
    pub fn toolchain<T: DeserializeOwned>(&self) -> Result<T> {
        decode(&self.place, self.toolchain.clone())
    }

    pub fn can(&self, feature: Feature) -> bool {
        !self.cannot.contains(&feature)
    }
}

fn decode<T: DeserializeOwned>(place: &str, table: Table) -> Result<T> {
    table.try_into().map_err(|error| Error::usage(format!("{place}: {}", error.to_string().trim_end())))
}

/// Tables merge key by key, reserved words add up, and anything else is replaced.
fn merge(base: &mut Table, changes: Table) {
    for (key, change) in changes {
        match (base.get_mut(&key), change) {
            (Some(Value::Table(inner)), Value::Table(change)) => merge(inner, change),
            (Some(Value::Array(words)), Value::Array(more)) if key == "reserved" => words.extend(more),
            (_, change) => _ = base.insert(key, change),
        }
    }
}

impl Spelling {
    /// Whether it leaves its operand as it is.
    pub fn is_identity(&self) -> bool {
        matches!(self, Spelling::Closed(text) if text == "{0}")
    }
}
