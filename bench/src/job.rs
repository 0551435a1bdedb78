//! A program with the values of its inputs.

use std::path::{Path, PathBuf};

use rosetta_backends::Settings;
use rosetta_frontends::{Language, Lowered, Options, Param};
use rosetta_ir::passes::{self, Goal};
use rosetta_ir::{Array, Error, ErrorKind, Input, Program, Result, Source, Value};

use crate::data::{self, parts};
use crate::files;

#[derive(Clone, Debug, Default)]
pub struct Job {
    pub source: Source,
    pub language: Language,
    /// Its `args` are filled in from [`Job::args`].
    pub options: Options,
    pub args: Vec<(String, Value)>,
    /// Where a file that the program reads is looked for, after the working directory.
    pub folder: Option<PathBuf>,
}

/// The language that a file's ending stands for.
pub fn language_of(path: &Path) -> Option<Language> {
    match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
        "apl" | "aplf" | "apls" | "dyalog" => Some(Language::Apl),
        "tail" => Some(Language::Tail),
        "heh" => Some(Language::Heh),
        "rir" => Some(Language::Ir),
        _ => None,
    }
}

impl Job {
    /// The program in a file, whose language is `otherwise` unless its ending says.
    pub fn from_file(path: &Path, otherwise: Language) -> Result<Job> {
        Ok(Job {
            source: Source::new(&path.display().to_string(), &files::read_source(path)?),
            language: language_of(path).unwrap_or(otherwise),
            folder: path.parent().map(Path::to_owned),
            ..Job::default()
        })
    }

    pub fn arg(&self, name: &str) -> Option<&Value> {
        self.args.iter().find(|(other, _)| other == name).map(|(_, value)| value)
    }

    /// Gives an input a value, in place of any that it has.
    pub fn set_arg(&mut self, name: &str, value: Value) {
        self.args.retain(|(other, _)| other != name);
        self.args.push((name.into(), value));
    }

    /// What the front end is told: the types of the arguments, and nothing more of them.
    pub fn typed_options(&self) -> Options {
        let param = |(name, value): &(String, Value)| Param { name: name.clone(), ty: parts::type_of(value) };
        Options { args: self.args.iter().map(param).collect(), ..self.options.clone() }
    }

    pub fn lower(&self) -> Result<Lowered> {
        rosetta_frontends::lower(&self.source, self.language, &self.typed_options())
    }

    /// What a back end must know of how the program was lowered.
    pub fn settings(&self) -> Settings {
        Settings {
            checks: self.options.checks,
            strict_float: self.options.strict_float,
            lacks_doubles: self.options.single_floats,
            ..Settings::default()
        }
    }

    /// Runs the passes of a goal, if there is one.
    pub fn optimise(&self, program: Program, goal: Option<Goal>) -> Result<Program> {
        let Some(goal) = goal else { return Ok(program) };
        let Settings { checks, strict_float, prints_as_results, .. } = self.settings();
        passes::optimise(
            program,
            &passes::Options { goal, checks, strict_float, prints_as_results, traits: Default::default() },
        )
    }

    /// A value for each parameter of the program's `main`.
    pub fn inputs(&self, program: &Program) -> Result<Vec<Array>> {
        let main = crate::run::main_of(program)?;
        let mut types = program.function(main.function).body.params.iter().map(|param| param.ty);
        let mut arrays = Vec::new();
        for input in &main.inputs {
            let types: Vec<_> = types.by_ref().take(input.layout.part_count()).collect();
            let fit = |value: &Value| parts::fit(&input.name, value, &input.layout, &types);
            arrays.extend(match self.arg(&input.name) {
                Some(value) => fit(value)?,
                None => fit(&self.read_input(input)?)?,
            });
        }
        Ok(arrays)
    }

    fn read_input(&self, input: &Input) -> Result<Value> {
        let name = &input.name;
        let file = input.file.as_ref().ok_or_else(|| {
            Error::new(ErrorKind::Value, format!("the input {name} has no value"))
                .with_help(format!("give it one with --arg {name}=VALUE or --arg {name}=@FILE"))
        })?;
        let here = PathBuf::from(&file.path);
        let beside = self.folder.as_ref().map(|folder| folder.join(&here)).filter(|path| path.exists());
        let path = if here.exists() { here } else { beside.unwrap_or(here) };
        data::read_vector(&path, file.elem).map(Value::Simple)
    }
}
