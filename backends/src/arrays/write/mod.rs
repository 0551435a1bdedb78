//! Writes the tree through a folder's operators and components.

mod expression;
mod file;
mod idioms;
mod join;
mod naming;
mod scalar;
mod shorthands;
mod slices;
mod statement;
mod subscript;

use rosetta_ir::{Elem, Map, Result, Set, Type, Var};
use serde::Serialize;

use super::options::Options;
use super::tracing::Traced;
use super::tree::Module;
use crate::manifest::Spelling;
use crate::render::{Code, Namer, Renderer, SourceComments, typed_keys, visible_width};
pub use file::module;

/// A list that is wider than this may have a line for each item.
const MAX_LIST_WIDTH: usize = 72;

struct Writer<'a> {
    renderer: &'a Renderer<'a>,
    options: &'a Options,
    module: &'a Module,
    /// Set if the program is written for a tracing compiler.
    traced: Option<Traced>,
    functions: Map<usize, String>,
    comments: SourceComments,
    /// Inherited shorthands for operators that the folder spells in its own way.
    hidden: Set<String>,
    /// The rest is about the function being written.
    namer: Namer,
    variables: Map<Var, String>,
    locals: Vec<String>,
    uses: Map<Var, usize>,
}

/// A variable or an expression, as a template sees it.
#[derive(Clone, Serialize)]
struct Typed {
    text: String,
    /// The same, fit to be an item of a list.
    item: String,
    elem: &'static str,
    r#type: String,
    rank: usize,
    /// False for a variable that is given a value which nothing reads.
    is_read: bool,
}

/// The values of an operator's named holes.
type Fields<'f> = &'f [(&'f str, &'f str)];

impl Writer<'_> {
    fn has(&self, operator: &str) -> bool {
        self.renderer.has_operator(operator) && !self.hidden.contains(operator)
    }

    fn first_known<'k>(&self, keys: &'k [String]) -> Option<&'k str> {
        keys.iter().map(String::as_str).find(|key| self.has(key))
    }

    /// Fills in an operator whose result has the type `ty`.
    fn fill(&self, key: &str, ty: Type, args: &[Code], fields: Fields) -> Result<Code> {
        if self.renderer.manifest.operators.get(key).is_some_and(Spelling::is_identity) {
            return Ok(args[0].clone());
        }
        let rank = ty.rank().to_string();
        let common = [
            ("module", self.options.module.as_str()),
            ("type", self.renderer.type_name(ty.elem)?),
            ("rank", &rank),
        ];
        self.renderer.operator(key, args, &[fields, &common].concat())
    }

    /// Like [`Writer::fill`], with the spelling of `name` that suits the type best.
    fn spell(&self, name: &str, ty: Type, args: &[Code], fields: Fields) -> Result<Code> {
        self.fill(self.first_known(&typed_keys(name, ty.elem)).unwrap_or(name), ty, args, fields)
    }

    fn list(&self, items: &[Code]) -> String {
        let items: Vec<String> = items.iter().map(|item| item.at_least(self.options.item_binds)).collect();
        items.join(&self.options.separator)
    }

    /// The same, with an indented line for each item if it is long.
    fn lines(&self, items: &[Code]) -> String {
        if !is_long(items.iter().map(|item| &*item.text)) {
            return self.list(items);
        }
        let (end, binds) = (self.options.separator.trim_end(), self.options.item_binds);
        let lines =
            items.iter().map(|item| format!("\n{}{end}", item.at_least(binds)).replace('\n', "\n    "));
        lines.chain(["\n".into()]).collect()
    }

    /// An operator on a list, which may be spelled differently for no item and for one.
    fn listed(&self, name: &str, ty: Type, items: &[Code]) -> Result<Code> {
        let special = ["empty", "single"].get(items.len()).map(|size| format!("{size}_{name}"));
        let name = special.as_deref().filter(|special| self.has(special)).unwrap_or(name);
        let (list, lines, count) = (self.list(items), self.lines(items), items.len().to_string());
        self.spell(name, ty, items, &[("list", &list), ("lines", &lines), ("count", &count)])
    }

    fn typed(&self, code: &Code, ty: Type) -> Result<Typed> {
        Ok(Typed {
            text: code.text.clone(),
            item: code.at_least(self.options.item_binds),
            elem: ty.elem.name(),
            r#type: self.renderer.type_name(ty.elem)?.to_owned(),
            rank: ty.rank(),
            is_read: true,
        })
    }

    /// Names a variable after the source's, or else with the first of `choices` that is free.
    fn declare(&mut self, var: Var, choices: &[&str]) -> Result<Typed> {
        if !self.variables.contains_key(&var) {
            let usual: &[&str] = match (var.ty.elem, var.ty.rank()) {
                (Elem::Bool, 0) => &["flag"],
                (Elem::Bool, _) => &["mask"],
                _ => &["t"],
            };
            let name = match self.module.names.get(var) {
                Some(name) => self.namer.fresh(name),
                None => self.namer.first_free(if choices.is_empty() { usual } else { choices }),
            };
            self.locals.push(name.clone());
            self.variables.insert(var, name);
        }
        self.typed(&Code::closed(&self.variables[&var]), var.ty)
    }
}

fn is_long<'t>(items: impl ExactSizeIterator<Item = &'t str>) -> bool {
    items.len() > 1 && items.map(|item| visible_width(item) + 2).sum::<usize>() > MAX_LIST_WIDTH
}
