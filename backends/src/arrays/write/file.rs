//! Functions, entries and the whole file.

use rosetta_ir::{Elem, Entry, Layout, Map, Program, Result, ScalarOp, Type};
use serde::Serialize;

use super::statement::{Giving, joined};
use super::{Typed, Writer, shorthands};
use crate::arrays::options::{Control, Options};
use crate::arrays::tracing::Traced;
use crate::arrays::tree::{Expr, Function, Kind, Module, Node};
use crate::render::{Code, Namer, Renderer, SourceComments};
use crate::vars;

/// An entry, as the file's template sees it.
#[derive(Serialize)]
struct Described {
    name: String,
    /// The function that gives its results as they are, before they are put together.
    function: String,
    params: Vec<Typed>,
    /// For each parameter, the file that it is read from, or nothing.
    files: Vec<String>,
    /// A variable for each of the function's results.
    results: Vec<Typed>,
    /// The whole values that those make up.
    values: Vec<Typed>,
}

pub fn module(renderer: &Renderer, options: &Options, program: &Program, module: &Module) -> Result<String> {
    let mut globals = renderer.namer();
    let mut writer = Writer {
        renderer,
        options,
        module,
        traced: (options.control == Control::Traced).then(|| Traced::of(module)).flatten(),
        functions: Map::default(),
        comments: SourceComments::default(),
        hidden: shorthands::hidden(renderer.target, options)?,
        namer: renderer.namer(),
        variables: Map::default(),
        locals: Vec::new(),
        uses: Map::default(),
    };
    let entries: Vec<(&Entry, usize)> = program.entries().zip(module.entries.iter().copied()).collect();
    let names = writer.name_functions(program, &entries, &mut globals);
    let mut functions = Vec::new();
    let mut params = Map::default();
    for at in module.reached() {
        let entry = entries.iter().find(|entry| entry.1 == at).map(|entry| entry.0);
        let is_main = entry.is_some() && entry == program.main.as_ref();
        writer.namer = globals.local();
        let (text, own) = writer.definition(at, entry, is_main)?;
        functions.push(text);
        params.insert(at, own);
    }
    let mut described = Vec::new();
    for ((entry, at), name) in entries.into_iter().zip(names) {
        writer.namer = globals.local();
        let entry = writer.describe(entry, at, name, params[&at].clone())?;
        if entry.name != writer.functions[&at] {
            let args: Vec<Code> = entry.params.iter().map(|param| Code::closed(&param.text)).collect();
            let call = writer.call(&writer.functions[&at], &args)?;
            functions.push(renderer.render("export", vars![entry, call])?);
        }
        described.push(entry);
    }
    let main = program.main.as_ref().and_then(|_| described.pop());
    let (file, recursive) = (renderer.string(renderer.file_name()), is_recursive(program));
    let (prints, traced) = (renderer.prints(), writer.traced.is_some());
    renderer.render("file", vars![file, functions, exports = described, main, prints, recursive, traced])
}

fn is_recursive(program: &Program) -> bool {
    let calls = rosetta_ir::analysis::Calls::of(program);
    calls.order.iter().any(|&id| calls.is_recursive(id))
}

