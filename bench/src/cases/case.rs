//! One case, read from a line of JSON.

use std::collections::BTreeMap;
use std::path::Path;

use rosetta_ir::{Error, ErrorKind, Result, Source, Value};
use serde::Deserialize;
use serde_json::Value as Json;

use crate::data::json;
use crate::{Job, difference, files, language_of};

#[derive(Clone, Debug)]
pub struct Case {
    pub id: String,
    pub area: String,
    pub tags: Vec<String>,
    pub job: Job,
    /// The values that it shows, or the error that it raises.
    pub expect: Result<Vec<Value>, ErrorKind>,
    pub tolerance: f64,
}

impl Case {
    /// An APL case as a line of a file of cases.
    pub fn to_line(&self) -> String {
        let text = |text: &str| Json::from(text).to_string();
        let args: Vec<String> = self
            .job
            .args
            .iter()
            .map(|(name, value)| format!("{}: {}", text(name), json::Line(value)))
            .collect();
        let answer = match &self.expect {
            Ok(values) => {
                let values: Vec<String> = values.iter().map(|value| json::Line(value).to_string()).collect();
                format!(r#""expect": [{}]"#, values.join(", "))
            }
            Err(kind) => format!(r#""error": {}"#, text(kind.name().trim_end_matches(" ERROR"))),
        };
        let (id, area, source) = (text(&self.id), text(&self.area), text(self.job.source.text.trim_end()));
        format!(
            r#"{{"id": {id}, "area": {area}, "source": {source}, "args": {{{}}}, {answer}}}"#,
            args.join(", ")
        )
    }
}

#[derive(Deserialize)]
struct Line {
    id: String,
    #[serde(default)]
    area: String,
    #[serde(default)]
    tags: Vec<String>,
    /// The ending that its file would have.
    language: Option<String>,
    source: String,
    #[serde(default)]
    args: BTreeMap<String, Json>,
    expect: Option<Vec<Json>>,
    error: Option<String>,
    /// How many significant digits the oracle printed.
    digits: Option<i32>,
}

/// The cases in a file, or in each `.jsonl` file of a folder.
pub fn read(path: &Path) -> Result<Vec<Case>> {
    if path.is_dir() {
        let inside =
            files::list(path)?.into_iter().filter(|file| file.extension().is_some_and(|end| end == "jsonl"));
        return Ok(inside.map(|file| read(&file)).collect::<Result<Vec<_>>>()?.concat());
    }
    let text = files::read_text(path)?;
    let lines = (1..).zip(text.lines()).filter(|(_, line)| !line.trim().is_empty());
    let placed =
        |number: usize, error: Error| Error::usage(format!("{}:{number}: {}", path.display(), error.message));
    lines.map(|(number, line)| parse(line).map_err(|error| placed(number, error))).collect()
}

fn parse(line: &str) -> Result<Case> {
    let line: Line = serde_json::from_str(line).map_err(|error| Error::usage(error.to_string()))?;
    let name = format!("case.{}", line.language.as_deref().unwrap_or("apl"));
    let named =
        |kind: &ErrorKind| line.error.as_ref().is_some_and(|error| kind.name() == format!("{error} ERROR"));
    let expect = match (&line.expect, ErrorKind::OF_PROGRAMS.into_iter().find(named)) {
        (Some(values), None) => Ok(values.iter().map(json::read).collect::<Result<_>>()?),
        (None, Some(kind)) => Err(kind),
        _ => return Err(Error::usage("a case has either `expect` or the name of an `error`")),
    };
    let job = Job {
        source: Source::new(&name, &(line.source + "\n")),
        language: language_of(Path::new(&name))
            .ok_or_else(|| Error::usage(format!("no front end reads {name}")))?,
        args: line
            .args
            .into_iter()
            .map(|(name, value)| Ok((name, json::read(&value)?)))
            .collect::<Result<_>>()?,
        ..Job::default()
    };
    let tolerance = line.digits.map_or(difference::TOLERANCE, |digits| 10f64.powi(1 - digits.max(4)));
    Ok(Case { id: line.id, area: line.area, tags: line.tags, job, expect, tolerance })
}
