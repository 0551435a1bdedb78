//! `rosetta targets`

use clap::Args;
use rosetta_backends::Registry;
use rosetta_bench::Runner;
use rosetta_ir::{ErrorKind, Result};

use crate::flags::BackendFlags;
use crate::terminal::{self, Outcome};

/// List each target with its toolchain's version, or how to install it
#[derive(Args)]
#[command(after_help = "Example:\n  rosetta targets --backend-dir my-backends")]
pub struct Targets {
    #[command(flatten)]
    backends: BackendFlags,
}

impl Targets {
    pub fn run(&self) -> Outcome {
        let registry = self.backends.registry()?;
        let names = Runner::names(&registry);
        let width = names.iter().map(|name| name.chars().count()).max().unwrap_or(0);
        for name in &names {
            for (at, line) in describe(&registry, name)?.iter().enumerate() {
                terminal::print(format_args!("{:width$}  {line}\n", if at == 0 { name } else { "" }));
            }
        }
        Ok(())
    }
}

/// What a target is, and then a line for each group of variants that share a toolchain.
fn describe(registry: &Registry, name: &str) -> Result<Vec<String>> {
    let runner = Runner::find(registry, name)?;
    let Runner::Target(target, _) = &runner else {
        return Ok(vec!["The reference interpreter, which only runs programs".into(), status(&runner)]);
    };
    let mut groups: Vec<(Vec<String>, String)> = Vec::new();
    if target.manifest.variant.is_none() {
        groups.push((Vec::new(), status(&runner)));
    }
    for variant in target.manifest.variants.keys() {
        let full_name = format!("{name}:{variant}");
        let status = status(&Runner::find(registry, &full_name)?);
        let label = if full_name == runner.name() { format!("{full_name} (default)") } else { full_name };
        match groups.iter_mut().find(|(labels, other)| !labels.is_empty() && *other == status) {
            Some((labels, _)) => labels.push(label),
            None => groups.push((vec![label], status)),
        }
    }
    let lines = groups.into_iter().map(|(labels, status)| match labels.is_empty() {
        true => status,
        false => format!("{}: {status}", labels.join(", ")),
    });
    Ok([target.manifest.description.clone()].into_iter().chain(lines).chain(runner.devices()).collect())
}

fn status(runner: &Runner) -> String {
    match runner.version() {
        Ok(version) if version.is_empty() => "ready".into(),
        Ok(version) => version,
        Err(error) if error.kind == ErrorKind::MissingToolchain => {
            format!("missing; {}", error.help.unwrap_or(error.message))
        }
        Err(_) => "translation only".into(),
    }
}
