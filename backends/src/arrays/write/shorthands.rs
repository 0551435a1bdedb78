//! A shorthand is tried before the operator that it shortens, so a folder that spells the operator in its
//! own way must not inherit one.

use rosetta_ir::{Result, Set};
use toml::Table;

use crate::Target;
use crate::arrays::options::Options;

const PREFIXES: [&str; 7] = ["", "scalar_", "constant_", "of_constant_", "vector_", "first_", "last_"];

/// The shorthands that come from a farther folder than some spelling of their operator does.
pub fn hidden(target: &Target, options: &Options) -> Result<Set<String>> {
    let mut hidden = Set::default();
    let mut nearer: Vec<String> = Vec::new();
    for folder in &target.folders[..target.folders.len() - 1] {
        nearer.extend(operators(&folder.table()?, target.manifest.variant.as_deref()));
        for (operator, shorthands) in &options.shorthands {
            let is_shorthand = |key: &String| shorthands.contains(key);
            if nearer.iter().any(|key| spells(key, operator) && !is_shorthand(key)) {
                hidden.extend(shorthands.iter().filter(|&key| !nearer.contains(key)).cloned());
            }
        }
    }
    Ok(hidden)
}

fn operators(manifest: &Table, variant: Option<&str>) -> Vec<String> {
    let varied = variant.and_then(|variant| manifest.get("variants")?.get(variant)?.get("operators"));
    let tables = [manifest.get("operators"), varied].into_iter().filter_map(|table| table?.as_table());
    tables.flat_map(|table| table.keys().cloned()).collect()
}

fn spells(key: &str, operator: &str) -> bool {
    let mut rests = PREFIXES.iter().filter_map(|prefix| key.strip_prefix(prefix)?.strip_prefix(operator));
    rests.any(|rest| rest.is_empty() || rest.starts_with('_'))
}