impl Writer<'_> {
    /// Gives each entry's name. Its function has that name too, unless its results must be put together.
    fn name_functions(
        &mut self,
        program: &Program,
        entries: &[(&Entry, usize)],
        globals: &mut Namer,
    ) -> Vec<String> {
        let names: Vec<String> = entries.iter().map(|(entry, _)| globals.fresh(&entry.name)).collect();
        for (&(entry, at), name) in entries.iter().zip(&names).rev() {
            let is_plain = entry.outputs.iter().all(|layout| *layout == Layout::Simple)
                && !self.module.functions[at].body.results.iter().any(|result| result.elem() == Elem::Char);
            if is_plain || Some(entry) == program.main.as_ref() {
                self.functions.entry(at).or_insert_with(|| name.clone());
            }
        }
        for at in self.module.reached() {
            let name = &self.module.functions[at].name;
            self.functions
                .entry(at)
                .or_insert_with(|| globals.fresh(if name.is_empty() { "f" } else { name }));
        }
        names
    }

    fn definition(
        &mut self,
        at: usize,
        entry: Option<&Entry>,
        is_main: bool,
    ) -> Result<(String, Vec<Typed>)> {
        let function = &self.module.functions[at];
        let inputs = entry.iter().flat_map(|entry| &entry.inputs);
        let mut given = inputs.flat_map(|input| std::iter::repeat_n(&input.name, input.layout.part_count()));
        let mut params = Vec::new();
        for &param in &function.params {
            if let Some(name) = given.next() {
                self.variables.insert(param, self.namer.fresh(name));
            }
            params.push(self.declare(param, &["x", "y", "z"])?);
        }
        self.locals.clear();
        self.uses = function.body.use_counts();
        let comments = if is_main { Vec::new() } else { self.comments.above(self.renderer, [function.span]) };
        let Giving { code, values, is_long } = self.giving(&function.body)?;
        let code = joined([code, self.renderer.render("result", vars![values, is_long])?]);
        let (name, traced) = (&self.functions[&at], self.traced.is_some());
        let (locals, warns) = (&self.locals, self.module.functions.iter().any(may_warn));
        let mut has_blocks = false;
        for function in &self.module.functions {
            function.body.each_stmt(&mut |stmt| has_blocks |= matches!(stmt.kind, Kind::Blocks { .. }));
        }
        let variables = vars![
            has_blocks,
            name,
            params,
            returns = values,
            code,
            locals,
            comments = comments.join("\n"),
            is_entry = entry.is_some(),
            is_main,
            traced,
            warns
        ];
        let component = if is_main && self.renderer.has("main") { "main" } else { "function" };
        Ok((self.renderer.render(component, variables).map_err(|error| error.at(function.span))?, params))
    }

    fn describe(&mut self, entry: &Entry, at: usize, name: String, params: Vec<Typed>) -> Result<Described> {
        params.iter().for_each(|param| _ = self.namer.fresh(&param.text));
        let types = self.module.functions[at].body.results.iter().map(|result| result.ty);
        let parts: Vec<(Code, Type)> =
            types.map(|ty| (Code::closed(self.namer.fresh("result")), ty)).collect();
        let results = parts.iter().map(|(code, ty)| self.typed(code, *ty)).collect::<Result<_>>()?;
        let mut parts = parts.into_iter();
        let shown = entry.outputs.iter();
        let values = shown.map(|layout| self.typed(&self.assembled(layout, &mut parts)?, Type::BOOL));
        let files = entry.inputs.iter().flat_map(|input| {
            let path = input.file.as_ref().map_or(String::new(), |file| self.renderer.string(&file.path));
            std::iter::repeat_n(path, input.layout.part_count())
        });
        Ok(Described {
            name,
            function: self.functions[&at].clone(),
            params,
            files: files.collect(),
            results,
            values: values.collect::<Result<_>>()?,
        })
    }
}

/// Whether it may meet a division by zero or a NaN, which the IR allows and a target may warn of.
fn may_warn(function: &Function) -> bool {
    use ScalarOp::*;
    let mut found = false;
    function.body.each_expr(&mut |expr| {
        found |= match expr.node {
            Node::Scalar(Div | Mod) => expr.elem().is_float() && expr.args[1].as_const().is_none(),
            Node::Scalar(Cast(to)) => expr.args[0].elem().is_float() && !to.is_float(),
            Node::Scalar(Sqrt) => !is_sum_of_squares(&expr.args[0]),
            Node::Scalar(op) => matches!(op, Log | Exp | Pow | Asin | Acos | Acosh | Atanh),
            _ => false,
        }
    });
    found
}

fn is_sum_of_squares(expr: &Expr) -> bool {
    use ScalarOp::{Add, Mul};
    let is_square = || expr.args[0] == expr.args[1];
    match expr.node {
        Node::Scalar(Mul) => is_square(),
        Node::Inner { reduce: Add, combine: Mul } => expr.rank() == 0 && is_square(),
        Node::Scalar(Add) | Node::Reduce { op: Add, .. } => expr.args.iter().all(is_sum_of_squares),
        _ => false,
    }
}
