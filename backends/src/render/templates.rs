//! Loads a back end's Tera components and renders them with the right indentation.

use std::sync::Arc;

use rosetta_ir::{Error, Result};
use tera::{Context, Tera, Value};

use super::visible_width;
use crate::Folder;

/// Stands for a line break inside a variable, until the indentation of the line that it lands in is known.
const SOFT_BREAK: &str = "\u{e000}";
/// What the variable `align` holds. The later lines of the value after it start in its column.
pub const ALIGN: &str = "\u{e007}";

/// One engine for each folder, so that a folder's component hides that of the one it extends.
pub struct Templates(Vec<Tera>);

impl Templates {
    pub fn load(folders: &[Arc<Folder>]) -> Result<Templates> {
        let engines = folders.iter().map(|folder| {
            let files = folder.files.iter().filter(|(name, _)| name.ends_with(".tera"));
            let mut tera = Tera::new();
            tera.autoescape_on(Vec::<&str>::new());
            tera.add_raw_templates(files.map(|(name, text)| (folder.path_of(name), without_tag_lines(text))))
                .map_err(mistake)?;
            Ok(tera)
        });
        engines.collect::<Result<_>>().map(Templates)
    }

    pub fn has(&self, component: &str) -> bool {
        self.0.iter().any(|tera| tera.contains_component(component))
    }

    pub fn render<'v>(
        &self,
        component: &str,
        given: impl Fn(&str) -> Option<&'v Value>,
    ) -> Result<Option<String>> {
        let found = self.0.iter().find_map(|tera| Some((tera, tera.get_component_definition(component)?)));
        let Some((tera, definition)) = found else { return Ok(None) };
        let mut context = Context::new();
        for name in definition.args().iter().map(|arg| arg.name()) {
            given(name).into_iter().for_each(|value| context.insert_value(name.to_owned(), softened(value)));
        }
        let text = tera.render_component(component, &context, None, false).map_err(|error| {
            let error = mistake(error);
            Error { message: format!("in the template `{component}`: {}", error.message), ..error }
        })?;
        Ok(Some(indented(&text)))
    }
}

fn mistake(error: tera::Error) -> Error {
    Error::usage(error.to_string().trim_start_matches("error: "))
}

/// Makes a line that holds only a tag leave no line in the output. Its line break moves into the tag, so
/// that messages keep their line numbers.
fn without_tag_lines(template: &str) -> String {
    let lines = template.lines().map(|line| match line.trim() {
        tag if tag.starts_with("{%") && tag.ends_with("%}") && tag.matches("{%").count() == 1 => {
            let closing = tag.len() - if tag.ends_with("-%}") { 3 } else { 2 };
            format!("{}\n{}", &tag[..closing], &tag[closing..])
        }
        _ => format!("{line}\n"),
    });
    lines.collect()
}

fn softened(value: &Value) -> Value {
    if let Some(text) = value.as_str().filter(|text| text.contains('\n')) {
        text.replace('\n', SOFT_BREAK).into()
    } else if let Some(items) = value.as_array() {
        items.iter().map(softened).collect::<Vec<Value>>().into()
    } else if let Some(fields) = value.as_map() {
        let fields = fields.iter().map(|(key, field)| (key.clone(), softened(field)));
        fields.collect::<std::collections::BTreeMap<_, _>>().into()
    } else {
        value.clone()
    }
}

/// Also drops a line that holds only the indentation of an empty variable.
fn indented(text: &str) -> String {
    let mut result = String::with_capacity(text.len());
    for line in text.lines().filter(|line| line.is_empty() || !line.trim().is_empty()) {
        let indentation = match line.split_once(ALIGN) {
            Some((before, _)) => " ".repeat(visible_width(before)),
            None => line[..line.len() - line.trim_start().len()].to_owned(),
        };
        for (number, part) in line.replace(ALIGN, "").split(SOFT_BREAK).enumerate() {
            if number > 0 && !part.is_empty() {
                result += &indentation;
            }
            result += part.trim_end_matches(' ');
            result.push('\n');
        }
    }
    result.trim_matches('\n').to_owned()
}
