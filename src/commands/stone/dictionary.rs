//! Every primitive in every target. Each entry is the table's example, translated and run.

use std::sync::Mutex;

use rosetta_bench::cases::{Case, Trial, Verdict};
use rosetta_bench::html::escape;
use rosetta_bench::sweep::DISAGREEMENT;
use rosetta_bench::{RunOptions, Runner, difference};
use rosetta_frontends::apl::table::{FAMILIES, Primitive};
use rosetta_ir::{Map, Result};

use super::page;
use super::panes::Panes;
use crate::progress;
use crate::teaching::function::main_as_function;
use crate::teaching::layout::shown;
use crate::teaching::primitives::{self, Example};
use crate::terminal::{self, Failure, Outcome};

/// How many examples share a build.
const BATCH: usize = 25;

/// A target, and the verdict on each case by its id, or why none could run.
type Column<'a> = (&'a Runner, Result<Map<String, Verdict>>);

/// The page, and whether every entry that ran was right.
pub fn make(only: &[String], runners: &[Runner]) -> Outcome<(String, Outcome)> {
    let chosen = chosen(only)?;
    let supported = chosen.iter().filter(|primitive| primitive.way_round().is_none());
    let cases: Vec<Case> = supported.map(|primitive| case(primitive)).collect::<Result<_>>()?;
    let columns: Vec<Column> = runners.iter().map(|runner| (runner, verdicts(runner, &cases))).collect();
    let (mut body, mut switches, mut done) = (String::new(), String::new(), 0);
    for (title, family) in FAMILIES {
        let mut entries = String::new();
        for primitive in family.iter().filter(|row| chosen.iter().any(|other| other.syntax == row.syntax)) {
            progress::show(done, chosen.len(), "translating");
            done += 1;
            let inside = match cases.iter().find(|case| case.id == primitive.syntax) {
                Some(case) => translations(primitive, case, &columns, &mut switches)?,
                None => {
                    format!("<p>It is not supported: {}.</p>", escape(primitive.way_round().unwrap_or("")))
                }
            };
            let [syntax, name, summary] = [primitive.syntax, primitive.name, primitive.summary].map(escape);
            entries += &format!(
                "<details><summary><code>{syntax}</code> <b>{name}</b> {summary}</summary>\n{inside}</details>\n"
            );
        }
        body.extend((!entries.is_empty()).then(|| format!("<h2>{title}</h2>\n{entries}")));
    }
    progress::clear();
    let tallies: Vec<String> = columns.iter().map(tally).collect();
    tallies.iter().for_each(terminal::note);
    let tallies: String = tallies.iter().map(|tally| format!("<li>{}</li>\n", escape(tally))).collect();
    let controls =
        format!("<input type=\"search\" aria-label=\"Search\" placeholder=\"Glyph or name\">\n{switches}");
    let page = page::whole(
        "dictionary",
        "APL's primitives",
        &controls,
        &format!("{body}<h2>Runs</h2>\n<ul>\n{tallies}</ul>\n"),
    );
    Ok((page, faults(&columns)))
}

fn chosen(only: &[String]) -> Result<Vec<&'static Primitive>> {
    let found = |word: &String| match primitives::find(word) {
        found if found.is_empty() => Err(primitives::unknown(word)),
        found => Ok(found),
    };
    let found = only.iter().map(found).collect::<Result<Vec<_>>>()?.concat();
    Ok(primitives::all()
        .filter(|row| only.is_empty() || found.iter().any(|other| other.syntax == row.syntax))
        .collect())
}

fn case(primitive: &'static Primitive) -> Result<Case> {
    let Example { job, answer } = Example::of(primitive)?;
    let (id, tolerance) = (primitive.syntax.into(), difference::TOLERANCE);
    Ok(Case { id, area: String::new(), tags: Vec::new(), job, expect: Ok(answer), tolerance })
}

fn verdicts(runner: &Runner, cases: &[Case]) -> Result<Map<String, Verdict>> {
    let verdicts = Mutex::new(Map::default());
    let trial = Trial { runner, options: RunOptions::default(), batch: BATCH, jobs: 1 };
    trial.run(cases, &|case, verdict| {
        if let Ok(mut verdicts) = verdicts.lock() {
            verdicts.insert(case.id.clone(), verdict);
            progress::show(verdicts.len(), cases.len(), &format!("running on {}", runner.name()));
        }
    })?;
    Ok(verdicts.into_inner().unwrap_or_default())
}

/// The example's inputs, its answer and its panes. `switches` become those of the panes.
fn translations(
    primitive: &Primitive,
    case: &Case,
    columns: &[Column],
    switches: &mut String,
) -> Result<String> {
    let (name, program) = (primitives::word(primitive).replace('-', "_"), case.job.lower()?.program);
    let programs = [main_as_function(&case.job, program.clone(), &name)?, program];
    let mut panes = Panes::new(&case.job, &programs);
    for (runner, verdicts) in columns {
        let remark = match verdicts.as_ref().ok().and_then(|verdicts| verdicts.get(&case.id)) {
            Some(Verdict::Pass) => "✓ ran, and gave that answer".into(),
            Some(Verdict::Refused(reason)) => format!("not run: {reason}"),
            Some(Verdict::Wrong(fault) | Verdict::Failed(fault)) => format!("✗ {fault}"),
            None => "not run".into(),
        };
        if let Runner::Target(target, _) = runner {
            panes.add(&runner.name(), target, &remark)?;
        }
    }
    *switches = page::switches(&panes);
    let inputs = case.job.args.iter().map(|(name, value)| (name.as_str(), value));
    let values = inputs.chain(case.expect.iter().flatten().map(|value| ("gives", value)));
    let values: String = values
        .map(|(name, value)| {
            format!("<dt>{}</dt><dd><pre>{}</pre></dd>", escape(name), escape(&shown(value)))
        })
        .collect();
    Ok(format!("<dl>{values}</dl>\n{}", panes.html()))
}

fn tally((runner, verdicts): &Column) -> String {
    let verdicts = match verdicts {
        Ok(verdicts) => verdicts,
        Err(error) => return format!("{}: not run: {}", runner.name(), error.message),
    };
    let right = verdicts.values().filter(|verdict| **verdict == Verdict::Pass).count();
    let refused = verdicts.values().filter(|verdict| matches!(verdict, Verdict::Refused(_))).count();
    format!("{}: {right} right, {refused} refused, {} wrong", runner.name(), verdicts.len() - right - refused)
}

fn faults(columns: &[Column]) -> Outcome {
    let mut text = String::new();
    for (runner, verdicts) in columns {
        for (name, verdict) in verdicts.iter().flatten() {
            if let Verdict::Wrong(fault) | Verdict::Failed(fault) = verdict {
                text += &format!("{name} on {}: {fault}\n", runner.name());
            }
        }
    }
    if text.is_empty() { Ok(()) } else { Err(Failure { text, code: DISAGREEMENT }) }
}
