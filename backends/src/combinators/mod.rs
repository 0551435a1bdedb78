//! The *combinators* form: the IR's own maps and reductions, as nested expressions. See docs/combinators.md.
//!
//! Each function is lowered to a [`tree`], pruned and nested, given its guards and its idioms, and printed.

mod cheap;
mod comprehension;
mod control;
mod function;
mod guards;
mod idioms;
mod indices;
mod lower;
mod naming;
mod naturals;
mod nest;
mod operands;
mod ownership;
mod prepare;
mod print;
mod roles;
mod short;
mod spaces;
mod traversal;
mod tree;

use std::collections::BTreeMap;

use rosetta_ir::analysis::Calls;
use rosetta_ir::{Entry, Error, FunctionId, Layout, Map, Op, Program, Result, Stmt};
use serde::Deserialize;

use crate::render::{Renderer, SourceComments};
use crate::{Product, vars};
use function::Writer;
use naturals::Signed;
use ownership::Consumers;
use prepare::Cuts;
pub use prepare::prepare;
use roles::Roles;

#[derive(Debug, Default, Deserialize)]
#[serde(default)]
struct Options {
    /// Whether its compiler moves what is invariant out of a map that may be empty.
    hoists: bool,
    /// The same, but for the checks, which stay where they are.
    hoists_values: bool,
    /// How many arrays one map takes. With none, a space is a comprehension over its indices.
    operands: usize,
    /// Whether a comprehension may have several results.
    several: bool,
    /// Whether indices and extents have 32 bits.
    short_indices: bool,
    /// Whether there are no negative numbers.
    naturals: bool,
    /// Whether a stencil is cut into an interior and its edges.
    stencils: bool,
    /// Whether sequential loops move outside the last axis of a space.
    rows: bool,
    /// Whether a loop holds the boolean arrays that it maps as bytes.
    bytes: bool,
    without_passes: Vec<String>,
    /// Whether `main` is one expression, with one result.
    one_result: bool,
    /// Whether a function can call only itself and those above it.
    defined_before_use: bool,
    /// Whether extents are part of types.
    sized: bool,
    /// Whether bindings are statements, which cannot stand in an expression.
    statements: bool,
    /// Whether a binding may take the name of a variable that is no longer needed, which its own value still sees.
    shadows: bool,
    /// How tightly an application binds, where functions are curried.
    curried: Option<u8>,
    /// The name for a variable that nothing uses.
    unused: Option<String>,
    /// The products whose checks show their values.
    check_values: Vec<String>,
    binds: BTreeMap<String, u8>,
    names: BTreeMap<String, Vec<String>>,
}

impl Options {
    fn binds(&self, component: &str) -> u8 {
        self.binds.get(component).or(self.binds.get("default")).copied().unwrap_or(0)
    }
}

/// What every function of a program shares.
struct Context<'a> {
    renderer: &'a Renderer<'a>,
    program: &'a Program,
    options: Options,
    calls: Calls,
    consumers: Consumers,
    cuts: Cuts,
    signed: Signed,
    function_names: Map<FunctionId, String>,
    check_numbers: Map<*const Stmt, usize>,
    shows_values: bool,
    roles: Roles,
}

impl Context<'_> {
    /// A name made from another variable's, if `[options.names]` has a pattern for that role.
    fn name_after(&self, role: &str, other: Option<String>) -> Option<String> {
        let pattern = self.options.names.get(&format!("{role}_of"))?.first()?;
        Some(pattern.replace("{}", &other?))
    }

    fn check_number(&self, stmt: &Stmt) -> usize {
        self.check_numbers[&std::ptr::from_ref(stmt)]
    }
}

/// A program's checks. The first has the number 1.
fn checks(program: &Program) -> Vec<&Stmt> {
    let mut checks = Vec::new();
    for id in Calls::of(program).order {
        program
            .function(id)
            .body
            .each_stmt(&mut |stmt| checks.extend(matches!(stmt.op, Op::Check { .. }).then_some(stmt)));
    }
    checks
}

/// The error of the check with that number, for a target that can report only numbers.
pub fn numbered_failure(program: &Program, number: usize, values: &[i64]) -> Option<Error> {
    let stmt = *checks(program).get(number.checked_sub(1)?)?;
    let Op::Check { failure, .. } = &stmt.op else { return None };
    Some(Error::new(failure.kind, failure.fill(values)).at(stmt.span))
}

/// Refuses a program whose outputs or calls the target's files have no place for.
fn check_shape(
    renderer: &Renderer,
    program: &Program,
    options: &Options,
    order: &[FunctionId],
) -> Result<()> {
    let refusal = |what: &str, id| {
        Err(Error::unsupported(format!("{} cannot express {what}", renderer.target.name))
            .at(program.function(id).span))
    };
    if let Some(main) =
        program.main.as_ref().filter(|main| options.one_result && main.outputs != [Layout::Simple])
    {
        return refusal("a program whose output is not one simple array", main.function);
    }
    for (at, &id) in order.iter().enumerate().filter(|_| options.defined_before_use) {
        if program
            .function(id)
            .body
            .any(&mut |op| matches!(op, Op::Call(callee, _) if order[at + 1..].contains(callee)))
        {
            return refusal("functions that call each other", id);
        }
    }
    Ok(())
}

pub fn write(renderer: &Renderer, program: &Program, cuts: Cuts) -> Result<String> {
    let options: Options = renderer.manifest.options()?;
    let product = renderer.settings.product;
    let exports = program.exports.iter().filter(|_| product != Product::Harness);
    let entries: Vec<&Entry> =
        exports.chain(program.main.iter().filter(|_| product != Product::Library)).collect();
    let calls = Calls::of(program);
    let helpers: Vec<FunctionId> =
        calls.order.iter().copied().filter(|&id| calls.call_sites(id) > 0).collect();
    check_shape(renderer, program, &options, &helpers)?;
    let mut namer = renderer.namer();
    let main_name = options.names.get("main").and_then(|names| names.first());
    let entry_names: Vec<String> = entries
        .iter()
        .map(|entry| namer.fresh(main_name.filter(|_| entry.name == "main").unwrap_or(&entry.name)))
        .collect();
    let product_name = crate::render::value(&product);
    let context = Context {
        renderer,
        program,
        consumers: Consumers::of(program, &calls),
        cuts,
        signed: if options.naturals { Signed::of(program, &calls)? } else { Signed::default() },
        function_names: helpers.iter().map(|&id| (id, namer.fresh(&program.function(id).name))).collect(),
        check_numbers: checks(program).into_iter().map(std::ptr::from_ref).zip(1..).collect(),
        shows_values: options.check_values.iter().any(|name| product_name.as_str() == Some(name)),
        roles: Roles::default(),
        options,
        calls,
    };
    let mut writer = Writer {
        context: &context,
        names: program.names.clone(),
        namer,
        comments: SourceComments::default(),
    };
    let mut functions = Vec::new();
    for &id in &helpers {
        functions.push(writer.function(id, &context.function_names[&id], None)?);
    }
    for (entry, name) in entries.iter().zip(&entry_names) {
        functions.push(writer.function(entry.function, name, Some(entry))?);
    }
    let main = functions.last().filter(|_| program.main.is_some() && product != Product::Library);
    renderer.render("file", vars![functions, main, file = renderer.file_name()])
}
