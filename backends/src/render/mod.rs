//! Turns the pieces that a form chooses into a target's text.
//!
//! A form walks its own tree and renders children before parents: expressions from the manifest's
//! `[operators]`, and anything larger from a Tera component of the folder.

mod expression;
mod namer;
mod origins;
mod prelude;
mod templates;
mod text;

use rosetta_ir::{Elem, Error, Layout, Result, Source, Span};
use serde::Serialize;

pub use expression::{Code, scalar_keys, typed_keys};
pub use namer::Namer;
pub(crate) use origins::take_origins;
pub use tera::Value;
pub use text::{SourceComments, visible_width};

use crate::{Manifest, Settings, Target};
use prelude::Prelude;
use templates::Templates;

/// In a library's text, this and a name on the rest of the line start a further file.
pub const NEXT_FILE: &str = "\u{e006}";

pub struct Renderer<'a> {
    pub target: &'a Target,
    pub manifest: &'a Manifest,
    pub settings: &'a Settings,
    pub source: &'a Source,
    /// Whether the source exports nothing, so that its opening comment is about all of it.
    pub(crate) is_script: bool,
    quotes_only_remarks: bool,
    prints: &'a [Layout],
    templates: Templates,
    prelude: Prelude,
    /// Variables that any component may ask for.
    globals: Vec<(&'static str, Value)>,
}

/// A template variable's value.
pub fn value(of: &(impl Serialize + ?Sized)) -> Value {
    Value::from_serializable(of)
}

/// The variables for [`Renderer::render`]: `vars![body, index = name]`.
#[macro_export]
macro_rules! vars {
    (@value $name:ident) => { $crate::render::value(&$name) };
    (@value $name:ident $value:expr) => { $crate::render::value(&$value) };
    ($($name:ident $(= $value:expr)?),* $(,)?) => {
        &[$((stringify!($name), $crate::vars!(@value $name $($value)?))),*]
    };
}

impl<'a> Renderer<'a> {
    pub fn new(
        target: &'a Target,
        settings: &'a Settings,
        source: &'a Source,
        prints: &'a [Layout],
    ) -> Result<Self> {
        let manifest = &target.manifest;
        let globals = vars![
            options = manifest.options,
            variant = manifest.variant.as_deref().unwrap_or(""),
            product = settings.product,
            imports = prelude::IMPORTS,
            prelude = prelude::HELPERS,
            next_file = NEXT_FILE,
            align = templates::ALIGN,
        ]
        .to_vec();
        let (templates, prelude) = (Templates::load(&target.folders)?, Prelude::load(target));
        let quotes_only_remarks = source.text.lines().any(|line| line.starts_with(text::IR_HEADING));
        Ok(Renderer {
            target,
            manifest,
            settings,
            source,
            is_script: false,
            quotes_only_remarks,
            prints,
            templates,
            prelude,
            globals,
        })
    }

    /// Renders a component with those of `vars` that it declares. A value of several lines takes the
    /// indentation of the line that it is put in. A folder without the component cannot express the program.
    pub fn render(&self, component: &str, vars: &[(&str, Value)]) -> Result<String> {
        let given = |name: &str| vars.iter().chain(&self.globals).find(|var| var.0 == name).map(|var| &var.1);
        self.templates
            .render(component, given)?
            .ok_or_else(|| self.lacks(&format!("the template `{component}`")))
    }

    pub fn has(&self, component: &str) -> bool {
        self.templates.has(component)
    }

    /// A namer that avoids the reserved words and the prelude's names.
    pub fn namer(&self) -> Namer {
        Namer::new(self.manifest.reserved.iter().map(String::as_str).chain(self.prelude.names()))
    }

    pub fn type_name(&self, elem: Elem) -> Result<&'a str> {
        let name = self.manifest.types.get(elem.name());
        name.map(String::as_str).ok_or_else(|| self.lacks(&format!("the type {elem}")))
    }

    /// The number that a driver writes before the parts of a printed value.
    pub fn print_number(&self, layout: &Layout) -> usize {
        self.prints.iter().position(|printed| printed == layout).unwrap_or_default()
    }

    /// Whether the program has a `print` statement.
    pub fn prints(&self) -> bool {
        !self.prints.is_empty()
    }

    /// Notes that `text` came from `span`, if origins are wanted.
    pub fn mark(&self, span: Span, text: String) -> String {
        if self.settings.origins && !span.is_nowhere() && !text.is_empty() {
            origins::mark(span, &text)
        } else {
            text
        }
    }

    /// The lines of generated code that are not comments.
    pub fn code_lines<'t>(&'t self, code: &'t str) -> impl Iterator<Item = &'t str> {
        code.lines().filter(|line| self.words(line).next().is_some())
    }

    /// The names in a piece of generated code.
    pub fn words<'t>(&'t self, code: &'t str) -> impl Iterator<Item = &'t str> {
        prelude::words(code, self.manifest)
    }

    /// Puts the imports and helpers that a whole file uses where its template placed them.
    pub(crate) fn with_prelude(&self, file: &str) -> String {
        self.prelude.insert(file, self.manifest)
    }

    fn lacks(&self, what: &str) -> Error {
        Error::unsupported(format!("{} cannot express this: it lacks {what}", self.target.name))
    }
}
